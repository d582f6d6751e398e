//! What MetaMake says: progress, what is wrong with a plan, and the logs.

use super::Session;
use super::graph::{Graph, TargetId};
use super::plan::{Cycle, Plan};
use bid_core::make::update::Stream;
use bstr::ByteSlice;
use std::fmt::Display;

/// A large tree has thousands of hooks that nothing fills, so only `-v` names them all.
const SHOWN: usize = 10;

impl Session {
    pub(super) fn progress(&self, text: impl Display) {
        if !self.options.quiet {
            self.say(Stream::Out, text);
        }
    }

    pub(super) fn detail(&self, text: impl Display) {
        if self.options.verbose {
            self.say(Stream::Out, text);
        }
    }

    pub(super) fn warn(&self, text: impl Display) {
        self.say(Stream::Err, text);
    }

    fn say(&self, stream: Stream, text: impl Display) {
        self.console
            .write(stream, format!("[MMAKE] {text}\n").as_bytes());
    }

    pub(super) fn report_flaws(&self, graph: &Graph, plan: &Plan) {
        if self.options.quiet {
            return;
        }
        let name = |id: TargetId| graph[id].name.as_bstr();
        let unknown =
            |&(id, by): &_| format!("Nothing known about {}, which {} needs", name(id), name(by));
        self.warn_of_some(plan.unknown.iter().map(unknown), "unknown metatargets");
        self.warn_of_some(
            plan.cycles.iter().map(|cycle| describe(graph, cycle)),
            "cycles",
        );
    }

    fn warn_of_some(&self, flaws: impl ExactSizeIterator<Item = String>, kind: &str) {
        let shown = if self.options.verbose {
            flaws.len()
        } else {
            SHOWN
        };
        let hidden = flaws.len().saturating_sub(shown);
        flaws.take(shown).for_each(|flaw| self.warn(flaw));
        if hidden > 0 {
            self.warn(format_args!("... and {hidden} more {kind}; -v lists them"));
        }
    }
}

fn describe(graph: &Graph, cycle: &Cycle) -> String {
    let name = |id: &TargetId| graph[*id].name.to_str_lossy();
    let mut names: Vec<_> = cycle.start.iter().map(name).collect();
    if !cycle.is_whole {
        names.extend(["...".into(), name(&cycle.last)]);
    }
    names.extend(cycle.start.first().map(name));
    format!("Cycle, broken at its last arrow: {}", names.join(" -> "))
}

/// For `--debug`: each metatarget with its prerequisites, and below it the makefiles that make it.
pub fn listing(graph: &Graph) -> Vec<u8> {
    let mut text = Vec::new();
    for target in graph.known() {
        text.extend([&target.name[..], b" :"].concat());
        for prerequisite in &target.prerequisites {
            text.extend([b" ", &graph[*prerequisite].name[..]].concat());
        }
        for index in &target.makefiles {
            text.extend(format!("\n\t{}", graph.makefiles[*index].path.display()).bytes());
        }
        text.push(b'\n');
    }
    text
}

/// For `--logdeps`: the steps in their order, each with its depth.
pub fn dependency_log(graph: &Graph, plan: &Plan) -> Vec<u8> {
    let mut text = Vec::new();
    for step in &plan.steps {
        let target = &graph[step.target];
        let count = format!(" ({} makefile(s))\n", target.makefiles.len());
        text.extend(format!("[{}] ", step.depth).bytes());
        text.extend([&target.name[..], count.as_bytes()].concat());
    }
    text
}
