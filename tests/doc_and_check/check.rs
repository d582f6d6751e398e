//! `bid check`: failures, their maintainers, and the mails.

use serde_json::{Value, json};

use crate::support::Sandbox;

const REPORTS: &str = "../build/check-report";

/// `pkg/bad/server` does not compile, and `pkg/good` does.
fn broken_tree() -> Sandbox {
    let tree = Sandbox::new();
    tree.program("bad", "", "#error out of beans");
    tree.program("good", "", "int main(void) { return 0; }");
    tree.run("bid oldconfig").ok();
    tree
}

fn report(tree: &Sandbox) -> Value {
    serde_json::from_str(&tree.run("bid check --json").output).expect("only JSON is printed")
}

fn header(mail: &str) -> Vec<&str> {
    mail.lines().take_while(|line| !line.is_empty()).collect()
}

#[test]
fn a_failure_goes_to_the_maintainers_at_and_above_its_directory() {
    let tree = broken_tree();
    tree.write("../MAINTAINER", "mailaddr outside@example.org\n")
        .write("MAINTAINER", "mailaddr root@example.org\n")
        .write(
            "pkg/bad/MAINTAINER",
            "mailaddr a@example.org, b@example.org\nmailaddr root@example.org\n",
        )
        .write("pkg/bad/server/MAINTAINER", "mailaddr sub@example.org\n")
        .write("pkg/good/MAINTAINER", "mailaddr good@example.org\n");
    tree.run("bid check").exits(1).says("* pkg/bad/server\n  maintainers: sub@example.org, a@example.org, b@example.org, root@example.org\n");
    assert!(tree.exists("../build/bin/host/good"));
    assert!(
        tree.read(&format!("{REPORTS}/report.txt"))
            .contains("out of beans")
    );

    let report = report(&tree);
    let [failure] = &report["failures"].as_array().unwrap()[..] else {
        panic!("{report}")
    };
    assert_eq!(failure["directory"], "pkg/bad/server");
    assert_eq!(
        failure["maintainers"],
        json!([
            "sub@example.org",
            "a@example.org",
            "b@example.org",
            "root@example.org"
        ])
    );
    assert!(failure["target"].as_str().unwrap().ends_with("/main.o"));
    assert!(failure["output"].as_str().unwrap().contains("out of beans"));
    assert_eq!(
        serde_json::from_str::<Value>(&tree.read(&format!("{REPORTS}/report.json"))).unwrap(),
        report
    );
}

#[test]
fn a_broken_library_or_makefile_stops_only_what_needs_it() {
    let tree = broken_tree();
    tree.remove("pkg/bad")
        .library("lib", "", "#error no library");
    tree.role("typo/server", "prog", "ROLE\ninclude $(L4DIR)/shared.mk");
    tree.write("shared.mk", "$(error no settings)\n");
    tree.write("pkg/typo/MAINTAINER", "mailaddr typo@example.org\n");
    tree.role("other", "subdir", "TARGET = plain")
        .write("pkg/other/plain/Makefile", "all:\n\tfalse\n");
    tree.run("bid check")
        .exits(2)
        .says("3 failures")
        .says("shared.mk:1: no settings");
    assert!(tree.exists("../build/bin/host/good"));
    let report = report(&tree);
    let directories = [0, 1, 2].map(|at| report["failures"][at]["directory"].clone());
    assert_eq!(
        directories,
        ["pkg/lib/lib", "pkg/other/plain", "pkg/typo/server"]
    );
    assert_eq!(
        report["failures"][2]["maintainers"],
        json!(["typo@example.org"])
    );
}

#[test]
fn each_maintainer_gets_one_mail_and_only_through_the_named_command() {
    let tree = broken_tree();
    tree.program("worse", "", "#error out of milk")
        .write("pkg/MAINTAINER", "mailaddr all@example.org\n")
        .write("pkg/bad/MAINTAINER", "mailaddr bad@example.org\n")
        .tool("sendmail", "cat >$HOME/sent-$BID_MAIL_TO");
    let run = tree
        .run("bid check")
        .exits(1)
        .says("mails written: 2, sent: 0");
    assert!(run.written.iter().all(|file| file.starts_with("build/")));
    tree.run("bid check -n --send sendmail");
    assert!(!tree.exists("../sent-all@example.org"));

    tree.run("bid check --send sendmail --from 'The Build <build@example.org>'")
        .exits(1)
        .says("sent: 2");
    let (all, bad) = (
        tree.read("../sent-all@example.org"),
        tree.read("../sent-bad@example.org"),
    );
    assert_eq!(
        header(&all)[..3],
        [
            "From: build@example.org",
            "To: all@example.org",
            "Subject: bid check: 2 failures in directories that you maintain"
        ]
    );
    assert!(all.contains("out of beans") && all.contains("out of milk"));
    assert!(bad.contains("out of beans") && !bad.contains("out of milk"));
    assert_eq!(tree.read(&format!("{REPORTS}/failures-2.eml")), bad);

    tree.run("bid check --send false")
        .exits(2)
        .says("all@example.org was not sent")
        .says("bad@example.org was not sent");
    tree.run("bid check --send ' '")
        .exits(2)
        .says("--send needs a command");
}

