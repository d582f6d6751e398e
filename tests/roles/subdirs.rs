//! The subdir role, and any role's `SUBDIRS` (specification 8.1.3 and 8.6).

use crate::MAIN;
use crate::support::Sandbox;

/// Directories that write their name and each goal they get into a log.
pub fn reporting(tree: &Sandbox, dirs: &[&str]) {
    for dir in dirs {
        let goals = "all install clean cleanall scrub config oldconfig txtconfig relink";
        tree.role(dir, "subdir", &format!("ROLE\n{goals}::\n\t@echo {dir}$(patsubst %,:%,$(filter-out all,$@))$(NOTE:%=:%) >>$(HOME)/log"));
    }
}

#[track_caller]
pub fn log(tree: &Sandbox, script: &str) -> String {
    tree.write("../log", "").run(script).ok();
    tree.read("../log")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn a_package_builds_its_parts_in_order_and_doc_only_on_request() {
    let tree = Sandbox::new();
    reporting(
        &tree,
        &[
            "a/examples",
            "a/server",
            "a/lib",
            "a/src",
            "a/idl",
            "a/include",
            "a/doc",
            "a/other",
        ],
    );
    assert_eq!(
        log(&tree, "bid make -C pkg/a"),
        "a/include a/idl a/src a/lib a/server a/examples"
    );
    assert_eq!(
        log(&tree, "bid make -C pkg/a server"),
        "a/include a/idl a/lib a/server"
    );
    assert_eq!(log(&tree, "bid doc pkg/a"), "a/doc");
}

#[test]
fn below_the_top_of_a_package_include_is_no_default_part() {
    let tree = Sandbox::new();
    reporting(
        tree.role("a/server", "subdir", ""),
        &["a/server/include", "a/server/src"],
    );
    assert_eq!(log(&tree, "bid build"), "a/server/src");
}

#[test]
fn target_lists_the_directories_and_a_rule_orders_them() {
    let tree = Sandbox::new();
    reporting(
        tree.role("a", "subdir", "TARGET = one two absent\nROLE\none: two"),
        &["a/one", "a/two", "a/lib"],
    );
    assert_eq!(log(&tree, "bid build"), "a/two a/one");
}

#[test]
fn goals_are_passed_down_but_for_config() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib"]);
    for goal in [
        "clean",
        "cleanall",
        "scrub",
        "oldconfig",
        "txtconfig",
        "relink",
        "install",
    ] {
        assert_eq!(
            log(&tree, &format!("bid make -C pkg/a {goal}")),
            format!("a/lib:{goal}")
        );
    }
    assert_eq!(log(&tree, "bid make -C pkg/a config"), "");
}

#[test]
fn mkflags_are_passed_to_all_directories_or_to_one() {
    let tree = Sandbox::new();
    reporting(
        tree.role(
            "a",
            "subdir",
            "MKFLAGS = NOTE=all\nMKFLAGS_server = NOTE=own",
        ),
        &["a/lib", "a/server"],
    );
    assert_eq!(log(&tree, "bid build"), "a/lib:all a/server:own");
    assert_eq!(
        log(&tree, "bid clean"),
        "a/lib:clean:all a/server:clean:own"
    );
}

#[test]
fn a_broken_or_obsolete_directory_is_passed_over() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib", "a/server", "a/examples"]);
    tree.write("pkg/a/lib/broken", "")
        .write("pkg/a/server/obsolete", "");
    assert_eq!(log(&tree, "bid build"), "a/examples");
    assert_eq!(log(&tree, "bid clean"), "a/server:clean a/examples:clean");
}

#[test]
fn subdirs_are_targets_of_any_role_and_are_cleaned() {
    let tree = Sandbox::new();
    reporting(
        tree.program("a", "SUBDIRS = extra", MAIN),
        &["a/server/extra"],
    );
    assert_eq!(log(&tree, "bid build"), "");
    assert_eq!(
        log(&tree, "bid make -C pkg/a/server extra"),
        "a/server/extra"
    );
    for goal in ["clean", "cleanall", "scrub"] {
        assert_eq!(
            log(&tree, &format!("bid {goal}")),
            format!("a/server/extra:{goal}")
        );
    }
}

#[test]
fn a_directory_with_no_role_is_left_to_make() {
    let tree = Sandbox::new();
    tree.role("a", "subdir", "").write(
        "pkg/a/lib/Makefile",
        "all:\n\t@echo foreign $(NOTE) >>$(HOME)/log\n",
    );
    assert_eq!(log(&tree, "bid build NOTE=x"), "foreign x");
}

#[test]
fn a_part_is_also_built_in_the_packages_within_a_package() {
    let tree = Sandbox::new();
    tree.role("a", "subdir", "SUBDIRS = inner").write(
        "pkg/a/inner/Makefile",
        "PKGDIR = .\nL4DIR ?= ../../..\ninclude $(L4DIR)/mk/subdir.mk\n",
    );
    reporting(&tree, &["a/lib", "a/inner/lib", "a/inner/server"]);
    assert_eq!(log(&tree, "bid make -C pkg/a lib"), "a/lib a/inner/lib");
}
