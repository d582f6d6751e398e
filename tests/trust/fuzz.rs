//! Seeded mutations of each kind of file that every build parses. The other roles and front ends
//! have theirs beside their own tests.

use bid_roles::{Event, Tree};

use crate::support::Sandbox;
use crate::support::mutation::{fuzz, patiently};

/// With `runs`, the goal is made. Else it is only planned.
fn fuzz_goal(tree: &Sandbox, name: &str, goal: &str, runs: bool) {
    fuzz(&tree.path(name), 40, &[], |_| {
        let build = Tree::load(tree.path("")).unwrap().build().goal(goal);
        let build = build
            .variable("O", tree.path("../build"))
            .variable("BUILD_SYSTEMS", "amd64_k8-l4v2");
        let errors = patiently(move || {
            let mut errors = Vec::new();
            if runs {
                let note = |event: &Event| {
                    if let Event::Error(problem) = event {
                        errors.push(problem.to_string());
                    }
                };
                build.run(note).unwrap();
            } else {
                errors.extend(build.plan().err().map(|problem| problem.to_string()));
            }
            errors.concat()
        });
        let errors = errors.expect("the build hangs");
        assert!(!errors.contains("internal error"), "{errors}");
        errors.is_empty()
    });
}

#[test]
fn no_static_file_or_role_makefile_makes_a_plan_panic() {
    let tree = Sandbox::examples();
    for name in [
        "pkg/STATIC",
        "pkg/hello/server/Makefile",
        "pkg/barec/lib/Makefile",
    ] {
        fuzz_goal(&tree, name, "all", false);
    }
}

#[test]
fn no_definition_or_stored_configuration_makes_oldconfig_panic() {
    let tree = Sandbox::new();
    tree.run("bid oldconfig").ok();
    for name in ["mk/config.in", "../build/.Makeconf.bid"] {
        fuzz_goal(&tree, name, "oldconfig", true);
    }
}

#[test]
fn no_depfile_makes_a_build_panic() {
    let tree = Sandbox::new();
    let rule = "ROLE\nall:: $(OBJ_DIR)/out\n$(OBJ_DIR)/out: depfile\n\t@cp $< $@.bid.d; touch $@";
    tree.role("p", "subdir", rule).write(
        "pkg/p/depfile",
        "a.o b.o: /x/a.c my\\ file.h \\\n ../pri$$e.h\n\n/x/a.c:\n",
    );
    fuzz_goal(&tree, "pkg/p/depfile", "all", true);
}
