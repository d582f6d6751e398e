//! The doc role: doxygen manuals, LaTeX documents and xfig figures (specification 8.7).
//!
//! The Makefile is read twice. In the source directory the role only passes goals on; the work is
//! done in the build directory, with `IN_OBJ_DIR` set. Some Makefiles make that passage themselves.

mod doxyfile;
mod doxygen;
mod index;
mod latex;
mod manuals;
mod publish;
mod session;

use std::io;

use bid_core::graph::{Call, Class, Performed, SubMake, paths};
use bid_core::make::{Makefile, Result};

use super::text::{Text, Word, builtin, cat, literal, lossy, owned, sub_make};
use super::{Reading, RoleFile, exists, systems};
use session::Session;

const MAKEFILE: &str = "Makefile.build";

const DEFAULTS: [(&str, &str); 20] = [
    ("DOXYGEN", "doxygen"),
    ("DVIPS", "dvips"),
    ("FIG2EPS_PROG", "fig2dev -L eps"),
    ("FIG2PDF_PROG", "fig2dev -L pdf"),
    ("FIG2PNG_PROG", "fig2dev -L png"),
    (
        "TARGET_DOX",
        "$(patsubst %.cfg,%,$(SRC_DOX) $(SRC_DOX_REF) $(SRC_DOX_GUIDE) $(SRC_DOX_INT))",
    ),
    ("TARGET_TEX", "$(SRC_TEX:.tex=.ps) $(SRC_TEX:.tex=.pdf)"),
    ("TARGET", "$(TARGET_DOX) $(TARGET_TEX)"),
    ("INSTALL_TARGET_MASK", "%"),
    (
        "INSTALL_TARGET_DOX",
        "$(filter $(INSTALL_TARGET_MASK),$(TARGET_DOX))",
    ),
    ("INSTALLDIR_HTML", "$(DROPS_STDDIR)/doc/html"),
    ("INSTALLDIR_HTML_LOCAL", "$(OBJ_BASE)/doc/html"),
    ("SHOWTEX", "$(firstword $(SRC_TEX))"),
    ("SHOWDVI", "$(SHOWTEX:.tex=.dvi)"),
    ("SHOWPS", "$(SHOWTEX:.tex=.ps)"),
    ("SHOWPDF", "$(SHOWTEX:.tex=.pdf)"),
    // These two watch their file, so no process has to be found by its name and signalled.
    ("VIEWER_DVI", "xdvi -watchfile 1"),
    ("VIEWER_PS", "gv --watch"),
    ("VIEWER_PDF", "xpdf"),
    (
        "BID_DOC_FIGURES",
        "$(SRC_FIG:.fig=.pdf) $(SRC_FIG:.fig=.png) $(SRC_FIG:.fig=.eps)",
    ),
];

/// The forms of the primary document: the goal that makes each, and those that show it.
const FORMS: [(&str, &[&str]); 3] = [
    ("dvi", &["showdvi", "show"]),
    ("ps", &["showps"]),
    ("pdf", &["showpdf"]),
];

/// Where TeX looks. The environment's own paths stand in the recipe, so that a change counts.
const SEARCH: &str = "search $(SRC_DIR)";
const TEX_PATHS: [&str; 3] = [
    "TEXINPUTS $(TEXINPUTS)",
    "BIBINPUTS $(BIBINPUTS)",
    "BSTINPUTS $(BSTINPUTS)",
];

/// Whether this is a doc directory's evaluation in the build directory.
pub fn is_inner(makefile: &mut Makefile) -> Result<bool> {
    makefile.is_set("IN_OBJ_DIR")
}

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set("ROLE", "doc.mk")?;
    reading.run(makefile, RoleFile::Makeconf)?;
    if !is_inner(makefile)? {
        return Ok(());
    }
    DEFAULTS
        .iter()
        .try_for_each(|(name, text)| makefile.set_default(name, text))?;
    makefile.set("INSTALLDIR", "$(INSTALLDIR_HTML)")?;
    makefile.set("INSTALLDIR_LOCAL", "$(INSTALLDIR_HTML_LOCAL)")?;
    let source_dir = makefile.get("SRC_DIR")?;
    makefile.add_vpath(b"%.fig", &source_dir);
    makefile.add_vpath(b"%.tex", &source_dir);
    define_conversions(makefile)?;
    define_primary_goals(makefile)?;
    manuals::define_goals(makefile)
}

pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    match reading.has(RoleFile::Doc) {
        true if is_inner(makefile)? => manuals::define_steps(makefile),
        true => pass_goals_on(makefile),
        false if reading.has(RoleFile::Subdir) => define_tree_index(makefile),
        false => Ok(()),
    }
}

