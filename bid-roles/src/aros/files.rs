//! Reads input of a bounded size, and replaces output in one step.

use super::{Error, Result};
use bid_core::make::MAX_FILE_SIZE;
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    read_into(path, &mut text)?;
    Ok(text)
}

/// As [`read`], into a buffer that is used again for many files.
pub fn read_into(path: &Path, text: &mut Vec<u8>) -> Result<()> {
    let file = File::open(path).map_err(|error| Error::about(path, error))?;
    read_stream(path, file, text)
}

pub fn read_stream(name: &Path, stream: impl Read, text: &mut Vec<u8>) -> Result<()> {
    let limit = MAX_FILE_SIZE as u64;
    text.clear();
    match stream.take(limit + 1).read_to_end(text) {
        Ok(size) if size as u64 > limit => Err(Error::about(
            name,
            format!("larger than {} MB", limit >> 20),
        )),
        Ok(_) => Ok(()),
        Err(error) => Err(Error::about(name, error)),
    }
}

/// Gives `path` the contents `text` and a new time, and makes its directory if need be.
pub fn replace(path: &Path, text: &[u8]) -> Result<()> {
    // Most of a tree comes out the same after a template's edit, and reading beats writing.
    if holds(path, text) && touch(path).is_ok() {
        return Ok(());
    }
    write(path, text).map_err(|error| Error::about(path, error))
}

/// As [`replace`], but a file that is right keeps its time, so that nothing is built again.
pub fn update(path: &Path, text: &[u8]) -> Result<()> {
    if holds(path, text) {
        return Ok(());
    }
    write(path, text).map_err(|error| Error::about(path, error))
}

fn touch(path: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};
    // The kernel's clock for files lags the system's; a time from the latter would lie ahead.
    let now = Timespec {
        tv_sec: 0,
        tv_nsec: UTIME_NOW,
    };
    let times = Timestamps {
        last_access: now,
        last_modification: now,
    };
    Ok(utimensat(CWD, path, &times, AtFlags::empty())?)
}

fn holds(path: &Path, text: &[u8]) -> bool {
    let same_size = |old: fs::Metadata| old.is_file() && old.len() == text.len() as u64;
    let same_bytes = |mut file: File| {
        let mut buffer = [0; 1 << 15];
        text.chunks(buffer.len()).all(|chunk| {
            let old = &mut buffer[..chunk.len()];
            file.read_exact(old).is_ok() && old == chunk
        })
    };
    fs::metadata(path).is_ok_and(same_size) && File::open(path).is_ok_and(same_bytes)
}

fn write(path: &Path, text: &[u8]) -> io::Result<()> {
    let old = fs::symlink_metadata(path).ok();
    // A link, a pipe or a device such as /dev/stdout must stay what it is.
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let dir = path.parent().unwrap_or(Path::new(""));
    let create = || {
        let mut builder = tempfile::Builder::new();
        builder.permissions(Permissions::from_mode(0o666));
        builder.tempfile_in(dir)
    };
    let mut file = create().or_else(|_| fs::create_dir_all(dir).and_then(|()| create()))?;
    file.write_all(text)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.persist(path)?;
    Ok(())
}
