//! The one place where files are read, so that all of them may come from any editor.

use std::io::ErrorKind;
use std::path::Path;

use bstr::ByteSlice;

use super::Error;

/// A file's text with plain line ends and no byte-order mark, or `None` if there is no such file.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    let bytes = match std::fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(None);
        }
        Err(error) => return Err(Error::in_file(path, format!("cannot read it: {error}"))),
    };
    if let Some(encoding) = wide_encoding(&bytes) {
        return Err(Error::in_file(
            path,
            format!("the file is in {encoding}; save it as UTF-8"),
        ));
    }
    if bytes.contains(&0) {
        return Err(Error::in_file(
            path,
            "the file holds NUL bytes, so it is not text",
        ));
    }
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    // DOS editors end a file with Ctrl-Z.
    let text = text.strip_suffix(b"\x1a").unwrap_or(text);
    Ok(Some(text.replace("\r\n", "\n").replace("\r", "\n")))
}

fn wide_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some("UTF-16"),
        [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..] => Some("UTF-16"),
        _ => None,
    }
}

/// Bytes as text to show: UTF-8, else Latin-1, without characters that would steer a terminal.
pub fn readable(bytes: &[u8]) -> String {
    let harmless = |c: char| if c.is_control() { ' ' } else { c };
    match std::str::from_utf8(bytes) {
        Ok(text) => text.chars().map(harmless).collect(),
        Err(_) => bytes
            .iter()
            .map(|&byte| harmless(char::from(byte)))
            .collect(),
    }
}
