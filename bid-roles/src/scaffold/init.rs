//! Writes the files of a new tree.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{SHIMS, cannot, is_taken};

const ROOT_MAKEFILE: &str = "\
# The root of the tree. bid supplies its goals: all, config, install, clean and the rest.
# Settings for every package go in a Makeconf.local beside this file.

L4DIR ?= .
include $(L4DIR)/mk/Makeconf
";

const PKG_MAKEFILE: &str = "\
# Each directory here is a package, and needs no entry in this file. The headers of all packages
# come first, then their libraries, then their programs.

L4DIR ?= ..
include $(L4DIR)/mk/Makeconf

# To order two packages within a phase (headers, lib or bin), add an edge:
#   parser.lib: scanner.lib
";

/// The files that are the tree's own to edit.
const OWN_FILES: [(&str, &str); 5] = [
    ("Makefile", ROOT_MAKEFILE),
    ("pkg/Makefile", PKG_MAKEFILE),
    ("mk/config.in", include_str!("../../mk/config.in")),
    ("mk/config.help", include_str!("../../mk/config.help")),
    (
        "mk/defconfig/config.x86",
        include_str!("../../mk/defconfig/config.x86"),
    ),
];

/// Makes `dir` a tree with no packages. If one of its files exists already, nothing is written.
pub fn init(dir: &Path) -> Result<(), String> {
    let own = OWN_FILES.map(|(name, text)| (dir.join(name), text));
    let shims = SHIMS.map(|(name, text)| (dir.join("mk").join(name), text));
    let files: Vec<(PathBuf, &str)> = own.into_iter().chain(shims).collect();

    if let Some((path, _)) = files.iter().find(|(path, _)| is_taken(path)) {
        return Err(format!(
            "{}: exists already, so nothing was written; for an existing tree, use `bid adopt`",
            path.display()
        ));
    }
    for directory in files.iter().filter_map(|(path, _)| path.parent()) {
        fs::create_dir_all(directory).map_err(cannot("create the directory", directory))?;
    }
    for (path, text) in &files {
        File::create_new(path)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(cannot("write", path))?;
    }
    Ok(())
}
