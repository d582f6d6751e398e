//! `pkg/`: all packages in their phases, or a few directories and just what they need.

use std::path::{Path, PathBuf};

use bid_core::graph::{Layout, Offer, SubMake, paths};
use bid_core::make::{Makefile, MessageKind, Origin, Result, RuleText};

use super::phases::{self, PHASES, Phase, STAGES};
use crate::roles::text::{Text, Word, cat, literal, owned, sub_make, unique};
use crate::roles::{exists, runux};

const PART: &[u8] = b"BID_part/";

/// Goals that go to every package, and whether all is built first.
const PASSED_ON: [(&str, bool); 10] = [
    ("install", true),
    ("relink", true),
    ("ptest", true),
    ("genexp", true),
    ("doc", false),
    ("clean", false),
    ("cleanall", false),
    ("scrub", false),
    ("oldconfig", false),
    ("txtconfig", false),
];

/// The goal of `pkg/` that makes `goal` in `dir`, after what that needs from other packages.
pub fn part_goal(goal: &str, dir: &Path) -> Word {
    cat![PART, goal, paths::text(dir)]
}

/// The name of a goal of `pkg/`, and the goal and directory that it stands for.
type Part = (Word, Word, PathBuf);

fn parts(makefile: &Makefile) -> Vec<Part> {
    let parts = makefile.arguments().goals.iter().filter_map(|name| {
        let rest = name.strip_prefix(PART)?;
        let (goal, dir) = rest.split_at(rest.iter().position(|byte| *byte == b'/')?);
        Some((name.clone(), goal.to_vec(), paths::path(dir).to_owned()))
    });
    parts.collect()
}

/// `ptest` or `genexp` on its own goes to the packages with tests, and builds only what those need.
fn test_parts(makefile: &mut Makefile, packages: &[Word]) -> Result<Option<Vec<Part>>> {
    let goals = &makefile.arguments().goals;
    let Some(goal) = ["ptest", "genexp"]
        .into_iter()
        .find(|goal| *goals == [goal.as_bytes()])
    else {
        return Ok(None);
    };
    if makefile.has_recipe(b"BID_cont_reset") {
        makefile.forget_rules(goal.as_bytes());
    } else if makefile.declared(goal.as_bytes()).is_some() {
        return Ok(None);
    }
    let mut parts = Vec::new();
    for package in packages {
        let dir = makefile.dir().join(paths::path(package));
        let nested = makefile.world().wildcard(&dir, b"*/ptest")?;
        if exists(makefile, dir.join("ptest"))? || !nested.is_empty() {
            parts.push((part_goal(goal, &dir), cat![goal], dir));
        }
    }
    makefile.goal(&[goal], owned(parts.iter().map(|(name, ..)| name)), None)?;
    Ok(Some(parts))
}

pub fn has_parts(makefile: &Makefile) -> bool {
    !parts(makefile).is_empty()
}

/// Every directory with a Makefile is a package, but for a build directory.
pub fn include(makefile: &mut Makefile) -> Result<()> {
    let (build_dir, mut packages) = (makefile.path("OBJ_BASE")?, Vec::new());
    for name in makefile.world().wildcard(makefile.dir(), b"*/Makefile")? {
        let package = &name[..name.len() - "/Makefile".len()];
        let dir = makefile.dir().join(paths::path(package));
        if dir == build_dir || exists(makefile, dir.join(".bid"))? {
            continue;
        }
        if !package.iter().any(u8::is_ascii_whitespace) {
            packages.push(package.to_vec());
        } else if !is_set_aside(makefile, package)? {
            let text = cat![
                "the package \"",
                package,
                "\" is left out: its name holds a space, which Makefiles cannot carry; rename it"
            ];
            makefile.world().message(MessageKind::Warning, None, &text);
        }
    }
    makefile.set_literal(b"ALL_SUBDIRS", &packages.join(&b' '), Origin::Override);
    Ok(())
}

fn is_set_aside(makefile: &Makefile, package: &[u8]) -> Result<bool> {
    let dir = paths::path(package);
    Ok(exists(makefile, dir.join("broken"))? || exists(makefile, dir.join("obsolete"))?)
}

