//! `bid check`: builds all that it can, and tells each failure to the maintainers of its directory.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bid_roles::Outcome;
use bid_roles::check::{Address, Collector, Findings, Mail};
use bid_roles::config::write_if_changed;
use clap::Args;

use crate::arguments::{Options, Scope};
use crate::{building, report};

/// A mail's file is named with this, its number and `.eml`. No other file is ever removed.
const MAIL_PREFIX: &str = "failures-";

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    scope: Scope,
    /// The goal to make
    #[arg(long, default_value = "all", value_parser = ["all", "doc", "ptest"])]
    goal: String,
    /// Where report.txt, report.json and the mails go [default: O/check-report]
    #[arg(long, value_name = "DIR")]
    reports: Option<PathBuf>,
    /// Print the report as JSON, and nothing else
    #[arg(long)]
    json: bool,
    /// The mails' sender [default: the mailer's choice]
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    from: Option<Address>,
    /// Send each mail through this shell command, such as "sendmail -t". Without it none is sent
    #[arg(long, value_name = "COMMAND")]
    send: Option<OsString>,
}

fn address(text: &str) -> Result<Address, &'static str> {
    Address::parse(text).ok_or("an address looks like name@host")
}

impl Check {
    pub fn run(&self, options: &Options) -> u8 {
        self.try_run(options)
            .unwrap_or_else(|message| report::refuse(&message.to_string()))
    }

    fn try_run(&self, options: &Options) -> Result<u8, Box<dyn std::error::Error>> {
        if self
            .send
            .as_ref()
            .is_some_and(|command| command.as_encoded_bytes().trim_ascii().is_empty())
        {
            return Err("--send needs a command, such as \"sendmail -t\"".into());
        }
        let build = building::describe(&self.goal, &self.scope, options)?.keep_going(true);
        let build_dir = build.build_dir()?;
        let mut collector = Collector::new(build.tree().root(), &build_dir);
        let outcome = if self.json {
            building::with_signals(build.interrupt(), || {
                build.run(|event| collector.event(event))
            })
        } else {
            building::run(&build, options, |event| collector.event(event))
        }?;
        let findings = collector.finish();
        let json = serde_json::to_string_pretty(&findings)? + "\n";
        report::print(
            if self.json {
                json.clone()
            } else {
                findings.text()
            }
            .as_bytes(),
        );
        let status = match outcome {
            Outcome::Done => 0,
            Outcome::BadInput => 2,
            _ => 1,
        };
        if options.dry_run || outcome == Outcome::Interrupted {
            return Ok(status);
        }

        let dir = self
            .reports
            .clone()
            .unwrap_or_else(|| build_dir.join("check-report"));
        let mails = findings.mails(self.from.as_ref());
        write(&dir, &findings, &json, &mails)
            .map_err(|error| format!("cannot write the reports to {}: {error}", dir.display()))?;
        let mut sent = 0;
        for (command, mail) in mails
            .iter()
            .filter_map(|mail| Some((self.send.as_ref()?, mail)))
        {
            match send(command, mail) {
                Ok(()) => sent += 1,
                Err(error) => drop(report::refuse(&format!(
                    "the mail to {} was not sent: {error}",
                    mail.to
                ))),
            }
        }
        let summary = format!(
            "bid: the reports are in {}; mails written: {}, sent: {sent}\n",
            dir.display(),
            mails.len()
        );
        if !self.json {
            report::print_error(summary.as_bytes());
        }
        Ok(if self.send.is_some() && sent < mails.len() {
            2
        } else {
            status
        })
    }
}

fn write(dir: &Path, findings: &Findings, json: &str, mails: &[Mail]) -> io::Result<()> {
    fs::create_dir_all(dir)?;
    // An earlier check's mail must not go out with these.
    for entry in fs::read_dir(dir)? {
        let name = entry?.file_name();
        let number = name
            .to_str()
            .and_then(|name| name.strip_prefix(MAIL_PREFIX)?.strip_suffix(".eml"));
        if number.is_some_and(|number| number.parse::<usize>().is_ok()) {
            fs::remove_file(dir.join(name))?;
        }
    }
    write_if_changed(&dir.join("report.txt"), findings.text().as_bytes())?;
    write_if_changed(&dir.join("report.json"), json.as_bytes())?;
    for (number, mail) in (1..).zip(mails) {
        write_if_changed(
            &dir.join(format!("{MAIL_PREFIX}{number}.eml")),
            mail.text.as_bytes(),
        )?;
    }
    Ok(())
}

/// The recipient is in the environment, and is never part of the command's text.
fn send(command: &OsStr, mail: &Mail) -> io::Result<()> {
    let mut mailer = Command::new("/bin/sh")
        .arg("-c")
        .arg(command)
        .env("BID_MAIL_TO", mail.to.to_string())
        .stdin(Stdio::piped())
        .stdout(io::stderr())
        .spawn()?;
    let written = mailer
        .stdin
        .take()
        .map(|mut input| input.write_all(mail.text.as_bytes()));
    match (mailer.wait()?, written) {
        (status, _) if !status.success() => {
            Err(io::Error::other(format!("the command ended with {status}")))
        }
        // A command that ends well has the right not to read.
        (_, Some(Err(error))) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
        _ => Ok(()),
    }
}
