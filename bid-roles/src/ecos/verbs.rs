//! ecosconfig's commands: each opens the savefile, does its part, infers, and saves.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;

use super::config::{Configuration, Conflict, Inference};
use super::disk::{Worth, update};
use super::error::{Error, Result, error};
use super::repository::Repository;
use super::savefile::{self, Detail};

const SAVEFILE: &str = "ecos.ecc";
const DEBUG_OPTION: &str = "CYGPKG_INFRA_DEBUG";

/// The options that all verbs share.
#[derive(Clone, Default)]
pub struct Options {
    /// The build tree. It is absolute, and the other paths may be relative to it.
    pub dir: PathBuf,
    pub repositories: Vec<PathBuf>,
    pub savefile: Option<PathBuf>,
    pub prefix: Option<PathBuf>,
    pub no_resolve: bool,
    pub ignore_conflicts: bool,
    pub read_only: bool,
    pub debug: Option<bool>,
}

impl Options {
    pub(super) fn savefile(&self) -> PathBuf {
        self.dir
            .join(self.savefile.as_deref().unwrap_or(Path::new(SAVEFILE)))
    }

    pub(super) fn roots(&self) -> Vec<PathBuf> {
        self.repositories
            .iter()
            .map(|root| absolute(&self.dir, root))
            .collect()
    }

    fn repository(&self) -> Result<Repository> {
        if self.repositories.is_empty() {
            return Err(error(
                "no repository: set ECOS_REPOSITORY or --srcdir to eCos's \"packages\" directory",
            ));
        }
        Repository::open(&self.roots())
    }
}

/// The engine knows a file by its spelling, so `..` must go, and it may follow a symbolic link.
pub(super) fn absolute(dir: &Path, name: &Path) -> PathBuf {
    let joined = dir.join(name);
    let real = joined
        .ancestors()
        .find(|part| part.ends_with(".."))
        .and_then(|part| {
            Some(
                part.canonicalize()
                    .ok()?
                    .join(joined.strip_prefix(part).ok()?),
            )
        });
    paths::absolute(dir, real.unwrap_or(joined))
}

/// Something for the user to know.
pub enum Notice {
    Warning(Error),
    Inferred(Inference),
    Conflict(Conflict),
    /// Text that the verb is asked for.
    Output(String),
    /// Conflicts have kept this from happening.
    Refused(String),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Standing {
    Done,
    Conflicts,
}

pub enum Edit {
    New {
        target: String,
        template: String,
        version: Option<String>,
    },
    Target(String),
    Template {
        name: String,
        version: Option<String>,
    },
    Add(Vec<String>),
    Remove(Vec<String>),
    Version {
        version: String,
        packages: Vec<String>,
    },
    Import(PathBuf),
    Resolve,
}

/// A configuration with its repository.
pub(super) struct Opened {
    pub repository: Repository,
    pub config: Configuration,
}

impl Opened {
    pub fn read(options: &Options) -> Result<Opened> {
        let (mut repository, file) = (options.repository()?, options.savefile());
        if !file.exists() {
            return Err(error(format!(
                "there is no {}; create it with \"bid ecos new TARGET\"",
                file.display()
            )));
        }
        let config = Configuration::open(&mut repository, &file)?;
        if config.model.packages.is_empty() {
            return Err(error(format!(
                "{} names no package; it is not a whole savefile",
                file.display()
            )));
        }
        Ok(Opened { repository, config })
    }

    /// Infers if asked, and tells all. Returns whether any value has changed.
    pub fn conclude(
        &mut self,
        options: &Options,
        resolve: bool,
        tell: &mut dyn FnMut(Notice),
    ) -> Result<bool> {
        if let Some(debug) = options.debug {
            self.config.enable(DEBUG_OPTION, debug)?;
        }
        self.config
            .warnings
            .drain(..)
            .map(Notice::Warning)
            .for_each(&mut *tell);
        let inferences = if resolve {
            self.config.resolve()?
        } else {
            Vec::new()
        };
        let changed = options.debug.is_some() || !inferences.is_empty();
        inferences
            .into_iter()
            .map(Notice::Inferred)
            .for_each(&mut *tell);
        self.config
            .conflicts()
            .into_iter()
            .map(Notice::Conflict)
            .for_each(tell);
        Ok(changed)
    }

    pub fn standing(&self, options: &Options) -> Standing {
        if options.ignore_conflicts || self.config.state.conflicts.is_empty() {
            Standing::Done
        } else {
            Standing::Conflicts
        }
    }

