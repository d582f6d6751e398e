//! From a source directory to its systems, and from the build tree back to the source.
//!
//! Each directory of the build tree has a generated Makefile: a few variables, and an `include` of
//! the forwarder. GNU make reads that file and calls bid. For bid, the `include` leads here.

use bid_core::graph::{SubMake, paths};
use bid_core::make::{Makefile, MessageKind, Origin, Result};
use bid_core::spelling;

use super::text::{Word, cat, literal, lossy, owned, sub_make};
use super::{FORWARDER, exists};
use crate::matrix::{self, Match, System};

/// Files of these kinds are found in the source directory.
const SOURCE_SUFFIXES: [&str; 8] = ["c", "cc", "cpp", "S", "y", "l", "ld", "dpe"];

const L4_APIS: [&str; 6] = ["l4v2", "l4v4", "l4x0", "l4x2", "l4secv2emu", "linux"];

/// The variables that a system's Makefile gets from the source directory's.
pub const SYSTEM_VARIABLES: [&str; 15] = [
    "OBJ_DIR",
    "SRC_BASE_ABS",
    "PKGDIR",
    "PKGDIR_ABS",
    "PKGDIR_OBJ",
    "MAKECONFLOCAL",
    "OSYSTEM",
    "SYSTEM",
    "ARCH",
    "CPU",
    "L4API",
    "BID_VPATH",
    "BID_RULES",
    "BID_ROLE",
    "BID_INSTALLED_LATER",
];

pub fn generated_makefile(makefile: &mut Makefile, variables: &[(&str, Word)]) -> Result<Word> {
    let (tree, build_dir, source_dir) = (
        makefile.get("L4DIR_ABS")?,
        makefile.get("OBJ_BASE")?,
        makefile.get("SRC_DIR")?,
    );
    let mut text = b"# Written by bid. Changes are lost.\n".to_vec();
    for (name, value) in [
        ("L4DIR", tree),
        ("OBJ_BASE", build_dir),
        ("SRC_DIR", source_dir),
    ]
    .iter()
    .chain(variables)
    {
        // The source Makefile may set these to paths that hold only in its own directory.
        let prefix = if ["L4DIR", "PKGDIR", "MODE"].contains(name) {
            "override "
        } else {
            ""
        };
        text.extend(cat![prefix, name, " = ", literal(value), "\n"]);
    }
    Ok(cat![text, "include $(OBJ_BASE)/", FORWARDER, "\n"])
}

/// What including the forwarder means to bid.
pub fn enter_build_tree(makefile: &mut Makefile) -> Result<()> {
    if makefile.is_defined("BID_ROLE") {
        let sources = makefile.get("BID_VPATH")?;
        SOURCE_SUFFIXES
            .iter()
            .for_each(|suffix| makefile.add_vpath(&cat!["%.", suffix], &sources));
        let (rules, role) = (
            makefile.get("BID_RULES")?,
            makefile.expand(b"$(L4DIR)/mk/$(BID_ROLE)")?,
        );
        makefile.include(&rules, false)?;
        return makefile.include(&role, false);
    }
    let goals = makefile.arguments().goals.clone();
    let arguments: Vec<Word> = goals
        .iter()
        .map(|goal| literal(paths::quoted(goal)))
        .collect();
    let recipe = sub_make(
        SubMake::default(),
        &[cat!["make -C $(SRC_DIR) ", arguments.join(&b' ')]],
    );
    makefile.rule(owned(["BID_source"]), Vec::new(), recipe)?;
    makefile.rule(goals.clone(), owned(["BID_source"]), None)?;
    makefile.phony([goals, owned(["BID_source"])].concat())
}

/// What this run has chosen its systems by, as opposed to what the Makefile offers.
pub fn selection(makefile: &mut Makefile) -> Result<Word> {
    let is_given = matches!(
        makefile.origin(b"SYSTEMS"),
        Some(Origin::CommandLine | Origin::Environment | Origin::EnvironmentOverride)
    );
    makefile.expand(match is_given {
        true => b"$(BUILD_SYSTEMS) / $(SYSTEMS)",
        false => b"$(BUILD_SYSTEMS)",
    })
}

fn strings(makefile: &mut Makefile, name: &str) -> Result<Vec<String>> {
    Ok(makefile
        .list(name)?
        .iter()
        .map(|word| lossy(word))
        .collect())
}

/// An architecture that nobody knows, and that is one slip away from one that is known.
fn check_spelling(
    makefile: &Makefile,
    name: &str,
    systems: &[String],
    others: &[String],
) -> Result<()> {
    let built_in = || {
        matrix::architectures()
            .iter()
            .map(|architecture| architecture.name.as_str())
    };
    for system in systems {
        let arch = System::parse(system).arch;
        let is_known = built_in().any(|known| known == arch)
            || others.iter().any(|other| System::parse(other).arch == arch);
        if let Some(near) = spelling::nearest(&arch, built_in()).filter(|_| !is_known) {
            let message =
                format!("unknown architecture \"{arch}\" in {name}; did you mean \"{near}\"?");
            return makefile.error_at(name, system.as_bytes(), message);
        }
    }
    Ok(())
}

