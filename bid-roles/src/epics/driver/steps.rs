//! The steps that bid does itself. Each line of such a recipe is a keyword and its value.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bid_core::graph::text::{Word, builtin, cat, literal, lossy};
use bid_core::graph::{Call, Class, Performed, paths};
use bid_core::make::{Makefile, Result, words};
use bstr::ByteSlice;
use object::{Object, ObjectSymbol};

use super::module::STATE_DIR;
use super::{install, screens};
use crate::epics::at;
use crate::epics::dbd::registration::Registry;
use crate::epics::dbd::{Definitions, headers};
use crate::epics::version::is_within;

/// A recipe being written.
#[derive(Clone, Default)]
pub struct Lines(Vec<Word>);

impl Lines {
    pub fn add(mut self, keyword: &str, value: impl AsRef<[u8]>) -> Lines {
        self.0.push(cat![keyword, " ", literal(value)]);
        self
    }

    pub fn all<T: AsRef<[u8]>>(self, keyword: &str, values: impl IntoIterator<Item = T>) -> Lines {
        values
            .into_iter()
            .fold(self, |lines, value| lines.add(keyword, value))
    }

    pub fn rule(
        self,
        makefile: &mut Makefile,
        target: impl AsRef<[u8]>,
        step: &'static str,
        label: Option<&'static str>,
        inputs: Vec<Word>,
    ) -> Result<()> {
        let recipe = builtin(step, label, Class::Plain).recipe(&self.0);
        makefile.rule(vec![target.as_ref().to_vec()], inputs, Some(recipe))
    }
}

/// A recipe being run.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    lines: &'a [Word],
    pub dir: &'a Path,
}

