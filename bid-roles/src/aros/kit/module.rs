//! A module, whichever form of configuration file described it.

use crate::aros::text::{first_word, hint, numbered_lines};
use crate::aros::{Error, Result};
use bstr::{BString, ByteSlice};
use std::path::Path;

/// The first four entries of a function table open, close and expunge the module, or are reserved.
pub const FIRST_ENTRY: usize = 5;

/// A value or the message that rejects it. The caller knows the file and the line.
pub type Checked<T> = std::result::Result<T, String>;

#[derive(Debug, Default)]
pub struct Module {
    /// Without the type, as in `name.library`.
    pub name: String,
    pub base_name: String,
    pub base: String,
    pub base_type: BString,
    pub base_pointer: BString,
    /// The base's pointer type for the module's users.
    pub public_pointer: BString,
    pub version: (u16, u16),
    pub date: String,
    pub copyright: BString,
    /// The include guard of `libdefs.h`.
    pub guard: String,
    /// What a legacy file's `type` says.
    pub kind: Option<String>,
    pub forced_bases: Vec<String>,
    pub options: Options,
    pub functions: Vec<Function>,
    /// Text for the headers in `clib/`, `defines/` and `proto/`.
    pub clib: BString,
    pub defines: BString,
    pub proto: BString,
}

#[derive(Debug, Default)]
pub struct Options {
    pub no_expunge: bool,
    pub rom: bool,
    pub unique: bool,
    /// The module brings the first four entries of its table itself.
    pub own_header: bool,
    pub tracks_resources: bool,
}

#[derive(Debug, PartialEq)]
pub struct Function {
    pub name: String,
    pub entry: usize,
    /// Without the semicolon. Absent if the header's own text declares the function.
    pub prototype: Option<BString>,
}

impl Module {
    pub fn add(&mut self, function: Function) -> Checked<()> {
        let clashes =
            |other: &&Function| other.name == function.name || other.entry == function.entry;
        if let Some(Function { name, entry, .. }) = self.functions.iter().find(clashes) {
            return Err(format!(
                "{name} is already entry {entry} of the function table"
            ));
        }
        self.functions.push(function);
        Ok(())
    }
}

pub fn is_identifier_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub fn identifier(text: &[u8]) -> Checked<String> {
    let starts_well = text.first().is_some_and(|first| !first.is_ascii_digit());
    if starts_well && text.iter().copied().all(is_identifier_byte) {
        return Ok(text.to_str_lossy().into_owned());
    }
    Err(format!("\"{}\" is no C identifier", text.as_bstr()))
}

/// `name` as the start of C identifiers: `my-lib` gives `My_lib`.
pub fn capitalized(name: &str) -> String {
    let convert = |(index, c): (usize, char)| match c {
        'a'..='z' if index == 0 => c.to_ascii_uppercase(),
        '0'..='9' if index == 0 => '_',
        _ if c.is_ascii_alphanumeric() => c,
        _ => '_',
    };
    name.chars().enumerate().map(convert).collect()
}

pub fn version(text: &[u8]) -> Checked<(u16, u16)> {
    let text = text.to_str_lossy();
    let parse = |(major, minor): (&str, &str)| Some((major.parse().ok()?, minor.parse().ok()?));
    let version = text.split_once('.').and_then(parse);
    version.ok_or_else(|| format!("the version must be MAJOR.MINOR, not \"{text}\""))
}

pub fn unknown(what: &str, word: &[u8], known: &[&str]) -> String {
    let hint = hint(word, known.iter().map(|name| name.as_bytes()));
    format!("unknown {what} \"{}\"{hint}", word.as_bstr())
}

/// Gives `take` each line between `##begin NAME` and `##end NAME`, and that name.
pub fn read_sections(
    file: &Path,
    text: &[u8],
    names: &[&str],
    mut take: impl FnMut(&[u8], &[u8]) -> Checked<()>,
) -> Result<()> {
    let mut open: Option<(&[u8], usize)> = None;
    for (number, line) in numbered_lines(text) {
        let result = match (line.strip_prefix(b"##").map(first_word), open) {
            (Some((b"begin", name)), None)
                if names.iter().any(|known| known.as_bytes() == name) =>
            {
                open = Some((name, number));
                Ok(())
            }
            (Some((b"begin", name)), None) => Err(unknown("section", name, names)),
            (Some((b"end", name)), Some((section, _))) if name == section => {
                open = None;
                Ok(())
            }
            (Some((b"begin" | b"end", _)), Some((section, _))) => {
                Err(format!("expected ##end {}", section.as_bstr()))
            }
            (Some((b"end", _)), None) => Err("##end without ##begin".into()),
            (_, Some((section, _))) => take(section, line),
            (_, None) => Ok(()),
        };
        result.map_err(|message| Error::at(file, number, message))?;
    }
    open.map_or(Ok(()), |(section, line)| {
        Err(Error::at(
            file,
            line,
            format!("no ##end {}", section.as_bstr()),
        ))
    })
}
