//! What a build does again, and what it leaves (specification 5).

use crate::support::Sandbox;
use crate::{MAIN, NOTHING};

const RUN: &str = "bid build && ../build/bin/host/a";

#[test]
fn a_build_writes_only_to_the_build_directory_and_a_second_writes_nothing() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .library("a", "", "int a;")
        .program("a", "", MAIN);
    let first = tree.run(RUN).ok();
    assert_eq!(first.compiled(), ["a.o", "main.o"]);
    assert!(first.written.iter().all(|file| file.starts_with("build/")));
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
}

#[test]
fn a_changed_header_compiles_only_its_readers_and_may_go() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "SRC_C += b.c",
        "#include \"n.h\"\nint main(void) { return N; }",
    )
    .write("pkg/a/server/b.c", "");
    tree.write("pkg/a/server/n.h", "#define N 3\n")
        .run(RUN)
        .exits(3);
    assert_eq!(
        tree.write("pkg/a/server/n.h", "#define N 4\n")
            .run(RUN)
            .exits(4)
            .compiled(),
        ["main.o"]
    );
    tree.remove("pkg/a/server/n.h")
        .write("pkg/a/server/main.c", MAIN)
        .run(RUN)
        .ok();
}

#[test]
fn a_changed_library_links_its_users_again() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "LIBS = -lb",
        "extern int b;\nint main(void) { return b; }",
    );
    tree.library("b", "", "int b = 3;").run(RUN).exits(3);
    assert_eq!(
        tree.library("b", "", "int b = 4;")
            .run(RUN)
            .exits(4)
            .compiled(),
        ["b.o"]
    );
}

#[test]
fn an_edit_of_the_makefile_compiles_only_what_it_changes() {
    let tree = Sandbox::new();
    tree.program("a", "SRC_C += b.c", MAIN)
        .write("pkg/a/server/b.c", "")
        .run(RUN)
        .ok();
    assert_eq!(
        tree.append("pkg/a/server/Makefile", "# a comment")
            .run(RUN)
            .ok()
            .compiled(),
        NOTHING
    );
    assert_eq!(
        tree.append("pkg/a/server/Makefile", "CFLAGS_b.c = -O0")
            .run(RUN)
            .ok()
            .compiled(),
        ["b.o"]
    );
}

#[test]
fn a_failed_steps_output_never_passes_for_good() {
    let tree = Sandbox::new();
    tree.program("a", "SRC_C += made.c\nROLE\nmade.c:\n\techo 'int half' >$@\n\ttest -e $(HOME)/mended\n\techo ';' >>$@", MAIN);
    tree.run("bid build").exits(1);
    tree.run("bid build").exits(1).never_says("error");
    tree.write("../mended", "").run(RUN).ok();
}

#[test]
fn what_depends_on_force_is_made_each_time() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "SRC_C += n.c\nROLE\nn.c: FORCE\n\techo \"int n = $$(cat $(HOME)/n);\" >$@",
        "extern int n;\nint main(void) { return n; }",
    );
    tree.write("../n", "3").run(RUN).exits(3);
    tree.write("../n", "4").run(RUN).exits(4);
}

#[test]
fn pre_obj_runs_before_any_system() {
    let tree = Sandbox::new();
    let rules = "SRC_C += $(notdir $(wildcard $(OBJ_DIR)/*.c))\nvpath %.c $(OBJ_DIR)\nROLE\npre-obj::\n\techo 'int n = 6;' >$(OBJ_DIR)/n.c";
    tree.program("a", rules, "extern int n;\nint main(void) { return n; }")
        .run(RUN)
        .exits(6);
}

#[test]
fn what_a_makefile_no_longer_builds_leaves_the_build_directory() {
    let tree = Sandbox::new();
    tree.header("b", "")
        .library("b", "", "int b;")
        .program("a", "", MAIN)
        .run(RUN)
        .ok();
    tree.remove("pkg/b")
        .program("a", "TARGET = renamed", MAIN)
        .run("bid build")
        .ok();
    assert_eq!(tree.files("../build/bin/host"), ["renamed"]);
    assert_eq!(tree.files("../build/lib"), NOTHING);
    assert!(!tree.exists("../build/include/l4/b/b.h"));
}