/// A recipe that [`perform`] carries out.
fn recipe<T: AsRef<[u8]>>(
    makefile: &mut Makefile,
    name: &'static str,
    label: &'static str,
    lines: &[T],
) -> Result<Option<std::sync::Arc<bid_core::make::Recipe>>> {
    let label = makefile.label(label)?.filter(|label| !label.is_empty());
    Ok(Some(builtin(name, label, Class::Generator).recipe(lines)))
}

fn define_conversions(makefile: &mut Makefile) -> Result<()> {
    for form in ["eps", "pdf", "png"] {
        let line = format!("$(VERBOSE)run $(FIG2{}_PROG) $< $@", form.to_uppercase());
        let recipe = recipe(makefile, "doc-figure", "Generating", &[line])?;
        makefile.rule(vec![cat!["%.", form]], owned(["%.fig"]), recipe)?;
    }
    for (target, source, step, command, refresh) in [
        (
            "%.ps",
            "%.dvi",
            "doc-dvips",
            "$(DVIPS) -q -o $@ $<",
            "$(VIEWERREFRESH_PS)",
        ),
        (
            "%.pdf",
            "%.tex",
            "doc-latex",
            "$(PDFLATEX) $(BID_TEX_FLAGS) $<",
            "$(VIEWERREFRESH_PDF)",
        ),
        (
            "%.dvi",
            "%.tex",
            "doc-latex",
            "$(LATEX) $(BID_TEX_FLAGS) $<",
            "$(VIEWERREFRESH_DVI)",
        ),
    ] {
        let mut lines = vec![
            cat!["$(VERBOSE)run ", command],
            cat!["from $<"],
            cat!["refresh ", refresh],
            cat![SEARCH],
        ];
        lines.extend(owned(TEX_PATHS));
        let recipe = recipe(makefile, step, "Generating", &lines)?;
        makefile.rule(owned([target]), owned([source]), recipe)?;
    }
    makefile.set("BID_TEX_FLAGS", "-interaction=nonstopmode -halt-on-error -file-line-error -recorder -output-directory=$(@D)")?;
    // So that a source that is missing is named as such.
    for source in makefile.list("SRC_TEX")? {
        let Some(stem) = source.strip_suffix(b".tex") else {
            let message = format!(
                "SRC_TEX names \"{}\", which does not end in .tex",
                lossy(&source)
            );
            return makefile.error_at("SRC_TEX", &source, message);
        };
        makefile.rule(
            vec![cat![stem, ".dvi"], cat![stem, ".pdf"]],
            vec![source],
            None,
        )?;
    }
    let users = "$(filter-out $(BID_DOC_FIGURES) $(TARGET_DOX),$(SRC_TEX:.tex=.dvi) $(SRC_TEX:.tex=.pdf) $(TARGET))";
    let (users, figures) = (
        makefile.expand_list(users)?,
        makefile.list("BID_DOC_FIGURES")?,
    );
    makefile.rule(super::text::unique(users), figures, None)
}

fn define_primary_goals(makefile: &mut Makefile) -> Result<()> {
    for (form, shows) in FORMS {
        let upper = form.to_uppercase();
        let files = makefile.list(cat!["SHOW", upper])?;
        if files.is_empty() && (makefile.has_goal(&[form]) || makefile.has_goal(shows)) {
            let message = format!("there is no document to make {form} of; SRC_TEX lists them");
            return makefile.error_at("SRC_TEX", b"", message);
        }
        makefile.rule(owned([form]), files, None)?;
        let line = format!("$(VERBOSE)run $(VIEWER_{upper}) $(SHOW{upper})");
        let recipe = recipe(makefile, "doc-show", "", &[line])?;
        makefile.rule(owned(shows), owned([form]), recipe)?;
        makefile.phony(owned([&[form], shows].concat()))?;
    }
    Ok(())
}

