//! `bid runux`: runs one test in the current directory, and judges it.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use bid_core::Interrupt;
use bid_core::graph::paths;
use bid_core::make::command_line;
use bstr::ByteSlice;
use rustix::process::{Pid, Signal, kill_process};

use super::compare::{self, tail};
use super::filter::Filter;
use super::parameters::{Test, Values};
use super::summary::{Status, Verdict};
use super::watchdog::{Ending, OUTPUT_LIMIT, Watchdog};
use super::{expected, faults};
use crate::roles::text::{Word, lossy};

/// Every Fiasco-UX makes and at once unlinks `/tmp/physmem`, so two that start together can collide.
const COLLISION: &str = "cannot create physmem: File exists";
const ATTEMPTS: u32 = 5;
const PAUSE: Duration = Duration::from_millis(50);

/// How much of the console a failure shows.
const LAST_LINES: usize = 20;

/// Why there is nothing to judge: a cause, and text that bears on it.
type Trouble = (String, String);

fn trouble(cause: String) -> Trouble {
    (cause, String::new())
}

fn process(words: &[Word]) -> Command {
    let mut words = words.iter().map(|word| OsStr::from_bytes(word));
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words);
    command
}

fn shown(words: &[Word]) -> String {
    let words: Vec<Word> = words.iter().map(|word| paths::quoted(word)).collect();
    format!("{}\n", lossy(&words.join(&b' ')))
}

/// Makes `goal` for the test that the assignments describe, and returns whether all went well.
///
/// Only for a process of its own, since it adopts and kills every child.
pub fn run_test(
    goal: &str,
    assignments: &[Vec<u8>],
    signalled: &AtomicBool,
    say: &dyn Fn(&str),
) -> bool {
    let pairs = assignments
        .iter()
        .filter_map(|word| word.split_once_str("="));
    let values: Values = pairs
        .map(|(name, value)| (name.into(), value.into()))
        .collect();
    let (start, watchdog) = (Instant::now(), Watchdog::new(signalled));
    let test = Test::new(&values).map_err(|(_, message)| trouble(message));
    let result = test.and_then(|test| {
        let runner = Runner {
            test,
            watchdog,
            say,
        };
        match goal {
            "genexp" => runner.generate(),
            "plainrun" => runner.run_plain(),
            _ => runner.judge(),
        }
    });
    let mut verdict =
        result.unwrap_or_else(|(cause, text)| Verdict::new(Status::Error, cause, text));
    verdict.seconds = start.elapsed().as_secs_f64();
    let package = lossy(values.get(&b"PKGNAME"[..]).map_or(&[], Vec::as_slice));
    let passed = verdict.status == Status::Passed;
    if !passed {
        say(&format!(
            "Test in {package}: {}\n{}",
            verdict.cause, verdict.text
        ));
    } else if goal == "ptest" {
        say(&format!("Output of test in {package} ok.\n"));
    }
    match (goal == "ptest").then(|| verdict.save()) {
        Some(Err(error)) => {
            say(&format!("{error}\n"));
            false
        }
        _ => passed,
    }
}

struct Runner<'a> {
    test: Test,
    watchdog: Watchdog<'a>,
    say: &'a dyn Fn(&str),
}

/// One run of the kernel.
struct Boot {
    filter: Filter,
    ending: Ending,
    errors: Vec<u8>,
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| path.metadata().map(|file| (file.dev(), file.ino())).ok();
    one == other || identity(one).is_some_and(|one| Some(one) == identity(other))
}

