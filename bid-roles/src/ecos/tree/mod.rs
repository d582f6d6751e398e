//! The build tree and the install tree of a configuration.
//!
//! `describe` makes a `plan` of the configuration, `rules` gives that to the engine, and the
//! `inventory` removes what an earlier plan made. Plan and inventory are kept in `.bid`.

mod describe;
mod exports;
mod front;
mod inventory;
mod order;
mod package_rules;
mod plan;
mod rules;
mod testing;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use bid_core::graph::{Request, paths};
use bid_core::state::Digest;
use bid_core::{Event, Outcome, run};
use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use testing::{TestResult, Verdict};

use super::disk::{Seen, Worth, update};
use super::error::{Result, cannot, error};
use super::verbs::{Notice, Opened, Options, Standing, absolute};
use inventory::Inventory;
use plan::{File, Plan};

/// The number is that of the format.
const PLAN_FILE: &str = ".bid/ecos-plan-1";
const INVENTORY_FILE: &str = ".bid/ecos-files-1";
const OPTIONS_FILE: &str = ".bid/ecos-options-1";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Headers,
    Libraries,
    /// The test programs alone, for which the libraries must have been built.
    Tests,
}

/// A plan, and what it follows from.
#[derive(Serialize, Deserialize)]
struct Kept {
    basis: Digest,
    seen: Seen,
    has_conflicts: bool,
    digest: Digest,
    plan: Arc<Plan>,
}

/// The repositories, savefile and prefix that the tree was last given.
type Remembered = (Vec<File>, Option<File>, Option<File>);

pub struct Tree {
    kept: Kept,
    inventory: Inventory,
    read_only: bool,
    opened: SystemTime,
    /// The outputs of the steps that have failed.
    failed: FxHashSet<PathBuf>,
}

/// A file that is absent, damaged or of another format gives nothing.
fn load<T: DeserializeOwned>(dir: &Path, name: &str) -> Option<T> {
    let bytes = fs::read(dir.join(name)).ok()?;
    let (checksum, body) = postcard::take_from_bytes::<Digest>(&bytes).ok()?;
    (checksum == Digest::of(body)).then(|| postcard::from_bytes(body).ok())?
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|cause| error(cause.to_string()))
}

fn store(dir: &Path, name: &str, value: &impl Serialize) -> Result<()> {
    let body = encode(value)?;
    update(
        &dir.join(name),
        &[encode(&Digest::of(&body))?, body].concat(),
        Worth::Generated,
    )
    .map(drop)
}

fn prefix(options: &Options) -> PathBuf {
    absolute(
        &options.dir,
        options.prefix.as_deref().unwrap_or(Path::new("install")),
    )
}

/// All but files that a plan depends on: this program, the kind of machine, and the options.
fn basis(options: &Options) -> Digest {
    let program = std::env::current_exe()
        .and_then(fs::metadata)
        .map(|file| (file.len(), file.mtime(), file.mtime_nsec()));
    let places = (
        &options.dir,
        options.roots(),
        options.savefile(),
        prefix(options),
    );
    let machine = rustix::system::uname();
    let machine = (machine.sysname(), machine.release(), machine.machine());
    Digest::of(format!("{:?}", (program.ok(), machine, places, options.debug)).as_bytes())
}

/// Custom steps paste paths into shell commands, where such a character would do harm.
fn check_paths(plan: &Plan) -> Result<()> {
    let is_special =
        |byte: &u8| byte.is_ascii_whitespace() || b"\"'`$&;|<>()*?[]#\\%".contains(byte);
    for path in plan
        .packages
        .iter()
        .map(|package| &package.source_dir)
        .chain([&plan.prefix, &plan.dir])
    {
        if let Some(byte) = paths::text(path).iter().find(|byte| is_special(byte)) {
            let (path, character) = (path.display(), char::from(*byte));
            return Err(error(format!(
                "eCos's build steps cannot work with the {character:?} in {path}; use a path without it"
            )));
        }
    }
    Ok(())
}

fn create_dir(dir: &Path) -> Result<()> {
    if dir.is_dir() {
        Ok(())
    } else {
        fs::create_dir_all(dir).map_err(cannot("create", dir))
    }
}

impl Tree {
    /// Fills in the options that are not given with those that the build tree was made with.
    pub fn recall(options: &mut Options) {
        let Some((roots, savefile, prefix)) = load::<Remembered>(&options.dir, OPTIONS_FILE) else {
            return;
        };
        if options.repositories.is_empty() {
            options.repositories = roots.iter().map(|root| root.to_path_buf()).collect();
        }
        options.savefile = options
            .savefile
            .take()
            .or(savefile.map(|file| file.to_path_buf()));
        options.prefix = options
            .prefix
            .take()
            .or(prefix.map(|dir| dir.to_path_buf()));
    }

