//! The table of make's functions, and how their arguments are split.

use super::{control, effects, strings};
use crate::make::text::{find_close, is_space, trim_start};
use crate::make::{Error, Makefile, Result};
use std::borrow::Cow;

/// A function's body. It is given at least as many arguments as the table demands.
#[derive(Clone, Copy)]
enum Body {
    /// Depends on its arguments alone.
    Pure(fn(&[&[u8]], &mut Vec<u8>)),
    /// Reads variables, or can fail.
    Reads(Evaluator),
    /// Expands its arguments itself.
    Lazy(Evaluator),
    /// Asks or changes something that a preview must leave alone.
    Effect(Evaluator),
}
use Body::{Effect, Lazy, Pure, Reads};

type Evaluator = fn(&mut Makefile, &[&[u8]], &mut Vec<u8>) -> Result<()>;

pub(super) struct Function {
    name: &'static str,
    min: usize,
    /// Commas after this many arguments are text.
    max: usize,
    body: Body,
}

const fn function(name: &'static str, min: usize, max: usize, body: Body) -> Function {
    Function {
        name,
        min,
        max,
        body,
    }
}

const ANY: usize = usize::MAX;

/// Sorted by name.
static FUNCTIONS: &[Function] = &[
    function("abspath", 0, 1, Reads(strings::abspath)),
    function("addprefix", 2, 2, Pure(strings::addprefix)),
    function("addsuffix", 2, 2, Pure(strings::addsuffix)),
    function("and", 1, ANY, Lazy(control::and)),
    function("basename", 0, 1, Pure(strings::basename)),
    function("call", 1, ANY, Reads(control::call)),
    function("dir", 0, 1, Pure(strings::dir)),
    function("error", 0, 1, Effect(effects::error)),
    function("eval", 0, 1, Effect(effects::eval)),
    function("file", 1, 2, Effect(effects::file)),
    function("filter", 2, 2, Pure(strings::filter)),
    function("filter-out", 2, 2, Pure(strings::filter_out)),
    function("findstring", 2, 2, Pure(strings::findstring)),
    function("firstword", 0, 1, Pure(strings::firstword)),
    function("flavor", 0, 1, Reads(control::flavor)),
    function("foreach", 3, 3, Lazy(control::foreach)),
    function("if", 2, 3, Lazy(control::choose)),
    function("info", 0, 1, Effect(effects::info)),
    function("join", 2, 2, Pure(strings::join)),
    function("lastword", 0, 1, Pure(strings::lastword)),
    function("notdir", 0, 1, Pure(strings::notdir)),
    function("or", 1, ANY, Lazy(control::or)),
    function("origin", 0, 1, Reads(control::origin)),
    function("patsubst", 3, 3, Pure(strings::patsubst)),
    function("realpath", 0, 1, Effect(effects::realpath)),
    function("shell", 0, 1, Effect(effects::shell)),
    function("sort", 0, 1, Pure(strings::sort)),
    function("strip", 0, 1, Pure(strings::strip)),
    function("subst", 3, 3, Pure(strings::subst)),
    function("suffix", 0, 1, Pure(strings::suffix)),
    function("value", 0, 1, Reads(control::value)),
    function("warning", 0, 1, Effect(effects::warning)),
    function("wildcard", 0, 1, Effect(effects::wildcard)),
    function("word", 2, 2, Reads(strings::word)),
    function("wordlist", 3, 3, Reads(strings::wordlist)),
    function("words", 0, 1, Pure(strings::count)),
];

pub(super) fn named(name: &[u8]) -> Option<&'static Function> {
    let found =
        FUNCTIONS.binary_search_by(|function| function.name.bytes().cmp(name.iter().copied()));
    FUNCTIONS.get(found.ok()?)
}

/// The function whose name and a space begin `text`, and the text after them.
pub(super) fn starting(text: &[u8]) -> Option<(&'static Function, &[u8])> {
    let in_name = |byte: &&u8| byte.is_ascii_lowercase() || **byte == b'-';
    let (name, rest) = text.split_at(text.iter().take_while(in_name).count());
    if !rest.first().is_none_or(|&byte| is_space(byte)) {
        return None;
    }
    Some((named(name)?, trim_start(rest)))
}

fn split_arguments(text: &[u8], open: u8, close: u8, max: usize) -> Vec<&[u8]> {
    let mut arguments = Vec::new();
    let (mut start, mut depth) = (0, 0usize);
    for (at, &byte) in text.iter().enumerate() {
        if arguments.len() + 1 == max {
            break;
        } else if byte == open {
            depth += 1;
        } else if byte == close {
            depth = depth.saturating_sub(1);
        } else if byte == b',' && depth == 0 {
            arguments.push(&text[start..at]);
            start = at + 1;
        }
    }
    arguments.push(&text[start..]);
    arguments
}

impl Makefile {
    /// Expands the call whose arguments begin `text`, and returns what follows it.
    pub(super) fn expand_function<'a>(
        &mut self,
        function: &Function,
        text: &'a [u8],
        open: u8,
        close: u8,
        out: &mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        let Some(end) = find_close(text, open, close) else {
            return Err(self.unterminated(function, close));
        };
        let arguments = split_arguments(&text[..end], open, close, function.max);
        if matches!(function.body, Lazy(_)) {
            self.apply(function, &arguments, out)?;
            return Ok(&text[end + 1..]);
        }
        let mut expanded = Vec::with_capacity(arguments.len());
        let mut held = out.len();
        for argument in arguments {
            expanded.push(match argument.contains(&b'$') {
                true => Cow::Owned(self.expand_holding(held, argument)?),
                false => Cow::Borrowed(argument),
            });
            held += expanded.last().map_or(0, |argument| argument.len());
        }
        let arguments: Vec<&[u8]> = expanded.iter().map(|argument| &**argument).collect();
        self.apply(function, &arguments, out)?;
        Ok(&text[end + 1..])
    }

    /// Expands `text` on its own, while the caller keeps `held` bytes.
    pub(super) fn expand_holding(&mut self, held: usize, text: &[u8]) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        self.nested(held, |this| this.expand_references(text, &mut out))?;
        Ok(out)
    }

    #[cold]
    fn unterminated(&self, function: &Function, close: u8) -> Error {
        let (name, close) = (function.name, char::from(close));
        self.expansion_error(format!(
            "unterminated call to function '{name}': missing '{close}'"
        ))
    }

    #[cold]
    fn too_few(&self, function: &Function, count: usize) -> Error {
        let name = function.name;
        self.expansion_error(format!(
            "insufficient number of arguments ({count}) to function '{name}'"
        ))
    }

    pub(super) fn apply(
        &mut self,
        function: &Function,
        arguments: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if arguments.len() < function.min {
            return Err(self.too_few(function, arguments.len()));
        }
        match function.body {
            _ if arguments.is_empty() => {}
            Pure(body) => body(arguments, out),
            Effect(_) if self.context.preview => {
                self.progress.impure = true;
                out.extend([function.name.as_bytes(), b" ", &arguments.join(&b',')].concat());
            }
            Reads(body) | Lazy(body) | Effect(body) => return body(self, arguments, out),
        }
        Ok(())
    }
}
