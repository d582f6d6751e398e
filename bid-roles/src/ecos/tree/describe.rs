//! Turns a configuration into a plan: flags, sources, libraries, custom steps and tests.

use std::path::{Component, Path, PathBuf};

use bid_core::graph::paths;
use bstr::ByteSlice;
use rustc_hash::FxHashSet;

use super::plan::{Compile, CustomStep, File, Library, Origin, Package, Plan, Prerequisite, Test};
use super::{exports, order};
use crate::ecos::cdl;
use crate::ecos::config::{Configuration, Loaded};
use crate::ecos::disk::{Kind, Seen};
use crate::ecos::error::Result;
use crate::ecos::headers;
use crate::ecos::repository::Repository;

const DEFAULT_LIBRARY: &str = "libtarget.a";
const SYNTHETIC_PACKAGE: &str = "CYGPKG_HAL_SYNTH";
const SOURCE_SUFFIXES: [&str; 4] = [".c", ".cxx", ".cpp", ".S"];

struct Describer<'a> {
    config: &'a Configuration,
    seen: &'a mut Seen,
    plan: Plan,
    /// A file is made once, by the first package that offers it.
    claimed: FxHashSet<File>,
}

pub fn describe(
    config: &Configuration,
    repository: &mut Repository,
    dir: &Path,
    prefix: &Path,
) -> Result<Plan> {
    let global = |name: &str| words(config, &format!("CYGBLD_GLOBAL_{name}")).join(" ");
    let command_prefix = Some(global("COMMAND_PREFIX")).filter(|prefix| !prefix.is_empty());
    let command_prefix = command_prefix.map_or_else(String::new, |prefix| prefix + "-");
    let fragment = format!(
        "ECOS_GLOBAL_CFLAGS = {}\nECOS_GLOBAL_LDFLAGS = {}\nECOS_COMMAND_PREFIX = {command_prefix}\n",
        global("CFLAGS"),
        global("LDFLAGS"),
    );
    let pkgconf = |name: &str| File::new(prefix.join("include/pkgconf").join(name));
    let headers = headers::generate(config, &mut repository.tcl)?;
    let plan = Plan {
        dir: File::new(dir),
        prefix: File::new(prefix),
        command_prefix,
        is_synthetic: config.package(SYNTHETIC_PACKAGE).is_some(),
        headers: headers
            .into_iter()
            .map(|(name, text)| (pkgconf(&name), text))
            .collect(),
        fragment: (pkgconf("ecos.mak"), fragment),
        packages: Vec::new(),
        libraries: Vec::new(),
        steps: Vec::new(),
    };
    let claimed = plan.headers.iter().map(|(file, _)| file.clone()).collect();
    let mut describer = Describer {
        config,
        seen: &mut repository.seen,
        plan,
        claimed,
    };
    let active: Vec<&Loaded> = config
        .model
        .packages
        .iter()
        .filter(|loaded| config.state.is_active(loaded.node))
        .collect();
    // Exported headers go first: a custom step may only supply one that no package has.
    let packages: Vec<Package> = active
        .iter()
        .map(|loaded| describer.outline(loaded))
        .collect();
    for (loaded, package) in active.into_iter().zip(packages) {
        describer.fill(loaded, package);
    }
    order::arrange(&mut describer.plan)?;
    Ok(describer.plan)
}

fn words(config: &Configuration, option: &str) -> Vec<String> {
    let data = config
        .data(option)
        .map(ToString::to_string)
        .unwrap_or_default();
    data.split_whitespace().map(str::to_owned).collect()
}

/// The global flags, less those that the package removes, then those that it adds.
fn flags(config: &Configuration, package: &str, kind: &str) -> String {
    let mut flags = words(config, &format!("CYGBLD_GLOBAL_{kind}"));
    let removed = words(config, &format!("{package}_{kind}_REMOVE"));
    flags.retain(|flag| !removed.contains(flag));
    flags.extend(words(config, &format!("{package}_{kind}_ADD")));
    flags.join(" ")
}

/// Keeps what is made from a source outside the package within the package's build directory.
fn confined(path: &Path) -> PathBuf {
    let parts = path.components().filter_map(|part| match part {
        Component::Normal(name) => Some(name),
        Component::ParentDir => Some("__".as_ref()),
        _ => None,
    });
    parts.collect()
}

/// Members of one library come from many packages, so their names start with the package's.
pub fn object(package: &Package, source: &Path) -> PathBuf {
    let mut name = std::ffi::OsString::from(format!("{}_", package.object_prefix));
    name.push(source.file_stem().unwrap_or_default());
    name.push(".o");
    confined(source).with_file_name(name)
}

