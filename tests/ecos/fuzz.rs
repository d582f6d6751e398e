//! Mutations of CDL, the database, a template and a savefile. No custom step is ever run.

use crate::project::Project;
use crate::support::mutation::{fuzz, survive};

const COUNT: u64 = 8;

const WORDS: [&str; 30] = [
    "{",
    "}",
    "{}",
    "\"\"",
    "[",
    ";",
    "--",
    "0",
    "-1",
    "1e999",
    "0x8000000000000000",
    "!",
    " . ",
    "1+",
    "1?1:",
    " / ",
    " << ",
    " to ",
    " implies ",
    "CYGPKG_X",
    "CYGNUM_X",
    "CYGINT_X",
    "\nparent CYGPKG_X_PARTS\n",
    "\nactive_if !CYGFUN_X\n",
    "\nrequires CYGNUM_X > 9\n",
    "\nimplements CYGINT_X\n",
    "booldata",
    "none",
    "cdl_component",
    "cdl_interface",
];

const VALUES: &str = r#"
requires { CYGFUN_X implies is_substr(CYGDAT_X, " -g ") }
cdl_interface CYGINT_X { flavor booldata ; requires 1 <= CYGINT_X }
cdl_component CYGPKG_X_PARTS {
    active_if { is_loaded(CYGPKG_INFRA) && version_cmp(CYGPKG_INFRA, "v1_2") <= 0 }
    default_value 1
    cdl_option CYGFUN_X { default_value 0 ; implements CYGINT_X }
    cdl_option CYGNUM_X {
        flavor data
        legal_values 1 to 0x10 -1 2.5 "many"
        default_value { is_enabled(CYGFUN_X) ? (3 << 1) % 4 : ~-010 / 2 }
        requires { CYGNUM_X == 2 || !is_active(CYGFUN_X) xor 0 }
    }
}
cdl_option CYGDAT_X {
    flavor booldata
    parent CYGPKG_INFRA
    default_value { "-O\x32 \101" . get_data(CYGNUM_X) * 1.5e3 }
    requires { !is_xsubstr(CYGDAT_X, "-O2") }
}"#;

const OUTPUTS: &str = r##"
define_header x_own.h
include_dir cyg/x
include_files x.h
library libx.a
compile -library=libextras.a x.c
define_proc { puts $::cdl_system_header "#define X 1" }
cdl_option CYGNUM_X {
    flavor data
    default_value 10
    define_format 0x%04x
    define -file=system.h -format=%o X_TOO
    if_define CYGSRC_X CYGDBG_X
}
cdl_option CYGPKG_X_CFLAGS_REMOVE { flavor data ; no_define ; default_value {"-O1"} }
cdl_option CYGPKG_X_TESTS { flavor data ; no_define ; calculated {"src/x"} }
make -priority 50 {
    table.c : <PACKAGE>/src/x.c <PREFIX>/include/pkgconf/x_own.h
    true $(notdir $<) $@
}
make_object {
    table.o : table.c
    true $(ACTUAL_CFLAGS) $^
}"##;

const CDL: &str = "../repo/x/current/cdl/x.cdl";

fn fuzz_verb(project: &Project, name: &str, arguments: &str) {
    fuzz(&project.path(name), COUNT, &WORDS, |_| {
        survive(&mut project.bid(arguments)).status == 0
    });
}

#[test]
fn no_expression_crashes_inference() {
    if let Some(project) = Project::with(VALUES) {
        // The savefile stays without the package, so that none of its values are settled.
        project.ok("remove x");
        fuzz_verb(&project, CDL, "-n -i add x");
    }
}

#[test]
fn no_property_crashes_the_plan_of_a_build() {
    if let Some(project) = Project::with(OUTPUTS) {
        project.write("../repo/x/current/include/x.h", "");
        project.write("../repo/x/current/src/x.c", "");
        // A dry run still runs a command that starts with a plus.
        fuzz(&project.path(CDL), COUNT, &WORDS, |text| {
            !text.contains(&b'+') && survive(&mut project.bid("-n -i build")).status == 0
        });
    }
}

#[test]
fn no_database_or_template_crashes_a_new_configuration() {
    if let Some(project) = Project::empty() {
        for name in ["../repo/ecos.db", "../repo/templates/default/current.ect"] {
            fuzz_verb(&project, name, "-n new board");
        }
    }
}

#[test]
fn no_savefile_crashes_a_check_or_an_import() {
    if let Some(project) = Project::with(VALUES) {
        project.set("CYGNUM_X", "2");
        project.set("CYGDAT_X", "1 \"-g -Os\"");
        project.ok("export short.ecc");
        // Comments are most of a savefile, and would draw most of the mutations.
        let text = project.read("ecos.ecc");
        let is_code = |line: &&str| !line.trim().is_empty() && !line.trim().starts_with('#');
        let code: Vec<&str> = text.lines().filter(is_code).collect();
        project.write("ecos.ecc", &code.join("\n"));
        fuzz_verb(&project, "ecos.ecc", "-n check");
        fuzz_verb(&project, "short.ecc", "-n import short.ecc");
    }
}
