//! The verdicts as JUnit XML, which CI services display.

use super::summary::{Status, Verdict, count};

/// Text for an attribute or an element. XML has no way to write most control characters.
fn escaped(text: &str) -> String {
    let mut result = String::new();
    for character in text.chars() {
        match character {
            '&' => result.push_str("&amp;"),
            '<' => result.push_str("&lt;"),
            '>' => result.push_str("&gt;"),
            '"' => result.push_str("&quot;"),
            '\t' | '\n' => result.push(character),
            ..' ' | '\u{fffe}' | '\u{ffff}' => result.push(char::REPLACEMENT_CHARACTER),
            _ => result.push(character),
        }
    }
    result
}

fn case((name, verdict): &(String, Verdict)) -> String {
    let (dir, system) = name.rsplit_once(' ').unwrap_or((name, name));
    let (dir, system, seconds) = (escaped(dir), escaped(system), verdict.seconds);
    let start = format!(r#"    <testcase classname="{dir}" name="{system}" time="{seconds:.3}""#);
    let tag = match verdict.status {
        Status::Passed => return format!("{start}/>\n"),
        Status::Failed => "failure",
        Status::Error => "error",
        Status::Skipped => "skipped",
    };
    let (cause, text) = (escaped(&verdict.cause), escaped(&verdict.text));
    format!("{start}>\n      <{tag} message=\"{cause}\">{text}</{tag}>\n    </testcase>\n")
}

pub fn document(verdicts: &[(String, Verdict)]) -> String {
    let [failures, errors, skipped] =
        [Status::Failed, Status::Error, Status::Skipped].map(|status| count(verdicts, &[status]));
    let (tests, cases) = (
        verdicts.len(),
        verdicts.iter().map(case).collect::<String>(),
    );
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="ptest" tests="{tests}" failures="{failures}" errors="{errors}" skipped="{skipped}">
{cases}  </testsuite>
</testsuites>
"#
    )
}
