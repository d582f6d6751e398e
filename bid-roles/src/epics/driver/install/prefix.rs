//! An e3 prefix, whose `lib`, `bin` and `include` all modules share. No one rename can fill them,
//! so all files are written first, and the receipt, by which a module is found, comes last.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::make::glob;

use super::{Content, contents, refuse_overwrite, take_turn, title};
use crate::epics::at;
use crate::epics::driver::steps::Fields;
use crate::epics::receipt::{self, Receipt};
use crate::epics::version::numbers;

/// The receipts of all modules that share the prefix, as far as they can be found.
fn receipts(pool: &Path, location: &Path) -> Vec<(PathBuf, Receipt)> {
    let mut found = Vec::new();
    for (top, start) in [(pool, "*/*"), (pool, "*/*/*"), (location, "../*/*")] {
        for name in glob(top, format!("{start}{}", receipt::SUFFIX).as_bytes()) {
            let path = paths::absolute(top, paths::path(&name));
            found.extend(Receipt::read(&path).map(|receipt| (path, receipt)));
        }
    }
    found
}

pub fn install(fields: Fields) -> io::Result<String> {
    let (location, mut contents) = (fields.path("location"), contents(fields)?);
    if fields.has("mark") {
        contents.insert(location.join(fields.text("mark")), Content::data(""));
    }
    let (pool, receipt_path) = (
        fields.path("pool"),
        Receipt::path(&location, &fields.text("module")),
    );
    let _turn = take_turn(if location.starts_with(&pool) {
        &pool
    } else {
        &location
    })?;
    let receipt = Receipt {
        version: fields.text("version"),
        release: fields.text("release"),
        arch: fields.text("arch"),
        library: fields.paths("library").next(),
        files: contents.keys().cloned().collect(),
    };
    let old = Receipt::read(&receipt_path).unwrap_or_default();
    let changed = contents.iter().find(|(path, content)| !content.is_at(path));
    if changed.is_none() && old == receipt {
        return Ok(format!(
            "{} is in {} already\n",
            title(fields),
            location.display()
        ));
    }
    if !old.arch.is_empty() && old.arch != receipt.arch {
        let (location, arch) = (location.display(), old.arch);
        return Err(io::Error::other(format!(
            "{location} holds the module for {arch}; give each architecture its own INSTALL_PREFIX"
        )));
    }
    if numbers(&old.version).is_some() {
        let installed = format!("{} {}", fields.text("module"), old.version);
        return Err(refuse_overwrite(
            &installed,
            changed.map_or(&receipt_path, |(path, _)| path),
        ));
    }
    let others = receipts(&pool, &location);
    for (path, content) in contents
        .iter()
        .filter(|(path, _)| path.exists() && !old.files.contains(path))
    {
        // The same bytes with no owner are what an interrupted install left.
        let owner = others.iter().find(|(_, other)| other.files.contains(path));
        let whose = match owner.and_then(|(receipt, _)| receipt.file_stem()) {
            Some(module) => format!("belongs to the module {}", module.display()),
            None if content.is_at(path) => continue,
            None => "exists, and is not this module's".to_owned(),
        };
        return Err(io::Error::other(format!(
            "{} {whose}; nothing was installed",
            path.display()
        )));
    }

    contents.retain(|path, content| !content.is_at(path));
    let mut staged = Vec::new();
    for (path, content) in &contents {
        staged.push((content.stage(path)?, path));
    }
    staged.push((
        Content::data(receipt.text(&location)).stage(&receipt_path)?,
        &receipt_path,
    ));
    if receipt_path.exists() {
        // Until the new receipt is there, the module matches no release but still owns its files.
        let files = [&old.files[..], &receipt.files].concat();
        let interim = Receipt {
            version: old.version.clone(),
            files,
            ..Receipt::default()
        };
        Content::data(interim.text(&location)).write(&receipt_path)?;
    }
    for file in old
        .files
        .iter()
        .filter(|file| !receipt.files.contains(file))
    {
        remove_file(file)?;
    }
    for (file, path) in staged {
        file.persist(path)
            .map_err(|failure| at(path)(failure.error))?;
    }
    Ok(format!(
        "Installed {} in {}\n",
        title(fields),
        location.display()
    ))
}

fn remove_file(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(at(path)(error)),
        _ => Ok(()),
    }
}

/// Removes the version that is there: a prefix holds only one.
pub fn remove(fields: Fields) -> io::Result<String> {
    let (location, module) = (fields.path("location"), fields.text("module"));
    let receipt_path = Receipt::path(&location, &module);
    let Some(receipt) = Receipt::read(&receipt_path) else {
        return Ok(format!("{module} is not in {}\n", location.display()));
    };
    for file in receipt.files.iter().chain([&receipt_path]) {
        remove_file(file)?;
        let mut own_dirs = file
            .ancestors()
            .skip(1)
            .take_while(|dir| dir.starts_with(&location));
        own_dirs.try_for_each(fs::remove_dir).ok();
    }
    Ok(format!(
        "Removed {module} {} from {}\n",
        receipt.version,
        location.display()
    ))
}
