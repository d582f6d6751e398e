//! What happens between reading and building, second expansion above all.

use super::{Automatic, Prerequisite, TargetId};
use crate::make::variables::Context;
use crate::make::{Makefile, Result, Scope};
use bstr::ByteSlice;

impl Makefile {
    /// Ends the reading. Call it once, before [`Makefile::resolve`].
    pub fn finish(&mut self) -> Result<()> {
        if self.rules.finished {
            return Ok(());
        }
        self.reread_makeflags()?;
        self.rules.finished = true;
        if self.rules.second_expansion {
            for target in self.rules.ids() {
                self.expand_deferred(target)?;
            }
        }
        let for_all = |name: &[u8]| self.declared(name).is_some_and(|names| names.is_empty());
        let (secondary, silent, ignore) = (
            for_all(b".SECONDARY"),
            for_all(b".SILENT"),
            for_all(b".IGNORE"),
        );
        self.rules.all_secondary = secondary;
        self.rules.all_silent = silent;
        self.rules.all_ignore_errors = ignore;
        self.rules.known_when_finished = self.rules.targets.len();
        self.add_implied_rules();
        self.read_search_variables()?;
        let extra = self.quiet_value(b".EXTRA_PREREQS")?;
        self.rules.extra_prerequisites = self.extra_prerequisites(&extra)?;
        Ok(())
    }

    /// The value of a variable that make asks for itself, so its absence is worth no warning.
    pub(in crate::make) fn quiet_value(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        match self.lookup(name) {
            Some(_) => self.value(name),
            None => Ok(Vec::new()),
        }
    }

    pub(super) fn extra_prerequisites(&mut self, text: &[u8]) -> Result<Vec<Prerequisite>> {
        let names = self.prerequisite_names(text)?;
        Ok(self.mention_all(&names).to_vec())
    }

    fn expand_deferred(&mut self, target: TargetId) -> Result<()> {
        let mut index = 0;
        while let Some(entry) = self.rules[target].entries.get_mut(index) {
            if let Some(text) = entry.deferred.take() {
                let mut entry = entry.clone();
                let text = match entry.stem {
                    Some(_) => text.replace("%", "$*"),
                    None => text.to_vec(),
                };
                let stem = entry.stem.as_deref();
                let text = self.at(entry.place.clone(), |this| {
                    this.expand_again(target, stem, &text)
                })?;
                let names = self.prerequisite_names(&text)?;
                entry.prerequisites = self.mention_all(&names);
                if !names.is_empty() {
                    self.record_special(target, &entry);
                }
                if let Some(slot) = self.rules[target].entries.get_mut(index) {
                    *slot = entry;
                }
            }
            index += 1;
        }
        Ok(())
    }

    /// Expands prerequisites with the target's variables, and `$^` as far as it is known.
    pub(super) fn expand_again(
        &mut self,
        target: TargetId,
        stem: Option<&[u8]>,
        text: &[u8],
    ) -> Result<Vec<u8>> {
        let entries = &self.rules[target].entries;
        let known = entries
            .iter()
            .flat_map(|entry| entry.prerequisites.iter().copied());
        let stem = stem.or(self.rules[target].stem.as_deref());
        let automatic = Automatic {
            target,
            stem: stem.map_or_else(|| self.suffix_stem(target), <[u8]>::to_vec),
            prerequisites: known.collect(),
            newer: Some(Vec::new()),
            by_default_rule: false,
        };
        let context = Context {
            target: Some(target),
            scope: self.scope(target, &Scope::default())?,
            automatic: Some(automatic),
            preview: false,
        };
        self.within(context, |this| this.expand(text))
    }
}
