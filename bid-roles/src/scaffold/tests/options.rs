//! The options of a new tree.

use tempfile::tempdir;

use super::read;
use crate::config::{Files, Session};
use crate::scaffold::init;

/// The lines for make after configuring a new tree with the defaults, and then with `settings`.
fn configured(settings: &[(&str, &str)]) -> Vec<String> {
    let root = tempdir().unwrap();
    init(root.path()).unwrap();
    let files = Files {
        directory: root.path().to_owned(),
        definition: root.path().join("mk/config.in"),
        defaults: root.path().join("mk/defconfig/config.x86"),
        help: root.path().join("mk/config.help"),
        config: root.path().join(".config"),
        header: root.path().join("config.h"),
        makefile: root.path().join("config.mk"),
        macro_name: "INCLUDED".to_owned(),
        title: String::new(),
        undef: false,
    };
    Session::open(&files).unwrap().save().unwrap();
    let mut session = Session::open(&files).unwrap();
    for (symbol, value) in settings {
        session.set(symbol, value).unwrap();
    }
    session.save().unwrap();
    let text = read(root.path(), "config.mk");
    text.lines().map(str::to_owned).collect()
}

fn assert_has(lines: &[String], expected: &[&str]) {
    for line in expected {
        assert!(lines.iter().any(|have| have == line), "{line}: {lines:?}");
    }
}

#[test]
fn the_default_is_a_quiet_x86_build_for_l4v2() {
    assert_has(
        &configured(&[]),
        &["BUILD_ARCH=x86", "CPU=586", "BUILD_ABI=l4v2", "VERBOSE=@"],
    );
}

#[test]
fn choosing_an_architecture_brings_its_cpu_and_compiler() {
    assert_has(
        &configured(&[("BUILD_ARCH_amd64", "y")]),
        &["BUILD_ARCH=amd64", "CPU=k8", "CC=$(SYSTEM_TARGET)gcc -m64"],
    );
    assert_has(
        &configured(&[("BUILD_ARCH_arm", "y")]),
        &["CPU=int", "CC=$(SYSTEM_TARGET)gcc", "RAM_BASE=0x0"],
    );
    assert_has(&configured(&[("BUILD_ARCH_ppc32", "y")]), &["CPU=750"]);
}
