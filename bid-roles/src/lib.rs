//! Turns the directories of a BID tree into steps.

#[doc(hidden)]
pub mod config;
mod matrix;
pub mod scaffold;
