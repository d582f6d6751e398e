//! Finds a project's makefiles, in the order in which the original calls them.

use super::cache::{self, Cache, Entry, Listing, Stamp};
use super::config::Setting;
use super::declarations;
use super::session::Project;
use crate::aros::text::{as_path, path_bytes};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const MAX_DEPTH: usize = 128;

pub struct Makefile {
    /// `$(CURDIR)`: from the top, which is itself empty.
    pub dir: Vec<u8>,
    pub name: Vec<u8>,
    /// The `.src` file that it is generated from, into the build tree.
    pub source: Option<PathBuf>,
    pub path: PathBuf,
}

impl Makefile {
    fn new(project: &Project, dir: &[u8], name: &[u8], generated: bool) -> Makefile {
        let under = |top: &Path, name: &[u8]| top.join(as_path(dir)).join(as_path(name));
        let top = if generated {
            &project.build
        } else {
            &project.source
        };
        Makefile {
            dir: dir.to_vec(),
            name: name.to_vec(),
            source: generated.then(|| under(&project.source, &[name, b".src"].concat())),
            path: under(top, name),
        }
    }
}

struct Walk<'a> {
    project: &'a Project,
    cache: &'a mut Cache,
    /// The cache's listings that the walk has not reached.
    old: FxHashMap<Vec<u8>, Entry<Listing>>,
    /// The makefiles of `add` that the walk has not reached.
    added: Vec<(&'a Setting, Makefile)>,
    /// The directories above, which a link may lead back to, and a build tree of its own.
    barred: Vec<(u64, u64)>,
    found: Vec<Makefile>,
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

pub fn makefiles(project: &Project, cache: &mut Cache) -> Result<Vec<Makefile>> {
    let added = project.config.added_makefiles.iter();
    let added = added.map(|setting| Ok((setting, added_makefile(project, setting)?)));
    let top =
        fs::metadata(&project.source).map_err(|error| Error::about(&project.source, error))?;
    let mut walk = Walk {
        project,
        old: std::mem::take(&mut cache.dirs),
        cache,
        added: added.collect::<Result<_>>()?,
        barred: fs::metadata(&project.build).iter().map(identity).collect(),
        found: Vec::new(),
    };
    walk.visit(Vec::new(), &top)?;
    match walk.added.first() {
        Some((setting, _)) => {
            Err(setting.error("this makefile is in no directory that is scanned"))
        }
        None => Ok(walk.found),
    }
}

fn added_makefile(project: &Project, setting: &Setting) -> Result<Makefile> {
    let path = project.variables.expand_setting(setting)?;
    let path = as_path(path.strip_suffix(b".src").unwrap_or(&path));
    let top = [&project.source, Path::new(".")].into_iter();
    let path = top.fold(path, |path, top| path.strip_prefix(top).unwrap_or(path));
    let (dir, name) = path_bytes(path)
        .rsplit_once_str("/")
        .unwrap_or((b"", path_bytes(path)));
    let generated = Makefile::new(project, dir, name, true);
    let plain = Makefile::new(project, dir, name, false);
    let has_source = generated.source.as_deref().is_some_and(Path::is_file);
    match project.is_generated(has_source, plain.path.is_file()) {
        Some(true) => Ok(generated),
        Some(false) => Ok(plain),
        None => Err(setting.error(format!("there is no makefile {}", plain.path.display()))),
    }
}

impl Project {
    /// Whether a makefile lies in the build tree, given which of its files the source tree has.
    fn is_generated(&self, has_source: bool, has_makefile: bool) -> Option<bool> {
        let renewed = self.config.generator.is_some() || !has_makefile;
        (has_source || has_makefile).then_some(has_source && renewed)
    }
}

impl Walk<'_> {
    fn visit(&mut self, dir: Vec<u8>, metadata: &Metadata) -> Result<()> {
        let project = self.project;
        let path = project.source.join(as_path(&dir));
        if self.barred.len() > MAX_DEPTH {
            return Err(Error::about(
                &path,
                format!("more than {MAX_DEPTH} directories deep"),
            ));
        }
        let mut entry = self.listing(&dir, &path, metadata)?;
        let listing = &mut entry.content;
        self.cache.changed |= nudge_into_order(&mut listing.subdirs);
        if let Some(generated) = project.is_generated(listing.has_source, listing.has_makefile) {
            let name = &project.config.makefile_name;
            self.found
                .push(Makefile::new(project, &dir, name, generated));
        }
        for (_, makefile) in self.added.extract_if(.., |(_, added)| added.dir == dir) {
            if self.found.iter().all(|found| found.path != makefile.path) {
                self.found.push(makefile);
            }
        }
        self.barred.push(identity(metadata));
        for name in &listing.subdirs {
            let subdir = as_path(&dir).join(as_path(name));
            if let Ok(metadata) = fs::metadata(project.source.join(&subdir))
                && metadata.is_dir()
                && !self.barred.contains(&identity(&metadata))
            {
                self.visit(subdir.into_os_string().into_vec(), &metadata)?;
            }
        }
        self.barred.pop();
        self.cache.dirs.insert(dir, entry);
        Ok(())
    }

    fn listing(&mut self, dir: &[u8], path: &Path, metadata: &Metadata) -> Result<Entry<Listing>> {
        let old = match self.old.remove(dir) {
            Some(old) if old.is_current(metadata) => return Ok(old),
            old => old,
        };
        self.cache.changed = true;
        let mut listing = self.list(path).map_err(|error| Error::about(path, error))?;
        // A directory that was only too young to trust keeps the order that it had reached.
        if let Some(Entry { stamp, content, .. }) = old
            && stamp == Stamp::of(metadata)
            && content.subdirs.len() == listing.subdirs.len()
            && content
                .subdirs
                .iter()
                .all(|name| listing.subdirs.contains(name))
        {
            listing.subdirs = content.subdirs;
        }
        Ok(Entry::new(metadata, listing))
    }

    fn list(&self, path: &Path) -> io::Result<Listing> {
        let config = &self.project.config;
        let mut listing = Listing::default();
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            let (name, kind) = (entry.file_name().into_vec(), entry.file_type()?);
            if kind.is_dir() || (kind.is_symlink() && entry.path().is_dir()) {
                if name != cache::DIRECTORY.as_bytes() && !config.ignored_dirs.contains(&name) {
                    listing.subdirs.push(name);
                }
            } else if let Some(suffix) = name.strip_prefix(&config.makefile_name[..]) {
                listing.has_makefile |= suffix.is_empty();
                listing.has_source |= suffix == b".src";
            }
        }
        Ok(listing)
    }
}

