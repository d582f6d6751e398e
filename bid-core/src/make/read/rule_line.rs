//! A line that is no directive: a rule, a target's variable, or text that expands to nothing.

use super::statement::{Definition, Statement};
use crate::make::assign::Specific;
use crate::make::rules::{Header, Written};
use crate::make::text::{
    Pattern, is_space, join_continued, skip_reference, split_unquoted, trim, trim_end, trim_start,
};
use crate::make::{Error, Makefile, Place, Recipe, Result};
use bstr::ByteSlice;
use std::sync::Arc;

/// A rule whose recipe is still being read.
pub(super) struct OpenRule {
    header: Header,
    prerequisites: Vec<u8>,
    recipe: Option<Recipe>,
}

impl OpenRule {
    pub fn add_line(&mut self, line: &[u8], place: &Option<Place>) {
        let recipe = self.recipe.get_or_insert_with(|| {
            let mut recipe = Recipe::new(Vec::new(), None);
            recipe.place.clone_from(place);
            recipe
        });
        recipe.lines.push(line.to_vec());
    }
}

/// Splits off the first word of unexpanded text: a run of colons, or all up to a space or a colon.
pub(in crate::make) fn next_word(text: &[u8]) -> (&[u8], &[u8]) {
    let mut at = text.iter().take_while(|&&byte| byte == b':').count();
    if at == 0 {
        loop {
            at = match text[at..] {
                [] | [b':', ..] => break,
                [byte, ..] if is_space(byte) => break,
                [b'$', ..] => skip_reference(text, at),
                [b'\\', b':' | b'\\', ..] => at + 2,
                _ => at + 1,
            };
        }
    }
    text.split_at(at)
}

/// A line, expanded as far as its first colon.
struct Head<'a> {
    targets: Vec<u8>,
    /// From the colon on, as far as it came out of an expansion. Empty if there is no colon.
    expanded: Vec<u8>,
    unexpanded: &'a [u8],
}

impl Makefile {
    pub(super) fn read_rule_line(&mut self, raw: &[u8]) -> Result<Option<Box<OpenRule>>> {
        if raw.first() == Some(&self.recipe_prefix) {
            return Err(self.error("recipe commences before first target"));
        }
        let (line, tail) = split_unquoted(raw, b";#", true);
        let line = join_continued(&line, self.rules.posix);
        let mut recipe = tail.strip_prefix(b";").map(<[u8]>::to_vec);
        if recipe.is_some() && trim(&line).is_empty() {
            return Err(self.error("missing rule before recipe"));
        }
        let head = self.expand_targets(&line, &mut recipe)?;
        if !head.expanded.is_empty() {
            return self.read_after_colon(head, recipe);
        }
        if trim(&head.targets).is_empty() {
            return Ok(None);
        }
        Err(self.missing_separator(raw))
    }

    fn missing_separator(&self, raw: &[u8]) -> Error {
        self.error(match raw.iter().take_while(|&&byte| byte == b' ').count() {
            _ if self.recipe_prefix != b'\t' => "missing separator",
            0 => "missing separator",
            8.. => "missing separator (did you mean TAB instead of 8 spaces?)",
            _ => "missing separator (did you mean TAB instead of spaces?)",
        })
    }

