//! Which variables reach a recipe's environment.

use super::variables::{Exporting, Name, Variable};
use super::{Expansion, Makefile, Origin, Result, Scope, TargetId};
use std::collections::BTreeSet;
use std::sync::Arc;

/// One difference between make's environment and a recipe's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Export {
    pub name: Vec<u8>,
    /// `None` removes the variable.
    pub value: Option<Vec<u8>>,
    /// An `export` or `unexport` directive asked for it.
    pub explicit: bool,
}

fn is_identifier(name: &[u8]) -> bool {
    !name.first().is_some_and(u8::is_ascii_digit)
        && name.iter().all(|&b| b.is_ascii_alphanumeric() || b == b'_')
}

impl Makefile {
    /// As the line `export name`.
    pub fn export(&mut self, name: &[u8]) {
        self.set_exporting(name, Exporting::Always);
    }

    pub(super) fn set_exporting(&mut self, name: &[u8], exporting: Exporting) {
        self.note(name);
        if !self.variables.contains_key(name) {
            self.preset(name, b"", Origin::File, false);
        }
        if let Some(variable) = self.variables.get_mut(name) {
            Arc::make_mut(variable).exporting = exporting;
            self.export_candidates.insert(variable.name.clone());
        }
    }

    /// How the recipe's environment differs from make's own, sorted by name. Explicit exports are
    /// always listed. `MAKEFLAGS`, `MFLAGS` and `MAKELEVEL` are left to the caller.
    pub fn exports(
        &mut self,
        target: TargetId,
        rule: usize,
        scope: &Scope,
        how: Expansion,
    ) -> Result<Vec<Export>> {
        let mut names: BTreeSet<Name> = self.export_candidates.iter().cloned().collect();
        if self.export_all {
            names.extend(self.variables.keys().cloned());
        }
        for layer in scope.layers() {
            names.extend(layer.table.keys().cloned());
        }
        names.retain(|name| !matches!(&**name, b"MAKEFLAGS" | b"MFLAGS" | b"MAKELEVEL"));
        let context = self.recipe_context(target, rule, scope, how)?;
        self.within(context, |this| {
            let exports = names.iter().map(|name| this.export_of(name).transpose());
            exports.flatten().collect()
        })
    }

    fn export_of(&mut self, name: &[u8]) -> Result<Option<Export>> {
        let global = self.variables.get(name);
        // GNU make 4.3 exports even a private variable to the prerequisites.
        let specific = self
            .context
            .scope
            .layers()
            .find_map(|layer| layer.table.get(name));
        let variable = specific.or(global).cloned();
        let exporting = [specific, global]
            .into_iter()
            .flatten()
            .map(|variable| variable.exporting)
            .find(|exporting| *exporting != Exporting::Unspecified)
            .unwrap_or(Exporting::Unspecified);
        let wanted = |variable: &Arc<Variable>| match exporting {
            Exporting::Always | Exporting::Inherited => true,
            Exporting::Never => false,
            Exporting::Unspecified => match variable.origin {
                Origin::Default | Origin::Automatic => false,
                Origin::File | Origin::Override => self.export_all && is_identifier(name),
                _ => is_identifier(name),
            },
        };
        let value = match variable.filter(wanted) {
            Some(variable) => Some(self.exported_value(&variable)?),
            None => None,
        };
        // The user's login shell is passed on, unless the makefile exports its own.
        if name == b"SHELL" && exporting != Exporting::Always {
            return Ok(None);
        }
        let inherited = self.environment.iter().rev().find(|(key, _)| key == name);
        let explicit = matches!(exporting, Exporting::Always | Exporting::Never);
        let differs = inherited.map(|(_, value)| value) != value.as_ref();
        Ok((explicit || differs).then(|| Export {
            name: name.to_vec(),
            value,
            explicit,
        }))
    }

    fn exported_value(&mut self, variable: &Arc<Variable>) -> Result<Vec<u8>> {
        let inherited = matches!(
            variable.origin,
            Origin::Environment | Origin::EnvironmentOverride
        );
        if inherited
            && self
                .environment
                .iter()
                .any(|(key, _)| **key == *variable.name)
        {
            return Ok(variable.value.to_vec());
        }
        let mut value = Vec::new();
        self.expand_variable(variable, &mut value)?;
        Ok(value)
    }
}
