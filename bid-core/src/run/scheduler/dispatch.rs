//! Hands waiting evaluations and steps to workers, within the job limit.

use super::{Finished, Pause, Running, Scheduler, WorkKind};
use crate::graph::unit::{Loader, Progress, keep_generated};
use crate::graph::{Request, Settings};
use crate::run::check::Subject;
use crate::run::execute::{Execution, run_foreign};
use crate::run::inspect;
use crate::run::tasks::TaskId;
use crate::run::workers::Job;

impl Scheduler<'_> {
    fn active(&self, uses_slot: bool) -> usize {
        let running = self
            .running
            .values()
            .filter(|running| running.uses_slot == uses_slot);
        let (jobs, lent) = running.fold((0, 0), |(jobs, lent), running| {
            (jobs + 1, lent + running.waits_for.len())
        });
        usize::saturating_sub(jobs, lent)
    }

    pub(super) fn dispatch(&mut self) {
        if self.is_stopping() {
            self.queue.clear();
            self.launch_queue.clear();
            self.evaluations.clear();
            let answers: Vec<TaskId> = self
                .running
                .values()
                .flat_map(|running| running.waits_for.clone())
                .collect();
            answers.into_iter().for_each(|answer| self.answer(answer));
        }
        // With one job nothing overlaps, so that a build takes the same course every time.
        let is_serial = self.site.options.jobs == 1 && self.site.options.jobserver.is_none();
        while self.active(false) < if is_serial { 1 } else { self.cores } {
            let Some(task) = self.evaluations.pop_front() else {
                break;
            };
            self.launch(task, false);
        }
        if is_serial && self.active(false) > 0 {
            return;
        }
        if self.site.options.launcher.is_some() {
            return self.dispatch_with_launcher();
        }
        while !self.queue.is_empty() && self.slots.has_room(self.active(true), self.site) {
            let Some((_, _, std::cmp::Reverse(task))) = self.queue.pop() else {
                break;
            };
            self.launch(task, true);
        }
        if self.queue.is_empty() {
            self.slots.keep(self.active(true));
        }
    }

    /// Compiles may fill the job count, while all else stays within the cores. Our own jobserver
    /// then counts only the latter, so that a make below a recipe stays within them too.
    fn dispatch_with_launcher(&mut self) {
        let options = &self.site.options;
        let is_inherited = options.jobserver.is_some();
        loop {
            let all = self.active(true);
            let launched = self.running.values().filter(|job| job.is_launched);
            let local = all.saturating_sub(launched.count());
            let tokens = if is_inherited { all } else { local };
            let has_room = is_inherited || all < options.jobs.max(1);
            let wants_local = has_room && local < self.cores && !self.queue.is_empty();
            let wants_launch = has_room && !self.launch_queue.is_empty();
            let next = if wants_local && self.slots.has_room(tokens, self.site) {
                self.queue.pop()
            } else if wants_launch && (!is_inherited || self.slots.has_room(tokens, self.site)) {
                self.launch_queue.pop()
            } else {
                None
            };
            match next {
                Some((_, _, std::cmp::Reverse(task))) => self.launch(task, true),
                None => return self.slots.keep(tokens),
            }
        }
    }

    fn launch(&mut self, task: TaskId, uses_slot: bool) {
        // Two requests may reach one target. The second then finds it made.
        let output = self.output(task);
        let mut rivals = self
            .running
            .iter()
            .filter(|(_, running)| running.waits_for.is_empty());
        if let Some((rival, _)) =
            rivals.find(|(_, running)| output.is_some() && running.output == output)
        {
            self.watch(task, *rival);
        } else if let Some(job) = self.job(task) {
            self.start(task, uses_slot, job);
        }
    }

    fn output(&self, task: TaskId) -> Option<crate::state::FileId> {
        match &self.tasks.work(task)?.kind {
            WorkKind::Node(unit, id, _) => unit.plan().node(*id).file,
            _ => None,
        }
    }

    pub(super) fn start(&mut self, task: TaskId, uses_slot: bool, job: Job) {
        let discovers = match self.tasks.work(task).map(|work| &work.kind) {
            Some(WorkKind::Node(unit, id, _)) => unit
                .plan()
                .node(*id)
                .step()
                .is_some_and(|step| step.class.generates()),
            _ => true,
        };
        let is_launched = match self.tasks.work(task).map(|work| &work.kind) {
            Some(WorkKind::Node(unit, id, _)) if uses_slot => (unit.plan().node(*id).step())
                .is_some_and(|step| self.site.launcher_for(step).is_some()),
            _ => false,
        };
        self.running.insert(
            task,
            Running {
                uses_slot,
                is_launched,
                discovers,
                output: self.output(task),
                waits_for: Vec::new(),
                entered: Vec::new(),
            },
        );
        let running = self.running.values();
        let waiting = running.filter(|job| !job.waits_for.is_empty()).count();
        self.workers.start(task, job, self.running.len(), waiting);
    }

    fn loader(&self, task: TaskId) -> Option<Loader> {
        let work = self.tasks.work(task)?;
        let WorkKind::Load(entry) = &work.kind else {
            return None;
        };
        let has_ended = |gate: TaskId| self.tasks.has_ended(gate) || work.awaited.contains(&gate);
        let progress = Progress {
            predecessors_ended: entry.predecessors.is_none_or(has_ended),
            discovery_ended: work.paused == Some(Pause::Discovery),
        };
        Some(Loader::new(
            self.site,
            &entry.request,
            &entry.settings,
            task,
            progress,
        ))
    }

    /// Takes a unit from the state, or has it evaluated.
    pub(super) fn load(&mut self, task: TaskId, request: &Request) {
        let Some(loader) = self.loader(task).filter(|loader| !self.skip(task, loader)) else {
            return;
        };
        match keep_generated(self.site, request)
            .ok()
            // An inspector may evaluate, which must not hold up this thread.
            .filter(|()| self.site.options.inspector.is_none())
            .and_then(|()| loader.recall())
        {
            Some(loaded) => self.loaded(task, loaded),
            None => self.evaluations.push_back(task),
        }
    }

    fn job(&self, task: TaskId) -> Option<Job> {
        let (site, work) = (self.site.clone(), self.tasks.work(task)?);
        match &work.kind {
            WorkKind::Load(entry) => {
                let (loader, request) = (self.loader(task)?, entry.request.clone());
                Some(Box::new(move || {
                    keep_generated(&site, &request)
                        .and_then(|()| loader.load())
                        .inspect(|loaded| inspect::show_unit(&site, loaded, task))
                        .map_or_else(Finished::Problem, Finished::Loaded)
                }))
            }
            WorkKind::Survey(survey, _) => {
                let survey = survey.clone();
                Some(Box::new(move || Finished::Surveyed {
                    is_opaque: survey.run(&site, task),
                }))
            }
            WorkKind::Node(unit, id, found) => {
                let (unit, id, found, awaited) =
                    (unit.clone(), *id, found.clone(), work.awaited.clone());
                Some(Box::new(move || {
                    match Subject::new(&site, &unit, id, &found) {
                        Some(subject) => Execution {
                            subject,
                            task,
                            awaited: &awaited,
                        }
                        .run(),
                        None => Finished::Current,
                    }
                }))
            }
            WorkKind::Foreign(_) if site.options.inspector.is_some() => {
                Some(Box::new(|| Finished::Current))
            }
            WorkKind::Foreign(entry) => {
                let (request, from) = (entry.request.clone(), entry.from.clone()?);
                let mut settings = Settings::clone(&from.settings);
                request
                    .exports
                    .iter()
                    .for_each(|(name, value)| settings.export(name, value.as_deref()));
                Some(Box::new(move || {
                    run_foreign(&site, task, &from.dir, &request, &settings)
                }))
            }
            WorkKind::Answer { .. } => None,
        }
    }
}
