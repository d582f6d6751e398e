//! Variables, and the order in which a name is looked up.

use super::rules::Automatic;
use super::{Makefile, Op, Place, Result, TargetId};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(super) type Name = Arc<[u8]>;
/// Shared with the parsed file until something is appended.
pub(super) type Text = Arc<Vec<u8>>;
pub(super) type Table = FxHashMap<Name, Arc<Variable>>;

/// A variable computed by Rust. It gets the arguments of `$(call)`, and none for a plain reference.
pub type Native = fn(&mut Makefile, &[Vec<u8>]) -> Result<Vec<u8>>;

/// Where a value came from. A later origin wins over an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Origin {
    Default,
    Environment,
    File,
    EnvironmentOverride,
    CommandLine,
    Override,
    Automatic,
}

impl Origin {
    /// As `$(origin)` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Origin::Default => "default",
            Origin::Environment => "environment",
            Origin::File => "file",
            Origin::EnvironmentOverride => "environment override",
            Origin::CommandLine => "command line",
            Origin::Override => "override",
            Origin::Automatic => "automatic",
        }
    }
}

/// One line that contributed to a variable's value.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub place: Option<Place>,
    pub op: Op,
    pub text: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exporting {
    Unspecified,
    /// The name came with the environment, so any new value goes back there.
    Inherited,
    Always,
    Never,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub name: Name,
    pub value: Text,
    /// Computes the start of the value; `value` is then what was appended.
    pub native: Option<Native>,
    pub recursive: bool,
    pub origin: Origin,
    pub exporting: Exporting,
    pub private: bool,
    /// A target's `+=`: the value follows whatever the target inherits.
    pub appends: bool,
    pub place: Option<Place>,
    pub history: Vec<(Option<Place>, Op, Text)>,
}

impl Variable {
    pub fn new(name: Name, value: Text, origin: Origin, recursive: bool) -> Variable {
        Variable {
            name,
            value,
            native: None,
            recursive,
            origin,
            exporting: Exporting::Unspecified,
            private: false,
            appends: false,
            place: None,
            history: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.value.is_empty() && self.native.is_none()
    }
}

/// The target- and pattern-specific variables in force for a target, its parents' included.
#[derive(Clone, Default)]
pub struct Scope(Option<Arc<Layer>>);

pub(super) struct Layer {
    pub table: Arc<Table>,
    pub owner: TargetId,
    parent: Scope,
}

impl Drop for Layer {
    // A chain is as long as a chain of prerequisites, so it must not be dropped by recursion.
    fn drop(&mut self) {
        let mut next = self.parent.0.take();
        while let Some(mut layer) = next.and_then(Arc::into_inner) {
            next = layer.parent.0.take();
        }
    }
}

impl Scope {
    pub(super) fn with(&self, owner: TargetId, table: Arc<Table>) -> Scope {
        let parent = self.clone();
        Scope(Some(Arc::new(Layer {
            table,
            owner,
            parent,
        })))
    }

    /// Innermost first.
    pub(super) fn layers(&self) -> impl Iterator<Item = &Layer> {
        std::iter::successors(self.0.as_deref(), |layer| layer.parent.0.as_deref())
    }
}

/// For which target text is being expanded, if for any.
#[derive(Default)]
pub(super) struct Context {
    pub target: Option<TargetId>,
    pub scope: Scope,
    pub automatic: Option<Automatic>,
    pub preview: bool,
}

/// The variables of `$(call)` and `$(foreach)`.
#[derive(Default)]
pub(super) struct Locals {
    /// `$0`, `$1`... of each call under way.
    pub calls: Vec<Vec<Vec<u8>>>,
    /// Each loop variable's value, and how many calls were under way when its loop began.
    pub loops: FxHashMap<Vec<u8>, (Vec<u8>, usize)>,
}

impl Locals {
    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        let argument = self.calls.last().and_then(|call| call.get(number(name)?));
        let looped = (!self.loops.is_empty())
            .then(|| self.loops.get(name))
            .flatten();
        match (argument, looped) {
            (None, Some((value, _))) => Some(value),
            (_, Some((value, calls))) if *calls == self.calls.len() => Some(value),
            (argument, _) => argument.map(Vec::as_slice),
        }
    }
}

