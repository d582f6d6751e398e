//! Mutations of a kernel's console, which is filtered, compared, and searched for addresses.

use crate::stand_in::with_kernel;
use crate::support::mutation::{fuzz, survive};

#[test]
fn no_console_crashes_a_test() {
    let console = "Welcome\n\nRoottask: Loading 4 modules.\n#05: loading\n\n\x1b[1;32mhello\x1b[m\r\n\
                   \x1b[K(0.00) jdb: t\n--- ESP:0x00403ff0 EIP:01001234\n0badc0de: 00 11\n";
    let tree = with_kernel("", "cat $HOME/console");
    tree.write("../console", console);
    let words = ["\x1b[", "\x1b[2;3H", "ffffffffffffffff", "]]>", "<", "&"];
    fuzz(&tree.path("../console"), 10, &words, |_| {
        survive(tree.command("bid").arg("ptest")).status == 0
    });
}

#[test]
fn a_long_run_of_quotes_on_the_console_is_reported_as_a_failed_test() {
    let tree = with_kernel("", "cat $HOME/console");
    let quotes = "'".repeat(300);
    let console = format!("Roottask: Loading 4 modules.\n#05: loading\n\n{quotes}\n");
    let run = tree.write("../console", console).run("bid ptest");
    run.exits(1).says(&quotes).never_says("panicked");
}
