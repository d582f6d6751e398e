//! Walks a makefile's rules from its goals, in make's order, and writes down the plan.

use std::path::PathBuf;

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::driver::Question;
use super::plan::{Kind, Node, NodeId, Plan};
use super::{Action, Layout, Recorder, Request, paths};
use crate::make::{Error, Makefile, MessageKind, Resolved, Result, Rule, Scope, TargetId, World};
use crate::run::Problem;
use crate::state::{Digest, FileId};

mod steps;

pub(crate) use steps::command_digest;

const MAX_DEPTH: usize = 5_000;

/// What is needed to expand a step's recipe when its turn comes.
#[derive(Clone)]
pub(crate) struct Handle {
    pub target: TargetId,
    pub rule: usize,
    pub scope: Scope,
}

/// A step's output, and which of its double-colon rules it is.
pub(crate) type Handles = FxHashMap<(FileId, Option<u32>), Handle>;

pub(super) struct Planner<'a> {
    makefile: &'a mut Makefile,
    recorder: &'a Recorder,
    request: &'a Request,
    layout: &'a Layout,
    plan: Plan,
    handles: Handles,
    /// None while a target's prerequisites are being walked.
    visited: FxHashMap<TargetId, Option<NodeId>>,
    /// In a serial makefile, the last recipe. Otherwise, all generators so far.
    chain: Option<NodeId>,
    /// The goal or double-colon rule before the one being walked.
    context: Option<NodeId>,
    /// The last of a user's steps with each command, so that one rule for two targets takes turns.
    same_command: FxHashMap<Digest, NodeId>,
    /// What every tool of the unit gets from the environment.
    tool_environment: Option<Digest>,
    /// The compilers' drivers so far. Only of those is it known that they can be asked.
    drivers: Vec<Vec<Vec<u8>>>,
    /// Their answers, as indexes into the plan's tools.
    behind: FxHashMap<Question, Vec<u32>>,
    depth: usize,
}

impl<'a> Planner<'a> {
    pub fn plan(
        makefile: &'a mut Makefile,
        recorder: &'a Recorder,
        request: &'a Request,
        layout: &'a Layout,
    ) -> Result<(Plan, Handles, Option<Digest>)> {
        let store = &recorder.scene.site.store;
        let ids = |dirs: &Vec<PathBuf>| dirs.iter().map(|dir| store.id(dir)).collect();
        let plan = Plan {
            serial: layout.serial || makefile.not_parallel(),
            selection: layout.selection.as_deref().map(Digest::of),
            set_aside: layout.set_aside.as_ref().map(ids),
            builds_all: layout.builds_all,
            ..Plan::default()
        };
        let mut planner = Planner {
            makefile,
            recorder,
            request,
            layout,
            plan,
            handles: Handles::default(),
            visited: FxHashMap::default(),
            chain: None,
            context: None,
            same_command: FxHashMap::default(),
            tool_environment: None,
            drivers: Vec::new(),
            behind: FxHashMap::default(),
            depth: 0,
        };
        planner.makefiles()?;
        planner.goals()?;
        Ok((planner.plan, planner.handles, planner.tool_environment))
    }

    fn makefiles(&mut self) -> Result<()> {
        let included = self.makefile.included().iter();
        let included: Vec<_> = included
            .map(|file| {
                (
                    file.name.clone(),
                    file.found,
                    file.optional,
                    file.place.clone(),
                )
            })
            .collect();
        for (name, found, optional, place) in included {
            let target = self.makefile.target(&name);
            let is_own = place.is_none() || self.layout.own_makefiles.contains(&name);
            let has_recipe = self.makefile.has_recipe(&name)
                || !is_own
                    && self
                        .makefile
                        .resolve(target)?
                        .rules
                        .iter()
                        .any(|rule| rule.recipe.is_some());
            if has_recipe {
                self.visit(target, &Scope::default())?;
            }
            if !found && !optional && self.plan.missing_include.is_none() {
                let error = Error::new(
                    place,
                    format!("cannot include {}: no such file", name.as_bstr()),
                );
                self.plan.missing_include = Some(Problem::from_make(self.makefile.dir(), error));
            }
        }
        self.plan.prelude = self.plan.nodes.len();
        Ok(())
    }

    fn goals(&mut self) -> Result<()> {
        let mut goals = self.request.goals.clone();
        if goals.is_empty() {
            goals.extend(self.makefile.default_goal()?);
        }
        if self.request.lenient {
            goals.retain(|goal| self.makefile.declared(goal).is_some());
        }
        let mut root = Node::new(Kind::Group);
        for goal in self.layout.first.iter().chain(&goals) {
            let target = self.makefile.target(goal);
            let node = self.visit(target, &Scope::default())?;
            root.inputs.extend(node);
            self.context = node.or(self.context);
        }
        self.plan.root = Some(self.push(root));
        self.context = None;
        for (name, offer) in &self.layout.offers {
            let target = self.makefile.target(name);
            if let Some(node) = self.visit(target, &Scope::default())? {
                self.plan.offers.push((node, *offer));
            }
        }
        Ok(())
    }

    fn push(&mut self, node: Node) -> NodeId {
        self.plan.nodes.push(node);
        NodeId(self.plan.nodes.len() as u32 - 1)
    }

