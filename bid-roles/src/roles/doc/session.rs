//! One step of the doc role at work: the commands that it runs, and the files that it touches.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use bid_core::graph::{Call, Performed, Ran, paths};
use bid_core::make::words;

use crate::roles::builtins::field;
use crate::roles::text::{cat, lossy};

/// The role's programs, and the Debian package that holds each.
const PACKAGES: [(&str, &str); 12] = [
    ("bibtex", "texlive-latex-base"),
    ("doxygen", "doxygen"),
    ("dvips", "texlive-latex-base"),
    ("fig2dev", "fig2dev"),
    ("gs", "ghostscript"),
    ("gv", "gv"),
    ("kpsewhich", "texlive-latex-base"),
    ("latex", "texlive-latex-base"),
    ("makeindex", "texlive-latex-base"),
    ("pdflatex", "texlive-latex-base"),
    ("xdvi", "texlive-binaries"),
    ("xpdf", "xpdf"),
];

pub struct Session<'a> {
    pub call: &'a Call<'a>,
    pub done: Performed,
    /// What stands before each command: assignments, or a `cd`.
    pub prefix: Vec<u8>,
}

impl<'a> Session<'a> {
    pub fn new(call: &'a Call<'a>) -> Session<'a> {
        Session {
            call,
            done: Performed {
                changed: true,
                ..Performed::default()
            },
            prefix: Vec::new(),
        }
    }

    pub fn end(mut self, result: io::Result<()>) -> Performed {
        self.done.failure = result.err().map(|error| error.to_string());
        self.done.changed |= self.done.failure.is_some();
        for files in [&mut self.done.read, &mut self.done.made] {
            files.sort_unstable();
            files.dedup();
        }
        self.done
    }

    pub fn field(&self, keyword: &str) -> &'a [u8] {
        field(self.call, keyword).unwrap_or_default()
    }

    pub fn path(&self, name: &[u8]) -> PathBuf {
        paths::absolute(self.call.dir, paths::path(name))
    }

    /// Makes the command's program an input of the step, or says where to get it.
    pub fn require(&mut self, command: &[u8]) -> io::Result<()> {
        let is_plain = |word: &&[u8]| {
            word.iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"/._-+".contains(byte))
        };
        let Some(program) = words(command)
            .find(|word| !word.contains(&b'='))
            .filter(is_plain)
        else {
            return Ok(());
        };
        let found = (self.call.find_tool)(program).filter(|file| file.is_file());
        match (
            found,
            PACKAGES.iter().find(|(name, _)| name.as_bytes() == program),
        ) {
            (Some(file), _) => self.done.read.push(file),
            (None, Some((name, package))) => {
                return Err(io::Error::other(format!(
                    "{name} is not on PATH; the Debian package {package} holds it"
                )));
            }
            // It may be a word of the shell, which will say so if it is not.
            (None, None) => {}
        }
        Ok(())
    }

    /// Runs a command whose output and status are the caller's to judge.
    pub fn ask(&mut self, command: &[u8]) -> io::Result<Ran> {
        self.require(command)?;
        Ok((self.call.run)(&cat![self.prefix, command]))
    }

    /// Shows a command's output, and fails if it did.
    pub fn show(&mut self, ran: Ran) -> io::Result<()> {
        self.done.commands.push(ran.transcript);
        ran.failure
            .map_or(Ok(()), |cause| Err(io::Error::other(cause)))
    }

    pub fn run(&mut self, command: &[u8]) -> io::Result<()> {
        let ran = self.ask(command)?;
        self.show(ran)
    }

    /// For a program that chatters: its output is shown only if it fails.
    pub fn run_quietly(&mut self, command: &[u8]) -> io::Result<()> {
        let mut ran = self.ask(command)?;
        if ran.failure.is_none() {
            ran.transcript.stdout.clear();
            ran.transcript.stderr.clear();
        }
        self.show(ran)
    }

    pub fn remark(&mut self, text: &str) {
        let name = lossy(paths::text(self.call.output));
        self.done.stdout.extend(format!("{name}: {text}\n").bytes());
    }
}

/// The files and directories below `top`, with `top` itself. Links to directories are not followed.
pub fn walk(top: &Path, enter: impl Fn(&Path) -> bool) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let (mut files, mut dirs, mut pending) = (Vec::new(), Vec::new(), vec![top.to_owned()]);
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(&dir).into_iter().flatten().flatten() {
            let path = entry.path();
            if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                files.push(path);
            } else if enter(&path) {
                pending.push(path);
            }
        }
        dirs.push(dir);
    }
    (files, dirs)
}

/// Removes `top` and the directories below it, as far as they hold no file.
pub fn prune(top: &Path) {
    for dir in walk(top, |_| true).1.iter().rev() {
        fs::remove_dir(dir).ok();
    }
}
