//! Writes a new package that builds as it is.

use std::fs;
use std::path::{Path, PathBuf};

use bid_core::Problem;
use bid_core::graph::paths;

use crate::Tree;

/// The packages that stand for an L4 mode's libraries, from the richest mode to the barest.
const MODES: [(&str, &[&str]); 2] = [
    (
        "l4env",
        &[
            "crtx",
            "l4sys",
            "l4util",
            "uclibc",
            "l4env",
            "l4rm",
            "libc_backends_l4env",
            "log",
            "thread",
        ],
    ),
    (
        "tiny",
        &[
            "crtx",
            "l4sys",
            "l4util",
            "uclibc",
            "libc_backends",
            "libsigma0",
        ],
    ),
];

/// A program cannot have the name of a goal or a file of its own directory.
const RESERVED: [&str; 17] = [
    "FORCE",
    "Makefile",
    "all",
    "clean",
    "cleanall",
    "config",
    "disasm",
    "genexp",
    "help",
    "install",
    "oldconfig",
    "plainrun",
    "pre-obj",
    "ptest",
    "relink",
    "scrub",
    "txtconfig",
];

const PROGRAM: &str = r#"#include <stdio.h>

int main(void)
{
  printf("Hello from @NAME@\n");
  return 0;
}
"#;

const HEADER: &str = "#ifndef @GUARD@
#define @GUARD@

int @SYMBOL@_add(int left, int right);

#endif
";

const LIBRARY: &str = "#include <l4/@NAME@/@NAME@.h>

int @SYMBOL@_add(int left, int right)
{
  return left + right;
}
";

pub struct Created {
    pub dir: PathBuf,
    pub mode: &'static str,
}

/// Makes a package with a program, or with a library and its header. Nothing is overwritten.
pub fn create(tree: &Tree, dir: &Path, is_library: bool) -> Result<Created, Problem> {
    let (root, mut dir) = (tree.root(), tree.source_path(dir)?);
    let name = dir
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    check_name(&name)?;
    if dir.parent() == Some(root) && !dir.exists() {
        dir = root.join("pkg").join(&name);
    }
    let is_empty_dir = fs::read_dir(&dir).is_ok_and(|mut entries| entries.next().is_none());
    if dir.symlink_metadata().is_ok() && !is_empty_dir {
        let message = format!("{} exists already, so nothing was written", dir.display());
        return Err(Problem::new(message));
    }
    let is_usable = |package: &&str| {
        let dir = root.join("pkg").join(package);
        dir.join("Makefile").exists()
            && !dir.join("broken").exists()
            && !dir.join("obsolete").exists()
    };
    let mode = MODES
        .iter()
        .find(|(_, needed)| needed.iter().all(is_usable));
    let mode = mode.map_or("host", |(mode, _)| mode);
    let to_root = match dir.strip_prefix(root) {
        Ok(inner) => format!("$(PKGDIR){}", "/..".repeat(inner.iter().count())),
        Err(_) => String::from_utf8_lossy(paths::text(root)).into_owned(),
    };
    for (file, text) in files(&name, &to_root, mode, is_library) {
        let path = dir.join(file);
        (path.parent().map_or(Ok(()), fs::create_dir_all))
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| Problem::new(format!("cannot write {}: {error}", path.display())))?;
    }
    Ok(Created { dir, mode })
}

fn check_name(name: &str) -> Result<(), Problem> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_+-".contains(&byte);
    let advice = if RESERVED.contains(&name) {
        "BID uses that name itself"
    } else if name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.bytes().all(is_plain)
    {
        return Ok(());
    } else {
        "start with a letter or digit, and use only those, \"_\", \"-\" and \"+\""
    };
    Err(Problem::new(format!(
        "a package cannot be called \"{name}\": {advice}"
    )))
}

fn files(name: &str, to_root: &str, mode: &str, is_library: bool) -> Vec<(String, String)> {
    let makefile = |up: &str, settings: &str, role: &str| {
        format!("PKGDIR ?= {up}\nL4DIR  ?= {to_root}\n\n{settings}include $(L4DIR)/mk/{role}.mk\n")
    };
    let mut symbol = name.replace(['-', '+'], "_");
    if symbol.starts_with(|first: char| first.is_ascii_digit()) {
        symbol.insert_str(0, "lib");
    }
    let fill = |text: &str| {
        text.replace("@NAME@", name)
            .replace("@SYMBOL@", &symbol)
            .replace("@GUARD@", &format!("{}_H", symbol.to_uppercase()))
    };
    let place = match (mode, is_library) {
        ("host", false) => {
            "\n# A host program is the same for every system, so build it for just one.\n\
                            SYSTEMS = $(firstword $(BUILD_SYSTEMS))\n"
        }
        ("host", true) => {
            "SYSTEMS = $(firstword $(BUILD_SYSTEMS))\n\n\
                           # The mode host does not look among the tree's headers by itself.\n\
                           PRIVATE_INCDIR = $(OBJ_BASE)/include\n"
        }
        (_, false) => {
            "SYSTEMS = x86-l4v2 amd64-l4v2 arm-l4v2\n\n\
                       # \"bid layout\" tells whether this is clear of the programs that boot with it.\n\
                       DEFAULT_RELOC = 0x01800000\n"
        }
        (_, true) => "SYSTEMS = x86-l4v2 amd64-l4v2 arm-l4v2\n",
    };
    let settings = |target: &str, source: &str| {
        format!("TARGET  = {target}\nSRC_C   = {source}\nMODE    = {mode}\n{place}\n")
    };
    let mut files = vec![("Makefile".to_owned(), makefile(".", "", "subdir"))];
    if is_library {
        let settings = settings(&format!("lib{name}.a"), &format!("{name}.c"));
        files.extend([
            ("include/Makefile".to_owned(), makefile("..", "", "include")),
            (format!("include/{name}.h"), fill(HEADER)),
            ("lib/Makefile".to_owned(), makefile("..", &settings, "lib")),
            (format!("lib/{name}.c"), fill(LIBRARY)),
        ]);
    } else {
        files.extend([
            (
                "server/Makefile".to_owned(),
                makefile("..", &settings(name, "main.c"), "prog"),
            ),
            ("server/main.c".to_owned(), fill(PROGRAM)),
        ]);
    }
    files
}
