//! The roles. When evaluation reaches `include $(L4DIR)/mk/lib.mk`, the lib role runs there and
//! then: it defines its variables and adds its rules to the same set as the user's.

mod binary;
mod builtins;
mod cleaning;
pub(crate) mod configure;
mod doc;
mod goals;
mod idl;
mod include;
mod install;
pub(crate) mod levels;
mod library;
mod makeconf;
mod prog;
pub(crate) mod runux;
mod subdir;
mod systems;
pub(crate) mod text;
mod tools;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bid_core::graph::{Call, Dialect, Layout, Performed, Reader, paths};
use bid_core::make::{Error, Includer, Makefile, Result};

use bid_core::spelling;
use bstr::ByteSlice;

use crate::config::Editor;
use text::Text;

/// The file that generated makefiles include, below the build directory.
pub(crate) const FORWARDER: &str = ".bid/forward.mk";

/// Environment variables that change what a compiler or linker makes.
const TOOL_ENVIRONMENT: &[&str] = &[
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "COMPILER_PATH",
    "GCC_EXEC_PREFIX",
    "LIBRARY_PATH",
    "LD_RUN_PATH",
    "SOURCE_DATE_EPOCH",
];

/// A file of `mk/` whose work is done here.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum RoleFile {
    Makeconf,
    Prog,
    Lib,
    Idl,
    Include,
    Subdir,
    Doc,
    Runux,
    Binary,
    Modes,
    Install,
    Config,
}

const ROLE_FILES: [(&str, RoleFile); 12] = [
    ("Makeconf", RoleFile::Makeconf),
    ("prog.mk", RoleFile::Prog),
    ("lib.mk", RoleFile::Lib),
    ("idl.mk", RoleFile::Idl),
    ("include.mk", RoleFile::Include),
    ("subdir.mk", RoleFile::Subdir),
    ("doc.mk", RoleFile::Doc),
    ("runux.mk", RoleFile::Runux),
    ("binary.inc", RoleFile::Binary),
    ("modes.inc", RoleFile::Modes),
    ("install.inc", RoleFile::Install),
    ("config.inc", RoleFile::Config),
];

impl RoleFile {
    /// The name of a file that lies in a directory `mk`.
    fn in_mk(name: &[u8]) -> Option<&str> {
        let path = paths::path(name);
        path.file_name()
            .filter(|_| path.parent().is_some_and(|dir| dir.ends_with("mk")))?
            .to_str()
    }

    fn named(name: &[u8]) -> Option<RoleFile> {
        let file = RoleFile::in_mk(name)?;
        ROLE_FILES
            .iter()
            .find(|(known, _)| file == *known)
            .map(|(_, role)| *role)
    }
}

/// Whether an `include` shows a makefile to be a BID directory's.
pub fn is_role(makefile: &Makefile, name: &[u8]) -> bool {
    name.ends_with(FORWARDER.as_bytes())
        || RoleFile::named(name).is_some()
            && (makefile.origin(b"L4DIR").is_some() || name.starts_with(b"/mk/"))
}

/// The same for a word of a makefile's text.
pub(crate) fn names_role(word: &[u8]) -> bool {
    word.ends_with(FORWARDER.as_bytes())
        || word.contains_str("L4DIR") && RoleFile::named(word).is_some()
}

/// Refuses a file of `mk/` that is not there, if its name is one slip away from a role's.
fn check_spelling(makefile: &Makefile, name: &[u8]) -> Result<()> {
    let Some(file) = RoleFile::in_mk(name).filter(|_| makefile.is_defined("L4DIR")) else {
        return Ok(());
    };
    match spelling::nearest(file, ROLE_FILES.iter().map(|(known, _)| *known)) {
        Some(near) if !exists(makefile, paths::path(name))? => Err(Error::new(
            makefile.place(),
            format!("there is no role file \"{file}\"; did you mean \"{near}\"?"),
        )),
        _ => Ok(()),
    }
}

/// BID's dialect of make, for one build directory.
pub(crate) struct Bid {
    pub build_dir: PathBuf,
    pub editor: Option<Arc<dyn Editor>>,
    pub interrupt: bid_core::Interrupt,
    pub tests: runux::Roster,
}

impl Dialect for Bid {
    fn reader(&self) -> Arc<dyn Reader> {
        Arc::new(Reading {
            build_dir: self.build_dir.clone(),
            notes: Mutex::default(),
        })
    }

