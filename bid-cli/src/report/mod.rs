//! Prints a build's events. Each step's output comes in one piece.

use std::io::Write;
use std::path::{Path, PathBuf};

use bid_roles::{Event, Report};

use crate::arguments::Options;

/// A closed stream is no reason to stop a build.
pub fn print(text: &[u8]) {
    let mut stdout = std::io::stdout().lock();
    stdout.write_all(text).and_then(|()| stdout.flush()).ok();
}

pub fn print_error(text: &[u8]) {
    std::io::stderr().write_all(text).ok();
}

/// Reports bad input or usage, and gives its exit status.
pub fn refuse(message: &str) -> u8 {
    print_error(format!("bid: {message}\n").as_bytes());
    2
}

pub struct Reporter {
    build_dir: PathBuf,
    verbose: bool,
}

impl Reporter {
    pub fn new(build_dir: &Path, options: &Options) -> Reporter {
        Reporter {
            build_dir: build_dir.to_owned(),
            verbose: options.verbose,
        }
    }

    pub fn event(&mut self, event: &Event) {
        match event {
            Event::Note(text) => print_error(format!("bid: {text}\n").as_bytes()),
            Event::Output(text) => print(text),
            Event::ErrorOutput(text) => print_error(text),
            Event::Warning(problem) => print_error(format!("{problem}\n").as_bytes()),
            Event::Error(problem) if problem.place().is_some() => {
                print_error(format!("{problem}\n").as_bytes())
            }
            Event::Error(problem) => drop(refuse(problem.message())),
            Event::Finished(report) => match &report.failure {
                Some(cause) => print_error(&self.failure(report, cause)),
                None => self.success(report),
            },
            _ => {}
        }
    }

    pub fn finish(&mut self) {}

    fn name<'a>(&self, report: &'a Report) -> std::path::Display<'a> {
        report
            .step
            .output
            .strip_prefix(&self.build_dir)
            .unwrap_or(&report.step.output)
            .display()
    }

    fn success(&self, report: &Report) {
        if let Some(action) = &report.action {
            print(format!("  ... {action} {}\n", self.name(report)).as_bytes());
        }
        for command in &report.commands {
            if (command.echo || self.verbose) && !command.command.is_empty() {
                print(&[&command.command[..], b"\n"].concat());
            }
            print(&command.stdout);
            print_error(&command.stderr);
        }
    }

    fn failure(&self, report: &Report, cause: &str) -> Vec<u8> {
        let mut text = format!(
            "FAILED: {} ({cause})\n  in {}\n",
            self.name(report),
            report.step.directory.display()
        )
        .into_bytes();
        for (index, command) in report.commands.iter().enumerate() {
            let is_last = index + 1 == report.commands.len();
            if (is_last || command.echo || self.verbose) && !command.command.is_empty() {
                text.extend([&command.command[..], b"\n"].concat());
            }
            text.extend([&command.stdout[..], &command.stderr].concat());
        }
        text
    }
}
