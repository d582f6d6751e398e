//! Modules in a real IOC. EPICS comes from the Python package epicscorelibs: from the directory
//! that `EPICSCORELIBS` names, else from where `python3` finds it.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::site::{E3, PSI, Site};
use crate::support::{Run, needs, skip};

/// No server is started, and nothing could leave this machine if one were.
const LOOPBACK: &str = "EPICS_IOC_IGNORE_SERVERS=rsrv \
    EPICS_CA_AUTO_ADDR_LIST=NO EPICS_CA_ADDR_LIST=127.0.0.1 \
    EPICS_CAS_AUTO_BEACON_ADDR_LIST=NO EPICS_CAS_BEACON_ADDR_LIST=127.0.0.1 \
    EPICS_CAS_INTF_ADDR_LIST=127.0.0.1";

fn package() -> Option<PathBuf> {
    let find = "import importlib.util as u; print(u.find_spec('epicscorelibs').submodule_search_locations[0])";
    let from_python = || {
        let output = Command::new("python3").args(["-c", find]).output().ok()?;
        Some(String::from_utf8(output.stdout).ok()?.trim().into())
    };
    let dir: PathBuf = std::env::var_os("EPICSCORELIBS")
        .map(PathBuf::from)
        .or_else(from_python)?;
    dir.join("dbd/base.dbd").exists().then_some(dir)
}

/// A site whose base is the package, with the program `ioc` and the sources of the two modules.
fn real_site() -> Option<Site> {
    let Some(package) = package() else {
        skip("epicscorelibs");
        return None;
    };
    let (site, tests) = (
        Site::bare(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/epics"),
    );
    needs("g++").then(|| {
        let (package, tests) = (package.display(), tests.display());
        site.output(&format!(
            "mkdir epics && ln -s '{package}' epics/base-7.0.8 && cp -R '{tests}'/modules/* . && \
             gcc '{tests}/ioc.c' -o ioc -I$EPICS_BASE/include -L$EPICS_BASE/lib \
             -Wl,-rpath,$EPICS_BASE/lib,--no-as-needed -ldbRecStd -ldbCore -lca -lCom"
        ));
        site
    })
}

fn start(site: &Site, commands: &str) -> Run {
    let run = site.run(&format!(
        "{commands} > plain.cmd && {LOOPBACK} ./ioc $EPICS_BASE/dbd plain.cmd"
    ));
    let plain = run.output.replace("\x1b[1m", "").replace("\x1b[0m", "");
    let words: Vec<&str> = plain.split(' ').filter(|word| !word.is_empty()).collect();
    Run {
        output: words.join(" "),
        ..run
    }
    .ok()
}

fn two_modules_compute(site: &Site, include: &str, variables: &str) {
    site.module("scale", include, "HEADERS = scale.h")
        .module("gauge", include, "");
    site.run(&format!("bid install scale LIBVERSION=1.2.3 {variables}"))
        .ok()
        .never_says("warning");
    site.run(&format!("bid install gauge LIBVERSION=2.0.0 {variables}"))
        .ok();
    site.write(
        "st.cmd",
        "require gauge, \"P=G, N=7\"\nvar scaleFactor 3\niocInit\n\
         dbgf G:RECORD\ndbgf G:DEVICE\ndbgf G:SUB\n\
         dbgf LAB:scale_VERS\ndbgf LAB:MODULES\ndbgf LAB:VERSIONS\ndbgf LAB:MOD_VER\n",
    );
    start(site, "bid iocsh st.cmd")
        .says("scale is registered")
        .says("dbgf G:RECORD\nDBF_DOUBLE: 42 ")
        .says("dbgf G:DEVICE\nDBF_LONG: 301 ")
        .says("dbgf G:SUB\nDBF_DOUBLE: 4.5 ")
        .says("DBF_STRING: \"1.2.3\"")
        .says("DBF_STRING[2]: \"scale\" \"gauge\"")
        .says("DBF_STRING[2]: \"1.2.3\" \"2.0.0\"")
        .says("\"scale 1.2.3\\ngauge 2.0.0\\n\"");
}

#[test]
fn a_module_computes_with_another_from_a_pool() {
    let Some(site) = real_site() else { return };
    two_modules_compute(&site, PSI, "");

    site.write("lab.subs", "file gauge.db { pattern {P, RAW} {A, 1} }\n");
    let named = site.output("bid require --for-db lab.subs");
    let reasons = "# device support \"Gauge\" for longin\n# record type gauge\n# template gauge.db";
    assert_eq!(named, format!("{reasons}\nrequire gauge"));
}

#[test]
fn a_module_computes_with_another_from_an_e3_prefix() {
    let Some(site) = real_site() else { return };
    two_modules_compute(&site, E3, "EPICSVERSION=7.0.8");

    // One library brings in the other and both register themselves, wherever the prefix is.
    site.run("mv prefix moved").ok();
    site.write("alone.cmd", "dlload moved/lib/libgauge.so\ndbLoadRecords gauge/gauge.db 'P=G,RAW=4'\niocInit\ndbgf G:RECORD\n");
    start(&site, "cat alone.cmd").says("dbgf G:RECORD\nDBF_DOUBLE: 8 ");
}

#[test]
fn quotes_and_line_ends_reach_the_ioc_as_text() {
    let Some(site) = real_site() else { return };
    site.write(
        "st.cmd",
        "epicsEnvSet A \"<$(V)>\"\nepicsEnvSet B $(W)\nepicsEnvShow A\nepicsEnvShow B\n",
    );
    start(
        &site,
        r#"V="$(printf '%s\n%s' 'say "hi" it'\''s a\b' 'exit')" W='x"y>z' bid iocsh st.cmd"#,
    )
    .says("\nA=<say \"hi\" it's a\\b\\nexit>\n")
    .says("\nB=x\"y>z\n");
}
