//! Finds and reads `mmake.config`, which describes each project.

use super::Session;
use crate::aros::text::{as_path, first_word, numbered_lines, words};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An option's text, whose variables are replaced when it is used, and where it stands.
#[derive(Clone, Debug)]
pub struct Setting {
    pub text: Vec<u8>,
    file: Arc<Path>,
    line: usize,
}

impl Setting {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::at(&self.file, self.line, message)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Config {
    pub name: Vec<u8>,
    pub makefile_name: Vec<u8>,
    pub default_target: Vec<u8>,
    pub top: Option<Setting>,
    pub build_top: Option<Setting>,
    pub make_tool: Option<Setting>,
    pub generator: Option<Setting>,
    pub generator_inputs: Vec<Setting>,
    pub variable_files: Vec<Setting>,
    pub variable_file_generator: Option<Setting>,
    pub added_makefiles: Vec<Setting>,
    pub ignored_dirs: Vec<Vec<u8>>,
    pub variables: Vec<(Vec<u8>, Vec<u8>)>,
}

/// The projects in the order of the file. The last is `default`: what precedes the first section.
pub fn load(session: &Session) -> Result<Vec<Config>> {
    let file = find(session)?;
    parse(&file, &files::read(&file)?)
}

fn find(session: &Session) -> Result<PathBuf> {
    let variable = |name: &[u8]| session.variable(name).map(as_path);
    let candidates = [
        variable(b"MMAKE_CONFIG").map(Path::to_owned),
        variable(b"HOME").map(|home| home.join(".mmake.config")),
        Some(".mmake.config".into()),
        Some("mmake.config".into()),
        (session.options.build.as_ref()).map(|build| build.join("mmake.config")),
    ];
    let mut paths = candidates
        .into_iter()
        .flatten()
        .map(|path| session.dir.join(path));
    paths.find(|path| path.is_file()).ok_or_else(|| {
        let message = "no mmake.config here; change to the build directory, set MMAKE_CONFIG, \
                       or run `bid mmake configure`";
        Error::about(&session.dir, message)
    })
}

fn parse(file: &Path, text: &[u8]) -> Result<Vec<Config>> {
    let file: Arc<Path> = file.into();
    let mut defaults = Config {
        name: b"default".to_vec(),
        makefile_name: b"Makefile".to_vec(),
        default_target: b"all".to_vec(),
        ..Config::default()
    };
    let mut projects = Vec::new();
    for (line, text) in numbered_lines(text) {
        match text.trim_ascii() {
            [] | [b'#', ..] => {}
            [b'[', rest @ ..] => {
                let unclosed = || Error::at(&file, line, "the project's name has no closing ]");
                let (name, _) = rest.split_once_str("]").ok_or_else(unclosed)?;
                let name = name.to_vec();
                projects.push(Config {
                    name,
                    ..defaults.clone()
                });
            }
            text => {
                let (option, value) = first_word(text);
                let (file, text) = (file.clone(), value.to_vec());
                let project = projects.last_mut().unwrap_or(&mut defaults);
                project.set(option, Setting { text, file, line })?;
            }
        }
    }
    projects.push(defaults);
    Ok(projects)
}

impl Config {
    fn set(&mut self, option: &[u8], value: Setting) -> Result<()> {
        let lower = option.to_ascii_lowercase();
        let needed = || match value.text.is_empty() {
            true => Err(value.error(format!("{} needs a value", option.as_bstr()))),
            false => Ok(value.clone()),
        };
        match &lower[..] {
            b"add" => self.added_makefiles.push(needed()?),
            b"buildtop" => self.build_top = Some(needed()?),
            b"defaultmakefilename" => self.makefile_name = needed()?.text,
            b"defaulttarget" => self.default_target = needed()?.text,
            b"genglobalvarfile" => self.variable_file_generator = Some(needed()?),
            b"genmakefiledeps" => {
                self.generator_inputs
                    .extend(words(&value.text).map(|word| Setting {
                        text: word.to_vec(),
                        ..value.clone()
                    }))
            }
            b"genmakefilescript" => self.generator = Some(needed()?),
            b"globalvarfile" => self.variable_files.push(needed()?),
            b"ignoredir" => self.ignored_dirs.push(value.text),
            b"maketool" => self.make_tool = Some(needed()?),
            b"top" => self.top = Some(needed()?),
            // The manual names the variable as it is written, and today's tool in lower case.
            _ => self
                .variables
                .extend([(option.to_vec(), value.text.clone()), (lower, value.text)]),
        }
        Ok(())
    }
}
