//! The Config Language of `config.in` files, and the three files that a configuration becomes.
//!
//! `words` splits text and `script` turns it into statements; `saved` reads earlier answers.
//! `evaluate` runs the statements over the answers, anew after each change, and `output` writes
//! the result. A [`Session`] holds it all. No shell runs, and the environment is not read.

mod condition;
mod error;
mod evaluate;
mod help;
mod item;
mod output;
mod saved;
mod script;
mod session;
#[cfg(test)]
mod tests;
mod text;
mod words;

use std::path::PathBuf;

pub use error::Error;
pub use item::{Declared, Item, Kind, Member, Question, Shape};
pub use output::write_if_changed;
pub use session::Session;
pub use text::readable;

/// The `DROPSCONF_*` parameters of one directory. Paths are absolute.
#[derive(Clone, Debug)]
pub struct Files {
    /// What `source` statements are relative to.
    pub directory: PathBuf,
    /// The questions: `config.in`.
    pub definition: PathBuf,
    /// The answers to start from while there is no `config`. May be absent.
    pub defaults: PathBuf,
    /// The help texts. May be absent.
    pub help: PathBuf,
    /// The answers: `.config`.
    pub config: PathBuf,
    /// The answers for C: `config.h`.
    pub header: PathBuf,
    /// The answers for make: `Makeconf.bid.local`.
    pub makefile: PathBuf,
    /// The macro that the header defines to show that it was included.
    pub macro_name: String,
    /// The heading of the menu.
    pub title: String,
    /// Whether an option that is off is left undefined in the header, rather than 0.
    pub undef: bool,
}

/// How an [`Editor`] asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A full-screen menu: the goal `config`.
    Menu,
    /// One question a line: the goal `txtconfig`.
    Lines,
}

/// Puts a session's questions to a person. The program supplies it: libraries print nothing.
pub trait Editor: Send + Sync {
    /// Changes the answers, and returns whether they are to be saved.
    fn edit(&self, session: &mut Session, style: Style) -> Result<bool, Error>;
}
