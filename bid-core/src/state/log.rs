//! The state file: a header, then records that are only ever appended.
//!
//! A record is its length, its payload and a checksum that is seeded with the one before. Reading
//! stops at the first record that does not check, so a kill, a full disk or a changed byte loses
//! the tail and nothing is misread. A file with another header is ignored whole.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;
use memmap2::{Advice, MmapMut};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const HEADER: &[u8] = concat!("bid state 4 ", env!("CARGO_PKG_VERSION"), "\n").as_bytes();

const HUGE_PAGE: usize = 2 << 20;

pub struct Log {
    path: PathBuf,
    file: Option<File>,
    /// The length of the sound part of the file.
    length: u64,
    checksum: u64,
    pending: Vec<u8>,
}

impl Log {
    /// Hands each sound record, and the whole that it is part of, to `accept`. That returns false for
    /// one that it cannot use.
    pub fn read(path: &Path, mut accept: impl FnMut(&[u8], &Bytes) -> bool) -> Log {
        let bytes = contents(path).unwrap_or_default();
        let mut log = Log::empty(path);
        if !bytes.starts_with(HEADER) {
            return log;
        }
        let mut at = HEADER.len();
        while let Some((payload, checksum)) = record_at(&bytes, at, log.checksum) {
            let end = payload.end + 8;
            if !accept(&bytes[payload], &bytes) {
                break;
            }
            (at, log.checksum) = (end, checksum);
        }
        log.length = at as u64;
        log
    }

    fn empty(path: &Path) -> Log {
        Log {
            path: path.to_owned(),
            file: None,
            length: 0,
            checksum: 0,
            pending: Vec::new(),
        }
    }

    pub fn length(&self) -> u64 {
        self.length + self.pending.len() as u64
    }

    pub fn append(&mut self, parts: &[&[u8]]) {
        let length: usize = parts.iter().map(|part| part.len()).sum();
        let Ok(length) = u32::try_from(length) else {
            return;
        };
        if self.length() == 0 {
            self.pending.extend_from_slice(HEADER);
        }
        self.pending.extend_from_slice(&length.to_le_bytes());
        let start = self.pending.len();
        parts
            .iter()
            .for_each(|part| self.pending.extend_from_slice(part));
        self.checksum = xxh3_64_with_seed(&self.pending[start..], self.checksum);
        self.pending.extend_from_slice(&self.checksum.to_le_bytes());
    }

    /// Writes what was appended. After a failure, the next call writes the same records again.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let mut file = match self.file.take() {
            Some(file) => file,
            None => {
                let mut file = OpenOptions::new()
                    .write(true)
                    .create(true)
                    .truncate(false)
                    .open(&self.path)?;
                file.set_len(self.length)?;
                file.seek(SeekFrom::End(0))?;
                file
            }
        };
        file.write_all(&self.pending)?;
        self.length = self.length();
        self.pending.clear();
        self.file = Some(file);
        Ok(())
    }

    /// Replaces the file, atomically, by the records that `fill` appends.
    pub fn rewrite(&mut self, fill: impl FnOnce(&mut Log)) -> io::Result<()> {
        let mut fresh = Log::empty(&self.path.with_extension("new"));
        fill(&mut fresh);
        fresh.flush()?;
        fs::rename(&fresh.path, &self.path)?;
        fresh.path = self.path.clone();
        *self = fresh;
        Ok(())
    }
}

/// Reads a file into huge pages, where there are such: faulting small ones in costs more than all
/// the rest of reading. The file itself is not mapped, since cutting it short would then kill us.
fn contents(path: &Path) -> io::Result<Bytes> {
    let mut file = File::open(path)?;
    let length = usize::try_from(file.metadata()?.len()).map_err(io::Error::other)?;
    if length < HUGE_PAGE / 4 {
        return fs::read(path).map(Bytes::from);
    }
    let mut memory = MmapMut::map_anon(length.next_multiple_of(HUGE_PAGE))?;
    memory.advise(Advice::HugePage).ok();
    file.read_exact(&mut memory[..length])?;
    Ok(Bytes::from_owner(memory).slice(..length))
}

fn record_at(bytes: &[u8], at: usize, seed: u64) -> Option<(std::ops::Range<usize>, u64)> {
    let length = u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize;
    let payload = at + 4..(at + 4).checked_add(length)?;
    let stored = u64::from_le_bytes(*bytes.get(payload.end..)?.first_chunk()?);
    (stored == xxh3_64_with_seed(bytes.get(payload.clone())?, seed)).then_some((payload, stored))
}

#[cfg(test)]
mod tests {
    use super::*;

    const RECORDS: [&[u8]; 3] = [b"first", b"", b"the third"];

    fn records(path: &Path) -> (Log, Vec<Bytes>) {
        let mut found = Vec::new();
        let log = Log::read(path, |record, whole| {
            found.push(whole.slice_ref(record));
            true
        });
        (log, found)
    }

    #[test]
    fn a_log_cut_or_changed_at_any_byte_gives_a_prefix_and_can_be_continued() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("state");
        let mut log = records(&path).0;
        RECORDS.iter().for_each(|record| log.append(&[record]));
        log.flush().unwrap();
        let whole = fs::read(&path).unwrap();
        assert_eq!(records(&path).1, RECORDS);

        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 0x10;
            for damaged in [&whole[..at], &changed] {
                fs::write(&path, damaged).unwrap();
                let (mut log, mut kept) = records(&path);
                assert!(kept.len() < RECORDS.len());
                assert_eq!(kept, RECORDS[..kept.len()]);
                log.append(&[b"later"]);
                log.flush().unwrap();
                kept.push(Bytes::from_static(b"later"));
                assert_eq!(records(&path).1, kept);
            }
        }
    }
}