impl<'a> Fields<'a> {
    pub fn all(self, keyword: &'a str) -> impl Iterator<Item = &'a [u8]> {
        self.lines
            .iter()
            .filter_map(move |line| match line.strip_prefix(keyword.as_bytes())? {
                [] => Some(&[][..]),
                [b' ', value @ ..] => Some(value),
                _ => None,
            })
    }

    pub fn has(self, keyword: &'a str) -> bool {
        self.all(keyword).next().is_some()
    }

    pub fn text(self, keyword: &'a str) -> String {
        lossy(self.all(keyword).next().unwrap_or_default())
    }

    pub fn paths(self, keyword: &'a str) -> impl Iterator<Item = PathBuf> {
        self.all(keyword)
            .map(move |name| paths::absolute(self.dir, paths::path(name)))
    }

    pub fn path(self, keyword: &'a str) -> PathBuf {
        self.paths(keyword).next().unwrap_or_default()
    }

    /// The groups of lines that each start with the keyword.
    pub fn groups(self, keyword: &'a str) -> impl Iterator<Item = Fields<'a>> {
        let starts = move |line: &Word| line.starts_with(&cat![keyword, " "]);
        let groups = self.lines.chunk_by(move |_, next| !starts(next));
        groups
            .map(move |lines| Fields { lines, ..self })
            .filter(move |group| group.has(keyword))
    }

    /// Whether a release is one of those that the goal names.
    pub fn covers(self, release: &[u8]) -> bool {
        self.all("releases")
            .all(|group| group.is_empty() || is_within(release, group))
    }
}

pub fn perform(name: &str, call: &Call) -> Result<Performed> {
    let fields = Fields {
        lines: call.lines,
        dir: call.dir,
    };
    let mut read = Vec::new();
    let write = |text: &[u8]| {
        fs::write(call.output, text)
            .map(|()| String::new())
            .map_err(at(call.output))
    };
    let result = match name {
        "dbd" => {
            let definitions = definitions(fields, &mut read)?;
            // Here an error still has the place where the user wrote it.
            Registry::new(&definitions.statements()?)?;
            write(&definitions.flat_text(!fields.has("ancient")))
        }
        "header" => {
            let statements = definitions(fields, &mut read)?.statements()?;
            let stem = call
                .output
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy();
            write(headers::text(&stem, &statements, !fields.has("ancient"))?.as_bytes())
        }
        "registration" => {
            let definitions = definitions(fields, &mut read)?;
            let dbd = fields.has("on load").then(|| definitions.flat_text(true));
            let registry = Registry::new(&definitions.statements()?)?;
            write(
                registry
                    .code(&fields.text("module"), dbd.as_deref())
                    .as_bytes(),
            )
        }
        "exports" => {
            let registry = Registry::new(&definitions(fields, &mut read)?.statements()?)?;
            write(exports(fields, &registry).as_bytes())
        }
        "dependencies" => write(&dependencies(fields, &mut read)),
        "print" => Ok(fields.all("line").map(|line| lossy(line) + "\n").collect()),
        "clean" => clean(fields),
        "install into pool" => install::pool::install(fields),
        "install into prefix" => install::prefix::install(fields),
        "remove from pool" => install::pool::remove(fields),
        "remove from prefix" => install::prefix::remove(fields),
        "screens" => screens::replace(fields),
        _ => Err(io::Error::other(format!("unknown step \"{name}\""))),
    };
    Ok(match result {
        Ok(news) => Performed {
            changed: true,
            stdout: news.into_bytes(),
            read,
            ..Performed::default()
        },
        Err(error) => Performed {
            failure: Some(error.to_string()),
            ..Performed::default()
        },
    })
}

fn definitions(fields: Fields, read: &mut Vec<PathBuf>) -> Result<Definitions> {
    let mut definitions = Definitions::new(fields.paths("search").collect());
    for file in fields.paths("file") {
        definitions.add_file(&file)?;
    }
    // snc exports one registrar for a state program, and only its C tells the name.
    for program in fields.paths("program") {
        let code = fs::read(&program).unwrap_or_default();
        for rest in code.split_str("epicsExportRegistrar").skip(1) {
            let name = rest
                .split(|byte| b"()".contains(byte))
                .nth(1)
                .unwrap_or_default();
            definitions.add_text(&program, &cat!["registrar(", name.trim_ascii(), ")"])?;
        }
    }
    read.clone_from(&definitions.read);
    Ok(definitions)
}

fn exports(fields: Fields, registry: &Registry) -> String {
    let mut defined = BTreeSet::new();
    for bytes in fields
        .paths("object")
        .filter_map(|path| fs::read(path).ok())
    {
        // Archives and formats other than ELF have to export for themselves.
        let Ok(file) = object::File::parse(&*bytes) else {
            continue;
        };
        let symbols = file
            .symbols()
            .filter(|symbol| symbol.is_global() && !symbol.is_undefined());
        defined.extend(symbols.filter_map(|symbol| symbol.name().ok().map(str::to_owned)));
    }
    let mut code = "/* Written by bid. */\n".to_owned();
    if fields.has("version") {
        let (module, version) = (fields.text("module"), fields.text("version"));
        code += "#ifdef _WIN32\n__declspec(dllexport)\n#endif\n";
        code += &format!("const char _{module}LibRelease[] = \"{version}\";\n");
    }
    code + &registry.missing_exports(|name| defined.contains(name))
}

/// The modules that are required or whose headers were included, for `require` or for the linker.
fn dependencies(fields: Fields, read: &mut Vec<PathBuf>) -> Word {
    read.extend(fields.paths("depfile"));
    let mut included = BTreeSet::new();
    for text in read.iter().filter_map(|path| fs::read(path).ok()) {
        included.extend(words(&text).map(|name| paths::absolute(fields.dir, paths::path(name))));
    }
    let is_included = |place: PathBuf| {
        included
            .range(place.clone()..)
            .next()
            .is_some_and(|file| file.starts_with(&place))
    };
    let modules = fields.groups("module");
    let used =
        modules.filter(|module| module.has("required") || module.paths("headers").any(is_included));
    if !fields.has("for linker") {
        let lines: String = used.map(|module| module.text("module") + "\n").collect();
        return cat!["# Generated file. Do not edit.\n", lines];
    }
    // The loader then brings in each dependency first, even one of which no symbol is used.
    let mut arguments = cat!["-Wl,--no-as-needed\n"];
    for library in used.flat_map(|module| module.paths("library")) {
        let dir = paths::text(library.parent().unwrap_or(&library));
        arguments.extend(cat![
            paths::text(&library),
            " -Wl,-rpath,$ORIGIN -Wl,-rpath,",
            dir,
            "\n"
        ]);
    }
    arguments
}

/// The state is in use, and is removed when the run is over.
fn clean(fields: Fields) -> io::Result<String> {
    for entry in fs::read_dir(fields.dir)? {
        let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
        let rest = name.as_encoded_bytes().strip_prefix(b"O.");
        let release = rest.and_then(|rest| rest.split_str("_").next());
        if name != STATE_DIR && path.is_dir() && release.is_some_and(|it| fields.covers(it)) {
            fs::remove_dir_all(&path).map_err(at(&path))?;
        }
    }
    Ok(String::new())
}
