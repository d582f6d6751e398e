//! A PSI pool. `<module>/<version>/R<release>` is put together under a hidden name and then
//! swapped in, so an IOC that starts meanwhile sees all of the old or all of the new.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::{Content, contents, refuse_overwrite, take_turn, title};
use crate::epics::at;
use crate::epics::driver::steps::Fields;
use crate::epics::version::numbers;

/// Says where the sources came from. It is no part of a version's content.
const ORIGIN: &str = "ORIGIN";

fn files_below(top: &Path) -> io::Result<BTreeSet<PathBuf>> {
    let (mut files, mut pending) = (
        BTreeSet::new(),
        Vec::from_iter(top.is_dir().then(|| top.to_owned())),
    );
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(&dir).map_err(at(&dir))? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                pending.push(entry.path());
            } else {
                files.insert(entry.path());
            }
        }
    }
    Ok(files)
}

/// A pool is shared, so the group may add to each directory, whatever the umask.
fn make_shared_dir(dir: &Path) -> io::Result<()> {
    let absent: Vec<&Path> = dir.ancestors().take_while(|dir| !dir.exists()).collect();
    fs::create_dir_all(dir).map_err(at(dir))?;
    for dir in absent {
        // A parent's set-group bit is inherited, and must stay.
        let mode = dir.metadata()?.permissions().mode() | 0o775;
        fs::set_permissions(dir, fs::Permissions::from_mode(mode)).ok();
    }
    Ok(())
}

pub fn install(fields: Fields) -> io::Result<String> {
    let (location, mut contents) = (fields.path("location"), contents(fields)?);
    if let Some(stray) = contents.keys().find(|path| !path.starts_with(&location)) {
        let (stray, location) = (stray.display(), location.display());
        return Err(io::Error::other(format!("{stray} lies outside {location}")));
    }
    let version_dir = location.parent().unwrap_or(&location);
    make_shared_dir(version_dir)?;
    let _turn = take_turn(version_dir)?;

    let (libraries, arch) = (location.join("lib"), fields.text("arch"));
    let (ours, our_programs) = (libraries.join(&arch), location.join("bin").join(&arch));
    let mut present = files_below(&location)?;
    present.remove(&location.join(ORIGIN));
    // Any file outside our own two directories may be another architecture's.
    let is_shared = present
        .iter()
        .any(|file| file.starts_with(&libraries) && !file.starts_with(&ours));
    let (kept, dropped): (Vec<&PathBuf>, Vec<&PathBuf>) = (present.iter())
        .filter(|file| !contents.contains_key(*file))
        .partition(|file| {
            is_shared && !file.starts_with(&ours) && !file.starts_with(&our_programs)
        });
    let mut differing = contents
        .iter()
        .filter(|(path, content)| !content.is_at(path))
        .map(|(path, _)| path);
    let is_new_arch = !present.iter().any(|file| file.starts_with(&ours));
    let change = differing
        .find(|path| !is_new_arch || present.contains(*path))
        .or(dropped.first().copied());
    let is_numbered = numbers(&fields.text("version")).is_some();
    match change {
        Some(path) if is_numbered => return Err(refuse_overwrite(&title(fields), path)),
        None if !is_new_arch => {
            mark(fields)?;
            return Ok(format!(
                "{} for {arch} is in {} already\n",
                title(fields),
                location.display()
            ));
        }
        _ => {}
    }

    contents.insert(
        location.join(ORIGIN),
        Content::data(fields.text("origin") + "\n"),
    );
    let scratch = tempfile::tempdir_in(version_dir).map_err(at(version_dir))?;
    let new = scratch.path().join("new");
    let staged = |path: &Path| new.join(path.strip_prefix(&location).unwrap_or(path));
    for (path, content) in &contents {
        make_shared_dir(staged(path).parent().unwrap_or(&new))?;
        content.write(&staged(path))?;
    }
    for file in kept {
        let copy = staged(file);
        make_shared_dir(copy.parent().unwrap_or(&new))?;
        fs::hard_link(file, &copy)
            .or_else(|_| fs::copy(file, &copy).map(drop))
            .map_err(at(file))?;
    }
    mark(fields)?;
    swap(&new, &location, &scratch.path().join("old")).map_err(at(&location))?;
    Ok(format!(
        "Installed {} for {arch} in {}\n",
        title(fields),
        location.display()
    ))
}

fn mark(fields: Fields) -> io::Result<()> {
    let mark = fields
        .path("pool")
        .join(fields.text("module"))
        .join(fields.text("mark"));
    if fields.has("mark") && !mark.exists() {
        Content::data("").write(&mark)?;
    }
    Ok(())
}

fn swap(new: &Path, location: &Path, old: &Path) -> io::Result<()> {
    if !location.exists() {
        return fs::rename(new, location);
    }
    if renameat_with(CWD, new, CWD, location, RenameFlags::EXCHANGE).is_ok() {
        return Ok(());
    }
    // NFS cannot exchange. There the version is absent for an instant, but never half there.
    fs::rename(location, old)?;
    fs::rename(new, location).inspect_err(|_| drop(fs::rename(old, location)))
}

/// Only `R<release>` goes: `MODULE_LOCATION` may be a directory that holds other things too.
pub fn remove(fields: Fields) -> io::Result<String> {
    let (location, mut news) = (fields.path("location"), String::new());
    let entries: Vec<_> = fs::read_dir(&location)
        .into_iter()
        .flatten()
        .flatten()
        .collect();
    for entry in entries {
        let (name, path) = (entry.file_name(), entry.path());
        let release = name
            .as_encoded_bytes()
            .strip_prefix(b"R")
            .unwrap_or_default();
        if release.first().is_some_and(u8::is_ascii_digit)
            && path.is_dir()
            && fields.covers(release)
        {
            let _turn = take_turn(&location)?;
            let scratch = tempfile::tempdir_in(&location).map_err(at(&location))?;
            fs::rename(&path, scratch.path().join("old")).map_err(at(&path))?;
            scratch.close()?;
            news += &format!("Removed {}\n", path.display());
        }
    }
    if news.is_empty() {
        return Ok(format!(
            "{} is not in {}\n",
            title(fields),
            location.display()
        ));
    }
    // These fail, as they should, on a directory that is not empty.
    if fs::remove_dir(&location).is_ok()
        && let Some(home) = location
            .parent()
            .filter(|dir| dir.ends_with(fields.text("module")))
    {
        fs::remove_dir(home).ok();
    }
    Ok(news)
}
