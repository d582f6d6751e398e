//! Expansion: `$x`, `$(name)`, `$(name:a=b)`, and the call of a function.

mod control;
mod effects;
mod functions;
mod strings;

use super::limits::{MAX_EXPANSION_DEPTH, MAX_EXPANSION_SIZE, MAX_REFERENCES};
use super::text::{Pattern, closer, find_close, show};
use super::variables::Variable;
use super::{Error, Makefile, Result};
use bstr::ByteSlice;
use std::sync::Arc;

/// How far the outermost expansion has got.
#[derive(Default)]
pub(super) struct Progress {
    depth: usize,
    references: usize,
    /// The bytes that enclosing expansions hold on to.
    held: usize,
    /// The recursive variables being expanded by reference, to catch one that needs itself.
    active: Vec<Arc<Variable>>,
    /// Those being expanded by `$(call)`, which may recurse.
    called: Vec<Arc<Variable>>,
    /// The innermost of either that was written in a file.
    culprit: Option<Arc<Variable>>,
    /// A preview met something whose value it cannot know.
    pub impure: bool,
    /// See [`Makefile::has_strayed`].
    pub strayed: std::cell::Cell<bool>,
    /// Where `$(file)` last failed.
    file_failure: Option<super::Place>,
}

impl Makefile {
    /// Whether `$(eval)` or `$?` was expanded. Text may then expand differently another time.
    pub(crate) fn has_strayed(&self) -> bool {
        self.progress.strayed.get()
    }

    pub(crate) fn forget_straying(&mut self) {
        self.progress.strayed.set(false);
    }

    pub fn expand(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.expand_into(text, &mut out)?;
        Ok(out)
    }

    /// `$(name)`
    pub fn value(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.expand_name(name, &mut out)?;
        Ok(out)
    }

    /// An error in the text being expanded, placed where that text was written.
    pub(super) fn expansion_error(&self, message: impl Into<String>) -> Error {
        let written = self.progress.culprit.as_ref().and_then(|v| v.place.clone());
        Error::new(written.or_else(|| self.place()), message)
    }

    pub(super) fn check_size(&self, size: usize) -> Result<()> {
        if size + self.progress.held <= MAX_EXPANSION_SIZE {
            return Ok(());
        }
        let limit = MAX_EXPANSION_SIZE >> 20;
        Err(self.expansion_error(format!("text expands to more than {limit} MB")))
    }

    /// Runs `action` one level deeper, while the caller keeps `held` bytes.
    fn nested<T>(&mut self, held: usize, action: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.progress.depth == 0 {
            self.progress.references = 0;
        }
        if self.progress.depth >= MAX_EXPANSION_DEPTH {
            return Err(self.too_deep());
        }
        self.progress.depth += 1;
        self.progress.held += held;
        let result = action(self);
        self.progress.held -= held;
        self.progress.depth -= 1;
        result
    }

    #[cold]
    fn too_deep(&self) -> Error {
        self.expansion_error(format!(
            "expansion nests more than {MAX_EXPANSION_DEPTH} deep; does a function call itself without end?"
        ))
    }

    fn count_reference(&mut self) -> Result<()> {
        self.progress.references += 1;
        if self.progress.references <= MAX_REFERENCES {
            return Ok(());
        }
        Err(self.expansion_error(format!(
            "text expands to more than {MAX_REFERENCES} references"
        )))
    }

    pub(super) fn expand_into(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        if text.contains(&b'$') {
            return self.nested(0, |this| this.expand_references(text, out));
        }
        out.extend_from_slice(text);
        Ok(())
    }

    fn expand_references(&mut self, mut text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        while let Some(dollar) = text.iter().position(|&byte| byte == b'$') {
            out.extend_from_slice(&text[..dollar]);
            let Some((&first, rest)) = text[dollar + 1..].split_first() else {
                out.push(b'$');
                return Ok(());
            };
            self.count_reference()?;
            text = rest;
            match closer(first) {
                Some(close) => text = self.expand_bracketed(rest, first, close, out)?,
                None if first == b'$' => out.push(b'$'),
                None => self.expand_name(&[first], out)?,
            }
            self.check_size(out.len())?;
        }
        out.extend_from_slice(text);
        Ok(())
    }

