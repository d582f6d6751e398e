//! How many jobs may run, by `-j`, `-l` and the jobserver, and the wait for that to change.

use super::disk::reason;
use super::report::Reporter;
use crate::make::{Arguments, Error, Jobs, Makefile, Result};
use bstr::ByteSlice;
use jobserver::{Acquired, Client, HelperThread};
use signal_hook::consts::signal::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError, mpsc};

/// A pipe holds at least this many tokens.
const MAX_TOKENS: usize = 4096;

struct Jobserver {
    client: Client,
    auth: Vec<u8>,
    helper: HelperThread,
    arrivals: mpsc::Receiver<io::Result<Acquired>>,
    requested: bool,
    /// One for each running job but the first.
    tokens: Vec<Acquired>,
}

impl Jobserver {
    fn new(client: Client) -> io::Result<Jobserver> {
        // The crate tells the pipe's numbers only to a command.
        let mut probe = Command::new("make");
        client.configure_make(&mut probe);
        let flags = probe
            .get_envs()
            .find_map(|(_, value)| value)
            .unwrap_or_default();
        let auth = flags
            .as_bytes()
            .rsplit_str("--jobserver-auth=")
            .next()
            .unwrap_or_default();
        let (sender, arrivals) = mpsc::channel();
        let helper = client.clone().into_helper_thread(move |token| {
            // Signals are the only thing that the main loop waits for.
            if sender.send(token).is_ok() {
                let _ = signal_hook::low_level::raise(SIGCHLD);
            }
        })?;
        Ok(Jobserver {
            client,
            auth: auth.to_vec(),
            helper,
            arrivals,
            requested: false,
            tokens: Vec::new(),
        })
    }

    fn collect(&mut self) {
        for token in self.arrivals.try_iter() {
            // After an error nothing more is asked for, and jobs run one at a time.
            self.requested = token.is_err();
            self.tokens.extend(token);
        }
    }
}

/// The jobserver of a parent make. Ask before this process opens any pipe.
#[allow(unsafe_code)]
pub fn inherited_client() -> Option<Client> {
    // SAFETY: the crate checks that the descriptors in MAKEFLAGS are open pipes, and duplicates
    // them. This runs before make opens any pipe of its own, so they are the parent's.
    unsafe { Client::from_env_ext(true) }.client.ok()
}

/// Whether the parent had `signal` ignored, as `nohup` does.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Lets a fatal signal kill at once while no run of make in this process has anything to tidy.
struct FatalSignals {
    caught: Vec<i32>,
    all_idle: Arc<AtomicBool>,
    busy_runs: Mutex<usize>,
}

static FATAL_SIGNALS: LazyLock<FatalSignals> = LazyLock::new(|| {
    let all_idle = Arc::new(AtomicBool::new(true));
    let catch = |signal: &i32| {
        !is_ignored(*signal)
            && signal_hook::flag::register_conditional_default(*signal, all_idle.clone()).is_ok()
    };
    let fatal = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];
    FatalSignals {
        caught: fatal.into_iter().filter(catch).collect(),
        all_idle,
        busy_runs: Mutex::new(0),
    }
});

fn load_average() -> Option<f64> {
    std::fs::read_to_string("/proc/loadavg")
        .ok()?
        .split(' ')
        .next()?
        .parse()
        .ok()
}

pub(super) struct Slots {
    /// As the command line or the parent gave it.
    jobs: Option<Jobs>,
    inherited: Option<Client>,
    jobserver: Option<Jobserver>,
    serial: bool,
    max_load: Option<f64>,
    signals: Option<Signals>,
    idle: bool,
}

impl Drop for Slots {
    fn drop(&mut self) {
        self.set_idle(true);
    }
}

impl Slots {
    pub fn new(arguments: &mut Arguments, shared: Option<Client>, reporter: &Reporter) -> Slots {
        let mut inherited = shared;
        if arguments.jobserver_auth.take().is_some() && inherited.is_none() {
            if arguments.jobs_given {
                let count = match arguments.jobs {
                    Some(Jobs::Limit(count)) => count,
                    _ => 0,
                };
                reporter.error(
                    None,
                    format!("warning: -j{count} forced in submake: resetting jobserver mode."),
                );
            } else {
                inherited = inherited_client();
                if inherited.is_none() {
                    reporter.error(
                        None,
                        "warning: jobserver unavailable: using -j1.  Add '+' to parent make rule.",
                    );
                    arguments.jobs = Some(Jobs::Limit(1));
                }
            }
        }
        Slots {
            jobs: arguments.jobs,
            inherited,
            jobserver: None,
            serial: true,
            max_load: None,
            signals: None,
            idle: true,
        }
    }

