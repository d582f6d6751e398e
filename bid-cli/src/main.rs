//! The `bid` command.

fn main() {}
