//! Reduces the kernel's console to what the programs said, exactly as expected files have it.

use regex::bytes::{Regex, RegexBuilder};

/// Removed from every line, in this order: colours, carriage returns, erasing, cursor movement.
const DECORATIONS: [&str; 4] = [
    r"[[:cntrl:]]\[(\d;)?\d{0,2}m",
    r"\r",
    r"[[:cntrl:]]\[K",
    r"[[:cntrl:]]\[\d+;\d+[Hfr]",
];

const LOADING: &str = r"^Roottask: Loading \d+ modules\.";

/// The kernel debugger's complaint, prompt, status line and memory dumps.
const DEBUGGER: &str = concat!(
    r"^(Terminal probably too small, should be at least",
    r"|\([a-f0-9]\.\d\d\) jdb:",
    r"|--.*ESP:.*EIP:",
    r"|[a-f0-9]{8}:)"
);

/// A pattern for bytes in any encoding.
pub fn pattern(text: &str) -> Result<Regex, String> {
    let built = RegexBuilder::new(text).unicode(false).build();
    built.map_err(|error| error.to_string())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Kernel,
    /// Roottask lists the modules, up to an empty line.
    Roottask,
    Programs,
}

pub struct Filter {
    decorations: Vec<Regex>,
    loading: Regex,
    debugger: Regex,
    keeps_all: bool,
    stage: Stage,
    /// What is compared.
    pub kept: Vec<u8>,
    /// Every line, undecorated.
    pub console: Vec<u8>,
    /// Where in the console the programs start.
    booted_at: usize,
}

impl Filter {
    pub fn new(boots: bool, keeps_all: bool) -> Result<Filter, String> {
        Ok(Filter {
            decorations: DECORATIONS
                .map(pattern)
                .into_iter()
                .collect::<Result<_, _>>()?,
            loading: pattern(LOADING)?,
            debugger: pattern(DEBUGGER)?,
            keeps_all,
            stage: if boots {
                Stage::Kernel
            } else {
                Stage::Programs
            },
            kept: Vec::new(),
            console: Vec::new(),
            booted_at: 0,
        })
    }

    /// Takes a line with its newline, which only the last may lack.
    pub fn line(&mut self, line: &[u8]) {
        let mut line = line.to_vec();
        for decoration in &self.decorations {
            line = decoration.replace_all(&line, &b""[..]).into_owned();
        }
        self.console.extend(&line);
        let is_empty = matches!(line[..], [] | [b'\n']);
        match self.stage {
            Stage::Kernel if self.loading.is_match(&line) => self.stage = Stage::Roottask,
            Stage::Roottask if is_empty => {
                (self.stage, self.booted_at) = (Stage::Programs, self.console.len());
            }
            _ => {}
        }
        if self.keeps_all || self.has_booted() && !is_empty && !self.debugger.is_match(&line) {
            self.kept.extend(line);
        }
    }

    pub fn has_booted(&self) -> bool {
        self.stage == Stage::Programs
    }

    /// The console since the programs started, with the debugger's lines. Empty if they never did.
    pub fn since_boot(&self) -> &[u8] {
        let start = Some(self.booted_at).filter(|_| self.has_booted());
        start
            .and_then(|start| self.console.get(start..))
            .unwrap_or_default()
    }
}
