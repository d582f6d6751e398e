//! The version of a module, from git and CVS.

use crate::site::{PSI, Site};
use crate::support::needs;

#[test]
fn a_version_is_numbered_once_all_is_committed_tagged_and_pushed() {
    if !needs("git") {
        return;
    }
    let site = Site::new();
    site.module("m", PSI, "SOURCES_7 = sub/a.c")
        .write("m/sub/a.c", "");
    site.write(
        "../.gitconfig",
        "[user]\nname = test\nemail = test@example.invalid\n",
    );
    for (change, reason, version) in [
        ("true", "neither git nor CVS", "tester"),
        (
            "git init -q -b main; git add GNUmakefile; git commit -qm one",
            "sub/a.c is not in git",
            "tester",
        ),
        ("git add sub; git commit -qm two", "has no tag", "tester"),
        (
            "git tag my_driver_7_2; touch notes.txt",
            "no remote",
            "7.2.0",
        ),
        (
            "git init -q --bare ../far; git remote add origin ../far; git push -qu origin main",
            "not pushed",
            "tester",
        ),
        ("git push -q --tags", "it is pushed", "7.2.0"),
        ("echo >> sub/a.c", "sub/a.c has changes", "tester"),
        (
            "git commit -qam three; git tag -am note 7.2.1",
            "not pushed",
            "tester",
        ),
        ("git push -q --follow-tags", "it is pushed", "7.2.1"),
        (
            "touch b.c; git add b.c; git commit -qm four; rm b.c",
            "b.c has changes",
            "tester",
        ),
        ("git reset -q --hard 7.2.1", "it is pushed", "7.2.1"),
        (
            "export MAKEFLAGS=LIBVERSION=9.9.9",
            "LIBVERSION is set",
            "9.9.9",
        ),
    ] {
        let output = site.output(&format!("cd m; {change}; bid make version"));
        assert!(
            output.contains(reason) && output.ends_with(&format!("\n{version}")),
            "{change}: {output}"
        );
    }
    site.run("bid install m").ok().says("Installed m 7.2.1");
}

#[test]
fn cvs_gives_the_highest_tag_that_all_working_revisions_have() {
    let site = Site::new();
    site.module("m", PSI, "").write("m/CVS/Entries", "");
    site.tool("cvs", "cat ../status");
    let file = |name: &str, state: &str, tags: &str| {
        format!(
            "=====\nFile: {name}\tStatus: {state}\n\n   Working revision:\t1.4\n\n   Existing Tags:\n{tags}\n"
        )
    };
    let first = file(
        "GNUmakefile",
        "Up-to-date",
        "\tm_1_10\t(revision: 1.4)\n\tm_1_9\t(revision: 1.4)",
    );
    for (second, expected) in [
        (
            file(
                "a.c",
                "Up-to-date",
                "\tm_1_9\t(revision: 1.4)\n\tm_1_10\t(revision: 1.4)",
            ),
            "\n1.10.0",
        ),
        (
            file(
                "a.c",
                "Needs Patch",
                "\tm_1_10\t(revision: 1.5)\n\tm_1_9\t(revision: 1.4)",
            ),
            "\n1.9.0",
        ),
        (
            file("a.c", "Locally Modified", ""),
            "a.c has the CVS status \"Locally Modified\".\ntester",
        ),
    ] {
        site.write("status", format!("{first}{second}"));
        site.run("cd m; bid make version").ok().says(expected);
    }
}
