//! A build's output in a pipe: lines, JSON and the trace.

use crate::support::Sandbox;
use crate::{MAIN, json, small_tree};

#[test]
fn a_pipe_gets_plain_lines() {
    let tree = small_tree();
    tree.write(
        "pkg/other/server/main.c",
        "int main(void) { int unused; return 0; }",
    );
    tree.run("TERM=xterm bid build")
        .ok()
        .says("  ... Installing headers of pkg/sum/include\n")
        .says("  ... Compiling pkg/sum/lib/OBJ-x86_586-l4v2/sum.o\n")
        .says("warning: unused variable")
        .never_says("\x1b")
        .never_says("\r");
    assert_eq!(tree.output("bid build"), "");
}

#[test]
fn commands_and_messages_can_be_switched() {
    let tree = small_tree();
    let build = |more: &str| {
        tree.run(&format!("rm -rf ../build/pkg; bid build pkg/other {more}"))
            .ok()
    };
    build("").says("Compiling").never_says("gcc");
    build("-v").says("Compiling").says("gcc -c");
    build("VERBOSE=").says("gcc -c");
    assert_eq!(build("SHOWMESSAGES=n").output, "");
}

#[test]
fn steps_that_write_in_turns_are_not_mixed() {
    let tree = Sandbox::new();
    // Each says its first line before either says its second.
    tree.tool("chatty", r#"case "$*" in *main.o)
        name=$(basename "$(dirname "$(dirname "$PWD")")"); echo "$name first" >&2; touch "$HOME/$name.seen"
        for try in $(seq 600); do [ -e "$HOME/a.seen" -a -e "$HOME/b.seen" ] && break; sleep 0.1; done
        echo "$name second" >&2;; esac; exec gcc "$@""#);
    tree.program("a", "", MAIN).program("b", "", MAIN);
    tree.run("bid build -j4 HOST_CC=chatty")
        .ok()
        .says("a first\na second\n")
        .says("b first\nb second\n");
}

#[test]
fn the_first_error_is_repeated_at_the_end() {
    let tree = Sandbox::new();
    tree.program("a", "", "int main(void) { return first; }")
        .program("b", "", "int main(void) { return second; }")
        .program("c", "", MAIN);
    let output = tree.run("bid build -k -j1").exits(1).output;
    let (_, end) = output
        .split_once("The build failed with 2 errors. The first:\n")
        .unwrap();
    let end: Vec<&str> = end.lines().collect();
    assert_eq!(
        end[0],
        "  pkg/a/server/OBJ-x86_586-l4v2/main.o (exit status 1)"
    );
    assert!(
        end.len() == 2 && end[1].contains("main.c:1:25: error: 'first' undeclared"),
        "{end:?}"
    );
}

#[test]
fn an_interrupt_is_not_reported_as_a_failed_step() {
    let tree = Sandbox::new();
    tree.tool("stopping", "echo so far; kill -INT $PPID; exec sleep 60");
    tree.program("a", "", MAIN);
    tree.run("bid build BID_LAUNCHER=stopping")
        .says("so far\nbid: interrupted\n")
        .never_says("FAILED");
}

#[test]
fn progress_leaves_out_the_steps_that_a_partial_build_will_not_run() {
    let tree = small_tree();
    tree.library(
        "sum",
        "TARGET += libunused.a\nSRC_C_libunused.a = unused.c",
        "int sum(int a, int b) { return a + b; }",
    )
    .write("pkg/sum/lib/unused.c", "int unused;\n");
    let output = tree.run("bid build -j1 --json pkg/app").ok().output;
    let last = output
        .lines()
        .map(json)
        .rfind(|event| event["event"] == "progress")
        .unwrap();
    assert_eq!(last["done"], last["known"]);
}

#[test]
fn json_events_pair_each_start_with_an_end() {
    let tree = small_tree();
    tree.write("pkg/other/server/main.c", b"#error \"a\\b\" \xff\n");
    let output = tree.run("bid build -k --json").exits(1).output;
    let events: Vec<_> = output.lines().map(json).collect();
    let outputs = |kind: &str| {
        let events = events.iter().filter(|event| event["event"] == kind);
        let mut outputs: Vec<&str> = events
            .map(|event| event["output"].as_str().unwrap())
            .collect();
        outputs.sort_unstable();
        outputs
    };
    assert_eq!(outputs("started"), outputs("finished"));
    assert!(outputs("finished").contains(&"ROOT/build/bin/host/app"));
    let failed = events
        .iter()
        .find(|event| event["failure"] == "exit status 1")
        .unwrap();
    assert!(
        failed["commands"][0]["stderr"]
            .as_str()
            .unwrap()
            .contains(r#""a\b""#)
    );
    assert_eq!(events.last().unwrap()["outcome"], "failed");
}

#[test]
fn the_trace_has_a_span_for_each_step_and_none_overlap_in_a_row() {
    let tree = small_tree();
    tree.run("bid build --trace ../absent/trace.json")
        .exits(2)
        .says("cannot write")
        .never_says("Compiling");
    tree.run("bid --trace trace.json build -j3").ok();
    let trace = json(&tree.read("trace.json"));
    let spans = trace["traceEvents"].as_array().unwrap();
    assert_eq!(
        spans
            .iter()
            .filter(|span| span["cat"] == "Compiling" && span["ph"] == "X")
            .count(),
        3
    );
    let times = spans
        .iter()
        .map(|span| ["tid", "ts", "dur"].map(|key| span[key].as_u64().unwrap()));
    let mut times: Vec<_> = times.collect();
    times.sort_unstable();
    assert!(
        times
            .windows(2)
            .all(|pair| pair[0][0] != pair[1][0] || pair[0][1] + pair[0][2] <= pair[1][1])
    );
}
