//! Conflicts, and the values that resolve them.

use crate::project::Project;

/// The inferences of adding a package with this body, as `NAME=value`.
fn inferred(body: &str) -> Option<Vec<String>> {
    let text = Project::offering(body)?.ok("add x").text;
    Some(
        text.lines()
            .filter_map(|line| {
                Some(
                    line.strip_prefix("U ")?
                        .replace(", new inferred value ", "="),
                )
            })
            .collect(),
    )
}

#[track_caller]
fn check(body: &str, expected: &[&str]) {
    if let Some(found) = inferred(body) {
        assert_eq!(found, expected, "{body}");
    }
}

#[test]
fn a_required_option_is_enabled_with_its_parent_and_what_it_requires() {
    check(
        "requires B
        cdl_component A {cdl_option B {active_if C; requires D}}
        cdl_option C {}; cdl_option D {}",
        &["A=1", "B=1", "C=1", "D=1"],
    );
}

#[test]
fn a_comparison_moves_the_value_to_the_bound() {
    check(
        "requires {CYGNUM_INFRA_LINE_LENGTH >= 80}",
        &["CYGNUM_INFRA_LINE_LENGTH=80"],
    );
    check(
        r#"requires {A == "fast"}; cdl_option A {flavor booldata}"#,
        &["A=fast"],
    );
}

#[test]
fn is_substr_adds_a_flag_or_takes_it_out() {
    check(
        r#"requires {is_substr(A, " -b") !is_substr(A, " -g ")}; cdl_option A {flavor data; default_value {"-ggdb -g"}}"#,
        &["A=-ggdb  -b"],
    );
}

#[test]
fn of_two_ways_the_one_with_fewer_changes_is_taken() {
    check(
        "requires {A || B}; cdl_option A {requires C}; cdl_option B {}; cdl_option C {}",
        &["B=1"],
    );
}

#[test]
fn an_option_whose_goal_is_out_of_reach_is_disabled_or_else_its_parent() {
    check(
        "cdl_option A {default_value 1; requires CYGPKG_ABSENT}",
        &["A=0"],
    );
    check(
        "cdl_option A {default_value 1; requires {CYGNUM_INFRA_LINE_LENGTH == 999}}",
        &["A=0"],
    );
    check(
        "cdl_component A {default_value 1; cdl_option B {flavor none; requires 0}}",
        &["A=0"],
    );
}

#[test]
fn choosing_one_implementation_drops_the_other() {
    let Some(project) = Project::new() else {
        return;
    };
    project.set("CYGIMP_GREETER_GERMAN", "1");
    project
        .ok("resolve")
        .says("U CYGIMP_GREETER_ENGLISH, new inferred value 0");
    assert!(project.defines("greeter.h", "CYGIMP_GREETER_GERMAN 1"));
}

#[test]
fn a_users_value_is_never_overruled_and_the_conflict_names_both_sides() {
    let Some(project) = Project::new() else {
        return;
    };
    project.set("CYGFUN_INFRA_CONSOLE", "0");
    let before = project.read("ecos.ecc");
    for verb in ["resolve", "tree", "build", "export out.ecm"] {
        project
            .run(verb)
            .exits(1)
            .says("C CYGPKG_GREETER, \"requires\" constraint not satisfied: CYGFUN_INFRA_CONSOLE\n")
            .says("greeter.cdl:5\n  CYGFUN_INFRA_CONSOLE is 0 (user_value)\n");
    }
    project.ok("check").says("1 conflict(s):");
    assert_eq!(project.read("ecos.ecc"), before);
    assert_eq!(project.files("."), ["ecos.ecc"]);
}

#[test]
fn an_illegal_value_is_imported_only_on_request() {
    let Some(project) = Project::new() else {
        return;
    };
    let before = project.read("ecos.ecc");
    project.write(
        "in.ecm",
        "cdl_option CYGNUM_INFRA_LINE_LENGTH {user_value 8}",
    );
    project
        .run("import in.ecm")
        .exits(1)
        .says("Illegal current value 8\n  Legal values are: 16 to 256");
    assert_eq!(project.read("ecos.ecc"), before);
    project.ok("-i import in.ecm");
    project.ok("-i build");
    project.run("build").exits(1);
}

#[test]
fn a_package_is_added_despite_a_conflict_that_the_next_one_ends() {
    let Some(project) = Project::offering("requires CYGPKG_SQUARES") else {
        return;
    };
    project
        .run("add x")
        .exits(1)
        .says("CYGPKG_SQUARES is not loaded");
    project.ok("add squares");
    assert!(project.defines("system.h", "CYGPKG_X current"));
}

#[test]
fn no_resolve_leaves_the_conflict_for_resolve() {
    let Some(project) = Project::empty() else {
        return;
    };
    project
        .run("--no-resolve new linux")
        .exits(1)
        .says("C CYGPKG_GREETER");
    project.ok("resolve").says("U CYGFUN_INFRA_CONSOLE");
}

#[test]
fn an_expression_with_no_value_is_a_conflict() {
    let Some(project) = Project::offering("cdl_option A {flavor data; calculated {8 / ABSENT}}")
    else {
        return;
    };
    project
        .run("add x")
        .exits(1)
        .says("C A, cannot evaluate calculated 8 / ABSENT: 8 is divided by zero");
}

#[test]
fn removing_a_package_resolves_first_what_required_it() {
    let Some(project) = Project::with(
        "cdl_interface CLOCKS {requires 1 == CLOCKS}
        cdl_option NONE {implements CLOCKS; default_value !CYGPKG_GREETER}
        cdl_option EMULATED {implements CLOCKS; default_value 1; requires CYGPKG_GREETER}
        cdl_option ADOPTED {parent CYGPKG_GREETER; flavor none}",
    ) else {
        return;
    };
    project
        .ok("remove greeter")
        .says("U EMULATED, new inferred value 0");
    assert!(project.defines("x.h", "NONE 1") && project.defines("x.h", "ADOPTED 1"));
}