    /// Goes word by word, because what follows the colon may be an assignment, which must wait.
    fn expand_targets<'a>(
        &mut self,
        line: &'a [u8],
        recipe: &mut Option<Vec<u8>>,
    ) -> Result<Head<'a>> {
        let mut head = Head {
            targets: Vec::new(),
            expanded: Vec::new(),
            unexpanded: trim_start(line),
        };
        while head.expanded.is_empty() && !head.unexpanded.is_empty() {
            if head.unexpanded.first().is_some_and(|&byte| is_space(byte)) {
                head.targets.push(b' ');
            }
            let (word, rest) = next_word(trim_start(head.unexpanded));
            head.unexpanded = rest;
            let mut text = self.expand(word)?;
            if recipe.is_none() && word.contains(&b'$') {
                *recipe = take_recipe(&mut text);
                if let Some(recipe) = recipe {
                    self.expand_into(std::mem::take(&mut head.unexpanded), recipe)?;
                }
            }
            let (targets, from_colon) = split_unquoted(&text, b":", false);
            head.targets.extend_from_slice(&targets);
            head.expanded = from_colon.to_vec();
            self.check_size(head.targets.len())?;
        }
        Ok(head)
    }

    fn read_after_colon(
        &mut self,
        mut head: Head,
        mut recipe: Option<Vec<u8>>,
    ) -> Result<Option<Box<OpenRule>>> {
        let grouped = head.targets.pop_if(|byte| *byte == b'&').is_some();
        let double_colon = head.expanded.starts_with(b"::");
        let mut rest = head.expanded.split_off(1 + usize::from(double_colon));
        let mut header = Header {
            targets: self.file_names(&head.targets)?,
            static_pattern: None,
            double_colon,
            grouped,
            place: self.place(),
        };
        // A rule without targets is allowed, and swallows its recipe.
        if !header.targets.is_empty() {
            let whole = [&rest, head.unexpanded].concat();
            if let Some(Statement::Assign(definition, modifiers)) = Statement::variable(&whole) {
                let Definition {
                    name,
                    op,
                    value: mut text,
                } = definition;
                if let Some(more) = recipe {
                    let text = Arc::make_mut(&mut text);
                    text.push(b';');
                    text.extend_from_slice(&join_continued(&more, self.rules.posix));
                }
                let specific = Specific {
                    name,
                    op,
                    text,
                    modifiers,
                    place: self.place(),
                };
                for target in &header.targets {
                    self.define_for(target, specific.clone())?;
                }
                return Ok(None);
            }
            self.expand_into(&trim_end(head.unexpanded).replace("\\=", "="), &mut rest)?;
            recipe = recipe.or_else(|| take_recipe(&mut rest));
            header.static_pattern = self.take_static_pattern(&mut rest)?;
            self.offer_default_goal(&header.targets);
        }
        let mut rule = Box::new(OpenRule {
            header,
            prerequisites: rest,
            recipe: None,
        });
        if let Some(line) = recipe {
            rule.add_line(&line, &self.place);
        }
        Ok(Some(rule))
    }

    fn take_static_pattern(&mut self, rest: &mut Vec<u8>) -> Result<Option<Pattern>> {
        if !rest.contains(&b':') {
            return Ok(None);
        }
        let (before, from_colon) = split_unquoted(rest, b":", false);
        let Some(prerequisites) = from_colon.get(1..) else {
            *rest = before.into_owned();
            return Ok(None);
        };
        let names: Vec<_> = super::split_names(&before).collect();
        let pattern = match names.as_slice() {
            [] => return Err(self.error("missing target pattern")),
            [name] => Pattern::new(crate::make::text::strip_dot_slash(name)),
            _ => return Err(self.error("multiple target patterns")),
        };
        *rest = prerequisites.replace("\\:", ":");
        self.check_static_pattern(pattern).map(Some)
    }

    pub(super) fn close_rule(&mut self, rule: OpenRule) -> Result<()> {
        let OpenRule {
            header,
            prerequisites,
            recipe,
        } = rule;
        if header.targets.is_empty() {
            return Ok(());
        }
        if self.rules.finished {
            return Err(Error::new(
                header.place,
                "prerequisites cannot be defined in recipes",
            ));
        }
        let written = match self.rules.second_expansion && prerequisites.contains(&b'$') {
            true => Written::Deferred(prerequisites.into()),
            false => Written::Names(self.prerequisite_names(&prerequisites)?),
        };
        let prefix = self.recipe_prefix;
        let recipe = recipe.map(|recipe| Arc::new(recipe.with_prefix(prefix)));
        self.record_rule(header, written, recipe)
    }

    /// Each name in expanded `text`, and whether it is order-only.
    pub(in crate::make) fn prerequisite_names(
        &mut self,
        text: &[u8],
    ) -> Result<Vec<(Vec<u8>, bool)>> {
        let (normal, from_bar) = split_unquoted(text, b"|", false);
        let normal = self
            .file_names(&normal)?
            .into_iter()
            .map(|name| (name, false));
        let order_only = self.file_names(from_bar.get(1..).unwrap_or_default())?;
        Ok(normal
            .chain(order_only.into_iter().map(|name| (name, true)))
            .collect())
    }
}

/// Cuts a recipe off expanded text, where a variable held the semicolon.
fn take_recipe(text: &mut Vec<u8>) -> Option<Vec<u8>> {
    if !text.contains(&b';') {
        return None;
    }
    let (before, from_semicolon) = split_unquoted(text, b";", false);
    let recipe = from_semicolon.get(1..).map(<[u8]>::to_vec);
    *text = before.into_owned();
    recipe
}
