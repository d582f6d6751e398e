//! Mutations of `MAINTAINER`, and of what the doc role reads. Scripts stand in for its tools.

use serde_json::Value;

use crate::support::Sandbox;
use crate::support::mutation::{fuzz, stays_inside, survive};

const COUNT: u64 = 10;

fn fuzz_doc(tree: &Sandbox, name: &str, words: &[&str], before: impl Fn(usize)) {
    let mut round = 0;
    fuzz(&tree.path(name), COUNT, words, |text| {
        round += 1;
        before(round);
        // bid reads every file that these name.
        stays_inside(text) && survive(tree.command("bid").arg("doc")).status == 0
    });
}

#[test]
fn no_maintainer_file_crashes_a_check_or_gives_an_unsafe_address() {
    let tree = Sandbox::new();
    let text = "# Ours.\nmailaddr a@example.org, <b.c+d@Example.org> # both\r\n\
                MAILADDR \"Team, The\" <team@example.org>\n";
    tree.role("bad", "subdir", "$(error out of beans)")
        .write("pkg/bad/MAINTAINER", text)
        .run("bid oldconfig")
        .ok();
    let words = ["<", ">", "@", ",", ".", "|", "\u{a0}", "\u{2028}", "\u{1a}"];
    fuzz(&tree.path("pkg/bad/MAINTAINER"), 25, &words, |_| {
        let run = survive(tree.command("bid").args(["check", "--json"])).exits(2);
        let report: Value = serde_json::from_str(&run.output).unwrap();
        let addresses = report["failures"][0]["maintainers"].as_array().unwrap();
        for address in addresses.iter().map(|it| it.as_str().unwrap()) {
            let is_fit = |it: char| it.is_ascii_alphanumeric() || "@.-_+='".contains(it);
            assert!(address.chars().all(is_fit) && !address.starts_with('-'));
            assert_eq!(address.matches('@').count(), 1, "{address}");
        }
        !addresses.is_empty()
    });
}

#[test]
fn no_doxyfile_crashes_a_manual_or_the_index() {
    let tree = Sandbox::new();
    let config = "PROJECT_NAME = \"About \\\"a\\\" <b>\"\n@INCLUDE_PATH = api\n@INCLUDE = more.cfg\n\
                  INPUT = api \\\n  api/a.h\nRECURSIVE = YES\nTAGFILES = b.tag=manuals/b\n\
                  GENERATE_TAGFILE = tags/a.tag\nIMAGE_PATH = \"my pictures\"\n";
    let doxygen = "cat > $HOME/asked; [ $1 = -x ] && exec cat a.cfg\n\
                   mkdir -p $OBJ_DIR/a/html && echo page > $OBJ_DIR/a/html/index.html";
    tree.tool("doxygen", doxygen)
        .role("a/doc", "doc", "SRC_DOX_REF = a.cfg")
        .write("pkg/a/doc/a.cfg", config)
        .write("pkg/a/doc/api/more.cfg", "@INCLUDE = a.cfg\n")
        .write("pkg/a/doc/api/a.h", "");
    let words = ["\"\"", "+=", ".", "*", "a.cfg", "@INCLUDE", "WARN_LOGFILE"];
    fuzz_doc(&tree, "pkg/a/doc/a.cfg", &words, |_| {});
    let index = tree.read("../build/doc/html/index.html");
    assert!(index.contains("a/index.html"), "{index}");
}

#[test]
fn nothing_that_latex_leaves_crashes_a_document() {
    let tree = Sandbox::new();
    let list = "PWD here\nINPUT one.sty\nOUTPUT one.aux\nOUTPUT one.log\nOUTPUT one.dvi\n";
    let aux = "\\relax\n\\citation{a,b}\n\\bibstyle{plain}\n\\bibdata{books,more.bib}\n";
    tree.role("a/doc", "doc", "SRC_TEX = one.tex")
        .write("../left/one.fls", list)
        .write("../left/one.aux", aux)
        .write("../left/one.dvi", "PSfile=\"a b.eps\" llx=0 PSfile=c.eps x")
        .tool("latex", "cp $HOME/left/* .")
        .tool("pdflatex", "touch one.pdf")
        .tool("dvips", "touch one.ps")
        .tool("bibtex", "")
        .tool("kpsewhich", "");
    let edit = |round: usize| {
        tree.write("pkg/a/doc/one.tex", round.to_string());
    };
    for name in ["../left/one.fls", "../left/one.aux", "../left/one.dvi"] {
        fuzz_doc(&tree, name, &["{", "}", ",", "."], edit);
    }
}
