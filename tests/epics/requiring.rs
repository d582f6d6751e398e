//! `require`: the choice of a version, conflicts, and the commands that result.

use crate::site::{LIB, PSI, RELEASE, Site, loaded};

fn pool() -> Site {
    let site = Site::bare();
    for version in ["1.1.9", "1.2.3", "1.2.10", "1.10.0", "2.0.1", "username"] {
        site.installed("module", version, "");
    }
    site.write("pool/module/3.0.0/R3.15.5/lib/linux-test/module.dep", "");
    site.write("pool/module/4.0.0/R7.0.8/lib/other/module.dep", "");
    site
}

#[test]
fn each_form_of_request_picks_its_version() {
    let site = pool();
    for (line, version) in [
        (r#"require "module""#, "2.0.1"),
        (r#"require "module", "username""#, "username"),
        (r#"require "module", "ifexists""#, "2.0.1"),
        (r#"require "module", "1""#, "1.10.0"),
        (r#"require "module", "1.2""#, "1.2.10"),
        (r#"require "module", "1.2+""#, "1.10.0"),
        (
            r#"require "module", "1.2.3", "macro1=value1, macro2=value2""#,
            "1.2.3",
        ),
        (
            r#"require "module", "macro1=value1, macro2=value2""#,
            "2.0.1",
        ),
        (r#"require("module", "macro1=value1", 1.1)"#, "1.1.9"),
    ] {
        assert_eq!(
            loaded(site.translate(line)),
            [format!("module/{version}")],
            "{line}"
        );
    }
    for line in [
        r#"require "module", "none", "macro1=value1, macro2=value2""#,
        "require absent ifexists",
    ] {
        assert_eq!(loaded(site.translate(line)), [""; 0]);
    }
    site.write("pool/module/use_exact_minor_version", "");
    assert_eq!(
        loaded(site.run("bid require module 1.2+")),
        ["module/1.2.10"]
    );
}

#[test]
fn a_missing_module_is_told_with_what_there_is() {
    let site = pool();
    site.run("bid require module 3")
        .exits(2)
        .says("there is only username, 1.1.9, 1.2.3, 1.2.10, 1.10.0, 2.0.1");
    site.run("bid require modul")
        .exits(2)
        .says("did you mean \"module\"?");
    site.run("EPICS_RELEASE=7.0.9 bid require module")
        .exits(2)
        .says("not installed for base 7.0.9 on linux-test");
    site.run("bid require ../pool/module")
        .exits(2)
        .says("is not the name of a module");
}

#[test]
fn dependencies_come_first_and_once() {
    let site = pool();
    site.installed("left", "1.0.0", "# remark\nmodule 1.2\n")
        .installed("top", "1.0.0", "left 1.0\nmodule 1.1\n");
    assert_eq!(
        loaded(site.run("bid require top")),
        ["module/1.10.0", "left/1.0.0", "top/1.0.0"]
    );
    site.installed("left", "1.0.0", "top\n")
        .run("bid require top")
        .exits(2)
        .says("in a circle: top, left, top");
}

#[test]
fn a_conflict_names_both_requests_and_prints_no_command() {
    let site = pool();
    site.installed("old", "1.0.0", "module 1.2\n")
        .installed("new", "1.0.0", "module 2.0\n");
    let run = site.translate("require old\nrequire new\n").exits(2);
    let conflict = "version conflict: new 1.0.0 (from st.cmd:2) requires module 2.0+, \
        but module 1.10.0 is loaded, because old 1.0.0 (from st.cmd:1) requires module 1.2+";
    assert_eq!(
        run.output,
        format!("ROOT/l4/pool/new/1.0.0/{LIB}/new.dep:1: {conflict}\n")
    );

    site.translate("require module username\nrequire old")
        .ok()
        .says("gets the test version username");
    site.translate("require module 1.10\nrequire module 1.2.3")
        .ok();
    site.write("pool/module/use_exact_version", "");
    site.translate("require module 1.10\nrequire module 1.2.3")
        .exits(2)
        .says("must match exactly");
}

#[test]
fn a_module_is_loaded_then_described_then_started() {
    let site = Site::bare();
    let dir = format!("pool/m/1.0.0/{RELEASE}");
    site.installed("m", "1.0.0", "")
        .write(&format!("{dir}/dbd/m.dbd"), "driver(d)");
    site.write(&format!("{dir}/db/m.db"), "").write(
        &format!("{dir}/startup.cmd"),
        "start $(P) $(Q=q) $(MODULE) $(IOC)",
    );
    let output = site
        .output("bid require m P=p --records records")
        .replace(&format!("ROOT/l4/{dir}"), "DIR");
    let records = site.files("records").concat();
    let expected = format!(
        r#"epicsEnvSet "EPICS_RELEASE", "7.0.8"
epicsEnvSet "EPICS_BASETYPE", "7.0"
epicsEnvSet "EPICS_HOST_ARCH", "linux-test"
epicsEnvSet "T_A", "linux-test"
epicsEnvSet "OS_CLASS", "Linux"
epicsEnvSet "IOC_DIR", "ROOT/l4/"
dlload "DIR/lib/linux-test/libm.so"
dbLoadDatabase "DIR/dbd/m.dbd"
m_registerRecordDeviceDriver pdbbase
epicsEnvSet "m_VERSION", "1.0.0"
epicsEnvSet "m_DIR", "DIR/"
epicsEnvSet "m_DB", "DIR/db/"
epicsEnvSet "m_TEMPLATES", "DIR/db/"
epicsEnvSet "MODULE", "m"
epicsEnvSet "MODULE_DIR", "DIR/"
epicsEnvSet "SCRIPT_PATH", ".:DIR/"
epicsEnvSet "TEMPLATES", "DIR/db/"
epicsEnvSet "EPICS_DB_INCLUDE_PATH", ".:DIR/db"
dbLoadRecords "ROOT/l4/records/{records}", "IOC=LAB"
start p q m LAB"#
    );
    assert_eq!(output, expected);
}

#[test]
fn only_the_first_snippet_that_fits_is_run() {
    let site = Site::bare();
    site.installed("m", "1.0.0", "");
    let names = "linux-test-7.0.8 linux-test-7.0 Linux-7.0.8 Linux-7.0 startup-7.0.8 startup-7.0 linux-test Linux startup";
    for name in names.rsplit(' ') {
        site.write(
            &format!("pool/m/1.0.0/{RELEASE}/{name}.cmd"),
            format!("ran {name}"),
        );
        let output = site.output("bid require m");
        assert_eq!(output.split_once("\nran ").unwrap().1, name);
    }
}

#[test]
fn a_snippet_runs_again_only_with_macros_and_never_after_ioc_init() {
    let site = Site::bare();
    for name in ["m", "late"] {
        site.installed(name, "1.0.0", "").write(
            &format!("pool/{name}/1.0.0/{RELEASE}/startup.cmd"),
            "ran $(N=0)",
        );
    }
    let output = site
        .translate("require m\nrequire m\nrequire m N=1\niocInit\nrequire late N=2")
        .ok()
        .output;
    let runs: Vec<&str> = output
        .lines()
        .filter(|line| line.starts_with("ran"))
        .collect();
    assert_eq!(runs, ["ran 0", "ran 1"]);
    assert_eq!(output.matches("dbLoadRecords").count(), 1);
}

#[test]
fn a_module_that_is_only_built_is_found_with_its_version() {
    if !crate::support::needs("g++") {
        return;
    }
    let site = Site::new();
    site.module("m", PSI, "")
        .write("m/a.c", "int a;")
        .run("bid build m LIBVERSION=1.4.2")
        .ok();
    let run = site.run("EPICS_DRIVER_PATH=m/O.7.0.8_linux-test bid require m 1.4");
    run.ok()
        .says("O.7.0.8_linux-test/libm.so")
        .says("\"m_VERSION\", \"1.4.2\"");
}

#[test]
fn record_files_tell_which_modules_they_need() {
    let site = pool();
    site.write(
        "epics/base-7.0.8/dbd/base.dbd",
        "recordtype(ai) { field(VAL, DBF_DOUBLE) }",
    );
    site.installed("plc", "1.0.0", "").write(
        &format!("pool/plc/1.0.0/{RELEASE}/dbd/plc.dbd"),
        "device(ai, INST_IO, devPlc, \"PLC\")",
    );
    site.write(
        "in.db",
        "record(ai, $(P)x) { field(DTYP, \"$(D=PLC)\") field(INP, {const: [1, 2]}) }",
    );
    assert_eq!(
        site.output("bid require --for-db in.db"),
        "# device support \"PLC\" for ai\nrequire plc"
    );
    site.write("lab.subs", "file \"in.db\" {\n{ P=a, D = \"Lost\" }\n}");
    site.run("bid require --for-db lab.subs")
        .exits(1)
        .says("no module holds the device support \"Lost\" for ai");
}
