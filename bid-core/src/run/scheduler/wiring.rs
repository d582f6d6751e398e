//! Adds a unit's plan to the graph.

use std::sync::Arc;

use super::{Audience, Entry, Scheduler, WorkKind};
use crate::graph::plan::{Kind, Node, NodeId};
use crate::graph::unit::Unit;
use crate::graph::{Class, Request};
use crate::run::survey::Survey;
use crate::run::tasks::{Edge, TaskId};
use crate::run::{entrances, stale};
use crate::state::lock;

/// The tasks that stand for one node. None is a gate that is open.
#[derive(Clone, Copy, Default)]
struct Ends {
    /// Its own work and its prerequisites'.
    done: Option<TaskId>,
    /// Every generator up to and including it.
    prepared: Option<TaskId>,
    /// All that comes before it, but not the node itself.
    predecessors: Option<TaskId>,
}

struct Wiring<'a> {
    unit: &'a Arc<Unit>,
    entry: &'a Entry,
    audience: usize,
    ends: Vec<Ends>,
    /// What the unit's being prepared waits for.
    generators: Vec<TaskId>,
    children: Vec<stale::Child>,
    /// Ends when all offers have been surveyed.
    surveyed: Option<TaskId>,
    surveys: Vec<TaskId>,
}

impl Wiring<'_> {
    fn prepared<'n>(&self, nodes: impl IntoIterator<Item = &'n NodeId>) -> Vec<TaskId> {
        nodes
            .into_iter()
            .filter_map(|node| self.ends[node.index()].prepared)
            .collect()
    }

    fn done<'n>(&self, nodes: impl IntoIterator<Item = &'n NodeId>) -> Vec<TaskId> {
        nodes
            .into_iter()
            .filter_map(|node| self.ends[node.index()].done)
            .collect()
    }

    /// The nodes themselves and all before them, and all before the unit.
    fn ended<'n>(&self, nodes: impl IntoIterator<Item = &'n NodeId>) -> Vec<TaskId> {
        let ends = nodes.into_iter().map(|node| self.ends[node.index()]);
        ends.flat_map(|ends| [ends.done, ends.predecessors])
            .chain([self.entry.predecessors])
            .flatten()
            .collect()
    }
}

fn prerequisites(node: &Node) -> impl Iterator<Item = &NodeId> {
    node.inputs.iter().chain(&node.order_only)
}

