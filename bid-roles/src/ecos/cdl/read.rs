//! Runs a package's scripts, and collects the entities that they define.

use std::path::Path;
use std::rc::Rc;

use super::{Entity, Exports, Kind, Names, Package, is_symbol, property};
use crate::ecos::error::{Result, error_at, place};
use crate::ecos::repository::{Release, Repository};
use crate::ecos::tcl::{Command, Interpreter};

const MAX_DEPTH: usize = 64;

struct Reader<'a> {
    repository: &'a mut Repository,
    release: &'a Release,
    names: &'a mut Names,
    interpreter: Interpreter,
    entities: Vec<Entity>,
    exports: Exports,
    is_defined: bool,
}

pub fn read(repository: &mut Repository, release: Release, names: &mut Names) -> Result<Package> {
    let interpreter = repository.tcl.interpreter(
        &Kind::ALL.map(Kind::command),
        &["description", "display", "doc"],
    );
    let package = Entity::new(
        Kind::Package,
        &release.name,
        place(&release.script, 1),
        None,
    );
    let mut reader = Reader {
        repository,
        release: &release,
        names,
        interpreter,
        entities: vec![package],
        exports: Exports::default(),
        is_defined: false,
    };
    reader.script(&release.script, 0, 0)?;
    let Reader {
        entities,
        exports,
        is_defined,
        ..
    } = reader;
    if !is_defined {
        return Err(error_at(
            &place(&release.script, 1),
            format!("the script has no cdl_package {}", release.name),
        ));
    }
    Ok(Package {
        release,
        interpreter,
        entities: entities.into_iter().map(Rc::new).collect(),
        exports,
    })
}

impl Reader<'_> {
    fn script(&mut self, file: &Path, container: usize, depth: usize) -> Result<()> {
        self.repository.seen.script(file)?;
        for command in self.repository.tcl.source(self.interpreter, file)? {
            match Kind::of(&command.name) {
                Some(kind) => self.entity(kind, &command, container, depth)?,
                None if property::is_ignored(&command.name) => {}
                None if property::NAMES.contains(&command.name.as_str()) => {
                    return Err(command.error(format!(
                        "{} stands outside any body; is there a \"}}\" too many?",
                        command.name
                    )));
                }
                None => return Err(command.unknown(&Kind::ALL.map(Kind::command))),
            }
        }
        Ok(())
    }

    fn entity(
        &mut self,
        kind: Kind,
        command: &Command,
        container: usize,
        depth: usize,
    ) -> Result<()> {
        let (name, body) = command.block()?;
        if depth > MAX_DEPTH {
            return Err(command.error(format!(
                "components nest more than {MAX_DEPTH} deep; does a script name itself?"
            )));
        }
        let index = self.declare(kind, name, command, container)?;
        let mut script = None;
        for (position, inner) in body.iter().enumerate() {
            match Kind::of(&inner.name) {
                Some(inner_kind) if kind.contains_others() => {
                    self.entity(inner_kind, inner, index, depth + 1)?
                }
                Some(_) => {
                    return Err(inner.error(format!(
                        "{name} cannot contain other options; make it a cdl_component"
                    )));
                }
                None => {
                    property::check_place(kind, inner, &body[..position])?;
                    if inner.name == "script" {
                        script = Some(self.repository.script(
                            self.release,
                            inner.argument()?,
                            &inner.place,
                        )?);
                    } else {
                        property::read(
                            inner,
                            &mut self.entities[index],
                            &mut self.exports,
                            self.names,
                        )?;
                    }
                }
            }
        }
        property::check_whole(&self.entities[index])?;
        script.map_or(Ok(()), |file| self.script(&file, index, depth + 1))
    }

    fn declare(
        &mut self,
        kind: Kind,
        name: &str,
        command: &Command,
        container: usize,
    ) -> Result<usize> {
        if !is_symbol(name) {
            return Err(command.error(format!("\"{name}\" is not a name that C allows")));
        }
        if kind == Kind::Package {
            if name != self.release.name {
                return Err(command.error(format!(
                    "ecos.db calls this package {}, not {name}",
                    self.release.name
                )));
            }
            if std::mem::replace(&mut self.is_defined, true) {
                return Err(command.error(format!("{name} is defined twice")));
            }
            self.entities[0].place = command.place.clone();
            return Ok(0);
        }
        self.entities.push(Entity::new(
            kind,
            name,
            command.place.clone(),
            Some(container),
        ));
        Ok(self.entities.len() - 1)
    }
}
