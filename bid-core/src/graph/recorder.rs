//! The world as an evaluation sees it, with every look written down.

use std::any::Any;
use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};

use super::observe::{Names, Observation, realpath};
use super::{Settings, paths};
use crate::make::{
    self, Error, Makefile, MessageKind, Place, ShellOutput, Source, World, name_hash,
};
use crate::run::{Event, Problem, Site, TaskId};
use crate::state::{Digest, FileId, Hasher, lock};

/// The output and the status of commands, by their words.
type Answers = FxHashMap<Vec<Vec<u8>>, (Vec<u8>, i32)>;

/// Where and with what a unit is evaluated.
pub(crate) struct Scene {
    pub site: Arc<Site>,
    pub dir: PathBuf,
    pub settings: Arc<Settings>,
    /// The task on whose behalf programs are run.
    pub task: Mutex<TaskId>,
    /// Each `$(shell)` runs once for a check and the evaluation that may follow it.
    pub shells: Mutex<FxHashMap<u32, Answers>>,
}

impl Scene {
    pub fn is_built(&self, name: &Path) -> bool {
        paths::absolute(&self.dir, name).starts_with(&self.site.options.build_dir)
    }

    pub fn find_tool(&self, name: &[u8]) -> Option<FileId> {
        self.site.find_tool(
            &self.dir,
            self.settings.get(b"PATH").unwrap_or_default(),
            name,
        )
    }

    /// `turn` counts the commands up to this one that may write. Within a turn, nothing changes.
    pub fn shell(&self, argv: &[Vec<u8>], turn: u32) -> ShellOutput {
        if let Some((stdout, status)) = lock(&self.shells)
            .entry(turn)
            .or_default()
            .get(argv)
            .cloned()
        {
            return ShellOutput { stdout, status };
        }
        let task = *lock(&self.task);
        let output = self.site.ask(&self.dir, &self.settings, task, argv);
        if !super::reads::only_reads(argv) {
            // It may have written a header, or the file that the next line includes.
            self.site.distrust();
        }
        if !output.stderr.is_empty() {
            self.site.tell(task, Event::ErrorOutput(output.stderr));
        }
        lock(&self.shells)
            .entry(turn)
            .or_default()
            .insert(argv.to_vec(), (output.stdout.clone(), output.status));
        ShellOutput {
            stdout: output.stdout,
            status: output.status,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Evaluating before all predecessors have ended: a look at their work stops the evaluation.
    Early,
    Evaluating,
    /// Evaluating again for a plan that stands: answers are repeated, and effects left out.
    Replaying,
    /// Expanding a recipe that is about to run.
    Running,
}

/// Why an evaluation has to wait.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Wait {
    Predecessors,
    /// A file was not found that a directory not yet read may plan.
    Discovery,
}

#[derive(Default)]
struct Notes {
    observations: Vec<Observation>,
    files: FxHashSet<FileId>,
    wildcards: FxHashSet<Vec<u8>>,
    directories: FxHashMap<PathBuf, Directory>,
    probes: Answers,
    messages: Vec<Event>,
    wait: Option<Wait>,
    /// What recipes ran through `$(shell)`. None once one has seen or done anything else.
    commands: Option<Vec<Observation>>,
    /// See [`Scene::shell`]. Each recipe counts anew.
    turn: u32,
}

struct Directory {
    id: FileId,
    listing: Digest,
    names: Arc<[Vec<u8>]>,
    asked: Vec<u32>,
}

pub struct Recorder {
    pub(crate) scene: Arc<Scene>,
    stage: Mutex<Stage>,
    notes: Mutex<Notes>,
    /// A makefile that need not be on disk yet.
    generated: Option<(PathBuf, Arc<Source>)>,
    replay: Vec<Observation>,
}

impl Recorder {
    pub(crate) fn new(
        scene: Arc<Scene>,
        stage: Stage,
        generated: Option<(PathBuf, Arc<Source>)>,
        replay: Vec<Observation>,
    ) -> Recorder {
        Recorder {
            scene,
            stage: Mutex::new(stage),
            notes: Mutex::default(),
            generated,
            replay,
        }
    }

