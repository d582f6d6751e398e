//! The expression between the brackets of an `if`.

use super::words::Word;

/// Two words that are to be equal, or to differ.
#[derive(Debug)]
struct Test {
    left: Word,
    right: Word,
    equal: bool,
}

/// Alternatives (`-o`), each a list of tests that must all hold (`-a`).
#[derive(Debug)]
pub(super) struct Condition(Vec<Vec<Test>>);

impl Condition {
    /// Reads `[ … ]`.
    pub fn parse(words: &[Word]) -> Result<Self, String> {
        let mut rest = match words {
            [open, inner @ .., close] if open.is("[") && close.is("]") => inner,
            _ => return Err("expected [ condition ], with spaces around each bracket".into()),
        };
        let mut alternatives = Vec::new();
        let mut tests = Vec::new();
        loop {
            let (test, after) = Self::test(rest)?;
            tests.push(test);
            let Some((operator, after)) = after.split_first() else {
                alternatives.push(tests);
                return Ok(Self(alternatives));
            };
            if operator.is("-o") {
                alternatives.push(std::mem::take(&mut tests));
            } else if !operator.is("-a") {
                let found = operator.shown();
                return Err(format!("expected =, !=, -a, -o or ] but found \"{found}\""));
            }
            rest = after;
        }
    }

    fn test(mut words: &[Word]) -> Result<(Test, &[Word]), String> {
        let mut negated = false;
        loop {
            let empty = Word::default();
            let (left, right, equal, rest) = match words {
                [left, is, right, rest @ ..] if is.is("=") || is.is("==") || is.is("!=") => {
                    (left, right, !is.is("!="), rest)
                }
                [not, rest @ ..] if not.is("!") => {
                    negated = !negated;
                    words = rest;
                    continue;
                }
                [is, word, rest @ ..] if is.is("-z") || is.is("-n") => {
                    (word, &empty, is.is("-z"), rest)
                }
                [word, rest @ ..] => (word, &empty, false, rest),
                [] => return Err("the condition ends too early".into()),
            };
            let (left, right) = (left.clone(), right.clone());
            return Ok((
                Test {
                    left,
                    right,
                    equal: equal != negated,
                },
                rest,
            ));
        }
    }

    pub fn holds(&self, expand: impl Fn(&Word) -> Result<Vec<u8>, String>) -> Result<bool, String> {
        let mut any = false;
        for tests in &self.0 {
            let mut all = true;
            for test in tests {
                all &= (expand(&test.left)? == expand(&test.right)?) == test.equal;
            }
            any |= all;
        }
        Ok(any)
    }

    /// For a person: what must be so for the condition to come out as `wanted`.
    pub fn describe(&self, wanted: bool) -> String {
        let (or, and) = if wanted {
            (" or ", " and ")
        } else {
            (" and ", " or ")
        };
        let alternative = |tests: &Vec<Test>| {
            let texts = tests.iter().map(|test| {
                let operator = if test.equal == wanted { "=" } else { "!=" };
                let left = test.left.shown();
                format!(
                    "{} {operator} \"{}\"",
                    left.trim_start_matches('$'),
                    test.right.shown()
                )
            });
            group(texts.collect(), and)
        };
        group(self.0.iter().map(alternative).collect(), or)
    }
}

fn group(texts: Vec<String>, operator: &str) -> String {
    let text = texts.join(operator);
    if texts.len() > 1 {
        format!("({text})")
    } else {
        text
    }
}
