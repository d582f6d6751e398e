//! Looks at a task whose edges are satisfied: is it current, can it run, or must it wait for more?

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Pause, Scheduler, Work, WorkKind};
use crate::graph::plan::{Kind, NodeId};
use crate::graph::unit::Unit;
use crate::graph::{Class, paths};
use crate::make::Error;
use crate::run::check::{Record, Subject, Verdict, record_key};
use crate::run::scheduler::Finished;
use crate::run::tasks::TaskId;
use crate::run::{Problem, Site};
use crate::state::{FileId, lock};

/// Why a task cannot go on.
enum Obstacle {
    Task(TaskId),
    Pause(Pause),
    /// What makes one of its inputs has failed.
    Failure,
    Missing(FileId),
}

impl Scheduler<'_> {
    pub(super) fn examine(&mut self, task: TaskId) {
        let Some(work) = self.tasks.work(task) else {
            return self.end(task, false);
        };
        match &work.kind {
            WorkKind::Answer { .. } => self.answer(task),
            _ if self.is_stopping() => {}
            _ if self.tasks.has_failed(task) => self.end(task, true),
            WorkKind::Load(entry) => {
                let request = entry.request.clone();
                self.load(task, &request);
            }
            WorkKind::Survey(..) => self.evaluations.push_back(task),
            WorkKind::Foreign(_) => self.queue.push((true, 0, std::cmp::Reverse(task))),
            WorkKind::Node(unit, id, _) => {
                let (unit, id) = (unit.clone(), *id);
                match self.examine_node(task, &unit, id) {
                    Ok(()) => {}
                    Err(Obstacle::Task(other)) => self.watch(task, other),
                    Err(Obstacle::Pause(pause)) => self.paused.push((pause, task)),
                    Err(Obstacle::Failure) => self.end(task, true),
                    Err(Obstacle::Missing(file)) => {
                        let site = self.site.clone();
                        self.start(
                            task,
                            false,
                            Box::new(move || {
                                Finished::Problem(missing(&site, task, &unit, id, file))
                            }),
                        );
                    }
                }
            }
        }
    }

    fn examine_node(&mut self, task: TaskId, unit: &Arc<Unit>, id: NodeId) -> Result<(), Obstacle> {
        let (site, plan) = (self.site, unit.plan());
        let node = plan.node(id);
        match node.step().map(|step| step.class) {
            Some(Class::Importer) => self.pause_once(task, Pause::Generators)?,
            Some(Class::Link) => self.pause_once(task, Pause::Importers)?,
            _ => {}
        }
        let sources = node
            .prerequisites()
            .map(|input| plan.node(input))
            .filter(|input| matches!(input.kind, Kind::Source));
        let sources: Vec<FileId> = sources.filter_map(|source| source.file).collect();
        let searches = node.step().map_or(&[][..], |step| &step.searches);
        // Everything is asked for before anything is waited for, so that it is made side by side.
        let mut obstacle = None;
        for file in &sources {
            obstacle = obstacle.or(self.require(task, unit, *file).err());
        }
        let mut found = Vec::new();
        for places in searches {
            match self.search(task, places) {
                Ok(file) => found.extend(file),
                Err(other) => obstacle = obstacle.or(Some(other)),
            }
        }
        obstacle.map_or(Ok(()), Err)?;

        let Some(subject) = Subject::new(site, unit, id, &found) else {
            self.end(task, false);
            return Ok(());
        };
        let record = subject.record();
        if let Some(record) = record
            .as_ref()
            .filter(|_| !subject.step.builtin && subject.step.class != Class::Link)
        {
            self.take_up(task, &site.offers_behind(unit.dir(), &record.discovered))?;
        }
        let step = subject.step;
        let declared = subject.declared();
        if !step.late
            && site.options.inspector.is_none()
            && subject.verdict(step.command, &declared, record.as_ref()) == Verdict::Current
        {
            self.end(task, false);
            return Ok(());
        }
        if step.late || subject.recurs(&declared, record.as_ref()) {
            self.mark_restless(self.tasks.work(task).and_then(|work| work.branch));
        }
        self.skipped_recipe |= site.options.dry_run && step.class.generates();
        if step.builtin && step.class != Class::Conservative {
            // It takes a moment, and is not worth waiting for a slot.
            self.evaluations.push_back(task);
            return Ok(());
        }
        let queue = match site.launcher_for(step) {
            Some(_) => &mut self.launch_queue,
            None => &mut self.queue,
        };
        queue.push((
            step.class.generates(),
            // Steps of about one length keep make's order, which keeps a unit's steps together.
            record.map_or(0, |record| (record.millis / 64 + 1).ilog2()),
            std::cmp::Reverse(task),
        ));
        if let Some(Work {
            kind: WorkKind::Node(_, _, kept),
            ..
        }) = self.tasks.work_mut(task)
        {
            *kept = found;
        }
        Ok(())
    }

    fn pause_once(&self, task: TaskId, pause: Pause) -> Result<(), Obstacle> {
        let has_paused = self
            .tasks
            .work(task)
            .is_some_and(|work| work.paused >= Some(pause));
        if has_paused {
            Ok(())
        } else {
            Err(Obstacle::Pause(pause))
        }
    }

    fn must_await(&self, task: TaskId, other: TaskId) -> bool {
        other != task
            && !self.tasks.has_ended(other)
            && !self
                .tasks
                .work(task)
                .is_some_and(|work| work.awaited.contains(&other))
    }

    fn take_up(&mut self, task: TaskId, offers: &[TaskId]) -> Result<(), Obstacle> {
        offers.iter().for_each(|offer| self.tasks.want(*offer));
        offers
            .iter()
            .find(|offer| self.must_await(task, **offer))
            .map_or(Ok(()), |offer| Err(Obstacle::Task(*offer)))
    }

    /// Has a step tried again after the offers that its worker found it to need.
    pub(super) fn await_offers(&mut self, task: TaskId, offers: Vec<TaskId>) {
        match self.take_up(task, &offers) {
            Err(Obstacle::Task(offer)) => self.watch(task, offer),
            _ => {
                if let Some(work) = self.tasks.work_mut(task) {
                    work.awaited.extend(offers);
                }
                self.tasks.retry(task);
            }
        }
    }

    /// Waits for whatever makes a file. Returns whether anything in this build does.
    fn await_producer(&mut self, task: TaskId, file: FileId) -> Result<bool, Obstacle> {
        let producer = lock(&self.site.producers).get(&file).copied();
        let Some(producer) = producer.filter(|producer| *producer != task) else {
            let offers = lock(&self.site.offers).of(file).to_vec();
            return self.take_up(task, &offers).map(|()| false);
        };
        self.tasks.want(producer);
        if self.must_await(task, producer) {
            Err(Obstacle::Task(producer))
        } else if self.tasks.has_ended(producer) && self.tasks.has_failed(producer) {
            Err(Obstacle::Failure)
        } else {
            Ok(true)
        }
    }

    /// A prerequisite that no rule of its own makefile makes.
    fn require(&mut self, task: TaskId, unit: &Unit, file: FileId) -> Result<(), Obstacle> {
        let store = &self.site.store;
        let is_made = self.await_producer(task, file)?;
        if store.content(file).exists() || store.refresh(file).exists() {
            // An object that outlived its source is no source itself.
            let is_leftover = !is_made
                && store
                    .get::<Record>(record_key(file, None))
                    .is_some_and(|record| record.is_object)
                && store.path(file).starts_with(unit.dir())
                && !self.was_passed_over(file);
            return if is_leftover {
                Err(Obstacle::Missing(file))
            } else {
                Ok(())
            };
        }
        if self.skipped_recipe {
            return Ok(());
        }
        if self.site.is_built(file) && !store.path(file).starts_with(unit.dir()) {
            self.pause_once(task, Pause::Discovery)?;
        }
        Err(Obstacle::Missing(file))
    }

    /// The first of the places that holds a file or is going to.
    fn search(&mut self, task: TaskId, places: &[FileId]) -> Result<Option<FileId>, Obstacle> {
        let store = &self.site.store;
        for file in places {
            let is_made = self.await_producer(task, *file)?;
            if store.content(*file).exists() {
                if !is_made && !self.site.has_maker(*file) && store.has(record_key(*file, None)) {
                    // An earlier build made it, so a directory not yet read may make it again.
                    self.pause_once(task, Pause::Discovery)?;
                }
                return Ok(Some(*file));
            }
        }
        self.pause_once(task, Pause::Discovery).map(|()| None)
    }

    pub(super) fn watch(&mut self, task: TaskId, other: TaskId) {
        self.tasks.want(other);
        if self.tasks.has_ended(other) {
            self.tasks.retry(task);
        } else {
            self.watchers.entry(other).or_default().push(task);
        }
    }

    /// Lets paused tasks go on if their time has come. Returns whether any did.
    pub(super) fn resume(&mut self) -> bool {
        let mut active = self
            .running
            .values()
            .filter(|running| running.waits_for.is_empty());
        let is_idle =
            active.clone().next().is_none() && self.queue.is_empty() && self.evaluations.is_empty();
        let discovers = active.any(|running| running.discovers)
            || !self.evaluations.is_empty()
            || self.queue.peek().is_some_and(|(generates, ..)| *generates);
        if discovers {
            return false;
        }
        if !self.skippable.is_empty() {
            self.decide_skippable();
            return true;
        }
        let Some(first) = self.paused.iter().map(|(pause, _)| *pause).min() else {
            return is_idle && self.break_cycle();
        };
        if first == Pause::Discovery && !is_idle {
            let (tasks, paused) = (&self.tasks, &self.paused);
            self.loads.retain(|load| !tasks.has_ended(*load));
            if self
                .loads
                .iter()
                .any(|load| tasks.is_wanted(*load) && !paused.contains(&(first, *load)))
            {
                return false;
            }
        }
        let mut resumed: Vec<TaskId> = self
            .paused
            .extract_if(.., |(pause, _)| *pause == first)
            .map(|(_, task)| task)
            .collect();
        resumed.sort_unstable();
        if first == Pause::Discovery
            && is_idle
            && self
                .loads
                .iter()
                .any(|load| self.tasks.is_wanted(*load) && !self.tasks.has_ended(*load))
        {
            // The earliest may be what keeps the others' directories from being read.
            self.paused
                .extend(resumed.drain(1..).map(|task| (first, task)));
        }
        for task in resumed {
            if let Some(work) = self.tasks.work_mut(task) {
                work.paused = Some(first);
            }
            self.tasks.retry(task);
        }
        true
    }

    /// When all stands still, some task waits for a file whose maker comes after it in make's
    /// order. Make would have run it without that file, and so it runs now.
    fn break_cycle(&mut self) -> bool {
        let watched = |task: TaskId| {
            self.watchers
                .iter()
                .find(|(_, watchers)| watchers.contains(&task))
                .map(|(other, _)| *other)
        };
        let mut task = self.watchers.values().flatten().min().copied();
        let (mut visited, mut last) = (FxHashSet::default(), None);
        while let Some(current) = task.filter(|task| visited.insert(*task)) {
            last = watched(current).map(|other| (current, other)).or(last);
            let nested = self
                .running
                .get(&current)
                .and_then(|running| running.waits_for.first().copied());
            task = watched(current)
                .or(nested)
                .or_else(|| self.tasks.obstacle(current));
        }
        let Some((task, other)) = last else {
            return false;
        };
        self.watchers
            .entry(other)
            .or_default()
            .retain(|watcher| *watcher != task);
        if let Some(work) = self.tasks.work_mut(task) {
            work.awaited.push(other);
        }
        self.tasks.retry(task);
        true
    }
}

/// Says why a file is missing, in the dialect's words if it has any.
fn missing(site: &Site, task: TaskId, unit: &Unit, id: NodeId, file: FileId) -> Problem {
    let short = |file: FileId| {
        let path = site.store.path(file);
        path.strip_prefix(unit.dir())
            .map_or(path.clone(), ToOwned::to_owned)
    };
    let (name, needed_by) = (short(file), unit.plan().node(id).file.map(short));
    let explained = unit.with_live(task, |live| {
        if let Some(error) = live
            .reader
            .explain_missing(&mut live.makefile, paths::text(&name))
        {
            return Err::<(), _>(error);
        }
        let Some(needed_by) = needed_by else {
            return Err(Error::new(
                None,
                format!("no rule to make target '{}'", name.display()),
            ));
        };
        let target = live.makefile.target(paths::text(&needed_by));
        let place = live
            .makefile
            .resolve(target)?
            .rules
            .into_iter()
            .find_map(|rule| rule.place);
        Err(Error::new(
            place,
            format!(
                "no rule to make target '{}', needed by '{}'",
                name.display(),
                needed_by.display()
            ),
        ))
    });
    explained
        .err()
        .unwrap_or_else(|| Problem::new("a file is missing"))
}
