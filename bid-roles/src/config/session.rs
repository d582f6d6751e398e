//! One configuration, from reading its files, through changing answers, to writing them.

use std::path::{Path, PathBuf};

use bid_core::spelling;

use super::evaluate::{Answers, Outcome, evaluate};
use super::item::{Declared, Item, Kind};
use super::output::{self, Entry, write_if_changed};
use super::script::{Action, Script};
use super::text::readable;
use super::{Error, Files, help, saved};

/// A definition and its answers. Nothing is written before [`Session::save`].
#[derive(Debug)]
pub struct Session {
    files: Files,
    script: Script,
    answers_file: Option<PathBuf>,
    answers: Answers,
    outcome: Outcome,
    /// The output before any answer was given.
    opened: Vec<Entry>,
    /// The symbols given to `set`. Whether each took effect is only known after the last one.
    demanded: Vec<String>,
}

impl Session {
    /// Takes the answers from `config`, else from `defaults`. New options take their defaults.
    /// A missing or unfit answer is an error only in `save`, so that it can still be mended.
    pub fn open(files: &Files) -> Result<Session, Error> {
        if files.macro_name.trim().is_empty() {
            return Err(Error::new(
                "DROPSCONF_MACRO is empty; it names the header's macro",
            ));
        }
        let script = Script::load(&files.directory, &files.definition)?;
        let mut answers = Answers::default();
        let mut answers_file = None;
        for path in [&files.config, &files.defaults] {
            if let Some(saved) = saved::read(path)? {
                answers.saved = saved;
                answers_file = Some(path.clone());
                break;
            }
        }
        let outcome = evaluate(&script, &answers)?;
        answers.origins = outcome.origins.clone();
        let (files, opened) = (files.clone(), outcome.entries.clone());
        Ok(Session {
            files,
            script,
            answers_file,
            answers,
            outcome,
            opened,
            demanded: Vec::new(),
        })
    }

    /// Whether some statement asks for `symbol`, be it hidden by the present answers or not.
    pub fn has_option(&self, symbol: &str) -> bool {
        self.options().iter().any(|option| option.symbol == symbol)
    }

    /// Sets an option from the command line. The order of calls does not matter: an option may be
    /// set before the one that reveals it. If it is still hidden at `save`, that is an error.
    pub fn set(&mut self, symbol: &str, value: &str) -> Result<(), Error> {
        let options = self.options();
        let mut asking: Vec<_> = options
            .iter()
            .filter(|option| option.symbol == symbol)
            .collect();
        asking.sort_by_key(|option| self.item(option.id).is_none());
        let mut refusal = None;
        for option in asking {
            let (kind, members) = match self.script.statements.get(option.id).map(|s| &s.action) {
                Some(Action::Ask(ask)) => (&ask.kind, [].as_slice()),
                Some(Action::Choice { members, .. }) => (&Kind::Bool, members.as_slice()),
                _ => continue,
            };
            match kind.accept_typed(symbol, value.as_bytes()) {
                Ok(value) => {
                    let rivals = members.iter().filter(|_| value == b"y");
                    let mut given: Vec<_> =
                        rivals.map(|m| (m.symbol.clone(), b"n".to_vec())).collect();
                    given.push((symbol.to_owned(), value));
                    self.give(given)?;
                    self.demanded.push(symbol.to_owned());
                    return Ok(());
                }
                Err(message) => refusal = refusal.or(Some(message)),
            }
        }
        Err(refusal.map_or_else(|| self.unknown(symbol, &options), Error::new))
    }

    fn unknown(&self, symbol: &str, options: &[Declared]) -> Error {
        for statement in &self.script.statements {
            if matches!(&statement.action, Action::Define { symbol: defined, .. } if defined == symbol)
            {
                let message = format!("{symbol} is not an option: the definition computes it");
                return statement.place.error(message);
            }
        }
        let symbols = || options.iter().map(|option| option.symbol.as_str());
        let prefixed = format!("CONFIG_{symbol}");
        let hint = symbols()
            .find(|known| {
                known.eq_ignore_ascii_case(symbol) || known.eq_ignore_ascii_case(&prefixed)
            })
            .map_or_else(
                || spelling::hint(symbol, symbols()),
                |s| format!("; did you mean \"{s}\"?"),
            );
        Error::in_file(
            &self.files.definition,
            format!("unknown option \"{symbol}\"{hint}"),
        )
    }

    /// Takes these answers, unless they lead the definition into an error.
    fn give(&mut self, given: Vec<(String, Vec<u8>)>) -> Result<(), Error> {
        let before = self.answers.given.clone();
        self.answers.given.extend(given);
        self.outcome =
            evaluate(&self.script, &self.answers).inspect_err(|_| self.answers.given = before)?;
        Ok(())
    }

    /// Each symbol and its value, as and in the order that they will be written.
    pub fn values(&self) -> Vec<(String, Vec<u8>)> {
        let value = |entry: &Entry| match entry {
            Entry::Value { symbol, value, .. } => Some((symbol.clone(), value.clone())),
            Entry::Comment(_) => None,
        };
        self.outcome.entries.iter().filter_map(value).collect()
    }

    /// The files that the values come from.
    pub fn read(&self) -> Vec<PathBuf> {
        self.script
            .files
            .iter()
            .chain(&self.answers_file)
            .cloned()
            .collect()
    }

