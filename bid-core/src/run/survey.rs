//! Finds out what the rest of the tree could make, without making it.
//!
//! When only part of a tree is asked for, the other packages are offers. A step that needs one of
//! their files takes up that offer, and then waits for just that file.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::check::record_key;
use super::{Site, TaskId, stale};
use crate::graph::plan::{Kind, Node};
use crate::graph::unit::{Loaded, Loader, Progress};
use crate::graph::{Offer, Request, Settings};
use crate::state::{FileId, lock};

const MAX_DEPTH: usize = 64;

/// An offer is known by the task that ends once all its directories are planned.
#[derive(Default)]
pub struct Offers {
    files: FxHashMap<FileId, Vec<TaskId>>,
    /// Offers of headers whose files are all known.
    pub transparent: Vec<TaskId>,
    /// Offers with a makefile that could not be evaluated.
    pub unreadable: Vec<TaskId>,
    /// Offers of headers with recipes of their own, which may install anything.
    pub opaque: Vec<(std::ffi::OsString, TaskId)>,
}

impl Offers {
    pub fn is_empty(&self) -> bool {
        self.files.is_empty() && self.opaque.is_empty() && self.unreadable.is_empty()
    }

    pub fn of(&self, file: FileId) -> &[TaskId] {
        self.files.get(&file).map_or(&[], Vec::as_slice)
    }
}

pub struct Survey {
    pub request: Arc<Request>,
    pub settings: Arc<Settings>,
    pub offer: Offer,
    pub prepared: TaskId,
}

impl Survey {
    /// Returns whether the offer is opaque.
    pub fn run(&self, site: &Arc<Site>, task: TaskId) -> bool {
        let (mut files, mut has_recipes) = (Vec::new(), false);
        let mut pending = vec![(self.request.clone(), self.settings.clone(), 0)];
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some((request, settings, depth)) = pending.pop() {
            let progress = Progress {
                predecessors_ended: true,
                discovery_ended: true,
            };
            let loader = Loader::new(site, &request, &settings, task, progress);
            let Ok(Loaded::Unit(unit)) = loader.load() else {
                // Its error is told if it is needed: for a file that it made before, or one that is missed.
                files.extend(stale::made_by(site, loader.key()));
                lock(&site.offers).unreadable.push(self.prepared);
                continue;
            };
            stale::sweep_unbuilt(site, &unit);
            has_recipes |= unit.plan().foreign;
            for (node, step) in unit.plan().steps() {
                files.extend(node.outputs());
                files.extend(step.fills.iter().filter(|_| self.offer != Offer::Programs));
                has_recipes |= step.own;
            }
            if depth < MAX_DEPTH && seen.insert(unit.key) {
                let below = unit
                    .plan()
                    .nodes
                    .iter()
                    .flat_map(|node| sub_makes(node, &settings));
                pending.extend(below.map(|(next, settings)| (next, Arc::new(settings), depth + 1)));
            }
        }
        let mut offers = lock(&site.offers);
        for file in files {
            let makers = offers.files.entry(file).or_default();
            if !makers.contains(&self.prepared) {
                makers.push(self.prepared);
            }
        }
        let is_opaque = self.offer == Offer::Headers && has_recipes;
        if is_opaque {
            offers.opaque.push((
                self.request.dir.file_name().unwrap_or_default().to_owned(),
                self.prepared,
            ));
        } else if self.offer == Offer::Headers {
            offers.transparent.push(self.prepared);
        }
        is_opaque
    }
}

/// The sub-make that a node is, or those that its recipe is seen to run, with their settings.
fn sub_makes(node: &Node, settings: &Settings) -> Vec<(Arc<Request>, Settings)> {
    match (&node.kind, node.file) {
        (Kind::SubMake(request), _) => vec![(request.clone(), settings.entering(request))],
        (Kind::Step(step), Some(file)) => {
            let enter = |(at, hint): (usize, &Request)| {
                let turn = step.hints[..at]
                    .iter()
                    .filter(|other| other.dir == hint.dir)
                    .count();
                let settings = settings
                    .clone()
                    .for_recipe(record_key(file, step.double_colon), turn);
                (Arc::new(hint.clone()), settings.entering(hint))
            };
            step.hints.iter().enumerate().map(enter).collect()
        }
        _ => Vec::new(),
    }
}
