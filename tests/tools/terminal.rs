//! A build's output on a terminal.

use std::fs::File;
use std::io::Read;
use std::process::Stdio;

use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{Winsize, tcsetwinsize};

use crate::support::{Sandbox, needs};
use crate::{MAIN, small_tree};

const WARNS: &str = "int main(void) { int unused; return 0; }";
/// How gcc starts the word "warning".
const GCC_MAGENTA: &str = "\x1b[01;35m";

/// All that a line of shell sends to a terminal of that width.
fn on_terminal(tree: &Sandbox, columns: u16, script: &str) -> String {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let ours = openpt(flags).unwrap();
    unlockpt(&ours).unwrap();
    let theirs = ioctl_tiocgptpeer(&ours, flags).unwrap();
    let size = Winsize {
        ws_row: 24,
        ws_col: columns,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    tcsetwinsize(&theirs, size).unwrap();
    let mut child = (tree.command("sh").args(["-c", script]).env("TERM", "xterm"))
        .stdin(Stdio::null())
        .stdout(theirs.try_clone().unwrap())
        .stderr(theirs)
        .spawn()
        .unwrap();
    let mut text = Vec::new();
    File::from(ours).read_to_end(&mut text).ok();
    child.wait().unwrap();
    String::from_utf8_lossy(&text).into_owned()
}

fn has_colour(text: &str) -> bool {
    let mut sequences = text.split("\x1b[").skip(1);
    sequences.any(|rest| {
        rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';')
            .starts_with('m')
    })
}

fn has_bar(text: &str) -> bool {
    text.contains("\x1b[J")
}

#[test]
fn the_bar_shows_the_running_step_and_the_time_left_within_a_narrow_screen() {
    let tree = Sandbox::new();
    tree.tool(
        "slow",
        r#"case "$*" in *main.o*) sleep 1.2;; esac; exec gcc "$@""#,
    );
    tree.program("a-long-name", "", MAIN);
    let text = on_terminal(&tree, 34, "bid build HOST_CC=slow");
    let drawings = text.split("\x1b[J").filter(|drawn| drawn.starts_with('['));
    let drawings: Vec<_> = drawings.map(console::strip_ansi_codes).collect();
    let lines = || drawings.iter().flat_map(|drawn| drawn.split(['\r', '\n']));
    assert!(
        lines().any(|line| line == "  ...rver/OBJ-x86_586-l4v2/main.o"),
        "{text:?}"
    );
    assert!(lines().any(|line| line.ends_with(" left")), "{text:?}");
    assert!(lines().all(|line| line.len() < 34), "{text:?}");
    assert!(
        text.rsplit("\x1b[J")
            .next()
            .unwrap()
            .contains(" 3 steps in "),
        "{text:?}"
    );
}

#[test]
fn the_compiler_keeps_its_colours_and_a_pipe_then_rebuilds_nothing() {
    let tree = Sandbox::new();
    tree.program("a", "", WARNS);
    assert!(on_terminal(&tree, 80, "bid build").contains(GCC_MAGENTA));
    assert_eq!(tree.output("bid build"), "");
    assert!(on_terminal(&tree, 80, "bid build").contains("with nothing to do"));
}

#[test]
fn colours_and_the_bar_come_through_gnu_make() {
    if !needs("make") {
        return;
    }
    let tree = Sandbox::new();
    tree.program("a", "", WARNS).run("bid oldconfig").ok();
    let text = on_terminal(&tree, 80, "make -C pkg/a");
    assert!(text.contains(GCC_MAGENTA) && has_bar(&text), "{text}");
}

#[test]
fn no_color_and_a_dumb_terminal_get_no_colour() {
    let tree = Sandbox::new();
    tree.program("a", "", WARNS).program("b", "", "junk");
    let text = on_terminal(&tree, 80, "NO_COLOR=1 bid build -k");
    assert!(
        text.contains("warning") && text.contains("FAILED") && has_bar(&text),
        "{text}"
    );
    assert!(!has_colour(&text), "{text:?}");
    assert!(!on_terminal(&tree, 80, "TERM=dumb bid build").contains('\x1b'));
    assert!(has_colour(
        &tree.run("TERM=xterm bid build --color always").output
    ));
}

#[test]
fn there_is_no_bar_while_questions_are_asked() {
    let tree = small_tree();
    for command in ["bid txtconfig", "bid make txtconfig"] {
        let text = on_terminal(&tree, 80, &format!("yes '' | {command}"));
        assert!(text.contains("Architecture") && !has_bar(&text), "{text}");
    }
}
