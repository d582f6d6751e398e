//! What the terminal can show and the user wants to see: colours, and lines drawn again in place.

use std::io::{IsTerminal, stderr, stdout};

use clap::ColorChoice;
use console::Style;

fn is_set(name: &str) -> bool {
    std::env::var_os(name).is_some_and(|value| !value.is_empty())
}

fn is_capable(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && is_set("TERM") && std::env::var_os("TERM") != Some("dumb".into())
}

pub fn can_redraw() -> bool {
    is_capable(&stderr())
}

/// The text without its escape sequences.
pub fn plain(text: &[u8]) -> String {
    console::strip_ansi_codes(&String::from_utf8_lossy(text)).into_owned()
}

/// Which streams take colour.
#[derive(Clone, Copy)]
pub struct Colours {
    pub stdout: bool,
    pub stderr: bool,
}

impl Colours {
    pub fn choose(choice: ColorChoice) -> Colours {
        let is_forced =
            || is_set("CLICOLOR_FORCE") && std::env::var_os("CLICOLOR_FORCE") != Some("0".into());
        let fixed = match choice {
            ColorChoice::Always => Some(true),
            ColorChoice::Never => Some(false),
            ColorChoice::Auto if is_set("NO_COLOR") => Some(false),
            ColorChoice::Auto => is_forced().then_some(true),
        };
        Colours {
            stdout: fixed.unwrap_or_else(|| is_capable(&stdout())),
            stderr: fixed.unwrap_or_else(|| is_capable(&stderr())),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Tint {
    Good,
    Doubtful,
    Bad,
}

impl Tint {
    pub fn paint(self, text: &str, is_on: bool) -> String {
        let style = match self {
            Tint::Good => Style::new().green(),
            Tint::Doubtful => Style::new().yellow(),
            Tint::Bad => Style::new().red(),
        };
        style.bold().force_styling(is_on).apply_to(text).to_string()
    }
}