    /// Expands the reference that `text` continues, and returns what follows it.
    fn expand_bracketed<'a>(
        &mut self,
        text: &'a [u8],
        open: u8,
        close: u8,
        out: &mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        if let Some((function, rest)) = functions::starting(text) {
            return self.expand_function(function, rest, open, close, out);
        }
        let Some(mut end) = text.iter().position(|&byte| byte == close) else {
            return Err(self.expansion_error("unterminated variable reference"));
        };
        if !text[..end].contains(&b'$') {
            self.expand_reference(&text[..end], out)?;
        } else if let Some(matching) = find_close(text, open, close) {
            end = matching;
            let name = self.expand(&text[..end])?;
            self.expand_reference(&name, out)?;
        } else {
            // GNU make drops the rest of the text after an unbalanced `$($(a)`.
            return Ok(&[]);
        }
        Ok(&text[end + 1..])
    }

    fn expand_reference(&mut self, reference: &[u8], out: &mut Vec<u8>) -> Result<()> {
        if let Some(colon) = reference.iter().position(|&byte| byte == b':')
            && let Some((from, to)) = reference[colon + 1..].split_once_str("=")
        {
            let value = self.value(&reference[..colon])?;
            let (from, to) = match Pattern::new(from) {
                from if from.suffix.is_some() => (from, Pattern::new(to)),
                from => (Pattern::ending(&from.prefix), Pattern::ending(to)),
            };
            strings::replace_words(&from, &to, &value, out);
            return Ok(());
        }
        self.expand_name(reference, out)
    }

    fn expand_name(&mut self, name: &[u8], out: &mut Vec<u8>) -> Result<()> {
        if let Some(value) = self.locals.get(name) {
            out.extend_from_slice(value);
            return Ok(());
        }
        if name == b"?" && self.context.preview {
            self.progress.impure = true;
        }
        match self.lookup(name) {
            Some(variable) => self.expand_variable(&variable, out),
            None => {
                self.warn_undefined(name);
                Ok(())
            }
        }
    }

    fn warn_undefined(&self, name: &[u8]) {
        if self.arguments.warn_undefined_variables && !self.context.preview {
            let text = format!("warning: undefined variable '{}'", show(name));
            self.warn(self.place.as_ref(), &text);
        }
    }

    pub(super) fn expand_variable(
        &mut self,
        variable: &Arc<Variable>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let plain = variable.native.is_none() && !variable.appends;
        if plain && !(variable.recursive && variable.value.contains(&b'$')) {
            out.extend_from_slice(&variable.value);
            return Ok(());
        }
        let among = |list: &[Arc<Variable>]| list.iter().any(|v| Arc::ptr_eq(v, variable));
        if among(&self.progress.active) && !among(&self.progress.called) {
            return Err(self.self_reference(variable));
        }
        self.progress.active.push(variable.clone());
        let result = self.expand_body(variable, &[], out);
        self.progress.active.pop();
        result
    }

    #[cold]
    fn self_reference(&self, variable: &Variable) -> Error {
        let name = show(&variable.name);
        let message = format!("Recursive variable '{name}' references itself (eventually)");
        let mut error = self.expansion_error(message);
        error.place = variable.place.clone().or(error.place);
        error
    }

    /// `arguments` are for a native variable; any other finds them as `$1`, `$2`...
    fn expand_body(
        &mut self,
        variable: &Arc<Variable>,
        arguments: &[Vec<u8>],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let outer = variable
            .place
            .is_some()
            .then(|| self.progress.culprit.replace(variable.clone()));
        let unplaced = self.place.is_none();
        if unplaced {
            self.place.clone_from(&variable.place);
        }
        let result = match variable.appends {
            true => self.expand_inherited(&variable.name, arguments, out),
            false => self.expand_own(variable, arguments, out),
        };
        if unplaced {
            self.place = None;
        }
        if let Some(outer) = outer {
            self.progress.culprit = outer;
        }
        result
    }

    fn expand_own(
        &mut self,
        variable: &Variable,
        arguments: &[Vec<u8>],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if let Some(native) = variable.native {
            out.extend(self.nested(0, |this| native(this, arguments))?);
            if !variable.value.is_empty() {
                out.push(b' ');
            }
        }
        if variable.recursive {
            return self.expand_into(&variable.value, out);
        }
        out.extend_from_slice(&variable.value);
        Ok(())
    }

    /// The value of a target's `+=`: the nearest whole definition, then each addition inside it.
    fn expand_inherited(
        &mut self,
        name: &[u8],
        arguments: &[Vec<u8>],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut parts = Vec::new();
        for definition in self.definitions(name) {
            parts.push(definition.clone());
            if !definition.appends {
                break;
            }
        }
        let start = out.len();
        for part in parts.iter().rev() {
            if out.len() > start {
                out.push(b' ');
            }
            self.expand_own(part, arguments, out)?;
        }
        Ok(())
    }
}
