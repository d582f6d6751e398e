//! The roles, end to end: each test writes a small tree and runs `bid` or GNU make in it.

#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod cleaning;
mod configuration;
mod dry_run;
mod errors;
mod examples;
mod first_build;
mod fronts;
mod headers;
mod idl;
mod installing;
mod libraries;
mod matrix;
mod modes;
mod packages;
mod parameters;
mod programs;
mod rebuilding;
mod settings;
mod subdirs;

const MAIN: &str = "int main(void) { return 0; }";
const NOTHING: [&str; 0] = [];
