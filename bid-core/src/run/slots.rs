//! The job limit, shared with every make above and below through GNU make's jobserver.

use jobserver::{Acquired, Client, HelperThread};

use super::Site;
use super::scheduler::Message;

/// Each process owns one slot from the start, and takes a token from the jobserver for each further one.
#[derive(Default)]
pub struct Slots {
    tokens: Vec<Acquired>,
    requested: bool,
    waiter: Option<HelperThread>,
}

/// The jobserver of the make that started this process, unless `-j` asks for a limit of its own.
pub fn inherited_jobserver(arguments: &crate::make::Arguments) -> Option<Client> {
    arguments
        .jobserver_auth
        .as_ref()
        .filter(|_| !arguments.jobs_given)
        .and_then(|_| crate::make::update::inherited_client())
}

impl Site {
    /// With a launcher, the job count may be a cluster's. All but compiles still run on these cores.
    pub(super) fn local_limit(&self) -> usize {
        match self.options.launcher {
            Some(_) => std::thread::available_parallelism().map_or(1, usize::from),
            None => usize::MAX,
        }
    }

    pub(super) fn jobserver(&self) -> Option<&Client> {
        let jobs = self.options.jobs.min(self.local_limit());
        let own = || Client::new(jobs.clamp(1, 4096) - 1).ok();
        self.jobserver
            .get_or_init(|| self.options.jobserver.clone().or_else(own))
            .as_ref()
    }
}

impl Slots {
    /// Whether one more job may start beside `used` others. If not, a token is asked for.
    pub fn has_room(&mut self, used: usize, site: &Site) -> bool {
        if used <= self.tokens.len() {
            return true;
        }
        if !self.requested {
            if self.waiter.is_none() {
                let mailbox = site.mailbox.clone();
                let deliver = move |token: std::io::Result<Acquired>| {
                    if let Ok(token) = token {
                        mailbox.send(Message::Token(token)).ok();
                    }
                };
                self.waiter = site
                    .jobserver()
                    .and_then(|client| client.clone().into_helper_thread(deliver).ok());
            }
            self.waiter.iter().for_each(HelperThread::request_token);
            self.requested = true;
        }
        false
    }

    pub fn receive(&mut self, token: Acquired) {
        self.tokens.push(token);
        self.requested = false;
    }

    /// Gives back the tokens that `used` jobs do not need.
    pub fn keep(&mut self, used: usize) {
        self.tokens.truncate(used.saturating_sub(1));
    }
}
