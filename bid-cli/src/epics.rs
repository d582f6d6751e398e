//! The commands for EPICS: the goals of a module, `bid require` and `bid iocsh`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use bid_core::make::{self, Arguments, Jobs, Makefile};
use bid_roles::epics::{Module, Startup, Translation, is_driver};
use bid_roles::{Event, Outcome, Problem};
use clap::Args;

use crate::arguments::{Options, Scope};
use crate::report::{self, Reporter};
use crate::{building, plain_make};

#[derive(Args)]
pub struct Require {
    /// The module, then a version and a list of macros, each if wanted
    #[arg(
        value_name = "MODULE [VERSION] [MACROS]",
        required_unless_present = "for_db"
    )]
    words: Vec<OsString>,
    /// Name the modules that these record or substitution files need
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "words")]
    for_db: Vec<PathBuf>,
    #[command(flatten)]
    ioc: Ioc,
}

#[derive(Args)]
pub struct Iocsh {
    script: PathBuf,
    /// As in "P=LAB:, N=4"
    macros: Vec<OsString>,
    #[command(flatten)]
    ioc: Ioc,
}

#[derive(Args)]
struct Ioc {
    /// Where to keep the files of the version records, which the IOC reads [default: ~/.cache/bid]
    #[arg(long, value_name = "DIR")]
    records: Option<PathBuf>,
}

impl Ioc {
    fn startup(self) -> make::Result<Startup> {
        let dir =
            std::env::current_dir().map_err(|cause| make::Error::new(None, cause.to_string()))?;
        let environment =
            std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
        Startup::new(dir, environment.collect(), self.records)
    }
}

fn bytes(words: Vec<OsString>) -> Vec<Vec<u8>> {
    words.into_iter().map(OsString::into_vec).collect()
}

/// Nothing goes to standard output unless all is well: half a script must not start an IOC.
fn print(result: make::Result<Translation>) -> u8 {
    match result {
        Ok(Translation { commands, warnings }) => {
            warnings
                .iter()
                .for_each(|text| report::print_error(format!("bid: {text}\n").as_bytes()));
            match std::io::Write::write_all(&mut std::io::stdout(), &commands) {
                Ok(()) => 0,
                Err(cause) => report::refuse(&format!("cannot write the commands: {cause}")),
            }
        }
        Err(error) if error.place.is_some() => {
            report::print_error(format!("{error}\n").as_bytes());
            2
        }
        Err(error) => report::refuse(&error.message),
    }
}

impl Require {
    pub fn run(self) -> u8 {
        let (words, startup) = (bytes(self.words), self.ioc.startup());
        if let Some((module, rest)) = words.split_first() {
            return print(startup.and_then(|startup| startup.require_one(module, rest)));
        }
        let providers = match startup.and_then(|startup| startup.providers(&self.for_db)) {
            Ok(providers) => providers,
            Err(error) => return print(Err(error)),
        };
        for (module, needs) in providers.modules {
            let comments: String = needs.iter().map(|need| format!("# {need}\n")).collect();
            report::print(format!("{comments}require {module}\n").as_bytes());
        }
        for need in &providers.missing {
            report::refuse(&format!("no module holds the {need}"));
        }
        u8::from(!providers.missing.is_empty())
    }
}

impl Iocsh {
    pub fn run(self) -> u8 {
        let macros = bytes(self.macros).join(&b',');
        print(
            self.ioc
                .startup()
                .and_then(|startup| startup.script(&self.script, &macros)),
        )
    }
}

/// Which role `bid make` has met. The test for a role is a plain function, with nowhere else to say.
static MET_DRIVER: AtomicBool = AtomicBool::new(false);

pub fn is_any_role(makefile: &Makefile, name: &[u8]) -> bool {
    MET_DRIVER.store(is_driver(name), Ordering::Relaxed);
    is_driver(name) || bid_roles::is_role(makefile, name)
}

/// The exit status of `bid make`, if the role that it met is a module's.
pub fn make(arguments: &Arguments) -> Option<u8> {
    if !MET_DRIVER.load(Ordering::Relaxed) {
        return None;
    }
    if arguments.touch || arguments.question {
        return Some(report::refuse(
            "-t and -q have no meaning for an EPICS module",
        ));
    }
    Some(match run(arguments.clone(), &Options::default()) {
        0 => 0,
        _ => 2,
    })
}

/// The exit status of a goal, if the directories are modules. They are made in turn, so that each
/// can use what the one before has installed.
pub fn goal(goal: &str, scope: &Scope, options: &Options) -> Option<u8> {
    let mut dirs = scope.directories();
    if dirs.is_empty() {
        dirs.push(".".into());
    }
    if !dirs.iter().all(|dir| Module::is_in(dir)) {
        return None;
    }
    let mut arguments = plain_make::parse(&[]).unwrap_or_default();
    arguments.goals = vec![goal.into()];
    arguments.assignments.extend(scope.assignments());
    arguments.keep_going |= options.keep_going;
    arguments.dry_run |= options.dry_run;
    if let Some(jobs) = options.jobs {
        (arguments.jobs, arguments.jobserver_auth) = (Some(Jobs::Limit(jobs.into())), None);
    }
    let mut status = 0;
    for dir in dirs {
        arguments.directories = vec![dir];
        status = status.max(run(arguments.clone(), options));
        if status != 0 && !arguments.keep_going {
            break;
        }
    }
    Some(status)
}

fn run(arguments: Arguments, options: &Options) -> u8 {
    let outcome: Result<Outcome, Problem> =
        Module::new(arguments, crate::make_command()).and_then(|module| {
            let mut reporter = Reporter::new(module.dir(), options);
            let mut tell = |event: &Event| reporter.event(event);
            let outcome = building::with_signals(module.interrupt(), || module.run(&mut tell));
            reporter.finish();
            outcome
        });
    match outcome {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::BadInput) => 2,
        Ok(_) => 1,
        Err(problem) => report::refuse(&problem.to_string()),
    }
}
