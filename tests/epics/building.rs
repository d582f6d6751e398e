//! Finding a module's files, the matrix of releases and architectures, and what is generated.

use crate::site::{E3, LIB, PSI, RELEASE, Site};
use crate::support::needs;

const OBJECTS: &str = "m/O.7.0.8_linux-test";

fn object_dirs(site: &Site) -> String {
    site.output("cd m; echo O.[0-9]*")
}

fn objects(site: &Site, dir: &str) -> Vec<String> {
    let files = site.files(dir).into_iter();
    let stems = files.filter_map(|name| Some(name.strip_suffix(".o")?.to_owned()));
    stems.filter(|stem| !stem.starts_with("m_")).collect()
}

/// Replaces the compiler by a script that makes the file which it is asked for.
pub fn stub_compiler(site: &Site) -> &'static str {
    site.tool(
        "stubcc",
        r#"echo "$@" >> commands; for word; do
             case $last in -o|-MF) : > "$word";; -c) name=${word##*/}; : > "${name%.*}.o";; esac; last=$word
           done"#,
    );
    "CC = stubcc\nCCC = stubcc\nLD = stubcc\nNM = true\nMUNCH = cat"
}

#[test]
fn one_line_builds_all_that_lies_beside_it_and_only_what_changed() {
    if !needs("g++") {
        return;
    }
    let site = Site::new();
    site.module("m", PSI, "");
    site.write("m/a.c", "#include \"a.h\"\nint a = A;")
        .write("m/a.h", "#define A 1");
    site.write("m/b.cc", "int b;")
        .write("m/~old.c", "!")
        .write("m/.hidden.c", "!");
    site.run("bid build m")
        .ok()
        .says("Linking O.7.0.8_linux-test/libm.so");
    assert_eq!(objects(&site, OBJECTS), ["a", "b"]);

    assert_eq!(site.run("bid build m").ok().written, [""; 0]);
    site.write("m/a.h", "#define A 2");
    site.run("bid build m").ok().says("a.o").never_says("b.o");
    site.run("bid clean m").ok();
    assert_eq!(site.output("cd m; echo O.*"), "O.*");
}

#[test]
fn variables_have_forms_for_releases_systems_and_architectures() {
    let site = Site::bare();
    let compiler = stub_compiler(&site);
    site.base("3.14.12.8", compiler).base("7.0.8", compiler);
    let forms = [
        "3",
        "3.13",
        "3.14",
        "3.14.12",
        "7",
        "Linux",
        "vxWorks",
        "test",
        "7.0.8_linux",
        "3.14_Linux",
    ];
    let settings: String = forms
        .iter()
        .map(|form| format!("SOURCES_{form} = for{form}.c\n"))
        .collect();
    site.module(
        "m",
        PSI,
        &format!("SOURCES = -none-\nUSR_CFLAGS_7 = -DSEVEN\n{settings}"),
    );
    for form in forms {
        site.write(&format!("m/for{form}.c"), "");
    }
    site.run("bid build m").ok();
    let old = "m/O.3.14.12.8_linux-test";
    assert_eq!(
        objects(&site, old),
        [
            "for3.14.12",
            "for3.14",
            "for3.14_Linux",
            "for3",
            "forLinux",
            "fortest"
        ]
    );
    assert_eq!(
        objects(&site, OBJECTS),
        [
            "for3.14",
            "for3.14_Linux",
            "for7.0.8_linux",
            "for7",
            "forLinux",
            "fortest"
        ]
    );
    assert!(
        site.read(&format!("{OBJECTS}/commands"))
            .contains("-DSEVEN")
    );
    assert!(!site.read(&format!("{old}/commands")).contains("-DSEVEN"));
}

#[test]
fn filters_narrow_the_matrix() {
    let site = Site::bare();
    let cross = "CROSS_COMPILER_TARGET_ARCHS = eldk-ppc T2-ppc604 gone-arm\n\
        ifeq ($(T_A),T2-ppc604)\nOS_CLASS = vxWorks\nendif\n\
        ifeq ($(T_A),gone-arm)\nCC = /nowhere/gcc\nendif";
    site.base("3.15.5", "").base("7.0.8", cross);
    for (settings, goal, expected) in [
        (
            "",
            "build",
            "O.3.15.5_linux-test O.7.0.8_T2-ppc604 O.7.0.8_eldk-ppc O.7.0.8_linux-test",
        ),
        ("EXCLUDE_VERSIONS = 7 3.1", "build", "O.3.15.5_linux-test"),
        ("", "build.3", "O.3.15.5_linux-test"),
        ("EXCLUDE_ARCHS = eldk test", "build", "O.7.0.8_T2-ppc604"),
        (
            "ARCH_FILTER = %ppc T2%\nBUILDCLASSES = Linux",
            "build",
            "O.7.0.8_eldk-ppc",
        ),
    ] {
        site.module("m", PSI, settings)
            .run(&format!("bid make -C m clean {goal}"))
            .ok();
        assert_eq!(object_dirs(&site), expected, "{settings}");
    }
    site.module("m", PSI, "")
        .run("bid build m")
        .ok()
        .says("its compiler /nowhere/gcc is not installed");
    site.run("bid make -C m 3.14")
        .exits(2)
        .says("base 3.14 is wanted")
        .says("only 3.15.5 7.0.8");
}

