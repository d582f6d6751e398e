//! `bid layout`: the programs' load ranges as a table, and their overlaps.

use std::ops::Range;

use bid_roles::Problem;
use bid_roles::tools::Snapshot;
use bid_roles::tools::layout::{self, Layout, Overlap};

use super::{say, say_json, tell_problems};
use crate::arguments::{Options, Scope};
use crate::building;
use crate::report::{Colours, Tint};

pub fn run(scope: &Scope, options: &Options) -> Result<u8, Problem> {
    let (words, mut variables) = (scope.directories(), scope.clone());
    words.iter().for_each(|word| variables.remove(word));
    let named: Vec<String> = words
        .iter()
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    let build = building::describe("all", &variables, options)?.or_all_packages();
    let snapshot = Snapshot::of_steps(&build)?;
    let layout = layout::layout(&snapshot, &named);
    // Once the named programs are found, a slip in another package is beside the point.
    let status = if named.is_empty() || layout.is_err() {
        tell_problems(&snapshot)
    } else {
        0
    };
    let layout = layout?;
    if options.json {
        say_json(&layout);
    } else if layout.programs.is_empty() {
        say("No program is built yet; run \"bid build\" first.");
    } else {
        show_programs(&layout);
        let colours = Colours::choose(options.color).stdout;
        layout
            .overlaps
            .iter()
            .for_each(|overlap| show_overlap(overlap, colours));
    }
    Ok(status.max(u8::from(!layout.overlaps.is_empty())))
}

fn addresses(range: &Range<u64>) -> String {
    format!("{:#010x}-{:#010x}", range.start, range.end - 1)
}

fn show_programs(layout: &Layout) {
    let width = layout
        .programs
        .iter()
        .map(|program| program.name.len())
        .max();
    let width = width.unwrap_or_default();
    for programs in layout.programs.chunk_by(|a, b| a.system == b.system) {
        programs.iter().take(1).for_each(|first| say(&first.system));
        for program in programs {
            let ranges: Vec<String> = program.ranges.iter().map(addresses).collect();
            let ranges = match ranges.is_empty() {
                true => "position independent".to_owned(),
                false => ranges.join("  "),
            };
            let stale = if program.up_to_date {
                ""
            } else {
                "  (out of date)"
            };
            say(format!("  {:width$}  {ranges}{stale}", program.name));
        }
    }
}

fn show_overlap(overlap: &Overlap, colours: bool) {
    let ([first, second], system) = (&overlap.programs, &overlap.system);
    let (word, range) = (
        Tint::Bad.paint("overlap", colours),
        addresses(&overlap.range),
    );
    say(format!(
        "\n{first} and {second} {word} in {system}, at {range}."
    ));
    say(match overlap.free_address {
        Some(address) => format!(
            "A free address for {second} is {address:#010x}: put \"{address:#010x} {second}\" into pkg/STATIC."
        ),
        None => format!("No address above {second} is free; move one of the two down."),
    });
}
