//! `bid explain`.

use crate::support::Sandbox;
use crate::{MAIN, json, small_tree};

const OBJECT: &str = "pkg/app/server/OBJ-x86_586-l4v2/main.o";

fn built_tree() -> Sandbox {
    let tree = small_tree();
    tree.run("bid build").ok();
    tree
}

#[test]
fn a_built_tree_has_nothing_to_explain() {
    let tree = built_tree();
    assert_eq!(
        tree.output("bid explain"),
        "Nothing to do: everything is up to date."
    );
}

#[test]
fn explaining_builds_nothing_and_prints_to_standard_output() {
    let run = small_tree().run("bid explain 2>/dev/null").ok();
    assert_eq!(run.written, [""; 0]);
    run.says(&format!("{OBJECT}: it has not been built"))
        .says("headers of pkg/sum/include: it has not been built");
}

#[test]
fn an_edited_header_is_named_all_the_way_down_and_a_touched_file_is_not() {
    let tree = built_tree();
    tree.append("pkg/sum/include/sum.h", "/* new */");
    tree.run("touch pkg/app/server/main.c pkg/other/server/main.c; bid explain")
        .says(&format!("{OBJECT}: pkg/sum/include/sum.h changed\n"))
        .says("bin/host/app: pkg/app/server/OBJ-x86_586-l4v2/app will be made again (pkg/sum/include/sum.h changed)")
        .never_says("main.c")
        .never_says("other");
}

#[test]
fn an_edit_is_still_named_after_a_build_of_other_packages_has_seen_it() {
    let tree = built_tree();
    tree.append("pkg/sum/lib/sum.c", "int more;");
    tree.run("bid build pkg/sum").ok();
    tree.run("bid explain")
        .says("/app: ")
        .says("libsum.a changed")
        .never_says("sum.o");
}

#[test]
fn a_changed_command_is_traced_to_its_makefile() {
    let tree = built_tree();
    tree.run("bid explain pkg/app OPTS=-O1").says(&format!(
        "{OBJECT}: its command changed, through a variable"
    ));
    tree.append("pkg/app/server/Makefile", "CFLAGS += -DNEW");
    tree.run("bid explain").says(&format!(
        "{OBJECT}: its command changed, after an edit of pkg/app/server/Makefile"
    ));
}

#[test]
fn a_lost_a_damaged_and_a_failed_output_are_told_apart() {
    let (tree, object) = (built_tree(), format!("../build/{OBJECT}"));
    tree.write(&object, "junk");
    tree.run("bid explain")
        .says("main.o: it was changed after it was built");
    tree.remove(&object);
    tree.run("bid explain").says("main.o: it is missing");
    tree.write("pkg/app/server/main.c", "junk");
    tree.run("bid build").exits(1);
    tree.run("bid explain").says("main.o: its last run failed");
}

#[test]
fn a_header_that_hides_another_is_named() {
    let tree = Sandbox::new();
    let source = format!("#include <x.h>\n{MAIN}");
    tree.program("app", "PRIVATE_INCDIR = $(SRC_DIR)/a $(SRC_DIR)/b", &source)
        .write("pkg/app/server/a/other.h", "")
        .write("pkg/app/server/b/x.h", "");
    tree.run("bid build").ok();
    tree.write("pkg/app/server/a/x.h", "");
    tree.run("bid explain")
        .says("main.o: the new pkg/app/server/a/x.h hides a header");
}

#[test]
fn the_steps_explained_are_the_steps_that_then_run() {
    let tree = built_tree();
    tree.append("pkg/sum/lib/sum.c", "int more = 1;");
    let explained = json(&tree.output("bid explain --json"));
    let steps = explained.as_array().unwrap().iter();
    let explained: Vec<&str> = steps.map(|step| step["step"].as_str().unwrap()).collect();
    let output = tree.output("bid build 2>/dev/null");
    // The installed library is a link, which is made again without a word.
    let explained: Vec<&str> = explained
        .into_iter()
        .filter(|step| !step.starts_with("lib/"))
        .collect();
    let mut ran: Vec<&str> = output
        .lines()
        .filter_map(|line| line.rsplit(' ').next())
        .collect();
    ran.sort_unstable();
    assert_eq!(explained, ran);
}

#[test]
fn a_variable_comes_with_each_line_that_contributed() {
    let tree = Sandbox::new();
    tree.write("Makeconf.local", "\nTASTE = sweet\nSIDE := $(SAUCE)\n")
        .write("pkg/app/Makeconf.local", "TASTE += sour\n")
        .program("app", "ROLE\nTASTE += $(SIDE) $(SPICE)", MAIN);
    tree.run("SAUCE=soy bid explain TASTE pkg/app/server SPICE=hot")
        .ok()
        .says("for x86_586-l4v2:\n  TASTE = sweet sour soy hot\n")
        .says("Makeconf.local:2: TASTE = sweet\n    pkg/app/Makeconf.local:1: TASTE += sour\n    pkg/app/server/Makefile:7: TASTE += $(SIDE) $(SPICE)\n")
        .says("Makeconf.local:3: SIDE := ")
        .says("command line: SPICE = hot");
    tree.run("cd pkg/app/server && bid explain CFLAGS")
        .ok()
        .says("pkg/app/server/Makefile:6 (the role): CFLAGS +=");
    tree.run("bid explain TASTEE pkg/app")
        .says("TASTEE is not set in pkg/app; did you mean \"TASTE\"?");
}

#[test]
fn a_bad_makefile_or_directory_is_an_error() {
    let tree = small_tree();
    tree.run("bid explain app")
        .exits(2)
        .says("did you mean \"pkg/app\"?");
    tree.append("pkg/other/server/Makefile", "$(error no good)");
    tree.run("bid explain")
        .exits(2)
        .says("Makefile:7: ")
        .says("no good");
}
