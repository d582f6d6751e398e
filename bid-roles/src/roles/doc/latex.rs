//! Runs LaTeX and its helpers, in the build directory, with the source directory on their paths.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bid_core::graph::paths;
use bid_core::make::words;
use bstr::ByteSlice;

use super::session::Session;
use crate::roles::text::{Word, cat, lossy};

/// A document whose references have not settled by then never will.
const MAX_PASSES: usize = 6;

fn set_search_paths(session: &mut Session) {
    for name in ["TEXINPUTS", "BIBINPUTS", "BSTINPUTS"] {
        // An empty last entry stands for TeX's own directories.
        let path = cat![".:", session.field("search"), ":", session.field(name)];
        session
            .prefix
            .extend(cat![name, "=", paths::quoted(&path), " "]);
    }
}

fn read(file: &Path) -> Vec<u8> {
    fs::read(file).unwrap_or_default()
}

/// Leaves no half of a result behind, and tells the viewer of a whole one.
fn conclude(session: &mut Session, result: io::Result<()>) -> io::Result<()> {
    let output = session.call.output;
    if result.is_err() {
        fs::remove_file(output).ok();
    }
    result?;
    if !output.exists() {
        return Err(io::Error::other(
            "the command made no such file; has the document a page?",
        ));
    }
    match session.field("refresh") {
        [] => Ok(()),
        command => session.show((session.call.run)(command)),
    }
}

pub fn figure(session: &mut Session) -> io::Result<()> {
    let mut result = session.run(session.field("run"));
    let is_eps = session
        .call
        .output
        .extension()
        .is_some_and(|end| end == "eps");
    if result.is_err() && !is_eps && !session.done.commands.is_empty() {
        // fig2dev has Ghostscript make these.
        result = session.require(b"gs").and(result);
    }
    conclude(session, result)
}

pub fn dvips(session: &mut Session) -> io::Result<()> {
    set_search_paths(session);
    let result = session.run(session.field("run"));
    conclude(session, result)?;
    // A DVI file only names its pictures, so it may stay the same when one of them changes.
    let dvi = read(&session.path(session.field("from")));
    let names = dvi
        .split_str("PSfile=")
        .skip(1)
        .filter_map(|rest| match rest {
            [b'"', rest @ ..] => rest.split_str("\"").next(),
            _ => words(rest).next(),
        });
    let names: Vec<Word> = names.map(<[u8]>::to_vec).collect();
    note_searched(session, &names)
}

/// Makes inputs of the files that TeX's search finds under these names.
fn note_searched(session: &mut Session, names: &[Word]) -> io::Result<()> {
    let names = names.iter().filter(|name| !name.contains(&0));
    let names: Vec<Word> = names.map(|name| paths::quoted(name)).collect();
    if !names.is_empty() {
        let found = session
            .ask(&cat!["kpsewhich -- ", names.join(&b' ')])?
            .transcript
            .stdout;
        let files: Vec<PathBuf> = found.lines().map(|name| session.path(name)).collect();
        session.done.read.extend(files);
    }
    Ok(())
}

pub fn show(session: &mut Session) -> io::Result<()> {
    let command = session.field("run");
    session.require(command)?;
    let program = words(command)
        .find(|word| !word.contains(&b'='))
        .unwrap_or_default();
    if !(session.call.find_tool)(program).is_some_and(|file| file.is_file()) {
        return Err(io::Error::other(format!(
            "the viewer \"{}\" is not on PATH",
            lossy(program)
        )));
    }
    // The viewer outlives the build, and must not hold its pipes open.
    session.run(&cat!["( ", command, " ) >/dev/null 2>&1 &"])
}

pub fn typeset(session: &mut Session) -> io::Result<()> {
    set_search_paths(session);
    let result = passes(session);
    if result.is_err() {
        // What a broken run leaves here would break the run after the mending, too.
        let aux = session.call.output.with_extension("aux");
        let written = recorded(session, "OUTPUT ").into_iter().chain([aux]);
        for file in written.filter(|file| is_fed_back(file) && file.starts_with(session.call.dir)) {
            fs::remove_file(file).ok();
        }
    }
    conclude(session, result)
}

/// The files that the last pass read or wrote, from its `-recorder` list.
fn recorded(session: &Session, kind: &str) -> Vec<PathBuf> {
    let list = read(&session.call.output.with_extension("fls"));
    let names = list
        .lines()
        .filter_map(|line| line.strip_prefix(kind.as_bytes()));
    names.map(|name| session.path(name)).collect()
}

