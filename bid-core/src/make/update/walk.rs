//! Decides, depth first, which targets are out of date.
//!
//! A pass starts every job that can start, and leaves alone what waits for a running one. Passes
//! repeat until the goals are done. Without `-j` each job ends before the walk goes on, so one
//! pass is all, and a recipe can create a file that a later part of the walk finds.

use super::jobs::Job;
use super::report::Reporter;
use super::slots::Slots;
use super::times::Time;
use super::{Flow, Stop};
use crate::make::text::{archive_member, show};
use crate::make::{Error, Included, Makefile, Prerequisite, Resolved, Rule, Scope, TargetId};
use std::sync::Arc;

const MAX_DEPTH: usize = 20_000;

/// Worse is greater.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    #[default]
    Success,
    /// `-q` found work to do.
    OutOfDate,
    Failed,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    Unstarted,
    /// For a prerequisite's job.
    Waiting,
    Running,
    Done,
}

#[derive(Default)]
pub(super) struct Node {
    pub phase: Phase,
    pub status: Status,
    /// `None` until it is read, and again after a recipe.
    pub time: Option<Time>,
    /// The time before any recipe, by which each `::` rule is judged.
    pub first_time: Option<Time>,
    /// How many of its rules are dealt with.
    pub rules_done: usize,
    pub ran: bool,
    /// It failed while nobody cared, so the failure has not been reported.
    pub failed_quietly: bool,
    pub parent: Option<TargetId>,
    pub scope: Option<Scope>,
    /// Prerequisites that would close a cycle.
    dropped: Vec<TargetId>,
    on_path: bool,
    pass: usize,
    /// For an intermediate file: the pass, the time it was last compared with, and what was found.
    looked_through: Option<(usize, Time, Findings)>,
}

/// `-n`, `-q` and `-t`, which do not apply while makefiles are remade.
#[derive(Clone, Copy, Default)]
pub(super) struct Pretence {
    pub dry_run: bool,
    pub question: bool,
    pub touch: bool,
}

/// What a look at prerequisites found.
#[derive(Clone, Copy, Default)]
struct Findings {
    status: Status,
    /// One is newer than the target, or missing.
    newer: bool,
    busy: bool,
}

pub(super) struct Updater<'a> {
    pub makefile: Makefile,
    pub reporter: &'a Reporter,
    pub slots: &'a mut Slots,
    pub level: u32,
    pub restarts: u32,
    pub nodes: Vec<Node>,
    pub jobs: Vec<Job>,
    pub pass: usize,
    pub pretence: Pretence,
    pub always_make: bool,
    pub silent: bool,
    /// The makefile being remade, if the goal is one.
    pub remaking: Option<Included>,
    pub commands_started: usize,
    pub clock_skew: bool,
    /// The intermediate files whose recipes have been started.
    pub intermediates: Vec<TargetId>,
    depth: usize,
}

impl<'a> Updater<'a> {
    pub fn new(
        makefile: Makefile,
        reporter: &'a Reporter,
        slots: &'a mut Slots,
        level: u32,
        restarts: u32,
    ) -> Self {
        Updater {
            silent: makefile.arguments.silent || makefile.rules.all_silent,
            makefile,
            reporter,
            slots,
            level,
            restarts,
            nodes: Vec::new(),
            jobs: Vec::new(),
            pass: 0,
            pretence: Pretence::default(),
            always_make: false,
            remaking: None,
            commands_started: 0,
            clock_skew: false,
            intermediates: Vec::new(),
            depth: 0,
        }
    }

    pub fn node(&mut self, id: TargetId) -> &mut Node {
        if self.nodes.len() <= id.index() {
            self.nodes.resize_with(id.index() + 1, Node::default);
        }
        &mut self.nodes[id.index()]
    }

    /// The target that `id` stands for, and how it is made.
    pub fn resolve(&mut self, id: TargetId) -> Flow<(TargetId, Arc<Resolved>)> {
        let id = self.makefile.resolve_shared(id)?.alias.unwrap_or(id);
        Ok((id, self.makefile.resolve_shared(id)?))
    }

    /// Whether the goal is an optional makefile, whose failures nobody wants to hear of.
    pub fn careless(&self) -> bool {
        self.remaking
            .as_ref()
            .is_some_and(|makefile| makefile.optional)
    }

    /// A file that was there before make ran is an ordinary one, whatever the makefile says.
    fn is_intermediate(&mut self, id: TargetId, resolved: &Resolved) -> bool {
        resolved.intermediate
            && self.node(id).first_time.unwrap_or_else(|| self.time(id)) == Time::Missing
    }

    fn gives_up(&self, status: Status) -> bool {
        status != Status::Success && !self.makefile.arguments.keep_going
    }