    /// The recorder behind a makefile that the engine evaluates.
    pub fn of(makefile: &Makefile) -> make::Result<Arc<Recorder>> {
        let world: Arc<dyn Any + Send + Sync> = makefile.world().clone();
        world
            .downcast()
            .map_err(|_| Error::new(makefile.place(), "a role needs a build directory"))
    }

    fn stage(&self) -> Stage {
        *lock(&self.stage)
    }

    fn note(&self, observation: Observation) -> make::Result<()> {
        match self.stage() {
            Stage::Early if observation.needs_finished_predecessors(&self.scene) => {
                return Err(self.wait());
            }
            Stage::Early | Stage::Evaluating => lock(&self.notes).observations.push(observation),
            Stage::Running if matches!(observation, Observation::Shell { .. }) => {
                if let Some(commands) = &mut lock(&self.notes).commands {
                    commands.push(observation);
                }
            }
            Stage::Replaying | Stage::Running => self.note_contact(),
        }
        Ok(())
    }

    /// Says that the world was seen or changed, by other means than a command.
    fn note_contact(&self) {
        lock(&self.notes).commands = None;
    }

    pub(crate) fn begin_recipe(&self) {
        let mut notes = lock(&self.notes);
        (notes.commands, notes.turn) = (Some(Vec::new()), 0);
    }

    /// The commands that the recipe ran, if it had no other contact with the world.
    pub(crate) fn take_commands(&self) -> Option<Vec<Observation>> {
        lock(&self.notes).commands.take()
    }

    fn wait(&self) -> Error {
        lock(&self.notes).wait = Some(Wait::Predecessors);
        Error::new(None, "evaluation waits for earlier steps")
    }

    fn replayed<T>(&self, find: impl Fn(&Observation) -> Option<T>) -> Option<T> {
        self.replay
            .iter()
            .filter(|_| self.stage() == Stage::Replaying)
            .find_map(find)
    }

    fn note_content(&self, file: FileId) -> Digest {
        self.note_contact();
        let digest = self.scene.site.store.content(file).digest;
        let mut notes = lock(&self.notes);
        if notes.files.insert(file) {
            notes
                .observations
                .push(Observation::Content { file, digest });
        }
        digest
    }

    fn id(&self, path: &Path) -> FileId {
        self.scene.site.store.id(&self.scene.dir.join(path))
    }

    /// Whether a file exists, or a step is planned that makes it.
    pub fn available(&self, path: &Path) -> bool {
        self.note_contact();
        let file = self
            .scene
            .site
            .store
            .id(&paths::absolute(&self.scene.dir, path));
        let seen = |observation: &Observation| match observation {
            Observation::Available { file: seen, answer } if *seen == file => Some(*answer),
            _ => None,
        };
        let earlier = self
            .replayed(seen)
            .or_else(|| lock(&self.notes).observations.iter().find_map(seen));
        earlier.unwrap_or_else(|| {
            let answer = self.scene.site.available(file);
            lock(&self.notes)
                .observations
                .push(Observation::Available { file, answer });
            answer
        })
    }

    /// Says that a file was sought in vain, so that the unit is read again once more is planned.
    pub fn missed(&self) {
        lock(&self.notes).wait.get_or_insert(Wait::Discovery);
    }

    pub(crate) fn newer(&self, file: FileId, than: FileId) -> bool {
        let store = &self.scene.site.store;
        let answer = store.content(file).modified > store.content(than).modified;
        lock(&self.notes)
            .observations
            .push(Observation::Newer { file, than, answer });
        answer
    }

    /// The program that a command's first word names.
    pub fn find_tool(&self, name: &[u8]) -> Option<PathBuf> {
        self.note_contact();
        let answer = self.scene.find_tool(name);
        let mut notes = lock(&self.notes);
        if !notes
            .observations
            .iter()
            .any(|seen| matches!(seen, Observation::Tool { name: seen, .. } if seen == name))
        {
            notes.observations.push(Observation::Tool {
                name: name.to_vec(),
                answer,
            });
        }
        answer.map(|file| self.scene.site.store.path(file))
    }

