//! `bid ecos test`: verdicts, the timeout and the summary.

use crate::project::Project;

/// A project whose package has a test for each name, with that body for `main`.
fn with_tests(tests: &[(&str, &str)]) -> Option<Project> {
    let names: Vec<String> = tests
        .iter()
        .map(|(name, _)| format!("tests/{name}"))
        .collect();
    let project = Project::with(&format!(
        "cdl_option CYGPKG_X_TESTS {{flavor data; no_define; calculated {{\"{}\"}}}}",
        names.join(" ")
    ))?;
    for (name, body) in tests {
        let source = format!("#include <cyg/infra/testcase.h>\nint main(void) {{ {body}; }}\n");
        project.write(&format!("../repo/x/current/tests/{name}.c"), &source);
    }
    Some(project)
}

#[test]
fn tests_that_pass_or_do_not_apply_are_a_success() {
    let Some(project) = Project::new() else {
        return;
    };
    project
        .ok("test")
        .says("PASS     services/greeter/current/tests/greet\n")
        .says("N/A      services/greeter/current/tests/german\n")
        .says("2 tests: 1 passed, 1 not applicable\n");
    assert!(
        project
            .read("services/greeter/current/tests/greet.log")
            .contains("Hello, world")
    );
}

#[test]
fn each_way_to_fail_is_told_and_the_other_tests_still_run() {
    let Some(project) = with_tests(&[
        (
            "fails",
            r#"puts("PASS:<half>"); CYG_TEST_FAIL_FINISH("wrong sum")"#,
        ),
        ("crashes", r#"puts("PASS:<half>"); fflush(stdout); abort()"#),
        ("silent", ""),
        ("unlinked", "extern int absent; return absent"),
    ]) else {
        return;
    };
    project
        .run("test")
        .exits(1)
        .says("tests/fails: FAIL:<wrong sum>; see x/current/tests/fails.log")
        .says("tests/crashes: signal 6")
        .says("tests/silent: it ended without a PASS")
        .says("tests/unlinked: not built")
        .says("6 tests: 1 passed, 1 not applicable, 3 failed, 1 not built\n");
    project.run("tests").exits(1);
    project.ok("tests IGNORE_LINK_ERRORS=1");
    project.ok("test tests/greet").says("1 test: 1 passed");
}

#[test]
fn a_test_that_hangs_or_never_stops_printing_is_stopped() {
    let Some(project) = with_tests(&[
        ("hangs", "for (;;)"),
        ("babbles", r#"for (;;) puts("PASS:<again>")"#),
    ]) else {
        return;
    };
    project
        .run("test x/ --timeout 1")
        .exits(1)
        .says("2 tests: 0 passed, 2 timed out");
    assert!(project.read("x/current/tests/babbles.log").len() <= 1 << 20);
}

#[test]
fn an_old_program_does_not_stand_in_for_one_that_no_longer_compiles() {
    let Some(project) = with_tests(&[("one", r#"CYG_TEST_PASS_FINISH("")"#)]) else {
        return;
    };
    project.ok("test");
    project.write("../repo/x/current/tests/one.c", "#error");
    project.run("test").exits(1).says("tests/one: not built");
}

#[test]
fn only_the_synthetic_target_runs_tests() {
    let Some(project) = Project::new() else {
        return;
    };
    project
        .run("test nonesuch")
        .exits(2)
        .says("no test has \"nonesuch\"");
    project.ok("target board");
    project
        .run("test")
        .exits(2)
        .says("only on the synthetic Linux target");
}
