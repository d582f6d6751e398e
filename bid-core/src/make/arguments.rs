//! GNU make's command line, and the `MAKEFLAGS` that carries it to a sub-make.

use super::read::parse_assignment;
use super::text::{as_path, is_blank, show};
use super::{Error, Result};
use bstr::ByteSlice;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jobs {
    Unlimited,
    Limit(usize),
}

/// How much output `-O` keeps together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputSync {
    None,
    Line,
    Target,
    Recurse,
}

const OUTPUT_SYNC: [(&str, OutputSync); 4] = [
    ("none", OutputSync::None),
    ("line", OutputSync::Line),
    ("target", OutputSync::Target),
    ("recurse", OutputSync::Recurse),
];

#[derive(Clone, Debug, Default)]
pub struct Arguments {
    pub goals: Vec<Vec<u8>>,
    /// `A=b`, as typed.
    pub assignments: Vec<Vec<u8>>,
    /// `-C`
    pub directories: Vec<PathBuf>,
    /// `-f`
    pub makefiles: Vec<PathBuf>,
    /// `-I`
    pub include_dirs: Vec<PathBuf>,
    /// `-o`
    pub old_files: Vec<Vec<u8>>,
    /// `-W`
    pub new_files: Vec<Vec<u8>>,
    /// `--eval`
    pub evals: Vec<Vec<u8>>,
    pub jobs: Option<Jobs>,
    /// `-j` was on the command line, and not only inherited.
    pub jobs_given: bool,
    /// The parent's `--jobserver-auth`.
    pub jobserver_auth: Option<Vec<u8>>,
    /// `-l`
    pub max_load: Option<f64>,
    pub output_sync: Option<OutputSync>,
    /// The values of `--debug`.
    pub debug: Vec<Vec<u8>>,
    /// `-d`
    pub debug_all: bool,
    pub keep_going: bool,
    pub dry_run: bool,
    pub silent: bool,
    pub always_make: bool,
    pub ignore_errors: bool,
    pub question: bool,
    pub touch: bool,
    pub environment_overrides: bool,
    pub check_symlink_times: bool,
    pub print_database: bool,
    pub no_builtin_rules: bool,
    pub no_builtin_variables: bool,
    pub print_directory: bool,
    pub no_print_directory: bool,
    pub trace: bool,
    pub warn_undefined_variables: bool,
    pub help: bool,
    pub version: bool,
}

#[derive(Clone, Copy)]
enum Kind {
    Flag(fn(&mut Arguments)),
    Value(fn(&mut Arguments, &[u8])),
    /// The value, if any, is attached: `-Oline`, `--debug=b`.
    Optional(fn(&mut Arguments, Option<&[u8]>) -> Result<()>),
    /// The value may also be the next word, if that is a number.
    Number(fn(&mut Arguments, Option<&[u8]>) -> Result<()>),
}
use Kind::{Flag, Number, Optional, Value};

/// The letter (0 for none), the long names, and the effect.
type Switch = (u8, &'static [&'static str], Kind);

