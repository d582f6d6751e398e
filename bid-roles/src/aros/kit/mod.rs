//! The manual's macros for a project outside AROS, built with the host's compiler.
//!
//! `configure` sets up a build tree with the files of `data/`. The module macros there call
//! `genmodule`, which reads a `module` in the manual's `current` or `legacy` form and writes
//! its `glue` code.

mod configure;
mod current;
mod genmodule;
mod glue;
mod legacy;
mod module;
#[cfg(test)]
mod tests;

pub use configure::configure;
pub use genmodule::genmodule;
