//! The command line of `bid ecos`: ecosconfig's, and the verbs that build.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Parser, Subcommand};

/// Configures and builds eCos, with ecosconfig's verbs and options.
#[derive(Parser)]
#[command(
    name = "bid ecos",
    bin_name = "bid ecos",
    version,
    after_help = "The current directory, or O=DIR, is the build tree. PL=N is the job count, and any other \
    VAR=value a make variable.\n\
    Exit status: 0 done, 1 a conflict or a failed step or test, 2 bad input or usage.\n\n\
    Example:\n  bid ecos --srcdir=$HOME/ecos/packages new linux\n  bid ecos --srcdir=$HOME/ecos/packages test"
)]
pub struct Cli {
    #[command(subcommand)]
    pub verb: Verb,
    /// The repository, or several with colons between [default: ECOS_REPOSITORY]
    #[arg(long, global = true, value_name = "DIR")]
    pub srcdir: Option<OsString>,
    /// The savefile [default: ecos.ecc]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The install tree [default: install]
    #[arg(long, global = true, value_name = "DIR")]
    pub prefix: Option<PathBuf>,
    /// Infer no values
    #[arg(long, global = true)]
    pub no_resolve: bool,
    /// Go on despite conflicts
    #[arg(short, long, global = true)]
    pub ignore_errors: bool,
    /// Write nothing, and only show a build's commands
    #[arg(short, long, global = true, alias = "dry-run")]
    pub no_updates: bool,
    /// Set CYGPKG_INFRA_DEBUG
    #[arg(long, global = true, overrides_with = "disable_debug")]
    pub enable_debug: bool,
    /// Clear CYGPKG_INFRA_DEBUG
    #[arg(long, global = true)]
    pub disable_debug: bool,
    /// Do not list inferred values or steps
    #[arg(short, long, global = true, overrides_with = "verbose")]
    pub quiet: bool,
    /// Show every command
    #[arg(short, long, global = true)]
    pub verbose: bool,
    /// Run N commands or tests at once [default: PL, else the machine's cores]
    #[arg(short, long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// After a failure, build all that does not need what failed
    #[arg(short, long, global = true)]
    pub keep_going: bool,
}

#[derive(Subcommand)]
pub enum Verb {
    /// List the packages, targets and templates
    List,
    /// Create a configuration
    New {
        target: String,
        #[arg(default_value = "default")]
        template: String,
        version: Option<String>,
    },
    /// Change the target
    Target { target: String },
    /// Change the template
    Template {
        template: String,
        version: Option<String>,
    },
    /// Add packages
    Add {
        #[arg(required = true)]
        packages: Vec<String>,
    },
    /// Remove packages
    Remove {
        #[arg(required = true)]
        packages: Vec<String>,
    },
    /// Change the version of packages
    Version {
        version: String,
        #[arg(required = true)]
        packages: Vec<String>,
    },
    /// Write the packages, and the values that are not defaults, to a file
    Export { file: PathBuf },
    /// Add the packages and values of a file
    Import { file: PathBuf },
    /// Show the changes from target and template, and the conflicts
    Check,
    /// Resolve conflicts by inference
    Resolve,
    /// Write the configuration headers and the makefile
    Tree,
    /// Do that, and export the packages' headers
    Headers,
    /// Bring the install tree up to date with the savefile
    Build,
    /// Build, and link the test programs
    Tests,
    /// Build the tests, and run them on the synthetic Linux target
    Test {
        /// Run only the tests with one of these in their names
        #[arg(value_name = "PART")]
        parts: Vec<String>,
        /// Stop a test after so long
        #[arg(long, value_name = "SECONDS", default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..))]
        timeout: u32,
    },
    /// Remove objects and other intermediate files
    Clean,
}

/// Takes the `VAR=value` words out of a command line.
pub fn split(arguments: &[OsString]) -> (Vec<OsString>, Vec<Vec<u8>>) {
    let (mut words, mut assignments) = (vec![OsString::from("bid ecos")], Vec::new());
    for argument in arguments {
        let bytes = argument.as_encoded_bytes();
        let name = bytes
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
            .count();
        let takes_path = |word: &OsString| {
            ["--srcdir", "--config", "--prefix", "import", "export"]
                .iter()
                .any(|verb| word == verb)
        };
        if name > 0 && bytes.get(name) == Some(&b'=') && !words.last().is_some_and(takes_path) {
            assignments.push(bytes.to_vec());
        } else {
            words.push(argument.clone());
        }
    }
    (words, assignments)
}
