//! Swaps a tree's role files for the shims, and back.
//!
//! A file of the user's is only ever renamed, never deleted or written to. Both directions can be
//! interrupted and run again.

use std::fs::{self, Permissions};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use super::{SHIMS, cannot, edits, is_taken};

/// How the shims of any version begin.
const SHIM_OPENINGS: [&str; 2] = ["# A shim: bid ", "# Hands a run of GNU make over to bid."];

enum Found {
    Nothing,
    Shim,
    /// A shim of another version, or one that was edited.
    ChangedShim,
    RoleFile,
}

struct Tree {
    mk: PathBuf,
    originals: PathBuf,
}

impl Tree {
    fn open(dir: &Path) -> Result<Tree, String> {
        let mk = dir.join("mk");
        let originals = mk.join("original");
        if !is_taken(&mk.join("Makeconf")) && !is_taken(&originals.join("Makeconf")) {
            return Err(format!(
                "{}: not the root of a tree, as it has no mk/Makeconf; `bid init` starts a new one",
                dir.display()
            ));
        }
        Ok(Tree { mk, originals })
    }

    fn look_at(&self, name: &str, shim: &str) -> Result<Found, String> {
        let path = self.mk.join(name);
        if !is_taken(&path) {
            return Ok(Found::Nothing);
        }
        let text = read(&path)?;
        let opens_with = |opening: &&str| text.starts_with(opening.as_bytes());
        Ok(if text == shim.as_bytes() {
            Found::Shim
        } else if SHIM_OPENINGS.iter().any(opens_with) {
            Found::ChangedShim
        } else {
            Found::RoleFile
        })
    }

    /// Moves a file that is in the way to an unused name among the originals, and returns that.
    fn set_aside(&self, path: &Path, name: &str) -> Result<String, String> {
        let mut number = 1;
        while is_taken(&self.originals.join(format!("{name}.{number}"))) {
            number += 1;
        }
        self.keep(path, &format!("{name}.{number}"))?;
        Ok(format!("mk/original/{name}.{number}"))
    }

    fn keep(&self, path: &Path, name: &str) -> Result<(), String> {
        fs::create_dir_all(&self.originals)
            .map_err(cannot("create the directory", &self.originals))?;
        fs::rename(path, self.originals.join(name)).map_err(cannot("move", path))
    }

    fn write_shim(&self, name: &str, shim: &str) -> Result<(), String> {
        let path = self.mk.join(name);
        let write = || {
            let mut file = tempfile::Builder::new()
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(&self.mk)?;
            file.write_all(shim.as_bytes())?;
            file.persist(&path)?;
            Ok(())
        };
        write().map_err(cannot("write", &path))
    }

    /// The text of a kept role file. A relative link among them still starts from `mk/`.
    fn read_original(&self, name: &str) -> Result<Vec<u8>, String> {
        let path = self.originals.join(name);
        read(&fs::read_link(&path).map_or(path, |target| self.mk.join(target)))
    }
}

/// A dangling link reads as empty.
fn read(path: &Path) -> Result<Vec<u8>, String> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        result => result.map_err(cannot("read", path)),
    }
}

/// Puts the shims in place of the role files of the tree at `dir`, and keeps those in
/// `mk/original/`. Returns a report for the user, with the local edits that no longer apply.
pub fn adopt(dir: &Path) -> Result<Vec<String>, String> {
    let tree = Tree::open(dir)?;
    let mut report = Vec::new();
    let mut written = 0;
    for (name, shim) in SHIMS {
        let (path, original) = (tree.mk.join(name), tree.originals.join(name));
        match tree.look_at(name, shim)? {
            Found::Shim => continue,
            Found::Nothing => {}
            Found::ChangedShim => {
                let place = tree.set_aside(&path, name)?;
                report.push(format!(
                    "mk/{name} was a different shim; it is now {place}."
                ));
            }
            Found::RoleFile => {
                // Version control may have brought the role file back since an earlier run.
                if is_taken(&original) && tree.read_original(name)? != read(&path)? {
                    let place = tree.set_aside(&original, name)?;
                    report.push(format!("The earlier mk/original/{name} is now {place}."));
                }
                tree.keep(&path, name)?;
            }
        }
        tree.write_shim(name, shim)?;
        written += 1;
    }
    report.push(match written {
        0 => "The shims are in mk/ already.".to_owned(),
        1 => "Wrote 1 shim to mk/.".to_owned(),
        _ => format!("Wrote {written} shims to mk/."),
    });
    if is_taken(&tree.originals.join("Makeconf")) {
        report.push("The old role files are in mk/original/.".to_owned());
        report.extend(local_edits(&tree)?);
    }
    Ok(report)
}

fn local_edits(tree: &Tree) -> Result<Vec<String>, String> {
    let mut lines = Vec::new();
    for (name, _) in SHIMS {
        if is_taken(&tree.originals.join(name)) {
            lines.extend(edits::describe(name, &tree.read_original(name)?));
        }
    }
    let heading = if lines.is_empty() {
        "They hold the statements of the public DROPS tree, and no others."
    } else {
        "bid does not read them, and they differ from those of the public DROPS tree:"
    };
    lines.insert(0, heading.to_owned());
    Ok(lines)
}

/// Undoes [`adopt`]. Returns a report for the user.
pub fn restore(dir: &Path) -> Result<Vec<String>, String> {
    let tree = Tree::open(dir)?;
    // Without the old Makeconf, taking the shims away would leave the tree with no roles at all.
    if !is_taken(&tree.originals.join("Makeconf"))
        && !matches!(tree.look_at("Makeconf", "")?, Found::RoleFile)
    {
        return Err(format!(
            "{}: holds no role files to restore; `bid adopt` did not make this tree's shims",
            tree.originals.display()
        ));
    }
    let mut report = Vec::new();
    let mut restored = 0;
    for (name, shim) in SHIMS.into_iter().rev() {
        let (path, original) = (tree.mk.join(name), tree.originals.join(name));
        match tree.look_at(name, shim)? {
            Found::Nothing => {}
            Found::RoleFile if !is_taken(&original) => {}
            Found::Shim => fs::remove_file(&path).map_err(cannot("remove", &path))?,
            Found::ChangedShim | Found::RoleFile => {
                let place = tree.set_aside(&path, name)?;
                report.push(format!("mk/{name} had changed; that version is {place}."));
            }
        }
        if is_taken(&original) {
            fs::rename(&original, &path).map_err(cannot("move", &original))?;
            restored += 1;
        }
    }
    // This fails, as it should, while the directory holds files that were set aside.
    let _ = fs::remove_dir(&tree.originals);
    report.push(if restored == 0 {
        "The old role files are in mk/ already.".to_owned()
    } else {
        "The old role files are back in mk/. Give them a new build directory.".to_owned()
    });
    Ok(report)
}
