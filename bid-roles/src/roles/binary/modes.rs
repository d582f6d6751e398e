//! The mode: which C library, start-up code and linker script a target gets.

use bid_core::graph::SubMake;
use bid_core::make::{Makefile, Result};
use bid_core::spelling;

use crate::matrix::{self, Libc};
use crate::roles::text::{Text, Word, cat, literal, lossy, sub_make};
use crate::roles::{makeconf, systems};

/// What a mode defines, each as `<NAME>_<arch>_<mode>` or `<NAME>_all_<mode>`.
const PARAMETERS: [&str; 8] = [
    "BID_SUPPORTED",
    "LIBCINCDIR",
    "LIBCLIBDIR",
    "LIBCLIBS",
    "L4LIBS",
    "CRT0",
    "CRTN",
    "LDSCRIPT",
];

/// `mk/modes.inc`.
pub fn define(makefile: &mut Makefile) -> Result<()> {
    let libc = if makefile.is("USE_DIETLIBC", "y")? {
        Libc::Dietlibc
    } else {
        Libc::Uclibc
    };
    matrix::mode_defaults(libc)
        .iter()
        .try_for_each(|(name, text)| makefile.set_default(name, text))?;
    let arch = lossy(&makefile.get("ARCH")?);
    // A makefile that says that a mode is supported has defined that mode itself.
    let variables = matrix::mode_variables(libc, &arch);
    let supported = variables
        .iter()
        .filter(|(name, _)| makefile.is_defined(name));
    let own: Vec<&str> = supported
        .filter_map(|(name, _)| name.strip_prefix("BID_SUPPORTED"))
        .collect();
    let mut ours = variables
        .iter()
        .filter(|(name, _)| !own.iter().any(|ending| name.ends_with(ending)));
    ours.try_for_each(|(name, text)| makefile.set(name, text))
}

/// Takes the mode of this system, once the files of settings have had their say.
pub fn choose(makefile: &mut Makefile) -> Result<()> {
    makefile.set_default("MODE", "l4env")?;
    if makefile.has_system()? {
        let mode = makefile.expand(b"$(MODE_$(OSYSTEM))")?;
        if !mode.trim_ascii().is_empty() {
            makefile.fix("MODE", mode.trim_ascii());
        }
    }
    makeconf::note_host_link(makefile)
}

pub fn select(makefile: &mut Makefile) -> Result<()> {
    makefile.set(
        "BID_mode_var",
        "$(or $($(1)_$(ARCH)_$(MODE)),$($(1)_all_$(MODE)))",
    )?;
    for name in PARAMETERS {
        makefile.set_default(name, cat!["$(call BID_mode_var,", name, ")"])?;
    }
    makefile.set_default(
        "CRTP",
        "$(if $(filter $(CRT0_DEFAULT),$(CRT0)),$(CRTP_DEFAULT),$(CRT0))",
    )?;
    if makefile.is("BID_SUPPORTED", "y")? || makefile.has_goal(&makeconf::CLEANING_GOALS) {
        return Ok(());
    }
    let (mode, arch) = (lossy(&makefile.get("MODE")?), lossy(&makefile.get("ARCH")?));
    let names: Vec<String> = makefile
        .variable_names()
        .iter()
        .map(|name| lossy(name))
        .collect();
    let defined = names
        .iter()
        .filter_map(|name| Some(name.strip_prefix("BID_SUPPORTED_")?.split_once('_')?.1));
    let known: Vec<&str> = defined.chain(matrix::mode_names()).collect();
    let message = match matrix::replacement(&mode) {
        Some(instead) => format!("the mode \"{mode}\" is deprecated; use \"{instead}\""),
        None if known.contains(&&*mode) => {
            format!(
                "the mode \"{mode}\" is not supported for {arch}; BID_SUPPORTED_{arch}_{mode} is not y"
            )
        }
        None => format!("unknown mode \"{mode}\"{}", spelling::hint(&mode, known)),
    };
    let source = names
        .iter()
        .filter(|name| name.starts_with("MODE_"))
        .find(|name| {
            makefile
                .raw(name.as_bytes())
                .is_some_and(|value| value.trim_ascii() == mode.as_bytes())
        });
    makefile.error_at(
        source.map_or("MODE", String::as_str),
        mode.as_bytes(),
        message,
    )
}

/// A mode decides too much for two to share one evaluation. So a target with a mode of its own is
/// built in a directory of its own, beside this one. Gives the targets that stay.
pub fn set_aside_other_modes(makefile: &mut Makefile, targets: Vec<Word>) -> Result<Vec<Word>> {
    let (only, mode) = (makefile.get("BID_ONLY_TARGET")?, makefile.get("MODE")?);
    if !only.is_empty() {
        return Ok(vec![only]);
    }
    let mut staying = Vec::new();
    for target in targets {
        let name = literal(&target);
        let own = makefile.expand_list(cat!["$(MODE_", name, "_$(OSYSTEM)) $(MODE_", name, ")"])?;
        let Some(own) = own.into_iter().next().filter(|own| *own != mode) else {
            staying.push(target);
            continue;
        };
        makefile.append("BID_OTHER_MODES", &name)?;
        let mut variables = vec![("MODE", own), ("BID_ONLY_TARGET", target)];
        for name in systems::SYSTEM_VARIABLES {
            variables.push((name, makefile.get(name)?));
        }
        let how = SubMake {
            text: Some(systems::generated_makefile(makefile, &variables)?),
            ..SubMake::default()
        };
        let enter = cat![
            "make -C $(OBJ_DIR)/OBJ-$(SYSTEM).$(notdir ",
            name,
            ") -f $(BID_OBJ_Makefile) $(or $(filter relink,$(MAKECMDGOALS)),$@)"
        ];
        makefile.goal(&["all", "install"], Vec::new(), sub_make(how, &[enter]))?;
    }
    Ok(staying)
}
