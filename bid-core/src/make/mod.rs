//! GNU make 4.3's language.
//!
//! A [`Makefile`] reads text (`read`), keeps variables (`variables`, `assign`, `expand`) and
//! rules (`rules`), and then says how each target is made. It has no global state, and it sees
//! the machine only through a [`World`].

mod archive;
mod arguments;
mod assign;
mod builtin;
mod error;
mod expand;
mod export;
mod glob;
mod limits;
mod makefile;
mod makeflags;
mod read;
mod rules;
mod shell;
#[cfg(test)]
mod tests;
mod text;
pub mod update;
mod variables;
mod world;

pub use arguments::{Arguments, Jobs, OutputSync};
pub use assign::Op;
pub use error::{Error, Place, Result};
pub use export::Export;
pub use glob::glob;
pub(crate) use glob::only_directory;
pub use limits::MAX_FILE_SIZE;
pub use makefile::{Includer, Makefile, Setup};
pub use read::{Included, Source};
pub use rules::{
    Command, Commands, Expansion, Prerequisite, Recipe, Resolved, Rule, RuleText, TargetId,
};
pub(crate) use shell::is_bourne;
pub use shell::{command_line, simple_words};
pub use text::{patsubst, words};
pub use variables::{Assignment, Native, Origin, Scope, name_hash};
pub use world::{MessageKind, ShellOutput, World};
