//! Kills, full disks, damaged state, and builds that meet each other.

use std::fs;

use crate::support::{Sandbox, needs};
use crate::{app, assert_same_installed, built_tree, rebuild, small_tree};

/// A shell loop that waits for a file, but not for ever.
fn await_file(name: &str) -> String {
    format!("for i in $(seq 3000); do [ -e {name} ] && break; sleep 0.01; done")
}

/// The compiler writes half an object, says so, and hangs.
fn with_hanging_compiler() -> Sandbox {
    let tree = small_tree();
    let hang = "echo half > num.o; echo $$ > $HOME/pid; mv $HOME/pid $HOME/hanging; exec sleep 60";
    tree.tool(
        "cc1000",
        &format!(
            "case \"$*\" in *num.c*) [ -e $HOME/hanging ] || {{ {hang}; }};; esac\nexec gcc \"$@\""
        ),
    );
    tree
}

#[test]
fn after_a_kill_in_the_middle_of_a_compile_the_next_build_is_right() {
    let tree = with_hanging_compiler();
    let kill = "kill -9 $! $(cat $HOME/hanging)";
    tree.run(&format!(
        "bid build HOST_CC=cc1000 & {}; {kill}; wait",
        await_file("$HOME/hanging")
    ));
    rebuild(&tree, "bid build HOST_CC=cc1000");
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_signal_ends_the_running_commands_and_the_next_build_is_right() {
    let tree = with_hanging_compiler();
    let script = format!(
        "bid build HOST_CC=cc1000 & {}; kill -TERM $!; wait $!",
        await_file("$HOME/hanging")
    );
    tree.run(&script).exits(128 + 15);
    tree.run("kill -0 $(cat $HOME/hanging)").exits(1);
    rebuild(&tree, "bid build HOST_CC=cc1000");
}

#[test]
fn a_kill_at_any_instant_leaves_a_tree_that_builds_right() {
    let tree = small_tree();
    tree.run("bid build O=../clean").ok();
    for delay in (1..=12).map(|step| f64::from(step) * 0.025) {
        tree.run(&format!(
            "rm -rf ../build; timeout -s KILL {delay} bid build"
        ));
        tree.run("bid build").ok();
        assert_same_installed(
            &tree.path("../build"),
            &tree.path("../clean"),
            &format!("killed after {delay} s"),
        );
    }
}

#[test]
fn half_the_output_of_a_failed_or_killed_recipe_never_passes_for_good() {
    for ending in ["false", "kill -9 $$PPID"] {
        let tree = Sandbox::new();
        let recipe = format!(
            "echo half > $@; [ -e $$HOME/good ] || {ending}; [ -e $$HOME/good ] && echo whole > $@"
        );
        tree.role(
            "p",
            "subdir",
            &format!("ROLE\nall:: $(OBJ_DIR)/made\n$(OBJ_DIR)/made:\n\t{recipe}"),
        );
        assert_ne!(tree.run("bid build").status, 0);
        tree.write("../good", "").run("bid build").ok();
        assert_eq!(tree.read("../build/pkg/p/made"), "whole\n");
    }
}

#[test]
fn after_a_disk_that_takes_no_more_the_next_build_is_right() {
    // A limit on the size of files fails writes as a full disk does, for bid and for its tools.
    for blocks in [0, 1, 4, 20] {
        let tree = small_tree();
        let run = tree
            .run(&format!("trap '' XFSZ; ulimit -f {blocks}; bid build"))
            .never_says("panicked");
        assert_ne!(run.status, 0);
        rebuild(&tree, "bid build");
    }
}

#[test]
fn state_that_is_cut_short_or_changed_is_rebuilt_and_never_misread() {
    let tree = built_tree();
    let path = tree.path("../build/.bid/state");
    for (round, value) in (2..10).enumerate() {
        let mut state = fs::read(&path).unwrap();
        let at = state.len() * round / 8;
        if round % 2 == 0 {
            state[at] ^= 1
        } else {
            state.truncate(at)
        }
        fs::write(&path, state).unwrap();
        tree.write("pkg/num/include/num.h", format!("#define VALUE {value}\n"))
            .run("bid build")
            .ok();
        assert_eq!(app(&tree), value.to_string());
    }
}

#[test]
fn a_second_build_in_one_directory_says_that_it_waits_and_both_succeed() {
    let tree = small_tree();
    let hold = format!(
        "touch $$HOME/inside; {}",
        await_file("$HOME/go").replace('$', "$$")
    );
    tree.append("pkg/app/Makefile", &format!("all::\n\t@{hold}"));
    let told = "for i in $(seq 3000); do grep -q waiting $HOME/second && break; sleep 0.01; done";
    let first = format!("bid build & first=$!; {}", await_file("$HOME/inside"));
    tree.run(&format!("{first}; : > $HOME/second; bid build 2> $HOME/second & {told}; touch $HOME/go; wait $first && wait $!")).ok();
    assert!(
        tree.read("../second")
            .contains("waiting for another build in ROOT/build")
    );
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_recipe_or_a_shell_function_that_calls_bid_does_not_deadlock() {
    let tree = small_tree();
    let calls = "ANSWER := $(shell bid make -s -C ../num answer)\nall::\n\tcd ../app && bid build\n\t$(MAKE) -C ../num answer | tr a-z A-Z\n\t@echo got $(ANSWER)";
    tree.role("caller", "subdir", &format!("ROLE\n{calls}"))
        .append("pkg/num/Makefile", "answer:\n\t@echo forty-two");
    tree.run("timeout 60 bid build -j1 pkg/caller")
        .ok()
        .says("FORTY-TWO")
        .says("got forty-two");
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_recipe_may_forgive_the_failure_of_its_sub_make() {
    let tree = small_tree();
    tree.append(
        "pkg/app/Makefile",
        "all::\n\t$(MAKE) fails || echo forgiven\n\t-$(MAKE) fails\nfails:\n\tfalse",
    );
    tree.run("bid build").ok().says("forgiven");
}

/// Each job notes how many are running. `rendezvous` jobs must meet before any may end.
fn counting_job(rendezvous: usize) -> String {
    let meet = format!(
        "for i in $(seq 3000); do [ $(ls $HOME/begun | wc -l) -ge {rendezvous} ] && break; sleep 0.01; done"
    );
    format!(
        "touch $HOME/running/$$ $HOME/begun/$$; {meet}; ls $HOME/running | wc -l >> $HOME/counts; sleep 0.05; rm $HOME/running/$$"
    )
}

fn most_jobs_at_once(tree: &Sandbox, command: &str) -> String {
    let run = tree
        .run(&format!("mkdir ../running ../begun && {command}"))
        .ok();
    run.never_says("jobserver").never_says("INTERNAL");
    tree.output("sort -n ../counts | tail -1")
}

#[test]
fn bid_takes_its_jobs_from_the_make_above_and_loses_no_token() {
    if needs("make") {
        let tree = Sandbox::new();
        tree.tool("job", &counting_job(3));
        for package in 0..8 {
            tree.role(&format!("p{package}"), "subdir", "ROLE\nall::\n\t@job");
        }
        tree.write("outer.mk", "all:\n\t+bid build\n");
        assert_eq!(most_jobs_at_once(&tree, "make -j3 -f outer.mk"), "3");
    }
}

#[test]
fn a_make_below_takes_its_jobs_from_bid() {
    if needs("make") {
        let tree = Sandbox::new();
        tree.tool("job", &counting_job(3))
            .role("p", "subdir", "TARGET = foreign");
        tree.write(
            "pkg/p/foreign/Makefile",
            "all: a b c d e f g\na b c d e f g:\n\t@job\n",
        );
        assert_eq!(most_jobs_at_once(&tree, "bid build -j3 MAKE=make"), "3");
    }
}

#[test]
fn a_parallel_build_gives_the_same_bytes_every_time() {
    let tree = Sandbox::examples();
    let build = |jobs: usize| {
        format!(
            "rm -rf ../build; bid build -j{jobs} BUILD_SYSTEMS=amd64_k8-l4v2 > /dev/null 2>&1 && cat $(find ../build/bin ../build/lib ! -type d | sort) | cksum"
        )
    };
    let serial = tree.output(&build(1));
    assert_eq!(
        [tree.output(&build(8)), tree.output(&build(3))],
        [serial.clone(), serial]
    );
}
