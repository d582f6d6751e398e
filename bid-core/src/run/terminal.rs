//! A pseudo-terminal to take a tool's diagnostics, so that it colours them as it would on a screen.
//!
//! Unlike a flag, this leaves the command as it is, and works for any compiler of any age.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;

use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};

pub struct Terminal(File);

impl Terminal {
    /// The terminal, and the end of it that the command writes to.
    pub fn open() -> io::Result<(Terminal, OwnedFd)> {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let ours = openpt(flags)?;
        unlockpt(&ours)?;
        let theirs = ioctl_tiocgptpeer(&ours, flags)?;
        // Otherwise each newline would arrive with a carriage return.
        let mut mode = tcgetattr(&theirs)?;
        mode.make_raw();
        tcsetattr(&theirs, OptionalActions::Now, &mode)?;
        Ok((Terminal(ours.into()), theirs))
    }

    /// All that is written until the other end is closed, which reads as an error.
    pub fn drain(mut self) -> Vec<u8> {
        let mut text = Vec::new();
        self.0.read_to_end(&mut text).ok();
        text
    }
}