    /// A digest of some programs, on which the evaluation then depends.
    pub(super) fn note_tools(&self, names: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Digest {
        names.into_iter().fold(Digest::default(), |digest, name| {
            let path = self.find_tool(name.as_ref());
            digest.and(path.map_or_else(Digest::default, |path| self.note_content(self.id(&path))))
        })
    }

    /// Asks a tool about itself. The answer is kept for as long as the tool stays the same.
    pub fn probe(&self, argv: &[Vec<u8>]) -> ShellOutput {
        let known = lock(&self.notes).probes.get(argv).cloned();
        let (stdout, status) = known.unwrap_or_else(|| {
            let site = &self.scene.site;
            let key = Hasher::default().add(b"probe").add_all(argv).finish();
            let key = key.and(self.note_tools(super::reads::programs(argv)));
            let answer = site.store.get(key).unwrap_or_else(|| {
                let output = site.ask(
                    &self.scene.dir,
                    &self.scene.settings,
                    *lock(&self.scene.task),
                    argv,
                );
                // A probe that was killed has said nothing about the tool.
                if output.status < 128 {
                    site.store.put(key, &(&output.stdout, output.status));
                }
                (output.stdout, output.status)
            });
            lock(&self.notes)
                .probes
                .insert(argv.to_vec(), answer.clone());
            answer
        });
        ShellOutput { stdout, status }
    }

    /// A remark of the dialect's own, shown once in a build.
    pub fn remark(&self, text: String) {
        self.note_contact();
        lock(&self.notes).messages.push(Event::Note(text));
    }

    pub(crate) fn waits_for(&self) -> Option<Wait> {
        lock(&self.notes).wait
    }

    pub(crate) fn take_messages(&self) -> Vec<Event> {
        std::mem::take(&mut lock(&self.notes).messages)
    }

    /// Ends the evaluation, and gives all that it saw, the cheapest checks first.
    pub(crate) fn finish(&self, variables: Vec<u32>) -> Vec<Observation> {
        *lock(&self.stage) = Stage::Running;
        let mut notes = lock(&self.notes);
        let mut observations = vec![Observation::of_variables(
            Names::new(variables),
            &self.scene,
        )];
        for (
            _,
            Directory {
                id,
                listing,
                names,
                asked,
            },
        ) in notes.directories.drain()
        {
            let asked = Names::new(asked);
            observations.push(Observation::Directory {
                dir: id,
                listing,
                answer: asked.answer(&names),
                asked,
            });
        }
        observations.append(&mut notes.observations);
        observations.sort_by_key(|observation| matches!(observation, Observation::Shell { .. }));
        observations
    }
}

fn unreadable(path: &Path, error: &std::io::Error) -> Error {
    Error::new(None, format!("{}: {error}", path.display()))
}

impl World for Recorder {
    fn source(&self, path: &Path) -> make::Result<Option<Arc<Source>>> {
        if let Some((_, source)) = self
            .generated
            .as_ref()
            .filter(|(generated, _)| generated == path)
        {
            return Ok(Some(source.clone()));
        }
        let digest = self.note_content(self.id(path));
        if digest == Digest::default() {
            return Ok(None);
        }
        if let Some(source) = lock(&self.scene.site.sources).get(&digest) {
            return Ok(Some(source.clone()));
        }
        let mut text = Vec::new();
        let read = fs::File::open(path).and_then(|file| {
            file.take(make::MAX_FILE_SIZE as u64 + 1)
                .read_to_end(&mut text)
        });
        match read {
            // A dry run only pretends to have made an included makefile.
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| unreadable(path, &error))?,
        };
        let source = Arc::new(Source::parse(&text));
        lock(&self.scene.site.sources).insert(digest, source.clone());
        Ok(Some(source))
    }

    fn exists(&self, path: &Path) -> make::Result<bool> {
        self.note_contact();
        let site = &self.scene.site;
        let (Some(dir), Some(name)) = (path.parent(), path.file_name()) else {
            return Ok(self.available(path));
        };
        if self
            .generated
            .as_ref()
            .is_some_and(|(generated, _)| generated == path)
        {
            return Ok(true);
        }
        // The directory of a system may not be there yet, and `../x` must be found all the same.
        let dir = paths::absolute(&self.scene.dir, dir);
        let planned = dir.join(name);
        let name = paths::text(name.as_ref());
        let mut notes = lock(&self.notes);
        let directory = notes.directories.entry(dir).or_insert_with_key(|dir| {
            let id = site.store.id(dir);
            let (listing, names) = site.store.names(id);
            Directory {
                id,
                listing,
                names,
                asked: Vec::new(),
            }
        });
        directory.asked.push(name_hash(name));
        if directory
            .names
            .binary_search_by(|present| present[..].cmp(name))
            .is_ok()
        {
            return Ok(true);
        }
        drop(notes);
        Ok(site
            .store
            .find(&planned)
            .is_some_and(|file| site.is_planned(file))
            && self.available(&planned))
    }

