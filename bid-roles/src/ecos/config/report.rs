//! Conflicts and inferences in words. Their first lines are those that ecosconfig prints, which
//! scripts look for.

use std::fmt;

use super::state::Fault;
use super::{Model, NodeId, Source, State};
use crate::ecos::cdl::{Meaning, Rule};
use crate::ecos::error::Place;

/// A value that inference has given to an option.
pub struct Inference {
    option: String,
    value: String,
}

impl fmt::Display for Inference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = if self.value.is_empty() {
            "\"\""
        } else {
            &self.value
        };
        write!(f, "U {}, new inferred value {value}", self.option)
    }
}

pub fn inferences(model: &Model, before: &State, after: &State) -> Vec<Inference> {
    let is_new = |node: &NodeId| {
        after.values(*node).source() == Source::Inferred
            && !before.setting(*node).equals(after.setting(*node))
    };
    let inference = |node| Inference {
        option: model.entity(node).name.clone(),
        value: after.value(model, node).to_string(),
    };
    model.ids().filter(is_new).map(inference).collect()
}

pub struct Conflict {
    option: String,
    explanation: String,
    place: Place,
    /// How each option that the rule names stands.
    causes: Vec<String>,
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "C {}, {}\n  at {}",
            self.option,
            self.explanation.replace('\n', "\n  "),
            self.place
        )?;
        self.causes
            .iter()
            .try_for_each(|cause| write!(f, "\n  {cause}"))
    }
}

/// A line for each option that a rule names.
pub fn standings(model: &Model, state: &State, rule: &Rule) -> Vec<String> {
    let mut lines = Vec::new();
    for name in rule.names() {
        let standing = match model.named(name) {
            None => "not loaded".to_owned(),
            Some(node) if !state.is_active(node) => "inactive".to_owned(),
            Some(node) => {
                let origin = match state.values(node).source() {
                    source if source == Source::Default || !model.entity(node).is_modifiable() => {
                        String::new()
                    }
                    source => format!(" ({}_value)", source.name()),
                };
                match state.value(model, node).to_string() {
                    value if value.is_empty() => format!("empty{origin}"),
                    value => value + &origin,
                }
            }
        };
        let line = format!("{} is {standing}", model.names.text(name));
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines
}

pub fn conflicts(model: &Model, state: &State) -> Vec<Conflict> {
    let conflicts = state.conflicts.iter().map(|conflict| {
        let (node, rule) = (conflict.rule.node, model.rule(conflict.rule));
        let explanation = match (&conflict.fault, &rule.meaning) {
            (Fault::Undefined(cause), _) => format!(
                "cannot evaluate {} {}: {cause}",
                rule.property,
                rule.text.trim()
            ),
            (Fault::Broken, Meaning::Legal(_)) => {
                format!(
                    "Illegal current value {}\nLegal values are: {}",
                    state.setting(node).data,
                    rule.text
                )
            }
            (Fault::Broken, _) => format!("\"requires\" constraint not satisfied: {}", rule.text),
        };
        let (option, place) = (model.entity(node).name.clone(), rule.place.clone());
        Conflict {
            option,
            explanation,
            place,
            causes: standings(model, state, rule),
        }
    });
    conflicts.collect()
}
