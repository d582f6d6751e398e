//! Puts together all that is known of how one target is made.

use super::vpath::Location;
use super::{Entry, Prerequisite, Recipe, TargetId};
use crate::make::text::{archive_member, show};
use crate::make::{Makefile, Place, Result};
use std::sync::Arc;

#[derive(Clone, Default)]
pub struct Rule {
    pub prerequisites: Vec<Prerequisite>,
    pub recipe: Option<Arc<Recipe>>,
    pub stem: Vec<u8>,
    /// The other targets that the recipe makes.
    pub also_makes: Vec<TargetId>,
    pub place: Option<Place>,
    /// How many of the last prerequisites are `.EXTRA_PREREQS`, which `$^` leaves out.
    pub extra: usize,
}

#[derive(Clone, Default)]
pub struct Resolved {
    /// Where `vpath` found the file, else its name.
    pub path: Vec<u8>,
    pub phony: bool,
    pub double_colon: bool,
    pub intermediate: bool,
    /// Intermediate, but not to be removed.
    pub secondary: bool,
    pub precious: bool,
    /// None at all, one merged rule, or one for each `::` rule.
    pub rules: Vec<Rule>,
    /// `vpath` led to another target, which this one stands for. Its only rule then needs that one.
    pub alias: Option<TargetId>,
}

impl Makefile {
    /// How `target` is made: by `vpath`, explicit rules, pattern rules and `.DEFAULT`. Memoised.
    pub fn resolve(&mut self, target: TargetId) -> Result<Resolved> {
        self.resolve_shared(target).map(Arc::unwrap_or_clone)
    }

    /// [`Makefile::resolve`] without the copy.
    pub fn resolve_shared(&mut self, id: TargetId) -> Result<Arc<Resolved>> {
        if let Some(resolved) = &self.rules[id].resolved {
            return Ok(resolved.clone());
        }
        self.locate(id)?;
        let alias = self.merge_with_found(id)?;
        let rules = match alias {
            Some(target) => vec![Rule {
                prerequisites: vec![Prerequisite {
                    target,
                    order_only: false,
                }],
                ..Rule::default()
            }],
            None => self.rules_for(id)?,
        };
        let target = &self.rules[id];
        let resolved = Arc::new(Resolved {
            path: match &target.location {
                Location::Found(path) => path.clone(),
                _ => target.name.to_vec(),
            },
            phony: target.phony,
            double_colon: target.double_colon && alias.is_none(),
            intermediate: !target.phony
                && (target.intermediate
                    || self.rules.all_secondary && !target.chained && target.mentioned),
            secondary: target.secondary || self.rules.all_secondary,
            precious: target.precious,
            rules,
            alias,
        });
        self.rules[id].resolved = Some(resolved.clone());
        Ok(resolved)
    }

    /// Takes a prerequisite that would close a cycle out of `$^` and its like.
    pub(in crate::make) fn drop_prerequisite(&mut self, id: TargetId, prerequisite: TargetId) {
        let resolved = self.rules[id].resolved.iter_mut();
        for rule in resolved.flat_map(|resolved| &mut Arc::make_mut(resolved).rules) {
            let mut extra = rule
                .prerequisites
                .split_off(rule.prerequisites.len() - rule.extra);
            rule.prerequisites
                .retain(|other| other.target != prerequisite);
            rule.prerequisites.append(&mut extra);
        }
    }

    /// If the file was found under a name that is itself a target, hands its rules to that one.
    fn merge_with_found(&mut self, id: TargetId) -> Result<Option<TargetId>> {
        let name = self.rules[id].name.clone();
        let Location::Found(path) = &self.rules[id].location else {
            return Ok(None);
        };
        if !self.rules.declares(path) && !self.rules.vpaths.remakes_in_place(&name, path) {
            return Ok(None);
        }
        let other = self.mention(&path.clone());
        self.rules[other].location = Location::AsNamed;
        if self.rules[other].resolved.is_some() {
            return Ok(Some(other));
        }
        let double_colon = self.rules[id].double_colon;
        for mut entry in self.rules[id].entries.clone() {
            if !double_colon
                && self.rules[other].recipe().is_some()
                && let Some(recipe) = entry.recipe.take()
            {
                let (name, path) = (show(&name), show(self.name(other)));
                let text = format!(
                    "Recipe for '{name}' will be ignored in favor of the one for '{path}'."
                );
                self.warn(recipe.place.as_ref(), &text);
            }
            self.record_entry(other, entry, double_colon)?;
        }
        if self.rules[other].variables.is_none() {
            self.rules[other].variables = self.rules[id].variables.clone();
        }
        Ok(Some(other))
    }

