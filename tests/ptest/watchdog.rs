//! However a run ends, none of its processes stays.

use std::os::unix::process::CommandExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::stand_in::booting;
use crate::support::{Sandbox, needs};

/// A kernel that ignores signals, has a child, and lists both once it runs.
const STUBBORN: &str = "trap '' INT TERM HUP; echo hello
sleep 1000 & echo $$ $! >>$HOME/list; echo $PPID >$HOME/runner; mv $HOME/list $HOME/processes; wait";

/// Before that: a child that leaves the process group.
const ESCAPING: &str = "setsid sleep 1000 & echo $! >$HOME/list";

fn stubborn(settings: &str) -> Option<Sandbox> {
    needs("setsid").then(|| booting(settings, &format!("{ESCAPING}\n{STUBBORN}")))
}

#[track_caller]
fn eventually(what: &str, holds: impl Fn() -> bool) {
    for _ in 0..3000 {
        if holds() {
            return;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("{what}");
}

fn survivors(tree: &Sandbox) -> usize {
    let is_alive = |id: &&str| {
        std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
    };
    tree.read("../processes")
        .split_whitespace()
        .filter(is_alive)
        .count()
}

/// Starts bid in a process group of its own, and waits until the kernel runs.
fn start(tree: &Sandbox, goal: &str) -> Child {
    let mut command = tree.command("bid");
    command.args([goal, "pkg/a/ptest"]).process_group(0);
    let bid = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn();
    eventually("the kernel never ran", || tree.exists("../processes"));
    assert!(survivors(tree) >= 2);
    bid.unwrap()
}

#[test]
fn at_the_timeout_all_is_ended_and_the_output_decides() {
    let Some(tree) = stubborn("TIMEOUT = 3") else {
        return;
    };
    tree.run("bid ptest").ok();
    assert_eq!(survivors(&tree), 0);
    tree.write("pkg/a/ptest/expected.txt", "hello\nmore\n");
    tree.run("bid ptest").exits(1).says("at the timeout of 3 s");
}

#[test]
fn what_the_kernel_flushes_on_sigint_counts_but_for_its_prompt() {
    let script = "trap 'echo hello; printf prompt' INT; while :; do sleep 0.1; done";
    booting("TIMEOUT = 3", script).run("bid ptest").ok();
}

#[test]
fn a_kernel_that_exits_takes_its_children_along() {
    let tree = booting(
        "TIMEOUT = 0",
        "sleep 1000 & echo $! >$HOME/processes; echo hello",
    );
    tree.run("bid ptest").ok();
    assert_eq!(survivors(&tree), 0);
}

#[test]
fn a_test_can_end_as_soon_as_its_output_is_complete() {
    let tree = booting(
        "TIMEOUT = 0",
        "echo $$ >$HOME/processes; echo hello; exec sleep 1000",
    );
    tree.run("bid ptest --end-early").ok();
    assert_eq!(survivors(&tree), 0);
}

#[test]
fn no_process_outlives_a_signal_to_bid() {
    // A minus sign sends it to the whole group, as Ctrl-C does.
    for signal in ["INT -- -", "TERM ", "KILL "] {
        for goal in ["ptest", "plainrun"] {
            let Some(tree) = stubborn("TIMEOUT = 0") else {
                return;
            };
            let mut bid = start(&tree, goal);
            tree.run(&format!("kill -s {signal}{}", bid.id())).ok();
            assert!(!bid.wait().unwrap().success());
            eventually(&format!("{goal} survives {signal}"), || {
                survivors(&tree) == 0
            });
        }
    }
}

#[test]
fn the_kernel_ends_even_if_the_watchdog_is_killed() {
    let tree = booting("TIMEOUT = 0", STUBBORN);
    let mut bid = start(&tree, "ptest");
    tree.run("kill -s KILL $(cat ../runner)").ok();
    assert_eq!(bid.wait().unwrap().code(), Some(1));
    eventually("the kernel survives", || survivors(&tree) == 0);
}

#[test]
fn the_terminal_is_left_as_it_was() {
    if !needs("script") {
        return;
    }
    let tree = booting("", "stty -echo raw && touch $HOME/changed; echo hello");
    let session =
        "stty -g >before; bid ptest; stty -g >between; bid plainrun pkg/a/ptest; stty -g >after";
    tree.run(&format!("script -qec '{session}' /dev/null")).ok();
    assert!(tree.exists("../changed"));
    assert_eq!(tree.read("between"), tree.read("before"));
    assert_eq!(tree.read("after"), tree.read("before"));
}
