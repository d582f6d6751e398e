//! Removes what a unit made for an earlier plan and makes no more.
//!
//! Only files that are still as a step left them go, and only inside the build directory.
//! Objects stay: nothing finds them by searching, and they spare compiles if the change is undone.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::Site;
use super::check::{Record, record_key};
use crate::graph::plan::Kind;
use crate::graph::unit::{self, Unit};
use crate::graph::{Request, Settings, paths};
use crate::state::{Digest, FileId};

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Inventory {
    dir: Option<FileId>,
    /// The variables that its plan followed from.
    variables: Digest,
    steps: Vec<FileId>,
    /// The units below, by key.
    directories: Vec<Digest>,
    /// Units for one system, each with a selection that has included it. Only that selection can
    /// show that it is gone, since one build directory serves several architectures, which need not
    /// be built in one run.
    systems: Vec<(Digest, Option<Digest>)>,
}

impl Inventory {
    fn units(&self) -> impl Iterator<Item = Digest> {
        let systems = self.systems.iter().map(|(key, _)| key);
        self.directories.iter().chain(systems).copied()
    }
}

pub fn inventory_key(unit: Digest) -> Digest {
    unit.and_number(2)
}

/// One of a unit's sub-makes.
pub struct Child {
    pub key: Digest,
    pub request: Arc<Request>,
}

impl Child {
    /// `settings` are the child's own.
    pub fn new(request: &Arc<Request>, settings: &Settings) -> Child {
        Child {
            key: unit::key(request, settings),
            request: request.clone(),
        }
    }
}

pub fn sweep(site: &Site, unit: &Unit, children: &[Child]) {
    let old: Inventory = site.store.get(inventory_key(unit.key)).unwrap_or_default();
    let files = unit
        .plan()
        .steps()
        .filter(|(node, step)| !node.phony || step.tracked)
        .filter_map(|(node, _)| node.file);
    let mut new = Inventory {
        dir: Some(site.store.id(unit.dir())),
        variables: unit.variables(),
        steps: files.collect(),
        directories: Vec::new(),
        systems: old.systems.clone(),
    };
    let selection = unit.plan().selection;
    for Child { key, request } in children {
        if request.text.is_none() {
            new.directories.push(*key);
        } else if !new.systems.contains(&(*key, selection)) {
            new.systems.push((*key, selection));
        }
    }
    let is_dropped = |system: Digest| {
        selection.is_some()
            && old.systems.contains(&(system, selection))
            && !children.iter().any(|child| child.key == system)
    };
    new.systems.retain(|(system, _)| !is_dropped(*system));
    if new == old || site.options.dry_run {
        return;
    }
    let kept: FxHashSet<FileId> = new.steps.iter().copied().collect();
    for file in old.steps.iter().filter(|file| !kept.contains(file)) {
        remove_step(site, &old, *file);
    }
    let kept: FxHashSet<Digest> = new.units().collect();
    old.units()
        .filter(|key| !kept.contains(key))
        .for_each(|key| remove_unit(site, key));
    site.store.put(inventory_key(unit.key), &new);
}

/// The same for a unit that is only read, so that what it has stopped making serves no other.
/// Variables that are meant for another directory must not cost it its files.
pub fn sweep_unbuilt(site: &Site, unit: &Unit) {
    let plan = unit.plan();
    let is_whole = plan.root.is_some() && plan.missing_include.is_none();
    let old = site.store.get::<Inventory>(inventory_key(unit.key));
    if is_whole && old.is_some_and(|old| old.variables == unit.variables()) {
        let children = plan.nodes[plan.prelude..].iter().filter_map(|node| {
            let Kind::SubMake(request) = &node.kind else {
                return None;
            };
            Some(Child::new(request, &unit.scene.settings.entering(request)))
        });
        sweep(site, unit, &children.collect::<Vec<_>>());
    }
}

