//! Reads a definition, and all that it sources, into one flat list of statements.
//!
//! An `if` becomes jumps, so that neither reading nor running it recurses.

use std::path::{Path, PathBuf};

use bid_core::spelling;
use bstr::ByteSlice;

use super::condition::Condition;
use super::error::{Error, Place};
use super::item::{Kind, Member, decimal};
use super::text::{self, readable};
use super::words::{self, Word};

const DEEPEST_SOURCE: usize = 64;
/// Files that each source the next one twice would otherwise fill the memory.
const MOST_LINES: usize = 1_000_000;

/// Each verb, and what must follow it.
const VERBS: &[(&str, &str)] = &[
    ("mainmenu_name", "'prompt'"),
    ("mainmenu_option", "next_comment"),
    ("endmenu", ""),
    ("comment", "'prompt'"),
    ("text", "'prompt'"),
    ("bool", "'prompt' SYMBOL"),
    ("tristate", "'prompt' SYMBOL"),
    ("int", "'prompt' SYMBOL default"),
    ("hex", "'prompt' SYMBOL default"),
    ("string", "'prompt' SYMBOL default"),
    ("dep_bool", "'prompt' SYMBOL $DEPENDENCY..."),
    ("dep_mbool", "'prompt' SYMBOL $DEPENDENCY..."),
    ("dep_tristate", "'prompt' SYMBOL $DEPENDENCY..."),
    ("dep_int", "'prompt' SYMBOL default $DEPENDENCY..."),
    ("dep_hex", "'prompt' SYMBOL default $DEPENDENCY..."),
    ("dep_string", "'prompt' SYMBOL default $DEPENDENCY..."),
    ("define_bool", "SYMBOL value"),
    ("define_tristate", "SYMBOL value"),
    ("define_int", "SYMBOL value"),
    ("define_hex", "SYMBOL value"),
    ("define_string", "SYMBOL value"),
    ("choice", "'prompt' \"name SYMBOL name SYMBOL...\" default"),
    ("nchoice", "'prompt' DEFAULT_SYMBOL 'prompt' SYMBOL..."),
    ("unset", "SYMBOL..."),
    ("source", "file"),
    ("if", "[ condition ]; then"),
    ("elif", "[ condition ]; then"),
    ("then", ""),
    ("else", ""),
    ("fi", ""),
];

/// A question about one symbol.
#[derive(Debug)]
pub(super) struct Ask {
    pub prompt: String,
    pub symbol: String,
    pub kind: Kind,
    pub default: Word,
    pub dependencies: Vec<Word>,
    /// Whether a dependency that is `m` lets it be asked.
    pub module_suffices: bool,
}

#[derive(Debug)]
pub(super) enum Action {
    Name(String),
    NextCommentIsMenu,
    EndMenu,
    Comment(Vec<u8>),
    Text(String),
    Ask(Ask),
    Choice {
        prompt: String,
        members: Vec<Member>,
        default: Word,
    },
    Define {
        symbol: String,
        kind: Kind,
        value: Word,
    },
    Assign {
        symbol: String,
        value: Word,
    },
    Unset(Vec<String>),
    /// Goes on at `otherwise` unless the condition holds. `end` is where its `fi` stood.
    If {
        condition: Condition,
        otherwise: usize,
        end: usize,
    },
    Jump(usize),
    /// A `source` of a missing file, which is an error only when it is reached.
    Fail(String),
}

#[derive(Debug)]
pub(super) struct Statement {
    pub place: Place,
    pub action: Action,
}

#[derive(Debug, Default)]
pub(super) struct Script {
    pub statements: Vec<Statement>,
    pub files: Vec<PathBuf>,
}

impl Script {
    pub fn load(directory: &Path, definition: &Path) -> Result<Self, Error> {
        let text = text::read(definition)?.ok_or_else(|| {
            let message = "no such file; DROPSCONF_CONFIG_IN names the configuration's definition";
            Error::in_file(definition, message)
        })?;
        let mut loader = Loader {
            directory,
            script: Self::default(),
            open: Vec::new(),
            lines: 0,
        };
        loader.file(definition, &text)?;
        Ok(loader.script)
    }

    /// For a person: what must be so for the statement `id` to be asked.
    pub fn needs(&self, id: usize) -> Vec<String> {
        let mut needs = Vec::new();
        for (index, statement) in self.statements.iter().enumerate() {
            match &statement.action {
                Action::If {
                    condition,
                    otherwise,
                    end,
                } if (index..*end).contains(&id) => {
                    needs.push(condition.describe(id < *otherwise));
                }
                Action::Ask(ask) if index == id => {
                    let names = ask.dependencies.iter().map(Word::shown);
                    needs.extend(names.map(|n| format!("{} = \"y\"", n.trim_start_matches('$'))));
                }
                _ => {}
            }
        }
        needs
    }
}

