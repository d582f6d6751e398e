//! Runs bid, ninja and GNU make side by side, on a generated tree or on any tree.
//!
//! ninja and make get the commands that bid ran, and the same job count. See docs/speed.md.

mod generate;
mod measure;
mod peers;

use std::error::Error;
use std::fs;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::Parser;
use measure::{Measurement, measure};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Parser)]
struct Options {
    /// Generate a tree with this many objects
    #[arg(long, default_value_t = 1200)]
    objects: usize,
    /// Take this tree instead. Its sources are not changed
    #[arg(long)]
    tree: Option<PathBuf>,
    /// The goal to make in its pkg directory
    #[arg(long, default_value = "all")]
    goal: String,
    /// Files to copy into the build directory first, such as a Makeconf.local
    #[arg(long)]
    settings: Vec<PathBuf>,
    #[arg(long, default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    jobs: usize,
    /// How often each short measurement is repeated
    #[arg(long, default_value = "15")]
    runs: NonZero<usize>,
    /// How often the clean build is repeated
    #[arg(long, default_value = "3")]
    clean_runs: NonZero<usize>,
    /// Leave GNU make out
    #[arg(long)]
    no_make: bool,
    /// Work here and keep the files, not in a temporary directory
    #[arg(long)]
    keep: Option<PathBuf>,
    /// cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

const BID: &str = env!("CARGO_BIN_EXE_bid");

struct Tool {
    name: &'static str,
    command: Command,
}

fn tool(name: &'static str, program: &str, dir: &Path, arguments: &[&str], jobs: usize) -> Tool {
    let mut command = Command::new(program);
    command
        .args(arguments)
        .arg(format!("-j{jobs}"))
        .current_dir(dir)
        .env_remove("MAKEFLAGS");
    Tool { name, command }
}

/// Runs the tools in turns, so that a change in the machine's load hits all alike.
fn compare(
    work: &str,
    tools: &mut [Tool],
    runs: NonZero<usize>,
    mut before: impl FnMut() -> Result<()>,
) -> Result<()> {
    let mut rounds: Vec<Vec<Duration>> = Vec::new();
    for _ in 0..runs.get() {
        before()?;
        let times = tools
            .iter_mut()
            .map(|tool| Ok(measure(&mut tool.command, false)?.time));
        rounds.push(times.collect::<Result<_>>()?);
    }
    print_medians(work, tools, &rounds);
    Ok(())
}

/// Each round holds one time for each tool.
fn print_medians(work: &str, tools: &[Tool], rounds: &[Vec<Duration>]) {
    let median = |index: usize| {
        let mut times: Vec<Duration> = rounds.iter().map(|round| round[index]).collect();
        times.sort();
        times[times.len() / 2]
    };
    print!("{work:<18}");
    for (index, tool) in tools.iter().enumerate() {
        let time = median(index);
        print!(" {} {:.1} ms", tool.name, time.as_secs_f64() * 1e3);
        if index > 0 {
            print!(" (bid = {:.2} x)", median(0).div_duration_f64(time));
        }
        print!(";");
    }
    println!();
}

/// One clean build by each tool.
struct CleanRound {
    /// bid is the first. They can run again in what they have built.
    tools: Vec<Tool>,
    times: Vec<Duration>,
    /// The `O=` argument.
    output: String,
    commands: usize,
    /// bid's peak, in KiB.
    memory: u64,
}

fn build_clean(options: &Options, packages: &Path, dir: &Path) -> Result<CleanRound> {
    fs::create_dir(dir).map_err(|error| format!("{}: {error}", dir.display()))?;
    let build_dir = dir.join("bid");
    fs::create_dir(&build_dir)?;
    for file in &options.settings {
        let name = file.file_name().ok_or("--settings names no file")?;
        fs::copy(file, build_dir.join(name))?;
    }
    let output = format!("O={}", build_dir.display());
    let arguments = ["make", &output, "VERBOSE=", &options.goal];
    let mut bid = tool("bid", BID, packages, &arguments, options.jobs);
    let Measurement {
        time,
        memory,
        output: log,
    } = measure(&mut bid.command, true)?;
    let mut round = CleanRound {
        tools: vec![bid],
        times: vec![time],
        output,
        commands: 0,
        memory,
    };
    for (name, file) in [("ninja", "build.ninja"), ("make", "flat.mk")]
        .into_iter()
        .take(2 - usize::from(options.no_make))
    {
        let dir = dir.join(name);
        round.commands = peers::prepare(&log, &build_dir, &dir)?;
        let mut peer = tool(name, name, &dir, &["-f", file], options.jobs);
        round.times.push(measure(&mut peer.command, false)?.time);
        round.tools.push(peer);
    }
    Ok(round)
}

fn main() -> Result<()> {
    let options = Options::parse();
    let temporary = tempfile::tempdir()?;
    let work = std::path::absolute(options.keep.as_deref().unwrap_or(temporary.path()))?;
    fs::create_dir_all(&work)?;
    let tree = options.tree.clone().unwrap_or_else(|| work.join("tree"));
    let edited = options
        .tree
        .is_none()
        .then(|| generate::tree(&tree, options.objects))
        .transpose()?;
    let packages = tree.join("pkg");

    let mut rounds: Vec<CleanRound> = (1..=options.clean_runs.get())
        .map(|number| build_clean(&options, &packages, &work.join(format!("round{number}"))))
        .collect::<Result<_>>()?;
    let times: Vec<Vec<Duration>> = rounds.iter().map(|round| round.times.clone()).collect();
    let memory = rounds.iter().map(|round| round.memory).max();
    let CleanRound {
        mut tools,
        output,
        commands,
        ..
    } = rounds.pop().ok_or("no clean build ran")?;
    println!(
        "{commands} commands, {} jobs; bid's own memory: {} MB",
        options.jobs,
        memory.unwrap_or_default() >> 10
    );
    print_medians("clean", &tools, &times);

    compare("no-op", &mut tools, options.runs, || Ok(()))?;
    let Some(source) = edited else { return Ok(()) };
    let mut version = 0;
    compare("one source edited", &mut tools, options.runs, || {
        version += 1;
        generate::edit(&source, version)?;
        // A person does not start a build within the clock tick of saving.
        std::thread::sleep(Duration::from_millis(30));
        Ok(())
    })?;
    let through_make = tool(
        "through make",
        "make",
        &packages,
        &[&output, "VERBOSE=", &format!("BID={BID}")],
        options.jobs,
    );
    tools.truncate(1);
    tools.push(through_make);
    compare("no-op, make front", &mut tools, options.runs, || Ok(()))
}
