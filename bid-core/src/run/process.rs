//! Starts commands and collects their output.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::Ordering;

use rustix::process::{Pid, Signal, kill_process};

use super::terminal::Terminal;
use super::{Site, TaskId};
use crate::graph::{Settings, paths};
use crate::make::Arguments;
use crate::state::lock;

pub struct Output {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// As a shell gives it: 128 plus the number for a signal.
    pub status: i32,
}

#[derive(Clone, Copy)]
pub struct Launch<'a> {
    pub dir: &'a Path,
    pub settings: &'a Settings,
    pub task: TaskId,
    /// It may run make, and so gets make's flags and the jobserver.
    pub may_recurse: bool,
    /// Its standard error is to look like a terminal.
    pub coloured: bool,
}

/// Finds a program as a shell does.
pub fn search(dir: &Path, search_path: &[u8], name: &[u8]) -> Option<PathBuf> {
    let candidates = search_path
        .split(|byte| *byte == b':')
        .map(|entry| dir.join(paths::path(entry)).join(paths::path(name)));
    let is_program = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    candidates.into_iter().find(is_program)
}

fn os(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}

impl Site {
    /// Runs a command for an evaluation, perhaps before its directory exists.
    pub fn ask(&self, dir: &Path, settings: &Settings, task: TaskId, argv: &[Vec<u8>]) -> Output {
        let dir = dir.ancestors().find(|dir| dir.is_dir()).unwrap_or(dir);
        let mentions_make = argv.iter().any(|word| {
            [&b"make"[..], b"bid"]
                .iter()
                .any(|name| bstr::ByteSlice::contains_str(&word[..], name))
        });
        self.run(
            Launch {
                dir,
                settings,
                task,
                may_recurse: mentions_make,
                coloured: false,
            },
            argv,
        )
    }

    pub(super) fn run(&self, launch: Launch, argv: &[Vec<u8>]) -> Output {
        let result = self.spawn(launch, argv).or_else(|error| {
            // Like make, take a program that the kernel cannot run for a shell script.
            if error.raw_os_error() != Some(rustix::io::Errno::NOEXEC.raw_os_error()) {
                return Err(error);
            }
            let shell = [
                b"/bin/sh".to_vec(),
                b"-c".to_vec(),
                br#""$0" "$@""#.to_vec(),
            ];
            self.spawn(launch, &[&shell, argv].concat())
        });
        result
            .and_then(|(child, terminal)| self.collect(child, terminal))
            .unwrap_or_else(|error| {
                let name = String::from_utf8_lossy(argv.first().map_or(&[][..], Vec::as_slice));
                let cause = if error.kind() == io::ErrorKind::NotFound {
                    "command not found".to_owned()
                } else {
                    error.to_string()
                };
                Output {
                    stdout: Vec::new(),
                    stderr: format!("{name}: {cause}\n").into_bytes(),
                    status: 127,
                }
            })
    }

    fn spawn(&self, launch: Launch, argv: &[Vec<u8>]) -> io::Result<(Child, Option<Terminal>)> {
        let (name, arguments) = argv.split_first().ok_or(io::ErrorKind::NotFound)?;
        // Given a whole path, the standard library can start the program without a fork.
        let search_path = launch.settings.get(b"PATH").unwrap_or(b"/usr/bin:/bin");
        let program = if name.contains(&b'/') {
            launch.dir.join(paths::path(name))
        } else {
            self.store.path(
                self.find_tool(launch.dir, search_path, name)
                    .ok_or(io::ErrorKind::NotFound)?,
            )
        };
        let mut command = Command::new(program);
        command
            .arg0(os(name))
            .args(arguments.iter().map(|word| os(word)))
            .current_dir(launch.dir);
        command.env_clear().envs(
            launch
                .settings
                .environment()
                .map(|(name, value)| (os(name), os(value))),
        );
        if launch.may_recurse {
            self.allow_recursion(&mut command, launch);
        }
        // Any script may call bid, which would else wait for this build to end.
        command.envs(
            self.address(launch.task)
                .map(|address| (super::nested::VARIABLE, address)),
        );
        let terminal = launch.coloured.then(Terminal::open).and_then(Result::ok);
        let (terminal, stderr) = terminal.unzip();
        let child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(stderr.map_or_else(Stdio::piped, Stdio::from))
            .spawn()?;
        Ok((child, terminal))
    }

    fn allow_recursion(&self, command: &mut Command, launch: Launch) {
        let flags = Arguments {
            assignments: launch.settings.assignments(),
            ..launch.settings.flags.over(&self.options.flags)
        }
        .makeflags();
        let mut jobs = Vec::new();
        if let Some(jobserver) = self
            .jobserver()
            .filter(|_| self.options.jobs > 1 || self.options.jobserver.is_some())
        {
            jobserver.configure(command);
            let given = command
                .get_envs()
                .find(|(name, _)| *name == "CARGO_MAKEFLAGS")
                .and_then(|(_, value)| value);
            jobs = [&b" "[..], given.map_or(&[][..], OsStr::as_bytes)].concat();
        }
        // Options go before the `--` that starts the variables.
        let split =
            bstr::ByteSlice::find(&flags[..], " -- ").unwrap_or(if flags.starts_with(b"-- ") {
                0
            } else {
                flags.len()
            });
        command.env(
            "MAKEFLAGS",
            os(&[
                &flags[..split],
                &jobs[..],
                b" ",
                flags[split..].trim_ascii_start(),
            ]
            .concat()),
        );
        command.env("MAKELEVEL", launch.settings.level.to_string());
    }

    fn collect(&self, child: Child, terminal: Option<Terminal>) -> io::Result<Output> {
        let pipe = child
            .stdout
            .as_ref()
            .and_then(|pipe| rustix::fs::fstat(pipe).ok())
            .map_or(0, |pipe| pipe.st_ino);
        let entry = (child.id(), pipe);
        lock(&self.children).insert(entry);
        // It may have been started just as the others were ended.
        if self.interrupted.load(Ordering::SeqCst) {
            self.terminate_children();
        }
        let output = match terminal {
            None => child.wait_with_output(),
            Some(terminal) => std::thread::scope(|scope| {
                let reader = std::thread::Builder::new().spawn_scoped(scope, || terminal.drain());
                let mut output = child.wait_with_output()?;
                output.stderr = reader?.join().unwrap_or_default();
                Ok(output)
            }),
        };
        lock(&self.children).remove(&entry);
        let std::process::Output {
            status,
            stdout,
            stderr,
        } = output?;
        Ok(Output {
            stdout,
            stderr,
            status: status
                .code()
                .or(status.signal().map(|signal| 128 + signal))
                .unwrap_or(1),
        })
    }

    /// Ends the running commands and what they started, which would hold their pipes open.
    pub(super) fn terminate_children(&self) {
        self.interrupted.store(true, Ordering::SeqCst);
        let mut pending: Vec<u32> = lock(&self.children).iter().map(|(id, _)| *id).collect();
        while let Some(id) = pending.pop() {
            let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children"))
                .unwrap_or_default();
            pending.extend(
                children
                    .split_whitespace()
                    .filter_map(|child| child.parse::<u32>().ok()),
            );
            if let Some(pid) = i32::try_from(id).ok().and_then(Pid::from_raw) {
                kill_process(pid, Signal::TERM).ok();
            }
        }
    }
}
