//! Installs a manual's pages and title, and takes back what the role has made.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::PathBuf;

use bid_core::graph::paths;
use bid_core::make::words;

use super::index;
use super::session::{Session, prune, walk};
use crate::roles::builtins::{at, copy, fields, link};
use crate::roles::text::cat;

pub fn install(session: &mut Session) -> io::Result<()> {
    let call = session.call;
    let (pages, title) = (
        session.path(session.field("from")),
        session.path(session.field("title")),
    );
    let installed_title = paths::path(&cat![paths::text(call.output), ".title"]).to_owned();
    fs::create_dir_all(call.output).map_err(at(call.output))?;
    let (files, dirs) = walk(&pages, |_| true);
    session.done.read.extend(dirs);

    let commands: Vec<&[u8]> = fields(call, "run").map(<[u8]>::trim_ascii).collect();
    // Nothing may be written through a link to the pages themselves.
    for old in walk(call.output, |_| true).0 {
        if old.is_symlink()
            && (old.is_dir() || !commands.is_empty())
            && old
                .read_link()
                .is_ok_and(|target| target.starts_with(&pages))
        {
            fs::remove_file(&old).map_err(at(&old))?;
        }
    }
    let (mut changed, mut made) = (false, HashSet::from([installed_title.clone()]));
    for file in &files {
        let to = call.output.join(file.strip_prefix(&pages).unwrap_or(file));
        if commands.is_empty() {
            changed |= if session.field("by") == b"link" {
                link(file, &to)?
            } else {
                copy(file, &to)?
            };
        }
        made.insert(to);
    }
    if commands.is_empty() {
        changed |= copy(&title, &installed_title)?;
    }
    for command in commands.into_iter().filter(|command| !command.is_empty()) {
        session.show((call.run)(command))?;
        changed = true;
    }
    for file in call.made_before.iter().filter(|file| !made.contains(*file)) {
        changed |= fs::remove_file(file).is_ok();
    }
    // A user's command may have linked a whole directory, and then what lies in it is not ours.
    let (present, dirs) = walk(call.output, |_| true);
    let is_ours = |file: &PathBuf| made.contains(file) || file.is_symlink() && file.is_dir();
    session.done.made = present
        .into_iter()
        .filter(is_ours)
        .chain([installed_title.clone()])
        .collect();
    session
        .done
        .read
        .extend(dirs.into_iter().chain([installed_title]));
    session.done.changed = changed;
    Ok(())
}

/// `cleanall`: what steps have `made` below some directories. Of a manual that a user's recipe
/// made, only the directory is on record, and that goes `whole`.
pub fn remove(session: &mut Session) -> io::Result<()> {
    let call = session.call;
    let list = |name: &str| -> Vec<PathBuf> {
        words(session.field(name))
            .map(|name| session.path(name))
            .collect()
    };
    let (whole, build_dir) = (list("whole"), session.path(session.field("within")));
    let mut changed = false;
    for top in list("made")
        .iter()
        .filter(|top| top.starts_with(&build_dir))
    {
        // Directories below have their own Makefiles, which keep plain `make` working there.
        let steps = (call.made_below)(top)
            .into_iter()
            .filter(|(target, _)| !target.ends_with("Makefile"));
        for (target, made) in steps {
            for file in &made {
                let removed = if whole.contains(file) {
                    fs::remove_dir_all(file)
                } else {
                    fs::remove_file(file)
                };
                changed |= removed.is_ok();
            }
            if made.contains(&target) {
                prune(&target);
            }
        }
    }
    index::update(session)?;
    session.done.changed = changed;
    Ok(())
}
