//! What an editor shows: menus, comments and questions, and the answers that each one takes.

use bstr::ByteSlice;

use super::Error;
use super::text::readable;

/// A line of a menu, as the present answers make it.
#[derive(Clone, Debug)]
pub struct Item {
    /// Grows through the definition, and stays the same whatever the answers.
    pub id: usize,
    /// The id of the menu that holds it; `None` at the top.
    pub menu: Option<usize>,
    pub prompt: String,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Menu,
    Comment,
    Text,
    Question(Question),
}

impl Item {
    pub fn question(&self) -> Option<&Question> {
        match &self.shape {
            Shape::Question(question) => Some(question),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Question {
    /// For a choice, its first member, under which the help file describes it.
    pub symbol: String,
    pub kind: Kind,
    /// For a choice, the chosen member's symbol.
    pub value: Vec<u8>,
    /// Nobody has answered it yet.
    pub new: bool,
    /// Why the value cannot be saved: it is missing, or of the wrong kind.
    pub problem: Option<Error>,
}

impl Question {
    /// The value for a person; for a choice, the chosen member's prompt.
    pub fn shown(&self) -> String {
        match self
            .kind
            .members()
            .iter()
            .find(|member| member.symbol.as_bytes() == self.value)
        {
            Some(member) => member.prompt.clone(),
            None => readable(&self.value),
        }
    }
}

/// An option of the definition, whether or not the present answers lead to it.
#[derive(Clone, Debug)]
pub struct Declared {
    /// The id that its [`Item`] has whenever it is asked.
    pub id: usize,
    pub symbol: String,
    pub prompt: String,
}

/// One of a choice's alternatives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub prompt: String,
    pub symbol: String,
}

/// The answers that a question takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `y` or `n`.
    Bool,
    /// `y`, `m` or `n`.
    Tristate,
    /// `m` or `n`: a tristate that depends on a module.
    Module,
    Int {
        min: Option<i128>,
        max: Option<i128>,
    },
    Hex,
    String,
    Choice(Vec<Member>),
}

impl Kind {
    /// The letters that answer it, if letters do.
    pub fn letters(&self) -> &'static [&'static str] {
        match self {
            Kind::Bool => &["y", "n"],
            Kind::Tristate => &["y", "m", "n"],
            Kind::Module => &["m", "n"],
            _ => &[],
        }
    }

    /// A choice's alternatives; none for any other kind.
    pub fn members(&self) -> &[Member] {
        match self {
            Kind::Choice(members) => members,
            _ => &[],
        }
    }

    /// The answers in words.
    pub fn expected(&self) -> String {
        match self {
            Kind::Bool => "y or n".into(),
            Kind::Tristate => "y, m or n".into(),
            Kind::Module => "m or n".into(),
            Kind::Int {
                min: Some(min),
                max: Some(max),
            } => {
                format!("a decimal number from {min} to {max}")
            }
            Kind::Int { min: Some(min), .. } => format!("a decimal number of at least {min}"),
            Kind::Int { .. } => "a decimal number".into(),
            Kind::Hex => "a hexadecimal number".into(),
            Kind::String => "one line of text without ' or \\".into(),
            Kind::Choice(members) => {
                let prompts: Vec<_> = members.iter().map(|m| m.prompt.as_str()).collect();
                format!("one of {}", prompts.join(", "))
            }
        }
    }

    /// A value from a file in the form that is written, if it is of this kind.
    pub(super) fn accept(&self, value: &[u8]) -> Option<Vec<u8>> {
        let accepted = match self {
            Kind::Bool | Kind::Tristate | Kind::Module => letter(value)
                .filter(|letter| self.letters().contains(letter))?
                .as_bytes(),
            Kind::Int { min, max } => {
                let number = decimal(value)?;
                let fits =
                    min.is_none_or(|min| min <= number) && max.is_none_or(|max| number <= max);
                fits.then_some(value)?
            }
            Kind::Hex => {
                let digits = hex_digits(value);
                (!digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit))
                    .then_some(digits)?
            }
            Kind::String => {
                // The original lets backslashes through to C. A last one would swallow the
                // closing quote there, and the next line in make.
                let backslashes = value
                    .iter()
                    .rev()
                    .take_while(|&&byte| byte == b'\\')
                    .count();
                (value.find_byteset(b"'\n\r\0").is_none() && backslashes % 2 == 0)
                    .then_some(value)?
            }
            Kind::Choice(members) => abbreviated(members, &readable(value))?.symbol.as_bytes(),
        };
        Some(accepted.to_vec())
    }

    /// As [`Kind::accept`], for a value that a person gives now.
    pub(super) fn accept_typed(&self, symbol: &str, value: &[u8]) -> Result<Vec<u8>, String> {
        let accepted = match self {
            Kind::String if value.contains(&b'\\') => None,
            Kind::String => self.accept(value),
            _ => self.accept(value.trim_ascii()),
        };
        accepted.ok_or_else(|| self.refusal(symbol, value))
    }

    pub(super) fn refusal(&self, symbol: &str, value: &[u8]) -> String {
        let subject = if self.members().is_empty() {
            symbol
        } else {
            "the choice"
        };
        format!(
            "{subject} takes {}, not \"{}\"",
            self.expected(),
            readable(value)
        )
    }
}

pub(super) fn letter(value: &[u8]) -> Option<&'static str> {
    match value.to_ascii_lowercase().as_slice() {
        b"y" | b"yes" => Some("y"),
        b"m" => Some("m"),
        b"n" | b"no" => Some("n"),
        _ => None,
    }
}

pub(super) fn decimal(value: &[u8]) -> Option<i128> {
    value.to_str().ok()?.parse().ok()
}

pub(super) fn hex_digits(value: &[u8]) -> &[u8] {
    match value {
        [b'0', b'x' | b'X', digits @ ..] => digits,
        digits => digits,
    }
}

/// The member that `name` means: by its symbol, its prompt, or a start that no other prompt has.
/// A prompt such as `586/K5` answers to each of its parts.
fn abbreviated<'a>(members: &'a [Member], name: &str) -> Option<&'a Member> {
    let lower = name.to_lowercase();
    let matching = |fits: fn(&str, &str) -> bool| {
        let lower = &lower;
        members.iter().filter(move |member| {
            let prompt = member.prompt.to_lowercase();
            fits(&prompt, lower) || prompt.split('/').any(|part| fits(part, lower))
        })
    };
    let exact = members.iter().find(|member| member.symbol == name);
    exact
        .or_else(|| matching(|prompt, name| prompt == name).next())
        .or_else(|| {
            let mut starts = matching(|prompt, name| prompt.starts_with(name));
            starts.next().filter(|_| starts.next().is_none())
        })
}
