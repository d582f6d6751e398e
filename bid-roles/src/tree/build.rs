//! One build of a tree: what is asked for, and how that becomes requests to the engine.

mod header;
mod testing;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::{Request, paths};
use bid_core::make::{Arguments, Jobs};
use bid_core::run::inspect::Inspector;
use bid_core::run::{self, Options, Parent};
use bid_core::{Event, Interrupt, Outcome, Problem, Step};
use bstr::ByteSlice;

use super::{Tree, locate};
use crate::config::{Editor, write_if_changed};
use crate::roles::configure::{self, GOAL_NAMES};
use crate::roles::text::{Word, cat, literal, lossy};
use crate::roles::{Bid, FORWARDER, levels, runux};

/// The goals that need files of other packages, which are then built first.
const BUILDING_GOALS: [&str; 6] = ["all", "install", "relink", "ptest", "genexp", "plainrun"];

/// Variables that name a directory from where the user stands, and must hold from everywhere.
const PATH_VARIABLES: [&str; 3] = ["L4DIR", "SRC_BASE", "DROPS_STDDIR"];

/// What to build, and how. Nothing happens until [`plan`](Build::plan) or [`run`](Build::run).
#[derive(Clone)]
#[must_use]
pub struct Build {
    tree: Tree,
    directories: Vec<PathBuf>,
    goal: String,
    arguments: Arguments,
    /// As make does: only the directory itself, with the arguments' goals, and no default for `O`.
    as_make: bool,
    interrupt: Interrupt,
    editor: Option<Arc<dyn Editor>>,
    make_command: Option<Word>,
    colour: bool,
    inspector: Option<Arc<dyn Inspector>>,
}

impl Build {
    pub(super) fn new(tree: Tree) -> Build {
        Build {
            tree,
            directories: Vec::new(),
            goal: "all".to_owned(),
            arguments: Arguments::default(),
            as_make: false,
            interrupt: Interrupt::default(),
            editor: None,
            make_command: None,
            colour: false,
            inspector: None,
        }
    }

    /// Adds a directory to build, with what it needs from other packages. A relative one counts
    /// from where the tree was loaded.
    pub fn directory(mut self, dir: impl AsRef<Path>) -> Build {
        self.directories.push(dir.as_ref().to_owned());
        self
    }

    /// The goal, in place of `all`.
    pub fn goal(mut self, goal: &str) -> Build {
        goal.clone_into(&mut self.goal);
        self
    }

    /// Sets a variable as on make's command line. `O` names the build directory.
    pub fn variable(mut self, name: &str, value: impl AsRef<OsStr>) -> Build {
        self.arguments
            .assignments
            .push(cat![name, "=", value.as_ref().as_encoded_bytes()]);
        self
    }

    /// How many commands run at once. The default is `PL`, else the machine's cores.
    pub fn jobs(mut self, jobs: usize) -> Build {
        self.arguments.jobs = Some(Jobs::Limit(jobs));
        self
    }

    /// After a failure, builds all that does not need what failed.
    pub fn keep_going(mut self, keep_going: bool) -> Build {
        self.arguments.keep_going = keep_going;
        self
    }

    /// The tree that this builds.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// A handle with which another thread can stop this build.
    pub fn interrupt(&self) -> Interrupt {
        self.interrupt.clone()
    }

    /// What the `bid` command adds: make's arguments, its own path as `$(MAKE)`, and a terminal.
    #[doc(hidden)]
    pub fn for_command(
        mut self,
        arguments: Arguments,
        make_command: Word,
        editor: Arc<dyn Editor>,
    ) -> Build {
        (self.arguments, self.make_command, self.editor) =
            (arguments, Some(make_command), Some(editor));
        self
    }

    #[doc(hidden)]
    pub fn as_make(mut self) -> Build {
        self.as_make = true;
        self
    }

    /// Lets the compilers colour their diagnostics.
    #[doc(hidden)]
    pub fn colour(mut self, colour: bool) -> Build {
        self.colour = colour;
        self
    }

    /// With no directory named, builds all packages, wherever in the tree the user stands.
    #[doc(hidden)]
    pub fn or_all_packages(self) -> Build {
        let packages = self.tree.root.join("pkg");
        if self.directories.is_empty()
            && self.tree.dir.starts_with(&self.tree.root)
            && packages.is_dir()
        {
            self.directory(packages)
        } else {
            self
        }
    }

