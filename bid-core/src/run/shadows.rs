//! Finds the places where a new header would hide one that a compiler read, or be found at all.
//!
//! A header found under the third search directory is hidden by the same name under the first two.
//! Most such places lie in directories that do not exist, so the topmost absent path stands for all
//! below it, and a few dozen paths cover a whole compile.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::includes::Includes;
use crate::graph::paths;
use crate::graph::reads::HeaderSearch;
use crate::state::{FileId, Store};

/// A file that was read, and what it mentions.
pub type Text = (PathBuf, Arc<Includes>);

#[derive(Default)]
pub struct Shadows {
    pub absent: BTreeSet<FileId>,
    /// The places that do hold a file, which the compiler passed by or also read.
    pub present: BTreeSet<FileId>,
}

impl Shadows {
    fn probe(&mut self, store: &Store, dir: &Path, name: &Path) {
        let is_plain = |part: Component| matches!(part, Component::Normal(_));
        let whole;
        let (mut path, mut parts) = if name.components().all(is_plain) {
            (dir.to_owned(), name.iter())
        } else {
            whole = paths::absolute(dir, name);
            let name = Path::new(whole.file_name().unwrap_or_default());
            (whole.parent().unwrap_or(dir).to_owned(), name.iter())
        };
        loop {
            let id = store.id(&path);
            if !store.content(id).exists() {
                self.absent.insert(id);
                return;
            }
            let Some(part) = parts.next() else {
                self.present.insert(id);
                return;
            };
            path.push(part);
        }
    }
}

/// The names by which a header in one of the compiler's own directories may have been asked for.
fn system_names<'a>(header: &'a Path, mentioned: &FxHashSet<&Path>) -> Vec<&'a Path> {
    let names = header.ancestors().skip(1).filter_map(|dir| {
        let name = header.strip_prefix(dir).ok()?;
        // A macro may have named it, and most such directories end in `include`.
        (mentioned.contains(name) || dir.ends_with("include")).then_some(name)
    });
    names.collect()
}

/// `read` starts with the source. Its paths are free of `..`, as those of `search` are.
pub fn find(store: &Store, search: &HeaderSearch, read: &[Text]) -> Shadows {
    let source_dir = read.first().and_then(|(source, _)| source.parent());
    let given = search.given.iter().map(PathBuf::as_path);
    let given: Vec<&Path> = source_dir.into_iter().chain(given).collect();
    let everywhere = || (given.iter().copied()).chain(search.usual.iter().map(Path::new));
    let mentioned = read.iter().flat_map(|(_, includes)| &includes.names);
    let mentioned: FxHashSet<&Path> = mentioned.map(|name| paths::path(name)).collect();
    let mut shadows = Shadows::default();
    for (header, _) in read.iter().skip(1) {
        let mut is_given = false;
        for (at, dir) in given.iter().enumerate() {
            if let Ok(name) = header.strip_prefix(dir) {
                is_given = true;
                for earlier in &given[..at] {
                    shadows.probe(store, earlier, name);
                }
            }
        }
        if is_given {
            continue;
        }
        for name in system_names(header, &mentioned) {
            for dir in everywhere().take_while(|dir| dir.join(name) != *header) {
                shadows.probe(store, dir, name);
            }
        }
    }

    let file_names: FxHashSet<_> = read.iter().map(|(path, _)| path.file_name()).collect();
    for (path, includes) in read {
        let Some(beside) = path.parent() else {
            continue;
        };
        for name in includes.quoted().map(paths::path) {
            if file_names.contains(&name.file_name()) {
                shadows.probe(store, beside, name);
            }
        }
        for name in &includes.tested {
            for dir in everywhere().chain([beside]) {
                shadows.probe(store, dir, paths::path(name));
            }
        }
    }
    shadows
}
