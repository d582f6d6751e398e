//! The three kinds of CDL expression, and their parser: ordinary ones, goals and lists.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::token::{Token, is_symbol, tokens};
use super::value::Value;

/// These bound the depth of an expression, and so of all that walks it.
const MAX_TOKENS: usize = 2_000;
const MAX_NESTING: usize = 200;

/// The name of an option, which need not be loaded.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Name(u32);

#[derive(Default)]
pub struct Names {
    ids: FxHashMap<Rc<str>, Name>,
    texts: Vec<Rc<str>>,
}

impl Names {
    pub fn intern(&mut self, text: &str) -> Name {
        self.find(text).unwrap_or_else(|| {
            let (name, text) = (Name(self.texts.len() as u32), Rc::<str>::from(text));
            self.ids.insert(text.clone(), name);
            self.texts.push(text);
            name
        })
    }

    pub fn find(&self, text: &str) -> Option<Name> {
        self.ids.get(text).copied()
    }

    pub fn text(&self, name: Name) -> &str {
        &self.texts[name.0 as usize]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Unary {
    Negate,
    Plus,
    Not,
    Complement,
    /// The value of the option that the operand names.
    Indirect,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Logic {
    Implies,
    Xor,
    Eqv,
    Or,
    And,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Or,
    Xor,
    And,
    Left,
    Right,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Binary {
    Logic(Logic),
    Compare(Comparison),
    Arithmetic(Arithmetic),
    Equal,
    Unequal,
    Join,
    /// `is_substr`, in which a space at either end also matches the end of the text.
    HasWord,
    /// `is_xsubstr`
    HasText,
    VersionOrder,
}

/// What an expression asks about an option.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Query {
    Value,
    Loaded,
    Active,
    Enabled,
    Data,
}

#[derive(Debug)]
pub enum Expression {
    Constant(Value),
    Query(Query, Name),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
    Choice(Box<[Expression; 3]>),
}

/// An element of `legal_values`: one value, or a range up to the second.
pub type Span = (Expression, Option<Expression>);

/// The operator that a word is, and how tightly it binds.
fn operator(word: &str) -> Option<(Binary, u8)> {
    Some(match word {
        "implies" => (Binary::Logic(Logic::Implies), 0),
        "xor" => (Binary::Logic(Logic::Xor), 1),
        "eqv" => (Binary::Logic(Logic::Eqv), 1),
        "||" => (Binary::Logic(Logic::Or), 2),
        "&&" => (Binary::Logic(Logic::And), 3),
        "|" => (Binary::Arithmetic(Arithmetic::Or), 4),
        "^" => (Binary::Arithmetic(Arithmetic::Xor), 5),
        "&" => (Binary::Arithmetic(Arithmetic::And), 6),
        "==" => (Binary::Equal, 7),
        "!=" => (Binary::Unequal, 7),
        "<" => (Binary::Compare(Comparison::Less), 8),
        "<=" => (Binary::Compare(Comparison::AtMost), 8),
        ">" => (Binary::Compare(Comparison::Greater), 8),
        ">=" => (Binary::Compare(Comparison::AtLeast), 8),
        "<<" => (Binary::Arithmetic(Arithmetic::Left), 9),
        ">>" => (Binary::Arithmetic(Arithmetic::Right), 9),
        "+" => (Binary::Arithmetic(Arithmetic::Add), 10),
        "-" => (Binary::Arithmetic(Arithmetic::Subtract), 10),
        "." => (Binary::Join, 10),
        "*" => (Binary::Arithmetic(Arithmetic::Multiply), 11),
        "/" => (Binary::Arithmetic(Arithmetic::Divide), 11),
        "%" => (Binary::Arithmetic(Arithmetic::Remainder), 11),
        _ => return None,
    })
}

impl Expression {
    /// Adds the names that it uses, from left to right.
    pub fn names(&self, found: &mut Vec<Name>) {
        match self {
            Expression::Constant(_) => {}
            Expression::Query(_, name) => found.push(*name),
            Expression::Unary(_, operand) => operand.names(found),
            Expression::Binary(_, operands) => {
                operands.iter().for_each(|operand| operand.names(found))
            }
            Expression::Choice(operands) => {
                operands.iter().for_each(|operand| operand.names(found))
            }
        }
    }
}

type Parsed<T> = Result<T, String>;

pub struct Parser<'a> {
    /// The next token is the last.
    tokens: Vec<Token<'a>>,
    names: &'a mut Names,
    nesting: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, names: &'a mut Names) -> Parsed<Parser<'a>> {
        let mut tokens = tokens(text)?;
        if tokens.len() > MAX_TOKENS {
            return Err(format!("the expression has more than {MAX_TOKENS} parts"));
        }
        tokens.reverse();
        Ok(Parser {
            tokens,
            names,
            nesting: 0,
        })
    }

    pub fn ordinary(mut self) -> Parsed<Expression> {
        let expression = self.choice()?;
        if self.tokens.is_empty() {
            Ok(expression)
        } else {
            Err(self.expected("an operator"))
        }
    }

    /// Several expressions in a row must all hold.
    pub fn goal(mut self) -> Parsed<Expression> {
        let mut goal = self.choice()?;
        while !self.tokens.is_empty() {
            goal = Expression::Binary(Binary::Logic(Logic::And), Box::new([goal, self.choice()?]));
        }
        Ok(goal)
    }

    pub fn list(mut self) -> Parsed<Vec<Span>> {
        let mut spans = Vec::new();
        while spans.is_empty() || !self.tokens.is_empty() {
            let first = self.choice()?;
            spans.push((first, self.take("to").then(|| self.choice()).transpose()?));
        }
        Ok(spans)
    }

    fn peek(&self) -> &'a str {
        match self.tokens.last() {
            Some(Token::Word(word)) => word,
            _ => "",
        }
    }

    fn take(&mut self, word: &str) -> bool {
        self.peek() == word && self.tokens.pop().is_some()
    }

    fn expected(&self, what: &str) -> String {
        match self.tokens.last() {
            Some(Token::Word(word)) => format!("expected {what} before \"{word}\""),
            Some(Token::Constant(value)) => format!("expected {what} before \"{value}\""),
            None => format!("expected {what} at the end"),
        }
    }

    fn expect(&mut self, word: &str) -> Parsed<()> {
        if self.take(word) {
            Ok(())
        } else {
            Err(self.expected(&format!("\"{word}\"")))
        }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed<Expression>) -> Parsed<Expression> {
        if self.nesting == MAX_NESTING {
            return Err(format!("the expression nests more than {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let result = parse(self);
        self.nesting -= 1;
        result
    }

    fn choice(&mut self) -> Parsed<Expression> {
        let condition = self.binary(0)?;
        if !self.take("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::choice)?;
        self.expect(":")?;
        Ok(Expression::Choice(Box::new([
            condition,
            then,
            self.nested(Self::choice)?,
        ])))
    }

    fn binary(&mut self, weakest: u8) -> Parsed<Expression> {
        let mut left = self.operand()?;
        while let Some((operator, strength)) =
            operator(self.peek()).filter(|(_, strength)| *strength >= weakest)
        {
            self.tokens.pop();
            left = Expression::Binary(operator, Box::new([left, self.binary(strength + 1)?]));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expression> {
        if let Some(Token::Constant(value)) = self
            .tokens
            .pop_if(|token| matches!(token, Token::Constant(_)))
        {
            return Ok(Expression::Constant(value));
        }
        match self.peek() {
            "-" => self.unary(Unary::Negate),
            "+" => self.unary(Unary::Plus),
            "!" => self.unary(Unary::Not),
            "~" => self.unary(Unary::Complement),
            "*" => self.unary(Unary::Indirect),
            "?" => {
                self.tokens.pop();
                Ok(Expression::Query(
                    Query::Active,
                    self.name("the name of an option")?,
                ))
            }
            "(" => {
                self.tokens.pop();
                let inner = self.nested(Self::choice)?;
                self.expect(")").map(|()| inner)
            }
            "is_loaded" => self.query(Query::Loaded),
            "is_active" => self.query(Query::Active),
            "is_enabled" => self.query(Query::Enabled),
            "get_data" => self.query(Query::Data),
            "is_substr" => self.call(Binary::HasWord),
            "is_xsubstr" => self.call(Binary::HasText),
            "version_cmp" => self.call(Binary::VersionOrder),
            _ => Ok(Expression::Query(Query::Value, self.name("a value")?)),
        }
    }

    fn name(&mut self, what: &str) -> Parsed<Name> {
        let word = self.peek();
        if !is_symbol(word) || word == "to" || operator(word).is_some() {
            return Err(self.expected(what));
        }
        self.tokens.pop();
        Ok(self.names.intern(word))
    }

    fn unary(&mut self, operator: Unary) -> Parsed<Expression> {
        self.tokens.pop();
        Ok(match (operator, self.nested(Self::operand)?) {
            // Inference can aim at a constant, but not at a calculation.
            (Unary::Negate, Expression::Constant(Value::Integer(number, _))) => {
                Expression::Constant(number.wrapping_neg().into())
            }
            (Unary::Negate, Expression::Constant(Value::Real(number))) => {
                Expression::Constant(Value::Real(-number))
            }
            (_, operand) => Expression::Unary(operator, Box::new(operand)),
        })
    }

    fn query(&mut self, query: Query) -> Parsed<Expression> {
        self.tokens.pop();
        self.expect("(")?;
        let name = self.name("the name of an option")?;
        self.expect(")").map(|()| Expression::Query(query, name))
    }

    fn call(&mut self, function: Binary) -> Parsed<Expression> {
        self.tokens.pop();
        self.expect("(")?;
        let first = self.nested(Self::choice)?;
        self.expect(",")?;
        let second = self.nested(Self::choice)?;
        self.expect(")")
            .map(|()| Expression::Binary(function, Box::new([first, second])))
    }
}
