//! The value of a script's local variable: text, in which integer expressions become their results.

use std::cell::Cell;

use bid_core::graph::text::Word;

use super::macros::Letter;

const MAX_DEPTH: usize = 100;
/// A long expression that fails at its end is tried again from each of its operands.
const MAX_OPERANDS: usize = 1 << 20;
const MAX_WIDTH: usize = 4096;

type Operation = fn(i64, i64) -> i64;

/// Spelling, binding strength and meaning. A longer spelling comes before its own start.
const OPERATORS: [(&str, u8, Operation); 21] = [
    ("**", 10, |a, b| {
        u32::try_from(b).map_or(0, |b| a.wrapping_pow(b))
    }),
    ("*", 9, i64::wrapping_mul),
    ("/", 9, |a, b| a.checked_div(b).unwrap_or(0)),
    ("%", 9, |a, b| a.checked_rem(b).unwrap_or(0)),
    ("+", 8, i64::wrapping_add),
    ("-", 8, i64::wrapping_sub),
    ("<<", 7, |a, b| a.wrapping_shl(b as u32)),
    (">>>", 7, |a, b| (a as u64).wrapping_shr(b as u32) as i64),
    (">>", 7, |a, b| a.wrapping_shr(b as u32)),
    ("<=>", 6, |a, b| a.cmp(&b) as i64),
    ("<=", 6, |a, b| (a <= b).into()),
    (">=", 6, |a, b| (a >= b).into()),
    ("<", 6, |a, b| (a < b).into()),
    (">", 6, |a, b| (a > b).into()),
    ("==", 5, |a, b| (a == b).into()),
    ("!=", 5, |a, b| (a != b).into()),
    ("&&", 4, |a, b| (a != 0 && b != 0).into()),
    ("||", 4, |a, b| (a != 0 || b != 0).into()),
    ("&", 3, |a, b| a & b),
    ("^", 2, |a, b| a ^ b),
    ("|", 1, |a, b| a | b),
];

/// A result, and the text after it.
type Parsed<'a, T> = Option<(T, &'a [u8])>;

/// How deep an expression stands, and how many operands the whole value has had read.
#[derive(Clone, Copy)]
struct Effort<'a> {
    depth: usize,
    operands: &'a Cell<usize>,
}

impl Effort<'_> {
    fn deeper(self) -> Self {
        Effort {
            depth: self.depth + 1,
            ..self
        }
    }

    fn allows_operand(self) -> bool {
        self.operands.set(self.operands.get() + 1);
        self.depth < MAX_DEPTH && self.operands.get() <= MAX_OPERANDS
    }
}

fn after<'a>(text: &'a [u8], token: &str) -> Option<&'a [u8]> {
    text.trim_ascii_start().strip_prefix(token.as_bytes())
}

fn number(text: &[u8]) -> Parsed<'_, i64> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
    let (word, rest) = text.split_at(text.iter().take_while(is_part).count());
    let (digits, radix) = match word {
        [b'0', b'x' | b'X', digits @ ..] => (digits, 16),
        [b'0', ..] => (word, 8),
        _ => (word, 10),
    };
    Some((
        u64::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()? as i64,
        rest,
    ))
}

fn value<'a>(text: &'a [u8], effort: Effort) -> Parsed<'a, i64> {
    let text = text.trim_ascii_start();
    let (first, rest) = text.split_first().filter(|_| effort.allows_operand())?;
    let sign: fn(i64) -> i64 = match first {
        b'+' => |a| a,
        b'-' => i64::wrapping_neg,
        b'~' => |a| !a,
        b'!' => |a| (a == 0).into(),
        b'(' => {
            let (inner, rest) = expression(rest, effort.deeper())?;
            return Some((inner, after(rest, ")")?));
        }
        _ => return number(text),
    };
    value(rest, effort.deeper()).map(|(inner, rest)| (sign(inner), rest))
}

/// Operands joined by operators that bind more strongly than `floor`.
fn chain<'a>(text: &'a [u8], floor: u8, effort: Effort) -> Parsed<'a, i64> {
    let (mut left, mut rest) = value(text, effort)?;
    loop {
        let next = OPERATORS
            .iter()
            .find_map(|it| Some((it.1, it.2, after(rest, it.0)?)));
        let Some((strength, operation, operand)) = next.filter(|it| it.0 > floor) else {
            return Some((left, rest));
        };
        let (right, tail) = chain(operand, strength, effort.deeper())?;
        (left, rest) = (operation(left, right), tail);
    }
}