    /// Whether steps run, and none of them talks to the user.
    #[doc(hidden)]
    pub fn runs_unattended(&self) -> bool {
        let mut goals = self
            .arguments
            .goals
            .iter()
            .map(Vec::as_slice)
            .chain([self.goal.as_bytes()]);
        let talks = |goal: &[u8]| goal.ends_with(b"config") || goal == b"plainrun";
        !self.arguments.dry_run && !goals.any(talks)
    }

    /// A dry run that shows its whole graph to `inspector`.
    pub(crate) fn inspected(mut self, inspector: Arc<dyn Inspector>) -> Build {
        (self.arguments.dry_run, self.arguments.keep_going) = (true, true);
        self.inspector = Some(inspector);
        self
    }

    /// The steps that would run, as far as that can be told without running any. A build directory
    /// with no configuration gets the default one; nothing else is written.
    pub fn plan(&self) -> Result<Vec<Step>, Problem> {
        let mut dry = self.clone();
        dry.arguments.dry_run = true;
        let (mut steps, mut problem) = (Vec::new(), None);
        dry.run(|event| match event {
            Event::Finished(report) if !report.commands.is_empty() || report.action.is_some() => {
                steps.push(report.step.clone())
            }
            Event::Error(error) => problem = problem.take().or(Some(error.clone())),
            _ => {}
        })?;
        problem.map_or(Ok(steps), Err)
    }

    /// Builds. An error means that the build could not start; all later trouble is an event.
    pub fn run(&self, mut events: impl FnMut(&Event)) -> Result<Outcome, Problem> {
        let options = self.options()?;
        let requests = self.requests(&options.build_dir)?;
        let parent = Parent::from_environment(&options.environment)
            .filter(|parent| parent.build_dir() == options.build_dir);
        if let Some(parent) = parent.filter(|_| !options.dry_run) {
            let with_variables = |request: &Request| Request {
                assignments: options.assignments.clone(),
                ..request.clone()
            };
            let requests: Vec<Request> = requests.iter().map(with_variables).collect();
            if let Some(outcome) = parent.build(&requests, &options.environment, &mut events) {
                return Ok(outcome);
            }
        }
        let dialect = Arc::new(Bid {
            build_dir: options.build_dir.clone(),
            editor: self.editor.clone(),
            interrupt: self.interrupt.clone(),
            tests: runux::Roster::default(),
        });
        let build_dir = options.build_dir.clone();
        let configures_tree = requests.iter().any(|request| {
            [&self.tree.root, &options.build_dir].contains(&&request.dir)
                && request
                    .goals
                    .iter()
                    .any(|goal| GOAL_NAMES.iter().any(|name| name.as_bytes() == goal))
        });
        if !configures_tree && !options.build_dir.join("Makeconf.bid.local").exists() {
            let dir = options.build_dir.display();
            events(&Event::Note(format!(
                "{dir} has no configuration, and gets the default one; \"bid config\" changes it"
            )));
            let mut request =
                self.level(&self.tree.root, &options.build_dir, vec![cat!["oldconfig"]]);
            request
                .assignments
                .push(cat![configure::DEFAULTS_ONLY, "=y"]);
            let mut options = Options {
                dry_run: false,
                inspector: None,
                ..options.clone()
            };
            options.flags.dry_run = false;
            self.write_forwarder(&options)?;
            match run::build(dialect.clone(), options, &[request], &mut events)? {
                Outcome::Done => header::keep(&build_dir),
                failure => return Ok(failure),
            }
        }
        self.write_forwarder(&options)?;
        let writes = !options.dry_run;
        if writes && header::mend(&build_dir)? {
            events(&Event::Note(
                "bid_config.h was missing or changed, and is restored".to_owned(),
            ));
        }
        let outcome = self.run_with_tests(dialect, options, &requests, &mut events);
        if writes && configures_tree {
            header::keep(&build_dir);
        }
        outcome
    }

