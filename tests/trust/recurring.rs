//! What runs in every build: phony recipes and `$(shell)`. bid spares what it can around them,
//! which must never show.

use crate::support::Sandbox;
use crate::{HEADERS, app, rebuild, small_tree};

/// A package whose goal `all` has this recipe.
fn with_recipe(settings: &str, recipe: &str) -> Sandbox {
    let tree = Sandbox::new();
    tree.role(
        "p",
        "subdir",
        &format!("{settings}\nROLE\nall::\n\t@{recipe}"),
    );
    tree
}

/// What a build prints, which must be the same each time.
#[track_caller]
fn steady_output(tree: &Sandbox, command: &str) -> String {
    let output = tree.output(command);
    let last = output.lines().last().unwrap_or_default().to_owned();
    for _ in 0..2 {
        assert_eq!(tree.output(command).lines().last(), Some(&*last));
    }
    last
}

#[test]
fn a_phony_recipe_follows_its_makefile_the_command_line_and_the_environment() {
    let tree = with_recipe("A ?= a\nSET = file", "echo $(A) $$B $$SET .");
    for (command, expected) in [
        ("bid build", "a ."),
        ("A=1 bid build", "1 ."),
        ("bid build A=2", "2 ."),
        ("bid build", "a ."),
        ("bid build B=3", "a 3 ."),
        ("B=4 bid build", "a 4 ."),
        ("SET=outer bid build", "a file ."),
        ("bid build", "a ."),
    ] {
        assert_eq!(steady_output(&tree, command), expected, "{command}");
    }
    tree.append("pkg/p/Makefile", "A = 5");
    assert_eq!(steady_output(&tree, "bid build"), "5 .");
}

#[test]
fn a_phony_recipe_sees_makes_flags_and_a_variable_that_only_a_command_names() {
    let tree = with_recipe(
        "",
        "echo $(findstring k,$(firstword $(MAKEFLAGS)))$($(shell echo NAME)).",
    );
    assert_eq!(steady_output(&tree, "bid build"), ".");
    assert_eq!(steady_output(&tree, "bid build -k"), "k.");
    assert_eq!(steady_output(&tree, "NAME=1 bid build -k"), "k1.");
}

#[test]
fn a_phony_recipe_asks_the_world_once_in_each_build() {
    let tree = with_recipe("", "echo $(shell echo >> ../../../calls; cat value)");
    tree.write("pkg/p/value", "1");
    assert_eq!(steady_output(&tree, "bid build"), "1");
    tree.write("pkg/p/value", "2").remove("../calls");
    assert_eq!(steady_output(&tree, "bid build"), "2");
    assert_eq!(tree.read("../calls"), "\n\n\n");

    let tree = with_recipe("", "echo $(wildcard *.txt).");
    assert_eq!(steady_output(&tree, "bid build"), ".");
    tree.write("pkg/p/new.txt", "");
    assert_eq!(steady_output(&tree, "bid build"), "new.txt.");
}

#[test]
fn a_phony_recipe_sees_what_an_earlier_recipe_evaluated() {
    let rules = "ROLE\nall:: last\nlast: $(OBJ_DIR)/stamp\n\t@echo $(NEWS).\n$(OBJ_DIR)/stamp: input\n\t@touch $@$(eval NEWS = made)";
    let tree = Sandbox::new();
    tree.role("p", "subdir", rules);
    for input in ["1", "2"] {
        tree.write("pkg/p/input", input);
        tree.run("bid build").ok().says("made.");
        assert_eq!(steady_output(&tree, "bid build"), ".");
    }
}

#[test]
fn a_forced_recipe_is_told_which_prerequisites_are_newer() {
    let rules =
        "ROLE\nall:: $(OBJ_DIR)/log\n$(OBJ_DIR)/log: input ALWAYS\n\t@echo $?; touch $@\nALWAYS:";
    let tree = Sandbox::new();
    tree.role("p", "subdir", rules).write("pkg/p/input", "");
    tree.run("touch -d yesterday pkg/p/input; bid build").ok();
    assert_eq!(steady_output(&tree, "bid build"), "ALWAYS");
    assert_eq!(
        tree.output("touch -d tomorrow pkg/p/input; bid build"),
        "input ALWAYS"
    );
}

#[test]
fn a_compile_whose_command_asks_a_shell_runs_when_the_answer_changes() {
    let tree = small_tree();
    tree.library(
        "num",
        "OPTS = -O0\nDEFINES = -DVALUE=$(shell cat $(SRC_DIR)/v)",
        "int num(void) { return VALUE; }",
    );
    for value in ["5", "6", "5"] {
        tree.write("pkg/num/lib/v", value);
        assert!(rebuild(&tree, "bid build").contains(&"num.o".to_owned()));
        assert_eq!(app(&tree), value);
    }
}

