//! Shows a dry run's graph to a tool: every unit and step, and why a step would run.
//!
//! [`check`](super::check) decides, and names the kind of cause. Finding the very files takes time,
//! and is done only here.

use std::path::{Path, PathBuf};

use super::check::{Cause, Record, Subject, Verdict};
use super::execute::Execution;
use super::scheduler::Finished;
use super::{Problem, Site, TaskId};
use crate::graph::plan::Kind;
use crate::graph::unit::{Loaded, Unit};
use crate::graph::{Class, Request};
use crate::make::{self, Makefile};
use crate::state::{Content, FileId};

/// Is called from many threads. A step is shown after the steps that make its inputs.
pub trait Inspector: Send + Sync {
    fn unit(&self, unit: &UnitView);

    /// Whether [`StepFacts::commands`] is wanted, for which each unit has to be evaluated.
    fn wants_commands(&self) -> bool;

    fn step(&self, step: StepFacts);
}

pub struct UnitView<'a> {
    unit: &'a Unit,
    task: TaskId,
}

pub(super) fn show_unit(site: &Site, loaded: &Loaded, task: TaskId) {
    if let (Some(inspector), Loaded::Unit(unit)) = (&site.options.inspector, loaded) {
        inspector.unit(&UnitView { unit, task });
    }
}

impl UnitView<'_> {
    pub fn request(&self) -> &Request {
        &self.unit.request
    }

    /// It has no role, so what it reads and makes is unknown.
    pub fn is_foreign(&self) -> bool {
        self.unit.plan().foreign
    }

    /// The makefiles and other files that its evaluation read.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let store = &self.unit.scene.site.store;
        self.unit.files_read().map(|id| store.path(id)).collect()
    }

    /// The directories of each sub-make and of one that is its prerequisite.
    pub fn sub_make_edges(&self) -> Vec<(&Path, &Path)> {
        let (plan, mut edges) = (self.unit.plan(), Vec::new());
        for node in &plan.nodes {
            for input in &node.inputs {
                if let (Kind::SubMake(from), Kind::SubMake(to)) =
                    (&node.kind, &plan.node(*input).kind)
                {
                    edges.push((from.dir.as_path(), to.dir.as_path()));
                }
            }
        }
        edges
    }

    pub fn with_makefile<T>(
        &self,
        work: impl FnOnce(&mut Makefile) -> make::Result<T>,
    ) -> Result<T, Problem> {
        self.unit
            .with_live(self.task, |live| work(&mut live.makefile))
    }
}

#[derive(Clone, Debug)]
pub struct StepFacts {
    pub directory: PathBuf,
    pub output: PathBuf,
    pub class: Class,
    /// A user's own recipe.
    pub own: bool,
    /// Its target is a name, not a file.
    pub phony: bool,
    /// Prerequisites, and the libraries and scripts that a link will find.
    pub inputs: Vec<PathBuf>,
    /// The headers and libraries that its last run read.
    pub discovered: Vec<PathBuf>,
    /// Other files that it makes, or that its last run made.
    pub also_makes: Vec<PathBuf>,
    /// Empty if bid does the work itself.
    pub commands: Vec<Vec<u8>>,
    /// None if it is up to date.
    pub reason: Option<Reason>,
}

/// Why a step would run. A list of files is empty if the state cannot tell which it was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// It is phony, or all steps are to run.
    Always,
    /// These prerequisites are phony or absent.
    Forced(Vec<PathBuf>),
    NeverRan,
    /// Its last run failed or was cut short.
    Failed,
    OutputMissing(Vec<PathBuf>),
    OutputChanged,
    /// With the makefiles that were edited since it ran.
    CommandChanged(Vec<PathBuf>),
    /// With those that differ, are gone, or are about to be made again.
    InputsChanged(Vec<PathBuf>),
    /// These new files hide headers that it read.
    Shadowed(Vec<PathBuf>),
}

