//! The roles, end to end: each test writes a small tree and runs `bid` or GNU make in it.

#[path = "../support/mod.rs"]
mod support;

mod rebuilding;
