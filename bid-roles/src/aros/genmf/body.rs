//! Compiles a macro's body, or a source makefile, so that expanding it is mostly copying.

use super::parameters::{Parameter, ends_word, name};
use crate::aros::text::split_while;
use bstr::ByteSlice;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// Each macro's place in the template's list.
pub type Names = FxHashMap<Vec<u8>, usize>;

pub enum Piece {
    Literal(Vec<u8>),
    /// `prefix%(name)suffix`. Every word of the value gets the prefix and the suffix.
    Reference {
        parameter: usize,
        prefix: Vec<u8>,
        suffix: Vec<u8>,
    },
}

pub enum Statement {
    Text(Vec<Piece>),
    Call {
        callee: usize,
        line: usize,
        arguments: Vec<Piece>,
    },
}

/// `text` with `\n` for the line ends of other systems.
pub fn unix_lines(text: &[u8]) -> Cow<'_, [u8]> {
    match text.find_byte(b'\r') {
        Some(_) => text.replace("\r\n", "\n").replace("\r", "\n").into(),
        None => text.into(),
    }
}

/// `first`, and the lines that backslashes join to it.
pub fn continued<'a>(first: &[u8], lines: &mut impl Iterator<Item = (usize, &'a [u8])>) -> Vec<u8> {
    let mut joined = first.to_vec();
    while joined.ends_with(b"\\\n") {
        joined.truncate(joined.len() - 2);
        joined.extend_from_slice(lines.next().map_or(&[], |(_, line)| line));
    }
    joined
}

pub fn compile(
    text: &[u8],
    first_line: usize,
    parameters: &[Parameter],
    macros: &Names,
) -> Vec<Statement> {
    let mut statements = Vec::new();
    let mut plain = Vec::new();
    let mut lines = (first_line..).zip(text.lines_with_terminator());
    while let Some((number, line)) = lines.next() {
        let Some((callee, rest)) = call(line, macros) else {
            plain.extend_from_slice(line);
            continue;
        };
        statements.push(Statement::Text(pieces(&plain, parameters)));
        plain.clear();
        statements.push(Statement::Call {
            callee,
            line: number,
            arguments: pieces(&continued(rest, &mut lines), parameters),
        });
    }
    statements.push(Statement::Text(pieces(&plain, parameters)));
    statements
}

/// The macro that `line` calls, and the text after its name. Only a line's first `%word` counts,
/// and one that names no macro is make's own, as in a pattern rule.
fn call<'a>(line: &'a [u8], macros: &Names) -> Option<(usize, &'a [u8])> {
    if line.starts_with(b"#") {
        return None;
    }
    let (at, (name, rest)) = line.find_iter("%").find_map(|at| {
        let word = name(&line[at + 1..]).filter(|(_, rest)| ends_word(rest))?;
        Some((at, word))
    })?;
    let callee = macros.get(name).filter(|_| !line[..at].ends_with(b"#"))?;
    Some((*callee, rest))
}

fn joins_reference(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'-' || byte == b'_'
}

pub fn pieces(text: &[u8], parameters: &[Parameter]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    // A reference to no parameter stays as text, but its suffix is no prefix of the next one.
    let (mut copied, mut claimed) = (0, 0);
    for at in text.find_iter("%(") {
        let Some((name, [b')', after @ ..])) = name(&text[at + 2..]) else {
            continue;
        };
        let before = text[claimed..at].iter().rev();
        let start = at - before.take_while(|&&byte| joins_reference(byte)).count();
        let (suffix, rest) = split_while(after, joins_reference);
        claimed = text.len() - rest.len();
        if let Some(parameter) = parameters.iter().position(|known| known.name == name) {
            pieces.push(Piece::Literal(text[copied..start].to_vec()));
            pieces.push(Piece::Reference {
                parameter,
                prefix: text[start..at].to_vec(),
                suffix: suffix.to_vec(),
            });
            copied = claimed;
        }
    }
    pieces.push(Piece::Literal(text[copied..].to_vec()));
    pieces
}