    fn busy(&mut self, id: TargetId) -> bool {
        matches!(self.node(id).phase, Phase::Waiting | Phase::Running)
    }

    /// Runs `action` with `id` on the path from the goal.
    fn visit<T>(&mut self, id: TargetId, action: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        if self.depth >= MAX_DEPTH {
            let name = show(self.makefile.name(id));
            let message = format!("prerequisites nest more than {MAX_DEPTH} deep, at '{name}'");
            return Err(Error::new(None, message).into());
        }
        if self.node(id).scope.is_none() {
            let parent = self
                .node(id)
                .parent
                .and_then(|parent| self.node(parent).scope.clone());
            self.node(id).scope = Some(self.makefile.scope(id, &parent.unwrap_or_default())?);
        }
        self.node(id).on_path = true;
        self.depth += 1;
        let result = action(self);
        self.depth -= 1;
        self.node(id).on_path = false;
        result
    }

    /// Brings a target up to date, as far as this pass can.
    pub fn update(&mut self, id: TargetId, resolved: &Resolved) -> Flow<Status> {
        if self.node(id).phase == Phase::Done && self.node(id).failed_quietly && !self.careless() {
            self.complain(id)?;
        }
        let pass = self.pass;
        if std::mem::replace(&mut self.node(id).pass, pass) != pass {
            while matches!(self.node(id).phase, Phase::Unstarted | Phase::Waiting) {
                self.visit(id, |this| this.consider(id, resolved))?;
                if self.busy(id) {
                    break;
                }
            }
        }
        let node = self.node(id);
        Ok(if node.phase == Phase::Done {
            node.status
        } else {
            Status::Success
        })
    }

    /// The prerequisite, resolved, unless it would close a cycle.
    fn follow(
        &mut self,
        id: TargetId,
        prerequisite: TargetId,
    ) -> Flow<Option<(TargetId, Arc<Resolved>)>> {
        let (next, resolved) = self.resolve(prerequisite)?;
        if self.node(id).dropped.contains(&next) {
            return Ok(None);
        }
        if self.node(next).on_path {
            let (from, to) = (show(self.makefile.name(id)), show(self.makefile.name(next)));
            self.reporter
                .error(None, format!("Circular {from} <- {to} dependency dropped."));
            self.node(id).dropped.push(next);
            self.makefile.drop_prerequisite(id, prerequisite);
            return Ok(None);
        }
        if self.node(next).phase == Phase::Unstarted || self.node(next).failed_quietly {
            self.node(next).parent = Some(id);
        }
        Ok(Some((next, resolved)))
    }

    /// Updates prerequisites, and compares them with `time`. Intermediate files are only looked
    /// through: they are made once something else shows that they are needed.
    fn check(
        &mut self,
        id: TargetId,
        prerequisites: &[Prerequisite],
        time: Time,
        all: &mut Findings,
    ) -> Flow<()> {
        for prerequisite in prerequisites {
            if self.gives_up(all.status) {
                break;
            }
            let Some((next, resolved)) = self.follow(id, prerequisite.target)? else {
                continue;
            };
            let found = if self.is_intermediate(next, &resolved) {
                self.look_through(next, &resolved, time)?
            } else {
                let status = self.update(next, &resolved)?;
                let (busy, theirs) = (self.busy(next), self.time(next));
                Findings {
                    status,
                    busy,
                    newer: theirs == Time::Missing || theirs > time,
                }
            };
            all.status = all.status.max(found.status);
            all.busy |= found.busy;
            all.newer |= found.newer && !prerequisite.order_only;
        }
        Ok(())
    }

    fn look_through(&mut self, id: TargetId, resolved: &Resolved, time: Time) -> Flow<Findings> {
        let busy = self.node(id).phase == Phase::Running;
        let mut found = Findings {
            newer: self.time(id) > time,
            busy,
            ..Findings::default()
        };
        if found.newer {
            return Ok(found);
        }
        if let Some((pass, compared, earlier)) = self.node(id).looked_through
            && (pass, compared) == (self.pass, time)
        {
            return Ok(Findings {
                busy: busy || earlier.busy,
                ..earlier
            });
        }
        if let Some(rule) = resolved.rules.first() {
            self.visit(id, |this| {
                this.check(id, &rule.prerequisites, time, &mut found)
            })?;
        }
        self.node(id).looked_through = Some((self.pass, time, found));
        Ok(found)
    }

    fn make_intermediates(&mut self, id: TargetId, rule: &Rule, all: &mut Findings) -> Flow<()> {
        for prerequisite in &rule.prerequisites {
            if !self.gives_up(all.status)
                && let Some((next, resolved)) = self.follow(id, prerequisite.target)?
                && self.is_intermediate(next, &resolved)
            {
                all.status = all.status.max(self.update(next, &resolved)?);
                all.busy |= self.busy(next);
            }
        }
        Ok(())
    }