    /// The build directory: `O` of the command line, the environment or the tree's
    /// `Makeconf.local`, else the one that the user stands in, else `build` under the root.
    pub fn build_dir(&self) -> Result<PathBuf, Problem> {
        let (
            Tree {
                root,
                standing,
                within,
                ..
            },
            assignments,
        ) = (&self.tree, &self.arguments.assignments);
        let names = ["O", "OBJ_BASE"];
        let given = names
            .iter()
            .find_map(|name| locate::assigned(assignments, name).filter(|dir| !dir.is_empty()));
        let inherited = || {
            names
                .iter()
                .find_map(|name| std::env::var_os(name).filter(|dir| !dir.is_empty()))
        };
        let found = within.clone().filter(|_| self.as_make);
        let found = found
            .or_else(|| given.map(|dir| standing.join(expand_home(dir))))
            .or_else(|| inherited().map(|dir| standing.join(dir)))
            .or_else(|| {
                locate::glance(root, "Makeconf.local", assignments, &names)
                    .map(|dir| root.join(expand_home(&dir)))
            })
            .or_else(|| within.clone())
            .or_else(|| (!self.as_make).then(|| root.join("build")));
        let dir = locate::absolute(
            &found.ok_or_else(|| Problem::new("need to give builddir with O=.../builddir"))?,
        )?;
        if root.starts_with(&dir) && dir.join("mk").exists() || dir == root.join("pkg") {
            return Err(Problem::new(format!(
                "{} holds sources; give O another directory",
                dir.display()
            )));
        }
        locate::check_name(&dir).map(|()| dir)
    }

    /// A variable that holds for the whole build, and so is read before any directory is.
    fn setting(&self, name: &str, build_dir: &Path) -> Option<Word> {
        let assignments = &self.arguments.assignments;
        locate::assigned(assignments, name)
            .map(<[u8]>::to_vec)
            .or_else(|| {
                [build_dir, &self.tree.root]
                    .iter()
                    .find_map(|dir| locate::glance(dir, "Makeconf.local", assignments, &[name]))
            })
            .or_else(|| std::env::var_os(name).map(|value| value.into_encoded_bytes()))
            .filter(|value| !value.trim_ascii().is_empty())
    }

    fn job_count(&self, build_dir: &Path) -> Result<usize, Problem> {
        match (self.arguments.jobs, self.setting("PL", build_dir)) {
            (Some(Jobs::Limit(jobs)), _) => Ok(jobs.max(1)),
            (_, Some(level)) => {
                let jobs = level
                    .to_str()
                    .ok()
                    .and_then(|level| level.parse().ok())
                    .filter(|jobs| *jobs > 0);
                jobs.ok_or_else(|| {
                    Problem::new(format!("PL is \"{}\", not a number of jobs", lossy(&level)))
                })
            }
            _ => Ok(std::thread::available_parallelism().map_or(1, usize::from)),
        }
    }

    fn options(&self) -> Result<Options, Problem> {
        let (build_dir, arguments) = (self.build_dir()?, &self.arguments);
        let mut environment = locate::environment();
        let mut assignments = arguments.assignments.clone();
        assignments.retain(|assignment| {
            ["O", "OBJ_BASE"]
                .iter()
                .all(|name| locate::assigned(std::slice::from_ref(assignment), name).is_none())
        });
        assignments.push(cat!["O=", literal(paths::text(&build_dir))]);
        let fixed = |dir: &[u8]| {
            paths::text(&paths::absolute(&self.tree.standing, expand_home(dir))).to_vec()
        };
        let is_plain = |dir: &[u8]| !dir.is_empty() && !dir.contains(&b'$');
        for name in PATH_VARIABLES {
            for assignment in &mut assignments {
                if let Some(dir) = locate::assigned(std::slice::from_ref(assignment), name)
                    .filter(|dir| is_plain(dir))
                {
                    *assignment = cat![name, "=", fixed(dir)];
                }
            }
            environment
                .iter_mut()
                .filter(|(key, dir)| key == name.as_bytes() && is_plain(dir))
                .for_each(|(_, dir)| *dir = fixed(dir));
        }
        let flags = Arguments {
            keep_going: arguments.keep_going,
            dry_run: arguments.dry_run,
            silent: arguments.silent,
            ignore_errors: arguments.ignore_errors,
            environment_overrides: arguments.environment_overrides,
            no_builtin_rules: arguments.no_builtin_rules,
            no_builtin_variables: arguments.no_builtin_variables,
            include_dirs: arguments.include_dirs.clone(),
            no_print_directory: arguments.no_print_directory,
            ..Arguments::default()
        };
        Ok(Options {
            jobs: self.job_count(&build_dir)?,
            jobserver: run::inherited_jobserver(arguments),
            keep_going: arguments.keep_going,
            dry_run: arguments.dry_run,
            always: arguments.always_make,
            make_command: self
                .make_command
                .clone()
                .unwrap_or_else(installed_make_command),
            interrupt: self.interrupt.clone(),
            launcher: self.setting("BID_LAUNCHER", &build_dir),
            colour: self.colour,
            inspector: self.inspector.clone(),
            build_dir,
            environment,
            assignments,
            flags,
        })
    }

