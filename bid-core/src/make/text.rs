//! Make's lexical rules: words, `%` patterns, backslash quoting and continued lines.

use bstr::ByteSlice;
use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// The words of `text`, which white space separates.
pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_space(byte))
        .filter(|word| !word.is_empty())
}

pub(super) fn trim_start(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_space(byte)).count()..]
}

pub(super) fn trim_end(text: &[u8]) -> &[u8] {
    let spaces = text.iter().rev().take_while(|&&byte| is_space(byte));
    &text[..text.len() - spaces.count()]
}

pub(super) fn trim(text: &[u8]) -> &[u8] {
    trim_end(trim_start(text))
}

/// The first word, and the rest without its leading space.
pub(super) fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = trim_start(text);
    let (word, rest) = text.split_at(text.iter().take_while(|&&byte| !is_space(byte)).count());
    (word, trim_start(rest))
}

pub(super) fn as_path(name: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(name))
}

/// `text` for a message.
pub(super) fn show(text: &[u8]) -> Cow<'_, str> {
    String::from_utf8_lossy(text)
}

/// Writes words with one space between them.
pub(super) struct WordWriter<'a> {
    out: &'a mut Vec<u8>,
    started: bool,
}

impl<'a> WordWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        let started = false;
        WordWriter { out, started }
    }

    /// Adds the word made of `parts`. Past the size limit it adds nothing: the caller reports that.
    pub fn push(&mut self, parts: &[&[u8]]) {
        if self.out.len() > super::limits::MAX_EXPANSION_SIZE {
            return;
        }
        if std::mem::replace(&mut self.started, true) {
            self.out.push(b' ');
        }
        for part in parts {
            self.out.extend_from_slice(part);
        }
    }
}

pub(super) fn trailing_backslashes(text: &[u8]) -> usize {
    text.iter().rev().take_while(|&&byte| byte == b'\\').count()
}

pub(super) fn closer(open: u8) -> Option<u8> {
    match open {
        b'(' => Some(b')'),
        b'{' => Some(b'}'),
        _ => None,
    }
}

/// Where the bracket that was opened just before `text` closes. Only its own kind nests.
pub(super) fn find_close(text: &[u8], open: u8, close: u8) -> Option<usize> {
    let mut depth = 0usize;
    for (at, &byte) in text.iter().enumerate() {
        if byte == close {
            if depth == 0 {
                return Some(at);
            }
            depth -= 1;
        } else if byte == open {
            depth += 1;
        }
    }
    None
}

/// The position after the reference whose `$` is at `dollar`.
pub(super) fn skip_reference(text: &[u8], dollar: usize) -> usize {
    let Some(&open) = text.get(dollar + 1) else {
        return text.len();
    };
    let body = dollar + 2;
    match closer(open) {
        Some(close) => {
            find_close(&text[body..], open, close).map_or(text.len(), |end| body + end + 1)
        }
        None => body,
    }
}

/// Splits at the first of `stops` that no backslash quotes, looking past references if asked.
///
/// Returns the text before it, less the backslashes that quoted a stop, and the text from it on.
pub(super) fn split_unquoted<'a>(
    text: &'a [u8],
    stops: &[u8],
    skip_references: bool,
) -> (Cow<'a, [u8]>, &'a [u8]) {
    let mut head = Vec::new();
    let (mut copied, mut at) = (0, 0);
    while let Some(&byte) = text.get(at) {
        if skip_references && byte == b'$' {
            at = skip_reference(text, at);
            continue;
        }
        if stops.contains(&byte) {
            let backslashes = trailing_backslashes(&text[copied..at]);
            if backslashes > 0 {
                head.extend_from_slice(&text[copied..at - backslashes.div_ceil(2)]);
                copied = at;
            }
            if backslashes.is_multiple_of(2) {
                break;
            }
        }
        at += 1;
    }
    if copied == 0 {
        return (Cow::Borrowed(&text[..at]), &text[at..]);
    }
    head.extend_from_slice(&text[copied..at]);
    (Cow::Owned(head), &text[at..])
}

