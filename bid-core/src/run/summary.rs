//! What makes a directory and all below it up to date, as one list of files.
//!
//! Checking a directory means reading each plan and each step's record. A summary is that check
//! done once, at the end of a build, with every file noted that it looked at. While none of those
//! has changed, the check would come out the same, so the next build only takes their stamps.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::check::{Subject, Verdict, record_key};
use super::{Event, Site, TaskId, stale};
use crate::graph::plan::{Kind, NodeId};
use crate::graph::unit::{
    self, Loaded, Loader, Observations, Progress, Unit, Wait, keep_generated,
};
use crate::graph::{Class, Request, Settings, paths};
use crate::state::{Digest, FileId};

const MAX_DEPTH: u32 = 64;

#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    basis: Digest,
    pub files: Vec<FileId>,
    stamps: Digest,
    /// The units' inventories, which another way into the same directories may have changed.
    inventories: Vec<Digest>,
    inventories_digest: Digest,
    observations: Observations,
    pub messages: Vec<Event>,
    /// It reads what the phases beside it may be about to make.
    pub imports: bool,
    /// The files that its links find, and that steps outside it have made.
    pub imported: Vec<FileId>,
    /// What its steps make, but for objects.
    pub made: Vec<FileId>,
    #[serde(skip)]
    objects: Vec<FileId>,
}

fn key(unit: Digest) -> Digest {
    unit.and_number(3)
}

fn loader(
    site: &Arc<Site>,
    request: &Arc<Request>,
    settings: &Arc<Settings>,
    task: TaskId,
) -> Loader {
    Loader::new(
        site,
        request,
        settings,
        task,
        Progress {
            predecessors_ended: true,
            discovery_ended: true,
        },
    )
}

impl Summary {
    /// The stored summary, if all but its files stand. An error if it is too early to tell.
    pub fn recall(site: &Site, loader: &Loader) -> Result<Option<Summary>, Wait> {
        let stored = site.store.get::<Summary>(key(loader.key()));
        let Some(mut summary) = stored.filter(|summary| summary.basis == loader.basis()) else {
            return Ok(None);
        };
        if summary.observations.need_finished_predecessors {
            if !loader.predecessors_ended() {
                return Err(Wait::Predecessors);
            }
            // Any of their steps may have added a file to a directory.
            site.distrust_if_written();
        }
        let stands = summary.inventories_digest == site.store.fold_values(&summary.inventories)
            && summary.observations.hold(loader);
        Ok(stands.then_some(summary))
    }

    pub fn remove(site: &Site, request: &Request, settings: &Settings) {
        site.store.remove(key(unit::key(request, settings)));
    }

    pub fn files_stand(&self, site: &Site) -> bool {
        site.store.fold_stamps(&self.files) == self.stamps
    }

    /// Stores a summary if the request has nothing to do, and returns whether it did. No other
    /// thread may be looking at files.
    pub fn renew(
        site: &Arc<Site>,
        request: &Arc<Request>,
        settings: &Arc<Settings>,
        task: TaskId,
    ) -> bool {
        let top = loader(site, request, settings, task);
        let mut summary = Summary {
            basis: top.basis(),
            ..Summary::default()
        };
        let (checked, files) = site
            .store
            .trace(|| summary.check(site, request, settings, task, &top, 0));
        if checked.is_none() {
            site.store.remove(key(top.key()));
            return false;
        }
        summary.files = files.into_iter().map(|file| witness(site, file)).collect();
        summary.files.sort_unstable();
        summary.files.dedup();
        let mut met: FxHashSet<FileId> = summary
            .made
            .iter()
            .chain(&summary.objects)
            .copied()
            .collect();
        summary.imported.retain(|file| met.insert(*file));
        summary.stamps = site.store.fold_stamps(&summary.files);
        summary.inventories_digest = site.store.fold_values(&summary.inventories);
        summary.observations.close(&top);
        site.store.put(key(top.key()), &summary);
        true
    }

    fn check(
        &mut self,
        site: &Arc<Site>,
        request: &Arc<Request>,
        settings: &Arc<Settings>,
        task: TaskId,
        top: &Loader,
        depth: u32,
    ) -> Option<()> {
        keep_generated(site, request).ok()?;
        let Loaded::Unit(unit) =
            loader(site, request, settings, task).recall_into(&mut self.observations, top)?
        else {
            return None;
        };
        let plan = unit.plan();
        if plan.foreign || plan.missing_include.is_some() || depth > MAX_DEPTH {
            return None;
        }
        self.messages.extend(plan.messages.iter().cloned());
        self.inventories.push(stale::inventory_key(unit.key));
        for (index, node) in (0..).zip(&plan.nodes) {
            match &node.kind {
                Kind::Source => site.store.content(node.file?).exists().then_some(())?,
                Kind::Group => {}
                Kind::Step(_) => self.check_step(site, &unit, NodeId(index))?,
                Kind::SubMake(next) => self.check(
                    site,
                    next,
                    &Arc::new(settings.entering(next)),
                    task,
                    top,
                    depth + 1,
                )?,
            }
        }
        Some(())
    }

    fn check_step(&mut self, site: &Site, unit: &Unit, id: NodeId) -> Option<()> {
        let step = unit.plan().node(id).step().filter(|step| !step.late)?;
        self.imports |= step.class == Class::Importer || !step.searches.is_empty();
        let first_present = |places: &Vec<FileId>| {
            places
                .iter()
                .copied()
                .find(|file| site.store.content(*file).exists())
        };
        let found: Vec<FileId> = step.searches.iter().filter_map(first_present).collect();
        let subject = Subject::new(site, unit, id, &found)?;
        let is_made = |file: &&FileId| site.store.has(record_key(**file, None));
        self.imported.extend(found.iter().filter(is_made));
        let outputs = if step.compiles {
            &mut self.objects
        } else {
            &mut self.made
        };
        outputs.extend(
            subject
                .node
                .outputs()
                .chain(step.tracked.then_some(subject.file)),
        );
        (subject.verdict(step.command, &subject.declared(), subject.record().as_ref())
            == Verdict::Current)
            .then_some(())
    }
}

/// A file that is absent stays so while its directory is unchanged, and many share a directory.
/// In the build tree the file itself is kept, since a step may be about to make it.
fn witness(site: &Site, file: FileId) -> FileId {
    let store = &site.store;
    if store.content(file).exists() {
        return file;
    }
    let path = store.path(file);
    let (Some(dir), Some(name)) = (path.parent(), path.file_name()) else {
        return file;
    };
    let (dir, name) = (store.id(dir), paths::text(name.as_ref()));
    let is_dangling = store.names(dir).1.iter().any(|other| other == name);
    if is_dangling || site.is_built(file) {
        file
    } else {
        witness(site, dir)
    }
}