impl Execution<'_> {
    pub(super) fn inspect(&self, inspector: &dyn Inspector) -> Result<Finished, Problem> {
        let Subject {
            site,
            unit,
            node,
            step,
            file,
            ..
        } = self.subject;
        let (mut digest, mut commands) = (step.command, Vec::new());
        if step.late || inspector.wants_commands() && !step.builtin {
            let expanded = unit.with_live(self.task, |live| self.expand(live))?;
            digest = expanded.digest;
            let lines = expanded.commands.commands.into_iter();
            commands.extend(lines.filter(|_| !step.builtin).map(|line| line.text));
        }
        let record = self.subject.record();
        // The dry run is about to pretend that the outputs are new, which would hide the cause.
        let verdict = (self.subject).verdict(digest, &self.subject.declared(), record.as_ref());
        let record = record.unwrap_or_default();
        let reason = self.subject.reason(verdict, &record);
        let finished = self.try_run()?;
        if matches!(finished, Finished::Current | Finished::Ran(_)) {
            let mut also_makes = [&step.also_makes[..], &record.made].concat();
            also_makes.retain(|made| *made != file);
            inspector.step(StepFacts {
                directory: unit.dir().to_owned(),
                output: site.store.path(file),
                class: step.class,
                own: step.own,
                phony: node.phony,
                inputs: self.subject.paths(self.subject.inputs(), |_| true),
                discovered: self.subject.paths(record.discovered, |_| true),
                also_makes: self.subject.paths(also_makes, |_| true),
                commands,
                reason: reason.filter(|_| matches!(finished, Finished::Ran(_))),
            });
        }
        Ok(finished)
    }
}

impl Subject<'_> {
    fn inputs(&self) -> Vec<FileId> {
        let named = self.node.inputs.iter();
        named
            .filter_map(|input| self.unit.plan().node(*input).file)
            .chain(self.found.iter().copied())
            .collect()
    }

    /// The paths of those files that pass a test, each once.
    fn paths(
        &self,
        files: impl IntoIterator<Item = FileId>,
        test: impl Fn(Content) -> bool,
    ) -> Vec<PathBuf> {
        let (store, mut seen) = (&self.site.store, rustc_hash::FxHashSet::default());
        let files = files.into_iter();
        files
            .filter(|file| seen.insert(*file) && test(store.content(*file)))
            .map(|file| store.path(file))
            .collect()
    }

    fn reason(&self, verdict: Verdict, record: &Record) -> Option<Reason> {
        let cause = match verdict {
            Verdict::Current | Verdict::Adopt => return None,
            Verdict::MaybeShadowed => {
                let new = self.paths(record.shadows.clone(), |file| file.exists());
                return Some(Reason::Shadowed(new));
            }
            Verdict::Run(cause) => cause,
        };
        let is_altered = |file: Content| !file.exists() || file.altered > record.ran;
        Some(match cause {
            Cause::Always => Reason::Always,
            Cause::Forced => {
                let plan = self.unit.plan();
                let inputs = self.node.inputs.iter().map(|input| plan.node(*input));
                let forcing = inputs
                    .filter(|input| !input.step().is_some_and(|step| step.tracked))
                    .filter_map(|input| {
                        let is_absent = |file: &FileId| !self.site.store.content(*file).exists();
                        input.file.filter(|file| input.phony || is_absent(file))
                    });
                Reason::Forced(self.paths(forcing, |_| true))
            }
            Cause::NeverRan => Reason::NeverRan,
            Cause::Failed => Reason::Failed,
            Cause::OutputMissing => {
                Reason::OutputMissing(self.paths(self.node.outputs(), |file| !file.exists()))
            }
            Cause::Output => Reason::OutputChanged,
            Cause::Command => Reason::CommandChanged(
                self.paths(self.unit.files_read(), |file| file.altered > record.ran),
            ),
            Cause::Inputs => {
                let tools = self.step.tools.iter();
                let mut files = self.inputs();
                files.extend(tools.filter_map(|tool| *self.unit.tools().get(*tool as usize)?));
                // A phony prerequisite is no file that could be missed.
                files.retain(|file| self.site.store.content(*file).exists());
                files.extend(&record.discovered);
                let mut changed = self.paths(files.clone(), is_altered);
                if changed.is_empty() && (self.step.own || self.step.builtin) {
                    // For these, a file's time counts too.
                    changed = self.paths(files, |file| file.changed > record.ran);
                }
                Reason::InputsChanged(changed)
            }
        })
    }
}
