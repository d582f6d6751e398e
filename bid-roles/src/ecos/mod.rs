//! eCos: reads a component repository, keeps a configuration in its savefile, and builds it.
//!
//! `repository` finds packages, `cdl` reads them through `tcl`, `config` gives their options values,
//! and `savefile` keeps those. `headers` and `tree` turn a configuration into files, and `verbs` does
//! what ecosconfig's commands do.

mod cdl;
mod config;
mod disk;
mod error;
mod headers;
mod repository;
mod savefile;
mod tcl;
mod tree;
mod verbs;
mod version;

pub use error::{Error, Result};
pub use tree::{Goal, TestResult, Tree, Verdict};
pub use verbs::{Edit, Notice, Options, Standing, check, edit, export, list};
