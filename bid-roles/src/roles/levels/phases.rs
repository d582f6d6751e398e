//! The order of the packages' phases: headers, then libraries, then programs, and the named edges.

use bid_core::make::{Error, Makefile, Result};
use rustc_hash::FxHashMap;

use crate::roles::text::{Word, cat, lossy};

/// A package's phases, and the arguments that build each.
pub const PHASES: [(&str, &str); 3] = [
    (".headers", "include idl"),
    (".lib", "lib -o include -o idl"),
    (".bin", "all -o lib -o include -o idl"),
];

/// The tree's stages in order: the goal of each, and its list of targets. The first three are the
/// phases of the core packages, the last three those of the rest.
pub const STAGES: [(&str, &str); 6] = [
    ("l4env-headers", "TGT_l4env-headers"),
    ("l4env-lib", "TGT_l4env-lib"),
    ("l4env", "TGT_l4env"),
    ("headers", "TGT_headers"),
    ("lib", "TGT_lib"),
    ("bin", "TGT_bin"),
];

/// One phase of one package.
pub struct Phase {
    pub name: Word,
    pub package: Word,
    /// An index into [`PHASES`].
    pub kind: usize,
    pub stage: usize,
    /// The stage with which it can end, which an edge to a later one may put off.
    pub ends_with: usize,
    /// The phases that the Makefile puts before it by name.
    pub edges: Vec<usize>,
    /// Other targets that the Makefile puts before it.
    pub others: Vec<Word>,
}

/// Each package's three phases, one after the other.
pub fn read(makefile: &mut Makefile, packages: &[Word]) -> Result<Vec<Phase>> {
    let core = makefile.list("L4ENV_SUBDIRS")?;
    let mut lists = Vec::new();
    for (_, name) in STAGES {
        lists.push(makefile.list(name)?);
    }
    let mut phases = Vec::new();
    for package in packages {
        for (kind, (suffix, _)) in PHASES.iter().enumerate() {
            let stage = if core.contains(package) {
                kind
            } else {
                kind + PHASES.len()
            };
            let (name, package) = (cat![package, suffix], package.clone());
            phases.push(Phase {
                name,
                package,
                kind,
                stage,
                ends_with: stage,
                edges: Vec::new(),
                others: Vec::new(),
            });
        }
    }
    let index: FxHashMap<Word, usize> = phases
        .iter()
        .enumerate()
        .map(|(at, phase)| (phase.name.clone(), at))
        .collect();
    for phase in &mut phases {
        let earlier = phase
            .stage
            .checked_sub(1)
            .map_or(&[][..], |stage| &lists[stage]);
        for name in without_list(makefile.declared(&phase.name).unwrap_or_default(), earlier) {
            // An edge to a package that is absent, broken or obsolete is dropped.
            let is_phase = PHASES
                .iter()
                .any(|(suffix, _)| name.ends_with(suffix.as_bytes()));
            let is_bookkeeping = name == cat![phase.package, "/Makefile"]
                || name == b"BID_cont_reset"
                || name == b"rm-old-links";
            match index.get(&name) {
                Some(other) => phase.edges.push(*other),
                None if is_bookkeeping || is_phase && !makefile.has_recipe(&name) => {}
                None => phase.others.push(name),
            }
        }
    }
    let mut marks = vec![Mark::New; phases.len()];
    (0..phases.len())
        .try_for_each(|at| settle(makefile, &mut phases, &mut marks, &mut Vec::new(), at))?;
    Ok(phases)
}

/// The prerequisites less one of each in `list`, if they hold all of it: that is the stage's edge.
fn without_list(declared: Vec<Word>, list: &[Word]) -> Vec<Word> {
    let mut unseen: rustc_hash::FxHashSet<&Word> = list.iter().collect();
    let named: Vec<Word> = declared
        .iter()
        .filter(|name| !unseen.remove(name))
        .cloned()
        .collect();
    if unseen.is_empty() { named } else { declared }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    New,
    Open,
    Settled,
}

/// Finds the stage with which a phase ends, and refuses a cycle.
fn settle(
    makefile: &mut Makefile,
    phases: &mut [Phase],
    marks: &mut [Mark],
    path: &mut Vec<usize>,
    at: usize,
) -> Result<()> {
    match marks[at] {
        Mark::Settled => return Ok(()),
        Mark::Open => {
            let cycle = path.iter().skip_while(|other| **other != at).chain([&at]);
            let names: Vec<String> = cycle.map(|other| lossy(&phases[*other].name)).collect();
            let target = makefile.target(&phases[at].name);
            let place = makefile
                .resolve(target)
                .ok()
                .and_then(|found| found.rules.into_iter().find_map(|rule| rule.place));
            return Err(Error::new(
                place,
                format!("packages wait for each other: {}", names.join(" -> ")),
            ));
        }
        Mark::New => marks[at] = Mark::Open,
    }
    path.push(at);
    let own_previous = (phases[at].kind > 0).then(|| at - 1);
    for other in phases[at].edges.clone().into_iter().chain(own_previous) {
        settle(makefile, phases, marks, path, other)?;
        phases[at].ends_with = phases[at].ends_with.max(phases[other].ends_with);
    }
    path.pop();
    marks[at] = Mark::Settled;
    Ok(())
}
