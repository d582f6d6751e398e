//! Installing a directory's files: into the build directory for `all`, into `DROPS_STDDIR` for `install`.

use bid_core::graph::Class;
use bid_core::make::{Makefile, Result};

use super::text::{Text, Word, builtin, cat, literal, owned, unique};
use super::{Reading, RoleFile};

pub const COPY: &str = "$(INSTALL) -m 644 $(1) $(2)";
pub const LINK: &str = "$(LN) -sf $(call absfilename,$(1)) $(2)";

/// `INSTALLDIR_<kind>`, `INSTALLFILE_<kind>` and their `_LOCAL` forms, and the role's use of them.
pub fn define_parameters(
    makefile: &mut Makefile,
    kind: &str,
    place: &str,
    global: &str,
    local: &str,
) -> Result<()> {
    let defaults = [
        ("INSTALLDIR", "", cat!["$(DROPS_STDDIR)/", place]),
        ("INSTALLDIR", "_LOCAL", cat!["$(OBJ_BASE)/", place]),
        ("INSTALLFILE", "", cat![global]),
        ("INSTALLFILE", "_LOCAL", cat![local]),
    ];
    for (name, scope, text) in defaults {
        makefile.set_default(cat![name, "_", kind, scope], text)?;
        makefile.set(cat![name, scope], cat!["$(", name, "_", kind, scope, ")"])?;
    }
    Ok(())
}

fn files(reading: &Reading, makefile: &mut Makefile) -> Result<Vec<Word>> {
    let for_system = makefile.expand_list("$(INSTALL_TARGET_$(OSYSTEM))")?;
    if for_system.is_empty() && !makefile.is_set("NOTARGETSTOINSTALL")? {
        makefile.set_default("INSTALL_TARGET", "$(TARGET)")?;
    }
    makefile.append("INSTALL_TARGET", "$(INSTALL_TARGET_$(OSYSTEM))")?;
    let mut files = makefile.list("INSTALL_TARGET")?;
    let targets = reading.notes().targets.clone();
    // A target with a mode of its own is installed by the unit that builds it.
    let (only, others) = (
        makefile.get("BID_ONLY_TARGET")?,
        makefile.list("BID_OTHER_MODES")?,
    );
    files.retain(|file| {
        if only.is_empty() {
            !others.contains(file)
        } else {
            targets.contains(file)
        }
    });
    let later = makefile.list("BID_INSTALLED_LATER")?;
    files.retain(|file| !later.contains(file));
    for target in targets.into_iter().filter(|target| !later.contains(target)) {
        let name = cat!["INSTALL_TARGET_", target];
        if makefile.is_defined(&name) {
            files.retain(|file| *file != target);
            files.extend(makefile.list(name)?);
        }
    }
    Ok(unique(files))
}

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let files = files(reading, makefile)?;
    let (local, global) = (
        makefile.get("INSTALLDIR_LOCAL")?,
        makefile.get("INSTALLDIR")?,
    );
    let below =
        |dir: &[u8]| -> Vec<Word> { files.iter().map(|file| cat![dir, "/", file]).collect() };
    makefile.goal(&["all"], below(&local), None)?;
    makefile.goal(&["install"], below(&global), None)?;
    if global != local {
        let recipe = makefile.tool_recipe(
            "Installing",
            Class::Plain,
            &["$(INSTALL) -d $(dir $@)", "$(call INSTALLFILE,$<,$@)"],
        )?;
        for (installed, file) in below(&global).into_iter().zip(&files) {
            makefile.rule(vec![installed], vec![file.clone()], recipe.clone())?;
        }
        makefile.phony(below(&global))?;
    }
    makefile.fix("BID_INSTALLED", below(&local).join(&b' '));
    reading.notes().installs = below(&local).into_iter().zip(files.clone()).collect();
    Ok(())
}

/// The command may be changed after the role's `include`, so only now is it known to be a plain link.
pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let installs = std::mem::take(&mut reading.notes().installs);
    let Some((_, sample)) = installs.first() else {
        return Ok(());
    };
    let class = if reading.has(RoleFile::Idl) {
        Class::Generator
    } else {
        Class::Plain
    };
    let command =
        makefile.expand_list(cat!["$(call INSTALLFILE_LOCAL,/", literal(sample), ",/to)"])?;
    let recipe = if matches!(&command[..], [ln, flags, _, to] if ln == b"ln" && flags == b"-sf" && to == b"/to")
    {
        Some(builtin("link", makefile.label("Installing")?, class).recipe(&["to $(abspath $<)"]))
    } else {
        makefile.tool_recipe("Installing", class, &["$(call INSTALLFILE_LOCAL,$<,$@)"])?
    };
    let again = owned(makefile.has_goal(&["relink"]).then_some("FORCE"));
    for (installed, file) in installs {
        let is_needed = !command.is_empty() && !makefile.has_recipe(&installed);
        makefile.rule(
            vec![installed],
            [vec![file], again.clone()].concat(),
            recipe.clone().filter(|_| is_needed),
        )?;
    }
    Ok(())
}
