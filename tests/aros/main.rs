//! `bid genmf` and `bid mmake`, run as a user runs them.

#[path = "../support/mod.rs"]
mod support;

mod fuzz;
mod genmf;
mod macros;
mod order;
mod running;
mod scanning;
mod tree;
