//! The everyday tools: their arguments, and what they print.

mod doctor;
mod explain;
mod layout;
mod manual;
mod watch;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use bid_roles::tools::{Snapshot, compdb, dot, new, packages};
use bid_roles::{Build, Problem, Tree};
use clap::{Args, Subcommand};
use serde::Serialize;

use crate::arguments::{Options, Scope};
use crate::{building, report};

#[derive(Subcommand)]
pub enum Tool {
    /// Make a package that builds at once
    #[command(after_help = "Example:\n  bid new pkg/hello")]
    New {
        /// The package's directory, and variables such as O=build
        #[arg(value_name = "DIR | VAR=value", required = true)]
        words: Vec<OsString>,
        /// Give it a library and a header, in place of a program
        #[arg(long)]
        lib: bool,
    },
    /// Say which steps would run and why, or where a variable's value comes from
    #[command(
        after_help = "Examples:\n  bid explain pkg/hello\n  bid explain CFLAGS pkg/hello/server"
    )]
    Explain {
        /// The variable to explain. A first word with a capital that is no directory means the same
        #[arg(long, value_name = "NAME")]
        variable: Option<String>,
        #[command(flatten)]
        subject: Subject,
    },
    /// Write compile_commands.json into the build directory, for clangd
    #[command(
        after_help = "Without DIR, it covers all packages.\n\nExample:\n  bid compdb O=build"
    )]
    Compdb(Subject),
    /// Print the packages and their edges, as DOT or with --json
    #[command(after_help = "Without DIR, it covers all packages.\n\n\
        Examples:\n  bid graph | dot -Tsvg > packages.svg\n  bid graph --package hello")]
    Graph {
        /// Print this package's steps instead
        #[arg(short, long, value_name = "NAME")]
        package: Option<String>,
        /// Draw every edge, however crowded the picture gets
        #[arg(long)]
        all_edges: bool,
        #[command(flatten)]
        subject: Subject,
    },
    /// Show where programs load, and whether the named ones overlap
    #[command(after_help = "Example:\n  bid layout sigma0 roottask hello")]
    Layout {
        /// Programs that boot together, by their TARGET names, and variables such as O=build
        #[arg(value_name = "PROGRAM | VAR=value")]
        words: Vec<OsString>,
    },
    /// Check compilers and tools, and say how to get what is missing
    #[command(after_help = "Example:\n  bid doctor")]
    Doctor(Scope),
    /// Build, and build again on each save
    #[command(after_help = "Examples:\n  bid watch pkg/hello\n  bid watch --goal ptest pkg/hello")]
    Watch(Subject),
    /// Print a script that completes bid's commands in a shell
    #[command(
        after_help = "Example:\n  bid completions bash > ~/.local/share/bash-completion/completions/bid"
    )]
    Completions {
        shell: clap_complete::Shell,
        #[arg(hide = true)]
        variables: Vec<OsString>,
    },
    /// Print the man page
    #[command(after_help = "Example:\n  bid man | man -l -")]
    Man {
        #[arg(hide = true)]
        variables: Vec<OsString>,
    },
}

/// The build that a tool looks at.
#[derive(Args)]
pub struct Subject {
    /// The goal to make, in place of "all"
    #[arg(
        long,
        value_name = "GOAL",
        default_value = "all",
        hide_default_value = true
    )]
    goal: String,
    #[command(flatten)]
    scope: Scope,
}

impl Subject {
    fn build(&self, options: &Options) -> Result<Build, Problem> {
        building::describe(&self.goal, &self.scope, options)
    }
}

pub fn run(tool: Tool, options: &Options) -> u8 {
    let status = match tool {
        Tool::New { words, lib } => new_package(&Scope::of(words), lib, options),
        Tool::Explain { variable, subject } => explain::run(variable, subject, options),
        Tool::Compdb(subject) => write_compdb(&subject, options),
        Tool::Graph {
            package,
            all_edges,
            subject,
        } => graph(&subject, package, all_edges, options),
        Tool::Layout { words } => layout::run(&Scope::of(words), options),
        Tool::Doctor(scope) => doctor::run(&scope, options),
        Tool::Watch(subject) => watch::run(&subject, options),
        Tool::Completions { shell, .. } => Ok(manual::completions(shell)),
        Tool::Man { .. } => Ok(manual::man_page()),
    };
    status.unwrap_or_else(|problem| report::refuse(&problem.to_string()))
}

