//! Threads for the work that blocks: evaluating and running. There are as many as there is work.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::thread;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::scheduler::{Finished, Message};
use super::{Problem, TaskId};

/// Evaluation recurses as deep as its stated limits allow.
const STACK: usize = 64 << 20;

pub type Job = Box<dyn FnOnce() -> Finished + Send>;

pub struct Workers {
    jobs: Sender<(TaskId, Job)>,
    waiting: Receiver<(TaskId, Job)>,
    mailbox: Sender<Message>,
    threads: usize,
}

impl Workers {
    pub fn new(mailbox: Sender<Message>) -> Workers {
        let (jobs, waiting) = unbounded();
        Workers {
            jobs,
            waiting,
            mailbox,
            threads: 0,
        }
    }

    /// `busy` counts the jobs that have not reported back, this one included. Of those, `waiting_jobs`
    /// hold their threads until other jobs have ended.
    pub fn start(&mut self, task: TaskId, job: Job, busy: usize, waiting_jobs: usize) {
        if self.threads < busy {
            let (waiting, mailbox) = (self.waiting.clone(), self.mailbox.clone());
            let serve = move || {
                for (task, job) in waiting {
                    let finished = catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| {
                        Finished::Problem(Problem::new("internal error; please report it"))
                    });
                    mailbox.send(Message::Finished(task, finished)).ok();
                }
            };
            if let Err(error) = thread::Builder::new().stack_size(STACK).spawn(serve) {
                if self.threads <= waiting_jobs {
                    let problem = Problem::new(format!("cannot start a thread: {error}"));
                    self.mailbox
                        .send(Message::Finished(task, Finished::Problem(problem)))
                        .ok();
                    return;
                }
            } else {
                self.threads += 1;
            }
        }
        self.jobs.send((task, job)).ok();
    }
}