fn note_set_aside(makefile: &mut Makefile, layout: &mut Layout) -> Result<()> {
    let mut dirs = Vec::new();
    for package in makefile.list("ALL_SUBDIRS")? {
        if is_set_aside(makefile, &package)? {
            dirs.push(makefile.dir().join(paths::path(&package)));
        }
    }
    layout.set_aside = Some(dirs);
    layout.builds_all = makefile.arguments().goals.is_empty()
        || makefile.has_goal(&["all", "bin", "install", "relink"]);
    Ok(())
}

fn buildable(makefile: &mut Makefile) -> Result<Vec<Word>> {
    let mut packages = Vec::new();
    let source = if makefile.is_defined("BUILD_SUBDIRS") {
        "BUILD_SUBDIRS"
    } else {
        "ALL_SUBDIRS"
    };
    for package in unique(makefile.list(source)?) {
        if !is_set_aside(makefile, &package)? {
            packages.push(package);
        }
    }
    Ok(packages)
}

fn lenient() -> SubMake {
    SubMake {
        optional: true,
        lenient: true,
        ..SubMake::default()
    }
}

fn stage_end(stage: usize) -> Word {
    cat!["BID_stage_", STAGES[stage].0]
}

pub fn finish(makefile: &mut Makefile, layout: &mut Layout) -> Result<()> {
    layout.serial = false;
    let packages = buildable(makefile)?;
    note_set_aside(makefile, layout)?;
    let tests = test_parts(makefile, &packages)?;
    let is_partial = has_parts(makefile) || tests.is_some();
    let phases = phases::read(makefile, &packages)?;
    for (at, phase) in phases.iter().enumerate() {
        let mut order_only: Vec<Word> = (phase.kind > 0)
            .then(|| phases[at - 1].name.clone())
            .into_iter()
            .collect();
        order_only.extend(
            phase
                .stage
                .checked_sub(1)
                .filter(|_| !is_partial)
                .map(stage_end),
        );
        let prerequisites = phase
            .edges
            .iter()
            .map(|other| &phases[*other].name)
            .chain(&phase.others)
            .cloned()
            .collect();
        let recipe = sub_make(
            lenient(),
            &[cat![
                "make -C ",
                literal(paths::quoted(&phase.package)),
                " ",
                PHASES[phase.kind].1
            ]],
        );
        makefile.forget_rules(&phase.name);
        makefile.add_rule(RuleText {
            targets: vec![phase.name.clone()],
            prerequisites,
            order_only,
            recipe,
            ..RuleText::default()
        })?;
    }
    makefile.phony(owned(phases.iter().map(|phase| &phase.name)))?;
    if is_partial {
        let parts = tests.unwrap_or_else(|| parts(makefile));
        return define_parts(makefile, parts, &phases, layout);
    }
    define_stages(makefile, &phases)?;
    define_goals(makefile, &packages)
}

fn define_stages(makefile: &mut Makefile, phases: &[Phase]) -> Result<()> {
    for (stage, (goal, _)) in STAGES.iter().enumerate() {
        let names = |test: &dyn Fn(&Phase) -> bool| {
            owned(
                phases
                    .iter()
                    .filter(|phase| test(phase))
                    .map(|phase| &phase.name),
            )
        };
        let previous = stage.checked_sub(1);
        let ending = [
            previous.map(stage_end).into_iter().collect(),
            names(&|phase| phase.ends_with == stage),
        ]
        .concat();
        makefile.rule(vec![stage_end(stage)], ending, None)?;
        if makefile.declared(goal.as_bytes()).is_none() {
            let before = owned(previous.map(|previous| STAGES[previous].0));
            makefile.rule(
                owned([goal]),
                [before, names(&|phase| phase.stage == stage)].concat(),
                None,
            )?;
        }
        makefile.phony(vec![stage_end(stage), cat![goal]])?;
    }
    makefile.goal(&["all"], owned(["bin"]), None)
}

