//! `config`, `txtconfig` and `oldconfig`, for the tree and for a directory (specification 3).

use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{Sandbox, needs};
use crate::{MAIN, NOTHING};

const OPTIONS: &str = "bool 'Be loud' LOUD\nint 'Level' LEVEL 3\n";
const BUILT: &str = "../build/pkg/a/server";
const RUN: &str = "bid build && ../build/bin/host/a";

/// A program that exits with its `LEVEL`.
fn configurable(settings: &str) -> Sandbox {
    let tree = Sandbox::new();
    let settings = format!("DROPSCONF = y\nPRIVATE_INCDIR = $(OBJ_DIR)\n{settings}");
    tree.program(
        "a",
        &settings,
        "#include \"config.h\"\nint main(void) { return LEVEL; }",
    )
    .write("pkg/a/server/config.in", OPTIONS);
    tree
}

fn built(tree: &Sandbox, file: &str) -> String {
    tree.read(&format!("{BUILT}/{file}"))
}

/// Runs a command in a pseudo-terminal. Once `awaited` is on the screen, it types the keys.
fn in_terminal(tree: &Sandbox, command: &str, awaited: &str, keys: &str) {
    let mut script = tree.command("timeout");
    script.args([
        "120",
        "script",
        "-qec",
        &format!("stty rows 24 cols 80; {command}"),
        "/dev/null",
    ]);
    let mut child = script
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut keyboard, mut screen) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (mut shown, mut piece) = (String::new(), [0; 4096]);
    while !shown.contains(awaited) {
        let length = screen.read(&mut piece).unwrap();
        assert!(length > 0, "no {awaited:?} in {shown:?}");
        shown += &String::from_utf8_lossy(&piece[..length]);
    }
    keyboard.write_all(keys.as_bytes()).unwrap();
    screen.read_to_end(&mut Vec::new()).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_menu_turns_an_option_on_and_saves() {
    if !needs("script") || !needs("make") {
        return;
    }
    let tree = configurable("DROPSCONF_TITLE = Loudspeaker");
    in_terminal(&tree, "bid config pkg/a/server", "Loudspeaker", "/LOUD\rys");
    assert!(built(&tree, "config.h").contains("#define LOUD 1"));
    in_terminal(&tree, "make config", "DROPS", "/BID_STRIP_PROGS\rys");
    assert!(
        tree.read("../build/Makeconf.bid.local")
            .contains("BID_STRIP_PROGS=y")
    );
}

#[test]
fn leaving_the_menu_unsaved_writes_nothing_and_runs_no_hook() {
    if !needs("script") {
        return;
    }
    let tree = configurable("ROLE\nDROPSCONF_CONFIG_MK_POST_HOOK::\n\ttouch $(OBJ_DIR)/hooked");
    in_terminal(&tree, "bid config pkg/a/server", "DROPS", "y\x03");
    assert_eq!(tree.files(BUILT), ["Makefile"]);
}

#[test]
fn without_a_terminal_config_names_oldconfig() {
    Sandbox::new()
        .run("bid config")
        .exits(2)
        .says("needs a terminal")
        .says("oldconfig");
}

#[test]
fn txtconfig_asks_and_shows_the_help_file() {
    let tree = configurable("DROPSCONF_HELPFILE = own.help");
    tree.write(
        "pkg/a/server/own.help",
        "Be loud\nLOUD\n  Wakes the house.\n",
    );
    tree.run("printf '?\\ny\\n9\\n' | bid txtconfig pkg/a/server")
        .ok()
        .says("Wakes the house.");
    assert!(built(&tree, ".config").contains("LOUD=y"));
    tree.run(RUN).exits(9);
}

#[test]
fn txtconfig_gets_its_answers_through_make() {
    if needs("make") {
        let tree = configurable("");
        tree.run(&format!(
            "printf 'y\\n8\\n' | make -C pkg/a txtconfig && {RUN}"
        ))
        .exits(8);
    }
}

#[test]
fn a_build_configures_a_directory_from_its_defaults() {
    let tree = configurable("");
    let run = tree
        .write("pkg/a/server/defconfig", "LEVEL=5\n")
        .run(RUN)
        .exits(5);
    assert!(run.written.iter().all(|file| file.starts_with("build/")));
    assert!(built(&tree, "config.h").contains("#define CONFIG_H_INCLUDED"));
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
}

