//! What an expression is worth.

use std::cmp::Ordering;

use super::expression::{
    Arithmetic, Binary, Comparison, Expression, Logic, Name, Query, Span, Unary,
};
use super::value::{Radix, Value};
use crate::ecos::version;

/// Stops defaults that feed on each other before they fill the memory.
const MAX_TEXT: usize = 1 << 20;

/// The options that an expression can ask about.
pub trait Options {
    fn ask(&self, query: Query, name: Name) -> Value;
    /// The name of a loaded option.
    fn find(&self, text: &str) -> Option<Name>;
}

/// A value, or why there is none.
pub type Evaluated<T = Value> = Result<T, String>;

impl Logic {
    pub fn apply(self, left: bool, right: bool) -> bool {
        match self {
            Logic::And => left && right,
            Logic::Or => left || right,
            Logic::Implies => !left || right,
            Logic::Xor => left != right,
            Logic::Eqv => left == right,
        }
    }
}

impl Expression {
    pub fn evaluate(&self, options: &dyn Options) -> Evaluated {
        match self {
            Expression::Constant(value) => Ok(value.clone()),
            Expression::Query(query, name) => Ok(options.ask(*query, *name)),
            Expression::Unary(operator, operand) => {
                unary(*operator, operand.evaluate(options)?, options)
            }
            Expression::Choice(operands) => {
                let [condition, then, otherwise] = &**operands;
                if condition.evaluate(options)?.is_true() {
                    then
                } else {
                    otherwise
                }
                .evaluate(options)
            }
            Expression::Binary(operator, operands) => {
                let left = operands[0].evaluate(options)?;
                match operator {
                    Binary::Logic(Logic::And) if !left.is_true() => Ok(false.into()),
                    Binary::Logic(Logic::Or) if left.is_true() => Ok(true.into()),
                    _ => binary(*operator, &left, &operands[1].evaluate(options)?),
                }
            }
        }
    }
}

fn integer(value: &Value) -> Evaluated<i64> {
    value
        .integer()
        .ok_or_else(|| format!("\"{value}\" is not an integer"))
}

fn real(value: &Value) -> Evaluated<f64> {
    value
        .real()
        .ok_or_else(|| format!("\"{value}\" is not a number"))
}

fn unary(operator: Unary, operand: Value, options: &dyn Options) -> Evaluated {
    Ok(match (operator, operand.integer()) {
        (Unary::Not, _) => (!operand.is_true()).into(),
        (Unary::Complement, _) => (!integer(&operand)?).into(),
        (Unary::Negate, Some(number)) => number.wrapping_neg().into(),
        (Unary::Negate, None) => Value::Real(-real(&operand)?),
        (Unary::Plus, _) => real(&operand).map(|_| operand)?,
        (Unary::Indirect, _) => {
            let name = options.find(&operand.to_string());
            options.ask(
                Query::Value,
                name.ok_or_else(|| format!("no option is named \"{operand}\""))?,
            )
        }
    })
}

fn order(left: &Value, right: &Value) -> Evaluated<Option<Ordering>> {
    match (left.integer(), right.integer()) {
        (Some(left), Some(right)) => Ok(Some(left.cmp(&right))),
        _ => Ok(real(left)?.partial_cmp(&real(right)?)),
    }
}

fn binary(operator: Binary, left: &Value, right: &Value) -> Evaluated {
    Ok(match operator {
        Binary::Logic(logic) => logic.apply(left.is_true(), right.is_true()).into(),
        Binary::Equal => left.equals(right).into(),
        Binary::Unequal => (!left.equals(right)).into(),
        Binary::Arithmetic(operator) => arithmetic(operator, left, right)?,
        Binary::Compare(comparison) => {
            let holds = match comparison {
                Comparison::Less => Ordering::is_lt,
                Comparison::AtMost => Ordering::is_le,
                Comparison::Greater => Ordering::is_gt,
                Comparison::AtLeast => Ordering::is_ge,
            };
            order(left, right)?.is_some_and(holds).into()
        }
        Binary::Join => match format!("{left}{right}") {
            text if text.len() > MAX_TEXT => {
                return Err(format!("the text is longer than {MAX_TEXT} bytes"));
            }
            text => text.as_str().into(),
        },
        Binary::HasWord | Binary::HasText => {
            search(operator, &left.to_string(), &right.to_string())
                .is_some()
                .into()
        }
        Binary::VersionOrder => {
            (version::compare(&left.to_string(), &right.to_string()) as i64).into()
        }
    })
}

