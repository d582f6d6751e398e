//! Runs doxygen for one manual. It runs in the source directory, where its paths start, and all
//! that it writes is led into the build directory.

use std::fs;
use std::io;
use std::path::Path;

use bid_core::graph::{Ran, paths};
use bstr::ByteSlice;

use super::doxyfile::{self, Settings};
use super::session::{Session, prune, walk};
use crate::config::write_if_changed;
use crate::roles::builtins::at;
use crate::roles::text::{Word, cat};

/// The settings that name a file to write, which does not count from the output directory.
const SIDE_OUTPUTS: [&str; 2] = ["GENERATE_TAGFILE", "WARN_LOGFILE"];

fn setting(name: &str, value: &[u8]) -> Word {
    cat![name, "=\"", value.replace("\"", "\\\""), "\""]
}

fn source_dir<'a>(session: &Session<'a>) -> &'a Path {
    paths::path(session.field("config"))
        .parent()
        .unwrap_or(session.call.dir)
}

/// The configuration file, and then `DOXY_FLAGS`.
fn configuration(session: &Session) -> Vec<Word> {
    let flags = session
        .field("flags")
        .split(|byte| *byte == b';')
        .map(<[u8]>::trim_ascii);
    let flags = flags.filter(|flag| !flag.is_empty()).map(<[u8]>::to_vec);
    [setting("@INCLUDE", session.field("config"))]
        .into_iter()
        .chain(flags)
        .collect()
}

fn doxygen(session: &mut Session, lines: &[Word], option: &str) -> io::Result<Ran> {
    let lines: Vec<Word> = lines.iter().map(|line| paths::quoted(line)).collect();
    let [from, to] =
        [source_dir(session), session.call.dir].map(|dir| paths::quoted(paths::text(dir)));
    session.prefix = cat![
        "cd ",
        from,
        " && printf '%s\\n' ",
        lines.join(&b' '),
        " | OBJ_DIR=",
        to,
        " "
    ];
    let ran = session.ask(&cat![session.field("doxygen"), option, " -"]);
    session.prefix.clear();
    ran
}

/// Only doxygen knows what its includes, encodings and environment variables come to.
fn settings(session: &mut Session, lines: &[Word]) -> io::Result<Settings> {
    let included = doxyfile::included(&lines.join(&b'\n'), source_dir(session));
    session.done.read.extend(included);
    let ran = doxygen(session, lines, " -x")?;
    let settings = Settings::parse(&ran.transcript.stdout);
    if ran.failure.is_some() {
        session.show(ran)?;
    }
    Ok(settings)
}

pub fn build(session: &mut Session) -> io::Result<()> {
    let (call, source_dir) = (session.call, source_dir(session));
    let mut lines = configuration(session);
    let settings = settings(session, &lines)?;
    lines.push(setting("OUTPUT_DIRECTORY", paths::text(call.output)));
    lines.push(setting("HTML_OUTPUT", b"html"));
    let mut side_outputs = Vec::new();
    for name in SIDE_OUTPUTS {
        let file = settings.text(name);
        if !file.is_empty() && file != b"-" && !file.starts_with(b"/") {
            let file = session.path(&file);
            file.parent()
                .map(fs::create_dir_all)
                .transpose()
                .map_err(at(&file))?;
            lines.push(setting(name, paths::text(&file)));
            side_outputs.push(file);
        }
    }
    // Another manual's tag file is where the line above has put it.
    lines.push(cat!["TAGFILES="]);
    for entry in settings.list("TAGFILES") {
        let (name, rest) = entry.split_at(entry.find_byte(b'=').unwrap_or(entry.len()));
        let file = Some(source_dir.join(paths::path(name))).filter(|file| file.exists());
        let file = file.unwrap_or_else(|| session.path(name));
        lines.push(setting("TAGFILES+", &cat![paths::text(&file), rest]));
        session.done.read.push(file);
    }

    // Doxygen leaves the pages of files that are gone.
    for file in call
        .made_before
        .iter()
        .filter(|file| file.starts_with(call.output))
    {
        fs::remove_file(file).ok();
    }
    prune(call.output);
    fs::create_dir_all(call.output).map_err(at(call.output))?;
    let others = walk(call.output, |_| true).0;
    let mut ran = doxygen(session, &lines, "")?;
    if ran.failure.is_none() && !ran.transcript.echo {
        ran.transcript.stdout.clear();
    }
    session.show(ran)?;
    typeset(session)?;

    let build_dir = session.path(session.field("within"));
    let mut read = settings.inputs(source_dir, call.dir, &build_dir);
    read.retain(|file| !file.starts_with(call.output) && !side_outputs.contains(file));
    session.done.read.extend(read);
    // A page that is deleted shows in its directory.
    session
        .done
        .read
        .extend(walk(&call.output.join("html"), |_| true).1);
    let mut made = walk(call.output, |_| true).0;
    made.retain(|file| !others.contains(file) || file.starts_with(call.output.join("html")));
    session
        .done
        .made
        .extend(made.into_iter().chain(side_outputs));
    Ok(())
}

/// The printed form is a bonus: it needs much of TeX Live, and the manual stands without it.
fn typeset(session: &mut Session) -> io::Result<()> {
    let dir = session.call.output.join("latex");
    if dir.join("Makefile").is_file() {
        let command = cat![
            "cd ",
            paths::quoted(paths::text(&dir)),
            " && MAKEFLAGS= ",
            session.field("make")
        ];
        if session.ask(&command)?.failure.is_some() {
            session
                .remark("its LaTeX form did not build; run make in its latex directory to see why");
        }
    }
    Ok(())
}

/// Two lines for the index page: the group, and the manual's `PROJECT_NAME`.
pub fn title(session: &mut Session) -> io::Result<()> {
    let lines = configuration(session);
    let name = settings(session, &lines)?.text("PROJECT_NAME");
    let text = cat![session.field("group"), "\n", name.trim_ascii(), "\n"];
    write_if_changed(session.call.output, &text)
        .map(drop)
        .map_err(at(session.call.output))
}
