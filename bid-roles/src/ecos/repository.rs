//! The component repository: the packages and targets of `ecos.db`, templates, and versions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bid_core::spelling::hint;

use super::disk::{Kind, Seen};
use super::error::{Place, Result, error, error_at};
use super::tcl::{Command, Tcl, elements};
use super::version;

const DATABASE: &str = "ecos.db";

/// A package as one `ecos.db` lists it.
struct Listed {
    root: PathBuf,
    directory: String,
    script: String,
}

#[derive(Default)]
struct Package {
    aliases: Vec<String>,
    listed: Vec<Listed>,
}

/// One version of a package.
#[derive(Clone)]
pub struct Release {
    pub name: String,
    pub version: String,
    pub root: PathBuf,
    /// Below the root, and without the version.
    pub directory: String,
    pub script: PathBuf,
}

impl Release {
    pub fn path(&self) -> PathBuf {
        self.root.join(&self.directory).join(&self.version)
    }
}

#[derive(Clone)]
pub enum Preset {
    Enabled(bool),
    Data(String),
}

#[derive(Clone)]
pub struct Target {
    pub name: String,
    pub place: Place,
    pub aliases: Vec<String>,
    pub packages: Vec<String>,
    pub presets: Vec<(String, Preset)>,
}

/// The repositories of a search path, and the means to read them.
pub struct Repository {
    pub tcl: Tcl,
    pub seen: Seen,
    roots: Vec<PathBuf>,
    packages: BTreeMap<String, Package>,
    targets: BTreeMap<String, Target>,
}

/// Whether `name` stays below the directory that it is joined to.
pub fn stays_below(name: &str) -> bool {
    !name.starts_with('/') && name.split('/').all(|part| part != "..")
}

impl Repository {
    pub fn open(roots: &[PathBuf]) -> Result<Repository> {
        let mut repository = Repository {
            tcl: Tcl::start()?,
            seen: Seen::default(),
            roots: roots.to_vec(),
            packages: BTreeMap::new(),
            targets: BTreeMap::new(),
        };
        for root in roots {
            let file = root.join(DATABASE);
            if repository.seen.kind(&file) != Kind::File {
                let root = root.display();
                return Err(error(format!(
                    "{root} has no {DATABASE}; the repository is eCos's \"packages\" directory"
                )));
            }
            repository.seen.script(&file)?;
            let plain = ["alias", "description", "directory", "hardware", "script"];
            let interpreter = repository.tcl.interpreter(&["package", "target"], &plain);
            for command in repository.tcl.source(interpreter, &file)? {
                match command.name.as_str() {
                    "package" => repository.read_package(root, &command)?,
                    "target" => repository.read_target(&command)?,
                    _ => return Err(command.unknown(&["package", "target"])),
                }
            }
        }
        Ok(repository)
    }

    fn read_package(&mut self, root: &Path, command: &Command) -> Result<()> {
        let (name, body) = command.block()?;
        let package = self.packages.entry(name.to_owned()).or_default();
        let (mut directory, mut script) = (None, None);
        for property in body {
            match property.name.as_str() {
                "alias" if package.aliases.is_empty() => {
                    package.aliases = elements(property.argument()?)
                }
                "directory" if !stays_below(property.argument()?) => {
                    return Err(
                        property.error("a package's directory must lie within the repository")
                    );
                }
                "directory" => {
                    directory = Some(property.argument()?.trim_end_matches('/').to_owned())
                }
                "script" => script = Some(property.argument()?.to_owned()),
                "alias" | "description" | "hardware" => {}
                _ => {
                    return Err(property.unknown(&[
                        "alias",
                        "directory",
                        "script",
                        "description",
                        "hardware",
                    ]));
                }
            }
        }
        let (Some(directory), Some(script)) = (directory, script) else {
            return Err(command.error(format!("package {name} needs a directory and a script")));
        };
        package.listed.push(Listed {
            root: root.to_owned(),
            directory,
            script,
        });
        Ok(())
    }

    fn read_target(&mut self, command: &Command) -> Result<()> {
        let (name, body) = command.block()?;
        let mut target = Target {
            name: name.to_owned(),
            place: command.place.clone(),
            aliases: Vec::new(),
            packages: Vec::new(),
            presets: Vec::new(),
        };
        for property in body {
            match (property.name.as_str(), &property.arguments[..]) {
                ("alias", _) => target.aliases = elements(property.argument()?),
                ("packages", _) => target.packages.extend(elements(property.argument()?)),
                (verb @ ("enable" | "disable"), _) => {
                    let options = elements(property.argument()?).into_iter();
                    target
                        .presets
                        .extend(options.map(|option| (option, Preset::Enabled(verb == "enable"))));
                }
                ("set_value", [option, data]) => target
                    .presets
                    .push((option.clone(), Preset::Data(data.clone()))),
                ("set_value", _) => {
                    return Err(property.error("set_value takes an option and a value"));
                }
                ("description", _) => {}
                _ => {
                    let known = [
                        "alias",
                        "packages",
                        "enable",
                        "disable",
                        "set_value",
                        "description",
                    ];
                    return Err(property.unknown(&known));
                }
            }
        }
        self.targets.entry(name.to_owned()).or_insert(target);
        Ok(())
    }