    /// ecosconfig's `tree`. Gives nothing if conflicts stand in the way.
    pub fn generate(options: &Options, tell: &mut dyn FnMut(Notice)) -> Result<Option<Tree>> {
        let now = SystemTime::now();
        Tree::configure(options, true, tell)?
            .map(|kept| Tree::install(options, kept, now))
            .transpose()
    }

    /// The same, but only if the savefile or the repository has changed.
    pub fn open(options: &Options, tell: &mut dyn FnMut(Notice)) -> Result<Option<Tree>> {
        let now = SystemTime::now();
        let stands = |kept: &Kept| {
            kept.basis == basis(options)
                && (options.ignore_conflicts || !kept.has_conflicts)
                && kept.seen.still_stands()
        };
        let kept = match load(&options.dir, PLAN_FILE).filter(stands) {
            None => Tree::configure(options, false, tell)?,
            kept => kept,
        };
        kept.map(|kept| Tree::install(options, kept, now))
            .transpose()
    }

    /// Removes the intermediate files of the last plan, whatever has become of the savefile.
    pub fn clean(options: &Options) {
        let kept = load::<Kept>(&options.dir, PLAN_FILE)
            .filter(|kept| *kept.plan.dir == options.dir && !options.read_only);
        if let (Some(kept), Some(inventory)) =
            (kept, load::<Inventory>(&options.dir, INVENTORY_FILE))
        {
            inventory.clean(&kept.plan);
        }
    }

    /// A build leaves the savefile alone unless a value has changed: it may be open in an editor.
    fn configure(
        options: &Options,
        always_save: bool,
        tell: &mut dyn FnMut(Notice),
    ) -> Result<Option<Kept>> {
        let mut opened = Opened::read(options)?;
        let real = |path: &Path| path.canonicalize().ok();
        if options
            .roots()
            .iter()
            .any(|root| real(root) == real(&options.dir))
        {
            return Err(error(
                "the build tree cannot be the repository itself; work in another directory",
            ));
        }
        front::check(&options.dir)?;
        let had_conflicts = !opened.config.state.conflicts.is_empty();
        let changed = opened.conclude(options, !options.no_resolve, tell)?;
        if opened.standing(options) == Standing::Conflicts {
            tell(Notice::Refused(
                "the savefile and the build tree stay as they were".to_owned(),
            ));
            return Ok(None);
        }
        let plan = describe::describe(
            &opened.config,
            &mut opened.repository,
            &options.dir,
            &prefix(options),
        )?;
        if changed || always_save {
            let text = opened.save(options)?;
            // What inference has written is read once more, so that a plan is always the savefile's.
            if !changed {
                opened
                    .repository
                    .seen
                    .holds(&options.savefile(), text.as_bytes());
            }
        }
        let (digest, seen) = (Digest::of(&encode(&plan)?), opened.repository.seen);
        let kept = Kept {
            basis: basis(options),
            seen,
            has_conflicts: had_conflicts,
            digest,
            plan: Arc::new(plan),
        };
        if !options.read_only {
            store(&options.dir, PLAN_FILE, &kept)?;
        }
        Ok(Some(kept))
    }

    /// Brings the configuration headers and the makefile up to date.
    fn install(options: &Options, kept: Kept, opened: SystemTime) -> Result<Tree> {
        let mut inventory: Inventory = load(&options.dir, INVENTORY_FILE).unwrap_or_default();
        if !options.read_only {
            front::check(&options.dir)?;
            inventory.sweep_headers(&kept.plan);
            store(&options.dir, INVENTORY_FILE, &inventory)?;
            for (file, text) in &kept.plan.headers {
                update(file, text.as_bytes(), Worth::Generated)?;
            }
            create_dir(&kept.plan.prefix.join("lib"))?;
            kept.plan
                .packages
                .iter()
                .try_for_each(|package| create_dir(&package.dir))?;
            front::write(options)?;
            let file = |path: &PathBuf| File::new(path);
            let remembered: Remembered = (
                options.roots().iter().map(file).collect(),
                options.savefile.as_ref().map(file),
                options.prefix.as_ref().map(file),
            );
            store(&options.dir, OPTIONS_FILE, &remembered)?;
        }
        Ok(Tree {
            kept,
            inventory,
            read_only: options.read_only,
            opened,
            failed: FxHashSet::default(),
        })
    }

