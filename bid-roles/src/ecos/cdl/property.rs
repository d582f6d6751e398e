//! The properties of an entity: where each may stand, and what its arguments mean.

use super::expression::Parser;
use super::{
    Compile, CustomStep, Define, Entity, Exports, Flavor, IfDefine, Kind, Meaning, Names, Rule,
    is_symbol,
};
use crate::ecos::error::{Result, error_at};
use crate::ecos::repository::stays_below;
use crate::ecos::tcl::Command;

pub const NAMES: [&str; 25] = [
    "active_if",
    "calculated",
    "compile",
    "default_value",
    "define",
    "define_format",
    "define_header",
    "define_proc",
    "description",
    "display",
    "doc",
    "flavor",
    "hardware",
    "if_define",
    "implements",
    "include_dir",
    "include_files",
    "legal_values",
    "library",
    "make",
    "make_object",
    "no_define",
    "parent",
    "requires",
    "script",
];

/// Commands that mean something to the graphical tool only, or to no tool, and a script's chatter.
pub fn is_ignored(command: &str) -> bool {
    let ignored = [
        "build_proc",
        "cdl_dialog",
        "cdl_wizard",
        "check_proc",
        "dialog",
        "entry_proc",
        "group",
        "install_proc",
        "license_proc",
        "makefile",
        "object",
        "puts",
        "wizard",
    ];
    ignored.contains(&command)
}

/// Whether the property may stand in such an entity, after the `earlier` ones.
pub fn check_place(kind: Kind, property: &Command, earlier: &[Command]) -> Result<()> {
    let name = property.name.as_str();
    let (is_allowed, is_single) = match name {
        "define_header" | "include_dir" | "library" => (kind == Kind::Package, true),
        "include_files" | "hardware" => (kind == Kind::Package, false),
        "script" => (kind == Kind::Component, true),
        "default_value" | "calculated" => (matches!(kind, Kind::Component | Kind::Option), true),
        "flavor" | "legal_values" => (kind != Kind::Package, true),
        "parent" | "define_format" => (true, true),
        _ => (true, false),
    };
    if !is_allowed {
        return Err(property.error(format!("{name} cannot stand in a {}", kind.command())));
    }
    let gives_value = |name: &str| matches!(name, "default_value" | "calculated");
    let clashes =
        |other: &&Command| other.name == name || gives_value(name) && gives_value(&other.name);
    match is_single.then(|| earlier.iter().find(clashes)).flatten() {
        Some(other) => Err(property.error(format!(
            "there is a {} already, in line {}",
            other.name, other.place.line
        ))),
        None => Ok(()),
    }
}

/// Checks what depends on the flavor, which may be given last.
pub fn check_whole(entity: &Entity) -> Result<()> {
    let legal = entity
        .rules
        .iter()
        .find(|rule| matches!(rule.meaning, Meaning::Legal(_)));
    if let Some(rule) = legal.filter(|_| entity.flavor == Flavor::Bool) {
        return Err(error_at(
            &rule.place,
            "legal_values needs the flavor data or booldata",
        ));
    }
    if entity.kind == Kind::Interface && entity.flavor == Flavor::None {
        return Err(error_at(
            &entity.place,
            "an interface cannot have the flavor none",
        ));
    }
    Ok(())
}

/// A property's arguments, split into the values of its options and the rest.
fn options<'a, const N: usize>(
    property: &'a Command,
    known: [&str; N],
) -> Result<([Option<String>; N], &'a [String])> {
    let mut values = [const { None }; N];
    let mut rest = &property.arguments[..];
    while let [first, after @ ..] = rest
        && first.starts_with('-')
    {
        rest = after;
        if first == "--" {
            break;
        }
        let written = first.trim_start_matches('-');
        let (name, value) = written
            .split_once('=')
            .map_or((written, None), |(name, value)| (name, Some(value)));
        let index = known
            .iter()
            .position(|option| !name.is_empty() && option.starts_with(name));
        let index = index
            .ok_or_else(|| property.error(format!("{} has no option -{name}", property.name)))?;
        let value = value.or_else(|| rest.split_off_first().map(String::as_str));
        values[index] = Some(
            value
                .ok_or_else(|| property.error(format!("-{name} needs a value")))?
                .to_owned(),
        );
    }
    Ok((values, rest))
}

fn only<'a>(property: &Command, arguments: &'a [String]) -> Result<&'a str> {
    match arguments {
        [only] => Ok(only),
        _ => Err(property.error(format!("{} takes one argument", property.name))),
    }
}

fn symbol(property: &Command, text: &str) -> Result<String> {
    if is_symbol(text) {
        Ok(text.to_owned())
    } else {
        Err(property.error(format!("\"{text}\" is not a name that C allows")))
    }
}

/// A name that becomes part of a path in the install tree.
fn installed(property: &Command, name: &str) -> Result<String> {
    if stays_below(name) {
        Ok(name.to_owned())
    } else {
        Err(property.error(format!("\"{name}\" leads out of the install tree")))
    }
}

fn is_global(property: &Command, file: Option<String>) -> Result<bool> {
    match file.as_deref() {
        None => Ok(false),
        Some("system.h") => Ok(true),
        Some(other) => Err(property.error(format!("-file can only be system.h, not {other}"))),
    }
}

