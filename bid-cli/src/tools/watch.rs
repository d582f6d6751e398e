//! `bid watch`: builds, waits for a file to be saved, and builds again.
//!
//! A save only starts a build; the engine finds out what it means. So it does no harm to see too
//! much, as long as a build's own writing does not start the next one.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use bid_roles::tools::{Names, sources};
use bid_roles::{Build, Problem};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::Subject;
use crate::arguments::Options;
use crate::{building, report};

/// An editor saves in several moves, and a checkout touches many files.
const QUIET: Duration = Duration::from_millis(80);
/// A source that changes during this many builds in a row is written by a recipe, not by a person.
const MAX_STREAK: u32 = 5;
/// The files of the build directory that the user edits.
const SETTINGS: [&str; 2] = ["Makeconf.local", "Makeconf.bid.local"];

enum Message {
    Changed(PathBuf),
    Signal(i32),
}

struct Watch {
    names: Names,
    watcher: RecommendedWatcher,
    inbox: Receiver<Message>,
    sources: BTreeSet<PathBuf>,
    /// For each file, during how many of the last builds it changed.
    streaks: BTreeMap<PathBuf, u32>,
}

pub fn run(subject: &Subject, options: &Options) -> Result<u8, Problem> {
    let first = subject.build(options)?;
    let mut watch = Watch::new(Names::of(&first)?)?;
    let named = subject
        .scope
        .directories()
        .into_iter()
        .chain([PathBuf::new()]);
    let tops: Vec<PathBuf> = named
        .filter_map(|dir| first.tree().source_path(&dir).ok())
        .collect();
    // Only a directory that is built is watched whole: the current one may be the user's home.
    let tops = &tops[..tops.len().saturating_sub(1).max(1).min(tops.len())];
    let mut is_first = true;
    loop {
        watch.add_below(&watch.names.root.clone())?;
        tops.iter().try_for_each(|dir| watch.add_below(dir))?;
        let build = subject.build(options)?;
        match building::run(&build, options, |_| {}) {
            Err(problem) if is_first => return Err(problem),
            Err(problem) => drop(report::refuse(&problem.to_string())),
            Ok(_) => {}
        }
        is_first = false;
        watch.add_sources(&build);
        report::print_error(b"bid: watching for changes; Ctrl-C ends\n");
        let saved = watch.next_save()?;
        report::print_error(format!("\nbid: {} changed\n", watch.names.file(&saved)).as_bytes());
    }
}

fn cannot_watch(error: impl std::fmt::Display) -> Problem {
    Problem::new(format!("cannot watch for changes: {error}"))
}

/// Editors' backups and locks, and version control's files.
fn is_noise(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with(['.', '#']) || name.ends_with('~') || name == "4913"
}

impl Watch {
    fn new(names: Names) -> Result<Watch, Problem> {
        let (sender, inbox) = channel();
        let (changes, root) = (sender.clone(), names.root.clone());
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let paths = match event {
                Ok(event) if event.need_rescan() => vec![root.clone()],
                Ok(event) if !matches!(event.kind, EventKind::Access(_)) => event.paths,
                _ => Vec::new(),
            };
            for path in paths {
                changes.send(Message::Changed(path)).ok();
            }
        });
        // A build leaves its handlers in place, so between builds someone has to act on a signal.
        let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(cannot_watch)?;
        std::thread::spawn(move || {
            signals
                .forever()
                .try_for_each(|signal| sender.send(Message::Signal(signal)))
        });
        Ok(Watch {
            names,
            watcher: watcher.map_err(cannot_watch)?,
            inbox,
            sources: BTreeSet::new(),
            streaks: BTreeMap::new(),
        })
    }

    /// Watches all directories below `top` but for build directories, which are large and busy.
    fn add_below(&mut self, top: &Path) -> Result<(), Problem> {
        let mut pending = vec![top.to_owned()];
        while let Some(dir) = pending.pop() {
            match self.watcher.watch(&dir, RecursiveMode::NonRecursive) {
                Err(error) if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) => {
                    return Err(cannot_watch(
                        "the sysctl fs.inotify.max_user_watches is too low for this tree",
                    ));
                }
                _ => {}
            }
            let entries = std::fs::read_dir(&dir).into_iter().flatten().flatten();
            let dirs = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
            pending.extend(dirs.map(|entry| entry.path()).filter(|dir| {
                !is_noise(dir) && *dir != self.names.build_dir && !dir.join(".bid").exists()
            }));
        }
        Ok(())
    }

    /// The graph knows of sources outside the tree, and behind symbolic links.
    fn add_sources(&mut self, build: &Build) {
        // A failed step has no record of what it read, so what was known stays.
        self.sources.extend(sources(build).unwrap_or_default());
        let dirs = self.sources.iter().filter_map(|file| file.parent());
        let dirs: BTreeSet<&Path> = dirs.chain([self.names.build_dir.as_path()]).collect();
        for dir in dirs {
            self.watcher.watch(dir, RecursiveMode::NonRecursive).ok();
        }
    }

    fn counts(&self, path: &Path) -> bool {
        match path.strip_prefix(&self.names.build_dir) {
            Ok(inner) => SETTINGS.iter().any(|name| inner == Path::new(name)),
            Err(_) => self.sources.contains(path) || !is_noise(path),
        }
    }

    /// The files that have changed, once all has been quiet for a moment.
    fn gather(&self, first: Option<Message>) -> BTreeSet<PathBuf> {
        let later = std::iter::from_fn(|| self.inbox.recv_timeout(QUIET).ok());
        let mut changed = BTreeSet::new();
        for message in first.into_iter().chain(later) {
            match message {
                Message::Changed(path) => changed.extend(self.counts(&path).then_some(path)),
                Message::Signal(signal) => {
                    drop(signal_hook::low_level::emulate_default_handler(signal))
                }
            }
        }
        changed
    }

    fn next_save(&mut self) -> Result<PathBuf, Problem> {
        let meanwhile = self.gather(None).into_iter().map(|path| {
            let streak = self
                .streaks
                .get(&path)
                .map_or(1, |streak| streak.saturating_add(1));
            (path, streak)
        });
        self.streaks = meanwhile.collect();
        let is_save = |(path, streak): &(&PathBuf, &u32)| {
            **streak == 1 || self.sources.contains(*path) && **streak < MAX_STREAK
        };
        let mut saved = self
            .streaks
            .iter()
            .find(is_save)
            .map(|(path, _)| path.clone());
        loop {
            if let Some(path) = saved {
                return Ok(path);
            }
            let mut changed = self.gather(Some(self.inbox.recv().map_err(cannot_watch)?));
            self.streaks.retain(|path, _| !changed.contains(path));
            let known = changed
                .iter()
                .find(|path| self.sources.contains(*path))
                .cloned();
            saved = known.or(changed.pop_first());
        }
    }
}
