//! How make is called: in process or as the user's tool, under one job limit.

use crate::tree::Tree;

/// `wait_for FILE`, for a recipe. It gives up after a minute so that a fault cannot hang the tests.
const WAIT_FOR: &str = "wait_for = n=0; until test -e $(TOP)/$1; do test $$((n+=1)) -lt 1200 || exit 9; sleep .05; done\n";

fn project(options: &str, files: &[(&str, &str)]) -> Tree {
    let tree = Tree::new(files);
    tree.write("mmake.config", &format!("[P]\n{options}"));
    tree
}

#[test]
fn the_default_tool_needs_no_make_and_defines_top_and_curdir() {
    let makefile = "#MM\nall :\n\t@$(info $(TOP) $(SRCDIR) $(CURDIR) $(_MMAKE_TARGET) $(V))\n#MM idle\nidle :\n";
    for options in [
        "",
        "maketool make TOP=$(TOP) SRCDIR=$(SRCDIR) \"CURDIR=$(CURDIR)\"\n",
    ] {
        let tree = project(options, &[("src/it's here/Makefile", makefile)]);
        assert_eq!(
            tree.run("bid=$(command -v bid); PATH= $bid mmake -q --srcdir=src V=1 P.all"),
            "ROOT ROOT/src it's here all 1\n"
        );
        assert_eq!(
            tree.run("bid mmake -s src idle"),
            "[MMAKE] Making idle in it's here\n"
        );
    }
}

#[test]
fn a_users_tool_gets_the_originals_arguments_and_names_stay_text() {
    let options =
        "defaultmakefilename mf\nmaketool printf '[%s]' $(CURDIR) \"$(CURDIR)\" '$(CURDIR)'\n";
    let tree = project(options, &[("a'$b; c/mf", "#MM x;y\n")]);
    assert_eq!(
        tree.run("bid mmake -q -j3 -k 'P.x;y'"),
        "[a'$b; c][a'$b; c][a'$b; c][-j3][-s][-k][--file=mf][x;y]"
    );
}

#[test]
fn a_failure_stops_the_run() {
    let tree = project(
        "",
        &[(
            "a/Makefile",
            "#MM all : bad\nall : ; @echo no\n#MM\nbad : ; @false\n",
        )],
    );
    for command in ["bid mmake -q", "bid mmake -q --parallel -j2"] {
        assert_eq!(
            tree.run(command),
            "make: *** [Makefile:4: bad] Error 1\n[MMAKE] cannot make bad in a: make failed\n[1]"
        );
    }
}

#[test]
fn independent_metatargets_run_side_by_side_on_request() {
    let meet = |me, other| {
        format!("{WAIT_FOR}#MM\n{me} : ; @touch $(TOP)/{me}.up; $(call wait_for,{other}.up)\n")
    };
    let top = "#MM all : a b\nall : ; @echo *.up\n";
    let tree = project(
        "",
        &[
            ("Makefile", top),
            ("x/Makefile", &meet("a", "b")),
            ("y/Makefile", &meet("b", "a")),
        ],
    );
    assert_eq!(tree.run("bid mmake -q --parallel -j2"), "a.up b.up\n");
}

#[test]
fn metatargets_recipes_and_sub_makes_share_one_job_limit() {
    let tree = project("", &[("Makefile", "#MM- all : a b c\n")]);
    let jobs = "1 2 3 4 : ; @echo + >> $(TOP)/log; sleep .05; echo - >> $(TOP)/log\n";
    for name in ["a", "b", "c"] {
        let makefile = format!("#MM\n{name} : 1 2 sub\nsub : ; @$(MAKE) 3 4\n{jobs}");
        tree.write(&format!("{name}/Makefile"), &makefile);
    }
    tree.write("outer.mk", "all : ; +@bid mmake -q --parallel\n");
    for command in [
        "bid mmake -q -j2",
        "bid mmake -q -j2 --parallel",
        "bid make -j2 -f outer.mk",
    ] {
        let log = tree.run(&format!("{command} && cat log && rm log"));
        let change = |line| if line == "+" { 1 } else { -1 };
        let running = log.lines().scan(0, |count, line| {
            *count += change(line);
            Some(*count)
        });
        assert!(
            log.lines().count() == 24 && running.max() <= Some(2),
            "{command}: {log}"
        );
    }
}

#[test]
fn a_signal_removes_the_half_made_target_of_a_later_call() {
    let makefile =
        "#MM\nfirst : ; @true\n#MM all : first\nall : ; @touch $@; kill $$PPID; exec sleep 60\n";
    let output = project("", &[("Makefile", makefile)]).run("bid mmake -q; echo $?; ls");
    assert!(
        output.starts_with("make: *** Deleting file 'all'\n"),
        "{output}"
    );
    assert!(
        output.ends_with("143\nMakefile\nmmake.config\n"),
        "{output}"
    );
}
