//! User interface screens. They have no versions: all modules install them into one directory,
//! where a hidden list says whose they are.

use std::fs;
use std::io;

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Makefile, Result, glob};
use bstr::ByteSlice;

use super::goals::WORK;
use super::settings;
use super::steps::{Fields, Lines};
use crate::epics::at;

/// `$(call INSTALL_UI_RULE,VARIABLE,directory,default pattern)`
pub fn declare(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let [kind, dir, pattern] = arguments else {
        let message = "INSTALL_UI_RULE takes a variable's name, a directory and a pattern";
        return Err(bid_core::make::Error::new(makefile.place(), message));
    };
    let kind = kind.trim_ascii();
    makefile.append("BID_UI_KINDS", kind)?;
    makefile.set(cat!["INSTALL_", kind], dir)?;
    makefile.set(cat!["BID_UI_PATTERN_", kind], pattern)?;
    Ok(Word::new())
}

/// Returns whether the goal is one for screens: `installui`, or `installQT` for one kind.
pub fn define(makefile: &mut Makefile, goal: &[u8]) -> Result<bool> {
    let removing = goal.strip_prefix(b"un");
    let asked = removing.unwrap_or(goal).strip_prefix(b"install");
    let mut kinds = makefile.list("BID_UI_KINDS")?;
    kinds.retain(|kind| asked.is_some_and(|asked| asked == b"ui" || asked == kind));
    if kinds.is_empty() {
        return Ok(false);
    }
    settings::fix_identity(makefile)?;
    let mut lines = Lines::default()
        .add("module", makefile.get("PRJ")?)
        .add("version", makefile.get("LIBVERSION")?);
    for kind in kinds.iter().map(|kind| lossy(kind)) {
        let dir = settings::place(makefile, &format!("INSTALL_{kind}"))?;
        lines = lines.add("kind", &kind).add("dir", dir);
        if removing.is_none() {
            for pattern in
                makefile.expand_list(format!("$(or $({kind}),$(BID_UI_PATTERN_{kind}))"))?
            {
                let files = makefile.world().wildcard(makefile.dir(), &pattern)?;
                lines = lines.all(
                    "file",
                    files
                        .iter()
                        .filter(|name| name.find_byteset("'\n").is_none()),
                );
            }
        }
    }
    lines
        .rule(makefile, WORK, "screens", None, Vec::new())
        .map(|()| true)
}

/// Removes the screens of all versions of the module, and installs those that are given.
pub fn replace(fields: Fields) -> io::Result<String> {
    let (module, version, mut news) =
        (fields.text("module"), fields.text("version"), String::new());
    for group in fields.groups("kind") {
        let (kind, dir) = (group.text("kind"), group.path("dir"));
        let mut screens = Vec::new();
        for file in group.paths("file").filter(|file| file.is_file()) {
            screens.push((fs::read(&file).map_err(at(&file))?, file));
        }
        for list in glob(&dir, format!(".{module}-*-{kind}.txt").as_bytes()) {
            let list = dir.join(paths::path(&list));
            let text = fs::read(&list).map_err(at(&list))?;
            for name in text
                .split_str("'")
                .skip(1)
                .step_by(2)
                .filter(|name| !name.contains(&b'/'))
            {
                fs::remove_file(dir.join(paths::path(name))).ok();
            }
            fs::remove_file(&list).map_err(at(&list))?;
            news += &format!(
                "Removed the {kind} screens of {module} from {}\n",
                dir.display()
            );
        }
        if screens.is_empty() {
            continue;
        }
        fs::create_dir_all(&dir).map_err(at(&dir))?;
        let names = screens.iter().filter_map(|(_, file)| file.file_name());
        let quoted: Vec<Word> = names
            .clone()
            .map(|name| cat!["'", name.as_encoded_bytes(), "'"])
            .collect();
        let list = dir.join(format!(".{module}-{version}-{kind}.txt"));
        fs::write(&list, cat![quoted.join(&b' '), "\n"]).map_err(at(&list))?;
        for (name, (bytes, _)) in names.zip(&screens) {
            fs::write(dir.join(name), bytes).map_err(at(&dir))?;
        }
        news += &format!(
            "Installed the {kind} screens of {module} in {}\n",
            dir.display()
        );
    }
    Ok(news)
}
