//! GenMF's command line. MetaMake reads it too, to run its script in process.

use super::{Job, Template, generate};
use crate::aros::text::{as_path, numbered_lines, words};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use std::io::Read;
use std::path::{Path, PathBuf};

pub const USAGE: &str = "\
usage: bid genmf TEMPLATE [--usetmp] [INPUT [OUTPUT]]
       bid genmf TEMPLATE [--usetmp] --listfile FILE

Expands the macros of TEMPLATE in INPUT, by default from standard input to standard output.
Each line of FILE names an input and an output.

Example:
  bid genmf config/make.tmpl mmakefile.src mmakefile";

pub struct Request {
    pub template: PathBuf,
    pub(in crate::aros) files: Files,
}

pub(in crate::aros) enum Files {
    /// To standard output, from a file or from standard input.
    Print(Option<PathBuf>),
    One(Job),
    Listed(PathBuf),
}

impl Request {
    pub fn parse(arguments: &[Vec<u8>]) -> Result<Request> {
        let wrong = |message: &str| Error::Input(format!("{message}\n{USAGE}"));
        let (mut list, mut paths) = (None, Vec::new());
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            match &argument[..] {
                // Output always goes through a temporary file.
                b"--usetmp" => {}
                b"--listfile" => {
                    list = Some(
                        arguments
                            .next()
                            .ok_or_else(|| wrong("--listfile needs a file"))?,
                    );
                }
                [b'-', _, ..] => {
                    return Err(wrong(&format!("unknown option {}", argument.as_bstr())));
                }
                path => paths.push(as_path(path).to_owned()),
            }
        }
        let (template, paths) = paths
            .split_first()
            .ok_or_else(|| wrong("no template given"))?;
        let files = match (list, paths) {
            (Some(list), []) => Files::Listed(as_path(list).to_owned()),
            (None, [] | [_]) => Files::Print(paths.first().cloned()),
            (None, [source, output]) => Files::One(Job {
                source: source.clone(),
                output: output.clone(),
            }),
            _ => return Err(wrong("too many arguments")),
        };
        let template = template.clone();
        Ok(Request { template, files })
    }

    /// Writes the files asked for, and returns what belongs on standard output.
    pub fn run(&self, template: &Template, standard_input: impl Read) -> Result<Vec<u8>> {
        let mut printed = Vec::new();
        match &self.files {
            Files::Print(Some(source)) => {
                template.expand(source, &files::read(source)?, &mut printed)?
            }
            Files::Print(None) => {
                let (name, mut text) = (Path::new("<stdin>"), Vec::new());
                files::read_stream(name, standard_input, &mut text)?;
                template.expand(name, &text, &mut printed)?;
            }
            Files::One(job) => generate(template, std::slice::from_ref(job))?,
            Files::Listed(list) => generate(template, &listed(list)?)?,
        }
        Ok(printed)
    }
}

fn listed(list: &Path) -> Result<Vec<Job>> {
    let mut jobs = Vec::new();
    for (number, line) in numbered_lines(&files::read(list)?) {
        match words(line).collect::<Vec<_>>()[..] {
            [] => {}
            [source, output] => jobs.push(Job {
                source: as_path(source).to_owned(),
                output: as_path(output).to_owned(),
            }),
            _ => return Err(Error::at(list, number, "expected an input and an output")),
        }
    }
    Ok(jobs)
}
