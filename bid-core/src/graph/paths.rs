//! Paths as make text, and back.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

pub fn path(text: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(text))
}

pub fn text(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// `name` as seen from `dir`, with `.` and `..` resolved by their spelling alone.
pub fn absolute(dir: &Path, name: impl AsRef<Path>) -> PathBuf {
    let name = name.as_ref();
    let mut result = if name.is_absolute() {
        PathBuf::new()
    } else {
        dir.to_owned()
    };
    for component in name.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}

/// `text` as one word for a shell.
pub fn quoted(text: &[u8]) -> Vec<u8> {
    if !text.is_empty()
        && text
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"/._-+=,:@%".contains(byte))
    {
        return text.to_vec();
    }
    [
        b"'",
        &bstr::ByteSlice::replace(text, "'", r"'\''")[..],
        b"'",
    ]
    .concat()
}
