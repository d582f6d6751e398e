//! The command line.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use clap::{Args, ColorChoice, Parser, Subcommand};

/// Builds BID (DROPS/L4) trees from their unchanged Makefiles.
#[derive(Parser)]
#[command(
    name = "bid",
    version,
    after_help = "O=DIR names the build directory, PL=N the job count, and any VAR=value a make variable.\n\
    Exit status: 0 done, 1 a step or test failed, 2 bad input or usage.\n\n\
    Example:\n  bid build pkg/hello O=build"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Options for all commands")]
pub struct Options {
    /// Run N commands at once [default: PL, else the machine's cores]
    #[arg(short, long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub jobs: Option<u16>,
    /// After a failure, build all that does not need what failed
    #[arg(short, long, global = true)]
    pub keep_going: bool,
    /// Show the commands, and run none
    #[arg(short = 'n', long, global = true)]
    pub dry_run: bool,
    /// Show every command
    #[arg(short, long, global = true)]
    pub verbose: bool,
    /// Print JSON: a build's events one a line, or a tool's answer
    #[arg(long, global = true)]
    pub json: bool,
    /// Write the steps' timings to FILE, as a Chrome trace
    #[arg(long, global = true, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    Goal(Goal),
    #[command(flatten)]
    Tool(crate::tools::Tool),
    /// Build all that can be built, and report each failure to its maintainers
    #[command(after_help = "Example:\n  bid check pkg O=build --send 'sendmail -t'")]
    Check(crate::check::Check),
    /// Run the tests
    #[command(after_help = "Example:\n  bid ptest pkg/hello")]
    Ptest(crate::testing::Ptest),
    /// Make any goal of any Makefile, with GNU make's arguments
    #[command(
        disable_help_flag = true,
        after_help = "Example:\n  bid make -C pkg O=../build l4env"
    )]
    Make {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Expand the macros of an AROS makefile, with genmf's arguments
    #[command(
        disable_help_flag = true,
        after_help = "Example:\n  bid genmf config/make.tmpl mmakefile.src mmakefile"
    )]
    Genmf {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Make AROS metatargets, with MetaMake's arguments
    #[command(
        disable_help_flag = true,
        after_help = "Example:\n  bid mmake --srcdir=../AROS AROS.includes"
    )]
    Mmake {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Configure and build eCos, with ecosconfig's verbs and options
    #[command(
        disable_help_flag = true,
        after_help = "Example:\n  bid ecos new linux"
    )]
    Ecos {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Print the IOC shell commands that load an EPICS module and its dependencies
    #[command(after_help = "Example:\n  EPICS_RELEASE=7.0.8 bid require stream 2.8 P=LAB:")]
    Require(crate::epics::Require),
    /// Print an EPICS startup script with require and runScript turned into plain commands
    #[command(after_help = "Example:\n  bid iocsh startup.script > st.cmd && softIoc st.cmd")]
    Iocsh(crate::epics::Iocsh),
    /// Make a new tree
    #[command(after_help = "Example:\n  bid init mytree")]
    Init {
        dir: PathBuf,
        #[arg(hide = true, value_parser = assignment)]
        variables: Vec<String>,
    },
    /// Swap a tree's role files for the shims, and keep the old ones
    #[command(after_help = "Example:\n  bid adopt ~/src/l4")]
    Adopt {
        dir: PathBuf,
        /// Put the old role files back
        #[arg(long)]
        undo: bool,
        #[arg(hide = true, value_parser = assignment)]
        variables: Vec<String>,
    },
}

fn assignment(word: &str) -> Result<String, &'static str> {
    if is_assignment(word.as_bytes()) {
        Ok(word.to_owned())
    } else {
        Err("only one directory can be given")
    }
}

macro_rules! goals {
    ($($variant:ident $goal:literal $about:literal $example:literal,)*) => {
        /// The commands that make one goal in some directories.
        #[derive(Subcommand)]
        pub enum Goal {
            $(#[command(about = $about, after_help = concat!("Example:\n  bid ", $example))] $variant(Scope),)*
        }

        impl Goal {
            pub fn split(self) -> (&'static str, Scope) {
                match self {
                    $(Goal::$variant(scope) => ($goal, scope),)*
                }
            }
        }
    };
}

goals! {
    Build "all" "Build directories, and first what they need from other packages" "build pkg/hello O=build",
    Install "install" "Build, and copy the results into DROPS_STDDIR" "install DROPS_STDDIR=/opt/drops",
    Clean "clean" "Remove objects" "clean pkg/hello",
    Cleanall "cleanall" "Remove all that was built, and backup files" "cleanall pkg/hello",
    Scrub "scrub" "Remove backup files" "scrub",
    Relink "relink" "Link and install again" "relink pkg/hello",
    Doc "doc" "Build the documentation" "doc pkg/hello",
    Config "config" "Configure in a menu" "config O=build",
    Txtconfig "txtconfig" "Configure line by line" "txtconfig O=build",
    Oldconfig "oldconfig" "Keep the answers, and take defaults for new options" "oldconfig BID_STRIP_PROGS=y",
    Genexp "genexp" "Write the tests' expected output" "genexp pkg/hello/ptest",
    Plainrun "plainrun" "Run a test with no filter and no timeout" "plainrun pkg/hello/ptest",
}

#[derive(Args, Clone, Default)]
pub struct Scope {
    /// Directories [default: the current one], and variables such as O=build
    #[arg(value_name = "DIR | VAR=value")]
    pub words: Vec<OsString>,
}

fn is_assignment(word: &[u8]) -> bool {
    word.iter()
        .position(|byte| *byte == b'=')
        .is_some_and(|at| at > 0 && !word.starts_with(b"-") && !word.starts_with(b"/"))
}

impl Scope {
    pub fn of(words: Vec<OsString>) -> Scope {
        Scope { words }
    }

    /// Takes out a word that turned out to be no directory.
    pub fn remove(&mut self, word: &std::path::Path) {
        self.words.retain(|other| other != word.as_os_str());
    }

    pub fn assignments(&self) -> Vec<Vec<u8>> {
        self.words
            .iter()
            .cloned()
            .map(OsString::into_vec)
            .filter(|word| is_assignment(word))
            .collect()
    }

    pub fn directories(&self) -> Vec<PathBuf> {
        self.words
            .iter()
            .filter(|word| !is_assignment(word.as_encoded_bytes()))
            .map(PathBuf::from)
            .collect()
    }
}

/// Moves the variables that stand before the command behind its arguments, where they are read.
pub fn verb_first(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let mut moved = Vec::new();
    let mut at = 1;
    while let Some(word) = arguments.get(at).map(|word| word.as_encoded_bytes()) {
        if matches!(word, b"--trace" | b"--color") {
            at += 2;
        } else if is_assignment(word) {
            moved.push(arguments.remove(at));
        } else if word.first().is_some_and(u8::is_ascii_alphabetic) {
            break;
        } else {
            at += 1;
        }
    }
    arguments.extend(moved);
    arguments
}
