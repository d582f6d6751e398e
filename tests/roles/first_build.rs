//! The manual's first build, run as it is written.

use crate::support::Sandbox;

#[test]
fn the_commands_of_the_first_build_make_a_program_that_greets() {
    let page = include_str!("../../docs/first-build.md");
    let blocks = page
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    let script: String = ["set -e; unset O\n"].into_iter().chain(blocks).collect();
    assert!(Sandbox::empty().output(&script).ends_with("\nhello"));
}
