//! A directory of files in which a shell script runs with `bid` on its path.

#![allow(clippy::unwrap_used)]

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

/// A make tool that prints its directory's name and the target.
pub const LOGGING: &str = "maketool echo $(CURDIR):$(TARGET) #\n";

pub struct Tree {
    _dir: TempDir,
    root: PathBuf,
}

impl Tree {
    pub fn new(files: &[(&str, &str)]) -> Tree {
        let dir = tempfile::tempdir().unwrap();
        let root = dir.path().canonicalize().unwrap();
        let tree = Tree { _dir: dir, root };
        files.iter().for_each(|(name, text)| tree.write(name, text));
        tree
    }

    pub fn write(&self, name: &str, text: &str) {
        let path = self.root.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    /// All that the script prints, with `ROOT` for the tree, and its status in brackets unless 0.
    pub fn run(&self, script: &str) -> String {
        let bin = Path::new(env!("CARGO_BIN_EXE_bid")).parent().unwrap();
        let output = Command::new("sh")
            .args(["-c", &format!("exec 2>&1\n{script}")])
            .current_dir(&self.root)
            .env_clear()
            .env(
                "PATH",
                format!("{}:{}", bin.display(), std::env::var("PATH").unwrap()),
            )
            .env(
                "EXAMPLE",
                concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/aros/example"),
            )
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let text =
            String::from_utf8_lossy(&output.stdout).replace(self.root.to_str().unwrap(), "ROOT");
        match output.status.code() {
            Some(0) => text,
            status => format!("{text}[{}]", status.unwrap_or(-1)),
        }
    }
}
