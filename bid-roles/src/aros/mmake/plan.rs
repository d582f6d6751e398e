//! Orders the metatargets of one goal: depth first, and each after its prerequisites.

use super::graph::{Graph, TargetId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The metatargets that a report of a cycle names at most.
const MAX_CYCLE_SHOWN: usize = 20;

pub struct Step {
    pub target: TargetId,
    /// How many metatargets lead from the goal to this one.
    pub depth: usize,
    /// The earlier steps that it waits for.
    pub after: Vec<usize>,
}

pub struct Cycle {
    /// Each needs the next, and `last` needs the first. A long cycle is cut short.
    pub start: Vec<TargetId>,
    pub is_whole: bool,
    pub last: TargetId,
}

#[derive(Default)]
pub struct Plan {
    pub steps: Vec<Step>,
    /// Each unknown metatarget, and the first that asked for it.
    pub unknown: Vec<(TargetId, TargetId)>,
    /// The prerequisite that closes a cycle is left out.
    pub cycles: Vec<Cycle>,
}

#[derive(Clone, Copy)]
enum Mark {
    /// At this depth of the current path.
    Open(usize),
    Planned(usize),
}

impl Plan {
    /// Leaves out what is in `made`, except the goal itself, and adds its own steps there.
    pub fn new(graph: &Graph, goal: TargetId, made: &mut FxHashSet<TargetId>) -> Plan {
        let mut plan = Plan::default();
        let mut marks = FxHashMap::from_iter([(goal, Mark::Open(0))]);
        let mut dropped = FxHashSet::default();
        let mut path = vec![(goal, graph[goal].prerequisites.iter())];
        made.insert(goal);
        while let Some((target, prerequisites)) = path.last_mut() {
            let target = *target;
            let Some(&next) = prerequisites.next() else {
                path.pop();
                let step = |id| match marks.get(id)? {
                    Mark::Planned(step) => Some(*step),
                    Mark::Open(_) => None,
                };
                let after = graph[target]
                    .prerequisites
                    .iter()
                    .filter_map(step)
                    .collect();
                marks.insert(target, Mark::Planned(plan.steps.len()));
                let depth = path.len();
                plan.steps.push(Step {
                    target,
                    depth,
                    after,
                });
                continue;
            };
            if let Some(&Mark::Open(depth)) = marks.get(&next) {
                if dropped.insert((target, next)) {
                    let members = path[depth..].iter().map(|(member, _)| *member);
                    plan.cycles.push(Cycle {
                        is_whole: members.len() <= MAX_CYCLE_SHOWN,
                        start: members.take(MAX_CYCLE_SHOWN).collect(),
                        last: target,
                    });
                }
            } else if made.insert(next) {
                if graph[next].known {
                    marks.insert(next, Mark::Open(path.len()));
                    path.push((next, graph[next].prerequisites.iter()));
                } else {
                    plan.unknown.push((next, target));
                }
            }
        }
        plan
    }
}
