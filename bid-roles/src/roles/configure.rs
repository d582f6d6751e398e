//! The rules of a directory that has a configuration (specification 3).

use std::io;
use std::path::PathBuf;
use std::process::Command;

use bid_core::graph::{Call, Class, Layout, Performed, SubMake, paths};
use bid_core::make::{Error, Makefile, Place, Result};

use bid_core::spelling;

use super::builtins::{at, field, fields};
use super::text::{Text, Word, builtin, cat, literal, lossy, owned, sub_make};
use super::{Bid, Reading, cleaning, exists, levels, makeconf};
use crate::config::{self, Files, Session, Style};

const PARAMETERS: [(&str, &str); 9] = [
    ("TITLE", "DROPS Configuration Tool"),
    ("DEFCONFIG", "defconfig"),
    ("CONFIG_IN", "config.in"),
    ("CONFIG", "$(OBJ_DIR)/.config"),
    ("CONFIG_H", "$(OBJ_DIR)/config.h"),
    ("CONFIG_MK", "$(OBJ_DIR)/Makeconf.bid.local"),
    ("MACRO", "CONFIG_H_INCLUDED"),
    ("HELPFILE", "config.help"),
    ("UNDEF", ""),
];

/// Each goal, and the parameter that names a tool of the user's own for it.
const GOALS: [(&str, &str); 3] = [
    ("config", "DROPSCONF_TOOL"),
    ("txtconfig", "DROPSCONF_TOOL_TXT"),
    ("oldconfig", "DROPSCONF_TOOL_OLD"),
];
pub const GOAL_NAMES: [&str; 3] = [GOALS[0].0, GOALS[1].0, GOALS[2].0];
pub const POST_HOOK: &str = "DROPSCONF_CONFIG_MK_POST_HOOK";
/// Runs the hook if it has not run since the answers were saved, of which a stamp file tells.
const DUE_HOOK: &str = "BID_due_hook";
const HOOK_STAMP: &str = "$(OBJ_DIR)/.config.hook";
/// Set when a build configures a new build directory, whose variables are then no answers.
pub const DEFAULTS_ONLY: &str = "BID_DEFAULT_CONFIGURATION";

/// Options that are also make variables of every build, and so may be given with no wish to store them.
const EVERYDAY_VARIABLES: [&str; 4] = ["CC", "CXX", "HOST_CC", "HOST_CXX"];

/// The builtin's lines. `ask` is the goal, or nothing when a build needs the files.
fn arguments(makefile: &mut Makefile, ask: &str) -> Result<Vec<Word>> {
    let mut lines = owned(PARAMETERS.map(|(name, _)| format!("{name} $(DROPSCONF_{name})")));
    if levels::is_root(makefile)? {
        lines.push(cat!["tree $(OBJ_BASE)/Makeconf.bid.local"]);
    }
    if !ask.is_empty() {
        lines.push(cat!["ask ", ask]);
        if !makefile.is_set(DEFAULTS_ONLY)? {
            lines.extend(
                makefile
                    .arguments()
                    .assignments
                    .iter()
                    .map(|assignment| cat!["set ", literal(assignment)]),
            );
        }
    }
    Ok(lines)
}

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    PARAMETERS
        .iter()
        .try_for_each(|(name, text)| makefile.set_default(cat!["DROPSCONF_", name], text))?;
    if !makefile.is_set("DROPSCONF")? {
        return makefile.goal(&GOAL_NAMES, Vec::new(), None);
    }
    let (output, is_root) = (
        makefile.get("DROPSCONF_CONFIG_MK")?,
        levels::is_root(makefile)?,
    );
    if !makefile.has_system()? {
        define_goals(makefile)?;
        // The tree's own configuration changes only when the user says so.
        let recipe = builtin(
            "configure",
            makefile.label("Configuring")?,
            Class::Generator,
        )
        .recipe(&arguments(makefile, "")?);
        let definition = makefile.list("DROPSCONF_CONFIG_IN")?;
        makefile.rule(
            vec![output.clone()],
            if is_root { Vec::new() } else { definition },
            Some(recipe).filter(|_| !is_root),
        )?;
        let others = makefile.expand_list("$(DROPSCONF_CONFIG) $(DROPSCONF_CONFIG_H)")?;
        makefile.rule(others, vec![output.clone()], None)?;
        if !is_root {
            cleaning::define_for_configuration(makefile)?;
        }
    }
    if !makefile.is_set("DROPSCONF_DONTINC_MK")? && needs_files(makefile) {
        reading.read_optional(makefile, &output)?;
    }
    Ok(())
}

fn needs_files(makefile: &Makefile) -> bool {
    !makefile.has_goal(&GOAL_NAMES)
        && !makefile.has_goal(&[DUE_HOOK])
        && !makefile.has_goal(&makeconf::CLEANING_GOALS)
}

fn define_goals(makefile: &mut Makefile) -> Result<()> {
    makefile.goal(&[POST_HOOK, DUE_HOOK], Vec::new(), None)?;
    for (goal, tool) in GOALS {
        let mut lines = arguments(makefile, goal)?;
        lines.extend([cat!["tool $(", tool, ")"], cat!["stamp ", HOOK_STAMP]]);
        let action = builtin(
            "configure",
            makefile.label("Configuring")?,
            Class::Conservative,
        );
        makefile.goal(&[goal], Vec::new(), Some(action.recipe(&lines)))?;
        makefile.goal(
            &[goal],
            Vec::new(),
            sub_make(SubMake::default(), &[cat!["make ", DUE_HOOK]]),
        )?;
    }
    Ok(())
}

