//! The PSI pool, the e3 prefix, and screens.

use crate::site::{E3, LIB, PSI, RELEASE, Site};

fn module_with_all_kinds(include: &str) -> Site {
    let site = Site::new();
    site.module(
        "m",
        include,
        "HEADERS = a.h os/Linux/b.h os/vxWorks/b.h\nBINS = tool",
    );
    for name in [
        "a.c",
        "a.h",
        "os/Linux/b.h",
        "os/vxWorks/b.h",
        "a.db",
        "b.template",
        "c.subs",
        "startup.cmd",
        "tool",
    ] {
        site.write(&format!("m/{name}"), "");
    }
    site
}

#[test]
fn a_pool_holds_each_version_until_it_is_uninstalled() {
    if !crate::support::needs("g++") {
        return;
    }
    let site = module_with_all_kinds(PSI);
    site.run("bid install m LIBVERSION=1.0.0 && bid install m LIBVERSION=1.1.0")
        .ok();
    let files = "ORIGIN bin/linux-test/tool db/a.db db/b.template db/c.subs include/a.h \
        include/os/Linux/b.h lib/linux-test/libm.so lib/linux-test/m.dep startup.cmd";
    assert_eq!(
        site.files(&format!("pool/m/1.0.0/{RELEASE}")).join(" "),
        files
    );
    site.run("bid make -C m uninstall LIBVERSION=1.0.0").ok();
    assert_eq!(
        site.output("ls -A pool/m pool/m/1.1.0"),
        "pool/m:\n1.1.0\n\npool/m/1.1.0:\nR7.0.8"
    );
}

#[test]
fn a_numbered_version_is_never_changed_but_a_test_version_is_replaced() {
    for (include, place) in [(PSI, "pool"), (E3, "prefix")] {
        let site = Site::new();
        site.module("m", include, "")
            .write("m/a.db", "one")
            .write("m/b.db", "");
        let touched = |script: &str, status| {
            let written = site.run(script).exits(status).written;
            written.iter().filter(|name| name.contains(place)).count()
        };
        site.run("bid install m").ok();
        site.remove("m/b.db").run("bid install m").ok();
        assert!(!site.files(place).iter().any(|name| name.ends_with("b.db")));

        assert!(touched("bid install m LIBVERSION=1.0.0", 0) > 0);
        assert_eq!(touched("bid install m LIBVERSION=1.0.0", 0), 0);
        for change in [
            "echo two > m/a.db",
            "printf one > m/a.db; touch m/new.db",
            "rm m/*.db",
        ] {
            assert_eq!(
                touched(&format!("{change}; bid install m LIBVERSION=1.0.0"), 1),
                0
            );
        }
        site.run("bid install m LIBVERSION=1.0.0")
            .says("m 1.0.0 is installed already");
    }
}

#[test]
fn another_architecture_joins_a_numbered_version() {
    let site = Site::new();
    site.module("m", PSI, "").write("m/a.db", "");
    site.run(
        "bid install m LIBVERSION=1.0.0; bid install m LIBVERSION=1.0.0 EPICS_HOST_ARCH=other",
    )
    .ok();
    let files = [
        "ORIGIN",
        "db/a.db",
        "lib/linux-test/m.dep",
        "lib/other/m.dep",
    ];
    assert_eq!(site.files(&format!("pool/m/1.0.0/{RELEASE}")), files);
}

#[test]
fn nothing_is_installed_if_one_architecture_fails_to_build() {
    let site = Site::bare();
    site.base("7.0.8", "CROSS_COMPILER_TARGET_ARCHS = other");
    site.module("m", PSI, "SOURCES = -none-\nSOURCES_other = bad.c")
        .write("m/bad.c", "!");
    site.run("bid install -k m").exits(1);
    assert!(!site.exists("pool"));
}

#[test]
fn an_exactness_setting_marks_the_module() {
    let site = Site::new();
    site.module("m", PSI, "USE_EXACT_MINOR_VERSION = YES")
        .run("bid install m LIBVERSION=1.0.0")
        .ok();
    assert!(
        site.exists("pool/m/use_exact_minor_version")
            && site.exists(&format!("pool/m/1.0.0/{LIB}"))
    );
}

#[test]
fn e3_shares_the_prefix_and_uninstalls_only_its_own() {
    if !crate::support::needs("g++") {
        return;
    }
    let site = module_with_all_kinds(E3);
    site.write("prefix/lib/libother.so", "");
    site.run("bid make -C m MODULE=io LIBVERSION=1.0.0 install")
        .ok();
    let own = [
        "db/a.db",
        "db/b.template",
        "db/c.subs",
        "io.dep",
        "io.receipt",
        "startup.cmd",
    ];
    let own = own.map(|name| format!("epics-modules/io/{name}")).join(" ");
    let files =
        format!("bin/tool {own} include/a.h include/os/Linux/b.h lib/libio.so lib/libother.so");
    assert_eq!(site.files("prefix").join(" "), files);
    site.run("bid require io 1.0")
        .ok()
        .says("dlload \"ROOT/l4/prefix/lib/libio.so\"");
    site.run("bid make -C m MODULE=io uninstall").ok();
    assert_eq!(site.files("prefix"), ["lib/libother.so"]);
}

#[test]
fn e3_s_two_locations_can_be_set() {
    if !crate::support::needs("g++") {
        return;
    }
    let site = module_with_all_kinds(E3);
    site.run("bid install m INSTALL_PREFIX=$PWD/p MODULE_LOCATION=$PWD/q/m/1.0.0 LIBVERSION=1.0.0")
        .ok();
    assert!(site.exists("p/lib/libm.so") && site.exists("q/m/1.0.0/db/a.db"));
    site.run("EPICS_DRIVER_PATH=q bid require m")
        .ok()
        .says("ROOT/l4/p/lib/libm.so");
    site.run("PREFIX= bid install m")
        .exits(2)
        .says("set INSTALL_PREFIX");
}

#[test]
fn e3_refuses_a_header_that_another_module_has_installed() {
    let site = Site::new();
    for name in ["one", "two"] {
        site.module(name, E3, "HEADERS = version.h")
            .write(&format!("{name}/version.h"), name);
    }
    site.run("bid install one two")
        .exits(1)
        .says("version.h belongs to the module one");
    assert_eq!(site.read("prefix/include/version.h"), "one");
    assert!(!site.exists("prefix/epics-modules/two"));
}

#[test]
fn screens_replace_those_of_older_versions() {
    let site = Site::new();
    site.module(
        "m",
        PSI,
        "$(eval $(call INSTALL_UI_RULE,MEDM,${CONFIGBASE}/medm,*.adl))",
    );
    site.write("m/qt/old one.ui", "")
        .write("m/panel.adl", "")
        .write("pool/qt/other.ui", "");
    site.run("bid make -C m installui LIBVERSION=1.0.0").ok();
    site.remove("m/qt/old one.ui").write("m/qt/new.ui", "");
    site.run("bid make -C m installui LIBVERSION=1.1.0").ok();
    let files = "medm/.m-1.1.0-MEDM.txt medm/panel.adl qt/.m-1.1.0-QT.txt qt/new.ui qt/other.ui";
    assert_eq!(site.files("pool").join(" "), files);
    site.run("bid make -C m uninstallui").ok();
    assert_eq!(site.files("pool"), ["qt/other.ui"]);
}
