//! Finds the tree and the build directory, before anything of either is known to the engine.

use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::Problem;
use bid_core::graph::{Request, paths};
use bid_core::make::{
    self, Includer, Makefile, MessageKind, Place, Setup, ShellOutput, Source, World,
};
use bid_core::spelling;
use bstr::ByteSlice;

use super::Tree;
use crate::roles::text::{Word, cat, lossy};
use crate::roles::{FORWARDER, is_role, names_role};

pub fn environment() -> Vec<(Word, Word)> {
    std::env::vars_os()
        .map(|(name, value)| (name.into_vec(), value.into_vec()))
        .collect()
}

/// The path with its symbolic links resolved, as far as it exists.
pub fn absolute(path: &Path) -> Result<PathBuf, Problem> {
    let path = std::path::absolute(path)
        .map_err(|error| Problem::new(format!("{}: {error}", path.display())))?;
    let existing = path
        .ancestors()
        .find_map(|start| Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?)));
    Ok(existing.map_or_else(
        || path.clone(),
        |(start, rest)| paths::absolute(&start, rest),
    ))
}

/// Make has no way to quote a path, so one that it would split or expand is refused.
pub fn check_name(path: &Path) -> Result<(), Problem> {
    let is_safe =
        |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"/._-+,@~".contains(byte);
    match paths::text(path).iter().find(|byte| !is_safe(byte)) {
        None => Ok(()),
        Some(byte) => {
            let what = if *byte == b' ' {
                "a space".to_owned()
            } else {
                format!("\"{}\"", byte.escape_ascii())
            };
            Err(Problem::new(format!(
                "the path \"{}\" holds {what}, which Makefiles cannot carry; rename it",
                path.display()
            )))
        }
    }
}

/// Says so, with a near miss, if `dir` is no directory.
pub fn check_directory(dir: &Path) -> Result<(), Problem> {
    let Some(absent) = dir.ancestors().take_while(|dir| !dir.is_dir()).last() else {
        return Ok(());
    };
    let (parent, name) = (
        absent.parent().unwrap_or(absent),
        absent.file_name().unwrap_or_default().to_string_lossy(),
    );
    let beside: Vec<String> = make::glob(parent, b"*")
        .iter()
        .map(|name| lossy(name))
        .collect();
    let hint = if parent.join("pkg").join(&*name).is_dir() {
        format!("; did you mean \"pkg/{name}\"?")
    } else {
        spelling::hint(&name, beside.iter().map(String::as_str))
    };
    Err(Problem::new(format!(
        "there is no directory \"{name}\" in {}{hint}",
        parent.display()
    )))
}

/// The value that the last plain assignment to `name` gives.
pub fn assigned<'a>(assignments: &'a [Word], name: &str) -> Option<&'a [u8]> {
    assignments.iter().rev().find_map(|assignment| {
        let rest = assignment.strip_prefix(name.as_bytes())?;
        rest.strip_prefix(b"=").or_else(|| rest.strip_prefix(b":="))
    })
}

pub fn tree(dir: &Path, assignments: &[Word]) -> Result<Tree, Problem> {
    check_directory(dir)?;
    let is_root = |dir: &&Path| {
        ["mk/Makeconf", "mk/config.in"]
            .iter()
            .any(|file| dir.join(file).exists())
    };
    let given = assigned(assignments, "L4DIR").map(|root| paths::absolute(dir, paths::path(root)));
    let tree = |root: PathBuf| Tree {
        root,
        dir: dir.to_owned(),
        standing: dir.to_owned(),
        within: None,
    };
    let inner = dir.ancestors().take_while(|dir| !is_root(dir));
    let found = if let Some([root, build_dir, source_dir]) = inner.into_iter().find_map(generated) {
        Tree {
            dir: source_dir,
            within: Some(build_dir),
            ..tree(root)
        }
    } else if let Some(root) = given.or_else(|| dir.ancestors().find(is_root).map(Path::to_owned)) {
        tree(root)
    } else {
        let named = glance(dir, "Makefile", assignments, &["L4DIR"])
            .map(|root| paths::absolute(dir, paths::path(&root)));
        let message = || {
            format!(
                "{} is in no BID tree; \"bid init DIR\" makes one, and L4DIR=DIR names one",
                dir.display()
            )
        };
        tree(named.ok_or_else(|| Problem::new(message()))?)
    };
    check_name(&found.root)
        .and(check_name(&found.dir))
        .map(|()| found)
}

