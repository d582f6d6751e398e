//! One call of make: in this process, unless the project has a make tool of its own.

use super::scan::Makefile;
use super::session::Project;
use super::{Session, shell};
use crate::aros::text::{as_path, path_bytes};
use crate::aros::{Error, Result};
use bid_core::make::update::{self, Console, Invocation, Outcome, Stream};
use bid_core::make::{Arguments, Jobs, simple_words};
use bstr::ByteSlice;
use jobserver::Client;
use std::path::Path;
use std::sync::Arc;

/// What `-j` without a number comes to. It bounds threads as well as processes.
const MANY_JOBS: usize = 1024;

/// The one job limit of a run.
pub struct JobLimit {
    /// Unknown if the jobserver is a parent make's.
    count: Option<usize>,
    pub jobserver: Client,
}

impl JobLimit {
    pub fn new(session: &Session) -> Result<JobLimit> {
        let count = match session.options.jobs {
            Some(Jobs::Limit(count)) => count.min(MANY_JOBS),
            Some(Jobs::Unlimited) => MANY_JOBS,
            None => match update::inherited_client() {
                Some(jobserver) => {
                    return Ok(JobLimit {
                        count: None,
                        jobserver,
                    });
                }
                // A parent make that shares no jobs is serial, or wants this run to be.
                None if session.variable(b"MAKELEVEL").is_some() => 1,
                None => std::thread::available_parallelism().map_or(1, usize::from),
            },
        };
        let jobserver = Client::new(count - 1)
            .map_err(|error| Error::Failed(format!("cannot run jobs: {error}")))?;
        let count = Some(count);
        Ok(JobLimit { count, jobserver })
    }
}

/// Most calls have no work to do, and the original does not let them say so either.
struct WithoutIdleNotes(Arc<dyn Console>);

impl Console for WithoutIdleNotes {
    fn write(&self, stream: Stream, text: &[u8]) {
        if !(text.starts_with(b"make") && text.contains_str(": Nothing to be done for ")) {
            self.0.write(stream, text);
        }
    }

    fn is_one_file(&self) -> bool {
        self.0.is_one_file()
    }
}

pub struct Tool<'a> {
    pub session: &'a Session,
    pub project: &'a Project,
    pub limit: &'a JobLimit,
    /// The metatarget as it was typed, which makefiles find in `_MMAKE_TARGET`.
    pub goal: &'a [u8],
}

impl Tool<'_> {
    pub fn call(&self, target: &[u8], makefile: &Makefile) -> Result<()> {
        let place = match &makefile.dir[..] {
            [] => ".".into(),
            dir => dir.to_str_lossy(),
        };
        let what = format!("{} in {place}", target.as_bstr());
        self.session.progress(format_args!("Making {what}"));
        self.dispatch(target, makefile)
            .map_err(|error| match error {
                Error::Failed(reason) => Error::Failed(format!("cannot make {what}: {reason}")),
                other => other,
            })
    }

    fn dispatch(&self, target: &[u8], makefile: &Makefile) -> Result<()> {
        let project = self.project;
        let dir = makefile.path.parent().unwrap_or(&project.build);
        let arguments = self.arguments(target, makefile);
        let Some(tool) = &project.config.make_tool else {
            let places = [
                [b"TOP=", path_bytes(&project.build)].concat(),
                [b"SRCDIR=", path_bytes(&project.source)].concat(),
                [b"CURDIR=", &makefile.dir[..]].concat(),
            ];
            return self.in_process(&[&places[..], &arguments].concat(), dir);
        };
        let names = [("CURDIR", &makefile.dir[..]), ("TARGET", target)];
        let line = |arguments: &[Vec<u8>]| shell::line(tool, &project.variables, &names, arguments);
        match simple_words(&line(&[])?).as_deref() {
            Some([program, words @ ..]) if program == b"make" || program == b"gmake" => {
                self.in_process(&[words, &arguments].concat(), dir)
            }
            _ => self.as_given(&line(&[self.job_flag(), arguments].concat())?, dir),
        }
    }

    fn arguments(&self, target: &[u8], makefile: &Makefile) -> Vec<Vec<u8>> {
        let options = &self.session.options;
        let mut arguments = Vec::from_iter(options.quiet.then(|| b"-s".to_vec()));
        arguments.extend_from_slice(&options.make_flags);
        let assignments = options.assignments.iter();
        arguments.extend(assignments.map(|(name, value)| [name, &b"="[..], value].concat()));
        if makefile.name != b"Makefile" && makefile.name != b"makefile" {
            arguments.push([b"--file=", &makefile.name[..]].concat());
        }
        arguments.push(target.to_vec());
        arguments
    }

    /// Side by side, the user's tool gets the jobserver instead, or each call would take all jobs.
    fn job_flag(&self) -> Vec<Vec<u8>> {
        let options = &self.session.options;
        match options.jobs.filter(|_| !options.parallel) {
            Some(Jobs::Limit(count)) => vec![format!("-j{count}").into_bytes()],
            Some(Jobs::Unlimited) => vec![b"-j".to_vec()],
            None => Vec::new(),
        }
    }

    fn as_given(&self, line: &[u8], dir: &Path) -> Result<()> {
        let mut command = shell::command(self.session, line, dir);
        command.env("_MMAKE_TARGET", as_path(self.goal));
        if self.session.options.parallel && self.limit.count.is_some() {
            self.limit.jobserver.configure_make(&mut command);
        }
        shell::check(line, command.status())
    }

    fn in_process(&self, words: &[Vec<u8>], dir: &Path) -> Result<()> {
        let session = self.session;
        session.detail(format_args!(
            "Executing make {}",
            words.join(&b' ').as_bstr()
        ));
        let inherited = |name: &[u8]| session.variable(name).unwrap_or_default();
        let flags = [inherited(b"GNUMAKEFLAGS"), inherited(b"MAKEFLAGS")];
        let mut arguments = Arguments::parse_all(&flags, words)
            .map_err(|error| Error::Input(format!("make: {error}")))?;
        // A job count in `maketool` is the user's word on that tool.
        let shares = !arguments.jobs_given;
        if let (true, Some(count)) = (shares, self.limit.count) {
            arguments.jobs = Some(Jobs::Limit(count));
            arguments.jobserver_auth = None;
        }
        let mut environment = session.environment.clone();
        environment.retain(|(name, _)| name != b"_MMAKE_TARGET");
        environment.push((b"_MMAKE_TARGET".to_vec(), self.goal.to_vec()));
        let invocation = Invocation {
            arguments,
            dir: dir.to_owned(),
            environment,
            make_command: session.make_command.clone(),
            program: "make".into(),
            is_role: |_, _| false,
            console: Arc::new(WithoutIdleNotes(session.console.clone())),
        };
        let jobserver =
            (shares && self.limit.count != Some(1)).then(|| self.limit.jobserver.clone());
        match update::run_sharing(invocation, jobserver) {
            Outcome::Exit(0) => Ok(()),
            Outcome::Signal(signal) => Err(Error::Signal(signal)),
            Outcome::Exit(_) | Outcome::Role => Err(Error::Failed("make failed".into())),
        }
    }
}
