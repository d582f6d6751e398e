//! Runs one step: expands its recipe, runs the commands, and records what they read and left.

use std::path::Path;
use std::time::Instant;

use super::check::{Declared, Record, Subject, Verdict};
use super::scheduler::Finished;
use super::{Event, Problem, Report, Site, TaskId, scan};
use crate::graph::Action;
use crate::state::{Digest, FileId, lock, now};

mod builtin;
mod commands;
mod discovery;
mod expansion;
mod outputs;

pub use commands::run_foreign;
use expansion::{Expanded, Kept};

pub struct Execution<'a> {
    pub subject: Subject<'a>,
    pub task: TaskId,
    /// Offers that the step has waited for already.
    pub awaited: &'a [TaskId],
}

pub fn describe(site: &Site, dir: &Path, file: FileId) -> super::Step {
    super::Step {
        directory: dir.to_owned(),
        output: site.store.path(file),
    }
}

impl Execution<'_> {
    pub fn run(&self) -> Finished {
        match &self.subject.site.options.inspector {
            Some(inspector) => self.inspect(&**inspector),
            None => self.try_run(),
        }
        .unwrap_or_else(Finished::Problem)
    }

    pub(super) fn try_run(&self) -> Result<Finished, Problem> {
        let Subject {
            site,
            unit,
            step,
            file,
            ..
        } = self.subject;
        // The step may have waited long, and its record must tell what it really read.
        for input in self
            .subject
            .node
            .inputs
            .iter()
            .filter_map(|input| unit.plan().node(*input).file)
        {
            site.store.refresh(input);
        }
        let (declared, record) = (self.subject.declared(), self.subject.record());
        let judge = |command: Digest| self.subject.verdict(command, &declared, record.as_ref());
        match judge(step.command) {
            Verdict::Current if !step.late => return Ok(Finished::Current),
            Verdict::Adopt => {
                let record = record.unwrap_or_default();
                let discovered_digest = site.store.fold_contents(&record.discovered);
                self.remember(
                    Record {
                        command: step.command,
                        discovered_digest,
                        ran: now(),
                        ..record
                    },
                    &declared,
                );
                return Ok(Finished::Current);
            }
            _ => {}
        }
        if step.own {
            lock(&unit.scene.shells).clear();
        }
        let expanded = match self.recall_expansion() {
            Some(Kept::Recipe(expanded)) => expanded,
            Some(Kept::Digest(digest)) if judge(digest) == Verdict::Current => {
                return Ok(Finished::Current);
            }
            _ => self.expand_and_keep(&declared, record.as_ref())?,
        };
        let mut needed = scan::needed_offers(&self.subject, || expanded.words());
        needed.offers.retain(|offer| !self.awaited.contains(offer));
        if !needed.offers.is_empty() {
            return Ok(Finished::Needs(needed.offers));
        }
        match (judge(expanded.digest), record) {
            (Verdict::Current, _) => Ok(Finished::Current),
            (Verdict::MaybeShadowed, Some(mut record)) => {
                let before = record.passed_by;
                self.note_shadows(&mut record, &expanded);
                if record.passed_by == before {
                    site.store.put(self.subject.key(), &record);
                    return Ok(Finished::Current);
                }
                Ok(Finished::Ran(self.perform(&expanded, &declared, record)))
            }
            (_, record) => {
                let report = self.perform(&expanded, &declared, record.unwrap_or_default());
                let complaint = report.failure.as_ref().and(report.commands.last());
                let mut untried = complaint
                    .map_or_else(Vec::new, |last| needed.after_failure(site, &last.stderr));
                untried.retain(|offer| !self.awaited.contains(offer));
                if !untried.is_empty() {
                    site.tell(
                        self.task,
                        Event::Finished(Report {
                            commands: Vec::new(),
                            action: None,
                            failure: None,
                            ..report
                        }),
                    );
                    return Ok(Finished::Needs(untried));
                }
                if site.options.dry_run && !self.subject.always_runs() && !step.tracked {
                    site.store.pretend_rebuilt(file);
                    step.also_makes
                        .iter()
                        .for_each(|file| site.store.pretend_rebuilt(*file));
                }
                Ok(Finished::Ran(report))
            }
        }
    }

    fn perform(&self, expanded: &Expanded, declared: &Declared, old: Record) -> Report {
        let Subject {
            site,
            unit,
            node,
            step,
            file,
            ..
        } = self.subject;
        let (start, started) = (Instant::now(), now());
        let action = match expanded.action() {
            Some(Action::Tool(tool)) => tool.label,
            Some(Action::Builtin { label, .. }) => *label,
            _ => None,
        };
        let mut report = Report {
            step: describe(site, unit.dir(), file),
            action: action.map(str::to_owned),
            commands: Vec::new(),
            failure: None,
            duration: start.elapsed(),
        };
        site.tell(self.task, Event::Started(report.step.clone()));
        if site.options.dry_run {
            let lines = step.builtin.then(|| expanded.run_lines());
            self.run_commands(lines.as_ref().unwrap_or(expanded), &mut report);
            return report;
        }

        if self.is_blocked_by_directory(&old) {
            report.failure = Some("a directory is in its place".to_owned());
            return report;
        }
        self.warn_of_rival(&old);
        self.note_start(&old);
        self.prepare(declared, &old);
        let before: Vec<_> = node
            .outputs()
            .map(|file| site.store.refresh(file))
            .collect();
        let mut record = Record {
            command: expanded.digest,
            ran: started,
            ..Record::default()
        };
        let mut read = Vec::new();
        if let Some(Action::Builtin { name, .. }) = expanded.action() {
            (read, record.made) = self.run_builtin(name, expanded, &old, &mut report);
        } else {
            self.run_commands(expanded, &mut report);
        }
        if step.class.generates() && !step.builtin {
            site.distrust_if_written();
        }
        if step.own {
            lock(&unit.scene.shells).clear();
        }
        for (output, before) in node.outputs().zip(before) {
            let after = site.store.refresh(output);
            if after.exists()
                && (!step.own || after.changed != before.changed || old.made.contains(&output))
            {
                record.made.push(output);
            }
        }
        read.extend(self.take_depfile(expanded));
        report.duration = start.elapsed();
        record.millis = u32::try_from(report.duration.as_millis()).unwrap_or(u32::MAX);
        if report.failure.is_some() {
            self.discard(record, old);
        } else if !self.subject.always_runs() {
            self.note_reading(&mut record, expanded, read);
            self.remember(record, declared);
        }
        report
    }
}
