//! Runs a command so that nothing of it stays behind.
//!
//! Three things see to that. This process kills the command's process group, and adopts and kills
//! what left the group. It notices when the build that started it dies. And should it be killed
//! itself, a shell that waits in the group for its pipe to close kills the group.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{self, Pid, Signal, WaitOptions};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};

/// The most that a command may print.
pub const OUTPUT_LIMIT: usize = 16 << 20;

/// At the timeout the kernel gets SIGINT, enters its debugger and flushes. It has this long.
const GRACE: Duration = Duration::from_secs(2);
const TICK: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 20_000_000,
};
const GUARD: &str = "trap '' HUP INT QUIT TERM; echo; read line; kill -s KILL 0";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Exited(ExitStatus),
    TimedOut,
    /// The reader wanted no more.
    Satisfied,
    TooMuchOutput,
    /// A signal came, or the build is gone.
    Stopped,
}

pub struct Watchdog<'a> {
    signalled: &'a AtomicBool,
    parent: Option<Pid>,
}

/// A process group that is killed when this is dropped.
struct Group(Child);

impl Group {
    fn new() -> io::Result<Group> {
        let guard = Command::new("/bin/sh")
            .args(["-c", GUARD])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut group = Group(guard);
        // It is no guard before it ignores the signals.
        if let Some(ready) = &mut group.0.stdout {
            ready.read_exact(&mut [0])?;
        }
        Ok(group)
    }

    fn id(&self) -> Pid {
        Pid::from_child(&self.0)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        process::kill_process_group(self.id(), Signal::KILL).ok();
        kill_descendants();
    }
}

/// Each death hands this process the next generation.
fn kill_descendants() {
    let list = format!("/proc/self/task/{}/children", std::process::id());
    loop {
        let children = fs::read_to_string(&list).unwrap_or_default();
        let killed: Vec<Pid> = children
            .split_whitespace()
            .filter_map(|id| Pid::from_raw(id.parse().ok()?))
            .filter(|child| process::kill_process(*child, Signal::KILL).is_ok())
            .collect();
        if killed.is_empty() {
            return;
        }
        // Not for one by its id: a traced child cannot be collected before its tracer has died.
        process::wait(WaitOptions::empty()).ok();
    }
}

/// A raw terminal for a command to write to. On a pipe, the kernel's C library would hold lines back.
fn console() -> io::Result<(OwnedFd, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let reader = pty::openpt(flags)?;
    pty::unlockpt(&reader)?;
    let writer = pty::ioctl_tiocgptpeer(&reader, flags)?;
    let mut settings = termios::tcgetattr(&writer)?;
    settings.make_raw();
    termios::tcsetattr(&writer, OptionalActions::Now, &settings)?;
    Ok((reader, writer))
}

fn pipe() -> io::Result<(OwnedFd, OwnedFd)> {
    io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))
}

/// A command's two output streams, each until it ends.
struct Streams {
    files: [Option<File>; 2],
    total: usize,
}

impl Streams {
    /// What has come on each, after at most a tick. None if nothing happened.
    fn read(&mut self) -> Option<[Vec<u8>; 2]> {
        let open = self.files.iter().flatten();
        let mut waiting: Vec<PollFd> = open.map(|file| PollFd::new(file, PollFlags::IN)).collect();
        poll(&mut waiting, Some(&TICK)).ok().filter(|n| *n > 0)?;
        let ready: Vec<bool> = waiting.iter().map(|fd| !fd.revents().is_empty()).collect();
        let mut pieces = [Vec::new(), Vec::new()];
        let open = self.files.iter_mut().zip(&mut pieces);
        for ((slot, piece), is_ready) in open.filter(|(slot, _)| slot.is_some()).zip(ready) {
            let Some(file) = slot.as_mut().filter(|_| is_ready) else {
                continue;
            };
            piece.resize(1 << 16, 0);
            // A terminal tells its end with an error.
            let count = file.read(piece).unwrap_or(0);
            piece.truncate(count);
            self.total += count;
            slot.take_if(|_| count == 0);
        }
        Some(pieces)
    }
}

