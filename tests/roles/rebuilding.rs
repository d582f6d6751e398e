//! What a build does again, and what it leaves.

use crate::support::Sandbox;

#[test]
fn a_second_build_writes_nothing() {
    let tree = Sandbox::new();
    tree.program("hello", "", "int main(void) { return 7; }");
    assert_eq!(tree.run("bid build").ok().compiled(), ["main.o"]);
    tree.run("../build/bin/host/hello").exits(7);
    assert_eq!(tree.run("bid build").ok().written, [""; 0]);
}