fn number(name: &[u8]) -> Option<usize> {
    match name {
        [digit @ b'0'..=b'9'] => Some(usize::from(digit - b'0')),
        [b'1'..=b'9', ..] => std::str::from_utf8(name).ok()?.parse().ok(),
        _ => None,
    }
}

/// FNV-1a, because these hashes are kept on disk.
pub fn name_hash(name: &[u8]) -> u32 {
    name.iter().fold(0x811c_9dc5, |hash, &byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}

impl Makefile {
    /// Records that the environment or the command line could have mattered for `name`.
    pub(super) fn note(&self, name: &[u8]) {
        if let Some(seen) = &self.seen {
            seen.borrow_mut().insert(name_hash(name));
        }
    }

    /// Each stored definition of `name` that is visible here, innermost first.
    pub(super) fn definitions<'a>(
        &'a self,
        name: &[u8],
    ) -> impl Iterator<Item = &'a Arc<Variable>> {
        let target = self.context.target;
        let layers = self.context.scope.layers();
        layers
            .map(|layer| (&*layer.table, Some(layer.owner)))
            .chain([(&self.variables, None)])
            .filter_map(move |(table, owner)| {
                table
                    .get(name)
                    .filter(|found| !found.private || owner == target)
            })
    }

    pub(super) fn lookup(&self, name: &[u8]) -> Option<Arc<Variable>> {
        let computed = |value, origin| {
            Some(Arc::new(Variable::new(
                name.into(),
                Arc::new(value),
                origin,
                false,
            )))
        };
        if let Some(value) = self.locals.get(name) {
            return computed(value.to_vec(), Origin::Automatic);
        }
        if let Some(value) = self.automatic_value(name) {
            return computed(value, Origin::Automatic);
        }
        self.note(name);
        if name == b".VARIABLES" {
            return computed(self.variable_names().join(&b' '), Origin::Default);
        }
        self.definitions(name).next().cloned()
    }

    /// `$(value name)`. Of a native variable, only what was appended.
    pub fn raw(&self, name: &[u8]) -> Option<Vec<u8>> {
        self.lookup(name).map(|variable| variable.value.to_vec())
    }

    pub fn origin(&self, name: &[u8]) -> Option<Origin> {
        self.lookup(name).map(|variable| variable.origin)
    }

    /// The global variables, sorted.
    pub fn variable_names(&self) -> Vec<Vec<u8>> {
        let mut names: Vec<_> = self.variables.keys().map(|name| name.to_vec()).collect();
        names.sort_unstable();
        names
    }

    /// The global assignments that made today's value, in order.
    pub fn assignments(&self, name: &[u8]) -> Vec<Assignment> {
        self.note(name);
        let variable = self.variables.get(name);
        let history = variable.into_iter().flat_map(|variable| &variable.history);
        history
            .map(|(place, op, text)| Assignment {
                place: place.clone(),
                op: *op,
                text: text.to_vec(),
            })
            .collect()
    }

    /// A variable's value, and the variables that were read to expand it.
    pub fn value_and_names_read(&mut self, name: &[u8]) -> super::Result<(Vec<u8>, Vec<Vec<u8>>)> {
        let outer = self.seen.replace(Default::default());
        let value = self.value(name);
        let read = std::mem::replace(&mut self.seen, outer)
            .unwrap_or_default()
            .into_inner();
        let mut names = self.variable_names();
        names.retain(|name| read.contains(&name_hash(name)));
        Ok((value?, names))
    }

    /// With `track_names`: the sorted [`name_hash`] of each name that was looked up or assigned.
    pub fn names_seen(&self) -> Vec<u32> {
        let mut hashes = Vec::new();
        if let Some(seen) = &self.seen {
            hashes.extend(seen.borrow().iter());
        }
        hashes.sort_unstable();
        hashes
    }
}
