//! The `bid` command: arguments and terminal output, nothing else.

mod arguments;
mod aros;
mod building;
mod check;
mod configure;
mod ecos;
mod epics;
mod plain_make;
mod report;
mod testing;
mod tools;

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;

use arguments::{Cli, Command};
use bid_roles::scaffold;
use clap::Parser;

/// `$(MAKE)` must be one word, so it is this program's path spelt with `/./`, which means `bid make`.
fn make_command() -> Vec<u8> {
    let program = std::env::current_exe().unwrap_or_default();
    let name = program.file_name().unwrap_or_default();
    program
        .with_file_name(".")
        .join(name)
        .into_os_string()
        .into_vec()
}

fn is_make(program: &[u8]) -> bool {
    let mut parts = program.rsplit(|byte| *byte == b'/');
    let (name, dir) = (parts.next(), parts.next());
    matches!(name, Some(b"make" | b"gmake"))
        || dir == Some(b".") && program.starts_with(b"/") && program == make_command()
}

fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    let bytes: Vec<Vec<u8>> = arguments.iter().cloned().map(OsString::into_vec).collect();
    ExitCode::from(match &bytes[..] {
        [program, rest @ ..] if is_make(program) => building::make(rest, program.clone()),
        [_, verb, rest @ ..] if verb == b"make" => building::make(rest, make_command()),
        [_, verb, ..] if verb == b"genmf" => aros::genmf(&arguments[2..]),
        [_, verb, ..] if verb == b"mmake" => aros::mmake(&arguments[2..]),
        [_, verb, goal, rest @ ..] if verb == b"runux" => testing::run_one(goal, rest),
        [_, verb, ..] if verb == b"ecos" => ecos::run(&arguments[2..]),
        _ => run(Cli::parse_from(arguments::verb_first(arguments))),
    })
}

fn run(cli: Cli) -> u8 {
    let lines = match cli.command {
        Command::Goal(goal) => {
            let (name, scope) = goal.split();
            return building::goal(name, &scope, &cli.options);
        }
        Command::Check(check) => return check.run(&cli.options),
        Command::Ptest(ptest) => return building::goal("ptest", &ptest.scope(), &cli.options),
        Command::Tool(tool) => return tools::run(tool, &cli.options),
        Command::Make { arguments } => {
            return building::make(
                &arguments
                    .into_iter()
                    .map(OsString::into_vec)
                    .collect::<Vec<_>>(),
                make_command(),
            );
        }
        Command::Genmf { arguments } => return aros::genmf(&arguments),
        Command::Mmake { arguments } => return aros::mmake(&arguments),
        Command::Ecos { .. } => return ecos::run_after_options(),
        Command::Require(require) => return require.run(),
        Command::Iocsh(iocsh) => return iocsh.run(),
        Command::Init { dir, .. } => bid_roles::init(&dir)
            .map(|()| {
                vec![format!(
                    "Made a tree in {}. Packages go into its pkg directory.",
                    dir.display()
                )]
            })
            .map_err(|problem| problem.to_string()),
        Command::Adopt {
            dir, undo: false, ..
        } => scaffold::adopt(&dir),
        Command::Adopt {
            dir, undo: true, ..
        } => scaffold::restore(&dir),
    };
    match lines {
        Ok(lines) => {
            lines
                .iter()
                .for_each(|line| report::print(format!("{line}\n").as_bytes()));
            0
        }
        Err(message) => report::refuse(&message),
    }
}