fn pass_goals_on(makefile: &mut Makefile) -> Result<()> {
    let package = makefile.get("PKGDIR_ABS")?;
    let mut variables = vec![("IN_OBJ_DIR", cat!["1"]), ("BID_ROLE", cat!["doc.mk"])];
    variables.extend((!package.is_empty()).then_some(("PKGDIR", package)));
    for (name, text) in [
        ("OBJ_DIR", "$(OBJ_DIR)"),
        ("SRC_BASE_ABS", "$(SRC_BASE_ABS)"),
        ("PKGDIR_OBJ", "$(PKGDIR_OBJ)"),
        ("MAKECONFLOCAL", "$(SRC_DIR)/Makeconf.local"),
        ("BID_VPATH", "$(SRC_DIR)"),
        ("BID_RULES", "$(SRC_DIR)/Makefile"),
    ] {
        variables.push((name, makefile.expand(text.as_bytes())?));
    }
    let how = SubMake {
        text: Some(systems::generated_makefile(makefile, &variables)?),
        ..SubMake::default()
    };
    let object_dir = makefile.get("OBJ_DIR")?;
    let dir = literal(paths::quoted(&object_dir));
    let enter = sub_make(how, &[cat!["make -C ", dir, " -f ", MAKEFILE, " $@"]]);
    makefile.goal(&["all", "install"], Vec::new(), enter.clone())?;
    if makefile.declared(b"doc").is_none() {
        makefile.goal(&["doc"], owned(["all"]), None)?;
    }
    if makefile.has_goal(&["clean", "cleanall"])
        && exists(makefile, paths::path(&object_dir).join(MAKEFILE))?
    {
        makefile.goal(&["clean", "cleanall"], Vec::new(), enter.clone())?;
    }
    let line = cat!["files $(OBJ_DIR)/", MAKEFILE];
    for (goals, line) in [
        (&["cleanall"][..], &line[..]),
        (&["scrub", "cleanall"], super::cleaning::BACKUPS.as_bytes()),
    ] {
        let recipe = recipe(makefile, "remove", "", &[b"within $(OBJ_BASE)", line])?;
        makefile.goal(goals, Vec::new(), recipe)?;
    }

    let mut help = Vec::new();
    let mut passed = Vec::new();
    for (form, shows) in FORMS {
        help.push(format!(
            "line   {form:<10} - make the primary document's .{form} file"
        ));
        help.push(format!("line   {:<10} - open that in a viewer", shows[0]));
        passed.extend(owned([&[form], shows].concat()));
    }
    let recipe = recipe(makefile, "print", "", &help)?;
    makefile.goal(&["help"], Vec::new(), recipe)?;
    // A document or figure can be asked for by its name.
    let is_product = |goal: &&Word| {
        [".dvi", ".ps", ".pdf", ".eps", ".png"]
            .iter()
            .any(|end| goal.ends_with(end.as_bytes()))
    };
    passed.extend(owned(makefile.arguments().goals.iter().filter(is_product)));
    passed.extend(makefile.expand_list(
        "$(patsubst %.cfg,%,$(SRC_DOX) $(SRC_DOX_REF) $(SRC_DOX_GUIDE) $(SRC_DOX_INT))",
    )?);
    let mut passed = super::text::unique(passed);
    passed.retain(|goal| {
        makefile.arguments().goals.contains(goal)
            && !makefile.has_recipe(goal)
            && !makefile.is_double_colon(goal)
    });
    makefile.rule(passed.clone(), Vec::new(), enter)?;
    makefile.phony(passed)
}

/// The tree's `doc` directory lists `html`, whose Makefile made the index page and is not public.
fn define_tree_index(makefile: &mut Makefile) -> Result<()> {
    let is_tree_doc = makefile.path("L4DIR")?.join("doc") == makefile.dir();
    let Some(before) = makefile.declared(b"html").filter(|_| is_tree_doc) else {
        return Ok(());
    };
    if exists(makefile, "html/Makefile")? {
        return Ok(());
    }
    makefile.forget_rules(b"html");
    let recipe = recipe(
        makefile,
        "doc-index",
        "",
        &["in $(or $(INSTALLDIR_HTML_LOCAL),$(OBJ_BASE)/doc/html)"],
    )?;
    makefile.rule(owned(["html"]), before, recipe)?;
    makefile.phony(owned(["html"]))
}

/// Does the work of the role's builtins, whose names start with `doc-`.
pub fn perform(name: &str, call: &Call) -> Performed {
    let mut session = Session::new(call);
    let result = match name {
        "doc-doxygen" => doxygen::build(&mut session),
        "doc-title" => doxygen::title(&mut session),
        "doc-figure" => latex::figure(&mut session),
        "doc-latex" => latex::typeset(&mut session),
        "doc-dvips" => latex::dvips(&mut session),
        "doc-show" => latex::show(&mut session),
        "doc-install" => publish::install(&mut session),
        "doc-index" => index::update(&mut session),
        "doc-remove" => publish::remove(&mut session),
        _ => Err(io::Error::other(format!("unknown step \"{name}\""))),
    };
    session.end(result)
}
