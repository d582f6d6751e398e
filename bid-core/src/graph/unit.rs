//! A unit is one makefile, evaluated for one request. Its plan comes from the state if it can.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, OnceLock};

use serde::{Deserialize, Serialize};

pub(crate) use super::observe::Observations;
use super::observe::{Observation, Standing};
use super::plan::{Kind, Plan};
pub(crate) use super::planner::command_digest;
use super::planner::{Handles, Planner};
pub(crate) use super::recorder::Scene;
use super::recorder::Stage;
pub(crate) use super::recorder::Wait;
use super::{Recorder, Request, Settings, paths};
use crate::make::{self, Arguments, Makefile, Setup, Source, World};
use crate::run::{Problem, Site, TaskId};
use crate::state::{Digest, FileId, Hasher, lock, now};

mod live;

use live::MAX_LIVE;
pub(crate) use live::{Grounds, Live};

const DEFAULT_MAKEFILES: [&[u8]; 3] = [b"GNUmakefile", b"makefile", b"Makefile"];

#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluated {
    /// The digest of the engine, its flags and the request's own text.
    basis: Digest,
    /// When it was made, which tells it from any other evaluation.
    time: i64,

    observations: Vec<Observation>,
    /// A file was sought in vain.
    missed: bool,
    pub plan: Plan,
}

pub(crate) struct Unit {
    pub request: Arc<Request>,
    pub scene: Arc<Scene>,
    pub key: Digest,
    evaluated: Evaluated,
    live: Mutex<Option<Box<Live>>>,
    tools: OnceLock<Vec<Option<FileId>>>,
}

/// How far the build has come when a unit is loaded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    pub predecessors_ended: bool,
    pub discovery_ended: bool,
}

pub(crate) enum Loaded {
    Unit(Arc<Unit>),
    Wait(Wait),
}

/// Where the plan for a request is kept.
pub(crate) fn key(request: &Request, settings: &Settings) -> Digest {
    let mut hasher = Hasher::default();
    hasher
        .add(b"unit")
        .add(paths::text(&request.dir))
        .add_all(&request.makefiles);
    hasher
        .add_all(&request.goals)
        .add_all(&request.old_files)
        .finish()
        .and(settings.added)
}

fn generated_path(request: &Request) -> PathBuf {
    request.dir.join(paths::path(
        request.makefiles.first().map_or(b"Makefile", |name| name),
    ))
}

/// Writes the request's generated makefile, unless it is there already.
pub(crate) fn keep_generated(site: &Site, request: &Request) -> Result<(), Problem> {
    let Some(text) = request.text.as_ref().filter(|_| !site.options.dry_run) else {
        return Ok(());
    };
    let path = generated_path(request);
    let file = site.store.id(&path);
    if site.store.content(file).digest != Digest::of(text).and_number(0) {
        fs::create_dir_all(&request.dir)
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| Problem::new(format!("cannot write {}: {error}", path.display())))?;
        site.store.refresh(file);
        site.store.refresh(site.store.id(&request.dir));
    }
    Ok(())
}

/// A request on its way to being a unit.
pub(crate) struct Loader {
    request: Arc<Request>,
    scene: Arc<Scene>,
    key: Digest,
    basis: Digest,
    progress: Progress,
}

impl Loader {
    /// `settings` are the unit's own, from [`Settings::entering`].
    pub fn new(
        site: &Arc<Site>,
        request: &Arc<Request>,
        settings: &Arc<Settings>,
        task: TaskId,
        progress: Progress,
    ) -> Loader {
        let scene = Arc::new(Scene {
            site: site.clone(),
            dir: request.dir.clone(),
            settings: settings.clone(),
            task: Mutex::new(task),
            shells: Mutex::default(),
        });
        let flags = [u8::from(request.lenient), u8::from(request.optional)];
        let basis = Hasher::default()
            .add_all(request.text.as_slice())
            .add(&flags)
            .finish()
            .and(site.engine)
            .and(settings.flags.digest());
        Loader {
            request: request.clone(),
            scene,
            key: key(request, settings),
            basis,
            progress,
        }
    }

    fn unit(&self, evaluated: Evaluated, live: Option<Live>) -> Loaded {
        Loaded::Unit(Arc::new(Unit {
            request: self.request.clone(),
            scene: self.scene.clone(),
            key: self.key,
            evaluated,
            live: Mutex::new(live.map(Box::new)),
            tools: OnceLock::new(),
        }))
    }

    /// The unit from the state, if it stands and no program has to run to tell. This is quicker
    /// than handing the question to another thread.
    pub fn recall(&self) -> Option<Loaded> {
        let mut evaluated = self.stored(false)?;
        if let Ok(evaluated) = &mut evaluated {
            evaluated.observations.retain(Observation::is_replayed);
        }
        Some(self.loaded(evaluated))
    }