impl<'a> Watchdog<'a> {
    /// Makes this process the parent of all orphans below it.
    pub fn new(signalled: &'a AtomicBool) -> Watchdog<'a> {
        process::set_child_subreaper(Some(process::getpid())).ok();
        Watchdog {
            signalled,
            parent: process::getppid(),
        }
    }

    /// A shell may stand between the build and this process, so its pipe is asked too.
    fn must_stop(&self) -> bool {
        let stdout = io::stdout();
        let mut pipe = [PollFd::new(&stdout, PollFlags::empty())];
        self.signalled.load(Ordering::Relaxed)
            || process::getppid() != self.parent
            || poll(&mut pipe, Some(&Timespec::default())).is_ok_and(|closed| closed > 0)
    }

    /// Gives standard output to `reader` until that returns false, and collects standard error.
    pub fn run(
        &self,
        mut command: Command,
        timeout: Option<Duration>,
        wants_terminal: bool,
        mut reader: impl FnMut(&[u8]) -> bool,
    ) -> io::Result<(Ending, Vec<u8>)> {
        let terminal = wants_terminal.then(console).and_then(Result::ok);
        let (stdout, stderr) = (terminal.map_or_else(pipe, Ok)?, pipe()?);
        let mut group = Some(Group::new()?);
        command
            .process_group(group.as_ref().map_or(0, |group| group.id().as_raw_pid()))
            // The debugger then waits for a key that never comes. It would spin on an end of file.
            .stdin(if wants_terminal {
                Stdio::piped()
            } else {
                Stdio::null()
            })
            .stdout(stdout.1)
            .stderr(stderr.1);
        let mut child = command.spawn()?;
        drop(command);
        let mut streams = Streams {
            files: [Some(stdout.0.into()), Some(stderr.0.into())],
            total: 0,
        };
        let (start, mut errors) = (Instant::now(), Vec::new());
        let (mut is_late, mut ending) = (false, None);
        loop {
            let pieces = streams.read();
            if let Some([output, error]) = &pieces {
                errors.extend(error);
                if streams.total > OUTPUT_LIMIT {
                    return Ok((Ending::TooMuchOutput, errors));
                } else if !reader(output) {
                    return Ok((Ending::Satisfied, errors));
                }
            }
            if self.must_stop() {
                return Ok((Ending::Stopped, errors));
            }
            match ending {
                Some(ending) if pieces.is_none() => return Ok((ending, errors)),
                // All are dead, and their last words are still being read.
                Some(_) => continue,
                None => {}
            }
            let overdue = timeout.and_then(|timeout| start.elapsed().checked_sub(timeout));
            ending = match child.try_wait()? {
                Some(_) if is_late => Some(Ending::TimedOut),
                Some(status) => Some(Ending::Exited(status)),
                None => overdue
                    .filter(|time| *time >= GRACE && is_late)
                    .map(|_| Ending::TimedOut),
            };
            if ending.is_some() {
                drop(group.take());
            } else if overdue.is_some() && !is_late {
                is_late = true;
                process::kill_process(Pid::from_child(&child), Signal::INT).ok();
            }
        }
    }

    /// Runs a command on the user's terminal, and leaves that as it was.
    pub fn run_plain(&self, mut command: Command) -> io::Result<Ending> {
        let settings = termios::tcgetattr(io::stdin()).ok();
        let mut child = command.spawn()?;
        let ending = loop {
            match child.try_wait() {
                Ok(Some(status)) => break Ending::Exited(status),
                Ok(None) if !self.must_stop() => drop(poll(&mut [], Some(&TICK))),
                _ => break Ending::Stopped,
            }
        };
        child.kill().ok();
        kill_descendants();
        let modes = |settings: &termios::Termios| (settings.input_modes, settings.local_modes);
        let now = termios::tcgetattr(io::stdin()).ok();
        // Setting it from the background would stop this process, so only if there is a need.
        if let Some(settings) = settings.filter(|old| Some(modes(old)) != now.as_ref().map(modes)) {
            termios::tcsetattr(io::stdin(), OptionalActions::Now, &settings).ok();
        }
        Ok(ending)
    }
}