    /// Deals with the target's next rule, or finds that it must wait.
    fn consider(&mut self, id: TargetId, resolved: &Resolved) -> Flow<()> {
        let now = self.time(id);
        let mut time = *self.node(id).first_time.get_or_insert(now);
        if self.makefile.rules[id].low_resolution
            || archive_member(self.makefile.name(id)).is_some()
        {
            time = time.rounded_up();
        }
        let Some(rule) = resolved.rules.get(self.node(id).rules_done) else {
            return self.without_rule(id, time);
        };
        let mut found = Findings {
            newer: time == Time::Missing,
            ..Findings::default()
        };
        self.check(id, &rule.prerequisites, time, &mut found)?;
        for &other in &rule.also_makes {
            let entries = self.makefile.rules[other].entries.clone();
            for entry in &entries {
                self.check(id, &entry.prerequisites, time, &mut found)?;
            }
        }
        if found.newer || self.always_make {
            self.make_intermediates(id, rule, &mut found)?;
        }
        // A job for another target of the same recipe may have begun meanwhile.
        if matches!(self.node(id).phase, Phase::Running | Phase::Done) {
            return Ok(());
        }
        if found.busy {
            self.node(id).phase = Phase::Waiting;
            return Ok(());
        }
        if found.status != Status::Success {
            self.not_remade(id, resolved, found.status);
            return Ok(());
        }
        let unconditional =
            self.always_make || resolved.double_colon && rule.prerequisites.is_empty();
        if rule.recipe.is_some() && (found.newer || unconditional) {
            let newer = self.newer_than(rule, time)?;
            return self.remake(id, resolved, &newer);
        }
        self.finish_rule(id, resolved, Status::Success);
        Ok(())
    }

    /// `$?`
    fn newer_than(&mut self, rule: &Rule, time: Time) -> Flow<Vec<TargetId>> {
        let mut newer = Vec::new();
        for prerequisite in &rule.prerequisites {
            let id = self.resolve(prerequisite.target)?.0;
            let theirs = self.time(id);
            let changed = self
                .node(id)
                .first_time
                .is_some_and(|first| first != theirs);
            if self.always_make
                || changed
                || time == Time::Missing
                || theirs == Time::Missing
                || theirs > time
            {
                newer.push(prerequisite.target);
            }
        }
        Ok(newer)
    }

    fn not_remade(&mut self, id: TargetId, resolved: &Resolved, status: Status) {
        self.finish_rule(id, resolved, status);
        let Pretence {
            dry_run, question, ..
        } = self.pretence;
        if self.depth == 1
            && self.makefile.arguments.keep_going
            && !dry_run
            && !question
            && self.remaking.is_none()
        {
            let name = show(self.makefile.name(id));
            self.reporter.error(
                None,
                format!("Target '{name}' not remade because of errors."),
            );
        }
    }

    pub fn finish_rule(&mut self, id: TargetId, resolved: &Resolved, status: Status) {
        let (gives_up, careless) = (self.gives_up(status), self.careless());
        let node = self.node(id);
        node.status = node.status.max(status);
        node.failed_quietly = careless && status == Status::Failed;
        node.rules_done += 1;
        let done = gives_up || node.rules_done >= resolved.rules.len();
        node.phase = if done { Phase::Done } else { Phase::Unstarted };
    }

    fn without_rule(&mut self, id: TargetId, time: Time) -> Flow<()> {
        let status = if time == Time::Missing {
            Status::Failed
        } else {
            Status::Success
        };
        self.finish_rule(id, &Resolved::default(), status);
        if status == Status::Failed && !self.careless() {
            self.complain(id)?;
        }
        Ok(())
    }

    /// Says that there is no rule for the target, or for the prerequisite on which it failed.
    fn complain(&mut self, mut id: TargetId) -> Flow<()> {
        loop {
            self.node(id).failed_quietly = false;
            let resolved = self.makefile.resolve_shared(id)?;
            let mut prerequisites = resolved.rules.iter().flat_map(|rule| &rule.prerequisites);
            let Some(cause) = prerequisites.find(|p| self.node(p.target).failed_quietly) else {
                break;
            };
            self.node(cause.target).parent = Some(id);
            id = cause.target;
        }
        self.show_missing_makefile();
        let mut message = format!("No rule to make target '{}'", show(self.makefile.name(id)));
        if let Some(parent) = self.node(id).parent {
            message += &format!(", needed by '{}'", show(self.makefile.name(parent)));
        }
        if !self.makefile.arguments.keep_going {
            return Err(Stop::Fatal(Error::new(None, message)));
        }
        self.reporter.error(None, format!("*** {message}."));
        Ok(())
    }
}
