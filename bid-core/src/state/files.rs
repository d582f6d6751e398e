//! The contents of files: stat first, and hash only what moved.
//!
//! A stamp includes the inode and its change time, which no program can set back. It vouches for a
//! digest only if the file was at rest for a clock tick before it was read; a later edit within the
//! same tick would leave the stamp as it is.

use std::fs::{self, File, Metadata};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::store::{Memory, as_path};
use super::{Digest, FileId, Hasher, Store, lock};

const SECOND: i64 = 1_000_000_000;
/// The kernel stamps files from a clock that ticks at least every 10 ms.
const TICK: i64 = SECOND / 100;

/// The time in nanoseconds, as files are stamped.
pub fn now() -> i64 {
    let since = SystemTime::UNIX_EPOCH.elapsed().unwrap_or(Duration::ZERO);
    i64::try_from(since.as_nanos()).unwrap_or(i64::MAX)
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub enum FileKind {
    #[default]
    Absent,
    Empty,
    Data,
    Directory,
}

/// What a path leads to, through symbolic links. A directory's digest is that of its names.
#[derive(Clone, Copy, Default, Debug)]
pub struct Content {
    pub kind: FileKind,
    pub digest: Digest,
    pub modified: i64,
    pub changed: i64,
    /// `changed`, as it was when the digest last moved. A touch leaves it alone.
    pub altered: i64,
}

impl Content {
    pub fn exists(&self) -> bool {
        self.kind != FileKind::Absent
    }

    /// The digest, which for a directory also moves when an entry is replaced by one of its name.
    fn whole(&self) -> Digest {
        if self.kind == FileKind::Directory {
            self.digest.and_number(self.changed as u128)
        } else {
            self.digest
        }
    }

    /// When a change would be sure to show in the stamp. Some file systems count in seconds.
    fn at_rest_from(&self) -> i64 {
        self.changed.saturating_add(if self.changed % SECOND == 0 {
            2 * SECOND
        } else {
            TICK
        })
    }
}

/// A digest, and the stamp that vouches for it.
#[derive(Clone, Copy)]
pub(super) struct Known {
    stamp: Digest,
    digest: Digest,
    altered: i64,
}

impl Known {
    pub const SIZE: usize = 40;

    pub fn encode(&self) -> Vec<u8> {
        [
            &self.stamp.0[..],
            &self.digest.0,
            &self.altered.to_le_bytes(),
        ]
        .concat()
    }

    pub fn decode(bytes: &[u8]) -> Option<Known> {
        let (stamp, rest) = bytes.split_first_chunk()?;
        let (digest, altered) = rest.split_first_chunk()?;
        Some(Known {
            stamp: Digest(*stamp),
            digest: Digest(*digest),
            altered: i64::from_le_bytes(altered.try_into().ok()?),
        })
    }
}

/// The sorted names in a directory, and their digest.
type Listing = (Digest, Arc<[Vec<u8>]>);

#[derive(Default)]
pub(super) struct FileState {
    pub known: Option<Known>,
    pub parent: Option<FileId>,
    content: Content,
    /// The generation in which `content` was looked at.
    seen: u32,
    /// It was hashed too soon after a change for the stamp to be kept.
    recent: bool,
    /// This build has wanted its content, and not merely looked ahead.
    asked: bool,
    names: Option<Box<Listing>>,
}

fn nanoseconds(seconds: i64, fraction: i64) -> i64 {
    seconds.saturating_mul(SECOND).saturating_add(fraction)
}

fn describe(metadata: &Metadata) -> (Content, Digest) {
    let modified = nanoseconds(metadata.mtime(), metadata.mtime_nsec());
    let changed = nanoseconds(metadata.ctime(), metadata.ctime_nsec());
    let kind = match metadata.len() {
        _ if metadata.is_dir() => FileKind::Directory,
        0 => FileKind::Empty,
        _ => FileKind::Data,
    };
    let pair = |high: u64, low: u64| u128::from(high) << 64 | u128::from(low);
    let stamp = Digest::default()
        .and_number(pair(modified as u64, metadata.len()))
        .and_number(pair(changed as u64, metadata.ino()));
    (
        Content {
            kind,
            digest: Digest::default(),
            modified,
            changed,
            altered: changed,
        },
        stamp,
    )
}

fn names_in(dir: &Path) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let mut names: Vec<Vec<u8>> = entries.map(|entry| entry.file_name().into_vec()).collect();
    names.sort_unstable();
    names
}

impl Memory {
    fn at_hand(&mut self, id: FileId) -> Option<&Content> {
        self.trace.iter_mut().for_each(|trace| trace.push(id));
        let file = self.files.get_mut(id.index())?;
        file.asked = true;
        (file.seen >= self.generation).then_some(&file.content)
    }
}