    /// The same, and adds what it depends on besides files to the observations made for `top`.
    pub fn recall_into(&self, all: &mut Observations, top: &Loader) -> Option<Loaded> {
        let evaluated = self.stored(false)?.ok()?;
        let tools = evaluated.plan.tools.iter().map(|name| Observation::Tool {
            name: name.clone(),
            answer: self.scene.find_tool(name),
        });
        for observation in evaluated.observations.iter().cloned().chain(tools) {
            all.add(observation, &self.scene, &top.scene)?;
        }
        Some(self.unit(evaluated, None))
    }

    pub fn key(&self) -> Digest {
        self.key
    }

    pub fn predecessors_ended(&self) -> bool {
        self.progress.predecessors_ended
    }

    pub fn basis(&self) -> Digest {
        self.basis
    }

    pub(super) fn scene(&self) -> &Scene {
        &self.scene
    }

    fn loaded(&self, stored: Result<Evaluated, Wait>) -> Loaded {
        stored.map_or_else(Loaded::Wait, |evaluated| self.unit(evaluated, None))
    }

    /// One goal may be asked for both where it must exist and where it need not.
    fn plan_key(&self) -> Digest {
        let Request {
            lenient, optional, ..
        } = *self.request;
        self.key
            .and_number(4 + 2 * u128::from(lenient) + u128::from(optional))
    }

    fn stored(&self, may_run: bool) -> Option<Result<Evaluated, Wait>> {
        let store = &self.scene.site.store;
        let mut evaluated = store
            .get::<Evaluated>(self.plan_key())
            .filter(|evaluated| evaluated.basis == self.basis)?;
        if !may_run
            && matches!(
                evaluated.observations.last(),
                Some(Observation::Shell { .. })
            )
        {
            return None;
        }
        match evaluated.check(&self.scene, self.progress) {
            Err(wait) => return Some(Err(wait)),
            Ok(Standing::Broken) => return None,
            Ok(Standing::Refreshed) => store.put(self.plan_key(), &evaluated),
            Ok(Standing::Holds) => {}
        }
        // A file that was found nowhere may be planned by now, in a directory of its `vpath`.
        let mut sources = evaluated
            .plan
            .nodes
            .iter()
            .filter(|node| matches!(node.kind, Kind::Source))
            .filter_map(|node| node.file);
        if sources.any(|file| !store.content(file).exists() && !self.scene.site.is_planned(file)) {
            return None;
        }
        Some(Ok(evaluated))
    }

    pub fn load(&self) -> Result<Loaded, Problem> {
        if let Some(stored) = self.stored(true) {
            return Ok(self.loaded(stored));
        }
        let Loader {
            ref request,
            ref scene,
            basis,
            progress,
            ..
        } = *self;
        let (site, task) = (&scene.site, *lock(&scene.task));
        let stage = if progress.predecessors_ended {
            Stage::Evaluating
        } else {
            Stage::Early
        };
        let recorder = recorder(scene, request, stage, Vec::new());
        let result = evaluate(&recorder, request);
        match recorder.waits_for() {
            Some(Wait::Discovery) if progress.discovery_ended => {}
            Some(wait) => return Ok(Loaded::Wait(wait)),
            None => {}
        }
        let (mut plan, live) = result.map_err(|error| {
            recorder
                .take_messages()
                .into_iter()
                .for_each(|event| site.tell(task, event));
            Problem::from_make(&request.dir, error)
        })?;
        let mut observations = recorder.finish(live.names_planned.clone());
        if plan.foreign {
            observations.retain(|observation| !matches!(observation, Observation::Shell { .. }));
        } else {
            plan.messages = recorder.take_messages();
        }
        let evaluated = Evaluated {
            basis,
            time: now(),

            observations,
            missed: recorder.waits_for().is_some(),
            plan,
        };
        site.store.put(self.plan_key(), &evaluated);
        let has_room = site.live_units.load(Ordering::Relaxed) <= MAX_LIVE / 2;
        Ok(self.unit(evaluated, has_room.then_some(live)))
    }
}

impl Unit {
    pub fn plan(&self) -> &Plan {
        &self.evaluated.plan
    }

    /// The files behind [`Plan::tools`].
    pub fn tools(&self) -> &[Option<FileId>] {
        self.tools.get_or_init(|| {
            self.plan()
                .tools
                .iter()
                .map(|name| self.scene.find_tool(name))
                .collect()
        })
    }

    pub fn dir(&self) -> &Path {
        &self.request.dir
    }

