//! Many tests at once: what is built for them, the summary, and the JUnit file.

use crate::stand_in::{add_test, booting};
use crate::support::{Sandbox, needs};

const HELLO: &str = "#include <stdio.h>\nint main(void) { puts(\"hello\"); return 0; }";

/// A test in `package` that runs a host program, with no kernel.
fn add_host_test(tree: &Sandbox, package: &str, program: &str) {
    let settings =
        format!("TEST_RUNNER = /usr/bin/env\nTEST_SERVER = $(OBJ_BASE)/bin/host/{program}");
    add_test(tree, package, &settings);
}

#[test]
fn the_examples_pass_with_no_kernel() {
    if !cfg!(target_arch = "x86_64") {
        return assert!(!crate::support::skip("an x86-64 machine"));
    }
    let run = Sandbox::examples().run("bid ptest").ok();
    run.says("PASS  pkg/crcsum/ptest")
        .says("PASS  pkg/hello/ptest amd64_k8")
        .says(" 0 failed");
}

#[test]
fn a_test_gets_its_programs_built_and_no_others() {
    if !needs("make") {
        return;
    }
    for command in [
        "bid ptest",
        "bid ptest pkg/a",
        "bid build pkg/a/ptest",
        "make -C pkg ptest",
        "make -C pkg/a ptest",
        "make -C pkg/a/ptest",
    ] {
        let tree = Sandbox::new();
        tree.program("tool", "", HELLO)
            .program("unused", "", "not C");
        add_host_test(&tree, "a", "tool");
        tree.run(command).ok().says("1 passed, 0 failed");
    }
}

#[test]
fn a_test_waits_for_test_depends_even_if_it_names_none_of_their_programs() {
    let tree = booting("", "$O/bin/host/a");
    tree.program("a", "", HELLO);
    tree.run("bid ptest -j4").ok();
}

#[test]
fn neither_a_compile_error_nor_a_failing_test_stops_the_others() {
    let tree = Sandbox::new();
    for package in ["a", "b", "c"] {
        tree.program(package, "", HELLO);
        add_host_test(&tree, package, package);
    }
    tree.run("bid ptest").ok().says("3 passed");
    // The program and the verdict of the first run are still there, and must not count.
    tree.write("pkg/a/server/main.c", "not C")
        .write("pkg/b/ptest/expected.txt", "other\n");
    tree.run("bid ptest -j1")
        .exits(1)
        .says("FAIL  pkg/a/ptest x86_586-l4v2: not run")
        .says("FAIL  pkg/b/ptest x86_586-l4v2: unexpected output")
        .says("PASS  pkg/c/ptest");
}

#[test]
fn tests_run_side_by_side_within_a_package_and_across_packages() {
    // Each says hello only once all three have started.
    let script = "touch $HOME/started.$$
        until [ $(ls $HOME | grep -c started) = 3 ]; do sleep 0.05; done; echo hello";
    let tree = booting("TIMEOUT = 60", script);
    tree.role("b/ptest", "subdir", "TARGET = one two");
    for dir in ["one", "two"] {
        tree.role(
            &format!("b/ptest/{dir}"),
            "runux",
            "TEST_SERVER = server\nTIMEOUT = 60",
        )
        .write(&format!("pkg/b/ptest/{dir}/expected.txt"), "hello\n");
    }
    tree.run("bid ptest -j3").ok().says("3 passed");
}

#[test]
fn a_broken_test_directory_is_left_out() {
    let tree = booting("", "echo other");
    tree.write("pkg/a/ptest/broken", "");
    tree.run("bid ptest").ok().says("0 passed, 0 failed");
}

#[test]
fn the_junit_file_holds_each_verdict_and_output_stays_text() {
    if !needs("make") {
        return;
    }
    let tree = booting("", r"printf '<b> & \001\377\n'");
    add_test(&tree, "b", "EXPECT_FAIL = 1");
    add_test(&tree, "c", "TEST_SERVER = absent");
    add_test(&tree, "d", "TEST_SERVER =");
    tree.run("bid ptest --junit ../one.xml").exits(1);
    tree.run("make -C pkg ptest PTEST_JUNIT=../../two.xml")
        .exits(2);
    for xml in [tree.read("../one.xml"), tree.read("../two.xml")] {
        for part in [
            r#"tests="4" failures="1" errors="1" skipped="1""#,
            r#"<testcase classname="pkg/b/ptest" name="x86_586-l4v2" time=""#,
            r#"<failure message="unexpected output">"#,
            "\n+&lt;b&gt; &amp; \u{fffd}\u{fffd}\n",
            r#"<error message="missing module"#,
        ] {
            assert!(xml.contains(part), "no {part} in\n{xml}");
        }
    }
}

#[test]
fn a_test_whose_makefile_is_bad_shows_in_the_junit_file() {
    let tree = booting("", "echo hello");
    add_test(&tree, "b", "$(error unreadable)");
    tree.run("bid ptest --junit out.xml")
        .exits(2)
        .says("1 passed, 1 failed");
    assert!(tree.read("out.xml").contains("Makefile:4: unreadable"));
}
