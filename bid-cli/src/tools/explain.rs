//! `bid explain`: why steps would run, and where a variable's value comes from.

use std::path::{Path, PathBuf};

use bid_roles::Problem;
use bid_roles::tools::explain::{self, Explanation};
use bid_roles::tools::variable::{self, Line, Value};

use super::{Subject, say, say_json, tell_problems};
use crate::arguments::Options;

pub fn run(
    variable: Option<String>,
    mut subject: Subject,
    options: &Options,
) -> Result<u8, Problem> {
    let words = subject.scope.directories();
    let variable = variable.or_else(|| {
        let word = words.iter().find(|word| is_variable(word, &words))?;
        subject.scope.remove(word);
        Some(word.to_string_lossy().into_owned())
    });
    match variable {
        Some(name) => explain_variable(&name, &subject, options),
        None => explain_steps(&subject, options),
    }
}

/// A lone word in small letters is more likely a slip for a directory.
fn is_variable(word: &Path, words: &[PathBuf]) -> bool {
    let text = word.to_string_lossy();
    !word.is_dir() && !text.contains('/') && (words.len() > 1 || text.contains(char::is_uppercase))
}

fn explain_steps(subject: &Subject, options: &Options) -> Result<u8, Problem> {
    let snapshot = explain::take(&subject.build(options)?)?;
    let explanations = explain::explain(&snapshot);
    if options.json {
        say_json(&explanations);
    } else if explanations.is_empty() && snapshot.problems.is_empty() {
        say("Nothing to do: everything is up to date.");
    }
    for Explanation {
        step,
        reason,
        origin,
    } in explanations.iter().filter(|_| !options.json)
    {
        match origin {
            Some(origin) => say(format!("{step}: {reason} ({origin})")),
            None => say(format!("{step}: {reason}")),
        }
    }
    Ok(tell_problems(&snapshot))
}

fn explain_variable(name: &str, subject: &Subject, options: &Options) -> Result<u8, Problem> {
    let (build, directories) = (subject.build(options)?, subject.scope.directories());
    let dir = match &directories[..] {
        [] => Path::new(""),
        [dir] => dir,
        _ => return Err(Problem::new("name one variable and one directory")),
    };
    let snapshot = variable::take(&build, &build.tree().source_path(dir)?, name)?;
    let (status, dir) = (tell_problems(&snapshot), build.tree().source_path(dir)?);
    let dir = snapshot.names.file(&dir);
    if options.json {
        say_json(&snapshot.units);
        return Ok(status);
    }
    match &snapshot.units[..] {
        [] if status == 0 => {
            return Err(Problem::new(format!("{dir} has no Makefile with a role")));
        }
        [
            Value {
                value: None, hint, ..
            },
        ] => say(format!("{name} is not set in {dir}{hint}")),
        values => values.iter().for_each(|value| show(name, &dir, value)),
    }
    Ok(status)
}

fn show(name: &str, dir: &str, value: &Value) {
    match value.systems.join(", ") {
        none if none.is_empty() => say(format!("In {dir}:")),
        systems => say(format!("In {dir}, for {systems}:")),
    }
    let Some(text) = &value.value else {
        return say(format!("  {name} is not set"));
    };
    say(format!("  {name} = {text}").trim_end());
    for (heading, lines) in [("set by", &value.lines), ("which uses", &value.uses)] {
        if !lines.is_empty() {
            say(format!("  {heading}"));
        }
        for Line {
            place,
            assignment,
            by_role,
        } in lines
        {
            let role = if *by_role && place.contains(':') {
                " (the role)"
            } else {
                ""
            };
            say(format!("    {place}{role}: {assignment}"));
        }
    }
}
