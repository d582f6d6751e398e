//! The rules by which options become defines.

use std::os::unix::fs::MetadataExt;

use crate::project::Project;

#[test]
fn each_flavor_has_its_define_and_data_a_second_if_c_allows() {
    let Some(project) = Project::with(
        r#"cdl_option NONE {flavor none}
        cdl_option ON {default_value 1}
        cdl_option OFF {}
        cdl_option ZERO {flavor data}
        cdl_option COLOR {flavor booldata; default_value {"red"}}
        cdl_option UNSET {flavor booldata; default_value 0}
        cdl_option DEVICE {flavor data; default_value {"\"/dev/ser0\""}}
        cdl_option LOW {flavor data; default_value -1}"#,
    ) else {
        return;
    };
    let expected = [
        "NONE 1",
        "ON 1",
        "ZERO 0",
        "ZERO_0",
        "COLOR red",
        "COLOR_red",
        "DEVICE \"/dev/ser0\"",
        "LOW -1",
    ];
    assert_eq!(
        project.header("x.h"),
        expected.map(|line| format!("#define {line}"))
    );
}

#[test]
fn an_inactive_option_has_no_define_and_a_moved_one_stays_in_its_packages_header() {
    let Some(project) = Project::with(
        "cdl_component OUTER {cdl_option INNER {default_value 1}}
        cdl_option GUARDED {active_if INNER; default_value 1}
        cdl_option ADOPTED {parent OUTER; default_value 1}
        cdl_option MOVED {parent CYGPKG_INFRA; default_value 1}
        cdl_option ORPHAN {parent CYGPKG_NONE; default_value 1}",
    ) else {
        return;
    };
    assert_eq!(
        project.header("x.h"),
        ["#define MOVED 1", "#define ORPHAN 1"]
    );
    project.set("OUTER", "1");
    assert_eq!(project.header("x.h").len(), 6);
}

#[test]
fn an_interface_counts_its_implementers_that_are_on() {
    let Some(project) = Project::with(
        "cdl_interface COUNT {}
        cdl_interface ANY {flavor bool}
        cdl_interface NOBODY {flavor booldata}
        foreach n {0 1 2} {cdl_option A$n {no_define; implements COUNT; implements ANY; default_value $n}}",
    ) else { return };
    assert_eq!(
        project.header("x.h"),
        ["#define COUNT 2", "#define COUNT_2", "#define ANY 1"]
    );
}

#[test]
fn defines_come_in_the_order_default_define_if_define_define_proc() {
    let Some(project) = Project::with(
        r##"define_header xyzzy.h
        proc twice {text} {return $text$text}
        cdl_option A {
            define_proc {puts -nonewline $::cdl_header "#define P "; puts $::cdl_header [twice 7]}
            if_define SRC CHECKED
            define -format=%o OCTAL
            define_format "0x%04x"
            flavor data
            default_value 42
        }
        cdl_option B {flavor none; no_define; define OTHER}
        cdl_option C {define_proc {error "never run"}}"##,
    ) else {
        return;
    };
    let expected = "#define A 0x002a,#define A_42,#define OCTAL 52,#define OCTAL_42,#ifdef SRC,# define CHECKED 1,#endif,#define P 77,#define OTHER 1";
    assert_eq!(project.header("xyzzy.h").join(","), expected);
    assert!(!project.exists("install/include/pkgconf/x.h"));
}

#[test]
fn system_h_has_packages_versions_and_what_is_sent_there() {
    let Some(project) = Project::with(
        "cdl_option A {flavor none; define -file system.h WIDE; if_define -file=system.h S T}",
    ) else {
        return;
    };
    project.ok("version v1_2 greeter");
    let text = project.header("system.h").join("\n");
    for part in [
        "#define CYGNUM_VERSION_CURRENT 0x7fffff00\n",
        "#define CYGPKG_X current\n#define CYGPKG_X_current\n#define CYGNUM_X_VERSION_MAJOR CYGNUM_VERSION_CURRENT\n",
        "#define CYGNUM_GREETER_VERSION_MAJOR 1\n#define CYGNUM_GREETER_VERSION_MINOR 2\n#define CYGNUM_GREETER_VERSION_RELEASE -1",
        "#define WIDE 1\n#ifdef S\n# define T 1\n#endif",
        "#define CYGBLD_HAL_TARGET_H <pkgconf/hal_linux.h>",
    ] {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[test]
fn only_a_header_that_changes_is_written() {
    let Some(project) = Project::new() else {
        return;
    };
    let stamps = || {
        project.ok("tree");
        ["system.h", "infra.h"].map(|name| {
            let file = project
                .path("install/include/pkgconf")
                .join(name)
                .metadata()
                .expect(name);
            (file.ino(), file.mtime(), file.mtime_nsec())
        })
    };
    let before = stamps();
    project.set("CYGNUM_INFRA_LINE_LENGTH", "64");
    let after = stamps();
    assert_eq!(before[0], after[0]);
    assert_ne!(before[1], after[1]);
}

#[test]
fn one_packages_tcl_does_not_reach_another() {
    let Some(project) =
        Project::with("cdl_option A {flavor data; default_value [info exists language]}")
    else {
        return;
    };
    assert!(project.defines("x.h", "A 0"));
}
