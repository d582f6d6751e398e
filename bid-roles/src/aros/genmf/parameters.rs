//! A macro's parameters: how `%define` declares them, and how a call gives them values.

use crate::aros::text::{hint, split_while};
use bstr::ByteSlice;
use std::borrow::Cow;

#[derive(Debug, Default)]
pub struct Parameter {
    pub name: Vec<u8>,
    pub default: Vec<u8>,
    /// `/A`
    pub required: bool,
    /// `/M`
    pub takes_rest: bool,
}

pub type Value<'a> = Cow<'a, [u8]>;

/// The name of a macro or parameter at the start of `text`, and what follows it.
pub fn name(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let split = || split_while(text, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
    text.first()?.is_ascii_alphanumeric().then(split)
}

/// Whether a word ends where `rest` starts.
pub fn ends_word(rest: &[u8]) -> bool {
    rest.first().is_none_or(u8::is_ascii_whitespace)
}

/// `name=` at the start of `text`, and what follows it.
fn label(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, rest) = name(text)?;
    Some((name, rest.strip_prefix(b"=")?))
}

fn quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    text.strip_prefix(b"\"")?.split_once_str("\"")
}

/// The value at the start of `text`, without its quotes, and what follows it.
fn value(text: &[u8]) -> Result<(&[u8], &[u8]), String> {
    if text.starts_with(b"\"") {
        return quoted(text).ok_or_else(|| format!("no closing quote in {}", shown(text)));
    }
    let (value, rest) = split_while(text, |byte| !byte.is_ascii_whitespace() && byte != b'"');
    if !ends_word(rest) {
        return Err(format!(
            "quotes must enclose a whole value: {}",
            shown(text)
        ));
    }
    Ok((value, rest))
}

fn shown(text: &[u8]) -> String {
    text.trim_ascii().chars().take(60).collect()
}

impl Parameter {
    /// Notes the switches at the end of `text`, and returns what comes before them.
    fn take_switches<'a>(&mut self, mut text: &'a [u8]) -> &'a [u8] {
        while let [start @ .., b'/' | b'\\', switch @ (b'A' | b'M')] = text {
            self.required |= *switch == b'A';
            self.takes_rest |= *switch == b'M';
            text = start;
        }
        text
    }

    /// Reads what follows `name=`, and returns the rest of the line.
    fn take_default<'a>(&mut self, text: &'a [u8]) -> Result<&'a [u8], String> {
        let (default, rest) = value(text)?;
        if !text.starts_with(b"\"") {
            self.default = self.take_switches(default).to_vec();
            return Ok(rest);
        }
        self.default = default.to_vec();
        let (switches, rest) = split_while(rest, |byte| !byte.is_ascii_whitespace());
        match self.take_switches(switches) {
            [] => Ok(rest),
            other => Err(format!("expected /A or /M, found {}", shown(other))),
        }
    }
}

/// Reads what follows the macro's name in a `%define` line.
pub fn declare(text: &[u8]) -> Result<Vec<Parameter>, String> {
    let mut parameters: Vec<Parameter> = Vec::new();
    let mut text = text.trim_ascii();
    while !text.is_empty() {
        let wrong = || format!("expected name=default, found {}", shown(text));
        let (name, rest) = name(text).ok_or_else(wrong)?;
        let mut parameter = Parameter {
            name: name.to_vec(),
            ..Parameter::default()
        };
        let rest = match rest.strip_prefix(b"=") {
            Some(default) => parameter.take_default(default)?,
            None if ends_word(rest) => rest,
            None => return Err(wrong()),
        };
        match parameters.iter_mut().find(|known| known.name == name) {
            Some(known) => *known = parameter,
            None => parameters.push(parameter),
        }
        text = rest.trim_ascii_start();
    }
    if parameters.iter().filter(|each| each.takes_rest).count() > 1 {
        return Err("only one argument can have /M".into());
    }
    Ok(parameters)
}

/// The value that a call gives each parameter, if it gives one.
pub fn bind<'a>(
    parameters: &[Parameter],
    call: &'a [u8],
) -> Result<Vec<Option<Value<'a>>>, String> {
    let mut values = vec![None; parameters.len()];
    let mut given_by_place = Vec::new();
    let mut text = call.trim_ascii();
    while !text.is_empty() {
        let (index, start) = match label(text) {
            Some((name, rest)) => (find(parameters, name)?, rest),
            None => {
                let free = values.iter().position(Option::is_none);
                (free.ok_or_else(|| surplus(text))?, text)
            }
        };
        if given_by_place.contains(&index) {
            let name = parameters[index].name.as_bstr();
            return Err(format!("\"{name}\" already has a value without a name"));
        }
        if start.len() == text.len() {
            given_by_place.push(index);
        }
        if parameters[index].takes_rest {
            values[index] = Some(rest_of_line(start));
            break;
        }
        let (value, rest) = value(start)?;
        values[index] = Some(value.into());
        text = rest.trim_ascii_start();
    }
    let mut pairs = parameters.iter().zip(&values);
    match pairs.find(|(parameter, value)| parameter.required && value.is_none()) {
        Some((missing, _)) => Err(format!(
            "the required argument \"{}\" is missing",
            missing.name.as_bstr()
        )),
        None => Ok(values),
    }
}

fn surplus(text: &[u8]) -> String {
    format!("no argument is left for the value {}", shown(text))
}

fn find(parameters: &[Parameter], name: &[u8]) -> Result<usize, String> {
    let names = || parameters.iter().map(|parameter| &parameter.name[..]);
    names().position(|known| known == name).ok_or_else(|| {
        let hint = hint(name, names());
        format!("unknown argument \"{}\"{hint}", name.as_bstr())
    })
}

/// All the words of `text`, without the quotes that enclose any of them.
fn rest_of_line(mut text: &[u8]) -> Value<'_> {
    if !text.contains(&b'"') {
        return text.into();
    }
    let mut value = Vec::new();
    while !text.is_empty() {
        let enclosed = quoted(text).filter(|(_, rest)| ends_word(rest));
        let (word, rest) =
            enclosed.unwrap_or_else(|| split_while(text, |byte| !byte.is_ascii_whitespace()));
        value.extend_from_slice(word);
        value.push(b' ');
        text = rest.trim_ascii_start();
    }
    value.into()
}
