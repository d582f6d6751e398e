//! Runs one step: expands its recipe, runs the commands, and records what they read and left.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::check::{Declared, Record, Subject, Verdict};
use super::scheduler::Finished;
use super::{Event, Problem, Report, Site, TaskId, depfile, scan, shadows};
use crate::graph::{Action, Class, paths, reads};
use crate::state::{Digest, FileId, lock, now};

mod builtin;
mod commands;
mod expansion;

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
        read.extend(self.take_depfiles(expanded));
        report.duration = start.elapsed();
        record.millis = u32::try_from(report.duration.as_millis()).unwrap_or(u32::MAX);
        if report.failure.is_some() {
            self.discard(record, old);
        } else if !self.subject.always_runs() {
            self.note_discovered(&mut record, &read, started);
            if !step.builtin && step.class != Class::Link {
                self.note_shadows(&mut record, expanded);
            }
            self.remember(record, declared);
        }
        report
    }

    /// Clears the way for the outputs.
    fn prepare(&self, declared: &Declared, old: &Record) {
        let Subject {
            site,
            node,
            step,
            file,
            ..
        } = self.subject;
        if step.own && !self.subject.always_runs() {
            // Should this run be cut short, its output must not be taken for a user's file.
            site.store.put(
                self.subject.key(),
                &Record {
                    made: old.made.clone(),
                    millis: old.millis,
                    ..Record::default()
                },
            );
            site.store.flush().ok();
        }
        // A recipe such as `ln -s` counts on make's rule that it runs only for a target out of date.
        let beyond_make =
            step.own && step.double_colon.is_none() && self.subject.is_fresh(declared);
        for output in node
            .outputs()
            .filter(|output| !step.own || site.is_built(*output))
        {
            let path = site.store.path(output);
            let is_link = || path.is_symlink() && (old.made.contains(&file) || !old.sound);
            let is_in_the_way = if step.own {
                beyond_make && old.made.contains(&output) || is_link()
            } else {
                !step.builtin
            };
            if is_in_the_way && site.is_built(output) {
                fs::remove_file(&path).ok();
                site.note_writing();
            }
            if let Some(dir) = path.parent().filter(|dir| !dir.is_dir()) {
                fs::create_dir_all(dir).ok();
                site.note_writing();
            }
        }
    }

    /// The files that the step's tools say they read.
    fn take_depfiles(&self, expanded: &Expanded) -> Vec<PathBuf> {
        let Subject {
            site, unit, file, ..
        } = self.subject;
        let name = match expanded.action() {
            Some(Action::Tool(crate::graph::Tool {
                depfile_suffix: Some(suffix),
                ..
            })) => [&expanded.stem, suffix.as_bytes()].concat(),
            _ => [
                paths::text(&site.store.path(file)),
                Action::DEPFILE_SUFFIX.as_bytes(),
            ]
            .concat(),
        };
        let path = unit.dir().join(paths::path(&name));
        let Ok(text) = fs::read(&path) else {
            return Vec::new();
        };
        fs::remove_file(&path).ok();
        let names = depfile::prerequisites(&text).into_iter();
        // `..` stays, since it may follow a symbolic link.
        names
            .map(|name| unit.dir().join(paths::path(&name)).components().collect())
            .collect()
    }

    fn note_discovered(&self, record: &mut Record, read: &[PathBuf], started: i64) {
        let Subject { site, step, .. } = self.subject;
        let mut edited_meanwhile = false;
        for path in read {
            let file = site.store.id(path);
            let content = site.store.refresh(file);
            // What a linker lists and is gone was its driver's temporary file.
            if content.exists() || step.class != Class::Link {
                let ours = step.builtin && site.is_built(file);
                edited_meanwhile |= !ours && (started..=now()).contains(&content.changed);
                record.discovered.push(file);
            }
        }
        record.is_object = step.class == Class::Plain && !step.builtin && !read.is_empty();
        // The tool may have read either version, so the next build must not trust the result.
        let digest = site.store.fold_contents(&record.discovered);
        record.discovered_digest = if edited_meanwhile {
            digest.and(digest)
        } else {
            digest
        };
    }

    fn note_shadows(&self, record: &mut Record, expanded: &Expanded) {
        let Subject { site, unit, .. } = self.subject;
        let read: Vec<PathBuf> = record
            .discovered
            .iter()
            .map(|file| site.store.path(*file))
            .collect();
        let found = shadows::find(
            &site.store,
            &reads::include_dirs(unit.dir(), &expanded.words()),
            &read,
        );
        record.shadows = found.absent;
        record.passed_by = found
            .present
            .iter()
            .fold(Digest::default(), |digest, file| {
                digest.and_number(file.index() as u128)
            });
    }

    fn remember(&self, record: Record, declared: &Declared) {
        let outputs = self.subject.outputs().unwrap_or_default();
        let store = &self.subject.site.store;
        store.put(
            self.subject.key(),
            &Record {
                sound: true,
                declared: declared.digest,
                outputs,
                ..record
            },
        );
    }

    /// A failed step's output never passes for good: its record says so, and a role's is removed.
    fn discard(&self, record: Record, old: Record) {
        let Subject { site, step, .. } = self.subject;
        for file in record
            .made
            .iter()
            .filter(|file| !step.own && !step.builtin && site.is_built(**file))
        {
            fs::remove_file(site.store.path(*file)).ok();
            site.store.refresh(*file);
        }
        let made = if step.builtin { old.made } else { record.made };
        site.store.put(
            self.subject.key(),
            &Record {
                made,
                millis: old.millis,
                ..Record::default()
            },
        );
    }
}
