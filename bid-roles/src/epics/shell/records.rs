//! The records that tell which modules an IOC has loaded. A stock shell makes records only from a
//! file, so each set is kept in one that is named after its content, and never changes.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use bid_core::state::Digest;

use crate::epics::at;

/// The most that a string field holds.
const STRING_LENGTH: usize = 39;

/// Text that needs no escapes in a record file or a macro.
pub fn printable(text: &str) -> String {
    let mend = |it: char| {
        if it.is_ascii_alphanumeric() || "_-+.@~".contains(it) {
            it
        } else {
            '_'
        }
    };
    text.chars().take(STRING_LENGTH).map(mend).collect()
}

/// The record of the last module, and the lists of all. Each load replaces the lists before it.
fn text(modules: &[(&str, &str)], release: &str) -> String {
    let (names, versions): (Vec<String>, Vec<String>) = modules
        .iter()
        .map(|(name, version)| (printable(name), printable(version)))
        .unzip();
    let mut text = String::new();
    if let Some((name, version)) = names.last().zip(versions.last()) {
        text += &format!(
            "record(stringin, \"$(IOC):{name}_VERS\") {{\n    field(VAL, \"{version}\")\n    \
             field(PINI, \"YES\")\n    field(ASG, \"READONLY\")\n}}\n"
        );
    }
    // Before 3.16, nothing in a record file can fill an array.
    if ["3.13", "3.14", "3.15"]
        .iter()
        .any(|old| release.starts_with(old))
    {
        return text;
    }
    let width = names.iter().map(String::len).max().unwrap_or(0) + 1;
    let rows = names
        .iter()
        .zip(&versions)
        .map(|(name, version)| format!("{name:width$}{version}\n"));
    let codes = |row: String| {
        row.bytes()
            .map(|byte| byte.to_string())
            .collect::<Vec<_>>()
            .join(",")
    };
    let size = rows.clone().map(|row| row.len()).sum::<usize>() + 1;
    let strings = |list: &[String]| {
        list.iter()
            .map(|item| format!("\"{item}\""))
            .collect::<Vec<_>>()
    };
    for (name, kind, size, lines) in [
        ("MODULES", "STRING", names.len(), strings(&names)),
        ("VERSIONS", "STRING", names.len(), strings(&versions)),
        (
            "MOD_VER",
            "CHAR",
            size,
            rows.map(codes).chain(["0".to_owned()]).collect(),
        ),
    ] {
        let items = lines.join(",\n        ");
        text += &format!(
            "record(waveform, \"$(IOC):{name}\") {{\n    field(FTVL, \"{kind}\")\n    \
             field(NELM, \"{size}\")\n    field(INP, [{items}])\n    \
             field(PINI, \"YES\")\n    field(ASG, \"READONLY\")\n}}\n"
        );
    }
    text
}

/// Gives the path of the file for these modules.
pub fn keep(dir: &Path, modules: &[(&str, &str)], release: &str) -> io::Result<PathBuf> {
    let text = text(modules, release);
    let path = dir.join(format!("versions-{}.db", Digest::of(text.as_bytes()).hex()));
    if fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
        return Ok(path);
    }
    let write = || {
        fs::create_dir_all(dir)?;
        let mut file = tempfile::NamedTempFile::new_in(dir)?;
        file.write_all(text.as_bytes())?;
        file.as_file()
            .set_permissions(Permissions::from_mode(0o644))?;
        file.persist(&path)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    write().map_err(at(dir)).map(|()| path)
}