    fn perform(&self, name: &str, call: &Call) -> Result<Performed> {
        builtins::perform(self, name, call)
    }

    fn takes(&self, request: &bid_core::graph::Request) -> bool {
        crate::tree::stays_in(&self.build_dir, request)
    }
}

/// One makefile being read.
pub(crate) struct Reading {
    build_dir: PathBuf,
    notes: Mutex<Notes>,
}

#[derive(Default)]
struct Notes {
    claimed: bool,
    /// The role files that have run. Each runs once.
    files: Vec<RoleFile>,
    own_makefiles: Vec<Vec<u8>>,
    /// The programs or libraries of this system.
    targets: Vec<Vec<u8>>,
    /// Files to install into the build directory, by the path that they get there.
    installs: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Reading {
    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn has(&self, file: RoleFile) -> bool {
        self.notes().files.contains(&file)
    }

    fn run(&self, makefile: &mut Makefile, file: RoleFile) -> Result<()> {
        if self.has(file) {
            return Ok(());
        }
        self.notes().files.push(file);
        match file {
            RoleFile::Makeconf => makeconf::include(self, makefile),
            RoleFile::Prog => prog::include(self, makefile),
            RoleFile::Lib => library::include(self, makefile),
            RoleFile::Idl => idl::include(self, makefile),
            RoleFile::Include => include::include(self, makefile),
            RoleFile::Subdir => subdir::include(self, makefile),
            RoleFile::Doc => doc::include(self, makefile),
            RoleFile::Runux => runux::include(self, makefile),
            RoleFile::Binary => binary::include(self, makefile),
            RoleFile::Modes => binary::modes::define(makefile),
            RoleFile::Install => install::include(self, makefile),
            RoleFile::Config => configure::include(self, makefile),
        }
    }

    /// Reads a makefile of settings, if it is there.
    fn read_optional(&self, makefile: &mut Makefile, name: &[u8]) -> Result<()> {
        self.notes().own_makefiles.push(name.to_vec());
        if exists(makefile, paths::path(name))? || makefile.has_recipe(name) {
            makefile.include(name, true)
        } else {
            Ok(())
        }
    }
}

impl Includer for Reading {
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool> {
        if !is_role(makefile, name) {
            return check_spelling(makefile, name).map(|()| false);
        }
        self.notes().claimed = true;
        match RoleFile::named(name) {
            Some(file) => {
                self.run(makefile, file)?;
                // The makefile's own dependency files, which the original reads at this point.
                for name in if file == RoleFile::Makeconf {
                    Vec::new()
                } else {
                    makefile.list("DEPS")?
                } {
                    makefile.include(&name, true)?;
                }
            }
            None => systems::enter_build_tree(makefile)?,
        }
        Ok(true)
    }
}

impl Reader for Reading {
    fn claimed(&self) -> bool {
        self.notes().claimed
    }

    fn finish(&self, makefile: &mut Makefile) -> Result<Layout> {
        let mut layout = Layout {
            serial: !makefile.has_system()?,
            tool_environment: TOOL_ENVIRONMENT,
            ..Layout::default()
        };
        if self.has(RoleFile::Makeconf) {
            layout.selection = Some(systems::selection(makefile)?);
            makeconf::finish(self, makefile, &mut layout)?;

            binary::finish(self, makefile)?;
            doc::finish(self, makefile)?;
            idl::finish(self, makefile)?;
            include::finish(self, makefile)?;
            install::finish(self, makefile)?;
            runux::finish(self, makefile, &mut layout)?;
            levels::finish(self, makefile, &mut layout)?;
            configure::finish(makefile, &mut layout)?;
            goals::finish(self, makefile)?;
        }
        layout.own_makefiles = std::mem::take(&mut self.notes().own_makefiles);
        Ok(layout)
    }

    fn explain_missing(&self, makefile: &mut Makefile, name: &[u8]) -> Option<Error> {
        binary::sources::explain_missing(makefile, name)
            .or_else(|| goals::explain_missing(makefile, name))
    }
}

/// The engine's word on whether a file is there, which the unit then depends on.
fn exists(makefile: &Makefile, path: impl AsRef<Path>) -> Result<bool> {
    makefile.world().exists(&makefile.dir().join(path))
}
