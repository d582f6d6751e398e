//! A unit's evaluated makefile, for as long as it has recipes to expand.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use serde::{Deserialize, Serialize};

use super::{Scene, Unit, evaluate, recorder};
use crate::graph::observe::{Names, Observation, Standing};
use crate::graph::planner::Handles;
use crate::graph::recorder::Stage;
use crate::graph::{Reader, Recorder};
use crate::make::{self, Makefile};
use crate::run::{Problem, TaskId};
use crate::state::{Digest, lock};

/// How many evaluated makefiles are kept for steps still to run, at some 300 kB each. Beyond
/// that, one is evaluated again when its turn comes. Half are for units that have yet to start.
pub(super) const MAX_LIVE: usize = 256;

/// The evaluated makefile, which expands recipes.
pub(crate) struct Live {
    pub makefile: Makefile,
    pub handles: Handles,
    pub reader: Arc<dyn Reader>,
    pub recorder: Arc<Recorder>,
    pub tool_environment: Digest,
    /// The variables that the evaluation asked for, and so are among the plan's observations.
    pub(super) names_planned: Vec<u32>,
}

impl Drop for Live {
    fn drop(&mut self) {
        self.recorder
            .scene
            .site
            .live_units
            .fetch_sub(1, Ordering::Relaxed);
    }
}

/// All that the expansion of a recipe went by. While it stands, another would give the same.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grounds {
    basis: Digest,
    observations: Vec<Observation>,
}

impl Unit {
    /// Runs `work` on the evaluated makefile, evaluating it first if the plan came from the state.
    pub fn with_live<T>(
        &self,
        task: TaskId,
        work: impl FnOnce(&mut Live) -> make::Result<T>,
    ) -> Result<T, Problem> {
        let mut slot = lock(&self.live);
        *lock(&self.scene.task) = task;
        let problem = |error: make::Error| Problem::from_make(self.dir(), error);
        let live = match &mut *slot {
            Some(live) => live,
            None => {
                let recorder = recorder(
                    &self.scene,
                    &self.request,
                    Stage::Replaying,
                    self.evaluated.observations.clone(),
                );
                let (_, live) = evaluate(&recorder, &self.request).map_err(problem)?;
                recorder.finish(Vec::new());
                recorder.take_messages();
                slot.insert(Box::new(live))
            }
        };
        live.recorder.begin_recipe();
        let result = work(live).map_err(problem);
        live.recorder
            .take_messages()
            .into_iter()
            .for_each(|event| self.scene.site.tell(task, event));
        if self.scene.site.live_units.load(Ordering::Relaxed) > MAX_LIVE {
            *slot = None;
        }
        result
    }

    /// The same, and gives the result's grounds if they can be checked without the makefile.
    pub fn with_grounds<T>(
        &self,
        task: TaskId,
        work: impl FnOnce(&mut Live) -> make::Result<T>,
    ) -> Result<(T, Option<Grounds>), Problem> {
        self.with_live(task, |live| {
            let result = work(live)?;
            let commands = live.recorder.take_commands();
            let mut names = live.makefile.names_seen();
            names.retain(|name| live.names_planned.binary_search(name).is_err());
            let variables = Observation::of_variables(Names::new(names), &self.scene);
            let grounds = commands
                .filter(|_| !live.makefile.has_strayed())
                .map(|commands| Grounds {
                    basis: self.grounds_basis(),
                    observations: [variables].into_iter().chain(commands).collect(),
                });
            Ok((result, grounds))
        })
    }

    /// False once the makefile is evaluated: an earlier recipe may have changed its variables.
    pub fn stands_on(&self, task: TaskId, mut grounds: Grounds) -> bool {
        let slot = lock(&self.live);
        *lock(&self.scene.task) = task;
        let holds =
            |observation: &mut Observation| observation.check(&self.scene) != Standing::Broken;
        slot.is_none()
            && grounds.basis == self.grounds_basis()
            && grounds.observations.iter_mut().all(holds)
    }

    /// A plan passes over make's flags and the command line's unused variables. A recipe sees both.
    fn grounds_basis(&self) -> Digest {
        let Scene { site, settings, .. } = &*self.scene;
        Digest::of(&settings.flags.over(&site.options.flags).makeflags())
            .and(settings.assigned())
            .and_number(self.evaluated.time as u128)
    }
}
