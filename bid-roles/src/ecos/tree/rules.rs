//! Gives the engine a plan as rules.
//!
//! The unit of the build tree exports headers, archives libraries, and puts the phases in order.
//! Compiles and custom steps run in their package's directory, each phase as a unit of its own.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bid_core::graph::{
    Action, Call, Class, Dialect, Layout, Performed, Reader, SubMake, Tool, paths,
};
use bid_core::make::{Includer, Makefile, Recipe, RuleText};
use bstr::ByteSlice;

use super::package_rules;
use super::plan::{COMPILE_PRIORITY, CustomStep, LIBRARY_PRIORITY, Origin, Package, Plan};
use crate::ecos::disk::{Worth, update};
use crate::ecos::error::{Error, Result, cannot, error, error_at};

/// The name of the makefile that every unit asks for. There is no such file.
pub const MAKEFILE: &str = "ecos.rules";
/// Holds a digest of the plan. Every unit reads it, and so is evaluated anew for another plan.
pub const PLAN_VARIABLE: &str = "BID_ECOS_PLAN";

pub const HEADERS: &str = "headers";
pub const BUILD: &str = "build";
pub const TESTS: &str = "tests";
pub const OBJECTS: &str = ".objects";
pub const PROGRAMS: &str = ".programs";

const TOOL_ENVIRONMENT: [&str; 6] = [
    "CPATH",
    "C_INCLUDE_PATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
    "COMPILER_PATH",
    "GCC_EXEC_PREFIX",
];

#[derive(Clone)]
pub struct Rules(pub Arc<Plan>);

/// A file name as one word of a recipe.
pub fn word(path: impl AsRef<Path>) -> Vec<u8> {
    paths::quoted(paths::text(path.as_ref())).replace("$", "$$")
}

pub fn tool(label: &'static str, class: Class) -> Action {
    Action::Tool(Tool {
        label: Some(label),
        class,
        depfile_suffix: None,
    })
}

pub fn rule(target: Vec<u8>, prerequisites: Vec<Vec<u8>>, recipe: Option<Arc<Recipe>>) -> RuleText {
    RuleText {
        targets: vec![target],
        static_pattern: None,
        prerequisites,
        order_only: Vec::new(),
        double_colon: false,
        recipe,
    }
}

/// Adds a target that is a name only, and returns the name.
pub fn phony(
    makefile: &mut Makefile,
    name: &str,
    prerequisites: Vec<Vec<u8>>,
    recipe: Option<Arc<Recipe>>,
) -> Result<Vec<u8>> {
    makefile.add_rule(rule(b".PHONY".to_vec(), vec![name.into()], None))?;
    makefile
        .add_rule(rule(name.into(), prerequisites, recipe))
        .map(|()| name.into())
}

/// The user's copy of a package's file in the build tree if there is one, else the original.
pub fn source(makefile: &Makefile, package: &Package, name: &Path) -> Result<PathBuf> {
    let copy = paths::absolute(&package.dir, name);
    Ok(if makefile.world().exists(&copy)? {
        copy
    } else {
        paths::absolute(&package.source_dir, name)
    })
}

impl Dialect for Rules {
    fn reader(&self) -> Arc<dyn Reader> {
        Arc::new(self.clone())
    }

    /// Exports a header. The copy can be written to even if the repository cannot.
    fn perform(&self, _: &str, call: &Call) -> Result<Performed> {
        let source = call.lines.join(&b'\n');
        let source = paths::path(&source);
        let mut text = Vec::new();
        let copied = fs::File::open(source).and_then(|mut file| {
            std::io::Read::read_to_end(&mut file, &mut text).and(file.metadata())
        });
        let mode = copied.map_err(cannot("read", source))?.permissions().mode();
        let changed = update(call.output, &text, Worth::Generated)?;
        if mode & 0o111 != 0 {
            fs::set_permissions(call.output, PermissionsExt::from_mode(mode | 0o200))
                .map_err(cannot("write", call.output))?;
        }
        Ok(Performed {
            changed,
            ..Performed::default()
        })
    }
}

