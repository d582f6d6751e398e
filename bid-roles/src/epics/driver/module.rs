//! One run of make in a module's directory, as requests to the engine.

use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::text::{Word, cat};
use bid_core::graph::{Request, paths};
use bid_core::make::{Arguments, Jobs, glob};
use bid_core::run::{self, Options};
use bid_core::{Event, Interrupt, Outcome, Problem};
use bstr::ByteSlice;

use super::{Driver, ROLE_FILE, goals, settings};

/// Holds the engine's state. Its name makes it one of the build directories to `.gitignore`.
pub const STATE_DIR: &str = "O.bid";

pub struct Module {
    dir: PathBuf,
    arguments: Arguments,
    make_command: Word,
    interrupt: Interrupt,
}

impl Module {
    /// Whether the makefile that make would read in `dir` names the driver role.
    pub fn is_in(dir: &Path) -> bool {
        let names = ["GNUmakefile", "makefile", "Makefile"];
        let text = names
            .iter()
            .find_map(|name| fs::read(dir.join(name)).ok())
            .unwrap_or_default();
        let mut code = text.lines().filter_map(|line| line.split_str("#").next());
        code.any(|line| line.contains_str(ROLE_FILE))
    }

    /// `arguments` are make's, with `-C` counting from the current directory.
    pub fn new(arguments: Arguments, make_command: Word) -> Result<Module, Problem> {
        let dir = arguments
            .directories
            .iter()
            .fold(PathBuf::from("."), |dir, next| dir.join(next));
        let dir = dir
            .canonicalize()
            .map_err(|error| Problem::new(format!("{}: {error}", dir.display())))?;
        if !settings::is_plain(paths::text(&dir)) {
            let dir = dir.display();
            return Err(Problem::new(format!(
                "a makefile cannot carry the path \"{dir}\"; rename it"
            )));
        }
        Ok(Module {
            dir,
            arguments,
            make_command,
            interrupt: Interrupt::default(),
        })
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    pub fn interrupt(&self) -> Interrupt {
        self.interrupt.clone()
    }

    /// Makes the goals in turn. Each is a build of its own, since one may remove what another made.
    pub fn run(&self, events: &mut dyn FnMut(&Event)) -> Result<Outcome, Problem> {
        let mut goals = Vec::new();
        for goal in &self.arguments.goals {
            // No architecture is installed before all are built.
            if goals::split(goal).0 == b"install" && !self.arguments.dry_run {
                goals.push(goal.replacen("install", "build", 1));
            }
            goals.push(goal.clone());
        }
        goals.dedup();
        if goals.is_empty() {
            goals.push(cat!["build"]);
        }
        for goal in goals {
            let arguments = Arguments {
                goals: vec![goal],
                makefiles: self.arguments.makefiles.clone(),
                ..Arguments::default()
            };
            let request = Request::new(&self.dir, &arguments);
            let outcome = run::build(Arc::new(Driver), self.options(), &[request], events)?;
            if glob(&self.dir, b"O.*") == [STATE_DIR.as_bytes()] && !self.arguments.dry_run {
                fs::remove_dir_all(self.dir.join(STATE_DIR)).ok();
            }
            if outcome != Outcome::Done {
                return Ok(outcome);
            }
        }
        Ok(Outcome::Done)
    }

    fn options(&self) -> Options {
        let arguments = &self.arguments;
        let environment =
            std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
        Options {
            build_dir: self.dir.join(STATE_DIR),
            jobs: match arguments.jobs {
                Some(Jobs::Limit(jobs)) => jobs.max(1),
                _ => std::thread::available_parallelism().map_or(1, usize::from),
            },
            jobserver: run::inherited_jobserver(arguments),
            keep_going: arguments.keep_going,
            dry_run: arguments.dry_run,
            always: arguments.always_make,
            environment: environment.collect(),
            assignments: arguments.assignments.clone(),
            flags: Arguments {
                keep_going: arguments.keep_going,
                dry_run: arguments.dry_run,
                silent: arguments.silent,
                ignore_errors: arguments.ignore_errors,
                include_dirs: arguments.include_dirs.clone(),
                ..Arguments::default()
            },
            make_command: self.make_command.clone(),
            interrupt: self.interrupt.clone(),
            ..Options::default()
        }
    }
}
