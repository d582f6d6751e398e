//! The idl role: C or C++ stubs from interface definitions, by dice (specification 8.4).

use bid_core::graph::{Action, Class, Tool};
use bid_core::make::{Makefile, Result};

use super::binary::{self, sources};
use super::text::{Text, Word, cat, lossy, owned};
use super::{Reading, RoleFile, install, makeconf, tools};
use crate::matrix;

/// What dice makes of one file: the list's name, and what follows the stem.
const PRODUCTS: [(&str, &str); 5] = [
    ("IDL_SKELETON_C", "-server.$(IDL_C)"),
    ("IDL_SKELETON_H", "-server.$(IDL_H)"),
    ("IDL_STUB_C", "-client.$(IDL_C)"),
    ("IDL_STUB_H", "-client.$(IDL_H)"),
    ("IDL_OPCODE_H", "-sys.$(IDL_H)"),
];

/// The headers that are installed: their ending, and the masks that choose them.
const EXPORTS: [(&str, &str); 3] = [
    ("-sys", "$(IDL_EXPORT_SKELETON) $(IDL_EXPORT_STUB)"),
    ("-server", "$(IDL_EXPORT_SKELETON)"),
    ("-client", "$(IDL_EXPORT_STUB)"),
];

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set("ROLE", "idl.mk")?;
    makefile.fix("DICE_REQ", "--require=\"3.2.0\"");
    install::define_parameters(
        makefile,
        "IDL",
        "include/$(ARCH)/$(L4API)/$(INSTALL_INC_PREFIX)",
        install::COPY,
        install::LINK,
    )?;
    for (name, text) in [
        ("INSTALL_INC_PREFIX", "l4/$(PKGNAME)"),
        ("MODE", "l4env"),
        ("IDL_EXPORT_STUB", "%"),
        ("IDL_EXPORT_IDL", "%"),
    ] {
        makefile.set_default(name, text)?;
    }
    reading.run(makefile, RoleFile::Makeconf)?;
    binary::modes::choose(makefile)?;
    reading.run(makefile, RoleFile::Binary)?;
    if makefile.has_system()? {
        define_generation(makefile)?;
        return reading.run(makefile, RoleFile::Install);
    }
    // Other packages import the definitions themselves.
    makefile.set("INSTALL_TARGET", "$(filter $(IDL_EXPORT_IDL),$(IDL))")?;
    reading.run(makefile, RoleFile::Install)?;
    let (systems, installed) = (
        makefile.expand_list("$(TARGET_SYSTEMS:%=$(OBJ_DIR)/OBJ-%)")?,
        makefile.list("BID_INSTALLED")?,
    );
    makefile.rule(systems, installed, None)
}

fn define_generation(makefile: &mut Makefile) -> Result<()> {
    let flags = lossy(&makefile.get("IDL_FLAGS")?);
    let mapping = if flags.contains("BmCPP") || flags.contains("Bmcpp") {
        ["cc", "hh", "$(CXX)"]
    } else {
        ["c", "h", "$(CC)"]
    };
    ["IDL_C", "IDL_H", "IDL_CPP"]
        .iter()
        .zip(mapping)
        .try_for_each(|(name, text)| makefile.set(name, text))?;
    PRODUCTS
        .iter()
        .try_for_each(|(name, ending)| makefile.set(name, cat!["$(IDL:.idl=", ending, ")"]))?;
    makefile.set(
        "IDL_FILES",
        PRODUCTS.map(|(name, _)| format!("$({name})")).join(" "),
    )?;
    let exported = EXPORTS.map(|(side, masks)| {
        format!("$(patsubst %.idl,%{side}.$(IDL_H),$(filter {masks},$(IDL)))")
    });
    makefile.set("INSTALL_TARGET", exported.join(" "))?;

    let (arch, l4api) = (
        lossy(&makefile.get("ARCH")?),
        lossy(&makefile.get("L4API")?),
    );
    let platform = matrix::architectures()
        .iter()
        .find(|known| known.name == arch)
        .map_or("", |known| &known.dice_flags);
    makefile.append(
        "IDL_FLAGS",
        "$(addprefix -P,$(CPPFLAGS) $(PRIVATE_INCDIR_$(<F):%=-I%)) $(IDL_FLAGS_$(<F))",
    )?;
    makefile.append("IDL_FLAGS", cat![matrix::dice_flags(&l4api), " ", platform])?;
    makefile.append(
        "IDL_FLAGS",
        "$(if $(filter corba,$(or $(IDL_TYPE_$(<F)),$(IDL_TYPE))),--x=corba)",
    )?;
    for file in makefile.expand_list("$(notdir $(IDL))")? {
        sources::check_idl_type(makefile, &cat!["IDL_TYPE_", file])?;
    }

    let source_dir = makefile.get("SRC_DIR")?;
    makefile.add_vpath(b"%.idl", &source_dir);
    let patterns: Vec<Word> =
        makefile.expand_list(PRODUCTS.map(|(_, ending)| format!("%{ending}")).join(" "))?;
    let tool = Tool {
        label: makefile.label("Generating")?,
        class: Class::Importer,
        depfile_suffix: Some(".d"),
    };
    let recipe = Action::Tool(tool)
        .recipe(&["$(VERBOSE)CC=\"$(IDL_CPP)\" $(DICE) $(DICE_REQ) $(IDL_FLAGS) -MD $<"]);
    makefile.rule(patterns, owned(["%.idl"]), Some(recipe))?;
    let files = makefile.list("IDL_FILES")?;
    makefile.goal(&["all"], files, None)
}

pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let needs_dice =
        reading.has(RoleFile::Idl) && makefile.has_system()? && makefile.is_set("IDL")?;
    if needs_dice
        && !makefile.has_goal(&makeconf::CLEANING_GOALS)
        && makefile.is("DICE", tools::NO_DICE)?
    {
        let places =
            lossy(&makefile.expand(b"$(abspath $(DICE_OBJDIR)/src), $(DROPS_STDDIR)/tool/bin")?);
        return makefile.error_at(
            "IDL",
            b"",
            format!("IDL files need dice, which is not in {places} or on PATH; DICE names another"),
        );
    }
    Ok(())
}