#[test]
fn an_answer_reaches_sources_and_the_makefile() {
    let tree = configurable("ROLE\nifeq ($(LOUD),y)\nall::\n\t@echo 'loud [$(SYSTEM)]'\nendif");
    tree.run(RUN).exits(3).never_says("loud");
    tree.run("bid oldconfig pkg/a/server LEVEL=6 LOUD=y").ok();
    tree.run(RUN)
        .exits(6)
        .says("loud []")
        .says("loud [x86_586-l4v2]");
}

#[test]
fn an_edit_of_the_answers_or_the_definition_reaches_the_next_build() {
    let tree = configurable("");
    tree.run(RUN).exits(3);
    tree.write(&format!("{BUILT}/.config"), "LEVEL=7\n")
        .run(RUN)
        .exits(7);
    tree.append("pkg/a/server/config.in", "int 'New' NEW 11")
        .run(RUN)
        .exits(7);
    assert!(built(&tree, "Makeconf.bid.local").contains("NEW=11"));
    tree.remove(&format!("{BUILT}/config.h")).run(RUN).exits(7);
}

#[test]
fn an_oldconfig_that_changes_nothing_writes_nothing() {
    let tree = configurable("");
    tree.run("bid build").ok();
    assert_eq!(
        tree.run("bid oldconfig && bid oldconfig pkg && bid build")
            .ok()
            .written,
        NOTHING
    );
}

#[test]
fn the_trees_answers_choose_the_systems() {
    let tree = Sandbox::new();
    tree.library("a", "SYSTEMS = x86 amd64", "int a;")
        .run("bid oldconfig BUILD_ARCH_amd64=y && bid build")
        .ok();
    assert_eq!(tree.files("../build/lib"), ["amd64_k8/liba.a"]);
    assert!(
        tree.read("../build/include/l4/bid_config.h")
            .contains("#define CPU \"k8\"")
    );
}

#[test]
fn a_builds_variables_are_not_stored_as_answers() {
    let tree = configurable("");
    tree.run("bid build BID_STRIP_PROGS=y LEVEL=9").ok();
    assert!(
        !tree
            .read("../build/.Makeconf.bid")
            .contains("BID_STRIP_PROGS=y")
    );
    assert!(built(&tree, ".config").contains("LEVEL=3"));
}

#[test]
fn a_bad_answer_or_definition_is_refused_and_loses_nothing() {
    let tree = configurable("");
    tree.run("bid oldconfig pkg/a/server LEVEL=6").ok();
    assert_eq!(
        tree.run("bid oldconfig pkg/a/server LEVEL=high")
            .exits(2)
            .says("high")
            .written,
        NOTHING
    );
    tree.append("pkg/a/server/config.in", "bol 'Typo' TYPO")
        .run("bid build")
        .exits(2)
        .says("config.in:3: ");
    assert!(built(&tree, ".config").contains("LEVEL=6"));
}

#[test]
fn parameters_name_every_file_and_the_macro() {
    let tree = configurable(
        "DROPSCONF_CONFIG_IN = own.in\nDROPSCONF_DEFCONFIG = own.def\nDROPSCONF_CONFIG = $(OBJ_DIR)/out/answers\n\
         DROPSCONF_CONFIG_H = $(OBJ_DIR)/out/own.h\nDROPSCONF_CONFIG_MK = $(OBJ_DIR)/out/own.mk\nDROPSCONF_MACRO = OWN_MACRO\nDEFINES = -DFROM_MAKE=$(OWN)",
    );
    tree.write("pkg/a/server/own.in", "int 'Own' OWN 1\n")
        .write("pkg/a/server/own.def", "OWN=2\n");
    tree.write("pkg/a/server/main.c", "#include \"out/own.h\"\n#ifdef OWN_MACRO\nint main(void) { return OWN + FROM_MAKE; }\n#endif\n");
    tree.run(RUN).exits(4);
    assert_eq!(
        tree.files(&format!("{BUILT}/out")),
        ["answers", "own.h", "own.mk"]
    );
}

#[test]
fn undef_leaves_an_option_that_is_off_undefined() {
    for (setting, line) in [
        ("", "#define LOUD 0"),
        ("DROPSCONF_UNDEF = y", "#undef  LOUD"),
    ] {
        let tree = configurable(setting);
        tree.run("bid oldconfig pkg/a/server").ok();
        assert!(
            built(&tree, "config.h").contains(line),
            "{}",
            built(&tree, "config.h")
        );
    }
}

