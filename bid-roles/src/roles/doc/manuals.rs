//! The rules for doxygen manuals: building, installing and cleaning them.

use std::path::Component;

use bid_core::graph::paths;
use bid_core::make::{Makefile, Result};

use super::recipe;
use crate::roles::text::{Text, Word, cat, literal, lossy, owned, unique};

/// The lists of configuration files, and the group of the index page that each stands for.
const LISTS: [(&str, &str); 4] = [
    ("SRC_DOX_GUIDE", "guide"),
    ("SRC_DOX_REF", "ref"),
    ("SRC_DOX_INT", "int"),
    ("SRC_DOX", ""),
];

/// Each goal that installs, and the ending of its parameters' names.
const SCOPES: [(&str, &str); 2] = [("all", "_LOCAL"), ("install", "")];

/// What LaTeX and its helpers leave beside a document.
const INTERMEDIATE: &str =
    ".aux .bbl .blg .dvi .fls .idx .ilg .ind .lod .lof .log .lot .ltf .out .toc";

/// The goals get their place in the order here. What they need is known only at the end.
pub fn define_goals(makefile: &mut Makefile) -> Result<()> {
    for (goal, _) in SCOPES {
        makefile.goal(&[goal], vec![cat!["BID_doc_", goal]], None)?;
    }
    let lines = [
        cat!["within $(OBJ_BASE)"],
        cat!["made . ", INTERMEDIATE],
        cat![
            "files $(foreach end,",
            INTERMEDIATE,
            ",$(SRC_TEX:.tex=$(end)))"
        ],
    ];
    let clean = recipe(makefile, "remove", "Cleaning", &lines)?;
    makefile.goal(&["clean"], Vec::new(), clean)?;
    let lines = [
        "within $(OBJ_BASE)",
        "made . $(addprefix $(INSTALLDIR_LOCAL)/,$(TARGET_DOX))",
        "whole $(BID_DOC_OWN_MANUALS)",
        "in $(INSTALLDIR_LOCAL)",
    ];
    let cleanall = recipe(makefile, "doc-remove", "Cleaning", &lines)?;
    makefile.goal(&["cleanall"], owned(["clean"]), cleanall)
}

/// Each manual's name and group.
fn manuals(makefile: &mut Makefile) -> Result<Vec<(Word, &'static str)>> {
    let mut manuals: Vec<(Word, &str)> = Vec::new();
    for (list, group) in LISTS {
        for file in makefile.list(list)? {
            let is_plain = |name: &&[u8]| {
                let mut parts = paths::path(name).components();
                matches!(
                    (parts.next(), parts.next()),
                    (Some(Component::Normal(_)), None)
                )
            };
            let Some(name) = file.strip_suffix(b".cfg").filter(is_plain) else {
                let message = format!(
                    "{list} names \"{}\"; it takes files of this directory that end in .cfg",
                    lossy(&file)
                );
                return makefile.error_at(list, &file, message);
            };
            if manuals.iter().all(|(known, _)| known != name) {
                manuals.push((name.to_vec(), group));
            }
        }
    }
    Ok(manuals)
}

/// The name under which the Makefile has its own recipe for a file of the build directory.
fn own_rule(makefile: &Makefile, object_dir: &[u8], name: &[u8]) -> Option<Word> {
    [cat![object_dir, "/", name], name.to_vec()]
        .into_iter()
        .find(|name| makefile.has_recipe(name) && !makefile.is_double_colon(name))
}

