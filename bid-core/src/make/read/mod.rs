//! Reads makefiles line by line: directives, assignments and rules.

mod conditional;
mod include;
mod names;
mod rule_line;
mod source;
mod statement;

pub use include::Included;
pub(super) use names::split_names;
pub(super) use rule_line::next_word;
pub use source::Source;
pub(super) use statement::parse_assignment;

use super::assign::Modifiers;
use super::text::{join_continued, split_unquoted, split_word, trim, words};
use super::variables::{Exporting, Name};
use super::{Error, Makefile, Place, Result};
use conditional::Conditionals;
use rule_line::OpenRule;
use source::Line;
use statement::{Definition, Statement};
use std::sync::Arc;

/// The reading of one file, or of one `$(eval)`.
struct Reader<'a> {
    makefile: &'a mut Makefile,
    source: &'a Source,
    lines: std::slice::Iter<'a, Line>,
    /// All lines of an `$(eval)` count as the line that holds it.
    numbered: bool,
    conditionals: Conditionals,
    /// The rule that recipe lines would now belong to.
    rule: Option<Box<OpenRule>>,
}

impl Makefile {
    /// Reads `text` as `$(eval)` does.
    pub fn eval(&mut self, text: &[u8]) -> Result<()> {
        self.read(&Source::from_text(text.to_vec()), false)
    }

    fn read(&mut self, source: &Source, numbered: bool) -> Result<()> {
        let mut reader = Reader {
            makefile: self,
            source,
            lines: source.lines.iter(),
            numbered,
            conditionals: Conditionals::default(),
            rule: None,
        };
        reader.read_lines()
    }

    fn warn_extraneous(&self, directive: &str) {
        let text = format!("extraneous text after '{directive}' directive");
        self.warn(self.place.as_ref(), &text);
    }

    /// The name after `define` or `undefine`.
    fn directive_name(&mut self, text: &[u8]) -> Result<Name> {
        match trim(&self.expand(text)?) {
            b"" => Err(self.error("empty variable name")),
            name => Ok(name.into()),
        }
    }

    fn read_export(&mut self, names: &[u8], on: bool) -> Result<()> {
        if names.is_empty() {
            self.export_all = on;
        }
        for name in words(&self.expand(names)?) {
            self.set_exporting(
                name,
                if on {
                    Exporting::Always
                } else {
                    Exporting::Never
                },
            );
        }
        Ok(())
    }
}

impl<'a> Reader<'a> {
    fn move_to(&mut self, number: u32) {
        if let Some(Place { line, .. }) = self.makefile.place.as_mut().filter(|_| self.numbered) {
            *line = number;
        }
    }

    fn next_line(&mut self) -> Option<(&'a Line, &'a [u8])> {
        let line = self.lines.next()?;
        self.move_to(line.number);
        Some((line, self.source.raw(line)))
    }

    fn read_lines(&mut self) -> Result<()> {
        if let Some((line, refusal)) = &self.source.refusal {
            self.move_to(*line);
            return Err(self.makefile.error(refusal));
        }
        while let Some((line, raw)) = self.next_line() {
            if raw.first() == Some(&self.makefile.recipe_prefix)
                && let Some(rule) = &mut self.rule
            {
                if !self.conditionals.skipping() {
                    rule.add_line(&raw[1..], &self.makefile.place);
                }
            } else if self.makefile.rules.posix && raw.contains(&b'\n') {
                self.read_statement(&Statement::parse(raw, true), raw)?;
            } else {
                self.read_statement(&line.statement, raw)?;
            }
        }
        if self.conditionals.any_open() {
            return Err(self.makefile.error("missing 'endif'"));
        }
        self.close_rule()
    }

    fn close_rule(&mut self) -> Result<()> {
        match self.rule.take() {
            Some(rule) => self.makefile.close_rule(*rule),
            None => Ok(()),
        }
    }

    fn read_statement(&mut self, statement: &Statement, raw: &[u8]) -> Result<()> {
        match statement {
            Statement::Empty => Ok(()),
            Statement::If(test) => self.conditionals.open(self.makefile, test),
            Statement::Else(rest) => self.conditionals.otherwise(self.makefile, rest),
            Statement::Endif { extraneous } => self.conditionals.close(self.makefile, *extraneous),
            Statement::Define(..) if self.conditionals.skipping() => {
                self.skip_define();
                Ok(())
            }
            _ if self.conditionals.skipping() => Ok(()),
            _ => {
                self.close_rule()?;
                self.obey(statement, raw)
            }
        }
    }

    fn obey(&mut self, statement: &Statement, raw: &[u8]) -> Result<()> {
        let makefile = &mut *self.makefile;
        match statement {
            Statement::Assign(Definition { name, op, value }, modifiers) => {
                let name = makefile.variable_name(name)?;
                makefile.define(&name, *op, value, modifiers.origin(), *modifiers)
            }
            Statement::Define(definition, modifiers) => self.read_define(definition, *modifiers),
            Statement::Undefine(name, modifiers) => {
                let name = makefile.directive_name(name)?;
                makefile.undefine(&name, modifiers.origin());
                Ok(())
            }
            Statement::Export { names, on } => makefile.read_export(names, *on),
            Statement::Include { names, optional } => makefile.read_include(names, *optional),
            Statement::Vpath(text) => makefile.read_vpath(text),
            Statement::Load { optional: false } => {
                Err(makefile.error("the 'load' directive is not supported"))
            }
            Statement::Rule => {
                self.rule = makefile.read_rule_line(raw)?;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// In skipped text GNU make does not count nested definitions.
    fn skip_define(&mut self) {
        while let Some((_, raw)) = self.next_line() {
            if trim(&split_unquoted(raw, b"#", true).0) == b"endef" {
                break;
            }
        }
    }

    fn read_define(&mut self, definition: &Definition, modifiers: Modifiers) -> Result<()> {
        let start = self.makefile.place();
        if !definition.value.is_empty() {
            self.makefile.warn_extraneous("define");
        }
        let name = self.makefile.directive_name(&definition.name)?;
        let Some(body) = self.define_body() else {
            return Err(Error::new(start, "missing 'endef', unterminated 'define'"));
        };
        let (op, body) = (definition.op, Arc::new(body));
        self.makefile.at(start, |makefile| {
            makefile.define(&name, op, &body, modifiers.origin(), modifiers)
        })
    }

    fn define_body(&mut self) -> Option<Vec<u8>> {
        let mut body = Vec::new();
        let mut depth = 0usize;
        loop {
            let line = join_continued(self.next_line()?.1, self.makefile.rules.posix);
            match split_word(&line) {
                _ if line.first() == Some(&self.makefile.recipe_prefix) => {}
                (b"define", _) => depth += 1,
                (b"endef", rest) => {
                    if !trim(&split_unquoted(rest, b"#", true).0).is_empty() {
                        self.makefile.warn_extraneous("endef");
                    }
                    if depth == 0 {
                        body.pop();
                        return Some(body);
                    }
                    depth -= 1;
                }
                _ => {}
            }
            body.extend_from_slice(&line);
            body.push(b'\n');
        }
    }
}
