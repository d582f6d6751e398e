//! The `include` directive, and the record of what was read.

use crate::make::limits::MAX_INCLUDE_DEPTH;
use crate::make::text::{as_path, show, strip_dot_slash, words};
use crate::make::{Error, Makefile, Place, Result, Source};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

const SYSTEM_INCLUDE_DIRS: [&[u8]; 2] = [b"/usr/local/include", b"/usr/include"];

/// A makefile that was read or missed.
#[derive(Clone, Debug)]
pub struct Included {
    pub name: Vec<u8>,
    pub found: bool,
    pub optional: bool,
    /// The include line.
    pub place: Option<Place>,
}

impl Makefile {
    /// As the directive does for one literal name. Also reads the main makefile.
    ///
    /// A missing file is no error yet, since a rule may make it: see [`Makefile::included`].
    pub fn include(&mut self, name: &[u8], optional: bool) -> Result<()> {
        if self.including.len() >= MAX_INCLUDE_DEPTH {
            return Err(self.nested_too_deep(name));
        }
        self.including.push((name.to_vec(), self.place()));
        let result = match self
            .includer
            .clone()
            .map(|includer| includer.include(self, name))
        {
            None | Some(Ok(false)) => self.read_file(strip_dot_slash(name), optional),
            Some(handled) => handled.map(drop),
        };
        self.including.pop();
        result
    }

    /// Blames the include that closes the circle, and not the one that happens to come last.
    fn nested_too_deep(&self, last: &[u8]) -> Error {
        let all = &self.including;
        let is_repeated = |at: &usize| all[..*at].iter().any(|(name, _)| *name == all[*at].0);
        let (name, place) = match (0..all.len()).find(is_repeated) {
            Some(at) => (&all[at].0[..], all[at].1.clone()),
            None => (last, self.place()),
        };
        let message = format!(
            "includes nest more than {MAX_INCLUDE_DEPTH} deep; does '{}' include itself?",
            show(name)
        );
        Error::new(place, message)
    }

    /// Every makefile read or missed so far, but not those that an `Includer` handled.
    pub fn included(&self) -> &[Included] {
        &self.included
    }

    /// Reads the files that the variable `MAKEFILES` names. They give no default goal.
    pub fn include_makefiles_variable(&mut self) -> Result<()> {
        let names = self.value(b"MAKEFILES")?;
        self.sets_default_goal = false;
        let result = words(&names).try_for_each(|name| self.include(name, true));
        self.sets_default_goal = true;
        result
    }

    pub(super) fn read_include(&mut self, text: &[u8], optional: bool) -> Result<()> {
        let text = self.expand(text)?;
        let names = self.file_names(&text)?;
        names
            .iter()
            .try_for_each(|name| self.include(name, optional))
    }

    pub(in crate::make) fn include_dirs(&self) -> Vec<&[u8]> {
        let given = self.arguments.include_dirs.iter();
        let given = given.map(|dir| dir.components().as_path().as_os_str().as_bytes());
        given.chain(SYSTEM_INCLUDE_DIRS).collect()
    }

    fn find_makefile(&self, name: &[u8], search: bool) -> Result<Option<(Vec<u8>, Arc<Source>)>> {
        if let Some(source) = self.world.source(&self.absolute(name))? {
            return Ok(Some((name.to_vec(), source)));
        }
        if search && !name.starts_with(b"/") {
            for dir in self.include_dirs() {
                let path = [dir, b"/", name].concat();
                if let Some(source) = self.world.source(&self.absolute(&path))? {
                    return Ok(Some((strip_dot_slash(&path).to_vec(), source)));
                }
            }
        }
        Ok(None)
    }

    fn read_file(&mut self, name: &[u8], optional: bool) -> Result<()> {
        let found = self.find_makefile(name, optional || self.place.is_some())?;
        let path = found.as_ref().map_or(name, |(path, _)| path);
        self.mention(path);
        self.included.push(Included {
            name: path.to_vec(),
            found: found.is_some(),
            optional,
            place: self.place(),
        });
        let Some((path, source)) = found else {
            return Ok(());
        };
        self.list_makefile(&path);
        let start = Place {
            file: as_path(name).into(),
            line: 1,
        };
        self.at(Some(start), |this| this.read(&source, true))
    }
}
