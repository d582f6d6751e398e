//! All that a build needs to know of a configuration. It is kept on disk, so that a build with an
//! unchanged savefile and repository runs no Tcl.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use serde::{Deserialize, Serialize};

use crate::ecos::error::{Place, place};

pub const COMPILE_PRIORITY: u32 = 100;
pub const LIBRARY_PRIORITY: u32 = 200;

/// A path that can be saved whatever its bytes are.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct File(OsString);

impl File {
    pub fn new(path: impl Into<PathBuf>) -> File {
        File(path.into().into())
    }

    pub fn text(&self) -> Vec<u8> {
        paths::text(self).to_vec()
    }
}

impl std::ops::Deref for File {
    type Target = Path;

    fn deref(&self) -> &Path {
        Path::new(&self.0)
    }
}

impl AsRef<Path> for File {
    fn as_ref(&self) -> &Path {
        self
    }
}

/// The property that something comes from.
#[derive(Clone, Serialize, Deserialize)]
pub struct Origin(File, u32);

impl Origin {
    pub fn new(place: &Place) -> Origin {
        Origin(File::new(&*place.file), place.line)
    }

    pub fn place(&self) -> Place {
        place(&self.0, self.1)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub dir: File,
    pub prefix: File,
    /// With its last hyphen, as in `arm-eabi-`.
    pub command_prefix: String,
    /// Its programs are Linux processes.
    pub is_synthetic: bool,
    pub headers: Vec<(File, String)>,
    /// `ecos.mak`, which gives applications the flags.
    pub fragment: (File, String),
    pub packages: Vec<Package>,
    pub libraries: Vec<Library>,
    /// In the order in which they run.
    pub steps: Vec<CustomStep>,
}

/// Relative paths are below `source_dir` and `dir`.
#[derive(Serialize, Deserialize)]
pub struct Package {
    pub root: File,
    /// Below the root, the build tree and `install/tests`. It ends with the version.
    pub directory: String,
    pub source_dir: File,
    pub dir: File,
    pub object_prefix: String,
    pub cflags: String,
    pub ldflags: String,
    pub exports: Vec<Export>,
    pub compiles: Vec<Compile>,
    pub tests: Vec<Test>,
}

#[derive(Serialize, Deserialize)]
pub struct Export {
    pub source: File,
    pub installed: File,
    pub origin: Origin,
}

#[derive(Serialize, Deserialize)]
pub struct Compile {
    pub source: File,
    pub object: File,
    /// A custom step makes the source, in the build tree.
    pub is_generated: bool,
    pub origin: Origin,
}

#[derive(Serialize, Deserialize)]
pub struct Test {
    /// As in `kernel/current/tests/mutex1`.
    pub name: String,
    pub compile: Compile,
    pub program: File,
    pub log: File,
}

#[derive(Serialize, Deserialize)]
pub struct Library {
    pub file: File,
    pub members: Vec<File>,
}

#[derive(Serialize, Deserialize)]
pub struct CustomStep {
    /// An index into the plan's packages.
    pub package: usize,
    /// As the commands see it in `$@`.
    pub target: File,
    pub output: File,
    pub prerequisites: Vec<Prerequisite>,
    pub commands: Vec<String>,
    pub priority: u32,
    /// For `make_object`, what goes into the library.
    pub member: Option<File>,
    pub origin: Origin,
}

#[derive(Serialize, Deserialize)]
pub struct Prerequisite {
    pub name: File,
    /// If no step is known to make it, it is a pattern for files that exist.
    pub is_planned: bool,
}

impl CustomStep {
    /// Whether it runs alongside the compiles, and not in a phase of its own.
    pub fn is_compile(&self) -> bool {
        self.member.is_some() && self.priority == COMPILE_PRIORITY
    }
}

impl Plan {
    /// Every file that the steps are known to make, tests aside.
    pub fn products(&self) -> Vec<File> {
        let mut files: Vec<File> = self
            .libraries
            .iter()
            .map(|library| library.file.clone())
            .collect();
        for package in &self.packages {
            files.extend(
                package
                    .exports
                    .iter()
                    .map(|export| export.installed.clone()),
            );
            files.extend(
                package
                    .compiles
                    .iter()
                    .map(|compile| File::new(package.dir.join(&compile.object))),
            );
        }
        files.extend(
            self.steps
                .iter()
                .flat_map(|step| [&step.output].into_iter().chain(&step.member))
                .cloned(),
        );
        files
    }

    pub fn tests(&self) -> impl Iterator<Item = (&Package, &Test)> {
        self.packages
            .iter()
            .flat_map(|package| package.tests.iter().map(move |test| (package, test)))
    }
}
