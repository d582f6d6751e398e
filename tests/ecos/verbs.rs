//! ecosconfig's verbs and options, and the savefile.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::project::{Project, output};

#[test]
fn list_shows_packages_with_their_versions_targets_and_templates() {
    let Some(project) = Project::empty() else {
        return;
    };
    project
        .ok("list")
        .says("Package CYGPKG_GREETER (Greeter):\n aliases: greeter\n versions: current v1_2\n")
        .says("Target linux (Linux process):\n aliases: synth\n")
        .says("Template minimal:\n versions: current\n");
}

#[test]
fn new_takes_an_alias_and_saves_why_each_package_is_there() {
    let Some(project) = Project::empty() else {
        return;
    };
    project.ok("new synth minimal current");
    let savefile = project.read("ecos.ecc");
    let title = "hardware    linux ;\n    template    minimal ;\n    package -hardware CYGPKG_HAL_SYNTH current ;\n    package -template CYGPKG_INFRA current ;\n};";
    assert!(savefile.contains(title), "{savefile}");
}

#[test]
fn target_swaps_the_hardware_and_keeps_the_users_values() {
    let Some(project) = Project::new() else {
        return;
    };
    project.set("CYGNUM_INFRA_LINE_LENGTH", "64");
    project.ok("tree");
    project.ok("target board");
    assert!(project.defines("hal_board.h", "CYGHWR_HAL_BOARD_CACHE 1"));
    assert!(project.defines("hal_board.h", "CYGNUM_HAL_BOARD_CLOCK 48"));
    assert!(project.defines("infra.h", "CYGNUM_INFRA_LINE_LENGTH 64"));
    assert!(!project.exists("install/include/pkgconf/hal_linux.h"));
}

#[test]
fn template_keeps_the_values_of_packages_that_stay_and_names_those_that_go() {
    let Some(project) = Project::new() else {
        return;
    };
    project.set("CYGNUM_INFRA_LINE_LENGTH", "64");
    project.set("CYGDAT_GREETER_NAME", "0");
    project
        .ok("template minimal")
        .says("your value for CYGDAT_GREETER_NAME goes with its package");
    assert!(project.defines("infra.h", "CYGNUM_INFRA_LINE_LENGTH 64"));
    assert!(!project.defines("system.h", "CYGPKG_GREETER current"));
}

#[test]
fn check_lists_added_and_removed_packages_and_old_versions() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("add squares");
    project.ok("version v1_2 greeter");
    project.ok("remove infra");
    let expected = "Target: linux\nTemplate: default\nAdded:\n CYGPKG_SQUARES\nRemoved:\n CYGPKG_INFRA\nVersion(s):\n CYGPKG_GREETER v1_2\nNo conflicts\n";
    assert_eq!(project.ok("check").text, expected);
}

#[test]
fn an_export_imported_elsewhere_gives_the_same_configuration() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("add squares");
    project.set("CYGNUM_SQUARES_COUNT", "9");
    project.ok("export mine.ecm");
    assert!(!project.read("mine.ecm").contains("CYGDAT_GREETER_NAME"));
    project.ok("new linux");
    project.ok("import mine.ecm");
    assert!(project.defines("squares.h", "CYGNUM_SQUARES_COUNT 9"));
}

#[test]
fn every_source_of_a_value_survives_saving() {
    let Some(project) = Project::new() else {
        return;
    };
    let values =
        "    user_value 64\n    wizard_value 48\n    inferred_value 40\n    value_source wizard\n";
    project.write(
        "in.ecm",
        &format!("cdl_option CYGNUM_INFRA_LINE_LENGTH {{\n{values}}};\n"),
    );
    project.ok("import in.ecm");
    assert!(project.defines("infra.h", "CYGNUM_INFRA_LINE_LENGTH 48"));
    assert!(project.read("ecos.ecc").contains(values));
}

#[test]
fn a_value_stays_text_whatever_tcl_would_make_of_it() {
    let Some(project) = Project::new() else {
        return;
    };
    project.set(
        "CYGDAT_GREETER_NAME",
        r#""\[exit\] \$x \} \\ \"ü€😀\"; #\n\{""#,
    );
    for _ in 0..2 {
        project.ok("tree");
        let header = project.read("install/include/pkgconf/greeter.h");
        assert!(
            header.contains("NAME [exit] $x } \\ \"ü€😀\"; #\n{\n"),
            "{header}"
        );
    }
}

#[test]
fn a_savefile_behind_a_link_is_replaced_in_place_with_its_permissions() {
    let Some(project) = Project::new() else {
        return;
    };
    fs::rename(project.path("ecos.ecc"), project.path("../kept.ecc")).expect("a move");
    fs::set_permissions(
        project.path("../kept.ecc"),
        PermissionsExt::from_mode(0o640),
    )
    .expect("a mode");
    symlink("../kept.ecc", project.path("ecos.ecc")).expect("a link");
    project.ok("add squares");
    assert!(project.read("../kept.ecc").contains("CYGPKG_SQUARES"));
    assert_eq!(
        fs::metadata(project.path("../kept.ecc"))
            .expect("a file")
            .permissions()
            .mode()
            & 0o777,
        0o640
    );
}

#[test]
fn no_updates_writes_nothing() {
    let Some(project) = Project::new() else {
        return;
    };
    let before = project.read("ecos.ecc");
    project.ok("-n add squares");
    project.ok("--no-updates tree");
    project.ok("build -n").says("gcc -c");
    assert_eq!(project.files("."), ["ecos.ecc"]);
    assert_eq!(project.read("ecos.ecc"), before);
}

#[test]
fn enable_debug_is_saved_as_the_users_choice() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("--enable-debug resolve");
    assert!(project.defines("infra.h", "CYGPKG_INFRA_DEBUG 1"));
    project.ok("--disable-debug tree");
    assert!(!project.defines("infra.h", "CYGPKG_INFRA_DEBUG 1"));
}

#[test]
fn of_two_repositories_the_newest_version_is_taken() {
    let Some(project) = Project::offering("") else {
        return;
    };
    fs::rename(
        project.path("../repo/x/current"),
        project.path("../repo/x/v1_9"),
    )
    .expect("a move");
    project.write(
        "../more/ecos.db",
        "package CYGPKG_X {alias {X}; directory y; script y.cdl}",
    );
    project.write("../more/y/v1_10/y.cdl", "cdl_package CYGPKG_X {}");
    output(
        project
            .bid("--srcdir=../repo:../more add x")
            .env_remove("ECOS_REPOSITORY"),
    )
    .exits(0);
    assert!(
        project
            .read("ecos.ecc")
            .contains("package CYGPKG_X v1_10 ;")
    );
}

#[test]
fn an_option_with_no_value_may_leave_the_repository() {
    let Some(project) = Project::with("cdl_option A {default_value 1}") else {
        return;
    };
    project.define("cdl_option B {default_value 1}");
    assert_eq!(project.header("x.h"), ["#define B 1"]);
}
