//! The functions that reach outside the expansion: to the disk, a shell, the user or the reader.

use crate::make::shell::substitution_arguments;
use crate::make::text::{WordWriter, show, trim, trim_start, words};
use crate::make::{Error, Makefile, MessageKind, Origin, Result};
use bstr::ByteSlice;
use std::os::unix::ffi::OsStrExt;

/// Only `$(call info,a,b)` gives these functions several arguments.
fn message(arguments: &[&[u8]]) -> Vec<u8> {
    arguments.join(b", ".as_slice())
}

pub fn info(makefile: &mut Makefile, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result<()> {
    makefile.world.message(
        MessageKind::Info,
        makefile.place.as_ref(),
        &message(arguments),
    );
    Ok(())
}

pub fn warning(makefile: &mut Makefile, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result<()> {
    makefile.world.message(
        MessageKind::Warning,
        makefile.place.as_ref(),
        &message(arguments),
    );
    Ok(())
}

pub fn error(makefile: &mut Makefile, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result<()> {
    Err(makefile.error(show(&message(arguments))))
}

pub fn eval(makefile: &mut Makefile, arguments: &[&[u8]], _: &mut Vec<u8>) -> Result<()> {
    // Reading takes far more stack than a reference does, so it counts as several levels.
    const EXTRA_LEVELS: usize = 3;
    makefile.progress.strayed.set(true);
    makefile.progress.depth += EXTRA_LEVELS;
    let result = makefile.nested(arguments[0].len(), |makefile| makefile.eval(arguments[0]));
    makefile.progress.depth -= EXTRA_LEVELS;
    result
}

pub fn wildcard(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let mut writer = WordWriter::new(out);
    for pattern in crate::make::read::split_names(arguments[0]) {
        let pattern = makefile.expand_tilde(pattern)?;
        if (makefile.includer.as_ref()).is_some_and(|includer| includer.provides(&pattern)) {
            writer.push(&[&pattern]);
            continue;
        }
        for name in makefile.world.wildcard(&makefile.dir, &pattern)? {
            writer.push(&[&name]);
        }
    }
    Ok(())
}

pub fn realpath(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let mut writer = WordWriter::new(out);
    for word in words(arguments[0]) {
        if let Some(path) = makefile.world.realpath(&makefile.absolute(word))? {
            writer.push(&[path.as_os_str().as_bytes()]);
        }
    }
    Ok(())
}

pub fn shell(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    out.extend(makefile.run_shell(arguments[0], true)?);
    Ok(())
}

pub fn file(makefile: &mut Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    access_file(makefile, arguments, out)
        .inspect_err(|_| makefile.progress.file_failure = makefile.place())
}

fn access_file(makefile: &Makefile, arguments: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
    let (operator, name) = match arguments[0] {
        [b'>', b'>', name @ ..] => (">>", name),
        [b'>', name @ ..] => (">", name),
        [b'<', name @ ..] => ("<", name),
        other => {
            let message = format!("file: invalid file operation: {}", show(other));
            return Err(makefile.expansion_error(message));
        }
    };
    let name = trim_start(name);
    if name.is_empty() {
        return Err(makefile.expansion_error("file: missing filename"));
    }
    let path = makefile.absolute(name);
    if operator != "<" {
        let mut text = arguments.get(1).map(|text| text.to_vec());
        if let Some(text) = text.as_mut().filter(|text| !text.ends_with(b"\n")) {
            text.push(b'\n');
        }
        return makefile
            .world
            .write_file(&path, &text.unwrap_or_default(), operator == ">>");
    }
    if arguments.len() > 1 {
        return Err(makefile.expansion_error("file: too many arguments"));
    }
    let text = makefile.world.read_file(&path)?.unwrap_or_default();
    let line = text.strip_suffix(b"\r\n").or(text.strip_suffix(b"\n"));
    out.extend_from_slice(line.unwrap_or(&text));
    Ok(())
}

impl Makefile {
    /// Gives the `World`'s error from `$(file)` the line that the `World` could not know.
    pub(in crate::make) fn placed(&self, error: Error) -> Error {
        let place = error.place.or_else(|| self.progress.file_failure.clone());
        Error { place, ..error }
    }

    /// A command's output on one line. `$(shell)` drops all last newlines, and `!=` only one.
    pub(in crate::make) fn run_shell(&mut self, command: &[u8], trim_all: bool) -> Result<Vec<u8>> {
        if trim(command).is_empty() {
            return Ok(Vec::new());
        }
        let (shell, flags) = (self.value(b"SHELL")?, self.value(b".SHELLFLAGS")?);
        let argv = substitution_arguments(&shell, &flags, trim_start(command), self.shell_like_gnu);
        let output = self.world.shell(&self.dir, &argv)?;
        let status = output.status.to_string();
        self.preset(b".SHELLSTATUS", status.as_bytes(), Origin::Override, false);
        let mut text = output.stdout.replace("\r\n", "\n");
        text.truncate(text.find_byte(0).unwrap_or(text.len()));
        while text.pop_if(|byte| *byte == b'\n').is_some() && trim_all {}
        self.check_size(text.len())?;
        Ok(text.replace("\n", " "))
    }
}
