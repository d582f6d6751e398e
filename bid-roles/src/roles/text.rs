//! The words in which roles talk to a makefile: variables, lists and rules.

use std::path::PathBuf;
use std::sync::Arc;

use bid_core::graph::{Action, Class, SubMake, Tool, paths};
use bid_core::make::{Error, Makefile, Op, Place, Recipe, Result, RuleText, words};

/// Joins strings and byte strings.
macro_rules! cat {
    ($($part:expr),+ $(,)?) => {
        [$(AsRef::<[u8]>::as_ref(&$part)),+].concat()
    };
}
pub(crate) use cat;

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

pub trait Text {
    /// `name = text`
    fn set(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()>;
    /// `name ?= text`
    fn set_default(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()>;
    /// `name += text`
    fn append(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()>;
    /// `name := value`, with nothing left to expand.
    fn fix(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>);
    fn is_defined(&self, name: impl AsRef<[u8]>) -> bool;
    /// `$(strip $(name))`, but for the spaces within.
    fn get(&mut self, name: impl AsRef<[u8]>) -> Result<Word>;
    fn list(&mut self, name: impl AsRef<[u8]>) -> Result<Vec<Word>>;
    fn expand_list(&mut self, text: impl AsRef<[u8]>) -> Result<Vec<Word>>;
    /// The variable as an absolute path.
    fn path(&mut self, name: &str) -> Result<PathBuf>;
    fn is(&mut self, name: &str, value: &str) -> Result<bool>;
    fn is_set(&mut self, name: impl AsRef<[u8]>) -> Result<bool>;
    /// Whether this is the evaluation for one system, in its `OBJ-` directory.
    fn has_system(&mut self) -> Result<bool>;
    fn has_goal(&self, goals: &[&str]) -> bool;

    /// Where the user set a variable: the assignment that holds `word`, else the last one.
    fn place_of(&self, name: impl AsRef<[u8]>, word: &[u8]) -> Option<Place>;
    fn error_at<T>(&self, name: impl AsRef<[u8]>, word: &[u8], message: String) -> Result<T>;

    fn rule(
        &mut self,
        targets: Vec<Word>,
        prerequisites: Vec<Word>,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()>;
    /// A double-colon rule, to which a makefile can add its own.
    fn goal(
        &mut self,
        goals: &[&str],
        prerequisites: Vec<Word>,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()>;
    fn phony(&mut self, targets: Vec<Word>) -> Result<()>;
    /// `text`, if the user wants to be told what steps do.
    fn label(&mut self, text: &'static str) -> Result<Option<&'static str>>;
    /// A recipe of commands, which are shown unless `VERBOSE` is `@`.
    fn tool_recipe(
        &mut self,
        label: &'static str,
        class: Class,
        lines: &[&str],
    ) -> Result<Option<Arc<Recipe>>>;
}

impl Text for Makefile {
    fn set(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Recursive, text.as_ref())
    }

    fn set_default(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Conditional, text.as_ref())
    }

    fn append(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        self.assign(name.as_ref(), Op::Append, text.as_ref())
    }

    fn fix(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        self.set_literal(name.as_ref(), value.as_ref(), bid_core::make::Origin::File);
    }

    fn is_defined(&self, name: impl AsRef<[u8]>) -> bool {
        self.origin(name.as_ref()).is_some()
    }

    fn get(&mut self, name: impl AsRef<[u8]>) -> Result<Word> {
        Ok(self.value(name.as_ref())?.trim_ascii().to_vec())
    }

    fn list(&mut self, name: impl AsRef<[u8]>) -> Result<Vec<Word>> {
        Ok(owned(words(&self.value(name.as_ref())?)))
    }

    fn expand_list(&mut self, text: impl AsRef<[u8]>) -> Result<Vec<Word>> {
        Ok(owned(words(&self.expand(text.as_ref())?)))
    }

    fn path(&mut self, name: &str) -> Result<PathBuf> {
        let value = self.get(name)?;
        Ok(paths::absolute(self.dir(), paths::path(&value)))
    }

    fn is(&mut self, name: &str, value: &str) -> Result<bool> {
        Ok(self.get(name)? == value.as_bytes())
    }

    fn is_set(&mut self, name: impl AsRef<[u8]>) -> Result<bool> {
        Ok(!self.get(name)?.is_empty())
    }

    fn has_system(&mut self) -> Result<bool> {
        self.is_set("SYSTEM")
    }

    fn has_goal(&self, goals: &[&str]) -> bool {
        self.arguments()
            .goals
            .iter()
            .any(|goal| goals.iter().any(|name| name.as_bytes() == goal))
    }

    fn place_of(&self, name: impl AsRef<[u8]>, word: &[u8]) -> Option<Place> {
        let assignments = self.assignments(name.as_ref());
        let holder = assignments
            .iter()
            .find(|assignment| words(&assignment.text).any(|other| other == word));
        holder
            .or(assignments.last())
            .and_then(|assignment| assignment.place.clone())
    }

    fn error_at<T>(&self, name: impl AsRef<[u8]>, word: &[u8], message: String) -> Result<T> {
        Err(Error::new(
            self.place_of(name, word).or_else(|| self.place()),
            message,
        ))
    }

    fn rule(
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

    fn goal(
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

    fn phony(&mut self, targets: Vec<Word>) -> Result<()> {
        self.rule(owned([".PHONY"]), targets, None)
    }

    fn label(&mut self, text: &'static str) -> Result<Option<&'static str>> {
        Ok((self.is("SHOWMESSAGES", "y")? || self.is("SHOWMESSAGES", "true")?).then_some(text))
    }

    fn tool_recipe(
        &mut self,
        label: &'static str,
        class: Class,
        lines: &[&str],
    ) -> Result<Option<Arc<Recipe>>> {
        let tool = Tool {
            label: self.label(label)?,
            class,
            depfile_suffix: None,
        };
        let lines: Vec<Word> = lines.iter().map(|line| cat!["$(VERBOSE)", line]).collect();
        Ok(Some(Action::Tool(tool).recipe(&lines)))
    }
}
