//! Adds the packages and values of a savefile to a configuration.

use std::path::Path;

use bid_core::spelling::hint;

use super::{CONFIGURATION, TITLE_COMMANDS, VALUE_COMMANDS};
use crate::ecos::cdl::{Flavor, Kind, boolean};
use crate::ecos::config::{Configuration, NodeId, Reason, Setting, Source};
use crate::ecos::error::Result;
use crate::ecos::repository::Repository;
use crate::ecos::tcl::Command;

fn blocks() -> Vec<&'static str> {
    Kind::ALL
        .map(Kind::command)
        .into_iter()
        .chain([CONFIGURATION])
        .collect()
}

fn commands(repository: &mut Repository, file: &Path) -> Result<Vec<Command>> {
    repository.seen.script(file)?;
    let interpreter = repository.tcl.interpreter(&blocks(), &[]);
    repository.tcl.source(interpreter, file)
}

/// The names of the packages that a file lists.
pub fn packages(repository: &mut Repository, file: &Path) -> Result<Vec<String>> {
    let commands = commands(repository, file)?;
    let inner = commands
        .iter()
        .flat_map(|command| command.body.iter().flatten());
    inner
        .filter(|command| command.name == "package")
        .map(|command| Ok(package(command)?.0.to_owned()))
        .collect()
}

pub fn read(repository: &mut Repository, file: &Path, config: &mut Configuration) -> Result<()> {
    for command in commands(repository, file)? {
        match command.name.as_str() {
            "cdl_savefile_version" | "cdl_savefile_command" => {}
            CONFIGURATION => title(repository, &command, config)?,
            name if Kind::of(name).is_some() => values(&command, config)?,
            _ => return Err(command.unknown(&blocks())),
        }
    }
    Ok(())
}

fn title(repository: &mut Repository, command: &Command, config: &mut Configuration) -> Result<()> {
    let (name, body) = command.block()?;
    config.title.name = name.to_owned();
    for inner in body {
        match inner.name.as_str() {
            "description" => config.title.description = inner.argument()?.to_owned(),
            "hardware" => config.title.target = inner.argument()?.to_owned(),
            "template" => config.title.template = inner.argument()?.to_owned(),
            "package" => load(repository, inner, config)?,
            _ => return Err(inner.unknown(&TITLE_COMMANDS)),
        }
    }
    Ok(())
}

fn package(command: &Command) -> Result<(&str, Option<&str>, Reason)> {
    let (mut reason, mut words) = (Reason::default(), Vec::new());
    for argument in &command.arguments {
        match argument.as_str() {
            "-hardware" => reason.target = true,
            "-template" => reason.template = true,
            word => words.push(word),
        }
    }
    match words[..] {
        [name] | [name, ""] => Ok((name, None, reason)),
        [name, version] => Ok((name, Some(version), reason)),
        _ => Err(command.error("expected: package [-hardware] [-template] NAME VERSION")),
    }
}

fn load(repository: &mut Repository, command: &Command, config: &mut Configuration) -> Result<()> {
    let (name, version, reason) = package(command)?;
    if config.package(name).is_none() {
        let release = repository
            .release(name, version)
            .or_else(|_| repository.release(name, None));
        let release = release.map_err(|absent| command.error(absent.message))?;
        return config
            .load(repository, release, reason)
            .map(|()| warn_of_version(command, config, name, version));
    }
    for loaded in config
        .model
        .packages
        .iter_mut()
        .filter(|loaded| loaded.package.release.name == name)
    {
        loaded.reason.target |= reason.target;
        loaded.reason.template |= reason.template;
    }
    warn_of_version(command, config, name, version);
    Ok(())
}

fn warn_of_version(
    command: &Command,
    config: &mut Configuration,
    name: &str,
    wanted: Option<&str>,
) {
    if let (Some(loaded), Some(wanted)) = (config.package(name), wanted)
        && loaded.package.release.version != wanted
    {
        let used = &loaded.package.release.version;
        config
            .warnings
            .push(command.error(format!("using version {used} of {name}, not {wanted}")));
    }
}

fn values(command: &Command, config: &mut Configuration) -> Result<()> {
    let (name, body) = command.block()?;
    // An entry of comments alone holds nothing, so its option may have left the repository.
    if body.is_empty() {
        return Ok(());
    }
    let Configuration { model, state, .. } = config;
    let node: NodeId = model.find(name).ok_or_else(|| {
        let names = model.ids().map(|node| model.entity(node).name.as_str());
        command.error(format!(
            "no package of the configuration has an option {name}{}",
            hint(name, names)
        ))
    })?;
    let entity = model.entity(node);
    for inner in body {
        if !VALUE_COMMANDS.contains(&inner.name.as_str()) {
            return Err(inner.unknown(&VALUE_COMMANDS));
        }
        if !entity.is_modifiable() {
            return Err(inner.error(format!(
                "{name} cannot be given a value: it has none, or it is calculated"
            )));
        }
        let named = |text: &str| Source::ALL.into_iter().find(|source| source.name() == text);
        if let Some(source) = inner.name.strip_suffix("_value").and_then(named) {
            let setting = setting(inner, name, entity.flavor)?;
            state.assign(model, node, |values| *values.edit(source) = setting);
        } else {
            let source =
                named(inner.argument()?).filter(|source| state.values(node).get(*source).is_some());
            let source = source.ok_or_else(|| {
                inner.error("value_source names default, or a value that is given above it")
            })?;
            state.assign(model, node, |values| values.choose(source));
        }
    }
    Ok(())
}

fn setting(command: &Command, option: &str, flavor: Flavor) -> Result<Setting> {
    let blank = Setting::blank(flavor);
    let setting = match (flavor, &command.arguments[..]) {
        (Flavor::Bool, [switch]) => boolean(switch).map(|enabled| Setting { enabled, ..blank }),
        (Flavor::Data, [data]) => Some(Setting {
            data: data.as_str().into(),
            ..blank
        }),
        (Flavor::BoolData, [switch, data]) => boolean(switch).map(|enabled| Setting {
            enabled,
            data: data.as_str().into(),
        }),
        _ => None,
    };
    setting.ok_or_else(|| {
        let form = match flavor {
            Flavor::Data => "one value, in quotes if it has spaces",
            Flavor::BoolData => "0 or 1, and then a value",
            _ => "0 or 1",
        };
        command.error(format!(
            "{option} has the flavor {}: {} takes {form}",
            flavor.name(),
            command.name
        ))
    })
}
