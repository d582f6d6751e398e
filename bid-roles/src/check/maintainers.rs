//! `MAINTAINER` files: lines of `mailaddr <address> [, <address> …]`.

use std::fmt;
use std::fs;
use std::io;
use std::path::Path;

use serde::Serialize;

/// The longest that a mail server must accept.
const MAX_ADDRESS: usize = 254;

/// A plain `local@domain`, which is safe in a header and as a mailer's argument.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Address(String);

impl Address {
    /// Takes `a@b.c`, `<a@b.c>` or `Any Name <a@b.c>`. The name is dropped.
    pub fn parse(text: &str) -> Option<Address> {
        let text = text.trim();
        let bare = match text.strip_suffix('>').and_then(|rest| rest.split_once('<')) {
            // Else a forgotten comma would lose the address before it.
            Some((name, _)) if name.contains('@') && !name.starts_with('"') => return None,
            Some((_, bare)) => bare,
            None => text,
        };
        let (local, domain) = bare.split_once('@')?;
        // Mailers read `|` as a program, `/` as a file and a leading `-` as an option.
        let is_dotted = |text: &str, others: &str| {
            let is_fit = |letter: char| letter.is_ascii_alphanumeric() || others.contains(letter);
            !text.starts_with('-')
                && text
                    .split('.')
                    .all(|part| !part.is_empty() && part.chars().all(is_fit))
        };
        (bare.len() <= MAX_ADDRESS && is_dotted(local, "-_+='") && is_dotted(domain, "-"))
            .then(|| Address(format!("{local}@{}", domain.to_ascii_lowercase())))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[derive(Default)]
pub struct Maintainers {
    pub addresses: Vec<Address>,
    /// What could not be understood, each with its file and line.
    pub warnings: Vec<String>,
}

/// Addresses are ASCII, so any encoding that keeps it will do. UTF-16 needs its byte-order mark.
fn decode(bytes: &[u8]) -> Option<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    (!text.contains('\0')).then(|| {
        text.replace(['\u{feff}', '\u{1a}'], "")
            .replace("\r\n", "\n")
    })
}

/// Splits at commas, but for those in a quoted name, and stops at a comment.
fn entries(list: &str) -> Vec<&str> {
    let (mut entries, mut start, mut end, mut in_quotes) = (Vec::new(), 0, list.len(), false);
    for (at, letter) in list.char_indices() {
        match letter {
            '"' => in_quotes = !in_quotes,
            ',' if !in_quotes => {
                entries.push(&list[start..at]);
                start = at + 1;
            }
            '#' if !in_quotes && (at == 0 || list[..at].ends_with(char::is_whitespace)) => {
                end = at;
                break;
            }
            _ => {}
        }
    }
    entries.push(&list[start..end]);
    entries
        .into_iter()
        .map(str::trim)
        .filter(|entry| !entry.is_empty())
        .collect()
}

impl Maintainers {
    /// The directory's own file, if it has one.
    pub fn of(dir: &Path) -> Maintainers {
        let file = dir.join("MAINTAINER");
        let mut found = Maintainers::default();
        let content = fs::metadata(&file).and_then(|about| match about.is_file() {
            true => fs::read(&file),
            false => Err(io::Error::other("it is not a file")),
        });
        let trouble = match content.map(|bytes| decode(&bytes)) {
            Ok(Some(text)) => {
                found.read(&file, &text);
                return found;
            }
            Ok(None) => "it holds zero bytes, as UTF-32 or UTF-16 with no byte-order mark does; save it as UTF-8".to_owned(),
            Err(error) if [io::ErrorKind::NotFound, io::ErrorKind::NotADirectory].contains(&error.kind()) => return found,
            Err(error) => error.to_string(),
        };
        found
            .warnings
            .push(format!("{}: not read: {trouble}", file.display()));
        found
    }

    fn read(&mut self, file: &Path, text: &str) {
        for (number, line) in (1..).zip(text.split(['\n', '\r']).map(str::trim)) {
            let mut warn = |text: String| {
                self.warnings
                    .push(format!("{}:{number}: {text}", file.display()))
            };
            let (keyword, list) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            if line.is_empty() || line.starts_with('#') {
                continue;
            } else if !keyword.eq_ignore_ascii_case("mailaddr") {
                warn(format!(
                    "{line:?} is passed over; a line starts with \"mailaddr\""
                ));
                continue;
            }
            let entries = entries(list);
            if entries.is_empty() {
                warn("\"mailaddr\" is followed by no address".to_owned());
            }
            for entry in entries {
                match Address::parse(entry) {
                    Some(address) => self.addresses.push(address),
                    None => warn(format!(
                        "{entry:?} is passed over; addresses look like name@host, with commas between them"
                    )),
                }
            }
        }
        if self.addresses.is_empty() && self.warnings.is_empty() {
            self.warnings
                .push(format!("{}: it names nobody", file.display()));
        }
    }
}
