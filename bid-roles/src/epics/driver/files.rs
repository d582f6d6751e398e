//! Finds a module's files for one release and architecture, and hands them to the pass that
//! runs in `O.<release>_<arch>`.

use bid_core::graph::text::{Word, cat, literal, lossy, owned, sub_make, unique};
use bid_core::graph::{Recorder, SubMake, paths};
use bid_core::make::{Error, Makefile, Result, words};
use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::goals::WORK;
use super::{Pass, matrix, settings};
use crate::epics::dbd::without_pod;
use crate::epics::file_name;

/// A list of files that a makefile can set.
#[derive(Clone, Copy, PartialEq)]
pub struct Kind {
    pub variable: &'static str,
    /// What is found if the variable is not set.
    patterns: &'static str,
}

const fn kind(variable: &'static str, patterns: &'static str) -> Kind {
    Kind { variable, patterns }
}

pub const SOURCES: Kind = kind("SOURCES", "*.c *.cc *.cpp *.st *.stt");
/// A menu must be defined before a record type uses it, and a record type before its devices.
pub const DBDS: Kind = kind(
    "DBDS",
    "menu*.dbd menu*.dbd.pod *Record.dbd *Record.dbd.pod *.dbd *.dbd.pod bpt*.data",
);
pub const HEADERS: Kind = kind("HEADERS", "");
pub const TEMPLATES: Kind = kind("TEMPLATES", "*.template *.db *.subs");
pub const SCRIPTS: Kind = kind("SCRIPTS", "*.cmd *.iocsh");
pub const BINS: Kind = kind("BINS", "");
pub const SHRLIBS: Kind = kind("SHRLIBS", "");
pub const CONFIGS: Kind = kind("CONFIGS", "");
pub const DOCS: Kind = kind("DOCS", "");
pub const LIBOBJS: Kind = kind("LIBOBJS", "");

const KINDS: [Kind; 10] = [
    SOURCES, DBDS, HEADERS, TEMPLATES, SCRIPTS, BINS, SHRLIBS, CONFIGS, DOCS, LIBOBJS,
];

/// The file name without its last suffix, and that suffix.
pub fn stem_and_suffix(name: &[u8]) -> (&[u8], &[u8]) {
    let name = file_name(name);
    name.rsplit_once_str(".").unwrap_or((name, b""))
}

/// Where a header goes below `include`. None if it is for another operating system.
pub fn header_place<'a>(name: &'a [u8], os_class: &[u8]) -> Option<&'a [u8]> {
    let Some(at) = cat!["/", name].rfind("/os/") else {
        return Some(file_name(name));
    };
    let place = &name[at..];
    match place.splitn_str(3, "/").collect::<Vec<_>>()[..] {
        [_, class, _] => (class == os_class || class == b"default").then_some(place),
        _ => Some(file_name(name)),
    }
}

impl Kind {
    /// The files, each with the variable that names it.
    fn collect(self, makefile: &mut Makefile) -> Result<Vec<(Word, Word)>> {
        let mut files = Vec::new();
        if !makefile.is_set(self.variable)? {
            for pattern in words(self.patterns.as_bytes()) {
                let mut found = makefile.world().wildcard(makefile.dir(), pattern)?;
                found.retain(|name| {
                    !name.starts_with(b"~")
                        && !name.ends_with(b"Include.dbd")
                        && name != b"dbCommon.dbd"
                });
                files.extend(found.into_iter().map(|name| (name, cat![self.variable])));
            }
        }
        let variables = if self == DBDS {
            // One DBD file serves all architectures.
            let endings = settings::release_endings(makefile)?;
            [
                settings::forms("DBDS", &endings),
                settings::forms("DBD", &endings).split_off(1),
            ]
            .concat()
        } else {
            settings::forms(self.variable, &settings::endings(makefile)?)
        };
        for variable in variables {
            for name in makefile.list(&variable)? {
                let names = match name.contains(&b'*') {
                    true => makefile.world().wildcard(makefile.dir(), &name)?,
                    false => vec![name],
                };
                files.extend(names.into_iter().map(|name| (name, variable.clone())));
            }
        }
        files.retain(|(name, _)| {
            name != b"-none-" && !makefile.dir().join(paths::path(name)).is_dir()
        });
        Ok(files)
    }

    /// What a file becomes. Two files cannot become the same.
    fn outcome(self, name: &[u8], os_class: &[u8]) -> Option<Word> {
        match self {
            SOURCES if matches!(stem_and_suffix(name).1, b"a" | b"o" | b"obj" | b"lib") => {
                Some(name.to_vec())
            }
            SOURCES => Some(cat![stem_and_suffix(name).0, ".o"]),
            HEADERS => header_place(name, os_class).map(<[u8]>::to_vec),
            DBDS => Some(without_pod(file_name(name)).to_vec()),
            LIBOBJS => Some(name.to_vec()),
            _ => Some(file_name(name).to_vec()),
        }
    }