impl Scheduler<'_> {
    /// Adds the steps that remake included makefiles.
    pub(super) fn wire_prelude(
        &mut self,
        unit: &Arc<Unit>,
        entry: &Entry,
        audience: usize,
    ) -> Vec<TaskId> {
        let wiring = self.wire_nodes(unit, entry, audience, 0..unit.plan().prelude);
        wiring.ends.iter().filter_map(|ends| ends.done).collect()
    }

    pub(super) fn wire(&mut self, unit: &Arc<Unit>, entry: &Entry, audience: usize) {
        let plan = unit.plan();
        if self.site.store.has_distrusted() {
            self.site
                .look_ahead(plan.nodes.iter().filter_map(|node| node.file).collect());
        }
        let wiring = self.wire_nodes(unit, entry, audience, plan.prelude..plan.nodes.len());
        if plan.root.is_some() {
            stale::sweep(self.site, unit, &wiring.children);
            entrances::sweep(self.site, unit, &wiring.children);
            let build_dir = &self.site.options.build_dir;
            if (entry.from.as_ref()).is_none_or(|from| from.dir.starts_with(build_dir)) {
                entrances::note(self.site, unit, audience != 0);
            }
        }
        if let Some(surveyed) = wiring.surveyed {
            self.connect_all(surveyed, Edge::After, wiring.surveys.iter().copied());
        }
        self.connect_all(entry.done, Edge::Needs, wiring.done(&plan.root));
        // Offers lie beyond the root, and are no part of being prepared.
        let generators = if plan.offers.is_empty() {
            wiring.generators
        } else {
            wiring.prepared(&plan.root)
        };
        self.connect_all(entry.prepared, Edge::After, generators);
    }

    fn wire_nodes<'a>(
        &mut self,
        unit: &'a Arc<Unit>,
        entry: &'a Entry,
        audience: usize,
        range: std::ops::Range<usize>,
    ) -> Wiring<'a> {
        let plan = unit.plan();
        let mut wiring = Wiring {
            unit,
            entry,
            audience,
            ends: vec![Ends::default(); plan.nodes.len()],
            generators: Vec::new(),
            children: Vec::new(),
            surveyed: (!plan.offers.is_empty()).then(|| self.tasks.add(None)),
            surveys: Vec::new(),
        };
        for index in range {
            let (id, node) = (NodeId(index as u32), &plan.nodes[index]);
            wiring.ends[index] = match &node.kind {
                Kind::Source => Ends::default(),
                Kind::Group => self.wire_group(&wiring, id, node),
                Kind::Step(step) => self.wire_step(&mut wiring, id, node, step.class),
                Kind::SubMake(request) => self.wire_sub_make(&mut wiring, id, node, request),
            };
        }
        wiring
    }

    fn add_node(&mut self, wiring: &Wiring, id: NodeId) -> TaskId {
        self.progress.1 += 1;
        let task = self.add(
            WorkKind::Node(wiring.unit.clone(), id, Vec::new()),
            wiring.audience,
        );
        if let Some(work) = self.tasks.work_mut(task) {
            work.branch = wiring.entry.branch;
        }
        self.unwanted.push(task);
        task
    }

    fn wire_group(&mut self, wiring: &Wiring, id: NodeId, node: &Node) -> Ends {
        let plan = wiring.unit.plan();
        let has_sources =
            prerequisites(node).any(|input| matches!(plan.node(*input).kind, Kind::Source));
        let needed = wiring.done(prerequisites(node));
        let done = if has_sources {
            let task = self.add_node(wiring, id);
            self.connect_all(task, Edge::After, wiring.prepared(&node.after));
            Some(task)
        } else {
            (!needed.is_empty()).then(|| self.tasks.add(None))
        };
        if let Some(done) = done {
            self.connect_all(done, Edge::Needs, needed);
        }
        let earlier = || prerequisites(node).chain(&node.after);
        let before =
            prerequisites(node).filter_map(|input| wiring.ends[input.index()].predecessors);
        let predecessors = self
            .tasks
            .join(wiring.ended(&node.after).into_iter().chain(before));
        Ends {
            done,
            prepared: self.tasks.join(wiring.prepared(earlier())),
            predecessors,
        }
    }

    fn wire_step(&mut self, wiring: &mut Wiring, id: NodeId, node: &Node, class: Class) -> Ends {
        let task = self.add_node(wiring, id);
        self.connect_all(task, Edge::Needs, wiring.done(prerequisites(node)));
        // A plain step follows generators only, and they are what others must count as before it.
        let predecessors = if class.generates() || wiring.unit.plan().serial {
            self.tasks.join(wiring.ended(&node.after))
        } else {
            wiring.entry.predecessors
        };
        let gate = if class == Class::Conservative {
            predecessors
        } else {
            self.tasks.join(wiring.prepared(&node.after))
        };
        self.connect_all(task, Edge::After, gate);
        let mut producers = lock(&self.site.producers);
        for output in node.outputs() {
            let producer = producers.entry(output).or_insert(task);
            if self.is_rival(*producer, wiring, node) {
                // As under make, the later directory has the last word.
                self.tasks.connect(task, Edge::After, *producer);
            }
            if self.tasks.has_ended(*producer) || !self.tasks.is_wanted(*producer) {
                *producer = task;
            }
        }
        wiring.generators.extend(class.generates().then_some(task));
        Ends {
            done: Some(task),
            prepared: if class.generates() { Some(task) } else { gate },
            predecessors,
        }
    }

    /// Whether a task is a role's step of another directory that is about to make the same file.
    /// Only the same audience counts: a step outside a recipe's sub-make may be waiting for it.
    fn is_rival(&self, task: TaskId, wiring: &Wiring, node: &Node) -> bool {
        let Some(WorkKind::Node(other, id, _)) = self.tasks.work(task).map(|work| &work.kind)
        else {
            return false;
        };
        let is_roles = |node: &Node| node.step().is_some_and(|step| !step.own);
        self.tasks.is_wanted(task)
            && self.audience(task) == wiring.audience
            && other.dir().parent() != wiring.unit.dir().parent()
            && is_roles(node)
            && is_roles(other.plan().node(*id))
    }

    fn wire_sub_make(
        &mut self,
        wiring: &mut Wiring,
        id: NodeId,
        node: &Node,
        request: &Arc<Request>,
    ) -> Ends {
        let (unit, plan) = (wiring.unit, wiring.unit.plan());
        let offer = plan
            .offers
            .iter()
            .find(|(offered, _)| *offered == id)
            .map(|(_, offer)| *offer);
        let mut audience = wiring.audience;
        if offer.is_some() {
            self.audiences.push(self.audiences[audience].clone());
            audience = self.audiences.len() - 1;
        }
        let predecessors = self
            .tasks
            .join(wiring.ended(prerequisites(node).chain(&node.after)));
        let (load, entry) = self.enter(
            request,
            &unit.scene.settings,
            Some(unit),
            predecessors,
            audience,
            wiring.entry.branch,
        );
        self.connect_all(
            load,
            Edge::After,
            wiring.prepared(prerequisites(node).chain(&node.after)),
        );
        self.connect_all(load, Edge::After, wiring.surveyed);
        if !plan.serial {
            self.connect_all(load, Edge::After, wiring.done(&node.inputs));
        }
        let steps = prerequisites(node).filter(|input| plan.node(**input).step().is_some());
        self.connect_all(load, Edge::Needs, wiring.done(steps));
        // With offers, a phase follows the one before it without asking for all of it.
        let asked = if plan.offers.is_empty() {
            wiring.done(prerequisites(node))
        } else {
            wiring.done(&node.inputs)
        };
        self.connect_all(entry.done, Edge::Needs, asked);

        if let Some(offer) = offer {
            self.audiences.push(Audience {
                is_muted: true,
                ..Audience::default()
            });
            let survey = Survey {
                request: request.clone(),
                settings: entry.settings.clone(),
                offer,
                prepared: entry.prepared,
            };
            let task = self.add(
                WorkKind::Survey(Arc::new(survey), audience),
                self.audiences.len() - 1,
            );
            wiring.surveys.push(task);
        }
        wiring
            .children
            .push(stale::Child::new(request, &entry.settings));
        wiring.generators.push(entry.prepared);
        Ends {
            done: Some(entry.done),
            prepared: Some(entry.prepared),
            predecessors,
        }
    }
}