#[rustfmt::skip]
const SWITCHES: &[Switch] = &[
    (b'b', &[], Flag(|_| {})),
    (b'm', &[], Flag(|_| {})),
    (b'B', &["always-make"], Flag(|a| a.always_make = true)),
    (b'd', &[], Flag(|a| a.debug_all = true)),
    (b'e', &["environment-overrides"], Flag(|a| a.environment_overrides = true)),
    (b'h', &["help"], Flag(|a| a.help = true)),
    (b'i', &["ignore-errors"], Flag(|a| a.ignore_errors = true)),
    (b'k', &["keep-going"], Flag(|a| a.keep_going = true)),
    (b'L', &["check-symlink-times"], Flag(|a| a.check_symlink_times = true)),
    (b'n', &["just-print", "dry-run", "recon"], Flag(|a| a.dry_run = true)),
    (b'p', &["print-data-base"], Flag(|a| a.print_database = true)),
    (b'q', &["question"], Flag(|a| a.question = true)),
    (b'r', &["no-builtin-rules"], Flag(|a| a.no_builtin_rules = true)),
    (b'R', &["no-builtin-variables"], Flag(|a| a.no_builtin_variables = true)),
    (b's', &["silent", "quiet"], Flag(|a| a.silent = true)),
    (b'S', &["no-keep-going", "stop"], Flag(|a| a.keep_going = false)),
    (b't', &["touch"], Flag(|a| a.touch = true)),
    (b'v', &["version"], Flag(|a| a.version = true)),
    (b'w', &["print-directory"], Flag(|a| a.print_directory = true)),
    (0, &["no-print-directory"], Flag(|a| a.no_print_directory = true)),
    (0, &["no-silent"], Flag(|a| a.silent = false)),
    (0, &["trace"], Flag(|a| a.trace = true)),
    (0, &["warn-undefined-variables"], Flag(|a| a.warn_undefined_variables = true)),
    (b'C', &["directory"], Value(|a, v| a.directories.push(as_path(v).into()))),
    (b'f', &["file", "makefile"], Value(|a, v| a.makefiles.push(as_path(v).into()))),
    (b'I', &["include-dir"], Value(add_include_dir)),
    (b'o', &["old-file", "assume-old"], Value(|a, v| a.old_files.push(v.into()))),
    (b'W', &["what-if", "new-file", "assume-new"], Value(|a, v| a.new_files.push(v.into()))),
    (b'E', &["eval"], Value(|a, v| a.evals.push(v.into()))),
    (0, &["jobserver-auth", "jobserver-fds"], Value(|a, v| a.jobserver_auth = Some(v.into()))),
    (b'j', &["jobs"], Number(set_jobs)),
    (b'l', &["load-average", "max-load"], Number(set_load)),
    (b'O', &["output-sync"], Optional(set_output_sync)),
    (0, &["debug"], Optional(|a, v| { a.debug.push(v.unwrap_or(b"basic").into()); Ok(()) })),
];

fn usage(message: impl Into<String>) -> Error {
    Error::new(None, message)
}

fn add_include_dir(arguments: &mut Arguments, dir: &[u8]) {
    if !arguments
        .include_dirs
        .iter()
        .any(|known| known == as_path(dir))
    {
        arguments.include_dirs.push(as_path(dir).into());
    }
}

fn set_jobs(arguments: &mut Arguments, value: Option<&[u8]>) -> Result<()> {
    arguments.jobs = Some(match value.map(|value| show(value).parse()) {
        None => Jobs::Unlimited,
        Some(Ok(count @ 1..)) => Jobs::Limit(count),
        Some(_) => {
            return Err(usage(
                "the '-j' option requires a positive integer argument",
            ));
        }
    });
    arguments.jobs_given = true;
    Ok(())
}

fn set_load(arguments: &mut Arguments, value: Option<&[u8]>) -> Result<()> {
    arguments.max_load = value.and_then(|value| show(value).parse().ok());
    Ok(())
}

fn set_output_sync(arguments: &mut Arguments, value: Option<&[u8]>) -> Result<()> {
    let value = show(value.unwrap_or(b"target"));
    let known = OUTPUT_SYNC.iter().find(|(name, _)| *name == value);
    let (_, mode) = known.ok_or_else(|| usage(format!("unknown output-sync type '{value}'")))?;
    arguments.output_sync = Some(*mode);
    Ok(())
}

/// A long option may be cut to any prefix that no other shares.
fn long_switch(name: &str) -> Result<&'static Switch> {
    if let Some(exact) = SWITCHES.iter().find(|switch| switch.1.contains(&name)) {
        return Ok(exact);
    }
    let begins = |switch: &&Switch| switch.1.iter().any(|long| long.starts_with(name));
    let mut candidates = SWITCHES.iter().filter(begins);
    match (candidates.next(), candidates.next()) {
        (Some(only), None) => Ok(only),
        (Some(_), _) => Err(usage(format!("option '--{name}' is ambiguous"))),
        (None, _) => Err(usage(format!("unrecognized option '--{name}'"))),
    }
}

type Words<'a> = std::iter::Peekable<std::slice::Iter<'a, Vec<u8>>>;

impl Arguments {
    /// Reads the inherited `MAKEFLAGS`, then the command line without the program's name.
    pub fn parse(makeflags: &[u8], args: &[Vec<u8>]) -> Result<Arguments> {
        Arguments::parse_all(&[makeflags], args)
    }