    /// Fails where `save` would refuse: an answer is missing or unfit, or a `set` had no effect.
    pub fn check(&self) -> Result<(), Error> {
        self.demanded
            .iter()
            .try_for_each(|symbol| self.check_demand(symbol))?;
        let mut questions = self.items().iter().filter_map(Item::question);
        questions
            .find_map(|question| question.problem.clone())
            .map_or(Ok(()), Err)
    }

    fn check_demand(&self, symbol: &str) -> Result<(), Error> {
        let wanted = self.answers.given.get(symbol).cloned().unwrap_or_default();
        let written = self.values().into_iter().rfind(|(name, _)| name == symbol);
        let written = written.map(|(_, value)| value);
        // An option that is hidden is as off as it can be.
        if written.as_deref().unwrap_or(b"n") == wanted {
            return Ok(());
        }
        let mut asking = self.options();
        asking.retain(|option| option.symbol == symbol);
        let asked = asking.iter().find_map(|option| self.item(option.id));
        let Some(id) = asked
            .map(|item| item.id)
            .or(asking.first().map(|option| option.id))
        else {
            return Ok(());
        };
        let reason = match asked
            .and_then(Item::question)
            .map(|question| &question.kind)
        {
            None => format!("it is only asked when {}", self.needs(id).join(" and ")),
            Some(Kind::Choice(_)) if wanted == b"n" => "set another of the choice to y".to_owned(),
            Some(kind) if kind.members().is_empty() && kind.accept(&wanted).is_none() => {
                format!("with the other answers it takes {}", kind.expected())
            }
            Some(_) => "a later statement overrides it".to_owned(),
        };
        let message = format!("{symbol}={} has no effect: {reason}", readable(&wanted));
        Err(match self.script.statements.get(id) {
            Some(statement) => statement.place.error(message),
            None => Error::new(message),
        })
    }

    /// Writes those of the three files whose content changes, and returns whether any did.
    /// The answers that are replaced stay beside the new ones, in `<config>.old`.
    pub fn save(&self) -> Result<bool, Error> {
        self.check()?;
        let write = |path: &Path, content: &[u8]| {
            write_if_changed(path, content)
                .map_err(|error| Error::in_file(path, format!("cannot write it: {error}")))
        };
        let (files, entries) = (&self.files, &self.outcome.entries);
        let config = output::config(entries, files);
        if let Some(old) = std::fs::read(&files.config)
            .ok()
            .filter(|old| *old != config)
        {
            let mut backup = files.config.clone().into_os_string();
            backup.push(".old");
            write(Path::new(&backup), &old)?;
        }
        Ok(write(&files.config, &config)?
            | write(&files.header, &output::header(entries, files))?
            | write(&files.makefile, &output::makefile(entries, files))?)
    }
}

/// What an [`Editor`](super::Editor) works with.
impl Session {
    /// `DROPSCONF_TITLE`.
    pub fn title(&self) -> String {
        readable(self.files.title.as_bytes())
    }

    /// The definition's `mainmenu_name`.
    pub fn name(&self) -> Option<&str> {
        self.outcome.name.as_deref()
    }

    /// All that the present answers lead to, in order.
    pub fn items(&self) -> &[Item] {
        &self.outcome.items
    }

    /// The item with this id, unless the present answers hide it.
    pub fn item(&self, id: usize) -> Option<&Item> {
        let items = self.items();
        items.get(items.binary_search_by_key(&id, |item| item.id).ok()?)
    }

    /// Every option of the definition, hidden ones too; a choice gives one for each member.
    pub fn options(&self) -> Vec<Declared> {
        let mut options = Vec::new();
        for (id, statement) in self.script.statements.iter().enumerate() {
            match &statement.action {
                Action::Ask(ask) => {
                    let prompt = ask.prompt.trim().to_owned();
                    options.push(Declared {
                        id,
                        symbol: ask.symbol.clone(),
                        prompt,
                    });
                }
                Action::Choice {
                    prompt, members, ..
                } => {
                    options.extend(members.iter().map(|member| Declared {
                        id,
                        symbol: member.symbol.clone(),
                        prompt: format!("{}: {}", prompt.trim(), member.prompt),
                    }));
                }
                _ => {}
            }
        }
        options
    }

    /// The conditions under which the question `id` is asked, in words.
    pub fn needs(&self, id: usize) -> Vec<String> {
        self.script.needs(id)
    }

    /// Answers the question `id`. A choice takes a member's symbol, or its prompt or the start of it.
    pub fn answer(&mut self, id: usize, typed: &[u8]) -> Result<(), Error> {
        let question = self.item(id).and_then(Item::question);
        let question = question.ok_or_else(|| Error::new("that option is not being asked"))?;
        let value = question
            .kind
            .accept_typed(&question.symbol, typed)
            .map_err(Error::new)?;
        let given = match question.kind.members() {
            [] => vec![(question.symbol.clone(), value)],
            members => {
                let letter = |symbol: &str| {
                    if symbol.as_bytes() == value {
                        b"y"
                    } else {
                        b"n"
                    }
                };
                members
                    .iter()
                    .map(|m| (m.symbol.clone(), letter(&m.symbol).to_vec()))
                    .collect()
            }
        };
        self.give(given)?;
        // What a person sees and answers overrules the command line.
        self.demanded.clear();
        Ok(())
    }

    /// Whether the values differ from those that the session opened with.
    pub fn changed(&self) -> bool {
        self.outcome.entries != self.opened
    }

    /// The help file's text for `symbol`.
    pub fn help(&self, symbol: &str) -> Result<Option<String>, Error> {
        help::find(&self.files.help, symbol)
    }
}
