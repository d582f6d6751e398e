//! One run of MetaMake: opens each project that a goal names, then plans and makes the goal.

use super::cache::Cache;
use super::config::{self, Config, Setting};
use super::graph::{Graph, TargetId};
use super::plan::Plan;
use super::scan::Makefile;
use super::tool::{JobLimit, Tool};
use super::variables::Variables;
use super::{Options, regenerate, report, scan, schedule, shell};
use crate::aros::text::{as_path, hint, path_bytes};
use crate::aros::{Error, Result, files};
use bid_core::make::update::{Console, Stream};
use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Session {
    pub options: Options,
    /// Absolute. Relative paths on the command line start from it.
    pub dir: PathBuf,
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
    /// `$(MAKE)`
    pub make_command: Vec<u8>,
    pub console: Arc<dyn Console>,
}

pub(super) struct Project {
    pub config: Config,
    /// `$(SRCDIR)`
    pub source: PathBuf,
    /// `$(TOP)`
    pub build: PathBuf,
    pub variables: Variables,
}

/// A project whose tree has been scanned.
struct Scanned {
    project: Project,
    graph: Graph,
    made: FxHashSet<TargetId>,
}

impl Session {
    pub fn run(&self) -> Result<()> {
        let limit = JobLimit::new(self)?;
        let configs = config::load(self)?;
        let mut unknown = Vec::new();
        let result = self.make_goals(&configs, &limit, &mut unknown);
        if self.options.log_failed {
            files::replace(&self.dir.join("mmake.failed"), &unknown)?;
        }
        result
    }

    pub(super) fn variable(&self, name: &[u8]) -> Option<&[u8]> {
        let found = self.environment.iter().find(|(known, _)| known == name);
        found.map(|(_, value)| &value[..])
    }

    fn make_goals(
        &self,
        configs: &[Config],
        limit: &JobLimit,
        unknown: &mut Vec<u8>,
    ) -> Result<()> {
        let names = || configs.iter().map(|config| &config.name[..]);
        let mut goals: Vec<_> = self.options.goals.iter().map(Vec::as_slice).collect();
        goals.extend(names().next().filter(|_| goals.is_empty()));
        let mut projects = FxHashMap::default();
        for goal in goals {
            let (name, target) = goal.split_once_str(".").unwrap_or((goal, b""));
            let named = names().position(|known| known == name);
            let index = named.unwrap_or(0);
            let scanned = match projects.entry(index) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(self.scan(&configs[index])?),
            };
            // The manual also gives a metatarget without its project.
            if named.is_none() && scanned.graph.find(goal).is_none() {
                let targets = scanned.graph.known().map(|each| &*each.name);
                let hint = hint(name, configs.iter().map(|each| &*each.name).chain(targets));
                let name = name.as_bstr();
                return Err(Error::Input(format!(
                    "Nothing known about project {name}{hint}"
                )));
            }
            self.make(
                scanned,
                if named.is_some() { target } else { goal },
                limit,
                unknown,
            )?;
        }
        Ok(())
    }

    fn scan(&self, config: &Config) -> Result<Scanned> {
        let project = Project::open(self, config.clone())?;
        let settings = [
            path_bytes(&project.source),
            &config.name,
            &config.makefile_name,
        ];
        let ignored = config.ignored_dirs.iter().map(Vec::as_slice);
        let cache_path = Cache::path(&project.build, settings.into_iter().chain(ignored));
        let mut cache = Cache::load(&cache_path);
        let makefiles = scan::makefiles(&project, &mut cache)?;
        regenerate::stale_makefiles(self, &project, &makefiles)?;
        let mut warnings = Vec::new();
        scan::read_declarations(&makefiles, &mut cache, &mut warnings)?;
        let unsaved = cache.save(&cache_path).err();
        warnings.extend(unsaved.map(|error| format!("warning: the scan is not cached: {error}")));
        warnings.iter().for_each(|warning| self.warn(warning));
        let graph = Graph::new(makefiles, &cache, &project.variables);
        if self.options.debug {
            self.console.write(Stream::Out, &report::listing(&graph));
        }
        let made = FxHashSet::default();
        Ok(Scanned {
            project,
            graph,
            made,
        })
    }

    fn make(
        &self,
        scanned: &mut Scanned,
        goal: &[u8],
        limit: &JobLimit,
        unknown: &mut Vec<u8>,
    ) -> Result<()> {
        let Scanned {
            project,
            graph,
            made,
        } = scanned;
        let project_name = project.config.name.as_bstr();
        let name = match goal {
            [] => project.variables.expand(&project.config.default_target),
            typed => typed.into(),
        };
        let Some(target) = graph.find(&name) else {
            unknown.extend([&name[..], b"\n"].concat());
            let (hint, name) = (
                hint(&name, graph.known().map(|each| &*each.name)),
                name.as_bstr(),
            );
            self.warn(format_args!(
                "Nothing known about target {name} in project {project_name}{hint}"
            ));
            return Ok(());
        };
        let plan = Plan::new(graph, target, made);
        self.report_flaws(graph, &plan);
        for (id, _) in &plan.unknown {
            unknown.extend([&graph[*id].name[..], b"\n"].concat());
        }
        if self.options.log_deps {
            let file = format!("mmake-{project_name}-{}.deplog", goal.as_bstr()).replace('/', "_");
            files::replace(&self.dir.join(file), &report::dependency_log(graph, &plan))?;
        }
        let tool = Tool {
            session: self,
            project,
            limit,
            goal,
        };
        let call = |target: &[u8], makefile: &Makefile| tool.call(target, makefile);
        if self.options.parallel {
            schedule::side_by_side(graph, &plan, &limit.jobserver, &call)
        } else {
            schedule::in_order(graph, &plan, &call)
        }
    }
}