    /// The same with several inherited variables: GNU make reads `GNUMAKEFLAGS`, then `MAKEFLAGS`.
    pub fn parse_all(inherited: &[&[u8]], args: &[Vec<u8>]) -> Result<Arguments> {
        let mut arguments = Arguments::default();
        for flags in inherited {
            arguments.inherit(&flags.replace("$$", "$"));
        }
        arguments.read(args, false)?;
        arguments.no_builtin_rules |= arguments.no_builtin_variables;
        arguments.print_directory &= !arguments.no_print_directory;
        Ok(arguments)
    }

    /// Adds an expanded `MAKEFLAGS`. What is unknown or makes no sense there is passed over.
    pub(super) fn inherit(&mut self, makeflags: &[u8]) {
        let mut words = split_makeflags(makeflags);
        if let Some(first) = words.first_mut()
            && !first.starts_with(b"-")
            && !first.contains(&b'=')
        {
            first.insert(0, b'-');
        }
        let before = self.clone();
        let _ = self.read(&words, true);
        self.goals = before.goals;
        self.directories = before.directories;
        self.makefiles = before.makefiles;
        self.old_files = before.old_files;
        self.new_files = before.new_files;
        self.help = before.help;
        self.jobs_given = before.jobs_given;
    }

    fn read(&mut self, words: &[Vec<u8>], lenient: bool) -> Result<()> {
        let mut words = words.iter().peekable();
        let mut options = true;
        while let Some(word) = words.next() {
            let result = match word.as_slice() {
                b"--" if options => {
                    options = false;
                    continue;
                }
                [b'-', b'-', long @ ..] if options => self.read_long(long, &mut words),
                [b'-', letters @ ..] if options => self.read_letters(letters, &mut words, lenient),
                b"" => continue,
                _ if parse_assignment(word).is_some() => {
                    self.assignments.push(word.clone());
                    continue;
                }
                _ => {
                    self.goals.push(word.clone());
                    continue;
                }
            };
            if !lenient {
                result?;
            }
        }
        Ok(())
    }

    fn read_long(&mut self, text: &[u8], words: &mut Words) -> Result<()> {
        let (name, value) = match text.split_once_str("=") {
            Some((name, value)) => (show(name), Some(value)),
            None => (show(text), None),
        };
        let problem = match long_switch(&name)?.2 {
            Flag(_) if value.is_some() => "doesn't allow an argument",
            Value(_) if value.is_none() && words.peek().is_none() => "requires an argument",
            kind => return self.apply(kind, &format!("--{name}"), value, words),
        };
        Err(usage(format!("option '--{name}' {problem}")))
    }

    fn read_letters(&mut self, mut letters: &[u8], words: &mut Words, lenient: bool) -> Result<()> {
        while let Some((&letter, rest)) = letters.split_first() {
            letters = rest;
            let switch = SWITCHES.iter().find(|s| s.0 == letter && letter != 0);
            let letter = char::from(letter);
            match switch.map(|switch| switch.2) {
                None if lenient => {}
                None => return Err(usage(format!("invalid option -- '{letter}'"))),
                Some(Flag(set)) => set(self),
                Some(Value(_)) if rest.is_empty() && words.peek().is_none() => {
                    return Err(usage(format!("option requires an argument -- '{letter}'")));
                }
                Some(kind) => {
                    let value = (!rest.is_empty()).then_some(rest);
                    return self.apply(kind, &format!("-{letter}"), value, words);
                }
            }
        }
        Ok(())
    }

    fn apply(
        &mut self,
        kind: Kind,
        name: &str,
        value: Option<&[u8]>,
        words: &mut Words,
    ) -> Result<()> {
        let numeric = |word: &&Vec<u8>| {
            !word.is_empty() && word.iter().all(|b| b.is_ascii_digit() || *b == b'.')
        };
        match kind {
            Flag(set) => set(self),
            Value(set) => match value.or_else(|| words.next().map(Vec::as_slice)) {
                Some(value) if !value.is_empty() => set(self, value),
                _ => {
                    let problem = "option requires a non-empty string argument";
                    return Err(usage(format!("the '{name}' {problem}")));
                }
            },
            Optional(set) => set(self, value)?,
            Number(set) => set(
                self,
                value.or_else(|| words.next_if(numeric).map(Vec::as_slice)),
            )?,
        }
        Ok(())
    }

