//! `-p`: the variables and rules, under the headings that shell completion looks for.

use crate::make::text::Pattern;
use crate::make::variables::Variable;
use crate::make::{Makefile, Origin, Recipe};
use bstr::ByteSlice;

fn write_variable(out: &mut Vec<u8>, variable: &Variable) {
    let Variable { name, value, .. } = variable;
    out.extend(match (variable.recursive, value.contains(&b'\n')) {
        (true, true) => [b"define ", &**name, b"\n", value, b"\nendef\n"].concat(),
        (true, false) if variable.appends => [&**name, b" += ", value, b"\n"].concat(),
        (true, false) => [&**name, b" = ", value, b"\n"].concat(),
        (false, _) => [&**name, b" := ", &value.replace("$", "$$"), b"\n"].concat(),
    });
}

fn write_rule(
    out: &mut Vec<u8>,
    targets: &[u8],
    double_colon: bool,
    prerequisites: &[(Vec<u8>, bool)],
    recipe: Option<&Recipe>,
) {
    let colon = if double_colon { "::" } else { ":" };
    out.extend([b"\n", targets, colon.as_bytes()].concat());
    for order_only in [false, true] {
        let names = prerequisites.iter().filter(|(_, kind)| *kind == order_only);
        for (index, (name, _)) in names.enumerate() {
            out.extend(if order_only && index == 0 { " | " } else { " " }.bytes());
            out.extend(name);
        }
    }
    out.push(b'\n');
    for line in recipe.iter().flat_map(|recipe| &recipe.lines) {
        out.extend([b"\t", line.as_slice(), b"\n"].concat());
    }
}

impl Makefile {
    pub(super) fn database(&self) -> Vec<u8> {
        let mut out = b"\n# Make data base\n\n# Variables\n\n".to_vec();
        for name in self.variable_names() {
            let Some(variable) = self.variables.get(name.as_slice()) else {
                continue;
            };
            let origin = if variable.origin == Origin::File {
                "makefile"
            } else {
                variable.origin.name()
            };
            let place = variable.place.as_ref();
            let place = place
                .map(|place| format!(" (from '{}', line {})", place.file.display(), place.line));
            out.extend(format!("# {origin}{}\n", place.unwrap_or_default()).bytes());
            write_variable(&mut out, variable);
        }
        out.extend(b"\n# Implicit Rules\n");
        let spell = |pattern: &Pattern| pattern.fill(b"%");
        for rule in &self.rules.patterns {
            let targets: Vec<_> = rule.targets.iter().map(spell).collect();
            let prerequisites: Vec<_> = rule
                .prerequisites
                .iter()
                .map(|(p, kind)| (spell(p), *kind))
                .collect();
            write_rule(
                &mut out,
                &targets.join(&b' '),
                rule.terminal,
                &prerequisites,
                rule.recipe.as_deref(),
            );
        }
        out.extend(b"\n# Files\n");
        for target in &self.rules.targets {
            for variable in target.variables.iter().flat_map(|table| table.values()) {
                out.extend([b"\n", &*target.name, b": "].concat());
                write_variable(&mut out, variable);
            }
            let per_rule = if target.double_colon { 1 } else { usize::MAX };
            for entries in target.entries.chunks(per_rule) {
                let all = entries.iter().flat_map(|entry| entry.prerequisites.iter());
                let prerequisites: Vec<_> = all
                    .map(|p| (self.name(p.target).to_vec(), p.order_only))
                    .collect();
                let recipe = entries.iter().find_map(|entry| entry.recipe.as_deref());
                write_rule(
                    &mut out,
                    &target.name,
                    target.double_colon,
                    &prerequisites,
                    recipe,
                );
            }
        }
        out.extend(b"\n# Finished Make data base\n");
        out
    }
}
