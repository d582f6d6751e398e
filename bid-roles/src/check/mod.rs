//! What `bid check` reports: each failure of a build, and who maintains its directory
//! (specification 1.1).

mod letters;
mod maintainers;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bid_core::{Event, Problem, Report};
use serde::Serialize;

use crate::Tree;
use crate::roles::text::lossy;
pub use letters::Mail;
pub use maintainers::Address;
use maintainers::Maintainers;

/// A step that failed, or a Makefile that could not be read. Bytes that are not UTF-8 are replaced.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Failure {
    /// The source directory, from the root of the tree if it lies within.
    directory: String,
    /// What the step was to make. None for bad input.
    target: Option<String>,
    cause: String,
    command: Option<String>,
    output: String,
    /// The nearest first.
    maintainers: Vec<Address>,
}

#[derive(Serialize)]
pub struct Findings {
    tree: String,
    failures: Vec<Failure>,
    /// About the `MAINTAINER` files that were needed.
    warnings: Vec<String>,
}

/// Gathers a build's failures from its events.
pub struct Collector {
    root: PathBuf,
    build_dir: PathBuf,
    failures: Vec<Failure>,
    files: BTreeMap<PathBuf, Maintainers>,
}

/// `path` from `base`, if it lies within.
fn shorten(path: &Path, base: &Path) -> String {
    let short = path.strip_prefix(base).unwrap_or(path).to_string_lossy();
    if short.is_empty() {
        ".".to_owned()
    } else {
        short.into_owned()
    }
}

impl Collector {
    pub fn new(root: &Path, build_dir: &Path) -> Collector {
        Collector {
            root: root.to_owned(),
            build_dir: build_dir.to_owned(),
            failures: Vec::new(),
            files: BTreeMap::new(),
        }
    }

    pub fn event(&mut self, event: &Event) {
        let failure = match event {
            Event::Error(problem) => self.bad_input(problem),
            Event::Finished(
                report @ Report {
                    failure: Some(cause),
                    ..
                },
            ) => self.failed_step(report, cause),
            _ => return,
        };
        self.failures.push(failure);
    }

    fn bad_input(&mut self, problem: &Problem) -> Failure {
        let dir = problem.directory().or_else(|| problem.place()?.0.parent());
        self.failure(dir.unwrap_or(&self.root).to_owned(), problem.to_string())
    }

    fn failed_step(&mut self, report: &Report, cause: &str) -> Failure {
        let (step, last) = (&report.step, report.commands.last());
        // A sub-make with no role is one step, and is named by the directory that it enters.
        let is_sub_make =
            !step.output.starts_with(&self.build_dir) && step.output.join("Makefile").is_file();
        let dir = if is_sub_make {
            &step.output
        } else {
            &step.directory
        };
        let base = if step.output.starts_with(&self.build_dir) {
            &self.build_dir
        } else {
            &self.root
        };
        let target = Some(shorten(&step.output, base));
        let output = report
            .commands
            .iter()
            .map(|command| lossy(&command.stdout) + &lossy(&command.stderr));
        Failure {
            target,
            command: last
                .map(|last| lossy(&last.command))
                .filter(|command| !command.is_empty()),
            output: output.collect(),
            ..self.failure(dir.clone(), cause.to_owned())
        }
    }

    fn failure(&mut self, dir: PathBuf, cause: String) -> Failure {
        let dir = self.source_of(dir);
        let mut maintainers = Vec::new();
        let is_inside = dir.starts_with(&self.root);
        for place in dir
            .ancestors()
            .take_while(|place| !is_inside || place.starts_with(&self.root))
        {
            let file = self
                .files
                .entry(place.to_owned())
                .or_insert_with(|| Maintainers::of(place));
            for address in &file.addresses {
                if !maintainers.contains(address) {
                    maintainers.push(address.clone());
                }
            }
        }
        Failure {
            directory: shorten(&dir, &self.root),
            target: None,
            cause,
            command: None,
            output: String::new(),
            maintainers,
        }
    }

    /// The source directory behind one of the build directory.
    fn source_of(&self, dir: PathBuf) -> PathBuf {
        let Ok(inner) = dir.strip_prefix(&self.build_dir) else {
            return dir;
        };
        let mut within = dir
            .ancestors()
            .take_while(|place| place.starts_with(&self.build_dir));
        within
            .find_map(Tree::source_behind)
            .unwrap_or_else(|| self.root.join(inner))
    }

    /// The failures come in the order of their directories, however the build ran.
    pub fn finish(mut self) -> Findings {
        self.failures.sort_unstable();
        self.failures.dedup();
        Findings {
            tree: self.root.to_string_lossy().into_owned(),
            failures: self.failures,
            warnings: self
                .files
                .into_values()
                .flat_map(|file| file.warnings)
                .collect(),
        }
    }
}
