//! Splits the text of an expression into constants, words and signs.

use super::value::{Radix, Value, digits};

/// The longer first, where one starts another.
const SIGNS: [&str; 26] = [
    "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "<", ">", "!", "&", "|", "^", "~", "+", "-",
    "*", "/", "%", ".", "?", ":", ",", "(", ")",
];

#[derive(Clone)]
pub enum Token<'a> {
    Constant(Value),
    /// A name, a keyword or a sign.
    Word(&'a str),
}

pub fn is_symbol(text: &str) -> bool {
    !text.starts_with(|c: char| c.is_ascii_digit())
        && !text.is_empty()
        && word_length(text) == text.len()
}

fn word_length(text: &str) -> usize {
    text.bytes()
        .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
        .count()
}

pub fn tokens(text: &str) -> Result<Vec<Token<'_>>, String> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let (token, after) = if first == '"' {
            string(&rest[1..])?
        } else if first.is_ascii_digit() {
            number(rest)?
        } else {
            let sign = || {
                SIGNS
                    .iter()
                    .find(|sign| rest.starts_with(**sign))
                    .map(|sign| sign.len())
            };
            let length = Some(word_length(rest))
                .filter(|length| *length > 0)
                .or_else(sign);
            let (word, after) =
                rest.split_at(length.ok_or_else(|| format!("unexpected \"{first}\""))?);
            (Token::Word(word), after)
        };
        tokens.push(token);
        rest = after.trim_start();
    }
    Ok(tokens)
}

fn number(text: &str) -> Result<(Token<'_>, &str), String> {
    let mut end = word_length(text);
    let is_decimal = digits(text).1 != 16;
    for joint in [&['.'][..], &['+', '-']] {
        let may_join = is_decimal && (joint == ['.'] || text[..end].ends_with(['e', 'E']));
        let after = text[end..]
            .strip_prefix(joint)
            .filter(|after| after.starts_with(|c: char| c.is_ascii_digit()));
        end += after
            .filter(|_| may_join)
            .map_or(0, |after| 1 + word_length(after));
    }
    let (written, rest) = text.split_at(end);
    let (digits, base) = digits(written);
    let value = match (u64::from_str_radix(digits, base), base) {
        // A mask may use all 64 bits.
        (Ok(number), 16) => Some(Value::Integer(number as i64, Radix::Hexadecimal)),
        (Ok(number), 8) => Some(Value::Integer(number as i64, Radix::Octal)),
        (Ok(number), _) => i64::try_from(number).ok().map(Value::from),
        (Err(_), _) => written
            .parse()
            .ok()
            .filter(|_| written.contains(['.', 'e', 'E']))
            .map(Value::Real),
    };
    Ok((
        Token::Constant(value.ok_or_else(|| format!("\"{written}\" is not a number"))?),
        rest,
    ))
}

/// `text` starts after the opening quote.
fn string(mut text: &str) -> Result<(Token<'_>, &str), String> {
    let unclosed = || "a string has no closing quote".to_owned();
    let mut content = String::new();
    loop {
        let (plain, rest) = text.split_at(text.find(['"', '\\']).ok_or_else(unclosed)?);
        content.push_str(plain);
        let Some(escape) = rest.strip_prefix('\\') else {
            return Ok((Token::Constant(content.as_str().into()), &rest[1..]));
        };
        let first = escape.chars().next().ok_or_else(unclosed)?;
        let after = &escape[first.len_utf8()..];
        let (meant, rest) = match first {
            '\n' => (' ', after.trim_start()),
            'x' => coded(after, 16)?,
            '0'..='7' => coded(escape, 8)?,
            _ => (
                "abtnvfr"
                    .find(first)
                    .map_or(first, |index| char::from(7 + index as u8)),
                after,
            ),
        };
        content.push(meant);
        text = rest;
    }
}

fn coded(text: &str, base: u32) -> Result<(char, &str), String> {
    let (digits, rest) =
        text.split_at(text.find(|c: char| !c.is_digit(base)).unwrap_or(text.len()));
    let code = u8::from_str_radix(digits, base)
        .map_err(|_| format!("\"{digits}\" is not the code of a character"))?;
    Ok((code.into(), rest))
}
