//! Enters a rule: explicit, static, pattern or special.

use super::{Entry, PatternRule, Prerequisite, Recipe, TargetId};
use crate::make::text::{Pattern, show, strip_dot_slash};
use crate::make::{Error, Makefile, Origin, Place, Result, builtin};
use std::sync::Arc;

/// A rule with literal names. It means what the same line in a makefile means.
#[derive(Clone, Default)]
pub struct RuleText {
    pub targets: Vec<Vec<u8>>,
    pub static_pattern: Option<Vec<u8>>,
    pub prerequisites: Vec<Vec<u8>>,
    pub order_only: Vec<Vec<u8>>,
    pub double_colon: bool,
    pub recipe: Option<Arc<Recipe>>,
}

/// A rule line up to its prerequisites.
pub(in crate::make) struct Header {
    pub targets: Vec<Vec<u8>>,
    pub static_pattern: Option<Pattern>,
    pub double_colon: bool,
    /// `&:`
    pub grouped: bool,
    pub place: Option<Place>,
}

/// A rule line's prerequisites.
pub(in crate::make) enum Written {
    /// Each with whether it is order-only.
    Names(Vec<(Vec<u8>, bool)>),
    /// Text for the second expansion.
    Deferred(Arc<[u8]>),
}

fn is_pattern(name: &[u8]) -> bool {
    name.contains(&b'%') && Pattern::new(name).suffix.is_some()
}

fn patterns(names: &[(Vec<u8>, bool)]) -> Vec<(Pattern, bool)> {
    let pattern =
        |(name, order_only): &(Vec<u8>, bool)| (Pattern::new(strip_dot_slash(name)), *order_only);
    names.iter().map(pattern).collect()
}

impl Makefile {
    pub fn add_rule(&mut self, rule: RuleText) -> Result<()> {
        let pattern = rule
            .static_pattern
            .map(|text| Pattern::new(strip_dot_slash(&text)));
        let header = Header {
            targets: rule.targets,
            static_pattern: pattern
                .map(|pattern| self.check_static_pattern(pattern))
                .transpose()?,
            double_colon: rule.double_colon,
            grouped: false,
            place: self.place(),
        };
        let normal = rule.prerequisites.into_iter().map(|name| (name, false));
        let order_only = rule.order_only.into_iter().map(|name| (name, true));
        self.offer_default_goal(&header.targets);
        self.record_rule(
            header,
            Written::Names(normal.chain(order_only).collect()),
            rule.recipe,
        )
    }

    pub(in crate::make) fn check_static_pattern(&self, pattern: Pattern) -> Result<Pattern> {
        match pattern.suffix {
            Some(_) => Ok(pattern),
            None => Err(self.error("target pattern contains no '%'")),
        }
    }

    pub(in crate::make) fn offer_default_goal(&mut self, targets: &[Vec<u8>]) {
        let goal = self.variables.get(b".DEFAULT_GOAL".as_slice());
        if !self.sets_default_goal || goal.is_some_and(|goal| !goal.is_empty()) {
            return;
        }
        let names = targets.iter().map(|name| strip_dot_slash(name));
        let ordinary = |name: &&[u8]| {
            (!name.starts_with(b".") || name.contains(&b'/')) && !self.rules.names_suffix_rule(name)
        };
        if let Some(name) = names
            .take_while(|name| !name.contains(&b'%'))
            .find(ordinary)
        {
            self.preset(b".DEFAULT_GOAL", name, Origin::File, false);
        }
    }

    pub fn default_goal(&mut self) -> Result<Option<Vec<u8>>> {
        let text = self.value(b".DEFAULT_GOAL")?;
        if self.rules.find(&text).is_some() {
            return Ok(Some(text));
        }
        let mut names = self.file_names(&text)?;
        if names.len() > 1 {
            return Err(Error::new(
                None,
                ".DEFAULT_GOAL contains more than one target",
            ));
        }
        Ok(names.pop())
    }

