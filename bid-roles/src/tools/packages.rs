//! The packages of a tree and the edges between them: those declared, and those that steps show.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use bid_core::graph::Class;
use bid_core::make::{self, Makefile};
use bid_core::run::inspect::StepFacts;
use bid_core::{Problem, spelling};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::names::is_forwarder;
use super::{Names, Snapshot};
use crate::Build;
use crate::roles::text::{Text, lossy};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EdgeKind {
    /// By `DEPENDS_PKGS`, or by a rule in `pkg/Makefile`.
    Declared,
    /// A step read one of the other's headers or sources.
    Headers,
    /// A link read one of the other's libraries, objects or scripts.
    Libraries,
}

/// `from` needs `to`.
#[derive(Serialize)]
pub struct Edge {
    pub from: String,
    pub to: String,
    pub kinds: BTreeSet<EdgeKind>,
}

#[derive(Serialize)]
pub struct PackageGraph {
    pub packages: BTreeSet<String>,
    pub edges: Vec<Edge>,
}

/// One step of a package.
#[derive(Serialize)]
pub struct PackageStep {
    pub output: String,
    pub directory: String,
    pub inputs: Vec<Input>,
    /// The headers and libraries that its last run read.
    pub discovered: Vec<Input>,
    pub up_to_date: bool,
}

#[derive(Serialize)]
pub struct Input {
    pub file: String,
    pub package: Option<String>,
    /// The step that makes it, which may be named for another of its outputs.
    pub step: Option<String>,
}

/// What one unit says about packages.
#[derive(Default)]
pub struct Declarations {
    dir: PathBuf,
    depends_on: Vec<String>,
    /// The source and object directories of its package, which may lie outside the tree.
    homes: Vec<PathBuf>,
    ordered: Vec<(PathBuf, PathBuf)>,
}

pub fn take(build: &Build) -> Result<Snapshot<Declarations>, Problem> {
    let packages = build.tree().root().join("pkg");
    Snapshot::with_units(build, move |unit| {
        let mut declared = Declarations {
            dir: unit.request().dir.clone(),
            ..Declarations::default()
        };
        if declared.dir == packages {
            let edges = unit.sub_make_edges().into_iter();
            declared.ordered = edges.map(|(from, to)| (from.into(), to.into())).collect();
        } else if !unit.is_foreign() {
            unit.with_makefile(|makefile| read(makefile, &mut declared))?;
        }
        Ok(Some(declared))
    })
}

fn read(makefile: &mut Makefile, declared: &mut Declarations) -> make::Result<()> {
    let names = makefile.list("DEPENDS_PKGS")?;
    declared.depends_on = names.iter().map(|name| lossy(name)).collect();
    if makefile.is_set("PKGDIR")? {
        declared.homes = vec![makefile.path("PKGDIR_ABS")?, makefile.path("PKGDIR_OBJ")?];
    }
    Ok(())
}

/// Tells which package a file belongs to.
struct Owners<'a> {
    names: &'a Names,
    homes: BTreeSet<&'a Path>,
    /// For each built file, the step that makes it.
    makers: FxHashMap<&'a Path, &'a StepFacts>,
    known: FxHashMap<&'a Path, Option<String>>,
}

