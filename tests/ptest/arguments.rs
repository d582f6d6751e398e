//! What the kernel is given, and what is kept of its output.

use crate::stand_in::{OBJ, booting, with_kernel};

/// The kernel's arguments, with `|` between them and short names for the directories.
fn arguments(settings: &str) -> String {
    let tree = booting(settings, r#"printf '%s|' "$@" >arguments; echo hello"#);
    tree.run("bid ptest").ok();
    tree.read(&format!("{OBJ}/arguments"))
        .replace("ROOT/build/bin/x86_586/l4v2", "BIN")
        .replace("/server/src/OBJ-x86_586-l4v2", "/OBJ")
        .replace("ROOT/build/pkg/", "")
        .replace("ROOT/bin", "UX")
}

#[test]
fn by_default_the_kernel_gets_symbols_lines_and_three_base_servers() {
    assert_eq!(
        arguments(""),
        "-symbols|UX/Symbols|-lines|UX/Lines|-m|32|-R|roottask/OBJ/roottask -symbols -lines|\
         -S|sigma0/OBJ/sigma0|-I|UX/irq0|-F|UX/con_ux|\
         -l|BIN/log|-l|BIN/names|-l|BIN/dm_phys|-l|BIN/server|"
    );
}

#[test]
fn each_parameter_reaches_the_kernel_and_the_server_comes_last() {
    let settings = "USE_SYMBOLS = n\nUSE_LINES = n\nNO_FBUF_DEV = 1\nMEMORY = 256\n\
        FIASCOUX_PARAM = \"-G 800x600@16\"\nBASE_SERVERS = names,log\n\
        BASE_SERVERS_PARAM_log = --prio 0xA1\nTEST_CLIENT = 'client $$x; y'\n\
        ROLE\nTEST_SERVER += -v";
    assert_eq!(
        arguments(settings),
        "-G|800x600@16|-m|256|-R|roottask/OBJ/roottask|-S|sigma0/OBJ/sigma0|-I|UX/irq0|-F|/bin/true|\
         -l|BIN/names|-l|BIN/log --prio 0xA1|-l|BIN/client $x; y|-l|BIN/server -v|"
    );
}

#[test]
fn a_name_with_a_slash_is_a_path() {
    let found = arguments("BASE_SERVERS = /bin/sh ../l4v2/log");
    assert!(
        found.ends_with("-l|/bin/sh|-l|BIN/../l4v2/log|-l|BIN/server|"),
        "{found}"
    );
}

#[test]
fn the_kernel_for_an_api_wins_over_the_general_one() {
    let tree = booting("FIASCOUX_l4v2 = $(HOME)/bin/other", "echo wrong");
    tree.tool("other", &format!("{}\necho hello", crate::stand_in::BOOT));
    tree.run("bid ptest").ok();
}

#[test]
fn bad_parameters_are_refused_with_their_line() {
    for (setting, message) in [
        ("TIMEOUT = soon", "TIMEOUT is \"soon\""),
        ("TIMEOUT = -1", "TIMEOUT is \"-1\""),
        ("MEMORY = 1G", "MEMORY is \"1G\""),
        ("TEST_CLIENT = 'client", "TEST_CLIENT has an open quote"),
    ] {
        let tree = booting(setting, "echo hello");
        let place = format!("pkg/a/ptest/Makefile:4: {message}");
        tree.run("bid ptest").exits(2).says(&place);
        tree.run("bid cleanall pkg/a/ptest").ok();
    }
}

const CONSOLE: &str = r"printf '\033[1;32mWelcome\033[0m\r\n\nRoottask: Loading 12 modules.\n#05\n\r\n'
printf '\033[36mlog     | \377one\033[m\033[K\r\n\n\033[25;1Htwo\n'
printf 'Terminal probably too small, should be at least 80x25\n(5.01) jdb: \n'
printf -- '--stop--ESP:00001000 EIP:00002000\n0040a000: 12 34\nlast'";

#[test]
fn booting_decorations_empty_lines_and_the_debugger_are_filtered_out() {
    let tree = with_kernel("", CONSOLE);
    tree.write("pkg/a/ptest/expected.txt", b"log     | \xffone\ntwo\nlast");
    tree.run("bid ptest").ok();
}

#[test]
fn filter_keep_all_removes_only_decorations() {
    let tree = with_kernel("FILTER_KEEP_ALL = 1", CONSOLE);
    tree.run("bid ptest").exits(1);
    let output = tree.read(&format!("{OBJ}/tmp_out.txt"));
    assert!(output.starts_with("Welcome\n\nRoottask: Loading 12 modules.\n#05\n\nlog "));
    assert!(output.ends_with("EIP:00002000\n0040a000: 12 34\nlast"));
}

#[test]
fn plainrun_passes_input_and_output_untouched() {
    let tree = booting("", r#"read word; printf '\033[m%s\n' "$word""#);
    tree.run("echo typed | bid plainrun pkg/a/ptest")
        .ok()
        .says("Welcome\n\nRoottask: Loading 4 modules.\n#05: loading\n\n\x1b[mtyped\n");
    assert!(!tree.exists(&format!("{OBJ}/tmp_out.txt")));
}

#[test]
fn with_no_setting_the_kernel_is_found_where_the_specification_puts_it() {
    let tree = booting("", "echo hello");
    tree.write("Makeconf.local", "BUILD_SYSTEMS = x86_586-l4v2\n");
    let place = "../kernel/fiasco/build-ux-v2";
    tree.run("bid ptest").exits(1).says("build-ux/fiasco");
    tree.run(&format!("mkdir -p {place} && mv ../bin/fiasco {place}"))
        .ok();
    tree.run("bid ptest").ok();
}