    /// A request to the root or to `pkg/`, which works even if the tree has no Makefile there.
    fn level(&self, dir: &Path, build_dir: &Path, goals: Vec<Word>) -> Request {
        let mut request = Request {
            dir: dir.to_owned(),
            goals,
            ..Request::default()
        };
        if !std::fs::read(dir.join("Makefile"))
            .is_ok_and(|text| text.contains_str("/mk/") || text.contains(&0))
        {
            request
                .makefiles
                .push(paths::text(&build_dir.join(".bid/level.mk")).to_vec());
            request.text = Some(cat![
                "L4DIR = ",
                paths::text(&self.tree.root),
                "\ninclude $(L4DIR)/mk/Makeconf\n"
            ]);
        }
        request
    }

    fn requests(&self, build_dir: &Path) -> Result<Vec<Request>, Problem> {
        let Tree {
            root,
            dir,
            standing,
            ..
        } = &self.tree;
        if let Some(goal) = self.test_goal_under_make() {
            let goals = vec![levels::part_goal(goal, dir)];
            return Ok(vec![self.level(&root.join("pkg"), build_dir, goals)]);
        } else if self.as_make {
            let arguments = Arguments {
                assignments: Vec::new(),
                directories: Vec::new(),
                ..self.arguments.clone()
            };
            return Ok(vec![Request::new(standing, &arguments)]);
        }
        let packages = root.join("pkg");
        let goals = if self.goal == "all" {
            Vec::new()
        } else {
            vec![cat![self.goal]]
        };
        let (mut requests, mut parts) = (Vec::new(), Vec::new());
        let here = [PathBuf::new()];
        for name in if self.directories.is_empty() {
            &here[..]
        } else {
            &self.directories
        } {
            let dir = paths::absolute(dir, name);
            locate::check_directory(&dir).and(locate::check_name(&dir))?;
            if dir == *root || dir == packages {
                requests.push(self.level(&dir, build_dir, goals.clone()));
            } else if BUILDING_GOALS.contains(&&*self.goal) && packages.is_dir() {
                parts.push(levels::part_goal(&self.goal, &dir));
            } else {
                requests.push(Request {
                    dir,
                    goals: goals.clone(),
                    ..Request::default()
                });
            }
        }
        requests.extend((!parts.is_empty()).then(|| self.level(&packages, build_dir, parts)));
        Ok(requests)
    }

    /// Lets plain `make` in the build tree find its way to bid.
    fn write_forwarder(&self, options: &Options) -> Result<(), Problem> {
        if options.dry_run {
            return Ok(());
        }
        let (path, program) = (
            options.build_dir.join(FORWARDER),
            options.make_command.replace("/./", "/"),
        );
        let text = cat![
            "BID ?= $(firstword $(wildcard ",
            literal(program),
            ") bid)\n",
            crate::scaffold::FORWARD
        ];
        write_if_changed(&path, &text)
            .map_err(|error| Problem::new(format!("cannot write {}: {error}", path.display())))?;
        std::os::unix::fs::symlink(&self.tree.root, options.build_dir.join("source")).ok();
        Ok(())
    }
}

/// A shell leaves the tilde of `O=~/build` alone in some cases.
fn expand_home(dir: &[u8]) -> PathBuf {
    let home = dir.strip_prefix(b"~/").zip(std::env::home_dir());
    home.map_or_else(
        || paths::path(dir).to_owned(),
        |(rest, home)| home.join(paths::path(rest)),
    )
}

/// `$(MAKE)` for a program that is not bid itself. A recipe's plain `$(MAKE)` line needs no program.
fn installed_make_command() -> Word {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let dir = std::env::split_paths(&search_path).find(|dir| dir.join("bid").is_file());
    cat![
        paths::text(&dir.unwrap_or_else(|| PathBuf::from("/usr/local/bin"))),
        "/./bid"
    ]
}
