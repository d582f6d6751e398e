//! Runs recipes, one command after another, and deals with their ends.

use super::process::{self, Environment};
use super::report::{Capture, Stream};
use super::times::Time;
use super::walk::{Phase, Pretence, Status, Updater};
use super::{Flow, Stop};
use crate::make::text::{archive_member, show};
use crate::make::variables::Exporting;
use crate::make::{
    Command, Commands, Expansion, Included, OutputSync, Resolved, Rule, TargetId, shell,
};
use rustix::process::{Pid, Signal, kill_process};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus, Stdio};
use std::sync::Arc;

/// A recipe under way.
pub(super) struct Job {
    target: TargetId,
    rule: usize,
    newer: Vec<TargetId>,
    commands: Commands,
    /// How many of them have been started.
    started: usize,
    environment: Option<Environment>,
    child: Option<Child>,
    capture: Option<Arc<Capture>>,
    /// Only one job at a time may read the terminal.
    has_input: bool,
    /// The target and the others that the recipe makes, with their times before it.
    outputs: Vec<(TargetId, Time)>,
    pretence: Pretence,
    remaking: Option<Included>,
}

impl Job {
    fn current(&self) -> Option<&Command> {
        self.commands.commands.get(self.started.checked_sub(1)?)
    }
}

/// Whether `-n`, `-q` and `-t` leave some of the recipe unrun.
fn has_ordinary_line(rule: &Rule) -> bool {
    rule.recipe
        .as_ref()
        .is_some_and(|recipe| !recipe.recursive_lines().all(|recursive| recursive))
}

