//! Prints a build's events. Each step's output comes in one piece.

mod failures;
mod json;
mod progress;
mod screen;
mod trace;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use bid_roles::tools::Names;
use bid_roles::{Build, Event, Outcome, Problem, Report};

use crate::arguments::Options;
use failures::Failures;
use progress::Progress;
pub use screen::{Colours, Tint};
use trace::Trace;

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

/// An error as it is shown: by its place if it has one, else as bid's.
pub fn problem_line(problem: &Problem) -> String {
    match problem.place() {
        Some(_) => format!("{problem}\n"),
        None => format!("bid: {problem}\n"),
    }
}

/// Text for standard output or, if the flag is set, for standard error.
type Piece = (bool, Vec<u8>);

pub struct Reporter {
    names: Names,
    verbose: bool,
    json: bool,
    pub colours: Colours,
    /// Only on a terminal that no step needs for itself.
    progress: Option<Progress>,
    trace: Option<Trace>,
    failures: Failures,
    start: Instant,
    steps: usize,
    /// Set by a signal. The steps that it ends have not failed of themselves.
    pub stopped: Arc<AtomicBool>,
}

impl Reporter {
    /// A reporter that prints lines and no more.
    pub fn new(build_dir: &Path, options: &Options) -> Reporter {
        Reporter {
            names: Names {
                root: build_dir.to_owned(),
                build_dir: build_dir.to_owned(),
            },
            verbose: options.verbose,
            json: options.json,
            colours: Colours::choose(options.color),
            progress: None,
            trace: None,
            failures: Failures::default(),
            start: Instant::now(),
            steps: 0,
            stopped: Arc::default(),
        }
    }

    /// With the progress bar and the trace, where they are called for.
    pub fn for_build(build: &Build, options: &Options) -> Result<Reporter, Problem> {
        let names = Names::of(build)?;
        let has_bar = screen::can_redraw() && !options.json && build.runs_unattended();
        Ok(Reporter {
            progress: has_bar.then(Progress::default),
            trace: options.trace.as_deref().map(Trace::create).transpose()?,
            names: names.clone(),
            ..Reporter::new(&names.build_dir, options)
        })
    }

    pub fn event(&mut self, event: &Event) {
        if let Some(trace) = &mut self.trace {
            trace.event(event, &self.names);
        }
        if let Some(progress) = &mut self.progress {
            progress.event(event, &self.names);
        }
        if self.json {
            return json::event(event).into_iter().for_each(|line| print(&line));
        }
        let mut pieces = self.pieces(event);
        pieces.retain(|(_, text)| !text.is_empty());
        if pieces.is_empty() {
            return;
        }
        self.failures.note(event, &self.names);
        // The next step's output, or the bar, must not go on in the same line.
        if let Some((_, text)) = pieces.last_mut().filter(|_| self.progress.is_some()) {
            text.extend((!screen::plain(text).ends_with('\n')).then_some(b'\n'));
        }
        let show = || {
            for (is_error, text) in &pieces {
                if *is_error {
                    print_error(text)
                } else {
                    print(text)
                }
            }
        };
        match &self.progress {
            Some(progress) => progress.above(show),
            None => show(),
        }
    }

    /// Takes down the bar, and writes the trace.
    pub fn finish(&mut self) {
        self.progress.take();
        if let Some(Err(problem)) = self.trace.take().map(Trace::write) {
            print_error(problem_line(&problem).as_bytes());
        }
    }

    /// The same, with a last word on how the build went.
    pub fn conclude(&mut self, outcome: Outcome) {
        let is_watched = self.progress.is_some();
        self.finish();
        let (seconds, colours) = (self.start.elapsed().as_secs_f64(), self.colours.stderr);
        match outcome {
            _ if self.json => print(&json::end(outcome, seconds)),
            Outcome::Done if is_watched => {
                let work = match self.steps {
                    0 => "with nothing to do".to_owned(),
                    1 => "1 step".to_owned(),
                    steps => format!("{steps} steps"),
                };
                let word = Tint::Good.paint("Finished", colours);
                print_error(format!("{word} {work} in {seconds:.2} s\n").as_bytes());
            }
            Outcome::Done => {}
            _ if outcome == Outcome::Interrupted || self.stopped.load(Ordering::SeqCst) => {
                print_error(b"bid: interrupted\n");
            }
            _ => print_error(self.failures.summary(colours).as_bytes()),
        }
    }

    fn pieces(&mut self, event: &Event) -> Vec<Piece> {
        match event {
            Event::Note(text) => vec![(true, format!("bid: {text}\n").into())],
            Event::Output(text) => vec![(false, text.clone())],
            Event::ErrorOutput(text) => vec![(true, text.clone())],
            Event::Warning(problem) => vec![(true, format!("{problem}\n").into())],
            Event::Error(problem) => vec![(true, problem_line(problem).into())],
            Event::Finished(report) => match &report.failure {
                Some(_) if self.stopped.load(Ordering::SeqCst) => {
                    let commands = report.commands.iter();
                    let said =
                        commands.map(|command| [&command.stdout[..], &command.stderr].concat());
                    said.map(|text| (true, text)).collect()
                }
                Some(cause) => vec![(true, self.failure(report, cause))],
                None => self.success(report),
            },
            _ => Vec::new(),
        }
    }

    fn success(&mut self, report: &Report) -> Vec<Piece> {
        self.steps += usize::from(report.action.is_some() || !report.commands.is_empty());
        let mut pieces = Vec::new();
        if let Some(action) = &report.action {
            let action = Tint::Good.paint(action, self.colours.stdout);
            let name = self.names.step(&report.step.output);
            pieces.push((false, format!("  ... {action} {name}\n").into()));
        }
        for command in &report.commands {
            if (command.echo || self.verbose) && !command.command.is_empty() {
                pieces.push((false, [&command.command[..], b"\n"].concat()));
            }
            pieces.extend([
                (false, command.stdout.clone()),
                (true, command.stderr.clone()),
            ]);
        }
        pieces
    }

    fn failure(&self, report: &Report, cause: &str) -> Vec<u8> {
        let mut text = format!(
            "{} {} ({cause})\n  in {}\n",
            Tint::Bad.paint("FAILED:", self.colours.stderr),
            self.names.step(&report.step.output),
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
        text.extend((!screen::plain(&text).ends_with('\n')).then_some(b'\n'));
        text
    }
}
