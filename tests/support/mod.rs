//! A tree in a temporary directory, for end-to-end tests. Include it with
//! `#[path = "../support/mod.rs"] mod support;`.
//!
//! The tree is `l4/`, where commands run and paths start. The build directory, `../build`, is in
//! the environment as `O`. `../bin` is first on `PATH`, and holds `bid`.

// Each test program uses its own part of this.
#![allow(dead_code, clippy::unwrap_used)]

pub mod mutation;

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub struct Sandbox {
    _guard: TempDir,
    root: PathBuf,
}

/// What a command did.
#[derive(Debug)]
pub struct Run {
    pub status: i32,
    /// Both streams in their order, with the sandbox's directory spelt `ROOT`.
    pub output: String,
    /// The files that it made or changed, from the sandbox's directory: `build/bin/host/hello`.
    pub written: Vec<String>,
}

impl Sandbox {
    /// A tree from `bid init`, with no packages.
    pub fn new() -> Sandbox {
        let sandbox = Sandbox::empty();
        sandbox.run("bid init .").ok();
        sandbox
    }

    /// With nothing in `l4/`.
    pub fn empty() -> Sandbox {
        let guard = tempfile::tempdir().unwrap();
        let root = guard.path().canonicalize().unwrap();
        for dir in ["bin", "l4", "build"] {
            fs::create_dir(root.join(dir)).unwrap();
        }
        symlink(env!("CARGO_BIN_EXE_bid"), root.join("bin/bid")).unwrap();
        Sandbox {
            _guard: guard,
            root,
        }
    }

    /// A copy of pkg-examples.
    pub fn examples() -> Sandbox {
        let sandbox = Sandbox::empty();
        let from = Path::new(env!("CARGO_MANIFEST_DIR")).join("../pkg-examples");
        let status = Command::new("cp")
            .arg("-RL")
            .args(["Makefile", "Makeconf.local", "mk", "pkg"].map(|name| from.join(name)))
            .arg(sandbox.path(""))
            .status();
        assert!(status.unwrap().success());
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        match name.strip_prefix("../") {
            Some(outer) => self.root.join(outer),
            None => self.root.join("l4").join(name),
        }
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) -> &Sandbox {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        self
    }

    pub fn append(&self, name: &str, line: &str) -> &Sandbox {
        let old = fs::read_to_string(self.path(name)).unwrap_or_default();
        self.write(name, format!("{old}{line}\n"))
    }

    pub fn remove(&self, name: &str) -> &Sandbox {
        let path = self.path(name);
        fs::remove_file(&path)
            .or_else(|_| fs::remove_dir_all(&path))
            .unwrap();
        self
    }

