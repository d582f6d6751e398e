//! Runs a definition over the answers, from top to bottom, giving the menus and the output.

use std::collections::{HashMap, HashSet};

use super::error::{Error, Place};
use super::item::{Item, Kind, Member, Question, Shape, letter};
use super::output::{Entry, Form};
use super::saved::Saved;
use super::script::{Action, Ask, Script};
use super::text::readable;
use super::words::Word;

/// All that a run depends on, beside the definition.
#[derive(Debug, Default)]
pub(super) struct Answers {
    pub saved: Saved,
    /// Given in this session. They win over saved ones.
    pub given: HashMap<String, Vec<u8>>,
    /// [`Outcome::origins`] before anything was given.
    pub origins: HashMap<String, Origin>,
}

/// Where a written value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// It is the default, or the defined value, of this statement.
    Statement(usize),
    Person,
}

#[derive(Debug, Default)]
pub(super) struct Outcome {
    pub name: Option<String>,
    pub items: Vec<Item>,
    pub entries: Vec<Entry>,
    /// For each symbol that is written.
    pub origins: HashMap<String, Origin>,
}

/// Conditions see saved answers even before the statement that asks for them, as in the original.
/// An option that this session's answers have hidden must not go on steering them, or the next
/// `oldconfig`, which no longer finds it, would change the files. So run again without it.
pub(super) fn evaluate(script: &Script, answers: &Answers) -> Result<Outcome, Error> {
    let mut hidden = HashSet::new();
    loop {
        let run = Run {
            answers,
            hidden: &hidden,
            assigned: HashMap::new(),
            menus: Vec::new(),
            outcome: Outcome::default(),
        };
        let outcome = run.script(script)?;
        let before = hidden.len();
        let known = answers.origins.keys().chain(answers.given.keys());
        hidden.extend(
            known
                .filter(|s| !outcome.origins.contains_key(*s))
                .map(String::as_str),
        );
        if hidden.len() == before {
            return Ok(outcome);
        }
    }
}

struct Run<'a> {
    answers: &'a Answers,
    hidden: &'a HashSet<&'a str>,
    /// What the statements so far have set; `None` after `unset`.
    assigned: HashMap<&'a str, Option<Vec<u8>>>,
    menus: Vec<usize>,
    outcome: Outcome,
}

impl<'a> Run<'a> {
    fn script(mut self, script: &'a Script) -> Result<Outcome, Error> {
        let mut next = 0;
        let mut menu_follows = false;
        while let Some(statement) = script.statements.get(next) {
            let (id, place) = (next, &statement.place);
            let here = |message| place.error(message);
            next += 1;
            match &statement.action {
                Action::Name(name) => self.outcome.name = Some(name.clone()),
                Action::NextCommentIsMenu => menu_follows = true,
                // Real definitions have one too many.
                Action::EndMenu => drop(self.menus.pop()),
                Action::Comment(text) => {
                    self.outcome.entries.push(Entry::Comment(text.clone()));
                    if std::mem::take(&mut menu_follows) {
                        self.show(id, &readable(text), Shape::Menu);
                        self.menus.push(id);
                    } else {
                        self.show(id, &readable(text), Shape::Comment);
                    }
                }
                Action::Text(text) => self.show(id, text, Shape::Text),
                Action::Ask(ask) => self.ask(id, place, ask).map_err(here)?,
                Action::Choice {
                    prompt,
                    members,
                    default,
                } => {
                    let question = self.choose(place, members, default).map_err(here)?;
                    self.show(id, prompt, Shape::Question(question));
                }
                Action::Define {
                    symbol,
                    kind,
                    value,
                } => {
                    self.define(id, symbol, kind, value).map_err(here)?;
                }
                Action::Assign { symbol, value } => {
                    let value = self.expand(value).map_err(here)?;
                    self.assigned.insert(symbol, Some(value));
                }
                Action::Unset(symbols) => {
                    self.assigned
                        .extend(symbols.iter().map(|symbol| (symbol.as_str(), None)));
                }
                Action::If {
                    condition,
                    otherwise,
                    ..
                } => {
                    if !condition.holds(|word| self.expand(word)).map_err(here)? {
                        next = *otherwise;
                    }
                }
                Action::Jump(target) => next = *target,
                Action::Fail(message) => return Err(place.error(message)),
            }
        }
        Ok(self.outcome)
    }

    /// What `$symbol` stands for.
    fn value(&self, symbol: &str) -> &[u8] {
        match self.assigned.get(symbol) {
            Some(value) => value.as_deref().unwrap_or_default(),
            None if self.hidden.contains(symbol) => &[],
            None => self.answer(symbol).map_or(&[], |(value, _)| value),
        }
    }

    /// The answer that a question about `symbol` starts from, and its line if a file gave it.
    fn answer(&self, symbol: &str) -> Option<(&[u8], Option<&Place>)> {
        if let Some(value) = self.answers.given.get(symbol) {
            return Some((value, None));
        }
        if let Some(value) = self.assigned.get(symbol) {
            return Some((value.as_deref()?, None));
        }
        let saved = self.answers.saved.get(symbol)?;
        Some((&saved.value, Some(&saved.place)))
    }

    fn expand(&self, word: &Word) -> Result<Vec<u8>, String> {
        word.expand(|symbol| self.value(symbol))
    }

    fn show(&mut self, id: usize, prompt: &str, shape: Shape) {
        let menu = self.menus.last().copied();
        self.outcome.items.push(Item {
            id,
            menu,
            prompt: prompt.to_owned(),
            shape,
        });
    }

