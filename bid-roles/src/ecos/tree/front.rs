//! The `makefile` of a build tree, which hands plain `make` over to bid.

use std::fs;
use std::path::Path;

use bid_core::graph::paths;
use bstr::ByteSlice;

use super::rules::word;
use crate::ecos::disk::{Worth, update};
use crate::ecos::error::{Result, error};
use crate::ecos::verbs::Options;

/// ecosconfig's starts with the same line, and is replaced too.
const FIRST_LINE: &str = "# eCos makefile";

const TEMPLATE: &str = include_str!("front.mk");

pub fn check(dir: &Path) -> Result<()> {
    match fs::read(dir.join("makefile")) {
        Ok(text) if !text.starts_with(FIRST_LINE.as_bytes()) => Err(error(format!(
            "{} has a makefile of your own; make the build tree in another directory",
            dir.display()
        ))),
        _ => Ok(()),
    }
}

pub fn write(options: &Options) -> Result<()> {
    let roots = options
        .roots()
        .iter()
        .map(|root| paths::text(root).to_vec())
        .collect::<Vec<_>>()
        .join(&b':');
    let mut arguments = [b"--srcdir=", &word(paths::path(&roots))[..]].concat();
    for (option, path) in [
        (" --config=", &options.savefile),
        (" --prefix=", &options.prefix),
    ] {
        arguments.extend(
            path.iter()
                .flat_map(|path| [option.as_bytes(), &word(path)].concat()),
        );
    }
    for (option, is_set) in [
        (" --no-resolve", options.no_resolve),
        (" --ignore-errors", options.ignore_conflicts),
    ] {
        arguments.extend(option.bytes().filter(|_| is_set));
    }
    let program = std::env::current_exe().map_or_else(|_| b"bid".to_vec(), word);
    let text = TEMPLATE
        .as_bytes()
        .replace("@ARGUMENTS@", arguments)
        .replace("@PROGRAM@", program);
    update(&options.dir.join("makefile"), &text, Worth::Generated).map(drop)
}
