//! Reads the answers of a `.config` or a default configuration.

use std::collections::HashMap;
use std::path::Path;

use super::error::{Error, Place};
use super::{text, words};

#[derive(Debug)]
pub(super) struct Answer {
    pub value: Vec<u8>,
    pub place: Place,
}

pub(super) type Saved = HashMap<String, Answer>;

/// `None` if there is no such file.
pub(super) fn read(path: &Path) -> Result<Option<Saved>, Error> {
    let Some(text) = text::read(path)? else {
        return Ok(None);
    };
    let mut saved = Saved::new();
    for line in words::split(path, &text)? {
        let place = line.place;
        if let Some(symbol) = not_set(&line.remark).filter(|_| line.words.is_empty()) {
            saved.insert(
                symbol,
                Answer {
                    value: b"n".to_vec(),
                    place: place.clone(),
                },
            );
        }
        for word in line.words.iter().skip_while(|word| word.is("export")) {
            let (symbol, value) = word.assignment().ok_or_else(|| {
                place.error(format!(
                    "expected SYMBOL=value but found \"{}\"; put no space around the =, \
                     and single quotes around a value with spaces",
                    word.shown()
                ))
            })?;
            let value = value
                .expand(|name| saved.get(name).map_or(&[], |answer| &answer.value))
                .map_err(|message| place.error(message))?;
            saved.insert(
                symbol,
                Answer {
                    value,
                    place: place.clone(),
                },
            );
        }
    }
    Ok(Some(saved))
}

/// The symbol of `# SYMBOL is not set`.
fn not_set(remark: &[u8]) -> Option<String> {
    let fields: Vec<_> = remark
        .split(u8::is_ascii_whitespace)
        .filter(|f| !f.is_empty())
        .collect();
    match fields.as_slice() {
        [name, b"is", b"not", set, ..] if set.starts_with(b"set") => words::symbol(name).ok(),
        _ => None,
    }
}