    fn wildcard(&self, dir: &Path, pattern: &[u8]) -> make::Result<Vec<Vec<u8>>> {
        self.note_contact();
        let replayed = self.replayed(|observation| match observation {
            Observation::Wildcard {
                pattern: seen,
                answer,
            } if seen == pattern => Some(answer.clone()),
            _ => None,
        });
        let answer = replayed.unwrap_or_else(|| make::glob(dir, pattern));
        if lock(&self.notes).wildcards.insert(pattern.to_vec()) {
            self.note(Observation::Wildcard {
                pattern: pattern.to_vec(),
                answer: answer.clone(),
            })?;
        }
        Ok(answer)
    }

    fn realpath(&self, path: &Path) -> make::Result<Option<PathBuf>> {
        let path = paths::text(path).to_vec();
        let answer = realpath(&path);
        self.note(Observation::Realpath {
            path,
            answer: answer.clone(),
        })?;
        Ok(answer.map(|answer| paths::path(&answer).to_owned()))
    }

    fn shell(&self, dir: &Path, argv: &[Vec<u8>]) -> make::Result<ShellOutput> {
        if matches!(argv, [only] | [_, _, only] if only == b"pwd") {
            return Ok(ShellOutput {
                stdout: [paths::text(dir), b"\n"].concat(),
                status: 0,
            });
        }
        if self.stage() == Stage::Early {
            return Err(self.wait());
        }
        let turn = {
            let turn = &mut lock(&self.notes).turn;
            *turn = turn.saturating_add(u32::from(!super::reads::only_reads(argv)));
            *turn
        };
        let replayed = self.replayed(|observation| match observation {
            Observation::Shell {
                argv: seen,
                turn: then,
                stdout,
                status,
            } if seen == argv && *then == turn => Some(ShellOutput {
                stdout: stdout.clone(),
                status: *status,
            }),
            _ => None,
        });
        let output = replayed.unwrap_or_else(|| self.scene.shell(argv, turn));

        self.note(Observation::Shell {
            argv: argv.to_vec(),
            turn,
            stdout: output.stdout.clone(),
            status: output.status,
        })?;
        Ok(output)
    }

    fn read_file(&self, path: &Path) -> make::Result<Option<Vec<u8>>> {
        self.note_content(self.id(path));
        match fs::read(path) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(unreadable(path, &error)),
        }
    }

    fn write_file(&self, path: &Path, text: &[u8], append: bool) -> make::Result<()> {
        self.note_contact();
        match self.stage() {
            Stage::Early => return Err(self.wait()),
            Stage::Replaying => return Ok(()),
            Stage::Evaluating | Stage::Running => {}
        }
        let file = fs::OpenOptions::new()
            .create(true)
            .write(true)
            .append(append)
            .truncate(!append)
            .open(path);
        file.and_then(|mut file| file.write_all(text))
            .map_err(|error| unreadable(path, &error))?;
        // If the file goes or changes, the unit is evaluated again, and writes it again.
        let file = self.id(path);
        let digest = self.scene.site.store.refresh(file).digest;
        self.scene.site.note_writing();
        let mut notes = lock(&self.notes);
        notes.observations.retain(
            |seen| !matches!(seen, Observation::Content { file: seen, .. } if *seen == file),
        );
        notes
            .observations
            .push(Observation::Content { file, digest });
        Ok(())
    }

    fn message(&self, kind: MessageKind, place: Option<&Place>, text: &[u8]) {
        self.note_contact();
        let event = match kind {
            MessageKind::Info => Event::Output([text, b"\n"].concat()),
            MessageKind::Warning => {
                let error = Error::new(place.cloned(), String::from_utf8_lossy(text));
                Event::Warning(Problem::from_make(&self.scene.dir, error))
            }
        };
        lock(&self.notes).messages.push(event);
    }
}
