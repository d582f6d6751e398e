//! Puts a configuration's questions to the person at the terminal.
//!
//! `lines` is the goal `txtconfig`. For `config`, `menu` holds the state and takes the keys, and
//! `screen` draws it; neither touches the terminal, so both can be tested without one.

mod field;
mod lines;
mod menu;
#[cfg(test)]
mod sample;
mod screen;
mod search;
#[cfg(test)]
mod tests;

use std::io::{self, IsTerminal};

use bid_roles::config::{Editor, Error, Question, Session, Style};
use ratatui::crossterm::event::{self, Event, KeyEventKind};

use menu::Menu;

/// Asks on standard input and output.
pub struct Terminal;

impl Editor for Terminal {
    fn edit(&self, session: &mut Session, style: Style) -> Result<bool, Error> {
        let at_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
        let result = match style {
            Style::Lines => {
                lines::ask(session, io::stdin().lock(), io::stdout(), at_terminal).map(|()| true)
            }
            Style::Menu => {
                check_screen(at_terminal, std::env::var("TERM").ok().as_deref())?;
                full_screen(session)
            }
        };
        result.map_err(|error| Error::new(format!("cannot ask the questions: {error}")))
    }
}

fn check_screen(at_terminal: bool, term: Option<&str>) -> Result<(), Error> {
    let reason = match (at_terminal, term) {
        (false, _) => "there is none",
        (true, Some("dumb")) => "this one cannot draw it (TERM=dumb)",
        (true, _) => return Ok(()),
    };
    Err(Error::new(format!(
        "the menu of `config` needs a terminal, and {reason}; use `bid oldconfig [SYMBOL=value]`, \
         which asks nothing, or `bid txtconfig`"
    )))
}

fn full_screen(session: &mut Session) -> io::Result<bool> {
    let mut menu = Menu::new(session);
    let result = ratatui::try_init().and_then(|mut terminal| {
        loop {
            terminal.draw(|frame| screen::draw(&mut menu, frame))?;
            // Any other event, such as a new size, only needs the screen drawn again.
            if let Event::Key(key) = event::read()?
                && key.kind != KeyEventKind::Release
                && let Some(save) = menu.press(key)
            {
                return Ok(save);
            }
        }
    });
    // The answers matter more than a terminal that can no longer be restored.
    let _ = ratatui::try_restore();
    result
}

/// The help for a question. A choice is described under its first member, and each other member
/// may have a text too.
fn help(session: &Session, question: &Question) -> String {
    let others = question.kind.members().iter().skip(1);
    let symbols = std::iter::once(&question.symbol).chain(others.map(|member| &member.symbol));
    match symbols
        .filter_map(|symbol| session.help(symbol).transpose())
        .collect::<Result<Vec<_>, _>>()
    {
        Ok(texts) if texts.is_empty() => format!("There is no help for {}.", question.symbol),
        Ok(texts) => texts.join("\n\n"),
        Err(error) => error.to_string(),
    }
}
