//! Bad input exits 2 and says where, what and what to do. A failed step exits 1.

use crate::MAIN;
use crate::dry_run::app;
use crate::support::Sandbox;

/// A program whose Makefile has `line` as its sixth.
fn refused(line: &str, message: &str) {
    let tree = Sandbox::new();
    tree.library("names", "", "").program("a", line, MAIN);
    for command in ["bid build", "bid build pkg/a"] {
        tree.run(command)
            .exits(2)
            .says("pkg/a/server/Makefile:6: ")
            .says(message);
    }
}

#[test]
fn an_unknown_mode_gets_the_right_spelling() {
    refused(
        "MODE = l4evn",
        "unknown mode \"l4evn\"; did you mean \"l4env\"?",
    );
    refused(
        "MODE_a = hots",
        "unknown mode \"hots\"; did you mean \"host\"?",
    );
}

#[test]
fn a_missing_source_gets_the_right_spelling() {
    refused(
        "SRC_C = mian.c",
        "\"mian.c\", which is not in ROOT/l4/pkg/a/server; did you mean \"main.c\"?",
    );
}

#[test]
fn a_missing_package_gets_the_right_spelling() {
    refused(
        "DEPENDS_PKGS = nmaes",
        "\"nmaes\", which is not in ROOT/l4/pkg; did you mean \"names\"?",
    );
}

#[test]
fn an_unknown_architecture_gets_the_right_spelling() {
    refused("SYSTEMS = amd46-l4v2", "did you mean \"amd64\"?");
}

#[test]
fn an_unknown_idl_type_gets_the_right_spelling() {
    refused("IDL_TYPE = cobra", "did you mean \"corba\"?");
}

#[test]
fn a_source_in_the_wrong_list_is_refused() {
    refused("SRC_CC = main.c", "SRC_C");
}

#[test]
fn a_host_program_takes_no_address() {
    refused("DEFAULT_RELOC = 0x1000", "DEFAULT_RELOC must not be set");
}

#[test]
fn bad_make_text_is_placed() {
    refused("this is no make", "missing separator");
    refused("include absent.inc", "absent.inc");
    refused("$(error my own words)", "my own words");
}

#[test]
fn a_misspelt_role_gets_the_right_spelling() {
    let tree = Sandbox::new();
    tree.role("a/server", "porg", "");
    for command in ["bid build", "bid build pkg/a/server"] {
        tree.run(command)
            .exits(2)
            .says("pkg/a/server/Makefile:3: ")
            .says("did you mean \"prog.mk\"?");
    }
}

#[test]
fn a_bad_static_line_or_address_is_placed() {
    let tree = app("");
    tree.write("pkg/STATIC", "# addresses\napp 0x1000\n")
        .run("bid build")
        .exits(2)
        .says("pkg/STATIC:2: the address comes first; did you mean \"0x1000 app\"?");
    tree.write("pkg/STATIC", "0x10g0 app\n")
        .run("bid build")
        .exits(2)
        .says("pkg/STATIC:1: expected an address");
    app("DEFAULT_RELOC = high")
        .run("bid build")
        .exits(2)
        .says("Makefile:5: DEFAULT_RELOC is \"high\"");
}

#[test]
fn a_mode_whose_start_up_code_is_absent_says_so() {
    let tree = Sandbox::new();
    tree.program("a", "MODE = tiny", MAIN)
        .run("bid build")
        .exits(2)
        .says("Makefile:6: the mode \"tiny\" needs crt0.o");
}

#[test]
fn a_wrong_l4dir_is_placed() {
    let tree = Sandbox::new();
    tree.program("a", "L4DIR = ../..", MAIN)
        .run("bid build")
        .exits(2)
        .says("pkg/a/server/Makefile:6: L4DIR is ROOT/l4/pkg");
}

#[test]
fn bad_usage_is_refused() {
    let tree = Sandbox::new();
    tree.program("hello", "", MAIN);
    tree.run("bid build pkg/helo")
        .exits(2)
        .says("did you mean \"hello\"?");
    tree.run("bid build hello")
        .exits(2)
        .says("did you mean \"pkg/hello\"?");
    tree.run("bid build PL=many")
        .exits(2)
        .says("PL is \"many\"");
    tree.run("bid build O=.").exits(2).says("holds sources");
    tree.run("bid build O='a b'").exits(2).says("a space");
    tree.run("bid make -C pkg/hello claen")
        .exits(2)
        .says("did you mean \"clean\"?");
    tree.run("cd .. && bid build").exits(2).says("no BID tree");
    tree.run("mkdir pkg/empty && bid build pkg/empty")
        .exits(2)
        .says("has no Makefile");
}

#[test]
fn a_failed_step_shows_its_directory_command_and_output_in_one_piece() {
    let tree = Sandbox::new();
    tree.library("good", "", "int good;")
        .program("a", "LIBS = -lgood", "#error on purpose");
    let run = tree.run("bid build -k").exits(1);
    let report: Vec<&str> = run
        .output
        .lines()
        .skip_while(|line| !line.contains("FAILED"))
        .take(4)
        .collect();
    for (line, text) in [
        "main.o",
        "ROOT/build/pkg/a/server/OBJ-x86_586-l4v2",
        "gcc -c",
        "on purpose",
    ]
    .iter()
    .enumerate()
    {
        assert!(report[line].contains(text), "{}", run.output);
    }
    assert_eq!(
        tree.write("pkg/a/server/main.c", MAIN)
            .run("bid build")
            .ok()
            .compiled(),
        ["main.o"]
    );
}

#[test]
fn keep_going_builds_all_that_does_not_need_what_failed() {
    let tree = Sandbox::new();
    tree.library("bad", "", "#error on purpose")
        .program("a", "LIBS = -lbad", MAIN)
        .program("b", "MODE = nonsense", MAIN)
        .program("c", "", MAIN);
    tree.run("bid build -k")
        .exits(2)
        .says("on purpose")
        .says("unknown mode");
    assert_eq!(tree.files("../build/bin/host"), ["c"]);
}

#[test]
fn bad_input_loses_nothing_that_was_built() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid build").ok();
    tree.program("a", "SRC_C += absent.c", MAIN)
        .run("bid build")
        .exits(2);
    tree.run("../build/bin/host/a").ok();
    assert_eq!(
        tree.program("a", "", MAIN).run("bid build").ok().compiled(),
        crate::NOTHING
    );
}

#[test]
fn a_near_miss_of_an_l4_api_is_pointed_out() {
    let tree = Sandbox::new();
    tree.program("a", "SYSTEMS = x86-14v2", MAIN)
        .run("bid build")
        .ok()
        .says("Makefile:6: unknown L4 API \"14v2\" in SYSTEMS; did you mean \"l4v2\"?");
}
