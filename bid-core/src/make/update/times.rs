//! Modification times: reading them, and setting them for `-t`.

use super::disk::reason;
use super::walk::Updater;
use crate::make::text::{archive_member, show};
use crate::make::{TargetId, archive};
use rustix::fs::{Timespec, Timestamps, UTIME_NOW, futimens};
use std::fs::{self, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Links followed by `-L`, as many as the kernel follows.
const MAX_LINKS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Time {
    Missing,
    /// `-o`
    Old,
    At(SystemTime),
    /// `-W`, or remade in pretence.
    New,
}

impl Time {
    /// The end of its second, for a file whose time has no fraction to compare.
    pub fn rounded_up(self) -> Time {
        let Time::At(time) = self else {
            return self;
        };
        let nanos = time
            .duration_since(UNIX_EPOCH)
            .map_or(0, |since| since.subsec_nanos());
        time.checked_add(Duration::from_nanos(u64::from(999_999_999 - nanos)))
            .map_or(self, Time::At)
    }
}

fn modified(metadata: io::Result<fs::Metadata>) -> Time {
    metadata
        .and_then(|metadata| metadata.modified())
        .map_or(Time::Missing, Time::At)
}

/// The latest time of the file and of the links that lead to it.
fn latest_link(path: &Path) -> Time {
    let next = |link: &std::path::PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS);
    chain
        .map(|link| modified(link.symlink_metadata()))
        .max()
        .unwrap_or(Time::Missing)
}

fn touch_member(path: &Path, member: &[u8]) -> io::Result<()> {
    let bytes = fs::read(path)?;
    let found = archive::find(&bytes, member).ok_or_else(|| io::Error::other("no such member"))?;
    let now = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default()
        .as_secs();
    let file = OpenOptions::new().write(true).open(path)?;
    file.write_all_at(format!("{now:<12}").as_bytes(), found.date_offset as u64)
}

fn touch_file(path: &Path) -> io::Result<()> {
    let file = OpenOptions::new().create(true).append(true).open(path)?;
    // The kernel's clock for files, which lags the one that `SystemTime` reads.
    let now = Timespec {
        tv_sec: 0,
        tv_nsec: UTIME_NOW,
    };
    Ok(futimens(
        &file,
        &Timestamps {
            last_access: now,
            last_modification: now,
        },
    )?)
}

impl Updater<'_> {
    /// The time of the target's file, as last read or pretended.
    pub fn time(&mut self, id: TargetId) -> Time {
        if let Some(time) = self.node(id).time {
            return time;
        }
        // `-o` and `-W` may name the place where `vpath` finds the file.
        let path = self.makefile.path(id).to_vec();
        let found = self.makefile.target(&path);
        if let Some(assumed @ (Time::Old | Time::New)) = self.node(found).time {
            return assumed;
        }
        let time = if self.makefile.rules[id].phony {
            Time::Missing
        } else {
            self.read_time(id)
        };
        if let Time::At(time) = time
            && let Ok(ahead) = time.duration_since(SystemTime::now())
            && !self.node(id).ran
            && !std::mem::replace(&mut self.clock_skew, true)
        {
            let (name, seconds) = (show(self.makefile.path(id)), ahead.as_secs_f64());
            let text = format!(
                "Warning: File '{name}' has modification time {seconds:.0} s in the future"
            );
            self.reporter.error(None, text);
        }
        self.node(id).time = Some(time);
        time
    }

    pub fn read_time(&self, id: TargetId) -> Time {
        let name = self.makefile.path(id);
        if let Some((file, member)) = archive_member(name) {
            let bytes = fs::read(self.makefile.absolute(file)).unwrap_or_default();
            let date = archive::find(&bytes, member)
                .map(|member| member.date)
                .filter(|date| *date > 0);
            let time = date.and_then(|date| UNIX_EPOCH.checked_add(Duration::from_secs(date)));
            return time.map_or(Time::Missing, Time::At);
        }
        let path = self.makefile.absolute(name);
        match self.makefile.arguments.check_symlink_times {
            true => latest_link(&path),
            false => modified(path.metadata()),
        }
    }

    /// Does `-t` to one target, and says whether that worked.
    pub fn touch(&mut self, id: TargetId) -> bool {
        self.commands_started += 1;
        let name = self.makefile.path(id);
        if !self.silent {
            self.reporter.line(&[b"touch ", name].concat());
        }
        let result = match archive_member(name) {
            _ if self.pretence.dry_run => Ok(()),
            Some((file, member)) => touch_member(&self.makefile.absolute(file), member),
            None => touch_file(&self.makefile.absolute(name)),
        };
        let report = |error| {
            self.reporter.error(
                None,
                format!("touch: open: {}: {}", show(name), reason(&error)),
            )
        };
        result.map_err(report).is_ok()
    }
}
