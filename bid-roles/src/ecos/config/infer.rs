//! Inference: finds values that make a `requires` hold.
//!
//! Each way to a goal is tried on a fork of the state. A way counts only if the conflicts that it
//! raises can be resolved in turn. Of several, the one that leaves the user's choices alone wins,
//! then the one that touches the fewest options, then the first.

use std::cell::Cell;

use super::model::{Model, NodeId, RuleId};
use super::state::{Fault, State};
use super::values::{Setting, Source, Values};
use crate::ecos::cdl::{
    Binary, Comparison, Expression, Flavor, Kind, Logic, Meaning, Query, Unary, Value, search,
};

/// How many conflicts deep a solution may go.
const LEVELS: u32 = 3;
/// The search is exponential at worst. After so many forks, the conflicts that are left stay.
const MAX_FORKS: u32 = 200_000;
const MAX_DEPTH: u32 = 300;

/// Goes through the conflicts once, and resolves those that it can.
pub fn resolve(model: &Model, state: &mut State) {
    let forks = Cell::new(MAX_FORKS);
    let search = Search {
        model,
        forks: &forks,
        level: 0,
        depth: 0,
    };
    state.guarded.clear();
    for conflict in state.conflicts.clone() {
        if let Some(solved) = search
            .solution(state, conflict.number)
            .filter(|solved| !overrules(solved, state))
        {
            state.join(solved);
        }
    }
}

/// Whether a fork has meddled with something that the user chose.
fn overrules(fork: &State, base: &State) -> bool {
    let is_chosen = |node: &NodeId| base.values(*node).source().is_chosen();
    let mut deactivated = fork
        .journal
        .toggled
        .iter()
        .filter(|node| !fork.is_active(**node));
    fork.journal.assigned.iter().any(is_chosen)
        || deactivated.any(|node| is_chosen(node) && base.setting(*node).enabled)
}

fn cost(fork: &State, base: &State) -> (bool, usize) {
    (
        overrules(fork, base),
        fork.journal.assigned.len() + fork.journal.toggled.len(),
    )
}

fn take_cheapest(state: &mut State, forks: impl IntoIterator<Item = Option<State>>) -> bool {
    let best = forks
        .into_iter()
        .flatten()
        .min_by_key(|fork| cost(fork, state));
    best.map(|best| state.join(best)).is_some()
}

/// Inference looks at the spelling of a constant or of data, and takes `0x0` for true.
fn reads_true(value: &Value) -> bool {
    !matches!(value.to_string().as_str(), "" | "0")
}

/// Tries to reach a goal, and says whether it did.
type Way<'a> = &'a dyn Fn(&mut State) -> bool;

#[derive(Clone, Copy)]
struct Search<'a> {
    model: &'a Model,
    forks: &'a Cell<u32>,
    level: u32,
    depth: u32,
}