#[test]
fn a_clean_check_takes_back_the_last_ones_mails() {
    let tree = broken_tree();
    tree.write("MAINTAINER", "mailaddr a@example.org\n")
        .write("../out/mine.eml", "");
    tree.run("bid check --reports ../out").exits(1);
    assert!(tree.exists("../out/failures-1.eml"));
    tree.run("bid check pkg/good --reports ../out --send false")
        .ok()
        .says("no failures");
    assert_eq!(
        tree.files("../out"),
        ["mine.eml", "report.json", "report.txt"]
    );
}

#[test]
fn another_goal_can_be_checked() {
    let tree = Sandbox::new();
    tree.role("a/doc", "doc", "SRC_TEX = gone.tex");
    tree.run("bid check").ok();
    tree.run("bid check --goal doc")
        .exits(2)
        .says("* pkg/a/doc\n");
}

#[test]
fn neither_an_address_nor_output_can_add_to_the_header() {
    let tree = Sandbox::new();
    tree.role("a", "subdir", "all::\n\t@printf '\\nBcc: x@example.org\\n.\\nFrom x\\r\\0\\377\\033[31mred\\n%02000d\\n' 0; seq 500; false");
    tree.write("pkg/a/MAINTAINER",
        "mailaddr ok@example.org\rBcc: y@example.org\n\
         mailaddr -oQ@example.org, |touch@example.org, /file@example.org, a@example.org Cc: z@example.org\n",
    );
    tree.run("bid check")
        .exits(1)
        .says("MAINTAINER:3: \"-oQ@example.org\" is passed over");
    assert_eq!(
        tree.files(REPORTS),
        ["failures-1.eml", "report.json", "report.txt"]
    );
    let mail = tree.read(&format!("{REPORTS}/failures-1.eml"));
    let names: Vec<&str> = header(&mail)
        .iter()
        .filter_map(|line| line.split(':').next())
        .collect();
    assert_eq!(
        names,
        [
            "To",
            "Subject",
            "Auto-Submitted",
            "MIME-Version",
            "Content-Type",
            "Content-Transfer-Encoding"
        ]
    );
    assert!(
        mail.starts_with("To: ok@example.org\n")
            && mail.contains("\n  | Bcc: x@example.org\n  | .\n")
    );
    assert!(mail.lines().all(|line| line.len() <= 998) && !mail.contains(['\r', '\0', '\x1b']));
    assert!(mail.contains("more lines are in report.json") && mail.contains("  | 500\n"));

    tree.run("bid check --from 'a@example.org\nBcc: b@example.org'")
        .exits(2)
        .says("an address looks like name@host");
}

#[test]
fn maintainer_files_are_read_as_people_save_them() {
    let tree = broken_tree();
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let text = "\u{feff}mailaddr a@example.org,\tb@example.org\r\n";
    for bytes in [
        text.as_bytes(),
        b"mailaddr a@example.org\r\n\r\n  mailaddr b@example.org",
        b"# J\xfcrgen\nmailaddr \"M\xfcller, A\" <a@example.org>, <b@example.org>, # both\n",
        &wide(text, u16::to_le_bytes),
        &wide(text, u16::to_be_bytes),
    ] {
        let report = report(tree.write("pkg/bad/MAINTAINER", bytes));
        assert_eq!(
            report["failures"][0]["maintainers"],
            json!(["a@example.org", "b@example.org"])
        );
        assert_eq!(report["warnings"], json!([]));
    }
    tree.write(
        "pkg/bad/MAINTAINER",
        wide("mailaddr a@example.org", u16::to_le_bytes),
    );
    tree.run("bid check")
        .exits(1)
        .says("maintainers: none")
        .says("UTF-16 with no byte-order mark");
    tree.write("pkg/bad/MAINTAINER", "")
        .run("bid check")
        .says("MAINTAINER: it names nobody");
    tree.write(
        "pkg/bad/MAINTAINER",
        "a@example.org\nmailaddr <your address>\n",
    );
    tree.run("bid check")
        .says("MAINTAINER:1: \"a@example.org\" is passed over")
        .says("MAINTAINER:2: \"<your address>\"");
}