#[test]
fn the_command_line_beats_the_makefile_which_beats_the_global_config() {
    let site = Site::new();
    site.base("3.15.5", "")
        .base("7.0.9", "")
        .append("tools/config", "DEFAULT_EPICS_VERSIONS = 3.15.5 9.9");
    site.module("m", PSI, "").run("bid build m").ok();
    assert_eq!(object_dirs(&site), "O.3.15.5_linux-test");
    site.module("m", PSI, "DEFAULT_EPICS_VERSIONS = 7.0.8")
        .run("bid make -C m clean build")
        .ok();
    assert_eq!(object_dirs(&site), "O.7.0.8_linux-test");
    site.run("bid make -C m clean build DEFAULT_EPICS_VERSIONS=7.0.9")
        .ok();
    assert_eq!(object_dirs(&site), "O.7.0.9_linux-test");
}

#[test]
fn base_3_13_gets_a_munched_library_and_a_dbd_without_registration() {
    let site = Site::bare();
    let configuration = format!(
        "{}\nOS_CLASS = vxWorks\nCROSS_COMPILER_TARGET_ARCHS = T2-ppc604",
        stub_compiler(&site)
    );
    site.base("3.13.10", &configuration).module("m", PSI, "");
    site.write("m/a.c", "")
        .write("m/a.dbd", "driver(drvA)\nregistrar(addA)\n");
    site.run("bid install m").ok();
    let dir = "pool/m/tester/R3.13.10";
    assert_eq!(
        site.files(dir),
        [
            "ORIGIN",
            "dbd/m.dbd",
            "lib/T2-ppc604/m.dep",
            "lib/T2-ppc604/mLib.munch"
        ]
    );
    assert_eq!(site.read(&format!("{dir}/dbd/m.dbd")), "driver(drvA)\n");
}

#[test]
fn the_name_is_the_directory_s_unless_that_is_src_or_module_is_set() {
    let site = Site::new();
    site.module("my-io.2/src", "include ../../tools/driver.makefile", "");
    site.run("bid install my-io.2/src")
        .ok()
        .says("Installed my_io_2 tester");
    site.module("m", PSI, "PROJECT = older")
        .run("bid install m")
        .ok()
        .says("Installed older");
    site.module("m", PSI, "MODULE = a;b")
        .run("bid install m")
        .exits(2)
        .says("GNUmakefile:2: the module's name");
    site.module("m", PSI, "")
        .run("bid make -C m uninstall LIBVERSION=..")
        .exits(2)
        .says("cannot be a version");
}

#[test]
fn dbd_files_become_one_and_state_programs_add_their_registrars() {
    let site = Site::bare();
    site.base("7.0.8", stub_compiler(&site)).module(
        "m",
        PSI,
        "DBDS = dbd/main.dbd\nDBD_7 = dbd/new.dbd",
    );
    site.write(
        "m/dbd/main.dbd",
        "# remark\ninclude \"menuSide.dbd\"\ninclude \"new.dbd\"\n",
    );
    site.write(
        "m/dbd/menuSide.dbd.pod",
        "=head1 Sides\n\nText.\n\n=cut\nmenu(menuSide) { choice(left, \"L\") }\n",
    );
    site.write("m/dbd/new.dbd", "variable( level, double )\n")
        .write("m/walk.st", "");
    site.run("bid build m").exits(2).says("walk.st needs snc");

    site.tool(
        "snc",
        "echo 'epicsExportRegistrar(walkRegistrar);' > walk.c",
    );
    site.run("bid install m").ok();
    let dbd = "menu(menuSide) { choice(left, \"L\") }\nvariable(level,double)\nregistrar(walkRegistrar)\n";
    assert_eq!(
        site.read(&format!("pool/m/tester/{RELEASE}/dbd/m.dbd")),
        dbd
    );
    assert!(
        site.read(&format!("pool/m/tester/{RELEASE}/include/menuSide.h"))
            .contains("} menuSide;")
    );
}