/// Turns each backslash-newline and the blanks around it into a space. POSIX keeps those before.
pub(super) fn join_continued(text: &[u8], posix: bool) -> Cow<'_, [u8]> {
    if !text.contains(&b'\n') {
        return Cow::Borrowed(text);
    }
    let mut out = Vec::with_capacity(text.len());
    let mut rest = text;
    while let Some((line, next)) = rest.split_once_str("\n") {
        let backslashes = trailing_backslashes(line);
        out.extend_from_slice(&line[..line.len() - backslashes.div_ceil(2)]);
        rest = next;
        if backslashes.is_multiple_of(2) {
            out.push(b'\n');
            continue;
        }
        while !posix && out.last().is_some_and(|&byte| is_blank(byte)) {
            out.pop();
        }
        out.push(b' ');
        rest = &rest[rest.iter().take_while(|&&byte| is_blank(byte)).count()..];
    }
    out.extend_from_slice(rest);
    Cow::Owned(out)
}

/// A word, split at its first unquoted `%` if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Pattern {
    pub prefix: Vec<u8>,
    pub suffix: Option<Vec<u8>>,
}

impl Pattern {
    pub fn new(text: &[u8]) -> Pattern {
        let (prefix, rest) = split_unquoted(text, b"%", false);
        Pattern {
            prefix: prefix.into_owned(),
            suffix: rest.get(1..).map(<[u8]>::to_vec),
        }
    }

    /// `%suffix`, with no quoting.
    pub fn ending(suffix: &[u8]) -> Pattern {
        Pattern {
            prefix: Vec::new(),
            suffix: Some(suffix.to_vec()),
        }
    }

    /// What `%` stands for in `word`: empty, for a pattern without one that equals it.
    pub fn stem<'a>(&self, word: &'a [u8]) -> Option<&'a [u8]> {
        match &self.suffix {
            // Most tests fail, and on the last byte: that is cheaper than a comparison.
            Some(suffix) if !suffix.is_empty() && suffix.last() != word.last() => None,
            Some(suffix) => word
                .strip_suffix(suffix.as_slice())?
                .strip_prefix(self.prefix.as_slice()),
            None => (word == self.prefix).then_some(&[]),
        }
    }

    pub fn parts<'a>(&'a self, stem: &'a [u8]) -> [&'a [u8]; 3] {
        match &self.suffix {
            Some(suffix) => [&self.prefix, stem, suffix],
            None => [&self.prefix, &[], &[]],
        }
    }

    pub fn fill(&self, stem: &[u8]) -> Vec<u8> {
        self.parts(stem).concat()
    }

    /// The length without the `%`.
    pub fn fixed_len(&self) -> usize {
        self.prefix.len() + self.suffix.as_ref().map_or(0, Vec::len)
    }

    pub fn matches_anything(&self) -> bool {
        self.suffix.is_some() && self.fixed_len() == 0
    }
}

/// `$(patsubst)` for one word, or `None` if the word does not match.
pub fn patsubst(pattern: &[u8], replacement: &[u8], word: &[u8]) -> Option<Vec<u8>> {
    let pattern = Pattern::new(pattern);
    let stem = pattern.stem(word)?;
    let stem = if pattern.suffix.is_some() { stem } else { b"%" };
    Some(Pattern::new(replacement).fill(stem))
}

/// `name` without leading `./`, which make takes for the same file.
pub(super) fn strip_dot_slash(mut name: &[u8]) -> &[u8] {
    while name.len() > 2 && name.starts_with(b"./") {
        let slashes = name[1..].iter().take_while(|&&byte| byte == b'/').count();
        name = &name[1 + slashes..];
        if name.is_empty() {
            return b"./";
        }
    }
    name
}

/// The two parts of `archive(member)`.
pub(super) fn archive_member(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let (archive, member) = name.strip_suffix(b")")?.split_once_str("(")?;
    (!archive.is_empty() && !member.is_empty()).then_some((archive, member))
}

/// Splits at each newline that no backslash continues.
pub(super) fn logical_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = text
        .find_iter("\n")
        .filter(|&end| trailing_backslashes(&text[..end]).is_multiple_of(2));
    ends.chain([text.len()]).scan(0, |start, end| {
        Some(&text[std::mem::replace(start, end + 1)..end])
    })
}
