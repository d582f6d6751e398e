//! `bid watch`.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::Sandbox;
use crate::{Background, MAIN, small_tree};

/// Only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(120);

struct Watcher(Background, Receiver<String>);

impl Watcher {
    fn start(tree: &Sandbox) -> Watcher {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = tree.command("bid");
        command
            .arg("watch")
            .stdout(writer.try_clone().unwrap())
            .stderr(writer);
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Watcher(Background(command.spawn().unwrap()), lines)
    }

    /// All that it prints until it waits again, after having said `text`.
    #[track_caller]
    fn until(&self, text: &str) -> String {
        let mut said = String::new();
        loop {
            let Ok(line) = self.1.recv_timeout(PATIENCE) else {
                panic!("no {text:?} in\n{said}");
            };
            said += &format!("{line}\n");
            if line.contains("watching for changes") && said.contains(text) {
                return said;
            }
        }
    }
}

#[test]
fn each_save_is_built_through_errors_and_new_packages() {
    let tree = small_tree();
    let watcher = Watcher::start(&tree);
    watcher.until("bin/host/app");
    tree.write("pkg/sum/include/sum.h", "junk");
    watcher.until("FAILED");
    // As many editors save.
    tree.run("echo 'int sum(int, int);' > ../new && mv ../new pkg/sum/include/sum.h")
        .ok();
    assert!(!watcher.until("Compiling pkg/app").contains("other"));
    tree.append("pkg/other/server/Makefile", "$(error no good)");
    watcher.until("no good");
    tree.remove("pkg/other").program("late", "", MAIN);
    watcher.until("bin/host/late");
    tree.write("pkg/late/server/main.c", "int main(void) { return 7; }");
    watcher.until("bin/host/late");
    tree.run("../build/bin/host/late").exits(7);
}

#[test]
fn a_header_outside_the_tree_is_watched_too() {
    let tree = Sandbox::new();
    tree.write("../away/status.h", "#define STATUS 1\n")
        .program(
            "a",
            "PRIVATE_INCDIR = $(L4DIR)/../away",
            "#include <status.h>\nint main(void) { return STATUS; }",
        );
    let watcher = Watcher::start(&tree);
    watcher.until("bin/host/a");
    tree.write("../away/status.h", "#define STATUS 2\n");
    watcher.until("bin/host/a");
    tree.run("../build/bin/host/a").exits(2);
}

#[test]
fn a_save_during_a_build_is_not_lost() {
    let tree = Sandbox::new();
    let save = "ROLE\nall:: saved\nsaved: a\n\t@echo 'int main(void) { return 3; }' > $(SRC_DIR)/main.c; touch $@";
    tree.program(
        "a",
        &format!(
            "SYSTEMS = x86-l4v2\n{}",
            save.replace("all:: saved", "ifneq ($(SYSTEM),)\nall:: saved\nendif")
        ),
        MAIN,
    );
    let watcher = Watcher::start(&tree);
    watcher.until("main.c changed");
    tree.run("../build/bin/host/a").exits(3);
}

#[test]
fn an_interrupt_ends_it_while_it_waits() {
    let tree = small_tree();
    let mut watcher = Watcher::start(&tree);
    watcher.until("bin/host/app");
    let child = &mut watcher.0.0;
    kill_process(Pid::from_child(child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
}
