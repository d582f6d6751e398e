//! `bid make` on a makefile with no role, where it is GNU make.

use bid_core::make::update::{self, Console, Invocation, Outcome, Stream};
use bid_core::make::{Arguments, Makefile};
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const OPTIONS: &str = "\
Options, as in GNU make:
  -B, --always-make            Take every target for out of date.
  -C DIR, --directory=DIR      Work in DIR.
  -e, --environment-overrides  Let the environment win over makefiles.
  -E TEXT, --eval=TEXT         Read TEXT before the makefiles.
  -f FILE, --file=FILE         Read FILE; - is standard input.
  -h, --help                   Show this.
  -i, --ignore-errors          Go on when a command fails.
  -I DIR, --include-dir=DIR    Look in DIR for included files.
  -j [N], --jobs[=N]           Run N jobs at once, or any number.
  -k, --keep-going             After a failure, make what can still be made.
  -l [N], --load-average[=N]   Start no second job while the load is N or more.
  -L, --check-symlink-times    Count the times of symbolic links too.
  -n, --dry-run                Print commands without running them.
  -o FILE, --old-file=FILE     Take FILE for very old, and do not remake it.
  -O[MODE], --output-sync[=MODE]  Group output by line, target or recurse.
  -p, --print-data-base        Print the variables and rules.
  -q, --question               Run nothing; exit 1 if there is work to do.
  -r, --no-builtin-rules       Leave out the built-in rules.
  -R, --no-builtin-variables   Leave out their variables too.
  -s, --silent                 Do not print commands.
  -S, --no-keep-going          Cancel -k.
  -t, --touch                  Touch targets instead of remaking them.
  --trace                      Say why each recipe runs.
  -v, --version                Show the version.
  -w, --print-directory        Name the directory; --no-print-directory never does.
  -W FILE, --what-if=FILE      Take FILE for just changed.
  --warn-undefined-variables   Warn when an unset variable is used.

Example:
  bid make -C pkg O=../build l4env
";

#[derive(Default)]
pub struct Terminal {
    /// Output was lost. That is no reason to stop a build, but it must not pass for success.
    failed: AtomicBool,
}

impl Console for Terminal {
    fn write(&self, stream: Stream, text: &[u8]) {
        let written = match stream {
            Stream::Out => std::io::stdout()
                .write_all(text)
                .and_then(|()| std::io::stdout().flush()),
            Stream::Err => std::io::stderr().write_all(text),
        };
        self.failed
            .fetch_or(written.is_err() && stream == Stream::Out, Ordering::Relaxed);
    }

    fn is_one_file(&self) -> bool {
        fn identity(stream: impl AsFd) -> Option<(u64, u64)> {
            let file = std::fs::File::from(stream.as_fd().try_clone_to_owned().ok()?);
            file.metadata()
                .ok()
                .map(|metadata| (metadata.dev(), metadata.ino()))
        }
        identity(std::io::stdout()) == identity(std::io::stderr())
    }
}

fn usage(terminal: &Terminal, stream: Stream) {
    terminal.write(
        stream,
        format!("Usage: make [options] [target] ...\n{OPTIONS}").as_bytes(),
    );
}

/// Make's arguments, with those inherited. `None` after a usage error, which has been printed.
pub fn parse(args: &[Vec<u8>]) -> Option<Arguments> {
    let terminal = Terminal::default();
    let inherited = |name| std::env::var_os(name).unwrap_or_default().into_vec();
    Arguments::parse_all(&[&inherited("GNUMAKEFLAGS"), &inherited("MAKEFLAGS")], args)
        .inspect_err(|error| {
            terminal.write(Stream::Err, format!("make: {error}\n").as_bytes());
            usage(&terminal, Stream::Err);
        })
        .ok()
}

/// The exit status, or `None` if the makefile includes a name that satisfies `is_role`.
pub fn run(
    arguments: Arguments,
    make_command: Vec<u8>,
    is_role: fn(&Makefile, &[u8]) -> bool,
) -> Option<u8> {
    let terminal = Arc::new(Terminal::default());
    let status = run_on(&terminal, arguments, make_command, is_role)?;
    if !terminal.failed.load(Ordering::Relaxed) {
        return Some(status);
    }
    terminal.write(Stream::Err, b"make: write error: stdout\n");
    Some(status.max(1))
}

fn run_on(
    terminal: &Arc<Terminal>,
    arguments: Arguments,
    mut make_command: Vec<u8>,
    is_role: fn(&Makefile, &[u8]) -> bool,
) -> Option<u8> {
    if arguments.help {
        usage(terminal, Stream::Out);
        return Some(0);
    }
    if arguments.version {
        // Configure scripts look for the first line.
        let version = env!("CARGO_PKG_VERSION");
        let text = format!(
            "GNU Make 4.3\nThis is not GNU make itself but bid {version}, which reads its language.\n"
        );
        terminal.write(Stream::Out, text.as_bytes());
        return Some(0);
    }
    let dir = match std::env::current_dir() {
        Ok(dir) => dir,
        Err(error) => {
            terminal.write(
                Stream::Err,
                format!("make: *** getcwd: {error}.  Stop.\n").as_bytes(),
            );
            return Some(2);
        }
    };
    if make_command.contains(&b'/') && !make_command.starts_with(b"/") {
        make_command = [dir.clone().into_os_string().into_vec(), make_command].join(&b'/');
    }
    let environment = std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
    let outcome = update::run(Invocation {
        arguments,
        dir,
        environment: environment.collect(),
        program: if make_command.ends_with(b"gmake") {
            "gmake"
        } else {
            "make"
        }
        .into(),
        make_command,
        is_role,
        console: terminal.clone(),
    });
    match outcome {
        Outcome::Exit(status) => Some(status),
        Outcome::Role => None,
        Outcome::Signal(signal) => {
            // The parent must see a death by signal, or a shell's loop would go on.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            Some(2)
        }
    }
}
