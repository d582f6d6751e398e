//! Finds an option's text in the help file: the indented lines below the line with its symbol.

use std::path::Path;

use bstr::ByteSlice;

use super::Error;
use super::text::{self, readable};

pub(super) fn find(file: &Path, symbol: &str) -> Result<Option<String>, Error> {
    let text = text::read(file)?.unwrap_or_default();
    let lines: Vec<_> = text
        .lines()
        .skip_while(|line| line.trim_ascii_end() != symbol.as_bytes())
        .skip(1)
        .filter(|line| !line.starts_with(b"#"))
        .take_while(|line| line.first().is_none_or(u8::is_ascii_whitespace))
        .map(|line| readable(line.replace("\t", "        ").trim_ascii_end()))
        .collect();
    let indent = |line: &String| line.find(|c| c != ' ');
    let Some(margin) = lines.iter().filter_map(indent).min() else {
        return Ok(None);
    };
    let lines: Vec<_> = lines
        .iter()
        .map(|line| plain_file_names(line.get(margin..).unwrap_or_default()))
        .collect();
    Ok(Some(lines.join("\n").trim_matches('\n').to_owned()))
}

/// `<file:README>` reads as `README`.
fn plain_file_names(mut line: &str) -> String {
    let mut result = String::new();
    while let Some((before, rest)) = line.split_once("<file:")
        && let Some((name, after)) = rest.split_once('>')
    {
        result.extend([before, name]);
        line = after;
    }
    result + line
}
