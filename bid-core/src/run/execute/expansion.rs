//! Expands a step's recipe, and keeps the result for a step that needs it in every build.
//!
//! Expanding takes an evaluation of the whole makefile. A recipe that always runs, or a command
//! with a `$(shell)` in it, would else cost one in a build with nothing to do.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Execution;
use crate::graph::unit::{Grounds, Live, command_digest};
use crate::graph::{Action, paths, reads};
use crate::make::{self, Commands, Error, Expansion, Recipe};
use crate::run::Problem;
use crate::run::check::{Declared, Record, Subject};
use crate::state::Digest;

/// A recipe as it is about to run.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::run) struct Expanded {
    pub commands: Commands,
    /// Only a user's own recipe is kept, and that has no action.
    #[serde(skip)]
    recipe: Option<Arc<Recipe>>,
    pub(super) stem: Vec<u8>,
    pub(super) exports: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    pub digest: Digest,
}

impl Expanded {
    pub(super) fn action(&self) -> Option<&Action> {
        Action::of(self.recipe.as_ref()?)
    }

    pub(super) fn words(&self) -> Vec<Vec<u8>> {
        self.commands
            .commands
            .iter()
            .flat_map(|command| reads::words(&command.text))
            .collect()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Kept {
    /// Of a user's recipe that runs in every build.
    Recipe(Expanded),
    /// Of a role's command that asks the world. It tells whether the step is up to date.
    Digest(Digest),
}

impl Execution<'_> {
    fn expansion_key(&self) -> Digest {
        self.subject.key().and(self.subject.unit.key)
    }

    /// What expanding gave in an earlier build, if it would give the same now.
    pub(super) fn recall_expansion(&self) -> Option<Kept> {
        let Subject { site, unit, .. } = self.subject;
        let (grounds, kept) = site.store.get::<(Grounds, Kept)>(self.expansion_key())?;
        unit.stands_on(self.task, grounds).then_some(kept)
    }

    pub(super) fn expand_and_keep(
        &self,
        declared: &Declared,
        record: Option<&Record>,
    ) -> Result<Expanded, Problem> {
        let Subject {
            site, unit, step, ..
        } = self.subject;
        let recurs = step.own && self.subject.recurs(declared, record);
        if !recurs && !step.late {
            return unit.with_live(self.task, |live| self.expand(live));
        }
        let (expanded, grounds) = unit.with_grounds(self.task, |live| self.expand(live))?;
        let kept = match recurs {
            true => Kept::Recipe(expanded.clone()),
            false => Kept::Digest(expanded.digest),
        };
        match grounds {
            Some(grounds) => site.store.put(self.expansion_key(), &(grounds, kept)),
            None => site.store.remove(self.expansion_key()),
        }
        Ok(expanded)
    }

    pub(in crate::run) fn expand(&self, live: &mut Live) -> make::Result<Expanded> {
        let Subject {
            site,
            unit,
            step,
            file,
            ..
        } = self.subject;
        let changed = || Error::new(None, "the makefile changed during the build; build again");
        let handle = live
            .handles
            .get(&(file, step.double_colon))
            .ok_or_else(changed)?
            .clone();
        let makefile = &mut live.makefile;
        let rule = makefile
            .resolve(handle.target)?
            .rules
            .get(handle.rule)
            .ok_or_else(changed)?
            .clone();
        let all: Vec<_> = rule
            .prerequisites
            .iter()
            .filter(|input| !input.order_only)
            .map(|input| input.target)
            .collect();
        let mut newer = Vec::new();
        let output = site.store.content(file);
        for target in all.iter().filter(|_| step.own && output.exists()) {
            let input = site.store.content(
                site.store.id(&unit
                    .dir()
                    .join(paths::path(&makefile.resolve(*target)?.path))),
            );
            newer.extend((!input.exists() || input.modified > output.modified).then_some(*target));
        }
        let how = Expansion::Run {
            newer: if newer.is_empty() { &all } else { &newer },
        };
        let commands = makefile.commands(handle.target, handle.rule, &handle.scope, how)?;
        let exports = makefile.exports(handle.target, handle.rule, &handle.scope, how)?;
        let exports = exports
            .into_iter()
            .map(|export| (export.name, export.value))
            .collect();
        let digest = if step.own {
            step.command
        } else {
            command_digest(&commands, live.tool_environment)
        };
        Ok(Expanded {
            commands,
            recipe: rule.recipe,
            stem: rule.stem,
            exports,
            digest,
        })
    }
}