    /// With the sandbox's directory spelt `ROOT`.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        match fs::read(self.path(name)) {
            Ok(bytes) => self.hide_root(&bytes),
            Err(error) => panic!("{name}: {error}"),
        }
    }

    /// A link counts, even one that leads nowhere.
    pub fn exists(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// The files and links below a directory, sorted.
    pub fn files(&self, dir: &str) -> Vec<String> {
        stamps(&self.path(dir)).into_keys().collect()
    }

    /// Puts a shell script on `PATH`.
    pub fn tool(&self, name: &str, script: &str) -> &Sandbox {
        let name = format!("../bin/{name}");
        // Written by another process: a thread that forks meanwhile would keep the file busy.
        self.write(&format!("{name}.text"), format!("#!/bin/sh\n{script}\n"));
        let (text, path) = (self.path(&format!("{name}.text")), self.path(&name));
        let copied = Command::new("cp").arg(text).arg(&path).status();
        assert!(copied.unwrap().success());
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        self
    }

    /// Writes `pkg/<dir>/Makefile`, and the package's own if it has none. `settings` start on
    /// line 3. The role's `include` comes last, or in place of a line `ROLE`.
    pub fn role(&self, dir: &str, role: &str, settings: &str) -> &Sandbox {
        let (package, inner) = dir.split_once('/').unwrap_or((dir, ""));
        let up = match inner {
            "" => ".".to_owned(),
            _ => vec![".."; inner.split('/').count()].join("/"),
        };
        let include = format!("include $(L4DIR)/mk/{role}.mk");
        let mut lines: Vec<&str> = settings.lines().collect();
        match lines.iter().position(|line| *line == "ROLE") {
            Some(at) => lines[at] = &include,
            None => lines.push(&include),
        }
        let text = format!(
            "PKGDIR ?= {up}\nL4DIR ?= $(PKGDIR)/../..\n{}\n",
            lines.join("\n")
        );
        self.write(&format!("pkg/{dir}/Makefile"), text);
        if !self.exists(&format!("pkg/{package}/Makefile")) {
            self.role(package, "subdir", "");
        }
        self
    }

    /// `pkg/<name>/server`: the host program `name`, from `main.c`. It lands in `../build/bin/host`.
    pub fn program(&self, name: &str, settings: &str, source: &str) -> &Sandbox {
        let settings = format!("TARGET = {name}\nMODE = host\nSRC_C = main.c\n{settings}");
        self.role(&format!("{name}/server"), "prog", &settings)
            .write(&format!("pkg/{name}/server/main.c"), format!("{source}\n"))
    }

    /// `pkg/<name>/lib`: the host library `lib<name>.a`, from `<name>.c`.
    pub fn library(&self, name: &str, settings: &str, source: &str) -> &Sandbox {
        let settings = format!("TARGET = lib{name}.a\nMODE = host\nSRC_C = {name}.c\n{settings}");
        self.role(&format!("{name}/lib"), "lib", &settings)
            .write(&format!("pkg/{name}/lib/{name}.c"), format!("{source}\n"))
    }

    /// `pkg/<name>/include`: the header `<l4/<name>/<name>.h>`. A host program finds it with
    /// `PRIVATE_INCDIR = $(OBJ_BASE)/include`.
    pub fn header(&self, name: &str, text: &str) -> &Sandbox {
        self.role(&format!("{name}/include"), "include", "")
            .write(&format!("pkg/{name}/include/{name}.h"), format!("{text}\n"))
    }

    /// A program to start in the tree, with no trace of an outer make in its environment.
    pub fn command(&self, program: &str) -> Command {
        let path = std::env::var("PATH").unwrap();
        let mut command = Command::new(program);
        command
            .current_dir(self.path(""))
            .env_clear()
            .env("PATH", format!("{}/bin:{path}", self.root.display()))
            .env("HOME", &self.root)
            .env("O", self.path("../build"))
            .envs(std::env::vars_os().filter(|(name, _)| name == "LD_LIBRARY_PATH"));
        command
    }

    /// Runs a line of shell in the tree: `bid build pkg/a`, `make -C pkg/a`.
    pub fn run(&self, script: &str) -> Run {
        let before = stamps(&self.root);
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut child = self
            .command("sh")
            .args(["-c", script])
            .stdin(Stdio::null())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        let mut output = Vec::new();
        reader.read_to_end(&mut output).unwrap();
        let status = child.wait().unwrap().code().unwrap_or(-1);
        let mut after = stamps(&self.root);
        after.retain(|name, stamp| before.get(name) != Some(stamp));
        Run {
            status,
            output: self.hide_root(&output),
            written: after.into_keys().collect(),
        }
    }

    /// What a command that must succeed prints, trimmed.
    #[track_caller]
    pub fn output(&self, script: &str) -> String {
        self.run(script).ok().output.trim().to_owned()
    }

    fn hide_root(&self, text: &[u8]) -> String {
        String::from_utf8_lossy(text).replace(self.root.to_str().unwrap(), "ROOT")
    }
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Run {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, status, "\n{}", self.output);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(
            self.output.contains(text),
            "no {text:?} in\n{}",
            self.output
        );
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Run {
        assert!(!self.output.contains(text), "{text:?} in\n{}", self.output);
        self
    }

    /// The file names of the objects that it wrote, sorted: `["crc.o", "main.o"]`.
    pub fn compiled(&self) -> Vec<&str> {
        let objects = self
            .written
            .iter()
            .filter(|path| path.contains("/OBJ-") && path.ends_with(".o"));
        let mut names: Vec<&str> = objects.filter_map(|path| path.rsplit('/').next()).collect();
        names.sort_unstable();
        names
    }
}

/// The inode and times of each file below `top`. bid's own state is left out.
fn stamps(top: &Path) -> BTreeMap<String, (u64, i64, i64)> {
    let (mut found, mut pending) = (BTreeMap::new(), vec![top.to_owned()]);
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
            let (path, Ok(about)) = (entry.path(), entry.metadata()) else {
                continue;
            };
            if !about.is_dir() {
                let name = path.strip_prefix(top).unwrap().to_string_lossy();
                let stamp = (about.ino(), about.mtime(), about.mtime_nsec());
                found.insert(name.into_owned(), stamp);
            } else if entry.file_name() != ".bid" {
                pending.push(path);
            }
        }
    }
    found
}

/// Whether a tool is on `PATH`. Write `if !needs("make") { return; }`.
pub fn needs(tool: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_there = std::env::split_paths(&path).any(|dir| dir.join(tool).is_file());
    is_there || skip(tool)
}

/// Says that a test is skipped, and is false. Under CI it fails the test.
pub fn skip(missing: &str) -> bool {
    assert!(std::env::var_os("CI").is_none(), "{missing} is missing");
    eprintln!("skipped: {missing} is missing");
    false
}
