//! An empty directory in which `make` is a chosen program.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use tempfile::TempDir;

/// For scripts: `old`, `mid` and `new` make files of three ages, and `try` shows a status.
const PRELUDE: &str = r#"
at() { t=$1; shift; for f; do mkdir -p "$(dirname "$f")"; touch -t $t "$f"; done; }
old() { at 200101010000 "$@"; }; mid() { at 200201010000 "$@"; }; new() { at 200301010000 "$@"; }
try() { "$@"; echo "[$?]"; }
"#;

pub struct Sandbox {
    _root: TempDir,
    path: PathBuf,
}

impl Sandbox {
    pub fn bid(makefile: impl AsRef<[u8]>) -> Sandbox {
        Sandbox::new(Path::new(env!("CARGO_BIN_EXE_bid")), makefile)
    }

    pub fn new(make: &Path, makefile: impl AsRef<[u8]>) -> Sandbox {
        let root = tempfile::tempdir().unwrap();
        let path = root.path().canonicalize().unwrap();
        for dir in ["bin", "work"] {
            std::fs::create_dir(path.join(dir)).unwrap();
        }
        std::os::unix::fs::symlink(make, path.join("bin/make")).unwrap();
        std::fs::write(path.join("work/Makefile"), makefile).unwrap();
        Sandbox { _root: root, path }
    }

    /// All that a shell script prints, and last its status in brackets.
    pub fn run(&self, script: &str) -> String {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let root = self.path.to_str().unwrap();
        let mut child = Command::new("sh")
            .args(["-c", &format!("{PRELUDE}{script}")])
            .current_dir(self.path.join("work"))
            .env_clear()
            .env(
                "PATH",
                format!("{root}/bin:{}", std::env::var("PATH").unwrap()),
            )
            .stdin(Stdio::null())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        let mut output = Vec::new();
        reader.read_to_end(&mut output).unwrap();
        let status = child.wait().unwrap().code().unwrap_or(-1);
        let output = String::from_utf8_lossy(&output).replace(root, "ROOT");
        format!("{output}[{status}]")
    }
}

/// GNU make 4.3, if this machine has it. Other versions word their messages differently.
pub fn gnu_make() -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let candidates =
        std::env::split_paths(&path).flat_map(|dir| [dir.join("make"), dir.join("gmake")]);
    let found = candidates.into_iter().find(|make| {
        let version = Command::new(make).arg("--version").output();
        version.is_ok_and(|version| version.stdout.starts_with(b"GNU Make 4.3\nBuilt for"))
    });
    if found.is_none() {
        assert!(std::env::var_os("CI").is_none(), "GNU make 4.3 is missing");
        eprintln!("skipped: GNU make 4.3 is missing");
    }
    found
}
