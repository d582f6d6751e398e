//! Which steps would run, and which change is behind each.

use std::path::{Path, PathBuf};

use bid_core::Problem;
use bid_core::run::inspect::{Reason, StepFacts};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::names::is_forwarder;
use super::{Names, Snapshot};
use crate::Build;

/// How many files a reason names before it counts the rest.
const NAMED: usize = 3;

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Explanation {
    pub step: String,
    pub reason: String,
    /// For a step that only follows another: the change at the start of the chain.
    pub origin: Option<String>,
}

/// The snapshot's units are the directories that have no role.
pub fn take(build: &Build) -> Result<Snapshot<PathBuf>, Problem> {
    Snapshot::with_units(build, |unit| {
        Ok(unit.is_foreign().then(|| unit.request().dir.clone()))
    })
}

pub fn explain(snapshot: &Snapshot<PathBuf>) -> Vec<Explanation> {
    let (names, mut explanations) = (&snapshot.names, Vec::new());
    let mut origins: FxHashMap<&Path, String> = FxHashMap::default();
    for step in snapshot.steps.iter().filter(|step| !is_forwarder(step)) {
        let Some(reason) = &step.reason else { continue };
        let name = names.step(&step.output);
        let (reason, origin, passed_on) = match reason {
            Reason::InputsChanged(files) if !files.is_empty() => {
                let (remade, edited): (Vec<&PathBuf>, Vec<&PathBuf>) =
                    (files.iter()).partition(|file| origins.contains_key(file.as_path()));
                if edited.is_empty() {
                    let origin = remade.first().map(|file| origins[file.as_path()].clone());
                    let remade = list(remade.iter().map(|file| names.file(file)));
                    (
                        format!("{remade} will be made again"),
                        origin.clone(),
                        origin,
                    )
                } else {
                    let reason = edits(names, &edited);
                    (reason.clone(), None, Some(reason))
                }
            }
            Reason::CommandChanged(edited) => {
                let edit = makefiles(names, edited).map(|files| format!("{files} changed"));
                (own_reason(names, step, reason), None, edit)
            }
            reason => (own_reason(names, step, reason), None, None),
        };
        let passed_on = passed_on.unwrap_or_else(|| format!("{name}: {reason}"));
        for file in step.also_makes.iter().chain([&step.output]) {
            if !step.phony {
                origins.insert(file, passed_on.clone());
            }
        }
        explanations.push(Explanation {
            step: name,
            reason,
            origin,
        });
    }
    explanations.extend(snapshot.units.iter().map(|dir| Explanation {
        step: names.file(dir),
        reason: "its Makefile has no role, so make's own rules will decide".to_owned(),
        origin: None,
    }));
    explanations.sort();
    explanations.dedup();
    explanations
}

fn list(names: impl Iterator<Item = String>) -> String {
    let mut names: Vec<String> = names.collect();
    let last = match names.len() {
        0 | 1 => return names.concat(),
        count if count > NAMED + 1 => format!("{} more", names.drain(NAMED..).count()),
        _ => names.pop().unwrap_or_default(),
    };
    format!("{} and {last}", names.join(", "))
}

fn edits(names: &Names, files: &[&PathBuf]) -> String {
    let (present, gone): (Vec<&PathBuf>, Vec<&PathBuf>) =
        files.iter().partition(|file| file.exists());
    let parts = [(present, "changed"), (gone, "disappeared")].into_iter();
    let parts = parts.filter(|(files, _)| !files.is_empty());
    let parts: Vec<String> = parts
        .map(|(files, verb)| {
            format!(
                "{} {verb}",
                list(files.iter().map(|file| names.source(file)))
            )
        })
        .collect();
    parts.join(", and ")
}

fn makefiles(names: &Names, files: &[PathBuf]) -> Option<String> {
    (!files.is_empty()).then(|| list(files.iter().map(|file| names.makefile(file))))
}

fn own_reason(names: &Names, step: &StepFacts, reason: &Reason) -> String {
    let files = |files: &[PathBuf]| list(files.iter().map(|file| names.source(file)));
    match reason {
        Reason::Always => "it runs every time".to_owned(),
        Reason::Forced(inputs) => format!("it needs {}, which is phony or absent", files(inputs)),
        Reason::NeverRan => "it has not been built".to_owned(),
        Reason::Failed => "its last run failed or was cut short".to_owned(),
        Reason::OutputMissing(outputs) if outputs[..] == [step.output.as_path()] => {
            "it is missing".to_owned()
        }
        Reason::OutputMissing(outputs) => format!("{} disappeared", files(outputs)),
        Reason::OutputChanged => "it was changed after it was built".to_owned(),
        Reason::CommandChanged(edited) => match makefiles(names, edited) {
            Some(files) => format!("its command changed, after an edit of {files}"),
            None => "its command changed, through a variable or a list of files".to_owned(),
        },
        Reason::InputsChanged(_) => "it has other inputs than last time".to_owned(),
        Reason::Shadowed(new) => format!("the new {} hides a header that it read", files(new)),
    }
}
