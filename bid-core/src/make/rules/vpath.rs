//! Finds a file that is not where its name says: `vpath`, `VPATH`, `GPATH` and `-lname`.

use super::TargetId;
use crate::make::text::{Pattern, archive_member, is_space, show, split_word, words};
use crate::make::{Makefile, Result};

const LIBRARY_DIRS: [&[u8]; 3] = [b"/lib", b"/usr/lib", b"/usr/local/lib"];

/// Which `vpath` line, and which of its directories.
type Rank = (usize, usize);

#[derive(Default)]
pub(super) struct Paths {
    selective: Vec<(Pattern, Vec<Vec<u8>>)>,
    /// `VPATH`
    general: Vec<Vec<u8>>,
    /// `GPATH`: files found here are also remade here.
    in_place: Vec<Vec<u8>>,
}

impl Paths {
    /// Where to look for `name`, each directory with its rank among those of all patterns.
    fn directories<'a>(&'a self, name: &'a [u8]) -> impl Iterator<Item = (Rank, &'a Vec<u8>)> {
        let selective = self
            .selective
            .iter()
            .map(|(pattern, dirs)| pattern.stem(name).map(|_| dirs));
        let lists = selective
            .chain([Some(&self.general)])
            .filter(|_| !name.starts_with(b"/"));
        lists.enumerate().flat_map(|(line, dirs)| {
            let ranked = dirs.into_iter().flatten().enumerate();
            ranked.map(move |(position, dir)| ((line, position), dir))
        })
    }

    pub fn remakes_in_place(&self, name: &[u8], path: &[u8]) -> bool {
        let dir = path
            .strip_suffix(name)
            .and_then(|dir| dir.strip_suffix(b"/"));
        self.in_place
            .iter()
            .any(|listed| Some(listed.as_slice()) == dir)
    }
}

#[derive(Default)]
pub(in crate::make) enum Location {
    #[default]
    Unknown,
    AsNamed,
    Found(Vec<u8>),
}

fn split_directories(text: &[u8]) -> Vec<Vec<u8>> {
    let dirs = text.split(|&byte| byte == b':' || is_space(byte));
    dirs.filter(|dir| !dir.is_empty())
        .map(|dir| dir.strip_suffix(b"/").unwrap_or(dir))
        .filter(|dir| *dir != b".")
        .map(<[u8]>::to_vec)
        .collect()
}

impl Makefile {
    /// As the line `vpath pattern directories`. With no directories, it forgets the pattern's.
    pub fn add_vpath(&mut self, pattern: &[u8], directories: &[u8]) {
        let pattern = Pattern::new(pattern);
        let selective = &mut self.rules.vpaths.selective;
        match words(directories).next() {
            Some(_) => selective.push((pattern, split_directories(directories))),
            None => selective.retain(|(other, _)| *other != pattern),
        }
    }

    pub(in crate::make) fn read_vpath(&mut self, text: &[u8]) -> Result<()> {
        match split_word(&self.expand(text)?) {
            (b"", _) => self.rules.vpaths.selective.clear(),
            (pattern, directories) => self.add_vpath(pattern, directories),
        }
        Ok(())
    }

    pub(super) fn read_search_variables(&mut self) -> Result<()> {
        self.rules.vpaths.general = split_directories(&self.quiet_value(b"VPATH")?);
        self.rules.vpaths.in_place = split_directories(&self.quiet_value(b"GPATH")?);
        Ok(())
    }

    /// The target is remade under its own name, so where `vpath` found it no longer counts.
    pub fn built_here(&mut self, target: TargetId) {
        self.rules[target].built_here = true;
    }

    pub(super) fn file_exists(&self, name: &[u8]) -> Result<bool> {
        let file = archive_member(name).map_or(name, |(archive, _)| archive);
        self.world.exists(&self.absolute(file))
    }

    /// The first place on the search path that has `name`, and its rank there.
    pub(super) fn search_vpath(&self, name: &[u8]) -> Result<Option<(Rank, Vec<u8>)>> {
        for (rank, dir) in self.rules.vpaths.directories(name) {
            let path = [dir, &b"/"[..], name].concat();

            // A file that the makefile names counts as there; for a target, only another target.
            let promised = self.rules.find(&path).is_some_and(|other| {
                other.is_target() || other.mentioned && !self.rules.declares(name)
            });
            if promised || self.file_exists(&path)? {
                return Ok(Some((rank, path)));
            }
        }
        Ok(None)
    }

    fn search_library(&mut self, library: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut found = Vec::new();
        for word in words(&self.quiet_value(b".LIBPATTERNS")?) {
            let pattern = Pattern::new(word);
            if pattern.suffix.is_none() {
                self.warn(
                    None,
                    &format!(".LIBPATTERNS element '{}' is not a pattern", show(word)),
                );
                continue;
            }
            let name = pattern.fill(library);
            if self.file_exists(&name)? {
                return Ok(Some(name));
            }
            found.extend(self.search_vpath(&name)?);
            for (rank, dir) in LIBRARY_DIRS.iter().enumerate() {
                let path = [dir, &b"/"[..], &name].concat();
                if self.file_exists(&path)? {
                    found.push(((usize::MAX, rank), path));
                }
            }
        }
        Ok(found
            .into_iter()
            .min_by_key(|(rank, _)| *rank)
            .map(|(_, path)| path))
    }

    /// Looks for the target's file, once.
    pub(super) fn locate(&mut self, id: TargetId) -> Result<()> {
        let target = &self.rules[id];
        if !matches!(target.location, Location::Unknown) {
            return Ok(());
        }
        let name = target.name.clone();
        let library = name.strip_prefix(b"-l");
        let searchable = library.is_some() || self.rules.vpaths.directories(&name).next().is_some();
        let mut path = None;
        if searchable && !target.phony && !self.file_exists(&name)? {
            path = self.search_vpath(&name)?.map(|(_, path)| path);
            if let (None, Some(library)) = (&path, library) {
                path = self.search_library(library)?;
            }
        }
        self.rules[id].location = path.map_or(Location::AsNamed, Location::Found);
        Ok(())
    }

    /// The name by which recipes know the target's file.
    pub(in crate::make) fn path(&self, id: TargetId) -> &[u8] {
        let target = &self.rules[id];
        let aliased = target
            .resolved
            .as_ref()
            .is_some_and(|resolved| resolved.alias.is_some());
        match &target.location {
            Location::Found(path) if aliased || !target.built_here => path,
            _ => &target.name,
        }
    }
}