#[test]
fn bad_input_is_told_with_its_file_and_line() {
    let site = Site::new();
    site.write("m/a/x.h", "")
        .write("m/b/x.h", "")
        .write("m/a/x.c", "")
        .write("m/b/x.c", "");
    site.write("m/a/open.dbd", "\nmenu(m) {\n")
        .write("m/a/lost.dbd", "\n\ninclude \"none.dbd\"\n");
    for (include, settings, message) in [
        (
            PSI,
            "\nSOURCES = absent.c",
            "GNUmakefile:3: SOURCES lists absent.c",
        ),
        (
            PSI,
            "SOURCES = a/x.c\nSOURCES += b/x.c",
            "GNUmakefile:3: a/x.c and b/x.c would both become x.o",
        ),
        (
            E3,
            "HEADERS = a/x.h b/x.h",
            "GNUmakefile:2: a/x.h and b/x.h would both become x.h",
        ),
        (
            PSI,
            "REQUIRED_Linux = absent",
            "GNUmakefile:2: the required module absent is not in",
        ),
        (PSI, "DBDS = a/open.dbd", "open.dbd:2: \"{\" is not closed"),
        (
            PSI,
            "DBDS = a/lost.dbd",
            "lost.dbd:3: cannot find the included file \"none.dbd\"",
        ),
    ] {
        site.module("m", include, settings)
            .run("bid build m")
            .exits(2)
            .says(message);
    }
}

#[test]
fn included_headers_and_required_modules_are_dependencies() {
    if !needs("g++") {
        return;
    }
    let site = Site::new();
    for (name, version) in [
        ("io", "1.2.0"),
        ("io", "1.10.3"),
        ("io", "trial"),
        ("idle", "1.0.0"),
        ("db", "3.1.4"),
    ] {
        site.installed(name, version, "");
        site.write(
            &format!("pool/{name}/{version}/{RELEASE}/include/{name}.h"),
            "",
        );
    }
    site.write("m/a.c", "#include <io.h>");
    let dependencies = |settings: &str| {
        site.module("m", PSI, settings).run("bid install m").ok();
        let text = site.read(&format!("pool/m/tester/{LIB}/m.dep"));
        text.lines().skip(1).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(dependencies(""), "io 1.10");
    assert_eq!(
        dependencies("REQUIRED = db\nio_VERSION = 1.2"),
        "db 3.1, io 1.2"
    );
    assert_eq!(dependencies("io_VERSION = trial"), "io trial");
    site.write("pool/io/use_exact_version", "");
    assert_eq!(dependencies(""), "io 1.10.3");
    site.module("m", PSI, "IGNORE_MODULES = io")
        .run("bid build m")
        .exits(1)
        .says("io.h");
    site.module("m", PSI, "io_VERSION = 2")
        .run("bid build m")
        .exits(2)
        .says("GNUmakefile:2: io 2 is not installed");
}

#[test]
fn a_makefile_s_own_rules_make_sources_and_run_before_the_build() {
    if !needs("g++") {
        return;
    }
    let site = Site::new();
    let rules = "SOURCES = made.c $(wildcard early.c)\n\
        made.c: ../made.in\n\tcp $< $@\n\
        prebuild:\n\t@test -f early.c || echo 'int early;' > early.c";
    site.module("m", PSI, rules).write("m/made.in", "int made;");
    site.run("bid build m").ok();
    assert_eq!(objects(&site, OBJECTS), ["early", "made"]);
}

#[test]
fn a_makefile_that_looks_for_the_role_finds_it() {
    let site = Site::new();
    site.write("m/GNUmakefile", "ifeq ($(wildcard /no/tools/driver.makefile),)\n$(error absent)\nendif\ninclude /no/tools/driver.makefile\n");
    site.run("bid build m").ok();
    assert_eq!(object_dirs(&site), "O.7.0.8_linux-test");
}

#[test]
fn gnu_make_hands_its_goals_to_bid_through_the_shim() {
    if !needs("make") {
        return;
    }
    let site = Site::new();
    site.write(
        "tools/driver.makefile",
        include_str!("../../mk/driver.makefile"),
    );
    site.write("tools/forward.mk", include_str!("../../mk/forward.mk"));
    site.module("m", PSI, "$(BUILDRULE) note\nnote:\n\t@touch note")
        .write("m/a.c", "int a;");
    site.run("make -C m uninstall clean build install LIBVERSION=1.0.0")
        .ok();
    assert!(site.exists(&format!("pool/m/1.0.0/{LIB}/libm.so")) && site.exists("m/note"));
    site.run("make -C m help").ok().says("EXCLUDE_ARCHS");
    site.write("m/a.c", "!")
        .run("make -C m")
        .exits(2)
        .says("FAILED");
}
