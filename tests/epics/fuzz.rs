//! Mutations of startup scripts, database files, and what a pool says about its modules.

use crate::building::stub_compiler;
use crate::site::{E3, LIB, RELEASE, Site};
use crate::support::mutation::{fuzz, survive};

const COUNT: u64 = 20;

const VERSION_HEADER: &str = "epics/base-7.0.8/include/epicsVersion.h";

const SCRIPT: &str = r#"# $(IOC) starts
epicsEnvSet("P", "${IOC}:$(Q=x,R=$(IOC))")
require plc, 1.2+, "A=1, B='x, y'"
require scale ifexists
n=ch(%-#06x 8+2**3) 7?2:3, 0?:5 -(1<<62)/~0 >>> 2 "4 + \"2"
pathAdd SCRIPT_PATH snippets
runScript part.cmd, "P=$(P):$(n)"
iocshLoad snippets/part.cmd N=2
< snippets/part.cmd
cd snippets
libversionShow > 'list'
iocInit
"#;

const DEFINITIONS: &str = r#"include "menuMode.dbd"
recordtype(gauge) {
    %#include "link.h"
    field(VAL, DBF_DOUBLE) { prompt("The \"result\" */") }
    field(INT, DBF_STRING) { size(16) }
    field(PVT, DBF_NOACCESS) { extra("void *pvt") }
}
device(gauge, CONSTANT, devGauge, "PLC") # the only one
driver(drvGauge) link(calc, lnkCalc)
variable(factor, double)
registrar(gaugeRegistrar)
breaktable(steps) { 0 0, 1 1 }
"#;

const DATABASE_WORDS: [&str; 10] = [
    "{", "}", ",", "a{", "${", "$(D)", "\"\"", "include ", "pattern", "in.db",
];

fn fuzz_command(site: &Site, name: &str, words: &[&str], arguments: &str) {
    fuzz(&site.path(name), COUNT, words, |_| {
        survive(&mut site.bid(arguments)).status == 0
    });
}

fn site_with_modules() -> Site {
    let site = Site::new();
    let receipt = "version 2.0.1\nrelease 7.0.8\narch linux-test\nlibrary ../../lib/libscale.so\n\
                   file dbd/scale.dbd\n";
    site.installed("plc", "1.2.3", "# Generated.\nio 1.0\nscale\n")
        .installed("io", "1.1.0", "")
        .write(
            &format!("pool/plc/1.2.3/{RELEASE}/startup.cmd"),
            "f $(A=)\n",
        )
        .write("prefix/epics-modules/scale/scale.receipt", receipt);
    site
}

#[test]
fn no_startup_script_crashes_its_translation() {
    let site = site_with_modules();
    site.write("st.cmd", SCRIPT)
        .write("snippets/part.cmd", "m=$(N=1)*2\nload $(P), $(m)\nexit\n");
    let words = [
        "${", "}", ",", "$(P)", "$(P=", "1?", "1?(", "1 + ", "**", "%9d", "<", "st.cmd", "none",
    ];
    fuzz_command(&site, "st.cmd", &words, "iocsh st.cmd");
}

#[test]
fn no_list_of_dependencies_or_receipt_crashes_require() {
    let site = site_with_modules();
    for name in [
        &format!("pool/plc/1.2.3/{LIB}/plc.dep"),
        "prefix/epics-modules/scale/scale.receipt",
    ] {
        fuzz_command(&site, name, &["plc", ".", "+", "0", "none"], "require plc");
    }
}

#[test]
fn no_record_or_substitution_file_crashes_the_search_for_modules() {
    let site = site_with_modules();
    let records = "include \"more.db\"\nrecord(gauge, \"$(P):A\") {\n field(DTYP, \"$(D=PLC)\")\n \
                   field(INP, {const: [1, \"b\"]})\n}\ngrecord(\"*\", $(P)B)\n";
    let uses = "global { D = PLC }\nfile \"in.db\" {\n{ P=a, D = \"PLC\" }\n}\n\
                file in.db { pattern { P, D }\n{ b, \"PLC\" } }\n";
    let dbd = format!("pool/plc/1.2.3/{RELEASE}/dbd");
    site.write("epics/base-7.0.8/dbd/base.dbd", "")
        .write(&format!("{dbd}/plc.dbd"), DEFINITIONS)
        .write(&format!("{dbd}/menuMode.dbd"), "")
        .write("more.db", "")
        .write("in.db", records)
        .write("lab.subs", uses);
    for name in ["in.db", "lab.subs", &format!("{dbd}/plc.dbd")] {
        fuzz_command(&site, name, &DATABASE_WORDS, "require --for-db lab.subs");
    }
}

#[test]
fn no_definition_crashes_the_making_of_headers_and_registration() {
    let site = Site::bare();
    let menu = "=head1 Modes\n\n=cut\nmenu(menuMode) {\n choice(menuModeA, \"a\")\n}\n";
    site.base("7.0.8", stub_compiler(&site))
        .module("m", E3, "LIBVERSION = 1.0.0")
        .write("m/gaugeRecord.dbd", DEFINITIONS)
        .write("m/menuMode.dbd.pod", menu);
    // The compiler is a stand-in, so what is made of a mutation is never compiled.
    for name in ["m/gaugeRecord.dbd", "m/menuMode.dbd.pod"] {
        fuzz(&site.path(name), 6, &DATABASE_WORDS, |_| {
            survive(&mut site.bid("build m")).status == 0
        });
    }
}

#[test]
fn no_version_header_crashes_a_plan() {
    let site = Site::new();
    site.module("m", E3, "LIBVERSION = 1.0.0")
        .write("m/a.c", "");
    site.append(VERSION_HEADER, "#define EPICS_PATCH_LEVEL 1")
        .append(VERSION_HEADER, "#define EPICS_DEV_SNAPSHOT \"-DEV\"");
    fuzz(&site.path(VERSION_HEADER), 6, &["3", "13", "."], |_| {
        survive(&mut site.bid("build -n m")).status == 0
    });
}

#[test]
fn a_release_that_is_not_made_of_numbers_is_refused() {
    let site = Site::new();
    site.module("m", E3, "LIBVERSION = 1.0.0");
    let header = site.read(VERSION_HEADER);
    for version in ["7/x", "7$(x)", "(7)"] {
        site.write(VERSION_HEADER, header.replace('7', version));
        site.run("bid build -n m").exits(2).says("gives no version");
    }
}

#[test]
fn a_value_that_takes_too_long_to_compute_is_refused_with_its_line() {
    let (site, sum) = (Site::bare(), "1 + ".repeat(50_000));
    site.translate(&format!("x={sum}1\n#$(x)\n"))
        .ok()
        .says("#50001");
    site.write("st.cmd", format!("\nx={sum}a\n"));
    survive(&mut site.bid("iocsh st.cmd"))
        .exits(2)
        .says("st.cmd:2: the value takes more than a million steps");
}

#[test]
fn brackets_that_are_never_closed_do_not_stall_a_reference() {
    let site = Site::bare();
    site.write("st.cmd", format!("f $(A={})\n", "${".repeat(200_000)));
    survive(&mut site.bid("iocsh st.cmd"))
        .exits(2)
        .says("st.cmd:1: ");
}
