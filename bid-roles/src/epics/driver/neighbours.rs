//! The other installed modules, whose headers a module can include and on which it may depend.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Makefile, Result};
use bid_core::spelling;

use super::{Variant, settings};
use crate::epics::receipt::{self, Receipt};
use crate::epics::version::{Exactness, Wanted, rank};

pub struct Neighbour {
    pub name: String,
    pub version: String,
    /// What a dependent module asks for.
    pub request: String,
    /// The directories or files that hold its headers.
    pub headers: Vec<PathBuf>,
    /// Its `R<release>` in a pool, its `MODULE_LOCATION` in a prefix.
    pub dir: PathBuf,
    pub library: Option<PathBuf>,
    pub is_required: bool,
}

type Candidates = BTreeMap<String, Vec<Neighbour>>;

fn glob(makefile: &Makefile, pattern: &[u8]) -> Result<Vec<PathBuf>> {
    let names = makefile.world().wildcard(makefile.dir(), pattern)?;
    Ok(names
        .iter()
        .map(|name| paths::path(name).to_owned())
        .collect())
}

fn last_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn candidate(name: String, version: String, dir: &Path) -> Neighbour {
    Neighbour {
        name,
        request: version.clone(),
        version,
        headers: Vec::new(),
        dir: dir.to_owned(),
        library: None,
        is_required: false,
    }
}

fn in_pool(makefile: &mut Makefile, pool: &[u8]) -> Result<Vec<Neighbour>> {
    let releases = cat![pool, "/*/*/R", makefile.get("EPICSVERSION")?];
    let arch = makefile.get("T_A")?;
    let with_binaries = glob(makefile, &cat![releases, "/lib"])?;
    let with_ours = glob(makefile, &cat![releases, "/lib/", arch, "/*"])?;
    let with_ours: BTreeSet<&Path> = with_ours.iter().filter_map(|file| file.parent()).collect();
    let mut found = Vec::new();
    for dir in glob(makefile, &releases)? {
        let lib = dir.join("lib");
        if with_ours.contains(&*lib.join(paths::path(&arch))) || !with_binaries.contains(&lib) {
            let names: Vec<String> = dir.ancestors().skip(1).take(2).map(last_name).collect();
            if let Ok([version, name]) = <[String; 2]>::try_from(names) {
                found.push(Neighbour {
                    headers: vec![dir.join("include")],
                    ..candidate(name, version, &dir)
                });
            }
        }
    }
    Ok(found)
}

fn in_prefix(makefile: &mut Makefile, pool: &[u8]) -> Result<Vec<Neighbour>> {
    let (arch, mut found) = (lossy(&makefile.get("T_A")?), Vec::new());
    let include = settings::place(makefile, "INSTALL_INCLUDE")?;
    // A module that was given a location of its own has its neighbours beside that.
    let location = settings::place(makefile, "MODULE_LOCATION")?;
    let beside = paths::path(&location).parent().map_or(pool, paths::text);
    let mut receipts = Vec::new();
    for start in [
        cat![pool, "/*/*"],
        cat![pool, "/*/*/*"],
        cat![beside, "/*/*"],
    ] {
        receipts.extend(glob(makefile, &cat![start, receipt::SUFFIX])?);
    }
    for path in receipts {
        let (Some(text), Some(dir)) = (makefile.world().read_file(&path)?, path.parent()) else {
            continue;
        };
        let Receipt {
            version,
            arch: theirs,
            library,
            mut files,
            ..
        } = Receipt::parse(&text, dir);
        if theirs == arch {
            files.retain(|file| file.starts_with(paths::path(&include)));
            let name = last_name(&path.with_extension(""));
            found.push(Neighbour {
                headers: files,
                library,
                ..candidate(name, version, dir)
            });
        }
    }
    Ok(found)
}

/// One version of each module: the highest, unless `<module>_VERSION` asks for another.
pub fn choose(makefile: &mut Makefile, variant: Variant) -> Result<Vec<Neighbour>> {
    let pool = settings::place(makefile, "EPICS_MODULES")?;
    let mut candidates = Candidates::new();
    let all = match variant {
        Variant::Psi => in_pool(makefile, &pool)?,
        Variant::E3 => in_prefix(makefile, &pool)?,
    };
    let own = lossy(&makefile.get("PRJ")?);
    for neighbour in all {
        if neighbour.name != own && settings::is_plain(paths::text(&neighbour.dir)) {
            candidates
                .entry(neighbour.name.clone())
                .or_default()
                .push(neighbour);
        }
    }
    let required = settings::extended(makefile, "REQUIRED")?;
    let ignored = settings::extended(makefile, "IGNORE_MODULES")?;
    let target = lossy(&makefile.expand(b"base $(EPICSVERSION) on $(T_A)")?);
    if let Some(name) = required
        .iter()
        .find(|name| !candidates.contains_key(&lossy(name)))
    {
        let hint = spelling::hint(&lossy(name), candidates.keys().map(String::as_str));
        let (module, pool) = (lossy(name), lossy(&pool));
        let message = format!("the required module {module} is not in {pool} for {target}{hint}");
        return error_in_list(makefile, "REQUIRED", name, message);
    }

    let mut chosen = Vec::new();
    for (name, versions) in candidates {
        let (word, setting) = (cat![name], format!("{name}_VERSION"));
        let (is_required, is_ignored) = (required.contains(&word), ignored.contains(&word));
        if is_ignored && !is_required {
            continue;
        }
        let asked = makefile.get(&setting)?;
        let wanted = Wanted::parse(&lossy(&asked));
        let there: Vec<String> = versions.iter().map(|it| it.version.clone()).collect();
        // A prefix holds one version of a module, and its headers are found whatever that is.
        let takes_any = variant == Variant::E3 && asked.is_empty();
        let fitting = versions
            .into_iter()
            .filter(|it| takes_any || wanted.selects(&it.version, Exactness::Major));
        let Some(mut neighbour) = fitting.max_by_key(|it| rank(&it.version)) else {
            let there = there.join(", ");
            if !asked.is_empty() {
                let message = format!(
                    "{name} {} is not installed for {target}; there is {there}",
                    lossy(&asked)
                );
                return makefile.error_at(&setting, &asked, message);
            } else if is_required {
                let message = format!(
                    "{name} has only test versions for {target}; set {setting} to one of {there}"
                );
                return error_in_list(makefile, "REQUIRED", &word, message);
            }
            continue;
        };
        let home = match variant {
            Variant::Psi => paths::path(&pool).join(&name),
            Variant::E3 => neighbour.dir.clone(),
        };
        let [(_, _, exact_mark), _] = Exactness::MARKS;
        if let Some([major, minor, _]) = rank(&neighbour.version)
            && !makefile.world().exists(&home.join(exact_mark))?
        {
            neighbour.request = format!("{major}.{minor}");
        }
        if is_ignored {
            neighbour.headers.clear();
        }
        neighbour.is_required = is_required;
        makefile.fix(&setting, &neighbour.version);
        chosen.push(neighbour);
    }
    Ok(chosen)
}

/// An error at the form of a variable that holds `word`.
pub fn error_in_list<T>(
    makefile: &mut Makefile,
    name: &str,
    word: &[u8],
    message: String,
) -> Result<T> {
    let mut holder: Word = cat![name];
    for form in settings::forms(name, &settings::endings(makefile)?) {
        if makefile.list(&form)?.iter().any(|listed| listed == word) {
            holder = form;
        }
    }
    makefile.error_at(holder, word, message)
}