/// Moves `names` towards the alphabet's order as one run of the original does. True if any moved.
///
/// This is no full sort, and the order of calls hangs on that: each name goes right behind the
/// nearest smaller one at or before the name placed last, and the first name never moves.
pub fn nudge_into_order(names: &mut [Vec<u8>]) -> bool {
    let (mut last, mut moved) = (0, false);
    for index in 1..names.len() {
        let lower = names[index].to_ascii_lowercase();
        let not_larger = |name: &Vec<u8>| name.to_ascii_lowercase() <= lower;
        last = names[..=last].iter().rposition(not_larger).unwrap_or(0) + 1;
        names[last..=index].rotate_right(1);
        moved |= last != index;
    }
    moved
}

/// Brings the `#MM` lines in `cache` up to date. Only makefiles that changed are read.
pub fn read_declarations(
    makefiles: &[Makefile],
    cache: &mut Cache,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut old = std::mem::take(&mut cache.makefiles);
    let mut text = Vec::new();
    for Makefile { path, source, .. } in makefiles {
        let metadata = fs::metadata(path).map_err(|error| match source {
            Some(_) => Error::about(path, format!("{error}; check genmakefilescript")),
            None => Error::about(path, error),
        })?;
        let entry = match old.remove(path_bytes(path)) {
            Some(entry) if entry.is_current(&metadata) => entry,
            _ => {
                cache.changed = true;
                files::read_into(path, &mut text)?;
                Entry::new(&metadata, declarations::read(path, &text, warnings)?)
            }
        };
        cache.makefiles.insert(path_bytes(path).to_vec(), entry);
    }
    Ok(())
}
