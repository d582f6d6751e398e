//! Lines and words of text that may be in any encoding.

use bstr::ByteSlice;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let pieces = text.split(u8::is_ascii_whitespace);
    pieces.filter(|word| !word.is_empty())
}

/// The longest start of `text` whose bytes all pass `test`, and the rest.
pub fn split_while(text: &[u8], test: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let end = text.iter().position(|&byte| !test(byte));
    text.split_at(end.unwrap_or(text.len()))
}

/// The first word, and the rest without white space around it.
pub fn first_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = split_while(text.trim_ascii(), |byte| !byte.is_ascii_whitespace());
    (word, rest.trim_ascii_start())
}

/// Each line without its end, and its number.
pub fn numbered_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    (1..).zip(text.lines())
}

pub fn as_path(text: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(text))
}

pub fn path_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

/// A suggestion for the end of a message about the unknown `word`, or nothing.
pub fn hint<'a>(word: &[u8], known: impl IntoIterator<Item = &'a [u8]>) -> String {
    let known = known.into_iter().filter_map(|name| name.to_str().ok());
    bid_core::spelling::hint(&word.to_str_lossy(), known)
}
