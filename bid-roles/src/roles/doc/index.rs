//! The index page: all manuals of an installation, in their four groups.
//!
//! It is made from the `NAME.title` files beside them, which a Makefile may also write itself: the
//! group on the first line, and the title on the second.

use std::fmt::Write;
use std::fs;
use std::io;
use std::path::Path;

use bstr::ByteSlice;

use super::session::Session;
use crate::config::write_if_changed;
use crate::roles::builtins::at;

/// The last takes all that no other does.
const GROUPS: [(&str, &str); 4] = [
    ("guide", "User guides"),
    ("ref", "Reference manuals"),
    ("int", "Internal documentation"),
    ("", "Other documentation"),
];

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="generator" content="bid">
<title>Documentation</title>
</head>
<body>
<h1>Documentation</h1>
"#;

const SIGNATURE: &str = r#"<meta name="generator" content="bid">"#;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// An index into [`GROUPS`].
    group: usize,
    sort_key: String,
    title: String,
    address: String,
}

/// Old sources are in Latin-1, which is what a title that is not UTF-8 is taken for.
fn decode(text: &[u8]) -> String {
    text.to_str().map_or_else(
        |_| text.iter().copied().map(char::from).collect(),
        str::to_owned,
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn percent_encode(name: &[u8]) -> String {
    let encode = |byte: &u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b"-._~".contains(byte) => {
            char::from(*byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    name.iter().map(encode).collect()
}

fn entry(title_file: &Path) -> Option<Entry> {
    title_file
        .extension()
        .filter(|end| *end == "title" && title_file.is_file())?;
    let (name, manual) = (
        title_file.file_stem()?.as_encoded_bytes(),
        title_file.with_extension(""),
    );
    let front = ["index.html", "index.htm", "index.xhtml", "index.php"]
        .into_iter()
        .find(|page| manual.join(page).exists())?;
    let text = fs::read(title_file).ok()?;
    let mut lines = text.lines().map(<[u8]>::trim_ascii);
    let kind = lines.next().unwrap_or_default();
    let title = decode(
        lines
            .next()
            .filter(|title| !title.is_empty())
            .unwrap_or(name),
    );
    Some(Entry {
        group: GROUPS
            .iter()
            .position(|(known, _)| known.as_bytes() == kind)
            .unwrap_or(GROUPS.len() - 1),
        sort_key: title.to_lowercase(),
        title,
        address: format!("{}/{front}", percent_encode(name)),
    })
}

/// None if there is no manual.
fn page(dir: &Path) -> Option<String> {
    let files = fs::read_dir(dir).ok()?.flatten();
    let mut entries: Vec<Entry> = files.filter_map(|file| entry(&file.path())).collect();
    entries.sort_unstable();
    let mut page = HEAD.to_owned();
    for group in entries.chunk_by(|one, other| one.group == other.group) {
        writeln!(
            page,
            "<h2>{}</h2>\n<ul>",
            GROUPS.get(group.first()?.group)?.1
        )
        .ok()?;
        for Entry { title, address, .. } in group {
            writeln!(page, "<li><a href=\"{address}\">{}</a></li>", escape(title)).ok()?;
        }
        page.push_str("</ul>\n");
    }
    (!entries.is_empty()).then(|| page + "</body>\n</html>\n")
}

pub fn update(session: &mut Session) -> io::Result<()> {
    let dir = session.path(session.field("in"));
    let file = dir.join("index.html");
    session.done.changed = false;
    // Other directories do the same meanwhile. Whoever writes last looks once more, and finds all.
    loop {
        let (page, present) = (page(&dir), fs::read(&file).ok());
        if present
            .as_ref()
            .is_some_and(|text| !text.contains_str(SIGNATURE))
        {
            session.done.stdout =
                format!("{} is not bid's, and is left as it is\n", file.display()).into_bytes();
            return Ok(());
        }
        let result = match page {
            _ if page.as_deref().map(str::as_bytes) == present.as_deref() => return Ok(()),
            Some(page) => write_if_changed(&file, page.as_bytes()),
            None => Ok(fs::remove_file(&file).is_ok()),
        };
        if !result.map_err(at(&file))? {
            return Ok(());
        }
    }
}
