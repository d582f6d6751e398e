//! The forms of `test` and `[` that mean the same in every shell.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::graph::paths;

pub enum Condition {
    Known(bool),
    Not(Box<Condition>),
    /// The file exists, and passes the test.
    File(PathBuf, fn(&Metadata) -> bool),
    Link(PathBuf),
    SameFile(PathBuf, PathBuf),
}

impl Condition {
    /// As POSIX has it, the number of operands decides which of them are operators.
    pub fn parse(dir: &Path, operands: &[&[u8]]) -> Option<Condition> {
        let path = |name: &[u8]| {
            // These would name something else to a shell than to this process.
            let is_private = name.starts_with(b"/dev") || name.starts_with(b"/proc");
            (!name.is_empty() && !is_private).then(|| dir.join(paths::path(name)))
        };
        Some(match *operands {
            [] => Condition::Known(false),
            [text] | [b"-n", text] => Condition::Known(!text.is_empty()),
            [b"-z", text] => Condition::Known(text.is_empty()),
            [b"-e", name] => Condition::File(path(name)?, |_| true),
            [b"-f", name] => Condition::File(path(name)?, Metadata::is_file),
            [b"-d", name] => Condition::File(path(name)?, Metadata::is_dir),
            [b"-s", name] => Condition::File(path(name)?, |file| file.len() > 0),
            [b"-h" | b"-L", name] => Condition::Link(path(name)?),
            [left, b"=", right] => Condition::Known(left == right),
            [left, b"!=", right] => Condition::Known(left != right),
            [left, b"-ef", right] => Condition::SameFile(path(left)?, path(right)?),
            [b"!", ref rest @ ..] if rest.first() != Some(&&b"!"[..]) => {
                Condition::Not(Box::new(Condition::parse(dir, rest)?))
            }
            _ => return None,
        })
    }

    pub fn holds(&self) -> bool {
        let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
        match self {
            Condition::Known(answer) => *answer,
            Condition::Not(condition) => !condition.holds(),
            Condition::File(path, test) => path.metadata().is_ok_and(|file| test(&file)),
            Condition::Link(path) => path.is_symlink(),
            Condition::SameFile(left, right) => {
                identity(left).is_some_and(|left| Some(left) == identity(right))
            }
        }
    }
}
