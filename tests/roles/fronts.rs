//! GNU make and `bid`, from source directories and from the build tree (specification 4).

use crate::support::{Sandbox, needs};
use crate::{MAIN, NOTHING};

const DIRECTORIES: [&str; 4] = [".", "pkg", "pkg/a", "pkg/a/server"];

fn rebuilds_from(tree: &Sandbox, dir: &str, command: &str) {
    tree.append("pkg/a/server/main.c", "/* edited */");
    let run = tree.run(&format!("unset O; cd {dir} && {command}")).ok();
    assert_eq!(
        run.compiled(),
        ["main.o"],
        "{command} in {dir}:\n{}",
        run.output
    );
}

#[test]
fn make_builds_from_any_source_directory() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "", MAIN);
    for dir in DIRECTORIES {
        rebuilds_from(&tree, dir, "make O=$HOME/build PL=4");
    }
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
}

#[test]
fn both_build_from_any_directory_of_the_build_tree() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid build").ok();
    for command in ["bid build"]
        .into_iter()
        .chain(needs("make").then_some("make"))
    {
        for dir in DIRECTORIES
            .into_iter()
            .chain(["pkg/a/server/OBJ-x86_586-l4v2"])
        {
            rebuilds_from(&tree, &format!("../build/{dir}"), command);
        }
    }
}

#[test]
fn one_file_can_be_made_in_a_systems_directory() {
    let tree = Sandbox::new();
    tree.program("a", "DEFINES = -DN=41", "int main(void) { return N; }")
        .run("bid build")
        .ok();
    tree.run("cd ../build/pkg/a/server/OBJ-* && bid make main.i && cat main.i")
        .ok()
        .says("return 41");
}

#[test]
fn a_relative_o_counts_from_where_make_runs() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .run("make -C pkg/a O=../../../other && ../other/bin/host/a")
        .ok();
}

#[test]
fn make_needs_a_build_directory() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    let run = tree
        .program("a", "", MAIN)
        .run("unset O; make -C pkg/a")
        .exits(2)
        .says("need to give builddir with O=");
    assert_eq!(run.written, NOTHING);
}

#[test]
fn a_users_recipe_runs_once() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "ROLE\nall:: own\nown:\n\t@echo '[$(SYSTEM)]' >>$(HOME)/log",
        MAIN,
    );
    for command in ["bid build", "bid build pkg/a"]
        .into_iter()
        .chain(needs("make").then_some("make -C pkg/a/server"))
    {
        tree.write("../log", "").run(command).ok();
        assert_eq!(
            tree.output("sort ../log | xargs"),
            "[] [x86_586-l4v2]",
            "{command}"
        );
    }
}

#[test]
fn make_hands_over_goals_variables_and_failure() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "ROLE\nown:\n\t@echo '[$(NOTE)]'", "#error on purpose");
    tree.run("make -C pkg/a/server own NOTE='two words'")
        .ok()
        .says("[two words]");
    tree.run("make").exits(2).says("on purpose");
}

#[test]
fn a_dry_run_builds_nothing() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid oldconfig").ok();
    for command in ["bid build -n"]
        .into_iter()
        .chain(needs("make").then_some("make -n"))
    {
        assert_eq!(tree.run(command).ok().says("gcc -c").written, NOTHING);
    }
}

#[test]
fn pl_is_the_number_of_commands_that_run_at_once() {
    let tree = Sandbox::new();
    // Three at once end only if they meet. One at a time fails if it meets another.
    let meet = "touch $@; for i in $$(seq 600); do test -e 1.n -a -e 2.n -a -e 3.n && exit; sleep 0.1; done; false";
    tree.role(
        "a/lib",
        "lib",
        &format!("ROLE\nall:: $(if $(SYSTEM),1.n 2.n 3.n)\n%.n:\n\t{meet}"),
    )
    .run("bid build PL=3")
    .ok();
    tree.role("a/lib", "lib", "ROLE\nall:: $(if $(SYSTEM),1.k 2.k 3.k)\n%.k:\n\tmkdir alone && sleep 0.1 && rmdir alone && touch $@").run("bid build PL=1").ok();
}

#[test]
fn a_recipe_can_run_make_in_another_directory_of_the_tree() {
    let tree = Sandbox::new();
    tree.program("b", "", MAIN).role(
        "a",
        "subdir",
        "ROLE\nall::\n\t$(MAKE) -C ../b && $(OBJ_BASE)/bin/host/b",
    );
    assert_eq!(tree.run("bid build pkg/a -j1").ok().compiled(), ["main.o"]);
}

#[test]
fn adopting_a_tree_makes_make_use_bid_and_can_be_undone() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .remove("mk/forward.mk")
        .write("mk/Makeconf", "# old\n")
        .write("mk/prog.mk", "OPTS ?= -Os\nall::\n\t@echo the old role\n");
    let old = tree.output("ls mk; cat mk/Makeconf mk/prog.mk");
    tree.run("bid build && ../build/bin/host/a && bid cleanall")
        .ok();
    tree.run("bid adopt .")
        .ok()
        .says("mk/original/prog.mk:1: OPTS ?= -Os")
        .says("Makeconf.local");
    tree.run("make -C pkg/a/server && ../build/bin/host/a")
        .ok()
        .never_says("the old role");
    tree.run("bid adopt --undo . && make -C pkg/a/server")
        .ok()
        .says("the old role");
    assert!(
        tree.output("ls mk; cat mk/Makeconf mk/prog.mk")
            .ends_with(old.split_once("# old").unwrap().1)
    );
}

#[test]
fn an_included_makefile_is_made_first_and_a_dry_run_does_without() {
    let tree = Sandbox::new();
    let rules = "ROLE\nifneq ($(SYSTEM),)\ninclude flags.inc\nflags.inc:\n\techo 'DEFINES += -DN=5' >$@\nendif";
    tree.program("a", rules, "int main(void) { return N; }");
    tree.run("bid build -n").ok().says("gcc -c");
    tree.run("bid build && ../build/bin/host/a").exits(5);
}