fn arithmetic(operator: Arithmetic, left: &Value, right: &Value) -> Evaluated {
    if matches!(operator, Arithmetic::Divide | Arithmetic::Remainder) && right.real() == Some(0.0) {
        return Err(format!("{left} is divided by zero"));
    }
    if left.integer().is_none() || right.integer().is_none() {
        match operator {
            Arithmetic::Add => return Ok(Value::Real(real(left)? + real(right)?)),
            Arithmetic::Subtract => return Ok(Value::Real(real(left)? - real(right)?)),
            Arithmetic::Multiply => return Ok(Value::Real(real(left)? * real(right)?)),
            Arithmetic::Divide => return Ok(Value::Real(real(left)? / real(right)?)),
            _ => {}
        }
    }
    let (a, b) = (integer(left)?, integer(right)?);
    let result = match operator {
        Arithmetic::Add => a.wrapping_add(b),
        Arithmetic::Subtract => a.wrapping_sub(b),
        Arithmetic::Multiply => a.wrapping_mul(b),
        Arithmetic::Divide => a.wrapping_div(b),
        Arithmetic::Remainder => a.wrapping_rem(b),
        Arithmetic::Or => a | b,
        Arithmetic::Xor => a ^ b,
        Arithmetic::And => a & b,
        Arithmetic::Left => a.wrapping_shl(b as u32),
        Arithmetic::Right => a.wrapping_shr(b as u32),
    };
    Ok(Value::Integer(
        result,
        if left.radix() == Radix::Decimal {
            right.radix()
        } else {
            left.radix()
        },
    ))
}

/// Where `is_substr` or `is_xsubstr` finds `part`. The spaces around a word are not of the match.
pub fn search(function: Binary, text: &str, part: &str) -> Option<std::ops::Range<usize>> {
    let spaced = |stripped: Option<&'_ str>| stripped.is_some() && function == Binary::HasWord;
    let starts_word = spaced(part.strip_prefix(' '));
    let part = &part[usize::from(starts_word)..];
    let ends_word = spaced(part.strip_suffix(' '));
    let part = &part[..part.len() - usize::from(ends_word)];
    let starts = (0..=text.len()).filter(|start| {
        text.get(*start..)
            .is_some_and(|rest| rest.starts_with(part))
    });
    starts.map(|start| start..start + part.len()).find(|found| {
        (!starts_word || found.start == 0 || text[..found.start].ends_with(' '))
            && (!ends_word || found.end == text.len() || text[found.end..].starts_with(' '))
    })
}

/// Whether `legal_values` allows a value.
pub fn allows(spans: &[Span], value: &Value, options: &dyn Options) -> Evaluated<bool> {
    let mut allowed = false;
    for (first, last) in spans {
        let first = first.evaluate(options)?;
        allowed |= match last {
            // An empty element is how a list leaves one out on a condition.
            None => first.equals(value) && !matches!(&first, Value::Text(text) if text.is_empty()),
            Some(last) => within(value, &first, &last.evaluate(options)?)?,
        };
    }
    Ok(allowed)
}

fn within(value: &Value, first: &Value, last: &Value) -> Evaluated<bool> {
    if let (Some(a), Some(b)) = (first.integer(), last.integer()) {
        return Ok(value
            .integer()
            .is_some_and(|value| (a.min(b)..=a.max(b)).contains(&value)));
    }
    let (a, b) = (real(first)?, real(last)?);
    Ok(value
        .real()
        .is_some_and(|value| (a.min(b)..=a.max(b)).contains(&value)))
}
