//! The findings as text, and as one mail for each maintainer.

use std::collections::BTreeMap;

use super::{Address, Failure, Findings};

/// Of a longer output, this many lines are kept from each end.
const KEPT_LINES: usize = 40;

/// A mail's line may have 998 bytes.
const MAX_LINE: usize = 900;

pub struct Mail {
    pub to: Address,
    /// Header and body, with the line ends that a local mailer expects.
    pub text: String,
}

/// Appends `text` with each line indented, so that none is a lone dot or starts with `From `, and
/// with no character that a terminal would obey.
fn quote(page: &mut String, indent: &str, text: &str) {
    for line in text.lines() {
        let (mut length, mut letters) = (0, line.chars());
        page.push_str(indent);
        while let Some(letter) = letters.next() {
            if letter == '\x1b' && letters.as_str().starts_with('[') {
                letters
                    .by_ref()
                    .skip(1)
                    .find(|last| ('@'..='~').contains(last));
                continue;
            } else if length >= MAX_LINE {
                page.extend(["\n", indent]);
                length = 0;
            }
            let letter = if letter.is_control() && letter != '\t' {
                ' '
            } else {
                letter
            };
            page.push(letter);
            length += letter.len_utf8();
        }
        page.push('\n');
    }
}

fn count(failures: usize) -> String {
    match failures {
        0 => "no failures".to_owned(),
        1 => "1 failure".to_owned(),
        _ => format!("{failures} failures"),
    }
}

impl Failure {
    fn describe(&self, page: &mut String) {
        page.push('\n');
        quote(page, "* ", &self.directory);
        let addresses: Vec<String> = self.maintainers.iter().map(Address::to_string).collect();
        let addresses = if addresses.is_empty() {
            "none".to_owned()
        } else {
            addresses.join(", ")
        };
        quote(page, "  ", &format!("maintainers: {addresses}"));
        match &self.target {
            Some(target) => quote(page, "  ", &format!("failed: {target} ({})", self.cause)),
            None => quote(page, "  ", &format!("error: {}", self.cause)),
        }
        if let Some(command) = &self.command {
            quote(page, "  ", &format!("command: {command}"));
        }
        let left_out = self.output.lines().count().saturating_sub(2 * KEPT_LINES);
        for (at, line) in self.output.split_inclusive('\n').enumerate() {
            if !(KEPT_LINES..KEPT_LINES + left_out).contains(&at) {
                quote(page, "  | ", line);
            } else if at == KEPT_LINES {
                quote(
                    page,
                    "  ",
                    &format!("({left_out} more lines are in report.json)"),
                );
            }
        }
    }
}

impl Findings {
    fn page(&self, failures: &[&Failure]) -> String {
        let mut page = String::new();
        quote(
            &mut page,
            "bid check: ",
            &format!("{} in {}", count(failures.len()), self.tree),
        );
        failures
            .iter()
            .for_each(|failure| failure.describe(&mut page));
        page
    }

    pub fn text(&self) -> String {
        let mut page = self.page(&self.failures.iter().collect::<Vec<_>>());
        page.push_str(if self.warnings.is_empty() { "" } else { "\n" });
        self.warnings
            .iter()
            .for_each(|warning| quote(&mut page, "warning: ", warning));
        page
    }

    /// The header holds fixed words, a number and checked addresses, and nothing from the build.
    pub fn mails(&self, from: Option<&Address>) -> Vec<Mail> {
        let mut concerns: BTreeMap<&Address, Vec<&Failure>> = BTreeMap::new();
        for failure in &self.failures {
            for address in &failure.maintainers {
                concerns.entry(address).or_default().push(failure);
            }
        }
        let from = from
            .map(|from| format!("From: {from}\n"))
            .unwrap_or_default();
        let mail = |(to, failures): (&Address, Vec<&Failure>)| Mail {
            to: to.clone(),
            text: format!(
                "{from}To: {to}\n\
                 Subject: bid check: {} in directories that you maintain\n\
                 Auto-Submitted: auto-generated\n\
                 MIME-Version: 1.0\n\
                 Content-Type: text/plain; charset=utf-8\n\
                 Content-Transfer-Encoding: 8bit\n\n{}",
                count(failures.len()),
                self.page(&failures)
            ),
        };
        concerns.into_iter().map(mail).collect()
    }
}