    fn write(&mut self, symbol: &'a str, kind: &Kind, value: Vec<u8>, origin: Origin) {
        self.assigned.insert(symbol, Some(value.clone()));
        self.outcome.origins.insert(symbol.to_owned(), origin);
        let (symbol, form) = (symbol.to_owned(), Form::of(kind));
        self.outcome.entries.push(Entry::Value {
            symbol,
            form,
            value,
        });
    }

    fn define(
        &mut self,
        id: usize,
        symbol: &'a str,
        kind: &Kind,
        value: &Word,
    ) -> Result<(), String> {
        let value = self.expand(value)?;
        let legal = match Form::of(kind) {
            // `define_bool A $B` writes nothing while B has no value.
            Form::Letter if value.is_empty() => {
                self.assigned.insert(symbol, None);
                return Ok(());
            }
            Form::Letter => matches!(value.as_slice(), b"y" | b"m" | b"n"),
            // The original passes on any C number, such as 0x10 or 1UL.
            Form::Int => kind.accept(&value).is_some() || Self::is_c_number(&value),
            Form::Hex | Form::String => kind.accept(&value).is_some(),
        };
        if !legal {
            return Err(kind.refusal(symbol, &value));
        }
        self.write(symbol, kind, value, Origin::Statement(id));
        Ok(())
    }

    fn is_c_number(value: &[u8]) -> bool {
        value.first().is_some_and(u8::is_ascii_digit) && value.iter().all(u8::is_ascii_alphanumeric)
    }

    /// The answers that the dependencies leave; `None` if they leave nothing to ask.
    fn range(&self, ask: &Ask) -> Result<Option<Kind>, String> {
        let mut on_module = false;
        for dependency in &ask.dependencies {
            match self.expand(dependency)?.as_slice() {
                b"" | b"y" => {}
                b"m" if ask.module_suffices => on_module = true,
                _ => return Ok(None),
            }
        }
        let modules = self.value("CONFIG_MODULES") == b"y";
        Ok(match &ask.kind {
            Kind::Tristate if on_module => modules.then_some(Kind::Module),
            Kind::Tristate if !modules => Some(Kind::Bool),
            kind => Some(kind.clone()),
        })
    }

    /// Whether the saved value merely came from another statement, as one architecture's default
    /// CPU does once another architecture is chosen.
    fn is_left_over(&self, id: usize, symbol: &str) -> bool {
        !self.answers.given.contains_key(symbol)
            && !self.assigned.contains_key(symbol)
            && matches!(self.answers.origins.get(symbol), Some(Origin::Statement(other)) if *other != id)
    }

    fn ask(&mut self, id: usize, place: &Place, ask: &'a Ask) -> Result<(), String> {
        let symbol = ask.symbol.as_str();
        let by_letter = !ask.kind.letters().is_empty();
        let Some(kind) = self.range(ask)? else {
            if by_letter {
                self.write(symbol, &ask.kind, b"n".to_vec(), Origin::Statement(id));
            } else {
                self.assigned.insert(symbol, None);
            }
            return Ok(());
        };
        let default = if by_letter {
            b"n".to_vec()
        } else {
            self.expand(&ask.default)?
        };
        let gives_way = !by_letter && !default.is_empty() && self.is_left_over(id, symbol);
        let answer = self
            .answer(symbol)
            .filter(|(value, _)| !gives_way && (kind == Kind::String || !value.is_empty()));
        let (value, from) = answer.unwrap_or((&default, None));
        let value: &[u8] = match (&kind, letter(value)) {
            (Kind::Bool, Some("m")) => b"y",
            (Kind::Module, Some("y")) => b"m",
            _ => value,
        };
        let accepted = kind.accept(value);
        let problem = accepted.is_none().then(|| {
            from.unwrap_or(place).error(if value.is_empty() {
                format!(
                    "{symbol} has no default; give it a value with `bid oldconfig {symbol}=...`"
                )
            } else {
                kind.refusal(symbol, value)
            })
        });
        let origin = if accepted == kind.accept(&default) {
            Origin::Statement(id)
        } else {
            Origin::Person
        };
        let (value, new) = (accepted.unwrap_or_else(|| value.to_vec()), answer.is_none());
        self.write(symbol, &kind, value.clone(), origin);
        let question = Question {
            symbol: symbol.to_owned(),
            kind,
            value,
            new,
            problem,
        };
        self.show(id, &ask.prompt, Shape::Question(question));
        Ok(())
    }

    fn choose(
        &mut self,
        place: &Place,
        members: &'a [Member],
        default: &Word,
    ) -> Result<Question, String> {
        let kind = Kind::Choice(members.to_vec());
        let default = self.expand(default)?;
        let is_on = |member: &&Member| {
            self.answer(&member.symbol)
                .is_some_and(|(value, _)| letter(value) == Some("y"))
        };
        let answered = members.iter().rfind(is_on);
        let chosen = match answered {
            Some(member) => Some(member.symbol.clone().into_bytes()),
            None => kind.accept(&default),
        };
        let problem = chosen.is_none().then(|| {
            let (default, expected) = (readable(&default), kind.expected());
            place.error(format!(
                "the default \"{default}\" does not name exactly {expected}"
            ))
        });
        let value = chosen.unwrap_or_default();
        for member in members {
            let letter = if member.symbol.as_bytes() == value {
                b"y"
            } else {
                b"n"
            };
            self.write(&member.symbol, &Kind::Bool, letter.to_vec(), Origin::Person);
        }
        let symbol = members
            .first()
            .map(|member| member.symbol.clone())
            .unwrap_or_default();
        Ok(Question {
            symbol,
            kind,
            value,
            new: answered.is_none(),
            problem,
        })
    }
}
