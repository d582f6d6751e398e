//! What a step depends on, although the compiler's or linker's own list does not say so.

use crate::support::{Sandbox, needs};
use crate::{app, rebuild};

const DIR: &str = "pkg/app/server";

/// A built program that prints `VALUE`, with files beside its source.
fn built(settings: &str, preamble: &str, files: &[(&str, &str)], command: &str) -> Sandbox {
    let tree = Sandbox::new();
    let main = "#include <stdio.h>\nint main(void) { printf(\"%d\", VALUE); }";
    let settings = format!("OPTS = -O0\n{settings}");
    tree.program("app", &settings, &format!("{preamble}\n{main}"));
    for (name, text) in files {
        tree.write(&format!("{DIR}/{name}"), format!("{text}\n"));
    }
    tree.run(command).ok();
    assert_eq!(app(&tree), "1");
    tree
}

/// After the shell's `change` in the source directory, the program is compiled again and prints 2.
#[track_caller]
fn assert_noticed(tree: &Sandbox, change: &str, command: &str) {
    tree.run(&format!("cd {DIR} && {change}")).ok();
    assert_eq!(rebuild(tree, command), ["main.o"]);
    assert_eq!(app(tree), "2");
}

const BUILD: &str = "bid build";
const ONE: &str = "#define VALUE 1";

fn two_in(name: &str) -> String {
    format!("mkdir -p $(dirname {name}) && echo '#define VALUE 2' > {name}")
}

#[test]
fn a_header_is_hidden_in_directories_that_are_spelt_with_dots() {
    let settings = "PRIVATE_INCDIR = $(SRC_DIR)/../first $(SRC_DIR)/../second";
    let files = [("../second/v.h", ONE)];
    let tree = built(settings, "#include <v.h>", &files, BUILD);
    assert_noticed(&tree, &two_in("../first/v.h"), BUILD);
}

#[test]
fn a_header_is_hidden_beside_the_one_that_includes_it() {
    let files = [("sub/a.h", "#include \"v.h\""), ("far/v.h", ONE)];
    let settings = "PRIVATE_INCDIR = $(SRC_DIR)/far";
    let tree = built(settings, "#include \"sub/a.h\"", &files, BUILD);
    assert_noticed(&tree, &two_in("sub/v.h"), BUILD);
}

#[test]
fn a_header_is_hidden_in_any_of_the_compilers_own_directories() {
    let preamble = format!("#include <sys/param.h>\n#ifndef VALUE\n{ONE}\n#endif");
    let tree = built("PRIVATE_INCDIR = $(SRC_DIR)/own", &preamble, &[], BUILD);
    assert_noticed(&tree, &two_in("own/sys/param.h"), BUILD);
}

#[test]
fn a_header_of_the_cxx_library_is_hidden() {
    if needs("g++") {
        let tree = Sandbox::new();
        let settings = "TARGET = app\nOPTS = -O0\nMODE = host\nSRC_CC = main.cc\nPRIVATE_INCDIR = $(SRC_DIR)/own";
        let source =
            "#include <climits>\n#include <stdio.h>\nint main() { printf(\"%d\", CHAR_BIT); }";
        tree.role("app/server", "prog", settings)
            .write(&format!("{DIR}/main.cc"), source);
        tree.run(BUILD).ok();
        let change = "mkdir own && echo '#define CHAR_BIT 2' > own/climits";
        assert_noticed(&tree, change, BUILD);
    }
}

#[test]
fn a_header_is_hidden_in_a_directory_that_the_environment_names() {
    let command = format!("CPATH=$PWD/{DIR}/a:$PWD/{DIR}/b {BUILD}");
    let tree = built("", "#include <v.h>", &[("b/v.h", ONE)], &command);
    assert_noticed(&tree, &two_in("a/v.h"), &command);
}

