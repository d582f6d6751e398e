//! A variable's value in one directory, and the lines that made it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::make::{self, Makefile, Op, Origin};
use bid_core::{Problem, spelling};
use bstr::ByteSlice;
use serde::Serialize;

use super::{Names, Snapshot};
use crate::Build;
use crate::roles::text::lossy;

/// A variable as one or several evaluations of the directory see it.
#[derive(Serialize)]
pub struct Value {
    /// Empty for the evaluation in the source directory.
    pub systems: Vec<String>,
    /// None if it is not set.
    pub value: Option<String>,
    pub lines: Vec<Line>,
    /// The user's own assignments to the variables that it refers to.
    pub uses: Vec<Line>,
    /// If it is not set: a suggestion of a name that is.
    #[serde(skip)]
    pub hint: String,
}

#[derive(PartialEq, Serialize)]
pub struct Line {
    /// A file and a line, or an origin such as "command line".
    pub place: String,
    pub assignment: String,
    /// The place is that of the `include` through which bid made the assignment.
    pub by_role: bool,
}

/// `build` must reach `dir`. Systems that agree share one value.
pub fn take(build: &Build, dir: &Path, name: &str) -> Result<Snapshot<Value>, Problem> {
    let (names, name) = (Names::of(build)?, name.to_owned());
    let dir = dir.canonicalize().unwrap_or_else(|_| dir.to_owned());
    let mut snapshot = Snapshot::with_units(build, move |unit| {
        let request = unit.request();
        let line = [b"SRC_DIR = ", paths::text(&dir), b"\n"].concat();
        let is_for_system = (request.text.as_ref()).is_some_and(|text| text.contains_str(&line));
        if unit.is_foreign() || request.dir != dir && !is_for_system {
            return Ok(None);
        }
        unit.with_makefile(|makefile| describe(makefile, &names, &name).map(Some))
    })?;
    let mut all = std::mem::take(&mut snapshot.units);
    all.sort_by(|a, b| a.systems.cmp(&b.systems));
    all.dedup_by(|a, b| a.systems == b.systems);
    // Where there are systems, they do the work. The source directory tells only what they lack.
    let is_set_for_system = |value: &Value| !value.systems.is_empty() && value.value.is_some();
    if all.iter().any(is_set_for_system) {
        all.retain(|value| !value.systems.is_empty());
    } else if all.iter().any(|value| value.value.is_some()) {
        all.retain(|value| value.value.is_some());
    } else {
        all.drain(..all.len().saturating_sub(1));
    }
    for value in all {
        let mut earlier = snapshot.units.iter_mut();
        match earlier.find(|other| {
            (&other.value, &other.lines, &other.uses) == (&value.value, &value.lines, &value.uses)
        }) {
            Some(same) => same.systems.extend(value.systems),
            None => snapshot.units.push(value),
        }
    }
    Ok(snapshot)
}

fn describe(makefile: &mut Makefile, names: &Names, name: &str) -> make::Result<Value> {
    let mut described = Value {
        systems: makefile
            .list("SYSTEM")?
            .iter()
            .map(|word| lossy(word))
            .collect(),
        value: None,
        lines: lines(makefile, names, name.as_bytes()),
        uses: Vec::new(),
        hint: String::new(),
    };
    if !makefile.is_defined(name) {
        let known: Vec<String> = makefile
            .variable_names()
            .iter()
            .map(|name| lossy(name))
            .collect();
        described.hint = spelling::hint(name, known.iter().map(String::as_str));
        return Ok(described);
    }
    let (value, read) = makefile.value_and_names_read(name.as_bytes())?;
    described.value = Some(lossy(value.trim_ascii()));
    // What `:=` read is gone by now, and only its text tells.
    let (mut pending, mut seen) = (read, BTreeSet::new());
    pending.push(name.as_bytes().to_vec());
    while let Some(used) = pending.pop() {
        if seen.insert(used.clone()) && is_simple(makefile, &used) {
            let assignments = makefile.assignments(&used);
            pending.extend(assignments.iter().flat_map(|line| references(&line.text)));
        }
    }
    seen.remove(name.as_bytes());
    let uses = seen.iter().flat_map(|used| lines(makefile, names, used));
    described.uses = uses.filter(|line| !line.by_role).collect();
    Ok(described)
}

fn is_simple(makefile: &Makefile, name: &[u8]) -> bool {
    let assignments = makefile.assignments(name);
    assignments
        .first()
        .is_some_and(|first| first.op == Op::Simple)
}

/// The names in plain references such as `$(NAME)` and `$(NAME:.c=.o)`.
fn references(text: &[u8]) -> Vec<Vec<u8>> {
    let references = text.split_str("$").skip(1).filter_map(|rest| {
        let rest = rest.strip_prefix(b"(").or(rest.strip_prefix(b"{"))?;
        Some(rest[..rest.find_byteset(")}:")?].to_vec())
    });
    references.collect()
}

fn lines(makefile: &Makefile, names: &Names, name: &[u8]) -> Vec<Line> {
    let Some(origin) = makefile.origin(name) else {
        return Vec::new();
    };
    let line = |place: String, by_role: bool, sign: &str, text: &[u8]| Line {
        place,
        assignment: format!("{} {sign} {}", lossy(name), lossy(text))
            .trim_end()
            .to_owned(),
        by_role,
    };
    let is_ours = !matches!(
        origin,
        Origin::CommandLine | Origin::Environment | Origin::EnvironmentOverride
    );
    let mut lines = Vec::new();
    for assignment in makefile.assignments(name) {
        let sign = match assignment.op {
            Op::Recursive => "=",
            Op::Simple => ":=",
            Op::Append => "+=",
            Op::Conditional => "?=",
            Op::Shell => "!=",
        };
        let (place, by_role) = match &assignment.place {
            Some(place) => locate(
                names,
                paths::absolute(makefile.dir(), &place.file),
                place.line,
            ),
            None if is_ours => ("bid".to_owned(), true),
            None => (origin.name().to_owned(), false),
        };
        lines.push(line(place, by_role, sign, &assignment.text));
    }
    if lines.is_empty() {
        let text = makefile.raw(name).unwrap_or_default();
        lines.push(line(origin.name().to_owned(), is_ours, "=", &text));
    }
    lines
}

/// The place as text, and whether it is none of the user's: an `include`, or a generated Makefile.
fn locate(names: &Names, file: PathBuf, line: u32) -> (String, bool) {
    let is_built = file.starts_with(&names.build_dir);
    if is_built && (file.ends_with("Makefile") || file.ends_with(".bid/level.mk")) {
        return ("bid".to_owned(), true);
    }
    let text = std::fs::read(&file).unwrap_or_default();
    let statement = text.lines().nth((line as usize).saturating_sub(1));
    let word = statement.and_then(|statement| make::words(statement).next());
    let name = names.makefile(&file);
    let is_include = matches!(word, Some(b"include" | b"-include" | b"sinclude"));
    (format!("{name}:{line}"), is_include)
}
