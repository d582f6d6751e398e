//! `bid layout`.

use crate::json;
use crate::support::Sandbox;

/// The example tree, with more programs like its hello, which is linked at 0x02000000.
fn tree_with(programs: &[(&str, &str, &str)]) -> Sandbox {
    let tree = Sandbox::examples();
    for (name, systems, address) in programs {
        let settings = format!(
            "TARGET = {name}\nMODE = bare\nSRC_C = main.c\nSYSTEMS = {systems}\nDEFAULT_RELOC = {address}"
        );
        tree.role(&format!("{name}/server"), "prog", &settings)
            .write(
                &format!("pkg/{name}/server/main.c"),
                "char room[0x100000];\nint main(void) { return room[0]; }\n",
            );
    }
    tree.run("bid build").ok();
    tree
}

#[test]
fn programs_apart_are_listed_with_their_ranges() {
    let tree = tree_with(&[("far", "amd64", "0x03000000")]);
    tree.run("bid layout hello far")
        .ok()
        .says("amd64_k8\n  hello  0x02000000-")
        .says("  far    0x03000000-")
        .never_says("overlap");
    tree.run("bid layout").ok().says("crcsum").says("far");
}

#[test]
fn an_overlap_is_named_and_the_suggested_address_mends_it() {
    // Only the zeroed data of `low` reaches hello, and `next` is in the way of the nearest gap.
    let tree = tree_with(&[
        ("low", "amd64", "0x01f80000"),
        ("next", "amd64", "0x020a0000"),
    ]);
    tree.run("bid layout hello low")
        .exits(1)
        .says("low and hello overlap in amd64_k8")
        .says("A free address for hello");
    tree.run("bid layout").ok().never_says("overlap");
    let layout = json(&tree.run("bid layout --json hello low").exits(1).output);
    let address = layout["overlaps"][0]["free_address"].as_u64().unwrap();
    tree.write("pkg/STATIC", format!("{address:#x} hello\n"));
    tree.run("bid layout hello").says("(out of date)");
    tree.run("bid build && bid layout hello low next").ok();
}

#[test]
fn programs_of_different_systems_do_not_overlap() {
    let tree = tree_with(&[("twin", "amd64-l4v2", "0x02000000")]);
    tree.run("bid layout hello twin")
        .ok()
        .says("amd64_k8-l4v2\n  twin   0x02000000-");
}

#[test]
fn an_unknown_an_unbuilt_and_a_damaged_program_are_refused() {
    let tree = Sandbox::examples();
    tree.run("bid layout helo")
        .exits(2)
        .says("did you mean \"hello\"?");
    tree.run("bid layout hello").exits(2).says("not built yet");
    tree.write(
        "../build/pkg/hello/server/OBJ-amd64_k8/hello",
        "\x7fELF junk",
    );
    tree.run("bid layout hello")
        .exits(2)
        .says("OBJ-amd64_k8/hello: ");
}
