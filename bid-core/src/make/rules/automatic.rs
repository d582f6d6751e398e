//! The automatic variables: `$@`, `$%`, `$*`, `$<`, `$^`, `$+`, `$|` and `$?`.

use super::{Prerequisite, TargetId};
use crate::make::Makefile;
use crate::make::text::archive_member;
use rustc_hash::FxHashSet;

/// What they are computed from, each only when it is asked for.
pub(in crate::make) struct Automatic {
    pub target: TargetId,
    pub stem: Vec<u8>,
    pub prerequisites: Vec<Prerequisite>,
    /// `None` stands for all.
    pub newer: Option<Vec<TargetId>>,
    /// In the recipe of `.DEFAULT`, `$<` is the target.
    pub by_default_rule: bool,
}

impl Makefile {
    pub(in crate::make) fn automatic_value(&self, name: &[u8]) -> Option<Vec<u8>> {
        let (&[symbol], Some(automatic)) = (name, &self.context.automatic) else {
            return None;
        };
        let target = self.name(automatic.target);
        let (file, member) = archive_member(target).unwrap_or((target, b""));
        let of_kind = |order_only| {
            let chosen = automatic
                .prerequisites
                .iter()
                .filter(move |p| p.order_only == order_only);
            chosen.map(|prerequisite| prerequisite.target)
        };
        let word = |id| {
            let path = self.path(id);
            archive_member(path).map_or(path, |(_, member)| member)
        };
        let mut seen = FxHashSet::default();
        let list: Vec<&[u8]> = match (symbol, &automatic.newer) {
            (b'@', _) => vec![file],
            (b'%', _) => vec![member],
            (b'*', _) => vec![&automatic.stem],
            (b'<', _) if automatic.by_default_rule => vec![file],
            (b'<', _) => of_kind(false).take(1).map(|id| self.path(id)).collect(),
            (b'+', _) => of_kind(false).map(word).collect(),
            (b'^', _) | (b'?', None) => of_kind(false)
                .map(word)
                .filter(|w| seen.insert(*w))
                .collect(),
            (b'?', Some(newer)) => {
                self.progress.strayed.set(true);
                let newer: FxHashSet<_> = newer.iter().collect();
                let changed = of_kind(false).filter(|id| newer.contains(id));
                changed.map(word).filter(|w| seen.insert(*w)).collect()
            }
            (b'|', _) => {
                seen.extend(of_kind(false).map(word));
                of_kind(true)
                    .map(word)
                    .filter(|w| seen.insert(*w))
                    .collect()
            }
            _ => return None,
        };
        Some(list.join(&b' '))
    }
}
