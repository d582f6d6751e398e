//! `bid compdb`.

use serde_json::Value;

use crate::support::{Sandbox, needs};
use crate::{MAIN, json, small_tree};

fn entries(tree: &Sandbox) -> Vec<Value> {
    let text = std::fs::read_to_string(tree.path("../build/compile_commands.json")).unwrap();
    json(&text).as_array().unwrap().clone()
}

fn arguments(entry: &Value) -> Vec<&str> {
    let words = entry["arguments"].as_array().unwrap().iter();
    words.map(|word| word.as_str().unwrap()).collect()
}

#[test]
fn every_compile_is_listed_before_a_build_and_from_any_directory() {
    let tree = small_tree();
    let run = tree
        .run("cd pkg/other && bid compdb")
        .ok()
        .says("Wrote 3 commands")
        .says("not installed yet");
    assert_eq!(run.written, ["build/compile_commands.json"]);
    let files: Vec<Value> = entries(&tree)
        .iter()
        .map(|entry| entry["file"].clone())
        .collect();
    let expected = [
        "pkg/app/server/main.c",
        "pkg/other/server/main.c",
        "pkg/sum/lib/sum.c",
    ];
    assert_eq!(
        files,
        expected.map(|file| tree.path(file).to_str().unwrap().to_owned())
    );
}

#[test]
fn an_entry_makes_the_very_object_that_the_build_made() {
    let tree = Sandbox::examples();
    tree.run("bid build && bid compdb BID_LAUNCHER=absent")
        .ok()
        .never_says("not installed yet");
    assert!(entries(&tree).len() >= 8);
    for entry in entries(&tree) {
        let (words, output) = (arguments(&entry), entry["output"].as_str().unwrap());
        let built = std::fs::read(output).unwrap();
        std::fs::remove_file(output).unwrap();
        let mut command = tree.command(words[0]);
        command
            .args(&words[1..])
            .current_dir(entry["directory"].as_str().unwrap());
        assert!(command.status().unwrap().success());
        assert!(std::fs::read(output).unwrap() == built, "{output}");
    }
}

#[test]
fn quotes_and_backticks_become_the_words_that_the_compiler_gets() {
    let tree = Sandbox::new();
    tree.program("a", r#"DEFINES = -DTEXT='"a \"b\" c"'"#, MAIN)
        .program("b", "DEFINES = `echo -DONE -DTWO`", MAIN);
    tree.run("bid compdb").ok();
    let entries = entries(&tree);
    assert!(arguments(&entries[0]).contains(&r#"-DTEXT="a \"b\" c""#));
    assert!(
        arguments(&entries[1])
            .windows(2)
            .any(|pair| pair == ["-DONE", "-DTWO"])
    );
}

#[test]
fn a_compile_in_a_users_recipe_is_listed() {
    let tree = Sandbox::new();
    let rule = "ROLE\nall:: extra.o\nextra.o: $(SRC_DIR)/extra.c\n\ttrue && gcc -DOWN -c $< -o $@";
    tree.program("a", rule, MAIN)
        .write("pkg/a/server/extra.c", "int extra;\n");
    tree.run("bid compdb").ok();
    assert!(
        entries(&tree)
            .iter()
            .any(|entry| arguments(entry)[..3] == ["gcc", "-DOWN", "-c"])
    );
}

#[test]
fn clangd_understands_a_freestanding_program_only_with_the_database() {
    if !needs("clangd") {
        return;
    }
    let tree = Sandbox::examples();
    let check = "clangd --check=pkg/hello/server/main.c --compile-commands-dir=../build";
    tree.run("bid build").ok();
    tree.run(check).says("file not found");
    tree.run("bid compdb").ok();
    tree.run(check)
        .says("Compile command from CDB")
        .says("All checks completed, 0 errors");
}