    pub(in crate::make) fn record_rule(
        &mut self,
        header: Header,
        written: Written,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()> {
        if header.targets.first().is_some_and(|name| is_pattern(name)) {
            return self.record_pattern_rule(header, written, recipe);
        }
        let place = header.place.as_ref();
        if header.grouped && recipe.is_none() {
            return Err(Error::new(
                header.place,
                "grouped targets must provide a recipe",
            ));
        }
        let mut targets = Vec::with_capacity(header.targets.len());
        for name in &header.targets {
            if is_pattern(name) {
                self.warn(
                    place,
                    "*** mixed implicit and normal rules: deprecated syntax",
                );
            }
            targets.push(match name.contains(&b'%') {
                true => self.mention(&Pattern::new(name).fill(b"%")),
                false => self.mention(name),
            });
        }
        let mut entry = Entry {
            recipe,
            group: header.grouped.then(|| targets.as_slice().into()),
            place: header.place.clone(),
            ..Entry::default()
        };
        let mut templates = Vec::new();
        match written {
            Written::Deferred(text) => entry.deferred = Some(text),
            Written::Names(names) if header.static_pattern.is_some() => {
                templates = patterns(&names)
            }
            Written::Names(names) => entry.prerequisites = self.mention_all(&names),
        }
        for target in targets {
            let mut entry = entry.clone();
            if let Some(pattern) = &header.static_pattern {
                self.apply_static_pattern(target, pattern, &templates, &mut entry);
            }
            self.record_special(target, &entry);
            self.record_entry(target, entry, header.double_colon)?;
        }
        Ok(())
    }

    fn apply_static_pattern(
        &mut self,
        target: TargetId,
        pattern: &Pattern,
        templates: &[(Pattern, bool)],
        entry: &mut Entry,
    ) {
        let name = self.rules[target].name.clone();
        let Some(stem) = pattern.stem(&name) else {
            let text = format!("target '{}' doesn't match the target pattern", show(&name));
            self.warn(entry.place.as_ref(), &text);
            entry.deferred = None;
            entry.stem = Some(name.to_vec());
            return;
        };
        let filled = templates
            .iter()
            .map(|(template, order_only)| (template.fill(stem), *order_only));
        let names: Vec<_> = filled.filter(|(name, _)| !name.is_empty()).collect();
        entry.prerequisites = self.mention_all(&names);
        entry.stem = Some(stem.to_vec());
    }

    pub(super) fn record_entry(
        &mut self,
        id: TargetId,
        entry: Entry,
        double_colon: bool,
    ) -> Result<()> {
        let target = &self.rules[id];
        let name = || show(&target.name);
        if !target.entries.is_empty() && target.double_colon != double_colon {
            let message = format!("target file '{}' has both : and :: entries", name());
            return Err(Error::new(entry.place, message));
        }
        let leads = !double_colon && entry.recipe.is_some();
        if let (true, Some(new), Some(first)) = (leads, &entry.recipe, target.entries.first())
            && let Some(old) = &first.recipe
        {
            let new_place = new.place.as_ref().or(entry.place.as_ref());
            if Arc::ptr_eq(new, old) && entry.place == first.place {
                let text = format!("target '{}' given more than once in the same rule", name());
                self.warn(entry.place.as_ref(), &text);
            } else {
                self.warn(
                    new_place,
                    &format!("warning: overriding recipe for target '{}'", name()),
                );
                let old_place = old.place.as_ref().or(first.place.as_ref());
                self.warn(
                    old_place,
                    &format!("warning: ignoring old recipe for target '{}'", name()),
                );
            }
        }
        let target = &mut self.rules[id];
        target.double_colon = double_colon;
        if entry.stem.is_some() && !double_colon {
            target.stem.clone_from(&entry.stem);
        }
        target.resolved = None;
        if leads && let Some(first) = target.entries.first_mut() {
            first.recipe = None;
        }
        target
            .entries
            .insert(if leads { 0 } else { target.entries.len() }, entry);
        Ok(())
    }

    fn record_pattern_rule(
        &mut self,
        header: Header,
        written: Written,
        recipe: Option<Arc<Recipe>>,
    ) -> Result<()> {
        if header.static_pattern.is_some() {
            return Err(Error::new(
                header.place,
                "mixed implicit and static pattern rules",
            ));
        }
        if !header.targets.iter().all(|name| is_pattern(name)) {
            return Err(Error::new(header.place, "mixed implicit and normal rules"));
        }
        let (prerequisites, deferred) = match written {
            Written::Names(names) => (patterns(&names), None),
            Written::Deferred(text) => (Vec::new(), Some(text)),
        };
        let rule = PatternRule {
            targets: header
                .targets
                .iter()
                .map(|name| Pattern::new(strip_dot_slash(name)))
                .collect(),
            prerequisites,
            deferred,
            recipe,
            terminal: header.double_colon,
            place: header.place,
        };
        let rules = &mut self.rules;
        if let Some(old) = rules.patterns.iter().position(|old| old.same_shape(&rule)) {
            rules.patterns.remove(old);
            rules.written_patterns -= usize::from(old < rules.written_patterns);
        }
        rules
            .patterns
            .insert(rules.written_patterns, Arc::new(rule));
        rules.written_patterns += 1;
        Ok(())
    }

    /// Gives a rule for a special target its effect.
    pub(super) fn record_special(&mut self, target: TargetId, entry: &Entry) {
        if !self.name(target).starts_with(b".") {
            return;
        }
        let name = self.rules[target].name.clone();
        let bare = entry.prerequisites.is_empty() && entry.deferred.is_none();
        match &*name {
            b".SECONDEXPANSION" => self.rules.second_expansion = true,
            b".ONESHELL" => self.rules.one_shell = true,
            b".EXPORT_ALL_VARIABLES" => self.export_all = true,
            b".SUFFIXES" if bare => self.rules.suffixes = Some(Vec::new()),
            b".DEFAULT" if bare && entry.recipe.is_none() => self.rules[target].entries.clear(),
            b".POSIX" => {
                self.rules.posix = true;
                for (name, value) in builtin::POSIX {
                    self.preset(name.as_bytes(), value.as_bytes(), Origin::Default, false);
                }
            }
            _ => {}
        }
        for &Prerequisite { target: id, .. } in entry.prerequisites.iter() {
            let marked = &mut self.rules[id];
            match &*name {
                b".PHONY" => marked.phony = true,
                b".PRECIOUS" => marked.precious = true,
                b".INTERMEDIATE" => marked.intermediate = true,
                b".SECONDARY" => (marked.intermediate, marked.secondary) = (true, true),
                b".SILENT" => marked.silent = true,
                b".IGNORE" => marked.ignore_errors = true,
                b".LOW_RESOLUTION_TIME" => marked.low_resolution = true,
                b".SUFFIXES" => self.rules.add_suffix(id),
                _ => return,
            }
        }
    }
}
