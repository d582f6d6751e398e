//! Turns a startup script that uses `require` and `runScript` into commands that a stock IOC
//! shell knows, and so finds a conflict of versions before any IOC starts.

mod arithmetic;
mod macros;
mod providers;
mod records;
mod require;
mod words;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Error, Place, Result};
use bstr::ByteSlice;

use super::host_arch;
use super::pool::Pool;
use macros::{Expander, Macros};
pub use providers::Providers;
use require::Loaded;

const MAX_DEPTH: usize = 64;
const MAX_LINES: usize = 1_000_000;

/// An IOC's start, as far as it has been followed.
pub struct Startup {
    pool: Pool,
    /// As the IOC will have it at this point.
    environment: Macros,
    dir: PathBuf,
    start_dir: PathBuf,
    records_dir: PathBuf,
    original_templates: Option<Word>,
    loaded: Vec<Loaded>,
    /// The modules whose dependencies are being loaded.
    pending: Vec<String>,
    has_required: bool,
    is_running: bool,
    place: Option<Place>,
    depth: usize,
    lines: usize,
    result: Translation,
}

#[derive(Default)]
pub struct Translation {
    pub commands: Vec<u8>,
    pub warnings: Vec<String>,
}

/// Whether a script goes on after a line.
#[derive(PartialEq)]
enum Flow {
    Next,
    Exit,
}

impl Startup {
    /// `records_dir` takes the files of the version records, which the IOC has to read.
    pub fn new(
        dir: PathBuf,
        environment: Vec<(Word, Word)>,
        records_dir: Option<PathBuf>,
    ) -> Result<Startup> {
        let mut environment: Macros = environment.into_iter().collect();
        let get = |name: &str| {
            environment
                .get(name.as_bytes())
                .filter(|it| !it.is_empty())
                .cloned()
        };
        let path = |text: &[u8]| paths::absolute(&dir, paths::path(text));
        let from_base = || {
            Some(
                super::file_name(get("EPICS_BASE")?.trim_end_with(|it| it == '/'))
                    .strip_prefix(b"base-")?
                    .to_vec(),
            )
        };
        let release = get("EPICS_RELEASE").or_else(from_base).ok_or_else(|| {
            Error::new(
                None,
                "set EPICS_RELEASE to the release of base that the IOC runs, such as 7.0.8",
            )
        })?;
        let default_path = || cat![".:", get("EPICS_MODULES").unwrap_or(cat!["/ioc/modules"])];
        let search_path = get("EPICS_DRIVER_PATH").unwrap_or_else(default_path);
        let pool = Pool {
            search_path: search_path
                .split_str(":")
                .filter(|it| !it.is_empty())
                .map(path)
                .collect(),
            release: lossy(release.strip_prefix(b"R").unwrap_or(&release)),
            arch: get("EPICS_HOST_ARCH").map_or_else(host_arch, |arch| lossy(&arch)),
        };
        let cache = get("XDG_CACHE_HOME").or_else(|| Some(cat![get("HOME")?, "/.cache"]));
        let records_dir = records_dir.or_else(|| Some(path(&cache?).join("bid")));
        let records_dir = paths::absolute(&dir, records_dir.unwrap_or_else(|| ".bid".into()));
        let original_templates = get("TEMPLATES");
        // The IOC keeps this one itself, as it changes directories.
        environment.remove(&b"PWD"[..]);
        Ok(Startup {
            pool,
            environment,
            start_dir: dir.clone(),
            dir,
            records_dir,
            original_templates,
            loaded: Vec::new(),
            pending: Vec::new(),
            has_required: false,
            is_running: false,
            place: None,
            depth: 0,
            lines: 0,
            result: Translation::default(),
        })
    }

    /// The commands for one `require`. Its version and macros come in either order.
    pub fn require_one(mut self, module: &[u8], rest: &[Word]) -> Result<Translation> {
        // The command stands for the outermost script.
        self.depth = 1;
        self.require_command(module, rest).map(|()| self.result)
    }

    pub fn script(mut self, path: &Path, macros: &[u8]) -> Result<Translation> {
        self.run_file(path, macros::parse(macros))
            .map(|()| self.result)
    }

    fn error(&self, message: String) -> Error {
        Error::new(self.place.clone(), message)
    }

    fn emit(&mut self, line: &[u8]) {
        self.result.commands.extend(cat![line, "\n"]);
    }

    fn command(&mut self, name: &str, arguments: &[&[u8]]) {
        let arguments: Vec<Word> = arguments.iter().map(|text| words::quoted(text)).collect();
        self.emit(&cat![name, " ", arguments.join(&b", "[..])]);
    }

    fn get(&self, name: &str) -> Option<Word> {
        self.environment.get(name.as_bytes()).cloned()
    }

    fn set(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        let (name, value) = (name.as_ref(), value.as_ref());
        self.command("epicsEnvSet", &[name, value]);
        self.environment.insert(name.to_vec(), value.to_vec());
    }

