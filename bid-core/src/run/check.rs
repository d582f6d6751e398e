//! Decides whether a step has to run: same command, same tools, same contents.

use serde::{Deserialize, Serialize};

use super::Site;
use crate::graph::plan::{Kind, Node, NodeId, Step};
use crate::graph::unit::Unit;
use crate::state::{Digest, FileId, FileKind};

/// What a step's last run read and left.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    /// False from the start of a run until it has ended well.
    pub sound: bool,
    pub command: Digest,
    pub declared: Digest,
    /// Files that it was found to read, and a digest of them as they were then.
    pub discovered: Vec<FileId>,
    pub discovered_digest: Digest,
    /// Where a header would hide one of those, if it appeared. All were absent.
    pub shadows: Vec<FileId>,
    /// A digest of the names of such places that were taken already.
    pub passed_by: Digest,
    pub outputs: Digest,
    /// The files that it wrote itself, and that may therefore be deleted.
    pub made: Vec<FileId>,
    /// The [mark](super::stale::mark) of each. None are known of a run that did not end well.
    pub marks: Vec<Digest>,
    /// The directory that it ran in, and the key of its unit.
    pub maker: Option<(FileId, Digest)>,
    pub is_object: bool,
    pub millis: u32,
    /// When it started. A file that was altered later is the one to blame for the next run.
    pub ran: i64,
}

pub fn record_key(file: FileId, double_colon: Option<u32>) -> Digest {
    let rule = double_colon.map_or(0, |rule| u128::from(rule) + 1);
    Digest::default()
        .and_number(rule << 64 | file.index() as u128)
        .and_number(1)
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Verdict {
    Current,
    /// It has not run for this output, but make would leave the output alone, and so do we.
    Adopt,
    /// A header may be hidden by a new file. Only the command's search path can tell.
    MaybeShadowed,
    Run(Cause),
}

/// The first thing found that calls for a run.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Cause {
    Always,
    Forced,
    NeverRan,
    Failed,
    OutputMissing,
    Command,
    Inputs,
    Output,
}

/// The state of the inputs that are known before a step runs.
#[derive(Default)]
pub struct Declared {
    pub digest: Digest,
    /// A prerequisite is phony, or is a target that left no file.
    pub forced: bool,
    pub newest: i64,
}

/// One step, with the files that its searches found.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub site: &'a Site,
    pub unit: &'a Unit,
    pub node: &'a Node,
    pub step: &'a Step,
    pub file: FileId,
    pub found: &'a [FileId],
}

impl<'a> Subject<'a> {
    pub fn new(
        site: &'a Site,
        unit: &'a Unit,
        id: NodeId,
        found: &'a [FileId],
    ) -> Option<Subject<'a>> {
        let node = unit.plan().node(id);
        Some(Subject {
            site,
            unit,
            node,
            step: node.step()?,
            file: node.file?,
            found,
        })
    }

    pub fn key(&self) -> Digest {
        record_key(self.file, self.step.double_colon)
    }

    pub fn record(&self) -> Option<Record> {
        self.site.store.get(self.key())
    }

    /// Whether nothing is gained by remembering a run.
    pub fn always_runs(&self) -> bool {
        self.node.phony && !self.step.tracked
    }

    /// Whether it runs in every build: it is phony or forced, or its recipe leaves no such file.
    pub fn recurs(&self, declared: &Declared, record: Option<&Record>) -> bool {
        let left_no_file = |record: &Record| record.sound && record.made.is_empty();
        self.always_runs()
            || declared.forced
            || record.is_some_and(left_no_file) && self.outputs().is_none()
    }

    pub fn declared(&self) -> Declared {
        let (store, plan) = (&self.site.store, self.unit.plan());
        let mut declared = Declared::default();
        for input in self.node.inputs.iter().map(|input| plan.node(*input)) {
            let Some(file) = input
                .file
                .filter(|_| !input.step().is_some_and(|step| step.tracked))
            else {
                continue;
            };
            let content = store.content(file);
            declared.forced |= input.phony || !content.exists();
            declared.newest = declared.newest.max(content.modified);
            declared.digest = declared.digest.and_number(file.index() as u128);
            if content.kind != FileKind::Directory {
                declared.digest = declared.digest.and(content.digest);
            }
            // A stamp file says all that it has to say with its time.
            let time_counts = match &input.kind {
                Kind::Step(maker) => {
                    maker.own && (self.step.own || content.kind == FileKind::Empty)
                }
                _ => self.step.own,
            };
            if time_counts {
                declared.digest = declared.digest.and_number(content.modified as u128);
            }
        }
        let tools = self
            .step
            .tools
            .iter()
            .map(|tool| self.unit.tools().get(*tool as usize).copied().flatten());
        for file in tools.flatten().chain(self.found.iter().copied()) {
            declared.digest = declared
                .digest
                .and_number(file.index() as u128)
                .and(store.content(file).digest);
        }
        declared
    }

    /// A digest of the outputs, or None if one is absent.
    pub fn outputs(&self) -> Option<Digest> {
        // Several rules write to a double-colon target, and users edit what lies among their sources.
        let only_exists =
            self.step.double_colon.is_some() || self.step.own && !self.site.is_built(self.file);
        self.node
            .outputs()
            .try_fold(Digest::default(), |digest, file| {
                let content = self.site.store.content(file);
                match content.kind {
                    FileKind::Absent => None,
                    FileKind::Directory => Some(digest),
                    _ if only_exists => Some(digest),
                    _ => Some(digest.and(content.digest)),
                }
            })
    }

    /// Whether make, going by times, would leave the target alone.
    pub fn is_fresh(&self, declared: &Declared) -> bool {
        let output = self.site.store.content(self.file);
        !self.node.phony
            && !declared.forced
            && output.exists()
            && output.modified >= declared.newest
    }

    pub fn verdict(
        &self,
        command: Digest,
        declared: &Declared,
        record: Option<&Record>,
    ) -> Verdict {
        let store = &self.site.store;
        if self.always_runs() || self.site.options.always {
            return Verdict::Run(Cause::Always);
        }
        if declared.forced {
            return Verdict::Run(Cause::Forced);
        }
        let cause = match (record, self.outputs()) {
            (Some(record), _) if !record.sound => return Verdict::Run(Cause::Failed),
            (Some(_), None) => return Verdict::Run(Cause::OutputMissing),
            (None, None) => return Verdict::Run(Cause::NeverRan),
            (None, Some(_)) => Cause::NeverRan,
            (Some(record), _) if record.command != command => Cause::Command,
            (Some(record), _)
                if record.declared != declared.digest
                    || record.discovered_digest != store.fold_contents(&record.discovered) =>
            {
                Cause::Inputs
            }
            (Some(record), Some(outputs)) if record.outputs != outputs => Cause::Output,
            (Some(record), Some(_)) => {
                let hidden = record.shadows.iter().any(|file| store.has_appeared(*file));
                return if hidden {
                    Verdict::MaybeShadowed
                } else {
                    Verdict::Current
                };
            }
        };
        if self.step.own && self.step.double_colon.is_none() && self.is_fresh(declared) {
            let output = store.content(self.file);
            let made_on_the_way =
                (self.site.started..=crate::state::now()).contains(&output.modified);
            let not_ours = record.is_none()
                && (output.kind == FileKind::Directory || !self.site.is_built(self.file));
            if made_on_the_way || not_ours {
                return Verdict::Adopt;
            }
        }
        Verdict::Run(cause)
    }
}
