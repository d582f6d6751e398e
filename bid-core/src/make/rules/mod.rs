//! Targets and their rules: what was written, and how each target is then made.

mod automatic;
mod commands;
mod finish;
mod implicit;
mod record;
mod resolve;
mod suffix;
mod vpath;

pub(super) use automatic::Automatic;
pub use commands::{Command, Commands, Expansion, Recipe};
pub use record::RuleText;
pub(super) use record::{Header, Written};
pub use resolve::{Resolved, Rule};

use super::text::{Pattern, strip_dot_slash};
use super::variables::{Name, Table};
use super::{Makefile, Place};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

/// A file or phony name within one [`Makefile`].
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct TargetId(u32);

impl TargetId {
    /// Dense, from 0.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Prerequisite {
    pub target: TargetId,
    pub order_only: bool,
}

/// One rule line, as it applies to one target. The line's targets share its lists.
#[derive(Clone, Default)]
pub(super) struct Entry {
    pub prerequisites: Arc<[Prerequisite]>,
    /// The prerequisites' text, until its second expansion.
    pub deferred: Option<Arc<[u8]>>,
    pub recipe: Option<Arc<Recipe>>,
    pub stem: Option<Vec<u8>>,
    /// The targets that one run of the recipe makes.
    pub group: Option<Arc<[TargetId]>>,
    pub place: Option<Place>,
}

#[derive(Default)]
pub(super) struct Target {
    pub name: Name,
    /// Single-colon entries have the one with the recipe first.
    pub entries: Vec<Entry>,
    pub variables: Option<Arc<Table>>,
    /// That of the last static pattern rule.
    pub stem: Option<Vec<u8>>,
    /// A makefile or a goal names it, so a pattern rule may count on it.
    pub mentioned: bool,
    pub double_colon: bool,
    pub phony: bool,
    pub precious: bool,
    pub intermediate: bool,
    pub secondary: bool,
    pub silent: bool,
    pub ignore_errors: bool,
    pub low_resolution: bool,
    /// No pattern rule is to be looked for.
    pub searched: bool,
    /// Its rule is a pattern rule that made it a link of a chain.
    pub chained: bool,
    pub location: vpath::Location,
    pub built_here: bool,
    pub resolved: Option<Arc<Resolved>>,
}

impl Target {
    pub fn is_target(&self) -> bool {
        self.phony || !self.entries.is_empty()
    }

    pub fn recipe(&self) -> Option<&Arc<Recipe>> {
        self.entries.first()?.recipe.as_ref()
    }
}

pub(super) struct PatternRule {
    pub targets: Vec<Pattern>,
    /// Each with whether it is order-only.
    pub prerequisites: Vec<(Pattern, bool)>,
    pub deferred: Option<Arc<[u8]>>,
    pub recipe: Option<Arc<Recipe>>,
    pub terminal: bool,
    pub place: Option<Place>,
}

impl PatternRule {
    fn same_shape(&self, other: &PatternRule) -> bool {
        let ours = self.prerequisites.iter().map(|(pattern, _)| pattern);
        self.targets == other.targets
            && self.deferred == other.deferred
            && ours.eq(other.prerequisites.iter().map(|(pattern, _)| pattern))
    }
}

#[derive(Default)]
pub(super) struct Rules {
    pub targets: Vec<Target>,
    ids: FxHashMap<Name, TargetId>,
    /// In the order of search. After `finish`, the suffix and built-in rules follow the written.
    pub patterns: Vec<Arc<PatternRule>>,
    written_patterns: usize,
    /// `None` while it is the built-in list.
    suffixes: Option<Vec<Vec<u8>>>,
    vpaths: vpath::Paths,
    /// Names for which no chain of pattern rules exists.
    impossible: FxHashSet<Vec<u8>>,
    extra_prerequisites: Vec<Prerequisite>,
    /// How many targets there were at the end of reading. Only they get extra prerequisites.
    known_when_finished: usize,
    no_version_control: bool,
    pub all_secondary: bool,
    pub all_silent: bool,
    all_ignore_errors: bool,
    pub one_shell: bool,
    pub posix: bool,
    pub second_expansion: bool,
    pub finished: bool,
}

