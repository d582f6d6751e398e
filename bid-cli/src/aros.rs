//! `bid genmf` and `bid mmake`, the AROS tools.

use crate::plain_make::Terminal;
use bid_core::make::update::{Console, Stream};
use bid_roles::aros::{Error, Result, genmf, kit, mmake};
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::Arc;

pub fn genmf(arguments: &[OsString]) -> u8 {
    exit_status("", run_genmf(&bytes(arguments)))
}

pub fn mmake(arguments: &[OsString]) -> u8 {
    exit_status("[MMAKE] ", run_mmake(&bytes(arguments)))
}

fn bytes(arguments: &[OsString]) -> Vec<Vec<u8>> {
    arguments.iter().cloned().map(OsString::into_vec).collect()
}

fn say(stream: Stream, text: &str) {
    Terminal::default().write(stream, format!("{text}\n").as_bytes());
}

fn exit_status(prefix: &str, result: Result<()>) -> u8 {
    let (status, message) = match result {
        Ok(()) => return 0,
        Err(Error::Failed(message)) => (1, message),
        Err(Error::Input(message)) => (2, message),
        Err(Error::Signal(signal)) => {
            // The parent must see a death by signal, or a shell's loop would go on.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            return 2;
        }
    };
    say(Stream::Err, &format!("{prefix}{message}"));
    status
}

fn wants_help(arguments: &[Vec<u8>]) -> bool {
    arguments.iter().any(|argument| argument == b"--help")
}

fn run_genmf(arguments: &[Vec<u8>]) -> Result<()> {
    if wants_help(arguments) {
        say(Stream::Out, genmf::USAGE);
        return Ok(());
    }
    let request = genmf::Request::parse(arguments)?;
    let template = genmf::Template::load(&request.template)?;
    for warning in template.warnings() {
        say(Stream::Err, warning);
    }
    let printed = request.run(&template, io::stdin())?;
    let mut output = io::stdout();
    let written = output.write_all(&printed).and_then(|()| output.flush());
    written.map_err(|error| Error::Failed(format!("cannot write the makefile: {error}")))
}

fn run_mmake(arguments: &[Vec<u8>]) -> Result<()> {
    if wants_help(arguments) {
        say(Stream::Out, mmake::USAGE);
        return Ok(());
    }
    let dir = located("the current directory", std::env::current_dir())?;
    match arguments {
        [verb, rest @ ..] if verb == b"genmodule" => kit::genmodule(rest),
        [verb, rest @ ..] if verb == b"configure" => {
            let bid = located("its own file", std::env::current_exe())?;
            let target = kit::configure(rest, &dir, &bid)?;
            say(
                Stream::Out,
                &format!("Configured for {target}. Build with: bid mmake"),
            );
            Ok(())
        }
        _ => build(mmake::Options::parse(arguments)?, dir),
    }
}

fn located(what: &str, path: io::Result<PathBuf>) -> Result<PathBuf> {
    path.map_err(|error| Error::Input(format!("bid cannot find {what}: {error}")))
}

fn build(options: mmake::Options, dir: PathBuf) -> Result<()> {
    if options.version {
        say(
            Stream::Out,
            concat!("MetaMake of bid ", env!("CARGO_PKG_VERSION")),
        );
        return Ok(());
    }
    let environment = std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
    let session = mmake::Session {
        options,
        dir,
        environment: environment.collect(),
        make_command: crate::make_command(),
        console: Arc::new(Terminal::default()),
    };
    session.run()
}
