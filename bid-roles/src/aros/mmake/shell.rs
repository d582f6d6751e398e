//! The commands of `mmake.config`, which are shell text with variables in it.

use super::Session;
use super::config::Setting;
use super::variables::{Variables, next_reference};
use crate::aros::{Error, Result};
use bstr::ByteSlice;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Command, ExitStatus};

#[derive(Clone, Copy, PartialEq)]
enum Quotes {
    None,
    Single,
    Double,
}

impl Quotes {
    /// The quotes that are open at the end of `text`.
    fn after(text: &[u8]) -> Quotes {
        let (mut open, mut bytes) = (Quotes::None, text.iter());
        while let Some(byte) = bytes.next() {
            match (open, byte) {
                (Quotes::None | Quotes::Double, b'\\') => drop(bytes.next()),
                (Quotes::None, b'\'') => open = Quotes::Single,
                (Quotes::None, b'"') => open = Quotes::Double,
                (Quotes::Single, b'\'') | (Quotes::Double, b'"') => open = Quotes::None,
                _ => {}
            }
        }
        open
    }
}

/// Appends `text` so that the shell takes it literally, inside whatever quotes are open.
fn push_literal(line: &mut Vec<u8>, text: &[u8]) {
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-+=,:@%".contains(byte);
    if text.iter().all(plain) {
        return line.extend_from_slice(text);
    }
    let (open, close) = match Quotes::after(line) {
        Quotes::None => ("'", "'"),
        Quotes::Single => ("", ""),
        Quotes::Double => ("\"'", "'\""),
    };
    line.extend(
        [
            open.as_bytes(),
            &text.replace("'", r"'\''"),
            close.as_bytes(),
        ]
        .concat(),
    );
}

/// `command` with its variables replaced, `names` before all others, and `arguments` added.
///
/// The names that MetaMake itself provides are quoted. The user's variables are shell text.
pub fn line(
    command: &Setting,
    variables: &Variables,
    names: &[(&str, &[u8])],
    arguments: &[Vec<u8>],
) -> Result<Vec<u8>> {
    let (mut line, mut rest) = (Vec::new(), &command.text[..]);
    while let Some((before, name, after)) = next_reference(rest) {
        line.extend_from_slice(before);
        match (
            names.iter().find(|(known, _)| known.as_bytes() == name),
            name,
        ) {
            (Some((_, value)), _) => push_literal(&mut line, value),
            (None, b"TOP" | b"SRCDIR") => {
                push_literal(&mut line, variables.require(name, command)?)
            }
            (None, _) => line.extend_from_slice(variables.require(name, command)?),
        }
        rest = after;
    }
    line.extend_from_slice(rest);
    for argument in arguments {
        line.push(b' ');
        push_literal(&mut line, argument);
    }
    Ok(line)
}

pub fn command(session: &Session, line: &[u8], dir: &Path) -> Command {
    session.detail(format_args!("Executing {}", line.as_bstr()));
    let environment = session.environment.iter();
    let mut command = Command::new("/bin/sh");
    command.arg("-c").arg(OsStr::from_bytes(line));
    command.current_dir(dir).env_clear();
    command
        .envs(environment.map(|(name, value)| (OsStr::from_bytes(name), OsStr::from_bytes(value))));
    command
}

pub fn check(line: &[u8], status: io::Result<ExitStatus>) -> Result<()> {
    let reason = match status {
        Ok(status) if status.success() => return Ok(()),
        Ok(status) => status.to_string(),
        Err(error) => error.to_string(),
    };
    Err(Error::Failed(format!(
        "`{}` failed ({reason})",
        line.as_bstr()
    )))
}
