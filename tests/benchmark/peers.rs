//! Gives ninja and GNU make the compiles, archives, links and installs from bid's log.
//!
//! All else, such as header links and generated sources, they get ready made.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;

struct Step {
    output: PathBuf,
    dir: PathBuf,
    command: String,
    is_compile: bool,
}

/// A role's step is a line `  ... Action output` and then its command.
fn steps(log: &str, build_dir: &Path, dir: &Path) -> Vec<Step> {
    let log = log.replace(&*build_dir.to_string_lossy(), &dir.to_string_lossy());
    let lines: Vec<&str> = log.lines().collect();
    let mut steps: Vec<Step> = Vec::new();
    for pair in lines.windows(2) {
        let Some((action, output)) = pair[0]
            .strip_prefix("  ... ")
            .and_then(|rest| rest.split_once(' '))
        else {
            continue;
        };
        let output = dir.join(output);
        let name = output
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let is_ours = !pair[1].starts_with("  ") && pair[1].contains(&name) && !output.is_symlink();
        let home = match action {
            "Compiling" | "Archiving" | "Linking" => output.ancestors().find(|dir| {
                dir.to_string_lossy()
                    .rsplit('/')
                    .next()
                    .is_some_and(|name| name.starts_with("OBJ-"))
            }),
            "Installing" => steps
                .iter()
                .rfind(|step| step.output.ends_with(&name))
                .map(|step| step.dir.as_path()),
            _ => None,
        };
        if let Some(home) = home.filter(|_| is_ours).map(Path::to_owned) {
            // The peers are told a link's inputs, so their linker need not list them.
            let words = pair[1]
                .split(' ')
                .filter(|word| !word.contains("--dependency-file"))
                // A depfile's names must hold from the peer's own directory.
                .map(|word| match word.strip_prefix("-I") {
                    Some(dir) if !dir.is_empty() => format!("-I{}", home.join(dir).display()),
                    _ => word.to_owned(),
                });
            steps.push(Step {
                command: words.collect::<Vec<_>>().join(" "),
                is_compile: action == "Compiling",
                output,
                dir: home,
            });
        }
    }
    steps
}

/// The other steps' outputs that a command names or links.
fn inputs(step: &Step, outputs: &HashSet<&Path>) -> BTreeSet<PathBuf> {
    let words = || step.command.split_whitespace();
    let dirs: Vec<PathBuf> = words()
        .filter_map(|word| Some(step.dir.join(word.strip_prefix("-L")?)))
        .collect();
    let named = words().filter_map(|word| match word.strip_prefix("-l") {
        Some(name) => dirs
            .iter()
            .map(|dir| dir.join(format!("lib{name}.a")))
            .find(|file| file.exists()),
        None => Some(step.dir.join(word)),
    });
    let files = named.filter_map(|file| file.canonicalize().ok());
    files
        .filter(|file| *file != step.output && outputs.contains(file.as_path()))
        .collect()
}

/// Copies bid's build directory, less the steps' outputs, and writes both peers' files into it.
pub fn prepare(log: &str, build_dir: &Path, dir: &Path) -> Result<usize> {
    fs::create_dir_all(dir)?;
    Command::new("cp")
        .arg("-a")
        .arg(build_dir.join("."))
        .arg(dir)
        .status()?;
    relink(dir, build_dir, dir)?;
    let steps = steps(log, build_dir, dir);
    let outputs: HashSet<&Path> = steps.iter().map(|step| step.output.as_path()).collect();
    let mut ninja = "rule run\n  command = $line\nrule compile\n  command = $line\n  depfile = $out.bid.d\n  deps = gcc\n".to_owned();
    let mut make = "MAKEFLAGS += -r\nall:\n".to_owned();
    for step in &steps {
        let inputs: Vec<String> = inputs(step, &outputs)
            .iter()
            .map(|file| file.display().to_string())
            .collect();
        let (output, inputs) = (step.output.display().to_string(), inputs.join(" "));
        // The depfile must name the object by the path that the peer knows it by.
        let target = if step.is_compile {
            format!(" -MT {output}")
        } else {
            String::new()
        };
        let line =
            format!("cd {} && {}{target}", step.dir.display(), step.command).replace('$', "$$");
        let rule = if step.is_compile { "compile" } else { "run" };
        writeln!(ninja, "build {output}: {rule} {inputs}\n  line = {line}")?;
        writeln!(make, "all: {output}\n{output}: {inputs}\n\t{line}")?;
        if step.is_compile {
            writeln!(make, "-include {output}.bid.d")?;
        }
    }
    steps
        .iter()
        .try_for_each(|step| fs::remove_file(&step.output))?;
    fs::write(dir.join("build.ninja"), ninja)?;
    fs::write(dir.join("flat.mk"), make)?;
    Ok(steps.len())
}

/// Points the copied links at the copy.
fn relink(dir: &Path, from: &Path, to: &Path) -> Result<()> {
    for entry in fs::read_dir(dir)? {
        let (path, kind) = entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)))?;
        if kind.is_dir() {
            relink(&path, from, to)?;
        } else if let Some(inner) = path
            .read_link()
            .ok()
            .as_deref()
            .and_then(|target| target.strip_prefix(from).ok())
        {
            fs::remove_file(&path)?;
            std::os::unix::fs::symlink(to.join(inner), &path)?;
        }
    }
    Ok(())
}