impl<'a> Owners<'a> {
    fn new(snapshot: &'a Snapshot<Declarations>) -> Owners<'a> {
        let made = snapshot.steps.iter().flat_map(|step| {
            let files = step.also_makes.iter().chain([&step.output]);
            files.map(move |file| (file.as_path(), step))
        });
        let homes = snapshot.units.iter().flat_map(|unit| &unit.homes);
        Owners {
            names: &snapshot.names,
            homes: homes.map(PathBuf::as_path).collect(),
            makers: made.collect(),
            known: FxHashMap::default(),
        }
    }

    fn by_place(&self, path: &Path) -> Option<String> {
        let name = match self.names.short(path).strip_prefix("pkg") {
            Ok(inner) => {
                (inner.iter().next()).filter(|name| self.names.root.join("pkg").join(name).is_dir())
            }
            Err(_) => (path.ancestors().find(|dir| self.homes.contains(dir)))?.file_name(),
        };
        Some(name?.to_string_lossy().into_owned())
    }

    fn of(&mut self, file: &'a Path) -> Option<String> {
        if let Some(known) = self.known.get(file) {
            return known.clone();
        }
        let owner = (self
            .makers
            .get(file)
            .and_then(|step| self.by_place(&step.directory)))
        .or_else(|| self.by_place(&file.canonicalize().ok()?))
        .or_else(|| self.by_place(file));
        self.known.insert(file, owner.clone());
        owner
    }
}

pub fn graph(snapshot: &Snapshot<Declarations>) -> PackageGraph {
    let mut owners = Owners::new(snapshot);
    let mut packages = BTreeSet::new();
    let mut edges: BTreeMap<(String, String), BTreeSet<EdgeKind>> = BTreeMap::new();
    let mut add = |from: &Option<String>, to: Option<String>, kind: EdgeKind| {
        if let Some(pair) = from.clone().zip(to).filter(|(from, to)| from != to) {
            edges.entry(pair).or_default().insert(kind);
        }
    };
    for unit in &snapshot.units {
        let package = owners.by_place(&unit.dir);
        for name in &unit.depends_on {
            add(&package, Some(name.clone()), EdgeKind::Declared);
        }
        packages.extend(package);
    }
    // `pkg/Makefile` speaks of all packages, also of those that were not asked about.
    for (from, to) in snapshot.units.iter().flat_map(|unit| &unit.ordered) {
        let from = owners.by_place(from).filter(|from| packages.contains(from));
        add(&from, owners.by_place(to), EdgeKind::Declared);
    }
    for step in &snapshot.steps {
        let package = owners.by_place(&step.directory);
        for file in step.inputs.iter().chain(&step.discovered) {
            add(&package, owners.of(file), found_kind(step, file));
        }
    }
    packages.extend(edges.keys().map(|(_, to)| to.clone()));
    let edges = edges.into_iter();
    PackageGraph {
        packages,
        edges: edges
            .map(|((from, to), kinds)| Edge { from, to, kinds })
            .collect(),
    }
}

fn found_kind(step: &StepFacts, file: &Path) -> EdgeKind {
    let is_binary = |suffix| ["a", "o", "so"].iter().any(|known| suffix == *known);
    if step.class == Class::Link || file.extension().is_some_and(is_binary) {
        EdgeKind::Libraries
    } else {
        EdgeKind::Headers
    }
}

pub fn steps(
    snapshot: &Snapshot<Declarations>,
    package: &str,
) -> Result<Vec<PackageStep>, Problem> {
    let (names, mut owners) = (&snapshot.names, Owners::new(snapshot));
    let units = snapshot.units.iter();
    let known: BTreeSet<String> = units
        .filter_map(|unit| owners.by_place(&unit.dir))
        .collect();
    if !known.contains(package) {
        let hint = spelling::hint(package, known.iter().map(String::as_str));
        return Err(Problem::new(format!(
            "there is no package \"{package}\"{hint}"
        )));
    }
    let mut steps = Vec::new();
    for step in &snapshot.steps {
        if is_forwarder(step) || owners.by_place(&step.directory).as_deref() != Some(package) {
            continue;
        }
        let [inputs, discovered] = [&step.inputs, &step.discovered].map(|files| {
            let inputs = files.iter().map(|file| Input {
                file: names.step(file),
                package: owners.of(file),
                step: (owners.makers.get(file.as_path())).map(|maker| names.step(&maker.output)),
            });
            inputs.collect()
        });
        steps.push(PackageStep {
            output: names.step(&step.output),
            directory: names.file(&step.directory),
            inputs,
            discovered,
            up_to_date: step.reason.is_none(),
        });
    }
    steps.sort_by(|a, b| a.output.cmp(&b.output));
    Ok(steps)
}
