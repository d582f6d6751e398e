//! The variables that mirror the command line: `MAKEFLAGS`, `MFLAGS` and `MAKEOVERRIDES`.

use super::arguments::quote;
use super::assign::Modifiers;
use super::read::parse_assignment;
use super::text::trim_start;
use super::variables::{Name, Variable};
use super::{Makefile, Origin, Result, builtin};

/// GNU make's names, which show in `$(value MAKEOVERRIDES)` and `$(value MAKEFLAGS)`.
const COMMAND_VARIABLES: &[u8] = b"-*-command-variables-*-";
const EVAL_FLAGS: &[u8] = b"-*-eval-flags-*-";

impl Makefile {
    /// Makes a `VAR=value` argument's assignment, and returns the variable's name.
    fn assign_argument(&mut self, text: &[u8]) -> Result<Option<Name>> {
        let Some(definition) = parse_assignment(text) else {
            return Ok(None);
        };
        let name = self.variable_name(&definition.name)?;
        let (op, origin) = (definition.op, Origin::CommandLine);
        self.define(&name, op, &definition.value, origin, Modifiers::default())?;
        Ok(Some(name))
    }

    pub(super) fn define_command_line_variables(&mut self) -> Result<()> {
        let mut names = Vec::new();
        for text in self.arguments.assignments.clone() {
            let name = self.assign_argument(&text)?;
            names.extend(name.filter(|name| !names.contains(name)));
        }
        let describe = |variable: &Variable| {
            let op = if variable.recursive { "=" } else { ":=" };
            [
                &quote(&variable.name),
                op.as_bytes(),
                &quote(&variable.value),
            ]
            .concat()
        };
        let variables = names.iter().rev().filter_map(|n| self.variables.get(n));
        let words: Vec<_> = variables.map(|variable| describe(variable)).collect();
        if !words.is_empty() {
            self.preset(
                COMMAND_VARIABLES,
                &words.join(&b' '),
                Origin::Automatic,
                false,
            );
            let reference = [b"${", COMMAND_VARIABLES, b"}"].concat();
            self.preset(b"MAKEOVERRIDES", &reference, Origin::Environment, true);
        }
        Ok(())
    }

    /// While makefiles are read, `MAKEFLAGS` holds only the flags without a value.
    pub(super) fn define_makeflags(&mut self, complete: bool) {
        let mut text = self.arguments.flags(complete);
        let mflags = match text.first() {
            None | Some(b' ') => trim_start(&text).to_vec(),
            Some(_) => [b"-", text.as_slice()].concat(),
        };
        self.preset(b"MFLAGS", &mflags, Origin::Environment, true);
        if complete && let Some(evals) = self.arguments.eval_flags().get(1..) {
            self.preset(EVAL_FLAGS, evals, Origin::Automatic, false);
            text.extend([b" $(", EVAL_FLAGS, b")"].concat());
        }
        let overrides = self.variables.get(b"MAKEOVERRIDES".as_slice());
        if complete && overrides.is_some_and(|variable| !variable.value.is_empty()) {
            text.extend(b" -- $(MAKEOVERRIDES)");
        }
        let origin = match self.arguments.environment_overrides {
            true => Origin::EnvironmentOverride,
            false => Origin::File,
        };
        self.preset(b"MAKEFLAGS", &text, origin, true);
    }

    /// Obeys what the makefiles added to `MAKEFLAGS`.
    pub(super) fn reread_makeflags(&mut self) -> Result<()> {
        let before = self.arguments.clone();
        for name in [b"GNUMAKEFLAGS".as_slice(), b"MAKEFLAGS"] {
            if self.variables.contains_key(name) {
                let flags = self.value(name)?;
                self.arguments.inherit(&flags);
            }
        }
        self.preset(b"GNUMAKEFLAGS", b"", Origin::Override, false);
        if before.jobs_given {
            self.arguments.jobs = before.jobs;
        }
        for text in self
            .arguments
            .assignments
            .split_off(before.assignments.len())
        {
            self.assign_argument(&text)?;
        }
        if self.arguments.no_builtin_variables && !before.no_builtin_variables {
            self.variables.retain(|name, variable| {
                variable.origin != Origin::Default || !builtin::is_tool_variable(name)
            });
        }
        self.define_makeflags(true);
        Ok(())
    }
}
