//! `bid make` on makefiles with no role.

#![allow(clippy::unwrap_used)]

mod bad_input;
mod differential;
mod fuzz;
mod processes;
mod sandbox;
