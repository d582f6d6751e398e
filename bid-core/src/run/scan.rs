//! Tells which offers of headers a step needs, before its compiler has had a chance to say.
//!
//! It follows every `#include` and IDL `import`, whatever conditions surround it, so it errs
//! towards too many. This only picks what to build first; depfiles decide what is up to date.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use bstr::ByteSlice;
use rustc_hash::{FxHashMap, FxHashSet};

use super::check::Subject;
use super::{Site, TaskId};
use crate::graph::{Class, paths, reads};
use crate::state::{Digest, FileId, FileKind, lock};

#[derive(Default)]
struct Includes {
    names: Vec<Vec<u8>>,
    /// One of them is named by a macro.
    computed: bool,
}

/// What files include, by their content.
#[derive(Default)]
pub struct Memo(Mutex<FxHashMap<Digest, Arc<Includes>>>);

#[derive(Default)]
pub struct Needed {
    pub offers: Vec<TaskId>,
    /// Offers to take up before a failure is believed.
    pub if_it_fails: Vec<TaskId>,
}

fn parse(text: &[u8]) -> Includes {
    let mut includes = Includes::default();
    for line in text.lines().map(<[u8]>::trim_ascii_start) {
        let directive = line
            .strip_prefix(b"#")
            .map_or(line, <[u8]>::trim_ascii_start);
        let is_include = line.starts_with(b"#") && directive.starts_with(b"include");
        if is_include || directive.starts_with(b"import") {
            let names = directive
                .split(|byte| b"<>\"".contains(byte))
                .skip(1)
                .step_by(2);
            let before = includes.names.len();
            includes.names.extend(names.map(<[u8]>::to_vec));
            includes.computed |= is_include && includes.names.len() == before;
        }
    }
    includes
}

impl Site {
    fn includes_of(&self, path: &Path, digest: Digest) -> Arc<Includes> {
        if let Some(known) = lock(&self.includes.0).get(&digest) {
            return known.clone();
        }
        let includes = Arc::new(parse(&fs::read(path).unwrap_or_default()));
        lock(&self.includes.0).insert(digest, includes.clone());
        includes
    }

    /// The offers that make a file, or fill a directory above it.
    fn offers_around(&self, path: &Path) -> Vec<TaskId> {
        let places = path
            .ancestors()
            .take_while(|place| place.starts_with(&self.options.build_dir));
        let files: Vec<FileId> = places.filter_map(|place| self.store.find(place)).collect();
        let offers = lock(&self.offers);
        files
            .into_iter()
            .flat_map(|file| offers.of(file))
            .copied()
            .collect()
    }

    /// The offers that a step needs if it reads the same files as last time.
    pub(super) fn offers_behind(&self, read: &[FileId]) -> Vec<TaskId> {
        if lock(&self.offers).headers.is_empty() {
            return Vec::new();
        }
        let mut offers: Vec<TaskId> = read
            .iter()
            .flat_map(|file| self.offers_around(&self.store.path(*file)))
            .collect();
        offers.sort_unstable();
        offers.dedup();
        offers
    }
}

pub fn needed_offers(subject: &Subject, words: impl FnOnce() -> Vec<Vec<u8>>) -> Needed {
    let Subject {
        site,
        unit,
        node,
        step,
        ..
    } = *subject;
    let all = lock(&site.offers).headers.clone();
    if all.is_empty() || step.builtin || step.class == Class::Link {
        return Needed::default();
    }
    let words = words();
    let dirs = reads::include_dirs(unit.dir(), &words);
    let mut needed = Needed::default();
    if step.own {
        // A recipe may compile text that it has just written, or name an installed file outright.
        let compiles = dirs
            .iter()
            .any(|dir| dir.starts_with(&site.options.build_dir));
        let named = words.iter().filter(|word| word.contains(&b'/'));
        let named = named
            .flat_map(|word| site.offers_around(&paths::absolute(unit.dir(), paths::path(word))));
        needed.offers = if compiles { all } else { named.collect() };
        return needed;
    }
    if dirs.is_empty() {
        return needed;
    }

    let sources = node
        .inputs
        .iter()
        .filter_map(|input| unit.plan().node(*input).file);
    let mut pending: Vec<PathBuf> = sources.map(|file| site.store.path(file)).collect();
    let everywhere = |name: &[u8]| {
        dirs.iter()
            .map(|dir| dir.join(paths::path(name)))
            .collect::<Vec<_>>()
    };
    for name in reads::forced_includes(&words) {
        pending.extend(everywhere(name));
    }
    let (mut visited, mut names) = (FxHashSet::default(), FxHashSet::default());
    let mut offers: FxHashSet<TaskId> = lock(&site.offers).opaque.iter().copied().collect();
    while let Some(path) = pending.pop() {
        let path = paths::absolute(unit.dir(), path);
        offers.extend(site.offers_around(&path));
        let (Some(dir), Some(name)) = (path.parent(), path.file_name()) else {
            continue;
        };
        let present = site.store.names(site.store.id(dir)).1;
        if present
            .binary_search_by(|other| other[..].cmp(paths::text(name.as_ref())))
            .is_err()
            || !visited.insert(path.clone())
        {
            continue;
        }
        let content = site.store.content(site.store.id(&path));
        if content.kind != FileKind::Data {
            continue;
        }
        let includes = site.includes_of(&path, content.digest);
        if includes.computed {
            needed.if_it_fails.clone_from(&all);
        }
        for name in &includes.names {
            pending.push(dir.join(paths::path(name)));
            if names.insert(name.clone()) {
                pending.extend(everywhere(name));
            }
        }
    }
    needed.offers = offers.into_iter().collect();
    needed.offers.sort_unstable();
    needed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn includes_and_imports_are_found_under_any_condition() {
        let includes = parse(
            b"#if 0\n # include <a/b.h>\n#endif\nimport \"x.idl\", \"y.idl\";\n#include NAME\n",
        );
        assert_eq!(includes.names, [&b"a/b.h"[..], b"x.idl", b"y.idl"]);
        assert!(includes.computed);
    }
}