pub fn define_steps(makefile: &mut Makefile) -> Result<()> {
    let (source_dir, object_dir) = (makefile.get("SRC_DIR")?, makefile.get("OBJ_DIR")?);
    let (figures, mut targets) = (makefile.list("BID_DOC_FIGURES")?, makefile.list("TARGET")?);
    let (installed, mut own_manuals) = (makefile.list("INSTALL_TARGET_DOX")?, Vec::new());
    let mut products = Vec::new();
    for (name, group) in manuals(makefile)? {
        let (config, plain) = (cat![source_dir, "/", name, ".cfg"], literal(&name));
        let lines = [
            cat!["$(VERBOSE)run $(DOXYGEN) ", literal(paths::quoted(&config))],
            cat!["doxygen $(DOXYGEN)"],
            cat!["config ", literal(&config)],
            cat![
                "flags $(DOXY_FLAGS);$(DOXY_FLAGS_",
                plain,
                ");$(DOXY_FLAGS_",
                plain,
                ".cfg)"
            ],
            cat!["within $(OBJ_BASE)"],
        ];
        let mut dir = cat![object_dir, "/", name];
        if let Some(own) = own_rule(makefile, &object_dir, &name) {
            own_manuals.push(name.clone());
            makefile.rule(vec![own.clone()], figures.clone(), None)?;
            dir = own;
        } else {
            let is_goal = makefile.is_double_colon(&name)
                || super::FORMS.iter().any(|(form, _)| form.as_bytes() == name);
            let declared = makefile
                .declared(&name)
                .filter(|_| !is_goal)
                .unwrap_or_default();
            let recipe = recipe(
                makefile,
                "doc-doxygen",
                "Generating",
                &[&lines[..], &[cat!["make $(MAKE)"]]].concat(),
            )?;
            makefile.rule(
                vec![dir.clone()],
                [vec![config.clone()], figures.clone(), declared].concat(),
                recipe,
            )?;
            if !is_goal {
                makefile.rule(vec![name.clone()], vec![dir.clone()], None)?;
            }
        }
        let title = match own_rule(makefile, &object_dir, &cat![name, ".title"]) {
            Some(own) => own,
            None => {
                let title = cat![object_dir, "/", name, ".title"];
                let lines = [&[cat!["$(VERBOSE)group ", group]], &lines[1..]].concat();
                let recipe = recipe(makefile, "doc-title", "", &lines)?;
                makefile.rule(vec![title.clone()], vec![config], recipe)?;
                title
            }
        };
        targets
            .iter_mut()
            .filter(|target| **target == name)
            .for_each(|target| target.clone_from(&dir));
        products.extend(installed.contains(&name).then_some([name, dir, title]));
    }
    makefile.fix("BID_DOC_OWN_MANUALS", own_manuals.join(&b' '));
    define_installation(makefile, &unique(targets), &products)
}

/// `manuals` are each a name, its directory and its title file.
fn define_installation(
    makefile: &mut Makefile,
    targets: &[Word],
    manuals: &[[Word; 3]],
) -> Result<()> {
    let local = makefile.path("INSTALLDIR_LOCAL")?;
    for (goal, scope) in SCOPES {
        let (place, is_local) = (makefile.path(&format!("INSTALLDIR{scope}"))?, goal == "all");
        let mut needed = targets.to_vec();
        for [name, dir, title] in manuals {
            let copy = cat![paths::text(&place), "/", name];
            needed.push(copy.clone());
            if !is_local && place == local {
                continue;
            }
            let (dir_text, title_text) = (literal(dir), literal(title));
            let mut lines = vec![
                cat!["$(VERBOSE)from ", dir_text, "/html"],
                cat!["title ", title_text],
                cat![if is_local { "by link" } else { "by copy" }],
            ];
            let command = format!("INSTALLFILE_HTML{scope}");
            if makefile.is_defined(&command) {
                lines.push(cat![
                    "$(VERBOSE)run $(call ",
                    command,
                    ",",
                    dir_text,
                    "/html/*,$@)"
                ]);
                lines.push(cat![
                    "$(VERBOSE)run $(call ",
                    command,
                    ",",
                    title_text,
                    ",$@.title)"
                ]);
            }
            let recipe = recipe(makefile, "doc-install", "Installing", &lines)?;
            makefile.rule(vec![copy.clone()], vec![dir.clone(), title.clone()], recipe)?;
            makefile.phony(owned((!is_local).then_some(copy)))?;
        }
        // Any directory may add to the index page, so it is no step's file, and each looks at it.
        let index = recipe(
            makefile,
            "doc-index",
            "",
            &[cat!["in ", literal(paths::text(&place))]],
        )?;
        let name = vec![cat!["BID_doc_", goal]];
        makefile.rule(name.clone(), needed, index)?;
        makefile.phony(name)?;
    }
    Ok(())
}