/// Removes the files that the plan took for sources, although an earlier plan made them. Returns
/// whether there were any: the unit must then be read again, to find the true ones.
pub fn remove_false_sources(site: &Site, unit: &Unit) -> bool {
    let nodes = unit.plan().nodes.iter();
    let sources = nodes.filter(|node| matches!(node.kind, Kind::Source));
    let mut made: Vec<FileId> = sources.filter_map(|node| node.file).collect();
    made.retain(|file| site.store.has(record_key(*file, None)));
    if made.is_empty() || site.options.dry_run {
        return false;
    }
    let old: Inventory = site.store.get(inventory_key(unit.key)).unwrap_or_default();
    made.retain(|file| old.steps.contains(file) && remove_step(site, &old, *file));
    !made.is_empty()
}

/// Tells a file that a step has just made from any that may take its place.
pub fn mark(site: &Site, file: FileId, was_just_seen: bool) -> Digest {
    match site.store.path(file).read_link() {
        Ok(target) => Digest::of(paths::text(&target)),
        Err(_) if was_just_seen => site.store.content(file).digest,
        Err(_) => site.store.refresh(file).digest,
    }
}

/// See [`Call::made_below`](crate::graph::Call::made_below).
pub fn made_below(site: &Site, dir: &Path) -> Vec<(PathBuf, Vec<PathBuf>)> {
    let steps = site.store.below(dir).into_iter().filter_map(|file| {
        let record = site.store.get::<Record>(record_key(file, None))?;
        let made = record.made.into_iter().filter(|made| site.is_built(*made));
        Some((
            site.store.path(file),
            made.map(|made| site.store.path(made)).collect(),
        ))
    });
    steps.collect()
}

/// The files that a unit and those below it made when they were last built.
pub fn made_by(site: &Site, unit: Digest) -> Vec<FileId> {
    let (mut files, mut pending, mut seen) = (Vec::new(), vec![unit], FxHashSet::default());
    while let Some(key) = pending.pop() {
        let inventory = site
            .store
            .get::<Inventory>(inventory_key(key))
            .filter(|_| seen.insert(key))
            .unwrap_or_default();
        let records = inventory
            .steps
            .iter()
            .filter_map(|file| site.store.get::<Record>(record_key(*file, None)));
        files.extend(records.flat_map(|record| record.made));
        pending.extend(inventory.units());
    }
    files
}

/// Removes all that the unit with this key made, and those below it.
pub fn remove_unit(site: &Site, key: Digest) {
    let Some(inventory) = site.store.get::<Inventory>(inventory_key(key)) else {
        return;
    };
    site.store.remove(inventory_key(key));
    for file in &inventory.steps {
        remove_step(site, &inventory, *file);
    }
    inventory.units().for_each(|key| remove_unit(site, key));
}

/// Whether another directory has made the file since, and still does.
fn is_taken_over(site: &Site, owner: &Inventory, file: FileId, record: &Record) -> bool {
    let maker = record.maker.filter(|(dir, _)| Some(*dir) != owner.dir);
    let other = maker.and_then(|(_, unit)| site.store.get::<Inventory>(inventory_key(unit)));
    other.is_some_and(|other| other.steps.contains(&file))
}

/// Returns whether a file was removed.
fn remove_step(site: &Site, owner: &Inventory, file: FileId) -> bool {
    let key = record_key(file, None);
    let record = site.store.get::<Record>(key);
    let stays = |record: &Record| {
        record.is_object || site.has_maker(file) || is_taken_over(site, owner, file, record)
    };
    let Some(record) = record.filter(|record| !stays(record)) else {
        return false;
    };
    let mut has_removed = false;
    let all = record.made.into_iter().enumerate();
    for (index, made) in all.filter(|(_, made)| site.is_built(*made)) {
        let path = site.store.path(made);
        let left = record.marks.get(index);
        if left.is_none_or(|left| *left == mark(site, made, false)) {
            has_removed |= fs::remove_file(&path).is_ok();
        } else if path.is_file() && !path.is_symlink() {
            let text = format!(
                "{} is made no more; it stays, since it has been changed",
                path.display()
            );
            site.note(text);
        }
    }
    if has_removed {
        site.distrust();
    }
    site.store.remove(key);
    has_removed
}
