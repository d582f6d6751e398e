//! The tests of one build, and what became of each.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use bid_core::{Event, Outcome, Problem};
use serde::{Deserialize, Serialize};

use super::junit;
use crate::config::write_if_changed;
use crate::roles::builtins::at;
use crate::roles::text::lossy;

/// Where the runner leaves its verdict, in the test's `OBJ-` directory.
pub const RESULT: &str = ".bid-verdict";

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Passed,
    /// It ran, and its output is wrong.
    Failed,
    /// There was no output to judge.
    Error,
    Skipped,
}

#[derive(Serialize, Deserialize)]
pub struct Verdict {
    pub status: Status,
    /// One line.
    pub cause: String,
    pub text: String,
    pub seconds: f64,
}

impl Verdict {
    pub fn new(status: Status, cause: String, text: String) -> Verdict {
        Verdict {
            status,
            cause,
            text,
            seconds: 0.0,
        }
    }

    pub fn passed() -> Verdict {
        Verdict::new(Status::Passed, String::new(), String::new())
    }

    fn plain(status: Status, cause: &str) -> Verdict {
        Verdict::new(status, cause.to_owned(), String::new())
    }

    pub fn save(&self) -> io::Result<()> {
        let text = serde_json::to_string(self).map_err(io::Error::other)?;
        fs::write(RESULT, text).map_err(at(Path::new(RESULT)))
    }

    fn load(dir: &Path) -> Verdict {
        let text = fs::read_to_string(dir.join(RESULT)).unwrap_or_default();
        serde_json::from_str(&text).unwrap_or_else(|_| {
            Verdict::plain(Status::Error, "not run: what it needs was not built")
        })
    }
}

/// Each test's name, and its directory unless it is skipped.
#[derive(Default)]
pub struct Roster(Mutex<BTreeMap<String, Option<PathBuf>>>);

impl Roster {
    fn tests(&self) -> MutexGuard<'_, BTreeMap<String, Option<PathBuf>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Also removes the verdict of an earlier run.
    pub(super) fn enrol(&self, name: &[u8], dir: &Path) -> io::Result<()> {
        self.tests().insert(lossy(name), Some(dir.to_owned()));
        match fs::remove_file(dir.join(RESULT)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(at(dir)(error)),
            _ => Ok(()),
        }
    }

    pub(super) fn skip(&self, name: &[u8]) {
        self.tests().insert(lossy(name), None);
    }

    pub fn is_empty(&self) -> bool {
        self.tests().is_empty()
    }

    /// Tells the summary and writes the JUnit file. `errors` are the build's own.
    pub fn conclude(
        &self,
        outcome: Outcome,
        errors: &[String],
        junit_file: Option<&Path>,
        events: &mut dyn FnMut(&Event),
    ) -> Outcome {
        let skipped = || Verdict::plain(Status::Skipped, "TEST_SERVER is empty");
        let mut verdicts: Vec<(String, Verdict)> = std::mem::take(&mut *self.tests())
            .into_iter()
            .map(|(name, dir)| (name, dir.as_deref().map_or_else(skipped, Verdict::load)))
            .collect();
        let has_failure = count(&verdicts, &[Status::Failed, Status::Error]) > 0;
        // A test whose Makefile cannot be read is on no list, and the report must not look clean.
        if outcome != Outcome::Done && (!has_failure || !errors.is_empty()) {
            let cause = match outcome {
                Outcome::Interrupted => "interrupted",
                _ => "the build failed, so tests may be missing from this list",
            };
            let verdict = Verdict::new(Status::Error, cause.to_owned(), errors.join("\n"));
            verdicts.push(("build".to_owned(), verdict));
        }
        if outcome != Outcome::Interrupted {
            events(&Event::Output(table(&verdicts).into_bytes()));
        }
        let written = junit_file.map(|file| {
            write_if_changed(file, junit::document(&verdicts).as_bytes()).map_err(at(file))
        });
        if let Some(Err(error)) = written {
            events(&Event::Error(Problem::new(format!("cannot write {error}"))));
            return outcome.max(Outcome::BadInput);
        }
        outcome
    }
}

pub fn count(verdicts: &[(String, Verdict)], statuses: &[Status]) -> usize {
    let counts = |(_, verdict): &&(String, Verdict)| statuses.contains(&verdict.status);
    verdicts.iter().filter(counts).count()
}

fn table(verdicts: &[(String, Verdict)]) -> String {
    let mut text = String::new();
    for (
        name,
        Verdict {
            status,
            cause,
            seconds,
            ..
        },
    ) in verdicts
    {
        match status {
            Status::Passed => writeln!(text, "PASS  {name} ({seconds:.1} s)"),
            Status::Skipped => writeln!(text, "SKIP  {name}: {cause}"),
            Status::Failed | Status::Error => writeln!(text, "FAIL  {name}: {cause}"),
        }
        .ok();
    }
    let passed = count(verdicts, &[Status::Passed]);
    let failed = count(verdicts, &[Status::Failed, Status::Error]);
    let skipped = count(verdicts, &[Status::Skipped]);
    format!("{text}Tests: {passed} passed, {failed} failed, {skipped} skipped\n")
}
