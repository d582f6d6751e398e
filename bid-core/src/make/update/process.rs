//! Starts a command as GNU make does, and names the signal that ended one.

use super::disk::reason;
use super::report::Reporter;
use crate::make::text::{as_path, show};
use rustix::fs::{Access, access};
use rustix::io::Errno;
use signal_hook::consts::signal::*;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

pub(super) type Environment = BTreeMap<Vec<u8>, Vec<u8>>;

/// Searches the command's own `PATH`, from its own directory.
fn find_program(name: &[u8], dir: &Path, environment: &Environment) -> io::Result<PathBuf> {
    if name.contains(&b'/') {
        return Ok(as_path(name).into());
    }
    let search = environment
        .get(b"PATH".as_slice())
        .map_or(&b"/bin:/usr/bin"[..], Vec::as_slice);
    let mut failure = Errno::NOENT;
    for entry in search.split(|&byte| byte == b':') {
        let path = as_path(if entry.is_empty() { b"." } else { entry }).join(as_path(name));
        let absolute = dir.join(&path);
        if absolute.is_file() {
            match access(&absolute, Access::EXEC_OK) {
                Ok(()) => return Ok(path),
                Err(error) => failure = error,
            }
        }
    }
    Err(failure.into())
}

/// `None` if the command cannot be started, which has then been reported.
pub(super) fn spawn(
    argv: &[Vec<u8>],
    dir: &Path,
    environment: &Environment,
    reporter: &Reporter,
    prepare: impl Fn(&mut Command) -> io::Result<()>,
) -> Option<Child> {
    let (name, arguments) = argv.split_first()?;
    let start = |command: &mut Command| {
        let variables = environment
            .iter()
            .map(|(k, v)| (OsStr::from_bytes(k), OsStr::from_bytes(v)));
        command.args(arguments.iter().map(|argument| OsStr::from_bytes(argument)));
        command.current_dir(dir).env_clear().envs(variables);
        prepare(command)?;
        command.spawn()
    };
    let child = find_program(name, dir, environment).and_then(|program| {
        match start(Command::new(&program).arg0(OsStr::from_bytes(name))) {
            // A script without a `#!` line.
            Err(error) if Errno::from_io_error(&error) == Some(Errno::NOEXEC) => {
                start(Command::new("/bin/sh").arg(&program))
            }
            other => other,
        }
    });
    child
        .map_err(|error| reporter.error(None, format!("{}: {}", show(name), reason(&error))))
        .ok()
}

/// As `strsignal` has it.
pub(super) fn signal_name(signal: i32) -> String {
    let name = match signal {
        SIGHUP => "Hangup",
        SIGINT => "Interrupt",
        SIGQUIT => "Quit",
        SIGILL => "Illegal instruction",
        SIGTRAP => "Trace/breakpoint trap",
        SIGABRT => "Aborted",
        SIGBUS => "Bus error",
        SIGFPE => "Floating point exception",
        SIGKILL => "Killed",
        SIGUSR1 => "User defined signal 1",
        SIGSEGV => "Segmentation fault",
        SIGUSR2 => "User defined signal 2",
        SIGPIPE => "Broken pipe",
        SIGALRM => "Alarm clock",
        SIGTERM => "Terminated",
        SIGXCPU => "CPU time limit exceeded",
        SIGXFSZ => "File size limit exceeded",
        _ => return format!("Signal {signal}"),
    };
    name.into()
}
