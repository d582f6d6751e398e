//! Finds out what a step has read: what its tools list, and what they leave out of that list.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::{Execution, Expanded};
use crate::graph::reads::{self, HeaderSearch};
use crate::graph::{Action, Class, Tool, paths};
use crate::run::check::{Record, Subject};
use crate::run::depfile;
use crate::run::shadows::{self, Text};
use crate::state::{Digest, FileId, FileKind, now};

/// Whether the name itself was made or changed since a time. For a file, the store can tell.
fn is_new_link(path: &Path, since: i64) -> bool {
    path.symlink_metadata().is_ok_and(|link| {
        let changed =
            (link.ctime().saturating_mul(1_000_000_000)).saturating_add(link.ctime_nsec());
        link.is_symlink() && (since..=now()).contains(&changed)
    })
}

fn first_file(dirs: &[PathBuf], name: &Path) -> Option<PathBuf> {
    let mut places = dirs.iter().map(|dir| paths::absolute(dir, name));
    places.find(|place| place.is_file())
}

impl Execution<'_> {
    /// The files that the step's tools say they read.
    pub(super) fn take_depfile(&self, expanded: &Expanded) -> Vec<PathBuf> {
        let Subject {
            site, unit, file, ..
        } = self.subject;
        let name = match expanded.action() {
            Some(Action::Tool(Tool {
                depfile_suffix: Some(suffix),
                ..
            })) => [&expanded.stem, suffix.as_bytes()].concat(),
            _ => [
                paths::text(&site.store.path(file)),
                Action::DEPFILE_SUFFIX.as_bytes(),
            ]
            .concat(),
        };
        let path = unit.dir().join(paths::path(&name));
        let taken = fs::read(&path).ok();
        let taken = taken.inspect(|_| drop(fs::remove_file(&path)));
        let text = taken.or_else(|| {
            let words = self.subject.step.compiles.then(|| expanded.words())?;
            fs::read(unit.dir().join(reads::overriding_depfile(&words)?)).ok()
        });
        let names = depfile::prerequisites(&text.unwrap_or_default()).into_iter();
        // `..` stays, since it may follow a symbolic link.
        names
            .map(|name| unit.dir().join(paths::path(&name)).components().collect())
            .collect()
    }

    fn header_search(&self, expanded: &Expanded, words: &[Vec<u8>]) -> HeaderSearch {
        let unit = self.subject.unit;
        reads::header_search(unit.dir(), words, |name| {
            let exported = expanded.exports.iter().rfind(|(other, _)| other == name);
            exported.map_or(unit.scene.settings.get(name), |(_, value)| value.as_deref())
        })
    }

    fn text(&self, path: &Path) -> Text {
        let Subject { site, unit, .. } = self.subject;
        let digest = site.store.content(site.store.id(path)).digest;
        (
            paths::absolute(unit.dir(), path),
            site.includes.of(path, digest),
        )
    }

    /// What a compiler depends on and does not list.
    fn unlisted(&self, search: &HeaderSearch, words: &[Vec<u8>], read: &[PathBuf]) -> Vec<PathBuf> {
        let mut texts: Vec<Text> = read.iter().map(|path| self.text(path)).collect();
        let mut found = Vec::new();
        // gcc lists a system header by its real path, so a link on the way to it would go unseen.
        let names = texts.iter().flat_map(|(_, includes)| &includes.names);
        let names: FxHashSet<_> = names.filter(|_| !search.system.is_empty()).collect();
        for dir in &search.system {
            let places = names.iter().map(|name| dir.join(paths::path(name)));
            found.extend(places.filter(|place| {
                place.exists() && place.canonicalize().is_ok_and(|real| read.contains(&real))
            }));
        }
        found.sort_unstable();

        let assembler_dirs = reads::assembler_dirs(self.subject.unit.dir(), words);
        while let Some((path, includes)) = texts.pop() {
            for name in includes.tested.iter().map(|name| paths::path(name)) {
                let usual = search.usual.iter().map(Path::new);
                let dirs = (search.given.iter().map(PathBuf::as_path)).chain(usual);
                let places = dirs
                    .chain(path.parent())
                    .map(|dir| paths::absolute(dir, name));
                found.extend(places.filter(|place| place.is_file()));
            }
            let sought = |name: &Vec<u8>| first_file(&assembler_dirs, paths::path(name));
            found.extend(includes.embedded.iter().filter_map(sought));
            for file in includes.assembled.iter().filter_map(sought) {
                if !found.contains(&file) {
                    texts.push(self.text(&file));
                    found.push(file);
                }
            }
        }
        found
    }

    /// A linker lists what a script includes by the name alone. All else that is gone was its
    /// driver's temporary file.
    fn place_linked(&self, words: &[Vec<u8>], read: Vec<PathBuf>) -> Vec<PathBuf> {
        let dir = self.subject.unit.dir();
        let dirs = reads::library_dirs(dir, words);
        let place = |path: PathBuf| match path.exists() {
            true => Some(path),
            false => first_file(&dirs, path.strip_prefix(dir).ok()?),
        };
        read.into_iter().filter_map(place).collect()
    }

    /// Whether a name has come to lead to another file, or to none, since the run began.
    fn search_has_moved(&self, record: &Record, passed_by: &BTreeSet<FileId>) -> bool {
        let (store, during) = (&self.subject.site.store, record.ran..=now());
        let is_new = |file: &FileId| {
            let content = store.content(*file);
            content.kind != FileKind::Directory && during.contains(&content.changed)
        };
        // What no source names and is gone was a wrapper's temporary file.
        let is_included = |file: &FileId| {
            let gone = store.path(*file);
            record.discovered.iter().any(|other| {
                let names = &self.text(&store.path(*other)).1.names;
                names
                    .iter()
                    .any(|name| paths::path(name).file_name() == gone.file_name())
            })
        };
        let mut gone = record
            .discovered
            .iter()
            .filter(|file| !store.content(**file).exists());
        let files = record.discovered.iter().chain(passed_by);
        let files: Vec<PathBuf> = files.map(|file| store.path(*file)).collect();
        let ways: FxHashSet<&Path> = files.iter().flat_map(|path| path.ancestors()).collect();
        self.subject.step.compiles && gone.any(is_included)
            || passed_by.iter().any(is_new)
            || ways.iter().any(|way| is_new_link(way, record.ran))
    }

    /// `read` is what the tools have listed.
    pub(super) fn note_reading(
        &self,
        record: &mut Record,
        expanded: &Expanded,
        mut read: Vec<PathBuf>,
    ) {
        let Subject {
            site, unit, step, ..
        } = self.subject;
        let (store, started) = (&site.store, record.ran);
        let words = if step.builtin {
            Vec::new()
        } else {
            expanded.words()
        };
        if step.class == Class::Link {
            read = self.place_linked(&words, read);
        }
        let preprocesses = !step.builtin && step.class != Class::Link && !read.is_empty();
        let search = preprocesses.then(|| self.header_search(expanded, &words));
        record.is_object = preprocesses && step.class == Class::Plain;

        let (mut has_moved, mut seen) = (false, FxHashSet::default());
        let mut note = |path: &PathBuf| {
            let file = store.id(path);
            if seen.insert(file) {
                let content = store.refresh(file);
                let is_ours = step.builtin && site.is_built(file);
                has_moved |= !is_ours && (started..=now()).contains(&content.changed);

                record.discovered.push(file);
            }
        };
        read.iter().for_each(&mut note);
        if let Some(search) = &search {
            self.unlisted(search, &words, &read)
                .iter()
                .for_each(&mut note);
        }
        // A user's recipe may well make files and links of its own before it compiles.
        reads::option_files(unit.dir(), &words)
            .filter(|path| !step.own && path.is_file())
            .for_each(|path| note(&path));
        if let Some(search) = &search {
            let passed_by = self.note_shadows_in(record, search);
            has_moved |= !step.own && self.search_has_moved(record, &passed_by);
        }
        // The tool may have read either version, so the next build must not trust the result.
        let digest = store.fold_contents(&record.discovered);
        record.discovered_digest = if has_moved {
            digest.and(digest)
        } else {
            digest
        };
    }

    pub(super) fn note_shadows(&self, record: &mut Record, expanded: &Expanded) {
        self.note_shadows_in(record, &self.header_search(expanded, &expanded.words()));
    }

    /// Gives the places that are taken.
    fn note_shadows_in(&self, record: &mut Record, search: &HeaderSearch) -> BTreeSet<FileId> {
        let store = &self.subject.site.store;
        let read = record.discovered.iter();
        let read: Vec<Text> = read.map(|file| self.text(&store.path(*file))).collect();
        let found = shadows::find(store, search, &read);
        record.shadows = found.absent.iter().copied().collect();
        let numbers = found.present.iter().map(|file| file.index() as u128);
        record.passed_by = numbers.fold(Digest::default(), Digest::and_number);
        found.present
    }
}
