//! Finds what was built in a directory that has since left the tree.
//!
//! A unit's inventory leads to the units below it, but only to those of its own goals. A package
//! that was built alone, or for another goal, is in no inventory that the next build reads. So each
//! unit through which a part of the tree was entered is noted in one list.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::{Site, stale};
use crate::graph::unit::Unit;
use crate::state::{Digest, FileId};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Entrance {
    dir: FileId,
    unit: Digest,
    /// Its directory has been among the members of the one above.
    was_member: bool,
    /// A recipe asked for it, and may go on doing so although it is no member.
    by_recipe: bool,
}

fn key() -> Digest {
    Digest::of(b"entrances")
}

/// Notes a unit that no source directory's plan has asked for.
pub fn note(site: &Site, unit: &Unit, by_recipe: bool) {
    if unit.dir().starts_with(&site.options.build_dir) || site.options.dry_run {
        return;
    }
    let mut all: Vec<Entrance> = site.store.get(key()).unwrap_or_default();
    if !all.iter().any(|known| known.unit == unit.key) {
        all.push(Entrance {
            dir: site.store.id(unit.dir()),
            unit: unit.key,
            was_member: false,
            by_recipe,
        });
        site.store.put(key(), &all);
    }
}

/// For a unit that knows its [members](crate::graph::Layout::members): notes its sub-makes, and
/// removes what was built in the directories below it that are no part of the tree.
pub fn sweep(site: &Site, unit: &Unit, children: &[stale::Child]) {
    let (store, plan) = (&site.store, unit.plan());
    let Some(members) = plan.members.as_ref().filter(|_| !site.options.dry_run) else {
        return;
    };
    let members: FxHashSet<FileId> = members.iter().copied().collect();
    let mut asked: FxHashSet<Digest> = children.iter().map(|child| child.key).collect();
    let mut all: Vec<Entrance> = store.get(key()).unwrap_or_default();
    all.retain_mut(|entrance| {
        if asked.remove(&entrance.unit) || members.contains(&entrance.dir) {
            entrance.was_member |= members.contains(&entrance.dir);
            return true;
        }
        let dir = store.path(entrance.dir);
        let Some(top) = dir.ancestors().find(|top| top.parent() == Some(unit.dir())) else {
            return true;
        };
        let is_member = store.find(top).is_some_and(|top| members.contains(&top));
        // Users build a package that is marked broken by its name, and then others that use it.
        let is_tolerated = !entrance.was_member && (entrance.by_recipe || !plan.offers.is_empty());
        entrance.was_member |= is_member;
        let stays = (is_member || is_tolerated) && dir.is_dir();
        if !stays {
            stale::remove_unit(site, entrance.unit);
        }
        stays
    });
    for child in children.iter().filter(|child| asked.remove(&child.key)) {
        let dir = &child.request.dir;
        let is_member = |dir| store.find(dir).is_some_and(|dir| members.contains(&dir));
        all.push(Entrance {
            dir: store.id(dir),
            unit: child.key,
            was_member: dir.ancestors().any(is_member),
            by_recipe: false,
        });
    }
    store.put(key(), &all);
}
