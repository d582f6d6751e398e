//! Runs test programs, and judges them by the lines that eCos's test macros print.

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use bstr::ByteSlice;

use super::plan::{Package, Test};
use crate::ecos::disk::{Worth, update};

const MAX_LOG: usize = 1 << 20;
const MAX_LINE: usize = 1 << 12;
const POLL: Duration = Duration::from_millis(5);

#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Verdict {
    Passed,
    /// The test says that this configuration lacks what it tests.
    NotApplicable,
    Failed(String),
    TimedOut,
    NotBuilt,
}

pub struct TestResult {
    pub name: String,
    pub verdict: Verdict,
    /// Where its output is, if it ran.
    pub log: Option<PathBuf>,
}

/// What a test has printed so far.
#[derive(Default)]
struct Transcript {
    log: Vec<u8>,
    line: Vec<u8>,
    failure: Option<String>,
    has_passed: bool,
    is_not_applicable: bool,
}

impl Transcript {
    fn add(&mut self, output: &[u8]) {
        self.log
            .extend(output.iter().take(MAX_LOG - self.log.len()));
        for part in output.lines_with_terminator() {
            self.line.extend(part);
            if part.ends_with(b"\n") || self.line.len() > MAX_LINE {
                self.end_line();
            }
        }
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        if self.failure.is_none()
            && (line.contains_str("FAIL:<") || line.contains_str("ASSERT FAIL:"))
        {
            self.failure = Some(line.to_str_lossy().trim().replace(char::is_control, " "));
        }
        self.has_passed |= line.contains_str("PASS:<");
        self.is_not_applicable |= line.contains_str("NOTAPPLICABLE:<");
    }

    /// `status` is `None` for a test that was stopped.
    fn verdict(&mut self, status: Option<ExitStatus>) -> Verdict {
        self.end_line();
        match (
            self.failure.take(),
            status.map(|status| (status.code(), status.signal())),
        ) {
            (Some(line), _) => Verdict::Failed(line),
            (None, None) => Verdict::TimedOut,
            (None, Some((None, signal))) => {
                Verdict::Failed(format!("signal {}", signal.unwrap_or_default()))
            }
            (None, Some((Some(code @ 1..), _))) => Verdict::Failed(format!("exit status {code}")),
            _ if self.is_not_applicable => Verdict::NotApplicable,
            _ if self.has_passed => Verdict::Passed,
            _ => Verdict::Failed("it ended without a PASS".to_owned()),
        }
    }
}

pub fn run(package: &Package, test: &Test, timeout: Duration) -> TestResult {
    let mut transcript = Transcript::default();
    let verdict = match watch(package, test, timeout, &mut transcript) {
        Ok(status) => transcript.verdict(status),
        Err(cause) => Verdict::Failed(format!("cannot run it: {cause}")),
    };
    let log = update(&test.log, &transcript.log, Worth::Generated)
        .ok()
        .map(|_| test.log.to_path_buf());
    TestResult {
        name: test.name.clone(),
        verdict,
        log,
    }
}

fn watch(
    package: &Package,
    test: &Test,
    timeout: Duration,
    transcript: &mut Transcript,
) -> io::Result<Option<ExitStatus>> {
    let (mut reader, writer) = io::pipe()?;
    let mut child: Child = Command::new(&*test.program)
        .current_dir(&package.dir)
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer)
        .spawn()?;
    let start = Instant::now();

    // The thread is not waited for: a process that the test started may hold the pipe open.
    let (sender, chunks) = mpsc::sync_channel(16);
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(count @ 1..) = reader.read(&mut buffer)
            && sender.send(buffer[..count].to_vec()).is_ok()
        {}
    });
    while start.elapsed() < timeout {
        match chunks.recv_timeout(POLL * 100) {
            Ok(chunk) => transcript.add(&chunk),
            Err(cause) => {
                if let Some(status) = child.try_wait()? {
                    chunks
                        .try_iter()
                        .take(16)
                        .for_each(|chunk| transcript.add(&chunk));
                    return Ok(Some(status));
                }
                if cause == RecvTimeoutError::Disconnected {
                    thread::sleep(POLL);
                }
            }
        }
    }
    child.kill()?;
    child.wait().map(|_| None)
}
