//! A copy of the repository and a build tree, in a temporary directory.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

pub struct Project(TempDir);

pub struct Run {
    pub status: Option<i32>,
    /// The standard output, then the standard error.
    pub text: String,
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, Some(status), "{}", self.text);
        self
    }

    #[track_caller]
    pub fn says(self, part: &str) -> Run {
        assert!(self.text.contains(part), "no {part:?} in:\n{}", self.text);
        self
    }

    /// The file names of the outputs of the steps that ran, sorted.
    pub fn made(&self) -> Vec<&str> {
        let steps = self.text.lines().filter(|line| line.starts_with("  ... "));
        let mut names: Vec<&str> = steps
            .filter_map(|line| line.rsplit(['/', ' ']).next())
            .collect();
        names.sort_unstable();
        names
    }
}

/// Whether the tools are there. Under CI they must be.
pub fn has(tools: &[&str]) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let absent = tools
        .iter()
        .find(|tool| !std::env::split_paths(&path).any(|dir| dir.join(tool).is_file()));
    if let Some(tool) = absent {
        assert!(std::env::var_os("CI").is_none(), "{tool} is not installed");
        eprintln!("skipped: {tool} is not installed");
    }
    absent.is_none()
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).expect("a directory");
    for entry in fs::read_dir(from).expect("a listing").flatten() {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to);
        } else {
            fs::copy(from, to).expect("a copy");
        }
    }
}

impl Project {
    pub fn empty() -> Option<Project> {
        let project =
            has(&["tclsh", "gcc", "ar"]).then(|| Project(TempDir::new().expect("a directory")))?;
        fs::create_dir(project.0.path().join("build")).expect("a directory");
        copy(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/ecos/repository"),
            &project.path("../repo"),
        );
        Some(project)
    }

    /// The default template on the linux target.
    pub fn new() -> Option<Project> {
        let project = Project::empty()?;
        project.ok("new linux");
        Some(project)
    }

    /// The same, in a repository that also has a package `CYGPKG_X` with this body, in `x/current`.
    pub fn offering(body: &str) -> Option<Project> {
        let project = Project::new()?;
        let entry = "package CYGPKG_X {\n alias {X x}\n directory x\n script x.cdl\n}\n";
        project.write(
            "../repo/ecos.db",
            &(project.read("../repo/ecos.db") + entry),
        );
        project.define(body);
        Some(project)
    }

    /// The same, with that package added.
    pub fn with(body: &str) -> Option<Project> {
        let project = Project::offering(body)?;
        project.ok("add x");
        Some(project)
    }

    /// The body starts in the script's first line.
    pub fn define(&self, body: &str) {
        self.write(
            "../repo/x/current/cdl/x.cdl",
            &format!("cdl_package CYGPKG_X {{ {body}\n}}\n"),
        );
    }

    /// Names are relative to the build tree.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join("build").join(name)
    }

    pub fn exists(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().expect("a parent")).expect("a directory");
        fs::write(self.path(name), text).expect(name);
    }

    #[track_caller]
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "no {old:?} in {name}:\n{text}");
        self.write(name, &text.replacen(old, new, 1));
    }

    pub fn delete(&self, name: &str) {
        fs::remove_file(self.path(name)).expect(name);
    }

    /// Edits the savefile as a user would.
    pub fn set(&self, option: &str, value: &str) {
        let start = format!(" {option} {{\n");
        self.replace(
            "ecos.ecc",
            &start,
            &format!("{start}    user_value {value}\n"),
        );
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path(""))
            .env("ECOS_REPOSITORY", self.0.path().join("repo"));
        command.env_remove("MAKEFLAGS").env_remove("BID");
        command
    }

    pub fn bid(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_bid"));
        command.arg("ecos").args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        output(&mut self.bid(arguments))
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        self.run(arguments).exits(0)
    }

    /// The lines of a configuration header between its guards, after `tree`.
    #[track_caller]
    pub fn header(&self, name: &str) -> Vec<String> {
        self.ok("tree");
        let text = self.read(&format!("install/include/pkgconf/{name}"));
        let mut lines: Vec<String> = text
            .lines()
            .skip(3)
            .filter(|line| !line.is_empty())
            .map(str::to_owned)
            .collect();
        lines.pop();
        lines
    }

    #[track_caller]
    pub fn defines(&self, name: &str, definition: &str) -> bool {
        self.header(name).contains(&format!("#define {definition}"))
    }

    pub fn members(&self, library: &str) -> Vec<String> {
        let listing = output(self.command("ar").args(["t", library])).exits(0);
        let mut members: Vec<String> = listing.text.lines().map(str::to_owned).collect();
        members.sort();
        members
    }

    /// The files below a directory, sorted.
    pub fn files(&self, dir: &str) -> Vec<String> {
        let listing = output(
            self.command("find")
                .args([dir, "-type", "f", "-printf", "%P\n"]),
        )
        .exits(0);
        let mut files: Vec<String> = listing.text.lines().map(str::to_owned).collect();
        files.sort();
        files
    }

    /// Builds the tests, and gives what the greeter's prints.
    #[track_caller]
    pub fn greeting(&self) -> Run {
        self.ok("tests");
        output(&mut self.command(self.path("install/tests/services/greeter/current/tests/greet")))
            .exits(0)
    }
}

pub fn output(command: &mut Command) -> Run {
    let output = command.output().expect("the program starts");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Run {
        status: output.status.code(),
        text,
    }
}
