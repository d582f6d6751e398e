//! Keeps a build's first error, to repeat it where the user looks: at the end.

use bid_roles::tools::Names;
use bid_roles::{Event, Report};

use super::screen::{Tint, plain};

/// Marks of the line in which a tool says what is wrong, from the surest to the least.
const MARKS: [&str; 6] = [
    " error: ",
    "undefined reference",
    "multiple definition",
    "cannot find",
    "Error",
    "error",
];

#[derive(Default)]
pub struct Failures {
    first: Option<String>,
    count: usize,
    /// The first error is one line, and nothing has been printed after it.
    is_in_sight: bool,
}

impl Failures {
    /// To be called for each event that prints something.
    pub fn note(&mut self, event: &Event, names: &Names) {
        self.is_in_sight = self.first.is_none() && matches!(event, Event::Error(_));
        let error = match event {
            Event::Error(problem) => problem.to_string(),
            Event::Finished(
                report @ Report {
                    failure: Some(cause),
                    ..
                },
            ) => {
                let line = telling_line(report).map(|line| format!("\n  {line}"));
                format!(
                    "{} ({cause}){}",
                    names.step(&report.step.output),
                    line.unwrap_or_default()
                )
            }
            _ => return,
        };
        self.count += 1;
        self.first.get_or_insert(error);
    }

    pub fn summary(&self, colours: bool) -> String {
        let Some(first) = self.first.as_ref().filter(|_| !self.is_in_sight) else {
            return String::new();
        };
        let heading = match self.count {
            1 => "The build failed:".to_owned(),
            count => format!("The build failed with {count} errors. The first:"),
        };
        format!("\n{}\n  {first}\n", Tint::Bad.paint(&heading, colours))
    }
}

fn telling_line(report: &Report) -> Option<String> {
    let last = report.commands.last()?;
    let text = plain(&[&last.stdout[..], b"\n", &last.stderr].concat());
    // A compiler driver's last word on a failed link says nothing of the cause.
    let lines = || {
        text.lines()
            .filter(|line| !line.trim().is_empty() && !line.starts_with("collect2:"))
    };
    let marked = MARKS
        .iter()
        .find_map(|mark| lines().find(|line| line.contains(mark)));
    marked.or(lines().next_back()).map(str::to_owned)
}
