//! How MetaMake finds its configuration and its makefiles, and renews them.

use crate::tree::{LOGGING, Tree};

const AGE: &str = "find . -exec touch -h -t 200101010000 {} +";

fn project(options: &str, files: &[(&str, &str)]) -> Tree {
    let tree = Tree::new(files);
    tree.write("mmake.config", &format!("[P]\n{LOGGING}{options}"));
    tree
}

#[test]
fn the_configuration_is_the_first_of_four_that_exists() {
    let tree = Tree::new(&[("Makefile", "#MM all\n")]);
    let names = [
        "named",
        "home/.mmake.config",
        ".mmake.config",
        "mmake.config",
    ];
    for name in names {
        tree.write(name, &format!("maketool echo {name} #\n"));
    }
    let run = |script: &str| tree.run(&format!("export MMAKE_CONFIG=named HOME=home; {script}"));
    for name in names {
        assert_eq!(
            run(&format!("bid mmake -q; rm {name}")),
            format!("{name}\n")
        );
    }
    assert!(run("bid mmake").starts_with("[MMAKE] ROOT: no mmake.config here"));
}

#[test]
fn directories_are_ignored_and_makefiles_added_on_request() {
    let files = [
        ("CVS/mf", "#MM all\n"),
        ("a/mf", "#MM all\n"),
        ("a/b/odd", "#MM all\n"),
    ];
    let tree = project(
        "defaultmakefilename mf\nignoredir CVS\nadd a/b/odd\n",
        &files,
    );
    assert_eq!(
        tree.run("ln -s .. a/loop; bid mmake -q"),
        "a:all\na/b:all\n"
    );
    assert_eq!(
        tree.run("rm a/b/odd; bid mmake"),
        "[MMAKE] ROOT/mmake.config:5: there is no makefile ROOT/a/b/odd\n[2]"
    );
}

#[test]
fn the_cached_scan_sees_every_change() {
    let tree = project("", &[("a/Makefile", "#MM all\n")]);
    assert_eq!(tree.run(&format!("{AGE}; bid mmake -q")), "a:all\n");
    tree.write("a/b/Makefile", "#MM all\n");
    assert_eq!(tree.run("bid mmake -q"), "a:all\na/b:all\n");
    tree.write("a/Makefile", "#MM odd\n");
    assert_eq!(tree.run(&format!("{AGE}; bid mmake -q")), "a/b:all\n");
    assert_eq!(tree.run("rm -r a/b; bid mmake -q P.odd"), "a:odd\n");
}

#[test]
fn a_makefile_is_read_again_only_if_the_cache_is_damaged() {
    let tree = project("", &[("Makefile", "#MM- all\n#MM\n")]);
    let warning = "[MMAKE] ROOT/Makefile:2: warning: no rule follows #MM\n";
    assert_eq!(tree.run(&format!("{AGE}; bid mmake")), warning);
    assert_eq!(tree.run("bid mmake"), "");
    assert_eq!(
        tree.run("for f in .bid/*; do echo >> $f; done; bid mmake"),
        warning
    );
}

#[test]
fn genmf_runs_in_process_and_writes_only_to_the_build_tree() {
    let options = "genmakefilescript python9 /no/genmf.py $(SRCDIR)/t --usetmp --listfile $(MMLIST)\n\
                   genmakefiledeps $(SRCDIR)/t\n";
    let files = [
        ("src/t", "%define m n=\n#MM %(n)\n%end\n"),
        ("src/a/Makefile.src", "%m all\n"),
    ];
    let tree = project(options, &files);
    let after = |edit: &str| {
        tree.run(&format!(
            "{AGE}; {edit}; bid mmake --srcdir=src --builddir=src/out"
        ))
    };
    let (renewed, made) = (
        "[MMAKE] Regenerating 1 makefile(s)\n",
        "[MMAKE] Making all in a\na:all\n",
    );
    assert_eq!(after("true"), format!("{renewed}{made}"));
    assert_eq!(after("true"), made);
    assert_eq!(after("touch src/t"), format!("{renewed}{made}"));
    assert_eq!(
        after("touch src/a/Makefile.src"),
        format!("{renewed}{made}")
    );
    assert_eq!(
        tree.run("ls src/a src/out/a"),
        "src/a:\nMakefile.src\n\nsrc/out/a:\nMakefile\n"
    );
}

#[test]
fn a_script_gets_the_source_and_its_output_is_kept_only_if_it_succeeds() {
    let files = [
        ("a/Makefile.src", "#MM x\n"),
        ("script", "sed s/x/all/ $1\n"),
    ];
    let tree = project("genmakefilescript sh $(TOP)/script\n", &files);
    assert_eq!(tree.run("bid mmake -q"), "a:all\n");
    tree.write("script", "echo half; exit 3\n");
    assert_eq!(
        tree.run(&format!(
            "{AGE}; touch a/Makefile.src; bid mmake -q; echo $?; cat a/Makefile"
        )),
        "[MMAKE] ROOT/a/Makefile.src: `sh ROOT/script Makefile.src` failed (exit status: 3)\n1\n#MM all\n"
    );
}

#[test]
fn a_script_that_asks_for_the_list_runs_once() {
    let options = "genmakefilescript echo once; xargs -L1 cp < $(MMLIST)\n";
    let tree = project(
        options,
        &[
            ("s/Makefile.src", "#MM all\n"),
            ("s/a/Makefile.src", "#MM all\n"),
        ],
    );
    assert_eq!(tree.run("bid mmake -q -s s -b out"), "once\n:all\na:all\n");
}

#[test]
fn an_unset_variable_in_a_path_is_reported_with_its_line() {
    let output = project("globalvarfile $(HOST)/vars\n", &[]).run("bid mmake");
    assert!(
        output.starts_with("[MMAKE] ROOT/mmake.config:3: $(HOST) is not set"),
        "{output}"
    );
}
