//! `bid ecos` from end to end, on the small repository beside this file.

#[path = "../support/mod.rs"]
mod support;

mod building;
mod custom_steps;
mod errors;
mod fuzz;
mod headers;
mod inference;
mod project;
mod running;
mod verbs;
