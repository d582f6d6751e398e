//! Says when each call of make starts: one after another, or side by side where the plan allows.

use super::graph::Graph;
use super::plan::Plan;
use super::scan::Makefile;
use crate::aros::{Error, Result};
use jobserver::{Acquired, Client};
use std::collections::BTreeSet;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc;
use std::{io, thread};

/// Makes a target of a makefile.
pub type Call<'a> = dyn Fn(&[u8], &Makefile) -> Result<()> + Sync + 'a;

pub fn in_order(graph: &Graph, plan: &Plan, call: &Call) -> Result<()> {
    for step in &plan.steps {
        let target = &graph[step.target];
        for makefile in &target.makefiles {
            call(&target.name, &graph.makefiles[*makefile])?;
        }
    }
    Ok(())
}

/// Which calls may start. The calls of one metatarget keep their order, and a makefile has one
/// call at a time, since two would both write its dependency files and shared objects.
struct Board<'a> {
    graph: &'a Graph,
    plan: &'a Plan,
    waiting_for: Vec<usize>,
    dependents: Vec<Vec<usize>>,
    calls_done: Vec<usize>,
    ready: BTreeSet<usize>,
    makefile_busy: Vec<bool>,
}

impl<'a> Board<'a> {
    fn new(graph: &'a Graph, plan: &'a Plan) -> Board<'a> {
        let count = plan.steps.len();
        let mut board = Board {
            graph,
            plan,
            waiting_for: plan.steps.iter().map(|step| step.after.len()).collect(),
            dependents: vec![Vec::new(); count],
            calls_done: vec![0; count],
            ready: BTreeSet::new(),
            makefile_busy: vec![false; graph.makefiles.len()],
        };
        for (index, step) in plan.steps.iter().enumerate() {
            step.after
                .iter()
                .for_each(|earlier| board.dependents[*earlier].push(index));
        }
        board.release(
            (0..count)
                .filter(|step| plan.steps[*step].after.is_empty())
                .collect(),
        );
        board
    }

    fn next_makefile(&self, step: usize) -> Option<usize> {
        let makefiles = &self.graph[self.plan.steps[step].target].makefiles;
        makefiles.get(self.calls_done[step]).copied()
    }

    /// Takes steps that wait for nothing. One that has no call left frees its dependents.
    fn release(&mut self, mut steps: Vec<usize>) {
        while let Some(step) = steps.pop() {
            if self.next_makefile(step).is_some() {
                self.ready.insert(step);
                continue;
            }
            for &dependent in &self.dependents[step] {
                self.waiting_for[dependent] -= 1;
                if self.waiting_for[dependent] == 0 {
                    steps.push(dependent);
                }
            }
        }
    }

    fn next(&self) -> Option<(usize, usize)> {
        let calls = self
            .ready
            .iter()
            .map(|&step| Some((step, self.next_makefile(step)?)));
        calls
            .flatten()
            .find(|(_, makefile)| !self.makefile_busy[*makefile])
    }

    fn start(&mut self, (step, makefile): (usize, usize)) {
        self.ready.remove(&step);
        self.makefile_busy[makefile] = true;
    }

    fn finish(&mut self, (step, makefile): (usize, usize)) {
        self.makefile_busy[makefile] = false;
        self.calls_done[step] += 1;
        self.release(vec![step]);
    }
}

enum Event {
    Token(io::Result<Acquired>),
    Ended((usize, usize), thread::Result<Result<()>>),
}

/// Every call but the first holds a token of `jobserver`, as a sub-make would.
/// After a failure no call starts, and those under way run to their end.
pub fn side_by_side(graph: &Graph, plan: &Plan, jobserver: &Client, call: &Call) -> Result<()> {
    let cannot_run = |error| Error::Failed(format!("cannot run jobs: {error}"));
    let (sender, events) = mpsc::channel();
    let token_sender = sender.clone();
    let deliver = move |token| drop(token_sender.send(Event::Token(token)));
    let helper = jobserver
        .clone()
        .into_helper_thread(deliver)
        .map_err(cannot_run)?;
    let mut board = Board::new(graph, plan);
    let (mut tokens, mut running, mut requested, mut result) = (Vec::new(), 0, false, Ok(()));
    thread::scope(|scope| {
        loop {
            while let Some(next @ (step, makefile)) = board.next().filter(|_| result.is_ok()) {
                if running > tokens.len() {
                    if !std::mem::replace(&mut requested, true) {
                        helper.request_token();
                    }
                    break;
                }
                let (name, sender) = (&graph[plan.steps[step].target].name, sender.clone());
                let work = AssertUnwindSafe(move || call(name, &graph.makefiles[makefile]));
                let report =
                    move || drop(sender.send(Event::Ended(next, panic::catch_unwind(work))));
                board.start(next);
                match thread::Builder::new().spawn_scoped(scope, report) {
                    Ok(_) => running += 1,
                    Err(error) => result = Err(cannot_run(error)),
                }
            }
            if running == 0 {
                return result;
            }
            tokens.truncate(running - 1);
            match events.recv() {
                Ok(Event::Token(token)) => {
                    // After an error nothing more is asked for, and calls run one at a time.
                    requested = token.is_err();
                    tokens.extend(token);
                }
                Ok(Event::Ended(ended, outcome)) => {
                    running -= 1;
                    board.finish(ended);
                    result = match outcome.unwrap_or_else(|cause| panic::resume_unwind(cause)) {
                        signal @ Err(Error::Signal(_)) => signal,
                        outcome => result.and(outcome),
                    };
                }
                Err(mpsc::RecvError) => return result,
            }
        }
    })
}
