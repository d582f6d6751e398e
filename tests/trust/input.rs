//! Files as people save them, and input that runs away.

use crate::support::Sandbox;
use crate::{app, small_tree};

fn as_saved(text: &str) -> [Vec<u8>; 5] {
    [
        text.replace('\n', "\r").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        ["\u{feff}", text].concat().into_bytes(),
        [b"# gr\xfc\xdfe\n", text.as_bytes()].concat(),
        text.trim_end().as_bytes().to_vec(),
    ]
}

fn utf16(text: &str) -> Vec<u8> {
    "\u{feff}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect()
}

#[test]
fn a_file_saved_another_way_means_the_same_and_utf16_is_refused_by_name() {
    let tree = Sandbox::examples();
    let build = "bid build pkg/hello BUILD_SYSTEMS=amd64_k8-l4v2";
    tree.write("pkg/STATIC", "# addresses\n0x03000000 hello\n")
        .run(build)
        .ok();
    for name in ["pkg/hello/server/Makefile", "pkg/STATIC", "Makeconf.local"] {
        let clean = tree.read(name);
        for variant in as_saved(&clean) {
            assert_eq!(
                tree.write(name, variant).run(build).ok().written,
                [""; 0],
                "{name}"
            );
        }
        tree.write(name, utf16(&clean))
            .run(build)
            .exits(2)
            .says(name)
            .says("UTF-16");
        tree.write(name, clean);
    }
}

#[test]
fn a_configuration_saved_another_way_gives_the_same_files() {
    let tree = small_tree();
    let (answers, derived) = ("../build/.Makeconf.bid", "../build/Makeconf.bid.local");
    tree.run("bid oldconfig BID_STRIP_PROGS=y && bid build")
        .ok();
    let (clean, expected) = (tree.read(answers), tree.read(derived));
    for variant in as_saved(&clean) {
        let run = tree
            .write(answers, variant)
            .run("bid oldconfig && bid build");
        assert_eq!(run.ok().compiled(), [""; 0]);
        assert_eq!(tree.read(derived), expected);
    }
}

#[test]
fn spaces_for_a_tab_are_named() {
    let tree = small_tree();
    tree.append("pkg/app/Makefile", "all::\n    echo done");
    tree.run("bid build")
        .exits(2)
        .says("pkg/app/Makefile:5:")
        .says("TAB");
}

#[test]
fn a_path_with_a_space_is_refused_before_anything_is_written() {
    let tree = small_tree();
    let run = tree
        .run("bid build 'O=../my build'")
        .exits(2)
        .says("holds a space");
    assert_eq!(run.written, [""; 0]);
    assert!(!tree.exists("../my build"));
}

#[test]
fn a_tree_with_a_space_in_its_path_is_refused_and_such_a_package_is_named() {
    let tree = small_tree();
    tree.run("cp -r . '../my tree'").ok();
    tree.run("cd '../my tree' && bid build")
        .exits(2)
        .says("holds a space");
    assert_eq!(tree.files("../build"), [""; 0]);
    let told = "the package \"my app\" is left out: its name holds a space";
    tree.run("cp -r pkg/app 'pkg/my app' && bid build")
        .ok()
        .says(told);
    tree.run("touch 'pkg/my app/broken' && bid build")
        .ok()
        .never_says(told);
}

#[test]
fn a_recipe_that_calls_itself_ends_also_when_threads_run_out() {
    let tree = Sandbox::new();
    tree.role("p", "subdir", "ROLE\nall::\n\t$(MAKE) all");
    tree.run("ulimit -v 2000000; timeout 120 bid build")
        .exits(1);
}

#[test]
fn endless_input_ends_with_file_and_line_under_a_memory_cap() {
    let doubling = "x := 0123456789\n".to_owned() + &"x := $(x)$(x)\n".repeat(60);
    for (text, line) in [
        ("include Makefile", 4),
        ("f = $(call f,a)\nx := $(call f)", 4),
        (&doubling, 28),
    ] {
        let tree = small_tree();
        tree.append("pkg/app/Makefile", text);
        tree.run("ulimit -v 2000000; bid build")
            .exits(2)
            .says(&format!("pkg/app/Makefile:{line}:"));
    }
}

#[test]
fn a_directory_that_enters_itself_is_stopped() {
    let tree = Sandbox::new();
    tree.role("p", "subdir", "TARGET = .")
        .run("bid build")
        .exits(2)
        .says("enter each other");
}

#[test]
fn a_cycle_between_packages_is_shown_whole_and_loses_nothing() {
    let tree = small_tree();
    tree.header("third", "").run("bid build").ok();
    tree.append(
        "pkg/Makefile",
        "app.lib: num.lib\nnum.lib: third.lib\nthird.lib: app.lib",
    );
    tree.run("bid build")
        .exits(2)
        .says("pkg/Makefile:")
        .says("app.lib -> num.lib -> third.lib -> app.lib");
    assert_eq!(app(&tree), "1");
}
