//! A wish to have goals made in a directory: what one run of make is to the original.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::paths;
use crate::make::{Arguments, simple_words};
use crate::state::{Digest, Hasher};

/// Names and their new values. None removes the variable.
pub type Exports = Vec<(Vec<u8>, Option<Vec<u8>>)>;

#[derive(Clone, Default, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub struct Request {
    #[serde(with = "path_bytes")]
    pub dir: PathBuf,
    /// As with `-f`. Without any, make's default names are tried.
    pub makefiles: Vec<Vec<u8>>,
    /// The text of a generated makefile, which the engine keeps on disk under that name.
    #[serde(with = "serde_bytes")]
    pub text: Option<Vec<u8>>,
    pub goals: Vec<Vec<u8>>,
    /// `VAR=value`, on top of those of the requesting directory.
    pub assignments: Vec<Vec<u8>>,
    /// As with `-o`.
    pub old_files: Vec<Vec<u8>>,
    /// Changes to the requesting directory's environment.
    pub exports: Exports,
    pub flags: Flags,
    /// A directory with no makefile is skipped.
    pub optional: bool,
    /// A goal with no rule is skipped.
    pub lenient: bool,
    /// The command that does the same, for a makefile that turns out to have no role.
    #[serde(with = "serde_bytes")]
    pub command: Vec<u8>,
}

/// Those of make's flags that hold for one sub-make and all below it.
#[derive(Clone, Default, PartialEq, Eq, Debug, Serialize, Deserialize)]
pub struct Flags {
    silent: bool,
    ignore_errors: bool,
    environment_overrides: bool,
    no_builtin_rules: bool,
    no_builtin_variables: bool,
    include_dirs: Vec<Vec<u8>>,
}

impl Flags {
    fn of(arguments: &Arguments) -> Flags {
        let dirs = arguments.include_dirs.iter();
        Flags {
            silent: arguments.silent,
            ignore_errors: arguments.ignore_errors,
            environment_overrides: arguments.environment_overrides,
            no_builtin_rules: arguments.no_builtin_rules,
            no_builtin_variables: arguments.no_builtin_variables,
            include_dirs: dirs.map(|dir| paths::text(dir).to_vec()).collect(),
        }
    }

    pub(crate) fn add(&mut self, more: &Flags) {
        if *more != Flags::default() {
            *self = Flags::of(&more.over(&self.over(&Arguments::default())));
        }
    }

    /// These on top of the whole build's.
    pub(crate) fn over(&self, outer: &Arguments) -> Arguments {
        let mut all = outer.clone();
        all.silent |= self.silent;
        all.ignore_errors |= self.ignore_errors;
        all.environment_overrides |= self.environment_overrides;
        all.no_builtin_rules |= self.no_builtin_rules;
        all.no_builtin_variables |= self.no_builtin_variables;
        let dirs = self
            .include_dirs
            .iter()
            .map(|dir| paths::path(dir).to_owned());
        all.include_dirs
            .extend(dirs.filter(|dir| !outer.include_dirs.contains(dir)));
        all
    }

    /// Of those that change how a makefile is read.
    pub(crate) fn digest(&self) -> Digest {
        let switches = [
            self.environment_overrides,
            self.no_builtin_rules,
            self.no_builtin_variables,
        ];
        Hasher::default()
            .add(&switches.map(u8::from))
            .add_all(&self.include_dirs)
            .finish()
    }
}

impl Request {
    pub fn new(dir: &std::path::Path, arguments: &Arguments) -> Request {
        Request {
            dir: arguments
                .directories
                .iter()
                .fold(dir.to_owned(), |dir, next| paths::absolute(&dir, next)),
            makefiles: arguments
                .makefiles
                .iter()
                .map(|name| paths::text(name).to_vec())
                .collect(),
            goals: arguments.goals.clone(),
            assignments: arguments.assignments.clone(),
            old_files: arguments.old_files.clone(),
            flags: Flags::of(arguments),
            ..Request::default()
        }
    }

    /// The request that a command is, if it does nothing but run `make` in a way the engine can.
    pub(crate) fn from_command(
        dir: &std::path::Path,
        make: &[u8],
        command: &[u8],
    ) -> Option<Request> {
        Request::from_words(dir, make, &simple_words(command)?)
    }

    pub(crate) fn from_words(
        dir: &std::path::Path,
        make: &[u8],
        words: &[Vec<u8>],
    ) -> Option<Request> {
        let start = words.iter().position(|word| !word.contains(&b'='))?;
        if words[start] != make {
            return None;
        }
        let arguments = Arguments::parse(b"", &words[start + 1..]).ok()?;
        let changes_meaning =
            arguments.dry_run || arguments.question || arguments.touch || arguments.ignore_errors;
        if changes_meaning || arguments.always_make || arguments.help || arguments.version {
            return None;
        }
        let exports = words[..start].iter().filter_map(|word| {
            let (name, value) = bstr::ByteSlice::split_once_str(&word[..], "=")?;
            Some((name.to_vec(), Some(value.to_vec())))
        });
        Some(Request {
            exports: exports.collect(),
            ..Request::new(dir, &arguments)
        })
    }
}

/// Paths need not be UTF-8, which serde's own form demands.
pub(crate) mod path_bytes {
    use std::path::{Path, PathBuf};

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(super::paths::text(path))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        Ok(super::paths::path(<&[u8]>::deserialize(deserializer)?).to_owned())
    }
}
