//! Mistakes and runaway scripts: each gets its file and line, and the savefile stays.

use crate::project::{Project, output};

#[track_caller]
fn refused(body: &str, message: &str) {
    let Some(project) = Project::offering(body) else {
        return;
    };
    let before = project.read("ecos.ecc");
    project.run("add x").exits(2).says(message);
    assert_eq!(project.read("ecos.ecc"), before);
}

#[test]
fn a_mistake_in_a_property_has_its_line() {
    refused(
        "\ncdl_option A {\n  flavour bool\n}",
        "x.cdl:3: unknown command \"flavour\"; did you mean \"flavor\"?",
    );
    refused(
        "\nrequires \\\n  A\nrequires {A &&}",
        "x.cdl:4: requires: expected a value at the end",
    );
    refused(
        "foreach n {1} {\ncdl_option A$n {\n\nflavor fizzy}}",
        "x.cdl:4: unknown flavor",
    );
    refused(
        "cdl_option A {\ncalculated 1\ndefault_value 2}",
        "x.cdl:3: there is a calculated already, in line 2",
    );
    refused(
        "\ncdl_option CYGPKG_INFRA_DEBUG {}",
        "x.cdl:2: CYGPKG_INFRA_DEBUG is defined already, at ",
    );
    refused(
        "\ninclude_dir ../../elsewhere",
        "x.cdl:2: \"../../elsewhere\" leads out of the install tree",
    );
    refused(
        "\nmake {no colon\n true}",
        "x.cdl:2: expected \"TARGET : PREREQUISITES\"",
    );
    refused(
        "cdl_component A {\nscript absent.cdl}",
        "x.cdl:2: there is no script absent.cdl",
    );
}

#[test]
fn a_mistake_in_tcl_has_its_line() {
    refused(
        "\ncdl_option A {\n  display \\\n  a\n  doc $nothing\n}",
        "x.cdl:5: can't read \"nothing\"",
    );
    refused("\ncdl_option A {", "x.cdl:1: missing close-brace");
}

#[test]
fn a_script_cannot_run_programs_or_write_files() {
    let Some(project) = Project::offering("") else {
        return;
    };
    for command in [
        "exec touch made",
        "open made w",
        "file mkdir made",
        "source x.cdl",
        "exit 0",
    ] {
        project.define(&format!("\n{command}"));
        project
            .run("add x")
            .exits(2)
            .says("x.cdl:2: ")
            .says("is not available");
    }
    project.define("define_proc {\nexec touch made}");
    project.ok("add x");
    project
        .run("tree")
        .exits(2)
        .says("x.cdl:2: \"exec\" is not available");
    assert_eq!(project.files("."), ["ecos.ecc"]);
}

#[test]
fn an_endless_script_is_stopped() {
    refused(
        "\nwhile 1 {catch {while 1 {}}}",
        "x.cdl:2: the script has not ended",
    );
}

#[test]
fn a_script_that_never_stops_growing_or_calling_itself_is_stopped() {
    refused("set a x; while 1 {append a $a}", "x.cdl:1: ");
    refused("proc f {} {f}; f", "x.cdl:1: too many nested evaluations");
}

#[test]
fn a_script_that_names_itself_is_refused() {
    let Some(project) = Project::offering("cdl_component A {script more.cdl}") else {
        return;
    };
    project.write(
        "../repo/x/current/cdl/more.cdl",
        "cdl_component B {script more.cdl}",
    );
    project
        .run("add x")
        .exits(2)
        .says("more.cdl:1: components nest more than 64 deep");
}

#[test]
fn values_that_chase_each_other_are_refused() {
    refused(
        "\ncdl_option A {default_value !A}",
        "x.cdl:2: the value of A never settles",
    );
}

#[test]
fn a_mistake_in_the_savefile_has_its_line_and_the_file_stays() {
    let Some(project) = Project::new() else {
        return;
    };
    let good = project.read("ecos.ecc");
    let line = good.lines().count() + 2;
    for (entry, message) in [
        (
            "cdl_option CYGPKG_INFRA_DEBUG {\nuser_value maybe}",
            "CYGPKG_INFRA_DEBUG has the flavor bool: user_value takes 0 or 1",
        ),
        (
            "cdl_option CYGDAT_GREETER_NAME {\nuser_value two words}",
            "CYGDAT_GREETER_NAME has the flavor data",
        ),
        (
            "cdl_option CYGPKG_GREETER_TESTS {\nuser_value x}",
            "CYGPKG_GREETER_TESTS cannot be given a value",
        ),
        (
            "\ncdl_option CYGPKG_INFRA_DEBUK {user_value 1}",
            "no package of the configuration has an option CYGPKG_INFRA_DEBUK; did you mean",
        ),
        (
            "cdl_configuration x {\npackage CYGPKG_GONE current}",
            "unknown package \"CYGPKG_GONE\"",
        ),
        (
            "\ncdl_option CYGPKG_INFRA_DEBUG {user_value 1",
            "missing close-brace",
        ),
    ] {
        project.write("ecos.ecc", &format!("{good}{entry}"));
        project
            .run("tree")
            .exits(2)
            .says(&format!("ecos.ecc:{line}: {message}"));
        assert_eq!(project.read("ecos.ecc"), format!("{good}{entry}"));
    }
}

#[test]
fn a_wrong_name_gets_a_suggestion() {
    let Some(project) = Project::new() else {
        return;
    };
    project
        .run("new linus")
        .exits(2)
        .says("unknown target \"linus\"; did you mean \"linux\"?");
    project
        .run("add squares greter")
        .exits(2)
        .says("did you mean \"greeter\"?");
    project
        .run("version v9 greeter")
        .exits(2)
        .says("has no version \"v9\"; there is current, v1_2");
    project
        .run("remove squares")
        .exits(2)
        .says("CYGPKG_SQUARES is not in the configuration");
}

#[test]
fn what_is_missing_is_named() {
    let Some(project) = Project::empty() else {
        return;
    };
    project
        .run("build")
        .exits(2)
        .says("create it with \"bid ecos new TARGET\"");
    project
        .run("--srcdir=.. list")
        .exits(2)
        .says("has no ecos.db");
    output(project.bid("list").env_remove("ECOS_REPOSITORY"))
        .exits(2)
        .says("set ECOS_REPOSITORY or --srcdir");
    output(project.bid("list").env("PATH", project.path("")))
        .exits(2)
        .says("install the package \"tcl\"");
}

#[test]
fn a_missing_source_is_told_by_its_compile_line() {
    let Some(project) = Project::with("\ncompile absent.c") else {
        return;
    };
    project
        .run("build")
        .exits(2)
        .says("x.cdl:2: there is no file ")
        .says("x/current/absent.c");
}

#[test]
fn a_users_makefile_is_not_replaced() {
    let Some(project) = Project::new() else {
        return;
    };
    project.write("makefile", "mine:\n");
    project.run("tree").exits(2).says("a makefile of your own");
    assert_eq!(project.read("makefile"), "mine:\n");
}

#[test]
fn a_path_that_a_shell_would_split_is_refused_before_any_step() {
    let Some(project) = Project::new() else {
        return;
    };
    output(project.bid("build").arg("--prefix=a b"))
        .exits(2)
        .says("cannot work with the ' '");
}
