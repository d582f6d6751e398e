//! From the lists of sources to the objects of each target.

use bid_core::graph::{Recorder, paths};
use bid_core::make::{Error, Makefile, Op, Result, glob, words};
use bid_core::spelling;
use bstr::ByteSlice;

use super::compile::VARIANTS;
use super::flags::{self, BY_TARGET, forms};
use crate::roles::makeconf::CLEANING_GOALS;
use crate::roles::text::{Text, Word, cat, literal, lossy};
use crate::roles::tools::argument;

/// The lists of sources: parameter, the suffixes that it may hold, and what follows the stem.
const LISTS: [(&str, &[&str], &str); 3] = [
    ("SRC_C", &[".c"], ""),
    ("SRC_S", &[".S"], ""),
    ("SRC_CC", &[".cc", ".cpp"], ""),
];
const IDL_LISTS: [(&str, &[&str], &str); 2] = [
    ("CLIENTIDL", &[".idl"], "-client"),
    ("SERVERIDL", &[".idl"], "-server"),
];

/// Holds the objects of sources that are named by an absolute path.
const ROOT: &str = "root.objs/";
/// Ends the name of the directory with one target's own copies of objects.
const PRIVATE: &str = ".objs/";

pub fn define(makefile: &mut Makefile) -> Result<()> {
    makefile.define_native(b"BID_objects", objects);
    makefile.define_native(b"BID_built", built);
    makefile.append("OBJS", format!("$(strip {})", forms("OBJS", "$@")))?;
    makefile.set(
        "ALLOBJS",
        "$(OBJS) $(foreach target,$(TARGET),$(OBJS_$(target)) $(OBJS_$(target)_$(OSYSTEM)))",
    )?;
    makefile.set_default("IDL_TYPE", "dice")?;
    makefile.set_default("IDL_PKGDIR", "$(PKGDIR_OBJ)")?;
    makefile.set_default(
        "IDL_PATH",
        "$(addsuffix /idl/OBJ-$(ARCH)-$(L4API),$(call BID_built,$(IDL_PKGDIR)))",
    )?;
    check_idl_type(makefile, b"IDL_TYPE")?;

    let targets = makefile.expand_list("$(TARGET) $(TARGET_$(OSYSTEM))")?;
    let mut search = makefile.expand_list("$(IDL_PATH_$(OSYSTEM)) $(IDL_PATH)")?;
    for target in &targets {
        search.extend(flags::target_forms(makefile, b"IDL_PATH", target)?);
    }
    for (_, _, side) in IDL_LISTS {
        ["c", "cc"].iter().for_each(|suffix| {
            makefile.add_vpath(&cat!["%", side, ".", suffix], &search.join(&b' '))
        });
    }
    // So that the linker can drop the stubs that a client does not call.
    for stub in makefile.expand_list("$(CLIENTIDL:.idl=-client.o)")? {
        makefile.assign_for(&stub, b"CFLAGS", Op::Append, b"-ffunction-sections")?;
    }
    Ok(())
}

pub fn check_idl_type(makefile: &mut Makefile, name: &[u8]) -> Result<()> {
    let (known, value) = (["dice", "corba"], lossy(&makefile.get(name)?));
    if value.is_empty() || known.contains(&&*value) {
        return Ok(());
    }
    let message = format!(
        "{} is \"{value}\", not dice or corba{}",
        lossy(name),
        spelling::hint(&value, known)
    );
    makefile.error_at(name, value.as_bytes(), message)
}

/// `$(call BID_built,DIRECTORIES)`: for those of the source tree, their places in the build tree.
fn built(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let (sources, build_dir) = (makefile.path("SRC_BASE_ABS")?, makefile.path("OBJ_BASE")?);
    let mapped = words(argument(arguments, 0)).map(|dir| {
        let path = paths::absolute(makefile.dir(), paths::path(dir));
        match path.strip_prefix(&sources) {
            Ok(inner) if !path.starts_with(&build_dir) => {
                paths::text(&build_dir.join(inner)).to_vec()
            }
            _ => dir.to_vec(),
        }
    });
    Ok(mapped.collect::<Vec<_>>().join(&b' '))
}

/// The endings of a parameter's forms for a target, in the order in which they are linked.
fn endings(system: &[u8], target: &[u8]) -> [Word; 4] {
    [
        Vec::new(),
        cat!["_", system],
        cat!["_", target],
        cat!["_", target, "_", system],
    ]
}

