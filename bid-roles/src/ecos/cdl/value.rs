//! The values of CDL. Each is text, and is also a number if it reads as one.

use std::fmt;
use std::rc::Rc;

/// How an integer was written. A result keeps that of its operands, as the headers show.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Radix {
    Decimal,
    Hexadecimal,
    Octal,
}

#[derive(Clone, Debug)]
pub enum Value {
    Integer(i64, Radix),
    Real(f64),
    Text(Rc<str>),
}

impl From<i64> for Value {
    fn from(number: i64) -> Value {
        Value::Integer(number, Radix::Decimal)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        i64::from(truth).into()
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::Text(text.into())
    }
}

/// The digits of a number without a sign, and their base.
pub fn digits(text: &str) -> (&str, u32) {
    match text.as_bytes() {
        [b'0', b'x' | b'X', _, ..] => (&text[2..], 16),
        [b'0', b'0'..=b'7', ..] => (&text[1..], 8),
        _ => (text, 10),
    }
}

/// The words that a savefile or an expression may use for a truth value.
pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "1" | "true" | "True" | "TRUE" => Some(true),
        "0" | "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

impl Value {
    /// Empty text counts as 0, which packages rely on when they compare with an inactive option.
    pub fn integer(&self) -> Option<i64> {
        match self {
            Value::Integer(number, _) => Some(*number),
            Value::Real(number) => Some(*number as i64).filter(|whole| *whole as f64 == *number),
            Value::Text(text) => {
                let text = text.trim_ascii_start();
                let text = text.strip_prefix('+').unwrap_or(text);
                let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
                let (digits, base) = digits(text);
                digits.chars().try_fold(0_i64, |sum, digit| {
                    sum.checked_mul(base.into())?
                        .checked_add(sign * i64::from(digit.to_digit(base)?))
                })
            }
        }
    }

    pub fn real(&self) -> Option<f64> {
        match self {
            Value::Real(number) => Some(*number),
            Value::Integer(number, _) => Some(*number as f64),
            Value::Text(text) => self
                .integer()
                .map(|number| number as f64)
                .or_else(|| text.trim_ascii_start().parse().ok()),
        }
    }

    pub fn radix(&self) -> Radix {
        match self {
            Value::Integer(_, radix) => *radix,
            _ => Radix::Decimal,
        }
    }

    /// As an operand of `!`, `&&` or `?:`, and as the default of an option that can be disabled.
    pub fn is_true(&self) -> bool {
        match self {
            Value::Text(text) => boolean(text).unwrap_or(!text.is_empty()),
            number => number.satisfies(),
        }
    }

    /// As the result of `requires` or `active_if`.
    pub fn satisfies(&self) -> bool {
        self.real() != Some(0.0)
    }

    /// `==`
    pub fn equals(&self, other: &Value) -> bool {
        if let (Some(a), Some(b)) = (self.integer(), other.integer()) {
            return a == b;
        }
        match (self.real(), other.real(), self, other) {
            (Some(a), Some(b), ..) if !a.is_nan() => a == b,
            (_, _, Value::Text(a), Value::Text(b)) => a == b,
            _ => self.to_string() == other.to_string(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Text(text) => f.write_str(text),
            Value::Integer(0, Radix::Hexadecimal) => f.write_str("0x0"),
            Value::Integer(number @ 0..=0xffff_ffff, Radix::Hexadecimal) => {
                write!(f, "0x{number:08X}")
            }
            Value::Integer(number, Radix::Hexadecimal) => write!(f, "0x{number:016X}"),
            Value::Integer(number @ 1.., Radix::Octal) => write!(f, "0{number:o}"),
            Value::Integer(number, _) => write!(f, "{number}"),
            Value::Real(number) => write_real(f, *number),
        }
    }
}

/// As C's `%.15G`.
fn write_real(f: &mut fmt::Formatter, number: f64) -> fmt::Result {
    let scientific = format!("{number:.14e}");
    let Some((mantissa, Ok(exponent))) = scientific
        .split_once('e')
        .map(|(m, e)| (m, e.parse::<i32>()))
    else {
        return f.write_str(&scientific.to_uppercase());
    };
    if (-4..15).contains(&exponent) {
        write!(f, "{}", scientific.parse().unwrap_or(number))
    } else {
        write!(
            f,
            "{}E{exponent:+03}",
            mantissa.trim_end_matches('0').trim_end_matches('.')
        )
    }
}
