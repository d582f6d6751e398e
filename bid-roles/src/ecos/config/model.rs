//! The loaded packages as one hierarchy, and who refers to whom.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::ecos::cdl::{Entity, Meaning, Name, Names, Package, Rule};
use crate::ecos::error::{Result, error_at};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct NodeId(u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One rule of one node.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct RuleId {
    pub node: NodeId,
    index: usize,
}

/// An entity in its place in the hierarchy.
pub struct Node {
    pub entity: Rc<Entity>,
    pub parent: Option<NodeId>,
    pub children: Vec<NodeId>,
    /// A rule is here once for each time that it names the node.
    pub referrers: Vec<RuleId>,
}

/// Why a package is in a configuration. One that the user added has neither reason.
#[derive(Clone, Copy, Default)]
pub struct Reason {
    pub target: bool,
    pub template: bool,
}

#[derive(Clone)]
pub struct Loaded {
    pub package: Rc<Package>,
    pub reason: Reason,
    pub node: NodeId,
}

impl Loaded {
    /// The package's own node, and those of all that it defines.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (self.node.0..)
            .take(self.package.entities.len())
            .map(NodeId)
    }
}

#[derive(Default)]
pub struct Model {
    pub names: Names,
    pub packages: Vec<Loaded>,
    /// Those of a removed package stay, with nothing that leads to them.
    nodes: Vec<Node>,
    by_name: FxHashMap<Name, NodeId>,
    /// Rules that name something not loaded.
    waiting: Vec<(Name, RuleId)>,
}

impl Model {
    pub fn ids(&self) -> impl Iterator<Item = NodeId> {
        self.packages.iter().flat_map(Loaded::nodes)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn entity(&self, id: NodeId) -> &Entity {
        &self.node(id).entity
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.entity(id.node).rules[id.index]
    }

    pub fn rules(&self, node: NodeId) -> impl Iterator<Item = RuleId> + use<> {
        (0..self.entity(node).rules.len()).map(move |index| RuleId { node, index })
    }

    pub fn named(&self, name: Name) -> Option<NodeId> {
        self.by_name.get(&name).copied()
    }

    pub fn find(&self, text: &str) -> Option<NodeId> {
        self.named(self.names.find(text)?)
    }

    /// The node's parent, its parent, and so on.
    pub fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(self.node(id).parent, |id| self.node(*id).parent)
    }

    pub fn implementers(&self, interface: NodeId) -> impl Iterator<Item = NodeId> {
        let rules = self.node(interface).referrers.iter();
        rules
            .filter(|rule| matches!(self.rule(**rule).meaning, Meaning::Implements(_)))
            .map(|rule| rule.node)
    }

    /// All nodes, each before its children.
    pub fn in_order(&self) -> Vec<NodeId> {
        let mut pending: Vec<NodeId> = self
            .ids()
            .filter(|id| self.node(*id).parent.is_none())
            .collect();
        pending.reverse();
        let mut order = Vec::new();
        while let Some(id) = pending.pop() {
            order.push(id);
            pending.extend(self.node(id).children.iter().rev());
        }
        order
    }

    /// Adds a package's nodes, with none of their rules linked yet.
    pub(super) fn insert(&mut self, package: Rc<Package>, reason: Reason) -> Result<Loaded> {
        let first = self.nodes.len();
        for entity in &package.entities {
            let (name, id) = (
                self.names.intern(&entity.name),
                NodeId(self.nodes.len() as u32),
            );
            if let Some(other) = self.by_name.insert(name, id) {
                let message = format!(
                    "{} is defined already, at {}",
                    entity.name,
                    self.entity(other).place
                );
                return Err(error_at(&entity.place, message));
            }
            self.nodes.push(Node {
                entity: entity.clone(),
                parent: None,
                children: Vec::new(),
                referrers: Vec::new(),
            });
            self.adopt(
                entity.container.map(|index| NodeId((first + index) as u32)),
                id,
            );
        }
        let loaded = Loaded {
            package,
            reason,
            node: NodeId(first as u32),
        };
        self.packages.push(loaded.clone());
        Ok(loaded)
    }

    /// Takes a node's name out of use, and gives the rules that now wait for it, the newest first.
    pub(super) fn forget(&mut self, id: NodeId) -> Vec<RuleId> {
        let mut rules = std::mem::take(&mut self.nodes[id.index()].referrers);
        rules.reverse();
        if let Some(name) = self.names.find(&self.entity(id).name) {
            self.by_name.remove(&name);
            self.waiting.extend(rules.iter().map(|rule| (name, *rule)));
        }
        rules
    }

    /// Cuts all ties of a package whose names are forgotten.
    pub(super) fn remove(&mut self, gone: &Loaded) {
        let nodes = gone.node.index()..gone.node.index() + gone.package.entities.len();
        let stays = |rule: &RuleId| !nodes.contains(&rule.node.index());
        self.packages.retain(|loaded| loaded.node != gone.node);
        self.waiting.retain(|(_, rule)| stays(rule));
        self.nodes
            .iter_mut()
            .for_each(|node| node.referrers.retain(stays));
        gone.nodes().for_each(|node| self.adopt(None, node));
    }

    pub(super) fn link(&mut self, name: Name, rule: RuleId) {
        match self.named(name) {
            Some(id) => self.nodes[id.index()].referrers.push(rule),
            None => self.waiting.push((name, rule)),
        }
    }

    /// Takes out the waiting rules whose names are loaded by now.
    pub(super) fn take_answered(&mut self) -> Vec<(Name, RuleId)> {
        self.waiting
            .extract_if(.., |(name, _)| self.by_name.contains_key(name))
            .collect()
    }

    pub(super) fn adopt(&mut self, parent: Option<NodeId>, child: NodeId) {
        if let Some(old) = std::mem::replace(&mut self.nodes[child.index()].parent, parent) {
            self.nodes[old.index()]
                .children
                .retain(|other| *other != child);
        }
        if let Some(parent) = parent {
            self.nodes[parent.index()].children.push(child);
        }
    }
}
