//! The search for a pattern rule, through chains of intermediate files if need be.

use super::{Entry, PatternRule, TargetId};
use crate::make::glob::has_wildcard;
use crate::make::limits::{MAX_CHAIN_LENGTH, MAX_SEARCH_STEPS};
use crate::make::read::next_word;
use crate::make::text::{Pattern, archive_member, show, trim_start};
use crate::make::{Error, Makefile, Result};
use bstr::ByteSlice;
use std::sync::Arc;

/// A rule of which one target pattern matches a name.
#[derive(Clone)]
struct Candidate {
    rule: Arc<PatternRule>,
    /// Which of its targets matched.
    target: usize,
    /// The directory, if the pattern has none, and then what `%` matched.
    stem: Vec<u8>,
    dir_len: usize,
}

impl Candidate {
    fn fill(&self, pattern: &Pattern) -> Vec<u8> {
        let (dir, stem) = self.stem.split_at(self.dir_len);
        let [prefix, stem, suffix] = pattern.parts(stem);
        let dir = if pattern.suffix.is_some() { dir } else { b"" };
        [dir, prefix, stem, suffix].concat()
    }
}

/// A candidate whose prerequisites all exist or can be made.
struct Match {
    candidate: Candidate,
    prerequisites: Vec<(Vec<u8>, bool)>,
    /// The prerequisites that are intermediate files, by position, and how each is made.
    links: Vec<(usize, Match)>,
}

#[derive(Default)]
struct Search {
    /// No rule appears twice in a chain.
    chain: Vec<Arc<PatternRule>>,
    steps: usize,
}

impl Makefile {
    /// The pattern rule that makes `target`, as if it had been written for it.
    pub(super) fn implicit_entry(&mut self, target: TargetId) -> Result<Option<Entry>> {
        let name = self.rules[target].name.clone();
        let mut search = Search::default();
        let mut found = self.search(&name, &name, &mut search)?;
        if let (None, Some((archive, _))) = (&found, archive_member(&name)) {
            found = self.search(&name, &name[archive.len()..], &mut search)?;
        }
        Ok(found.map(|found| self.adopt(target, found)))
    }

    /// Shortest stem first, then in the order of definition.
    fn candidates(&self, name: &[u8], search: &Search) -> Vec<Candidate> {
        let whole = name.ends_with(b")") && name.contains(&b'(');
        let slash = name[..name.len().saturating_sub(1)].rfind_byte(b'/');
        let dir_len = slash.filter(|_| !whole).map_or(0, |slash| slash + 1);
        let mut candidates = Vec::new();
        let mut specific = false;
        for rule in &self.rules.patterns {
            let has_prerequisites = !rule.prerequisites.is_empty() || rule.deferred.is_some();
            let cancelled = has_prerequisites && rule.recipe.is_none();
            if cancelled || search.chain.iter().any(|used| Arc::ptr_eq(used, rule)) {
                continue;
            }
            for (target, pattern) in rule.targets.iter().enumerate() {
                let anything = pattern.matches_anything();
                if anything && !rule.terminal && !search.chain.is_empty() {
                    continue;
                }
                let has_slash = || pattern.parts(b"").iter().any(|part| part.contains(&b'/'));
                let (dir, rest) = name.split_at(if dir_len == 0 || has_slash() {
                    0
                } else {
                    dir_len
                });
                let Some(stem) = pattern.stem(rest).filter(|stem| dir.len() + stem.len() > 0)
                else {
                    continue;
                };
                specific |= !anything;
                if rule.recipe.is_some() {
                    candidates.push((rule, target, dir, stem));
                }
            }
        }
        if specific {
            candidates.retain(|(rule, ..)| {
                rule.terminal || !rule.targets.iter().any(Pattern::matches_anything)
            });
        }
        candidates.sort_by_key(|(_, _, dir, stem)| dir.len() + stem.len());
        let own = |(rule, target, dir, stem): (&Arc<PatternRule>, usize, &[u8], &[u8])| Candidate {
            rule: rule.clone(),
            target,
            stem: [dir, stem].concat(),
            dir_len: dir.len(),
        };
        candidates.into_iter().map(own).collect()
    }