impl Includer for Rules {
    fn include(&self, makefile: &mut Makefile, name: &[u8]) -> Result<bool> {
        if name != MAKEFILE.as_bytes() {
            return Ok(false);
        }
        let plan = &self.0;
        makefile.value(PLAN_VARIABLE.as_bytes())?;
        package_rules::tool_variables(makefile, plan)?;
        if makefile.dir() == &*plan.dir {
            return phases(makefile, plan).map(|()| true);
        }
        let packages = plan
            .packages
            .iter()
            .enumerate()
            .filter(|(_, package)| *package.dir == *makefile.dir());
        let packages: Vec<usize> = packages.map(|(index, _)| index).collect();
        let goal = makefile.arguments().goals.concat();
        let (index, goal) = goal
            .split_once_str("/")
            .ok_or_else(|| error("no such goal"))?;
        let index = index
            .to_str()
            .ok()
            .and_then(|index| packages.get(index.parse::<usize>().ok()?));
        let index = *index.ok_or_else(|| error("no such package"))?;
        let targets = package_rules::add(makefile, plan, index, goal)?;
        let whole = makefile.arguments().goals.concat();
        makefile.add_rule(rule(b".PHONY".to_vec(), vec![whole.clone()], None))?;
        makefile.add_rule(rule(whole, targets, None)).map(|()| true)
    }
}

impl Reader for Rules {
    fn claimed(&self) -> bool {
        true
    }

    fn finish(&self, _: &mut Makefile) -> Result<Layout> {
        Ok(Layout {
            own_makefiles: vec![MAKEFILE.into()],
            tool_environment: &TOOL_ENVIRONMENT,
            ..Layout::default()
        })
    }

    fn explain_missing(&self, makefile: &mut Makefile, name: &[u8]) -> Option<Error> {
        let missing = makefile.dir().join(paths::path(name));
        let origin: &Origin = self.0.packages.iter().find_map(|package| {
            let compiles = package
                .compiles
                .iter()
                .chain(package.tests.iter().map(|test| &test.compile));
            let exports = package
                .exports
                .iter()
                .map(|export| (&export.source, &export.origin));
            let mut sources = compiles
                .map(|compile| (&compile.source, &compile.origin))
                .chain(exports);
            sources
                .find(|(source, _)| paths::absolute(&package.source_dir, source) == missing)
                .map(|(_, origin)| origin)
        })?;
        Some(error_at(
            &origin.place(),
            format!("there is no file {}", missing.display()),
        ))
    }
}

/// Adds phases to the unit of the build tree, each after the one before.
struct Sequence<'a> {
    makefile: &'a mut Makefile,
    plan: &'a Plan,
    last: Vec<Vec<u8>>,
    count: usize,
}

