//! Tokens and statements: `keyword(arguments) { statements }`.

use bid_core::graph::text::{Word, lossy};
use bid_core::make::{Error, Place, Result};

use crate::epics::is_identifier;

const MAX_DEPTH: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Token<'a> {
    Word(&'a [u8]),
    /// Without its quotes, with its escapes.
    Quoted(&'a [u8]),
    /// The C behind a `%`.
    Code(&'a [u8]),
    Mark(u8),
}

impl<'a> Token<'a> {
    pub fn text(&self) -> Option<&'a [u8]> {
        match *self {
            Token::Word(text) | Token::Quoted(text) => Some(text),
            _ => None,
        }
    }
}

/// The first token and what follows it. None at the end, and at a quote that is not closed.
fn next(text: &[u8]) -> Option<(Token<'_>, &[u8])> {
    let text = text.trim_ascii_start();
    let (&first, rest) = text.split_first()?;
    match first {
        b'#' => None,
        b'%' => Some((Token::Code(rest), &[])),
        b'(' | b')' | b'{' | b'}' | b',' => Some((Token::Mark(first), rest)),
        b'"' => {
            let mut escaped = false;
            let end = rest.iter().position(|byte| {
                let is_end = *byte == b'"' && !escaped;
                escaped = *byte == b'\\' && !escaped;
                is_end
            })?;
            Some((Token::Quoted(&rest[..end]), &rest[end + 1..]))
        }
        _ => {
            // A macro reference is part of its word, brackets and all.
            let (mut open, mut previous) = (0usize, 0);
            let end = text.iter().position(|&byte| {
                let follows_dollar = std::mem::replace(&mut previous, byte) == b'$';
                match byte {
                    b'(' | b'{' if follows_dollar || open > 0 => open += 1,
                    b')' | b'}' if open > 0 => open -= 1,
                    _ => {
                        return open == 0
                            && (byte.is_ascii_whitespace() || b"(){},\"#".contains(&byte));
                    }
                }
                false
            });
            let (word, rest) = text.split_at(end.unwrap_or(text.len()));
            Some((Token::Word(word), rest))
        }
    }
}

/// The tokens of a line. None if a quote is not closed.
pub fn tokens(mut line: &[u8]) -> Option<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    while let Some((token, rest)) = next(line) {
        tokens.push(token);
        line = rest;
    }
    (!line.trim_ascii_start().starts_with(b"\"")).then_some(tokens)
}

/// What stands before a line's first `include`, the name, and what stands after.
pub fn split_include(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let mut rest = line;
    loop {
        let (token, after) = next(rest)?;
        if token == Token::Word(b"include")
            && let Some((name, after)) = next(after)
            && let Some(name) = name.text()
        {
            return Some((&line[..line.len() - rest.len()], name, after));
        }
        rest = after;
    }
}

#[derive(Debug)]
pub struct Statement {
    pub place: Place,
    /// `%` for a line of C, which is then the one argument.
    pub keyword: Word,
    pub arguments: Vec<Word>,
    pub body: Vec<Statement>,
}

impl Statement {
    pub fn is(&self, keyword: &str) -> bool {
        self.keyword == keyword.as_bytes()
    }

    pub fn error(&self, message: String) -> Error {
        Error::new(Some(self.place.clone()), message)
    }

    pub fn argument(&self, at: usize) -> &[u8] {
        self.arguments.get(at).map_or(&[], Vec::as_slice)
    }

    /// An argument that becomes part of a name in C.
    pub fn name(&self, at: usize) -> Result<String> {
        let (name, keyword) = (lossy(self.argument(at)), lossy(&self.keyword));
        if is_identifier(name.as_bytes()) {
            return Ok(name);
        }
        let number = at + 1;
        Err(self.error(format!(
            "argument {number} of {keyword} is \"{name}\", not a C name"
        )))
    }

    pub fn inner(&self, keyword: &str) -> impl Iterator<Item = &Statement> {
        self.body.iter().filter(move |inner| inner.is(keyword))
    }
}

type Stream<'a> = std::iter::Peekable<std::vec::IntoIter<(&'a Place, Token<'a>)>>;

pub fn parse(lines: &[(Place, Word)]) -> Result<Vec<Statement>> {
    let mut all = Vec::new();
    for (place, line) in lines {
        let unclosed = || Error::new(Some(place.clone()), "a quote is not closed");
        all.extend(
            tokens(line)
                .ok_or_else(unclosed)?
                .into_iter()
                .map(|token| (place, token)),
        );
    }
    block(&mut all.into_iter().peekable(), None, 0)
}

fn block(stream: &mut Stream, opened: Option<&Place>, depth: usize) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    while let Some((place, token)) = stream.next() {
        let mut statement = Statement {
            place: place.clone(),
            keyword: token.text().unwrap_or(b"%").to_vec(),
            arguments: Vec::new(),
            body: Vec::new(),
        };
        match token {
            Token::Mark(b'}') if opened.is_some() => return Ok(statements),
            // Between the numbers of a breakpoint table.
            Token::Mark(b',') => continue,
            Token::Mark(mark) => {
                return Err(statement.error(format!("unexpected \"{}\"", char::from(mark))));
            }
            Token::Code(code) => statement.arguments.push(code.to_vec()),
            _ => {}
        }
        if stream.next_if(|next| next.1 == Token::Mark(b'(')).is_some() {
            let unclosed = || statement.error("\"(\" is not closed".to_owned());
            statement.arguments = arguments(stream).ok_or_else(unclosed)?;
        }
        if stream.next_if(|next| next.1 == Token::Mark(b'{')).is_some() {
            if depth >= MAX_DEPTH {
                return Err(statement.error("braces nest too deep".to_owned()));
            }
            statement.body = block(stream, Some(place), depth + 1)?;
        }
        statements.push(statement);
    }
    match opened {
        Some(place) => Err(Error::new(Some(place.clone()), "\"{\" is not closed")),
        None => Ok(statements),
    }
}

fn arguments(stream: &mut Stream) -> Option<Vec<Word>> {
    let (mut arguments, mut current, mut braces) = (Vec::new(), Vec::new(), 0usize);
    loop {
        match stream.next()?.1 {
            Token::Mark(b')') => return Some([arguments, vec![current]].concat()),
            Token::Mark(b'(') => return None,
            Token::Mark(b',') if braces == 0 => arguments.push(std::mem::take(&mut current)),
            Token::Mark(b'{') => braces += 1,
            Token::Mark(b'}') => braces = braces.checked_sub(1)?,
            token => current.extend(token.text().unwrap_or_default()),
        }
    }
}
