//! Macros as EPICS writes them: `$(NAME)`, `${NAME}`, `$(NAME=default)` and `$(NAME,INNER=value)`.

use bid_core::graph::text::{Word, cat, lossy};
use rustc_hash::FxHashMap;

const MAX_DEPTH: usize = 100;
/// Bounds the work on one line, which a few macros can otherwise double again and again.
const MAX_WORK: usize = 1 << 20;

pub type Macros = FxHashMap<Word, Word>;

/// A byte of an expanded line.
#[derive(Clone, Copy)]
pub struct Letter {
    pub byte: u8,
    /// It came from a value, so it opens no quote and ends no line.
    pub is_text: bool,
}

/// Splits at the commas that are neither in quotes nor in a reference.
fn split_list(text: &[u8]) -> Vec<&[u8]> {
    let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
    let mut starts_value = false;
    while let Some(&byte) = text.get(at) {
        let rest = &text[at + 1..];
        match byte {
            b'\\' => at += 1,
            // An apostrophe within a value is text, and must not swallow the next definition.
            b'"' | b'\'' if starts_value || byte == b'"' => {
                at += closing(rest, byte).map_or(0, |end| end + 1)
            }
            b'$' => at += shallow_reference(&text[at..]).map_or(0, |inner| inner.len() + 2),
            b',' => parts.push(&text[std::mem::replace(&mut start, at + 1)..at]),
            _ => {}
        }
        starts_value = byte == b'=' || starts_value && byte == b' ';
        at += 1;
    }
    parts.push(&text[start..]);
    parts
}

fn closing(text: &[u8], quote: u8) -> Option<usize> {
    let mut escaped = false;
    text.iter().position(|byte| {
        let is_end = *byte == quote && !escaped;
        escaped = *byte == b'\\' && !escaped;
        is_end
    })
}

/// What stands between the brackets, if `text` starts with a reference.
fn reference(text: &[u8]) -> Option<&[u8]> {
    reference_within(text, usize::MAX)
}

/// The same, if it is not too deep to expand. Else each of many brackets that are never closed
/// would be followed to the end of the text.
fn shallow_reference(text: &[u8]) -> Option<&[u8]> {
    reference_within(text, MAX_DEPTH)
}

fn reference_within(text: &[u8], max_depth: usize) -> Option<&[u8]> {
    let (open, close, rest) = match text {
        [b'$', b'(', rest @ ..] => (b'(', b')', rest),
        [b'$', b'{', rest @ ..] => (b'{', b'}', rest),
        _ => return None,
    };
    let mut depth = 1usize;
    let end = rest.iter().position(|byte| {
        depth = depth + usize::from(*byte == open) - usize::from(*byte == close);
        depth == 0 || depth > max_depth
    })?;
    (depth == 0).then(|| &rest[..end])
}

/// Quotes around a whole value only keep it together. Any others are part of it.
fn unquote(value: &[u8]) -> Word {
    let value = match value {
        [quote @ (b'"' | b'\''), rest @ ..]
            if closing(rest, *quote).is_some_and(|end| end + 1 == rest.len()) =>
        {
            &rest[..rest.len() - 1]
        }
        _ => value,
    };
    let (mut text, mut bytes) = (Vec::new(), value.iter().copied().peekable());
    while let Some(byte) = bytes.next() {
        let escaped = bytes.next_if(|next| byte == b'\\' && b"\"',=\\ ".contains(next));
        text.push(escaped.unwrap_or(byte));
    }
    text
}

/// `NAME=value` at the first `=` outside a reference.
fn split_definition(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        if byte == b'=' {
            return (&text[..at], Some(&text[at + 1..]));
        }
        at += shallow_reference(&text[at..]).map_or(1, |inner| inner.len() + 3);
    }
    (text, None)
}

/// `A=1, B="x, y"`
pub fn parse(text: &[u8]) -> Macros {
    let definitions = split_list(text).into_iter().filter_map(|part| {
        let (name, value) = split_definition(part);
        Some((name.trim_ascii().to_vec(), unquote(value?.trim_ascii())))
    });
    definitions.collect()
}

pub struct Expander<'a> {
    locals: &'a Macros,
    environment: &'a Macros,
    /// The definitions within references, innermost last.
    inner: Vec<(Word, Word)>,
    /// The macros whose values are being expanded.
    open: Vec<Word>,
    work: usize,
}

