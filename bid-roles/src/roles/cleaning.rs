//! `clean`, `cleanall` and `scrub`. But for backup files, they remove only what a build made.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bid_core::graph::{Call, Class, Performed, paths};
use bid_core::make::{Makefile, Result, glob, words};

use super::builtins::field;
use super::subdir::optional;
use super::text::{Text, builtin, sub_make};

pub const BACKUPS: &str = "backups *.old *~ *.bak #*#";

fn add(makefile: &mut Makefile, goals: &[&str], lines: &[&str]) -> Result<()> {
    let action = builtin("remove", makefile.label("Cleaning")?, Class::Conservative);
    makefile.goal(
        goals,
        Vec::new(),
        Some(action.recipe(&[&["within $(OBJ_BASE)"], lines].concat())),
    )
}

pub fn define_for_binaries(makefile: &mut Makefile) -> Result<()> {
    if makefile.has_system()? {
        let keep = "keep $(KEEP_ON_CLEAN) $(TARGET) $(INSTALL_TARGET)";
        let generated = "$(if $(IDL_FILES),files $(IDL_FILES) $(BID_INSTALLED))";
        add(
            makefile,
            &["clean"],
            &["made . .o .dpi", keep, "listed $(DEL_ON_CLEAN)"],
        )?;
        add(makefile, &["clean"], &[generated])?;
        add(
            makefile,
            &["cleanall"],
            &[
                "made .",
                "files $(BID_INSTALLED) $(TARGET:=.map)",
                "listed $(DEL_ON_CLEAN)",
            ],
        )?;
    } else {
        // Also for systems that are built no longer.
        let each = "$(foreach dir,$(wildcard $(OBJ_DIR)/OBJ-*/$(BID_OBJ_Makefile)),$(call BID_enter,$(dir $(dir)),-f $(BID_OBJ_Makefile) $@)$(BID_NEWLINE))";
        makefile.fix("BID_NEWLINE", "\n");
        makefile.goal(
            &["clean", "cleanall", "scrub"],
            Vec::new(),
            sub_make(optional(), &[each]),
        )?;
        add(
            makefile,
            &["cleanall"],
            &[
                "beside $(OBJ_DIR)",
                "files $(BID_INSTALLED)",
                "systems $(OBJ_DIR)/OBJ-*/$(BID_OBJ_Makefile)",
            ],
        )?;
    }
    add(makefile, &["scrub", "cleanall"], &[BACKUPS])
}

pub fn define_for_headers(makefile: &mut Makefile) -> Result<()> {
    add(makefile, &["cleanall"], &["made $(OBJ_DIR)"])?;
    add(makefile, &["scrub", "clean", "cleanall"], &[BACKUPS])
}

pub fn define_for_configuration(makefile: &mut Makefile) -> Result<()> {
    add(
        makefile,
        &["cleanall"],
        &[
            "files $(DROPSCONF_CONFIG) $(DROPSCONF_CONFIG).old $(DROPSCONF_CONFIG_H) $(DROPSCONF_CONFIG_MK)",
        ],
    )
}

/// The builtin. Its lines name what goes:
///
/// - `made DIR [SUFFIX…]`: what steps have made below a directory; `beside DIR`: directly in it.
/// - `files`: those of these that lie `within` the build directory.
/// - `listed`: files that the user named; `backups`: patterns in this directory.
/// - `systems`: generated makefiles, and their directories if nothing else is left in them.
pub fn remove(call: &Call) -> io::Result<Performed> {
    let list = |name: &str| words(field(call, name).unwrap_or_default());
    let absolute = |name: &[u8]| paths::absolute(call.dir, paths::path(name));
    let matching = |name: &str| -> Vec<PathBuf> {
        list(name)
            .flat_map(|pattern| glob(call.dir, pattern))
            .map(|name| absolute(&name))
            .collect()
    };
    let build_dir = absolute(field(call, "within").unwrap_or_default());

    let mut doomed = [matching("listed"), matching("backups"), matching("systems")].concat();
    doomed.extend(
        list("files")
            .map(absolute)
            .filter(|file| file.starts_with(&build_dir)),
    );
    if let Some(dir) = list("made").next() {
        let suffixes: Vec<&[u8]> = list("made").skip(1).collect();
        let made = (call.made_below)(&absolute(dir))
            .into_iter()
            .flat_map(|(_, made)| made);
        doomed.extend(made.filter(|file| {
            suffixes.is_empty()
                || suffixes
                    .iter()
                    .any(|suffix| paths::text(file).ends_with(suffix))
        }));
    }
    if let Some(dir) = list("beside").next().map(absolute) {
        let steps = (call.made_below)(&dir)
            .into_iter()
            .filter(|(target, _)| target.parent() == Some(&dir));
        doomed.extend(steps.flat_map(|(_, made)| made));
    }
    // Plain `make` in the build tree goes on working.
    doomed.retain(|file| !file.ends_with("Makefile") || file.parent().is_some_and(is_system_dir));
    let kept: Vec<PathBuf> = list("keep").map(absolute).collect();
    let systems = matching("systems");

    let mut performed = Performed::default();
    for file in doomed
        .iter()
        .filter(|file| !kept.contains(file) && !file.is_dir())
    {
        match fs::remove_file(file) {
            Ok(()) => performed.changed = true,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(super::builtins::at(file)(error)),
        }
    }
    systems
        .iter()
        .filter_map(|makefile| makefile.parent())
        .for_each(remove_empty);
    Ok(performed)
}

fn is_system_dir(dir: &Path) -> bool {
    dir.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"OBJ-"))
}

fn remove_empty(dir: &Path) {
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            remove_empty(&entry.path());
        }
    }
    fs::remove_dir(dir).ok();
}
