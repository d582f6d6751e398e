//! Times one command.

use std::fs;
use std::io::{Read, Seek};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::Result;

pub struct Measurement {
    pub time: Duration,
    /// The peak of the process itself, without its children, in KiB.
    pub memory: u64,
    pub output: String,
}

fn peak_memory(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim()
            .strip_suffix(" kB")?
            .parse()
            .ok()
    })
}

/// Watching memory means polling, which is too coarse for a short run.
pub fn measure(command: &mut Command, watch_memory: bool) -> Result<Measurement> {
    let mut log = tempfile::tempfile()?;
    command.stdout(log.try_clone()?).stderr(log.try_clone()?);
    let (start, mut memory) = (Instant::now(), 0);
    let mut child = command
        .spawn()
        .map_err(|error| format!("{command:?}: {error}"))?;
    while watch_memory && child.try_wait()?.is_none() {
        memory = peak_memory(child.id()).unwrap_or(memory);
        std::thread::sleep(Duration::from_millis(20));
    }
    let status = child.wait()?;
    let (time, mut output) = (start.elapsed(), Vec::new());
    log.rewind()?;
    log.read_to_end(&mut output)?;
    let output = String::from_utf8_lossy(&output).into_owned();
    if !status.success() {
        return Err(format!("{command:?} failed:\n{output}").into());
    }
    Ok(Measurement {
        time,
        memory,
        output,
    })
}
