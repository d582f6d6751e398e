//! Never wrong: after any change or fault, a build gives what a clean one gives, and does no more.

#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod changes;
mod faults;
mod fuzz;
mod input;
mod leftovers;
mod random;
mod reading;
mod recurring;
mod sub_makes;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use support::Sandbox;

const HEADERS: &str = "PRIVATE_INCDIR = $(SRC_DIR)/private $(OBJ_BASE)/include\nOPTS = -O0";

/// The program `app` prints what the library `num` computes from the header `num.h`: 1.
fn small_tree() -> Sandbox {
    let tree = Sandbox::new();
    tree.header("num", "#define VALUE 1");
    tree.library(
        "num",
        HEADERS,
        "#include <l4/num/num.h>\nint num(void) { return VALUE; }",
    );
    tree.program(
        "app",
        "LIBS = -lnum\nOPTS = -O0",
        "#include <stdio.h>\nint num(void);\nint main(void) { printf(\"%d\", num()); }",
    );
    tree
}

fn built_tree() -> Sandbox {
    let tree = small_tree();
    tree.run("bid build").ok();
    tree
}

fn app(tree: &Sandbox) -> String {
    tree.output("../build/bin/host/app")
}

/// What each installed file leads to.
fn installed(build_dir: &Path) -> BTreeMap<String, Option<Vec<u8>>> {
    let mut pending = ["bin", "lib", "include"]
        .map(|name| build_dir.join(name))
        .to_vec();
    let mut files = BTreeMap::new();
    while let Some(dir) = pending.pop() {
        for path in fs::read_dir(dir)
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                pending.push(path);
            } else {
                files.insert(
                    path.strip_prefix(build_dir).unwrap().display().to_string(),
                    fs::read(&path).ok(),
                );
            }
        }
    }
    files
}

#[track_caller]
fn assert_same_installed(incremental: &Path, clean: &Path, context: &str) {
    let (incremental, clean) = (installed(incremental), installed(clean));
    assert_eq!(
        incremental.keys().collect::<Vec<_>>(),
        clean.keys().collect::<Vec<_>>(),
        "{context}"
    );
    for (name, content) in &clean {
        assert!(
            incremental[name] == *content,
            "{name} differs from a clean build's; {context}"
        );
    }
}

/// Builds, and checks the result against a clean build and that nothing is left to do.
/// Gives the objects that were compiled.
#[track_caller]
fn rebuild(tree: &Sandbox, command: &str) -> Vec<String> {
    let run = tree.run(command).ok();
    assert_eq!(
        tree.run(command).ok().written,
        [""; 0],
        "a second build wrote files"
    );
    let settings = "mkdir ../clean && cp ../build/.Makeconf.bid ../clean";
    tree.run(&format!(
        "rm -rf ../clean && {settings} && {command} O=../clean"
    ))
    .ok();
    assert_same_installed(&tree.path("../build"), &tree.path("../clean"), &run.output);
    run.compiled().into_iter().map(str::to_owned).collect()
}