impl Updater<'_> {
    /// Starts the recipe of the target's next rule. Without `-j`, also sees it to its end.
    pub fn remake(&mut self, id: TargetId, resolved: &Resolved, newer: &[TargetId]) -> Flow<()> {
        let index = self.node(id).rules_done;
        let Some(rule) = resolved.rules.get(index) else {
            return Ok(());
        };
        self.makefile.built_here(id);

        let mut job = Job {
            target: id,
            rule: index,
            newer: newer.to_vec(),
            commands: Commands::default(),
            started: 0,
            environment: None,
            child: None,
            capture: self
                .output_sync()
                .and_then(|_| self.reporter.new_capture().ok()),
            has_input: false,
            outputs: Vec::new(),
            pretence: self.pretence,
            remaking: self.remaking.clone(),
        };
        let recursive = rule
            .recipe
            .iter()
            .any(|recipe| recipe.recursive_lines().any(|line| line));
        if !self.pretence.touch || recursive {
            self.expand(&mut job, rule)?;
        }
        while !job.commands.commands.is_empty() && !self.slots.admit(self.jobs.len()) {
            self.wait()?;
        }
        for &output in [id].iter().chain(&rule.also_makes) {
            let before = self.read_time(output);
            job.outputs.push((output, before));
            if self.makefile.rules[output].intermediate && before == Time::Missing {
                self.intermediates.push(output);
            }
            if self.node(output).phase != Phase::Done {
                self.node(output).phase = Phase::Running;
            }
        }
        job.has_input = !self.jobs.iter().any(|other| other.has_input);
        self.advance(job, None)?;
        while self.slots.is_serial() && !self.jobs.is_empty() {
            self.wait()?;
        }
        Ok(())
    }

    pub fn output_sync(&self) -> Option<OutputSync> {
        let arguments = &self.makefile.arguments;
        let parallel = !self.slots.is_serial() || arguments.jobserver_auth.is_some();
        arguments
            .output_sync
            .filter(|mode| parallel && *mode != OutputSync::None)
    }

    fn expand(&mut self, job: &mut Job, rule: &Rule) -> Flow<()> {
        let scope = self.node(job.target).scope.clone().unwrap_or_default();
        let how = Expansion::Run { newer: &job.newer };
        self.reporter.redirect(job.capture.as_ref());
        let commands = self.makefile.commands(job.target, job.rule, &scope, how);
        if self.makefile.arguments.trace && commands.is_ok() {
            let place = rule
                .recipe
                .as_ref()
                .and_then(|recipe| recipe.place.as_ref());
            let place = place.map_or("<builtin>".into(), ToString::to_string);
            let newer = self
                .makefile
                .expand_for(job.target, job.rule, &scope, how, b"$?");
            let name = show(self.makefile.name(job.target));
            let text = match newer.unwrap_or_default().as_slice() {
                b"" => format!("{place}: target '{name}' does not exist"),
                newer => format!("{place}: update target '{name}' due to: {}", show(newer)),
            };
            self.reporter.line(text.as_bytes());
        }
        // The error belongs with whatever the expansion printed before it.
        let commands = commands.map_err(|error| self.reporter.fatal(&self.makefile.placed(error)));
        self.reporter.redirect(None);
        job.commands = commands.map_err(|()| {
            self.show_output(job);
            Stop::Failed
        })?;
        Ok(())
    }

    fn show_output(&self, job: &Job) {
        if let Some(capture) = &job.capture {
            self.reporter.show_capture(capture);
        }
    }

    fn environment(&mut self, job: &Job) -> Flow<Environment> {
        let scope = self.node(job.target).scope.clone().unwrap_or_default();
        let how = Expansion::Run { newer: &job.newer };
        let makefile = &mut self.makefile;
        let mut environment: Environment = makefile.environment.iter().cloned().collect();
        for export in makefile.exports(job.target, job.rule, &scope, how)? {
            match export.value {
                Some(value) => environment.insert(export.name, value),
                None => environment.remove(&export.name),
            };
        }
        for name in [b"MAKEFLAGS".as_slice(), b"MFLAGS"] {
            environment.remove(name);
            if makefile
                .variables
                .get(name)
                .is_some_and(|flags| flags.exporting != Exporting::Never)
            {
                let reference = [b"$(", name, b")"].concat();
                let value = makefile.expand_for(job.target, job.rule, &scope, how, &reference)?;
                environment.insert(name.to_vec(), value);
            }
        }
        environment.insert(
            b"MAKELEVEL".to_vec(),
            self.level.saturating_add(1).to_string().into_bytes(),
        );
        Ok(environment)
    }

    /// Takes in how the job's last command `ended`, if it had one, and goes on to the next.
    fn advance(&mut self, mut job: Job, ended: Option<ExitStatus>) -> Flow<()> {
        self.reporter.redirect(job.capture.as_ref());
        let result = self.run_commands(&mut job, ended);
        self.reporter.redirect(None);
        if job.child.is_some() {
            self.jobs.push(job);
            return Ok(());
        }
        self.show_output(&job);
        self.slots
            .set_idle(self.jobs.is_empty() && self.intermediates.is_empty());
        let status = self.finish_job(&job, result?)?;
        let careless = job.remaking.is_some_and(|makefile| makefile.optional);
        if status == Status::Failed && !careless && !self.makefile.arguments.keep_going {
            return Err(Stop::Failed);
        }
        Ok(())
    }

    /// Goes on until a child runs, or the recipe is over.
    fn run_commands(&mut self, job: &mut Job, mut ended: Option<ExitStatus>) -> Flow<Status> {
        loop {
            let status = ended
                .take()
                .map_or(Status::Success, |ended| self.judge(job, ended));
            let Some(command) = job
                .commands
                .commands
                .get(job.started)
                .filter(|_| status == Status::Success)
            else {
                return Ok(status);
            };
            let command = command.clone();
            job.started += 1;
            let Pretence {
                dry_run,
                question,
                touch,
            } = job.pretence;
            if question && !command.recursive {
                return Ok(Status::OutOfDate);
            } else if touch && !command.recursive {
                continue;
            }
            // A sub-make keeps its own output together.
            let direct = command.recursive && self.output_sync() != Some(OutputSync::Recurse);
            if direct || self.output_sync() == Some(OutputSync::Line) {
                self.show_output(job);
            }
            self.reporter
                .redirect(job.capture.as_ref().filter(|_| !direct));
            if dry_run || self.makefile.arguments.trace || !(command.silent || self.silent) {
                self.reporter.line(&command.text);
            }
            self.commands_started += 1;
            if dry_run && !command.recursive
                || command.text == b":" && shell::is_bourne(&job.commands.shell)
            {
                continue;
            }
            job.child = self.spawn(job, &command)?;
            if job.child.is_some() {
                return Ok(Status::Success);
            }
            ended = Some(ExitStatus::from_raw(127 << 8));
        }
    }

    fn spawn(&mut self, job: &mut Job, command: &Command) -> Flow<Option<Child>> {
        let environment = match job.environment.take() {
            Some(environment) => environment,
            None => self.environment(job)?,
        };
        let Commands {
            shell, shell_flags, ..
        } = &job.commands;
        let argv = shell::arguments(shell, shell_flags, &command.text, true);
        self.slots.set_idle(false);
        let capture = self.reporter.capture();
        self.reporter.enter();
        let child = process::spawn(
            &argv,
            self.makefile.dir(),
            &environment,
            self.reporter,
            |process| {
                if command.recursive {
                    self.slots.share_with(process);
                }
                if !job.has_input {
                    process.stdin(Stdio::null());
                }
                if let Some(capture) = &capture {
                    process.stdout(capture.file(Stream::Out).try_clone()?);
                    process.stderr(capture.file(Stream::Err).try_clone()?);
                }
                Ok(())
            },
        );
        job.environment = Some(environment);
        Ok(child)
    }

    /// What the end of a command means for its target. Reports a failure.
    fn judge(&mut self, job: &Job, ended: ExitStatus) -> Status {
        let Some(command) = job.current().filter(|_| !ended.success()) else {
            return Status::Success;
        };
        if job.pretence.question && ended.code() == Some(1) {
            return Status::OutOfDate;
        }
        let ignored = command.ignore_errors || self.makefile.arguments.ignore_errors;
        let careless = job
            .remaking
            .as_ref()
            .is_some_and(|makefile| makefile.optional);
        if !(careless || ignored && self.silent) {
            self.show_missing_makefile();
            self.report_failure(job, ended, ignored);
        }
        if ignored {
            return Status::Success;
        }
        if ended.signal().is_some() || self.makefile.delete_on_error() {
            self.delete_outputs(job);
        }
        Status::Failed
    }

    fn report_failure(&self, job: &Job, ended: ExitStatus, ignored: bool) {
        let place = job.current().and_then(|command| command.place.as_ref());
        let place = place.map_or("<builtin>".into(), ToString::to_string);
        let how = match ended.signal() {
            Some(signal) if ended.core_dumped() => process::signal_name(signal) + " (core dumped)",
            Some(signal) => process::signal_name(signal),
            None => format!("Error {}", ended.code().unwrap_or(1)),
        };
        let (before, after) = if ignored {
            ("", " (ignored)")
        } else {
            ("*** ", "")
        };
        let name = show(self.makefile.name(job.target));
        self.reporter
            .error(None, format!("{before}[{place}: {name}] {how}{after}"));
    }

    /// Removes what a broken-off recipe has changed, so that it cannot pass for finished.
    fn delete_outputs(&self, job: &Job) {
        for &(id, before) in &job.outputs {
            let target = &self.makefile.rules[id];
            if target.precious || target.phony || self.read_time(id) == before {
                continue;
            }
            let (name, path) = (show(&target.name), self.makefile.absolute(&target.name));
            let owner = match id == job.target {
                true => String::new(),
                false => format!("[{}] ", show(self.makefile.name(job.target))),
            };
            if archive_member(&target.name).is_some() {
                self.reporter.error(
                    None,
                    format!("*** {owner}Archive member '{name}' may be bogus; not deleted"),
                );
            } else if path.is_file() {
                self.reporter
                    .error(None, format!("*** {owner}Deleting file '{name}'"));
                self.remove(id);
            }
        }
    }

    fn finish_job(&mut self, job: &Job, mut status: Status) -> Flow<Status> {
        let resolved = self.makefile.resolve_shared(job.target)?;
        let Pretence {
            dry_run,
            question,
            touch,
        } = job.pretence;
        let commands = &job.commands.commands;
        let all_ran = !commands.is_empty() && commands.iter().all(|command| command.recursive);
        let pretended = (dry_run || question || touch)
            && !all_ran
            && resolved.rules.get(job.rule).is_some_and(has_ordinary_line);
        if touch
            && pretended
            && status == Status::Success
            && !resolved.phony
            && !self.touch(job.target)
        {
            status = Status::Failed;
        }
        let current = std::mem::replace(&mut self.remaking, job.remaking.clone());
        for &(id, _) in &job.outputs {
            let own = id == job.target;
            let node = self.node(id);
            node.ran = true;
            node.time = (pretended && own && !resolved.phony).then_some(Time::New);
            let none = Resolved::default();
            self.finish_rule(id, if own { &resolved } else { &none }, status);
        }
        self.remaking = current;
        Ok(status)
    }

    /// Sleeps until something happens, and moves on each job whose command has ended.
    pub fn wait(&mut self) -> Flow<()> {
        if let Some(signal) = self.slots.wait() {
            return Err(Stop::Signal(signal));
        }
        let mut result = Ok(());
        // Backwards, because a job that goes on returns to the end of the list.
        for index in (0..self.jobs.len()).rev() {
            let polled = self.jobs[index].child.as_mut().map(Child::try_wait);
            let ended = match polled {
                Some(Ok(None)) => continue,
                Some(Ok(Some(ended))) => ended,
                _ => ExitStatus::from_raw(127 << 8),
            };
            let mut job = self.jobs.remove(index);
            job.child = None;
            match self.advance(job, Some(ended)) {
                Err(Stop::Fatal(error)) if result.is_err() => self.reporter.fatal(&error),
                advanced => result = result.and(advanced),
            }
        }
        result
    }

    /// Ends all jobs after a fatal signal. A terminal has sent it to them too, but `kill` has not.
    pub fn abort_jobs(&mut self, signal: i32) {
        let mut jobs = std::mem::take(&mut self.jobs);
        if signal == Signal::TERM.as_raw() {
            for child in jobs.iter().filter_map(|job| job.child.as_ref()) {
                let _ = kill_process(Pid::from_child(child), Signal::TERM);
            }
        }
        // A second signal kills at once, in case a command does not end.
        self.slots.set_idle(true);
        for job in &mut jobs {
            self.delete_outputs(job);
            let ended = job.child.take().and_then(|mut child| child.wait().ok());
            self.show_output(job);
            self.delete_outputs(job);
            if let Some(ended) = ended.filter(|ended| !ended.success()) {
                self.report_failure(job, ended, false);
            }
        }
    }
}
