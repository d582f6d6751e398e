//! Keeps a copy of the tree's configuration header, to mend it from.
//!
//! No step makes that header: the tree's configuration changes only when the user says so.

use std::fs;
use std::path::Path;

use bid_core::Problem;
use bid_core::state::Digest;
use bstr::ByteSlice;

use crate::config::write_if_changed;

const ANSWERS: &str = ".Makeconf.bid";
const HEADER: &str = "include/l4/bid_config.h";
/// A line that ties the header to the answers, and the header.
const COPY: &str = ".bid/config-header";

fn seal(build_dir: &Path, header: &[u8]) -> Option<String> {
    let answers = fs::read(build_dir.join(ANSWERS)).ok()?;
    Some(format!(
        "{} {}\n",
        Digest::of(&answers).hex(),
        Digest::of(header).hex()
    ))
}

pub fn keep(build_dir: &Path) {
    if let Ok(header) = fs::read(build_dir.join(HEADER))
        && let Some(seal) = seal(build_dir, &header)
    {
        write_if_changed(&build_dir.join(COPY), &[seal.as_bytes(), &header].concat()).ok();
    }
}

/// Returns whether the header was missing or changed. With new answers, it is taken as it is.
pub fn mend(build_dir: &Path) -> Result<bool, Problem> {
    let copy = fs::read(build_dir.join(COPY)).unwrap_or_default();
    let header = copy.split_once_str("\n").map(|(_, header)| header);
    let is_sealed = |header: &&[u8]| {
        seal(build_dir, header).is_some_and(|seal| copy.starts_with(seal.as_bytes()))
    };
    let Some(header) = header.filter(is_sealed) else {
        keep(build_dir);
        return Ok(false);
    };
    let path = build_dir.join(HEADER);
    write_if_changed(&path, header)
        .map_err(|error| Problem::new(format!("cannot write {}: {error}", path.display())))
}
