//! What the last scan saw, kept in `.bid/` of the build tree. A damaged file counts as none.

use super::declarations::Declaration;
use crate::aros::text::path_bytes;
use crate::aros::{Error, Result, files};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

pub const DIRECTORY: &str = ".bid";
const FORMAT: &[u8] = b"bid mmake scan 1";
/// The coarsest clock of a file system. Within it, a second change may leave the times alone.
const TICK: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    modified: (i64, i64),
    changed: (i64, i64),
    size: u64,
    inode: u64,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Stamp {
        Stamp {
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            changed: (metadata.ctime(), metadata.ctime_nsec()),
            size: metadata.len(),
            inode: metadata.ino(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Entry<T> {
    pub stamp: Stamp,
    /// Any later change will show in the stamp.
    settled: bool,
    pub content: T,
}

impl<T> Entry<T> {
    /// `metadata` is from before `content` was read.
    pub fn new(metadata: &Metadata, content: T) -> Entry<T> {
        let age = |time| SystemTime::now().duration_since(time).ok();
        Entry {
            stamp: Stamp::of(metadata),
            settled: metadata.modified().ok().and_then(age) > Some(TICK),
            content,
        }
    }

    pub fn is_current(&self, metadata: &Metadata) -> bool {
        self.settled && self.stamp == Stamp::of(metadata)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Listing {
    pub subdirs: Vec<Vec<u8>>,
    pub has_makefile: bool,
    pub has_source: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Cache {
    /// By the path from the top of the source tree.
    pub dirs: FxHashMap<Vec<u8>, Entry<Listing>>,
    /// By the absolute path.
    pub makefiles: FxHashMap<Vec<u8>, Entry<Vec<Declaration>>>,
    /// Differs from the file.
    #[serde(skip)]
    pub changed: bool,
}

impl Cache {
    /// Scans that differ in any of `settings` have a file each.
    pub fn path<'a>(build: &Path, settings: impl Iterator<Item = &'a [u8]>) -> PathBuf {
        let mut hasher = blake3::Hasher::new();
        for setting in settings {
            hasher.update(setting).update(b"\0");
        }
        let name = format!("mmake-{:.16}", hasher.finalize().to_hex().as_str());
        build.join(DIRECTORY).join(name)
    }

    pub fn declarations(&self, makefile: &Path) -> &[Declaration] {
        let entry = self.makefiles.get(path_bytes(makefile));
        entry.map_or(&[], |entry| &entry.content)
    }

    pub fn load(path: &Path) -> Cache {
        let decode = |bytes: Vec<u8>| {
            let (sum, body) = bytes.strip_prefix(FORMAT)?.split_first_chunk()?;
            (blake3::hash(body).as_bytes() == sum).then(|| postcard::from_bytes(body).ok())?
        };
        files::read(path).ok().and_then(decode).unwrap_or_default()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        if !self.changed {
            return Ok(());
        }
        let body = postcard::to_stdvec(self).map_err(|error| Error::about(path, error))?;
        files::update(
            path,
            &[FORMAT, blake3::hash(&body).as_bytes(), &body].concat(),
        )
    }
}
