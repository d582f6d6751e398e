//! Turns many source makefiles into makefiles, on all cores.

use super::Template;
use crate::aros::{Error, Result, files};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

pub struct Job {
    pub source: PathBuf,
    pub output: PathBuf,
}

/// Does every job that can be done. The error lists the others, in the order of `jobs`.
pub fn generate(template: &Template, jobs: &[Job]) -> Result<()> {
    let next = AtomicUsize::new(0);
    let work = || {
        let (mut text, mut makefile, mut errors) = (Vec::new(), Vec::new(), Vec::new());
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index) else {
                return errors;
            };
            let result = files::read_into(&job.source, &mut text)
                .and_then(|()| template.expand(&job.source, &text, &mut makefile))
                .and_then(|()| files::replace(&job.output, &makefile));
            errors.extend(result.err().map(|error| (index, error.to_string())));
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut errors = thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> = (1..cores.min(jobs.len())).filter_map(spawn).collect();
        let mut errors = work();
        for other in others {
            errors.extend(
                other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        errors
    });
    if errors.is_empty() {
        return Ok(());
    }
    errors.sort();
    let messages: Vec<_> = errors.into_iter().map(|(_, message)| message).collect();
    Err(Error::Input(messages.join("\n")))
}
