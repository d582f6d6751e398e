//! The state in memory: paths interned to dense ids, and values by key, both backed by the log.

use std::ffi::OsStr;
use std::hash::BuildHasher;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bytes::Bytes;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::files::{FileState, Known};
use super::log::Log;
use super::{Digest, lock};

/// An absolute path. An id keeps its meaning for as long as the state file lives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Serialize, Deserialize)]
pub struct FileId(u32);

impl FileId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

const PATH: u8 = 0;
const FILE: u8 = 1;
const VALUE: u8 = 2;

pub(crate) struct Store {
    pub(super) tables: Mutex<Tables>,
    /// False for a build that must leave no trace.
    writable: bool,
}

pub(super) struct Tables {
    log: Log,
    pub memory: Memory,
}

#[derive(Default)]
pub(super) struct Memory {
    pub paths: Vec<Bytes>,
    /// Indexes `paths`. Four bytes an entry keep it in the processor's cache.
    ids: HashTable<FileId>,
    pub files: Vec<FileState>,
    values: FxHashMap<Digest, Bytes>,
    /// Counts the steps that may have changed any file.
    pub generation: u32,
    /// See [`Store::trace`].
    pub trace: Option<Vec<FileId>>,
    /// The bytes of the log that later records have replaced.
    dead: usize,
}

impl Memory {
    fn add_path(&mut self, path: Bytes) -> FileId {
        let id = FileId(self.paths.len() as u32);
        self.paths.push(path);
        self.files.push(FileState::default());
        id
    }

    /// Lets the paths that were added since the last call be found.
    fn index_paths(&mut self) {
        let hash = |id: &FileId| FxBuildHasher.hash_one(&self.paths[id.index()][..]);
        let added = self.ids.len()..self.paths.len();
        self.ids.reserve(added.len(), hash);
        for id in added.map(|index| FileId(index as u32)) {
            self.ids.insert_unique(hash(&id), id, hash);
        }
    }

    fn find(&self, path: &[u8]) -> Option<FileId> {
        let is_it = |id: &FileId| self.paths[id.index()] == path;
        self.ids.find(FxBuildHasher.hash_one(path), is_it).copied()
    }

    /// The directory of a file, if that has an id.
    pub fn parent(&mut self, id: FileId) -> Option<FileId> {
        if self.files.get(id.index())?.parent.is_none() {
            let dir = as_path(&self.paths[id.index()]).parent()?;
            self.files[id.index()].parent = self.find(dir.as_os_str().as_bytes());
        }
        self.files[id.index()].parent
    }

    fn set_value(&mut self, key: Digest, value: Bytes) {
        let old = if value.is_empty() {
            self.values.remove(&key)
        } else {
            self.values.insert(key, value)
        };
        self.dead += old.map_or(0, |old| old.len() + 32);
    }

    fn set_known(&mut self, id: FileId, known: Known) -> Option<()> {
        let old = self.files.get_mut(id.index())?.known.replace(known);
        self.dead += old.map_or(0, |_| Known::SIZE + 16);
        Some(())
    }

    fn replay(&mut self, record: &[u8], whole: &Bytes) -> Option<()> {
        match record.split_first()? {
            (&PATH, path) => drop(self.add_path(whole.slice_ref(path))),
            (&FILE, rest) => {
                let (id, known) = rest.split_first_chunk()?;
                self.set_known(FileId(u32::from_le_bytes(*id)), Known::decode(known)?)?;
            }
            (&VALUE, rest) => {
                let (key, value) = rest.split_first_chunk()?;
                self.set_value(Digest(*key), whole.slice_ref(value));
            }
            _ => return None,
        }
        Some(())
    }
}

impl Tables {
    pub fn remember(&mut self, id: FileId, known: Known) {
        self.log
            .append(&[&[FILE], &id.0.to_le_bytes(), &known.encode()]);
        self.memory.set_known(id, known);
    }
}

pub(super) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

impl Store {
    pub fn open(path: &Path, writable: bool) -> Store {
        let mut memory = Memory {
            generation: 1,
            ..Memory::default()
        };
        // A path with all that goes with it takes some hundreds of bytes. Spare room costs nothing.
        let expected = std::fs::metadata(path).map_or(0, |file| file.len() as usize / 200);
        memory.paths.try_reserve(expected).ok();
        memory.files.try_reserve(expected).ok();
        let log = Log::read(path, |record, whole| memory.replay(record, whole).is_some());
        memory.index_paths();
        Store {
            tables: Mutex::new(Tables { log, memory }),
            writable,
        }
    }

