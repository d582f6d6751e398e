//! Assignment: the five operators, precedence between origins, and per-target variables.

use super::limits::MAX_EXPANSION_SIZE;
use super::text::{Pattern, strip_dot_slash};
use super::variables::{Context, Exporting, Name, Table, Text, Variable};
use super::{Makefile, Native, Origin, Place, Result, Scope, TargetId};
use std::sync::Arc;

/// `=`, `:=`, `+=`, `?=` and `!=`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Op {
    Recursive,
    Simple,
    Append,
    Conditional,
    Shell,
}

/// The words that may come before an assignment.
#[derive(Clone, Copy, Default)]
pub(super) struct Modifiers {
    pub export: bool,
    pub overrides: bool,
    pub private: bool,
}

impl Modifiers {
    pub fn origin(self) -> Origin {
        if self.overrides {
            Origin::Override
        } else {
            Origin::File
        }
    }
}

/// An assignment for a target or a pattern. The text of a `:=` for a pattern is already expanded.
#[derive(Clone)]
pub(super) struct Specific {
    pub name: Name,
    pub op: Op,
    pub text: Text,
    pub modifiers: Modifiers,
    pub place: Option<Place>,
}

fn append(value: &mut Text, more: &[u8]) {
    if !more.is_empty() {
        let value = Arc::make_mut(value);
        if !value.is_empty() {
            value.push(b' ');
        }
        value.extend_from_slice(more);
    }
}

impl Makefile {
    /// As the line `name op text` in a makefile.
    pub fn assign(&mut self, name: &[u8], op: Op, text: &[u8]) -> Result<()> {
        let text = Arc::new(text.to_vec());
        self.define(&name.into(), op, &text, Origin::File, Modifiers::default())
    }

    /// Defines a simple variable without expanding `value`, unless a stronger origin holds it.
    pub fn set_literal(&mut self, name: &[u8], value: &[u8], origin: Origin) {
        self.note(name);
        let mut variable = Variable::new(name.into(), Arc::new(value.to_vec()), origin, false);
        variable.place = self.place();
        variable.history = vec![(self.place(), Op::Simple, variable.value.clone())];
        self.store(variable);
    }

    /// Defines a recursive variable that `function` computes.
    pub fn define_native(&mut self, name: &[u8], function: Native) {
        self.note(name);
        let mut variable = Variable::new(name.into(), Text::default(), Origin::File, true);
        variable.native = Some(function);
        self.store(variable);
    }

    /// As the line `target: name op text`. The target may be a pattern.
    pub fn assign_for(&mut self, target: &[u8], name: &[u8], op: Op, text: &[u8]) -> Result<()> {
        let specific = Specific {
            name: name.into(),
            op,
            text: Arc::new(text.to_vec()),
            modifiers: Modifiers::default(),
            place: self.place(),
        };
        self.define_for(strip_dot_slash(target), specific)
    }

    /// Defines one of make's own variables.
    pub(super) fn preset(&mut self, name: &[u8], value: &[u8], origin: Origin, recursive: bool) {
        self.store(Variable::new(
            name.into(),
            Arc::new(value.to_vec()),
            origin,
            recursive,
        ));
    }

    /// Expands the left side of an assignment.
    pub(super) fn variable_name(&mut self, text: &Name) -> Result<Name> {
        let name = match text.contains(&b'$') {
            true => self.expand(text)?.into(),
            false => text.clone(),
        };
        if name.is_empty() {
            return Err(self.error("empty variable name"));
        }
        Ok(name)
    }

    /// Whether an assignment from `origin` may change the global `name`.
    fn yields_to(&mut self, name: &[u8], origin: Origin) -> bool {
        let Some(old) = self.variables.get_mut(name) else {
            return true;
        };
        if self.arguments.environment_overrides && old.origin == Origin::Environment {
            Arc::make_mut(old).origin = Origin::EnvironmentOverride;
        }
        origin >= old.origin
    }