pub fn finish(makefile: &mut Makefile, layout: &mut Layout) -> Result<()> {
    if !makefile.is_set("DROPSCONF")? || makefile.has_system()? || makefile.has_goal(&[POST_HOOK]) {
        return Ok(());
    }
    let output = makefile.get("DROPSCONF_CONFIG_MK")?;
    if needs_files(makefile) && !levels::is_root(makefile)? {
        layout.first.push(output.clone());
    } else if !makefile.has_goal(&[DUE_HOOK]) || !exists(makefile, paths::path(&output))? {
        return Ok(());
    }
    if makefile.has_recipe(POST_HOOK.as_bytes()) {
        let stamp = makefile.expand(HOOK_STAMP.as_bytes())?;
        let recipe = makefile.tool_recipe(
            "Configuring",
            Class::Conservative,
            &[&format!("$(MAKE) {POST_HOOK}"), "touch $@"],
        )?;
        makefile.rule(vec![stamp.clone()], vec![output], recipe)?;
        layout.first.push(stamp);
    }
    Ok(())
}

/// Runs a tool of the user's own. It asks questions, so it gets the terminal if there is one.
fn run_tool(bid: &Bid, call: &Call, files: &Files, command: &[u8]) -> io::Result<()> {
    for dir in [&files.config, &files.header]
        .iter()
        .filter_map(|file| file.parent())
    {
        std::fs::create_dir_all(dir).map_err(at(dir))?;
    }
    let mut shell = Command::new("/bin/bash");
    shell
        .arg("-c")
        .arg(paths::path(command))
        .current_dir(call.dir);
    for (name, _) in PARAMETERS {
        let value = field(call, name).unwrap_or_default();
        shell.env(format!("DROPSCONF_{name}"), paths::path(value));
    }
    let status = match bid.editor {
        Some(_) => shell.status()?,
        None => shell.output()?.status,
    };
    let failure = || io::Error::other(format!("{}: {status}", lossy(command)));
    status.success().then_some(()).ok_or_else(failure)
}

/// Any variable may be on the command line, so one that is no option only earns a hint.
fn near_misses(session: &Session, call: &Call) -> Vec<u8> {
    let options = session.options();
    let names = fields(call, "set").filter_map(|answer| answer.split(|byte| *byte == b'=').next());
    let notes = names.map(lossy).filter_map(|name| {
        let symbols = options.iter().map(|option| option.symbol.as_str());
        let near = spelling::nearest(&name, symbols).filter(|_| !session.has_option(&name))?;
        Some(format!(
            "{name} is no option, and is not stored; did you mean \"{near}\"?\n"
        ))
    });
    notes.collect::<String>().into_bytes()
}

fn convert(error: config::Error) -> Error {
    match (&error.file, error.line) {
        (Some(file), Some(line)) => Error::new(
            Some(Place {
                file: file.as_path().into(),
                line,
            }),
            error.message,
        ),
        _ => Error::new(None, error.to_string()),
    }
}

pub fn perform(bid: &Bid, call: &Call) -> Result<Performed> {
    let text = |name: &str| field(call, name).unwrap_or_default();
    let path = |name: &str| paths::absolute(call.dir, paths::path(text(name)));
    let files = Files {
        directory: call.dir.to_owned(),
        definition: path("CONFIG_IN"),
        defaults: path("DEFCONFIG"),
        help: path("HELPFILE"),
        config: path("CONFIG"),
        header: path("CONFIG_H"),
        makefile: path("CONFIG_MK"),
        macro_name: lossy(text("MACRO")),
        title: lossy(text("TITLE")),
        undef: !text("UNDEF").is_empty(),
    };
    let tool = text("tool");
    if !tool.is_empty()
        && let Err(error) = run_tool(bid, call, &files, tool)
    {
        return Ok(Performed {
            failure: Some(error.to_string()),
            ..Performed::default()
        });
    }
    let mut session = open(&files, call).map_err(convert)?;
    let style = match text("ask") {
        _ if !tool.is_empty() => None,
        b"config" => Some(Style::Menu),
        b"txtconfig" => Some(Style::Lines),
        _ => None,
    };
    if let Some(style) = style {
        let editor = bid
            .editor
            .as_ref()
            .ok_or_else(|| Error::new(None, "there is no terminal to ask on; use oldconfig"))?;
        if !editor.edit(&mut session, style).map_err(convert)? {
            return Ok(Performed::default());
        }
    }
    let mut changed = session.save().map_err(convert)?;
    changed |= field(call, "stamp").is_some() && std::fs::remove_file(path("stamp")).is_ok();
    if field(call, "tree").is_some() {
        let written =
            config::write_if_changed(&path("tree"), &levels::tree_settings(&session.values()));
        changed |= written
            .map_err(|error| Error::new(None, format!("{}: {error}", path("tree").display())))?;
    }
    let read: Vec<PathBuf> = session
        .read()
        .into_iter()
        .chain([files.config, files.header.clone()])
        .collect();
    Ok(Performed {
        changed,
        read,
        made: vec![files.header],
        stdout: near_misses(&session, call),
        ..Performed::default()
    })
}

/// The stored answers, changed by those of the command line.
fn open(files: &Files, call: &Call) -> std::result::Result<Session, config::Error> {
    let answers: Vec<String> = fields(call, "set").map(lossy).collect();
    let with = |accept: &dyn Fn(&str) -> bool| {
        let mut session = Session::open(files)?;
        for (name, value) in answers.iter().filter_map(|answer| answer.split_once('=')) {
            if session.has_option(name) && accept(name) {
                session.set(name, value)?;
            }
        }
        Ok(session)
    };
    let session: Session = with(&|_| true)?;
    if session.check().is_ok() {
        Ok(session)
    } else {
        with(&|name| !EVERYDAY_VARIABLES.contains(&name))
    }
}
