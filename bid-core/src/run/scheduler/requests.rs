//! Takes requests into the graph: from the caller, from plans, and from recipes that run `bid`.

use std::sync::Arc;

use crossbeam::channel::Sender;

use super::{Audience, BranchId, Entry, Pause, Scheduler, Work, WorkKind};
use crate::graph::unit::{Loaded, Unit, Wait};
use crate::graph::{Request, Settings};
use crate::run::check::Subject;
use crate::run::nested::{Nested, Reply};
use crate::run::tasks::{Edge, TaskId};
use crate::run::{Outcome, Problem, stale};
use crate::state::{Digest, lock};

const MAX_LEVEL: u32 = 100;
const MAX_RESTARTS: u32 = 20;

impl Scheduler<'_> {
    /// Adds the task that loads a request, and gives the entry with its two ends.
    pub(super) fn enter(
        &mut self,
        request: &Arc<Request>,
        settings: &Settings,
        from: Option<&Unit>,
        predecessors: Option<TaskId>,
        audience: usize,
        branch: Option<BranchId>,
    ) -> (TaskId, Entry) {
        // Side by side: these are the phases of packages.
        let is_phase = from.is_some_and(|unit| !unit.plan().serial);
        let is_all_wanted = from.is_none_or(|unit| unit.plan().offers.is_empty());
        let (prepared, done) = (self.tasks.add(None), self.tasks.add(None));
        let entry = Entry {
            request: request.clone(),
            settings: Arc::new(settings.entering(request)),
            from: from.map(|unit| unit.scene.clone()),
            predecessors,
            prepared,
            done,
            earlier: None,
            has_summary: (is_phase || branch.is_some())
                && is_all_wanted
                && self.site.options.inspector.is_none()
                && !self.site.options.always,
            branch: branch.filter(|_| is_all_wanted),
        };
        let load = self.add_load(&entry, audience);
        self.hold_open(&entry, load);
        (load, entry)
    }

    fn add_load(&mut self, entry: &Entry, audience: usize) -> TaskId {
        let load = self.add(WorkKind::Load(Box::new(entry.clone())), audience);
        self.loads.push(load);
        load
    }

    /// Makes both ends of an entry wait for a task. If they are wanted, it may start at once.
    fn hold_open(&mut self, entry: &Entry, task: TaskId) {
        self.tasks.connect(entry.prepared, Edge::After, task);
        self.tasks.connect(entry.done, Edge::Needs, task);
    }

    /// Gives a task that ends with all the requests.
    pub(super) fn enter_in_turn(
        &mut self,
        requests: &[Request],
        settings: &Settings,
        audience: usize,
        branch: Option<BranchId>,
    ) -> TaskId {
        let all = self.tasks.add(None);
        let mut previous: Option<Entry> = None;
        for request in requests {
            let predecessors = self.tasks.join(
                previous
                    .iter()
                    .flat_map(|entry| entry.predecessors.into_iter().chain([entry.done])),
            );
            let (load, entry) = self.enter(
                &Arc::new(request.clone()),
                settings,
                None,
                predecessors,
                audience,
                branch,
            );
            self.connect_all(load, Edge::After, previous.map(|entry| entry.prepared));
            self.tasks.connect(all, Edge::Needs, entry.done);
            previous = Some(entry);
        }
        all
    }

    pub(super) fn loaded(&mut self, task: TaskId, loaded: Loaded) {
        let Some(Work {
            kind: WorkKind::Load(entry),
            audience,
            ..
        }) = self.tasks.work(task)
        else {
            return;
        };
        let (entry, audience) = (Entry::clone(entry), *audience);
        match loaded {
            Loaded::Wait(Wait::Discovery) => self.paused.push((Pause::Discovery, task)),
            Loaded::Wait(Wait::Predecessors) => match entry.predecessors {
                Some(predecessors) => self.watch(task, predecessors),
                None => self.tasks.retry(task),
            },
            Loaded::Unit(unit) => match self.open(task, &unit, entry, audience) {
                Ok(()) => self.end(task, false),
                Err(problem) => self.fail(task, problem),
            },
        }
    }

    fn open(
        &mut self,
        task: TaskId,
        unit: &Arc<Unit>,
        mut entry: Entry,
        audience: usize,
    ) -> Result<(), Problem> {
        let (plan, dir) = (unit.plan(), unit.dir().display());
        if entry.settings.level > MAX_LEVEL {
            return Err(Problem::new(format!(
                "{dir}: directories enter each other more than {MAX_LEVEL} deep"
            )));
        }
        if unit.is_restless() {
            self.mark_restless(entry.branch);
        }
        if plan.foreign {
            if entry.request.command.is_empty() {
                return Err(Problem::new(format!(
                    "the Makefile in {dir} has no role; \"bid make\" runs such a one"
                )));
            } else if entry.from.is_none() {
                self.audiences[audience].is_foreign = true;
            } else {
                let foreign = self.add(WorkKind::Foreign(Box::new(entry.clone())), audience);
                self.connect_all(foreign, Edge::After, entry.predecessors);
                self.hold_open(&entry, foreign);
            }
            return Ok(());
        }

        // What a dry run pretends to remake never settles.
        let remade = entry
            .earlier
            .as_ref()
            .is_some_and(|(earlier, _)| self.site.options.dry_run || earlier.read_the_same(unit));
        if plan.prelude > 0 && !remade {
            let restarts = entry
                .earlier
                .as_ref()
                .map_or(0, |(_, restarts)| restarts + 1);
            if restarts > MAX_RESTARTS {
                return Err(Problem::new(format!(
                    "in {dir}: the included makefiles change each time they are remade"
                )));
            }
            let steps = self.wire_prelude(unit, &entry, audience);
            entry.earlier = Some((unit.clone(), restarts));
            let again = self.add_load(&entry, audience);
            self.connect_all(again, Edge::Needs, steps);
            self.hold_open(&entry, again);
            return Ok(());
        }
        if plan.missing_include.is_none() && stale::remove_false_sources(self.site, unit) {
            let again = self.add_load(&entry, audience);
            self.hold_open(&entry, again);
            return Ok(());
        }
        plan.messages
            .iter()
            .for_each(|event| self.tell(task, event.clone()));
        match &plan.missing_include {
            Some(_) if self.skipped_recipe || self.site.options.dry_run && plan.prelude > 0 => {}
            Some(problem) => return Err(problem.clone()),
            None => {}
        }
        self.wire(unit, &entry, audience);
        Ok(())
    }

    pub(super) fn surveyed(&mut self, task: TaskId, is_opaque: bool) {
        if let Some(Work {
            kind: WorkKind::Survey(survey, audience),
            ..
        }) = self.tasks.work(task)
        {
            // It will be built only because it might be needed.
            self.audiences[*audience].is_contained |=
                is_opaque && !self.tasks.is_wanted(survey.prepared);
        }
        self.end(task, false);
    }

    /// The same for a step in every build, and nothing for any other task.
    fn recipe_of(&self, task: TaskId) -> Digest {
        match self.tasks.work(task).map(|work| &work.kind) {
            Some(WorkKind::Node(unit, id, _)) => {
                Subject::new(self.site, unit, *id, &[]).map(|subject| subject.key())
            }
            _ => None,
        }
        .unwrap_or_default()
    }

    /// How often the client has entered the request's directory before.
    fn take_turn(&mut self, client: TaskId, nested: &Nested) -> usize {
        let (Some(running), Some(request)) =
            (self.running.get_mut(&client), nested.requests.first())
        else {
            return 0;
        };
        let turn = running
            .entered
            .iter()
            .filter(|dir| **dir == request.dir)
            .count();
        running.entered.push(request.dir.clone());
        turn
    }

    pub(super) fn accept(&mut self, nested: Nested, replies: Sender<Reply>) {
        let client = nested.task;
        let settings = match self.tasks.work(client).map(|work| &work.kind) {
            _ if !self.running.contains_key(&client) || self.is_stopping() => None,
            Some(WorkKind::Node(unit, ..)) => Some(&unit.scene.settings),
            Some(WorkKind::Load(entry) | WorkKind::Foreign(entry)) => Some(&entry.settings),
            Some(WorkKind::Survey(survey, _)) => Some(&survey.settings),
            _ => None,
        };
        let Some(settings) = settings else {
            replies.send(Reply::End(Outcome::Interrupted)).ok();
            return;
        };
        let settings = match &nested.environment {
            Some(environment) => settings.with_environment(environment),
            None => Settings::clone(settings),
        };
        let settings = settings.for_recipe(self.recipe_of(client), self.take_turn(client, &nested));
        let is_step = matches!(
            self.tasks.work(client),
            Some(Work {
                kind: WorkKind::Node(..) | WorkKind::Foreign(_),
                ..
            })
        );
        let captured = |inode: u64| {
            is_step
                && lock(&self.site.children)
                    .iter()
                    .any(|(_, pipe)| *pipe == inode)
        };
        let listener = match nested.stdout {
            Some(inode) if !captured(inode) => Some(replies.clone()),
            _ => self.audiences[self.audience(client)].listener.clone(),
        };
        self.audiences.push(Audience {
            listener,
            is_contained: true,
            ..Audience::default()
        });
        let audience = self.audiences.len() - 1;

        // The recipe may have written anything up to here. Of a process, nothing tells.
        if nested.environment.is_some() {
            self.site.note_writing();
        }
        self.site.distrust_if_written();
        let branch = self.tasks.work(client).and_then(|work| work.branch);
        let done = self.enter_in_turn(&nested.requests, &settings, audience, branch);
        let answer = self.add(
            WorkKind::Answer {
                client,
                replies,
                done,
            },
            audience,
        );
        self.tasks.connect(answer, Edge::After, done);
        self.tasks.want(answer);
        if let Some(running) = self.running.get_mut(&client) {
            running.waits_for.push(answer);
        }
    }

    pub(super) fn answer(&mut self, task: TaskId) {
        let Some(Work {
            kind:
                WorkKind::Answer {
                    client,
                    replies,
                    done,
                },
            audience,
            ..
        }) = self.tasks.work(task)
        else {
            return;
        };
        let audience = &mut self.audiences[*audience];
        let reply = if audience.is_foreign {
            Reply::Foreign
        } else if !self.tasks.has_ended(*done) {
            Reply::End(Outcome::Interrupted)
        } else if self.tasks.has_failed(*done) {
            Reply::End(
                audience
                    .outcome
                    .unwrap_or(Outcome::Done)
                    .max(Outcome::StepFailed),
            )
        } else {
            Reply::End(Outcome::Done)
        };
        replies.send(reply).ok();
        if let Some(running) = self.running.get_mut(client) {
            running.waits_for.retain(|answer| *answer != task);
        }
        self.end(task, false);
    }
}