#[test]
fn what_a_shell_function_writes_counts_in_the_same_build() {
    let included = "$(shell cp $(SRC_DIR)/v $(OBJ_BASE)/v.mk)\ninclude $(OBJ_BASE)/v.mk";
    // With so many files, their stamps are taken ahead of time.
    let many: String = (0..700)
        .map(|index| format!("#include \"{index}.h\"\n"))
        .collect();
    let header = "PRIVATE_INCDIR = $(OBJ_BASE)\n$(shell sleep .1; cp $(SRC_DIR)/v $(OBJ_BASE)/v.h)";
    for (settings, start, text) in [
        (included, String::new(), "DEFINES = -DVALUE="),
        (header, format!("{many}#include <v.h>\n"), "#define VALUE "),
    ] {
        let tree = small_tree();
        let settings = format!("ROLE\nifneq ($(SYSTEM),)\n{settings}\nendif");
        tree.library(
            "num",
            &settings,
            &format!("{start}int num(void) {{ return VALUE; }}"),
        );
        tree.run("cd pkg/num/lib && seq -f %g.h 0 699 | xargs touch")
            .ok();
        for value in ["5", "5", "6"] {
            tree.write("pkg/num/lib/v", format!("{text}{value}\n"));
            tree.run("bid build").ok();
            assert_eq!(app(&tree), value, "{settings}");
        }
    }
}

#[test]
fn directories_beside_and_below_a_phony_recipe_are_still_checked() {
    let tree = small_tree();
    let each = "lib: parts\nparts:\n\t@for d in inner; do $(MAKE) -C $$d || exit 1; done";
    tree.append("pkg/num/Makefile", each)
        .append("pkg/num/lib/Makefile", "all::\n\t@echo always")
        .role(
            "num/inner",
            "lib",
            &format!("TARGET = libinner.a\nMODE = host\nSRC_C = a.c\n{HEADERS}"),
        )
        .write("pkg/num/inner/a.c", "int a;\n");
    for (file, text, compiled) in [
        (
            "pkg/num/inner/a.c",
            "#include <l4/num/num.h>\nint a = VALUE;\n",
            &["a.o"][..],
        ),
        (
            "pkg/num/include/num.h",
            "#define VALUE 2\n",
            &["a.o", "num.o"],
        ),
        (
            "pkg/num/inner/private/l4/num/num.h",
            "#define VALUE 3\n",
            &["a.o"],
        ),
        (
            "pkg/num/lib/Makeconf.local",
            "DEFINES = -DMORE\n",
            &["num.o"],
        ),
    ] {
        tree.run("bid build && bid build").ok().says("always");
        assert_eq!(rebuild(tree.write(file, text), "bid build"), compiled);
    }
}

#[test]
fn a_wildcard_in_the_build_directory_sees_what_an_earlier_recipe_has_added() {
    let tree = small_tree();
    let settings = "OPTS = -O0\nSRC_C += $(notdir $(wildcard $(OBJ_BASE)/made/*.c))\nvpath %.c $(OBJ_BASE)/made";
    let copy = "lib: $(OBJ_BASE)/copied\n$(OBJ_BASE)/copied: list\n\t@mkdir -p $(OBJ_BASE)/made; for n in `cat list`; do echo \"int $$n;\" > $(OBJ_BASE)/made/$$n.c; done; touch $@";
    tree.library("num", settings, "int num(void) { return 1; }")
        .append("pkg/num/Makefile", copy)
        .write("pkg/num/list", "a");
    tree.run("bid build && bid build").ok();
    assert_eq!(
        rebuild(tree.write("pkg/num/list", "a b"), "bid build"),
        ["b.o"]
    );
}

#[test]
fn a_link_is_checked_only_once_the_maker_of_its_library_has_been_read() {
    // In both, the library's directory is read after a later package's could be passed over.
    for (libraries, rules) in [
        ("-L$(OBJ_BASE) -lm", "all::\n\t@echo always"),
        ("", "util: note\nnote: tool\n\t@echo between"),
    ] {
        let tree = Sandbox::new();
        let host = "MODE = host\nOPTS = -O0\nSRC_C = a.c";
        tree.role(
            "b/server",
            "subdir",
            &format!("TARGET = tool util\nROLE\n{rules}"),
        )
        .role(
            "b/server/tool",
            "prog",
            &format!("TARGET = tool\nLIBS = {libraries}\n{host}"),
        )
        .write("pkg/b/server/tool/a.c", "int main(void) {}\n")
        .role(
            "b/server/util",
            "lib",
            &format!("TARGET = libnum.a\n{host}"),
        )
        .write("pkg/b/server/util/a.c", "int num(void) { return 1; }\n")
        .program(
            "app",
            "LIBS = -lnum",
            "#include <stdio.h>\nint num(void);\nint main(void) { printf(\"%d\", num()); }",
        );
        tree.run("bid build && bid build").ok();
        if rules.starts_with("util") {
            tree.write("pkg/b/server/tool/a.c", "int main(void) { return 0; }\n");
        }
        tree.write("pkg/b/server/util/a.c", "int num(void) { return 2; }\n")
            .run("bid build")
            .ok();
        assert_eq!(app(&tree), "2", "{rules}");
    }
}

#[test]
fn a_command_that_may_write_runs_each_time_that_a_makefile_names_it() {
    let settings = "A := $(shell ls made 2>/dev/null)$(shell touch made)\nB := $(shell ls made 2>/dev/null)$(shell rm made)\nC := $(sort $(shell mktemp -u) $(shell mktemp -u))";
    let tree = with_recipe(settings, "echo [$(A)] [$(B)] $(words $(C))");
    assert_eq!(steady_output(&tree, "bid make -C pkg/p"), "[] [made] 2");
}

#[test]
fn a_makefile_that_lists_all_variables_sees_a_new_one() {
    let tree = with_recipe("", "echo $(filter NEW%,$(.VARIABLES)).");
    assert_eq!(steady_output(&tree, "bid build"), ".");
    assert_eq!(steady_output(&tree, "NEWS=1 bid build"), "NEWS.");
}