    /// Takes in what the makefiles say of jobs, and tells them of the jobserver.
    pub fn configure(&mut self, makefile: &mut Makefile, reporter: &Reporter) -> Result<()> {
        let jobs = makefile.arguments.jobs;
        if let (true, Some(Jobs::Limit(count))) = (jobs != self.jobs, jobs)
            && self.inherited.take().is_some()
        {
            reporter.error(
                None,
                format!("warning: -j{count} forced in makefile: resetting jobserver mode."),
            );
        }
        self.connect(jobs)
            .map_err(|error| Error::new(None, format!("cannot run jobs: {}", reason(&error))))?;
        let parallel = self.jobserver.is_some() || jobs == Some(Jobs::Unlimited);
        self.serial = !parallel || makefile.not_parallel();
        self.max_load = makefile.arguments.max_load.filter(|load| *load >= 0.0);
        makefile.arguments.jobserver_auth =
            self.jobserver.as_ref().map(|server| server.auth.clone());
        makefile.define_makeflags(true);
        Ok(())
    }

    fn connect(&mut self, jobs: Option<Jobs>) -> io::Result<()> {
        if self.jobserver.is_none() {
            let client = match (&self.inherited, jobs) {
                (Some(client), _) => Some(client.clone()),
                (None, Some(Jobs::Limit(count @ 2..))) => {
                    Some(Client::new(count.min(MAX_TOKENS) - 1)?)
                }
                _ => None,
            };
            self.jobserver = client.map(Jobserver::new).transpose()?;
        }
        if self.signals.is_none() {
            let signals = Signals::new(FATAL_SIGNALS.caught.iter().chain(&[SIGCHLD]))?;
            self.signals = Some(signals);
        }
        Ok(())
    }

    pub fn is_serial(&self) -> bool {
        self.serial
    }

    pub fn set_idle(&mut self, idle: bool) {
        if std::mem::replace(&mut self.idle, idle) != idle {
            let busy = FATAL_SIGNALS.busy_runs.lock();
            let mut busy = busy.unwrap_or_else(PoisonError::into_inner);
            *busy = if idle { *busy - 1 } else { *busy + 1 };
            FATAL_SIGNALS.all_idle.store(*busy == 0, Ordering::SeqCst);
        }
    }

    /// Whether a job may start beside `running` others. If not, [`Slots::wait`] and ask again.
    pub fn admit(&mut self, running: usize) -> bool {
        let overloaded = || {
            self.max_load
                .is_some_and(|limit| load_average().is_some_and(|load| load >= limit))
        };
        if running > 0 && (self.serial || overloaded()) {
            self.give_back(running);
            return false;
        }
        let Some(server) = &mut self.jobserver else {
            return true;
        };
        server.collect();
        server.tokens.truncate(running);
        let admitted = server.tokens.len() == running;
        if !admitted && !std::mem::replace(&mut server.requested, true) {
            server.helper.request_token();
        }
        admitted
    }

    /// Returns the tokens that `running` jobs do not need.
    pub fn give_back(&mut self, running: usize) {
        if let Some(server) = &mut self.jobserver {
            server.collect();
            server.tokens.truncate(running.saturating_sub(1));
        }
    }

    /// Lets a sub-make reach the jobserver.
    pub fn share_with(&self, command: &mut Command) {
        if let Some(server) = &self.jobserver {
            server.client.configure(command);
            command.env_remove("CARGO_MAKEFLAGS");
        }
    }

    /// A fatal signal that came after the last wait.
    pub fn late_signal(&mut self) -> Option<i32> {
        self.signals
            .as_mut()?
            .pending()
            .find(|signal| *signal != SIGCHLD)
    }

    /// Sleeps until a child ends, a token arrives, or a fatal signal does, which is returned.
    pub fn wait(&mut self) -> Option<i32> {
        self.signals
            .as_mut()?
            .wait()
            .find(|signal| *signal != SIGCHLD)
    }
}
