//! `ifeq`, `ifneq`, `ifdef`, `ifndef`, `else` and `endif`.

use crate::make::text::{is_blank, is_space, split_word, trim_start};
use crate::make::{Makefile, Result};
use bstr::ByteSlice;

pub(super) enum Test {
    Defined {
        name: Vec<u8>,
        wanted: bool,
    },
    Equal {
        left: Vec<u8>,
        right: Vec<u8>,
        wanted: bool,
        extraneous: bool,
    },
    /// An error, but only if it is reached.
    Invalid,
}

impl Test {
    /// `None` if `keyword` begins no conditional.
    pub fn parse(keyword: &[u8], rest: &[u8]) -> Option<Test> {
        let wanted = !keyword.starts_with(b"ifn");
        match keyword {
            b"ifdef" | b"ifndef" => Some(Test::Defined {
                name: rest.to_vec(),
                wanted,
            }),
            b"ifeq" | b"ifneq" => Some(match operands(rest) {
                Some([left, right, after]) => Test::Equal {
                    left: left.to_vec(),
                    right: right.to_vec(),
                    wanted,
                    extraneous: !trim_start(after).is_empty(),
                },
                None => Test::Invalid,
            }),
            _ => None,
        }
    }
}

/// The two sides of `(a,b)` or `"a" 'b'`, and what follows.
fn operands(text: &[u8]) -> Option<[&[u8]; 3]> {
    let Some(inner) = text.strip_prefix(b"(") else {
        let (left, rest) = quoted(text)?;
        let (right, after) = quoted(trim_start(rest))?;
        return Some([left, right, after]);
    };
    let (left, rest) = split_outside_parentheses(inner, b',')?;
    let (right, after) = split_outside_parentheses(trim_start(rest), b')')?;
    let blanks = left
        .iter()
        .rev()
        .take_while(|&&byte| is_blank(byte))
        .count();
    Some([&left[..left.len() - blanks], right, after])
}

fn quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    match text {
        [quote @ (b'"' | b'\''), rest @ ..] => rest.split_once_str(&[*quote]),
        _ => None,
    }
}

fn split_outside_parentheses(text: &[u8], stop: u8) -> Option<(&[u8], &[u8])> {
    let mut depth = 0isize;
    for (at, &byte) in text.iter().enumerate() {
        if byte == stop && depth <= 0 {
            return Some((&text[..at], &text[at + 1..]));
        }
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
    }
    None
}

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    /// No branch has been taken yet.
    Waiting,
    /// One has, or the whole conditional lies in skipped text.
    Over,
}

/// The open conditionals of one file, and for each whether it has had its plain `else`.
#[derive(Default)]
pub(super) struct Conditionals(Vec<(Branch, bool)>);

impl Conditionals {
    pub fn skipping(&self) -> bool {
        self.0
            .last()
            .is_some_and(|(branch, _)| *branch != Branch::Taken)
    }

    pub fn any_open(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn open(&mut self, makefile: &mut Makefile, test: &Test) -> Result<()> {
        let branch = if self.skipping() {
            Branch::Over
        } else {
            makefile.decide(test)?
        };
        self.0.push((branch, false));
        Ok(())
    }

    pub fn otherwise(&mut self, makefile: &mut Makefile, rest: &[u8]) -> Result<()> {
        let Some((branch, had_else)) = self.0.last_mut() else {
            return Err(makefile.error("extraneous 'else'"));
        };
        if *had_else {
            return Err(makefile.error("only one 'else' per conditional"));
        }
        *had_else = rest.is_empty();
        let (keyword, operands) = split_word(rest);
        let test = Test::parse(keyword, operands);
        if test.is_none() && !rest.is_empty() {
            makefile.warn_extraneous("else");
        }
        *branch = match (*branch, test) {
            (Branch::Waiting, Some(test)) => makefile.decide(&test)?,
            (Branch::Waiting, None) => Branch::Taken,
            _ => Branch::Over,
        };
        Ok(())
    }

    pub fn close(&mut self, makefile: &Makefile, extraneous: bool) -> Result<()> {
        if extraneous {
            makefile.warn_extraneous("endif");
        }
        self.0
            .pop()
            .map(drop)
            .ok_or_else(|| makefile.error("extraneous 'endif'"))
    }
}

impl Makefile {
    fn decide(&mut self, test: &Test) -> Result<Branch> {
        let invalid = |this: &Self| Err(this.error("invalid syntax in conditional"));
        let holds = match test {
            Test::Invalid => return invalid(self),
            Test::Defined { name, wanted } => {
                let text = self.expand(name)?;
                let (name, more) = split_word(&text);
                if !more.is_empty()
                    || !name.is_empty() && text.first().is_some_and(|&b| is_space(b))
                {
                    return invalid(self);
                }
                self.lookup(name)
                    .is_some_and(|variable| !variable.is_empty())
                    == *wanted
            }
            Test::Equal {
                left,
                right,
                wanted,
                extraneous,
            } => {
                let left = self.expand(left)?;
                if *extraneous {
                    self.warn_extraneous(if *wanted { "ifeq" } else { "ifneq" });
                }
                (left == self.expand(right)?) == *wanted
            }
        };
        Ok(if holds {
            Branch::Taken
        } else {
            Branch::Waiting
        })
    }
}
