//! Finds local edits in an old role file, and says where each now goes.
//!
//! A tree may have no history, or may have committed its edits long ago, so the yardstick is the
//! public DROPS tree. `public-statements.txt` has a short hash of each of its statements.

use std::collections::BTreeMap;

use bstr::ByteSlice;

const PUBLIC_STATEMENTS: &str = include_str!("public-statements.txt");

/// A file from another release differs all over, and a full list would bury the other files.
const MOST_LISTED: usize = 12;
const LONGEST_QUOTE: usize = 72;

/// A line of make text with its continuations, and single spaces between its words.
struct Statement {
    line: usize,
    in_recipe: bool,
    text: Vec<u8>,
}

impl Statement {
    fn hash(&self) -> String {
        blake3::hash(&self.text).to_hex().chars().take(6).collect()
    }

    fn quote(&self) -> String {
        let text = self.text.to_str_lossy();
        let mut printable = text.chars().filter(|c| !c.is_control());
        let mut quote: String = printable.by_ref().take(LONGEST_QUOTE).collect();
        if printable.next().is_some() {
            quote.push_str("...");
        }
        quote
    }

    fn advice(&self, file: &str) -> &'static str {
        let first_word = self.text.split_str(" ").next().unwrap_or_default();
        let operator = self.text.find_byteset(b":=").unwrap_or(self.text.len());
        let (before, after) = self.text.split_at(operator);
        let assigns = [&b"="[..], b":=", b"::="]
            .iter()
            .any(|op| after.starts_with(op));
        match first_word {
            _ if self.in_recipe => {
                "part of a recipe: set the variable that it uses, or give the directory its own rule"
            }
            b"ifeq" | b"ifneq" | b"ifdef" | b"ifndef" | b"else" | b"endif" => {
                "a condition: move it along with the lines that it guards"
            }
            _ if assigns && (before.ends_with(b"+") || before.ends_with(b"?")) => {
                "move it to Makeconf.local"
            }
            _ if assigns && file == "modes.inc" => {
                "move it to Makeconf.local; to change a built-in mode, start it with `override`"
            }
            _ if assigns => "move it to Makeconf.local; start it with `override` if a role sets it",
            _ if after.starts_with(b":") => "a rule: move it to the Makefiles that need it",
            _ => "move it to Makeconf.local",
        }
    }
}

/// Comments are left out: version control rewrites the keywords in them.
fn statements(text: &[u8]) -> Vec<Statement> {
    let mut statements = Vec::new();
    let mut lines = text.lines().zip(1..);
    while let Some((first, line)) = lines.next() {
        let mut words = Vec::new();
        let mut part = first;
        while let Some(continued) = part.strip_suffix(b"\\") {
            words.extend(continued.fields_with(|c| c.is_ascii_whitespace()));
            part = lines.next().map_or(&[][..], |(next, _)| next);
        }
        words.extend(part.fields_with(|c| c.is_ascii_whitespace()));
        if words.first().is_some_and(|word| !word.starts_with(b"#")) {
            statements.push(Statement {
                line,
                in_recipe: first.starts_with(b"\t"),
                text: words.join(&b' '),
            });
        }
    }
    statements
}

fn public_hashes(file: &str) -> Vec<&'static str> {
    PUBLIC_STATEMENTS
        .lines()
        .filter_map(|line| line.strip_prefix(file)?.strip_prefix(' '))
        .flat_map(str::split_whitespace)
        .collect()
}

/// Report lines for the role file `file` whose content is `text`; none if it is unedited.
pub fn describe(file: &str, text: &[u8]) -> Vec<String> {
    compare(file, text, &public_hashes(file))
}

fn compare(file: &str, text: &[u8], public: &[&str]) -> Vec<String> {
    let mut unmatched = BTreeMap::<&str, usize>::new();
    for hash in public {
        *unmatched.entry(hash).or_default() += 1;
    }
    let mut edited = statements(text);
    let is_in_order = edited
        .iter()
        .map(Statement::hash)
        .eq(public.iter().copied());
    edited.retain(
        |statement| match unmatched.get_mut(statement.hash().as_str()) {
            Some(left) if *left > 0 => {
                *left -= 1;
                false
            }
            _ => true,
        },
    );

    let place = format!("mk/original/{file}");
    let mut lines = Vec::new();
    for statement in edited.iter().take(MOST_LISTED) {
        lines.push(format!("{place}:{}: {}", statement.line, statement.quote()));
        lines.push(format!("    {}", statement.advice(file)));
    }
    if edited.len() > MOST_LISTED {
        let more = edited.len() - MOST_LISTED;
        lines.push(format!(
            "{place}: and {more} more; if it is from another release, compare it with that"
        ));
    }
    // A changed statement also counts as a missing one, so only a surplus shows a removal.
    if unmatched.values().sum::<usize>() > edited.len() {
        lines.push(format!("{place}: statements were removed"));
        lines.push("    to drop a setting, `override` it in Makeconf.local".to_owned());
    } else if edited.is_empty() && !is_in_order {
        lines.push(format!("{place}: statements were reordered"));
        lines.push("    if that changed a setting, `override` it in Makeconf.local".to_owned());
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    const PUBLIC: &str = "# $Id$\nA = 1 \\\n  2\nB ?= 3\nall:\n\techo $(A)\n";

    fn report(text: &[u8]) -> Vec<String> {
        let hashes = statements(PUBLIC.as_bytes());
        let hashes: Vec<_> = hashes.iter().map(Statement::hash).collect();
        let hashes: Vec<_> = hashes.iter().map(String::as_str).collect();
        compare("prog.mk", text, &hashes)
    }

    #[test]
    fn comments_spacing_and_line_ends_are_no_edits() {
        let text = b"# $Id: 7 $\r\nA\t= 1 2\r\n\r\nB ?= 3\r\nall:\r\n\techo  $(A)\r\n";
        assert_eq!(report(text), [""; 0]);
    }

    #[test]
    fn each_edit_is_quoted_with_its_line_and_new_place() {
        let lines = report(b"A = 1 \\\n 2\nB ?= 4\nall: x\n\techo $(A) \xff\x1b\\");
        assert_eq!(lines[0], "mk/original/prog.mk:3: B ?= 4");
        assert_eq!(lines[1], "    move it to Makeconf.local");
        assert_eq!(lines[2], "mk/original/prog.mk:4: all: x");
        assert!(lines[3].contains("a rule"));
        assert_eq!(lines[4], "mk/original/prog.mk:5: echo $(A) \u{fffd}");
        assert!(lines[5].contains("recipe"));
        assert_eq!(lines.len(), 6);
    }

    #[test]
    fn removed_and_reordered_statements_are_noticed() {
        assert!(report(b"A = 1 2\nall:\n\techo $(A)\n")[0].ends_with("removed"));
        assert!(report(b"B ?= 3\nA = 1 2\nall:\n\techo $(A)\n")[0].ends_with("reordered"));
    }

    #[test]
    fn a_long_list_of_edits_is_cut_short() {
        let lines = report(format!("{PUBLIC}{}", "C = 1\n".repeat(20)).as_bytes());
        assert_eq!(lines.len(), 2 * MOST_LISTED + 1);
        assert!(lines[2 * MOST_LISTED].contains("and 8 more"));
    }

    #[test]
    fn every_role_file_has_public_hashes() {
        for (name, _) in super::super::SHIMS {
            assert_eq!(public_hashes(name).is_empty(), name == "forward.mk");
        }
    }
}