impl<'a> Expander<'a> {
    pub fn new(locals: &'a Macros, environment: &'a Macros) -> Expander<'a> {
        Expander {
            locals,
            environment,
            inner: Vec::new(),
            open: Vec::new(),
            work: 0,
        }
    }

    /// A reference that nothing defines stays, for the IOC to expand.
    pub fn line(&mut self, text: &[u8]) -> Result<Vec<Letter>, String> {
        let mut letters = Vec::new();
        self.expand(text, false, 0, &mut letters).map(|()| letters)
    }

    fn expand(
        &mut self,
        text: &[u8],
        is_text: bool,
        depth: usize,
        out: &mut Vec<Letter>,
    ) -> Result<(), String> {
        if depth > MAX_DEPTH {
            return Err(format!("macros nest more than {MAX_DEPTH} deep"));
        }
        let (mut rest, mut quote) = (text, None);
        while let Some((&byte, after)) = rest.split_first() {
            // Looking for a reference's end can take the rest of the text.
            self.work += if byte == b'$' { 1 + rest.len() / 64 } else { 1 };
            if self.work > MAX_WORK {
                return Err("the line's macros expand to more than a megabyte".to_owned());
            }
            if let Some(inner) = reference(rest).filter(|_| quote != Some(b'\'')) {
                let (whole, after) = rest.split_at(inner.len() + 3);
                if !self.refer(inner, depth + 1, out)? {
                    out.extend(whole.iter().map(|&byte| Letter {
                        byte,
                        is_text: false,
                    }));
                }
                rest = after;
                continue;
            }
            let taken = match (byte, after.first()) {
                (b'\\', Some(b'$')) if is_text => 1..2,
                (b'\\', Some(_)) if !is_text => 0..2,
                (b'"' | b'\'', _) if !is_text && quote.is_none_or(|open| open == byte) => {
                    quote = quote.xor(Some(byte));
                    0..1
                }
                _ => 0..1,
            };
            out.extend(
                rest[taken.clone()]
                    .iter()
                    .map(|&byte| Letter { byte, is_text }),
            );
            rest = &rest[taken.end..];
        }
        Ok(())
    }

    fn text(&mut self, text: &[u8], depth: usize) -> Result<Word, String> {
        let mut letters = Vec::new();
        self.expand(text, true, depth, &mut letters)?;
        Ok(letters.iter().map(|letter| letter.byte).collect())
    }

    /// Returns whether the macro has a value or a default.
    fn refer(&mut self, inner: &[u8], depth: usize, out: &mut Vec<Letter>) -> Result<bool, String> {
        let parts = split_list(inner);
        let (name, default) = split_definition(parts.first().copied().unwrap_or_default());
        let (name, outer) = (self.text(name, depth)?, self.inner.len());
        for (name, value) in parts.iter().skip(1).map(|part| split_definition(part)) {
            let value = self.text(&unquote(value.unwrap_or_default()), depth)?;
            self.inner.push((name.trim_ascii().to_vec(), value));
        }
        // A macro that names itself, as in `P=$(P):x`, means the one that it hides.
        let hidden = self.open.iter().filter(|open| **open == name).count();
        let scoped = self
            .inner
            .iter()
            .rev()
            .filter(|it| it.0 == name)
            .map(|it| &it.1);
        let mut values = scoped
            .chain(self.locals.get(&name))
            .chain(self.environment.get(&name));
        let is_found = match (values.nth(hidden).cloned(), default) {
            (Some(value), _) => {
                self.open.push(name);
                self.expand(&value, true, depth, out)?;
                self.open.pop();
                true
            }
            (None, Some(default)) => self
                .expand(&unquote(default), true, depth, out)
                .map(|()| true)?,
            (None, None)
                if self.open.len() > 1 && hidden > 0 && self.open.last() != Some(&name) =>
            {
                let chain = cat![self.open.join(&b", "[..]), ", ", name];
                return Err(format!(
                    "macros refer to each other in a circle: {}",
                    lossy(&chain)
                ));
            }
            (None, None) => false,
        };
        self.inner.truncate(outer);
        Ok(is_found)
    }
}
