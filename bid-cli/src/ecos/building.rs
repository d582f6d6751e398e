//! The verbs of `bid ecos` that run the engine, and the report of a test run.

use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::time::Duration;

use bid_core::make::{Arguments, Jobs};
use bid_core::run;
use bid_roles::ecos::{Error, Goal, Result, TestResult, Tree, Verdict};
use bid_roles::{Event, Outcome};

use super::arguments::Cli;
use super::assigned;
use crate::arguments::Options;
use crate::building::with_signals;
use crate::report::{Reporter, print};

pub struct Builder<'a> {
    dir: &'a Path,
    engine: run::Options,
    shown: Options,
    quiet: bool,
}

fn job_count(cli: &Cli, make: &Arguments) -> Result<usize> {
    let given = assigned(&make.assignments, "PL").map(|text| {
        let count = std::str::from_utf8(text)
            .ok()
            .and_then(|text| text.parse::<u16>().ok());
        count
            .filter(|count| *count > 0)
            .ok_or_else(|| Error::new(None, "PL is a number of jobs, from 1 up"))
    });
    Ok(match (cli.jobs.or(given.transpose()?), &make.jobs) {
        (Some(jobs), _) => jobs.into(),
        (None, Some(Jobs::Limit(jobs))) => *jobs,
        _ => std::thread::available_parallelism().map_or(1, usize::from),
    })
}

impl<'a> Builder<'a> {
    pub fn new(cli: &Cli, dir: &'a Path, assignments: Vec<Vec<u8>>) -> Result<Builder<'a>> {
        // Under a make, its flags, variables and jobserver hold here too.
        let mut make = crate::plain_make::parse(&[]).unwrap_or_default();
        make.assignments.extend(assignments);
        let (keep_going, dry_run) = (
            cli.keep_going || make.keep_going,
            cli.no_updates || make.dry_run || make.question || make.touch,
        );
        let quiet = cli.quiet || make.silent;
        let engine = run::Options {
            jobs: job_count(cli, &make)?,
            jobserver: cli
                .jobs
                .is_none()
                .then(|| run::inherited_jobserver(&make))
                .flatten(),
            keep_going,
            dry_run,
            always: make.always_make,
            environment: std::env::vars_os()
                .map(|(name, value)| (name.into_vec(), value.into_vec()))
                .collect(),
            // A step is told by its label, and its commands only on request.
            flags: Arguments {
                silent: true,
                ignore_errors: make.ignore_errors,
                ..Arguments::default()
            },
            assignments: make.assignments,
            make_command: crate::make_command(),
            ..run::Options::default()
        };
        Ok(Builder {
            dir,
            engine,
            shown: Options {
                verbose: cli.verbose,
                dry_run,
                ..Options::default()
            },
            quiet,
        })
    }

    pub fn is_dry_run(&self) -> bool {
        self.engine.dry_run
    }

    /// Makes the goals in turn, up to the first that fails.
    pub fn build(&self, tree: &mut Tree, goals: &[Goal]) -> Result<u8> {
        for goal in goals {
            let mut reporter = Reporter::new(self.dir, &self.shown);
            let mut events = |event: &Event| match event {
                Event::Finished(report) if self.quiet => {
                    let mut report = report.clone();
                    report.action = None;
                    reporter.event(&Event::Finished(report));
                }
                _ => reporter.event(event),
            };
            let outcome = with_signals(self.engine.interrupt.clone(), || {
                tree.build(*goal, self.engine.clone(), &mut events)
            });
            reporter.finish();
            match outcome? {
                Outcome::Done => {}
                Outcome::BadInput => return Ok(2),
                _ => return Ok(1),
            }
        }
        Ok(0)
    }

    /// A dry run of the tests takes in the libraries.
    pub fn build_tests(&self, tree: &mut Tree) -> Result<u8> {
        let goals = [Goal::Libraries, Goal::Tests];
        self.build(tree, &goals[usize::from(self.is_dry_run())..])
    }

    /// A test that cannot be built is reported, and does not keep the others from running.
    pub fn test(mut self, tree: &mut Tree, parts: &[String], timeout: u32) -> Result<u8> {
        let names = tree.runnable_tests(parts)?;
        if self.is_dry_run() {
            return self.build_tests(tree);
        }
        let status = self.build(tree, &[Goal::Libraries])?;
        if status != 0 {
            return Ok(status);
        }
        self.engine.keep_going = true;
        let status = self.build(tree, &[Goal::Tests])?;
        let mut counts = [
            ("passed", 0),
            ("not applicable", 0),
            ("failed", 0),
            ("timed out", 0),
            ("not built", 0),
        ];
        let mut bad = Vec::new();
        tree.run_tests(
            &names,
            self.engine.jobs,
            Duration::from_secs(timeout.into()),
            &mut |result| {
                let TestResult { name, verdict, log } = result;
                let log = log.map_or_else(String::new, |log| {
                    format!(
                        "; see {}",
                        log.strip_prefix(self.dir).unwrap_or(&log).display()
                    )
                });
                let (index, line) = match &verdict {
                    Verdict::Passed => (0, format!("PASS     {name}\n")),
                    Verdict::NotApplicable => (1, format!("N/A      {name}\n")),
                    Verdict::Failed(cause) => (2, format!("FAIL     {name}: {cause}{log}\n")),
                    Verdict::TimedOut => (
                        3,
                        format!("TIMEOUT  {name}: stopped after {timeout} s{log}\n"),
                    ),
                    Verdict::NotBuilt => (4, format!("FAIL     {name}: not built\n")),
                };
                counts[index].1 += 1;
                let is_bad = !matches!(verdict, Verdict::Passed | Verdict::NotApplicable);
                if is_bad || !self.quiet {
                    print(line.as_bytes());
                }
                bad.extend(is_bad.then_some(name));
            },
        );
        let counts = counts
            .iter()
            .filter(|(what, count)| *count > 0 || *what == "passed");
        let counts: Vec<String> = counts
            .map(|(what, count)| format!("{count} {what}"))
            .collect();
        print(
            format!(
                "{} test{}: {}\n",
                names.len(),
                if names.len() == 1 { "" } else { "s" },
                counts.join(", ")
            )
            .as_bytes(),
        );
        if bad.is_empty() {
            // A test that was not asked for may have failed to build.
            return Ok(if parts.is_empty() { status } else { 0 });
        }
        bad.sort();
        print(format!("Did not pass: {}\n", bad.join(" ")).as_bytes());
        Ok(1)
    }
}
