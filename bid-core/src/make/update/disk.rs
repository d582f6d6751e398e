//! The real machine as a [`World`], with nothing cached.

use super::process::{self, Environment};
use super::report::{Reporter, Stream};
use crate::make::limits::MAX_EXPANSION_SIZE;
use crate::make::{
    Arguments, Error, MAX_FILE_SIZE, MessageKind, Place, Result, ShellOutput, Source, World, glob,
};
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;

pub(super) struct Disk {
    reporter: Arc<Reporter>,
    /// Make's own: GNU make 4.3 exports nothing to `$(shell)`.
    environment: Environment,
    dir: PathBuf,
    /// The makefile of `-f -`, kept for restarts.
    standard_input: Option<Arc<Source>>,
}

/// The system's words for an error, without Rust's `(os error 2)`.
pub(super) fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

pub(super) fn why_unreadable(path: &Path) -> String {
    File::open(path).err().map_or_else(
        || "No such file or directory".into(),
        |error| reason(&error),
    )
}

/// Reads one byte past `limit` at most, so that an endless file ends.
fn read_bounded(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl Disk {
    pub fn new(
        reporter: Arc<Reporter>,
        environment: Vec<(Vec<u8>, Vec<u8>)>,
        dir: &Path,
        arguments: &Arguments,
    ) -> Result<Disk> {
        let standard_input = match arguments
            .makefiles
            .iter()
            .filter(|name| *name == Path::new("-"))
            .count()
        {
            0 => None,
            1 => {
                let text = read_bounded(io::stdin(), MAX_FILE_SIZE);
                let text = text.map_err(|error| {
                    Error::new(None, format!("standard input: {}", reason(&error)))
                })?;
                Some(Arc::new(Source::parse(&text)))
            }
            _ => {
                return Err(Error::new(
                    None,
                    "Makefile from standard input specified twice.",
                ));
            }
        };
        Ok(Disk {
            reporter,
            environment: environment.into_iter().collect(),
            dir: dir.into(),
            standard_input,
        })
    }

    fn failure(&self, action: &str, path: &Path, error: &io::Error) -> Error {
        let name = path
            .strip_prefix(&self.dir)
            .ok()
            .filter(|name| *name != Path::new(""));
        Error::new(
            None,
            format!(
                "{action}{}: {}",
                name.unwrap_or(path).display(),
                reason(error)
            ),
        )
    }
}

impl World for Disk {
    fn source(&self, path: &Path) -> Result<Option<Arc<Source>>> {
        if self.standard_input.is_some() && path == self.dir.join("-") {
            return Ok(self.standard_input.clone());
        }
        // A file that cannot be opened may yet be remade; if not, the reason is given then.
        let Ok(file) = File::open(path) else {
            return Ok(None);
        };
        let text =
            read_bounded(file, MAX_FILE_SIZE).map_err(|error| self.failure("", path, &error))?;
        Ok(Some(Arc::new(Source::parse(&text))))
    }

    fn exists(&self, path: &Path) -> Result<bool> {
        Ok(path.exists())
    }

    fn wildcard(&self, dir: &Path, pattern: &[u8]) -> Result<Vec<Vec<u8>>> {
        Ok(glob(dir, pattern))
    }

    fn realpath(&self, path: &Path) -> Result<Option<PathBuf>> {
        Ok(path.canonicalize().ok())
    }

    fn shell(&self, dir: &Path, argv: &[Vec<u8>]) -> Result<ShellOutput> {
        self.reporter.before_shell();
        let capture = self.reporter.capture();
        let child = process::spawn(argv, dir, &self.environment, &self.reporter, |command| {
            command.stdout(Stdio::piped());
            if let Some(capture) = &capture {
                command.stderr(capture.file(Stream::Err).try_clone()?);
            }
            Ok(())
        });
        let Some(mut child) = child else {
            return Ok(ShellOutput {
                stdout: Vec::new(),
                status: 127,
            });
        };
        let stdout = child
            .stdout
            .take()
            .map(|pipe| read_bounded(pipe, MAX_EXPANSION_SIZE + 2));
        let failed = |error| Error::new(None, format!("shell: {}", reason(&error)));
        let status = child.wait().map_err(failed)?;
        Ok(ShellOutput {
            stdout: stdout.transpose().map_err(failed)?.unwrap_or_default(),
            status: status.code().unwrap_or(128 + status.signal().unwrap_or(0)),
        })
    }

    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        let file = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.map_err(|error| self.failure("open: ", path, &error))?,
        };
        let text = read_bounded(file, MAX_FILE_SIZE);
        text.map(Some)
            .map_err(|error| self.failure("read: ", path, &error))
    }

    fn write_file(&self, path: &Path, text: &[u8], append: bool) -> Result<()> {
        let file = OpenOptions::new()
            .create(true)
            .write(true)
            .append(append)
            .truncate(!append)
            .open(path);
        let mut file = file.map_err(|error| self.failure("open: ", path, &error))?;
        file.write_all(text)
            .map_err(|error| self.failure("write: ", path, &error))
    }

    fn message(&self, kind: MessageKind, place: Option<&Place>, text: &[u8]) {
        match kind {
            MessageKind::Info => self.reporter.line(text),
            MessageKind::Warning => self.reporter.error(place, text),
        }
    }
}
