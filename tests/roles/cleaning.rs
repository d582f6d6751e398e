//! `clean`, `cleanall`, `scrub` and `help` (specification 8.1.1).

use crate::support::Sandbox;
use crate::{MAIN, NOTHING};

const OBJECTS: &str = "../build/pkg/a/server/OBJ-x86_586-l4v2";

#[test]
fn clean_removes_objects_and_keeps_targets() {
    let tree = Sandbox::new();
    tree.program("a", "SRC_C += sub/b.c", MAIN)
        .write("pkg/a/server/sub/b.c", "")
        .run("bid build && bid clean")
        .ok();
    assert_eq!(tree.files(OBJECTS), ["Makefile", "a"]);
    tree.run("../build/bin/host/a").ok();
    assert_eq!(tree.run("bid build").ok().compiled(), ["b.o", "main.o"]);
}

#[test]
fn keep_on_clean_and_del_on_clean_change_what_goes() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "SRC_C += b.c\nKEEP_ON_CLEAN = b.o\nDEL_ON_CLEAN = *.log",
        MAIN,
    )
    .write("pkg/a/server/b.c", "")
    .run("bid build")
    .ok();
    tree.write(&format!("{OBJECTS}/run.log"), "")
        .run("bid clean")
        .ok();
    assert_eq!(tree.files(OBJECTS), ["Makefile", "a", "b.o"]);
}

#[test]
fn cleanall_removes_all_that_was_built_and_keeps_the_trees_configuration() {
    let tree = Sandbox::new();
    let generated = "SRC_C += made.c\nROLE\nmade.c:\n\ttouch $@";
    tree.header("a", "")
        .library("a", "", "int a;")
        .program("a", generated, MAIN)
        .run("bid build && bid cleanall")
        .ok();
    let mut left = tree.files("../build");
    left.retain(|file| !file.ends_with("Makefile") && !file.contains("Makeconf.bid"));
    assert_eq!(left, ["include/l4/bid_config.h", "source"]);
    assert_eq!(
        tree.run("bid build").ok().compiled(),
        ["a.o", "made.o", "main.o"]
    );
    assert!(tree.exists("../build/include/l4/a/a.h"));
}

#[test]
fn cleaning_leaves_what_no_build_made() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .program("b", "", MAIN)
        .write("pkg/a/server/blob.o", "")
        .run("bid build")
        .ok();
    let own = [
        format!("{OBJECTS}/notes.txt"),
        format!("{OBJECTS}/mine.o"),
        "../build/bin/host/script".to_owned(),
    ];
    for file in &own {
        tree.write(file, "");
    }
    let sources = tree.files("");
    tree.run("bid clean pkg/a && bid cleanall pkg/a && ../build/bin/host/b")
        .ok();
    assert!(own.iter().all(|file| tree.exists(file)));
    assert_eq!(tree.files(""), sources);
}

#[test]
fn a_system_that_is_built_no_longer_is_cleaned_too() {
    let tree = Sandbox::new();
    tree.library("a", "", "int a;")
        .run("bid build BUILD_SYSTEMS=x86_686-l4v2 && bid cleanall")
        .ok();
    assert_eq!(tree.files("../build/pkg/a/lib"), ["Makefile"]);
    assert_eq!(tree.files("../build/lib"), NOTHING);
}

#[test]
fn scrub_removes_backup_files_in_every_role() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .library("a", "", "int a;")
        .program("a", "", MAIN)
        .role("a/idl", "idl", "")
        .run("bid build")
        .ok();
    let sources = tree.files("");
    for backup in [
        "include/a.h~",
        "lib/a.c.bak",
        "server/#main.c#",
        "idl/a.old",
    ] {
        tree.write(&format!("pkg/a/{backup}"), "");
    }
    tree.run("bid scrub").ok();
    assert_eq!(tree.files(""), sources);
    assert!(tree.exists(&format!("{OBJECTS}/main.o")));
}

#[test]
fn a_makefile_can_add_to_the_cleaning_goals() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "ROLE\nclean cleanall::\n\t@echo '$@ in [$(SYSTEM)]'",
        MAIN,
    )
    .run("bid build")
    .ok();
    tree.run("bid clean")
        .ok()
        .says("clean in []")
        .says("clean in [x86_586-l4v2]");
    tree.run("bid cleanall").ok().says("cleanall in []");
}

#[test]
fn a_directory_with_a_fault_can_still_be_cleaned() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid build").ok();
    tree.program(
        "a",
        "MODE = nonsense\nDEPENDS_PKGS = absent\nSRC_C = gone.c",
        MAIN,
    )
    .run("bid cleanall")
    .ok();
    assert!(!tree.exists(OBJECTS));
}

#[test]
fn clean_and_all_in_one_run_build_afresh() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid build").ok();
    for goals in ["clean all", "cleanall all"] {
        assert_eq!(
            tree.run(&format!("bid make {goals}")).ok().compiled(),
            ["main.o"]
        );
        tree.run("../build/bin/host/a").ok();
    }
}

#[test]
fn every_role_and_level_answers_every_common_goal() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .role("a/lib", "lib", "")
        .role("a/server", "prog", "")
        .role("a/idl", "idl", "");
    for dir in [
        "pkg",
        "pkg/a",
        "pkg/a/include",
        "pkg/a/idl",
        "pkg/a/lib",
        "pkg/a/server",
    ] {
        let goals = "config txtconfig oldconfig all install relink scrub clean cleanall FORCE";
        tree.run(&format!(
            "bid make -C {dir} DROPS_STDDIR=$HOME/drops {goals}"
        ))
        .ok();
    }
}

#[test]
fn help_lists_the_goals_and_builds_nothing() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .program("a", "ROLE\nhelp::\n\t@echo and my own", MAIN);
    for dir in [".", "pkg", "pkg/a", "pkg/a/include"] {
        assert_eq!(
            tree.run(&format!("bid make -C {dir} help"))
                .ok()
                .says("cleanall")
                .compiled(),
            NOTHING
        );
    }
    tree.run("bid make -C pkg/a/server help")
        .ok()
        .says("x86_586-l4v2")
        .says("and my own");
}
