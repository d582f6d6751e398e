//! Where each file of a build is installed, and the rule that installs it.

use std::path::Path;

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Makefile, Result};

use crate::epics::driver::files::{self, header_place};
use crate::epics::driver::goals::WORK;
use crate::epics::driver::steps::Lines;
use crate::epics::driver::{Variant, neighbours, settings};
use crate::epics::file_name;
use crate::epics::version::Exactness;

/// A file, where it is installed, and whether it can be run there.
type Placement = (Word, Word, bool);

pub fn placements(
    makefile: &mut Makefile,
    variant: Variant,
    library: Option<&Word>,
    dbd: Option<&Word>,
    headers: &[Word],
) -> Result<Vec<Placement>> {
    let dependencies = vec![cat![makefile.get("PRJ")?, ".dep"]];
    let only_e3 = |files| {
        if variant == Variant::E3 {
            files
        } else {
            Vec::new()
        }
    };
    let groups = [
        (library.into_iter().cloned().collect(), "INSTALL_LIB", true),
        (files::SHRLIBS.listed(makefile)?, "INSTALL_LIB", true),
        (files::BINS.listed(makefile)?, "INSTALL_BIN", true),
        (
            dependencies,
            if variant == Variant::E3 {
                "INSTALL_REV"
            } else {
                "INSTALL_LIB"
            },
            false,
        ),
        (dbd.into_iter().cloned().collect(), "INSTALL_DBD", false),
        (files::TEMPLATES.listed(makefile)?, "INSTALL_DB", false),
        (files::SCRIPTS.listed(makefile)?, "INSTALL_SCR", true),
        (
            only_e3(files::CONFIGS.listed(makefile)?),
            "INSTALL_CFG",
            false,
        ),
        (only_e3(files::DOCS.listed(makefile)?), "INSTALL_DOC", false),
        (headers.to_vec(), "INSTALL_INCLUDE", false),
    ];
    let (os_class, mut plan) = (makefile.get("OS_CLASS")?, Vec::<Placement>::new());
    for (files, variable, runs) in groups {
        for file in files {
            let inner = header_place(&file, &os_class).filter(|_| variable == "INSTALL_INCLUDE");
            let place = cat![
                settings::place(makefile, variable)?,
                "/",
                inner.unwrap_or(file_name(&file))
            ];
            if let Some((other, ..)) = plan.iter().find(|(_, taken, _)| *taken == place) {
                let (first, second, place) = (lossy(other), lossy(&file), lossy(&place));
                let message = format!("{first} and {second} would both be installed as {place}");
                let listed = other.strip_prefix(b"../").unwrap_or(other);
                return neighbours::error_in_list(makefile, "HEADERS", listed, message);
            }
            plan.push((file, place, runs));
        }
    }
    Ok(plan)
}

pub fn define_rule(
    makefile: &mut Makefile,
    variant: Variant,
    plan: &[Placement],
    library: Option<Word>,
    inputs: Vec<Word>,
) -> Result<()> {
    let mut lines = Lines::default();
    for (keyword, variable) in [
        ("module", "PRJ"),
        ("version", "LIBVERSION"),
        ("release", "EPICSVERSION"),
        ("arch", "T_A"),
        ("origin", "BID_ORIGIN"),
    ] {
        lines = lines.add(keyword, makefile.get(variable)?);
    }
    lines = lines.add("location", settings::place(makefile, "INSTALL_REV")?);
    let pool = settings::place(makefile, "EPICS_MODULES")?;
    lines = lines.add("pool", &pool);
    for (file, place, runs) in plan {
        lines = lines.add(
            if *runs { "program" } else { "data" },
            cat![file, " ", place],
        );
        if Some(file) == library.as_ref() {
            lines = lines.add("library", place);
            if makefile.is("OS_CLASS", "WIN32")? {
                let import = |name: &Word| {
                    paths::text(&Path::with_extension(paths::path(name), "lib")).to_vec()
                };
                lines = lines.add("data", cat![import(file), " ", import(place)]);
            }
        }
    }
    for (_, setting, mark) in Exactness::MARKS {
        if makefile.is_set(setting)? {
            lines = lines.add("mark", mark);
            break;
        }
    }
    let step = if variant == Variant::E3 {
        "install into prefix"
    } else {
        "install into pool"
    };
    lines.rule(makefile, WORK, step, None, inputs)
}