/// An `if` whose `fi` is still to come.
struct Block {
    place: Place,
    /// Its `If`s and `Jump`s, which all learn at the `fi` where that is.
    waiting: Vec<usize>,
    /// The `If` of the branch being read; `None` after `else`.
    branch: Option<usize>,
    wants_then: bool,
}

struct Loader<'a> {
    directory: &'a Path,
    script: Script,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    lines: usize,
}

impl Loader<'_> {
    fn file(&mut self, path: &Path, text: &[u8]) -> Result<(), Error> {
        if !self.script.files.iter().any(|file| file == path) {
            self.script.files.push(path.to_owned());
        }
        self.open.push(identity(path));
        let mut blocks = Vec::new();
        for line in words::split(path, text)? {
            self.lines += 1;
            if self.lines > MOST_LINES {
                return Err(line
                    .place
                    .error(format!("the definition is over {MOST_LINES} lines")));
            }
            self.line(&line.place, &line.words, &mut blocks)?;
        }
        self.open.pop();
        blocks.pop().map_or(Ok(()), |block| {
            Err(block.place.error("this \"if\" has no \"fi\""))
        })
    }

    fn line(
        &mut self,
        place: &Place,
        mut words: &[Word],
        blocks: &mut Vec<Block>,
    ) -> Result<(), Error> {
        // A statement may follow `then` or `else` on the same line.
        while let Some((first, rest)) = words.split_first() {
            let verb = first.shown();
            if let Some(block) = blocks.last_mut().filter(|block| block.wants_then) {
                if verb != "then" {
                    return Err(place.error(format!("expected \"then\" but found \"{verb}\"")));
                }
                block.wants_then = false;
                words = rest;
                continue;
            }
            let stray = || place.error(format!("this \"{verb}\" belongs to no \"if\""));
            match (verb.as_str(), rest) {
                ("if", _) => {
                    let mut block = Block {
                        place: place.clone(),
                        waiting: Vec::new(),
                        branch: None,
                        wants_then: false,
                    };
                    self.open_branch(place, rest, &mut block)?;
                    blocks.push(block);
                }
                ("elif" | "else", _) => {
                    let block = blocks.last_mut().ok_or_else(stray)?;
                    let branch = block.branch.take().ok_or_else(stray)?;
                    block.waiting.push(self.push(place, Action::Jump(0)));
                    self.close_branch(branch);
                    if verb == "else" {
                        words = rest;
                        continue;
                    }
                    self.open_branch(place, rest, block)?;
                }
                ("fi", []) => self.close_block(blocks.pop().ok_or_else(stray)?),
                ("then", _) => return Err(stray()),
                ("source", [file]) => self.source(place, file)?,
                _ => {
                    let action = match (first.assignment(), rest) {
                        (Some((symbol, value)), []) => Action::Assign { symbol, value },
                        _ => action(&verb, rest).map_err(|message| place.error(message))?,
                    };
                    self.push(place, action);
                }
            }
            break;
        }
        Ok(())
    }

    fn push(&mut self, place: &Place, action: Action) -> usize {
        self.script.statements.push(Statement {
            place: place.clone(),
            action,
        });
        self.script.statements.len() - 1
    }

    fn open_branch(
        &mut self,
        place: &Place,
        words: &[Word],
        block: &mut Block,
    ) -> Result<(), Error> {
        if words.last().is_some_and(|word| word.is("then")) {
            return Err(place.error("a semicolon or a new line must come before \"then\""));
        }
        let condition = Condition::parse(words).map_err(|message| place.error(message))?;
        let branch = self.push(
            place,
            Action::If {
                condition,
                otherwise: 0,
                end: 0,
            },
        );
        block.waiting.push(branch);
        block.branch = Some(branch);
        block.wants_then = true;
        Ok(())
    }

    fn action_at(&mut self, index: usize) -> Option<&mut Action> {
        self.script
            .statements
            .get_mut(index)
            .map(|statement| &mut statement.action)
    }

    fn close_branch(&mut self, branch: usize) {
        let here = self.script.statements.len();
        if let Some(Action::If { otherwise, .. }) = self.action_at(branch) {
            *otherwise = here;
        }
    }

    fn close_block(&mut self, block: Block) {
        if let Some(branch) = block.branch {
            self.close_branch(branch);
        }
        let here = self.script.statements.len();
        for index in block.waiting {
            if let Some(Action::If { end, .. } | Action::Jump(end)) = self.action_at(index) {
                *end = here;
            }
        }
    }

    fn source(&mut self, place: &Place, file: &Word) -> Result<(), Error> {
        let name = file.shown();
        let path = self.directory.join(file.written().to_path_lossy());
        if self.open.contains(&identity(&path)) {
            return Err(place.error(format!("\"source {name}\" loops: that file is being read")));
        }
        if self.open.len() >= DEEPEST_SOURCE {
            return Err(place.error(format!("\"source\" is nested over {DEEPEST_SOURCE} deep")));
        }
        if let Some(text) = text::read(&path)? {
            return self.file(&path, &text);
        }
        let literal = if name.contains('$') {
            "; a file's name is taken literally"
        } else {
            ""
        };
        let message = format!("cannot source {}: no such file{literal}", path.display());
        self.push(place, Action::Fail(message));
        Ok(())
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn symbol(word: &Word) -> Result<String, String> {
    words::symbol(&word.written())
}

/// A simple statement. Words beyond those that a verb takes are dropped, as in the original:
/// real definitions give `bool` a default that it never had.
fn action(verb: &str, words: &[Word]) -> Result<Action, String> {
    let Some((_, usage)) = VERBS.iter().find(|(known, _)| *known == verb) else {
        let hint = spelling::hint(&verb.to_lowercase(), VERBS.iter().map(|(known, _)| *known));
        return Err(format!("unknown statement \"{verb}\"{hint}"));
    };
    let word = |index: usize| words.get(index).cloned().unwrap_or_default();
    let kind = match verb.rsplit('_').next() {
        Some("bool" | "mbool") => Some(Kind::Bool),
        Some("tristate") => Some(Kind::Tristate),
        Some("int") => Some(Kind::Int {
            min: None,
            max: None,
        }),
        Some("hex") => Some(Kind::Hex),
        Some("string") => Some(Kind::String),
        _ => None,
    };
    Ok(match (verb, kind, words) {
        ("mainmenu_name", ..) => Action::Name(word(0).shown()),
        ("mainmenu_option", ..) => Action::NextCommentIsMenu,
        ("endmenu", ..) => Action::EndMenu,
        ("comment", ..) => Action::Comment(word(0).written().replace("\n", " ")),
        ("text", ..) => Action::Text(word(0).shown()),
        ("unset", ..) => Action::Unset(words.iter().map(symbol).collect::<Result<_, _>>()?),
        ("choice", _, [prompt, list, ..]) => {
            let list = list.written();
            let fields = list
                .split(u8::is_ascii_whitespace)
                .filter(|field| !field.is_empty());
            let members = members(fields.map(<[u8]>::to_vec).collect())?;
            Action::Choice {
                prompt: prompt.shown(),
                members,
                default: word(2),
            }
        }
        ("nchoice", _, [prompt, default, list @ ..]) => {
            let members = members(list.iter().map(Word::written).collect())?;
            Action::Choice {
                prompt: prompt.shown(),
                members,
                default: default.clone(),
            }
        }
        (_, Some(kind), [name, _, ..]) if verb.starts_with("define_") => Action::Define {
            symbol: symbol(name)?,
            kind,
            value: word(1),
        },
        (_, Some(kind), [prompt, name, rest @ ..]) => {
            Action::Ask(ask(verb, kind, prompt.shown(), symbol(name)?, rest)?)
        }
        _ => return Err(format!("expected: {verb} {usage}").trim_end().to_owned()),
    })
}

fn ask(
    verb: &str,
    mut kind: Kind,
    prompt: String,
    symbol: String,
    words: &[Word],
) -> Result<Ask, String> {
    let (default, rest) = match words {
        [default, rest @ ..] if kind.letters().is_empty() => (default.clone(), rest),
        _ => (Word::default(), words),
    };
    if verb == "int" {
        let limit = |word: &Word| {
            decimal(&word.written())
                .ok_or_else(|| format!("the limit \"{}\" is not a decimal number", word.shown()))
        };
        let mut limits = rest.iter().map(limit);
        kind = Kind::Int {
            min: limits.next().transpose()?,
            max: limits.next().transpose()?,
        };
    }
    let dependencies = if verb.starts_with("dep_") {
        rest.to_vec()
    } else {
        Vec::new()
    };
    Ok(Ask {
        prompt,
        symbol,
        kind,
        default,
        dependencies,
        module_suffices: verb != "dep_bool",
    })
}

fn members(fields: Vec<Vec<u8>>) -> Result<Vec<Member>, String> {
    if fields.is_empty() {
        return Err("the choice has nothing to choose from".into());
    }
    let member = |pair: &[Vec<u8>]| match pair {
        [prompt, name] => Ok(Member {
            prompt: readable(prompt),
            symbol: words::symbol(name)?,
        }),
        _ => Err(format!(
            "a choice lists pairs of a name and a symbol, and \"{}\" is left over",
            readable(&pair.concat())
        )),
    };
    fields.chunks(2).map(member).collect()
}