/// A user may have an L4 API of their own, so a near miss is only a warning.
fn check_l4apis(makefile: &Makefile, systems: &[String], build_systems: &[String]) {
    let wanted: Vec<String> = build_systems
        .iter()
        .map(|system| System::parse(system).l4api)
        .collect();
    for system in systems {
        let l4api = System::parse(system).l4api;
        let is_known = l4api.is_empty() || L4_APIS.contains(&&*l4api) || wanted.contains(&l4api);
        if let Some(near) = spelling::nearest(&l4api, L4_APIS).filter(|_| !is_known) {
            let text = format!("unknown L4 API \"{l4api}\" in SYSTEMS; did you mean \"{near}\"?");
            let place = makefile.place_of("SYSTEMS", system.as_bytes());
            makefile
                .world()
                .message(MessageKind::Warning, place.as_ref(), text.as_bytes());
        }
    }
}

/// The rules of a source directory whose work is done for each system.
pub fn define(makefile: &mut Makefile) -> Result<()> {
    makefile.set_default("SYSTEMS", "x86-l4v2")?;
    let (systems, build_systems) = (
        strings(makefile, "SYSTEMS")?,
        strings(makefile, "BUILD_SYSTEMS")?,
    );
    check_spelling(makefile, "SYSTEMS", &systems, &build_systems)?;
    check_spelling(makefile, "BUILD_SYSTEMS", &build_systems, &systems)?;
    check_l4apis(makefile, &systems, &build_systems);
    let matches = matrix::select(
        &systems.iter().map(String::as_str).collect::<Vec<_>>(),
        &build_systems.iter().map(String::as_str).collect::<Vec<_>>(),
        makefile.is("ROLE", "idl.mk")?,
    );
    let names: Vec<String> = matches
        .iter()
        .map(|found| found.system.to_string())
        .collect();
    makefile.fix("TARGET_SYSTEMS", names.join(" "));
    makefile.goal(&["pre-obj"], Vec::new(), None)?;

    let object_dir = makefile.get("OBJ_DIR")?;
    let common = common_programs(makefile)?;
    for (found, name) in matches.iter().zip(names) {
        let installed_later = if Some(found) == matches.last() {
            Vec::new()
        } else {
            common.clone()
        };
        let dir = cat![object_dir, "/OBJ-", name];
        let how = SubMake {
            text: Some(system_makefile(makefile, found, installed_later)?),
            ..SubMake::default()
        };
        let enter = cat!["make -C ", literal(&dir), " -f $(BID_OBJ_Makefile)"];
        makefile.rule(
            vec![dir.clone()],
            owned(["pre-obj"]),
            sub_make(how.clone(), &[&enter]),
        )?;
        makefile.phony(vec![dir.clone()])?;
        makefile.goal(&["all"], vec![dir], None)?;
        let mut passed_on = vec!["install", "relink", "disasm"];
        if makefile.is("ROLE", "runux.mk")? {
            passed_on.extend(super::runux::GOALS);
        }
        makefile.goal(
            &passed_on,
            owned(["pre-obj"]),
            sub_make(how, &[cat![enter, " $@"]]),
        )?;
    }
    Ok(())
}

/// The programs that every system would install as the same file. Only the last one does.
fn common_programs(makefile: &mut Makefile) -> Result<Word> {
    let is_common = makefile.is("ROLE", "prog.mk")?
        && makefile.is("MODE", "host")?
        && makefile
            .raw(b"INSTALLDIR_BIN_LOCAL")
            .is_some_and(|dir| dir.ends_with(b"/bin/host"))
        && !makefile
            .variable_names()
            .iter()
            .any(|name| name.starts_with(b"MODE_"));
    if is_common {
        makefile.get("TARGET")
    } else {
        Ok(Vec::new())
    }
}

fn system_makefile(makefile: &mut Makefile, found: &Match, installed_later: Word) -> Result<Word> {
    let rules = if exists(makefile, "Make.rules")? {
        "Make.rules"
    } else {
        "Makefile"
    };
    let System { arch, cpu, l4api } = &found.system;
    let values = [
        makefile.get("OBJ_DIR")?,
        makefile.get("SRC_BASE_ABS")?,
        makefile.get("PKGDIR_ABS")?,
        makefile.get("PKGDIR_ABS")?,
        makefile.get("PKGDIR_OBJ")?,
        makefile.expand(b"$(SRC_DIR)/Makeconf.local")?,
        cat![found.osystem],
        found.system.to_string().into_bytes(),
        cat![arch],
        cat![cpu],
        cat![l4api],
        makefile.get("VPATH_SRC_BASE")?,
        cat![makefile.get("SRC_DIR")?, "/", rules],
        makefile.get("ROLE")?,
        installed_later,
    ];
    generated_makefile(
        makefile,
        &SYSTEM_VARIABLES.into_iter().zip(values).collect::<Vec<_>>(),
    )
}