pub fn read(
    property: &Command,
    entity: &mut Entity,
    exports: &mut Exports,
    names: &mut Names,
) -> Result<()> {
    let plain = match &property.arguments[..] {
        [first, rest @ ..] if first == "--" => rest,
        all => all,
    };
    let place = || property.place.clone();
    let defines = &mut entity.defines;
    match property.name.as_str() {
        "display" => entity.display = only(property, plain)?.to_owned(),
        "description" => entity.description = only(property, plain)?.to_owned(),
        "doc" | "hardware" => {}
        "flavor" => {
            let name = only(property, plain)?;
            let flavor = Flavor::ALL
                .into_iter()
                .find(|flavor| flavor.name().eq_ignore_ascii_case(name));
            entity.flavor = flavor.ok_or_else(|| {
                property.error(format!(
                    "unknown flavor \"{name}\"; use none, bool, data or booldata"
                ))
            })?;
        }
        "default_value" | "calculated" | "active_if" | "requires" | "legal_values"
        | "implements" | "parent" => {
            let text = plain.join(" ");
            let meaning = meaning(&property.name, &text, names)
                .map_err(|cause| property.error(format!("{}: {cause}", property.name)))?;
            entity.rules.push(Rule {
                meaning,
                property: property.name.clone(),
                text,
                place: place(),
            });
        }
        "no_define" if !plain.is_empty() => {
            return Err(property.error("no_define takes no argument"));
        }
        "no_define" => defines.no_define = true,
        "define_format" => defines.format = Some(only(property, plain)?.to_owned()),
        "define_proc" => defines
            .procedures
            .push((only(property, plain)?.to_owned(), place())),
        "define" => {
            let ([file, format], rest) = options(property, ["file", "format"])?;
            let symbol = symbol(property, only(property, rest)?)?;
            defines.symbols.push(Define {
                symbol,
                format,
                is_global: is_global(property, file)?,
            });
        }
        "if_define" => {
            let ([file], [condition, defined]) = options(property, ["file"])? else {
                return Err(property.error("if_define takes two symbols"));
            };
            let (condition, symbol) = (symbol(property, condition)?, symbol(property, defined)?);
            defines.conditions.push(IfDefine {
                condition,
                symbol,
                is_global: is_global(property, file)?,
            });
        }
        "compile" => {
            let ([library], sources) = options(property, ["library"])?;
            let library = library.map(|name| installed(property, &name)).transpose()?;
            let compile = |source: &String| Compile {
                source: source.clone(),
                library: library.clone(),
                place: place(),
            };
            entity.compiles.extend(sources.iter().map(compile));
        }
        "make" | "make_object" => {
            // A rule with no commands only says that another step leaves its target.
            let step = Some(custom_step(property)?).filter(|step| !step.commands.is_empty());
            entity.steps.extend(step);
        }
        "define_header" => {
            exports.define_header = Some(installed(property, only(property, plain)?)?)
        }
        "library" => exports.library = Some(installed(property, only(property, plain)?)?),
        "include_dir" => exports.include_dir = Some(installed(property, only(property, plain)?)?),
        "include_files" => {
            let files = exports.include_files.get_or_insert_default();
            for file in plain {
                files.push((installed(property, file)?, place()));
            }
        }
        other if is_ignored(other) => {}
        _ => return Err(property.unknown(&[&NAMES[..], &Kind::ALL.map(Kind::command)].concat())),
    }
    Ok(())
}

fn meaning(property: &str, text: &str, names: &mut Names) -> std::result::Result<Meaning, String> {
    Ok(match property {
        "default_value" => Meaning::Default(Parser::new(text, names)?.ordinary()?),
        "calculated" => Meaning::Calculated(Parser::new(text, names)?.ordinary()?),
        "active_if" => Meaning::ActiveIf(Parser::new(text, names)?.goal()?),
        "requires" => Meaning::Requires(Parser::new(text, names)?.goal()?),
        "legal_values" => Meaning::Legal(Parser::new(text, names)?.list()?),
        "parent" if text.is_empty() => Meaning::Parent(None),
        _ if !is_symbol(text) => return Err(format!("\"{text}\" is not one name")),
        "parent" => Meaning::Parent(Some(names.intern(text))),
        _ => Meaning::Implements(names.intern(text)),
    })
}

fn custom_step(property: &Command) -> Result<CustomStep> {
    let is_object = property.name == "make_object";
    let ([priority, library], rest) = options(property, ["priority", "library"])?;
    if library.is_some() && !is_object {
        return Err(property.error("make has no option -library; use make_object"));
    }
    let priority = match priority {
        Some(text) => text
            .parse()
            .ok()
            .filter(|priority| (1..=1024).contains(priority)),
        None => Some(if is_object { 100 } else { 300 }),
    };
    let priority =
        priority.ok_or_else(|| property.error("a priority is a number from 1 to 1024"))?;

    let malformed =
        || property.error("expected \"TARGET : PREREQUISITES\" and commands on the next lines");
    let (rule, commands) = only(property, rest)?
        .trim_start()
        .split_once(['\n', ';'])
        .ok_or_else(malformed)?;
    let (target, prerequisites) = rule.split_once(':').ok_or_else(malformed)?;
    let [target] = target.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(property.error("a custom step has one target"));
    };
    let commands = commands
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let commands: Vec<String> = commands.map(str::to_owned).collect();
    Ok(CustomStep {
        target: target.to_owned(),
        prerequisites: prerequisites
            .split_whitespace()
            .map(str::to_owned)
            .collect(),
        commands,
        priority,
        is_object,
        library: library.map(|name| installed(property, &name)).transpose()?,
        place: property.place.clone(),
    })
}
