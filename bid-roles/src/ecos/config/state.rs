//! The values, activity and conflicts of a configuration, and how a change spreads through them.
//!
//! Changes spread breadth first, values before activity. The order decides in which order conflicts
//! arise, and so what inference makes of them; with this one, the outcome is ecosconfig's.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::model::{Model, NodeId, RuleId};
use super::values::{Setting, Source, Values};
use crate::ecos::cdl::{
    Evaluated, Expression, Flavor, Kind, Meaning, Name, Options, Query, Value, allows,
};

/// How often each node may change on average before the values count as never settling.
const ROUNDS: usize = 100;

#[derive(Clone, PartialEq, Eq)]
pub enum Fault {
    /// `requires` does not hold, or `legal_values` does not allow the value.
    Broken,
    /// The rule's expression has no value.
    Undefined(String),
}

#[derive(Clone)]
pub struct Conflict {
    pub rule: RuleId,
    pub fault: Fault,
    /// Later conflicts have higher numbers. One that goes and comes back is a new one.
    pub number: usize,
}

/// What has happened to a state since it was forked.
#[derive(Clone, Default)]
pub struct Journal {
    /// Nodes whose values were set or calculated, even if to what they were.
    pub assigned: FxHashSet<NodeId>,
    pub toggled: FxHashSet<NodeId>,
    pub first_conflict: usize,
}

#[derive(Clone, Default)]
pub struct State {
    values: Vec<Rc<Values>>,
    active: Vec<bool>,
    pub conflicts: Vec<Conflict>,
    conflicts_raised: usize,
    changed: VecDeque<NodeId>,
    is_queued: Vec<bool>,
    toggled: VecDeque<NodeId>,
    pub journal: Journal,
    /// Nodes that were calculated anew while a user's value was in force.
    pub guarded: FxHashSet<NodeId>,
}

/// A state, as expressions see it.
pub struct View<'a>(pub &'a Model, pub &'a State);

impl Options for View<'_> {
    fn ask(&self, query: Query, name: Name) -> Value {
        let View(model, state) = self;
        let Some(node) = model.named(name) else {
            return false.into();
        };
        match query {
            Query::Value => state.value(model, node),
            Query::Loaded => true.into(),
            Query::Active => state.is_active(node).into(),
            Query::Enabled => state.setting(node).enabled.into(),
            Query::Data => state.setting(node).data.to_string().as_str().into(),
        }
    }

    fn find(&self, text: &str) -> Option<Name> {
        self.0
            .names
            .find(text)
            .filter(|name| self.0.named(*name).is_some())
    }
}

impl State {
    pub fn values(&self, node: NodeId) -> &Values {
        &self.values[node.index()]
    }

    pub fn setting(&self, node: NodeId) -> &Setting {
        self.values(node).current()
    }

    pub fn is_active(&self, node: NodeId) -> bool {
        self.active[node.index()]
    }

    /// Active and enabled: it has its effect on the headers and the build.
    pub fn is_on(&self, node: NodeId) -> bool {
        self.is_active(node) && self.setting(node).enabled
    }

    /// What its name is worth in an expression.
    pub fn value(&self, model: &Model, node: NodeId) -> Value {
        match self.is_on(node) {
            true if model.entity(node).flavor.has_data() => self.setting(node).data.clone(),
            is_on => is_on.into(),
        }
    }

    pub fn evaluate(&self, model: &Model, expression: &Expression) -> Evaluated {
        expression.evaluate(&View(model, self))
    }

    /// A copy to try something on.
    pub fn fork(&self) -> State {
        let journal = Journal {
            first_conflict: self.conflicts_raised,
            ..Journal::default()
        };
        State {
            journal,
            ..self.clone()
        }
    }

    /// Becomes one of its forks.
    pub fn join(&mut self, mut fork: State) {
        let mut journal = std::mem::take(&mut self.journal);
        journal.assigned.extend(fork.journal.assigned.drain());
        journal.toggled.extend(fork.journal.toggled.drain());
        *self = State { journal, ..fork };
    }

    pub(super) fn push(&mut self, flavor: Flavor) {
        self.values.push(Rc::new(Values::new(flavor)));
        self.active.push(false);
        self.is_queued.push(false);
    }

    /// Ends the effects of a node that is no longer in the model.
    pub(super) fn retire(&mut self, model: &Model, node: NodeId) {
        self.active[node.index()] = false;
        self.conflicts.retain(|conflict| conflict.rule.node != node);
        self.recount_interfaces_of(model, node);
    }

    pub fn assign(&mut self, model: &Model, node: NodeId, change: impl FnOnce(&mut Values)) {
        let before = self.setting(node).clone();
        change(Rc::make_mut(&mut self.values[node.index()]));
        self.journal.assigned.insert(node);
        if self.values(node).source() == Source::User {
            self.guarded.insert(node);
        }
        if !before.equals(self.setting(node))
            && !std::mem::replace(&mut self.is_queued[node.index()], true)
        {
            self.changed.push_back(node);
        }
        if before.enabled != self.setting(node).enabled {
            self.recount_interfaces_of(model, node);
        }
    }

