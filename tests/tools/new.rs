//! `bid new`.

use crate::support::Sandbox;

#[test]
fn a_new_program_builds_and_runs_in_a_new_tree_and_in_the_examples() {
    for tree in [Sandbox::new(), Sandbox::examples()] {
        tree.run("bid new pkg/my-app").ok().says("in the mode host");
        tree.run("bid build").ok().never_says("warning");
        assert_eq!(tree.output("../build/bin/host/my-app"), "Hello from my-app");
    }
}

#[test]
fn a_new_library_builds_and_installs_its_header() {
    let tree = Sandbox::new();
    tree.run("bid new --lib 3d-math && bid build pkg/3d-math")
        .ok()
        .says("lib3d-math.a")
        .never_says("warning");
    assert!(
        tree.read("../build/include/l4/3d-math/3d-math.h")
            .contains("lib3d_math_add")
    );
}

#[test]
fn a_package_may_lie_outside_the_tree_or_be_made_from_outside() {
    let tree = Sandbox::new();
    tree.run("bid new ../away && cd ../away && bid build").ok();
    tree.run("cd .. && bid new l4/pkg/home && bid build l4/pkg/home")
        .ok();
    assert_eq!(tree.files("../build/bin/host"), ["away", "home"]);
}

#[test]
fn the_mode_is_an_l4_one_where_the_tree_has_the_libraries() {
    let tree = Sandbox::new();
    for package in [
        "crtx",
        "l4sys",
        "l4util",
        "uclibc",
        "libc_backends",
        "libsigma0",
    ] {
        tree.role(package, "subdir", "");
    }
    tree.run("bid new pkg/a").ok().says("in the mode tiny");
    tree.write("pkg/uclibc/broken", "");
    tree.run("bid new pkg/b").ok().says("in the mode host");
}

#[test]
fn a_taken_or_unusable_name_is_refused_and_nothing_is_written() {
    let tree = Sandbox::new();
    tree.write("pkg/mine/notes", "keep");
    for name in [
        "pkg/mine",
        "'pkg/a b'",
        "'pkg/a$b'",
        "pkg/install",
        "pkg/main.c",
        "pkg",
        "a b",
    ] {
        assert_eq!(
            tree.run(&format!("bid new {name}")).exits(2).written,
            [""; 0],
            "{name}"
        );
    }
    Sandbox::empty()
        .run("bid new pkg/a")
        .exits(2)
        .says("bid init");
}
