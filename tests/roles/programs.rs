//! The prog role (specification 8.2).

use crate::support::{Sandbox, needs};
use crate::{MAIN, NOTHING};

#[test]
fn c_cxx_and_assembler_link_into_one_program() {
    if !needs("g++") {
        return;
    }
    let tree = Sandbox::new();
    tree.program(
        "a",
        "SRC_CC = new.cc sub/old.cpp\nSRC_S = data.S",
        "extern char data; int f(void), g(void);\nint main(void) { return data + f() + g(); }",
    )
    .write(
        "pkg/a/server/new.cc",
        "extern \"C\" int f() { try { throw 2; } catch (int n) { return n; } }\n",
    )
    .write(
        "pkg/a/server/sub/old.cpp",
        "extern \"C\" int g() { return 4; }\n",
    )
    .write("pkg/a/server/data.S", ".data\n.globl data\ndata: .byte 1\n");
    tree.run("bid build && ../build/bin/host/a").exits(7);
}

#[test]
fn a_source_that_two_targets_share_gets_the_flags_of_each() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "TARGET += b\nDEFINES_a = -DN=3\nDEFINES_b = -DN=4",
        "int main(void) { return N; }",
    );
    tree.run("bid build && ../build/bin/host/a").exits(3);
    tree.run("../build/bin/host/b").exits(4);
}

#[test]
fn sources_can_lie_elsewhere() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "SRC_C += found.c ../up.c $(L4DIR)/far.c\nvpath %.c $(PKGDIR)/shared",
        "extern int found, up, far;\nint main(void) { return found + up + far; }",
    )
    .write("pkg/a/shared/found.c", "int found = 1;\n")
    .write("pkg/a/up.c", "int up = 2;\n")
    .write("far.c", "int far = 4;\n");
    let run = tree.run("bid build && ../build/bin/host/a").exits(7);
    assert!(
        run.written.iter().all(|file| file.starts_with("build/")),
        "{:?}",
        run.written
    );
}

#[test]
fn a_rule_of_the_makefile_can_generate_a_source_and_a_header() {
    let tree = Sandbox::new();
    let rules = "SRC_C += made.c\nPRIVATE_INCDIR = .\nROLE\nmade.c: $(SRC_DIR)/number\n\techo \"int made = $$(cat $<);\" >$@\nmade.h:\n\techo 'extern int made;' >$@\nmain.o: made.h";
    tree.program(
        "a",
        rules,
        "#include <made.h>\nint main(void) { return made; }",
    )
    .write("pkg/a/server/number", "5");
    tree.run("bid build && ../build/bin/host/a").exits(5);
    let run = tree
        .write("pkg/a/server/number", "6")
        .run("bid build && ../build/bin/host/a")
        .exits(6);
    assert_eq!(run.compiled(), ["made.o"]);
}

#[test]
fn parsers_and_scanners_are_generated() {
    if !needs("bison") || !needs("flex") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "SRC_C += parse.c scan.c\nYFLAGS = -d\nPRIVATE_INCDIR = .", "int yyparse(void);\nint main(void) { return yyparse(); }")
        .write("pkg/a/server/parse.y", "%{\nint yylex(void); static void yyerror(const char *m) {}\n%}\n%token WORD\n%%\nall: WORD WORD;\n")
        .write("pkg/a/server/scan.l", "%option noyywrap\n%{\n#include \"parse.h\"\n%}\n%%\n[a-z]+ return WORD;\n.|\\n ;\n");
    tree.run("bid build YACC='bison -y' && echo two words | ../build/bin/host/a")
        .ok();
    tree.run("echo one | ../build/bin/host/a").exits(1);
}

#[test]
fn build_profile_adds_a_profiling_program() {
    let tree = Sandbox::new();
    let source = "#ifdef PROFILE\n#define N 1\n#else\n#define N 0\n#endif\nextern int own;\nint main(void) { return N + own; }";
    tree.program("a", "BUILD_PROFILE = y\nSRC_C_a = own.c", source)
        .write("pkg/a/server/own.c", "int own = 4;\n");
    tree.run("bid build && cd ../build && bin/host/a").exits(4);
    tree.run("cd ../build && bin/host/a.pr").exits(5);
    assert!(tree.exists("../build/gmon.out"));
}

#[test]
fn relink_links_and_installs_again_and_compiles_nothing() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .library("a", "", "int a;")
        .run("bid build")
        .ok();
    let run = tree.run("bid relink pkg/a").ok();
    assert_eq!(run.compiled(), NOTHING);
    for file in [
        "build/pkg/a/server/OBJ-x86_586-l4v2/a",
        "build/pkg/a/lib/OBJ-x86_586-l4v2/liba.a",
        "build/bin/host/a",
    ] {
        assert!(
            run.written.iter().any(|written| written == file),
            "{file} in {:?}",
            run.written
        );
    }
}

#[test]
fn a_map_file_is_written_on_request() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .run("bid build BID_GENERATE_MAPFILE=y")
        .ok();
    assert!(
        tree.read("../build/pkg/a/server/OBJ-x86_586-l4v2/a.map")
            .contains("main.o")
    );
}

#[test]
fn disasm_shows_the_first_target() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .run("bid make -C pkg/a/server disasm")
        .ok()
        .says("<main>:");
}

#[test]
fn targets_with_modes_of_their_own_are_built_installed_and_cleaned() {
    let tree = Sandbox::new();
    tree.role(
        "a/server",
        "prog",
        "TARGET = a b\nMODE_a = host\nMODE_b = host\nSRC_C = main.c",
    )
    .write("pkg/a/server/main.c", MAIN);
    tree.run("bid install DROPS_STDDIR=$HOME/drops && ../build/bin/host/a && ../drops/bin/host/b")
        .ok();
    assert_eq!(
        tree.run("bid relink")
            .ok()
            .written
            .iter()
            .filter(|file| file.ends_with("/b"))
            .count(),
        2
    );
    tree.run("bid cleanall").ok();
    assert_eq!(tree.files("../build/pkg/a/server"), ["Makefile"]);
    assert_eq!(tree.files("../build/bin"), NOTHING);
}

#[test]
fn target_keeps_the_originals_spaces_for_strings_that_hold_it() {
    let tree = Sandbox::new();
    let show = "ROLE\nall::\n\t@echo '<$(TARGET)>'";
    tree.program("a", show, MAIN)
        .library("a", show, "int a;")
        .run("bid build")
        .ok()
        .says("<a  >")
        .says("<liba.a     >");
}