    fn store(&mut self, mut variable: Variable) {
        if !self.yields_to(&variable.name, variable.origin) {
            return;
        }
        if let Some(old) = self.variables.get(&variable.name) {
            variable.exporting = old.exporting;
            variable.private = old.private;
        }
        if variable.exporting == Exporting::Inherited || variable.origin == Origin::CommandLine {
            self.export_candidates.insert(variable.name.clone());
        }
        if *variable.name == *b".RECIPEPREFIX" {
            self.recipe_prefix = variable.value.first().copied().unwrap_or(b'\t');
        }
        self.variables
            .insert(variable.name.clone(), Arc::new(variable));
    }

    /// The text that `op` stores in a variable that had none.
    fn first_value(&mut self, op: Op, text: &Text) -> Result<Text> {
        Ok(match op {
            Op::Simple if text.contains(&b'$') => Arc::new(self.expand(text)?),
            Op::Shell => {
                let command = self.expand(text)?;
                Arc::new(self.run_shell(&command, false)?)
            }
            _ => text.clone(),
        })
    }

    /// The text that `+=` adds to `old`.
    fn addition(&mut self, old: &Variable, text: &Text) -> Result<Text> {
        let op = if old.recursive {
            Op::Recursive
        } else {
            Op::Simple
        };
        let more = self.first_value(op, text)?;
        self.check_size(old.value.len() + more.len())?;
        Ok(more)
    }

    pub(super) fn define(
        &mut self,
        name: &Name,
        op: Op,
        text: &Text,
        origin: Origin,
        modifiers: Modifiers,
    ) -> Result<()> {
        self.note(name);
        let old = match op {
            Op::Append | Op::Conditional => self.lookup(name),
            _ => None,
        };
        match old {
            Some(_) if op == Op::Conditional => {}
            Some(old) => self.append_global(old, text, origin)?,
            None => {
                let value = self.first_value(op, text)?;
                let mut variable = Variable::new(name.clone(), value, origin, op != Op::Simple);
                variable.place = self.place();
                variable.history = vec![(self.place(), op, text.clone())];
                self.store(variable);
            }
        }
        if modifiers.export {
            self.set_exporting(name, Exporting::Always);
        }
        if modifiers.private
            && let Some(variable) = self.variables.get_mut(name)
        {
            Arc::make_mut(variable).private = true;
        }
        Ok(())
    }

    fn append_global(&mut self, old: Arc<Variable>, text: &Text, origin: Origin) -> Result<()> {
        let more = self.addition(&old, text)?;
        if more.is_empty() || !self.yields_to(&old.name, origin) {
            return Ok(());
        }
        // With the table's reference gone the value grows in place, so a loop of `+=` is linear.
        let replaced = self.variables.remove(&old.name);
        let kept = replaced.map(|global| (global.exporting, global.private));
        let mut variable = Arc::unwrap_or_clone(old);
        (variable.exporting, variable.private) = kept.unwrap_or((Exporting::Unspecified, false));
        append(&mut variable.value, &more);
        variable.origin = origin;
        variable.appends = false;
        variable.place = self.place();
        variable
            .history
            .push((self.place(), Op::Append, text.clone()));
        self.store(variable);
        Ok(())
    }

    /// Adds a file to `MAKEFILE_LIST`.
    pub(super) fn list_makefile(&mut self, name: &[u8]) {
        match self.variables.get_mut(b"MAKEFILE_LIST".as_slice()) {
            Some(list) if list.origin > Origin::File || list.value.len() > MAX_EXPANSION_SIZE => {}
            Some(list) if list.origin == Origin::File => {
                append(&mut Arc::make_mut(list).value, name)
            }
            _ => self.preset(b"MAKEFILE_LIST", name, Origin::File, false),
        }
    }

    pub(super) fn undefine(&mut self, name: &[u8], origin: Origin) {
        self.note(name);
        if self.yields_to(name, origin) && self.variables.remove(name).is_some() {
            self.export_candidates.insert(name.into());
        }
    }

