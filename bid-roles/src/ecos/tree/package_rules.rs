//! The variables and rules of one package: compiles, custom steps and test programs.

use std::path::Path;
use std::sync::Arc;

use bid_core::graph::{Action, Class, paths};
use bid_core::make::{self, Makefile, MessageKind, Op, RuleText};

use super::plan::{Compile, CustomStep, Package, Plan, Test};
use super::rules::{OBJECTS, PROGRAMS, rule, source, tool, word};
use crate::ecos::error::{Result, error_at};

/// Flags that HALs still give, and that gcc dropped long ago.
const OBSOLETE_FLAGS: [&str; 2] = ["-finit-priority", "-fvtable-gc"];
const CXX_FLAGS: [&str; 3] = ["-fno-rtti", "-frtti", "-Woverloaded-virtual"];
const C_FLAGS: [&str; 1] = ["-Wstrict-prototypes"];
/// The kernel counts on more inlining than gcc's default.
const INLINE_LIMIT: &str = "-finline-limit=7000";

fn set(makefile: &mut Makefile, name: &str, value: &[u8]) {
    makefile.set_literal(name.as_bytes(), value, make::Origin::File);
}

fn export(makefile: &mut Makefile, name: &str, text: &str) -> Result<()> {
    makefile
        .assign(name.as_bytes(), Op::Simple, text.as_bytes())
        .map(|()| makefile.export(name.as_bytes()))
}

pub fn tool_variables(makefile: &mut Makefile, plan: &Plan) -> Result<()> {
    set(makefile, "PREFIX", paths::text(&plan.prefix));
    makefile.export(b"PREFIX");
    let variables = [
        ("COMMAND_PREFIX", &plan.command_prefix[..]),
        ("CC", "$(COMMAND_PREFIX)gcc"),
        ("AR", "$(COMMAND_PREFIX)ar"),
        ("OBJCOPY", "$(COMMAND_PREFIX)objcopy"),
        ("HOST_CC", "gcc"),
        ("HOST", "UNIX"),
    ];
    variables
        .into_iter()
        .try_for_each(|(name, text)| export(makefile, name, text))
}

fn without(flags: &[u8], unwanted: &[&str]) -> Vec<u8> {
    let kept =
        make::words(flags).filter(|flag| unwanted.iter().all(|other| other.as_bytes() != *flag));
    kept.collect::<Vec<_>>().join(&b' ')
}

fn package_variables(makefile: &mut Makefile, plan: &Plan, package: &Package) -> Result<()> {
    set(makefile, "REPOSITORY", paths::text(&package.root));
    makefile.export(b"REPOSITORY");
    set(makefile, "PACKAGE", package.directory.as_bytes());
    set(makefile, "OBJECT_PREFIX", package.object_prefix.as_bytes());

    let mut search = makefile.value(b"INCLUDE_PATH")?;
    let own = &package.source_dir;
    for dir in [
        plan.prefix.join("include"),
        own.to_path_buf(),
        own.join("src"),
        own.join("tests"),
        ".".into(),
    ] {
        search.extend([b" -I", &paths::quoted(paths::text(&dir))[..]].concat());
    }
    set(makefile, "INCLUDE_PATH", search.trim_ascii_start());

    // Flags are make text: a package may add `-I$(REPOSITORY)/$(PACKAGE)/x`.
    let inlining = if makefile.value(b"OLDGCC")? == b"1" {
        ""
    } else {
        INLINE_LIMIT
    };
    let cflags = makefile.expand(format!("{inlining} {}", package.cflags).as_bytes())?;
    set(makefile, "CFLAGS", &without(&cflags, &OBSOLETE_FLAGS));
    let cflags = makefile.value(b"CFLAGS")?;
    set(makefile, "ACTUAL_CFLAGS", &without(&cflags, &CXX_FLAGS));
    set(makefile, "ACTUAL_CXXFLAGS", &without(&cflags, &C_FLAGS));
    makefile.assign(b"LDFLAGS", Op::Simple, package.ldflags.as_bytes())
}

/// Adds the rules behind a goal, and returns their targets.
pub fn add(
    makefile: &mut Makefile,
    plan: &Plan,
    index: usize,
    goal: &[u8],
) -> Result<Vec<Vec<u8>>> {
    let package = &plan.packages[index];
    package_variables(makefile, plan, package)?;
    let steps = plan.steps.iter().filter(|step| step.package == index);
    let mut targets = Vec::new();
    if goal == OBJECTS.as_bytes() {
        for source in &package.compiles {
            targets.push(compile(makefile, package, source)?);
        }
        let mut before = None;
        for step in steps.filter(|step| step.is_compile()) {
            targets.push(custom_step(makefile, package, step, before.replace(step))?);
        }
    } else if goal == PROGRAMS.as_bytes() {
        let lib = plan.prefix.join("lib");
        let linked: Vec<_> = plan
            .products()
            .iter()
            .filter(|file| file.starts_with(&lib))
            .map(|file| file.text())
            .collect();
        for test in &package.tests {
            targets.push(program(makefile, package, test, &linked)?);
        }
    } else {
        for step in steps.filter(|step| paths::text(&step.target) == goal) {
            targets.push(custom_step(makefile, package, step, None)?);
        }
    }
    Ok(targets)
}

