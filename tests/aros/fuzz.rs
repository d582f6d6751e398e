//! Mutations of what GenMF, MetaMake and the module generator read. No makefile is ever run.

use crate::support::Sandbox;
use crate::support::mutation::{fuzz, stays_inside, survive};

const COUNT: u64 = 25;

const TEMPLATE: &str = r#"%include more.tmpl
%define copy mmake=/A to="$(DIR)/Some Place" conf=%(mmake).conf \
    files=/M
#MM %(mmake)
%(mmake) : ; cp -l%(files)_x '%(to)' %(conf)
%note text="%(files)"
%end
%define common
%note end
%end
"#;

const MAKEFILE: &str = "#MM- all : kernel tools-$(CPU) \\\n##MM old \\\n#MM docs\n\
    #MM kernel : includes all\n#MM\nincludes : x.h\n#MM tools-arm docs : kernel unknown\n";

const CONFIG: &str = "defaultmakefilename mmakefile\nignoredir CVS\nKIND small\n\n[P]\n\
    # A comment.\ndefaulttarget all-$(KIND)\ntop $(KIND)\nadd extra/$(KIND).mk\n\
    globalvarfile $(TOP)/host.cfg\ngenmakefiledeps a $(KIND)\nmaketool true\n[Q]\n";

fn accepts(tree: &Sandbox, arguments: &str) -> bool {
    survive(tree.command("bid").args(arguments.split(' '))).status == 0
}

#[test]
fn no_template_or_source_crashes_genmf() {
    let tree = Sandbox::empty();
    let source =
        "A := 5%\n%copy mmake=docs \\\n  to=\"a b\" files=c d\n %copy x y z 1 2\n%common\n";
    tree.write("make.tmpl", TEMPLATE)
        .write("more.tmpl", "%define note text=\\A\n# %(text)\n%end\n")
        .write("source", source);
    let words = [
        "%(",
        "%copy ",
        "%note ",
        "%define ",
        "%end\n",
        "%(files)",
        "/M",
        "/A",
        "\"\"",
        "make.tmpl",
    ];
    for name in ["make.tmpl", "source"] {
        fuzz(&tree.path(name), COUNT, &words, |_| {
            accepts(&tree, "genmf make.tmpl source")
        });
    }
    tree.write("list", "source out/a\n\nsource  b\n");
    fuzz(&tree.path("list"), COUNT, &[], |text| {
        stays_inside(text) && accepts(&tree, "genmf make.tmpl --listfile list")
    });
}

fn project() -> Sandbox {
    let tree = Sandbox::empty();
    let variables = "CPU := arm # here\nexport A ?= $(CPU)\nA += $(A) b\nifeq (a,b)\nB ::= $(C)\n";
    tree.write("mmake.config", CONFIG)
        .write("host.cfg", variables)
        .write("extra/small.mk", "#MM- all-small : all\n")
        .write("sub/mmakefile", MAKEFILE);
    tree
}

#[test]
fn no_makefile_or_variable_file_crashes_metamake() {
    let tree = project();
    let words = ["#MM", "#MM-", "\n#MM ", " all ", "$(A)", "A+=$(A)\n"];
    for name in ["sub/mmakefile", "host.cfg"] {
        fuzz(&tree.path(name), COUNT, &words, |_| {
            accepts(&tree, "mmake -s . -b . --debug --logdeps -v P")
        });
    }
}

#[test]
fn no_configuration_crashes_metamake() {
    let tree = project();
    let words = ["[", "]", "[P]\n", "$(TOP)", "$(KIND)", "buildtop", "."];
    fuzz(&tree.path("mmake.config"), COUNT, &words, |text| {
        // These two name commands that a scan runs. `maketool` has no such target to run for.
        let text = String::from_utf8_lossy(text).to_lowercase();
        !text.contains("genglobalvarfile")
            && !text.contains("genmakefilescript")
            && accepts(&tree, "mmake -s . -b . --debug P.no-such-target")
    });
}

#[test]
fn no_file_of_a_module_crashes_its_generator() {
    let tree = Sandbox::empty();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/aros/example");
    tree.output(&format!(
        "cp '{example}'/counter/*.conf '{example}'/tally/* ."
    ));
    let words = [
        ",",
        "/*",
        "65535",
        "0",
        "##begin ",
        "##end ",
        "AROS_LH",
        "option rom\n",
        "libname ",
    ];
    let common = "mmake genmodule --modname=m --modtype=library --gendir=gen --includedir=include \
                  --root=root --module=root/m";
    let legacy = "--legacy --conffile=lib.conf --headers=headers.tmpl hypotenuse.c";
    for (name, arguments) in [
        ("counter.conf", "--conffile=counter.conf"),
        ("lib.conf", legacy),
        ("headers.tmpl", legacy),
        ("hypotenuse.c", legacy),
    ] {
        fuzz(&tree.path(name), COUNT, &words, |_| {
            accepts(&tree, &format!("{common} {arguments}"))
        });
    }
}

#[test]
fn a_line_with_a_vast_number_of_both_metatargets_and_prerequisites_is_refused() {
    let (tree, many) = (project(), "x ".repeat(20_000));
    tree.write(
        "sub/mmakefile",
        format!("#MM- {many}: a\n#MM- a : {many}\n"),
    );
    assert!(accepts(&tree, "mmake -s . -b . P.a"));
    tree.write("sub/mmakefile", format!("\n#MM- {many}: {many}\n"));
    survive(tree.command("bid").args(["mmake", "-s", ".", "P.x"]))
        .exits(2)
        .says("sub/mmakefile:2: the prerequisites come to more than a megabyte");
}

#[test]
fn a_variable_that_doubles_again_and_again_is_refused_with_its_line() {
    let tree = project();
    tree.write("host.cfg", format!("A = x\n{}", "A += $(A)\n".repeat(60)));
    survive(tree.command("bid").args(["mmake", "-s", ".", "P.x"]))
        .exits(2)
        .says("host.cfg:36: the values expand to more than 16 MB");
}
