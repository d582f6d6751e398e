//! GenMF's command line and the files that it writes.

use crate::tree::Tree;

fn tree() -> Tree {
    Tree::new(&[
        ("t", "%define hi to=/A\nhello %(to)\n%end\n"),
        ("a", "%hi a\n"),
        ("b", "%hi b\n"),
        ("bad", "\n%hi\n"),
    ])
}

#[test]
fn it_works_on_files_and_on_streams() {
    let script =
        "bid genmf t a out && bid genmf t --usetmp b out2 && cat out out2 && bid genmf t < a";
    assert_eq!(tree().run(script), "hello a\n\nhello b\n\nhello a\n\n");
}

#[test]
fn an_error_leaves_the_old_output_and_nothing_else() {
    assert_eq!(
        tree().run("mkdir o; echo old > o/out; bid genmf t bad o/out; echo $?; ls -A o; cat o/out"),
        "bad:2: %hi: the required argument \"to\" is missing\n2\nout\nold\n"
    );
}

#[test]
fn a_list_makes_directories_and_goes_on_after_an_error() {
    let tree = tree();
    tree.write("list", "a x/y/a\nbad x/bad\nb x/b\n");
    assert_eq!(
        tree.run("bid genmf t --listfile list; echo $?; cat x/y/a x/b; ls x"),
        "bad:2: %hi: the required argument \"to\" is missing\n2\nhello a\n\nhello b\n\nb\ny\n"
    );
    tree.write("list", "a out\na\n");
    assert_eq!(
        tree.run("bid genmf t --listfile list"),
        "list:2: expected an input and an output\n[2]"
    );
}

#[test]
fn an_output_that_stays_the_same_still_gets_a_new_time() {
    let script =
        "bid genmf t a out; touch -t 200101010000 out old; bid genmf t a out; find out -newer old";
    assert_eq!(tree().run(script), "out\n");
}

#[test]
fn an_output_that_is_a_link_stays_one() {
    let script = "touch real; ln -s real out; bid genmf t a out; test -L out && cat real";
    assert_eq!(tree().run(script), "hello a\n\n");
}