impl Store {
    /// A file's content, as first seen since the last step that could have changed it.
    pub fn content(&self, id: FileId) -> Content {
        {
            if let Some(content) = lock(&self.tables).memory.at_hand(id) {
                return *content;
            }
        }
        self.look(id, false)
    }

    /// Folds the contents of many files, taking the lock once for all that were seen.
    pub fn fold_contents(&self, ids: &[FileId]) -> Digest {
        self.fold(ids, Content::whole)
    }

    /// The same with their times, so that any change at all shows.
    pub fn fold_stamps(&self, ids: &[FileId]) -> Digest {
        self.fold(ids, |content| {
            content
                .digest
                .and_number((content.changed as u128) << 64 ^ content.modified as u128)
        })
    }

    /// Also gives the files whose contents `work` asked for.
    pub fn trace<T>(&self, work: impl FnOnce() -> T) -> (T, Vec<FileId>) {
        lock(&self.tables).memory.trace = Some(Vec::new());
        let result = work();
        let mut files = lock(&self.tables).memory.trace.take().unwrap_or_default();
        files.sort_unstable();
        files.dedup();
        (result, files)
    }

    fn fold(&self, ids: &[FileId], part: impl Fn(&Content) -> Digest) -> Digest {
        let mut digest = Digest::default();
        let mut tables = lock(&self.tables);
        for id in ids {
            digest = digest.and(match tables.memory.at_hand(*id) {
                Some(content) => part(content),
                None => {
                    drop(tables);
                    let content = self.look(*id, false);
                    tables = lock(&self.tables);
                    part(&content)
                }
            });
        }
        digest
    }

    /// A file's content right now.
    pub fn refresh(&self, id: FileId) -> Content {
        self.look(id, true)
    }

    /// A mere first look gives way to whatever another thread has seen meanwhile.
    fn look(&self, id: FileId, insist: bool) -> Content {
        let (path, known, generation) = {
            let memory = &lock(&self.tables).memory;
            let Some((path, file)) = memory
                .paths
                .get(id.index())
                .zip(memory.files.get(id.index()))
            else {
                return Content::default();
            };
            (path.clone(), file.known, memory.generation)
        };
        let path = as_path(&path);
        let (mut content, mut learnt, mut recent, mut names) =
            (Content::default(), None, false, None);
        if let Ok(metadata) = fs::metadata(path) {
            let stamp;
            (content, stamp) = describe(&metadata);
            if let Some(known) = known.filter(|known| known.stamp == stamp) {
                (content.digest, content.altered) = (known.digest, known.altered);
            } else {
                recent = now() < content.at_rest_from();
                content.digest = if metadata.is_dir() {
                    let listed = names_in(path);
                    let digest = Hasher::default().add_all(&listed).finish();
                    names = Some(Box::new((digest, listed.into())));
                    digest
                } else if metadata.is_file() {
                    // Losing the right to execute a program damages it too.
                    let digest = File::open(path)
                        .and_then(Digest::of_reader)
                        .unwrap_or(stamp);
                    digest.and_number((metadata.mode() & 0o100).into())
                } else {
                    Digest::of(b"a device or a pipe, which must not be read")
                };
                if let Some(known) = known.filter(|known| known.digest == content.digest) {
                    content.altered = known.altered;
                }
                learnt = (!recent).then_some(Known {
                    stamp,
                    digest: content.digest,
                    altered: content.altered,
                });
            }
        }
        let mut tables = lock(&self.tables);
        if let Some(known) = learnt {
            tables.remember(id, known);
        }
        let file = &mut tables.memory.files[id.index()];
        if file.seen < generation || insist && file.seen != u32::MAX {
            (file.content, file.seen, file.recent) = (content, generation, recent);
            file.names = names.or(file.names.take());
        }
        file.content
    }

    /// Whether a step has run that may have changed any file.
    pub fn has_distrusted(&self) -> bool {
        lock(&self.tables).memory.generation > 1
    }

    /// The files that have been looked at.
    pub fn seen(&self) -> Vec<FileId> {
        self.ids_where(|file| file.asked)
    }

