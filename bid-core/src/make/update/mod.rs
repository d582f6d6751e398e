//! GNU make itself, for a makefile with no role: it goes by modification times and keeps no state.
//!
//! This file reads the makefiles, and again whenever one of them was remade.

mod database;
mod disk;
mod goals;
mod jobs;
mod process;
mod report;
mod slots;
#[cfg(test)]
mod tests;
mod times;
mod walk;

pub use report::{Console, Stream};
pub use slots::inherited_client;

use super::text::as_path;
use super::{Arguments, Error, Includer, Makefile, OutputSync, Result, Setup};
use disk::Disk;
use jobserver::Client;
use report::Reporter;
use slots::Slots;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use walk::Updater;

const DEFAULT_MAKEFILES: [&[u8]; 3] = [b"GNUmakefile", b"makefile", b"Makefile"];
const MAX_RESTARTS: u32 = 200;
/// Room for the deepest expansion at the end of the longest chain of prerequisites.
const STACK_SIZE: usize = 256 << 20;

/// One run of make.
pub struct Invocation {
    pub arguments: Arguments,
    /// Absolute; `-C` starts from it.
    pub dir: PathBuf,
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
    /// `$(MAKE)`
    pub make_command: Vec<u8>,
    /// What messages begin with.
    pub program: String,
    /// Whether an included name makes this a makefile for another front end.
    pub is_role: fn(&Makefile, &[u8]) -> bool,
    pub console: Arc<dyn Console>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Exit(u8),
    /// Half-made targets are gone, and the process should now die of this signal.
    Signal(i32),
    /// The makefile includes a role.
    Role,
}

/// Why work ends early.
enum Stop {
    /// Not yet reported.
    Fatal(Error),
    /// A recipe failed, and that has been said.
    Failed,
    Signal(i32),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Fatal(error)
    }
}

type Flow<T> = std::result::Result<T, Stop>;

struct RoleWatch {
    is_role: fn(&Makefile, &[u8]) -> bool,
    met: AtomicBool,
}

impl Includer for RoleWatch {
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool> {
        if makefile.place().is_none() || !(self.is_role)(makefile, name) {
            return Ok(false);
        }
        self.met.store(true, Ordering::Relaxed);
        Err(makefile.error("a role is included"))
    }
}

/// Does what GNU make does. The process's directory and environment are left alone.
pub fn run(invocation: Invocation) -> Outcome {
    run_sharing(invocation, None)
}

/// As [`run`], but like a sub-make of `jobserver`: the caller holds the slot of the first job.
pub fn run_sharing(invocation: Invocation, jobserver: Option<Client>) -> Outcome {
    let level = invocation
        .environment
        .iter()
        .find(|(name, _)| name == b"MAKELEVEL");
    let level = level.and_then(|(_, value)| super::text::show(value).parse().ok());
    let level = level.unwrap_or(0);
    let reporter = Arc::new(Reporter::new(
        invocation.console.clone(),
        &invocation.program,
        level,
    ));
    let shared = reporter.clone();
    let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
    let result =
        match thread.spawn(move || restart_until_done(invocation, jobserver, level, &shared)) {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Error::new(None, format!("cannot start a thread: {error}"))),
        };
    let outcome = result.unwrap_or_else(|error| {
        reporter.release();
        reporter.fatal(&error);
        Outcome::Exit(2)
    });
    if let Outcome::Exit(_) = outcome {
        reporter.leave();
    }
    outcome
}

fn working_directory(invocation: &Invocation) -> Result<PathBuf> {
    invocation
        .arguments
        .directories
        .iter()
        .try_fold(invocation.dir.clone(), |dir, next| {
            let entered = dir.join(next).join(".").canonicalize();
            entered.map_err(|error| {
                Error::new(
                    None,
                    format!("{}: {}", next.display(), disk::reason(&error)),
                )
            })
        })
}