    /// `subject` is what the patterns are matched against: `name`, or its `(member)`.
    fn search(
        &mut self,
        name: &[u8],
        subject: &[u8],
        search: &mut Search,
    ) -> Result<Option<Match>> {
        search.steps += 1;
        if search.steps > MAX_SEARCH_STEPS || search.chain.len() > MAX_CHAIN_LENGTH {
            let place = search.chain.iter().find_map(|rule| rule.place.clone());
            let message = format!(
                "pattern rules chain without end, as far as '{}'",
                show(name)
            );
            return Err(Error::new(place, message));
        }
        let candidates = self.candidates(subject, search);
        for chains in [false, true] {
            for candidate in candidates.iter().filter(|c| !(chains && c.rule.terminal)) {
                search.chain.push(candidate.rule.clone());
                let found = self.try_candidate(name, candidate, chains, search)?;
                search.chain.pop();
                if found.is_some() {
                    return Ok(found);
                }
            }
        }
        Ok(None)
    }

    fn try_candidate(
        &mut self,
        name: &[u8],
        candidate: &Candidate,
        chains: bool,
        search: &mut Search,
    ) -> Result<Option<Match>> {
        let prerequisites = self.candidate_prerequisites(name, candidate)?;
        let mut links = Vec::new();
        for (position, (needed, _)) in prerequisites.iter().enumerate() {
            if self.rules.impossible.contains(needed) {
                return Ok(None);
            }
            if self
                .rules
                .find(needed)
                .is_some_and(|target| target.mentioned)
                || self.file_exists(needed)?
                || self.search_vpath(needed)?.is_some()
            {
                continue;
            }
            if !chains {
                return Ok(None);
            }
            let Some(link) = self.search(needed, needed, search)? else {
                self.rules.impossible.insert(needed.clone());
                return Ok(None);
            };
            links.push((position, link));
        }
        Ok(Some(Match {
            candidate: candidate.clone(),
            prerequisites,
            links,
        }))
    }

    fn candidate_prerequisites(
        &mut self,
        name: &[u8],
        candidate: &Candidate,
    ) -> Result<Vec<(Vec<u8>, bool)>> {
        let Some(text) = &candidate.rule.deferred else {
            let mut prerequisites = Vec::new();
            for (pattern, order_only) in &candidate.rule.prerequisites {
                let name = candidate.fill(pattern);
                let globs = pattern.parts(b"").into_iter().any(has_wildcard);
                let names = if globs {
                    self.file_names(&name)?
                } else {
                    vec![name]
                };
                prerequisites.extend(names.into_iter().map(|name| (name, *order_only)));
            }
            return Ok(prerequisites);
        };
        let target = self.target(name);
        let dir = &candidate.stem[..candidate.dir_len];
        let mut prerequisites = Vec::new();
        let mut after_bar = false;
        let mut rest = trim_start(text);
        while !rest.is_empty() {
            let (word, next) = next_word(rest);
            rest = trim_start(next);
            // The stem goes in as a reference, so that a `$` in it is not expanded.
            let stem = if dir.is_empty() { "$*" } else { "$(*F)" };
            let text = word.replacen("%", stem, 1);
            let expand = |this: &mut Self| this.expand_again(target, Some(&candidate.stem), &text);
            let expanded = self.at(candidate.rule.place.clone(), expand)?;
            let dir = if word.contains(&b'%') { dir } else { b"" };
            for (name, order_only) in self.prerequisite_names(&expanded)? {
                prerequisites.push(([dir, &name].concat(), order_only || after_bar));
            }
            after_bar |= expanded.contains(&b'|');
        }
        Ok(prerequisites)
    }

    /// Enters the files that `found` needs and makes.
    fn adopt(&mut self, target: TargetId, found: Match) -> Entry {
        let Match {
            candidate,
            prerequisites,
            links,
        } = found;
        let rule = &candidate.rule;
        let prerequisites = self.mention_all(&prerequisites);
        if rule.terminal {
            prerequisites
                .iter()
                .for_each(|source| self.rules[source.target].searched = true);
        }
        for (position, link) in links {
            let id = prerequisites[position].target;
            if !self.rules[id].chained {
                let entry = self.adopt(id, link);
                let file = &mut self.rules[id];
                file.entries = vec![entry];
                (file.intermediate, file.chained, file.resolved) = (true, true, None);
            }
        }
        let mut group = Vec::new();
        for (index, pattern) in rule.targets.iter().enumerate() {
            let made = if index == candidate.target {
                target
            } else {
                self.mention(&candidate.fill(pattern))
            };
            if self
                .rules
                .find(&pattern.fill(b"%"))
                .is_some_and(|pattern| pattern.precious)
            {
                self.rules[made].precious = true;
            }
            group.push(made);
        }
        Entry {
            prerequisites,
            deferred: None,
            recipe: rule.recipe.clone(),
            group: (group.len() > 1).then(|| group.into()),
            place: rule.place.clone(),
            stem: Some(candidate.stem),
        }
    }
}
