//! The `bid` command.

mod configure;

fn main() {}
