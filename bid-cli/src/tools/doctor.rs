//! `bid doctor`: a line for each thing that builds need, and the remedy where it is missing.

use bid_roles::Problem;
use bid_roles::tools::doctor::{self, Finding};

use super::{say, say_json};
use crate::arguments::{Options, Scope};
use crate::report::{Colours, Tint};
use crate::{building, report};

pub fn run(scope: &Scope, options: &Options) -> Result<u8, Problem> {
    let build = match building::describe("all", scope, options) {
        Err(problem) if !scope.directories().is_empty() => return Err(problem),
        build => build.ok(),
    };
    let (findings, problems) = doctor::examine(build.as_ref())?;
    let lines = problems.iter().map(report::problem_line);
    lines.for_each(|line| report::print_error(line.as_bytes()));
    let is_fatal = findings
        .iter()
        .any(|finding| !finding.found && finding.needed_for.is_none());
    if options.json {
        say_json(&findings);
    } else {
        let colours = Colours::choose(options.color).stdout;
        findings.iter().for_each(|finding| show(finding, colours));
        if build.is_none() {
            say("\nThis is no BID tree. In one, its own settings are checked too.");
        }
    }
    Ok(if problems.is_empty() {
        u8::from(is_fatal)
    } else {
        2
    })
}

fn show(finding: &Finding, colours: bool) {
    let Finding {
        subject,
        detail,
        remedy,
        ..
    } = finding;
    let verdict = match (finding.found, finding.needed_for) {
        (true, _) => Tint::Good.paint("ok     ", colours),
        (false, Some(_)) => Tint::Doubtful.paint("missing", colours),
        (false, None) => Tint::Bad.paint("MISSING", colours),
    };
    say(format!("{verdict}  {subject:16}  {detail}"));
    if !finding.found {
        say(format!(
            "{:9}  needed for {}",
            "",
            finding.needed_for.unwrap_or("every build")
        ));
        say(format!("{:9}  {remedy}", ""));
    }
}
