//! `bid graph`.

use serde_json::json as value;

use crate::support::{Sandbox, needs};
use crate::{MAIN, json, small_tree};

#[test]
fn libraries_give_an_edge_at_once_and_headers_after_a_build() {
    let tree = small_tree();
    let graph = json(&tree.output("bid graph --json"));
    assert_eq!(graph["packages"], value!(["app", "other", "sum"]));
    assert_eq!(
        graph["edges"],
        value!([{"from": "app", "to": "sum", "kinds": ["libraries"]}])
    );
    tree.run("bid build").ok();
    let graph = json(&tree.output("bid graph --json"));
    assert_eq!(
        graph["edges"],
        value!([{"from": "app", "to": "sum", "kinds": ["headers", "libraries"]}])
    );
}

#[test]
fn both_ways_of_declaring_an_edge_show() {
    let tree = small_tree();
    tree.append("pkg/Makefile", "other.bin: app.bin").program(
        "third",
        "DEPENDS_PKGS = other",
        MAIN,
    );
    tree.run("bid graph")
        .ok()
        .says("\"other\" -> \"app\" [color=gray40, style=dashed]")
        .says("\"third\" -> \"other\" [color=gray40, style=dashed]")
        .says("\"app\" -> \"sum\" [color=black, style=solid]");
}

#[test]
fn one_packages_steps_lead_from_its_sources_to_what_it_installs() {
    let (tree, dir) = (small_tree(), "pkg/app/server/OBJ-x86_586-l4v2");
    tree.run("bid graph --package app")
        .ok()
        .says(&format!("\"pkg/app/server/main.c\" -> \"{dir}/main.o\""))
        .says(&format!("\"package sum\" -> \"{dir}/app\""))
        .says(&format!("\"{dir}/app\" -> \"bin/host/app\""))
        .never_says("sum.o");
    tree.program(
        "sum",
        "PRIVATE_INCDIR = $(OBJ_BASE)/include",
        &format!("#include <l4/sum/sum.h>\n{MAIN}"),
    );
    tree.run("bid build && bid graph -p sum")
        .ok()
        .says("\"headers of pkg/sum/include\" -> \"pkg/sum/server/OBJ-x86_586-l4v2/main.o\"");
    let steps = json(&tree.output("bid graph -p app --json"));
    assert_eq!(steps["steps"][0]["output"], "bin/host/app");
    tree.run("bid graph -p otter")
        .exits(2)
        .says("did you mean \"other\"?");
}

#[test]
fn a_crowded_picture_leaves_out_the_edges_to_what_all_need() {
    let tree = Sandbox::new();
    for name in "abcdefg".chars() {
        tree.role(&format!("{name}"), "subdir", "");
    }
    for number in 0..10 {
        tree.role(
            &format!("user{number}"),
            "subdir",
            "DEPENDS_PKGS = a b c d e f g",
        );
    }
    tree.append("pkg/Makefile", "user1.bin: user0.bin");
    let picture = tree
        .run("bid graph")
        .ok()
        .says("label=\"a (10)\"")
        .says("\"user1\" -> \"user0\"");
    assert_eq!(picture.output.matches(" -> ").count(), 1);
    assert_eq!(
        tree.output("bid graph --all-edges").matches(" -> ").count(),
        71
    );
}

#[test]
fn graphviz_takes_both_pictures_without_a_warning() {
    if !needs("dot") {
        return;
    }
    let tree = Sandbox::examples();
    tree.run("bid build").ok();
    for command in ["bid graph", "bid graph -p hello"] {
        assert_eq!(
            tree.output(&format!("{command} | dot -Tsvg -o ../picture.svg")),
            ""
        );
        assert!(tree.read("../picture.svg").contains("barec</text>"));
    }
}
