//! Changes to the set of packages: target, template, additions, removals and versions.

use std::path::Path;

use super::{Configuration, Loaded, Reason, Source, Title};
use crate::ecos::error::{Result, error, error_at};
use crate::ecos::repository::{Preset, Repository, Target};
use crate::ecos::savefile;

impl Configuration {
    pub fn new(
        repository: &mut Repository,
        target: &str,
        template: &str,
        version: Option<&str>,
    ) -> Result<Configuration> {
        let title = Title {
            name: "eCos".to_owned(),
            ..Title::default()
        };
        let mut new = Configuration {
            title,
            ..Configuration::default()
        };
        let target = repository.target(target)?;
        new.load_target(repository, &target)?;
        new.load_template(repository, template, version)?;
        new.settle().map(|()| new)
    }

    pub fn open(repository: &mut Repository, file: &Path) -> Result<Configuration> {
        let mut opened = Configuration::default();
        opened.import(repository, file).map(|()| opened)
    }

    pub fn import(&mut self, repository: &mut Repository, file: &Path) -> Result<()> {
        savefile::read(repository, file, self)?;
        self.settle()
    }

    pub fn add(&mut self, repository: &mut Repository, package: &str) -> Result<()> {
        let release = repository.release(package, None)?;
        if self.package(&release.name).is_some() {
            return Err(error(format!(
                "package {} is in the configuration already",
                release.name
            )));
        }
        self.load(repository, release, Reason::default())?;
        self.settle()
    }

    pub fn remove(&mut self, repository: &Repository, package: &str) -> Result<()> {
        let node = self.loaded(repository, package)?.node;
        self.replace(|loaded| loaded.node == node, &[], |_| Ok(()))
    }

    pub fn set_version(
        &mut self,
        repository: &mut Repository,
        package: &str,
        version: &str,
    ) -> Result<()> {
        let Loaded { node, reason, .. } = *self.loaded(repository, package)?;
        let release = repository.release(package, Some(version))?;
        self.replace(
            |loaded| loaded.node == node,
            &[],
            |new| new.load(repository, release, reason),
        )
    }

    pub fn set_target(&mut self, repository: &mut Repository, target: &str) -> Result<()> {
        let target = repository.target(target)?;
        // What a target presets is saved as the user's, but belongs to the board.
        let old = repository
            .target(&self.title.target)
            .map(|old| old.presets)
            .unwrap_or_default();
        let presets: Vec<&str> = old
            .iter()
            .chain(&target.presets)
            .map(|(option, _)| option.as_str())
            .collect();
        self.replace(
            |loaded| loaded.reason.target,
            &presets,
            |new| new.load_target(repository, &target),
        )
    }

    pub fn set_template(
        &mut self,
        repository: &mut Repository,
        template: &str,
        version: Option<&str>,
    ) -> Result<()> {
        self.replace(
            |loaded| loaded.reason.template,
            &[],
            |new| new.load_template(repository, template, version),
        )
    }

    /// Sets the switch of an option as its user.
    pub fn enable(&mut self, option: &str, enabled: bool) -> Result<()> {
        let node = self
            .model
            .find(option)
            .filter(|node| self.model.entity(*node).flavor.has_switch());
        let node = node.ok_or_else(|| {
            error(format!(
                "the configuration has no option {option} to switch"
            ))
        })?;
        self.state.assign(&self.model, node, |values| {
            values.edit(Source::User).enabled = enabled
        });
        self.settle()
    }

    fn loaded(&self, repository: &Repository, package: &str) -> Result<&Loaded> {
        let name = repository.package_name(package)?;
        self.package(&name)
            .ok_or_else(|| error(format!("package {name} is not in the configuration")))
    }

    fn load_target(&mut self, repository: &mut Repository, target: &Target) -> Result<()> {
        self.title.target = target.name.clone();
        for name in &target.packages {
            match repository.release(name, None) {
                Ok(release) if self.package(&release.name).is_some() => {}
                Ok(release) => self.load(
                    repository,
                    release,
                    Reason {
                        target: true,
                        template: false,
                    },
                )?,
                Err(absent) => self.warnings.push(error_at(&target.place, absent.message)),
            }
        }
        for (option, preset) in &target.presets {
            let node = self.model.find(option).filter(|node| match preset {
                Preset::Enabled(_) => self.model.entity(*node).flavor.has_switch(),
                Preset::Data(_) => self.model.entity(*node).flavor.has_data(),
            });
            let Some(node) = node else {
                let message = format!(
                    "target {} sets {option}, but its packages have no such option of that flavor",
                    target.name
                );
                self.warnings.push(error_at(&target.place, message));
                continue;
            };
            self.state.assign(&self.model, node, |values| match preset {
                Preset::Enabled(enabled) => values.edit(Source::User).enabled = *enabled,
                Preset::Data(data) => values.edit(Source::User).data = data.as_str().into(),
            });
        }
        Ok(())
    }

    fn load_template(
        &mut self,
        repository: &mut Repository,
        name: &str,
        version: Option<&str>,
    ) -> Result<()> {
        let file = repository.template(name, version)?;
        let (title, first) = (self.title.clone(), self.model.packages.len());
        savefile::read(repository, &file, self)?;
        self.title = Title {
            template: name.to_owned(),
            ..title
        };
        self.model
            .packages
            .iter_mut()
            .skip(first)
            .for_each(|loaded| loaded.reason.template = true);
        Ok(())
    }

    /// Swaps the packages that `goes` picks for those that `refill` loads. Where the same
    /// package comes back, so do the user's values, except those of the `forgotten` options.
    fn replace(
        &mut self,
        goes: impl Fn(&Loaded) -> bool,
        forgotten: &[&str],
        refill: impl FnOnce(&mut Configuration) -> Result<()>,
    ) -> Result<()> {
        let gone: Vec<Loaded> = self
            .model
            .packages
            .iter()
            .filter(|loaded| goes(loaded))
            .cloned()
            .collect();
        gone.iter()
            .rev()
            .try_for_each(|loaded| self.unload(loaded))?;
        refill(self)?;

        for loaded in gone {
            for before in loaded.nodes() {
                let (entity, values) =
                    (self.model.entity(before), self.state.values(before).clone());
                if !entity.is_modifiable()
                    || !values.strongest().is_chosen()
                    || forgotten.contains(&entity.name.as_str())
                {
                    continue;
                }
                let again = self
                    .package(&loaded.package.release.name)
                    .into_iter()
                    .flat_map(Loaded::nodes)
                    .find(|node| {
                        let new = self.model.entity(*node);
                        new.name == entity.name
                            && new.flavor == entity.flavor
                            && new.is_modifiable()
                    });
                match again {
                    Some(node) => self
                        .state
                        .assign(&self.model, node, |new| new.take_over(&values)),
                    None => self.warnings.push(error(format!(
                        "your value for {} goes with its package",
                        entity.name
                    ))),
                }
            }
        }
        self.settle()
    }
}
