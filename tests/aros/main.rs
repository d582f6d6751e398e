//! `bid genmf` and `bid mmake`, run as a user runs them.

mod genmf;
mod macros;
mod order;
mod running;
mod scanning;
mod tree;
