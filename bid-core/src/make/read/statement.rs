//! What a logical line is, as far as that can be told without expanding anything.

use super::conditional::Test;
use crate::make::Op;
use crate::make::assign::Modifiers;
use crate::make::text::{
    is_blank, join_continued, skip_reference, split_unquoted, split_word, trim_start,
};
use crate::make::variables::{Name, Text};
use std::sync::Arc;

/// `name op value`, unexpanded.
pub(in crate::make) struct Definition {
    pub name: Name,
    pub op: Op,
    pub value: Text,
}

pub(super) enum Statement {
    Empty,
    Assign(Definition, Modifiers),
    /// The value is whatever follows the operator by mistake; the body is on the next lines.
    Define(Definition, Modifiers),
    Undefine(Vec<u8>, Modifiers),
    If(Test),
    Else(Vec<u8>),
    Endif {
        extraneous: bool,
    },
    Export {
        names: Vec<u8>,
        on: bool,
    },
    Include {
        names: Vec<u8>,
        optional: bool,
    },
    Vpath(Vec<u8>),
    Load {
        optional: bool,
    },
    /// A rule, or text that expands to one or to nothing.
    Rule,
}

impl Statement {
    pub fn parse(raw: &[u8], posix: bool) -> Statement {
        let joined = join_continued(raw, posix);
        let (line, _comment) = split_unquoted(&joined, b"#", true);
        if let Some(statement) = Statement::variable(&line) {
            return statement;
        }
        let (word, rest) = split_word(&line);
        match word {
            b"" => Statement::Empty,
            b"else" => Statement::Else(rest.to_vec()),
            b"endif" => Statement::Endif {
                extraneous: !rest.is_empty(),
            },
            b"export" | b"unexport" => Statement::Export {
                names: rest.to_vec(),
                on: word == b"export",
            },
            b"include" | b"-include" | b"sinclude" => Statement::Include {
                names: rest.to_vec(),
                optional: word != b"include",
            },
            b"vpath" => Statement::Vpath(rest.to_vec()),
            b"load" | b"-load" => Statement::Load {
                optional: word != b"load",
            },
            _ => Test::parse(word, rest).map_or(Statement::Rule, Statement::If),
        }
    }

    /// An assignment, `define` or `undefine`, after any modifiers.
    pub fn variable(mut line: &[u8]) -> Option<Statement> {
        let mut modifiers = Modifiers::default();
        loop {
            if let Some(definition) = parse_assignment(line) {
                return Some(Statement::Assign(definition, modifiers));
            }
            let (word, rest) = split_word(line);
            match word {
                b"export" => modifiers.export = true,
                b"override" => modifiers.overrides = true,
                b"private" => modifiers.private = true,
                b"undefine" => return Some(Statement::Undefine(rest.to_vec(), modifiers)),
                b"define" => {
                    let definition = parse_assignment(rest).unwrap_or_else(|| Definition {
                        name: rest.into(),
                        op: Op::Recursive,
                        value: Text::default(),
                    });
                    return Some(Statement::Define(definition, modifiers));
                }
                _ => return None,
            }
            line = rest;
        }
    }
}

pub(in crate::make) fn parse_assignment(line: &[u8]) -> Option<Definition> {
    let line = trim_start(line);
    let mut at = 0;
    loop {
        let blanks = line[at..]
            .iter()
            .take_while(|&&byte| is_blank(byte))
            .count();
        let (op, value) = match &line[at + blanks..] {
            [b'=', value @ ..] => (Op::Recursive, value),
            [b':', b'=', value @ ..] | [b':', b':', b'=', value @ ..] => (Op::Simple, value),
            [b'+', b'=', value @ ..] => (Op::Append, value),
            [b'?', b'=', value @ ..] => (Op::Conditional, value),
            [b'!', b'=', value @ ..] => (Op::Shell, value),
            [] | [b':', ..] => return None,
            // A name is one word.
            _ if blanks > 0 => return None,
            [first, ..] => {
                at = if *first == b'$' {
                    skip_reference(line, at)
                } else {
                    at + 1
                };
                continue;
            }
        };
        return Some(Definition {
            name: line[..at].into(),
            op,
            value: Arc::new(trim_start(value).to_vec()),
        });
    }
}
