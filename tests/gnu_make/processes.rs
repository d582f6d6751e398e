//! Signals, and the jobserver as other programs see it.

use crate::sandbox::{Sandbox, gnu_make};

/// Two jobs that end only if they run at once.
const PAIR: &str = "pair: a b\na: ; @echo met > pipe\nb: ; @cat pipe\n";

#[test]
fn a_signal_removes_the_half_made_target_and_the_intermediate_file() {
    let makefile = "%.z: %.y ; @touch $@; echo > pipe; exec sleep 60\n%.y: ; @touch $@\n";
    let script = "mkfifo pipe; make a.z & read x < pipe; kill $!; wait $! 2>/dev/null; echo $?; ls";
    let expected = "make: *** Deleting file 'a.z'\n\
        make: *** [Makefile:1: a.z] Terminated\n\
        make: *** Deleting intermediate file 'a.y'\n\
        143\nMakefile\npipe\n[0]";
    assert_eq!(Sandbox::bid(makefile).run(script), expected);
}

#[test]
#[cfg(target_os = "linux")]
fn an_ignored_signal_stays_ignored() {
    let makefile = "a: ; @kill -HUP $$PPID; echo alive\n";
    assert_eq!(
        Sandbox::bid(makefile).run("trap '' HUP; make"),
        "alive\n[0]"
    );
}

#[test]
fn gnu_make_takes_jobs_from_bid() {
    let Some(gnu) = gnu_make() else { return };
    let makefile = format!("top: ; +@{} -s pair\n{PAIR}", gnu.display());
    assert_eq!(
        Sandbox::bid(makefile).run("mkfifo pipe; make -j2"),
        "met\n[0]"
    );
}

/// GNU make complains as it exits if a token is missing.
#[test]
fn bid_takes_jobs_from_gnu_make_and_returns_them_even_after_a_failure() {
    let Some(gnu) = gnu_make() else { return };
    let makefile =
        format!("top: ; +@make -s pair; make -s x y z 2>/dev/null; :\nx y z: ; @false\n{PAIR}");
    let script = format!("mkfifo pipe; {} -j3", gnu.display());
    assert_eq!(Sandbox::bid(makefile).run(&script), "met\n[0]");
}

#[test]
fn sub_makes_together_keep_to_the_job_limit() {
    let makefile = "top: x y z\nx y z: ; @$(MAKE) -s $@1 $@2 $@3 $@4\n\
        $(foreach n,1 2 3 4,x$n y$n z$n): ; @touch run/$@; ls run | wc -l >> counts; sleep 0.02; rm run/$@\n";
    let output = Sandbox::bid(makefile).run("mkdir run; make -j4; cat counts");
    let counts: Vec<u32> = output
        .lines()
        .filter_map(|line| line.trim().parse().ok())
        .collect();
    assert!(
        counts.len() == 12 && counts.iter().all(|count| *count <= 4),
        "{output}"
    );
}

#[test]
fn the_database_lists_variables_and_rules() {
    let output = Sandbox::bid("A := $$b\nall: x | y\n\t@:\nx y:\n").run("make -pr");
    assert!(
        output.contains("# makefile (from 'Makefile', line 1)\nA := $$b\n"),
        "{output}"
    );
    assert!(output.contains("\nall: x | y\n\t@:\n"), "{output}");
}

#[test]
fn a_signal_is_not_lost_while_no_job_runs() {
    let makefile = "all: a b\na: ; @true\nb: ; @echo $(shell kill $$PPID)\n";
    let output = Sandbox::bid(makefile).run("make & wait $! 2>/dev/null");
    assert_eq!(output, "[143]");
}
