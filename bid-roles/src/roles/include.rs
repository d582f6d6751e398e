//! The include role: installs a package's headers (specification 8.5).

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use bid_core::graph::{Action, Call, Class, Performed, paths};
use bid_core::make::{Makefile, Result, RuleText, glob, words};
use globset::{Glob, GlobMatcher};

use super::builtins::{self, field};
use super::text::{Text, cat, lossy, owned};
use super::{Reading, RoleFile, cleaning};
use crate::matrix::System;

/// The step that makes the links. It is a name, and never a file.
const STEP: &str =
    "$(OBJ_DIR)/$(if $(filter $(OBJ_BASE)/%,$(SRC_DIR)),$(SRC_DIR:$(OBJ_BASE)/%=%)/)headers.links";

static HEADER: LazyLock<Option<GlobMatcher>> =
    LazyLock::new(|| Glob::new("*.[ih]").ok().map(|glob| glob.compile_matcher()));

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set_default("INSTALLDIR_INC", "$(DROPS_STDDIR)/include")?;
    makefile.set_default("INSTALLDIR_INC_LOCAL", "$(OBJ_BASE)/include")?;
    makefile.set("INSTALLDIR", "$(INSTALLDIR_INC)")?;
    makefile.set("INSTALLDIR_LOCAL", "$(INSTALLDIR_INC_LOCAL)")?;
    makefile.set_default("INSTALL_INC_PREFIX", "l4/$(PKGNAME)")?;
    makefile.set_default("INCSRC_DIR", "$(SRC_DIR)")?;
    let choice = if makefile.is_defined("TARGET") {
        "files $(TARGET)"
    } else {
        "search"
    };
    makefile.set("BID_HEADERS", choice)?;
    reading.run(makefile, RoleFile::Makeconf)?;

    makefile.goal(&["headers"], Vec::new(), None)?;
    let step = makefile.expand_list(STEP)?;
    makefile.goal(&["all"], [owned(["headers"]), step].concat(), None)?;
    makefile.goal(&["relink"], owned(["all"]), None)?;
    let copy = super::text::builtin(
        "headers",
        makefile.label("Installing")?,
        Class::Conservative,
    );
    makefile.goal(
        &["install"],
        owned(["headers"]),
        Some(copy.recipe(&arguments("copy $(INSTALLDIR)"))),
    )?;
    cleaning::define_for_headers(makefile)
}

fn arguments(destination: &str) -> [&str; 5] {
    [
        destination,
        "from $(INCSRC_DIR)",
        "prefix $(INSTALL_INC_PREFIX)",
        "skip $(OBJ_BASE)",
        "$(BID_HEADERS)",
    ]
}

pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    if !reading.has(RoleFile::Include) {
        return Ok(());
    }
    let (root, prefix) = (
        makefile.path("INSTALLDIR_LOCAL")?,
        makefile.get("INSTALL_INC_PREFIX")?,
    );
    let mut places = BTreeSet::from([String::new()]);
    for system in makefile.list("BUILD_SYSTEMS")? {
        let System { arch, l4api, .. } = System::parse(&lossy(&system));
        places.extend([format!("{arch}/{l4api}"), arch, l4api]);
    }
    let fills = places
        .iter()
        .map(|place| paths::absolute(&root, paths::path(&cat!["./", place, "/", prefix])))
        .collect();
    let action = Action::Builtin {
        name: "headers",
        label: makefile.label("Installing")?,
        class: Class::Generator,
        fills,
        tracked: true,
    };
    let step = makefile.expand_list(STEP)?;
    let recipe = Some(action.recipe(&arguments("link $(INSTALLDIR_LOCAL)")));
    makefile.add_rule(RuleText {
        targets: step.clone(),
        order_only: owned(["headers"]),
        recipe,
        ..RuleText::default()
    })?;
    makefile.phony(step)
}

/// `ARCH-a/L4API-b/x.h` goes to `a/b/<prefix>/x.h`, and likewise with either directory alone.
fn destination(name: &Path, prefix: &Path) -> PathBuf {
    let (mut place, mut rest) = (PathBuf::new(), name.strip_prefix("/").unwrap_or(name));
    for marker in ["ARCH-", "L4API-"] {
        let mut parts = rest.components();
        let system = parts
            .next()
            .and_then(|part| part.as_os_str().to_str()?.strip_prefix(marker));
        if let Some(system) = system.filter(|_| parts.clone().next().is_some()) {
            place.push(system);
            rest = parts.as_path();
        }
    }
    place
        .join(prefix.strip_prefix("/").unwrap_or(prefix))
        .join(rest)
}

