//! What is different about a build that runs tests: it goes on after a failure, and sums up.

use std::path::PathBuf;
use std::sync::Arc;

use bid_core::graph::{Request, paths};
use bid_core::run::{self, Options};
use bid_core::{Event, Outcome, Problem};

use super::Build;
use crate::roles::{Bid, runux};
use crate::tree::locate;

const JUNIT: &str = "PTEST_JUNIT";

impl Build {
    /// Under make a directory is built on its own, but a test first gets its programs built.
    pub(super) fn test_goal_under_make(&self) -> Option<&'static str> {
        let (tree, arguments) = (&self.tree, &self.arguments);
        let packages = tree.root.join("pkg");
        let is_for_one_system = tree
            .standing
            .file_name()?
            .as_encoded_bytes()
            .starts_with(b"OBJ-");
        let is_plain = arguments.makefiles.is_empty() && arguments.old_files.is_empty();
        let is_in_package = tree.dir.parent()?.starts_with(&packages);
        if !self.as_make || is_for_one_system || !is_plain || !is_in_package {
            return None;
        }
        let goal = match &arguments.goals[..] {
            [] => &b"all"[..],
            [only] => only,
            _ => return None,
        };
        let all = runux::is_test_dir(&packages, &tree.dir).then_some("all");
        runux::GOALS
            .into_iter()
            .chain(all)
            .find(|name| name.as_bytes() == goal)
    }

    fn has_goal(&self, goal: &str) -> bool {
        match self.as_make {
            true => self
                .arguments
                .goals
                .iter()
                .any(|name| name == goal.as_bytes()),
            false => self.goal == goal,
        }
    }

    fn junit_file(&self, options: &Options) -> Option<PathBuf> {
        let assignments = &self.arguments.assignments;
        let in_settings =
            |dir| locate::glance(dir, "Makeconf.local", &options.assignments, &[JUNIT]);
        let name = locate::assigned(assignments, JUNIT)
            .map(<[u8]>::to_vec)
            .or_else(|| in_settings(&options.build_dir))
            .or_else(|| in_settings(&self.tree.root))
            .or_else(|| std::env::var_os(JUNIT).map(|name| name.into_encoded_bytes()))
            .filter(|name| !name.is_empty())?;
        Some(self.tree.standing.join(paths::path(&name)))
    }

    pub(super) fn run_with_tests(
        &self,
        dialect: Arc<Bid>,
        mut options: Options,
        requests: &[Request],
        events: &mut dyn FnMut(&Event),
    ) -> Result<Outcome, Problem> {
        let is_asked = self.has_goal("ptest");
        options.keep_going |= is_asked || self.has_goal("genexp");
        let (mut errors, given) = (Vec::new(), options.clone());
        let outcome = run::build(dialect.clone(), options, requests, &mut |event| {
            match event {
                Event::Error(problem) => errors.push(problem.to_string()),
                Event::Finished(report) if !report.step.output.ends_with("ptest") => {
                    let output = report.step.output.display();
                    errors.extend(
                        report
                            .failure
                            .iter()
                            .map(|cause| format!("{output}: {cause}")),
                    );
                }
                _ => {}
            }
            events(event)
        })?;
        if given.dry_run || !is_asked && dialect.tests.is_empty() {
            return Ok(outcome);
        }
        let junit_file = self.junit_file(&given);
        Ok(dialect
            .tests
            .conclude(outcome, &errors, junit_file.as_deref(), events))
    }
}
