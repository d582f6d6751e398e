//! The steps' timings in Chrome's trace event format, with a row for each job.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use bid_roles::tools::Names;
use bid_roles::{Event, Problem, Step};
use serde_json::{Value, json};

pub struct Trace {
    path: PathBuf,
    file: File,
    start: Instant,
    /// What runs in each row, and since which microsecond.
    rows: Vec<Option<(Step, u64)>>,
    spans: Vec<Value>,
}

fn unwritable(path: &Path, error: &std::io::Error) -> Problem {
    Problem::new(format!("cannot write {}: {error}", path.display()))
}

impl Trace {
    /// The file is made at once, so that a bad name does not cost a build.
    pub fn create(path: &Path) -> Result<Trace, Problem> {
        Ok(Trace {
            file: File::create(path).map_err(|error| unwritable(path, &error))?,
            path: path.to_owned(),
            start: Instant::now(),
            rows: Vec::new(),
            spans: Vec::new(),
        })
    }

    pub fn event(&mut self, event: &Event, names: &Names) {
        let now = u64::try_from(self.start.elapsed().as_micros()).unwrap_or(u64::MAX);
        match event {
            Event::Started(step) => match self.rows.iter_mut().find(|row| row.is_none()) {
                Some(row) => *row = Some((step.clone(), now)),
                None => self.rows.push(Some((step.clone(), now))),
            },
            Event::Finished(report) => {
                let ended = self.rows.iter_mut().enumerate().find_map(|(row, running)| {
                    Some((row, running.take_if(|(step, _)| *step == report.step)?.1))
                });
                self.spans.extend(ended.map(|(row, start)| {
                    json!({
                        "name": names.step(&report.step.output),
                        "cat": report.action.as_deref().unwrap_or("Other"),
                        "ph": "X", "ts": start, "dur": now - start, "pid": 1, "tid": row + 1,
                        "args": {"failure": report.failure},
                    })
                }));
            }
            _ => {}
        }
    }

    pub fn write(mut self) -> Result<(), Problem> {
        let text = format!("{}\n", json!({"traceEvents": self.spans}));
        (self.file.write_all(text.as_bytes())).map_err(|error| unwritable(&self.path, &error))
    }
}