fn say(line: impl AsRef<str>) {
    report::print(format!("{}\n", line.as_ref()).as_bytes());
}

fn say_json(value: &impl Serialize) {
    say(serde_json::to_string_pretty(value).unwrap_or_default());
}

/// Prints what the dry run had to say, and gives the exit status for it.
fn tell_problems<T>(snapshot: &Snapshot<T>) -> u8 {
    let notes = snapshot.notes.iter().map(|note| format!("bid: {note}\n"));
    let lines = notes.chain(snapshot.problems.iter().map(report::problem_line));
    lines.for_each(|line| report::print_error(line.as_bytes()));
    if snapshot.problems.is_empty() { 0 } else { 2 }
}

/// The path as the user would type it here.
fn from_here(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).to_owned()
}

fn new_package(scope: &Scope, is_library: bool, options: &Options) -> Result<u8, Problem> {
    let [dir] = &scope.directories()[..] else {
        return Err(Problem::new(
            "name one directory, as in \"bid new pkg/hello\"",
        ));
    };
    if options.dry_run {
        return Err(Problem::new(
            "\"bid new\" has no dry run; it never overwrites a file",
        ));
    }
    let existing = dir
        .ancestors()
        .filter(|dir| dir.is_dir())
        .map(Path::to_owned);
    let tree = Tree::load_for(&existing.collect::<Vec<_>>(), &scope.assignments())?;
    let created = new::create(&tree, dir, is_library)?;
    let kind = if is_library { "library" } else { "program" };
    let (dir, mode) = (from_here(&created.dir), created.mode);
    let dir = dir.display();
    say(format!(
        "Made {dir}, a {kind} in the mode {mode}. Build it with \"bid build {dir}\"."
    ));
    Ok(0)
}

fn write_compdb(subject: &Subject, options: &Options) -> Result<u8, Problem> {
    let snapshot = compdb::take(&subject.build(options)?.or_all_packages())?;
    let status = tell_problems(&snapshot);
    // A slip in one Makefile must not take the editor's last good database away.
    if status != 0 && snapshot.steps.iter().all(|step| step.commands.is_empty()) {
        return Ok(status);
    }
    let written = compdb::write(&snapshot)?;
    let (count, path) = (written.entries, from_here(&written.path));
    let plural = if count == 1 { "" } else { "s" };
    say(format!(
        "Wrote {count} command{plural} to {}.",
        path.display()
    ));
    if written.lacks_headers {
        say("Some headers are not installed yet; an editor finds them after \"bid build\".");
    }
    Ok(status)
}

fn graph(
    subject: &Subject,
    package: Option<String>,
    all_edges: bool,
    options: &Options,
) -> Result<u8, Problem> {
    let mut build = subject.build(options)?;
    let package = package
        .as_deref()
        .map(|name| name.trim_start_matches("pkg/").trim_end_matches('/'));
    if let Some(name) = package.filter(|_| subject.scope.directories().is_empty()) {
        let dir = build.tree().root().join("pkg").join(name);
        if dir.is_dir() {
            build = build.directory(dir);
        }
    }
    let snapshot = packages::take(&build.or_all_packages())?;
    let status = tell_problems(&snapshot);
    match package {
        Some(name) => {
            let steps = packages::steps(&snapshot, name)?;
            if options.json {
                say_json(&serde_json::json!({"package": name, "steps": steps}));
            } else {
                report::print(dot::steps(name, &steps).as_bytes());
            }
        }
        None if options.json => say_json(&packages::graph(&snapshot)),
        None => report::print(dot::packages(&packages::graph(&snapshot), all_edges).as_bytes()),
    }
    Ok(status)
}
