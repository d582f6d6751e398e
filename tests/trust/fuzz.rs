//! Seeded mutations of each kind of file that a build parses. Any may be refused; none may panic.
//!
//! `BID_TEST_MUTATIONS` makes it a long run.

use std::fs;

use bid_roles::{Event, Tree};

use crate::random::{Random, setting};
use crate::support::Sandbox;

const PIECES: [&[u8]; 20] = [
    b"\n",
    b"\\\n",
    b"\\",
    b"\"",
    b"'",
    b"$",
    b"$(",
    b")",
    b"%",
    b":",
    b"#",
    b" ",
    b"/",
    b"=",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"0x",
    b"99999999999999999999",
    b"-",
];

fn mutate(random: &mut Random, text: &[u8]) -> Vec<u8> {
    let mut text = text.to_vec();
    for _ in 0..=random.below(3) {
        let at = random.below(text.len() + 1);
        let end = (at + random.below(12)).min(text.len());
        let piece = match random.below(4) {
            0 => Vec::new(),
            1 => text[at..end].repeat(2),
            _ => PIECES[random.below(PIECES.len())].to_vec(),
        };
        text.splice(at..end, piece);
    }
    text
}

/// With `runs`, the goal is made. Else it is only planned.
fn fuzz(tree: &Sandbox, name: &str, goal: &str, runs: bool) {
    let (mut random, clean) = (
        Random(setting("BID_TEST_SEED", 1)),
        fs::read(tree.path(name)).unwrap(),
    );
    let build = Tree::load(tree.path("")).unwrap().build().goal(goal);
    let build = build
        .variable("O", tree.path("../build"))
        .variable("BUILD_SYSTEMS", "amd64_k8-l4v2");
    let mut accepted = 0;
    for _ in 0..setting("BID_TEST_MUTATIONS", 40) {
        let text = mutate(&mut random, &clean);
        tree.write(name, &text);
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
        accepted += usize::from(errors.is_empty());
        assert!(
            !errors.concat().contains("internal error"),
            "{name}:\n{}",
            text.escape_ascii()
        );
    }
    assert!(accepted > 0, "no mutation of {name} was read to its end");
    tree.write(name, clean);
}

#[test]
fn no_static_file_or_role_makefile_makes_a_plan_panic() {
    let tree = Sandbox::examples();
    for name in [
        "pkg/STATIC",
        "pkg/hello/server/Makefile",
        "pkg/barec/lib/Makefile",
    ] {
        fuzz(&tree, name, "all", false);
    }
}

#[test]
fn no_definition_or_stored_configuration_makes_oldconfig_panic() {
    let tree = Sandbox::new();
    tree.run("bid oldconfig").ok();
    for name in ["mk/config.in", "../build/.Makeconf.bid"] {
        fuzz(&tree, name, "oldconfig", true);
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
    fuzz(&tree, "pkg/p/depfile", "all", true);
}