fn restart_until_done(
    invocation: Invocation,
    jobserver: Option<Client>,
    level: u32,
    reporter: &Arc<Reporter>,
) -> Result<Outcome> {
    let dir = working_directory(&invocation)?;
    let Invocation {
        mut arguments,
        mut environment,
        make_command,
        is_role,
        ..
    } = invocation;
    arguments.print_directory |=
        !arguments.silent && (level > 0 || !arguments.directories.is_empty());
    arguments.print_directory &= !arguments.no_print_directory;
    if arguments.print_directory {
        reporter.announce(&dir);
    }
    let mut slots = Slots::new(&mut arguments, jobserver, reporter);
    environment.retain(|(name, _)| name != b"MAKE_RESTARTS");
    let watch = Arc::new(RoleWatch {
        is_role,
        met: AtomicBool::new(false),
    });
    let world = Disk::new(reporter.clone(), environment.clone(), &dir, &arguments)?;
    let setup = Setup {
        includer: Some(watch.clone()),
        environment,
        arguments,
        make_command,
        level,
        ..Setup::new(dir, Arc::new(world))
    };
    for restarts in 0..MAX_RESTARTS {
        let sync = setup
            .arguments
            .output_sync
            .filter(|mode| *mode != OutputSync::None);
        let capture = sync.and_then(|_| reporter.new_capture().ok());
        reporter.bracket_pieces(sync);
        reporter.redirect(capture.as_ref());
        let read = read_makefiles(setup.clone(), restarts, reporter);
        if watch.met.load(Ordering::Relaxed) {
            return Ok(Outcome::Role);
        }
        reporter.release();
        let read = read.inspect_err(|error| reporter.fatal(error));
        reporter.redirect(None);
        capture.inspect(|capture| reporter.show_capture(capture));
        let Ok(mut makefile) = read else {
            return Ok(Outcome::Exit(2));
        };
        slots.configure(&mut makefile, reporter)?;
        let mut updater = Updater::new(makefile, reporter, &mut slots, level, restarts);
        if let Some(outcome) = updater.run() {
            return Ok(outcome);
        }
    }
    let message =
        format!("the makefiles are still out of date after being remade {MAX_RESTARTS} times");
    Err(Error::new(None, message))
}

fn read_makefiles(setup: Setup, restarts: u32, reporter: &Reporter) -> Result<Makefile> {
    let mut makefile = Makefile::new(setup)?;
    makefile.shell_like_gnu = true;
    if restarts > 0 {
        let count = restarts.to_string();
        makefile.preset(
            b"MAKE_RESTARTS",
            count.as_bytes(),
            super::Origin::Environment,
            true,
        );
        makefile.set_exporting(b"MAKE_RESTARTS", super::variables::Exporting::Never);
    }
    match include_all(&mut makefile, reporter) {
        Ok(()) => Ok(makefile),
        Err(error) => Err(makefile.placed(error)),
    }
}

fn include_all(makefile: &mut Makefile, reporter: &Reporter) -> Result<()> {
    makefile.include_makefiles_variable()?;
    let given = makefile.arguments().makefiles.clone();
    for name in &given {
        let position = makefile.included().len();
        makefile.include(name.as_os_str().as_bytes(), false)?;
        if makefile
            .included()
            .get(position)
            .is_some_and(|file| !file.found)
        {
            let reason = disk::why_unreadable(&makefile.dir().join(name));
            reporter.error(None, format!("{}: {reason}", name.display()));
        }
    }
    if given.is_empty() {
        let present = |name: &&[u8]| makefile.dir().join(as_path(name)).exists();
        match DEFAULT_MAKEFILES.into_iter().find(present) {
            Some(name) => makefile.include(name, false)?,
            // A rule may yet make one of them.
            None => makefile
                .included
                .extend(DEFAULT_MAKEFILES.iter().rev().map(|name| super::Included {
                    name: name.to_vec(),
                    found: false,
                    optional: true,
                    place: None,
                })),
        }
    }
    makefile.finish()
}
