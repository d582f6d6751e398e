//! Doxygen's settings, as `doxygen -x` prints them, and the files that they make it read.
//!
//! Doxygen writes no depfile. So the list errs towards too many: all that its paths can reach.

use std::fs;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bstr::ByteSlice;

use super::session::walk;
use crate::roles::text::Word;

/// The settings that name files to read, or directories of them.
const INPUTS: [&str; 24] = [
    "CITE_BIB_FILES",
    "DIAFILE_DIRS",
    "DOTFILE_DIRS",
    "EXAMPLE_PATH",
    "FORMULA_MACROFILE",
    "HTML_EXTRA_FILES",
    "HTML_EXTRA_STYLESHEET",
    "HTML_FOOTER",
    "HTML_HEADER",
    "HTML_STYLESHEET",
    "IMAGE_PATH",
    "INCLUDE_PATH",
    "INPUT",
    "INPUT_FILTER",
    "LATEX_EXTRA_FILES",
    "LATEX_EXTRA_STYLESHEET",
    "LATEX_FOOTER",
    "LATEX_HEADER",
    "LAYOUT_FILE",
    "MSCFILE_DIRS",
    "PROJECT_LOGO",
    "RTF_EXTENSIONS_FILE",
    "RTF_STYLESHEET_FILE",
    "TAGFILES",
];

/// Read unless `LAYOUT_FILE` names another.
const DEFAULT_LAYOUT: &str = "DoxygenLayout.xml";

pub struct Settings(Vec<(Word, Vec<Word>)>);

fn values(text: &[u8]) -> Vec<Word> {
    let (mut values, mut value, mut in_quotes) = (Vec::new(), Vec::new(), false);
    let mut bytes = text.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' if bytes.peek() == Some(&b'"') => value.extend(bytes.next()),
            b'"' => in_quotes = !in_quotes,
            _ if byte.is_ascii_whitespace() && !in_quotes => {
                values.push(std::mem::take(&mut value))
            }
            _ => value.push(byte),
        }
    }
    values.push(value);
    values.retain(|value| !value.is_empty());
    values
}

impl Settings {
    pub fn parse(text: &[u8]) -> Settings {
        let text = text.replace("\\\r\n", " ").replace("\\\n", " ");
        let settings = text.lines().filter_map(|line| {
            let (name, rest) = line.split_once_str("=")?;
            Some((name.trim_ascii().to_vec(), values(rest)))
        });
        Settings(settings.collect())
    }

    pub fn list(&self, name: &str) -> impl Iterator<Item = &Word> {
        let named = self.0.iter().filter(move |(key, _)| key == name.as_bytes());
        named.flat_map(|(_, values)| values)
    }

    pub fn text(&self, name: &str) -> Word {
        self.list(name).cloned().collect::<Vec<_>>().join(&b' ')
    }

    /// The files and directories that doxygen may read when it runs in `dir`. Of the directories,
    /// `object_dir` is left out, which holds the results, and no walk leads into `build_dir`.
    pub fn inputs(&self, dir: &Path, object_dir: &Path, build_dir: &Path) -> Vec<PathBuf> {
        let mut read = vec![dir.join(DEFAULT_LAYOUT)];
        for name in INPUTS {
            let mut tops: Vec<PathBuf> = self
                .list(name)
                .map(|value| {
                    // A tag file may be followed by `=` and the place of its manual.
                    let file = value.split_once_str("=").filter(|_| name == "TAGFILES");
                    paths::absolute(dir, paths::path(file.map_or(value, |(file, _)| file)))
                })
                .collect();
            if name == "INPUT" && tops.is_empty() {
                tops.push(dir.to_owned());
            }
            let descends = name != "INPUT" || self.text("RECURSIVE") == b"YES";
            for top in tops.into_iter().filter(|top| top != object_dir) {
                if top.is_dir() {
                    let is_hidden = |dir: &Path| {
                        dir.file_name()
                            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
                    };
                    let (files, dirs) = walk(&top, |dir| {
                        descends && dir != build_dir && dir != object_dir && !is_hidden(dir)
                    });
                    read.extend(files.into_iter().chain(dirs));
                } else {
                    read.extend(headers_beside(&top).filter(|_| name == "INPUT"));
                    read.push(top);
                }
            }
        }
        read
    }
}

/// What a source may `#include` with no search path.
fn headers_beside(source: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = source.parent().and_then(|dir| fs::read_dir(dir).ok());
    let files = entries
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    files.filter(|file| {
        file.extension()
            .is_some_and(|end| ["h", "hh", "hpp"].iter().any(|known| end == *known))
    })
}

/// The configuration files that `text` includes, directly or not, and where else they are sought.
pub fn included(text: &[u8], dir: &Path) -> Vec<PathBuf> {
    let (mut files, mut search, mut pending) = (
        Vec::new(),
        vec![dir.to_owned()],
        vec![Settings::parse(text)],
    );
    while let Some(settings) = pending.pop() {
        search.extend(
            settings
                .list("@INCLUDE_PATH")
                .map(|name| dir.join(paths::path(name))),
        );
        for name in settings.list("@INCLUDE") {
            for file in search
                .iter()
                .map(|place| paths::absolute(place, paths::path(name)))
            {
                if !files.contains(&file) {
                    let text = file.is_file().then(|| fs::read(&file).ok()).flatten();
                    pending.extend(text.map(|text| Settings::parse(&text)));
                    files.push(file);
                }
            }
        }
    }
    files
}
