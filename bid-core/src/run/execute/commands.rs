//! Runs a recipe's lines: within the build where they only steer it, and else as processes.

use std::path::Path;
use std::time::Instant;

use super::{Execution, Expanded};
use crate::graph::{Request, Settings, paths};
use crate::make::{Commands, command_line};
use crate::run::check::Subject;
use crate::run::process::Launch;
use crate::run::scheduler::Finished;
use crate::run::{Event, Outcome, Report, Site, Step, TaskId, Transcript, script};

fn exit_cause(status: i32) -> String {
    if status > 128 {
        format!("signal {}", status - 128)
    } else {
        format!("exit status {status}")
    }
}

/// Runs the sub-make of a directory that has no role.
pub fn run_foreign(
    site: &Site,
    task: TaskId,
    from: &Path,
    request: &Request,
    settings: &Settings,
) -> Finished {
    let start = Instant::now();
    let mut transcript = Transcript {
        command: request.command.clone(),
        ..Transcript::default()
    };
    let step = Step {
        directory: from.to_owned(),
        output: request.dir.clone(),
    };
    site.tell(task, Event::Started(step.clone()));
    let launch = Launch {
        dir: from,
        settings,
        task,
        may_recurse: true,
        coloured: false,
    };
    let output = site.run(launch, &command_line(b"/bin/sh", b"-c", &request.command));
    site.distrust();
    (transcript.stdout, transcript.stderr) = (output.stdout, output.stderr);
    let failure = (output.status != 0).then(|| exit_cause(output.status));
    Finished::Ran(Report {
        step,
        action: None,
        commands: vec![transcript],
        failure,
        duration: start.elapsed(),
    })
}

impl Execution<'_> {
    pub(super) fn run_commands(&self, expanded: &Expanded, report: &mut Report) {
        let Subject {
            site, unit, step, ..
        } = self.subject;
        let mut settings = Settings::clone(&unit.scene.settings);
        expanded
            .exports
            .iter()
            .for_each(|(name, value)| settings.export(name, value.as_deref()));
        let launch = Launch {
            dir: unit.dir(),
            settings: &settings,
            task: self.task,
            may_recurse: step.own,
            coloured: site.options.colour && !step.own && !step.builtin,
        };
        let flags = settings.flags.over(&site.options.flags);
        for command in &expanded.commands.commands {
            let transcript = Transcript {
                command: match site.launcher_for(step) {
                    Some(launcher) => [launcher, b" ", &command.text].concat(),
                    None => command.text.clone(),
                },
                echo: !command.silent && !flags.silent || site.options.dry_run,
                ..Transcript::default()
            };
            let mut line = Line {
                site,
                launch,
                expanded,
                transcript,
            };
            let status = line.run(&command.text, step.own);
            report.commands.push(line.transcript);
            if status != 0 && !command.ignore_errors && !flags.ignore_errors {
                report.failure = Some(exit_cause(status));
                return;
            }
        }
    }
}

/// One line of a recipe, and what it has printed so far.
struct Line<'a> {
    site: &'a Site,
    launch: Launch<'a>,
    expanded: &'a Expanded,
    transcript: Transcript,
}

impl Line<'_> {
    fn run(&mut self, text: &[u8], is_own: bool) -> i32 {
        let (Launch { dir, settings, .. }, options) = (self.launch, &self.site.options);
        // A dry run starts nothing, and a program that uses this library may have no `bid` at hand.
        let cannot_start = || options.dry_run || !paths::path(&options.make_command).exists();
        if let Some(request) = Request::from_command(dir, &options.make_command, text)
            && (self.site.dialect.takes(&request) || cannot_start())
        {
            return script::Host::make(
                self,
                &Request {
                    command: text.to_vec(),
                    ..request
                },
            );
        }
        let context = script::Context {
            dir,
            settings,
            shell: &self.expanded.commands.shell,
            shell_flags: &self.expanded.commands.shell_flags,
            make: &options.make_command,
        };
        let steered = (is_own && !options.dry_run).then(|| script::run(text, &context, self));
        steered
            .flatten()
            .unwrap_or_else(|| self.start(&self.transcript.command.clone()))
    }

    fn start(&mut self, text: &[u8]) -> i32 {
        if self.site.options.dry_run {
            return 0;
        }
        let Commands {
            shell, shell_flags, ..
        } = &self.expanded.commands;
        let output = self
            .site
            .run(self.launch, &command_line(shell, shell_flags, text));
        self.site.note_writing();
        self.transcript.stdout.extend(output.stdout);
        self.transcript.stderr.extend(output.stderr);
        output.status
    }
}

impl script::Host for Line<'_> {
    fn takes(&self, request: &Request) -> bool {
        // A make of its own resolves symbolic links, and says best that a directory is missing.
        let is_real = request
            .dir
            .canonicalize()
            .is_ok_and(|real| real == request.dir);
        is_real && self.site.dialect.takes(request)
    }

    fn make(&mut self, request: &Request) -> i32 {
        let exports = [&self.expanded.exports[..], &request.exports].concat();
        match self.site.make_in_place(
            self.launch.task,
            Request {
                exports,
                ..request.clone()
            },
        ) {
            Some(outcome) => 2 * i32::from(outcome != Outcome::Done),
            None => self.start(&request.command),
        }
    }

    fn print(&mut self, text: &[u8]) {
        self.transcript.stdout.extend(text);
    }
}
