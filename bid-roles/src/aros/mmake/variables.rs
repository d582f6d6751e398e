//! MetaMake's variables: plain text, put in place of `$(name)` once and without make's functions.

use super::config::Setting;
use crate::aros::text::{numbered_lines, split_while};
use crate::aros::{Error, Result};
use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::path::Path;

/// Definitions that double each other stop growing here. No name or command is this long.
const MAX_LENGTH: usize = 1 << 20;
/// For all the values of one file, since each of its lines can repeat the longest.
const MAX_ASSIGNED: usize = 16 << 20;

#[derive(Clone, Default)]
pub struct Variables {
    values: FxHashMap<Vec<u8>, Vec<u8>>,
    /// Set on the command line, which wins over every file.
    fixed: FxHashSet<Vec<u8>>,
}

/// The text before the first `$(name)`, the name, and the text after it.
pub fn next_reference(text: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let at = text.windows(2).position(|pair| pair == b"$(")?;
    let (name, after) = text[at + 2..].split_once_str(")")?;
    Some((&text[..at], name, after))
}

impl Variables {
    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.values.get(name).map(Vec::as_slice)
    }

    pub fn set(&mut self, name: &[u8], value: &[u8]) {
        if !self.fixed.contains(name) {
            self.values.insert(name.to_vec(), value.to_vec());
        }
    }

    pub fn fix(&mut self, name: &[u8], value: &[u8]) {
        self.values.insert(name.to_vec(), value.to_vec());
        self.fixed.insert(name.to_vec());
    }

    /// An unset variable becomes `?$(name)`. Trees rely on it: no metatarget has such a name.
    pub fn expand<'a>(&self, text: &'a [u8]) -> Cow<'a, [u8]> {
        if !text.contains(&b'$') {
            return text.into();
        }
        let (mut expanded, mut rest) = (Vec::with_capacity(text.len() + 16), text);
        while let Some((before, name, after)) = next_reference(rest) {
            expanded.extend_from_slice(before);
            match self.get(name).filter(|_| expanded.len() < MAX_LENGTH) {
                Some(value) => expanded.extend_from_slice(value),
                None => expanded.extend([b"?$(", name, b")"].concat()),
            }
            rest = after;
        }
        expanded.extend_from_slice(rest);
        expanded.truncate(MAX_LENGTH);
        expanded.into()
    }

    /// The value of a variable that `setting` cannot do without.
    pub fn require(&self, name: &[u8], setting: &Setting) -> Result<&[u8]> {
        self.get(name).ok_or_else(|| {
            let name = name.as_bstr();
            setting.error(format!(
                "$({name}) is not set; give {name}=... on the command line or in the environment"
            ))
        })
    }

    /// As [`Variables::expand`], for a path, which an unset variable would spoil.
    pub fn expand_setting(&self, setting: &Setting) -> Result<Vec<u8>> {
        let mut rest = &setting.text[..];
        while let Some((_, name, after)) = next_reference(rest) {
            self.require(name, setting)?;
            rest = after;
        }
        Ok(self.expand(&setting.text).into_owned())
    }

    /// Takes the assignments of a makefile, whatever conditionals surround them.
    pub fn read_assignments(&mut self, file: &Path, makefile: &[u8]) -> Result<()> {
        let mut assigned = 0;
        for (number, line) in numbered_lines(makefile) {
            let (line, _) = split_while(line.trim_ascii_start(), |byte| byte != b'#');
            let Some((left, value)) = line.split_once_str("=") else {
                continue;
            };
            let left = left.strip_prefix(b"export ").unwrap_or(left).trim_ascii();
            let in_name = |byte: u8| !byte.is_ascii_whitespace() && !b":?+".contains(&byte);
            let (name, operator) = split_while(left, in_name);
            let value = self.expand(value.trim_ascii_start());
            assigned += value.len();
            if assigned > MAX_ASSIGNED {
                let message =
                    "the values expand to more than 16 MB; does a variable repeat itself?";
                return Err(Error::at(file, number, message));
            }
            match (operator.trim_ascii(), self.values.get_mut(name)) {
                _ if self.fixed.contains(name) => {}
                (b"+", Some(old)) => old.extend([b" ", &value[..]].concat()),
                (b"" | b":" | b"::", _) | (b"?" | b"+", None) => self.set(name, &value),
                _ => {}
            }
        }
        Ok(())
    }
}
