//! GenMF: a template defines macros, and a source makefile calls them.
//!
//! `template` finds the definitions, `body` compiles text once into literal runs, references and
//! calls, `parameters` binds a call's values, and `expand` writes the result.

mod batch;
mod body;
mod expand;
mod parameters;
mod request;
mod template;
#[cfg(test)]
mod tests;

pub(super) use batch::{Job, generate};
pub(super) use request::Files;
pub use request::{Request, USAGE};
pub use template::Template;
