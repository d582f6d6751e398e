//! Runs scripts in safe interpreters of a `tclsh`, and gives back the commands that they called.
//!
//! Tcl is a process of its own, so that bid needs none to start, and so that a script that eats
//! all time or memory can be ended. `driver.tcl` is the other half of this module.

use std::fmt::Write as _;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{self, Child, ChildStdout, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use bid_core::graph::paths;
use rustix::process::{Pid, Resource, Rlimit, prlimit};

use super::error::{Error, Place, Result, error, error_at, place};

const SHELLS: [&str; 3] = ["tclsh", "tclsh8.6", "tclsh9.0"];
const SECONDS: u64 = 5;
const MEMORY: u64 = 1 << 30;
const MAX_NESTING: usize = 64;

/// A command that Tcl does not know, with its arguments substituted.
#[derive(Debug)]
pub struct Command {
    pub name: String,
    pub arguments: Vec<String>,
    pub place: Place,
    /// For a command that takes a name and a body, the commands that the body called.
    pub body: Option<Vec<Command>>,
}

impl Command {
    pub fn error(&self, message: impl Into<String>) -> Error {
        error_at(&self.place, message)
    }

    pub fn argument(&self) -> Result<&str> {
        match &self.arguments[..] {
            [only] => Ok(only),
            _ => Err(self.error(format!("{} takes one argument", self.name))),
        }
    }

    pub fn block(&self) -> Result<(&str, &[Command])> {
        match (&self.arguments[..], &self.body) {
            ([name], Some(body)) => Ok((name, body)),
            _ => Err(self.error(format!("{} takes a name and a body in braces", self.name))),
        }
    }

    pub fn unknown(&self, known: &[&str]) -> Error {
        let hint = bid_core::spelling::hint(&self.name, known.iter().copied());
        self.error(format!("unknown command \"{}\"{hint}", self.name))
    }
}

/// One safe interpreter, which keeps its variables and procedures between scripts.
#[derive(Clone, Copy)]
pub struct Interpreter(u32);

pub struct Tcl {
    shell: Child,
    answers: Receiver<Option<Vec<String>>>,
    interpreters: u32,
}

impl Tcl {
    pub fn start() -> Result<Tcl> {
        let spawn = |name| {
            // With no home, tclsh reads no .tclshrc.
            let mut command = process::Command::new(name);
            command.env("HOME", "/dev/null").stdin(Stdio::piped());
            command
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .ok()
        };
        let mut shell = SHELLS.into_iter().find_map(spawn).ok_or_else(|| {
            error("eCos's CDL is Tcl, and there is no tclsh on PATH; install the package \"tcl\"")
        })?;
        let limit = Rlimit {
            current: Some(MEMORY),
            maximum: Some(MEMORY),
        };
        prlimit(Some(Pid::from_child(&shell)), Resource::Data, limit).ok();

        let (sender, answers) = channel();
        if let Some(output) = shell.stdout.take() {
            thread::spawn(move || {
                let mut output = BufReader::new(output);
                while let Some(answer) = read_answer(&mut output) {
                    sender.send(answer).ok();
                }
            });
        }
        let mut tcl = Tcl {
            shell,
            answers,
            interpreters: 0,
        };
        tcl.send(include_str!("driver.tcl"));
        Ok(tcl)
    }

    /// `blocks` are the commands that take a name and a body. The `plain` ones are given the line
    /// of their block: asking Tcl for lines is a third of all its work.
    pub fn interpreter(&mut self, blocks: &[&str], plain: &[&str]) -> Interpreter {
        self.interpreters += 1;
        let (id, blocks, plain) = (self.interpreters, blocks.join(" "), plain.join(" "));
        self.send(&format!("declare {id} {{{blocks}}} {{{plain}}}\n"));
        Interpreter(id)
    }

    pub fn source(&mut self, interpreter: Interpreter, file: &Path) -> Result<Vec<Command>> {
        let name = hex(paths::text(file));
        let request = format!("invokehidden source -encoding utf-8 [bytes {name}]");
        self.ask(interpreter, &request, &place(file, 1))
    }

    /// Runs a script that was written at `origin`.
    pub fn eval(
        &mut self,
        interpreter: Interpreter,
        script: &str,
        origin: &Place,
    ) -> Result<Vec<Command>> {
        let request = format!("eval [list uplevel #0 [text {}]]", hex(script.as_bytes()));
        self.ask(interpreter, &request, origin)
    }

    /// A shell that has died is noticed when its answer fails to come.
    fn send(&mut self, text: &str) {
        if let Some(input) = &mut self.shell.stdin {
            input.write_all(text.as_bytes()).ok();
        }
    }

    fn ask(
        &mut self,
        Interpreter(id): Interpreter,
        request: &str,
        origin: &Place,
    ) -> Result<Vec<Command>> {
        self.send(&format!("answer {id} {SECONDS} {request}\n"));
        // Tcl's own limit names the line, but cannot interrupt every command.
        let message = match self.answers.recv_timeout(Duration::from_secs(2 * SECONDS)) {
            Ok(Some(words)) => return commands(words, origin),
            Ok(None) => "the script has a NUL character in a value",
            Err(RecvTimeoutError::Timeout) => "the script does not end; is there an endless loop?",
            Err(RecvTimeoutError::Disconnected) => {
                "tclsh died on this script: it ran out of memory, or is older than Tcl 8.6"
            }
        };
        Err(error_at(origin, message))
    }
}

impl Drop for Tcl {
    fn drop(&mut self) {
        self.shell.kill().ok();
        self.shell.wait().ok();
    }
}

fn hex(bytes: &[u8]) -> String {
    let mut text = String::from("{");
    for byte in bytes {
        write!(text, "{byte:02x}").ok();
    }
    text + "}"
}

/// `None` at the end of the output, and `Some(None)` if the words cannot be told apart.
fn read_answer(output: &mut BufReader<ChildStdout>) -> Option<Option<Vec<String>>> {
    let mut line = String::new();
    output.read_line(&mut line).ok()?;
    let (count, length) = line.trim_end().split_once(' ')?;
    let mut body = Vec::new();
    output
        .take(length.parse().ok()?)
        .read_to_end(&mut body)
        .ok()?;
    let words: Vec<String> = String::from_utf8_lossy(&body)
        .split('\0')
        .map(str::to_owned)
        .collect();
    Some((count.parse() == Ok(words.len())).then_some(words))
}

fn commands(words: Vec<String>, origin: &Place) -> Result<Vec<Command>> {
    let number = |word: Option<String>| word.and_then(|word| word.parse().ok()).unwrap_or(0_u32);
    let mut words = words.into_iter();
    let failure = words.next().unwrap_or_default();
    let (counted_from, failed_line) = (words.next().unwrap_or_default(), number(words.next()));

    let mut current = Vec::new();
    // The blocks that are open, each with the commands before it.
    let mut open: Vec<(Command, Vec<Command>)> = Vec::new();
    while let Some(mark) = words.next() {
        let (line, count) = (words.next(), number(words.next()));
        let mut arguments = words.by_ref().take(count as usize);
        let mut place = open
            .last()
            .map_or(origin, |(block, _)| &block.place)
            .clone();
        place.line = match line.as_ref().is_some_and(|line| line.starts_with('+')) {
            true => place.line.saturating_add(number(line).saturating_sub(1)),
            false => number(line),
        };
        let name = arguments.next().unwrap_or_default();
        let command = Command {
            name,
            arguments: arguments.collect(),
            place,
            body: None,
        };
        match mark.as_str() {
            "(" if open.len() == MAX_NESTING => {
                return Err(command.error(format!("bodies nest more than {MAX_NESTING} deep")));
            }
            "(" => open.push((command, std::mem::take(&mut current))),
            ")" => {
                if let Some((block, before)) = open.pop() {
                    let body = Some(std::mem::replace(&mut current, before));
                    current.push(Command { body, ..block });
                }
            }
            _ => current.push(command),
        }
    }
    let start = open.last().map_or(origin, |(block, _)| &block.place);
    if failure.is_empty() {
        return match open.last() {
            Some((block, _)) => Err(block.error("the body of this command failed")),
            None => Ok(current),
        };
    }
    let line = match counted_from.as_str() {
        "file" if open.is_empty() => failed_line,
        "file" | "" => start.line,
        _ => line_within(start, failed_line),
    };
    Err(error_at(
        &Place {
            line,
            ..start.clone()
        },
        failure,
    ))
}

/// The line in the file of a body's `nth` line. Tcl counts continued lines in a body as one.
fn line_within(start: &Place, nth: u32) -> u32 {
    let text = fs::read(&start.file).unwrap_or_default();
    let lines = (1..).zip(text.split(|byte| *byte == b'\n'));
    let mut ends = lines.filter(|(number, line)| *number >= start.line && !line.ends_with(b"\\"));
    let before = nth
        .checked_sub(2)
        .and_then(|skipped| ends.nth(skipped as usize));
    before.map_or(start.line, |(number, _)| number + 1)
}

/// `text` as one word of a script, on one line, and safe within braces.
pub fn quoted(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_graphic() && !"\\$\"[]{}#;".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    let mut word = String::from('"');
    for c in text.chars() {
        match c {
            '\\' | '$' | '"' | '[' | ']' | '{' | '}' => word.extend(['\\', c]),
            '\n' => word.push_str("\\n"),
            _ if c.is_ascii_control() => drop(write!(word, "\\{:03o}", u32::from(c))),
            _ => word.push(c),
        }
    }
    word + "\""
}

/// The elements of a list as `ecos.db` writes them: bare, or in quotes or braces.
pub fn elements(list: &str) -> Vec<String> {
    let (mut found, mut chars) = (Vec::new(), list.chars().peekable());
    while let Some(first) = chars.find(|c| !c.is_ascii_whitespace()) {
        let mut element = String::new();
        let mut depth = 0_usize;
        element.extend((!matches!(first, '{' | '"')).then_some(first));
        while let Some(c) = chars.next() {
            match (first, c) {
                ('{', '}') if depth == 0 => break,
                ('{', '}') => depth -= 1,
                ('{', '{') => depth += 1,
                ('{', _) => {}
                (_, '\\') => {
                    element.extend(chars.next());
                    continue;
                }
                ('"', '"') => break,
                ('"', _) => {}
                _ if c.is_ascii_whitespace() => break,
                _ => {}
            }
            element.push(c);
        }
        found.push(element);
    }
    found
}
