//! Installing and uninstalling, into a PSI pool or an e3 prefix.

pub mod plan;
pub mod pool;
pub mod prefix;

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bstr::ByteSlice;
use rustix::fs::{FlockOperation, flock};
use tempfile::TempPath;

use super::steps::Fields;
use crate::epics::at;

/// The files of an install, by where they go.
type Contents = BTreeMap<PathBuf, Content>;

struct Content {
    bytes: Vec<u8>,
    mode: u32,
}

impl Content {
    fn data(bytes: impl Into<Vec<u8>>) -> Content {
        Content {
            bytes: bytes.into(),
            mode: 0o444,
        }
    }

    fn is_at(&self, path: &Path) -> bool {
        fs::read(path).is_ok_and(|present| present == self.bytes)
    }

    /// A hidden file beside `path`, ready to be renamed to it.
    fn stage(&self, path: &Path) -> io::Result<TempPath> {
        let write = || {
            let dir = path.parent().unwrap_or(path);
            fs::create_dir_all(dir)?;
            let mut file = tempfile::NamedTempFile::new_in(dir)?;
            file.write_all(&self.bytes)?;
            file.as_file()
                .set_permissions(Permissions::from_mode(self.mode))?;
            Ok(file.into_temp_path())
        };
        write().map_err(at(path))
    }

    fn write(&self, path: &Path) -> io::Result<()> {
        self.stage(path)?
            .persist(path)
            .map_err(|failure| at(path)(failure.error))
    }
}

fn contents(fields: Fields) -> io::Result<Contents> {
    let mut contents = Contents::new();
    for (keyword, mode) in [("data", 0o444), ("program", 0o555)] {
        for (from, to) in fields
            .all(keyword)
            .filter_map(|line| line.split_once_str(" "))
        {
            let from = fields.dir.join(paths::path(from));
            let bytes = fs::read(&from).map_err(at(&from))?;
            contents.insert(paths::path(to).to_owned(), Content { bytes, mode });
        }
    }
    Ok(contents)
}

/// Makes the directory, and keeps other installs out of it for as long as the result lives.
fn take_turn(dir: &Path) -> io::Result<File> {
    let file = fs::create_dir_all(dir)
        .and_then(|()| File::open(dir))
        .map_err(at(dir))?;
    // Some network file systems lock no directories. Each install is still whole there.
    rustix::io::retry_on_intr(|| flock(&file, FlockOperation::LockExclusive)).ok();
    Ok(file)
}

fn title(fields: Fields) -> String {
    format!("{} {}", fields.text("module"), fields.text("version"))
}

fn refuse_overwrite(installed: &str, difference: &Path) -> io::Error {
    io::Error::other(format!(
        "{installed} is installed already, and {} would change; \
         give this build a new version, or uninstall that one first",
        difference.display()
    ))
}
