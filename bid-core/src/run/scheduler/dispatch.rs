//! Hands waiting evaluations and steps to workers, within the job limit.

use super::{Finished, Pause, Running, Scheduler, WorkKind};
use crate::graph::unit::{Progress, Unit, keep_generated};
use crate::run::check::Subject;
use crate::run::execute::{Execution, run_foreign};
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
            self.evaluations.clear();
            let answers: Vec<TaskId> = self
                .running
                .values()
                .flat_map(|running| running.waits_for.clone())
                .collect();
            answers.into_iter().for_each(|answer| self.answer(answer));
        }
        while self.active(false) < self.cores {
            let Some(task) = self.evaluations.pop_front() else {
                break;
            };
            self.launch(task, false);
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
        self.running.insert(
            task,
            Running {
                uses_slot,
                discovers,
                output: self.output(task),
                waits_for: Vec::new(),
            },
        );
        self.workers.start(task, job, self.running.len());
    }

    fn job(&self, task: TaskId) -> Option<Job> {
        let (site, work) = (self.site.clone(), self.tasks.work(task)?);
        match &work.kind {
            WorkKind::Load(entry) => {
                let has_ended =
                    |gate: TaskId| self.tasks.has_ended(gate) || work.awaited.contains(&gate);
                let progress = Progress {
                    predecessors_ended: entry.predecessors.is_none_or(has_ended),
                    discovery_ended: work.paused == Some(Pause::Discovery),
                };
                let (request, settings) = (entry.request.clone(), entry.settings.clone());
                Some(Box::new(move || {
                    keep_generated(&site, &request)
                        .and_then(|()| Unit::load(&site, &request, &settings, task, progress))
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
            WorkKind::Foreign(entry) => {
                let (request, (from, mut settings)) = (entry.request.clone(), entry.from.clone()?);
                request
                    .exports
                    .iter()
                    .for_each(|(name, value)| settings.export(name, value.as_deref()));
                Some(Box::new(move || {
                    run_foreign(&site, task, &from, &request, &settings)
                }))
            }
            WorkKind::Answer { .. } => None,
        }
    }
}
