//! Runs bid, ninja and GNU make side by side, on a generated tree or on any tree.
//!
//! ninja and make get the commands that bid ran, and the same job count. See docs/speed.md.

mod generate;
mod measure;
mod peers;

use std::error::Error;
use std::fs;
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
    #[arg(long, default_value_t = 15)]
    runs: usize,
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
    runs: usize,
    mut before: impl FnMut() -> Result<()>,
) -> Result<()> {
    let mut times: Vec<Vec<Duration>> = vec![Vec::new(); tools.len()];
    for _ in 0..runs {
        before()?;
        for (tool, times) in tools.iter_mut().zip(&mut times) {
            times.push(measure(&mut tool.command, false)?.time);
        }
    }
    let medians = times.iter_mut().map(|times| {
        times.sort();
        times[times.len() / 2]
    });
    print_row(
        work,
        &tools
            .iter()
            .map(|tool| tool.name)
            .zip(medians)
            .collect::<Vec<_>>(),
    );
    Ok(())
}

fn print_row(work: &str, times: &[(&str, Duration)]) {
    print!("{work:<18}");
    for (index, (name, time)) in times.iter().enumerate() {
        print!(" {name} {:.1} ms", time.as_secs_f64() * 1e3);
        if index > 0 {
            print!(" (bid = {:.2} x)", times[0].1.div_duration_f64(*time));
        }
        print!(";");
    }
    println!();
}

fn main() -> Result<()> {
    let options = Options::parse();
    let temporary = tempfile::tempdir()?;
    let work = std::path::absolute(options.keep.as_deref().unwrap_or(temporary.path()))?;
    let tree = options.tree.clone().unwrap_or_else(|| work.join("tree"));
    let edited = options
        .tree
        .is_none()
        .then(|| generate::tree(&tree, options.objects))
        .transpose()?;
    let (build_dir, peer_dir, packages) = (work.join("out"), work.join("own"), tree.join("pkg"));
    fs::create_dir_all(&build_dir)?;
    for file in &options.settings {
        fs::copy(
            file,
            build_dir.join(file.file_name().ok_or("--settings names no file")?),
        )?;
    }

    let (bid, output) = (
        env!("CARGO_BIN_EXE_bid"),
        format!("O={}", build_dir.display()),
    );
    let mut tools = vec![tool(
        "bid",
        bid,
        &packages,
        &["make", &output, "VERBOSE=", &options.goal],
        options.jobs,
    )];
    let Measurement {
        time,
        memory,
        output: log,
    } = measure(&mut tools[0].command, true)?;
    let mut clean = vec![("bid", time)];
    for (name, file) in [("ninja", "build.ninja"), ("make", "flat.mk")]
        .into_iter()
        .take(2 - usize::from(options.no_make))
    {
        let dir = peer_dir.join(name);
        let count = peers::prepare(&log, &build_dir, &dir)?;
        tools.push(tool(name, name, &dir, &["-f", file], options.jobs));
        let last = tools.len() - 1;
        clean.push((name, measure(&mut tools[last].command, false)?.time));
        if last == 1 {
            println!(
                "{count} commands, {} jobs; bid's own memory: {} MB",
                options.jobs,
                memory >> 10
            );
        }
    }
    print_row("clean", &clean);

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
        &[&output, "VERBOSE=", &format!("BID={bid}")],
        options.jobs,
    );
    tools.truncate(1);
    tools.push(through_make);
    compare("no-op, make front", &mut tools, options.runs, || Ok(()))
}