fn define_goals(makefile: &mut Makefile, packages: &[Word]) -> Result<()> {
    // The original's Makefile walks the packages in shell loops, which these replace.
    let is_original = makefile.has_recipe(b"BID_cont_reset");
    for name in ["BID_cont_reset", "rm-old-links"]
        .iter()
        .filter(|_| is_original)
    {
        makefile.forget_rules(name.as_bytes());
        makefile.rule(owned([name]), Vec::new(), None)?;
    }
    let mut obsolete = Vec::new();
    for package in makefile.list("ALL_SUBDIRS")? {
        let is_obsolete = exists(makefile, paths::path(&package).join("obsolete"))?;
        obsolete.extend(is_obsolete.then_some(package));
    }
    for (goal, builds) in PASSED_ON {
        if is_original {
            makefile.forget_rules(goal.as_bytes());
        } else if makefile.has_recipe(goal.as_bytes()) && !makefile.is_double_colon(goal.as_bytes())
        {
            continue;
        }
        let mut each = Vec::new();
        let is_cleaning = ["clean", "cleanall"].contains(&goal);
        for package in packages
            .iter()
            .chain(obsolete.iter().filter(|_| is_cleaning))
            .filter(|_| makefile.has_goal(&[goal]) || !is_original)
        {
            each.push(cat![package, ".", goal]);
        }
        let recipe = sub_make(lenient(), &[cat!["make -C $(basename $@) ", goal]]);
        makefile.rule(each.clone(), owned(builds.then_some("all")), recipe)?;
        makefile.phony(each.clone())?;
        makefile.goal(&[goal], each, None)?;
    }
    Ok(())
}

/// Every package's headers and libraries are offered, and only the named directories asked for.
fn define_parts(
    makefile: &mut Makefile,
    parts: Vec<Part>,
    phases: &[Phase],
    layout: &mut Layout,
) -> Result<()> {
    let packages_dir = makefile.dir().to_owned();
    let is_test = |goal: &[u8]| runux::GOALS.map(str::as_bytes).contains(&goal);
    let dir_of = |phase: &Phase| packages_dir.join(paths::path(&phase.package));
    // A test runs programs of any package, and a directory may use the libraries beside it.
    let runs_programs = parts
        .iter()
        .any(|(_, goal, dir)| is_test(goal) || runux::is_test_dir(&packages_dir, dir));
    for phase in phases {
        let holds_part = parts
            .iter()
            .any(|(_, _, dir)| dir.starts_with(dir_of(phase)) && *dir != dir_of(phase));
        if phase.kind < 2 || runs_programs || holds_part {
            layout.offers.push((
                phase.name.clone(),
                if phase.kind == 0 {
                    Offer::Headers
                } else if phase.kind == 1 || holds_part {
                    Offer::Libraries
                } else {
                    Offer::Programs
                },
            ));
        }
    }
    for (name, goal, dir) in parts {
        let own: Vec<&Phase> = phases
            .iter()
            .filter(|phase| dir.starts_with(dir_of(phase)))
            .collect();
        let is_package = own.first().is_some_and(|phase| dir == dir_of(phase));
        let mut prerequisites = Vec::new();
        if is_package && !is_test(&goal) {
            prerequisites.extend(own.iter().map(|phase| phase.name.clone()));
        } else {
            // The named edges of the phase that it belongs to still hold.
            let part = own.first().and_then(|phase| {
                dir.strip_prefix(dir_of(phase))
                    .ok()?
                    .iter()
                    .next()?
                    .to_str()
            });
            let kind = ["include", "idl", "lib"]
                .iter()
                .position(|known| Some(*known) == part)
                .map_or(2, |at| at / 2);
            let edges = own
                .iter()
                .filter(|phase| phase.kind == kind)
                .flat_map(|phase| &phase.edges);
            prerequisites.extend(edges.map(|other| phases[*other].name.clone()));
        }
        let line = cat![
            "make -C ",
            literal(paths::quoted(paths::text(&dir))),
            " ",
            if goal == b"all" { &[][..] } else { &goal }
        ];
        let recipe =
            sub_make(SubMake::default(), &[line]).filter(|_| !is_package || goal != b"all");
        makefile.rule(vec![name.clone()], prerequisites, recipe)?;
        makefile.phony(vec![name])?;
    }
    Ok(())
}
