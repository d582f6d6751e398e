//! Splits text into lines of words, with the quoting that the language shares with the shell.

use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;

use super::error::{Error, Place};
use super::text::readable;

/// Stops a value that doubles itself from filling the memory.
const LONGEST_VALUE: usize = 1 << 20;

#[derive(Clone, Debug)]
enum Part {
    Text(Vec<u8>),
    Variable(String),
}

/// A word without its quotes, its `$SYMBOL`s still to be replaced.
#[derive(Clone, Debug, Default)]
pub(super) struct Word(Vec<Part>);

impl Word {
    fn push(&mut self, byte: u8) {
        match self.0.last_mut() {
            Some(Part::Text(text)) => text.push(byte),
            _ => self.0.push(Part::Text(vec![byte])),
        }
    }

    /// Whether this is exactly the given keyword or operator.
    pub fn is(&self, keyword: &str) -> bool {
        matches!(self.0.as_slice(), [Part::Text(text)] if text == keyword.as_bytes())
    }

    /// The word with its variables left as `$SYMBOL`.
    pub fn written(&self) -> Vec<u8> {
        let mut result = Vec::new();
        for part in &self.0 {
            match part {
                Part::Text(text) => result.extend(text),
                Part::Variable(name) => result.extend(format!("${name}").bytes()),
            }
        }
        result
    }

    pub fn shown(&self) -> String {
        readable(&self.written())
    }

    pub fn expand<'a>(&self, value_of: impl Fn(&str) -> &'a [u8]) -> Result<Vec<u8>, String> {
        let mut result = Vec::new();
        for part in &self.0 {
            match part {
                Part::Text(text) => result.extend(text),
                Part::Variable(name) => result.extend(value_of(name)),
            }
            if result.len() > LONGEST_VALUE {
                return Err(format!("the value is longer than {LONGEST_VALUE} bytes"));
            }
        }
        Ok(result)
    }

    /// The two sides of `SYMBOL=value`.
    pub fn assignment(&self) -> Option<(String, Word)> {
        let (Part::Text(text), rest) = self.0.split_first()? else {
            return None;
        };
        let (name, value) = text.split_once_str("=")?;
        let mut parts = vec![Part::Text(value.to_vec())];
        parts.extend_from_slice(rest);
        Some((symbol(name).ok()?, Word(parts)))
    }
}

fn is_symbol_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Checks that a name suits C, make and the shell alike.
pub(super) fn symbol(name: &[u8]) -> Result<String, String> {
    let starts_well = name.first().is_some_and(|byte| !byte.is_ascii_digit());
    if starts_well && name.iter().copied().all(is_symbol_byte) {
        Ok(readable(name))
    } else {
        Err(format!(
            "\"{}\" is not a symbol: use letters, digits and _, and no digit first",
            readable(name)
        ))
    }
}

/// One statement's words, or a line that holds only a comment.
pub(super) struct Line {
    pub place: Place,
    pub words: Vec<Word>,
    /// What follows a `#`.
    pub remark: Vec<u8>,
}

pub(super) fn split(file: &Path, text: &[u8]) -> Result<Vec<Line>, Error> {
    let mut reader = Reader {
        rest: text,
        place: Place {
            file: Arc::from(file),
            line: 1,
        },
    };
    let mut lines = Vec::new();
    while !reader.rest.is_empty() {
        lines.push(reader.line()?);
    }
    Ok(lines)
}

struct Reader<'a> {
    rest: &'a [u8],
    place: Place,
}

impl<'a> Reader<'a> {
    /// The next byte, past any line continuations.
    fn peek(&mut self) -> Option<u8> {
        while let Some(after) = self.rest.strip_prefix(b"\\") {
            // Blanks after the backslash cannot be seen, so they do not count.
            let blanks = after
                .iter()
                .take_while(|byte| b" \t".contains(byte))
                .count();
            let Some([b'\n', rest @ ..]) = after.get(blanks..) else {
                break;
            };
            self.rest = rest;
            self.place.line = self.place.line.saturating_add(1);
        }
        self.rest.first().copied()
    }

    fn take(&mut self) -> Option<u8> {
        let (&byte, rest) = self.rest.split_first()?;
        self.rest = rest;
        self.place.line = self.place.line.saturating_add(u32::from(byte == b'\n'));
        Some(byte)
    }

    fn next(&mut self) -> Option<u8> {
        self.peek()?;
        self.take()
    }

    /// Only for runs that hold no newline, as it counts none.
    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.rest.iter().take_while(|&&byte| wanted(byte)).count();
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn line(&mut self) -> Result<Line, Error> {
        let mut line = Line {
            place: self.place.clone(),
            words: Vec::new(),
            remark: Vec::new(),
        };
        loop {
            match self.peek() {
                None | Some(b'\n' | b';') => {
                    self.take();
                    return Ok(line);
                }
                Some(b'#') => {
                    self.take();
                    line.remark = self.take_while(|byte| byte != b'\n').to_vec();
                }
                Some(byte) if byte.is_ascii_whitespace() => {
                    self.take();
                }
                Some(_) => line.words.push(self.word()?),
            }
        }
    }

    fn word(&mut self) -> Result<Word, Error> {
        let mut word = Word::default();
        while let Some(byte) = self
            .peek()
            .filter(|&b| b != b';' && !b.is_ascii_whitespace())
        {
            self.take();
            match byte {
                b'\'' | b'"' => self.quoted(byte, &mut word)?,
                b'\\' => word.push(self.take().unwrap_or(byte)),
                b'$' => self.variable(&mut word)?,
                b'`' | b'|' | b'&' | b'<' | b'>' | b'(' | b')' => {
                    return Err(self.needs_shell(&readable(&[byte])));
                }
                _ => word.push(byte),
            }
        }
        Ok(word)
    }

    fn quoted(&mut self, quote: u8, word: &mut Word) -> Result<(), Error> {
        let start = self.place.clone();
        loop {
            match self.next() {
                None => {
                    let quote = char::from(quote);
                    return Err(start.error(format!("the quote {quote} is never closed")));
                }
                Some(byte) if byte == quote => return Ok(()),
                Some(byte) if quote == b'\'' => word.push(byte),
                Some(b'$') => self.variable(word)?,
                Some(b'`') => return Err(self.needs_shell("`")),
                Some(b'\\') if matches!(self.rest, [b'$' | b'`' | b'"' | b'\\', ..]) => {
                    word.push(self.take().unwrap_or(b'\\'));
                }
                Some(byte) => word.push(byte),
            }
        }
    }

    /// Reads what follows a `$`.
    fn variable(&mut self, word: &mut Word) -> Result<(), Error> {
        let braced = match self.peek() {
            Some(b'(') => return Err(self.needs_shell("$(")),
            Some(b'{') => self.take().is_some(),
            Some(byte) if is_symbol_byte(byte) => false,
            _ => {
                word.push(b'$');
                return Ok(());
            }
        };
        let name = self.take_while(is_symbol_byte);
        if braced && self.peek() != Some(b'}') {
            return Err(self
                .place
                .error("only $SYMBOL and ${SYMBOL} can be substituted"));
        }
        if braced {
            self.take();
        }
        let name = symbol(name).map_err(|message| self.place.error(message))?;
        word.0.push(Part::Variable(name));
        Ok(())
    }

    fn needs_shell(&self, what: &str) -> Error {
        self.place.error(format!(
            "\"{what}\" needs a shell, and none is run; if it is text, put it in single quotes"
        ))
    }
}