#[test]
fn dontinc_mk_keeps_the_answers_from_the_makefile() {
    configurable("DROPSCONF_DONTINC_MK = y\nROLE\nall::\n\t@echo '[$(LEVEL)]'")
        .run(RUN)
        .exits(3)
        .says("[]")
        .never_says("[3]");
}

#[test]
fn without_dropsconf_the_goals_run_only_the_makefiles_own_rules() {
    let tree = Sandbox::new();
    tree.program("a", "ROLE\nconfig::\n\t@echo my own", MAIN)
        .write("pkg/a/server/config.in", OPTIONS);
    tree.run("bid config pkg/a/server && bid oldconfig pkg/a/server")
        .ok()
        .says("my own");
    assert_eq!(tree.files(BUILT), ["Makefile"]);
}

#[test]
fn each_goal_can_have_a_tool_of_the_users_own() {
    let tree = configurable(
        "DROPSCONF_TOOL = answer 4\nDROPSCONF_TOOL_TXT = answer 5\nDROPSCONF_TOOL_OLD = answer 6\nDROPSCONF_TITLE = It's mine",
    );
    tree.tool(
        "answer",
        "echo \"[$DROPSCONF_TITLE]\"; echo LEVEL=$1 >$DROPSCONF_CONFIG",
    );
    for (goal, level) in [("config", 4), ("txtconfig", 5), ("oldconfig", 6)] {
        tree.run(&format!("bid {goal} pkg/a/server && {RUN}"))
            .exits(level)
            .says("[It's mine]");
    }
}

#[test]
fn a_tool_of_the_users_own_gets_the_terminals_input() {
    let tree = configurable("DROPSCONF_TOOL_TXT = answer");
    tree.tool("answer", "read level; echo LEVEL=$level >$DROPSCONF_CONFIG");
    tree.run(&format!("echo 12 | bid txtconfig pkg/a/server && {RUN}"))
        .exits(12);
}

#[test]
fn the_post_hook_runs_once_with_the_new_answers() {
    let tree =
        configurable("ROLE\nDROPSCONF_CONFIG_MK_POST_HOOK::\n\t@echo $(LEVEL) >>$(HOME)/log");
    tree.run("bid build && bid build").ok();
    assert_eq!(tree.read("../log"), "3\n");
    tree.write(&format!("{BUILT}/.config"), "LEVEL=4\n")
        .run("bid build")
        .ok();
    assert_eq!(tree.read("../log"), "3\n4\n");
    tree.run("bid oldconfig pkg/a/server LEVEL=5 && bid build")
        .ok();
    assert_eq!(tree.read("../log"), "3\n4\n5\n");
}

#[test]
fn the_tree_can_have_a_post_hook() {
    let tree = Sandbox::new();
    tree.append(
        "Makefile",
        "DROPSCONF_CONFIG_MK_POST_HOOK::\n\t@echo hook for $(CPU)",
    );
    tree.run("bid oldconfig BUILD_ARCH_amd64=y")
        .ok()
        .says("hook for k8");
}

#[test]
fn clean_keeps_a_directorys_configuration_and_cleanall_removes_it() {
    let tree = configurable("");
    tree.run(&format!(
        "bid oldconfig pkg/a/server LEVEL=6 && bid clean && {RUN}"
    ))
    .exits(6);
    tree.run("bid cleanall").ok();
    assert_eq!(tree.files(BUILT), ["Makefile"]);
}

#[test]
fn a_misspelt_option_gets_the_right_spelling() {
    configurable("")
        .run("bid oldconfig pkg/a/server LEVLE=6 PL=2")
        .ok()
        .says("LEVLE is no option, and is not stored; did you mean \"LEVEL\"?")
        .never_says("PL");
}

#[test]
fn a_dry_run_works_before_a_directory_is_configured() {
    configurable("").run("bid build -n").ok().says("main.c");
}

#[test]
fn a_system_can_include_the_answers_itself_even_in_a_dry_run() {
    let tree = configurable("ifneq ($(SYSTEM),)\ninclude $(OBJ_DIR)/Makeconf.bid.local\nendif");
    tree.run(&format!("bid build -n && {RUN}")).exits(3);
}
