//! Recipes that run `$(MAKE)`. The running build serves them, and they keep their meaning.

use crate::support::Sandbox;
use crate::{rebuild, small_tree};

#[test]
fn a_loop_over_directories_starts_no_shell_and_keeps_its_meaning() {
    let each = "for d in a b; do WHO=$$d $(MAKE) -C $$d say";
    let rules = format!(
        "SHELL := $(shell command -v bash)\ngoes-on:\n\t@{each}; done\nstops:\n\t@{each} || exit 7; done"
    );
    let tree = Sandbox::new();
    tree.tool("bash", "echo a shell; exec /bin/bash \"$@\"")
        .role("p", "subdir", &format!("ROLE\n{rules}"))
        .role("p/a", "subdir", "ROLE\nsay:\n\t@echo I am $(WHO); false")
        .role("p/b", "subdir", "ROLE\nsay:\n\t@echo I am $(WHO)");
    let run = tree.run("bid make -C pkg/p goes-on").ok();
    run.says("I am a").says("I am b").never_says("a shell");
    let run = tree.run("bid make -C pkg/p stops").exits(2);
    run.says("exit status 7")
        .never_says("I am b")
        .never_says("a shell");
}

#[test]
fn a_recipe_may_build_in_other_build_directories() {
    let tree = small_tree();
    let rules =
        "one:\n\t$(MAKE) O=$(OBJ_BASE)-1\ntwo:\n\tfor n in 2 3; do $(MAKE) O=$(OBJ_BASE)-$$n; done";
    tree.append("pkg/num/Makefile", rules);
    tree.run("bid make -C pkg/num one two").ok();
    for number in 1..=3 {
        assert!(tree.exists(&format!("../build-{number}/.bid/state")));
        assert!(tree.exists(&format!("../build-{number}/include/l4/num/num.h")));
    }
}

#[test]
fn a_makefile_with_no_role_is_read_once_and_may_be_absent() {
    for lines in [
        "$(MAKE) -C counts\n\t$(MAKE) -C bare hello",
        "for d in counts bare; do $(MAKE) -C $$d hello || exit; done",
    ] {
        let tree = Sandbox::new();
        tree.role("p", "subdir", &format!("ROLE\nall::\n\t{lines}"))
            .write("pkg/p/counts/Makefile", "$(file >>log,read)\nhello:\n")
            .write("pkg/p/bare/hello.sh", "");
        tree.run("bid make -C pkg/p").ok();
        assert_eq!(tree.read("pkg/p/counts/log"), "read\n");
        assert!(tree.exists("pkg/p/bare/hello"));
    }
}

#[test]
fn a_sub_makes_flags_hold_for_it_and_below_it_alone() {
    let tree = Sandbox::new();
    let rules = "ROLE\nflags:\n\t@WHO=outer $(MAKE) -C a -s -e -i -I $(SRC_DIR)/more say\n\t@WHO=outer $(MAKE) -C a/b say";
    tree.role("p", "subdir", rules)
        .role("p/a", "subdir", "ROLE\nsay:\n\tfalse\n\t$(MAKE) -C b say")
        .role(
            "p/a/b",
            "subdir",
            "WHO = inner\n-include more.mk\nROLE\nsay:\n\techo $(WHO) $(MORE).",
        )
        .write("pkg/p/more/more.mk", "MORE = more\n");
    tree.run("bid oldconfig").ok();
    assert_eq!(
        tree.output("bid make -C pkg/p flags"),
        "outer more.\necho inner .\ninner ."
    );
}

#[test]
fn what_a_directory_makes_in_one_environment_is_not_stale_in_another() {
    for (rules, is_entered_first) in [
        (
            "all::\n\t@for k in a b; do KIND=$$k $(MAKE) -C src; done",
            false,
        ),
        ("all::\n\t@cd src; KIND=b $(MAKE)", true),
        (
            "all:: $(OBJ_DIR)/once\n$(OBJ_DIR)/once: | src\n\t@KIND=b $(MAKE) -C src\n\t@touch $@",
            true,
        ),
    ] {
        let tree = Sandbox::new();
        let parts = if is_entered_first { "src" } else { "" };
        tree.role(
            "p/lib",
            "subdir",
            &format!("TARGET = {parts}\nROLE\n{rules}"),
        )
        .role(
            "p/lib/src",
            "lib",
            "KIND ?= a\nTARGET = lib$(KIND).a\nMODE = host\nOPTS = -O0\nSRC_C = $(KIND).c",
        )
        .write("pkg/p/lib/src/b.c", "int b;\n");
        for text in ["int a;\n", "int more;\n"] {
            rebuild(tree.write("pkg/p/lib/src/a.c", text), "bid build");
            assert_eq!(
                tree.files("../build/lib/x86_586/l4v2"),
                ["liba.a", "libb.a"],
                "{rules}"
            );
        }
    }
}
