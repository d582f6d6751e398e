//! MetaMake's command line.

use crate::aros::text::as_path;
use crate::aros::{Error, Result};
use bid_core::make::Jobs;
use bstr::ByteSlice;
use std::path::PathBuf;

pub const USAGE: &str = "\
usage: bid mmake [OPTIONS] [VAR=value...] [PROJECT[.METATARGET]...]
       bid mmake configure [--target=ARCH-CPU[-VARIANT]] [--srcdir=DIR] [VAR=value...]

  -s DIR, --srcdir=DIR    The source tree; by default this directory.
  -b DIR, --builddir=DIR  The build tree; by default this directory.
  -j [N], --jobs[=N]      Run N jobs at once; by default one for each core.
  --parallel              Make independent metatargets side by side.
  -v, --verbose           Show each command, and every unknown metatarget.
  -q, --quiet             Show only errors, and pass -s to make.
  --debug                 List all metatargets with their makefiles and prerequisites.
  --logfailed             Write the unknown metatargets to mmake.failed.
  --logdeps               Write the order to mmake-PROJECT-METATARGET.deplog.
  --version, --help

Any other option goes to make.

Example:
  bid mmake --srcdir=../AROS AROS.includes";

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub version: bool,
    pub(super) source: Option<PathBuf>,
    pub(super) build: Option<PathBuf>,
    pub(super) jobs: Option<Jobs>,
    pub(super) parallel: bool,
    pub(super) verbose: bool,
    pub(super) quiet: bool,
    pub(super) debug: bool,
    pub(super) log_failed: bool,
    pub(super) log_deps: bool,
    pub(super) make_flags: Vec<Vec<u8>>,
    pub(super) assignments: Vec<(Vec<u8>, Vec<u8>)>,
    pub(super) goals: Vec<Vec<u8>>,
}

impl Options {
    pub fn parse(arguments: &[Vec<u8>]) -> Result<Options> {
        let mut options = Options::default();
        let mut arguments = arguments.iter().map(Vec::as_slice).peekable();
        while let Some(argument) = arguments.next() {
            let (name, value) = match argument.split_once_str("=") {
                Some((name, value)) => (name, Some(value)),
                None => (argument, None),
            };
            match (name, value) {
                (b"--version", None) => options.version = true,
                (b"--parallel", None) => options.parallel = true,
                (b"-v" | b"--verbose", None) => options.verbose = true,
                (b"-q" | b"--quiet", None) => options.quiet = true,
                (b"--debug", None) => options.debug = true,
                (b"--logfailed", None) => options.log_failed = true,
                (b"--logdeps", None) => options.log_deps = true,
                (b"-s" | b"--srcdir", _) => {
                    options.source = Some(directory(name, value.or_else(|| arguments.next()))?);
                }
                (b"-b" | b"--builddir", _) | (b"O", Some(_)) => {
                    options.build = Some(directory(name, value.or_else(|| arguments.next()))?);
                }
                (b"-j" | b"--jobs", _) | (b"PL", Some(_)) => {
                    let is_count = |next: &&[u8]| next.first().is_some_and(u8::is_ascii_digit);
                    let count = value.or_else(|| arguments.next_if(is_count));
                    options.jobs = Some(count.map_or(Ok(Jobs::Unlimited), limit)?);
                }
                ([b'-', b'j', count @ ..], None) => options.jobs = Some(limit(count)?),
                ([b'-', ..], _) => options.make_flags.push(argument.to_vec()),
                (_, Some(value)) => options.assignments.push((name.to_vec(), value.to_vec())),
                (_, None) => options.goals.push(argument.to_vec()),
            }
        }
        options.quiet &= !options.verbose && !options.debug;
        Ok(options)
    }
}

fn directory(option: &[u8], value: Option<&[u8]>) -> Result<PathBuf> {
    match value {
        Some(value) if !value.is_empty() => Ok(as_path(value).to_owned()),
        _ => Err(Error::Input(format!(
            "{} needs a directory",
            option.as_bstr()
        ))),
    }
}

fn limit(count: &[u8]) -> Result<Jobs> {
    match count.to_str_lossy().parse() {
        Ok(count @ 1..) => Ok(Jobs::Limit(count)),
        _ => Err(Error::Input(format!(
            "the job count must be a number above 0, not \"{}\"",
            count.as_bstr()
        ))),
    }
}