impl Runner<'_> {
    fn judge(&self) -> Result<Verdict, Trouble> {
        let test = &self.test;
        let (wanted, actual) = (test.path("EXPECTED_OUT"), test.path("TMP_OUT"));
        let name = wanted.display();
        if is_same_file(wanted, actual) {
            return Err(trouble(format!("TMP_OUT and EXPECTED_OUT are both {name}")));
        }
        fs::remove_file(actual).ok();
        let command = test.command().map_err(trouble)?;
        let has_command = !test.get("COMPARE_CMD").is_empty();
        let expected = match fs::read(wanted) {
            Ok(text) => text,
            // Such a command may look for a word, and need no file.
            Err(_) if has_command && !self.compares_with_file() => Vec::new(),
            Err(error) => {
                let advice = "\"make genexp\" writes it";
                return Err(trouble(format!("cannot read {name}: {error}; {advice}")));
            }
        };
        let expects_failure = test.is_on("EXPECT_FAIL");
        let ends_early = test.is_on("PTEST_END_EARLY") && !has_command && !expects_failure;
        let enough = Some(&expected[..]).filter(|text| ends_early && !text.is_empty());
        let boot = self.boot(&command, enough)?;
        fs::write(actual, &boot.filter.kept)
            .map_err(|error| trouble(format!("cannot write {}: {error}", actual.display())))?;
        self.check(&command, &boot)?;
        let difference = if has_command {
            compare::by_command(test, &self.watchdog)?
        } else {
            compare::diff(test, &expected, &boot.filter.kept)
        };
        let (cause, text) = match (difference, expects_failure) {
            (None, false) | (Some(_), true) => return Ok(Verdict::passed()),
            (None, true) => ("the output matches, but EXPECT_FAIL is set", String::new()),
            (Some(text), false) => ("unexpected output", text + &self.remarks(&boot)),
        };
        Ok(Verdict::new(Status::Failed, cause.to_owned(), text))
    }

    fn compares_with_file(&self) -> bool {
        let command = self.test.get("COMPARE_CMD");
        command.contains_str("EXPECTED_OUT") || command.contains_str(self.test.get("EXPECTED_OUT"))
    }

    fn generate(&self) -> Result<Verdict, Trouble> {
        let file = self.test.path("EXPECTED_OUT");
        let name = file.display();
        if file.exists() && !expected::is_generated(Path::new("."), file) {
            (self.say)(&format!(
                "Kept {name}, which is not genexp's own; remove it to have it written.\n"
            ));
            return Ok(Verdict::passed());
        }
        let command = self.test.command().map_err(trouble)?;
        let boot = self.boot(&command, None)?;
        self.check(&command, &boot)?;
        expected::generate(file, &boot.filter.kept).map_err(|error| trouble(error.to_string()))?;
        let count = boot.filter.kept.lines().count();
        (self.say)(&format!("Wrote {name}, lines: {count}\n"));
        Ok(Verdict::passed())
    }

    fn run_plain(&self) -> Result<Verdict, Trouble> {
        let command = self.test.command().map_err(trouble)?;
        (self.say)(&shown(&command));
        let ending = self.watchdog.run_plain(process(&command));
        match ending.map_err(|error| cannot_start(&command, &error))? {
            Ending::Exited(status) if status.success() => Ok(Verdict::passed()),
            ending => Err(trouble(self.describe(ending))),
        }
    }

    fn boot(&self, command: &[Word], enough: Option<&[u8]>) -> Result<Boot, Trouble> {
        let mut boot = self.boot_once(command, enough)?;
        for attempt in 1..ATTEMPTS {
            let said = [&boot.filter.console, &boot.errors];
            if boot.filter.has_booted() || !said.iter().any(|text| text.contains_str(COLLISION)) {
                break;
            }
            std::thread::sleep(PAUSE * attempt);
            boot = self.boot_once(command, enough)?;
        }
        if self.test.is_on("DEBUG_PERL") {
            let (console, errors) = (lossy(&boot.filter.console), lossy(&boot.errors));
            let ending = self.describe(boot.ending);
            (self.say)(&format!("{}{console}{errors}{ending}\n", shown(command)));
        }
        Ok(boot)
    }

    /// Ends the run as soon as the kept output is `enough`.
    fn boot_once(&self, command: &[Word], enough: Option<&[u8]>) -> Result<Boot, Trouble> {
        let test = &self.test;
        let mut filter =
            Filter::new(test.boots(), test.is_on("FILTER_KEEP_ALL")).map_err(trouble)?;
        let mut line = Vec::new();
        let reader = |piece: &[u8]| {
            for part in piece.lines_with_terminator() {
                line.extend(part);
                if line.ends_with(b"\n") {
                    filter.line(&std::mem::take(&mut line));
                    if filter.has_booted() && enough == Some(&filter.kept) {
                        return false;
                    }
                }
            }
            true
        };
        let run = self
            .watchdog
            .run(process(command), test.timeout, true, reader);
        let (ending, errors) = run.map_err(|error| cannot_start(command, &error))?;
        // The original never sees the unfinished line, a prompt as a rule, of a kernel that it kills.
        if matches!(ending, Ending::Exited(_)) && !line.is_empty() {
            filter.line(&line);
        }
        Ok(Boot {
            filter,
            ending,
            errors,
        })
    }

    fn describe(&self, ending: Ending) -> String {
        let who = if self.test.boots() {
            "the kernel"
        } else {
            "the runner"
        };
        match ending {
            Ending::Exited(status) => format!("{who} ended ({status})"),
            Ending::TimedOut => {
                let seconds = lossy(self.test.get("TIMEOUT"));
                format!("{who} was ended at the timeout of {seconds} s")
            }
            Ending::Satisfied => "the expected output was complete".to_owned(),
            Ending::TooMuchOutput => format!("more than {} MiB of output", OUTPUT_LIMIT >> 20),
            Ending::Stopped => "interrupted".to_owned(),
        }
    }

    /// Refuses a run whose output says nothing about the programs.
    fn check(&self, command: &[Word], boot: &Boot) -> Result<(), Trouble> {
        let ending = self.describe(boot.ending);
        let cause = match boot.ending {
            Ending::Stopped | Ending::TooMuchOutput => return Err(trouble(ending)),
            _ if !boot.filter.has_booted() => format!("the programs did not start: {ending}"),
            Ending::Exited(status) if !self.test.boots() && !status.success() => ending,
            _ => return Ok(()),
        };
        let console = tail(&boot.filter.console, LAST_LINES);
        let errors = tail(&boot.errors, LAST_LINES);
        let faults = faults::explain(&self.test, boot.filter.since_boot());
        Err((
            cause,
            format!("{}{console}{errors}{faults}", shown(command)),
        ))
    }

    /// What may help with a difference.
    fn remarks(&self, boot: &Boot) -> String {
        let faults = faults::explain(
            &self.test,
            &[boot.filter.since_boot(), &boot.errors].concat(),
        );
        let errors = tail(&boot.errors, LAST_LINES);
        format!("{errors}Note: {}.\n{faults}", self.describe(boot.ending))
    }
}

fn cannot_start(command: &[Word], error: &io::Error) -> Trouble {
    let program = lossy(command.first().map_or(&[], Vec::as_slice));
    trouble(format!("cannot start {program}: {error}"))
}

/// From within the build, runs `bid runux` on the build's own streams. Gives the cause of a failure.
pub fn on_terminal(dir: &Path, line: &[u8], interrupt: &Interrupt) -> io::Result<Option<String>> {
    let words = command_line(b"/bin/sh", b"-c", line);
    let mut child = process(&words).current_dir(dir).spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok((!status.success()).then(|| status.to_string()));
        } else if interrupt.take() {
            kill_process(Pid::from_child(&child), Signal::TERM).ok();
        }
        std::thread::sleep(PAUSE);
    }
}
