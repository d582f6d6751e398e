//! `bid doctor`.

use crate::support::Sandbox;

#[test]
fn a_machine_with_gcc_passes_and_nothing_is_written() {
    let run = Sandbox::examples()
        .run("O=../fresh bid doctor")
        .ok()
        .says("ok       C compiler        gcc");
    assert_eq!(run.written, [""; 0]);
    Sandbox::empty()
        .run("bid doctor")
        .ok()
        .says("ok       C compiler")
        .says("no BID tree");
}

#[test]
fn each_missing_tool_comes_with_the_way_to_get_it() {
    Sandbox::new()
        .run("PATH=$HOME/bin bid doctor")
        .exits(1)
        .says("MISSING  C compiler")
        .says("apt install gcc")
        .says("apt install doxygen")
        .says("missing  dice")
        .says("set FIASCOUX");
}

#[test]
fn a_compiler_that_lacks_32_bit_support_is_found_out() {
    let tree = Sandbox::new();
    tree.tool(
        "gcc64",
        r#"case "$*" in *-m32*) echo "error: no 32 bits" >&2; exit 1;; esac; exec gcc "$@""#,
    );
    tree.run("bid doctor HOST_CC=gcc64")
        .ok()
        .says("ok       C compiler        gcc64")
        .says("missing  32-bit code       gcc64 -m32 fails: error: no 32 bits")
        .says("gcc-multilib");
}

#[test]
fn the_trees_settings_say_where_dice_and_the_kernel_are() {
    let tree = Sandbox::new();
    tree.tool("mydice", "").tool("mykernel", "");
    tree.write(
        "Makeconf.local",
        "DICE = mydice\nFIASCOUX = $(L4DIR)/../bin/mykernel\n",
    );
    tree.run("bid doctor")
        .says("ok       dice              ROOT/bin/mydice")
        .says("ok       kernel            ROOT/bin/mykernel");
    tree.run("bid doctor BID_LAUNCHER=absent")
        .exits(1)
        .says("MISSING  launcher");
}