    /// Puts a directory first in a search path, but after `.`.
    fn add_to_path(&mut self, name: &[u8], dir: &[u8]) {
        let old = self.environment.get(name).cloned().unwrap_or_default();
        let others = old
            .split_str(":")
            .filter(|entry| ![&b""[..], b".", dir].contains(entry));
        let entries: Vec<&[u8]> = [b".", dir].into_iter().chain(others).collect();
        self.set(name, entries.join(&b':'));
    }

    fn run_file(&mut self, path: &Path, mut locals: Macros) -> Result<()> {
        if self.depth >= MAX_DEPTH {
            return Err(self.error(format!(
                "scripts nest more than {MAX_DEPTH} deep; does {} run itself?",
                path.display()
            )));
        }
        let text = fs::read(self.dir.join(path))
            .map_err(|cause| self.error(format!("{}: {cause}", path.display())))?;
        let (outer, file) = (self.place.take(), Arc::<Path>::from(path));
        self.depth += 1;
        for (line, text) in (1..).zip(text.lines()) {
            self.place = Some(Place {
                file: file.clone(),
                line,
            });
            if self.run_line(text.trim_ascii_end(), &mut locals)? == Flow::Exit {
                break;
            }
        }
        self.depth -= 1;
        self.place = outer;
        Ok(())
    }

    /// As `runScript`: the modules that a script requires do not change whose script it is.
    fn run_snippet(&mut self, path: &Path, macros: &[u8]) -> Result<()> {
        let saved = ["MODULE", "MODULE_DIR"].map(|name| (name, self.get(name)));
        self.run_file(path, macros::parse(macros))?;
        for (name, value) in saved {
            if let Some(value) = value.filter(|value| self.get(name).as_ref() != Some(value)) {
                self.set(name, value);
            }
        }
        Ok(())
    }

    fn find_script(&self, name: &[u8]) -> Result<PathBuf> {
        let search_path = self.get("SCRIPT_PATH").unwrap_or_else(|| cat!["."]);
        let dirs = search_path.split_str(":").filter(|dir| !dir.is_empty());
        let mut places = dirs.map(|dir| paths::path(dir).join(paths::path(name)));
        places
            .find(|path| self.dir.join(path).is_file())
            .ok_or_else(|| {
                self.error(format!(
                    "there is no script \"{}\" in {}",
                    lossy(name),
                    lossy(&search_path)
                ))
            })
    }

    fn run_line(&mut self, text: &[u8], locals: &mut Macros) -> Result<Flow> {
        self.lines += 1;
        if self.lines > MAX_LINES {
            return Err(self.error(format!("the scripts run more than {MAX_LINES} lines")));
        }
        let line = Expander::new(locals, &self.environment)
            .line(text)
            .map_err(|cause| self.error(cause))?;
        let plain = words::plain(&line);
        if matches!(plain.trim_ascii_start(), [] | [b'#', ..]) {
            self.emit(&plain);
            return Ok(Flow::Next);
        }
        if let Some((name, value)) = words::assignment(&line) {
            let value = arithmetic::evaluate(value).map_err(|cause| self.error(cause))?;
            locals.insert(name, value);
            return Ok(Flow::Next);
        }
        let text = words::render(&line);
        let command =
            words::split(&text).ok_or_else(|| self.error("a quote is not closed".to_owned()))?;
        let argument = |at: usize| command.words.get(at).map_or(&[][..], Vec::as_slice);
        match (argument(0), &command.input) {
            (b"", Some(file)) => self.run_file(paths::path(file), locals.clone())?,
            (b"require", _) => {
                self.require_command(argument(1), command.words.get(2..).unwrap_or_default())?
            }
            (b"runScript", _) => self.run_snippet(&self.find_script(argument(1))?, argument(2))?,
            (b"iocshLoad", _) => {
                let mut inner = locals.clone();
                inner.extend(macros::parse(argument(2)));
                self.run_file(paths::path(argument(1)), inner)?;
            }
            (b"pathAdd", _) => self.add_to_path(argument(1), argument(2)),
            (b"ld", _) => self.command("dlload", &[argument(1)]),
            (b"libversionShow", _) => {
                for line in self.loaded.iter().map(Loaded::summary).collect::<Vec<_>>() {
                    self.command("echo", &[line.as_bytes()]);
                }
            }
            // Only the outermost script's `exit` is the IOC's to see.
            (b"exit", _) if self.depth > 1 => return Ok(Flow::Exit),
            (name, _) => {
                self.emit(&text);
                match name {
                    b"exit" => return Ok(Flow::Exit),
                    b"iocInit" | b"iocBuild" => self.is_running = true,
                    b"epicsEnvSet" if command.words.len() > 2 => {
                        self.environment
                            .insert(argument(1).to_vec(), argument(2).to_vec());
                    }
                    b"epicsEnvUnset" => drop(self.environment.remove(argument(1))),
                    b"cd" | b"chdir" => self.dir = self.dir.join(paths::path(argument(1))),
                    _ => {}
                }
            }
        }
        Ok(Flow::Next)
    }
}
