//! `bid ptest`'s own options, and the hidden `bid runux` that a build starts for each test.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::arguments::Scope;
use crate::report;

#[derive(Args)]
pub struct Ptest {
    #[command(flatten)]
    scope: Scope,
    /// Write the results as JUnit XML, as does PTEST_JUNIT=FILE
    #[arg(long, value_name = "FILE")]
    junit: Option<OsString>,
    /// End a test once its expected output is complete, as does PTEST_END_EARLY=y
    #[arg(long)]
    end_early: bool,
}

impl Ptest {
    /// The options become variables, which is all that make can pass on.
    pub fn scope(mut self) -> Scope {
        let junit = self
            .junit
            .map(|file| OsString::from_iter(["PTEST_JUNIT=".into(), file]));
        let end_early = self.end_early.then(|| "PTEST_END_EARLY=y".into());
        self.scope.words.extend(junit.into_iter().chain(end_early));
        self.scope
    }
}

pub fn run_one(goal: &[u8], assignments: &[Vec<u8>]) -> u8 {
    let signalled = Arc::new(AtomicBool::new(false));
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
        signal_hook::flag::register(signal, signalled.clone()).ok();
    }
    let goal = String::from_utf8_lossy(goal);
    let say = |text: &str| report::print(text.as_bytes());
    u8::from(!bid_roles::run_test(&goal, assignments, &signalled, &say))
}