    /// Returns the text that the savefile has now.
    pub fn save(&self, options: &Options) -> Result<String> {
        let text = savefile::write(&self.config, Detail::Full);
        if !options.read_only {
            update(&options.savefile(), text.as_bytes(), Worth::Precious)?;
        }
        Ok(text)
    }
}

pub fn edit(options: &Options, edit: &Edit, tell: &mut dyn FnMut(Notice)) -> Result<Standing> {
    let mut opened = match edit {
        Edit::New {
            target,
            template,
            version,
        } => {
            let mut repository = options.repository()?;
            Opened {
                config: Configuration::new(&mut repository, target, template, version.as_deref())?,
                repository,
            }
        }
        _ => Opened::read(options)?,
    };
    let Opened { repository, config } = &mut opened;
    match edit {
        Edit::New { .. } | Edit::Resolve => {}
        Edit::Target(target) => config.set_target(repository, target)?,
        Edit::Template { name, version } => {
            config.set_template(repository, name, version.as_deref())?
        }
        Edit::Add(packages) => packages
            .iter()
            .try_for_each(|package| config.add(repository, package))?,
        Edit::Remove(packages) => packages
            .iter()
            .try_for_each(|package| config.remove(repository, package))?,
        Edit::Version { version, packages } => {
            packages
                .iter()
                .try_for_each(|package| config.set_version(repository, package, version))?;
        }
        Edit::Import(file) => config.import(repository, &options.dir.join(file))?,
    }
    let resolve = !options.no_resolve || matches!(edit, Edit::Resolve);
    opened.conclude(options, resolve, tell)?;

    // A change of packages is saved with its conflicts, since the next change is often the cure.
    let standing = opened.standing(options);
    if standing == Standing::Conflicts && resolve && matches!(edit, Edit::Import(_) | Edit::Resolve)
    {
        tell(Notice::Refused("the savefile stays as it was".to_owned()));
    } else {
        opened.save(options)?;
    }
    Ok(standing)
}

pub fn export(options: &Options, file: &Path, tell: &mut dyn FnMut(Notice)) -> Result<Standing> {
    let mut opened = Opened::read(options)?;
    opened.conclude(options, !options.no_resolve, tell)?;
    let standing = opened.standing(options);
    if standing == Standing::Conflicts {
        tell(Notice::Refused("nothing is exported".to_owned()));
    } else if !options.read_only {
        update(
            &options.dir.join(file),
            savefile::write(&opened.config, Detail::Minimal).as_bytes(),
            Worth::Precious,
        )?;
    }
    Ok(standing)
}

/// Tells how the configuration differs from its target and template, and its conflicts.
pub fn check(options: &Options, tell: &mut dyn FnMut(Notice)) -> Result<()> {
    let mut opened = Opened::read(options)?;
    let mut notices = Vec::new();
    opened.conclude(options, false, &mut |notice| notices.push(notice))?;
    let Opened { repository, config } = &mut opened;
    let mut expected = match repository.template(&config.title.template, None) {
        Ok(file) => savefile::packages(repository, &file)?,
        Err(_) => Vec::new(),
    };
    expected.extend(
        repository
            .target(&config.title.target)
            .into_iter()
            .flat_map(|target| target.packages),
    );

    let releases = || {
        config
            .model
            .packages
            .iter()
            .map(|loaded| &loaded.package.release)
    };
    let added: Vec<String> = releases()
        .map(|release| release.name.clone())
        .filter(|name| !expected.contains(name))
        .collect();
    expected.retain(|name| config.package(name).is_none());
    let older = releases().filter(|used| {
        repository
            .release(&used.name, None)
            .is_ok_and(|newest| newest.version != used.version)
    });
    let older: Vec<String> = older
        .map(|release| format!("{} {}", release.name, release.version))
        .collect();

    let mut text = format!(
        "Target: {}\nTemplate: {}\n",
        config.title.target, config.title.template
    );
    for (heading, lines) in [
        ("Added", added),
        ("Removed", expected),
        ("Version(s)", older),
    ] {
        if !lines.is_empty() {
            writeln!(text, "{heading}:\n {}", lines.join("\n ")).ok();
        }
    }
    match config.state.conflicts.len() {
        0 => text.push_str("No conflicts\n"),
        count => text.push_str(&format!("{count} conflict(s):\n")),
    }
    [Notice::Output(text)]
        .into_iter()
        .chain(notices)
        .for_each(tell);
    if opened.standing(options) == Standing::Done {
        opened.save(options)?;
    }
    Ok(())
}

/// All packages, targets and templates, in ecosconfig's layout.
pub fn list(options: &Options) -> Result<String> {
    fn spaced<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
        words.into_iter().flat_map(|word| [" ", word]).collect()
    }
    fn heading(what: &str, name: &str, aliases: &[String]) -> String {
        let title = aliases.first().map_or(name, String::as_str);
        format!(
            "{what} {name} ({title}):\n aliases:{}\n",
            spaced(aliases.iter().skip(1))
        )
    }
    let (mut repository, mut text) = (options.repository()?, String::new());
    let packages = repository
        .packages()
        .map(|(name, aliases)| (name.to_owned(), heading("Package", name, aliases)));
    for (name, heading) in packages.collect::<Vec<_>>() {
        let releases = repository.releases(&name);
        if !releases.is_empty() {
            writeln!(
                text,
                "{heading} versions:{}",
                spaced(releases.iter().map(|release| &release.version))
            )
            .ok();
        }
    }
    text.extend(
        repository
            .targets()
            .map(|target| heading("Target", &target.name, &target.aliases)),
    );
    for (name, versions) in repository.templates() {
        writeln!(
            text,
            "Template {name}:\n versions:{}",
            spaced(versions.iter().map(|(version, _)| version))
        )
        .ok();
    }
    Ok(text)
}
