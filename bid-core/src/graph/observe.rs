//! What an evaluation saw. While all of it stands, the unit is not evaluated again.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::recorder::Scene;
use super::unit::Loader;
use super::{paths, reads};
use crate::make::{glob, name_hash, only_directory};
use crate::state::{Digest, FileId};

/// A set of names, as sorted hashes. A collision costs an evaluation, never a wrong answer.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Names(#[serde(with = "serde_bytes")] Vec<u8>);

impl Names {
    pub fn new(mut hashes: Vec<u32>) -> Names {
        hashes.sort_unstable();
        hashes.dedup();
        Names(hashes.into_iter().flat_map(u32::to_be_bytes).collect())
    }

    pub fn contains(&self, hash: u32) -> bool {
        self.0
            .as_chunks()
            .0
            .binary_search(&hash.to_be_bytes())
            .is_ok()
    }

    /// A digest of the variables that were asked for. `.VARIABLES` asks for all.
    fn variables(&self, scene: &Scene) -> Digest {
        let all = self.contains(name_hash(b".VARIABLES"));
        scene.settings.answer(|name| all || self.contains(name))
    }

    /// A digest of those of a directory's names that were asked for.
    pub fn answer(&self, present: &[Vec<u8>]) -> Digest {
        let asked = present.iter().filter(|name| self.contains(name_hash(name)));
        asked.fold(Digest::default(), |digest, name| {
            digest.and(Digest::of(name))
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Observation {
    /// Variables of the environment and the command line, unset ones too.
    Settings {
        asked: Names,
        answer: Digest,
    },
    Content {
        file: FileId,
        digest: Digest,
    },
    /// Which of some names a directory holds. `listing` spares reading it while nothing changed.
    Directory {
        dir: FileId,
        listing: Digest,
        asked: Names,
        answer: Digest,
    },
    /// Whether a file exists or is planned.
    Available {
        file: FileId,
        answer: bool,
    },
    Newer {
        file: FileId,
        than: FileId,
        answer: bool,
    },
    Tool {
        name: Vec<u8>,
        answer: Option<FileId>,
    },
    Wildcard {
        pattern: Vec<u8>,
        answer: Vec<Vec<u8>>,
    },
    Realpath {
        path: Vec<u8>,
        answer: Option<Vec<u8>>,
    },
    Shell {
        argv: Vec<Vec<u8>>,
        /// See [`Scene::shell`].
        turn: u32,
        stdout: Vec<u8>,
        status: i32,
    },
}

#[derive(PartialEq, Eq)]
pub enum Standing {
    Holds,
    /// It holds, and was updated so that it is quicker to check next time.
    Refreshed,
    Broken,
}

impl Observation {
    pub fn of_variables(asked: Names, scene: &Scene) -> Observation {
        let answer = asked.variables(scene);
        Observation::Settings { asked, answer }
    }

    /// Whether checking it runs a command that may change files.
    pub fn may_write(&self) -> bool {
        matches!(self, Observation::Shell { argv, .. } if !reads::only_reads(argv))
    }

    /// Whether a unit needs it after it was checked: to be evaluated again, or compared.
    pub fn is_replayed(&self) -> bool {
        !matches!(
            self,
            Observation::Settings { .. } | Observation::Directory { .. }
        )
    }

    /// Whether what it looks at may be the work of any earlier step, not only of generators.
    pub fn needs_finished_predecessors(&self, scene: &Scene) -> bool {
        match self {
            Observation::Shell { .. } => true,
            Observation::Wildcard { pattern: name, .. }
            | Observation::Realpath { path: name, .. } => scene.is_built(paths::path(name)),
            _ => false,
        }
    }

    pub fn check(&mut self, scene: &Scene) -> Standing {
        let store = &scene.site.store;
        let holds = match self {
            Observation::Settings { asked, answer } => asked.variables(scene) == *answer,
            Observation::Content { file, digest } => store.content(*file).digest == *digest,
            Observation::Directory {
                dir,
                listing,
                asked,
                answer,
            } => {
                if store.content(*dir).digest == *listing {
                    return Standing::Holds;
                }
                let (digest, names) = store.names(*dir);
                *listing = digest;
                return if asked.answer(&names) == *answer {
                    Standing::Refreshed
                } else {
                    Standing::Broken
                };
            }
            Observation::Available { file, answer } => scene.site.available(*file) == *answer,
            Observation::Newer { file, than, answer } => {
                (store.content(*file).modified > store.content(*than).modified) == *answer
            }
            Observation::Tool { name, answer } => scene.find_tool(name) == *answer,
            Observation::Wildcard { pattern, answer } => glob(&scene.dir, pattern) == *answer,
            Observation::Realpath { path, answer } => realpath(path) == *answer,
            Observation::Shell {
                argv,
                turn,
                stdout,
                status,
            } => {
                let output = scene.shell(argv, *turn);
                (&output.stdout, output.status) == (stdout, *status)
            }
        };
        if holds {
            Standing::Holds
        } else {
            Standing::Broken
        }
    }
}

/// What several units saw besides the contents of files, as seen from the one above them all.
#[derive(Default, Serialize, Deserialize)]
pub struct Observations {
    list: Vec<Observation>,
    /// They can be checked only once all earlier steps have ended.
    pub need_finished_predecessors: bool,
    #[serde(skip)]
    variables: Vec<u32>,
}

impl Observations {
    /// None if it cannot be checked from `top`, or not without running a program.
    pub(super) fn add(
        &mut self,
        observation: Observation,
        scene: &Scene,
        top: &Scene,
    ) -> Option<()> {
        self.need_finished_predecessors |= observation.needs_finished_predecessors(scene);
        match observation {
            Observation::Settings { asked, .. } => {
                self.variables.extend(
                    asked
                        .0
                        .as_chunks()
                        .0
                        .iter()
                        .map(|hash| u32::from_be_bytes(*hash)),
                );
            }
            Observation::Content { .. }
            | Observation::Directory { .. }
            | Observation::Newer { .. } => {}
            Observation::Available { file, answer } => {
                (scene.site.store.content(file).exists() == answer).then_some(())?
            }
            Observation::Tool { ref name, .. } if name.contains(&b'/') => {}
            Observation::Tool { ref name, answer } => {
                (scene.settings.get(b"PATH") == top.settings.get(b"PATH")
                    && top.find_tool(name) == answer)
                    .then_some(())?;
                if !self.list.iter().any(
                    |seen| matches!(seen, Observation::Tool { name: seen, .. } if seen == name),
                ) {
                    self.list.push(observation);
                }
            }
            Observation::Wildcard { pattern, answer } if !pattern.starts_with(b"~") => {
                if let Some(dir) = only_directory(&pattern) {
                    // Asking puts the directory among the summary's files, which spares reading it.
                    let store = &scene.site.store;
                    store.content(
                        store.id(&scene
                            .dir
                            .join(paths::path(dir))
                            .components()
                            .collect::<PathBuf>()),
                    );
                    return (glob(&scene.dir, &pattern) == answer).then_some(());
                }
                let pattern = paths::text(&scene.dir.join(paths::path(&pattern))).to_vec();
                self.list.push(Observation::Wildcard {
                    answer: glob(&top.dir, &pattern),
                    pattern,
                });
            }
            Observation::Wildcard { .. }
            | Observation::Realpath { .. }
            | Observation::Shell { .. } => return None,
        }
        Some(())
    }

    pub fn close(&mut self, top: &Loader) {
        let asked = Names::new(std::mem::take(&mut self.variables));
        self.list
            .push(Observation::of_variables(asked, top.scene()));
    }

    pub fn hold(&mut self, top: &Loader) -> bool {
        self.list
            .iter_mut()
            .all(|observation| observation.check(top.scene()) != Standing::Broken)
    }
}

pub fn realpath(path: &[u8]) -> Option<Vec<u8>> {
    paths::path(path)
        .canonicalize()
        .ok()
        .map(|path| paths::text(&path).to_vec())
}
