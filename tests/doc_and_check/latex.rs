//! LaTeX documents, their figures and their viewers.

use crate::support::{Sandbox, needs};

const OUT: &str = "../build/pkg/a/doc";

/// A box with a word in it.
fn figure(word: &str) -> String {
    format!(
        "#FIG 3.2\nLandscape\nCenter\nMetric\nA4\n100.00\nSingle\n-2\n1200 2\n\
         2 2 0 1 0 7 50 -1 -1 0.000 0 0 -1 0 0 5\n\t0 0 3000 0 3000 900 0 900 0 0\n\
         4 0 0 50 -1 0 12 0.0000 4 135 500 300 500 {word}\\001\n"
    )
}

fn document(preamble: &str, body: &str) -> String {
    format!(
        "\\documentclass{{article}}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    )
}

fn two_documents(settings: &str) -> Sandbox {
    let tree = Sandbox::new();
    tree.role(
        "a/doc",
        "doc",
        &format!("SRC_TEX = one.tex two.tex\n{settings}"),
    );
    tree.write("pkg/a/doc/one.tex", document("", "One."));
    tree.write("pkg/a/doc/two.tex", document("", "Two."));
    tree
}

fn out(tree: &Sandbox, name: &str) -> String {
    tree.read(&format!("{OUT}/{name}"))
}

fn products(tree: &Sandbox) -> Vec<String> {
    let mut files = tree.files(OUT);
    files.retain(|file| {
        [".dvi", ".ps", ".pdf"]
            .iter()
            .any(|end| file.ends_with(end))
    });
    files
}

#[test]
fn documents_are_built_once_and_cleaned_in_two_degrees() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents("");
    let run = tree.run("bid doc").ok();
    assert!(run.written.iter().all(|file| file.starts_with("build/")));
    assert!(out(&tree, "one.ps").starts_with("%!PS") && out(&tree, "two.pdf").starts_with("%PDF"));
    assert_eq!(tree.run("bid doc").ok().written, [""; 0]);
    tree.run("bid clean").ok();
    assert_eq!(
        tree.files(OUT),
        [
            "Makefile",
            "Makefile.build",
            "one.pdf",
            "one.ps",
            "two.pdf",
            "two.ps"
        ]
    );
    tree.run("bid cleanall").ok();
    assert_eq!(tree.files(OUT), ["Makefile"]);
}

#[test]
fn dvi_ps_and_pdf_make_only_the_primary_document() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents("");
    tree.run("bid make -C pkg/a/doc dvi").ok();
    assert_eq!(products(&tree), ["one.dvi"]);
    tree.run("bid make -C pkg/a/doc ps").ok();
    assert_eq!(products(&tree), ["one.dvi", "one.ps"]);
    tree.run("bid make -C pkg/a/doc pdf SHOWTEX=two.tex").ok();
    assert!(
        products(&tree).contains(&"two.pdf".to_owned()) && !tree.exists(&format!("{OUT}/one.pdf"))
    );
    tree.run("bid make -C pkg/a/doc one.pdf").ok();
    assert!(tree.exists(&format!("{OUT}/one.pdf")));
    tree.run("bid make -C pkg/a/doc help").ok().says("showpdf");
    tree.run("bid make -C pkg/a/doc dvi SRC_TEX=")
        .exits(2)
        .says("SRC_TEX lists them");
}

#[test]
fn gnu_make_reaches_the_goals_through_the_shim() {
    if !needs("latex") || !needs("make") {
        return;
    }
    let tree = two_documents("");
    tree.run("make -C pkg/a/doc pdf").ok();
    assert_eq!(products(&tree), ["one.pdf"]);
}

#[test]
fn target_tex_chooses_the_forms_and_a_dry_run_shows_the_command() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents("TARGET_TEX = two.pdf\nROLE\nPDFLATEX = pdflatex -8bit");
    tree.run("bid doc -n").ok().says("pdflatex -8bit ");
    assert_eq!(products(&tree), [""; 0]);
    tree.run("bid doc").ok();
    assert_eq!(products(&tree), ["two.pdf"]);
}

#[test]
fn references_bibliography_and_index_settle_and_follow_their_sources() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents("TARGET = one.dvi");
    let body = "\\tableofcontents\\include{parts/first} See \\ref{s} and \\cite{k}.\n\
                \\bibliographystyle{plain}\\bibliography{books}\\printindex";
    let book = |title: &str| format!("@misc{{k, title={{{title}}}, key={{k}}}}\n");
    tree.write(
        "pkg/a/doc/one.tex",
        document("\\usepackage{makeidx}\\makeindex", body),
    )
    .write(
        "pkg/a/doc/parts/first.tex",
        "\\section{Unique}\\label{s}\\index{quince}x\n",
    )
    .write("pkg/a/doc/books.bib", book("Lemons"));
    tree.run("bid doc").ok().never_says("undefined");
    let dvi = out(&tree, "one.dvi");
    assert_eq!(
        dvi.matches("Unique").count(),
        2,
        "in the contents and the text"
    );
    assert!(dvi.contains("Lemons") && dvi.contains("quince") && !dvi.contains("??"));
    assert_eq!(tree.run("bid doc").ok().written, [""; 0]);

    tree.write("pkg/a/doc/books.bib", book("Limes"))
        .run("bid doc")
        .ok();
    assert!(out(&tree, "one.dvi").contains("Limes"));
    tree.append("pkg/a/doc/parts/first.tex", "Added \\ref{none}");
    tree.run("bid doc").ok().says("Reference `none'");
    assert!(out(&tree, "one.dvi").contains("Added"));
}

