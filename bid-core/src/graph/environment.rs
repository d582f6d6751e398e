//! What a directory inherits: the environment and the variables of the command line.

use std::sync::Arc;

use super::request::Flags;
use super::{Request, paths};
use crate::make::name_hash;
use crate::state::{Digest, Hasher};

/// Variables that make sets for itself. They differ with the way bid was started, not with what it
/// is to build.
const PRIVATE: [&[u8]; 6] = [
    b"MAKEFLAGS",
    b"MFLAGS",
    b"MAKELEVEL",
    b"MAKEOVERRIDES",
    b"GNUMAKEFLAGS",
    b"BID_PARENT",
];

struct Setting {
    name: Vec<u8>,
    value: Vec<u8>,
    name_hash: u32,
    digest: Digest,
}

impl Setting {
    fn new(source: &[u8], name: &[u8], value: &[u8]) -> Arc<Setting> {
        let digest = Hasher::default().add(source).add(name).add(value).finish();
        Arc::new(Setting {
            name: name.to_vec(),
            value: value.to_vec(),
            name_hash: name_hash(name),
            digest,
        })
    }
}

#[derive(Clone, Default)]
pub(crate) struct Settings {
    /// Sorted by name.
    environment: Vec<Arc<Setting>>,
    /// In order; the value is the whole assignment.
    assignments: Vec<Arc<Setting>>,
    /// Tells two uses of one directory apart: the assignments that sub-makes added, and the recipes
    /// that started them.
    pub added: Digest,
    pub level: u32,
    /// Those that sub-makes were given.
    pub flags: Flags,
}

impl Settings {
    pub fn new(environment: &[(Vec<u8>, Vec<u8>)], assignments: &[Vec<u8>]) -> Settings {
        let mut settings = Settings::default();
        environment
            .iter()
            .for_each(|(name, value)| settings.export(name, Some(value)));
        for assignment in assignments {
            settings.assign(assignment);
        }
        settings
    }

    /// The settings of the directory that `request` enters.
    pub fn entering(&self, request: &Request) -> Settings {
        let mut settings = self.clone();
        settings.level += 1;
        settings.flags.add(&request.flags);
        for (name, value) in &request.exports {
            settings.export(name, value.as_deref());
        }
        settings.export(b"PWD", Some(paths::text(&request.dir)));
        for assignment in &request.assignments {
            if let Some(digest) = settings.assign(assignment) {
                settings.added = settings.added.and(digest);
            }
        }
        settings
    }

    /// For the sub-make that a recipe starts in a directory for the `turn`th time. Each may have
    /// another environment, and so make other files, which the rest must not take for stale.
    pub fn for_recipe(mut self, recipe: Digest, turn: usize) -> Settings {
        self.added = self.added.and(recipe).and_number(turn as u128);
        self
    }

    /// The same assignments, in the environment that a nested `bid` found itself in.
    pub fn with_environment(&self, environment: &[(Vec<u8>, Vec<u8>)]) -> Settings {
        Settings {
            environment: Settings::new(environment, &[]).environment,

            ..self.clone()
        }
    }

    pub fn export(&mut self, name: &[u8], value: Option<&[u8]>) {
        if PRIVATE.contains(&name) {
            return;
        }
        match (
            self.environment
                .binary_search_by(|setting| setting.name[..].cmp(name)),
            value,
        ) {
            (Ok(at), Some(value)) if self.environment[at].value == value => {}
            (Ok(at), Some(value)) => {
                self.environment[at] = Setting::new(b"environment", name, value)
            }
            (Err(at), Some(value)) => self
                .environment
                .insert(at, Setting::new(b"environment", name, value)),
            (Ok(at), None) => drop(self.environment.remove(at)),
            (Err(_), None) => {}
        }
    }

    fn assign(&mut self, assignment: &[u8]) -> Option<Digest> {
        let end = assignment.iter().position(|byte| *byte == b'=')?;
        let name = assignment[..end].trim_ascii();
        let name = &name[..name.iter().rposition(|byte| !b"+?:! \t".contains(byte))? + 1];
        // A nested make repeats all that it inherited. An appending one must not count twice.
        let earlier = self
            .assignments
            .iter()
            .rev()
            .filter(|setting| setting.name == name);
        let compared = if assignment[..end].ends_with(b"+") && self.level > 0 {
            usize::MAX
        } else {
            1
        };
        if earlier
            .take(compared)
            .any(|earlier| earlier.value == assignment)
        {
            return None;
        }
        let setting = Setting::new(b"command line", name, assignment);
        self.assignments.push(setting.clone());
        Some(setting.digest)
    }

    pub fn assigns(&self, name: &[u8]) -> bool {
        self.assignments.iter().any(|setting| setting.name == name)
    }

    /// A digest of the command line's variables, and of the inherited ones that they hide.
    pub fn assigned(&self) -> Digest {
        self.answer(|name| {
            self.assignments
                .iter()
                .any(|setting| setting.name_hash == name)
        })
    }

    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        let at = self
            .environment
            .binary_search_by(|setting| setting.name[..].cmp(name))
            .ok()?;
        Some(&self.environment[at].value)
    }

    pub fn environment(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.environment
            .iter()
            .map(|setting| (&setting.name[..], &setting.value[..]))
    }

    pub fn assignments(&self) -> Vec<Vec<u8>> {
        self.assignments
            .iter()
            .map(|setting| setting.value.clone())
            .collect()
    }

    /// A digest of the settings whose names an evaluation asked for.
    pub fn answer(&self, asked: impl Fn(u32) -> bool) -> Digest {
        let settings = self.environment.iter().chain(&self.assignments);
        settings
            .filter(|setting| asked(setting.name_hash))
            .fold(Digest::default(), |digest, setting| {
                digest.and(setting.digest)
            })
    }
}