    /// Whether a summary could never stand for it, since something in it has to run in every build.
    pub fn is_restless(&self) -> bool {
        let mut observations = self.evaluated.observations.iter();
        observations.any(|seen| {
            matches!(
                seen,
                Observation::Shell { .. } | Observation::Realpath { .. }
            )
        }) || self.plan().foreign
    }

    /// A digest of the variables of the command line and the environment that its plan follows from.
    pub fn variables(&self) -> Digest {
        let mut observations = self.evaluated.observations.iter();
        let found = observations.find_map(|observation| match observation {
            Observation::Settings { answer, .. } => Some(*answer),
            _ => None,
        });
        found.unwrap_or_default()
    }

    /// The files whose text the evaluation read.
    pub fn files_read(&self) -> impl Iterator<Item = FileId> {
        let observations = self.evaluated.observations.iter();
        observations.filter_map(|observation| match observation {
            Observation::Content { file, .. } => Some(*file),
            _ => None,
        })
    }

    /// Whether both are the outcome of one evaluation, or of two that read the same makefiles.
    pub fn read_the_same(&self, other: &Unit) -> bool {
        let contents = |unit: &Unit| -> Vec<Digest> {
            let observations = unit.evaluated.observations.iter();
            observations
                .filter_map(|observation| match observation {
                    Observation::Content { digest, .. } => Some(*digest),
                    _ => None,
                })
                .collect()
        };
        contents(self) == contents(other) && self.plan().prelude == other.plan().prelude
    }
}

impl Evaluated {
    fn check(&mut self, scene: &Scene, progress: Progress) -> Result<Standing, Wait> {
        let mut result = Standing::Holds;
        let all = 0..self.observations.len();
        // The commands come last, and may have written what the others look at.
        let again = match self.observations.iter().any(Observation::may_write) {
            true => all.clone(),
            false => 0..0,
        };
        for at in all.chain(again) {
            let observation = &mut self.observations[at];
            if !progress.predecessors_ended && observation.needs_finished_predecessors(scene) {
                return Err(Wait::Predecessors);
            }
            match observation.check(scene) {
                Standing::Broken => return Ok(Standing::Broken),
                Standing::Refreshed => result = Standing::Refreshed,
                Standing::Holds => {}
            }
        }
        if self.missed && !progress.discovery_ended {
            Err(Wait::Discovery)
        } else {
            Ok(result)
        }
    }
}

fn recorder(
    scene: &Arc<Scene>,
    request: &Request,
    stage: Stage,
    replay: Vec<Observation>,
) -> Arc<Recorder> {
    let generated = request
        .text
        .as_ref()
        .map(|text| (generated_path(request), Arc::new(Source::parse(text))));
    Arc::new(Recorder::new(scene.clone(), stage, generated, replay))
}

fn evaluate(recorder: &Arc<Recorder>, request: &Request) -> make::Result<(Plan, Live)> {
    let Scene {
        site,
        settings,
        dir,
        ..
    } = &*recorder.scene;
    let reader = site.dialect.reader();
    let mut setup = Setup::new(dir.clone(), recorder.clone());
    setup.includer = Some(reader.clone());
    setup.environment = settings
        .environment()
        .map(|(name, value)| (name.to_vec(), value.to_vec()))
        .collect();
    setup.arguments = Arguments {
        goals: request.goals.clone(),
        assignments: settings.assignments(),
        ..settings.flags.over(&site.options.flags)
    };
    setup.make_command = site.options.make_command.clone();
    setup.level = settings.level.saturating_sub(1);
    setup.track_names = true;
    let mut makefile = Makefile::new(setup)?;
    makefile.drop_version_control_rules();

    let mut names = request.makefiles.clone();
    for name in DEFAULT_MAKEFILES {
        if names.is_empty() && recorder.exists(&dir.join(paths::path(name)))? {
            names.push(name.to_vec());
        }
    }
    names
        .iter()
        .try_for_each(|name| makefile.include(name, false))?;
    let (plan, handles, tool_environment) = if reader.claimed() {
        let layout = reader.finish(&mut makefile)?;
        makefile.finish()?;
        Planner::plan(&mut makefile, recorder, request, &layout)?
    } else if names.is_empty() && !request.optional {
        return Err(make::Error::new(
            None,
            format!("{} has no Makefile", dir.display()),
        ));
    } else {
        (
            Plan {
                foreign: !names.is_empty(),
                ..Plan::default()
            },
            Handles::default(),
            None,
        )
    };
    let tool_environment = tool_environment.unwrap_or_default();
    site.live_units.fetch_add(1, Ordering::Relaxed);
    makefile.forget_straying();
    Ok((
        plan,
        Live {
            names_planned: makefile.names_seen(),
            makefile,
            handles,
            reader,
            recorder: recorder.clone(),
            tool_environment,
        },
    ))
}