impl Describer<'_> {
    fn outline(&mut self, loaded: &Loaded) -> Package {
        let release = &loaded.package.release;
        let directory = format!("{}/{}", release.directory, release.version);
        let mut exports = exports::find(
            self.seen,
            &loaded.package,
            &self.plan.prefix.join("include"),
        );
        exports.retain(|export| self.claimed.insert(export.installed.clone()));
        Package {
            root: File::new(&release.root),
            source_dir: File::new(paths::absolute(&release.root, &directory)),
            dir: File::new(paths::absolute(&self.plan.dir, &directory)),
            directory,
            object_prefix: release.directory.replace('/', "_"),
            cflags: flags(self.config, &release.name, "CFLAGS"),
            ldflags: flags(self.config, &release.name, "LDFLAGS"),
            exports,
            compiles: Vec::new(),
            tests: Vec::new(),
        }
    }

    fn fill(&mut self, loaded: &Loaded, mut package: Package) {
        let Configuration { model, state, .. } = self.config;
        let entities: Vec<&cdl::Entity> = loaded
            .nodes()
            .filter(|node| state.is_on(*node))
            .map(|node| model.entity(node))
            .collect();
        let own_library = loaded
            .package
            .exports
            .library
            .as_deref()
            .unwrap_or(DEFAULT_LIBRARY);

        let written: Vec<&cdl::CustomStep> =
            entities.iter().flat_map(|entity| &entity.steps).collect();
        let mut members = Vec::new();
        for (index, step) in written.iter().enumerate() {
            // As in a makefile, the last rule for a target counts.
            let is_replaced = written[index + 1..]
                .iter()
                .any(|later| later.target == step.target);
            let planned = self.custom_step(&package, step);
            if !is_replaced && self.claimed.insert(planned.output.clone()) {
                members.extend(planned.member.clone().map(|member| (&step.library, member)));
                self.plan.steps.push(planned);
            }
        }
        for compile in entities.iter().flat_map(|entity| &entity.compiles) {
            let candidates = [format!("src/{}", compile.source), compile.source.clone()];
            let generated = self.generated(&package, &candidates);
            let is_generated = generated.is_some();
            let source = generated.unwrap_or_else(|| {
                exports::locate(self.seen, &package.source_dir, "src", &compile.source)
            });
            let object = object(&package, &source);
            let member = File::new(package.dir.join(&object));
            self.add_member(compile.library.as_deref().unwrap_or(own_library), &member);
            if self.claimed.insert(member) {
                let origin = Origin::new(&compile.place);
                package.compiles.push(Compile {
                    source: File::new(source),
                    object: File::new(object),
                    is_generated,
                    origin,
                });
            }
        }
        for (library, member) in members {
            self.add_member(library.as_deref().unwrap_or(own_library), &member);
        }
        self.add_tests(&loaded.package.release.name, &mut package);
        self.plan.packages.push(package);
    }

    /// The first of the names that a custom step makes.
    fn generated(&self, package: &Package, names: &[String]) -> Option<PathBuf> {
        let is_made = |name: &&String| {
            self.plan
                .steps
                .iter()
                .any(|step| *step.output == paths::absolute(&package.dir, name))
        };
        names.iter().find(is_made).map(PathBuf::from)
    }

    fn add_member(&mut self, library: &str, member: &File) {
        let file = File::new(self.plan.prefix.join("lib").join(library));
        match self
            .plan
            .libraries
            .iter_mut()
            .find(|library| library.file == file)
        {
            Some(library) if library.members.contains(member) => {}
            Some(library) => library.members.push(member.clone()),
            None => self.plan.libraries.push(Library {
                file,
                members: vec![member.clone()],
            }),
        }
    }

    fn custom_step(&self, package: &Package, step: &cdl::CustomStep) -> CustomStep {
        let tokens: [(&str, &[u8]); 6] = [
            ("<PREFIX>", paths::text(&self.plan.prefix)),
            ("<PACKAGE>", paths::text(&package.source_dir)),
            // The documentation allows no variables here, but ecosconfig does.
            ("$(PREFIX)", paths::text(&self.plan.prefix)),
            ("$(REPOSITORY)", paths::text(&package.root)),
            ("$(PACKAGE)", package.directory.as_bytes()),
            ("$(OBJECT_PREFIX)", package.object_prefix.as_bytes()),
        ];
        let file = |name: &String| {
            let name = tokens
                .iter()
                .fold(name.as_bytes().to_vec(), |name, (token, value)| {
                    name.replace(token, value)
                });
            File::new(paths::path(&name))
        };
        let target = file(&step.target);
        // A target `x.o.d` is a list of prerequisites, and its step also leaves the object of `x`.
        let member = match paths::text(&target).strip_suffix(b".o.d") {
            Some(_) => object(package, &target.with_extension("")),
            None => target.to_path_buf(),
        };
        CustomStep {
            package: self.plan.packages.len(),
            output: File::new(paths::absolute(&package.dir, &target)),
            target,
            prerequisites: step
                .prerequisites
                .iter()
                .map(|name| Prerequisite {
                    name: file(name),
                    is_planned: false,
                })
                .collect(),
            commands: step.commands.clone(),
            priority: step.priority,
            member: step
                .is_object
                .then(|| File::new(paths::absolute(&package.dir, member))),
            origin: Origin::new(&step.place),
        }
    }

    fn add_tests(&mut self, name: &str, package: &mut Package) {
        let option = format!("{name}_TESTS");
        let Some(node) = self
            .config
            .model
            .find(&option)
            .filter(|node| self.config.state.is_on(*node))
        else {
            return;
        };
        for listed in words(self.config, &option) {
            let stem = SOURCE_SUFFIXES
                .iter()
                .find_map(|suffix| listed.strip_suffix(suffix))
                .unwrap_or(&listed);
            let candidates = SOURCE_SUFFIXES.map(|suffix| format!("{stem}{suffix}"));
            let generated = self.generated(package, &candidates);
            let is_generated = generated.is_some();
            let source = generated.unwrap_or_else(|| {
                let found = candidates
                    .iter()
                    .find(|name| self.seen.kind(&package.source_dir.join(name)) == Kind::File);
                found.unwrap_or(&candidates[0]).into()
            });
            let name = Path::new(&package.directory).join(confined(Path::new(stem)));
            let program = File::new(self.plan.prefix.join("tests").join(&name));
            if self.claimed.insert(program.clone()) {
                let (object, origin) = (
                    confined(&source).with_extension("o"),
                    Origin::new(&self.config.model.entity(node).place),
                );
                package.tests.push(Test {
                    name: name.display().to_string(),
                    program,
                    log: File::new(package.dir.join(object.with_extension("log"))),
                    compile: Compile {
                        source: File::new(source),
                        object: File::new(object),
                        is_generated,
                        origin,
                    },
                });
            }
        }
    }
}
