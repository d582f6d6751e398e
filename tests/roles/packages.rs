//! The tree's two levels: phases, edges and flags of packages (specification 1.2, 4.1 and 5.3).

use crate::MAIN;
use crate::subdirs::{log, reporting};
use crate::support::{Sandbox, needs};

const USES_A: &str = "#include <l4/a/a.h>\nint main(void) { return a() + N; }";
const WITH_A: &str = "LIBS = -la\nPRIVATE_INCDIR = $(OBJ_BASE)/include";

fn with_library_a() -> Sandbox {
    let tree = Sandbox::new();
    tree.header("a", "#define N 1\nint a(void);")
        .library("a", "", "int a(void) { return 2; }");
    tree
}

#[test]
fn all_headers_come_before_all_libraries_and_those_before_all_programs() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/server", "b/lib", "c/include"]);
    assert_eq!(log(&tree, "bid build -j4"), "c/include b/lib a/server");
}

#[test]
fn the_core_packages_come_before_the_rest_and_each_stage_is_a_goal() {
    let tree = Sandbox::new();
    reporting(
        &tree,
        &[
            "a/include",
            "a/lib",
            "a/server",
            "z/include",
            "z/lib",
            "z/server",
        ],
    );
    tree.append("pkg/Makefile", "L4ENV_SUBDIRS = z");
    let order = [
        "z/include",
        "z/lib",
        "z/server",
        "a/include",
        "a/lib",
        "a/server",
    ];
    for (last, goal) in [
        "l4env-headers",
        "l4env-lib",
        "l4env",
        "headers",
        "lib",
        "bin",
    ]
    .iter()
    .enumerate()
    {
        assert_eq!(
            log(&tree, &format!("bid make -C pkg {goal}")),
            order[..=last].join(" ")
        );
    }
}

#[test]
fn an_edge_orders_two_packages_and_one_to_an_absent_package_is_dropped() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib", "b/lib", "c/lib"]);
    tree.append("pkg/Makefile", "a.lib: b.lib absent.lib\nb.lib: c.lib");
    assert_eq!(log(&tree, "bid build -j4"), "c/lib b/lib a/lib");
    assert_eq!(log(&tree, "bid build pkg/b"), "c/lib b/lib");
}

#[test]
fn a_cycle_of_edges_is_refused() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib", "b/lib"]);
    tree.write(
        "pkg/Makefile",
        "L4DIR ?= ..\ninclude $(L4DIR)/mk/Makeconf\na.lib: b.lib\nb.lib: a.lib\n",
    );
    tree.run("bid build")
        .exits(2)
        .says("Makefile:3: packages wait for each other: a.lib -> b.lib -> a.lib");
}

#[test]
fn a_package_is_built_once_it_appears_and_while_it_has_no_flag() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib"]);
    assert_eq!(log(&tree, "bid build"), "a/lib");
    reporting(tree.write("pkg/a/broken", ""), &["b/lib"]);
    assert_eq!(log(&tree, "bid build"), "b/lib");
    tree.remove("pkg/a/broken").write("pkg/b/obsolete", "");
    assert_eq!(log(&tree, "bid build"), "a/lib");
}

#[test]
fn an_obsolete_package_is_still_cleaned() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/lib", "b/lib"]);
    tree.write("pkg/a/broken", "").write("pkg/b/obsolete", "");
    assert_eq!(log(&tree, "bid clean"), "b/lib:clean");
}

#[test]
fn a_package_can_be_one_directory_of_any_role() {
    let tree = Sandbox::new();
    tree.role("a", "prog", "TARGET = a\nMODE = host\nSRC_C = main.c")
        .write("pkg/a/main.c", MAIN);
    tree.run("bid build pkg/a && ../build/bin/host/a && bid cleanall && bid build && ../build/bin/host/a").ok();
}

#[test]
fn building_a_directory_builds_just_what_it_needs() {
    let tree = with_library_a();
    tree.program("a", "", "#error not needed")
        .library("unused", "", "#error not needed")
        .program("b", WITH_A, USES_A);
    for dir in ["pkg/b", "pkg/b/server"] {
        assert_eq!(
            tree.remove("../build")
                .run(&format!("bid build {dir}"))
                .ok()
                .compiled(),
            ["a.o", "main.o"]
        );
        tree.run("../build/bin/host/b").exits(3);
    }
    tree.write("pkg/a/lib/a.c", "int a(void) { return 4; }\n");
    assert_eq!(tree.run("cd pkg/b && bid build").ok().compiled(), ["a.o"]);
    tree.run("../build/bin/host/b").exits(5);
}

#[test]
fn a_fault_in_a_package_that_is_not_needed_stops_nothing() {
    let tree = with_library_a();
    tree.library("bad", "MODE = nonsense", "")
        .role("worse/include", "include", "$(error no good)")
        .program("b", WITH_A, USES_A);
    tree.run("bid build pkg/b").ok();
}

#[test]
fn depends_pkgs_passes_when_the_packages_are_there() {
    let tree = with_library_a();
    tree.program("b", &format!("DEPENDS_PKGS = a\n{WITH_A}"), USES_A)
        .run("bid build pkg/b")
        .ok();
}

#[test]
fn a_package_outside_the_tree_lands_where_src_base_says() {
    let tree = with_library_a();
    tree.program("b", WITH_A, USES_A)
        .run("mkdir -p ../test/pkg && mv pkg/b ../test/pkg/")
        .ok();
    let run = tree
        .run("cd ../test/pkg/b && bid build L4DIR=$HOME/l4 SRC_BASE=../.. && $O/bin/host/b")
        .exits(3);
    assert!(tree.exists("../build/pkg/b/server/OBJ-x86_586-l4v2/main.o"));
    assert!(run.written.iter().all(|file| file.starts_with("build/")));
    if needs("make") {
        tree.run("cd ../test/pkg/b && make L4DIR=$HOME/l4 SRC_BASE=../.. clean")
            .ok();
        assert_eq!(
            tree.run("cd ../build/pkg/b && make").ok().compiled(),
            ["main.o"]
        );
    }
}

#[test]
fn a_package_outside_the_tree_builds_without_src_base_too() {
    let tree = with_library_a();
    tree.program("b", WITH_A, USES_A).run("mv pkg/b ../").ok();
    let run = tree
        .run("cd ../b && L4DIR=$HOME/l4 bid build && $O/bin/host/b")
        .exits(3);
    assert!(
        run.written
            .iter()
            .any(|file| file.starts_with("build/ext-pkg/") && file.ends_with("main.o"))
    );
}

#[test]
fn the_roots_tools_are_built_before_its_packages() {
    let tree = Sandbox::new();
    reporting(&tree, &["a/include"]);
    tree.write("tool/Makefile", "all:\n\t@echo tool >>$(HOME)/log\n");
    assert_eq!(log(&tree, "bid build -j4"), "tool a/include");
}
