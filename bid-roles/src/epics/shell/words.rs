//! The words of an IOC shell line: how the shell splits them, and how to write any text as one.
//!
//! Within quotes the shell takes a backslash as it is, and still expands macros. So what is
//! special goes outside the quotes, behind a backslash.

use bid_core::graph::text::Word;

use super::macros::Letter;

/// No line can hold a line end, so it is written as the escape that `echo` and fields read.
fn escaped_line_end(byte: u8) -> Option<u8> {
    match byte {
        b'\n' => Some(b'n'),
        b'\r' => Some(b'r'),
        0 => Some(b'0'),
        _ => None,
    }
}

fn push_text(out: &mut Word, byte: u8, quote: Option<u8>) {
    match (escaped_line_end(byte), quote) {
        (Some(letter), Some(_)) => out.extend([b'\\', letter]),
        (Some(letter), None) => out.extend([b'\\', b'\\', letter]),
        (None, Some(quote)) if byte == quote || b"\\$".contains(&byte) => {
            out.extend([quote, b'\\', byte, quote])
        }
        (None, None) if b"\"'\\$<>".contains(&byte) => out.extend([b'\\', byte]),
        _ => out.push(byte),
    }
}

pub fn quoted(text: &[u8]) -> Word {
    let mut out = vec![b'"'];
    text.iter()
        .for_each(|byte| push_text(&mut out, *byte, Some(b'"')));
    out.push(b'"');
    out
}

/// The line for the shell, in which values stay text.
pub fn render(line: &[Letter]) -> Word {
    let (mut out, mut quote, mut escaped) = (Vec::new(), None, false);
    for &Letter { byte, is_text } in line {
        if is_text {
            push_text(&mut out, byte, quote);
            continue;
        }
        if !escaped && b"\"'".contains(&byte) && quote.is_none_or(|open| open == byte) {
            quote = quote.xor(Some(byte));
        }
        escaped = !escaped && quote.is_none() && byte == b'\\';
        out.push(byte);
    }
    out
}

/// The line as a comment shows it.
pub fn plain(line: &[Letter]) -> Word {
    let bytes = line
        .iter()
        .flat_map(|letter| match escaped_line_end(letter.byte) {
            Some(letter) => vec![b'\\', letter],
            None => vec![letter.byte],
        });
    bytes.collect()
}

/// The name and the value, if the line is `name=value`.
pub fn assignment(line: &[Letter]) -> Option<(Word, &[Letter])> {
    let line = &line[line.iter().position(|it| !it.byte.is_ascii_whitespace())?..];
    let end = line
        .iter()
        .position(|it| !it.byte.is_ascii_alphanumeric() && it.byte != b'_')?;
    let name = line[..end].iter().map(|it| it.byte).collect();
    (end > 0 && line[end].byte == b'=').then(|| (name, &line[end + 1..]))
}

#[derive(Default)]
pub struct Command {
    pub words: Vec<Word>,
    /// The file behind a `<`.
    pub input: Option<Word>,
}

/// None if a quote is not closed.
pub fn split(line: &[u8]) -> Option<Command> {
    let mut command = Command::default();
    let (mut word, mut quote, mut redirect) = (None::<Word>, None, None);
    let mut bytes = line.iter().copied().chain([b' ']);
    while let Some(byte) = bytes.next() {
        match (quote, byte) {
            (Some(open), _) if byte == open => quote = None,
            (None, b'"' | b'\'') => {
                quote = Some(byte);
                word.get_or_insert_default();
            }
            (None, b'\\') => word.get_or_insert_default().extend(bytes.next()),
            (None, b' ' | b'\t' | b'\r' | b'(' | b')' | b',' | b'<' | b'>') => {
                match word.take().map(|word| (redirect.take(), word)) {
                    Some((Some(b'<'), file)) => command.input = Some(file),
                    Some((None, word)) => command.words.push(word),
                    _ => {}
                }
                redirect = Some(byte).filter(|byte| b"<>".contains(byte)).or(redirect);
            }
            _ => word.get_or_insert_default().push(byte),
        }
    }
    quote.is_none().then_some(command)
}
