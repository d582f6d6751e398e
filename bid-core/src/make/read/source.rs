//! Splits a file into logical lines, once for all who include it.

use super::statement::Statement;
use crate::make::MAX_FILE_SIZE;
use crate::make::text::trailing_backslashes;
use bstr::ByteSlice;
use std::ops::Range;

/// A parsed makefile. Its errors surface when it is evaluated.
pub struct Source {
    text: Vec<u8>,
    pub(super) lines: Vec<Line>,
    /// Why the file cannot be read at all, and on which line that shows.
    pub(super) refusal: Option<(u32, String)>,
}

pub(super) struct Line {
    pub number: u32,
    range: Range<usize>,
    /// What the line is unless it turns out to be in a recipe or a `define`.
    pub statement: Statement,
}

impl Source {
    pub fn parse(bytes: &[u8]) -> Source {
        if let Some(refusal) = refusal(bytes) {
            return Source {
                refusal: Some(refusal),
                ..Source::from_text(Vec::new())
            };
        }
        let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
        // A lone CR ends lines only in a file that has no other kind of line end.
        let line_end = if bytes.contains(&b'\n') { "\r\n" } else { "\r" };
        let mut text = bytes.replace(line_end, "\n");
        if text.pop_if(|byte| *byte == b'\r').is_some() || !text.ends_with(b"\n") {
            text.push(b'\n');
        }
        Source::from_text(text)
    }

    pub(super) fn from_text(text: Vec<u8>) -> Source {
        let mut lines = Vec::new();
        let (mut start, mut number, mut physical) = (0, 1, 1u32);
        for end in text.find_iter("\n").chain([text.len()]) {
            physical = physical.saturating_add(1);
            let raw = &text[start..end];
            if end < text.len() && trailing_backslashes(raw) % 2 == 1 {
                continue;
            }
            lines.push(Line {
                number,
                range: start..end,
                statement: Statement::parse(raw, false),
            });
            (start, number) = (end + 1, physical);
        }
        Source {
            text,
            lines,
            refusal: None,
        }
    }

    /// The line as written, with its backslash-newlines.
    pub(super) fn raw(&self, line: &Line) -> &[u8] {
        &self.text[line.range.clone()]
    }
}

fn refusal(bytes: &[u8]) -> Option<(u32, String)> {
    if bytes.len() > MAX_FILE_SIZE {
        return Some((
            1,
            format!("the file is larger than {} MB", MAX_FILE_SIZE >> 20),
        ));
    }
    let encoding = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => "UTF-32",
        [0xff, 0xfe, ..]
        | [0xfe, 0xff, ..]
        | [1..=255, 0, 1..=255, 0, ..]
        | [0, 1..=255, 0, 1..=255, ..] => "UTF-16",
        _ => {
            let before = &bytes[..bytes.find_byte(0)?];
            let line = u32::try_from(before.find_iter("\n").count() + 1).unwrap_or(u32::MAX);
            return Some((line, "NUL character seen; this is not a text file".into()));
        }
    };
    Some((1, format!("the file is in {encoding}; save it as UTF-8")))
}