    /// The files as they are named from `objects`.
    fn find(self, makefile: &mut Makefile, objects: &[u8]) -> Result<Vec<Word>> {
        let (dir, os_class) = (makefile.dir().to_owned(), makefile.get("OS_CLASS")?);
        let objects = dir.join(paths::path(objects));
        let mut taken: FxHashMap<Word, Word> = FxHashMap::default();
        let mut files = Vec::new();
        for (name, variable) in self.collect(makefile)? {
            let path = paths::absolute(&dir, paths::path(&name));
            let seen = match (path.strip_prefix(&objects), path.strip_prefix(&dir)) {
                (Ok(inner), _) => paths::text(inner).to_vec(),
                (_, Ok(inner)) => cat!["../", paths::text(inner)],
                _ => paths::text(&path).to_vec(),
            };
            if !settings::is_plain(&seen) {
                let message = format!(
                    "a makefile cannot carry the name \"{}\"; rename the file",
                    lossy(&name)
                );
                return makefile.error_at(variable, &name, message);
            }
            let Some(outcome) = self.outcome(&seen, &os_class) else {
                continue;
            };
            if let Some(other) = taken.get(&outcome).filter(|_| !files.contains(&seen)) {
                let (first, second, outcome) = (lossy(other), lossy(&name), lossy(&outcome));
                let message = format!(
                    "{first} and {second} would both become {outcome}; rename one, or leave it out"
                );
                return makefile.error_at(variable, &name, message);
            }
            taken.insert(outcome, name);
            files.push(seen);
        }
        Ok(unique(files))
    }

    /// In the last pass, what [`find`](Kind::find) found. A file that is not where it is listed is
    /// sought by its bare name, for which the makefile may have a rule.
    pub fn listed(self, makefile: &mut Makefile) -> Result<Vec<Word>> {
        let mut files = makefile.list(cat!["BID_", self.variable])?;
        for name in &mut files {
            let path = makefile.dir().join(paths::path(name));
            if !makefile.has_recipe(name) && !makefile.world().exists(&path)? {
                let with_pod = cat![name, ".pod"];
                let is_documented = self == DBDS
                    && makefile
                        .world()
                        .exists(&makefile.dir().join(paths::path(&with_pod)))?;
                *name = if is_documented {
                    with_pod
                } else {
                    file_name(name).to_vec()
                };
            }
        }
        Ok(files)
    }
}

pub fn enter_objects(makefile: &mut Makefile, goal: &[u8]) -> Result<()> {
    let objects = makefile.expand(b"O.$(EPICSVERSION)_$(T_A)")?;
    if let Some(reason) = matrix::obstacle(makefile)? {
        if goal == b"build" {
            Recorder::of(makefile)?.remark(format!("skipping {}: {reason}", lossy(&objects)));
        }
        return Ok(());
    }
    let mut text = b"# Written by bid. Changes are lost.\n".to_vec();
    for kind in KINDS {
        let files = kind.find(makefile, &objects)?;
        text.extend(cat!["BID_", kind.variable, " := ", files.join(&b' '), "\n"]);
    }
    let user_makefile = makefile.get("USERMAKEFILE")?;
    let user_makefile = paths::absolute(makefile.dir(), paths::path(&user_makefile));
    text.extend(cat!["include ", literal(paths::text(&user_makefile)), "\n"]);

    let line = cat![
        "make -C ",
        paths::quoted(&objects),
        " ",
        Pass::Objects.assignment(),
        " ",
        goal
    ];
    let how = SubMake {
        text: Some(text),
        ..SubMake::default()
    };
    makefile.rule(owned([WORK]), Vec::new(), sub_make(how, &[literal(line)]))
}

/// Points at the line that lists a file which is not there.
pub fn explain_missing(makefile: &mut Makefile, name: &[u8]) -> Option<Error> {
    let endings = settings::endings(makefile).ok()?;
    for variable in KINDS
        .iter()
        .flat_map(|kind| settings::forms(kind.variable, &endings))
    {
        let listed = makefile.list(&variable).ok()?;
        if let Some(word) = listed
            .iter()
            .find(|word| file_name(word) == file_name(name))
        {
            let (variable, file) = (lossy(&variable), lossy(word));
            let message =
                format!("{variable} lists {file}, which does not exist and which no rule makes");
            return Some(Error::new(makefile.place_of(&variable, word), message));
        }
    }
    None
}