#[test]
fn a_library_is_hidden_in_a_directory_that_the_environment_names() {
    let library = |dir: &str, value: u8| {
        format!(
            "mkdir -p {dir} && echo 'int v = {value};' | gcc -xc -c - -o v.o && ar crs {dir}/libv.a v.o"
        )
    };
    let command = format!("LIBRARY_PATH=$PWD/a:$PWD/b {BUILD}");
    let first = format!("{} && {command}", library("b", 1));
    let tree = built("LIBS = -lv", "extern int v;\n#define VALUE v", &[], &first);
    tree.run(&library("a", 2)).ok();
    assert_eq!(rebuild(&tree, &command), [""; 0]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_header_that_is_only_tested_for_counts_as_it_comes_and_goes() {
    let preamble = "#if __has_include(\"opt.h\")\n#define VALUE 2\n#else\n#define VALUE 1\n#endif";
    let tree = built("", preamble, &[], BUILD);
    assert_noticed(&tree, "touch opt.h", BUILD);
    tree.remove(&format!("{DIR}/opt.h"));
    assert_eq!(rebuild(&tree, BUILD), ["main.o"]);
    assert_eq!(app(&tree), "1");
}

#[test]
fn headers_are_tracked_whatever_depfile_the_user_asks_for() {
    for flags in ["-Wp,-MD,$@.d", "-Wp,-MMD,$@.d", "-MD -MF $@.d"] {
        let settings = format!("CFLAGS += {flags}");
        let tree = built(&settings, "#include \"v.h\"", &[("v.h", ONE)], BUILD);
        assert_noticed(&tree, &two_in("v.h"), BUILD);
    }
    let settings = "CFLAGS += -MMD -MP -isystem $(SRC_DIR)/s";
    let tree = built(settings, "#include <v.h>", &[("s/v.h", ONE)], BUILD);
    assert_noticed(&tree, &two_in("s/v.h"), BUILD);
}

#[test]
fn an_option_within_a_string_stays_text() {
    let settings = "CFLAGS += -DTEXT='\"a -MMD b\"'";
    built(settings, "#define VALUE (sizeof TEXT == 9)", &[], BUILD);
}

#[test]
fn a_wrappers_temporary_header_causes_no_second_compile() {
    let tree = built("", ONE, &[], BUILD);
    tree.tool(
        "cc1000",
        "touch $HOME/$$.h; gcc -include $HOME/$$.h \"$@\"; rm $HOME/$$.h",
    );
    assert_eq!(rebuild(&tree, "bid build HOST_CC=cc1000"), ["main.o"]);
}

#[test]
fn a_link_to_a_directory_of_headers_is_followed_when_it_is_pointed_elsewhere() {
    for option in ["-I", "-isystem "] {
        let settings = format!("CFLAGS += {option}$(SRC_DIR)/current");
        let first = format!("ln -s a {DIR}/current && {BUILD}");
        let tree = built(&settings, "#include <v.h>", &[("a/v.h", ONE)], &first);
        let change = format!("{} && ln -sfn b current", two_in("b/v.h"));
        assert_noticed(&tree, &change, BUILD);
    }
}

#[test]
fn the_files_that_an_assembler_includes_are_tracked() {
    let preamble = r#"asm(".pushsection .data; .include \"d.s\"; .popsection");
extern char digit;
#define VALUE (digit - '0')"#;
    let files = [("d.s", "digit: .incbin \"blob\""), ("blob", "1")];
    let tree = built("CFLAGS += -Wa,-I$(SRC_DIR)", preamble, &files, BUILD);
    assert_noticed(&tree, "echo 2 > blob", BUILD);
}

#[test]
fn a_file_of_options_is_tracked() {
    let settings = "CFLAGS += @$(SRC_DIR)/flags";
    let tree = built(settings, "", &[("flags", "-DVALUE=1")], BUILD);
    assert_noticed(&tree, "echo -DVALUE=2 > flags", BUILD);
    let settings = "CFLAGS += -specs=$(SRC_DIR)/specs";
    let tree = built(settings, "", &[("specs", "*cpp:\n+ -DVALUE=1\n")], BUILD);
    assert_noticed(&tree, "sed -i s/1/2/ specs", BUILD);
}

#[test]
fn what_a_linker_script_includes_is_tracked() {
    let settings = "LDFLAGS += -no-pie -L$(SRC_DIR) $(SRC_DIR)/outer.ld";
    let preamble = "extern char v[];\n#define VALUE (int)(long)v";
    let files = [("outer.ld", "INCLUDE inner.ld"), ("inner.ld", "v = 1;")];
    let tree = built(settings, preamble, &files, BUILD);
    tree.write(&format!("{DIR}/inner.ld"), "v = 2;\n");
    assert_eq!(rebuild(&tree, BUILD), [""; 0]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_header_that_is_hidden_removed_or_linked_away_while_its_compiler_runs_is_noticed() {
    let settings = "PRIVATE_INCDIR = $(SRC_DIR)/current $(SRC_DIR)/b";
    let files = [("a/v.h", ONE), ("b/v.h", "#define VALUE 2")];
    for change in [
        "cp b/v.h .",
        "ln -s b/v.h .",
        "rm a/v.h",
        "ln -sfn b current",
    ] {
        let once = format!(
            "[ -e $HOME/changed ] || {{ cd $HOME/tree/{DIR}; {change}; touch $HOME/changed; }}"
        );
        let compiler = format!("gcc \"$@\" || exit\ncase \"$*\" in *main.c*) {once};; esac");
        let tree = built(
            settings,
            "#include \"v.h\"",
            &files,
            &format!("ln -s a {DIR}/current && {BUILD}"),
        );
        let compiler = compiler.replace("$HOME/tree", &tree.path("").display().to_string());
        let command = "bid build HOST_CC=cc1000";
        tree.tool("cc1000", &compiler).run(command).ok();
        assert_eq!(app(&tree), "1");
        assert_noticed(&tree, "true", command);
    }
}
