//! One build: its options, and all that its threads share.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crossbeam::channel::{Receiver, Sender, unbounded};
use rustc_hash::{FxHashMap, FxHashSet};
use rustix::fs::{FlockOperation, flock};

use super::nested::Server;
use super::scheduler::{Message, Scheduler};
use super::survey::Offers;
use super::{Event, Outcome, Problem, TaskId, includes, scan};
use crate::graph::{Dialect, Request, Settings, paths, unit};
use crate::make::{Arguments, Source};
use crate::state::{Digest, FileId, Hasher, Store, lock, now};

#[derive(Clone, Default)]
pub struct Options {
    /// Only here does the engine delete files. State lives in its `.bid`.
    pub build_dir: PathBuf,
    pub jobs: usize,
    /// The job limit of a make that started this build. It takes the place of `jobs`.
    pub jobserver: Option<jobserver::Client>,
    pub keep_going: bool,
    pub dry_run: bool,
    /// Every step runs, as under `make -B`.
    pub always: bool,
    pub environment: Vec<(Vec<u8>, Vec<u8>)>,
    pub assignments: Vec<Vec<u8>>,
    /// Make's own flags, for evaluation and for sub-makes.
    pub flags: Arguments,
    /// `$(MAKE)`, as one word.
    pub make_command: Vec<u8>,
    pub interrupt: Interrupt,
    /// A command, such as `distcc`, to put before each compile. It is no part of what is compared.
    pub launcher: Option<Vec<u8>>,
    /// The tools' diagnostics will be shown in colour.
    pub colour: bool,
    /// Is shown all of a dry run's graph.
    pub inspector: Option<Arc<dyn super::inspect::Inspector>>,
}

/// Stops a build from another thread.
#[derive(Clone)]
pub struct Interrupt(Sender<()>, pub(super) Receiver<()>, Arc<AtomicBool>);

impl Default for Interrupt {
    fn default() -> Interrupt {
        let (sender, receiver) = unbounded();
        Interrupt(sender, receiver, Arc::default())
    }
}

impl Interrupt {
    /// Ends the running commands. What was finished stays.
    pub fn raise(&self) {
        self.2.store(true, Ordering::Relaxed);
        self.0.send(()).ok();
    }

    /// Whether it was raised since the last call. For a builtin that waits for long.
    #[doc(hidden)]
    pub fn take(&self) -> bool {
        self.2.swap(false, Ordering::Relaxed)
    }
}

type ToolKey = (Vec<u8>, Vec<u8>);

pub(crate) struct Site {
    pub options: Options,
    pub dialect: Arc<dyn Dialect>,
    pub store: Store,
    /// Stands for this program and its flags. Another's plans are not used.
    pub engine: Digest,
    pub started: i64,
    pub(super) cores: usize,
    pub live_units: AtomicUsize,
    pub(super) interrupted: AtomicBool,
    /// A step has run since the files were last distrusted.
    written: Mutex<bool>,
    /// Parsed makefiles, by their content.
    pub sources: Mutex<FxHashMap<Digest, Arc<Source>>>,
    pub(super) producers: Mutex<FxHashMap<FileId, TaskId>>,
    /// What the directories that were passed over make, but for objects.
    pub(super) settled: Mutex<FxHashSet<FileId>>,
    pub(super) offers: Mutex<Offers>,
    pub(super) includes: includes::Memo,
    pub(super) makers: scan::Makers,
    pub(super) mailbox: Sender<Message>,
    pub(super) jobserver: OnceLock<Option<jobserver::Client>>,
    pub(super) server: OnceLock<Option<Server>>,
    /// The running commands: their process ids, and the inodes of the pipes that take their output.
    pub(super) children: Mutex<FxHashSet<(u32, u64)>>,
    /// Programs by search path and name.
    tools: Mutex<FxHashMap<ToolKey, Option<FileId>>>,
}

/// Makes what the requests ask for, one after the other.
pub fn build(
    dialect: Arc<dyn Dialect>,
    options: Options,
    requests: &[Request],
    events: &mut dyn FnMut(&Event),
) -> Result<Outcome, Problem> {
    let state_dir = options.build_dir.join(".bid");
    let unwritable = |error: std::io::Error| {
        Problem::new(format!("cannot write to {}: {error}", state_dir.display()))
    };
    let _lock = match (!options.dry_run)
        .then(|| take_turn(&state_dir, &options.interrupt, events))
        .transpose()
    {
        Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {
            return Ok(Outcome::Interrupted);
        }
        turn => turn.map_err(unwritable)?,
    };

    let (mailbox, inbox) = unbounded();
    let site = Arc::new(Site {
        store: Store::open(&state_dir.join("state"), !options.dry_run),
        engine: engine_digest(&options),
        started: now(),
        cores: std::thread::available_parallelism().map_or(1, usize::from),
        live_units: AtomicUsize::new(0),
        interrupted: AtomicBool::new(false),
        written: Mutex::new(false),
        dialect,
        options,
        sources: Mutex::default(),
        producers: Mutex::default(),
        settled: Mutex::default(),
        offers: Mutex::default(),
        includes: includes::Memo::default(),
        makers: Mutex::default(),
        mailbox,
        jobserver: OnceLock::new(),
        server: OnceLock::new(),
        children: Mutex::default(),
        tools: Mutex::default(),
    });
    let settings = Settings::new(&site.options.environment, &site.options.assignments);
    let seen_key = requests.iter().fold(Digest::of(b"seen"), |key, request| {
        key.and(unit::key(request, &settings))
    });
    site.look_ahead(site.store.get(seen_key).unwrap_or_default());
    let outcome = Scheduler::new(&site, inbox, events).run(requests, &settings);
    site.store.put(seen_key, &site.store.seen());
    if let Some(Some(server)) = site.server.get() {
        server.stop();
    }
    if let Err(error) = site.store.close() {
        events(&Event::Warning(unwritable(error)));
    }
    // Freeing all this takes milliseconds, which a program that is about to exit need not wait for.
    std::thread::Builder::new().spawn(move || drop(site)).ok();
    Ok(outcome)
}