impl Project {
    fn open(session: &Session, config: Config) -> Result<Project> {
        let options = &session.options;
        let mut variables = Variables::default();
        for (name, value) in session.environment.iter().chain(&config.variables) {
            variables.set(name, value);
        }
        for (name, value) in &options.assignments {
            variables.fix(name, value);
        }
        let place = |option: &Option<PathBuf>, setting: &Option<Setting>| match (option, setting) {
            (None, Some(setting)) => Ok(Some(
                as_path(&variables.expand_setting(setting)?).to_owned(),
            )),
            _ => Ok(option.clone()),
        };
        let source = place(&options.source, &config.top)?;
        let build = place(&options.build, &config.build_top)?;
        // In the manual `top` is the one tree; `--srcdir` brings a second.
        let build = build.or(source.clone().filter(|_| options.source.is_none()));
        let absolute = |path: Option<PathBuf>| tidy(&session.dir.join(path.unwrap_or_default()));
        let (source, build) = (absolute(source), absolute(build));
        if !source.is_dir() {
            return Err(Error::about(&source, "the source tree is no directory"));
        }
        std::fs::create_dir_all(&build).map_err(|error| Error::about(&build, error))?;
        variables.fix(b"TOP", path_bytes(&build));
        variables.fix(b"SRCDIR", path_bytes(&source));
        variables.fix(b"CURDIR", b"");
        let mut project = Project {
            config,
            source,
            build,
            variables,
        };
        project.read_variable_files(session)?;
        Ok(project)
    }

    fn read_variable_files(&mut self, session: &Session) -> Result<()> {
        for setting in &self.config.variable_files {
            let path = self.path(setting)?;
            if let (false, Some(generator)) = (path.exists(), &self.config.variable_file_generator)
            {
                session.progress(format_args!("Generating {}", path.display()));
                let line = shell::line(generator, &self.variables, &[], &[])?;
                shell::check(&line, shell::command(session, &line, &self.source).status())?;
            }
            match files::read(&path) {
                Ok(text) => self.variables.read_assignments(&path, &text)?,
                Err(error) => session.warn(setting.error(format!("warning: cannot read {error}"))),
            }
        }
        Ok(())
    }

    /// The file that `setting` names, from the top of the source tree.
    pub fn path(&self, setting: &Setting) -> Result<PathBuf> {
        Ok(self
            .source
            .join(as_path(&self.variables.expand_setting(setting)?)))
    }
}

/// `path` as makefiles should see it: without `.`, `..` or a last slash, but else as it was spelt.
fn tidy(path: &Path) -> PathBuf {
    let goes_up = path
        .components()
        .any(|part| part == std::path::Component::ParentDir);
    let resolved = goes_up.then(|| path.canonicalize().ok()).flatten();
    resolved.unwrap_or_else(|| path.components().collect())
}
