//! The include role (specification 8.5).

use crate::support::Sandbox;

fn installed(tree: &Sandbox) -> Vec<String> {
    tree.run("bid build").ok();
    let mut files = tree.files("../build/include");
    files.retain(|file| file != "l4/bid_config.h");
    files
}

fn with_files(settings: &str, files: &[&str]) -> Sandbox {
    let tree = Sandbox::new();
    tree.role("a/include", "include", settings);
    for file in files {
        tree.write(&format!("pkg/a/include/{file}"), "");
    }
    tree
}

#[test]
fn a_headers_directory_decides_its_system() {
    let tree = with_files(
        "",
        &[
            "any.h",
            "sub/inline.i",
            "README",
            "ARCH-arm/cpu.h",
            "ARCH-x86/L4API-l4v2/deep/ipc.h",
            "L4API-l4x2/api.h",
        ],
    );
    let expected = [
        "arm/l4/a/cpu.h",
        "l4/a/any.h",
        "l4/a/sub/inline.i",
        "l4x2/l4/a/api.h",
        "x86/l4v2/l4/a/deep/ipc.h",
    ];
    assert_eq!(installed(&tree), expected);
    assert_eq!(
        tree.output("readlink ../build/include/l4/a/any.h"),
        "ROOT/l4/pkg/a/include/any.h"
    );
    tree.run("bid install DROPS_STDDIR=$HOME/drops").ok();
    assert_eq!(tree.files("../drops/include"), expected);
}

#[test]
fn headers_that_come_move_and_go_need_no_edit() {
    let tree = with_files("", &["old.h", "sub/stays.h"]);
    assert_eq!(installed(&tree), ["l4/a/old.h", "l4/a/sub/stays.h"]);
    tree.remove("pkg/a/include/old.h")
        .write("pkg/a/include/ARCH-x86/old.h", "")
        .write("pkg/a/include/sub/new.h", "");
    assert_eq!(
        installed(&tree),
        ["l4/a/sub/new.h", "l4/a/sub/stays.h", "x86/l4/a/old.h"]
    );
}

#[test]
fn a_link_that_was_removed_comes_back() {
    let tree = with_files("", &["a.h"]);
    installed(&tree);
    assert_eq!(
        installed(tree.remove("../build/include/l4/a")),
        ["l4/a/a.h"]
    );
}

#[test]
fn target_lists_the_files() {
    assert_eq!(
        installed(&with_files(
            "TARGET = one.h vector",
            &["one.h", "two.h", "vector"]
        )),
        ["l4/a/one.h", "l4/a/vector"]
    );
}

#[test]
fn pkgname_and_install_inc_prefix_name_the_directory() {
    assert_eq!(
        installed(&with_files("PKGNAME = other", &["a.h"])),
        ["l4/other/a.h"]
    );
    assert_eq!(
        installed(&with_files(
            "INSTALL_INC_PREFIX = sys",
            &["a.h", "ARCH-x86/b.h"]
        )),
        ["sys/a.h", "x86/sys/b.h"]
    );
}

#[test]
fn generated_headers_hang_on_the_headers_goal() {
    let rules = "INCSRC_DIR = $(OBJ_DIR)\nROLE\nheaders:: $(OBJ_DIR)/made.h\n$(OBJ_DIR)/made.h: number\n\techo \"#define N $$(cat $<)\" >$@";
    let tree = with_files(rules, &["ignored.h"]);
    tree.write("pkg/a/include/number", "4").program(
        "b",
        "PRIVATE_INCDIR = $(OBJ_BASE)/include",
        "#include <l4/a/made.h>\nint main(void) { return N; }",
    );
    tree.run("bid build pkg/b && ../build/bin/host/b").exits(4);
    assert_eq!(installed(&tree), ["l4/a/made.h"]);
    tree.write("pkg/a/include/number", "5")
        .run("bid build pkg/b && ../build/bin/host/b")
        .exits(5);
}
