//! Finds installed modules along a search path: in a PSI pool, in an e3 prefix, or loose in a
//! directory.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use bid_core::graph::text::lossy;
use object::{Object, ObjectSection, ObjectSymbol};

use super::receipt::Receipt;
use super::version::{Exactness, Wanted, is_within, rank};

/// What stands before and after a module's name in the name of its library.
const LIBRARY_NAMES: [(&str, &str); 4] = [
    ("lib", ".so"),
    ("lib", ".dylib"),
    ("", ".dll"),
    ("", "Lib.munch"),
];

pub struct Pool {
    pub search_path: Vec<PathBuf>,
    pub release: String,
    pub arch: String,
}

#[derive(Clone)]
pub struct Installed {
    pub version: String,
    /// Holds the scripts, `db` and `dbd`.
    pub dir: PathBuf,
    pub library: Option<PathBuf>,
    pub dependencies: PathBuf,
    pub dbd: Option<PathBuf>,
    /// The library loads the DBD and registers itself.
    pub registers_itself: bool,
    pub exactness: Exactness,
}

fn entries(dir: &Path) -> BTreeSet<String> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
    names.filter(|name| !name.starts_with('.')).collect()
}

fn library_in(dir: &Path, module: &str) -> Option<PathBuf> {
    let names = LIBRARY_NAMES.iter();
    let mut paths = names.map(|(start, end)| dir.join(format!("{start}{module}{end}")));
    paths.find(|path| path.is_file())
}

fn dbd_in(dir: &Path, module: &str) -> Option<PathBuf> {
    let places = [dir.join("dbd"), dir.to_owned()];
    let mut paths = places.iter().map(|dir| dir.join(format!("{module}.dbd")));
    paths.find(|path| path.metadata().is_ok_and(|about| about.len() > 0))
}

/// The version that the build put into a library.
fn compiled_version(library: &Path, module: &str) -> Option<String> {
    let bytes = fs::read(library).ok()?;
    let file = object::File::parse(&*bytes).ok()?;
    let name = format!("_{module}LibRelease");
    let symbol = (file.dynamic_symbols()).find(|symbol| symbol.name() == Ok(&name))?;
    let section = file.section_by_index(symbol.section_index()?).ok()?;
    let text = section.data_range(symbol.address(), symbol.size()).ok()??;
    text.split(|byte| *byte == 0).next().map(lossy)
}

impl Pool {
    /// The names that may be modules.
    pub fn modules(&self) -> BTreeSet<String> {
        self.search_path
            .iter()
            .flat_map(|dir| entries(dir))
            .collect()
    }

    /// All versions for this release and architecture, in the order of the search path.
    pub fn versions(&self, module: &str) -> Vec<Installed> {
        let mut found = Vec::new();
        for dir in &self.search_path {
            let home = dir.join(module);
            found.extend(self.in_prefix(dir, module));
            found.extend(self.in_prefix(&home, module));
            for version in entries(&home) {
                found.extend(self.in_pool(&home, module, &version));
                found.extend(self.in_prefix(&home.join(version), module));
            }
        }
        found
    }

    /// The highest version that is wanted. A loose module wins over those in later directories.
    pub fn find(&self, module: &str, wanted: &Wanted) -> Option<Installed> {
        let mut best: Option<Installed> = None;
        for dir in &self.search_path {
            let here = Pool {
                search_path: vec![dir.clone()],
                release: self.release.clone(),
                arch: self.arch.clone(),
            };
            let versions = here.versions(module);
            if best.is_none() && versions.is_empty() {
                let loose = loose(dir, module);
                if loose
                    .as_ref()
                    .is_some_and(|it| wanted.accepts(&it.version, it.exactness))
                {
                    return loose;
                }
            }
            for candidate in versions {
                let is_higher = |best: &Installed| rank(&candidate.version) > rank(&best.version);
                if wanted.selects(&candidate.version, candidate.exactness)
                    && best.as_ref().is_none_or(is_higher)
                {
                    best = Some(candidate);
                }
            }
        }
        best
    }

    fn in_pool(&self, home: &Path, module: &str, version: &str) -> Option<Installed> {
        let dir = home.join(version).join(format!("R{}", self.release));
        // With no `lib` at all, a module serves every architecture.
        let binaries = match dir.join("lib") {
            lib if lib.exists() => lib.join(&self.arch),
            _ => dir.clone(),
        };
        // An empty directory is what a build with PSI's makefile leaves before any install.
        (!entries(&binaries).is_empty()).then(|| Installed {
            version: version.to_owned(),
            library: library_in(&binaries, module),
            dependencies: binaries.join(format!("{module}.dep")),
            dbd: dbd_in(&dir, module),
            registers_itself: false,
            exactness: Exactness::marked_in(home),
            dir,
        })
    }

    fn in_prefix(&self, dir: &Path, module: &str) -> Option<Installed> {
        let receipt = Receipt::read(&Receipt::path(dir, module))?;
        let is_ours = is_within(receipt.release.as_bytes(), self.release.as_bytes());
        (is_ours && receipt.arch == self.arch).then(|| Installed {
            version: receipt.version,
            dir: dir.to_owned(),
            registers_itself: receipt.library.is_some(),
            library: receipt.library,
            dependencies: dir.join(format!("{module}.dep")),
            dbd: dbd_in(dir, module),
            exactness: Exactness::marked_in(dir),
        })
    }
}

/// A module that was built or copied here, and not installed.
fn loose(dir: &Path, module: &str) -> Option<Installed> {
    let (library, dependencies) = (library_in(dir, module), dir.join(format!("{module}.dep")));
    let version = (library.as_ref()).and_then(|library| compiled_version(library, module));
    (library.is_some() || dependencies.is_file()).then(|| Installed {
        version: version.unwrap_or_else(|| "local".to_owned()),
        dir: dir.to_owned(),
        library,
        dependencies,
        dbd: dbd_in(dir, module),
        registers_itself: false,
        exactness: Exactness::Major,
    })
}