    /// Each package with its aliases, of which the first is its title.
    pub fn packages(&self) -> impl Iterator<Item = (&str, &[String])> {
        self.packages
            .iter()
            .map(|(name, package)| (name.as_str(), &package.aliases[..]))
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.targets.values()
    }

    pub fn package_name(&self, alias: &str) -> Result<String> {
        find("package", alias, &self.packages().collect::<Vec<_>>()).map(str::to_owned)
    }

    pub fn target(&self, alias: &str) -> Result<Target> {
        let all: Vec<_> = self
            .targets()
            .map(|target| (target.name.as_str(), &target.aliases[..]))
            .collect();
        Ok(self.targets[find("target", alias, &all)?].clone())
    }

    /// The newest first. Of two with one name, that of the earlier repository counts.
    pub fn releases(&mut self, name: &str) -> Vec<Release> {
        let mut releases: Vec<Release> = Vec::new();
        for Listed {
            root,
            directory,
            script,
        } in self
            .packages
            .get(name)
            .iter()
            .flat_map(|package| &package.listed)
        {
            let dir = root.join(directory);
            for (version, kind) in self.seen.listing(&dir) {
                let Ok(version) = version.into_string() else {
                    continue;
                };
                if kind == Kind::Directory
                    && releases.iter().all(|known| known.version != version)
                    && let Some(script) = find_script(&mut self.seen, &dir.join(&version), script)
                {
                    let (name, root, directory) =
                        (name.to_owned(), root.clone(), directory.clone());
                    releases.push(Release {
                        name,
                        version,
                        root,
                        directory,
                        script,
                    });
                }
            }
        }
        releases.sort_by(|a, b| version::compare(&a.version, &b.version));
        releases
    }

    pub fn release(&mut self, name: &str, version: Option<&str>) -> Result<Release> {
        let name = self.package_name(name)?;
        let releases = self
            .releases(&name)
            .into_iter()
            .map(|release| (release.version.clone(), release));
        choose(&format!("package {name}"), version, releases.collect())
    }

    /// Each template with its versions, the newest first, and their files.
    pub fn templates(&mut self) -> BTreeMap<String, Vec<(String, PathBuf)>> {
        let mut templates: BTreeMap<String, Vec<(String, PathBuf)>> = BTreeMap::new();
        for root in &self.roots {
            for (name, _) in self.seen.listing(&root.join("templates")) {
                let dir = root.join("templates").join(&name);
                for (file, _) in self.seen.listing(&dir) {
                    let version = file.to_str().and_then(|file| file.strip_suffix(".ect"));
                    let (Some(name), Some(version)) = (name.to_str(), version) else {
                        continue;
                    };
                    let versions = templates.entry(name.to_owned()).or_default();
                    if versions.iter().all(|(known, _)| known != version) {
                        versions.push((version.to_owned(), dir.join(&file)));
                        versions.sort_by(|a, b| version::compare(&a.0, &b.0));
                    }
                }
            }
        }
        templates
    }

    pub fn template(&mut self, name: &str, version: Option<&str>) -> Result<PathBuf> {
        let mut templates = self.templates();
        let versions = templates.remove(name).ok_or_else(|| {
            error(format!(
                "unknown template \"{name}\"{}",
                hint(name, templates.keys().map(String::as_str))
            ))
        })?;
        choose(&format!("template {name}"), version, versions)
    }

    /// The file that a `script` property names.
    pub fn script(&mut self, release: &Release, name: &str, place: &Place) -> Result<PathBuf> {
        find_script(&mut self.seen, &release.path(), name).ok_or_else(|| {
            error_at(
                place,
                format!(
                    "there is no script {name} in {}",
                    release.path().join("cdl").display()
                ),
            )
        })
    }
}

fn find_script(seen: &mut Seen, package: &Path, name: &str) -> Option<PathBuf> {
    [package.join("cdl").join(name), package.join(name)]
        .into_iter()
        .find(|file| seen.kind(file) == Kind::File)
}

fn find<'a>(what: &str, word: &str, all: &[(&'a str, &'a [String])]) -> Result<&'a str> {
    let named = all.iter().find(|(name, _)| *name == word);
    let found = named.or_else(|| {
        all.iter()
            .find(|(_, aliases)| aliases.iter().any(|alias| alias == word))
    });
    found.map(|(name, _)| *name).ok_or_else(|| {
        let words = all
            .iter()
            .flat_map(|(name, aliases)| aliases.iter().map(String::as_str).chain([*name]));
        error(format!("unknown {what} \"{word}\"{}", hint(word, words)))
    })
}

fn choose<T>(what: &str, version: Option<&str>, versions: Vec<(String, T)>) -> Result<T> {
    let names = versions
        .iter()
        .map(|(name, _)| name.as_str())
        .collect::<Vec<_>>()
        .join(", ");
    let found = versions
        .into_iter()
        .find(|(name, _)| version.is_none_or(|version| version == name));
    found
        .map(|(_, chosen)| chosen)
        .ok_or_else(|| match version.filter(|_| !names.is_empty()) {
            Some(version) => error(format!(
                "{what} has no version \"{version}\"; there is {names}"
            )),
            None => error(format!(
                "{what} has no version directory with its CDL script"
            )),
        })
}
