//! What goes where: into the build directory for `all`, into `DROPS_STDDIR` for `install`.

use crate::support::Sandbox;
use crate::{MAIN, NOTHING};

const INSTALL: &str = "bid install DROPS_STDDIR=$HOME/drops";

#[test]
fn install_builds_and_copies_programs_libraries_and_headers() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .library("a", "", "int a;")
        .program("a", "", MAIN)
        .run(INSTALL)
        .ok();
    assert_eq!(
        tree.files("../drops"),
        ["bin/host/a", "include/l4/a/a.h", "lib/x86_586/l4v2/liba.a"]
    );
    assert_eq!(tree.output("find ../drops -type l"), "");
    tree.run("rm -r ../build && ../drops/bin/host/a").ok();
}

#[test]
fn install_of_one_directory_builds_what_it_needs_and_copies_only_its_own() {
    let tree = Sandbox::new();
    tree.library("a", "", "int a;").program(
        "b",
        "LIBS = -la",
        "extern int a;\nint main(void) { return a; }",
    );
    tree.run(&format!("{INSTALL} pkg/b/server")).ok();
    assert_eq!(tree.files("../drops"), ["bin/host/b"]);
}

#[test]
fn install_replaces_a_copy_that_was_changed() {
    let tree = Sandbox::new();
    tree.header("a", "good")
        .program("a", "", MAIN)
        .run(INSTALL)
        .ok();
    tree.write("../drops/include/l4/a/a.h", "bad")
        .write("../drops/bin/host/a", "bad")
        .run(INSTALL)
        .ok();
    assert_eq!(
        tree.output("../drops/bin/host/a && cat ../drops/include/l4/a/a.h"),
        "good"
    );
}

#[test]
fn a_package_builds_against_an_installed_tree() {
    let tree = Sandbox::new();
    tree.library("a", "", "int a = 3;").run(INSTALL).ok();
    tree.remove("pkg/a").remove("../build").program(
        "b",
        "LIBS = -la",
        "extern int a;\nint main(void) { return a; }",
    );
    tree.run("bid build DROPS_STDDIR=$HOME/drops && ../build/bin/host/b")
        .exits(3);
}

#[test]
fn install_target_chooses_the_files() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "TARGET += b c\nINSTALL_TARGET = a c\nINSTALL_TARGET_c = c c.txt\nROLE\nc.txt:\n\ttouch $@",
        MAIN,
    )
    .run(INSTALL)
    .ok();
    for root in ["../build", "../drops"] {
        assert_eq!(tree.files(&format!("{root}/bin/host")), ["a", "c", "c.txt"]);
    }
}

#[test]
fn install_target_can_be_for_one_system() {
    let tree = Sandbox::new();
    tree.program("a", "TARGET += b\nINSTALL_TARGET_x86-l4v2 = b", MAIN)
        .run("bid build")
        .ok();
    assert_eq!(tree.files("../build/bin/host"), ["b"]);
}

#[test]
fn notargetstoinstall_builds_and_installs_nothing() {
    let tree = Sandbox::new();
    tree.program("a", "NOTARGETSTOINSTALL = y", MAIN).library(
        "a",
        "NOTARGETSTOINSTALL = y",
        "int a;",
    );
    assert_eq!(tree.run(INSTALL).ok().compiled(), ["a.o", "main.o"]);
    for dir in ["../drops", "../build/bin", "../build/lib"] {
        assert_eq!(tree.files(dir), NOTHING);
    }
}

#[test]
fn the_installdir_parameters_name_the_directories() {
    let tree = Sandbox::new();
    tree.header("a", "")
        .library("a", "", "int a;")
        .program("a", "", MAIN);
    for kind in ["BIN", "LIB", "INC"] {
        tree.append("Makeconf.local", &format!("INSTALLDIR_{kind} = $(HOME)/to/{kind}\nINSTALLDIR_{kind}_LOCAL = $(HOME)/to/local-{kind}"));
    }
    tree.run(INSTALL).ok();
    assert_eq!(
        tree.files("../to"),
        [
            "BIN/a",
            "INC/l4/a/a.h",
            "LIB/liba.a",
            "local-BIN/a",
            "local-INC/l4/a/a.h",
            "local-LIB/liba.a"
        ]
    );
}

#[test]
fn the_installfile_parameters_name_the_commands() {
    let tree = Sandbox::new();
    tree.library("a", "", "int a;").program("a", "", MAIN);
    for name in ["BIN", "BIN_LOCAL", "LIB", "LIB_LOCAL"] {
        tree.append(
            "Makeconf.local",
            &format!("INSTALLFILE_{name} = echo {name} $(1) >$(2)"),
        );
    }
    tree.run(INSTALL).ok();
    let texts = tree.output("cat ../build/bin/host/a ../drops/bin/host/a ../build/lib/*/*/liba.a ../drops/lib/*/*/liba.a");
    assert_eq!(texts, "BIN_LOCAL a\nBIN a\nLIB_LOCAL liba.a\nLIB liba.a");
}

#[test]
fn a_command_of_the_users_own_may_install_a_link() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "INSTALLFILE_BIN_LOCAL = ln -sf $(call absfilename,$(1)) $(2).other && ln -sf a.other $(2)",
        MAIN,
    );
    tree.run("bid build && ../build/bin/host/a && test -L ../build/bin/host/a.other")
        .ok();
}

#[test]
fn bid_strip_progs_strips_the_installed_copies_only() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .run("bid build && nm ../build/bin/host/a")
        .ok()
        .says("T main");
    tree.run(&format!("{INSTALL} BID_STRIP_PROGS=y")).ok();
    tree.run("nm ../build/bin/host/a ../drops/bin/host/a; ../drops/bin/host/a")
        .ok()
        .never_says("T main");
    tree.run("nm ../build/pkg/a/server/OBJ-*/a")
        .ok()
        .says("T main");
}

#[test]
fn a_relative_install_tree_counts_from_where_the_user_stands() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .run("bid install DROPS_STDDIR=../drops && ../drops/bin/host/a")
        .ok();
}

#[test]
fn install_refuses_an_install_tree_with_no_usable_name() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN);
    for dir in ["", "'a b'"] {
        tree.run(&format!("bid install -n DROPS_STDDIR={dir}"))
            .exits(2)
            .says("install needs a directory");
    }
}

#[test]
fn a_host_program_of_several_systems_is_installed_once() {
    let tree = Sandbox::new();
    tree.write(
        "Makeconf.local",
        "BUILD_SYSTEMS = x86_586-l4v2 amd64_k8-l4v2\n",
    );
    tree.program(
        "a",
        "SYSTEMS = x86-l4v2 amd64-l4v2\nTARGET += for-$(ARCH)",
        MAIN,
    )
    .run("bid build")
    .ok();
    assert_eq!(
        tree.files("../build/bin/host"),
        ["a", "for-amd64", "for-x86"]
    );
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
    tree.run("bid build BUILD_SYSTEMS=amd64_k8-l4v2 && ../build/bin/host/a")
        .ok();
}
