//! `compile_commands.json`, for clangd and other tools that follow clang's format.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bid_core::Problem;
use bid_core::graph::{Action, paths};
use bid_core::make::simple_words;
use bid_core::run::inspect::{Reason, StepFacts};
use bstr::ByteSlice;
use serde::Serialize;

use super::Snapshot;
use crate::Build;
use crate::config::write_if_changed;
use crate::roles::text::{Word, cat, lossy};

const SOURCE_SUFFIXES: [&str; 8] = ["c", "cc", "cpp", "cxx", "c++", "C", "S", "s"];
/// Options whose next word is a file, but not the source.
const FILE_OPTIONS: [&str; 5] = ["-o", "-include", "-imacros", "-MF", "-MT"];

#[derive(Serialize)]
struct Entry {
    directory: String,
    file: String,
    output: String,
    arguments: Vec<String>,
}

pub struct Written {
    pub path: PathBuf,
    pub entries: usize,
    /// Headers that the commands count on have yet to be installed or generated.
    pub lacks_headers: bool,
}

pub fn take(build: &Build) -> Result<Snapshot, Problem> {
    Snapshot::with_commands(build)
}

pub fn write(snapshot: &Snapshot) -> Result<Written, Problem> {
    let mut entries = Vec::new();
    for step in &snapshot.steps {
        let commands = step.commands.iter().flat_map(|line| commands(step, line));
        let before = entries.len();
        entries.extend(commands.filter_map(|words| entry(step, words)));
        if entries.len() > before {
            // A tool enters the directory before it reads the source.
            std::fs::create_dir_all(&step.directory).ok();
        }
    }
    // An editor takes a file's first entry, so the plain object goes before its variants.
    entries.sort_by_cached_key(|entry| {
        (
            entry.file.clone(),
            entry.directory.clone(),
            entry.output.len(),
            entry.output.clone(),
        )
    });
    let path = snapshot.names.build_dir.join("compile_commands.json");
    serde_json::to_vec_pretty(&entries)
        .map_err(std::io::Error::other)
        .and_then(|text| write_if_changed(&path, &cat![text, "\n"]))
        .map_err(|error| Problem::new(format!("cannot write {}: {error}", path.display())))?;
    let is_pending = |step: &StepFacts| {
        step.reason == Some(Reason::NeverRan) && step.output.ends_with(super::names::HEADER_STEP)
    };
    Ok(Written {
        path,
        entries: entries.len(),
        lacks_headers: snapshot.steps.iter().any(is_pending),
    })
}

/// The words of each simple command in a recipe's line, up to one that changes the directory.
fn commands(step: &StepFacts, line: &[u8]) -> Vec<Vec<Word>> {
    if let Some(words) = simple_words(line) {
        return vec![words];
    }
    if !step.own && line.contains_str(" -c ") && line.find_byteset(";&|<>\n").is_none() {
        return ask_shell(&step.directory, line).into_iter().collect();
    }
    let parts = line.split_str("&&").flat_map(|part| part.split_str(";"));
    parts
        .map_while(|part| simple_words(part).filter(|words| words.first() != Some(&cat!["cd"])))
        .collect()
}

/// Flags such as `` `pkg-config --cflags x` `` become words only in a shell.
fn ask_shell(dir: &Path, line: &[u8]) -> Option<Vec<Word>> {
    let output = Command::new("/bin/sh")
        .arg("-c")
        .arg(paths::path(&cat![r"printf '%s\0' ", line]))
        .current_dir(dir.ancestors().find(|dir| dir.is_dir())?)
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let words = output.stdout.strip_suffix(b"\0")?.split_str("\0");
    Some(words.map(<[u8]>::to_vec).collect())
}

fn entry(step: &StepFacts, words: Vec<Word>) -> Option<Entry> {
    let words = words.iter().map(|word| lossy(word));
    let mut arguments: Vec<String> = words.skip_while(|word| word.contains('=')).collect();
    let is_compiler = |word: &String| ["cc", "++", "clang"].iter().any(|part| word.contains(part));
    if !arguments.iter().any(|word| word == "-c") || step.own && !is_compiler(arguments.first()?) {
        return None;
    }
    // A tool that runs the command is not to leave bid's depfile behind.
    if let Some(at) = arguments.windows(3).position(|words| {
        words[0] == "-MD" && words[1] == "-MF" && words[2].ends_with(Action::DEPFILE_SUFFIX)
    }) {
        arguments.drain(at..at + 3);
    }
    let source = arguments.windows(2).find_map(|pair| {
        let suffix = Path::new(&pair[1]).extension()?.to_str()?;
        let is_operand = !pair[1].starts_with('-') && !FILE_OPTIONS.contains(&&*pair[0]);
        (is_operand && SOURCE_SUFFIXES.contains(&suffix)).then_some(&pair[1])
    })?;
    let output = arguments.windows(2).find(|pair| pair[0] == "-o");
    let absolute = |name: &Path| paths::absolute(&step.directory, name).display().to_string();
    Some(Entry {
        directory: step.directory.display().to_string(),
        file: absolute(Path::new(source)),
        output: absolute(output.map_or(&step.output, |pair| Path::new(&pair[1]))),
        arguments,
    })
}
