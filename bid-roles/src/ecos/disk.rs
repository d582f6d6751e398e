//! Looks at the repository and writes down each answer, so that a later build can tell without
//! Tcl whether the configuration would come out the same.

use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use bid_core::graph::paths;
use bid_core::state::Digest;
use serde::{Deserialize, Serialize};

use super::error::{Result, cannot, error};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Absent,
    File,
    Directory,
}

#[derive(Clone, Serialize, Deserialize)]
enum Look {
    Kind(Kind),
    Content(Digest),
    Listing(Vec<(OsString, Kind)>),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen(Vec<(OsString, Look)>);

fn kind(path: &Path) -> Kind {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Kind::Directory,
        Ok(_) => Kind::File,
        Err(_) => Kind::Absent,
    }
}

fn listing(dir: &Path) -> Vec<(OsString, Kind)> {
    let entries = fs::read_dir(dir)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| {
            let kind = match entry.file_type() {
                Ok(found) if found.is_dir() => Kind::Directory,
                Ok(found) if found.is_file() => Kind::File,
                _ => kind(&entry.path()),
            };
            (entry.file_name(), kind)
        });
    let is_hidden = |name: &OsString| {
        name.as_encoded_bytes().starts_with(b".") || name.eq_ignore_ascii_case("cvs")
    };
    let mut entries: Vec<_> = entries.filter(|(name, _)| !is_hidden(name)).collect();
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    entries
}

impl Seen {
    pub fn kind(&mut self, path: &Path) -> Kind {
        let kind = kind(path);
        self.0.push((path.into(), Look::Kind(kind)));
        kind
    }

    /// The sorted entries of a directory, without hidden ones and those of CVS.
    pub fn listing(&mut self, dir: &Path) -> Vec<(OsString, Kind)> {
        let entries = listing(dir);
        self.0.push((dir.into(), Look::Listing(entries.clone())));
        entries
    }

    /// To be called before a script runs: an edit in between then counts as a later one.
    pub fn script(&mut self, file: &Path) -> Result<()> {
        if fs::metadata(file).is_ok_and(|found| !found.is_file()) {
            return Err(error(format!("{} is not a file", file.display())));
        }
        let text = fs::read(file).map_err(cannot("read", file))?;
        self.holds(file, &text);
        Ok(())
    }

    pub fn holds(&mut self, file: &Path, text: &[u8]) {
        self.0
            .retain(|(path, look)| path != file || !matches!(look, Look::Content(_)));
        self.0.push((file.into(), Look::Content(Digest::of(text))));
    }

    pub fn still_stands(&self) -> bool {
        self.0
            .iter()
            .all(|(path, look)| match (Path::new(path), look) {
                (path, Look::Kind(seen)) => kind(path) == *seen,
                (path, Look::Listing(seen)) => listing(path) == *seen,
                (path, Look::Content(seen)) => {
                    fs::read(path).is_ok_and(|text| Digest::of(&text) == *seen)
                }
            })
    }
}

/// How much it would hurt to lose a file in a crash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Worth {
    Generated,
    Precious,
}

/// Replaces a file in one step, unless it holds `text` already. Returns whether it did.
pub fn update(path: &Path, text: &[u8], worth: Worth) -> Result<bool> {
    let old = fs::metadata(path).ok();
    let write = || {
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            // Such as /dev/stdout.
            return fs::write(path, text).map(|()| true);
        }
        if old.is_some() && fs::read(path).is_ok_and(|old| old == text) {
            return Ok(false);
        }
        let path = match worth {
            Worth::Precious => fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()),
            Worth::Generated => path.to_owned(),
        };
        let dir = path.parent().unwrap_or(paths::path(b"."));
        if worth == Worth::Generated {
            fs::create_dir_all(dir)?;
        }
        let mut file = tempfile::Builder::new()
            .permissions(PermissionsExt::from_mode(0o666))
            .tempfile_in(dir)?;
        file.write_all(text)?;
        if let Some(old) = old.as_ref().filter(|_| worth == Worth::Precious) {
            file.as_file().set_permissions(old.permissions())?;
            file.as_file().sync_data()?;
        }
        file.persist(path)?;
        Ok(true)
    };
    write().map_err(cannot("write", path))
}