impl Rules {
    pub fn new(builtin: bool) -> Rules {
        Rules {
            suffixes: (!builtin).then(Vec::new),
            ..Rules::default()
        }
    }

    pub fn find(&self, name: &[u8]) -> Option<&Target> {
        self.ids.get(strip_dot_slash(name)).map(|&id| &self[id])
    }

    pub fn ids(&self) -> impl Iterator<Item = TargetId> + use<> {
        (0..self.targets.len() as u32).map(TargetId)
    }

    /// Whether a rule has `name` as its target.
    pub fn declares(&self, name: &[u8]) -> bool {
        self.find(name).is_some_and(Target::is_target)
    }
}

impl Index<TargetId> for Rules {
    type Output = Target;

    fn index(&self, id: TargetId) -> &Target {
        &self.targets[id.index()]
    }
}

impl IndexMut<TargetId> for Rules {
    fn index_mut(&mut self, id: TargetId) -> &mut Target {
        &mut self.targets[id.index()]
    }
}

impl Makefile {
    /// The id of `name`. Asking for one does not change how any target is made.
    pub fn target(&mut self, name: &[u8]) -> TargetId {
        let name = strip_dot_slash(name);
        if let Some(&id) = self.rules.ids.get(name) {
            return id;
        }
        let id = TargetId(self.rules.targets.len() as u32);
        let name = Name::from(name);
        self.rules.ids.insert(name.clone(), id);
        self.rules.targets.push(Target {
            name,
            ..Target::default()
        });
        id
    }

    pub fn name(&self, target: TargetId) -> &[u8] {
        &self.rules[target].name
    }

    /// The names that rules have as their targets, special ones included, in order of mention.
    pub fn declared_targets(&self) -> impl Iterator<Item = &[u8]> {
        let declared = self
            .rules
            .targets
            .iter()
            .filter(|target| target.is_target());
        declared.map(|target| &*target.name)
    }

    pub(super) fn mention(&mut self, name: &[u8]) -> TargetId {
        let id = self.target(name);
        self.rules[id].mentioned = true;
        id
    }

    fn mention_all(&mut self, names: &[(Vec<u8>, bool)]) -> Arc<[Prerequisite]> {
        let prerequisite = |(name, order_only): &(Vec<u8>, bool)| Prerequisite {
            target: self.mention(name),
            order_only: *order_only,
        };
        names.iter().map(prerequisite).collect()
    }

    /// The prerequisites written so far, or `None` if no rule has `target` as a target.
    pub fn declared(&self, target: &[u8]) -> Option<Vec<Vec<u8>>> {
        let entries = &self.rules.find(target)?.entries;
        let prerequisites = entries.iter().flat_map(|entry| entry.prerequisites.iter());
        (!entries.is_empty()).then(|| {
            prerequisites
                .map(|p| self.name(p.target).to_vec())
                .collect()
        })
    }

    /// Whether an explicit rule gives `target` a recipe.
    pub fn has_recipe(&self, target: &[u8]) -> bool {
        self.rules.find(target).is_some_and(|target| {
            !target.chained && target.entries.iter().any(|entry| entry.recipe.is_some())
        })
    }

    pub fn is_double_colon(&self, target: &[u8]) -> bool {
        self.rules
            .find(target)
            .is_some_and(|target| target.double_colon)
    }

    /// Drops the explicit rules of `target`. It stays phony, or the default goal, if it was.
    pub fn forget_rules(&mut self, target: &[u8]) {
        if let Some(&id) = self.rules.ids.get(strip_dot_slash(target)) {
            let target = &mut self.rules[id];
            target.entries.clear();
            target.double_colon = false;
            target.stem = None;
            target.resolved = None;
        }
    }

    /// Leaves out the built-in rules for RCS and SCCS. Call it before `finish`.
    pub fn drop_version_control_rules(&mut self) {
        self.rules.no_version_control = true;
    }

    pub fn not_parallel(&self) -> bool {
        self.rules.declares(b".NOTPARALLEL")
    }

    /// Whether `.DELETE_ON_ERROR` is a target.
    pub fn delete_on_error(&self) -> bool {
        self.rules.declares(b".DELETE_ON_ERROR")
    }
}