/// Whether a file that one pass writes may be read by the next.
fn is_fed_back(file: &Path) -> bool {
    !file.extension().is_some_and(|end| {
        ["log", "dvi", "pdf", "gz"]
            .iter()
            .any(|known| end == *known)
    })
}

/// The arguments of each `\command{a,b}` that starts a line.
fn arguments(aux: &[u8], command: &str) -> Vec<Word> {
    let lists = aux.lines().filter_map(|line| {
        line.strip_prefix(command.as_bytes())?
            .strip_prefix(b"{")?
            .strip_suffix(b"}")
    });
    lists
        .flat_map(|list| list.split_str(","))
        .map(<[u8]>::to_vec)
        .collect()
}

/// Runs LaTeX until a pass reads back just what it writes.
fn passes(session: &mut Session) -> io::Result<()> {
    let (dir, output) = (session.call.dir, session.call.output);
    let beside = |end: &str| output.with_extension(end);
    let stem = paths::quoted(paths::text(
        &output
            .strip_prefix(dir)
            .unwrap_or(output)
            .with_extension(""),
    ));
    // They belong to the sources as they were, and may no longer parse.
    for end in ["bbl", "ind"] {
        fs::remove_file(beside(end)).ok();
    }
    let (mut state, mut bibliography, mut index) = (None, Default::default(), Vec::new());
    let mut helped = Vec::new();
    for pass in 1..=MAX_PASSES {
        run_pass(session)?;
        let mut written = recorded(session, "OUTPUT ");
        written.retain(|file| is_fed_back(file));
        let auxes = written
            .iter()
            .filter(|file| file.extension().is_some_and(|end| end == "aux"));
        let aux: Vec<u8> = auxes.flat_map(|file| read(file)).collect();
        let wanted =
            ["\\citation", "\\bibdata", "\\bibstyle"].map(|command| arguments(&aux, command));
        if wanted != bibliography && wanted.iter().all(|list| !list.is_empty()) {
            helped.extend(["bbl", "blg"].map(beside));
            bibtex(session, &stem, &wanted)?;
            bibliography = wanted;
        }
        let entries = read(&beside("idx"));
        if entries != index && written.contains(&beside("idx")) {
            helped.extend(["ind", "ilg"].map(beside));
            session.run_quietly(&cat!["makeindex ", stem])?;
            index = entries;
        }
        let files = written.into_iter().chain(["bbl", "ind"].map(beside));
        let now = Some(files.map(|file| read(&file)).collect::<Vec<_>>());
        if now == state {
            break;
        } else if pass == MAX_PASSES {
            session.remark("its references do not settle");
        }
        state = now;
    }
    let log = read(&beside("log"));
    let undefined = log
        .lines()
        .filter(|line| line.starts_with(b"LaTeX Warning:") && line.contains_str("undefined"));
    undefined.for_each(|line| session.remark(&lossy(line)));

    let mut made = [recorded(session, "OUTPUT "), helped, vec![beside("fls")]].concat();
    let inputs = recorded(session, "INPUT ");
    session
        .done
        .read
        .extend(inputs.into_iter().filter(|file| !made.contains(file)));
    made.retain(|file| file.starts_with(dir));
    session.done.made = made;
    Ok(())
}

/// `\include{part/one}` writes to a directory that TeX does not make, and gets it.
fn run_pass(session: &mut Session) -> io::Result<()> {
    loop {
        let result = session.run_quietly(session.field("run"));
        let said = session.done.commands.last().filter(|_| result.is_err());
        let said = said
            .map(|transcript| transcript.stdout.replace("\n", ""))
            .unwrap_or_default();
        let name = said
            .split_once_str("I can't write on file `")
            .and_then(|(_, rest)| rest.split_str("'").next());
        let base = session.call.output.parent().unwrap_or(session.call.dir);
        let dir = name.and_then(|name| Some(paths::absolute(base, paths::path(name).parent()?)));
        match dir.filter(|dir| dir.starts_with(base) && !dir.exists()) {
            Some(dir) if fs::create_dir_all(&dir).is_ok() => drop(session.done.commands.pop()),
            _ => return result,
        }
    }
}

fn bibtex(
    session: &mut Session,
    stem: &[u8],
    [_, databases, styles]: &[Vec<Word>; 3],
) -> io::Result<()> {
    let with = |names: &[Word], end: &str| -> Vec<Word> {
        let stems = names
            .iter()
            .map(|name| name.strip_suffix(end.as_bytes()).unwrap_or(name));
        stems.map(|stem| cat![stem, end]).collect()
    };
    note_searched(
        session,
        &[with(databases, ".bib"), with(styles, ".bst")].concat(),
    )?;
    session.run_quietly(&cat!["bibtex ", stem])
}
