//! The installed program: its help, its man page and its completions.

use crate::support::{Sandbox, needs};

fn commands(tree: &Sandbox) -> Vec<String> {
    let help = tree.output("bid --help");
    let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = lines.map_while(|line| line.split_whitespace().next());
    let names: Vec<String> = names
        .filter(|name| *name != "help")
        .map(str::to_owned)
        .collect();
    assert!(names.len() > 20, "{help}");
    names
}

#[test]
fn each_command_has_an_example_in_its_help_and_in_the_man_page() {
    let tree = Sandbox::empty();
    let page = tree.output("bid man").replace('\\', "");
    for name in commands(&tree) {
        let has_example = |text: &str| {
            let examples = text.split("\nExample").skip(1);
            let mut firsts = examples.filter_map(|rest| rest.lines().nth(1));
            firsts.any(|line| line.contains(&format!(" bid {name}")))
        };
        assert!(
            has_example(&tree.output(&format!("bid help {name}"))),
            "{name}"
        );
        assert!(
            has_example(&tree.output(&format!("bid {name} --help"))),
            "{name}"
        );
        assert!(
            page.contains(&format!(".SS \"bid {name}\"")) && has_example(&page),
            "{name}"
        );
    }
}

#[test]
fn man_shows_the_page_without_a_warning() {
    if !needs("man") {
        return;
    }
    let tree = Sandbox::empty();
    assert_eq!(
        tree.output("bid man | MANWIDTH=120 man --warnings -l - >../page"),
        ""
    );
    assert!(tree.read("../page").contains("bid layout sigma0"));
}

#[test]
fn bash_completes_commands_and_options() {
    let tree = Sandbox::empty();
    let complete = |words: &str, last: &str| {
        let script = format!(
            "source <(bid completions bash); COMP_WORDS=({words} {last}); \
             COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _bid bid {last} {}; echo ${{COMPREPLY[@]}}",
            words.rsplit(' ').next().unwrap()
        );
        tree.output(&format!("bash -c '{script}'"))
    };
    assert_eq!(complete("bid", "expl"), "explain");
    assert_eq!(complete("bid graph", "--pack"), "--package");
    for shell in ["zsh", "fish"] {
        let script = tree.output(&format!("bid completions {shell}"));
        assert!(commands(&tree).iter().all(|name| script.contains(name)));
    }
}
