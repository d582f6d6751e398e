//! What a build tells its caller.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::graph::{path_bytes, paths};
use crate::make;

/// Something that happened in a build.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// A remark of bid's own.
    Note(String),
    /// Text that a makefile printed with `$(info)`.
    Output(Vec<u8>),
    /// What a `$(shell)` command wrote to its standard error.
    ErrorOutput(Vec<u8>),
    /// Something is amiss, and the build goes on.
    Warning(Problem),
    /// Bad input, which fails the build.
    Error(Problem),
    /// A step was given a job slot. It may yet find that it has nothing to do.
    Started(Step),
    /// A step has ended or, in a dry run, would have run.
    Finished(Report),
    /// How many of the steps known so far are dealt with. More become known as the build goes on.
    #[non_exhaustive]
    Progress { done: usize, known: usize },
}

/// One recipe, for one target.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Where its commands run.
    #[serde(with = "path_bytes")]
    pub directory: PathBuf,
    /// The file that it makes. A phony target is named as if it were a file in the directory.
    #[serde(with = "path_bytes")]
    pub output: PathBuf,
}

/// All that one step did.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    pub step: Step,
    /// What a role's step does, as in "Compiling". None for a user's recipe, or if messages are off.
    pub action: Option<String>,
    /// Its commands, up to the one that failed. Empty if bid did the work itself, or there was none.
    pub commands: Vec<Transcript>,
    /// Why it failed, if it did.
    pub failure: Option<String>,
    pub duration: Duration,
}

/// One command and its output.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transcript {
    pub command: Vec<u8>,
    /// Whether make would have shown the command.
    pub echo: bool,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// An error or warning about the input, with its place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    place: Option<(Vec<u8>, u32)>,
    directory: Option<Vec<u8>>,
    message: String,
}

impl Problem {
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Problem {
        Problem {
            place: None,
            directory: None,
            message: message.into(),
        }
    }

    /// An error with no place of its own is at least told by its directory.
    pub(crate) fn from_make(dir: &Path, error: make::Error) -> Problem {
        let problem = match error.place {
            Some(place) => {
                let file = paths::text(&paths::absolute(dir, &place.file)).to_vec();
                Problem {
                    place: Some((file, place.line)),
                    ..Problem::new(error.message)
                }
            }
            None if error.message.contains(&*dir.to_string_lossy()) => Problem::new(error.message),
            None => Problem::new(format!("in {}: {}", dir.display(), error.message)),
        };
        Problem {
            directory: Some(paths::text(dir).to_vec()),
            ..problem
        }
    }

    /// The file and line at fault.
    pub fn place(&self) -> Option<(&Path, u32)> {
        self.place
            .as_ref()
            .map(|(file, line)| (paths::path(file), *line))
    }

    /// The directory whose makefile was being read, which need not hold the file at fault.
    pub fn directory(&self) -> Option<&Path> {
        self.directory.as_deref().map(paths::path)
    }

    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.place() {
            Some((file, line)) => write!(formatter, "{}:{line}: {}", file.display(), self.message),
            None => formatter.write_str(&self.message),
        }
    }
}

impl std::error::Error for Problem {}

/// How a build ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Outcome {
    Done,
    StepFailed,
    BadInput,
    Interrupted,
}