    fn rules_for(&mut self, id: TargetId) -> Result<Vec<Rule>> {
        let target = &self.rules[id];
        let mut entries = target.entries.clone();
        let double_colon = target.double_colon;
        let lacks_recipe = match double_colon {
            true => entries.iter().any(|entry| entry.recipe.is_none()),
            false => target.recipe().is_none(),
        };
        let implicit = match lacks_recipe && !target.phony && !target.searched {
            true => self.implicit_entry(id)?,
            false => None,
        };
        let mut rules = Vec::new();
        if double_colon {
            for entry in &entries {
                let found = implicit.iter().filter(|_| entry.recipe.is_none());
                rules.push(self.merge(id, &found.chain([entry]).cloned().collect::<Vec<_>>()));
            }
        } else {
            if implicit.is_some() {
                self.rules[id].stem = None;
            }
            entries.splice(..0, implicit);
            if entries.is_empty() && !self.rules[id].phony {
                let Some(recipe) = self.default_recipe() else {
                    return Ok(rules);
                };
                entries.push(Entry {
                    recipe: Some(recipe.clone()),
                    ..Entry::default()
                });
            }
            rules.push(self.merge(id, &entries));
        }
        self.add_extra_prerequisites(id, &mut rules)?;
        Ok(rules)
    }

    pub(super) fn default_recipe(&self) -> Option<&Arc<Recipe>> {
        self.rules.find(b".DEFAULT")?.recipe()
    }

    /// One rule out of `entries`, of which only the first may have a recipe.
    fn merge(&self, id: TargetId, entries: &[Entry]) -> Rule {
        let first = entries.first();
        let group = first
            .and_then(|entry| entry.group.as_deref())
            .unwrap_or_default();
        let stem = self.rules[id].stem.clone().or_else(|| first?.stem.clone());
        Rule {
            prerequisites: entries
                .iter()
                .flat_map(|entry| entry.prerequisites.iter().copied())
                .collect(),
            recipe: first.and_then(|entry| entry.recipe.clone()),
            stem: stem.unwrap_or_else(|| self.suffix_stem(id)),
            also_makes: group.iter().copied().filter(|other| *other != id).collect(),
            place: first.and_then(|entry| entry.place.clone()),
            extra: 0,
        }
    }

    /// `$*` in an explicit rule: the name without a known suffix, or nothing.
    pub(super) fn suffix_stem(&self, id: TargetId) -> Vec<u8> {
        let name = self.name(id);
        let name = archive_member(name).map_or(name, |(_, member)| member);
        let suffixes = self
            .rules
            .suffixes()
            .iter()
            .filter(|suffix| suffix.last() == name.last());
        let mut stems = suffixes.filter_map(|suffix| name.strip_suffix(suffix.as_slice()));
        stems
            .find(|stem| !stem.is_empty())
            .unwrap_or_default()
            .to_vec()
    }

    fn add_extra_prerequisites(&mut self, id: TargetId, rules: &mut [Rule]) -> Result<()> {
        let target = &self.rules[id];
        let own = target
            .variables
            .as_ref()
            .and_then(|table| table.get(b".EXTRA_PREREQS".as_slice()));
        let extra = match own.cloned() {
            Some(variable) => {
                let text = self.expand(&variable.value)?;
                self.extra_prerequisites(&text)?
            }
            None if id.index() < self.rules.known_when_finished => {
                self.rules.extra_prerequisites.clone()
            }
            None => return Ok(()),
        };
        if extra.iter().all(|prerequisite| prerequisite.target != id) {
            for rule in rules {
                rule.prerequisites.extend(&extra);
                rule.extra = extra.len();
            }
        }
        Ok(())
    }
}