/// The stems of a target's objects. A word with no known suffix stands for itself, as `Err`.
fn stems(makefile: &mut Makefile, target: &[u8]) -> Result<Vec<std::result::Result<Word, Word>>> {
    let (endings, mut stems) = (endings(&makefile.get("OSYSTEM")?, target), Vec::new());
    for lists in [&LISTS[..], &IDL_LISTS] {
        for ending in &endings {
            for (name, suffixes, side) in lists {
                for source in makefile.list(cat![name, ending])? {
                    let stem = suffixes
                        .iter()
                        .find_map(|suffix| source.strip_suffix(suffix.as_bytes()));
                    if stem.is_none() {
                        check_list(makefile, &cat![name, ending], &source)?;
                    }
                    stems.push(
                        stem.map(|stem| cat![stem, side])
                            .ok_or_else(|| source.clone()),
                    );
                }
            }
        }
    }
    Ok(stems)
}

/// A source in another language's list would be handed to the linker as it is.
fn check_list(makefile: &Makefile, list: &[u8], word: &[u8]) -> Result<()> {
    let holds = |suffixes: &[&str]| {
        suffixes
            .iter()
            .any(|suffix| word.ends_with(suffix.as_bytes()))
    };
    match LISTS.iter().find(|(_, suffixes, _)| holds(suffixes)) {
        Some((right, ..)) if !makefile.has_goal(&CLEANING_GOALS) => {
            let message = format!(
                "{} names \"{}\", which belongs in {right}",
                lossy(list),
                lossy(word)
            );
            makefile.error_at(list, word, message)
        }
        _ => Ok(()),
    }
}

fn has_own_flags(makefile: &mut Makefile, target: &[u8]) -> Result<bool> {
    let system = makefile.get("OSYSTEM")?;
    let endings = endings(&system, target);
    Ok(BY_TARGET.iter().any(|name| {
        endings[2..]
            .iter()
            .any(|ending| makefile.is_defined(cat![name, ending]))
    }))
}

/// `$(call BID_objects,TARGET,INFIX,BASE)`
fn objects(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let (target, infix, base) = (
        argument(arguments, 0),
        argument(arguments, 1),
        argument(arguments, 2),
    );
    let mut own = stems(makefile, target)?;
    // A makefile that names a variant's sources for some system means it to be empty for the others.
    let is_mentioned = |makefile: &Makefile| {
        makefile
            .variable_names()
            .iter()
            .any(|name| name.starts_with(b"SRC_") && name.contains_str(target))
    };
    // In the original, `.p.a` takes the common sources and no others, and real archives show it.
    let keeps_common = !own.is_empty() && target.ends_with(b".p.a") && infix == b".s";
    if target != base && !keeps_common && !is_mentioned(makefile) {
        own = stems(makefile, base)?;
    }
    // An object that two targets share cannot be compiled with the flags of both.
    let mut shared = Vec::new();
    if has_own_flags(makefile, base)? {
        for other in makefile
            .list("BID_NAMED_TARGETS")?
            .iter()
            .filter(|other| *other != base)
        {
            shared.extend(stems(makefile, other)?);
        }
    }
    let build_dir = makefile.path("OBJ_BASE")?;
    let objects = own.iter().map(|entry| match entry {
        Ok(stem) if stem.starts_with(b"/") && !paths::path(stem).starts_with(&build_dir) => {
            let stem = paths::absolute(makefile.dir(), paths::path(stem));
            cat![ROOT, paths::text(&stem)[1..], infix, ".o"]
        }
        Ok(stem) if shared.contains(entry) => cat![base, PRIVATE, stem, infix, ".o"],
        Ok(stem) => cat![stem, infix, ".o"],
        Err(word) => word.clone(),
    });
    Ok(objects.collect::<Vec<_>>().join(&b' '))
}

/// For an object that does not lie where its source's name says: the prefixes of the two.
pub fn relocation_of(object: &[u8]) -> Option<(Word, Word)> {
    let prefix = &object[..object.find(PRIVATE)? + PRIVATE.len()];
    Some((
        prefix.to_vec(),
        if prefix == ROOT.as_bytes() {
            b"/".to_vec()
        } else {
            Vec::new()
        },
    ))
}

/// The source's name less its suffix.
fn stem_of(object: &[u8]) -> Option<Word> {
    let name = object.strip_suffix(b".o")?;
    let name = VARIANTS
        .iter()
        .find_map(|(infix, _)| name.strip_suffix(infix.as_bytes()))?;
    Some(relocation_of(name).map_or_else(
        || name.to_vec(),
        |(objects, sources)| cat![sources, name[objects.len()..]],
    ))
}

