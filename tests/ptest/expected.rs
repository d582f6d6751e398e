//! The file of expected output: finding it, writing it and removing it.

use crate::stand_in::{OBJ, booting, with_kernel};

const FILE: &str = "pkg/a/ptest/expected.txt";

#[test]
fn a_missing_file_fails_the_test_and_is_not_made() {
    let tree = booting("", "echo hello");
    tree.remove(FILE);
    for command in [
        "bid ptest",
        "bid ptest EXPECT_FAIL=1",
        "bid build pkg/a/ptest",
    ] {
        let run = tree.run(command).exits(1).says("\"make genexp\" writes it");
        assert!(
            !run.written
                .iter()
                .any(|file| file.ends_with("expected.txt"))
        );
    }
}

#[test]
fn genexp_writes_it_beside_the_makefile_and_only_cleanall_removes_it() {
    let tree = booting("EXPECTED_OUT = ../expected.txt", "cat $HOME/word");
    tree.remove(FILE);
    for word in ["first\n", "second\n"] {
        tree.write("../word", word).run("bid genexp").ok();
        assert_eq!(tree.read(FILE), word);
    }
    tree.run("bid ptest").ok();
    assert!(tree.exists(&format!("{OBJ}/tmp_out.txt")));
    tree.run("bid clean pkg/a/ptest").ok();
    assert!(tree.exists(FILE) && !tree.exists(&format!("{OBJ}/tmp_out.txt")));
    tree.run("bid cleanall pkg/a/ptest").ok();
    assert!(!tree.exists(FILE));
}

#[test]
fn a_file_that_a_user_wrote_or_edited_is_neither_replaced_nor_removed() {
    let tree = booting("EXPECTED_OUT = $(SRC_DIR)/expected.txt", "echo new");
    tree.run("bid genexp").ok().says("Kept ");
    assert_eq!(tree.read(FILE), "hello\n");
    tree.remove(FILE).run("bid genexp").ok();
    tree.append(FILE, "edited");
    tree.run("bid genexp && bid cleanall pkg/a/ptest").ok();
    assert_eq!(tree.read(FILE), "new\nedited\n");
}

#[test]
fn genexp_writes_nothing_if_the_kernel_does_not_boot() {
    let tree = with_kernel("EXPECTED_OUT = ../expected.txt", "echo panic");
    tree.remove(FILE).run("bid genexp").exits(1).says("panic");
    assert!(!tree.exists(FILE));
}

#[test]
fn a_rule_of_the_makefile_can_make_it() {
    let settings = "EXPECTED_OUT = made.txt\nROLE\nmade.txt: ; echo made >$@";
    booting(settings, "echo made").run("bid ptest").ok();
}
