//! When a test passes, and all the ways in which it must not.

use crate::stand_in::{BOOT, booting, with_kernel};
use crate::support::Sandbox;

#[track_caller]
fn fails_either_way(tree: &Sandbox, cause: &str) {
    for command in ["bid ptest", "bid ptest EXPECT_FAIL=1"] {
        tree.run(command)
            .exits(1)
            .says(cause)
            .says("0 passed, 1 failed");
    }
}

#[test]
fn a_mismatch_shows_a_diff_and_a_test_runs_every_time() {
    let tree = booting("", "cat $HOME/word");
    tree.write("../word", "hello\n");
    tree.run("bid ptest")
        .ok()
        .says("PASS  pkg/a/ptest x86_586-l4v2");
    tree.write("../word", "goodbye\n");
    tree.run("bid ptest")
        .exits(1)
        .says("@@ -1 +1 @@\n-hello\n+goodbye\n");
}

#[test]
fn expect_fail_turns_the_comparison_around() {
    booting("EXPECT_FAIL = 1", "echo other")
        .run("bid ptest")
        .ok();
    let tree = booting("EXPECT_FAIL = 1", "echo hello");
    tree.run("bid ptest")
        .exits(1)
        .says("matches, but EXPECT_FAIL is set");
}

#[test]
fn a_missing_kernel_is_a_failure() {
    let tree = booting("", "echo hello");
    tree.remove("../bin/fiasco");
    fails_either_way(
        &tree,
        "missing kernel (FIASCOUX): there is no ROOT/bin/fiasco",
    );
    tree.write("../bin/fiasco", "");
    fails_either_way(&tree, "cannot start ROOT/bin/fiasco: Permission denied");
}

#[test]
fn a_kernel_that_does_not_boot_fails_even_if_no_output_is_expected() {
    let tree = with_kernel("", "echo 'out of memory' >&2; exit 3");
    tree.write("pkg/a/ptest/expected.txt", "");
    fails_either_way(&tree, "did not start: the kernel ended (exit status: 3)");
    tree.run("bid ptest").says("out of memory");
}

#[test]
fn a_missing_module_is_a_failure() {
    for file in [
        "bin/x86_586/l4v2/names",
        "pkg/sigma0/server/src/OBJ-x86_586-l4v2/sigma0",
    ] {
        let tree = booting("", "echo hello");
        tree.remove(&format!("../build/{file}"));
        fails_either_way(
            &tree,
            &format!("missing module: there is no ROOT/build/{file}"),
        );
    }
}

#[test]
fn a_compare_command_that_gives_no_answer_is_a_failure() {
    for (command, cause) in [
        ("false", "COMPARE_CMD failed (exit status: 1)"),
        ("no-such-program", "COMPARE_CMD failed (exit status: 127)"),
        (
            "cat absent | head",
            "COMPARE_CMD complained on standard error",
        ),
    ] {
        fails_either_way(
            &booting(&format!("COMPARE_CMD = {command}"), "echo hello"),
            cause,
        );
    }
}

#[test]
fn a_compare_command_decides_by_what_it_prints_in_quotes_or_not() {
    for command in [
        "\"sort $(TMP_OUT) | diff $(EXPECTED_OUT) -\"",
        "'sort $$TMP_OUT | diff $$EXPECTED_OUT -'",
        "sort $(TMP_OUT) | diff $(EXPECTED_OUT) - || true",
    ] {
        let tree = booting(&format!("COMPARE_CMD = {command}"), "echo b; echo a");
        tree.run("bid ptest").exits(1).says("< hello");
        tree.write("pkg/a/ptest/expected.txt", "a\nb\n");
        tree.run("bid ptest").ok();
    }
}

#[test]
fn the_output_is_not_compared_with_itself() {
    let tree = booting("TMP_OUT = $(SRC_DIR)/expected.txt", "echo other");
    fails_either_way(&tree, "TMP_OUT and EXPECTED_OUT are both");
    assert_eq!(tree.read("pkg/a/ptest/expected.txt"), "hello\n");
}

#[test]
fn endless_output_is_cut_off_and_fails() {
    let tree = booting("TIMEOUT = 0\nEXPECT_FAIL = 1", "exec cat /dev/zero");
    tree.run("bid ptest")
        .exits(1)
        .says("more than 16 MiB of output");
}

#[test]
fn a_kernel_that_collides_with_another_over_physmem_is_started_again() {
    let collide = "touch tried; echo 'cannot create physmem: File exists'; exit 1";
    let script = format!("if [ ! -e tried ]; then {collide}; fi\n{BOOT}\necho hello");
    with_kernel("", &script).run("bid ptest").ok();
}

#[test]
fn a_directory_with_no_server_is_skipped() {
    let tree = booting("TEST_SERVER =", "exit 1");
    tree.run("bid ptest")
        .ok()
        .says("0 passed, 0 failed, 1 skipped");
}

#[test]
fn an_address_in_a_stripped_program_is_shown_as_a_source_line() {
    let tree = Sandbox::new();
    let source = "#include <stdio.h>\n\
        int culprit(void); int culprit(void) { return 1; }\n\
        int main(void) { printf(\"fault at 00000004, ip %08lx\\n\", (long)culprit); return 0; }";
    tree.program("a", "CFLAGS += -g -fno-pie\nLDFLAGS += -no-pie", source);
    let settings = "TEST_RUNNER = /usr/bin/env\nTEST_SERVER = $(OBJ_BASE)/bin/host/a";
    tree.role("a/ptest", "runux", settings)
        .write("pkg/a/ptest/expected.txt", "");
    let run = tree.run("bid ptest BID_STRIP_PROGS=y").exits(1);
    let run = run.says(": culprit at ROOT/l4/pkg/a/server/main.c:2 [a]\n");
    assert!(!run.output.contains("0x00000004"));
}
