//! `require`: picks a version, loads what it depends on, and then the module itself.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Place, Result, words};
use bid_core::spelling;
use bstr::ByteSlice;

use super::{Startup, records};
use crate::epics::pool::Installed;
use crate::epics::version::{Exactness, Wanted, numbers, rank};

const MAX_CHAIN: usize = 200;

/// How the name of an architecture starts, for the operating systems other than Linux.
const OS_CLASSES: [(&str, &str); 8] = [
    ("win", "WIN32"),
    ("cygwin", "cygwin32"),
    ("darwin", "Darwin"),
    ("freebsd", "freebsd"),
    ("RTEMS", "RTEMS"),
    ("vxWorks", "vxWorks"),
    ("T2-", "vxWorks"),
    ("V6", "vxWorks"),
];

pub struct Loaded {
    name: String,
    module: Installed,
    /// The request that brought it in, in words.
    request: String,
}

impl Loaded {
    pub fn summary(&self) -> String {
        format!(
            "{} {} {}",
            self.name,
            self.module.version,
            self.module.dir.display()
        )
    }
}

fn with_slash(dir: &Path) -> Word {
    cat![paths::text(dir), "/"]
}

impl Startup {
    pub(super) fn require_command(&mut self, module: &[u8], rest: &[Word]) -> Result<()> {
        let given = rest.iter().filter(|word| !word.is_empty());
        let (macros, versions): (Vec<&Word>, Vec<&Word>) =
            given.partition(|word| word.contains(&b'='));
        if macros.len() > 1 || versions.len() > 1 {
            return Err(
                self.error("require takes a module, one version and one list of macros".to_owned())
            );
        }
        let who = self
            .place
            .as_ref()
            .map_or("the command line".to_owned(), Place::to_string);
        let version = versions.first().map(|word| lossy(word)).unwrap_or_default();
        self.require(
            &lossy(module),
            &version,
            macros.first().map(|word| &word[..]),
            &who,
        )
    }

    fn require(
        &mut self,
        name: &str,
        version: &str,
        macros: Option<&[u8]>,
        who: &str,
    ) -> Result<()> {
        let is_name = |letter: char| letter.is_ascii_alphanumeric() || "_-+.".contains(letter);
        if name.is_empty() || name.starts_with('.') || !name.chars().all(is_name) {
            return Err(self.error(format!(
                "\"{}\" is not the name of a module",
                name.escape_debug()
            )));
        }
        self.describe_ioc();
        if version == "none" {
            return Ok(());
        }
        // PSI's manual also has the second spelling.
        let is_optional = version == "ifexists" || version == "ifexsists";
        let wanted = Wanted::parse(if is_optional { "" } else { version });
        let request = match wanted {
            Wanted::Any => format!("{who} requires any version of {name}"),
            _ => format!("{who} requires {name} {version}"),
        };
        let (module, is_new) = match self.loaded.iter().position(|loaded| loaded.name == name) {
            Some(at) => (self.check_loaded(at, &wanted, &request)?, false),
            None => match self.pool.find(name, &wanted) {
                Some(module) => (module, true),
                None if is_optional => return Ok(()),
                None => return Err(self.error(format!("{request}, but {}", self.absence(name)))),
            },
        };
        if is_new {
            self.load_dependencies(name, &module)?;
            self.load(name, &module);
            self.loaded.push(Loaded {
                name: name.to_owned(),
                module: module.clone(),
                request,
            });
        }
        self.make_current(name, &module);
        if self.is_running {
            return Ok(());
        }
        if is_new {
            self.load_version_records()?;
        }
        match self
            .snippet(&module.dir)
            .filter(|_| is_new || macros.is_some())
        {
            Some(path) => self.run_snippet(&path, macros.unwrap_or_default()),
            None => Ok(()),
        }
    }

