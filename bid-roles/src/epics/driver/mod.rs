//! The driver role, which runs where a makefile includes `driver.makefile`.
//!
//! A module's makefile is read in four [passes](Pass), as its conditionals and wildcards expect.
//! Settings follow the include, so each pass does its planning once all text is read.

mod base;
mod files;
mod generated;
mod goals;
mod install;
mod matrix;
mod module;
mod neighbours;
mod objects;
mod screens;
mod settings;
mod steps;
mod tag;

use std::sync::{Arc, OnceLock};

use bid_core::graph::text::{Word, lossy};
use bid_core::graph::{Call, Dialect, Layout, Performed, Reader};
use bid_core::make::{Error, Includer, Makefile, Result};

use super::file_name;
pub use module::Module;

const ROLE_FILE: &str = "driver.makefile";

/// Environment variables that change what a compiler or linker makes.
const TOOL_ENVIRONMENT: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
    "LD_RUN_PATH",
];

/// Whether an `include` shows a makefile to be an EPICS module's.
pub fn is_driver(name: &[u8]) -> bool {
    file_name(name) == ROLE_FILE.as_bytes()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Variant {
    Psi,
    E3,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    /// Finds the name, the version and the releases of base.
    Module,
    /// With `EPICSVERSION` set: finds the architectures.
    Release,
    /// With `T_A` set too: finds the files.
    Arch,
    /// In `O.<release>_<arch>`: compiles and installs.
    Objects,
}

impl Pass {
    const ALL: [Pass; 4] = [Pass::Module, Pass::Release, Pass::Arch, Pass::Objects];

    /// The argument of a sub-make that starts this pass.
    fn assignment(self) -> String {
        format!("BID_PASS={}", self as usize)
    }

    fn of(makefile: &mut Makefile) -> Result<Pass> {
        let number = lossy(&makefile.get("BID_PASS")?).parse().unwrap_or(0usize);
        Ok(Pass::ALL.get(number).copied().unwrap_or(Pass::Module))
    }
}

struct Driver;

impl Dialect for Driver {
    fn reader(&self) -> Arc<dyn Reader> {
        Arc::new(Reading::default())
    }

    fn perform(&self, name: &str, call: &Call) -> Result<Performed> {
        steps::perform(name, call)
    }
}

#[derive(Default)]
struct Reading {
    role: OnceLock<(Variant, Pass)>,
    own_makefiles: OnceLock<Vec<Word>>,
}

impl Includer for Reading {
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool> {
        if !is_driver(name) || makefile.place().is_none() {
            return Ok(false);
        }
        if self.claimed() {
            return Ok(true);
        }
        let tools = makefile.expand(format!("$(E3_REQUIRE_TOOLS)/{ROLE_FILE}").as_bytes())?;
        let variant = if name == tools {
            Variant::E3
        } else {
            Variant::Psi
        };
        let pass = Pass::of(makefile)?;
        self.role.get_or_init(|| (variant, pass));
        let before = makefile.included().len();
        settings::define(makefile, variant, pass, name)?;
        let read = makefile.included().iter().skip(before);
        self.own_makefiles
            .get_or_init(|| read.map(|file| file.name.clone()).collect());
        Ok(true)
    }

    fn provides(&self, name: &[u8]) -> bool {
        is_driver(name) && name.starts_with(b"/") && !name.contains(&b'*')
    }
}

impl Reader for Reading {
    fn claimed(&self) -> bool {
        self.role.get().is_some()
    }

    fn finish(&self, makefile: &mut Makefile) -> Result<Layout> {
        let mut layout = Layout {
            tool_environment: TOOL_ENVIRONMENT,
            own_makefiles: self.own_makefiles.get().cloned().unwrap_or_default(),
            ..Layout::default()
        };
        if let Some(&(variant, pass)) = self.role.get() {
            goals::define(makefile, &mut layout, variant, pass)?;
        }
        Ok(layout)
    }

    fn explain_missing(&self, makefile: &mut Makefile, name: &[u8]) -> Option<Error> {
        files::explain_missing(makefile, name)
    }
}