    fn path(&self, name: &[u8]) -> PathBuf {
        paths::absolute(self.makefile.dir(), paths::path(name))
    }

    fn file(&self, name: &[u8]) -> FileId {
        self.recorder.scene.site.store.id(&self.path(name))
    }

    /// The node of a target, or None if it is one of its own prerequisites.
    fn visit(&mut self, target: TargetId, parent: &Scope) -> Result<Option<NodeId>> {
        if let Some(node) = self.visited.get(&target) {
            return Ok(*node);
        }
        if self.depth > MAX_DEPTH {
            let name = self.makefile.name(target).as_bstr();
            return Err(Error::new(
                None,
                format!("prerequisites of '{name}' nest more than {MAX_DEPTH} deep"),
            ));
        }
        self.visited.insert(target, None);
        self.depth += 1;
        let node = self.target(target, parent)?;
        self.depth -= 1;
        self.visited.insert(target, Some(node));
        Ok(Some(node))
    }

    fn target(&mut self, target: TargetId, parent: &Scope) -> Result<NodeId> {
        let name = self.makefile.name(target).to_vec();
        if self.request.old_files.contains(&name) {
            return Ok(self.push(Node::new(Kind::Group)));
        }
        let resolved = self.makefile.resolve(target)?;
        if resolved.rules.is_empty() {
            let kind = if resolved.phony {
                Kind::Group
            } else {
                Kind::Source
            };
            let file = Some(self.file(&resolved.path));
            return Ok(self.push(Node {
                file,
                phony: resolved.phony,
                ..Node::new(kind)
            }));
        }
        let scope = self.makefile.scope(target, parent)?;
        let outer = self.context;
        let mut nodes = Vec::new();
        for (index, rule) in resolved.rules.iter().enumerate() {
            let handle = Handle {
                target,
                rule: index,
                scope: scope.clone(),
            };
            let node = self.rule(&name, &resolved, rule, handle)?;
            nodes.push(node);
            self.context = Some(node);
        }
        self.context = outer;
        if let [only] = nodes[..] {
            return Ok(only);
        }
        let file = Some(self.file(&name));
        Ok(self.push(Node {
            file,
            phony: resolved.phony,
            inputs: nodes,
            ..Node::new(Kind::Group)
        }))
    }

    fn rule(
        &mut self,
        name: &[u8],
        resolved: &Resolved,
        rule: &Rule,
        handle: Handle,
    ) -> Result<NodeId> {
        let mut node = Node {
            phony: resolved.phony,
            ..Node::new(Kind::Group)
        };
        for prerequisite in &rule.prerequisites {
            match self.visit(prerequisite.target, &handle.scope)? {
                Some(found) if prerequisite.order_only => node.order_only.push(found),
                Some(found) => node.inputs.push(found),
                None => {
                    let (name, other) = (
                        name.as_bstr(),
                        self.makefile.name(prerequisite.target).as_bstr(),
                    );
                    let text = format!("Circular {name} <- {other} dependency dropped.");
                    self.recorder.message(
                        MessageKind::Warning,
                        rule.place.as_ref(),
                        text.as_bytes(),
                    );
                }
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        node.inputs.retain(|input| seen.insert(input.0));

        let found = self.file(&resolved.path);
        let recipe = rule
            .recipe
            .as_ref()
            .filter(|_| resolved.path == name || self.is_outdated(found, &node));
        let Some(recipe) = recipe else {
            node.file = Some(found);
            node.after.extend(self.chain);
            return Ok(self.push(node));
        };
        self.makefile.built_here(handle.target);
        node.file = Some(self.file(name));
        let id = match Action::of(recipe) {
            Some(Action::SubMake(how)) => self.sub_makes(node, how, &handle)?,
            action => self.step(node, action, resolved.double_colon, rule, handle)?,
        };
        for sibling in &rule.also_makes {
            self.makefile.built_here(*sibling);
            let file = Some(self.file(self.makefile.name(*sibling)));
            let alias = self.push(Node {
                file,
                inputs: vec![id],
                ..Node::new(Kind::Group)
            });
            self.visited.entry(*sibling).or_insert(Some(alias));
        }
        Ok(id)
    }

    /// As in make, a file that `vpath` found is used where it is unless a prerequisite is newer.
    fn is_outdated(&self, found: FileId, node: &Node) -> bool {
        node.inputs
            .iter()
            .map(|input| self.plan.node(*input))
            .any(|input| match (&input.kind, input.file) {
                (Kind::Source, Some(file)) => self.recorder.newer(file, found),
                _ => true,
            })
    }

    /// Adds a node that does something, in its place in the makefile's order.
    fn push_in_order(&mut self, mut node: Node) -> NodeId {
        let generates = node.step().map(|step| step.class.generates());
        let serial = self.plan.serial;
        node.after.extend(if serial || generates == Some(false) {
            self.chain
        } else {
            self.context
        });
        let id = self.push(node);
        if serial {
            self.chain = Some(id);
        } else if generates == Some(true) {
            let after = self.chain.into_iter().chain([id]).collect();
            self.chain = Some(self.push(Node {
                after,
                ..Node::new(Kind::Group)
            }));
        }
        id
    }
}
