//! MetaMake: finds the makefiles of a tree, and calls make for their metatargets in order.
//!
//! `config` and `variables` describe a project. `scan` walks its tree with the help of `cache`,
//! `regenerate` renews makefiles and `declarations` reads their `#MM` lines. `graph` joins them,
//! `plan` orders them, `schedule` says when each call starts and `tool` makes it.

mod cache;
mod config;
mod declarations;
mod graph;
mod options;
mod plan;
mod regenerate;
mod report;
mod scan;
mod schedule;
mod session;
mod shell;
#[cfg(test)]
mod tests;
mod tool;
mod variables;

pub use options::{Options, USAGE};
pub use session::Session;