/// The tree, build directory and source directory that a generated Makefile names.
pub fn generated(dir: &Path) -> Option<[PathBuf; 3]> {
    let text = fs::read(dir.join("Makefile"))
        .ok()
        .filter(|text| text.trim_ascii_end().ends_with(FORWARDER.as_bytes()))?;
    let value = |name: &str| {
        let mut lines = text
            .lines()
            .map(|line| line.strip_prefix(b"override ").unwrap_or(line));
        lines.find_map(|line| {
            Some(paths::path(line.strip_prefix(name.as_bytes())?.strip_prefix(b" = ")?).to_owned())
        })
    };
    Some([value("L4DIR")?, value("OBJ_BASE")?, value("SRC_DIR")?])
}

/// Whether a sub-make is sure to be for a role and for this build directory. To learn more would
/// take reading its makefile, whose `$(shell)` must not run twice if it has no role.
pub fn stays_in(build_dir: &Path, request: &Request) -> bool {
    let is_ours = |name: &str| {
        assigned(&request.assignments, name).is_none_or(|dir| dir == paths::text(build_dir))
    };
    let dir = &request.dir;
    let default = [cat!["Makefile"]];
    let makefiles = if request.makefiles.is_empty() {
        &default[..]
    } else {
        &request.makefiles
    };
    let has_role = |name: &Word| {
        fs::read(dir.join(paths::path(name)))
            .is_ok_and(|text| text.split(u8::is_ascii_whitespace).any(names_role))
    };
    is_ours("O")
        && is_ours("OBJ_BASE")
        && makefiles.iter().any(has_role)
        && (dir.starts_with(build_dir) || generated(dir).is_none())
}

/// The first of `names` that a makefile sets, read up to its role.
pub fn glance(dir: &Path, file: &str, assignments: &[Word], names: &[&str]) -> Option<Word> {
    let text = fs::read(dir.join(file)).ok()?;
    let mut words = text.split(|byte| !byte.is_ascii_alphanumeric() && !b"_-".contains(byte));
    words.find(|word| names.iter().any(|name| name.as_bytes() == *word))?;
    let mut setup = Setup::new(dir.to_owned(), Arc::new(Glance));
    setup.includer = Some(Arc::new(Glance));
    setup.environment = environment();
    setup.arguments.assignments = assignments.to_vec();
    let mut makefile = Makefile::new(setup).ok()?;
    if file != "Makefile" {
        makefile.set_literal(b"L4DIR", paths::text(dir), make::Origin::File);
    }
    // The evaluation proper reports whatever is wrong here.
    makefile.include(file.as_bytes(), true).ok();
    let mut values = names
        .iter()
        .filter_map(|name| makefile.value(name.as_bytes()).ok());
    values
        .find(|value| !value.trim_ascii().is_empty())
        .map(|value| value.trim_ascii().to_vec())
}

struct Glance;

impl Includer for Glance {
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> make::Result<bool> {
        if is_role(makefile, name) {
            Err(make::Error::new(None, "far enough"))
        } else {
            Ok(false)
        }
    }
}

impl World for Glance {
    fn source(&self, path: &Path) -> make::Result<Option<Arc<Source>>> {
        Ok(self
            .read_file(path)?
            .map(|text| Arc::new(Source::parse(&text))))
    }

    fn exists(&self, path: &Path) -> make::Result<bool> {
        Ok(path.exists())
    }

    fn wildcard(&self, dir: &Path, pattern: &[u8]) -> make::Result<Vec<Word>> {
        Ok(make::glob(dir, pattern))
    }

    fn realpath(&self, path: &Path) -> make::Result<Option<PathBuf>> {
        Ok(path.canonicalize().ok())
    }

    fn shell(&self, dir: &Path, argv: &[Word]) -> make::Result<ShellOutput> {
        let mut words = argv.iter().map(|word| paths::path(word));
        let output = words.next().and_then(|program| {
            std::process::Command::new(program)
                .args(words)
                .current_dir(dir)
                .output()
                .ok()
        });
        Ok(ShellOutput {
            stdout: output.map(|output| output.stdout).unwrap_or_default(),
            status: 0,
        })
    }

    fn read_file(&self, path: &Path) -> make::Result<Option<Word>> {
        Ok(path.is_file().then(|| fs::read(path).ok()).flatten())
    }

    fn write_file(&self, _: &Path, _: &[u8], _: bool) -> make::Result<()> {
        Ok(())
    }

    fn message(&self, _: MessageKind, _: Option<&Place>, _: &[u8]) {}
}
