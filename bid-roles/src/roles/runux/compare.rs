//! Compares a test's output with what is expected: by a diff, or by the user's `COMPARE_CMD`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::time::Duration;

use bid_core::make::simple_words;
use similar::TextDiff;

use super::parameters::Test;
use super::watchdog::{Ending, Watchdog};
use crate::roles::text::{Word, lossy};

const MAX_LINES: usize = 1000;
/// After this long a diff settles for a longer answer.
const DIFF_PATIENCE: Duration = Duration::from_secs(2);
/// `COMPARE_CMD` has at least this long, however short the test's timeout is.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(60);
const ENVIRONMENT: [&str; 5] = ["EXPECTED_OUT", "TMP_OUT", "PKGNAME", "L4DIR", "OBJ_BASE"];

/// The last lines of a text, after a note of how many are left out.
pub fn tail(text: &[u8], count: usize) -> String {
    let text = lossy(text);
    let skipped = text.lines().count().saturating_sub(count);
    let note = (skipped > 0).then(|| format!("[{skipped} lines left out]\n"));
    let lines = text.lines().skip(skipped).map(|line| format!("{line}\n"));
    note.into_iter().chain(lines).collect()
}

/// How the two differ, if they do.
pub fn diff(test: &Test, expected: &[u8], output: &[u8]) -> Option<String> {
    if expected == output {
        return None;
    }
    let text = TextDiff::configure()
        .timeout(DIFF_PATIENCE)
        .diff_lines(expected, output)
        .unified_diff()
        .header(
            &lossy(test.get("EXPECTED_OUT")),
            &lossy(test.get("TMP_OUT")),
        )
        .to_string();
    let skipped = text.lines().count().saturating_sub(MAX_LINES);
    let lines = text
        .split_inclusive('\n')
        .take(MAX_LINES)
        .map(str::to_owned);
    let note = (skipped > 0).then(|| format!("[{skipped} lines left out]\n"));
    Some(lines.chain(note).collect())
}

/// The original needs the whole command in quotes, and takes them off.
fn unquoted(command: &[u8]) -> Word {
    match (simple_words(command).as_deref(), command) {
        (Some([only]), _) => only.clone(),
        (None, [b'"', inner @ .., b'"']) if !inner.contains(&b'"') => inner.to_vec(),
        _ => command.to_vec(),
    }
}

/// What `COMPARE_CMD` found, if anything. An error means that it gave no answer.
pub fn by_command(test: &Test, watchdog: &Watchdog) -> Result<Option<String>, (String, String)> {
    let mut command = Command::new("/bin/sh");
    command
        .arg("-c")
        .arg(OsStr::from_bytes(&unquoted(test.get("COMPARE_CMD"))))
        .envs(ENVIRONMENT.map(|name| (name, test.path(name))));
    let timeout = test.timeout.map(|timeout| timeout.max(COMMAND_TIMEOUT));
    let mut found = Vec::new();
    let (ending, errors) = watchdog
        .run(command, timeout, false, |piece| {
            found.extend(piece);
            true
        })
        .map_err(|error| (format!("cannot start COMPARE_CMD: {error}"), String::new()))?;
    let said = tail(&[&found[..], &errors].concat(), MAX_LINES);
    let cause = match ending {
        // From 126 up, the shell could not run a program or it was killed.
        Ending::Exited(status) if !found.is_empty() && matches!(status.code(), Some(..126)) => {
            return Ok(Some(said));
        }
        Ending::Exited(status) if status.success() && errors.is_empty() => return Ok(None),
        // As from `diff missing-file output | head`.
        Ending::Exited(status) if status.success() => "complained on standard error".to_owned(),
        Ending::Exited(status) => format!("failed ({status}) and showed no difference"),
        Ending::TooMuchOutput => "printed too much".to_owned(),
        _ => "did not finish".to_owned(),
    };
    Err((format!("COMPARE_CMD {cause}"), said))
}