    fn describe_ioc(&mut self) {
        if std::mem::replace(&mut self.has_required, true) {
            return;
        }
        let (release, arch) = (self.pool.release.clone(), self.pool.arch.clone());
        let class = OS_CLASSES
            .iter()
            .find(|it| arch.starts_with(it.0))
            .map_or("Linux", |it| it.1);
        self.set("EPICS_RELEASE", &release);
        self.set(
            "EPICS_BASETYPE",
            release.split('.').take(2).collect::<Vec<_>>().join("."),
        );
        self.set("EPICS_HOST_ARCH", &arch);
        self.set("T_A", &arch);
        self.set(
            "OS_CLASS",
            self.get("OS_CLASS").unwrap_or_else(|| cat![class]),
        );
        self.set("IOC_DIR", with_slash(&self.start_dir));
    }

    fn check_loaded(&mut self, at: usize, wanted: &Wanted, request: &str) -> Result<Installed> {
        let Loaded {
            name,
            module,
            request: first,
        } = &self.loaded[at];
        let version = &module.version;
        if !wanted.accepts(version, module.exactness) {
            let strictness = match module.exactness {
                Exactness::Major => "",
                Exactness::Minor => " (its minor version must match)",
                Exactness::Patch => " (its version must match exactly)",
            };
            return Err(self.error(format!(
                "version conflict: {request}, but {name} {version} is loaded{strictness}, because {first}"
            )));
        }
        if rank(version).is_none() && matches!(wanted, Wanted::Numbered { .. }) {
            self.result
                .warnings
                .push(format!("{request}, and gets the test version {version}"));
        }
        Ok(module.clone())
    }

    fn absence(&self, name: &str) -> String {
        let target = format!("base {} on {}", self.pool.release, self.pool.arch);
        let mut versions: Vec<String> = self
            .pool
            .versions(name)
            .into_iter()
            .map(|it| it.version)
            .collect();
        versions.sort_by_key(|version| rank(version));
        if !versions.is_empty() {
            return format!("for {target} there is only {}", versions.join(", "));
        }
        let modules = self.pool.modules();
        if modules.contains(name) {
            return format!("it is not installed for {target}");
        }
        let dirs: Vec<_> = self
            .pool
            .search_path
            .iter()
            .map(|dir| dir.to_string_lossy())
            .collect();
        let hint = spelling::hint(name, modules.iter().map(String::as_str));
        format!("there is no such module in {}{hint}", dirs.join(":"))
    }