    pub fn build(
        &mut self,
        goal: Goal,
        mut options: run::Options,
        events: &mut dyn FnMut(&Event),
    ) -> Result<Outcome> {
        let (plan, started) = (self.kept.plan.clone(), self.opened);
        check_paths(&plan)?;
        if !self.read_only {
            self.prepare(goal)?;
        }
        options.build_dir = plan.dir.to_path_buf();
        options.dry_run = self.read_only;
        options.flags.no_builtin_rules = true;
        options
            .environment
            .push((rules::PLAN_VARIABLE.into(), self.kept.digest.hex().into()));
        let goals: &[&str] = match goal {
            Goal::Headers => &[rules::HEADERS],
            Goal::Libraries => &[rules::BUILD],
            // Only the same dry run knows of the libraries that it has pretended to make.
            Goal::Tests if self.read_only => &[rules::BUILD, rules::TESTS],
            Goal::Tests => &[rules::TESTS],
        };
        let request = |goal: &&str| Request {
            dir: plan.dir.to_path_buf(),
            makefiles: vec![rules::MAKEFILE.into()],
            goals: vec![(*goal).into()],
            ..Request::default()
        };
        let outcome = run::build(
            Arc::new(rules::Rules(plan.clone())),
            options,
            &goals.iter().map(request).collect::<Vec<_>>(),
            &mut |event| {
                if let Event::Finished(report) = event {
                    self.inventory.note(&plan, report, started);
                    self.failed
                        .extend(report.failure.as_ref().map(|_| report.step.output.clone()));
                }
                events(event);
            },
        );
        if !self.read_only {
            self.inventory.forget_temporaries();
            store(&plan.dir, INVENTORY_FILE, &self.inventory)?;
        }
        outcome.map_err(|problem| error(problem.to_string()))
    }

    fn prepare(&mut self, goal: Goal) -> Result<()> {
        let plan = &self.kept.plan;
        self.inventory.sweep_products(plan);
        store(&plan.dir, INVENTORY_FILE, &self.inventory)?;
        update(
            &plan.fragment.0,
            plan.fragment.1.as_bytes(),
            Worth::Generated,
        )?;
        // The engine makes directories only within the build tree.
        let tests = plan
            .tests()
            .filter(|_| goal == Goal::Tests)
            .map(|(_, test)| &test.program);
        let outputs = plan
            .steps
            .iter()
            .map(|step| &step.output)
            .chain(plan.libraries.iter().map(|library| &library.file));
        outputs
            .chain(tests)
            .filter_map(|file| file.parent())
            .try_for_each(create_dir)
    }

    /// The names of the tests that contain one of the `parts`, or of all if there is no part.
    pub fn runnable_tests(&self, parts: &[String]) -> Result<Vec<String>> {
        if !self.kept.plan.is_synthetic {
            return Err(error(
                "tests run only on the synthetic Linux target; \"bid ecos tests\" builds them for a board",
            ));
        }
        let names: Vec<&String> = self.kept.plan.tests().map(|(_, test)| &test.name).collect();
        if let Some(part) = parts
            .iter()
            .find(|part| !names.iter().any(|name| name.contains(*part)))
        {
            return Err(error(format!("no test has \"{part}\" in its name")));
        }
        Ok(names
            .into_iter()
            .filter(|name| parts.is_empty() || parts.iter().any(|part| name.contains(part)))
            .cloned()
            .collect())
    }

    /// Runs tests that have been built, and tells of each as it ends.
    pub fn run_tests(
        &self,
        names: &[String],
        jobs: usize,
        timeout: Duration,
        tell: &mut dyn FnMut(TestResult),
    ) {
        let tests: Vec<_> = self
            .kept
            .plan
            .tests()
            .filter(|(_, test)| names.contains(&test.name))
            .collect();
        let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel());
        std::thread::scope(|scope| {
            for _ in 0..jobs.clamp(1, tests.len().max(1)) {
                let (sender, tests, next) = (sender.clone(), &tests, &next);
                scope.spawn(move || {
                    while let Some((package, test)) =
                        tests.get(next.fetch_add(1, Ordering::Relaxed))
                    {
                        // The program of an earlier build must not pass for one that no longer compiles.
                        let has_failed = self.failed.contains(&*test.program)
                            || self
                                .failed
                                .contains(&package.dir.join(&test.compile.object));
                        let result = match test.program.exists() && !has_failed {
                            true => testing::run(package, test, timeout),
                            false => TestResult {
                                name: test.name.clone(),
                                verdict: Verdict::NotBuilt,
                                log: None,
                            },
                        };
                        sender.send(result).ok();
                    }
                });
            }
            drop(sender);
            results.iter().for_each(tell);
        });
    }
}