    pub(super) fn define_for(&mut self, target: &[u8], mut specific: Specific) -> Result<()> {
        let pattern = Pattern::new(target);
        if pattern.suffix.is_some() {
            specific.name = self.variable_name(&specific.name)?;
            if specific.op == Op::Simple {
                specific.text = self.first_value(Op::Simple, &specific.text)?;
            }
            // Longer patterns apply later, so the most specific one wins.
            let fits = |(other, _): &(Pattern, _)| other.fixed_len() <= pattern.fixed_len();
            let at = self.pattern_variables.partition_point(fits);
            self.pattern_variables.insert(at, (pattern, specific));
            return Ok(());
        }
        let target = self.mention(&pattern.prefix);
        let table = self.rules[target].variables.clone().unwrap_or_default();
        let variable = self.specific_variable(target, table, &specific, false)?;
        if let Some(variable) = variable {
            let table = Arc::make_mut(self.rules[target].variables.get_or_insert_default());
            table.insert(variable.name.clone(), Arc::new(variable));
        }
        Ok(())
    }

    /// What `specific` puts into `table`, which holds the target's variables so far.
    fn specific_variable(
        &mut self,
        target: TargetId,
        table: Arc<Table>,
        specific: &Specific,
        for_pattern: bool,
    ) -> Result<Option<Variable>> {
        let context = Context {
            target: Some(target),
            scope: Scope::default().with(target, table.clone()),
            ..Context::default()
        };
        self.within(context, |this| {
            let Specific {
                op,
                text,
                modifiers,
                ..
            } = specific;
            let name = match for_pattern {
                true => specific.name.clone(),
                false => this.variable_name(&specific.name)?,
            };
            let origin = modifiers.origin();
            if *op == Op::Conditional && this.lookup(&name).is_some() {
                return Ok(None);
            }
            this.note(&name);
            let old = table.get(&name);
            let mut variable = match old {
                Some(old) if old.origin > origin => return Ok(None),
                Some(old) if *op == Op::Append => {
                    let mut variable = Variable::clone(old);
                    append(&mut variable.value, &this.addition(old, text)?);
                    variable.origin = origin;
                    variable
                }
                _ => {
                    let value = match op {
                        Op::Simple if for_pattern => text.clone(),
                        _ => this.first_value(*op, text)?,
                    };
                    let mut variable = Variable::new(name, value, origin, *op != Op::Simple);
                    variable.appends = *op == Op::Append;
                    variable.exporting = old.map_or(Exporting::Unspecified, |old| old.exporting);
                    variable
                }
            };
            if let Some(global) = this.variables.get(&variable.name)
                && matches!(
                    global.origin,
                    Origin::EnvironmentOverride | Origin::CommandLine
                )
                && !modifiers.overrides
            {
                variable = Variable::clone(global);
            }
            if modifiers.export {
                variable.exporting = Exporting::Always;
            }
            variable.private = modifiers.private;
            variable.place = specific.place.clone();
            Ok(Some(variable))
        })
    }

    /// The variables in force for `target`, when it is made on behalf of a target with `parent`.
    pub fn scope(&mut self, target: TargetId, parent: &Scope) -> Result<Scope> {
        let name = self.rules[target].name.clone();
        let applies = |(pattern, _): &&(Pattern, Specific)| {
            pattern.stem(&name).is_some_and(|stem| !stem.is_empty())
        };
        let matching = self.pattern_variables.iter().filter(applies);
        let matching: Vec<_> = matching.map(|(_, specific)| specific.clone()).collect();
        let mut scope = parent.clone();
        if !matching.is_empty() {
            let mut table = Arc::<Table>::default();
            for specific in &matching {
                if let Some(new) = self.specific_variable(target, table.clone(), specific, true)? {
                    Arc::make_mut(&mut table).insert(new.name.clone(), Arc::new(new));
                }
            }
            scope = scope.with(target, table);
        }
        if let Some(table) = &self.rules[target].variables {
            scope = scope.with(target, table.clone());
        }
        Ok(scope)
    }
}
