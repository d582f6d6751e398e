//! EPICS modules from end to end. Only `running` needs EPICS itself.

#![allow(clippy::unwrap_used)]

mod building;
mod fuzz;
mod installing;
mod requiring;
mod running;
mod scripts;
mod site;
#[path = "../support/mod.rs"]
mod support;
mod tags;
