//! Database definition files, and the C that a module needs from them. Record files and
//! substitution files share their syntax.

pub mod headers;
pub mod registration;
mod syntax;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Error, Place, Result};
use bstr::ByteSlice;

pub use syntax::{Statement, Token, tokens};

const MAX_INCLUDE_DEPTH: usize = 50;

/// The statements that base 3.13 does not know.
const REGISTERING: [&[u8]; 3] = [b"registrar", b"function", b"variable"];

/// The text of some files, with what they include in its place.
#[derive(Default)]
pub struct Definitions {
    search_path: Vec<PathBuf>,
    lines: Vec<(Place, Word)>,
    /// The files that were read.
    pub read: Vec<PathBuf>,
}

/// The names that a file includes.
pub fn included_names(text: &[u8]) -> Vec<Word> {
    let lines = text.lines().filter_map(syntax::split_include);
    lines.map(|(_, name, _)| name.to_vec()).collect()
}

/// `name` without the `.pod` of a file that holds its own documentation.
pub fn without_pod(name: &[u8]) -> &[u8] {
    name.strip_suffix(b".pod").unwrap_or(name)
}

impl Definitions {
    pub fn new(search_path: Vec<PathBuf>) -> Definitions {
        Definitions {
            search_path,
            ..Definitions::default()
        }
    }

    pub fn add_file(&mut self, path: &Path) -> Result<()> {
        self.include(path, None, 0)
    }

    pub fn add_text(&mut self, path: &Path, text: &[u8]) -> Result<()> {
        self.scan(path, text, 0)
    }

    fn include(&mut self, path: &Path, from: Option<&Place>, depth: usize) -> Result<()> {
        let error = |message: String| Error::new(from.cloned(), message);
        if depth > MAX_INCLUDE_DEPTH {
            return Err(error(format!("{} includes itself", path.display())));
        }
        // Each record type has its own copy of the common fields. All else may be defined once.
        let name = |path: &Path| without_pod(super::file_name(paths::text(path))).to_vec();
        let is_repeat = self.read.iter().any(|seen| name(seen) == name(path));
        if is_repeat && name(path) != b"dbCommon.dbd" {
            return Ok(());
        }
        self.read.push(path.to_owned());
        let text = fs::read(path).map_err(|cause| error(format!("{}: {cause}", path.display())))?;
        self.scan(path, &text, depth)
    }

    fn scan(&mut self, path: &Path, text: &[u8], depth: usize) -> Result<()> {
        let (file, mut in_pod) = (Arc::<Path>::from(path), false);
        let has_pod = path.extension().is_some_and(|end| end == "pod");
        for (line, mut text) in (1..).zip(text.lines()) {
            if has_pod && (in_pod || text.starts_with(b"=")) {
                in_pod = !text.starts_with(b"=cut");
                continue;
            }
            let place = Place {
                file: file.clone(),
                line,
            };
            while let Some((before, name, after)) = syntax::split_include(text) {
                self.lines.push((place.clone(), before.to_vec()));
                let found = self.find(path, name).ok_or_else(|| {
                    let message = format!("cannot find the included file \"{}\"", lossy(name));
                    Error::new(Some(place.clone()), message)
                })?;
                self.include(&found, Some(&place), depth + 1)?;
                text = after;
            }
            self.lines.push((place, text.to_vec()));
        }
        Ok(())
    }

    fn find(&self, from: &Path, name: &[u8]) -> Option<PathBuf> {
        let dirs = self.search_path.iter().map(PathBuf::as_path);
        let places = from.parent().into_iter().chain(dirs).flat_map(|dir| {
            ["", ".pod"].map(|end| paths::absolute(dir, paths::path(&cat![name, end])))
        });
        places.into_iter().find(|path| path.is_file())
    }

    pub fn statements(&self) -> Result<Vec<Statement>> {
        syntax::parse(&self.lines)
    }

    /// One file for an IOC to load, without comments and C.
    pub fn flat_text(&self, registers: bool) -> Word {
        let mut text = Vec::new();
        for (_, line) in &self.lines {
            let tokens = tokens(line).unwrap_or_default();
            match &tokens[..] {
                [] | [Token::Code(_)] => continue,
                [
                    Token::Word(keyword),
                    Token::Mark(b'('),
                    inner @ ..,
                    Token::Mark(b')'),
                ] if REGISTERING.contains(keyword) && !inner.contains(&Token::Mark(b')')) => {
                    if !registers {
                        continue;
                    }
                    let arguments: Vec<&[u8]> = inner.iter().filter_map(Token::text).collect();
                    text.extend(cat![keyword, "(", arguments.join(&b','), ")"]);
                }
                _ => text.extend(line),
            }
            text.push(b'\n');
        }
        text
    }
}
