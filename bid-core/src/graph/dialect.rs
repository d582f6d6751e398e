//! What a front end tells the engine: how makefiles are read, and what its own recipes mean.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Request;
use crate::make::{Error, Includer, Makefile, Recipe, Result};
use crate::run::Transcript;

pub trait Dialect: Send + Sync {
    /// A reader for one evaluation.
    fn reader(&self) -> Arc<dyn Reader>;

    /// Does the work of an [`Action::Builtin`].
    fn perform(&self, name: &str, call: &Call) -> Result<Performed>;

    /// Whether the running build can serve a recipe's sub-make with no process in between.
    fn takes(&self, _request: &Request) -> bool {
        true
    }
}

pub trait Reader: Includer {
    /// Whether the makefile has shown itself to be of this dialect.
    fn claimed(&self) -> bool;

    /// Called once all text is read, to add the rules that depend on final values.
    fn finish(&self, makefile: &mut Makefile) -> Result<Layout>;

    /// A better error than "no rule" for a file that is needed and absent.
    fn explain_missing(&self, makefile: &mut Makefile, name: &[u8]) -> Option<Error>;
}

/// How a makefile's rules become a plan.
#[derive(Default)]
pub struct Layout {
    /// Recipes follow each other as under make without `-j`. Otherwise only declared edges order
    /// them; a sub-make then waits for its prerequisites to end, and follows its order-only ones.
    pub serial: bool,
    /// Targets to make before any goal.
    pub first: Vec<Vec<u8>>,
    /// Sub-makes that run only as far as a step turns out to need their files.
    pub offers: Vec<(Vec<u8>, Offer)>,
    /// Prerequisites that need not exist: a step only waits for whatever makes them.
    pub optional: Vec<Vec<u8>>,
    /// Makefiles that the dialect read itself, for which no implicit rule is sought.
    pub own_makefiles: Vec<Vec<u8>>,
    /// Environment variables that change what the dialect's tools make.
    pub tool_environment: &'static [&'static str],
    /// What the user has chosen the systems by. A system that the same choice no longer leads to is
    /// gone, and its files are removed. Without this, none ever is.
    pub selection: Option<Vec<u8>>,
    /// For the unit above all packages: those that are marked as no part of the tree. What was built
    /// in them, or in a directory that is gone, is removed, whatever the goals.
    pub set_aside: Option<Vec<PathBuf>>,
    /// Its goals build the whole tree, so even what was built there by name is removed.
    pub builds_all: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub enum Offer {
    Headers,
    Libraries,
    /// Only the files that its steps name, and not the directories that they fill.
    Programs,
}

/// How much of what comes before it a step waits for, and who waits for it.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub enum Class {
    /// Its output is read only by steps that name it. It waits for earlier generators.
    Plain,
    /// A plain step that also finds libraries by a linker's search.
    Link,
    /// Makes files that later steps or makefiles may read without naming them.
    Generator,
    /// A generator that reads what other directories generate, and so lets them go first.
    Importer,
    /// A generator that may read or write anything, and waits for all that comes before it.
    Conservative,
}

impl Class {
    pub(crate) fn generates(self) -> bool {
        !matches!(self, Class::Plain | Class::Link)
    }
}

/// The meaning of a dialect's recipe. A recipe with none is a user's own.
#[derive(Clone)]
pub enum Action {
    /// The lines are commands.
    Tool(Tool),
    /// The lines are arguments to [`Dialect::perform`].
    Builtin {
        name: &'static str,
        label: Option<&'static str>,
        class: Class,
        /// Directories that it fills with files of its own choosing.
        fills: Vec<PathBuf>,
        /// The target is a name, but the step need only run when something it read has changed.
        tracked: bool,
    },
    /// Each line is the word `make` and its arguments.
    SubMake(SubMake),
}

#[derive(Clone)]
pub struct Tool {
    /// What the user is told, as in "Compiling".
    pub label: Option<&'static str>,
    pub class: Class,
    /// Where a tool that cannot be told leaves its depfile: the suffix after the rule's stem.
    pub depfile_suffix: Option<&'static str>,
}

#[derive(Clone, Default)]
pub struct SubMake {
    /// See the fields of [`Request`].
    pub text: Option<Vec<u8>>,
    pub optional: bool,
    pub lenient: bool,
}

impl Action {
    /// After any step, a depfile named as its output plus this is read and removed.
    pub const DEPFILE_SUFFIX: &str = ".bid.d";

    /// Starts a builtin's line that holds a command. A dry run shows it, and its `@` holds for all
    /// that the builtin runs.
    pub const RUN: &str = "run ";

    pub fn recipe<T: AsRef<[u8]>>(self, lines: &[T]) -> Arc<Recipe> {
        let lines = lines.iter().map(|line| line.as_ref().to_vec()).collect();
        Arc::new(Recipe::new(lines, Some(Arc::new(self))))
    }

    pub(crate) fn of(recipe: &Recipe) -> Option<&Action> {
        recipe.tag.as_ref()?.downcast_ref()
    }
}

/// A step's target, and the files that it made.
pub type Made = (PathBuf, Vec<PathBuf>);

/// One run of a builtin.
pub struct Call<'a> {
    pub dir: &'a Path,
    pub output: &'a Path,
    pub lines: &'a [Vec<u8>],
    /// The files that its last run listed as made.
    pub made_before: &'a [PathBuf],
    /// Lists the steps whose targets lie below a directory.
    pub made_below: &'a dyn Fn(&Path) -> Vec<Made>,
    /// Runs a command as a line of the recipe.
    pub run: &'a dyn Fn(&[u8]) -> Ran,
    /// Finds a program on the makefile's `PATH`.
    pub find_tool: &'a dyn Fn(&[u8]) -> Option<PathBuf>,
}

/// A command that a builtin ran.
pub struct Ran {
    pub transcript: Transcript,
    pub failure: Option<String>,
}

#[derive(Default)]
pub struct Performed {
    /// False if all was in place already; the user is then told nothing.
    pub changed: bool,
    pub stdout: Vec<u8>,
    /// Those of the commands that it ran which the user is to see.
    pub commands: Vec<Transcript>,
    /// Files and directories whose change calls for another run.
    pub read: Vec<PathBuf>,
    /// Files besides its output that it is answerable for.
    pub made: Vec<PathBuf>,
    /// Makes the step fail, with this cause.
    pub failure: Option<String>,
}