impl Sequence<'_> {
    /// The goals of one phase are made side by side.
    fn phase(&mut self, goals: impl IntoIterator<Item = (usize, Vec<u8>)>) -> Result<()> {
        let mut names = Vec::new();
        for (index, goal) in goals {
            let dir = &self.plan.packages[index].dir;
            // Packages may share a directory.
            let sharers = self.plan.packages[..index]
                .iter()
                .filter(|other| other.dir == *dir)
                .count();
            let goal = word(paths::path(
                &[format!("{sharers}/").as_bytes(), &goal].concat(),
            ));
            let line = [
                b"make -C ",
                &word(dir)[..],
                b" -f ",
                MAKEFILE.as_bytes(),
                b" ",
                &goal,
            ]
            .concat();
            let recipe = Action::SubMake(SubMake::default()).recipe(&[line]);
            self.count += 1;
            names.push(phony(
                self.makefile,
                &format!(".part-{}", self.count),
                self.last.clone(),
                Some(recipe),
            )?);
        }
        self.end(&format!(".phase-{}", self.count), names)
    }

    fn end(&mut self, name: &str, targets: Vec<Vec<u8>>) -> Result<()> {
        if !targets.is_empty() {
            self.last = vec![phony(
                self.makefile,
                name,
                [targets, self.last.clone()].concat(),
                None,
            )?];
        }
        Ok(())
    }

    /// One at a time, since packages name their temporary files alike.
    fn custom_steps(&mut self, priorities: std::ops::Range<u32>) -> Result<()> {
        let is_due = |step: &&CustomStep| priorities.contains(&step.priority) && !step.is_compile();
        self.plan
            .steps
            .iter()
            .filter(is_due)
            .try_for_each(|step| self.phase([(step.package, step.target.text())]))
    }

    fn exports(&mut self) -> Result<()> {
        let mut targets = Vec::new();
        for package in &self.plan.packages {
            for export in &package.exports {
                let source = paths::text(&source(self.makefile, package, &export.source)?).to_vec();
                let action = Action::Builtin {
                    name: "export",
                    label: None,
                    class: Class::Plain,
                    fills: Vec::new(),
                    tracked: false,
                };
                let recipe = action.recipe(&[source.replace("$", "$$")]);
                self.makefile.add_rule(rule(
                    export.installed.text(),
                    vec![source],
                    Some(recipe),
                ))?;
                targets.push(export.installed.text());
            }
        }
        self.last = vec![phony(self.makefile, HEADERS, targets, None)?];
        Ok(())
    }

    /// Each library is written anew, so that no member outlives its source.
    fn libraries(&mut self) -> Result<()> {
        let mut targets = Vec::new();
        for library in &self.plan.libraries {
            let members = library
                .members
                .iter()
                .map(|member| word(member.strip_prefix(&self.plan.dir).unwrap_or(member)));
            let archive = [b"$(AR) rcs".to_vec(), word(&library.file)]
                .into_iter()
                .chain(members)
                .collect::<Vec<_>>()
                .join(&b' ');
            // The engine clears the way only within the build tree.
            let removal = (!library.file.starts_with(&self.plan.dir))
                .then(|| [b"rm -f ", &word(&library.file)[..]].concat());
            let recipe = tool("Archiving", Class::Plain)
                .recipe(&removal.into_iter().chain([archive]).collect::<Vec<_>>());
            let members = library.members.iter().map(|member| member.text()).collect();
            self.makefile.add_rule(RuleText {
                order_only: self.last.clone(),
                ..rule(library.file.text(), members, Some(recipe))
            })?;
            targets.push(library.file.text());
        }
        self.end(".libraries", targets)
    }
}

fn phases(makefile: &mut Makefile, plan: &Plan) -> Result<()> {
    let all = |goal: &'static str, has_work: &dyn Fn(usize, &Package) -> bool| -> Vec<_> {
        let packages = plan
            .packages
            .iter()
            .enumerate()
            .filter(|(index, package)| has_work(*index, package));
        packages
            .map(|(index, _)| (index, goal.as_bytes().to_vec()))
            .collect()
    };
    let mut sequence = Sequence {
        makefile,
        plan,
        last: Vec::new(),
        count: 0,
    };
    sequence.exports()?;
    sequence.custom_steps(0..COMPILE_PRIORITY)?;
    sequence.phase(all(OBJECTS, &|index, package| {
        !package.compiles.is_empty()
            || plan
                .steps
                .iter()
                .any(|step| step.package == index && step.is_compile())
    }))?;
    sequence.custom_steps(COMPILE_PRIORITY..LIBRARY_PRIORITY)?;
    sequence.libraries()?;
    sequence.custom_steps(LIBRARY_PRIORITY..u32::MAX)?;
    phony(sequence.makefile, BUILD, sequence.last.clone(), None)?;

    // The tests are a request of their own, made once the build has ended well.
    sequence.last.clear();
    sequence.phase(all(PROGRAMS, &|_, package| !package.tests.is_empty()))?;
    phony(sequence.makefile, TESTS, sequence.last, None).map(drop)
}
