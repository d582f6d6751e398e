//! Hands a step to the dialect, with the means to run commands of its own choosing.

use std::path::{Path, PathBuf};

use super::{Execution, Expanded};
use crate::graph::{Action, Call, Ran};
use crate::run::check::{Record, Subject};
use crate::run::{Event, Problem, Report, Transcript, stale};
use crate::state::FileId;

impl Expanded {
    /// Of a builtin: just its commands.
    pub(super) fn run_lines(&self) -> Expanded {
        let mut lines = self.clone();
        lines.commands.commands.retain_mut(|command| {
            let text = command.text.strip_prefix(Action::RUN.as_bytes());
            text.map(<[u8]>::to_vec)
                .map(|text| command.text = text)
                .is_some()
        });
        lines
    }
}

impl Execution<'_> {
    pub(super) fn run_builtin(
        &self,
        name: &str,
        expanded: &Expanded,
        old: &Record,
        report: &mut Report,
    ) -> (Vec<PathBuf>, Vec<FileId>) {
        let Subject { site, unit, .. } = self.subject;
        let lines: Vec<Vec<u8>> = expanded
            .commands
            .commands
            .iter()
            .map(|command| command.text.clone())
            .collect();
        let made_before: Vec<PathBuf> =
            old.made.iter().map(|file| site.store.path(*file)).collect();
        let made_below = &|dir: &Path| stale::made_below(site, dir);
        let blank = report.clone();
        let run = &|text: &[u8]| {
            let (mut line, mut report) = (expanded.run_lines(), blank.clone());
            let commands = &mut line.commands.commands;
            commands.extend(expanded.commands.commands.first().cloned());
            commands.truncate(1);
            commands
                .iter_mut()
                .for_each(|line| line.text = text.to_vec());
            self.run_commands(&line, &mut report);
            Ran {
                transcript: report.commands.pop().unwrap_or_default(),
                failure: report.failure,
            }
        };
        let find_tool = &|name: &[u8]| Some(site.store.path(unit.scene.find_tool(name)?));
        let call = Call {
            dir: unit.dir(),
            output: &report.step.output,
            lines: &lines,
            made_before: &made_before,
            made_below,
            run,
            find_tool,
        };
        match site.dialect.perform(name, &call) {
            Ok(performed) => {
                if !performed.changed {
                    report.action = None;
                } else if self.subject.step.class.generates() {
                    site.distrust();
                } else {
                    site.note_writing();
                }
                report.commands.extend(performed.commands);
                if !performed.stdout.is_empty() {
                    report.commands.push(Transcript {
                        stdout: performed.stdout,
                        ..Transcript::default()
                    });
                }
                report.failure = performed.failure;
                (
                    performed.read,
                    performed
                        .made
                        .iter()
                        .map(|path| site.store.id(path))
                        .collect(),
                )
            }
            Err(error) => {
                site.tell(
                    self.task,
                    Event::Error(Problem::from_make(unit.dir(), error)),
                );
                report.failure = Some("bad input".to_owned());
                (Vec::new(), Vec::new())
            }
        }
    }
}
