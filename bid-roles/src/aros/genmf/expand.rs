//! Expands the macro calls of one source makefile.

use super::body::{self, Piece, Statement};
use super::parameters::{self, Value};
use super::template::{Macro, Template};
use crate::aros::text::words;
use crate::aros::{Error, Result};
use bstr::ByteSlice;
use std::path::Path;

const MAX_DEPTH: usize = 200;
/// Bounds the bytes written and the calls made, since both can double with each macro.
const MAX_WORK: usize = 256 << 20;
const WORK_OF_A_CALL: usize = 128;

struct Frame<'a> {
    callee: usize,
    file: &'a Path,
    line: usize,
}

struct Expansion<'a> {
    template: &'a Template,
    source: &'a Path,
    output: &'a mut Vec<u8>,
    stack: Vec<Frame<'a>>,
    common: Option<usize>,
    common_called: bool,
    work_left: usize,
}

impl Template {
    /// Replaces `output` by the makefile for `text`. Errors name it as `source`.
    pub(super) fn expand(&self, source: &Path, text: &[u8], output: &mut Vec<u8>) -> Result<()> {
        output.clear();
        let statements = body::compile(&body::unix_lines(text), 1, &[], &self.names);
        let mut expansion = Expansion {
            template: self,
            source,
            output,
            stack: Vec::new(),
            common: self.names.get(&b"common"[..]).copied(),
            common_called: false,
            work_left: MAX_WORK,
        };
        expansion.run(source, &statements, &[])?;
        expansion.finish()
    }
}

impl<'a> Expansion<'a> {
    /// `%common` ends every makefile that does not call it earlier.
    fn finish(mut self) -> Result<()> {
        if self.common_called {
            return Ok(());
        }
        self.output.push(b'\n');
        let Some(callee) = self.common else {
            return Ok(());
        };
        let Macro { file, line, .. } = &self.template.macros[callee];
        let line = *line;
        self.call(Frame { callee, file, line }, b"")
    }

    fn run(&mut self, file: &'a Path, statements: &[Statement], values: &[Value]) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::Text(pieces) => {
                    fill(pieces, values, self.output, &mut self.work_left)
                        .ok_or_else(|| self.too_large())?;
                }
                Statement::Call {
                    callee,
                    line,
                    arguments,
                } => {
                    let arguments = self.filled(arguments, values)?;
                    let (callee, line) = (*callee, *line);
                    self.call(Frame { callee, file, line }, &arguments)?;
                }
            }
        }
        Ok(())
    }

    fn call(&mut self, frame: Frame<'a>, arguments: &[u8]) -> Result<()> {
        let called = &self.template.macros[frame.callee];
        let again = self.stack.iter().any(|outer| outer.callee == frame.callee);
        self.common_called |= self.common == Some(frame.callee);
        self.stack.push(frame);
        if again {
            return Err(self.error("calls itself without end"));
        }
        if self.stack.len() > MAX_DEPTH {
            return Err(self.error(&format!("calls nest more than {MAX_DEPTH} deep")));
        }
        let work_left = self.work_left.checked_sub(WORK_OF_A_CALL);
        self.work_left = work_left.ok_or_else(|| self.too_large())?;

        let given = parameters::bind(&called.parameters, arguments);
        let given = given.map_err(|message| self.error(&message))?;
        let mut values = Vec::with_capacity(given.len());
        for (value, default) in given.into_iter().zip(&called.defaults) {
            values.push(single_spaced(match (value, &default[..]) {
                (Some(value), _) => value,
                (None, [Piece::Literal(text)]) => text.into(),
                (None, pieces) => self.filled(pieces, &values)?.into(),
            }));
        }
        self.run(&called.file, &called.body, &values)?;
        self.stack.pop();
        Ok(())
    }

    fn filled(&mut self, pieces: &[Piece], values: &[Value]) -> Result<Vec<u8>> {
        let mut text = Vec::with_capacity(256);
        fill(pieces, values, &mut text, &mut self.work_left).ok_or_else(|| self.too_large())?;
        Ok(text)
    }

    fn too_large(&self) -> Error {
        self.error("expands to more text than any makefile can hold")
    }

    /// Names the innermost call, then those that led to it.
    fn error(&self, message: &str) -> Error {
        let name = |frame: &Frame| self.template.macros[frame.callee].name.as_bstr();
        let Some((inner, outer)) = self.stack.split_last() else {
            return Error::about(self.source, message);
        };
        let mut text = format!("%{}: {message}", name(inner));
        for frame in outer.iter().rev() {
            let (file, line) = (frame.file.display(), frame.line);
            text += &format!("\n{file}:{line}: in this call of %{}", name(frame));
        }
        Error::at(inner.file, inner.line, text)
    }
}

/// A value is its words, so the space between them is made uniform once for all its uses.
fn single_spaced(value: Value) -> Value {
    let mut after_space = true;
    let uniform = value.iter().all(|&byte| {
        let fits = !byte.is_ascii_whitespace() || (byte == b' ' && !after_space);
        after_space = byte == b' ';
        fits
    });
    if uniform && !value.ends_with(b" ") {
        return value;
    }
    bstr::join(" ", words(&value)).into()
}

/// Appends `pieces` to `output`, unless that is more work than is left.
fn fill(pieces: &[Piece], values: &[Value], output: &mut Vec<u8>, left: &mut usize) -> Option<()> {
    let mut append = |text: &[u8]| {
        *left = left.checked_sub(text.len() + 1)?;
        output.extend_from_slice(text);
        Some(())
    };
    for piece in pieces {
        match piece {
            Piece::Literal(text) => append(text)?,
            Piece::Reference {
                parameter,
                prefix,
                suffix,
            } => {
                let value = values.get(*parameter)?;
                if prefix.is_empty() && suffix.is_empty() {
                    append(value)?;
                    continue;
                }
                for (index, word) in value.split(|&byte| byte == b' ').enumerate() {
                    if index > 0 {
                        append(b" ")?;
                    }
                    append(prefix)?;
                    append(word)?;
                    append(suffix)?;
                }
            }
        }
    }
    Some(())
}
