//! Passes over the branches of the tree whose summaries stand.
//!
//! A summary is kept for each phase of a package. Where something in a phase runs in every build,
//! one is kept for each of the largest directories below it in which nothing does.

use std::sync::Arc;

use super::{Scheduler, Work, WorkKind};
use crate::graph::unit::{Loaded, Loader};
use crate::graph::{Request, Settings};
use crate::run::summary::Summary;
use crate::run::tasks::TaskId;
use crate::state::{FileId, lock};

#[derive(Clone, Copy)]
pub(super) struct BranchId(usize);

/// A request that had no summary to go by, and may get one.
pub(super) struct Branch {
    request: Arc<Request>,
    settings: Arc<Settings>,
    done: TaskId,
    parent: Option<BranchId>,
    /// Something in it runs in every build, so the attempt is spared.
    is_restless: bool,
}

impl Scheduler<'_> {
    /// Returns whether the load is dealt with, for now or for good.
    pub(super) fn skip(&mut self, task: TaskId, loader: &Loader) -> bool {
        let Some(Work {
            kind: WorkKind::Load(entry),
            ..
        }) = self.tasks.work_mut(task)
        else {
            return false;
        };
        if !entry.has_summary {
            return false;
        }
        let summary = match Summary::recall(self.site, loader) {
            Ok(summary) => summary,
            Err(wait) => {
                self.loaded(task, Loaded::Wait(wait));
                return true;
            }
        };
        entry.has_summary = false;
        match summary {
            Some(summary) if summary.imports => self.skippable.push((task, summary)),
            Some(summary) => self.self_contained.push((task, summary)),
            None => {
                self.renew_later(task);
                return false;
            }
        }
        true
    }

    /// None of its files has changed, and no step is still to come that could change one.
    fn stands(&self, summary: &Summary) -> bool {
        let producers = lock(&self.site.producers);
        let is_settled =
            |task: &TaskId| self.tasks.has_ended(*task) && !self.tasks.has_failed(*task);
        let is_quiet = summary
            .files
            .iter()
            .filter_map(|file| producers.get(file))
            .all(is_settled);
        drop(producers);
        is_quiet && summary.files_stand(self.site)
    }

    fn pass_over(&mut self, task: TaskId, summary: Summary) {
        summary
            .messages
            .into_iter()
            .for_each(|event| self.tell(task, event));
        lock(&self.site.settled).extend(summary.made);
        self.passed_over.push(summary.files);
        self.end(task, false);
    }

    pub(super) fn was_passed_over(&self, file: FileId) -> bool {
        let mut lists = self.passed_over.iter();
        lists.any(|files| files.binary_search(&file).is_ok())
    }

    fn renew_later(&mut self, task: TaskId) {
        if let Some(Work {
            kind: WorkKind::Load(entry),
            ..
        }) = self.tasks.work_mut(task)
        {
            let parent = entry.branch.replace(BranchId(self.branches.len()));
            self.branches.push(Branch {
                request: entry.request.clone(),
                settings: entry.settings.clone(),
                done: entry.done,
                parent,
                is_restless: false,
            });
        }
    }

    pub(super) fn mark_restless(&mut self, mut branch: Option<BranchId>) {
        while let Some(BranchId(index)) = branch {
            self.branches[index].is_restless = true;
            branch = self.branches[index].parent;
        }
    }

    /// Once no directory is being read, decides on the branches that import from others. One that
    /// has to be read may be what another imports from, so the rest wait until none has to.
    pub(super) fn decide_skippable(&mut self) {
        let waiting = std::mem::take(&mut self.skippable);
        let count = waiting.len();
        let mut standing = self.sift(waiting);
        if standing.len() < count {
            self.skippable = standing;
            return;
        }
        let tasks = &self.tasks;
        self.loads.retain(|load| !tasks.has_ended(*load));
        let is_all_read = self
            .loads
            .iter()
            .filter(|load| tasks.is_wanted(**load))
            .count()
            == count;
        // Those that are passed over may show who makes what the others import.
        loop {
            let sure: Vec<_> = standing
                .extract_if(.., |(_, summary)| is_all_read || self.knows_makers(summary))
                .collect();
            if sure.is_empty() {
                break;
            }
            for (task, summary) in sure {
                self.pass_over(task, summary);
            }
        }
        if standing.len() < count {
            self.skippable = standing;
        } else {
            // The makers lie in directories yet to be read. Each link will wait for its own.
            standing
                .into_iter()
                .for_each(|(task, _)| self.read_after_all(task));
        }
    }

    fn knows_makers(&self, summary: &Summary) -> bool {
        summary
            .imported
            .iter()
            .all(|file| self.site.has_maker(*file))
    }

    fn read_after_all(&mut self, task: TaskId) {
        self.renew_later(task);
        self.tasks.retry(task);
    }

    /// Decides on the branches that import nothing. Returns whether there were any.
    pub(super) fn decide_self_contained(&mut self) -> bool {
        let waiting = std::mem::take(&mut self.self_contained);
        let has_any = !waiting.is_empty();
        for (task, summary) in self.sift(waiting) {
            self.pass_over(task, summary);
        }
        has_any
    }

    /// Gives the summaries that stand, and has the other branches read.
    fn sift(&mut self, mut summaries: Vec<(TaskId, Summary)>) -> Vec<(TaskId, Summary)> {
        if self.site.store.has_distrusted() {
            self.site.look_ahead(
                summaries
                    .iter()
                    .flat_map(|(_, summary)| &summary.files)
                    .copied()
                    .collect(),
            );
        }
        let fallen: Vec<_> = summaries
            .extract_if(.., |(_, summary)| !self.stands(summary))
            .collect();
        fallen
            .into_iter()
            .for_each(|(task, _)| self.read_after_all(task));
        summaries
    }

    /// After the build, sums up the largest branches that were read and ended well.
    pub(super) fn renew_summaries(&self) {
        if self.site.options.dry_run {
            return;
        }
        let mut covered: Vec<bool> = Vec::new();
        for branch in &self.branches {
            let Branch {
                request,
                settings,
                done,
                ..
            } = branch;
            let has_ended_well = self.tasks.has_ended(*done) && !self.tasks.has_failed(*done);
            let is_within = branch.parent.is_some_and(|parent| covered[parent.0]);
            let is_renewed = !is_within
                && !branch.is_restless
                && has_ended_well
                && Summary::renew(self.site, request, settings, *done);
            if is_within || branch.is_restless {
                Summary::remove(self.site, request, settings);
            }
            covered.push(is_within || is_renewed);
        }
    }
}
