//! The words in which a dialect talks to a makefile: variables, lists and rules.

use std::sync::Arc;

use super::{Action, Class, SubMake};
use crate::make::{Error, Makefile, Op, Origin, Place, Recipe, Result, RuleText, words};

/// Joins strings and byte strings.
#[doc(hidden)]
#[macro_export]
macro_rules! cat {
    ($($part:expr),+ $(,)?) => {
        [$(AsRef::<[u8]>::as_ref(&$part)),+].concat()
    };
}
pub use cat;

pub type Word = Vec<u8>;

pub fn lossy(text: &[u8]) -> String {
    String::from_utf8_lossy(text).into_owned()
}

pub fn owned<T: AsRef<[u8]>>(names: impl IntoIterator<Item = T>) -> Vec<Word> {
    names
        .into_iter()
        .map(|name| name.as_ref().to_vec())
        .collect()
}

/// The words in their order, each once.
pub fn unique(mut list: Vec<Word>) -> Vec<Word> {
    let mut seen = rustc_hash::FxHashSet::default();
    list.retain(|word| seen.insert(word.clone()));
    list
}

/// Text that make's expansion leaves as it is.
pub fn literal(text: impl AsRef<[u8]>) -> Word {
    bstr::ByteSlice::replace(text.as_ref(), "$", "$$")
}

pub fn builtin(name: &'static str, label: Option<&'static str>, class: Class) -> Action {
    Action::Builtin {
        name,
        label,
        class,
        fills: Vec::new(),
        tracked: false,
    }
}

/// A recipe whose lines are each `make` and the arguments of a sub-make.
pub fn sub_make<T: AsRef<[u8]>>(how: SubMake, lines: &[T]) -> Option<Arc<Recipe>> {
    Some(Action::SubMake(how).recipe(lines))
}

impl Makefile {
    /// `name = text`
    pub fn set(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Recursive, text.as_ref())
    }

    /// `name ?= text`
    pub fn set_default(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Conditional, text.as_ref())
    }

    /// `name += text`
    pub fn append(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Append, text.as_ref())
    }

    /// `name := value`, with nothing left to expand.
    pub fn fix(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        self.set_literal(name.as_ref(), value.as_ref(), Origin::File);
    }

    pub fn is_defined(&self, name: impl AsRef<[u8]>) -> bool {
        self.origin(name.as_ref()).is_some()
    }

    /// `$(strip $(name))`, but for the spaces within.
    pub fn get(&mut self, name: impl AsRef<[u8]>) -> Result<Word> {
        Ok(self.value(name.as_ref())?.trim_ascii().to_vec())
    }

    pub fn list(&mut self, name: impl AsRef<[u8]>) -> Result<Vec<Word>> {
        Ok(owned(words(&self.value(name.as_ref())?)))
    }

    pub fn expand_list(&mut self, text: impl AsRef<[u8]>) -> Result<Vec<Word>> {
        Ok(owned(words(&self.expand(text.as_ref())?)))
    }

    pub fn is(&mut self, name: &str, value: &str) -> Result<bool> {
        Ok(self.get(name)? == value.as_bytes())
    }

    pub fn is_set(&mut self, name: impl AsRef<[u8]>) -> Result<bool> {
        Ok(!self.get(name)?.is_empty())
    }

    pub fn has_goal(&self, goals: &[&str]) -> bool {
        self.arguments()
            .goals
            .iter()
            .any(|goal| goals.iter().any(|name| name.as_bytes() == goal))
    }

    /// Where the user set a variable: the assignment that holds `word`, else the last one.
    pub fn place_of(&self, name: impl AsRef<[u8]>, word: &[u8]) -> Option<Place> {
        let assignments = self.assignments(name.as_ref());
        let holder = assignments
            .iter()
            .find(|assignment| words(&assignment.text).any(|other| other == word));
        holder
            .or(assignments.last())
            .and_then(|assignment| assignment.place.clone())
    }

    pub fn error_at<T>(&self, name: impl AsRef<[u8]>, word: &[u8], message: String) -> Result<T> {
        Err(Error::new(
            self.place_of(name, word).or_else(|| self.place()),
            message,
        ))
    }

    pub fn rule(
        &mut self,
        targets: Vec<Word>,
        prerequisites: Vec<Word>,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()> {
        if targets.is_empty() {
            return Ok(());
        }
        self.add_rule(RuleText {
            targets,
            prerequisites,
            recipe,
            ..RuleText::default()
        })
    }

    /// A double-colon rule, to which a makefile can add its own.
    pub fn goal(
        &mut self,
        goals: &[&str],
        prerequisites: Vec<Word>,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()> {
        self.add_rule(RuleText {
            targets: owned(goals),
            prerequisites,
            recipe,
            double_colon: true,
            ..RuleText::default()
        })?;
        self.phony(owned(goals))
    }

    pub fn phony(&mut self, targets: Vec<Word>) -> Result<()> {
        self.rule(owned([".PHONY"]), targets, None)
    }
}