    pub fn id(&self, path: &Path) -> FileId {
        let path = path.as_os_str().as_bytes();
        let mut tables = lock(&self.tables);
        if let Some(id) = tables.memory.find(path) {
            return id;
        }
        tables.log.append(&[&[PATH], path]);
        let id = tables.memory.add_path(Bytes::copy_from_slice(path));
        tables.memory.index_paths();
        id
    }

    /// The id of a path, if it has one yet.
    pub fn find(&self, path: &Path) -> Option<FileId> {
        lock(&self.tables).memory.find(path.as_os_str().as_bytes())
    }

    pub fn path(&self, id: FileId) -> PathBuf {
        let tables = lock(&self.tables);
        tables
            .memory
            .paths
            .get(id.index())
            .map(|path| as_path(path).to_owned())
            .unwrap_or_default()
    }

    /// Every known path that lies below a directory.
    pub fn below(&self, dir: &Path) -> Vec<FileId> {
        let tables = lock(&self.tables);
        let paths = (0..).zip(&tables.memory.paths);
        paths
            .filter(|(_, path)| as_path(path).starts_with(dir))
            .map(|(id, _)| FileId(id))
            .collect()
    }

    pub fn get<T: DeserializeOwned>(&self, key: Digest) -> Option<T> {
        let bytes = lock(&self.tables).memory.values.get(&key)?.clone();
        postcard::from_bytes(&bytes).ok()
    }

    /// A digest of the values under some keys.
    pub fn fold_values(&self, keys: &[Digest]) -> Digest {
        let values = &lock(&self.tables).memory.values;
        let hashes = keys.iter().map(|key| {
            values
                .get(key)
                .map_or(0, |value| xxhash_rust::xxh3::xxh3_128(value))
        });
        hashes.fold(Digest::default(), Digest::and_number)
    }

    pub fn has(&self, key: Digest) -> bool {
        lock(&self.tables).memory.values.contains_key(&key)
    }

    pub fn put<T: Serialize>(&self, key: Digest, value: &T) {
        self.put_bytes(key, postcard::to_stdvec(value).unwrap_or_default());
    }

    pub fn remove(&self, key: Digest) {
        self.put_bytes(key, Vec::new());
    }

    fn put_bytes(&self, key: Digest, value: Vec<u8>) {
        let mut tables = lock(&self.tables);
        if tables.memory.values.get(&key).map_or(&[][..], |old| old) != value {
            tables.log.append(&[&[VALUE], &key.0, &value]);
            tables.memory.set_value(key, value.into());
        }
    }

    pub fn flush(&self) -> io::Result<()> {
        if self.writable {
            lock(&self.tables).log.flush()
        } else {
            Ok(())
        }
    }

    /// Writes all that is pending, and drops replaced records once they are a third of the log.
    pub fn close(&self) -> io::Result<()> {
        if !self.writable {
            return Ok(());
        }
        self.confirm_recent();
        let Tables { log, memory } = &mut *lock(&self.tables);
        if memory.dead < 64 << 10 || (memory.dead as u64) < log.length() / 3 {
            return log.flush();
        }
        memory.dead = 0;
        log.rewrite(|log| {
            memory
                .paths
                .iter()
                .for_each(|path| log.append(&[&[PATH], path]));
            for (id, file) in (0u32..).zip(&memory.files) {
                if let Some(known) = file.known {
                    log.append(&[&[FILE], &id.to_le_bytes(), &known.encode()]);
                }
            }
            memory
                .values
                .iter()
                .for_each(|(key, value)| log.append(&[&[VALUE], &key.0, value]));
        })
    }

    pub(super) fn ids_where(&self, test: impl Fn(&FileState) -> bool) -> Vec<FileId> {
        let tables = lock(&self.tables);
        (0..)
            .zip(&tables.memory.files)
            .filter(|(_, file)| test(file))
            .map(|(id, _)| FileId(id))
            .collect()
    }
}
