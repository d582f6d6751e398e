//! The short names under which steps and files are shown.

use std::path::{Path, PathBuf};

use bid_core::Problem;
use bid_core::run::inspect::StepFacts;

use crate::Build;

/// The name of the include role's step, which is no file.
pub(super) const HEADER_STEP: &str = "headers.links";

/// The Makefiles that bid writes into the build directory are of no interest to a reader.
pub(super) fn is_forwarder(step: &StepFacts) -> bool {
    !step.own && step.output.ends_with("Makefile")
}

#[derive(Clone)]
pub struct Names {
    pub root: PathBuf,
    pub build_dir: PathBuf,
}

impl Names {
    pub fn of(build: &Build) -> Result<Names, Problem> {
        Ok(Names {
            root: build.tree().root().to_owned(),
            build_dir: build.build_dir()?,
        })
    }

    /// The path from the build directory or the root, if it lies in one of them.
    pub fn short<'a>(&self, path: &'a Path) -> &'a Path {
        let inner = path.strip_prefix(&self.build_dir);
        let inner = inner.or_else(|_| path.strip_prefix(&self.root)).ok();
        inner
            .filter(|inner| !inner.as_os_str().is_empty())
            .unwrap_or(path)
    }

    pub fn file(&self, path: &Path) -> String {
        self.short(path).display().to_string()
    }

    /// A makefile of the build directory keeps its whole path: it may have a namesake in the tree.
    pub fn makefile(&self, path: &Path) -> String {
        if path.starts_with(&self.build_dir) {
            path.display().to_string()
        } else {
            self.file(path)
        }
    }

    /// An installed header is a link. This names the file that the user edits.
    pub fn source(&self, path: &Path) -> String {
        let real = path.canonicalize().ok().or_else(|| path.read_link().ok());
        let real = real.filter(|real| real.starts_with(&self.root));
        self.file(real.as_deref().unwrap_or(path))
    }

    pub fn step(&self, output: &Path) -> String {
        match output.parent().filter(|_| output.ends_with(HEADER_STEP)) {
            Some(dir) => format!("headers of {}", self.file(dir)),
            None => self.file(output),
        }
    }
}
