//! Finds the places where a new header would hide one that a compiler read.
//!
//! A header found under the third search directory is hidden by the same name under the first two.
//! Most such places lie in directories that do not exist, so the topmost absent path stands for all
//! below it, and a few dozen paths cover a whole compile.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::state::{FileId, Store};

pub struct Shadows {
    pub absent: Vec<FileId>,
    /// The places that do hold a file, which the compiler passed by or also read.
    pub present: Vec<FileId>,
}

/// `read` starts with the source, whose directory is searched first for a quoted name.
pub fn find(store: &Store, search: &[PathBuf], read: &[PathBuf]) -> Shadows {
    let source_dir = read.first().and_then(|source| source.parent());
    let search: Vec<&Path> = source_dir
        .into_iter()
        .chain(search.iter().map(PathBuf::as_path))
        .collect();
    let (mut absent, mut present) = (FxHashSet::default(), FxHashSet::default());
    for header in read.iter().skip(1) {
        let mut names: Vec<(usize, &Path)> = search
            .iter()
            .enumerate()
            .filter_map(|(at, dir)| Some((at, header.strip_prefix(dir).ok()?)))
            .collect();
        if names.is_empty() {
            // It lies in one of the compiler's own directories, which all end in `include`.
            let root = header.ancestors().find(|dir| dir.ends_with("include"));
            names.extend(
                root.and_then(|root| Some((search.len(), header.strip_prefix(root).ok()?))),
            );
        }
        for (at, name) in names {
            for dir in &search[..at] {
                let mut path = dir.to_path_buf();
                let mut parts = name.components();
                loop {
                    let id = store.id(&path);
                    if !store.content(id).exists() {
                        absent.insert(id);
                        break;
                    }
                    let Some(part) = parts.next() else {
                        present.insert(id);
                        break;
                    };
                    path.push(part);
                }
            }
        }
    }
    let sorted = |set: FxHashSet<FileId>| {
        let mut ids: Vec<FileId> = set.into_iter().collect();
        ids.sort_unstable();
        ids
    };
    Shadows {
        absent: sorted(absent),
        present: sorted(present),
    }
}
