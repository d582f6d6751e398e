//! The man page and the shells' completions, both made from the command line's own description.

use clap::CommandFactory;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::arguments::Cli;
use crate::report;

const ENVIRONMENT: [(&str, &str); 4] = [
    (
        "O",
        "The build directory, unless the command line names one.",
    ),
    ("PL", "The job count, unless the command line gives one."),
    (
        "BID_LAUNCHER",
        "A program, such as ccache or distcc, through which each compile runs.",
    ),
    (
        "NO_COLOR",
        "If it is not empty, neither bid nor the compiler uses colour.",
    ),
];

pub fn completions(shell: clap_complete::Shell) -> u8 {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "bid", &mut script);
    report::print(&script);
    0
}

/// One page for all commands, so that it is one file to install.
pub fn man_page() -> u8 {
    let command = Cli::command().disable_help_subcommand(true);
    let (man, mut page) = (Man::new(command.clone()), Vec::new());
    for section in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ] {
        section(&man, &mut page).ok();
    }
    let mut roff = Roff::new();
    roff.control("SH", ["DESCRIPTION"]);
    let remarks = command.get_after_help().map(ToString::to_string);
    verbatim(&mut roff, &remarks.unwrap_or_default());
    roff.control("SH", ["COMMANDS"]);
    for subcommand in command
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
    {
        // On its own, a command lacks the options that all share, which are listed above.
        let name = format!("bid {}", subcommand.get_name());
        let mut alone = subcommand.clone().bin_name(&name).disable_help_flag(true);
        roff.control("SS", [&*name]);
        verbatim(&mut roff, &alone.render_help().to_string());
    }
    roff.control("SH", ["ENVIRONMENT"]);
    for (name, meaning) in ENVIRONMENT {
        roff.control("TP", [])
            .control("B", [name])
            .text([roman(meaning)]);
    }
    page.extend(roff.render().bytes());
    report::print(&page);
    0
}

fn verbatim(roff: &mut Roff, text: &str) {
    roff.control("nf", [])
        .text([roman(text.trim_end())])
        .control("fi", []);
}