    /// What a sub-make inherits: flags and assignments, without `-j` and the jobserver.
    pub fn makeflags(&self) -> Vec<u8> {
        let alone = Arguments {
            jobs: None,
            jobserver_auth: None,
            ..self.clone()
        };
        let mut text = alone.flags(true);
        text.extend(self.eval_flags());
        if !self.assignments.is_empty() {
            text.extend(b" --");
        }
        for assignment in &self.assignments {
            text.push(b' ');
            text.extend(quote(assignment));
        }
        text
    }

    /// The flags in GNU make's order: one word of letters, perhaps empty, then the others.
    pub(super) fn flags(&self, with_values: bool) -> Vec<u8> {
        let letters = [
            (b'B', self.always_make),
            (b'd', self.debug_all),
            (b'e', self.environment_overrides),
            (b'i', self.ignore_errors),
            (b'k', self.keep_going),
            (b'L', self.check_symlink_times),
            (b'n', self.dry_run),
            (b'p', self.print_database),
            (b'q', self.question),
            (b'r', self.no_builtin_rules),
            (b'R', self.no_builtin_variables),
            (b's', self.silent),
            (b't', self.touch),
            (b'w', self.print_directory),
        ];
        let mut text: Vec<u8> = letters.iter().filter(|l| l.1).map(|l| l.0).collect();
        let mut add = |flag: &str, value: &[u8]| {
            text.extend([b" ", flag.as_bytes(), &quote(value)].concat());
        };
        if with_values {
            for dir in &self.include_dirs {
                add("-I", dir.as_os_str().as_bytes());
            }
            match self.jobs {
                Some(Jobs::Limit(count)) => add("-j", count.to_string().as_bytes()),
                Some(Jobs::Unlimited) => add("-j", b""),
                None => {}
            }
            if let Some(load) = self.max_load {
                add("-l", load.to_string().as_bytes());
            }
            if let Some((name, _)) = OUTPUT_SYNC.iter().find(|m| Some(m.1) == self.output_sync) {
                add("-O", name.as_bytes());
            }
            for level in &self.debug {
                add("--debug=", level);
            }
            if let Some(auth) = &self.jobserver_auth {
                add("--jobserver-auth=", auth);
            }
        }
        let long = [
            ("--trace", self.trace),
            ("--no-print-directory", self.no_print_directory),
            ("--warn-undefined-variables", self.warn_undefined_variables),
        ];
        for (flag, _) in long.iter().filter(|flag| flag.1) {
            add(flag, b"");
        }
        text
    }

    pub(super) fn eval_flags(&self) -> Vec<u8> {
        let flag = |text: &Vec<u8>| [b" --eval=".as_slice(), &quote(text)].concat();
        self.evals.iter().flat_map(flag).collect()
    }
}

/// `text` as one word of `MAKEFLAGS`.
pub(super) fn quote(text: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len());
    for &byte in text {
        match byte {
            b'$' => out.push(b'$'),
            b' ' | b'\t' | b'\\' => out.push(b'\\'),
            _ => {}
        }
        out.push(byte);
    }
    out
}

fn split_makeflags(text: &[u8]) -> Vec<Vec<u8>> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word
                .get_or_insert_default()
                .push(bytes.next().unwrap_or(byte)),
            _ if is_blank(byte) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word);
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(makeflags: &[u8], args: &[&str]) -> Result<Arguments> {
        let args: Vec<_> = args.iter().map(|arg| arg.as_bytes().to_vec()).collect();
        Arguments::parse(makeflags, &args)
    }

    #[test]
    fn a_sub_make_inherits_flags_and_assignments_but_not_jobs() {
        let parent = parse(b"", &["-kj", "4", "all", "A=b $c", "--dry"]).unwrap();
        assert_eq!(parent.jobs, Some(Jobs::Limit(4)));
        assert_eq!(parent.makeflags(), b"kn -- A=b\\ $$c");
        let child = parse(&parent.makeflags(), &[]).unwrap();
        assert!(child.keep_going && child.dry_run && child.goals.is_empty());
        assert_eq!(child.assignments, [b"A=b $c"]);
    }

    #[test]
    fn an_unknown_option_is_an_error_only_on_the_command_line() {
        assert!(parse(b"Zk --shuffle", &[]).unwrap().keep_going);
        assert_eq!(
            parse(b"", &["-Z"]).unwrap_err().message,
            "invalid option -- 'Z'"
        );
    }
}
