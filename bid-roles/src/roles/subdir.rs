//! The subdir role: a container of other directories (specification 8.6), and any role's `SUBDIRS`.

use bid_core::graph::{SubMake, paths};
use bid_core::make::{Makefile, Result, words};

use super::text::{Text, Word, cat, owned, sub_make};
use super::tools::argument;
use super::{Reading, RoleFile, exists};

/// The parts of a package, in the order in which they are built.
const PARTS: [&str; 7] = ["idl", "include", "src", "lib", "server", "examples", "doc"];

/// At the top of a package: a part, and those that need it first.
const PART_ORDER: [(&str, &[&str]); 3] = [
    ("include", &["idl", "lib", "server", "examples"]),
    ("idl", &["lib", "server", "examples"]),
    ("lib", &["server", "examples"]),
];

/// A directory that is gone, or has no Makefile, is passed over.
pub fn optional() -> SubMake {
    SubMake {
        optional: true,
        ..SubMake::default()
    }
}

/// `$(call BID_enter,DIRECTORIES,ARGUMENTS[,FLAGS])`: a line of make arguments for each directory
/// that holds none of the flag files.
fn enter(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let mut lines = Vec::new();
    for dir in words(argument(arguments, 0)) {
        let mut is_flagged = false;
        for flag in words(argument(arguments, 2)) {
            is_flagged |= exists(makefile, paths::path(dir).join(paths::path(flag)))?;
        }
        if !is_flagged {
            // `MKFLAGS` itself holds those for the target, which may be this directory.
            let own = if makefile.get("@")? == dir {
                Vec::new()
            } else {
                makefile.get(cat!["MKFLAGS_", dir])?
            };
            lines.push(cat![
                "make -C ",
                paths::quoted(dir),
                " ",
                argument(arguments, 1),
                " ",
                makefile.get("MKFLAGS")?,
                " ",
                own
            ]);
        }
    }
    Ok(lines.join(&b'\n'))
}

/// `SUBDIRS`: each is a target that builds it, and the cleaning goals go through them.
pub fn define_subdirs(makefile: &mut Makefile) -> Result<()> {
    makefile.define_native(b"BID_enter", enter);
    let subdirs = makefile.list("SUBDIRS")?;
    if subdirs.is_empty() || makefile.has_system()? || super::doc::is_inner(makefile)? {
        return makefile.rule(subdirs, Vec::new(), None);
    }
    makefile.rule(
        subdirs.clone(),
        Vec::new(),
        sub_make(SubMake::default(), &["$(call BID_enter,$@,all)"]),
    )?;
    makefile.phony(subdirs.clone())?;
    let each = sub_make(SubMake::default(), &["$(call BID_enter,$(SUBDIRS),$@)"]);
    makefile.goal(&["scrub", "clean", "cleanall"], Vec::new(), each.clone())?;
    makefile.goal(&["install"], subdirs, each)
}

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    reading.run(makefile, RoleFile::Makeconf)?;
    let is_package = makefile.is("PKGDIR", ".")?;
    let mut present = Vec::new();
    for part in PARTS
        .into_iter()
        .filter(|part| is_package || *part != "include")
    {
        present.extend(exists(makefile, format!("{part}/Makefile"))?.then_some(part));
    }
    makefile.set_default("TARGET", present.join(" "))?;
    for (part, later) in PART_ORDER
        .iter()
        .filter(|(part, _)| is_package && present.contains(part))
    {
        makefile.rule(owned(*later), owned([part]), None)?;
    }

    let targets = super::text::unique(makefile.list("TARGET")?);
    let mut built = targets.clone();
    built.retain(|target| target != b"doc" || makefile.has_goal(&["doc"]));
    makefile.fix("SUBDIR_TARGET", built.join(&b' '));
    let all = [built.clone(), makefile.list("SUBDIRS")?].concat();
    makefile.goal(&["all"], all, None)?;
    built.retain(|target| target != b"ptest");
    // A part is also built in each of `SUBDIRS`, which are packages within this one.
    let lines = [
        "$(call BID_enter,$@,,broken obsolete)",
        "$(if $(filter $@,idl include lib server examples doc),$(call BID_enter,$(SUBDIRS),$@))",
    ];
    makefile.rule(built, Vec::new(), sub_make(optional(), &lines))?;
    makefile.rule(
        owned(PARTS.into_iter().filter(|part| *part != "src")),
        Vec::new(),
        None,
    )?;
    makefile.phony(targets.clone())?;
    makefile.goal(&["install-symlinks"], owned(["include"]), None)?;

    let each = |flags: &str| {
        sub_make(
            optional(),
            &[format!("$(call BID_enter,$(TARGET),$@,{flags})")],
        )
    };
    makefile.goal(&["clean", "cleanall", "scrub"], Vec::new(), each("broken"))?;
    makefile.goal(
        &["install", "oldconfig", "txtconfig", "relink"],
        Vec::new(),
        each("broken obsolete"),
    )?;
    super::runux::define_for_container(makefile, &targets)
}
