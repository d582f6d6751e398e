//! Removes what a unit made for an earlier plan and makes no more.
//!
//! Only files that a step is recorded to have written go, and only inside the build directory.
//! Objects stay: nothing finds them by searching, and they spare compiles if the change is undone.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Site;
use super::check::{Record, record_key};
use crate::graph::unit::Unit;
use crate::state::{Digest, FileId};

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Inventory {
    steps: Vec<FileId>,
    /// The units below, by key.
    directories: Vec<Digest>,
    /// Units for one system. They stay while their directory does, since one build directory
    /// serves several architectures, which need not be built in one run.
    systems: Vec<Digest>,
}

pub fn inventory_key(unit: Digest) -> Digest {
    unit.and_number(2)
}

/// `children` are the keys of the unit's sub-makes, and whether each is for a system.
pub fn sweep(site: &Site, unit: &Unit, children: &[(Digest, bool)]) {
    let old: Inventory = site.store.get(inventory_key(unit.key)).unwrap_or_default();
    let files = unit
        .plan()
        .steps()
        .filter(|(node, step)| !node.phony || step.tracked)
        .filter_map(|(node, _)| node.file);
    let mut new = Inventory {
        steps: files.collect(),
        directories: Vec::new(),
        systems: old.systems.clone(),
    };
    for (key, is_system) in children {
        if !is_system {
            new.directories.push(*key);
        } else if !new.systems.contains(key) {
            new.systems.push(*key);
        }
    }
    if new == old || site.options.dry_run {
        return;
    }
    let kept: rustc_hash::FxHashSet<FileId> = new.steps.iter().copied().collect();
    old.steps
        .iter()
        .filter(|file| !kept.contains(file))
        .for_each(|file| remove_step(site, *file));
    old.directories
        .iter()
        .filter(|key| !new.directories.contains(key))
        .for_each(|key| remove_unit(site, *key));
    site.store.put(inventory_key(unit.key), &new);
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
    let (mut files, mut pending, mut seen) =
        (Vec::new(), vec![unit], rustc_hash::FxHashSet::default());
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
        pending.extend(inventory.directories.into_iter().chain(inventory.systems));
    }
    files
}

fn remove_unit(site: &Site, key: Digest) {
    let Some(inventory) = site.store.get::<Inventory>(inventory_key(key)) else {
        return;
    };
    site.store.remove(inventory_key(key));
    inventory
        .steps
        .iter()
        .for_each(|file| remove_step(site, *file));
    inventory
        .directories
        .iter()
        .chain(&inventory.systems)
        .for_each(|key| remove_unit(site, *key));
}

fn remove_step(site: &Site, file: FileId) {
    let key = record_key(file, None);
    let Some(record) = site
        .store
        .get::<Record>(key)
        .filter(|record| !record.is_object)
    else {
        return;
    };
    if site.has_maker(file) {
        return;
    }
    for made in record.made.into_iter().filter(|made| site.is_built(*made)) {
        let path = site.store.path(made);
        if fs::remove_file(&path).is_ok() {
            site.distrust();
        }
    }
    site.store.remove(key);
}
