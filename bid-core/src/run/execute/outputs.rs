//! Clears the way for a step's outputs, and records what became of them.

use std::fs;
use std::path::Path;

use super::Execution;
use crate::run::check::{Declared, Record, Subject};
use crate::run::{Event, Problem, stale};
use crate::state::{Digest, FileId, now};

impl Execution<'_> {
    /// Where its last run left a file, a tool such as `install` would put the next one inside. An
    /// empty directory is removed.
    pub(super) fn is_blocked_by_directory(&self, old: &Record) -> bool {
        let Subject {
            site, step, file, ..
        } = self.subject;
        // A directory adds nothing to the digest of the outputs.
        let was_file = step.also_makes.is_empty() && old.outputs != Digest::default();
        let path = site.store.path(file);
        was_file
            && !step.own
            && !step.builtin
            && site.is_built(file)
            && path.symlink_metadata().is_ok_and(|found| found.is_dir())
            && fs::remove_dir(&path).is_err()
    }

    /// Each of two directories that make one file would undo the other's work in every build.
    pub(super) fn warn_of_rival(&self, old: &Record) {
        let Subject {
            site,
            unit,
            step,
            file,
            ..
        } = self.subject;
        let is_of_this_build = (site.started..=now()).contains(&old.ran);
        let rival = old.maker.filter(|_| is_of_this_build && !step.own);
        // The systems of one directory lie side by side, and may well share a file.
        if let Some(rival) = rival.map(|(dir, _)| site.store.path(dir))
            && rival.parent() != unit.dir().parent()
        {
            let mut dirs = [rival.as_path(), unit.dir()];
            dirs.sort_unstable();
            let ([first, second], file) = (dirs.map(Path::display), site.store.path(file));
            let text = format!(
                "{} is made both in {first} and in {second}; one replaces the other",
                file.display()
            );
            site.tell(self.task, Event::Warning(Problem::new(text)));
        }
    }

    /// Should the run be cut short, what it leaves must not be taken for a user's file.
    pub(super) fn note_start(&self, old: &Record) {
        let Subject {
            site, node, step, ..
        } = self.subject;
        if self.subject.always_runs() || step.compiles {
            return;
        }
        let is_new = |file: &FileId| {
            !old.made.contains(file) && (!step.own || !site.store.refresh(*file).exists())
        };
        let made = old.made.iter().copied();
        let record = Record {
            made: made.chain(node.outputs().filter(is_new)).collect(),
            millis: old.millis,
            ..Record::default()
        };
        site.store.put(self.subject.key(), &record);
        site.store.flush().ok();
    }

    /// Clears the way for the outputs.
    pub(super) fn prepare(&self, declared: &Declared, old: &Record) {
        let Subject {
            site,
            node,
            step,
            file,
            ..
        } = self.subject;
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

    pub(super) fn remember(&self, record: Record, declared: &Declared) {
        let Subject {
            site, unit, node, ..
        } = self.subject;
        let outputs = self.subject.outputs().unwrap_or_default();
        let removable = record.made.iter().filter(|_| !record.is_object);
        let was_just_seen = |file: FileId| node.outputs().any(|output| output == file);
        let marks = removable
            .map(|file| stale::mark(site, *file, was_just_seen(*file)))
            .collect();
        site.store.put(
            self.subject.key(),
            &Record {
                sound: true,
                declared: declared.digest,
                outputs,
                marks,
                maker: Some((site.store.id(unit.dir()), unit.key)),
                ..record
            },
        );
    }

    /// A failed step's output never passes for good: its record says so, and a role's is removed.
    pub(super) fn discard(&self, record: Record, old: Record) {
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
