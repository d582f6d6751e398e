//! Runs the recipe lines that only steer: they test files, print text and start sub-makes.
//!
//! Such lines are mostly phony, and so run in every build. Done here, they start no process and
//! are known to write no file, so nothing that the build has seen needs a second look.
//!
//! A line is read whole before any of it runs. It goes to the shell as it is if it has any other
//! syntax, or if it could reach any other command after it has had an effect.

mod condition;
mod parse;
#[cfg(test)]
mod tests;
mod tokens;

use std::path::Path;

use crate::graph::{Request, Settings};
use condition::Condition;

/// Where and how a line would be run.
pub struct Context<'a> {
    pub dir: &'a Path,
    pub settings: &'a Settings,
    pub shell: &'a [u8],
    pub shell_flags: &'a [u8],
    /// `$(MAKE)`.
    pub make: &'a [u8],
}

impl Context<'_> {
    fn shell_name(&self) -> &[u8] {
        let mut parts = self.shell.rsplit(|byte| *byte == b'/');
        parts.next().unwrap_or_default()
    }

    fn is_bash(&self) -> bool {
        self.shell_name() == b"bash"
    }

    /// Whether the shell is one whose ways are known, with nothing in its environment to change them.
    fn is_ordinary(&self) -> bool {
        let steers_bash = |name: &[u8]| {
            matches!(name, b"BASH_ENV" | b"BASHOPTS" | b"SHELLOPTS")
                || name.starts_with(b"BASH_FUNC_")
        };
        matches!(self.shell_name(), b"sh" | b"bash" | b"dash")
            && !self.shell.contains(&b' ')
            && matches!(self.shell_flags, b"-c" | b"-ec")
            && !(self.settings.environment()).any(|(name, _)| steers_bash(name))
    }
}

/// Takes a line's effects.
pub trait Host {
    /// Whether the running build can do the work of this sub-make.
    fn takes(&self, request: &Request) -> bool;

    /// Gives the sub-make's exit status.
    fn make(&mut self, request: &Request) -> i32;

    fn print(&mut self, text: &[u8]);
}

enum Command {
    List(Vec<Command>),
    /// Each runs after a success (`&&`) or else after a failure (`||`).
    Chain(Vec<(bool, Command)>),
    /// Conditions and what they lead to, and then the `else`.
    If(Vec<(Command, Command)>, Box<Command>),
    Status(u8),
    Test(Condition),
    /// `set -e`.
    ExitOnError,
    Exit(Option<u8>),
    Print(Vec<u8>),
    Make(Box<Request>),
    /// One that only a shell can run.
    Other,
}

impl Command {
    fn needs_shell(&self, host: &dyn Host) -> bool {
        match self {
            Command::List(commands) => commands.iter().any(|command| command.needs_shell(host)),
            Command::Chain(links) => links.iter().any(|(_, command)| command.needs_shell(host)),
            Command::If(branches, otherwise) => {
                let parts = branches
                    .iter()
                    .flat_map(|(condition, body)| [condition, body]);
                parts
                    .chain([&**otherwise])
                    .any(|part| part.needs_shell(host))
            }
            Command::Make(request) => !host.takes(request),
            Command::Other => true,
            _ => false,
        }
    }
}

/// Gives the line's exit status. None if it needs a shell; nothing has happened then.
pub fn run(line: &[u8], context: &Context, host: &mut dyn Host) -> Option<i32> {
    if !context.is_ordinary() || line.contains(&0) {
        return None;
    }
    let command = parse::parse(&tokens::split(line)?, context)?;
    let mut run = Run {
        may_act: !command.needs_shell(host),
        host,
        exits_on_error: context.shell_flags == b"-ec",
        status: 0,
    };
    match run.command(&command, false) {
        Ok(()) | Err(Stop::Exit) => Some(run.status),
        Err(Stop::NeedsShell) => None,
    }
}

struct Run<'a> {
    host: &'a mut dyn Host,
    /// No path through the line needs a shell, so it is safe to begin.
    may_act: bool,
    exits_on_error: bool,
    status: i32,
}

enum Stop {
    Exit,
    NeedsShell,
}

impl Run<'_> {
    /// `set -e` passes over the failure of a command that `is_tested`.
    fn command(&mut self, command: &Command, is_tested: bool) -> Result<(), Stop> {
        self.status = match command {
            Command::List(commands) if commands.is_empty() => 0,
            Command::List(commands) => {
                return (commands.iter()).try_for_each(|command| self.command(command, is_tested));
            }
            Command::Chain(links) => {
                for (at, (on_success, command)) in links.iter().enumerate() {
                    if at == 0 || *on_success == (self.status == 0) {
                        self.command(command, is_tested || at + 1 < links.len())?;
                    }
                }
                return Ok(());
            }
            Command::If(branches, otherwise) => {
                for (condition, body) in branches {
                    self.command(condition, true)?;
                    if self.status == 0 {
                        return self.command(body, is_tested);
                    }
                }
                return self.command(otherwise, is_tested);
            }
            Command::Status(status) => i32::from(*status),
            Command::Test(condition) => i32::from(!condition.holds()),
            Command::ExitOnError => {
                self.exits_on_error = true;
                0
            }
            Command::Exit(status) => {
                self.status = status.map_or(self.status, i32::from);
                return Err(Stop::Exit);
            }
            Command::Print(text) if self.may_act => {
                self.host.print(text);
                0
            }
            Command::Make(request) if self.may_act => self.host.make(request),
            Command::Print(_) | Command::Make(_) | Command::Other => return Err(Stop::NeedsShell),
        };
        if self.status != 0 && self.exits_on_error && !is_tested {
            return Err(Stop::Exit);
        }
        Ok(())
    }
}