fn compile(makefile: &mut Makefile, package: &Package, compile: &Compile) -> Result<Vec<u8>> {
    let flags = match compile
        .source
        .extension()
        .and_then(|suffix| suffix.to_str())
    {
        Some("c" | "S") => "$(ACTUAL_CFLAGS)",
        Some("cxx" | "cpp") => "$(ACTUAL_CXXFLAGS)",
        _ => {
            let message = format!(
                "cannot compile {}: a source ends in .c, .cxx, .cpp or .S",
                compile.source.display()
            );
            return Err(error_at(&compile.origin.place(), message));
        }
    };
    let original = paths::absolute(&package.source_dir, &compile.source);
    let source = match compile.is_generated {
        true => paths::absolute(&package.dir, &compile.source),
        false => source(makefile, package, &compile.source)?,
    };
    // A user's copy still finds the headers beside its original.
    let mut dirs: Vec<&Path> = [source.parent(), original.parent()]
        .into_iter()
        .flatten()
        .collect();
    dirs.dedup();
    let mut line = b"$(CC) -c $(INCLUDE_PATH)".to_vec();
    dirs.into_iter()
        .for_each(|dir| line.extend([b" -I", &word(dir)[..]].concat()));
    let object = word(&compile.object);
    let depfile = Action::DEPFILE_SUFFIX.as_bytes();
    line.extend(
        [
            b" ",
            flags.as_bytes(),
            b" -MD -MF ",
            &object,
            depfile,
            b" -o ",
            &object,
            b" ",
            &word(&source),
        ]
        .concat(),
    );
    let recipe = tool("Compiling", Class::Plain).recipe(&[line]);
    makefile.add_rule(rule(
        compile.object.text(),
        vec![paths::text(&source).to_vec()],
        Some(recipe),
    ))?;
    Ok(compile.object.text())
}

fn program(
    makefile: &mut Makefile,
    package: &Package,
    test: &Test,
    linked: &[Vec<u8>],
) -> Result<Vec<u8>> {
    let object = compile(makefile, package, &test.compile)?;
    let line = [
        b"$(CC) -L$(PREFIX)/lib -Ttarget.ld -o ",
        &word(&test.program)[..],
        b" ",
        &word(&test.compile.object),
        b" $(LDFLAGS)",
    ];
    let lenience = if makefile.value(b"IGNORE_LINK_ERRORS")?.is_empty() {
        &b""[..]
    } else {
        b"-"
    };
    let recipe = tool("Linking", Class::Plain).recipe(&[[lenience, &line.concat()].concat()]);
    makefile.add_rule(rule(
        test.program.text(),
        [&[object], linked].concat(),
        Some(recipe),
    ))?;
    Ok(test.program.text())
}

fn prerequisites(
    makefile: &mut Makefile,
    package: &Package,
    step: &CustomStep,
) -> Result<Vec<Vec<u8>>> {
    let (world, mut names) = (makefile.world().clone(), Vec::new());
    for prerequisite in &step.prerequisites {
        let name = prerequisite.name.text();
        let mut found = if prerequisite.is_planned {
            vec![name]
        } else {
            world.wildcard(&package.dir, &name)?
        };
        if found.is_empty() {
            found = world.wildcard(
                &package.dir,
                paths::text(&package.source_dir.join(&prerequisite.name)),
            )?;
        }
        if found.is_empty() {
            // Packages name files that only some configurations have, and ecosconfig leaves them out.
            let message = format!(
                "there is no {}, which {} needs",
                prerequisite.name.display(),
                step.target.display()
            );
            if step.member.is_some() {
                return Err(error_at(&step.origin.place(), message));
            }
            world.message(
                MessageKind::Warning,
                Some(&step.origin.place()),
                message.as_bytes(),
            );
        }
        names.append(&mut found);
    }
    Ok(names)
}

/// The file in which a step lists the headers that it read, by the custom of eCos's packages.
fn listed_headers(step: &CustomStep) -> Option<Vec<u8>> {
    if paths::text(&step.target).ends_with(b".o.d") {
        return Some(word(&step.target));
    }
    let lists = step
        .commands
        .iter()
        .any(|command| command.contains(".deps"));
    step.target
        .file_name()
        .filter(|_| lists)
        .map(|name| [&word(name)[..], b".deps"].concat())
}

/// `before` is a step of the same unit that must not run at the same time.
fn custom_step(
    makefile: &mut Makefile,
    package: &Package,
    step: &CustomStep,
    before: Option<&CustomStep>,
) -> Result<Vec<u8>> {
    let mut lines: Vec<Vec<u8>> = step
        .commands
        .iter()
        .map(|command| command.as_bytes().to_vec())
        .collect();
    if let Some(list) = listed_headers(step) {
        let depfile = [&word(&step.target)[..], Action::DEPFILE_SUFFIX.as_bytes()].concat();
        lines.push([b"@test ! -f ", &list[..], b" || cp ", &list, b" ", &depfile].concat());
    }
    let mut recipe = tool("Making", Class::Generator).recipe(&lines);
    if let Some(recipe) = Arc::get_mut(&mut recipe) {
        recipe.place = Some(step.origin.place());
    }
    let rule = rule(
        step.target.text(),
        prerequisites(makefile, package, step)?,
        Some(recipe),
    );
    makefile.add_rule(RuleText {
        order_only: before.iter().map(|step| step.target.text()).collect(),
        ..rule
    })?;
    Ok(step.target.text())
}