/// All headers below `root`, and the directories that were searched.
fn search(root: &Path, skip: &Path) -> io::Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    let (mut headers, mut searched) = (Vec::new(), vec![root.to_owned()]);
    let mut next = 0;
    while let Some(dir) = searched.get(next).cloned() {
        next += 1;
        for entry in fs::read_dir(&dir).map_err(builtins::at(&dir))? {
            let entry = entry?;
            let path = entry.path();
            if entry.file_type()?.is_dir() {
                searched.extend((path != skip).then_some(path));
            } else if HEADER
                .as_ref()
                .is_some_and(|pattern| pattern.is_match(entry.file_name()))
            {
                headers.extend(path.strip_prefix(root).map(Path::to_owned));
            }
        }
    }
    Ok((headers, searched))
}

/// Where a name is kept, once the symbolic links to its directory are followed.
fn real_place(path: &Path) -> Option<PathBuf> {
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}

/// A directory above `installed` may be a link into the sources. If it is thereby the source itself,
/// there is nothing to install, and no link may take the place of any other file out there.
fn is_free(root: &Path, installed: &Path, source: &Path, links: bool) -> io::Result<bool> {
    let Some(place) = installed
        .symlink_metadata()
        .ok()
        .and_then(|_| real_place(installed))
    else {
        return Ok(true);
    };
    if Some(&place) == real_place(source).as_ref() {
        return Ok(false);
    }
    if links && !place.is_symlink() && !place.starts_with(root.canonicalize()?) {
        let (installed, place) = (installed.display(), place.display());
        return Err(io::Error::other(format!(
            "{installed} leads to {place}, which a link must not replace"
        )));
    }
    Ok(true)
}

/// Links or copies the headers, and removes the links to those that are gone.
pub fn install(call: &Call) -> io::Result<Performed> {
    let path =
        |name: &str| field(call, name).map(|value| paths::absolute(call.dir, paths::path(value)));
    let (from, prefix) = (
        path("from").unwrap_or_default(),
        paths::path(field(call, "prefix").unwrap_or_default()),
    );
    let mut performed = Performed::default();
    let mut names = Vec::new();
    if let Some(listed) = field(call, "files") {
        for word in words(listed) {
            let matches = if word.iter().any(|byte| b"*?[".contains(byte)) {
                glob(&from, word)
            } else {
                vec![word.to_vec()]
            };
            names.extend(
                matches
                    .iter()
                    .map(|name| paths::path(name.strip_prefix(b"./").unwrap_or(name)).to_owned()),
            );
            performed
                .read
                .extend(from.join(paths::path(word)).parent().map(Path::to_owned));
        }
    } else {
        (names, performed.read) = search(&from, &path("skip").unwrap_or_default())?;
    }
    let root = path("link").or_else(|| path("copy")).unwrap_or_default();
    let mut files: BTreeMap<PathBuf, PathBuf> = names
        .iter()
        .map(|name| {
            (
                paths::absolute(&root, destination(name, prefix)),
                from.join(name),
            )
        })
        .collect();
    // The old links go first: a new one's path may lead through them.
    let is_ours = |link: &Path| {
        link.read_link()
            .is_ok_and(|target| target.starts_with(&from) || !link.exists())
    };
    for stale in call
        .made_before
        .iter()
        .filter(|link| !files.contains_key(*link))
    {
        // A link that leads elsewhere has been taken over by another package.
        performed.changed |= is_ours(stale) && fs::remove_file(stale).is_ok();
    }
    for (installed, source) in std::mem::take(&mut files) {
        performed
            .read
            .extend(installed.parent().map(Path::to_owned));
        if installed.read_link().ok().as_ref() != Some(&source)
            && !is_free(&root, &installed, &source, field(call, "link").is_some())?
        {
            continue;
        }
        performed.changed |= match field(call, "link") {
            Some(_) => builtins::link(&source, &installed)?,
            None => builtins::copy(&source, &installed)?,
        };
        files.insert(installed, source);
    }
    performed.read.sort();
    performed.read.dedup();
    performed.made = files.into_keys().collect();
    Ok(performed)
}
