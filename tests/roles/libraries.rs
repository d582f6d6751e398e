//! The lib role (specification 8.3).

use crate::dry_run::{Commands, with_start_up_code};
use crate::support::Sandbox;

const OBJECTS: &str = "../build/pkg/a/lib/OBJ-x86_586-l4v2";
const INSTALLED: &str = "../build/lib/x86_586/l4v2";

fn members(tree: &Sandbox, archive: &str) -> String {
    tree.output(&format!("ar t {INSTALLED}/{archive} | xargs"))
}

#[test]
fn a_library_is_installed_as_a_link_to_its_archive() {
    let tree = Sandbox::new();
    tree.library("a", "", "int a;").run("bid build").ok();
    assert_eq!(
        tree.output(&format!("readlink {INSTALLED}/liba.a")),
        "ROOT/build/pkg/a/lib/OBJ-x86_586-l4v2/liba.a"
    );
    assert_eq!(members(&tree, "liba.a"), "a.o");
}

#[test]
fn an_object_that_is_listed_no_longer_leaves_the_archive() {
    let tree = Sandbox::new();
    tree.library("a", "SRC_C += old.c", "int a;")
        .write("pkg/a/lib/old.c", "int old;\n")
        .run("bid build")
        .ok();
    assert_eq!(members(&tree, "liba.a"), "a.o old.o");
    tree.library("a", "", "int a;").run("bid build").ok();
    assert_eq!(members(&tree, "liba.a"), "a.o");
}

#[test]
fn all_three_switches_give_six_libraries_from_four_objects() {
    let tree = Sandbox::new();
    let run = tree
        .library(
            "a",
            "BUILD_SHARED = y\nBUILD_PIC = y\nBUILD_PROFILE = y",
            "int a;",
        )
        .run("bid build")
        .ok();
    assert_eq!(run.compiled(), ["a.o", "a.pr.o", "a.pr.s.o", "a.s.o"]);
    assert_eq!(
        tree.files(INSTALLED),
        [
            "liba.a",
            "liba.p.a",
            "liba.pr.a",
            "liba.pr.p.a",
            "liba.pr.s.so",
            "liba.s.so"
        ]
    );
    for (archive, object) in [
        ("liba.p.a", "a.s.o"),
        ("liba.pr.a", "a.pr.o"),
        ("liba.pr.p.a", "a.pr.s.o"),
    ] {
        assert_eq!(members(&tree, archive), object);
    }
}

#[test]
fn variants_are_compiled_with_their_flags() {
    let tree = Sandbox::new();
    let commands = Commands::of(
        tree.library("a", "BUILD_PIC = y\nBUILD_PROFILE = y", ""),
        "",
    );
    commands.making("a.o").lacks("-fPIC").lacks("-pg");
    commands.making("a.s.o").has("-fPIC").lacks("-pg");
    commands
        .making("a.pr.o")
        .has("-DPROFILE -pg")
        .lacks("-fPIC");
    commands
        .making("a.pr.s.o")
        .has("-DPROFILE -pg")
        .has("-fPIC");
}

#[test]
fn a_switch_can_name_its_targets_or_be_for_one() {
    let tree = Sandbox::new();
    let settings = "TARGET += libb.a libc.a\nBUILD_PIC = libb.a\nBUILD_PROFILE_libc.a = y\nBUILD_SHARED_liba.a_x86-l4v2 = y\nBUILD_SHARED_arm-l4v2 = y";
    tree.library("a", settings, "int a;").run("bid build").ok();
    assert_eq!(
        tree.files(INSTALLED),
        [
            "liba.a",
            "liba.s.so",
            "libb.a",
            "libb.p.a",
            "libc.a",
            "libc.pr.a"
        ]
    );
}

#[test]
fn a_switch_is_on_for_any_yes_and_off_for_other_words() {
    let tree = Sandbox::new();
    tree.library(
        "a",
        "BUILD_PIC = 1\nBUILD_PROFILE = libother.a\nBUILD_SHARED = n",
        "int a;",
    )
    .run("bid build")
    .ok();
    assert_eq!(tree.files(INSTALLED), ["liba.a", "liba.p.a"]);
}

#[test]
fn a_variant_has_the_sources_of_its_library_unless_it_lists_its_own() {
    let tree = Sandbox::new();
    let settings = "BUILD_PIC = y\nBUILD_PROFILE = y\nSRC_C_liba.a = own.c\nSRC_C_liba.p.a = pic.c";
    tree.library("a", settings, "int a;")
        .write("pkg/a/lib/own.c", "")
        .write("pkg/a/lib/pic.c", "")
        .run("bid build")
        .ok();
    assert_eq!(members(&tree, "liba.pr.a"), "a.pr.o own.pr.o");
    assert_eq!(members(&tree, "liba.p.a"), "a.s.o pic.s.o");
}

#[test]
fn a_program_runs_with_a_shared_library() {
    let tree = Sandbox::new();
    tree.library("a", "TARGET = liba.s.so", "int a(void) { return 9; }")
        .program(
            "b",
            "LIBS = -la.s",
            "int a(void);\nint main(void) { return a(); }",
        );
    assert_eq!(
        tree.run("bid build pkg/b").ok().compiled(),
        ["a.s.o", "main.o"]
    );
    tree.run(&format!("LD_LIBRARY_PATH={INSTALLED} ../build/bin/host/b"))
        .exits(9);
}

#[test]
fn a_shared_library_for_l4_is_linked_with_its_script_and_libs() {
    let tree = with_start_up_code();
    tree.library(
        "a",
        "TARGET = liba.s.so\nMODE = l4env\nLIBS = -lb.p\nPRIVATE_LIBDIR = own",
        "",
    );
    Commands::of(&tree, "")
        .making("liba.s.so")
        .has("-shared -TROOT/build/lib/main_rel.ld ROOT/build/lib/crt0.s.o a.s.o")
        .has("-Lown")
        .has("-lb.p");
}

#[test]
fn an_o_a_library_is_one_object() {
    let tree = Sandbox::new();
    tree.library("a", "TARGET = liba.o.a\nSRC_C += b.c", "int a = 1;")
        .write("pkg/a/lib/b.c", "int b = 2;\n")
        .run("bid build")
        .ok();
    tree.run(&format!("readelf -h {OBJECTS}/liba.o.a"))
        .ok()
        .says("REL ")
        .never_says("File:");
    tree.run(&format!("nm {OBJECTS}/liba.o.a"))
        .ok()
        .says("D a")
        .says("D b");
}

#[test]
fn objects_in_libs_go_into_the_archive() {
    let tree = Sandbox::new();
    tree.library(
        "a",
        "LIBS = -Lsomewhere -lother b.o\nLIBS_x86-l4v2 = c.o",
        "int a;",
    )
    .write("pkg/a/lib/b.c", "")
    .write("pkg/a/lib/c.c", "");
    tree.run("bid build").ok();
    assert_eq!(members(&tree, "liba.a"), "a.o b.o c.o");
}