    /// Takes the stamps of files before they are asked for, from the last to the first, while the
    /// scheduler works from the first to the last. Stops after a step that may have changed any.
    pub fn look_ahead(&self, ids: &[FileId]) {
        let generation = lock(&self.tables).memory.generation;
        for chunk in ids.rchunks(64) {
            let unseen: Vec<_> = {
                let memory = &lock(&self.tables).memory;
                if memory.generation != generation {
                    return;
                }
                let is_unseen = |id: &&FileId| {
                    memory
                        .files
                        .get(id.index())
                        .is_some_and(|file| file.seen < generation)
                };
                chunk
                    .iter()
                    .filter(is_unseen)
                    .map(|id| (*id, memory.paths[id.index()].clone()))
                    .collect()
            };
            let found: Vec<_> = unseen
                .iter()
                .map(|(_, path)| fs::metadata(as_path(path)).ok().as_ref().map(describe))
                .collect();
            let memory = &mut lock(&self.tables).memory;
            for ((id, _), found) in unseen.iter().zip(found) {
                let file = &mut memory.files[id.index()];
                let content = match (found, file.known) {
                    (None, _) => Some(Content::default()),
                    (
                        Some((content, stamp)),
                        Some(Known {
                            digest,
                            altered,
                            stamp: known,
                        }),
                    ) if stamp == known => Some(Content {
                        digest,
                        altered,
                        ..content
                    }),
                    _ => None,
                };
                if let Some(content) = content.filter(|_| file.seen < generation) {
                    (file.content, file.seen, file.recent) = (content, generation, false);
                }
            }
        }
    }

    /// Whether a file exists that hardly ever does. Its absence is remembered with the names in
    /// its directory, so one look at that answers for all such files in it.
    pub fn has_appeared(&self, id: FileId) -> bool {
        let (parent, known) = {
            let memory = &mut lock(&self.tables).memory;
            (
                memory.parent(id),
                memory.files.get(id.index()).and_then(|file| file.known),
            )
        };
        let Some(parent) = parent else {
            return self.content(id).exists();
        };
        let stamp = self.content(parent).digest;
        if known.is_some_and(|known| known.digest == Digest::default() && known.stamp == stamp) {
            return false;
        }
        let ((stamp, names), path) = (self.names(parent), self.path(id));
        if path
            .file_name()
            .is_none_or(|name| names.iter().any(|other| other == name.as_encoded_bytes()))
        {
            return self.content(id).exists();
        }
        lock(&self.tables).remember(
            id,
            Known {
                stamp,
                digest: Digest::default(),
                altered: 0,
            },
        );
        false
    }

    pub fn names(&self, dir: FileId) -> Listing {
        let content = self.content(dir);
        if content.kind != FileKind::Directory {
            return (content.digest, Arc::from([]));
        }
        let cached = lock(&self.tables).memory.files[dir.index()]
            .names
            .as_deref()
            .cloned();
        cached
            .filter(|(digest, _)| *digest == content.digest)
            .unwrap_or_else(|| {
                let names = names_in(&self.path(dir));
                let listing = (Hasher::default().add_all(&names).finish(), Arc::from(names));
                lock(&self.tables).memory.files[dir.index()].names =
                    Some(Box::new(listing.clone()));
                listing
            })
    }

    /// After a step that may have written anywhere, every file is looked at again.
    pub fn distrust(&self) {
        lock(&self.tables).memory.generation += 1;
    }

    /// For a dry run: from now on the file counts as just rebuilt.
    pub fn pretend_rebuilt(&self, id: FileId) {
        let time = now();
        if let Some(file) = lock(&self.tables).memory.files.get_mut(id.index()) {
            let digest = Digest::of(&time.to_le_bytes());
            file.content = Content {
                kind: FileKind::Data,
                digest,
                modified: time,
                changed: time,
                altered: time,
            };
            file.seen = u32::MAX;
        }
    }

    /// Hashes again what was too fresh to vouch for, so that the next build need not.
    pub(super) fn confirm_recent(&self) {
        let time = now();
        for id in self.ids_where(|file| file.recent && file.content.at_rest_from() <= time) {
            self.refresh(id);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_stamp_vouches_for_a_file_within_the_tick_of_its_last_change() -> std::io::Result<()> {
        let dir = tempfile::tempdir()?;
        let store = Store::open(&dir.path().join("state"), false);
        // A busy machine may let the tick pass before the look.
        for attempt in 0..1000 {
            let path = dir.path().join(attempt.to_string());
            let id = store.id(&path);
            fs::write(&path, "text")?;
            let content = store.refresh(id);
            let is_vouched_for = || lock(&store.tables).memory.files[id.index()].known.is_some();
            if now() < content.changed + TICK {
                assert!(!is_vouched_for());
                while now() < content.at_rest_from() {
                    std::thread::yield_now();
                }
                store.confirm_recent();
                assert!(is_vouched_for());
                return Ok(());
            }
        }
        Err(std::io::Error::other("no look fell within its tick"))
    }
}
