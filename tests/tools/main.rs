//! The everyday tools, end to end.

#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod compdb;
mod doctor;
mod explain;
mod graph;
mod installing;
mod launcher;
mod layout;
mod new;
mod output;
mod terminal;
mod watch;

use std::process::Child;

use support::Sandbox;

const MAIN: &str = "int main(void) { return 0; }";

/// The program `app`, which uses the header and the library of `sum`, and the unrelated `other`.
fn small_tree() -> Sandbox {
    let tree = Sandbox::new();
    let settings = "PRIVATE_INCDIR = $(OBJ_BASE)/include\nLIBS = -lsum\n\
                    PRIVATE_LIBDIR = $(OBJ_BASE)/lib/x86_586/l4v2";
    tree.header("sum", "int sum(int a, int b);")
        .library("sum", "", "int sum(int a, int b) { return a + b; }")
        .program(
            "app",
            settings,
            "#include <l4/sum/sum.h>\nint main(void) { return sum(0, 0); }",
        )
        .program("other", "", MAIN);
    tree.run("bid oldconfig").ok();
    tree
}

fn json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

/// A process that ends with the test, however that ends.
struct Background(Child);

impl Drop for Background {
    fn drop(&mut self) {
        let id = rustix::process::Pid::from_child(&self.0);
        if matches!(self.0.try_wait(), Ok(None)) {
            rustix::process::kill_process(id, rustix::process::Signal::TERM).ok();
            self.0.wait().ok();
        }
    }
}