    fn recount_interfaces_of(&mut self, model: &Model, node: NodeId) {
        for rule in &model.entity(node).rules {
            if let Meaning::Implements(interface) = rule.meaning {
                self.recount(model, interface);
            }
        }
    }

    pub(super) fn recount(&mut self, model: &Model, interface: Name) {
        let Some(node) = model
            .named(interface)
            .filter(|node| model.entity(*node).kind == Kind::Interface)
        else {
            return;
        };
        let count = model
            .implementers(node)
            .filter(|implementer| self.is_on(*implementer))
            .count();
        let setting = Setting::from_result(model.entity(node).flavor, (count as i64).into());
        if !setting.equals(self.setting(node)) {
            self.assign(model, node, |values| {
                *values.edit(Source::Default) = setting
            });
        }
    }

    pub(super) fn review_activity(&mut self, model: &Model, node: NodeId) {
        let is_active = model
            .node(node)
            .parent
            .is_none_or(|parent| self.is_on(parent))
            && model
                .rules(node)
                .all(|rule| match &model.rule(rule).meaning {
                    Meaning::ActiveIf(goal) => self
                        .result(model, rule, goal)
                        .is_none_or(|result| result.satisfies()),
                    _ => true,
                });
        if std::mem::replace(&mut self.active[node.index()], is_active) != is_active {
            self.journal.toggled.insert(node);
            self.toggled.push_back(node);
            self.recount_interfaces_of(model, node);
        }
    }

    /// The value of a rule's expression. If it has none, that is a conflict.
    fn result(&mut self, model: &Model, rule: RuleId, expression: &Expression) -> Option<Value> {
        let result = self.evaluate(model, expression);
        self.judge(rule, result.as_ref().err().cloned().map(Fault::Undefined));
        result.ok()
    }

    fn judge(&mut self, rule: RuleId, fault: Option<Fault>) {
        let known = self
            .conflicts
            .iter()
            .position(|conflict| conflict.rule == rule);
        if known.map(|index| &self.conflicts[index].fault) == fault.as_ref() {
            return;
        }
        if let Some(index) = known {
            self.conflicts.remove(index);
        }
        if let Some(fault) = fault {
            self.conflicts.push(Conflict {
                rule,
                fault,
                number: self.conflicts_raised,
            });
            self.conflicts_raised += 1;
        }
    }

    fn check(&mut self, rule: RuleId, holds: impl FnOnce(&State) -> Evaluated<bool>) {
        let fault = match self.is_on(rule.node).then(|| holds(self)) {
            None | Some(Ok(true)) => None,
            Some(Ok(false)) => Some(Fault::Broken),
            Some(Err(cause)) => Some(Fault::Undefined(cause)),
        };
        self.judge(rule, fault);
    }

    /// Applies a rule, for the first time or because something that it names has changed.
    pub(super) fn apply(&mut self, model: &Model, rule: RuleId) {
        let (node, flavor) = (rule.node, model.entity(rule.node).flavor);
        match &model.rule(rule).meaning {
            Meaning::Default(expression) | Meaning::Calculated(expression) => {
                let result = self.result(model, rule, expression).unwrap_or(false.into());
                self.assign(model, node, |values| {
                    *values.edit(Source::Default) = Setting::from_result(flavor, result)
                });
            }
            Meaning::ActiveIf(_) => self.review_activity(model, node),
            Meaning::Requires(goal) => {
                self.check(rule, |state| Ok(state.evaluate(model, goal)?.satisfies()))
            }
            Meaning::Legal(spans) if flavor.has_data() => {
                self.check(rule, |state| {
                    allows(spans, &state.setting(node).data, &View(model, state))
                });
            }
            Meaning::Legal(_) | Meaning::Implements(_) | Meaning::Parent(_) => {}
        }
    }

    /// Spreads all changes. If they never end, the error is a node that keeps changing.
    pub fn settle(&mut self, model: &Model) -> Result<(), NodeId> {
        let mut steps = ROUNDS * self.values.len();
        loop {
            let changed = self
                .changed
                .pop_front()
                .inspect(|node| self.is_queued[node.index()] = false);
            let Some(node) = changed.or_else(|| self.toggled.pop_front()) else {
                return Ok(());
            };
            steps = steps.checked_sub(1).ok_or(node)?;
            let legal = model
                .rules(node)
                .filter(|rule| matches!(model.rule(*rule).meaning, Meaning::Legal(_)));
            let required = model
                .rules(node)
                .filter(|rule| matches!(model.rule(*rule).meaning, Meaning::Requires(_)));
            legal
                .chain(required)
                .for_each(|rule| self.apply(model, rule));
            model
                .node(node)
                .children
                .iter()
                .for_each(|child| self.review_activity(model, *child));
            model
                .node(node)
                .referrers
                .iter()
                .for_each(|rule| self.apply(model, *rule));
        }
    }
}
