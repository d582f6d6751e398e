//! Expands a recipe into the commands that a shell is given.

use super::{Automatic, TargetId};
use crate::make::shell::is_bourne;
use crate::make::text::{is_blank, is_space, logical_lines, skip_reference, trim_start};
use crate::make::variables::Context;
use crate::make::{Makefile, Place, Result, Scope};
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};
use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

/// A rule's unexpanded lines, without their leading tab.
pub struct Recipe {
    pub lines: Vec<Vec<u8>>,
    pub place: Option<Place>,
    /// A front end's own data. `None` for a recipe that was read from text.
    pub tag: Option<Arc<dyn Any + Send + Sync>>,
    /// The tab, or `.RECIPEPREFIX`, which also starts a continued line.
    prefix: u8,
}

impl Recipe {
    pub fn new(lines: Vec<Vec<u8>>, tag: Option<Arc<dyn Any + Send + Sync>>) -> Recipe {
        Recipe {
            lines,
            place: None,
            tag,
            prefix: b'\t',
        }
    }

    pub(in crate::make) fn with_prefix(self, prefix: u8) -> Recipe {
        Recipe { prefix, ..self }
    }

    /// For each line, whether it is marked as running a sub-make.
    pub fn recursive_lines(&self) -> impl Iterator<Item = bool> {
        self.lines
            .iter()
            .map(|line| Marks::default().of_written(line).recursive)
    }
}

#[derive(Clone, Copy)]
pub enum Expansion<'a> {
    /// Has no effects. A function that would have one, or would ask the `World`, expands to its
    /// name and arguments, and `$?` to all prerequisites. Either sets [`Commands::impure`].
    Preview,
    Run {
        newer: &'a [TargetId],
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Command {
    /// Without `@`, `-` and `+`.
    pub text: Vec<u8>,
    pub silent: bool,
    pub ignore_errors: bool,
    /// It has a `+`, or mentions `$(MAKE)`.
    pub recursive: bool,
    #[serde(skip)]
    pub place: Option<Place>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Commands {
    pub commands: Vec<Command>,
    pub shell: Vec<u8>,
    pub shell_flags: Vec<u8>,
    /// A run may give other commands than this preview.
    pub impure: bool,
}

/// `@`, `-` and `+`.
#[derive(Clone, Copy, Default)]
struct Marks {
    silent: bool,
    ignore_errors: bool,
    recursive: bool,
}

impl Marks {
    /// Takes the marks off the front of `line`.
    fn strip<'a>(&mut self, mut line: &'a [u8]) -> &'a [u8] {
        while let Some((&first, rest)) = line.split_first() {
            match first {
                b'@' => self.silent = true,
                b'-' => self.ignore_errors = true,
                b'+' => self.recursive = true,
                _ if is_blank(first) => {}
                _ => break,
            }
            line = rest;
        }
        line
    }

    /// With those of an unexpanded line, which hold for all the lines that it expands to.
    fn of_written(mut self, line: &[u8]) -> Marks {
        self.strip(line);
        self.recursive |= line.contains_str("$(MAKE)") || line.contains_str("${MAKE}");
        self
    }
}

/// A continued line is the shell's business, except inside a reference, where it is one space.
fn join_inside_references(line: &[u8]) -> Cow<'_, [u8]> {
    if !line.contains(&b'\n') {
        return Cow::Borrowed(line);
    }
    let mut out = Vec::with_capacity(line.len());
    let mut rest = line;
    while let Some(dollar) = rest.find_byte(b'$') {
        // As in GNU make, the `$(` of `$$(` counts too.
        let bracketed = matches!(rest.get(dollar + 1), Some(b'(' | b'{'));
        let end = if bracketed {
            skip_reference(rest, dollar)
        } else {
            dollar + 1
        };
        out.extend_from_slice(&rest[..dollar]);
        let mut reference = &rest[dollar..end];
        while let Some((before, after)) = reference.split_once_str("\\\n") {
            out.extend_from_slice(before);
            while out.pop_if(|byte| is_blank(*byte)).is_some() {}
            out.push(b' ');
            reference = trim_start(after);
        }
        out.extend_from_slice(reference);
        rest = &rest[end..];
    }
    out.extend_from_slice(rest);
    Cow::Owned(out)
}

