//! Reads a line's tokens into commands. Loops are unrolled, so that every word is known.

use super::condition::Condition;
use super::tokens::{Token, Word, is_name};
use super::{Command, Context};
use crate::graph::{Request, paths};

/// A longer or deeper line is left to the shell.
const MAX_COMMANDS: usize = 10_000;
const MAX_DEPTH: usize = 16;

/// The words that end a list of commands.
const CLOSERS: [&[u8]; 6] = [b"then", b"elif", b"else", b"fi", b"do", b"done"];
/// The words that start syntax which is not read here.
const UNREAD: &str = "! while until case esac in function select time coproc ]]";

pub fn parse(tokens: &[Token], context: &Context) -> Option<Command> {
    let mut parser = Parser {
        context,
        rest: tokens,
        variables: Vec::new(),
        commands: 0,
        depth: 0,
    };
    parser.list().filter(|_| parser.rest.is_empty())
}

struct Parser<'a> {
    context: &'a Context<'a>,
    rest: &'a [Token],
    /// Those of the loops around, with their values.
    variables: Vec<(&'a [u8], Vec<u8>)>,
    commands: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn take(&mut self, token: &Token) -> bool {
        self.rest.first() == Some(token) && self.rest.split_off_first().is_some()
    }

    fn next_bare(&self) -> Option<&'a [u8]> {
        match self.rest.first()? {
            Token::Word(word) => word.bare(),
            _ => None,
        }
    }

    fn take_keyword(&mut self, keyword: &str) -> bool {
        self.next_bare() == Some(keyword.as_bytes()) && self.rest.split_off_first().is_some()
    }

    fn expect(&mut self, keyword: &str) -> Option<()> {
        self.take_keyword(keyword).then_some(())
    }

    fn words(&mut self) -> Vec<&'a Word> {
        let mut words = Vec::new();
        while let [Token::Word(word), rest @ ..] = self.rest {
            words.push(word);
            self.rest = rest;
        }
        words
    }

    fn list(&mut self) -> Option<Command> {
        self.depth += 1;
        let mut commands = vec![self.chain()?];
        while self.take(&Token::Semicolon)
            && !self.rest.is_empty()
            && !self.next_bare().is_some_and(|word| CLOSERS.contains(&word))
        {
            commands.push(self.chain()?);
        }
        self.depth -= 1;
        Some(Command::List(commands))
    }

    fn chain(&mut self) -> Option<Command> {
        let mut links = vec![(true, self.command()?)];
        loop {
            let on_success = self.take(&Token::And);
            if !on_success && !self.take(&Token::Or) {
                return Some(Command::Chain(links));
            }
            links.push((on_success, self.command()?));
        }
    }

    fn command(&mut self) -> Option<Command> {
        self.commands += 1;
        let is_reserved = |word: &[u8]| {
            CLOSERS.contains(&word) || UNREAD.split(' ').any(|other| other.as_bytes() == word)
        };
        if self.commands > MAX_COMMANDS
            || self.depth > MAX_DEPTH
            || self.next_bare().is_some_and(is_reserved)
        {
            None
        } else if self.take_keyword("if") {
            self.branches()
        } else if self.take_keyword("for") {
            self.rounds()
        } else {
            let words = self.words();
            (!words.is_empty()).then(|| self.simple(&words).unwrap_or(Command::Other))
        }
    }

    fn branches(&mut self) -> Option<Command> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.take_keyword("elif") {
            let condition = self.list()?;
            self.expect("then")?;
            branches.push((condition, self.list()?));
        }
        let otherwise = match self.take_keyword("else") {
            true => self.list()?,
            false => Command::Status(0),
        };
        self.expect("fi")
            .map(|()| Command::If(branches, Box::new(otherwise)))
    }

    fn rounds(&mut self) -> Option<Command> {
        let name = self.next_bare().filter(|name| is_name(name))?;
        // A shell's own variables are in capitals, and an inherited one would reach the sub-makes.
        if !name.iter().any(u8::is_ascii_lowercase)
            || self.context.settings.get(name).is_some()
            || self.value(name).is_some()
        {
            return None;
        }
        self.rest.split_off_first();
        self.expect("in")?;
        let words = self.words();
        let values = self.expand_all(&words)?;
        self.take(&Token::Semicolon).then_some(())?;
        self.expect("do")?;
        let (body, mut rounds) = (self.rest, Vec::new());
        if values.is_empty() {
            self.list()?;
        }
        for value in values {
            self.rest = body;
            self.variables.push((name, value));
            rounds.push(self.list()?);
            self.variables.pop();
        }
        self.expect("done").map(|()| Command::List(rounds))
    }

    fn value(&self, name: &[u8]) -> Option<&[u8]> {
        let mut variables = self.variables.iter();
        variables.find_map(|(other, value)| (*other == name).then_some(&value[..]))
    }

    /// None if a variable is unknown, or a shell would split, drop or match its value.
    fn expand(&self, word: &Word) -> Option<Vec<u8>> {
        let is_inert = |value: &&[u8]| {
            !value.is_empty() && !value.iter().any(|byte| b" \t\n*?[\\".contains(byte))
        };
        let mut text = Vec::new();
        for part in &word.0 {
            text.extend(match part.is_variable {
                true => {
                    (self.value(&part.text)).filter(|value| part.is_quoted || is_inert(value))?
                }
                false => &part.text,
            });
        }
        Some(text)
    }

    fn expand_all(&self, words: &[&Word]) -> Option<Vec<Vec<u8>>> {
        words.iter().map(|word| self.expand(word)).collect()
    }

    /// None for a command that only a shell can run.
    fn simple(&self, words: &[&Word]) -> Option<Command> {
        if let [first, second] = words
            && first.bare() == Some(b"exit")
            && matches!(&second.0[..], [part] if part.is_variable && part.text == b"?")
        {
            return Some(Command::Exit(None));
        }
        let texts = self.expand_all(words)?;
        let start = words.iter().position(|word| word.assigns().is_none())?;
        if texts[start] == self.context.make {
            return self.make(&words[..start], &texts);
        }
        let texts: Vec<&[u8]> = texts.iter().map(Vec::as_slice).collect();
        match texts[..] {
            [b":" | b"true"] => Some(Command::Status(0)),
            [b"false"] => Some(Command::Status(1)),
            [b"set", b"-e"] => Some(Command::ExitOnError),
            [b"exit"] => Some(Command::Exit(None)),
            [b"exit", status] if status.iter().all(u8::is_ascii_digit) => Some(Command::Exit(
                Some(str::from_utf8(status).ok()?.parse().ok()?),
            )),
            [b"test", ref operands @ ..] | [b"[", ref operands @ .., b"]"] => {
                Condition::parse(self.context.dir, operands).map(Command::Test)
            }
            [b"echo", ref operands @ ..] => self.echo(operands).map(Command::Print),
            _ => None,
        }
    }

    fn make(&self, assignments: &[&Word], texts: &[Vec<u8>]) -> Option<Command> {
        let Context { dir, make, .. } = *self.context;
        let mut spelt: Vec<Vec<u8>> = texts.iter().map(|text| paths::quoted(text)).collect();
        for (at, assignment) in assignments.iter().enumerate() {
            // A later assignment would see a loop's variable changed.
            let name = (assignment.assigns()).filter(|name| self.value(name).is_none())?;
            spelt[at] = [name, b"=", &paths::quoted(&texts[at][name.len() + 1..])].concat();
        }
        let request = Request {
            command: spelt.join(&b' '),
            ..Request::from_words(dir, make, texts)?
        };
        Some(Command::Make(Box::new(request)))
    }

    /// Shells differ on backslashes, and on which options they know.
    fn echo(&self, operands: &[&[u8]]) -> Option<Vec<u8>> {
        let (operands, end) = match operands {
            [b"-e", rest @ ..] if self.context.is_bash() => (rest, "\n"),
            [b"-n", rest @ ..] if self.context.is_bash() => (rest, ""),
            all => (all, "\n"),
        };
        let text = operands.join(&b' ');
        (!text.starts_with(b"-") && !text.contains(&b'\\'))
            .then(|| [&text, end.as_bytes()].concat())
    }
}
