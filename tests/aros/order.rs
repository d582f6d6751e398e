//! Which calls MetaMake makes, and what it says of those that it cannot.

use crate::tree::{LOGGING, Tree};

fn project(makefile: &str) -> Tree {
    Tree::new(&[
        ("mmake.config", &format!("[P]\n{LOGGING}")),
        ("Makefile", makefile),
    ])
}

#[test]
fn prerequisites_come_first_and_once_and_virtual_targets_call_nothing() {
    let tree = project("#MM all : a v\n#MM- v : b a\n#MM a\n");
    tree.write(
        "sub/Makefile",
        "#MM a : c\n#MM\nb : ignored\n#MM c\n#MM ignored\n",
    );
    assert_eq!(tree.run("bid mmake -q"), "sub:c\n:a\nsub:a\nsub:b\n:all\n");
}

#[test]
fn a_later_goal_repeats_only_itself() {
    let tree = project("#MM a : c\n#MM b : c\n#MM c\n");
    assert_eq!(tree.run("bid mmake -q P.a b P.a"), ":c\n:a\n:b\n:a\n");
}

#[test]
fn names_take_variables_from_files_the_configuration_and_the_environment() {
    let config = format!(
        "{LOGGING}colour red\n[P]\nglobalvarfile $(TOP)/vars\ngenglobalvarfile echo 'CPU := m68k' > vars\n"
    );
    let makefile = "#MM- all : $(CPU) $(colour) $(SHAPE) x$(UNSET)\n#MM m68k\n#MM red\n#MM round\n#MM x\n#MM ppc\n";
    let tree = Tree::new(&[("mmake.config", &config), ("Makefile", makefile)]);
    assert_eq!(
        tree.run("SHAPE=round bid mmake -q"),
        ":m68k\n:red\n:round\n"
    );
    assert_eq!(tree.run("bid mmake -q CPU=ppc"), ":ppc\n:red\n");
}

#[test]
fn each_project_has_its_own_top_and_default_target() {
    let config = format!("{LOGGING}[A]\ntop a\n[B]\ntop b\ndefaulttarget other\n");
    let tree = Tree::new(&[
        ("mmake.config", &config),
        ("a/Makefile", "#MM all\n"),
        ("b/in/Makefile", "#MM all\n#MM other\n"),
    ]);
    assert_eq!(
        tree.run("bid mmake -q; bid mmake -q B B.all"),
        ":all\nin:other\nin:all\n"
    );
}

#[test]
fn a_cycle_and_an_unknown_prerequisite_are_named_and_not_fatal() {
    assert_eq!(
        project("#MM- all : a gone\n#MM- a : b\n#MM b : a\n")
            .run("bid mmake --logfailed && cat mmake.failed"),
        "[MMAKE] Nothing known about gone, which all needs\n\
         [MMAKE] Cycle, broken at its last arrow: a -> b -> a\n\
         [MMAKE] Making b in .\n:b\ngone\n"
    );
}

#[test]
fn an_unknown_goal_is_not_fatal_but_an_unknown_project_is() {
    let tree = project("#MM kernel\n");
    assert_eq!(
        tree.run("bid mmake P.kernl"),
        "[MMAKE] Nothing known about target kernl in project P; did you mean \"kernel\"?\n"
    );
    assert_eq!(
        tree.run("bid mmake Other.kernel"),
        "[MMAKE] Nothing known about project Other\n[2]"
    );
}

#[test]
fn a_very_long_chain_is_no_trouble() {
    let chain: String = (0..100_000)
        .map(|n| format!("#MM- t{n} : t{}\n", n + 1))
        .collect();
    let tree = project(&format!("{chain}#MM t100000\n"));
    assert_eq!(
        tree.run("bid mmake -q t0; bid mmake -q --parallel t0"),
        ":t100000\n:t100000\n"
    );
}

#[test]
fn the_dependency_log_lists_the_order() {
    assert_eq!(
        project("#MM- all : a\n#MM a\n")
            .run("bid mmake -q --logdeps P.all && cat mmake-P-all.deplog"),
        ":a\n[1] a (1 makefile(s))\n[0] all (0 makefile(s))\n"
    );
}
