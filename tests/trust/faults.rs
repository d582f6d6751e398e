//! Kills, full disks, damaged state, and builds that meet each other.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::fs::{CWD, Mode, OFlags, mkfifoat};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use crate::support::{Sandbox, needs};
use crate::{app, assert_same_installed, built_tree, installed, rebuild, small_tree};

const STATE: &str = "../build/.bid/state";

/// A build in a process group of its own, as a terminal would start it.
struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Running {
        command.process_group(0).stdin(Stdio::null());
        Running(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    /// Waits for a condition, and is false if the build ends first.
    fn reaches(&mut self, condition: impl Fn() -> bool) -> bool {
        while self.0.try_wait().unwrap().is_none() {
            if condition() {
                return true;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        false
    }

    /// Kills the group once the condition holds. Tells whether that is what ended the build.
    fn dies_when(mut self, condition: impl Fn() -> bool) -> bool {
        if self.reaches(condition) {
            kill_process_group(Pid::from_child(&self.0), Signal::KILL).unwrap();
        }
        self.0.wait().unwrap().signal() == Some(Signal::KILL.as_raw())
    }
}

fn set_value(tree: &Sandbox, value: usize) {
    tree.write("pkg/num/include/num.h", format!("#define VALUE {value}\n"));
}

/// Keeps clean builds for the values 1 and 2, to compare with. The value is left at 1.
fn keep_clean_builds(tree: &Sandbox, command: &str) {
    for value in [2, 1] {
        set_value(tree, value);
        tree.run(&format!("{command} O=../clean{value}")).ok();
    }
}

#[track_caller]
fn assert_builds_right(tree: &Sandbox, command: &str, value: usize, context: &str) {
    set_value(tree, value);
    tree.run(command).ok();
    let clean = tree.path(&format!("../clean{value}"));
    assert_same_installed(&tree.path("../build"), &clean, context);
}

/// Where a build stands when a fault meets it.
#[derive(Clone, Copy, Debug)]
enum Course {
    First,
    AfterEdit,
    /// The edit is taken back after the fault, so that the old records match the sources again.
    AfterEditUndone,
}

impl Course {
    /// Lets `fault` run a build, and then checks the next one. Gives what `fault` gave.
    fn suffer<T>(self, tree: &Sandbox, command: &str, what: &str, fault: impl FnOnce() -> T) -> T {
        set_value(tree, 1);
        if matches!(self, Course::First) {
            fs::remove_dir_all(tree.path("../build")).unwrap();
        } else {
            tree.run(command).ok();
            set_value(tree, 2);
        }
        let result = fault();
        let value = if matches!(self, Course::AfterEdit) {
            2
        } else {
            1
        };
        assert_builds_right(tree, command, value, &format!("{self:?}, {what}"));
        result
    }
}

const COURSES: [Course; 3] = [Course::First, Course::AfterEdit, Course::AfterEditUndone];

/// A shell loop that waits for a file, but not for ever.
fn await_file(name: &str) -> String {
    format!("for i in $(seq 3000); do [ -e {name} ] && break; sleep 0.01; done")
}

/// The compiler writes half an object, says so, and hangs.
fn with_hanging_compiler() -> Sandbox {
    let tree = small_tree();
    let hang = "echo half > num.o; echo $$ > $HOME/pid; mv $HOME/pid $HOME/hanging; exec sleep 60";
    tree.tool(
        "cc1000",
        &format!(
            "case \"$*\" in *num.c*) [ -e $HOME/hanging ] || {{ {hang}; }};; esac\nexec gcc \"$@\""
        ),
    );
    tree
}

#[test]
fn after_a_kill_in_the_middle_of_a_compile_the_next_build_is_right() {
    let tree = with_hanging_compiler();
    let kill = "kill -9 $! $(cat $HOME/hanging)";
    tree.run(&format!(
        "bid build HOST_CC=cc1000 & {}; {kill}; wait",
        await_file("$HOME/hanging")
    ));
    rebuild(&tree, "bid build HOST_CC=cc1000");
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_signal_ends_the_running_commands_and_the_next_build_is_right() {
    let tree = with_hanging_compiler();
    let script = format!(
        "bid build HOST_CC=cc1000 & {}; kill -TERM $!; wait $!",
        await_file("$HOME/hanging")
    );
    tree.run(&script).exits(128 + 15);
    tree.run("kill -0 $(cat $HOME/hanging)").exits(1);
    rebuild(&tree, "bid build HOST_CC=cc1000");
}

#[test]
fn after_ctrl_c_in_the_middle_of_a_compile_the_next_build_is_right() {
    let tree = with_hanging_compiler();
    let mut build = Running::start(tree.command("bid").args(["build", "HOST_CC=cc1000"]));
    assert!(build.reaches(|| tree.exists("../hanging")));
    kill_process_group(Pid::from_child(&build.0), Signal::INT).unwrap();
    assert_eq!(build.0.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    tree.run("kill -0 $(cat $HOME/hanging)").exits(1);
    assert!(rebuild(&tree, "bid build HOST_CC=cc1000").contains(&"num.o".to_owned()));
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_kill_just_after_any_compile_or_link_leaves_a_tree_that_builds_right() {
    let (tree, command) = (small_tree(), "bid build -j1 HOST_CC=cc1000");
    // It stops with its work done and not yet recorded, at the call that `fatal` gives.
    let compiler = "gcc \"$@\" || exit\n\
        case \"$*\" in *-###*|*/dev/null*) exit;; *'-o '*) ;; *) exit;; esac\n\
        [ -e $HOME/fatal ] || exit 0\n\
        echo >> $HOME/calls\n\
        [ $(wc -l < $HOME/calls) != $(cat $HOME/fatal) ] || { touch $HOME/hanging; sleep 60; }";
    keep_clean_builds(tree.tool("cc1000", compiler), command);
    for course in COURSES {
        let lands = |call: &usize| {
            course.suffer(&tree, command, &format!("killed at call {call}"), || {
                tree.write("../fatal", call.to_string());
                let build = Running::start(tree.command("bid").args(command.split(' ').skip(1)));
                let has_landed = build.dies_when(|| tree.exists("../hanging"));
                tree.run("rm -f ../fatal ../calls ../hanging").ok();
                has_landed
            })
        };
        let landed = (1..).take_while(lands).count();
        assert!(landed >= 2, "{course:?} has a compile and a link to kill");
    }
}

#[test]
fn a_kill_at_any_instant_leaves_a_tree_that_builds_right() {
    let tree = small_tree();
    keep_clean_builds(&tree, "bid build");
    for course in COURSES {
        let lands = |delay: &Duration| {
            course.suffer(&tree, "bid build", &format!("killed at {delay:?}"), || {
                let start = Instant::now();
                let build = Running::start(tree.command("bid").arg("build"));
                build.dies_when(|| start.elapsed() >= *delay)
            })
        };
        // From at once, and ever later until a build gets to its end.
        let later = |delay: &Duration| Some(delay.mul_f64(1.5) + Duration::from_millis(15));
        let delays = std::iter::successors(Some(Duration::ZERO), later);
        assert!(delays.take_while(lands).count() > 0, "{course:?}");
    }
}

#[test]
fn half_the_output_of_a_failed_or_killed_recipe_never_passes_for_good() {
    for ending in ["false", "kill -9 $$PPID"] {
        let tree = Sandbox::new();
        let recipe = format!(
            "echo half > $@; [ -e $$HOME/good ] || {ending}; [ -e $$HOME/good ] && echo whole > $@"
        );
        tree.role(
            "p",
            "subdir",
            &format!("ROLE\nall:: $(OBJ_DIR)/made\n$(OBJ_DIR)/made:\n\t{recipe}"),
        );
        assert_ne!(tree.run("bid build").status, 0);
        tree.write("../good", "").run("bid build").ok();
        assert_eq!(tree.read("../build/pkg/p/made"), "whole\n");
    }
}

#[test]
fn after_a_disk_that_takes_no_more_the_next_build_is_right() {
    // A limit on the size of files fails writes as a full disk does, for bid and for its tools.
    for blocks in [0, 1, 4, 20] {
        let tree = small_tree();
        let run = tree
            .run(&format!("trap '' XFSZ; ulimit -f {blocks}; bid build"))
            .never_says("panicked");
        assert_ne!(run.status, 0);
        rebuild(&tree, "bid build");
    }
}

#[test]
fn a_disk_that_fills_during_an_incremental_build_spoils_no_later_one() {
    let tree = small_tree();
    keep_clean_builds(&tree, "bid build");
    let limited = |blocks: u64| {
        let run = tree.run(&format!("trap '' XFSZ; ulimit -f {blocks}; bid build"));
        run.never_says("panicked").never_says("internal error")
    };
    for course in [Course::AfterEdit, Course::AfterEditUndone] {
        for blocks in [0, 1, 4, 20] {
            let what = format!("{blocks} blocks");
            let run = course.suffer(&tree, "bid build", &what, || limited(blocks));
            assert_ne!(run.status, 0, "{}", run.output);
        }
        // The state has room for only the start of what this build adds to it.
        course.suffer(&tree, "bid build", "the state's last block", || {
            limited(tree.path(STATE).metadata().unwrap().len() / 512 + 1)
        });
    }
}

#[test]
fn damaged_state_alone_gives_what_a_clean_build_gives() {
    let tree = built_tree();
    tree.run("bid build O=../clean").ok();
    let mut compiled = 0;
    for round in 0..12 {
        let mut state = fs::read(tree.path(STATE)).unwrap();
        let at = (state.len() - 1) * round / 11;
        match round % 3 {
            0 => state[at] ^= 1,
            1 => state.truncate(at),
            _ => state[at..].fill(0),
        }
        let run = tree.write(STATE, state).run("bid build").ok();
        compiled += run.compiled().len();
        let context = format!("round {round}, byte {at}");
        assert_same_installed(&tree.path("../build"), &tree.path("../clean"), &context);
        assert_eq!(tree.run("bid build").ok().written, [""; 0], "{context}");
    }
    assert!(compiled > 0, "no damage was noticed");
}

#[test]
fn state_that_has_lost_its_last_build_does_not_vouch_for_the_outputs() {
    let tree = built_tree();
    let earlier = fs::read(tree.path(STATE)).unwrap();
    set_value(&tree, 2);
    tree.run("bid build").ok();
    // The sources and the state now agree with each other, and not with what was built.
    set_value(&tree, 1);
    assert_eq!(rebuild(tree.write(STATE, earlier), "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "1");
}

#[test]
fn state_that_is_cut_short_or_changed_is_rebuilt_and_never_misread() {
    let tree = built_tree();
    let path = tree.path(STATE);
    for (round, value) in (2..10).enumerate() {
        let mut state = fs::read(&path).unwrap();
        let at = state.len() * round / 8;
        if round % 2 == 0 {
            state[at] ^= 1
        } else {
            state.truncate(at)
        }
        fs::write(&path, state).unwrap();
        set_value(&tree, value);
        tree.run("bid build").ok();
        assert_eq!(app(&tree), value.to_string());
    }
}

#[test]
fn a_second_build_in_one_directory_says_that_it_waits_and_both_succeed() {
    let tree = small_tree();
    let hold = format!(
        "touch $$HOME/inside; {}",
        await_file("$HOME/go").replace('$', "$$")
    );
    tree.append("pkg/app/Makefile", &format!("all::\n\t@{hold}"));
    let told = "for i in $(seq 3000); do grep -q waiting $HOME/second && break; sleep 0.01; done";
    let first = format!("bid build & first=$!; {}", await_file("$HOME/inside"));
    tree.run(&format!("{first}; : > $HOME/second; bid build 2> $HOME/second & {told}; touch $HOME/go; wait $first && wait $!")).ok();
    assert!(
        tree.read("../second")
            .contains("waiting for another build in ROOT/build")
    );
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_recipe_or_a_shell_function_that_calls_bid_does_not_deadlock() {
    let tree = small_tree();
    let calls = "ANSWER := $(shell bid make -s -C ../num answer)\nall::\n\tcd ../app && bid build\n\t$(MAKE) -C ../num answer | tr a-z A-Z\n\t@echo got $(ANSWER)";
    tree.role("caller", "subdir", &format!("ROLE\n{calls}"))
        .append("pkg/num/Makefile", "answer:\n\t@echo forty-two");
    tree.run("timeout 60 bid build -j1 pkg/caller")
        .ok()
        .says("FORTY-TWO")
        .says("got forty-two");
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_recipe_may_forgive_the_failure_of_its_sub_make() {
    let tree = small_tree();
    tree.append(
        "pkg/app/Makefile",
        "all::\n\t$(MAKE) fails || echo forgiven\n\t-$(MAKE) fails\nfails:\n\tfalse",
    );
    tree.run("bid build").ok().says("forgiven");
}

/// Each job notes how many are running. `rendezvous` jobs must meet before any may end.
fn counting_job(rendezvous: usize) -> String {
    let meet = format!(
        "for i in $(seq 3000); do [ $(ls $HOME/begun | wc -l) -ge {rendezvous} ] && break; sleep 0.01; done"
    );
    format!(
        "touch $HOME/running/$$ $HOME/begun/$$; {meet}; ls $HOME/running | wc -l >> $HOME/counts; sleep 0.05; rm $HOME/running/$$"
    )
}

fn most_jobs_at_once(tree: &Sandbox, command: &str) -> String {
    let run = tree
        .run(&format!("mkdir ../running ../begun && {command}"))
        .ok();
    run.never_says("jobserver").never_says("INTERNAL");
    tree.output("sort -n ../counts | tail -1")
}

#[test]
fn bid_takes_its_jobs_from_the_make_above_and_loses_no_token() {
    if needs("make") {
        let tree = Sandbox::new();
        tree.tool("job", &counting_job(3));
        for package in 0..8 {
            tree.role(&format!("p{package}"), "subdir", "ROLE\nall::\n\t@job");
        }
        tree.write("outer.mk", "all:\n\t+bid build\n");
        assert_eq!(most_jobs_at_once(&tree, "make -j3 -f outer.mk"), "3");
    }
}

/// Builds as the client of a jobserver with two tokens. Once three compiles hold them all, `end`
/// ends the build. Gives the tokens that are then in the jobserver.
fn tokens_after(end: impl FnOnce(&Sandbox, Pid)) -> String {
    let tree = Sandbox::new();
    let wait = await_file("$HOME/go");
    tree.tool(
        "cc1000",
        &format!(
            "case \"$*\" in *-###*) ;; *main.c*) touch $HOME/begun/$$; {wait}; exit 1;; esac\n\
             exec gcc \"$@\""
        ),
    );
    for package in 0..5 {
        tree.program(&format!("p{package}"), "", "");
    }
    fs::create_dir(tree.path("../begun")).unwrap();
    let path = tree.path("../tokens");
    mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
    let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let fifo = fs::File::from(rustix::fs::open(&path, flags, Mode::empty()).unwrap());
    let take_all = || {
        let mut tokens = [0; 16];
        let count = (&fifo).read(&mut tokens).unwrap_or(0);
        String::from_utf8_lossy(&tokens[..count]).into_owned()
    };
    (&fifo).write_all(b"++").unwrap();

    let flags = format!("-j3 --jobserver-auth=fifo:{}", path.display());
    let mut command = tree.command("bid");
    command.args(["build", "HOST_CC=cc1000"]);
    let mut build = Running::start(command.env("MAKEFLAGS", flags));
    assert!(build.reaches(|| tree.files("../begun").len() >= 3));
    let unused = take_all();
    end(&tree, Pid::from_child(&build.0));
    assert!(!build.0.wait().unwrap().success());
    assert_eq!(unused, "", "the compiles ran without tokens");
    take_all()
}

#[test]
fn a_failed_step_loses_no_token() {
    let fail = |tree: &Sandbox, _| {
        tree.write("../go", "");
    };
    assert_eq!(tokens_after(fail), "++");
}

#[test]
fn an_interrupted_build_loses_no_token() {
    let ctrl_c = |_: &Sandbox, bid| kill_process_group(bid, Signal::INT).unwrap();
    assert_eq!(tokens_after(ctrl_c), "++");
    let terminate = |_: &Sandbox, bid| kill_process(bid, Signal::TERM).unwrap();
    assert_eq!(tokens_after(terminate), "++");
}

#[test]
fn a_make_below_takes_its_jobs_from_bid() {
    if needs("make") {
        let tree = Sandbox::new();
        tree.tool("job", &counting_job(3))
            .role("p", "subdir", "TARGET = foreign");
        tree.write(
            "pkg/p/foreign/Makefile",
            "all: a b c d e f g\na b c d e f g:\n\t@job\n",
        );
        assert_eq!(most_jobs_at_once(&tree, "bid build -j3 MAKE=make"), "3");
    }
}

#[test]
fn a_parallel_build_gives_the_same_bytes_every_time() {
    let tree = Sandbox::examples();
    let build = |jobs: usize| {
        let command = format!("rm -rf ../build; bid build -j{jobs} BUILD_SYSTEMS=amd64_k8-l4v2");
        tree.run(&command).ok();
        installed(&tree.path("../build"))
    };
    let serial = build(1);
    for dir in ["bin/", "lib/", "include/"] {
        assert!(serial.keys().any(|name| name.starts_with(dir)), "{dir}");
    }
    for jobs in [8, 3] {
        let parallel = build(jobs);
        let mut names = serial.keys().chain(parallel.keys());
        let differing = names.find(|name| serial.get(*name) != parallel.get(*name));
        assert_eq!(differing, None, "with {jobs} jobs");
    }
}
