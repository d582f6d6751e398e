//! One dry run's graph, collected for a tool to read.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bid_core::run::inspect::{Inspector, StepFacts, UnitView};
use bid_core::{Event, Problem};

use super::Names;
use crate::Build;

pub struct Snapshot<T = ()> {
    pub names: Names,
    /// Each step comes after those that make its inputs.
    pub steps: Vec<StepFacts>,
    /// What the tool took from the units.
    pub units: Vec<T>,
    /// Bad input. The graph lacks what lies behind it.
    pub problems: Vec<Problem>,
    pub notes: Vec<String>,
}

type Visit<T> = Box<dyn Fn(&UnitView) -> Result<Option<T>, Problem> + Send + Sync>;

struct Collector<T> {
    commands: bool,
    visit: Visit<T>,
    steps: Mutex<Vec<StepFacts>>,
    units: Mutex<Vec<Result<T, Problem>>>,
}

fn lock<T>(list: &Mutex<T>) -> MutexGuard<'_, T> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Send> Inspector for Collector<T> {
    fn unit(&self, unit: &UnitView) {
        let taken = (self.visit)(unit).transpose();
        lock(&self.units).extend(taken);
    }

    fn wants_commands(&self) -> bool {
        self.commands
    }

    fn step(&self, step: StepFacts) {
        lock(&self.steps).push(step);
    }
}

impl Snapshot {
    pub fn of_steps(build: &Build) -> Result<Snapshot, Problem> {
        Snapshot::collect(build, false, Box::new(|_| Ok(None)))
    }

    pub(super) fn with_commands(build: &Build) -> Result<Snapshot, Problem> {
        Snapshot::collect(build, true, Box::new(|_| Ok(None)))
    }
}

impl<T: Send + 'static> Snapshot<T> {
    /// A unit that several requests reach is visited for each.
    pub(super) fn with_units(
        build: &Build,
        visit: impl Fn(&UnitView) -> Result<Option<T>, Problem> + Send + Sync + 'static,
    ) -> Result<Snapshot<T>, Problem> {
        Snapshot::collect(build, false, Box::new(visit))
    }

    fn collect(build: &Build, commands: bool, visit: Visit<T>) -> Result<Snapshot<T>, Problem> {
        let collector = Arc::new(Collector {
            commands,
            visit,
            steps: Mutex::default(),
            units: Mutex::default(),
        });
        let (mut problems, mut notes) = (Vec::new(), Vec::new());
        let inspected = build.clone().inspected(collector.clone());
        inspected.run(|event| match event {
            Event::Error(problem) => problems.push(problem.clone()),
            Event::Note(text) => notes.push(text.clone()),
            _ => {}
        })?;
        let mut units = Vec::new();
        for unit in std::mem::take(&mut *lock(&collector.units)) {
            match unit {
                Ok(unit) => units.push(unit),
                Err(problem) => problems.push(problem),
            }
        }
        problems.sort_by_cached_key(Problem::to_string);
        problems.dedup_by_key(|problem| problem.to_string());
        // A second request for a step finds it made, as far as a dry run pretends to.
        let (mut steps, mut seen) = (
            std::mem::take(&mut *lock(&collector.steps)),
            BTreeSet::new(),
        );
        steps.retain(|step| seen.insert(step.output.clone()) || step.own && step.phony);
        Ok(Snapshot {
            names: Names::of(build)?,
            steps,
            units,
            problems,
            notes,
        })
    }
}

/// The files that a build is known to read and does not make, with their links resolved.
pub fn sources(build: &Build) -> Result<BTreeSet<PathBuf>, Problem> {
    let snapshot = Snapshot::with_units(build, |unit| Ok(Some(unit.files_read())))?;
    let steps = snapshot.steps.iter();
    let read = steps.flat_map(|step| step.inputs.iter().chain(&step.discovered));
    let read: BTreeSet<&PathBuf> = read.chain(snapshot.units.iter().flatten()).collect();
    let real = read.into_iter().filter_map(|path| path.canonicalize().ok());
    let mut sources: BTreeSet<PathBuf> = real
        .filter(|path| !path.starts_with(&snapshot.names.build_dir))
        .collect();
    for step in &snapshot.steps {
        sources.remove(&step.output);
    }
    Ok(sources)
}
