//! Tells which offers of headers a step needs, before its compiler has had a chance to say.
//!
//! It follows every `#include` and IDL `import`, whatever conditions surround it, so it errs
//! towards too many. This only picks what to build first; depfiles decide what is up to date.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};

use super::check::Subject;
use super::{Site, TaskId};
use crate::graph::{Class, paths, reads};
use crate::state::{FileId, FileKind, lock};

/// The offers behind each file that a step has read.
pub type Makers = Mutex<FxHashMap<FileId, Vec<TaskId>>>;

#[derive(Default)]
pub struct Needed {
    pub offers: Vec<TaskId>,
    /// Names that were found nowhere.
    absent: Vec<Vec<u8>>,
    /// A macro names a header, so the scan has not seen all.
    is_partial: bool,
}

impl Site {
    /// What makes a file or fills a directory above it. Of an opaque offer only the name is known,
    /// which its files are taken to have in their paths.
    fn offers_around(&self, path: &Path) -> Vec<TaskId> {
        let Ok(inner) = path.strip_prefix(&self.options.build_dir) else {
            return Vec::new();
        };
        if let Some(producer) = self
            .store
            .find(path)
            .and_then(|file| lock(&self.producers).get(&file).copied())
        {
            return vec![producer];
        }
        let places = path.ancestors().take(inner.iter().count());
        let files: Vec<FileId> = places.filter_map(|place| self.store.find(place)).collect();
        let offers = lock(&self.offers);
        let named = offers
            .opaque
            .iter()
            .filter(|(name, _)| inner.iter().any(|part| part == name));
        files
            .into_iter()
            .flat_map(|file| offers.of(file))
            .chain(named.map(|(_, offer)| offer))
            .copied()
            .collect()
    }

    fn opaque_offers(&self) -> Vec<TaskId> {
        lock(&self.offers)
            .opaque
            .iter()
            .map(|(_, offer)| *offer)
            .collect()
    }

    /// The offers that a step in `dir` needs if it reads the same files as last time.
    pub(super) fn offers_behind(&self, dir: &Path, read: &[FileId]) -> Vec<TaskId> {
        let mut offers = Vec::new();
        if lock(&self.offers).is_empty() {
            return offers;
        }
        for file in read {
            let known = lock(&self.makers).get(file).cloned();
            let makers = known.unwrap_or_else(|| {
                let path = paths::absolute(dir, self.store.path(*file));
                let makers = self.offers_around(&path);
                let is_near = dir
                    .parent()
                    .is_some_and(|package| path.starts_with(package));
                let is_unclaimed =
                    makers.is_empty() && !is_near && path.starts_with(&self.options.build_dir);
                let makers = if is_unclaimed {
                    self.opaque_offers()
                } else {
                    makers
                };
                lock(&self.makers).insert(*file, makers.clone());
                makers
            });
            offers.extend(makers);
        }
        offers.sort_unstable();
        offers.dedup();
        offers
    }
}

impl Needed {
    /// The offers to take up before a compiler's complaint is believed.
    pub fn after_failure(&self, site: &Site, complaint: &[u8]) -> Vec<TaskId> {
        let lacks_header = self.is_partial && complaint.contains_str("No such file")
            || self.absent.iter().any(|name| complaint.contains_str(name));
        let mut untried = if lacks_header {
            site.opaque_offers()
        } else {
            Vec::new()
        };
        let offers = lock(&site.offers);
        untried.extend(
            offers
                .transparent
                .iter()
                .filter(|_| lacks_header && self.is_partial),
        );
        untried.extend(
            offers
                .unreadable
                .iter()
                .filter(|_| lacks_header || complaint.contains_str("cannot find -l")),
        );
        untried
    }
}

pub fn needed_offers(subject: &Subject, words: impl FnOnce() -> Vec<Vec<u8>>) -> Needed {
    let Subject {
        site,
        unit,
        node,
        step,
        ..
    } = *subject;
    if lock(&site.offers).is_empty() || step.builtin || step.class == Class::Link {
        return Needed::default();
    }
    let words = words();
    let dirs = reads::include_dirs(unit.dir(), &words);
    let mut needed = Needed::default();
    if step.own {
        // A recipe may compile text that it has just written, or name an installed file outright.
        let compiles = dirs
            .iter()
            .any(|dir| dir.starts_with(&site.options.build_dir));
        let named = words
            .iter()
            .filter(|word| word.contains(&b'/'))
            .map(|word| paths::absolute(unit.dir(), paths::path(word)));
        // What it writes itself may be offered too, by another way into its directory.
        let is_own = |path: &PathBuf| {
            site.store
                .find(path)
                .is_some_and(|file| node.outputs().any(|output| output == file))
        };
        needed.offers = named
            .filter(|path| !is_own(path))
            .chain(dirs)
            .flat_map(|path| site.offers_around(&path))
            .collect();
        if compiles {
            needed.offers.extend(&lock(&site.offers).transparent);
        }
        // It is itself a part of its package's offer, or comes after that.
        let offers = lock(&site.offers);
        let is_home = |offer: &TaskId| {
            offers
                .opaque
                .iter()
                .any(|(name, other)| other == offer && unit.dir().iter().any(|part| part == name))
        };
        needed.offers.retain(|offer| !is_home(offer));
        return needed;
    }
    if dirs.is_empty() {
        return needed;
    }

    let sources = node
        .inputs
        .iter()
        .filter_map(|input| unit.plan().node(*input).file);
    let mut pending: Vec<PathBuf> = sources.map(|file| site.store.path(file)).collect();
    let everywhere = |name: &[u8]| {
        dirs.iter()
            .map(|dir| dir.join(paths::path(name)))
            .collect::<Vec<_>>()
    };
    for name in reads::forced_includes(&words) {
        pending.extend(everywhere(name));
    }
    let (mut visited, mut names) = (FxHashSet::default(), FxHashSet::default());
    let mut offers = FxHashSet::default();
    while let Some(path) = pending.pop() {
        let path = paths::absolute(unit.dir(), path);
        offers.extend(site.offers_around(&path));
        let (Some(dir), Some(name)) = (path.parent(), path.file_name()) else {
            continue;
        };
        let present = site.store.names(site.store.id(dir)).1;
        if present
            .binary_search_by(|other| other[..].cmp(paths::text(name.as_ref())))
            .is_err()
            || !visited.insert(path.clone())
        {
            continue;
        }
        let content = site.store.content(site.store.id(&path));
        if content.kind != FileKind::Data {
            continue;
        }
        let includes = site.includes.of(&path, content.digest);
        needed.is_partial |= includes.computed;
        for name in &includes.names {
            pending.push(dir.join(paths::path(name)));
            if names.insert(name.clone()) {
                pending.extend(everywhere(name));
            }
        }
    }
    names.retain(|name| !visited.iter().any(|path| path.ends_with(paths::path(name))));
    needed.absent = names.into_iter().collect();
    needed.offers = offers.into_iter().collect();
    needed.offers.sort_unstable();
    needed
}
