//! Make's messages: their prefixes, the directory lines, and output kept together by `-O`.

use crate::make::{Error, OutputSync, Place};
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Out,
    Err,
}

/// Where make's own output goes. Recipes write to the process's streams.
pub trait Console: Send + Sync {
    /// Must not buffer, or the text would come after a recipe's.
    fn write(&self, stream: Stream, text: &[u8]);
    /// Whether both streams lead to one place, so that `-O` must keep their order.
    fn is_one_file(&self) -> bool;
}

/// A job's output, until it may be shown.
pub(super) struct Capture {
    out: File,
    err: Option<File>,
}

impl Capture {
    pub fn file(&self, stream: Stream) -> &File {
        self.err
            .as_ref()
            .filter(|_| stream == Stream::Err)
            .unwrap_or(&self.out)
    }
}

/// Empties a capture file, and returns what it held.
fn drain(file: &File) -> io::Result<Vec<u8>> {
    let mut text = vec![0; usize::try_from(file.metadata()?.len()).unwrap_or(0)];
    file.read_exact_at(&mut text, 0)?;
    file.set_len(0)?;
    Ok(text)
}

#[derive(Default)]
struct State {
    /// The directory to announce before the first output.
    directory: Option<Vec<u8>>,
    entered: bool,
    /// Under `-O`, each piece of output has directory lines of its own.
    bracket_pieces: bool,
    /// Output waits here while the makefile may yet turn out to have a role.
    held: Option<Vec<(Stream, Vec<u8>)>>,
    capture: Option<Arc<Capture>>,
}

pub(super) struct Reporter {
    console: Arc<dyn Console>,
    /// `make` or `make[1]`.
    program: String,
    state: Mutex<State>,
}

impl Reporter {
    pub fn new(console: Arc<dyn Console>, program: &str, level: u32) -> Reporter {
        let program = if level == 0 {
            program.into()
        } else {
            format!("{program}[{level}]")
        };
        let state = Mutex::new(State {
            held: Some(Vec::new()),
            ..State::default()
        });
        Reporter {
            console,
            program,
            state,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn announce(&self, dir: &Path) {
        self.state().directory = Some(dir.as_os_str().as_bytes().to_vec());
    }

    pub fn bracket_pieces(&self, mode: Option<OutputSync>) {
        self.state().bracket_pieces = matches!(mode, Some(OutputSync::Line | OutputSync::Target));
    }

    fn directory_line(&self, state: &State, verb: &str) {
        if let Some(dir) = &state.directory {
            let start = format!("{}: {verb} directory '", self.program);
            self.console
                .write(Stream::Out, &[start.as_bytes(), dir, b"'\n"].concat());
        }
    }

    /// Announces the directory, because something is about to be written.
    pub fn enter(&self) {
        let mut state = self.state();
        if state.held.is_none() && !state.bracket_pieces && !state.entered {
            state.entered = true;
            self.directory_line(&state, "Entering");
        }
    }

    pub fn leave(&self) {
        let mut state = self.state();
        if std::mem::take(&mut state.entered) {
            self.directory_line(&state, "Leaving");
        }
    }

    /// Shows the held output, and holds no more.
    pub fn release(&self) {
        let held = self.state().held.take();
        for (stream, text) in held.into_iter().flatten() {
            self.write(stream, &text);
        }
    }

    /// Keeps make's own output ahead of that of a `$(shell)` command.
    pub fn before_shell(&self) {
        if self
            .state()
            .held
            .as_ref()
            .is_some_and(|held| !held.is_empty())
        {
            self.release();
        }
        self.enter();
    }

    pub fn new_capture(&self) -> io::Result<Arc<Capture>> {
        let open = || {
            let file = tempfile::tempfile()?;
            rustix::fs::fcntl_setfl(&file, rustix::fs::OFlags::APPEND)?;
            io::Result::Ok(file)
        };
        let err = (!self.console.is_one_file()).then(open).transpose()?;
        Ok(Arc::new(Capture { out: open()?, err }))
    }

    /// Sends all output to `capture` from now on, or to the console again.
    pub fn redirect(&self, capture: Option<&Arc<Capture>>) {
        self.state().capture = capture.cloned();
    }

    pub fn capture(&self) -> Option<Arc<Capture>> {
        self.state().capture.clone()
    }

    pub fn show_capture(&self, capture: &Capture) {
        let streams = [Stream::Out, Stream::Err];
        let texts = streams.map(|stream| (stream, drain(capture.file(stream)).unwrap_or_default()));
        if texts.iter().all(|(_, text)| text.is_empty()) {
            return;
        }
        self.enter();
        let state = self.state();
        if state.bracket_pieces {
            self.directory_line(&state, "Entering");
        }
        texts
            .iter()
            .for_each(|(stream, text)| self.console.write(*stream, text));
        if state.bracket_pieces {
            self.directory_line(&state, "Leaving");
        }
    }

    pub fn write(&self, stream: Stream, text: &[u8]) {
        self.enter();
        let mut state = self.state();
        if let Some(held) = &mut state.held {
            return held.push((stream, text.to_vec()));
        }
        match state
            .capture
            .as_ref()
            .map(|capture| capture.file(stream).write_all(text))
        {
            Some(Ok(())) => {}
            _ => self.console.write(stream, text),
        }
    }

    pub fn line(&self, text: &[u8]) {
        self.write(Stream::Out, &[text, b"\n"].concat());
    }

    /// `make: text` on standard output.
    pub fn say(&self, text: String) {
        self.line(format!("{}: {text}", self.program).as_bytes());
    }

    /// `place: text` or `make: text` on standard error.
    pub fn error(&self, place: Option<&Place>, text: impl AsRef<[u8]>) {
        let start = place.map_or_else(|| self.program.clone(), Place::to_string);
        self.write(
            Stream::Err,
            &[start.as_bytes(), b": ", text.as_ref(), b"\n"].concat(),
        );
    }

    pub fn fatal(&self, error: &Error) {
        self.error(
            error.place.as_ref(),
            format!("*** {}.  Stop.", error.message),
        );
    }
}
