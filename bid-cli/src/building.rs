//! The commands that run the engine: one goal for some directories, and `bid make`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bid_core::make::Jobs;
use bid_roles::{Build, Event, Interrupt, Outcome, Problem, Tree};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::arguments::{Options, Scope};
use crate::report::{self, Reporter};
use crate::{configure, epics, plain_make};

/// The build that a command line asks for.
pub fn describe(goal: &str, scope: &Scope, options: &Options) -> Result<Build, Problem> {
    // Under a make, its variables and its jobserver hold here too.
    let mut arguments = plain_make::parse(&[]).unwrap_or_default();
    arguments.assignments.extend(scope.assignments());
    arguments.keep_going |= options.keep_going;
    arguments.dry_run |= options.dry_run;
    if let Some(jobs) = options.jobs {
        (arguments.jobs, arguments.jobserver_auth) = (Some(Jobs::Limit(jobs.into())), None);
    }
    let directories = scope.directories();
    let tree = Tree::load_for(&directories, &arguments.assignments)?;
    let build = tree.build().goal(goal).for_command(
        arguments,
        crate::make_command(),
        Arc::new(configure::Terminal),
    );
    Ok(directories.iter().fold(build, Build::directory))
}

pub fn goal(goal: &str, scope: &Scope, options: &Options) -> u8 {
    if let Some(status) = epics::goal(goal, scope, options) {
        return status;
    }
    match describe(goal, scope, options).and_then(|build| run(&build, options, |_| {})) {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::BadInput) => 2,
        Ok(_) => 1,
        Err(problem) => report::refuse(&problem.to_string()),
    }
}

/// As GNU make, this exits 2 for any failure, and 1 only in answer to `-q`.
pub fn make(words: &[Vec<u8>], make_command: Vec<u8>) -> u8 {
    let Some(mut arguments) = plain_make::parse(words) else {
        return 2;
    };
    if let Some(status) = plain_make::run(arguments.clone(), make_command, epics::is_any_role) {
        return status;
    }
    if let Some(status) = epics::make(&arguments) {
        return status;
    }
    if arguments.touch {
        return report::refuse(
            "-t has no meaning in a BID tree, where contents count and not times",
        );
    }
    let is_question = std::mem::take(&mut arguments.question);
    arguments.dry_run |= is_question;
    let dir = arguments
        .directories
        .iter()
        .fold(Path::new(".").to_owned(), |dir, next| dir.join(next));
    let mut has_work = false;
    let outcome = Tree::load_with(&dir, &arguments.assignments).and_then(|tree| {
        let build = tree.build().as_make().for_command(
            arguments,
            crate::make_command(),
            Arc::new(configure::Terminal),
        );
        if is_question {
            has_work = !build.plan()?.is_empty();
            return Ok(Outcome::Done);
        }
        run(&build, &Options::default(), |_| {})
    });
    match outcome {
        Ok(Outcome::Done) => u8::from(has_work),
        Ok(_) => 2,
        Err(problem) => report::refuse(&problem.to_string()),
    }
}

/// Runs a build and prints it. A signal stops it in good order, and then ends this process.
pub fn run(
    build: &Build,
    options: &Options,
    mut observe: impl FnMut(&Event),
) -> Result<Outcome, Problem> {
    let mut reporter = Reporter::for_build(build, options)?;
    let build = build
        .clone()
        .colour(reporter.colours.stderr && !options.json);
    // The reporter ends within, since a signal does not let this function return.
    with_signals(build.interrupt(), || {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, reporter.stopped.clone()).ok();
        }
        let outcome = build.run(|event| {
            observe(event);
            reporter.event(event);
        });
        match &outcome {
            Ok(outcome) => reporter.conclude(*outcome),
            Err(_) => reporter.finish(),
        }
        outcome
    })
}

pub fn with_signals<T>(interrupt: Interrupt, work: impl FnOnce() -> T) -> T {
    const ENDING: [i32; 3] = [SIGINT, SIGTERM, SIGHUP];
    // The commands get Ctrl-C too, and the work may end of that before the listener has woken.
    let received = Arc::new(AtomicUsize::new(0));
    let note =
        |signal| signal_hook::flag::register_usize(signal, received.clone(), signal as usize);
    let notes = ENDING.map(note);
    let Ok(mut signals) = Signals::new(ENDING) else {
        return work();
    };
    let handle = signals.handle();
    let listener = std::thread::spawn(move || {
        let mut arriving = signals.forever();
        let first = arriving.next()?;
        interrupt.raise();
        // A second signal does not wait for the commands to end.
        if let Some(second) = arriving.next() {
            signal_hook::low_level::emulate_default_handler(second).ok();
        }
        Some(first)
    });
    let result = work();
    handle.close();
    let first = listener.join().ok().flatten();
    for note in notes.into_iter().flatten() {
        signal_hook::low_level::unregister(note);
    }
    let noted = received.load(Ordering::SeqCst) as i32;
    if let Some(signal) = first.or((noted != 0).then_some(noted)) {
        // The parent must see a death by signal, or a shell's loop would go on.
        signal_hook::low_level::emulate_default_handler(signal).ok();
    }
    result
}
