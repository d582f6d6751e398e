//! Asks the questions one after another, a line each.

use std::io::{self, BufRead, Write};

use bid_roles::config::{Item, Kind, Question, Session, Shape};

/// `echoed` says that the terminal shows what is typed, its line end too.
pub(super) fn ask(
    session: &mut Session,
    mut input: impl BufRead,
    mut output: impl Write,
    echoed: bool,
) -> io::Result<()> {
    writeln!(output, "{}", session.title())?;
    writeln!(
        output,
        "Enter keeps an answer, ? shows help, and Ctrl-D keeps all the rest."
    )?;
    let mut next = 0;
    // Each answer changes what follows, so the next item is looked up anew.
    while let Some(item) = session.items().iter().find(|item| item.id >= next).cloned() {
        match &item.shape {
            Shape::Menu | Shape::Comment => writeln!(output, "*\n* {}\n*", item.prompt)?,
            Shape::Text => writeln!(output, "{}", item.prompt)?,
            Shape::Question(question) => {
                write!(output, "{}", prompt(&item, question))?;
                output.flush()?;
                let mut line = Vec::new();
                if input.read_until(b'\n', &mut line)? == 0 {
                    return writeln!(output);
                }
                if !echoed {
                    writeln!(output)?;
                }
                if let Some(reply) = take(session, item.id, question, &line) {
                    writeln!(output, "\n{reply}\n")?;
                    continue;
                }
            }
        }
        next = item.id + 1;
    }
    Ok(())
}

/// Takes a typed line. Returns what to say if the question is to be asked again.
fn take(session: &mut Session, id: usize, question: &Question, line: &[u8]) -> Option<String> {
    let line = line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line);
    let answer: &[u8] = match line.trim_ascii() {
        b"" => {
            return question
                .problem
                .as_ref()
                .map(|_| format!("Give {}.", question.kind.expected()));
        }
        b"?" => return Some(super::help(session, question)),
        // An empty line is taken, and no text may hold a single quote.
        b"''" => b"",
        answer => answer,
    };
    session
        .answer(id, answer)
        .err()
        .map(|error| error.to_string())
}

fn prompt(item: &Item, question: &Question) -> String {
    let about = match &question.kind {
        Kind::Choice(members) => members
            .iter()
            .map(|member| member.prompt.as_str())
            .collect::<Vec<_>>()
            .join(", "),
        _ => question.symbol.clone(),
    };
    let value = question.shown();
    let offer = match question.kind.letters() {
        [] => value,
        letters => {
            let (now, others): (Vec<&str>, Vec<&str>) = letters.iter().partition(|l| **l == value);
            let now = now.iter().map(|letter| letter.to_uppercase());
            now.chain(others.into_iter().map(str::to_owned))
                .collect::<Vec<_>>()
                .join("/")
                + "/?"
        }
    };
    let new = if question.new { "(NEW) " } else { "" };
    format!("{} ({about}) [{offer}] {new}", item.prompt)
}

#[cfg(test)]
mod tests {
    use super::super::sample::{self, value};
    use super::*;

    fn run(definition: &str, typed: &str) -> (Session, String) {
        let (_directory, mut session) = sample::open(definition);
        let mut output = Vec::new();
        ask(&mut session, typed.as_bytes(), &mut output, false).unwrap();
        (session, String::from_utf8(output).unwrap())
    }

    #[test]
    fn each_answer_decides_what_is_asked_next() {
        let (session, output) = run(sample::DEFINITION, "ar\nyes\r\n7\n\nmy board");
        let asked: Vec<_> = output.lines().skip(2).map(str::trim_end).collect();
        assert_eq!(
            asked,
            [
                "Architecture (x86, arm) [x86] (NEW)",
                "*",
                "* Debugging",
                "*",
                "Trace calls (TRACE) [N/y/?] (NEW)",
                "Trace depth (DEPTH) [3] (NEW)",
                "*",
                "* Memory",
                "*",
                "Load address (BASE) [1000] (NEW)",
                "Label (LABEL) [plain] (NEW)",
            ]
        );
        let values = ["ARM", "DEPTH", "BASE", "LABEL"].map(|symbol| value(&session, symbol));
        assert_eq!(values, ["y", "7", "1000", "my board"]);
    }

    #[test]
    fn help_and_a_wrong_answer_repeat_the_question() {
        let (session, output) = run(sample::DEFINITION, "\n?\nperhaps\ny\n");
        assert!(output.contains("Logs every call."), "{output}");
        assert!(
            output.contains("TRACE takes y or n, not \"perhaps\""),
            "{output}"
        );
        assert_eq!(output.matches("(TRACE)").count(), 3);
        assert_eq!(value(&session, "TRACE"), "y");
    }

    #[test]
    fn the_end_of_input_keeps_the_remaining_answers() {
        let (session, output) = run(sample::DEFINITION, "arm\n");
        assert!(!output.contains("Label"), "{output}");
        assert_eq!(
            [value(&session, "ARM"), value(&session, "LABEL")],
            ["y", "plain"]
        );
    }

    #[test]
    fn a_number_without_a_default_must_be_given() {
        let (session, output) = run("int 'Size' SIZE\n", "\n12\n");
        assert!(output.contains("Give a decimal number."), "{output}");
        assert_eq!(value(&session, "SIZE"), "12");
    }

    #[test]
    fn two_quotes_empty_a_string() {
        let (session, _) = run("string 'Label' LABEL plain\n", "''\n");
        assert_eq!(value(&session, "LABEL"), "");
    }
}
