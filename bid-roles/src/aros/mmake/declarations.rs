//! Reads the `#MM` lines of one makefile.

use crate::aros::text::words;
use crate::aros::{Error, Result};
use bstr::{ByteSlice, Finder};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Each metatarget of a line gets all its prerequisites, so a long line could fill the memory.
const MAX_REPEATED: usize = 1 << 20;

/// One metatarget of one `#MM` line. Its variables are not yet replaced.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Declaration {
    pub name: Vec<u8>,
    /// The makefile has a target of this name, so make is called for it.
    pub real: bool,
    /// Separated by white space.
    pub prerequisites: Vec<u8>,
}

struct Reader<'a> {
    file: &'a Path,
    text: &'a [u8],
    /// Where the line last taken starts, and where the next does.
    line_start: usize,
    position: usize,
    declarations: Vec<Declaration>,
    warnings: &'a mut Vec<String>,
}

pub fn read(file: &Path, text: &[u8], warnings: &mut Vec<String>) -> Result<Vec<Declaration>> {
    let mut reader = Reader {
        file,
        text,
        line_start: 0,
        position: 0,
        declarations: Vec::new(),
        warnings,
    };
    // One line in twenty is for MetaMake, so a search beats a walk over the lines.
    let finder = Finder::new("#MM");
    while let Some(offset) = finder.find(&text[reader.position..]) {
        reader.position += offset;
        let starts_line = matches!(text[..reader.position], [] | [.., b'\n']);
        if let Some([_, _, _, rest @ ..]) = reader.line()
            && starts_line
        {
            reader.statement(rest)?;
        }
    }
    Ok(reader.declarations)
}

impl<'a> Reader<'a> {
    fn line(&mut self) -> Option<&'a [u8]> {
        let line = self.text[self.position..].lines_with_terminator().next()?;
        self.line_start = self.position;
        self.position += line.len();
        Some(line.trim_ascii_end())
    }

    fn error(&self, message: &str) -> Error {
        let line = self.text[..self.line_start].find_iter("\n").count() + 1;
        Error::at(self.file, line, message)
    }

    fn warn(&mut self, message: &str) {
        let warning = self.error(&format!("warning: {message}"));
        self.warnings.push(warning.to_string());
    }

    fn continued(&mut self, first: &[u8]) -> Result<Vec<u8>> {
        let mut joined = first.to_vec();
        while joined.pop_if(|last| *last == b'\\').is_some() {
            joined.push(b' ');
            match self.line() {
                Some([b'#', b'M', b'M', rest @ ..]) => {
                    joined.extend_from_slice(rest.strip_prefix(b"-").unwrap_or(rest));
                }
                // A line that is commented out still passes the continuation on.
                Some([b'#', b'#', b'M', .., b'\\']) => joined.push(b'\\'),
                Some([b'#', b'#', b'M', ..]) => {}
                Some(_) => return Err(self.error("a continued #MM line must go on with #MM")),
                None => return Err(self.error("the file ends in a continued #MM line")),
            }
        }
        Ok(joined)
    }

    fn statement(&mut self, first: &[u8]) -> Result<()> {
        let joined = self.continued(first)?;
        let real = !joined.starts_with(b"-");
        match joined[usize::from(!real)..].trim_ascii() {
            [b'-', ..] => return Err(self.error("a virtual metatarget starts with exactly #MM-")),
            [] => self.next_rule(),
            text => {
                let (names, prerequisites) = text.split_once_str(":").unwrap_or((text, b""));
                let further_names = words(names).skip(1).count();
                if further_names.saturating_mul(prerequisites.len()) > MAX_REPEATED {
                    return Err(self.error(
                        "the prerequisites come to more than a megabyte for all these \
                         metatargets; give them to one virtual metatarget, and name that here",
                    ));
                }
                if prerequisites.is_empty() && further_names > 0 {
                    self.warn("several metatargets and no prerequisites; is a colon missing?");
                }
                self.declarations
                    .extend(words(names).map(|name| Declaration {
                        name: name.to_vec(),
                        real,
                        prerequisites: prerequisites.to_vec(),
                    }));
            }
        }
        Ok(())
    }

    /// After a bare `#MM`, the target of the rule in the next line is a metatarget.
    fn next_rule(&mut self) {
        let line = self.line().unwrap_or_default();
        let mut names = words(line.split_str(":").next().unwrap_or_default());
        let Some(name) = names.next() else {
            return self.warn("no rule follows #MM");
        };
        self.declarations.push(Declaration {
            name: name.to_vec(),
            real: true,
            prerequisites: Vec::new(),
        });
        if names.next().is_some() {
            self.warn("only the first target of the rule after #MM is a metatarget");
        }
    }
}
