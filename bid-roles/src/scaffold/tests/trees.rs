//! `init`, `adopt` and `restore`.

use std::fs;
use std::path::Path;

use tempfile::{TempDir, tempdir};

use super::{read, write};
use crate::scaffold::{FORWARD, adopt, init, restore};

fn old_tree() -> TempDir {
    let tree = tempdir().unwrap();
    write(tree.path(), "mk/Makeconf", "OPTS += -Os\n");
    write(tree.path(), "mk/prog.mk", "old prog\n");
    write(tree.path(), "mk/config.in", "own options\n");
    tree
}

fn names(dir: &Path) -> Vec<String> {
    let entries = fs::read_dir(dir).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn init_writes_both_levels_the_shims_and_the_options() {
    let parent = tempdir().unwrap();
    let root = parent.path().join("new/tree");
    init(&root).unwrap();
    assert!(read(&root, "Makefile").contains("L4DIR ?= .\n"));
    assert!(read(&root, "pkg/Makefile").contains("L4DIR ?= ..\n"));
    assert!(read(&root, "mk/defconfig/config.x86").contains("BUILD_ARCH_x86=y"));
    assert_eq!(read(&root, "mk/forward.mk"), FORWARD);
}

#[test]
fn init_writes_nothing_where_one_of_its_files_exists() {
    let root = tempdir().unwrap();
    write(root.path(), "pkg/Makefile", "mine");
    assert!(init(root.path()).unwrap_err().contains("pkg/Makefile"));
    assert_eq!(names(root.path()), ["pkg"]);
    assert_eq!(read(root.path(), "pkg/Makefile"), "mine");
}

#[test]
fn adopt_keeps_the_old_files_and_reports_their_edits() {
    let tree = old_tree();
    let report = adopt(tree.path()).unwrap();
    assert!(report.contains(&"mk/original/Makeconf:1: OPTS += -Os".to_owned()));
    assert!(read(tree.path(), "mk/prog.mk").starts_with("# A shim"));
    assert_eq!(read(tree.path(), "mk/original/prog.mk"), "old prog\n");
    assert_eq!(read(tree.path(), "mk/config.in"), "own options\n");
}

#[test]
fn adopting_twice_changes_nothing_and_reports_the_same_edits() {
    let tree = old_tree();
    let first = adopt(tree.path()).unwrap();
    let second = adopt(tree.path()).unwrap();
    assert_eq!(second[0], "The shims are in mk/ already.");
    assert_eq!(first[1..], second[1..]);
    assert_eq!(
        names(&tree.path().join("mk/original")),
        ["Makeconf", "prog.mk"]
    );
}

#[test]
fn restore_leaves_the_tree_as_it_was_and_can_be_repeated() {
    let tree = old_tree();
    adopt(tree.path()).unwrap();
    for _ in 0..2 {
        restore(tree.path()).unwrap();
        assert_eq!(
            names(&tree.path().join("mk")),
            ["Makeconf", "config.in", "prog.mk"]
        );
        assert_eq!(read(tree.path(), "mk/prog.mk"), "old prog\n");
    }
}

#[test]
fn no_version_of_a_file_is_lost_in_either_direction() {
    let tree = old_tree();
    adopt(tree.path()).unwrap();
    write(tree.path(), "mk/prog.mk", "newer prog\n");
    adopt(tree.path()).unwrap();
    let edited_shim = read(tree.path(), "mk/prog.mk") + "X = 1\n";
    write(tree.path(), "mk/prog.mk", &edited_shim);
    restore(tree.path()).unwrap();
    assert_eq!(read(tree.path(), "mk/prog.mk"), "newer prog\n");
    assert_eq!(read(tree.path(), "mk/original/prog.mk.1"), "old prog\n");
    assert_eq!(read(tree.path(), "mk/original/prog.mk.2"), edited_shim);
}

#[test]
fn an_interrupted_adoption_is_finished_by_the_next() {
    let tree = old_tree();
    adopt(tree.path()).unwrap();
    fs::remove_file(tree.path().join("mk/Makeconf")).unwrap();
    assert_eq!(adopt(tree.path()).unwrap()[0], "Wrote 1 shim to mk/.");
    assert_eq!(read(tree.path(), "mk/original/Makeconf"), "OPTS += -Os\n");
}

#[test]
fn a_linked_role_file_comes_back_as_a_link_with_its_target_untouched() {
    let tree = old_tree();
    write(tree.path(), "shared.mk", "SHARED = 1\n");
    let link = tree.path().join("mk/lib.mk");
    std::os::unix::fs::symlink("../shared.mk", &link).unwrap();
    let report = adopt(tree.path()).unwrap();
    assert!(report.contains(&"mk/original/lib.mk:1: SHARED = 1".to_owned()));
    restore(tree.path()).unwrap();
    assert!(link.is_symlink());
    assert_eq!(read(tree.path(), "mk/lib.mk"), "SHARED = 1\n");
}

#[test]
fn restore_refuses_a_tree_that_never_had_role_files() {
    let root = tempdir().unwrap();
    init(root.path()).unwrap();
    assert!(restore(root.path()).unwrap_err().contains("no role files"));
    assert_eq!(read(root.path(), "mk/forward.mk"), FORWARD);
}

#[test]
fn adopt_refuses_a_directory_that_is_no_tree() {
    let root = tempdir().unwrap();
    assert!(adopt(root.path()).unwrap_err().contains("mk/Makeconf"));
    assert!(names(root.path()).is_empty());
}
