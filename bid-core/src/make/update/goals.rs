//! One reading's work from start to end: the makefiles, then the goals, then the tidying.

use super::disk::{reason, why_unreadable};
use super::times::Time;
use super::walk::{Phase, Pretence, Status, Updater};
use super::{Flow, Outcome, Stop};
use crate::make::text::{show, strip_dot_slash};
use crate::make::{Error, Included, Resolved, TargetId};
use std::io::ErrorKind;

struct Goal {
    id: TargetId,
    makefile: Option<Included>,
    /// A command was started on its behalf.
    worked: bool,
}

impl Updater<'_> {
    /// `None` if a makefile was remade, so that all must be read again.
    pub fn run(&mut self) -> Option<Outcome> {
        self.reporter.bracket_pieces(self.output_sync());
        let outcome = match self.make_all() {
            Ok(None) => None,
            Ok(Some(status)) => Some(Outcome::Exit(status as u8)),
            Err(stop) => Some(self.wind_down(stop)),
        };
        let outcome = self.slots.late_signal().map(Outcome::Signal).or(outcome);
        self.slots.give_back(0);
        self.remove_intermediates(matches!(outcome, Some(Outcome::Signal(_))));
        self.slots.set_idle(true);
        if matches!(outcome, Some(Outcome::Exit(_))) && self.makefile.arguments.print_database {
            self.reporter.line(&self.makefile.database());
        }
        outcome
    }

    /// Reports why work stops, and lets the running jobs end.
    fn wind_down(&mut self, mut stop: Stop) -> Outcome {
        let mut announced = false;
        loop {
            match stop {
                Stop::Fatal(error) => self.reporter.fatal(&self.makefile.placed(error)),
                Stop::Failed => {}
                Stop::Signal(signal) => {
                    self.abort_jobs(signal);
                    return Outcome::Signal(signal);
                }
            }
            if self.jobs.is_empty() {
                return Outcome::Exit(2);
            }
            if !std::mem::replace(&mut announced, true) {
                self.reporter
                    .error(None, "*** Waiting for unfinished jobs....");
            }
            self.slots.give_back(self.jobs.len());
            stop = self.wait().err().unwrap_or(Stop::Failed);
        }
    }

    fn make_all(&mut self) -> Flow<Option<Status>> {
        let arguments = self.makefile.arguments.clone();
        self.assume(&arguments.old_files, Time::Old);
        // Were these to hold for the makefiles after a restart too, there would be no end to it.
        if self.restarts == 0 {
            self.assume(&arguments.new_files, Time::New);
            self.always_make = arguments.always_make;
        }
        let Some(status) = self.remake_makefiles()? else {
            return Ok(None);
        };
        self.assume(&arguments.new_files, Time::New);
        self.always_make = arguments.always_make;

        let mut names = arguments.goals;
        if names.is_empty() {
            names.extend(self.makefile.default_goal()?);
        }
        if names.is_empty() {
            let read_any = self.makefile.included().iter().any(|file| file.found);
            let message = if read_any {
                "No targets"
            } else {
                "No targets specified and no makefile found"
            };
            return Err(Error::new(None, message).into());
        }
        let goal = |name: &Vec<u8>| Goal {
            id: self.makefile.mention(name),
            makefile: None,
            worked: false,
        };
        let goals = names.iter().map(goal).collect();
        let status = status.max(self.make_goals(goals)?);
        if self.clock_skew {
            self.reporter.error(
                None,
                "warning:  Clock skew detected.  Your build may be incomplete.",
            );
        }
        Ok(Some(status))
    }

    /// `-o` and `-W`
    fn assume(&mut self, names: &[Vec<u8>], time: Time) {
        for name in names {
            let id = self.makefile.mention(name);
            self.node(id).time = Some(time);
            self.makefile.built_here(id);
            if time == Time::Old {
                self.node(id).phase = Phase::Done;
            }
        }
    }

    fn is_goal(&self, id: TargetId) -> bool {
        let mut goals = self.makefile.arguments.goals.iter();
        goals.any(|goal| strip_dot_slash(goal) == self.makefile.name(id))
    }

    /// `None` if one of them changed.
    fn remake_makefiles(&mut self) -> Flow<Option<Status>> {
        let mut goals = Vec::new();
        let mut before = Vec::new();
        for file in self.makefile.included().to_vec().into_iter().rev() {
            let id = self.makefile.target(&file.name);
            let (id, resolved) = self.resolve(id)?;
            let unconditional = resolved
                .rules
                .iter()
                .any(|rule| rule.recipe.is_some() && rule.prerequisites.is_empty());
            // Such a `::` rule would run at every restart.
            if !(resolved.double_colon && unconditional || file.name == b"-") {
                before.push((id, self.time(id), file.clone()));
                goals.push(Goal {
                    id,
                    makefile: Some(file),
                    worked: false,
                });
            }
        }
        let arguments = self.makefile.arguments.clone();
        let real = &mut self.makefile.arguments;
        (real.dry_run, real.question, real.touch) = (false, false, false);
        self.makefile.define_makeflags(true);
        self.pretence = Pretence {
            dry_run: arguments.dry_run,
            question: arguments.question,
            touch: arguments.touch,
        };
        let result = self.make_goals(goals);
        self.makefile.arguments = arguments;
        self.makefile.define_makeflags(true);
        result?;

        let (mut status, mut changed) = (Status::Success, false);
        for (id, time, file) in before {
            if self.node(id).status == Status::Failed && !file.optional {
                self.reporter.error(
                    None,
                    format!("Failed to remake makefile '{}'.", show(&file.name)),
                );
                status = Status::Failed;
            }
            let (now, node) = (self.time(id), self.node(id));
            changed |=
                node.ran && node.status == Status::Success && now != time && now != Time::New;
        }
        Ok((!changed).then_some(status))
    }

    /// Before the first error on the way to an included file, says that the file is missing.
    pub fn show_missing_makefile(&mut self) {
        if let Some(file) = self
            .remaking
            .as_mut()
            .filter(|file| !file.found && !file.optional)
            && let Some(place) = file.place.take()
        {
            let reason = why_unreadable(&self.makefile.absolute(&file.name));
            self.reporter
                .error(Some(&place), format!("{}: {reason}", show(&file.name)));
        }
    }

    fn make_goals(&mut self, mut goals: Vec<Goal>) -> Flow<Status> {
        let mut status = Status::Success;
        let pretence = self.pretence;
        while !goals.is_empty() {
            self.pass += 1;
            let mut unfinished = Vec::new();
            let (started, running) = (self.commands_started, self.jobs.len());
            for mut goal in goals {
                // A makefile is really remade, unless it is also a goal.
                let real = goal.makefile.is_some() && !self.is_goal(goal.id);
                self.pretence = if real { Pretence::default() } else { pretence };
                match self.pursue(&mut goal)? {
                    Some(result) => status = status.max(result),
                    None => unfinished.push(goal),
                }
                if status == Status::OutOfDate
                    && !self.makefile.arguments.keep_going
                    && self.jobs.is_empty()
                {
                    self.pretence = pretence;
                    return Ok(status);
                }
            }
            goals = unfinished;
            self.slots.give_back(self.jobs.len());
            // If a job ended during the pass, the next pass may find more to start at once.
            let settled = (started, running) == (self.commands_started, self.jobs.len());
            if settled && !self.jobs.is_empty() {
                self.remaking = goals.first().and_then(|goal| goal.makefile.clone());
                self.wait()?;
            }
        }
        while !self.jobs.is_empty() {
            self.wait()?;
        }
        (self.pretence, self.remaking) = (pretence, None);
        Ok(status)
    }

    /// One pass over one goal. `None` while it is unfinished.
    fn pursue(&mut self, goal: &mut Goal) -> Flow<Option<Status>> {
        self.remaking.clone_from(&goal.makefile);
        let (id, resolved) = self.resolve(goal.id)?;
        let started = self.commands_started;
        let status = self.update(id, &resolved)?;
        goal.worked |= self.commands_started != started;
        if self.node(id).phase != Phase::Done {
            return Ok(None);
        }
        if status == Status::Success && !goal.worked && goal.makefile.is_none() {
            self.say_nothing_was_done(id, &resolved);
        }
        Ok(Some(status))
    }

    fn say_nothing_was_done(&self, id: TargetId, resolved: &Resolved) {
        let name = show(self.makefile.path(id));
        let has_recipe = resolved
            .rules
            .first()
            .is_some_and(|rule| rule.recipe.is_some());
        match has_recipe && !resolved.phony {
            _ if self.silent || self.pretence.question => {}
            true => self.reporter.say(format!("'{name}' is up to date.")),
            false => self
                .reporter
                .say(format!("Nothing to be done for '{name}'.")),
        }
    }

    /// Whether there was a file to remove.
    pub fn remove(&self, id: TargetId) -> bool {
        let name = self.makefile.name(id);
        match std::fs::remove_file(self.makefile.absolute(name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return false,
            Err(error) => self
                .reporter
                .error(None, format!("unlink: {}: {}", show(name), reason(&error))),
            Ok(()) => {}
        }
        true
    }

    fn remove_intermediates(&self, signalled: bool) {
        let Pretence {
            dry_run,
            question,
            touch,
        } = self.pretence;
        if question || touch || signalled && dry_run || self.makefile.rules.all_secondary {
            return;
        }
        let removed = self.intermediates.iter().filter(|&&id| {
            let target = &self.makefile.rules[id];
            let kept = target.precious || target.secondary || target.phony || self.is_goal(id);
            !kept && (dry_run || self.remove(id))
        });
        let names: Vec<_> = removed.map(|&id| self.makefile.name(id)).collect();
        if signalled {
            for name in names {
                self.reporter.error(
                    None,
                    format!("*** Deleting intermediate file '{}'", show(name)),
                );
            }
        } else if !names.is_empty() && !self.silent {
            self.reporter
                .line(&[b"rm ", names.join(&b' ').as_slice()].concat());
        }
    }
}
