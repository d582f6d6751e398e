//! The shims under GNU make, with a script in bid's place.

use std::process::Command;

use tempfile::{TempDir, tempdir};

use super::{read, write};
use crate::scaffold::{FORWARD, init};

const SHOW_ARGUMENTS: &str = r#"printf '[%s]' "$@""#;

struct Tree(TempDir);

struct Run {
    succeeded: bool,
    stdout: String,
    stderr: String,
}

impl Tree {
    /// A tree whose `pkg/a/Makefile` has `rules` after the role, and whose bid runs `script`.
    fn new(rules: &str, script: &str) -> Option<Tree> {
        if Command::new("make").arg("--version").output().is_err() {
            assert!(std::env::var_os("CI").is_none(), "GNU make is missing");
            eprintln!("skipped: GNU make is missing");
            return None;
        }
        let root = tempdir().unwrap();
        init(root.path()).unwrap();
        let role = "PKGDIR = .\nL4DIR = ../..\ninclude $(L4DIR)/mk/prog.mk\n";
        write(root.path(), "pkg/a/Makefile", &format!("{role}{rules}"));
        write(root.path(), "bid.sh", script);
        Some(Tree(root))
    }

    fn make(&self, arguments: &[&str]) -> Run {
        let output = Command::new("make")
            .args(arguments)
            .current_dir(self.0.path().join("pkg/a"))
            .env_clear()
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
            .env("BID", "sh ../../bid.sh")
            .env("CFLAGS", "-O1")
            .output()
            .unwrap();
        Run {
            succeeded: output.status.success(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// The output of a run that succeeds with no complaint.
    fn output(&self, arguments: &[&str]) -> String {
        let run = self.make(arguments);
        assert_eq!((run.succeeded, run.stderr.as_str()), (true, ""));
        run.stdout
    }
}

#[test]
fn all_goals_reach_bid_in_one_call_and_no_own_rule_runs() {
    let rules = "all: missing.c\n\ttouch ran\nclean::\n\t+touch ran\n";
    let Some(tree) = Tree::new(rules, SHOW_ARGUMENTS) else {
        return;
    };
    assert_eq!(tree.output(&[]), "[make]");
    assert_eq!(
        tree.output(&["-B", "-j3", "all", "clean", "it's;$x"]),
        "[make][all][clean][it's;$x]"
    );
    assert!(!tree.0.path().join("pkg/a/ran").exists());
}

#[test]
fn variables_flags_and_the_jobserver_arrive_in_makeflags() {
    let Some(tree) = Tree::new("", r#"echo "$MAKEFLAGS""#) else {
        return;
    };
    let flags = tree.output(&["-k", "-j3", "O=out"]);
    assert!(flags.starts_with("k "), "{flags}");
    assert!(flags.contains("--jobserver") && flags.contains("O=out"));
    assert!(tree.output(&["-e", "O=it's"]).contains("O=it's"));
}

#[test]
fn the_flags_that_make_hides_arrive_as_arguments() {
    let Some(tree) = Tree::new("", SHOW_ARGUMENTS) else {
        return;
    };
    assert_eq!(tree.output(&["-n", "all"]), "[make][-n][all]");
    assert_eq!(tree.output(&["-t", "all"]), "[make][-t][all]");
    assert_eq!(tree.output(&["--no-print-directory"]), "[make]");
    assert!(!tree.0.path().join("pkg/a/all").exists());
}

#[test]
fn the_forwarder_works_alone_and_names_another_makefile() {
    let Some(tree) = Tree::new("", SHOW_ARGUMENTS) else {
        return;
    };
    write(tree.0.path(), "pkg/a/copy.mk", FORWARD);
    write(tree.0.path(), "pkg/a/Other", "include copy.mk\n");
    assert_eq!(tree.output(&["-f", "Other", "x"]), "[make][-f][Other][x]");
}

#[test]
fn a_failure_of_bid_fails_make_even_when_it_keeps_going() {
    let Some(tree) = Tree::new("", "echo broken; exit 1") else {
        return;
    };
    for arguments in [&["all"][..], &["-k", "all"]] {
        let run = tree.make(arguments);
        assert_eq!((run.succeeded, run.stdout.as_str()), (false, "broken\n"));
    }
    assert_eq!(read(tree.0.path(), "mk/forward.mk"), FORWARD);
}

#[test]
fn a_missing_bid_is_named_with_the_remedy() {
    let Some(tree) = Tree::new("", "") else {
        return;
    };
    let run = tree.make(&["BID=no-such-bid"]);
    assert!(!run.succeeded);
    assert!(run.stderr.contains("\"no-such-bid\"") && run.stderr.contains("BID="));
}

#[test]
fn bid_runs_once_though_it_remakes_an_included_file() {
    let rules = "include made.mk\nmade.mk: FORCE\n\tfalse\n";
    let Some(tree) = Tree::new(rules, "echo called; echo >made.mk") else {
        return;
    };
    assert_eq!(tree.output(&[]), "called\n");
}

#[test]
#[cfg(target_os = "linux")]
fn what_the_makefile_does_to_the_environment_does_not_reach_bid() {
    let rules = "CFLAGS += -g\nexport OWN = 1\n";
    let Some(tree) = Tree::new(rules, r#"echo "$CFLAGS,$OWN,$MAKELEVEL""#) else {
        return;
    };
    assert_eq!(tree.output(&[]), "-O1,,\n");
}

#[test]
fn the_rest_of_the_makefile_has_its_shell_paths_and_configuration() {
    let rules = "$(info $(shell echo sh) $(PKGNAME) $(OBJ_DIR:$(L4DIR_ABS)/%=%) $(CPU) $(OWN))\n";
    let Some(tree) = Tree::new(rules, "") else {
        return;
    };
    write(tree.0.path(), "out/Makeconf.bid.local", "CPU=K7\n");
    write(tree.0.path(), "Makeconf.local", "OWN = mine\n");
    assert_eq!(tree.output(&["O=../../out"]), "sh a out/pkg/a K7 mine\n");
}
