//! The plan of one unit: its steps and their order, as kept between builds.
//!
//! A plan holds a digest of each command, not its text. That keeps a build with nothing to do
//! small; a unit with a step to run is evaluated again, and expands the command then.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Class, Offer, Request};
use crate::run::{Event, Problem};
use crate::state::{Digest, FileId};

#[derive(Clone, Copy, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Plan {
    /// Each node comes after all that it names.
    pub nodes: Vec<Node>,
    /// The first so many nodes remake included makefiles.
    pub prelude: usize,
    /// The node that stands for all goals.
    pub root: Option<NodeId>,
    pub offers: Vec<(NodeId, Offer)>,
    pub serial: bool,
    /// See the fields of [`Layout`](super::Layout).
    pub selection: Option<Digest>,
    pub set_aside: Option<Vec<FileId>>,
    pub builds_all: bool,
    /// What evaluation printed.
    pub messages: Vec<Event>,
    /// An `include` that failed, which the prelude may yet mend.
    pub missing_include: Option<Problem>,
    /// Programs that the steps run, as they are written.
    pub tools: Vec<Vec<u8>>,
    /// The makefile has no role: it is left to `$(MAKE)`.
    pub foreign: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Node {
    pub kind: Kind,
    /// None for a node that only orders others.
    pub file: Option<FileId>,
    pub phony: bool,
    pub inputs: Vec<NodeId>,
    pub order_only: Vec<NodeId>,
    /// What make would have been done with, although no rule says so.
    pub after: Vec<NodeId>,
}

#[derive(Serialize, Deserialize)]
pub enum Kind {
    /// A file that no rule here makes.
    Source,
    /// A target with no recipe.
    Group,
    Step(Box<Step>),
    SubMake(Arc<Request>),
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    pub class: Class,
    /// A user's own recipe, which keeps make's meaning.
    pub own: bool,
    /// Which of its target's double-colon rules it is.
    pub double_colon: Option<u32>,
    pub command: Digest,
    /// The command asks the world (`$(shell)`), so only its expansion in turn tells what it is.
    pub late: bool,
    /// See [`Action::Builtin`](super::Action::Builtin).
    pub tracked: bool,
    pub builtin: bool,
    /// It is a role's run of a compiler, which a launcher may cache or send elsewhere.
    pub compiles: bool,
    pub also_makes: Vec<FileId>,
    pub fills: Vec<FileId>,
    /// Indexes into [`Plan::tools`].
    pub tools: Vec<u32>,
    /// For each library or script of a link, the places where the linker looks, in order.
    pub searches: Vec<Vec<FileId>>,
    /// Sub-makes that a user's recipe is seen to run.
    pub hints: Vec<Request>,
}

impl Plan {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn steps(&self) -> impl Iterator<Item = (&Node, &Step)> {
        self.nodes
            .iter()
            .filter_map(|node| Some((node, node.step()?)))
    }
}

impl Node {
    pub fn new(kind: Kind) -> Node {
        Node {
            kind,
            file: None,
            phony: false,
            inputs: Vec::new(),
            order_only: Vec::new(),
            after: Vec::new(),
        }
    }

    pub fn step(&self) -> Option<&Step> {
        match &self.kind {
            Kind::Step(step) => Some(step),
            _ => None,
        }
    }

    pub fn prerequisites(&self) -> impl Iterator<Item = NodeId> {
        self.inputs.iter().chain(&self.order_only).copied()
    }

    /// The files that this node's step writes.
    pub fn outputs(&self) -> impl Iterator<Item = FileId> {
        let step = self.step().filter(|_| !self.phony);
        step.into_iter()
            .flat_map(|step| self.file.iter().chain(&step.also_makes).copied())
    }
}