impl Makefile {
    pub(in crate::make) fn recipe_context(
        &mut self,
        target: TargetId,
        rule: usize,
        scope: &Scope,
        how: Expansion,
    ) -> Result<Context> {
        let resolved = self.resolve_shared(target)?;
        let rule = resolved.rules.get(rule);
        let visible = rule.map(|rule| &rule.prerequisites[..rule.prerequisites.len() - rule.extra]);
        let prerequisites = visible.unwrap_or_default().to_vec();
        for prerequisite in &prerequisites {
            self.locate(prerequisite.target)?;
        }
        let recipes = rule
            .and_then(|rule| rule.recipe.as_ref())
            .zip(self.default_recipe());
        let automatic = Automatic {
            target,
            stem: rule.map(|rule| rule.stem.clone()).unwrap_or_default(),
            prerequisites,
            newer: match how {
                Expansion::Preview => None,
                Expansion::Run { newer } => Some(newer.to_vec()),
            },
            by_default_rule: recipes.is_some_and(|(own, default)| Arc::ptr_eq(own, default)),
        };
        Ok(Context {
            target: Some(target),
            scope: scope.clone(),
            automatic: Some(automatic),
            preview: matches!(how, Expansion::Preview),
        })
    }

    /// Expands `text` as a line of the target's recipe would be.
    pub fn expand_for(
        &mut self,
        target: TargetId,
        rule: usize,
        scope: &Scope,
        how: Expansion,
        text: &[u8],
    ) -> Result<Vec<u8>> {
        let context = self.recipe_context(target, rule, scope, how)?;
        self.within(context, |this| this.expand(text))
    }

    /// The commands of the target's `rule`th rule. A rule without a recipe has none.
    pub fn commands(
        &mut self,
        target: TargetId,
        rule: usize,
        scope: &Scope,
        how: Expansion,
    ) -> Result<Commands> {
        let context = self.recipe_context(target, rule, scope, how)?;
        let resolved = self.resolve_shared(target)?;
        let recipe = resolved
            .rules
            .get(rule)
            .and_then(|rule| rule.recipe.as_deref());
        let marks = Marks {
            silent: self.rules.all_silent || self.rules[target].silent,
            ignore_errors: self.rules.all_ignore_errors || self.rules[target].ignore_errors,
            recursive: false,
        };
        self.progress.impure = false;
        self.within(context, |this| {
            let mut commands = match recipe {
                Some(recipe) => this.expand_recipe(recipe, marks)?,
                None => Vec::new(),
            };
            let shell = this.quiet_value(b"SHELL")?;
            if this.rules.one_shell && is_bourne(&shell) {
                for command in &mut commands {
                    let lines =
                        logical_lines(&command.text).map(|line| Marks::default().strip(line));
                    command.text = lines.collect::<Vec<_>>().join(&b'\n');
                }
            }
            Ok(Commands {
                commands,
                shell,
                shell_flags: this.quiet_value(b".SHELLFLAGS")?,
                impure: this.progress.impure,
            })
        })
    }

    fn expand_recipe(&mut self, recipe: &Recipe, inherited: Marks) -> Result<Vec<Command>> {
        let lines = match self.rules.one_shell {
            true => Cow::Owned(vec![recipe.lines.join(&b'\n')]),
            false => Cow::Borrowed(recipe.lines.as_slice()),
        };
        let mut commands = Vec::new();
        for (offset, line) in (0..).zip(lines.iter()) {
            // GNU make counts the recipe's lines, not the file's.
            let place = recipe.place.clone().map(|Place { file, line }| Place {
                file,
                line: line.saturating_add(offset),
            });
            let mut text = self.at(place.clone(), |this| {
                this.expand(&join_inside_references(line))
            })?;
            if text.contains(&b'\n') {
                text = text.replace([b'\n', recipe.prefix], "\n");
            }
            let mut written = inherited.of_written(line);
            let parts: Vec<_> = if self.rules.one_shell {
                vec![&text[..]]
            } else {
                logical_lines(&text).collect()
            };
            for part in parts {
                let mut marks = written;
                let text = marks.strip(part);
                written.recursive = marks.recursive;
                if !text.split_str("\\\n").flatten().all(|&byte| is_space(byte)) {
                    commands.push(Command {
                        text: text.to_vec(),
                        silent: marks.silent,
                        ignore_errors: marks.ignore_errors,
                        recursive: marks.recursive,
                        place: place.clone(),
                    });
                }
            }
        }
        Ok(commands)
    }
}
