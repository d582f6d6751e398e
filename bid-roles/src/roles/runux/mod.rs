//! The runux role: boots programs on Fiasco-UX and compares their output (specification 8.8).
//!
//! A test is a step that runs `bid runux`, a process of its own that outlives a killed build just
//! long enough to end the kernel. Nothing waits for that step, so tests run side by side.

mod compare;
mod container;
mod expected;
mod faults;
mod filter;
mod junit;
mod parameters;
mod runner;
mod summary;
mod watchdog;

use bid_core::graph::{Call, Class, Layout, Performed, paths};
use bid_core::make::{Makefile, MessageKind, Result};

use super::builtins::field;
use super::text::{Text, Word, builtin, cat, owned};
use super::{Bid, Reading, RoleFile, binary, exists};
pub use container::{define_for_container, is_test_dir};
use parameters::{NAMES, Test, Values};
pub use runner::run_test;
pub use summary::Roster;

/// The goals that start a test's programs.
pub const GOALS: [&str; 3] = ["ptest", "genexp", "plainrun"];

/// A step that does nothing, once all that the tree can build of a test's programs is built.
const PROGRAMS: &str = "BID_programs";
/// A step that puts the test on the build's list.
const ENROL: &str = "BID_enrol";

const DEFAULTS: [(&str, &str); 6] = [
    ("EXPECTED_OUT", "expected.txt"),
    ("TMP_OUT", "tmp_out.txt"),
    ("TIMEOUT", "10"),
    ("DEBUG_PERL", "0"),
    ("USE_SYMBOLS", "y"),
    ("USE_LINES", "y"),
];

/// Where the specification puts the kernel, tried if the tree's default is not there.
const OTHER_KERNELS: &str =
    "$(addsuffix /kernel/fiasco/build-ux-$(L4API:l4%=%)/fiasco,$(L4DIR)/.. $(L4DIR))";

/// `$(MAKE)` is spelt with `/./`, which would make it `bid make`.
const RUNNER: &str = "$(subst /./,/,$(MAKE_COMMAND)) runux";

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set("ROLE", "runux.mk")?;
    reading.run(makefile, RoleFile::Makeconf)?;
    binary::modes::choose(makefile)?;
    if !makefile.has_system()? {
        return reading.run(makefile, RoleFile::Binary);
    }
    for (name, text) in DEFAULTS {
        makefile.set_default(name, text)?;
    }
    makefile.append("DEL_ON_CLEAN", cat!["$(TMP_OUT) core ", summary::RESULT])?;
    let forget = builtin("test", None, Class::Conservative);
    let forget = forget.recipe(&["forget $(EXPECTED_OUT)"]);
    makefile.goal(&["cleanall"], Vec::new(), Some(forget))?;
    reading.run(makefile, RoleFile::Binary)?;
    choose_kernel(makefile)?;
    makefile.define_native(b"BID_test_name", test_name);
    makefile.goal(&["all"], owned(["ptest"]), None)?;
    if !makefile.is_set("TEST_SERVER")? {
        let skip = builtin("test", None, Class::Plain).recipe(&["skip $(BID_test_name)"]);
        return makefile.goal(&GOALS, Vec::new(), Some(skip));
    }
    define_goals(makefile)
}

fn choose_kernel(makefile: &mut Makefile) -> Result<()> {
    let for_api = cat!["FIASCOUX_", makefile.get("L4API")?];
    if makefile.is_set(&for_api)? {
        return makefile.set("FIASCOUX", cat!["$(", for_api, ")"]);
    }
    let usual = makefile.get("FIASCOUX")?;
    if usual.ends_with(b"/kernel/fiasco/build-ux/fiasco") && !exists(makefile, paths::path(&usual))?
    {
        for kernel in makefile.expand_list(OTHER_KERNELS)? {
            if exists(makefile, paths::path(&kernel))? {
                makefile.fix("FIASCOUX", kernel);
                break;
            }
        }
    }
    Ok(())
}

