//! The runux role, end to end. A shell script stands in for the kernel: it shows what a kernel is
//! given and how its output and its processes are dealt with, and runs no L4 program.

#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod arguments;
mod expected;
mod fuzz;
mod stand_in;
mod trees;
mod verdicts;
mod watchdog;