/// Holds the build directory for as long as the result lives.
fn take_turn(
    state_dir: &Path,
    interrupt: &Interrupt,
    events: &mut dyn FnMut(&Event),
) -> std::io::Result<File> {
    fs::create_dir_all(state_dir)?;
    let file = File::options()
        .create(true)
        .append(true)
        .open(state_dir.join("lock"))?;
    // A file system that has no locks still has builds.
    let is_taken = || {
        flock(&file, FlockOperation::NonBlockingLockExclusive) == Err(rustix::io::Errno::WOULDBLOCK)
    };
    if is_taken() {
        let dir = state_dir.parent().unwrap_or(state_dir).display();
        events(&Event::Note(format!("waiting for another build in {dir}")));
        while is_taken() {
            if interrupt
                .1
                .recv_timeout(std::time::Duration::from_millis(20))
                .is_ok()
            {
                return Err(std::io::ErrorKind::Interrupted.into());
            }
        }
    }
    Ok(file)
}

fn engine_digest(options: &Options) -> Digest {
    let program =
        fs::metadata("/proc/self/exe").map(|file| (file.len(), file.mtime(), file.mtime_nsec()));
    let flags = Arguments {
        keep_going: false,
        dry_run: false,
        silent: false,
        always_make: false,
        ..options.flags.clone()
    };
    let mut hasher = Hasher::default();
    hasher
        .add(format!("{:?}", program.ok()).as_bytes())
        .add(&flags.makeflags());
    hasher
        .add(&options.make_command)
        .add(paths::text(&options.build_dir))
        .finish()
}

impl Site {
    /// Has the other cores take the stamps of files that are about to be checked, if there are many.
    pub(super) fn look_ahead(self: &Arc<Site>, files: Vec<FileId>) {
        let helpers = (self.cores - 1).min(files.len() / 300);
        for share in files
            .chunks(files.len().div_ceil(helpers.max(1)).max(1))
            .take(helpers)
        {
            let (site, share) = (self.clone(), share.to_vec());
            std::thread::Builder::new()
                .spawn(move || site.store.look_ahead(&share))
                .ok();
        }
    }

    pub fn tell(&self, task: TaskId, event: Event) {
        self.mailbox.send(Message::Tell(task, event)).ok();
    }

    /// Tells the user something that belongs to no one task.
    pub(super) fn note(&self, text: String) {
        self.mailbox.send(Message::Note(text)).ok();
    }

    pub fn launcher_for(&self, step: &crate::graph::plan::Step) -> Option<&[u8]> {
        self.options.launcher.as_deref().filter(|_| step.compiles)
    }

    pub fn is_planned(&self, file: FileId) -> bool {
        lock(&self.producers).contains_key(&file) || !lock(&self.offers).of(file).is_empty()
    }

    /// Whether a directory of this build has shown that it makes the file.
    pub(super) fn has_maker(&self, file: FileId) -> bool {
        lock(&self.producers).contains_key(&file) || lock(&self.settled).contains(&file)
    }

    pub fn available(&self, file: FileId) -> bool {
        self.is_planned(file) || self.store.content(file).exists()
    }

    pub fn is_built(&self, file: FileId) -> bool {
        self.store.path(file).starts_with(&self.options.build_dir)
    }

    /// The program that `name` stands for in a command that runs in `dir`.
    pub fn find_tool(&self, dir: &Path, search_path: &[u8], name: &[u8]) -> Option<FileId> {
        if name.contains(&b'/') {
            return Some(self.store.id(&paths::absolute(dir, paths::path(name))));
        }
        let key = (search_path.to_vec(), name.to_vec());
        if let Some(found) = lock(&self.tools).get(&key) {
            return *found;
        }
        let found = super::process::search(dir, search_path, name).map(|path| self.store.id(&path));
        // A relative entry means something else in each directory.
        if search_path
            .split(|byte| *byte == b':')
            .all(|entry| entry.starts_with(b"/"))
        {
            lock(&self.tools).insert(key, found);
        }
        found
    }

    /// Says that a step may have written files besides those that it has been seen to.
    pub fn note_writing(&self) {
        *lock(&self.written) = true;
    }

    pub(super) fn distrust_if_written(&self) {
        // Held to the end, so that no other thread goes on before the files are distrusted.
        let mut written = lock(&self.written);
        if std::mem::take(&mut *written) {
            self.distrust();
        }
    }

    /// Forgets all that was seen, after a step that may have written anywhere.
    pub fn distrust(&self) {
        self.store.distrust();
        lock(&self.tools).retain(|_, found| found.is_some());
    }
}