fn define_goals(makefile: &mut Makefile) -> Result<()> {
    makefile.define_native(b"BID_test_arguments", arguments);
    let mut programs = owned([PROGRAMS]);
    let command = format!("{RUNNER} $@ $(BID_test_arguments)");
    let run = makefile.tool_recipe("Running", Class::Plain, &[&command])?;
    makefile.goal(&["genexp"], programs.clone(), run.clone())?;
    let on_terminal = builtin("test", None, Class::Conservative);
    let on_terminal = on_terminal.recipe(&[format!("run {command}")]);
    makefile.goal(&["plainrun"], programs.clone(), Some(on_terminal))?;

    // A test whose programs do not compile never runs, and must be counted all the same.
    let enrol = builtin("test", None, Class::Plain).recipe(&["enrol $(BID_test_name)"]);
    makefile.rule(owned([ENROL]), Vec::new(), Some(enrol))?;
    makefile.phony(owned([ENROL]))?;
    programs.push(cat![ENROL]);
    makefile.goal(&["ptest"], programs, run)
}

/// `pkg/names/ptest x86_586-l4v2`
fn test_name(makefile: &mut Makefile, _: &[Word]) -> Result<Word> {
    let (dir, tree) = (makefile.path("SRC_DIR")?, makefile.path("L4DIR")?);
    let dir = paths::text(dir.strip_prefix(tree).unwrap_or(&dir));
    Ok(cat![dir, " ", makefile.get("SYSTEM")?])
}

fn values(makefile: &mut Makefile) -> Result<Values> {
    let mut names = owned(NAMES);
    let mut for_servers = makefile.variable_names();
    for_servers.retain(|name| name.starts_with(parameters::FOR_SERVER.as_bytes()));
    names.extend(for_servers);
    // One from the environment is among the names only once it has been asked for.
    names.extend(makefile.expand_list(format!(
        "$(addprefix {},$(or $(BASE_SERVERS),{}))",
        parameters::FOR_SERVER,
        parameters::BASE_SERVERS
    ))?);
    let mut values = Values::new();
    for name in names {
        let value = makefile.get(&name)?;
        values.extend((!value.is_empty()).then_some((name, value)));
    }
    Ok(values)
}

/// The parameters as words for `bid runux`.
fn arguments(makefile: &mut Makefile, _: &[Word]) -> Result<Word> {
    let values = values(makefile)?.into_iter();
    let words: Vec<Word> = values
        .map(|(name, value)| paths::quoted(&cat![name, "=", value]))
        .collect();
    Ok(words.join(&b' '))
}

fn is_running(makefile: &Makefile) -> bool {
    makefile.arguments().goals.is_empty()
        || makefile.has_goal(&["all"])
        || makefile.has_goal(&GOALS)
}

/// The files that a run may load. Bad parameters do not keep a directory from being cleaned.
fn programs(makefile: &mut Makefile) -> Result<Vec<Word>> {
    match Test::new(&values(makefile)?) {
        Ok(test) => Ok(test.files()),
        Err((name, message)) if is_running(makefile) => makefile.error_at(name, b"", message),
        Err(_) => Ok(Vec::new()),
    }
}

pub fn finish(reading: &Reading, makefile: &mut Makefile, layout: &mut Layout) -> Result<()> {
    if !reading.has(RoleFile::Runux) || !makefile.has_system()? {
        return Ok(());
    }
    expected::locate(makefile)?;
    // The runner says what is missing, as the failure of that one test.
    layout.optional = programs(makefile)?;
    let wait = builtin("test", None, Class::Plain).recipe(&["wait"]);
    makefile.rule(owned([PROGRAMS]), layout.optional.clone(), Some(wait))?;
    makefile.phony(owned([PROGRAMS]))?;
    if is_running(makefile) && parameters::has_several_clients(&makefile.get("TEST_CLIENT")?) {
        let text =
            "only the last word of TEST_CLIENT is started; quote a program with its arguments";
        let place = makefile.place_of("TEST_CLIENT", b"");
        let world = makefile.world();
        world.message(MessageKind::Warning, place.as_ref(), text.as_bytes());
    }
    Ok(())
}

/// The role's builtin. Its one line says what to do.
pub fn perform(bid: &Bid, call: &Call) -> std::io::Result<Performed> {
    let mut performed = Performed::default();
    if let Some(name) = field(call, "enrol") {
        bid.tests.enrol(name, call.dir)?;
    } else if let Some(name) = field(call, "skip") {
        if call.output.ends_with("ptest") {
            bid.tests.skip(name);
        }
        performed.stdout = cat!["No test defined, skipping ", name, "\n"];
    } else if let Some(file) = field(call, "forget") {
        expected::forget(call.dir, paths::path(file))?;
    } else if let Some(command) = field(call, "run") {
        performed.failure = runner::on_terminal(call.dir, command, &bid.interrupt)?;
    }
    Ok(performed)
}