    fn load_dependencies(&mut self, name: &str, module: &Installed) -> Result<()> {
        if self.pending.iter().any(|pending| pending == name) || self.pending.len() > MAX_CHAIN {
            return Err(self.error(format!(
                "modules depend on each other in a circle: {}, {name}",
                self.pending.join(", ")
            )));
        }
        let text = match fs::read(&module.dependencies) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                return Err(self.error(format!("{}: {cause}", module.dependencies.display())));
            }
            text => text.unwrap_or_default(),
        };
        let (outer, file) = (self.place.clone(), Arc::<Path>::from(&*module.dependencies));
        let who = match &outer {
            Some(place) if self.pending.is_empty() => {
                format!("{name} {} (from {place})", module.version)
            }
            _ => format!("{name} {}", module.version),
        };
        self.pending.push(name.to_owned());
        for (line, text) in (1..).zip(text.lines()) {
            let mut words = words(text)
                .take_while(|word| !word.starts_with(b"#"))
                .map(lossy);
            let Some(other) = words.next() else { continue };
            let mut version = words.next().unwrap_or_default();
            // What a module was built with is the least that it needs.
            version.extend(numbers(&version).map(|_| '+'));
            self.place = Some(Place {
                file: file.clone(),
                line,
            });
            self.require(&other, &version, None, &who)?;
        }
        self.pending.pop();
        self.place = outer;
        Ok(())
    }

    fn load(&mut self, name: &str, module: &Installed) {
        if let Some(library) = &module.library {
            self.command("dlload", &[paths::text(library)]);
        }
        if let Some(dbd) = module.dbd.as_ref().filter(|_| !module.registers_itself) {
            self.command("dbLoadDatabase", &[paths::text(dbd)]);
            if module.library.is_some() && !self.pool.release.starts_with("3.13") {
                self.emit(format!("{name}_registerRecordDeviceDriver pdbbase").as_bytes());
            }
        }
        self.set(format!("{name}_VERSION"), &module.version);
        self.set(format!("{name}_DIR"), with_slash(&module.dir));
        if let Some(dir) = templates(module) {
            self.set(format!("{name}_DB"), with_slash(&dir));
            self.set(format!("{name}_TEMPLATES"), with_slash(&dir));
        }
    }

    fn make_current(&mut self, name: &str, module: &Installed) {
        self.set("MODULE", name);
        self.set("MODULE_DIR", with_slash(&module.dir));
        self.add_to_path(b"SCRIPT_PATH", &with_slash(&module.dir));
        match (templates(module), self.original_templates.clone()) {
            (Some(dir), _) => {
                self.set("TEMPLATES", with_slash(&dir));
                self.add_to_path(b"EPICS_DB_INCLUDE_PATH", paths::text(&dir));
            }
            (None, Some(original)) => self.set("TEMPLATES", original),
            // Old shells cannot unset a variable, so the IOC gets an empty one.
            (None, None) if self.get("TEMPLATES").is_some_and(|it| !it.is_empty()) => {
                self.set("TEMPLATES", "")
            }
            (None, None) => {}
        }
    }

    fn load_version_records(&mut self) -> Result<()> {
        let modules: Vec<(&str, &str)> = self
            .loaded
            .iter()
            .map(|it| (&*it.name, &*it.module.version))
            .collect();
        let path = records::keep(&self.records_dir, &modules, &self.pool.release).map_err(|cause| {
            self.error(format!("cannot keep the version records: {cause}; name another directory with --records"))
        })?;
        let setting = match self.get("IOC") {
            Some(name) => super::words::quoted(&cat!["IOC=", name]),
            None => {
                let dir = self
                    .start_dir
                    .file_name()
                    .unwrap_or("IOC".as_ref())
                    .to_string_lossy();
                format!("\"IOC=$(IOC={})\"", records::printable(&dir)).into_bytes()
            }
        };
        self.emit(&cat![
            "dbLoadRecords ",
            super::words::quoted(paths::text(&path)),
            ", ",
            setting
        ]);
        Ok(())
    }

    /// The first of the startup snippets that fit this IOC.
    fn snippet(&self, dir: &Path) -> Option<PathBuf> {
        let value = |name: &str| lossy(&self.get(name).unwrap_or_default());
        let starts = [
            self.pool.arch.clone(),
            value("OS_CLASS"),
            "startup".to_owned(),
        ];
        let releases = [self.pool.release.clone(), value("EPICS_BASETYPE")];
        let specific = starts.iter().flat_map(|start| {
            releases
                .iter()
                .map(move |release| format!("{start}-{release}"))
        });
        let names = specific.chain(starts.iter().cloned());
        let mut files = names.flat_map(|name| ["iocsh", "cmd"].map(|end| format!("{name}.{end}")));
        files.find_map(|name| beside_or_above(dir, &name))
    }
}

/// Older pools keep what all releases share one level above `R<release>`.
fn beside_or_above(dir: &Path, name: &str) -> Option<PathBuf> {
    let is_release = matches!(dir.file_name()?.as_encoded_bytes(), [b'R', b'0'..=b'9', ..]);
    let dirs = dir.ancestors().take(1 + usize::from(is_release));
    dirs.map(|dir| dir.join(name)).find(|path| path.exists())
}

fn templates(module: &Installed) -> Option<PathBuf> {
    beside_or_above(&module.dir, "db")
}