#[test]
fn figures_are_converted_and_reach_the_document() {
    if !needs("latex") || !needs("fig2dev") || !needs("gs") {
        return;
    }
    let tree = two_documents("TARGET = one.ps one.pdf\nSRC_FIG = box.fig");
    tree.write(
        "pkg/a/doc/one.tex",
        document("\\usepackage{graphicx}", "\\includegraphics{box}"),
    );
    tree.write("pkg/a/doc/box.fig", figure("Before"))
        .run("bid doc")
        .ok();
    assert!(out(&tree, "one.ps").contains("(Before)") && out(&tree, "box.png").contains("PNG"));
    assert!(out(&tree, "one.log").contains("box.pdf"));
    // With the date fixed, the DVI file comes out the same.
    tree.run("SOURCE_DATE_EPOCH=1 FORCE_SOURCE_DATE=1 bid doc")
        .ok();
    tree.write("pkg/a/doc/box.fig", figure("After"));
    tree.run("SOURCE_DATE_EPOCH=1 FORCE_SOURCE_DATE=1 bid doc")
        .ok();
    assert!(out(&tree, "one.ps").contains("(After)"));
}

#[test]
fn each_figure_converter_can_be_replaced() {
    let tree = Sandbox::new();
    tree.tool("convert", "echo $1 >$3")
        .write("pkg/a/doc/f.fig", "");
    tree.role(
        "a/doc",
        "doc",
        "SRC_FIG = f.fig\nTARGET = f.eps f.pdf f.png\n\
         FIG2EPS_PROG = convert e-$*\nFIG2PDF_PROG = convert d-$*\nFIG2PNG_PROG = convert n-$*",
    );
    tree.run("bid doc").ok();
    assert_eq!(
        ["f.eps", "f.pdf", "f.png"].map(|name| out(&tree, name)),
        ["e-f\n", "d-f\n", "n-f\n"]
    );
    tree.tool("convert", "echo new >$3").run("bid doc").ok();
    assert_eq!(out(&tree, "f.eps"), "new\n");
}

#[test]
fn an_error_is_shown_with_its_line_and_leaves_nothing_in_the_way() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents("TARGET = one.pdf");
    let spoils_aux = "\\makeatletter\\immediate\\write\\@auxout{\\string\\junk}\\nonsense";
    tree.run("bid doc").ok();
    tree.write("pkg/a/doc/one.tex", document("", spoils_aux));
    tree.run("bid doc").exits(1).says("one.tex:4:");
    assert_eq!(products(&tree), [""; 0]);
    tree.write("pkg/a/doc/one.tex", document("", "Mended."))
        .run("bid doc")
        .ok();
    assert_eq!(products(&tree), ["one.pdf"]);
}

#[test]
fn the_show_goals_start_their_viewer_and_do_not_wait_for_it() {
    if !needs("latex") {
        return;
    }
    let tree =
        two_documents("VIEWER_DVI = viewer dvi\nVIEWER_PS = viewer ps\nVIEWER_PDF = viewer pdf");
    // The viewer blocks on the pipe until it is read, which is only after bid has ended.
    tree.tool(
        "viewer",
        "test -s $2 && echo $1 $2 >$HOME/pipe || echo absent >$HOME/pipe",
    );
    tree.run("mkfifo ../pipe").ok();
    for (goal, shown) in [
        ("showdvi", "dvi one.dvi"),
        ("show", "dvi one.dvi"),
        ("showps", "ps one.ps"),
        ("showpdf", "pdf one.pdf"),
    ] {
        let script = format!(
            "timeout 60 bid make -C pkg/a/doc {goal} >/dev/null 2>&1 && timeout 60 cat ../pipe"
        );
        assert_eq!(tree.output(&script), shown);
    }
    tree.run("bid make -C pkg/a/doc showps VIEWER_PS=nonesuch")
        .exits(2)
        .says("\"nonesuch\" is not on PATH");
}

#[test]
fn a_viewer_is_refreshed_after_a_compilation_only() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents(
        "TARGET = one.ps one.pdf\nVIEWERREFRESH_DVI = echo redraw dvi\n\
         VIEWERREFRESH_PS = echo redraw ps\nVIEWERREFRESH_PDF = echo redraw pdf",
    );
    tree.run("bid doc")
        .ok()
        .says("redraw dvi")
        .says("redraw ps")
        .says("redraw pdf");
    tree.run("bid doc").ok().never_says("redraw");
}

#[test]
fn missing_tools_are_named_with_their_packages() {
    let tree = two_documents("");
    tree.write("pkg/a/doc/f.fig", figure("x"));
    tree.run("PATH=$HOME/bin bid make -k -C pkg/a/doc dvi pdf f.eps")
        .exits(2)
        .says("(latex is not on PATH; the Debian package texlive-latex-base holds it")
        .says("pdflatex is not on PATH")
        .says("the Debian package fig2dev holds it");
}

#[test]
fn the_programs_and_each_form_of_the_primary_document_can_be_named() {
    if !needs("latex") {
        return;
    }
    let tree = two_documents(
        "SHOWDVI = two.dvi\nSHOWPS = two.ps\nSHOWPDF = two.pdf\nDVIPS = dvips -t a5\n\
         ROLE\nLATEX = latex -8bit",
    );
    tree.run("bid make -C pkg/a/doc dvi ps pdf V=1")
        .ok()
        .says(" latex -8bit ");
    assert_eq!(products(&tree), ["two.dvi", "two.pdf", "two.ps"]);
    assert!(out(&tree, "two.ps").contains("%%DocumentPaperSizes: a5"));
}
