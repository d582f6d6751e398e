//! The steps that bid does itself. Each line of such a recipe is a keyword and its value.

use std::fs;
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use bid_core::graph::{Call, Performed, paths};
use bid_core::make::{Result, words};
use bid_core::state::Digest;

use super::{Bid, cleaning, configure, include};
use crate::config::write_if_changed;

pub fn perform(bid: &Bid, name: &str, call: &Call) -> Result<Performed> {
    let changed = |changed: bool| Performed {
        changed,
        ..Performed::default()
    };
    let result = match name {
        "configure" => return configure::perform(bid, call),
        _ if name.starts_with("doc-") => return Ok(super::doc::perform(name, call)),
        "headers" => include::install(call),
        "remove" => cleaning::remove(call),
        "test" => super::runux::perform(bid, call),
        "link" => link(
            paths::path(field(call, "to").unwrap_or_default()),
            call.output,
        )
        .map(changed),
        "write" => write_if_changed(call.output, &lines(call)).map(changed),
        "digest" => write_if_changed(call.output, &digests(call)).map(changed),
        "print" => Ok(Performed {
            stdout: lines(call),
            ..Performed::default()
        }),
        _ => Err(io::Error::other(format!("unknown step \"{name}\""))),
    };
    Ok(result.unwrap_or_else(|error| Performed {
        failure: Some(error.to_string()),
        ..Performed::default()
    }))
}

pub fn fields<'a>(call: &Call<'a>, keyword: &str) -> impl Iterator<Item = &'a [u8]> {
    call.lines
        .iter()
        .filter_map(move |line| match line.strip_prefix(keyword.as_bytes())? {
            [] => Some(&[][..]),
            [b' ', value @ ..] => Some(value),
            _ => None,
        })
}

pub fn field<'a>(call: &Call<'a>, keyword: &str) -> Option<&'a [u8]> {
    fields(call, keyword).next().map(<[u8]>::trim_ascii)
}

fn lines(call: &Call) -> Vec<u8> {
    fields(call, "line")
        .flat_map(|line| [line, b"\n"].concat())
        .collect()
}

/// Text that changes when the content of any of the files does.
fn digests(call: &Call) -> Vec<u8> {
    let files = words(field(call, "of").unwrap_or_default());
    let contents = files.map(|name| fs::read(call.dir.join(paths::path(name))).unwrap_or_default());
    let lines: String = contents
        .map(|content| format!("# {}\n", Digest::of(&content).hex()))
        .collect();
    ["# Written by bid.\n", &lines].concat().into_bytes()
}

/// Adds the path to an error.
pub fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

/// Removes a directory that holds nothing but others like it.
fn remove_if_hollow(dir: &Path) -> io::Result<()> {
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            remove_if_hollow(&entry.path())?;
        }
    }
    fs::remove_dir(dir)
}

fn clear(path: &Path) -> io::Result<()> {
    if fs::remove_file(path).is_err() && path.is_dir() {
        remove_if_hollow(path).map_err(at(path))?;
    }
    path.parent()
        .map_or(Ok(()), |dir| fs::create_dir_all(dir).map_err(at(dir)))
}

/// Returns whether anything had to be done.
pub fn link(target: &Path, link: &Path) -> io::Result<bool> {
    if target == link || link.read_link().is_ok_and(|current| current == target) {
        return Ok(false);
    }
    clear(link)?;
    symlink(target, link).map(|()| true).map_err(at(link))
}

/// Returns whether anything had to be done.
pub fn copy(from: &Path, to: &Path) -> io::Result<bool> {
    let content = fs::read(from).map_err(at(from))?;
    if !to.is_symlink() && fs::read(to).is_ok_and(|current| current == content) {
        return Ok(false);
    }
    clear(to)?;
    fs::write(to, content)
        .and_then(|()| fs::set_permissions(to, fs::Permissions::from_mode(0o644)))
        .map(|()| true)
        .map_err(at(to))
}