impl<'a> Search<'a> {
    fn deeper(self) -> Option<Search<'a>> {
        (self.depth < MAX_DEPTH).then_some(Search {
            depth: self.depth + 1,
            ..self
        })
    }

    fn attempt(self, state: &State, way: impl FnOnce(&mut State) -> bool) -> Option<State> {
        self.forks.set(self.forks.get().checked_sub(1)?);
        let mut fork = state.fork();
        way(&mut fork).then_some(fork)
    }

    /// Takes the first way that leaves the user's choices alone, or else the cheapest.
    fn take_first(self, state: &mut State, ways: &[Way]) -> bool {
        let mut forks = Vec::new();
        for way in ways {
            match self.attempt(state, way) {
                Some(fork) if !overrules(&fork, state) => {
                    return take_cheapest(state, [Some(fork)]);
                }
                fork => forks.push(fork),
            }
        }
        take_cheapest(state, forks)
    }

    /// A fork in which the conflict is gone.
    fn solution(self, state: &State, number: usize) -> Option<State> {
        let conflict = state
            .conflicts
            .iter()
            .find(|conflict| conflict.number == number)?;
        let RuleId { node, .. } = conflict.rule;
        let (Meaning::Requires(goal), Fault::Broken) =
            (&self.model.rule(conflict.rule).meaning, &conflict.fault)
        else {
            return None;
        };
        let ways: [Way; 3] = [
            &|state| self.make_truth(state, goal, true),
            &|state| self.model.entity(node).flavor.has_switch() && self.switch(state, node, false),
            &|state| self.deactivate(state, node),
        ];
        self.attempt(state, |state| {
            self.take_first(state, &ways)
                && state.conflicts.iter().all(|left| left.number != number)
        })
    }

    /// Gives a node an inferred value, and resolves the conflicts that follow from it.
    fn infer(self, state: &mut State, node: NodeId, change: impl FnOnce(&mut Values)) -> bool {
        if !self.model.entity(node).is_modifiable() || state.guarded.contains(&node) {
            return false;
        }
        state.assign(self.model, node, |values| {
            change(values);
            values.choose(Source::Inferred);
        });
        if state.settle(self.model).is_err() {
            self.forks.set(0);
            return false;
        }
        let inner = Search {
            level: self.level + 1,
            ..self
        };
        loop {
            let numbers = state.conflicts.iter().map(|conflict| conflict.number);
            let raised: Vec<usize> = numbers
                .filter(|number| *number >= state.journal.first_conflict)
                .collect();
            if raised.is_empty() || self.level == LEVELS {
                return raised.is_empty();
            }
            match raised
                .into_iter()
                .find_map(|number| inner.solution(state, number))
            {
                Some(solved) => state.join(solved),
                None => return false,
            }
        }
    }

    fn switch(self, state: &mut State, node: NodeId, on: bool) -> bool {
        let guards_inner = |state: &State| {
            state
                .guarded
                .iter()
                .any(|inner| self.model.ancestors(*inner).any(|outer| outer == node))
        };
        match self.model.entity(node).flavor {
            Flavor::None => on,
            Flavor::Data => reads_true(&state.setting(node).data) == on,
            _ if state.setting(node).enabled == on => true,
            _ if !on && guards_inner(state) => false,
            _ => self.infer(state, node, |values| {
                values.edit(Source::Inferred).enabled = on
            }),
        }
    }

    fn activate(self, state: &mut State, node: NodeId) -> bool {
        if state.is_active(node) {
            return true;
        }
        let Some(search) = self.deeper() else {
            return false;
        };
        if let Some(parent) = self.model.node(node).parent {
            let has_switch = self.model.entity(parent).flavor.has_switch();
            if !search.activate(state, parent) || has_switch && !search.switch(state, parent, true)
            {
                return false;
            }
        }
        let conditions_hold =
            self.model
                .entity(node)
                .rules
                .iter()
                .all(|rule| match &rule.meaning {
                    Meaning::ActiveIf(goal) => {
                        state.evaluate(self.model, goal).is_ok_and(|result| {
                            result.satisfies() || search.make_truth(state, goal, true)
                        })
                    }
                    _ => true,
                });
        conditions_hold && state.is_active(node)
    }

    /// Disables the nearest component above the node that allows it.
    fn deactivate(self, state: &mut State, node: NodeId) -> bool {
        let mut switches = self
            .model
            .ancestors(node)
            .filter(|outer| self.model.entity(*outer).flavor.has_switch());
        !state.is_active(node)
            || switches
                .any(|outer| self.take_first(state, &[&|state| self.switch(state, outer, false)]))
    }

    /// Makes a node's name true or false in expressions.
    fn turn(self, state: &mut State, node: NodeId, on: bool) -> bool {
        if on {
            return self.activate(state, node) && self.switch(state, node, true);
        }
        let ways: [Way; 2] = [&|state| self.switch(state, node, false), &|state| {
            self.deactivate(state, node)
        }];
        !state.is_active(node) || self.take_first(state, &ways)
    }

    fn set(self, state: &mut State, node: NodeId, goal: &Value) -> bool {
        let entity = self.model.entity(node);
        let (wanted, current) = (
            Setting::from_result(entity.flavor, goal.clone()),
            state.setting(node),
        );
        if entity.flavor == Flavor::None {
            return false;
        }
        if wanted.equals(current) || !wanted.enabled && !current.enabled {
            return true;
        }
        if entity.kind == Kind::Interface && entity.flavor.has_data() {
            return goal
                .integer()
                .is_some_and(|count| self.count(state, node, count));
        }
        self.infer(state, node, |values| match wanted.enabled {
            true => *values.edit(Source::Inferred) = wanted,
            false => values.edit(Source::Inferred).enabled = false,
        })
    }

    /// Leaves an interface with no implementer, or with just one.
    fn count(self, state: &mut State, interface: NodeId, count: i64) -> bool {
        let implementers: Vec<NodeId> = self.model.implementers(interface).collect();
        let keeping = |kept: Option<usize>| {
            self.attempt(state, |state| {
                for (index, implementer) in implementers.iter().enumerate() {
                    self.turn(state, *implementer, kept == Some(index));
                }
                state.setting(interface).data.integer() == Some(count)
            })
        };
        let forks = match count {
            0 => vec![keeping(None)],
            1 => (0..implementers.len()).map(Some).map(keeping).collect(),
            _ => Vec::new(),
        };
        take_cheapest(state, forks)
    }

    fn make_truth(self, state: &mut State, expression: &Expression, goal: bool) -> bool {
        let Some(search) = self.deeper() else {
            return false;
        };
        match expression {
            Expression::Constant(value @ Value::Text(_)) => reads_true(value) == goal,
            Expression::Constant(number) => number.is_true() == goal,
            Expression::Query(query, name) => match (query, self.model.named(*name)) {
                (Query::Value, None) => !goal,
                (Query::Value, Some(node)) => search.turn(state, node, goal),
                (Query::Active, Some(node)) if goal => search.activate(state, node),
                (Query::Active, Some(node)) => search.deactivate(state, node),
                (Query::Enabled, Some(node)) if state.setting(node).enabled == goal => true,
                (Query::Enabled, Some(node)) => {
                    self.model.entity(node).flavor.has_switch()
                        && search.amend(state, node, |setting| setting.enabled = goal)
                }
                _ => false,
            },
            Expression::Unary(Unary::Not, operand) => search.make_truth(state, operand, !goal),
            Expression::Binary(operator, operands) => match (*operator, goal) {
                (Binary::Logic(logic), _) => search.make_logic(state, logic, operands, goal),
                (Binary::Equal, true) | (Binary::Unequal, false) => {
                    search.equate(state, operands, |_| true)
                }
                (Binary::Compare(Comparison::AtMost | Comparison::AtLeast), true)
                | (Binary::Compare(Comparison::Less | Comparison::Greater), false) => {
                    search.equate(state, operands, |value| value.real().is_some())
                }
                (Binary::HasWord | Binary::HasText, _) => {
                    search.make_contain(state, *operator, operands, goal)
                }
                _ => false,
            },
            Expression::Unary(..) | Expression::Choice(_) => false,
        }
    }

    /// Infers one half of a setting, and keeps the other.
    fn amend(self, state: &mut State, node: NodeId, change: impl FnOnce(&mut Setting)) -> bool {
        self.infer(state, node, |values| {
            let mut setting = values
                .get(Source::Inferred)
                .unwrap_or(values.current())
                .clone();
            change(&mut setting);
            *values.edit(Source::Inferred) = setting;
        })
    }

    fn make_logic(
        self,
        state: &mut State,
        logic: Logic,
        operands: &[Expression; 2],
        goal: bool,
    ) -> bool {
        // What each way asks of the left and the right operand.
        let ways: &[[Option<bool>; 2]] = match (logic, goal) {
            (Logic::And, true) => &[[Some(true), Some(true)]],
            (Logic::And, false) => &[[Some(false), None], [None, Some(false)]],
            (Logic::Or, true) => &[[Some(true), None], [None, Some(true)]],
            (Logic::Or, false) => &[[Some(false), Some(false)]],
            (Logic::Implies, true) => &[[Some(false), None], [None, Some(true)]],
            (Logic::Implies, false) => &[[Some(true), Some(false)]],
            (Logic::Xor, true) | (Logic::Eqv, false) => {
                &[[Some(true), Some(false)], [Some(false), Some(true)]]
            }
            (Logic::Xor, false) => &[[Some(false), Some(false)], [Some(true), Some(true)]],
            (Logic::Eqv, true) => &[[Some(true), Some(true)], [Some(false), Some(false)]],
        };
        let forks = ways.iter().map(|goals| {
            let mut parts = operands.iter().zip(goals);
            self.attempt(state, |state| {
                parts.all(|(operand, goal)| {
                    goal.is_none_or(|goal| self.make_truth(state, operand, goal))
                })
            })
        });
        let forks: Vec<_> = forks.collect();
        take_cheapest(state, forks)
    }

    /// Gives one operand the value of the other, if that is `usable`.
    fn equate(
        self,
        state: &mut State,
        [left, right]: &[Expression; 2],
        usable: fn(&Value) -> bool,
    ) -> bool {
        let forks = [(left, right), (right, left)].map(|(fixed, moved)| {
            let value = state.evaluate(self.model, fixed).ok().filter(usable)?;
            self.attempt(state, |state| {
                self.make_value(state, moved, &value)
                    && state
                        .evaluate(self.model, fixed)
                        .is_ok_and(|now| now.equals(&value))
            })
        });
        take_cheapest(state, forks)
    }

    fn make_value(self, state: &mut State, expression: &Expression, goal: &Value) -> bool {
        match expression {
            Expression::Constant(Value::Text(text)) => **text == goal.to_string(),
            Expression::Constant(number) => number.equals(goal),
            Expression::Query(Query::Value, name) => match self
                .model
                .named(*name)
                .filter(|node| state.is_active(*node))
            {
                Some(node) => self.set(state, node, goal),
                None => goal.integer() == Some(0),
            },
            Expression::Query(Query::Data, name) => self.model.named(*name).is_some_and(|node| {
                let differs = self.model.entity(node).flavor.has_data()
                    && !goal.equals(&state.setting(node).data);
                differs && self.amend(state, node, |setting| setting.data = goal.clone())
            }),
            Expression::Unary(Unary::Not, _) | Expression::Binary(Binary::Logic(_), _) => {
                self.make_truth(state, expression, reads_true(goal))
            }
            _ => false,
        }
    }

    /// Appends a flag to an option's data, or cuts it out.
    fn make_contain(
        self,
        state: &mut State,
        function: Binary,
        [whole, part]: &[Expression; 2],
        goal: bool,
    ) -> bool {
        let Expression::Query(Query::Value, name) = whole else {
            return false;
        };
        let node = self
            .model
            .named(*name)
            .filter(|node| self.model.entity(*node).flavor.has_data());
        let (Some(node), Ok(part)) = (node, state.evaluate(self.model, part)) else {
            return false;
        };
        let (mut text, part) = (state.setting(node).data.to_string(), part.to_string());
        if goal && search(function, &text, &part).is_none() {
            text.push_str(&part);
        }
        while let Some(found) =
            search(function, &text, &part).filter(|found| !goal && !found.is_empty())
        {
            text.replace_range(found, "");
        }
        self.set(state, node, &text.as_str().into())
    }
}