/// `DPE_<source>` names DOpE scripts, whose translations the source includes.
pub fn add_generated_headers(makefile: &mut Makefile, object: &[u8]) -> Result<()> {
    let Some(stem) = stem_of(object).map(literal) else {
        return Ok(());
    };
    let headers = makefile.expand_list(cat![
        "$(patsubst %.dpe,%.dpi,$(DPE_",
        stem,
        ".c) $(DPE_",
        stem,
        ".cc))"
    ])?;
    if headers.is_empty() {
        Ok(())
    } else {
        makefile.rule(vec![object.to_vec()], headers, None)
    }
}

/// Another directory generates a stub's source, and may not have been read yet. If it is not
/// planned so far, this one is read again when more is.
pub fn await_stub(makefile: &mut Makefile, target: &[u8], object: &[u8]) -> Result<()> {
    let is_stub = |stem: &Word| {
        IDL_LISTS
            .iter()
            .any(|(_, _, side)| stem.ends_with(side.as_bytes()))
    };
    let Some(stem) = stem_of(object).filter(is_stub) else {
        return Ok(());
    };
    let own = flags::target_forms(makefile, b"IDL_PATH", target)?.join(&b' ');
    let search = cat![
        makefile.expand(b"$(IDL_PATH_$(OSYSTEM)) $(IDL_PATH) $(SRC_DIR) ")?,
        own
    ];
    let recorder = Recorder::of(makefile)?;
    let mut sources =
        words(&search).flat_map(|dir| [".c", ".cc"].map(|suffix| cat![dir, "/", stem, suffix]));
    if !sources.any(|source| recorder.available(paths::path(&source))) {
        recorder.missed();
    }
    Ok(())
}

/// Names the source behind an object or a generated file that no rule can make.
pub fn explain_missing(makefile: &mut Makefile, name: &[u8]) -> Option<Error> {
    if let Some(file) = name.strip_suffix(b"_NOT_FOUND") {
        let (file, mode, dirs) = (
            lossy(file),
            lossy(&makefile.get("MODE").ok()?),
            makefile.list("L4LIBDIR").ok()?,
        );
        let message = format!(
            "the mode \"{mode}\" needs {file}, which nothing has installed in {}",
            lossy(&dirs.join(&b' '))
        );
        return makefile
            .error_at::<()>("MODE", mode.as_bytes(), message)
            .err();
    }
    let from_idl = || {
        ["-server.c", "-server.cc", ".idl"]
            .iter()
            .find_map(|end| name.strip_suffix(end.as_bytes()))
            .map(<[u8]>::to_vec)
    };
    let stem = stem_of(name).or_else(from_idl)?;
    let mut variables = makefile.variable_names();
    variables.sort();
    for (list, suffixes, side) in
        LISTS
            .iter()
            .chain(&IDL_LISTS)
            .chain(&[("IDL", &[".idl"][..], "")])
    {
        let Some(stem) = stem.strip_suffix(side.as_bytes()) else {
            continue;
        };
        for variable in variables.iter().filter(|variable| {
            variable
                .strip_prefix(list.as_bytes())
                .is_some_and(|rest| matches!(rest, [] | [b'_', ..]))
        }) {
            let is_source = |word: &Word| suffixes.iter().any(|suffix| *word == cat![stem, suffix]);
            if let Some(source) = makefile.list(variable).ok()?.into_iter().find(is_source) {
                let message = describe_missing(makefile, &source, !side.is_empty()).ok()?;
                return makefile
                    .error_at::<()>(
                        variable,
                        &source,
                        format!("{} names {message}", lossy(variable)),
                    )
                    .err();
            }
        }
    }
    None
}

fn describe_missing(makefile: &mut Makefile, source: &[u8], is_stub: bool) -> Result<String> {
    let dir = if is_stub {
        makefile.path("PKGDIR")?.join("idl")
    } else {
        makefile.path("SRC_DIR")?
    };
    let beside = &source[..source.rfind_byte(b'/').map_or(0, |slash| slash + 1)];
    let present: Vec<String> = glob(&dir, &cat![beside, "*"])
        .iter()
        .map(|name| lossy(name))
        .collect();
    let (source, hint) = (
        lossy(source),
        spelling::hint(&lossy(source), present.iter().map(String::as_str)),
    );
    Ok(if is_stub {
        format!(
            "\"{source}\", but no code was generated from it in {}{hint}",
            lossy(&makefile.get("IDL_PATH")?)
        )
    } else {
        format!(
            "the source \"{source}\", which is not in {}{hint}",
            dir.display()
        )
    })
}
