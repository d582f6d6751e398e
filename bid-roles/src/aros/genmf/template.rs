//! Reads the macro definitions of a template and of the files that it includes.

use super::body::{self, Names, Piece, Statement};
use super::parameters::{self, Parameter, ends_word};
use crate::aros::text::as_path;
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};

const MAX_INCLUDE_DEPTH: usize = 100;

pub struct Template {
    pub(super) macros: Vec<Macro>,
    pub(super) names: Names,
    warnings: Vec<String>,
}

pub(super) struct Macro {
    pub name: Vec<u8>,
    pub file: PathBuf,
    pub line: usize,
    pub parameters: Vec<Parameter>,
    /// One for each parameter. A default may refer to the parameters before it.
    pub defaults: Vec<Vec<Piece>>,
    pub body: Vec<Statement>,
}

/// A macro whose body waits for the names of all others, since it may call later ones.
struct Definition {
    name: Vec<u8>,
    file: PathBuf,
    line: usize,
    parameters: Vec<Parameter>,
    body_line: usize,
    body: Vec<u8>,
}

#[derive(Default)]
struct Reader {
    definitions: Vec<Definition>,
    names: Names,
    seen: FxHashSet<PathBuf>,
    warnings: Vec<String>,
}

impl Template {
    pub fn load(path: &Path) -> Result<Template> {
        let mut reader = Reader::default();
        reader.read(path, &files::read(path)?, 0)?;
        let compile = |definition: Definition| definition.compile(&reader.names);
        Ok(Template {
            macros: reader.definitions.into_iter().map(compile).collect(),
            names: reader.names,
            warnings: reader.warnings,
        })
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Definition {
    fn compile(self, names: &Names) -> Macro {
        let parameters = &self.parameters;
        let default = |index: usize| body::pieces(&parameters[index].default, &parameters[..index]);
        Macro {
            defaults: (0..parameters.len()).map(default).collect(),
            body: body::compile(&self.body, self.body_line, parameters, names),
            name: self.name,
            file: self.file,
            line: self.line,
            parameters: self.parameters,
        }
    }
}

fn directive<'a>(line: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let rest = line.strip_prefix(word.as_bytes());
    rest.filter(|rest| ends_word(rest))
}

impl Reader {
    fn read(&mut self, file: &Path, text: &[u8], depth: usize) -> Result<()> {
        let identity = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        if !self.seen.insert(identity) {
            return Ok(());
        }
        let text = body::unix_lines(text);
        let mut lines = (1..).zip(text.lines_with_terminator());
        while let Some((number, line)) = lines.next() {
            if let Some(name) = directive(line, "%include") {
                let (path, text) = included(file, name.trim_ascii(), depth)
                    .map_err(|message| Error::at(file, number, message))?;
                self.read(&path, &text, depth + 1)?;
            } else if let Some(header) = directive(line, "%define") {
                let header = body::continued(header, &mut lines);
                let definition = definition(file, number, &header, &mut lines)
                    .map_err(|message| Error::at(file, number, message))?;
                self.add(definition);
            }
        }
        Ok(())
    }

    fn add(&mut self, definition: Definition) {
        let Definition { name, line, .. } = &definition;
        let index = self.definitions.len();
        if self.names.insert(name.clone(), index).is_some() {
            let (file, name) = (definition.file.display(), name.as_bstr());
            let warning = format!("{file}:{line}: warning: %{name} is defined again");
            self.warnings.push(warning);
        }
        self.definitions.push(definition);
    }
}

fn included(
    from: &Path,
    name: &[u8],
    depth: usize,
) -> std::result::Result<(PathBuf, Vec<u8>), String> {
    let name = match name {
        [b'"', name @ .., b'"'] => name,
        name => name,
    };
    if name.is_empty() {
        return Err("%include needs a file name".into());
    }
    if depth >= MAX_INCLUDE_DEPTH {
        return Err(format!("includes nest more than {MAX_INCLUDE_DEPTH} deep"));
    }
    let path = from.with_file_name(as_path(name));
    let text = files::read(&path).map_err(|error| format!("cannot include {error}"))?;
    Ok((path, text))
}

fn definition<'a>(
    file: &Path,
    line: usize,
    header: &[u8],
    lines: &mut impl Iterator<Item = (usize, &'a [u8])>,
) -> std::result::Result<Definition, String> {
    let (name, rest) = parameters::name(header.trim_ascii())
        .filter(|(_, rest)| ends_word(rest))
        .ok_or("%define needs a name of letters, digits and underscores")?;
    let shown = name.as_bstr();
    let parameters = parameters::declare(rest).map_err(|error| format!("%{shown}: {error}"))?;
    let mut body = Vec::new();
    let mut body_line = None;
    for (number, text) in lines {
        let body_line = *body_line.get_or_insert(number);
        if text.starts_with(b"%end") {
            return Ok(Definition {
                name: name.to_vec(),
                file: file.to_owned(),
                line,
                parameters,
                body_line,
                body,
            });
        }
        if directive(text, "%define").is_some() {
            return Err(format!(
                "%{shown} has no %end before the %define in line {number}"
            ));
        }
        body.extend_from_slice(text);
    }
    Err(format!("%{shown} has no %end"))
}
