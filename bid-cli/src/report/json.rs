//! Events as JSON, one a line. docs/tools.md lists the fields.

use bid_roles::{Event, Outcome, Problem, Transcript};
use serde_json::{Value, json};

fn line(value: &Value) -> Vec<u8> {
    format!("{value}\n").into_bytes()
}

fn text(bytes: &[u8]) -> Value {
    String::from_utf8_lossy(bytes).into()
}

fn problem(kind: &str, problem: &Problem) -> Value {
    let (file, line) = problem.place().unzip();
    let file = file.map(|file| file.to_string_lossy());
    json!({"event": kind, "message": problem.message(), "file": file, "line": line})
}

fn command(command: &Transcript) -> Value {
    json!({
        "command": text(&command.command),
        "stdout": text(&command.stdout),
        "stderr": text(&command.stderr),
    })
}

pub fn event(event: &Event) -> Option<Vec<u8>> {
    Some(line(&match event {
        Event::Note(message) => json!({"event": "note", "message": message}),
        Event::Output(bytes) => json!({"event": "output", "stdout": text(bytes)}),
        Event::ErrorOutput(bytes) => json!({"event": "output", "stderr": text(bytes)}),
        Event::Warning(warning) => problem("warning", warning),
        Event::Error(error) => problem("error", error),
        Event::Started(step) => json!({
            "event": "started",
            "output": step.output.to_string_lossy(),
            "directory": step.directory.to_string_lossy(),
        }),
        Event::Finished(report) => json!({
            "event": "finished",
            "output": report.step.output.to_string_lossy(),
            "directory": report.step.directory.to_string_lossy(),
            "action": report.action,
            "commands": report.commands.iter().map(command).collect::<Value>(),
            "failure": report.failure,
            "seconds": report.duration.as_secs_f64(),
        }),
        Event::Progress { done, known, .. } => {
            json!({"event": "progress", "done": done, "known": known})
        }
        _ => return None,
    }))
}

pub fn end(outcome: Outcome, seconds: f64) -> Vec<u8> {
    let outcome = match outcome {
        Outcome::Done => "done",
        Outcome::BadInput => "bad-input",
        Outcome::Interrupted => "interrupted",
        _ => "failed",
    };
    line(&json!({"event": "end", "outcome": outcome, "seconds": seconds}))
}
