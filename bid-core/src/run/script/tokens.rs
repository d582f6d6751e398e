//! Splits a line into words and operators, if it has no other shell syntax than those.

#[derive(PartialEq)]
pub enum Token {
    Word(Word),
    Semicolon,
    And,
    Or,
}

#[derive(Default, PartialEq)]
pub struct Word(pub Vec<Part>);

#[derive(PartialEq)]
pub struct Part {
    pub text: Vec<u8>,
    /// The text is the name of a variable.
    pub is_variable: bool,
    pub is_quoted: bool,
}

impl Word {
    /// The text of a word with no quotes and no variables. Only such a one can be a keyword.
    pub fn bare(&self) -> Option<&[u8]> {
        self.bare_start().filter(|_| self.0.len() == 1)
    }

    /// The variable that it would set at the start of a command.
    pub fn assigns(&self) -> Option<&[u8]> {
        let text = self.bare_start()?;
        let name = &text[..text.iter().position(|byte| *byte == b'=')?];
        is_name(name).then_some(name)
    }

    fn bare_start(&self) -> Option<&[u8]> {
        let part = self.0.first()?;
        (!part.is_variable && !part.is_quoted).then_some(&part.text)
    }

    fn push(&mut self, text: &[u8], is_quoted: bool) {
        match self.0.last_mut() {
            Some(last) if !last.is_variable && last.is_quoted == is_quoted => {
                last.text.extend(text);
            }
            _ => self.0.push(Part {
                text: text.to_vec(),
                is_variable: false,
                is_quoted,
            }),
        }
    }

    /// Reads what follows a `$`, and gives the rest.
    fn push_variable<'a>(&mut self, text: &'a [u8], is_quoted: bool) -> Option<&'a [u8]> {
        let is_braced = text.starts_with(b"{");
        let text = &text[usize::from(is_braced)..];
        let length = match text {
            [b'?', ..] => 1,
            _ => text.iter().take_while(|byte| is_in_name(byte)).count(),
        };
        let (name, rest) = text.split_at(length);
        // The name would go on in the next line.
        if !is_name(name) && name != b"?" || rest.starts_with(b"\\\n") {
            return None;
        }
        self.0.push(Part {
            text: name.to_vec(),
            is_variable: true,
            is_quoted,
        });
        rest.strip_prefix(if is_braced { &b"}"[..] } else { b"" })
    }

    /// Reads what follows a `"`, and gives the rest.
    fn push_double_quoted<'a>(&mut self, mut rest: &'a [u8]) -> Option<&'a [u8]> {
        self.push(b"", true);
        loop {
            rest = match rest {
                [] | [b'`', ..] => return None,
                [b'"', rest @ ..] => return Some(rest),
                [b'$', rest @ ..] => self.push_variable(rest, true)?,
                [b'\\', b'\n', rest @ ..] => rest,
                [b'\\', byte @ (b'"' | b'\\' | b'$' | b'`'), rest @ ..] | [byte, rest @ ..] => {
                    self.push(&[*byte], true);
                    rest
                }
            };
        }
    }

    /// Whether a shell might take it for a pattern. A lone bracket is none.
    fn has_bracket(&self) -> bool {
        let opens = |part: &Part| !part.is_quoted && part.text.contains(&b'[');
        self.0.iter().any(opens) && self.bare() != Some(b"[")
    }
}

fn is_in_name(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

pub fn is_name(text: &[u8]) -> bool {
    text.first().is_some_and(|first| !first.is_ascii_digit()) && text.iter().all(is_in_name)
}

pub fn split(mut rest: &[u8]) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    while !rest.is_empty() {
        let token;
        (token, rest) = match rest {
            [b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..] => (None, rest),
            [b';', rest @ ..] => (Some(Token::Semicolon), rest),
            [b'&', b'&', rest @ ..] => (Some(Token::And), rest),
            [b'|', b'|', rest @ ..] => (Some(Token::Or), rest),
            [b'#' | b'&' | b'|', ..] => return None,
            _ => word(rest).map(|(word, rest)| (Some(Token::Word(word)), rest))?,
        };
        tokens.extend(token);
    }
    Some(tokens)
}

fn word(mut rest: &[u8]) -> Option<(Word, &[u8])> {
    let mut word = Word::default();
    loop {
        rest = match rest {
            [] | [b' ' | b'\t' | b';' | b'&' | b'|', ..] => {
                return (!word.has_bracket()).then_some((word, rest));
            }
            [byte, ..] if b"\n<>(){}`*?~".contains(byte) => return None,
            [b'\\'] => return None,
            [b'\\', b'\n', rest @ ..] => rest,
            [b'\\', byte, rest @ ..] => {
                word.push(&[*byte], true);
                rest
            }
            [b'\'', rest @ ..] => {
                let end = rest.iter().position(|byte| *byte == b'\'')?;
                word.push(&rest[..end], true);
                &rest[end + 1..]
            }
            [b'"', rest @ ..] => word.push_double_quoted(rest)?,
            [b'$', rest @ ..] => word.push_variable(rest, false)?,
            [byte, rest @ ..] => {
                word.push(&[*byte], false);
                rest
            }
        };
    }
}
