//! Turns suffix rules, written and built in, into pattern rules.

use super::{PatternRule, Recipe, Rules, TargetId};
use crate::make::text::{Pattern, words};
use crate::make::{Makefile, builtin};
use rustc_hash::FxHashMap;
use std::sync::{Arc, LazyLock};

type Recipes<'a> = FxHashMap<&'a [u8], Arc<Recipe>>;

static SUFFIXES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    words(builtin::SUFFIXES.as_bytes())
        .map(<[u8]>::to_vec)
        .collect()
});

static RECIPES: LazyLock<Recipes> = LazyLock::new(|| {
    let rules = builtin::SUFFIX_RULES.iter();
    rules
        .map(|(name, text)| (name.as_bytes(), recipe(text)))
        .collect()
});

/// What nearly every makefile ends up with, so it is made once.
static CONVERTED: LazyLock<Vec<Arc<PatternRule>>> = LazyLock::new(|| convert(&SUFFIXES, &RECIPES));
static PATTERN_RULES: LazyLock<Vec<Arc<PatternRule>>> =
    LazyLock::new(|| from_table(builtin::PATTERN_RULES, false));
static VERSION_CONTROL: LazyLock<Vec<Arc<PatternRule>>> =
    LazyLock::new(|| from_table(builtin::VERSION_CONTROL_RULES, true));

fn recipe(text: &str) -> Arc<Recipe> {
    Arc::new(Recipe::new(text.lines().map(Vec::from).collect(), None))
}

fn rule(
    target: Pattern,
    sources: Vec<Pattern>,
    recipe: Option<&Arc<Recipe>>,
    terminal: bool,
) -> Arc<PatternRule> {
    Arc::new(PatternRule {
        targets: vec![target],
        prerequisites: sources.into_iter().map(|source| (source, false)).collect(),
        deferred: None,
        recipe: recipe.cloned(),
        terminal,
        place: recipe.and_then(|recipe| recipe.place.clone()),
    })
}

fn from_table(table: &[(&str, &str, &str)], terminal: bool) -> Vec<Arc<PatternRule>> {
    let convert = |(target, sources, text): &(&str, &str, &str)| {
        let sources = words(sources.as_bytes()).map(Pattern::new).collect();
        rule(
            Pattern::new(target.as_bytes()),
            sources,
            Some(&recipe(text)),
            terminal,
        )
    };
    table.iter().map(convert).collect()
}

fn convert(suffixes: &[Vec<u8>], recipes: &Recipes) -> Vec<Arc<PatternRule>> {
    let mut rules = Vec::new();
    let mut name = Vec::new();
    for from in suffixes {
        // A rule with neither prerequisite nor recipe keeps match-anything rules off this suffix.
        rules.push(rule(Pattern::ending(from), Vec::new(), None, false));
        let others = suffixes.iter().filter(|to| *to != from).map(Vec::as_slice);
        for to in [&b""[..]].into_iter().chain(others) {
            name.clone_from(from);
            name.extend_from_slice(to);
            let Some(recipe) = recipes.get(name.as_slice()) else {
                continue;
            };
            let mut add = |target| {
                rules.push(rule(
                    target,
                    vec![Pattern::ending(from)],
                    Some(recipe),
                    false,
                ))
            };
            if to == b".a" {
                add(Pattern::new(b"(%.o)"));
            }
            add(Pattern::ending(to));
        }
    }
    rules
}

impl Rules {
    pub(super) fn suffixes(&self) -> &[Vec<u8>] {
        self.suffixes.as_deref().unwrap_or(&SUFFIXES)
    }

    pub(super) fn add_suffix(&mut self, suffix: TargetId) {
        let suffix = self[suffix].name.to_vec();
        if !self.suffixes().contains(&suffix) {
            self.suffixes
                .get_or_insert_with(|| SUFFIXES.clone())
                .push(suffix);
        }
    }

    /// Whether `name` is one known suffix, or two.
    pub(super) fn names_suffix_rule(&self, name: &[u8]) -> bool {
        let suffixes = self.suffixes();
        let candidates = suffixes.iter().filter(|from| from.first() == name.first());
        candidates
            .filter_map(|from| name.strip_prefix(from.as_slice()))
            .any(|rest| rest.is_empty() || suffixes.iter().any(|to| to == rest))
    }
}

impl Makefile {
    /// Puts the suffix rules, then the built-in pattern rules, after the written ones.
    pub(super) fn add_implied_rules(&mut self) {
        let with_builtin = !self.arguments.no_builtin_rules;
        if !with_builtin {
            self.rules.suffixes.get_or_insert_default();
        }
        let written = self.written_suffix_rules();
        let mut implied = if written.is_empty() && self.rules.suffixes.is_none() {
            CONVERTED.clone()
        } else {
            let mut recipes = if with_builtin {
                RECIPES.clone()
            } else {
                Recipes::default()
            };
            recipes.extend(written);
            convert(self.rules.suffixes(), &recipes)
        };
        if with_builtin {
            implied.extend_from_slice(&PATTERN_RULES);
            if !self.rules.no_version_control {
                implied.extend_from_slice(&VERSION_CONTROL);
            }
        }
        let patterns = &mut self.rules.patterns;
        implied.retain(|rule| !patterns.iter().any(|written| written.same_shape(rule)));
        patterns.extend(implied);
    }

    fn written_suffix_rules(&self) -> Recipes<'_> {
        let mut recipes = Recipes::default();
        for target in &self.rules.targets {
            let Some(recipe) = target
                .recipe()
                .filter(|_| self.rules.names_suffix_rule(&target.name))
            else {
                continue;
            };
            let single = self
                .rules
                .suffixes()
                .iter()
                .any(|suffix| **suffix == *target.name);
            if !single
                && target
                    .entries
                    .iter()
                    .any(|entry| !entry.prerequisites.is_empty())
            {
                if self.rules.posix {
                    continue;
                }
                let text = "warning: ignoring prerequisites on suffix rule definition";
                self.warn(recipe.place.as_ref(), text);
            }
            recipes.insert(&target.name, recipe.clone());
        }
        recipes
    }
}
