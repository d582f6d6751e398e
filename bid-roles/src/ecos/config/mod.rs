//! A configuration: a set of packages, and a value for each of their options.

mod edit;
mod infer;
mod model;
mod report;
mod state;
mod values;

use std::rc::Rc;

pub use model::{Loaded, Model, NodeId, Reason};
pub use report::{Conflict, Inference, standings};
pub use state::State;
pub use values::{Setting, Source};

use super::cdl::{self, Kind, Meaning, Value};
use super::error::{Error, Result, error_at};
use super::repository::{Release, Repository};
use model::RuleId;

/// Interfaces are counted by recursion, so a chain of them needs an end.
const MAX_CHAINED_INTERFACES: usize = 500;

/// What a savefile says of the whole.
#[derive(Clone, Default)]
pub struct Title {
    pub name: String,
    pub description: String,
    pub target: String,
    pub template: String,
}

#[derive(Default)]
pub struct Configuration {
    pub title: Title,
    pub model: Model,
    pub state: State,
    pub warnings: Vec<Error>,
    chained_interfaces: usize,
}

impl Configuration {
    /// The values are not final until [`settle`](Self::settle).
    pub fn load(
        &mut self,
        repository: &mut Repository,
        release: Release,
        reason: Reason,
    ) -> Result<()> {
        let package = cdl::read(repository, release, &mut self.model.names)?;
        let loaded = self.model.insert(Rc::new(package), reason)?;
        loaded
            .package
            .entities
            .iter()
            .for_each(|entity| self.state.push(entity.flavor));
        let rules: Vec<RuleId> = loaded
            .nodes()
            .flat_map(|node| self.model.rules(node))
            .collect();
        let answered = self.model.take_answered();
        for rule in &rules {
            self.model
                .rule(*rule)
                .names()
                .into_iter()
                .for_each(|name| self.model.link(name, *rule));
            self.connect(*rule)?;
        }
        for (name, rule) in answered {
            self.model.link(name, rule);
            self.connect(rule)?;
            self.state.apply(&self.model, rule);
        }
        rules
            .into_iter()
            .for_each(|rule| self.state.apply(&self.model, rule));
        loaded
            .nodes()
            .for_each(|node| self.state.review_activity(&self.model, node));
        let version = Setting {
            enabled: true,
            data: loaded.package.release.version.as_str().into(),
        };
        self.state.assign(&self.model, loaded.node, |values| {
            *values.edit(Source::User) = version
        });
        Ok(())
    }

    /// The package's values can still be read afterwards.
    fn unload(&mut self, gone: &Loaded) -> Result<()> {
        for node in gone.nodes() {
            for rule in self.model.forget(node) {
                self.connect(rule)?;
                self.state.apply(&self.model, rule);
            }
        }
        self.model.remove(gone);
        gone.nodes()
            .for_each(|node| self.state.retire(&self.model, node));
        Ok(())
    }

    /// Gives `parent` and `implements` their effect.
    fn connect(&mut self, id: RuleId) -> Result<()> {
        let model = &mut self.model;
        let rule = model.rule(id);
        let warning = |what: &str| {
            error_at(
                &rule.place,
                format!("{} is ignored: {} {what}", rule.property, rule.text),
            )
        };
        match rule.meaning {
            Meaning::Implements(name) => {
                if model
                    .named(name)
                    .is_some_and(|node| model.entity(node).kind != Kind::Interface)
                {
                    self.warnings.push(warning("is not an interface"));
                }
                self.chained_interfaces +=
                    usize::from(model.entity(id.node).kind == Kind::Interface);
                if self.chained_interfaces > MAX_CHAINED_INTERFACES {
                    return Err(error_at(
                        &rule.place,
                        "too many interfaces implement other interfaces",
                    ));
                }
                self.state.recount(model, name);
            }
            // Until its parent is loaded, a node stands at the top.
            Meaning::Parent(name) => match name.and_then(|name| model.named(name)) {
                Some(parent) if !model.entity(parent).kind.contains_others() => {
                    self.warnings
                        .push(warning("is not a package or a component"));
                }
                Some(parent)
                    if parent == id.node
                        || model.ancestors(parent).any(|outer| outer == id.node) =>
                {
                    self.warnings.push(warning("would be its own ancestor"));
                }
                parent => {
                    model.adopt(parent, id.node);
                    self.state.review_activity(model, id.node);
                }
            },
            _ => {}
        }
        Ok(())
    }

    pub fn settle(&mut self) -> Result<()> {
        self.state.settle(&self.model).map_err(|node| {
            let entity = self.model.entity(node);
            error_at(
                &entity.place,
                format!(
                    "the value of {} never settles; it depends on a cycle of options",
                    entity.name
                ),
            )
        })
    }

    pub fn package(&self, name: &str) -> Option<&Loaded> {
        self.model
            .packages
            .iter()
            .find(|loaded| loaded.package.release.name == name)
    }

    /// An option's data, whether it is active or not.
    pub fn data(&self, name: &str) -> Option<&Value> {
        Some(&self.state.setting(self.model.find(name)?).data)
    }

    /// Resolves the conflicts that can be, and says what that changed.
    pub fn resolve(&mut self) -> Result<Vec<Inference>> {
        let before = self.state.clone();
        infer::resolve(&self.model, &mut self.state);
        self.settle()?;
        Ok(report::inferences(&self.model, &before, &self.state))
    }

    pub fn conflicts(&self) -> Vec<Conflict> {
        report::conflicts(&self.model, &self.state)
    }
}
