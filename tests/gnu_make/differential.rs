//! Runs each case under GNU make and under bid, and compares output and exit status.
//!
//! In `cases/`, a line `=== what it shows` begins a case. The Makefile follows. Lines that begin
//! with `%% ` are the shell script to run beside it, which is `make` if there are none.

use crate::sandbox::{Sandbox, gnu_make};

fn compare(cases: &str) {
    let Some(gnu) = gnu_make() else { return };
    let mut differences = String::new();
    for case in format!("\n{cases}").split("\n=== ").skip(1) {
        let (name, body) = case.split_once('\n').unwrap();
        let script: Vec<_> = body
            .lines()
            .filter_map(|line| line.strip_prefix("%% "))
            .collect();
        let script = if script.is_empty() {
            "make".into()
        } else {
            script.join("\n")
        };
        let lines = body.lines().filter(|line| !line.starts_with("%% "));
        let makefile: String = lines.flat_map(|line| [line, "\n"]).collect();
        let expected = Sandbox::new(&gnu, &makefile).run(&script);
        assert_ne!(expected, "[0]", "\"{name}\" prints nothing to compare");
        let actual = Sandbox::bid(&makefile).run(&script);
        if actual != expected {
            differences += &format!("=== {name}\n--- GNU make\n{expected}\n--- bid\n{actual}\n");
        }
    }
    assert!(differences.is_empty(), "\n{differences}");
}

macro_rules! topics {
    ($($test:ident: $file:literal,)*) => {
        $(#[test]
        fn $test() {
            compare(include_str!(concat!("cases/", $file, ".txt")));
        })*
    };
}

topics! {
    variables_behave_as_in_gnu_make: "variables",
    target_variables_behave_as_in_gnu_make: "target_variables",
    functions_behave_as_in_gnu_make: "functions",
    directives_behave_as_in_gnu_make: "directives",
    explicit_rules_behave_as_in_gnu_make: "explicit_rules",
    pattern_rules_behave_as_in_gnu_make: "pattern_rules",
    directory_search_behaves_as_in_gnu_make: "search",
    recipes_behave_as_in_gnu_make: "recipes",
    options_behave_as_in_gnu_make: "options",
    sub_makes_and_restarts_behave_as_in_gnu_make: "recursion",
}