fn expression<'a>(text: &'a [u8], effort: Effort) -> Parsed<'a, i64> {
    let (condition, rest) = chain(text, 0, effort)?;
    let choose = |yes, no| if condition != 0 { yes } else { no };
    if let Some(rest) = after(rest, "?:") {
        return expression(rest, effort.deeper()).map(|(no, rest)| (choose(condition, no), rest));
    }
    let Some(rest) = after(rest, "?") else {
        return Some((condition, rest));
    };
    let (yes, rest) = expression(rest, effort.deeper()).unwrap_or((1, rest));
    let (no, rest) = match after(rest, ":") {
        Some(rest) => expression(rest, effort.deeper())?,
        None => (0, rest),
    };
    Some((choose(yes, no), rest))
}

/// A number before a colon, as in `010:ai`, is part of a name.
fn whole_expression<'a>(text: &'a [u8], effort: Effort) -> Parsed<'a, i64> {
    expression(text, effort).filter(|(_, rest)| after(rest, ":").is_none())
}

/// `%04x` and an expression, as `printf` would write it.
fn formatted<'a>(text: &'a [u8], effort: Effort) -> Parsed<'a, Word> {
    let text = text.strip_prefix(b"%")?;
    let (flags, text) = text.split_at(text.iter().take_while(|it| b"+-#0 ".contains(it)).count());
    let (width, text) = text.split_at(text.iter().take_while(|it| it.is_ascii_digit()).count());
    let width = width.iter().fold(0, |sum, digit| {
        (sum * 10 + usize::from(digit - b'0')).min(MAX_WIDTH)
    });
    let (&kind, text) = text
        .split_first()
        .filter(|(kind, _)| b"diouxXc".contains(kind))?;
    let (number, rest) = whole_expression(text, effort)?;
    let has = |flag: u8| flags.contains(&flag);
    let marked = |mark| if has(b'#') && number != 0 { mark } else { "" };
    let (sign, digits) = match kind {
        b'c' => ("", vec![number as u8]),
        b'u' => ("", (number as u64).to_string().into()),
        b'o' => (marked("0"), format!("{number:o}").into()),
        b'x' => (marked("0x"), format!("{number:x}").into()),
        b'X' => (marked("0X"), format!("{number:X}").into()),
        _ => {
            let signs = [(number < 0, "-"), (has(b'+'), "+"), (has(b' '), " ")];
            let sign = signs.iter().find(|it| it.0).map_or("", |it| it.1);
            (sign, number.unsigned_abs().to_string().into())
        }
    };
    let fill = |byte| vec![byte; width.saturating_sub(sign.len() + digits.len())];
    let parts = match (has(b'-'), has(b'0') && kind != b'c') {
        (true, _) => [sign.into(), digits.clone(), fill(b' ')],
        (_, true) => [sign.into(), fill(b'0'), digits.clone()],
        _ => [fill(b' '), sign.into(), digits.clone()],
    };
    Some((parts.concat(), rest))
}

fn computed<'a>(text: &'a [u8], effort: Effort) -> Parsed<'a, Word> {
    let in_brackets = || {
        let (result, rest) = formatted(text.strip_prefix(b"(")?, effort)?;
        Some((result, after(rest, ")")?))
    };
    let plain =
        || whole_expression(text, effort).map(|(number, rest)| (number.to_string().into(), rest));
    formatted(text, effort).or_else(in_brackets).or_else(plain)
}

pub fn evaluate(letters: &[Letter]) -> Result<Word, String> {
    let operands = &Cell::new(0);
    let effort = Effort { depth: 0, operands };
    let bytes: Word = letters.iter().map(|letter| letter.byte).collect();
    let is_quote = |letter: &Letter| !letter.is_text && b"\"'".contains(&letter.byte);
    let (mut out, mut at, mut quote, mut in_word) = (Vec::new(), 0, None, false);
    while let Some(letter) = letters.get(at) {
        let Letter { byte, is_text } = *letter;
        let may_start =
            quote.is_none() && !byte.is_ascii_whitespace() && (!in_word || b"%(".contains(&byte));
        if let Some((result, rest)) = may_start.then(|| computed(&bytes[at..], effort)).flatten() {
            out.extend(result);
            (at, in_word) = (bytes.len() - rest.len(), false);
            continue;
        }
        at += 1;
        in_word = !byte.is_ascii_whitespace() && byte != b',';
        if byte == b'\\' && !is_text && letters.get(at).is_some_and(is_quote) {
            out.push(bytes[at]);
            at += 1;
        } else if is_quote(letter) && quote.is_none_or(|open| open == byte) {
            (quote, in_word) = (quote.xor(Some(byte)), false);
        } else {
            out.push(byte);
        }
    }
    if operands.get() > MAX_OPERANDS {
        return Err(
            "the value takes more than a million steps to compute; put its text in quotes"
                .to_owned(),
        );
    }
    Ok(out)
}
