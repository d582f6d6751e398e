//! Finds what was built in a directory that has since left the tree.
//!
//! A unit's inventory leads to the units below it, but only to those of its own goals. A package
//! that was built alone, or for another goal, is in no inventory that the next build reads. So each
//! unit through which a part of the tree was entered is noted in one list.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{Site, stale};
use crate::graph::unit::Unit;
use crate::state::{Digest, FileId};

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Entrance {
    unit: Digest,
    dir: FileId,
    /// Its makefile, or else the directory. Without that, it has left the tree.
    witness: FileId,
    /// Its directory has been seen not to be set aside since it was last asked for by name.
    was_in_tree: bool,
    /// A recipe asked for it, and may go on doing so although it is set aside.
    by_recipe: bool,
}

impl Entrance {
    fn new(site: &Site, dir: &Path, unit: Digest) -> Entrance {
        let store = &site.store;
        let (makefile, dir) = (store.id(&dir.join("Makefile")), store.id(dir));
        let has_makefile = store.content(makefile).exists();
        Entrance {
            unit,
            dir,
            witness: if has_makefile { makefile } else { dir },
            was_in_tree: false,
            by_recipe: false,
        }
    }
}

fn key() -> Digest {
    Digest::of(b"entrances")
}

/// Notes a unit that no source directory's plan has asked for.
pub fn note(site: &Site, unit: &Unit, by_recipe: bool) {
    let is_top = unit.plan().set_aside.is_some();
    if is_top || unit.dir().starts_with(&site.options.build_dir) || site.options.dry_run {
        return;
    }
    let mut all: Vec<Entrance> = site.store.get(key()).unwrap_or_default();
    match all.iter_mut().find(|known| known.unit == unit.key) {
        Some(known) if known.was_in_tree && !by_recipe => known.was_in_tree = false,
        Some(_) => return,
        None => all.push(Entrance {
            by_recipe,
            ..Entrance::new(site, unit.dir(), unit.key)
        }),
    }
    site.store.put(key(), &all);
}

/// For a unit that knows what is [set aside](crate::graph::Layout::set_aside) below it: notes its
/// sub-makes, and removes what was built in directories that are gone or set aside.
pub fn sweep(site: &Site, unit: &Unit, children: &[stale::Child]) {
    let (store, plan) = (&site.store, unit.plan());
    let Some(set_aside) = plan.set_aside.as_ref().filter(|_| !site.options.dry_run) else {
        return;
    };
    let set_aside: Vec<PathBuf> = set_aside.iter().map(|dir| store.path(*dir)).collect();
    let place_among_set_aside = |entrance: &Entrance| {
        let dir = (!set_aside.is_empty()).then(|| store.path(entrance.dir))?;
        set_aside.iter().position(|aside| dir.starts_with(aside))
    };
    let mut all: Vec<Entrance> = store.get(key()).unwrap_or_default();
    let mut known: FxHashSet<Digest> = all.iter().map(|entrance| entrance.unit).collect();
    let new = children.iter().filter(|child| known.insert(child.key));
    all.extend(new.map(|child| Entrance::new(site, &child.request.dir, child.key)));

    let asked: FxHashSet<Digest> = children.iter().map(|child| child.key).collect();
    // Users build a package that is marked broken by its name, and then others that use it.
    let mut in_use = FxHashSet::default();
    for entrance in &mut all {
        let place = place_among_set_aside(entrance);
        if place.is_none() || asked.contains(&entrance.unit) {
            entrance.was_in_tree = place.is_none();
        }
        in_use.extend(place.filter(|_| !entrance.was_in_tree));
    }
    all.retain(|entrance| {
        let is_unwanted = |place: usize| match plan.builds_all {
            true => entrance.was_in_tree || !entrance.by_recipe,
            false => !in_use.contains(&place),
        };
        let goes = !asked.contains(&entrance.unit)
            && (!store.content(entrance.witness).exists()
                || place_among_set_aside(entrance).is_some_and(is_unwanted));
        if goes {
            stale::remove_unit(site, entrance.unit);
        }
        !goes
    });
    store.put(key(), &all);
}
