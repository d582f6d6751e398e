//! Makefiles that are saved oddly or run away, and where bid says more than GNU make.

use crate::sandbox::Sandbox;

/// Runs under a 2 GB cap, so that a missing limit fails the test and not the machine.
fn capped(makefile: impl AsRef<[u8]>) -> String {
    Sandbox::bid(makefile).run("ulimit -v 2000000; make")
}

fn doubling(op: &str, seed: &str) -> String {
    let lines = (1..=60).map(|n| format!("A{n} {op} $(A{0})$(A{0})\n", n - 1));
    format!("A0 = {seed}\n{}$(info $(A60))\n", lines.collect::<String>())
}

#[track_caller]
fn assert_stops(output: String, cause: &str) {
    let (place, message) = output.split_once(": *** ").expect(&output);
    assert!(
        place
            .strip_prefix("Makefile:")
            .is_some_and(|line| line.parse::<u32>().is_ok()),
        "{output}"
    );
    assert!(
        message.starts_with(cause) && message.ends_with("Stop.\n[2]"),
        "{output}"
    );
}

#[test]
fn a_file_saved_on_windows_reads_as_a_clean_one() {
    let text = b"\xef\xbb\xbfdefine A\r\nb\r\nendef\r\nall: # caf\xe9\r\n\t@echo $A \\\r\n\tc";
    assert_eq!(capped(text), "b c\n[0]");
}

#[test]
fn lines_may_end_in_a_lone_carriage_return() {
    assert_eq!(capped("# old\rall:\r\t@echo a\r"), "a\n[0]");
}

#[test]
fn an_error_in_the_second_expansion_has_a_line() {
    for rule in ["a: $$(word 0,a)", "a: b.x\n%.x: $$(word 0,a) ; :"] {
        assert_stops(
            capped(format!(".SECONDEXPANSION:\n{rule}\n")),
            "first argument",
        );
    }
}

#[test]
fn latin_1_text_reaches_the_recipe_unchanged() {
    assert_eq!(
        capped(b"A = \xe9\nall: ; @printf $A | od -An -tx1 | tr -d ' '\n"),
        "e9\n[0]"
    );
}

#[test]
fn utf_16_is_refused_by_name_with_or_without_a_mark() {
    for text in ["\u{feff}all:\n", "all:\n"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let file: Vec<u8> = text.encode_utf16().flat_map(bytes).collect();
            assert_stops(capped(file), "the file is in UTF-16");
        }
    }
}

#[test]
fn a_binary_file_is_refused_at_its_first_nul() {
    assert_eq!(
        capped("all:\n\n\0\n"),
        "Makefile:3: *** NUL character seen; this is not a text file.  Stop.\n[2]"
    );
}

#[test]
fn spaces_for_a_tab_are_pointed_out() {
    let expected =
        "Makefile:2: *** missing separator (did you mean TAB instead of spaces?).  Stop.\n[2]";
    assert_eq!(capped("all:\n    echo\n"), expected);
}

#[test]
fn a_file_that_includes_itself_stops() {
    assert_stops(
        capped("include Makefile\n"),
        "includes nest more than 200 deep",
    );
}

#[test]
fn an_endless_file_stops() {
    assert_eq!(
        capped("include /dev/zero\n"),
        "/dev/zero:1: *** the file is larger than 256 MB.  Stop.\n[2]"
    );
}

#[test]
fn endless_recursion_stops() {
    for body in [
        "$(call F)",
        "$(if 1,$(strip $(call F,$1)))",
        "$(eval $$(call F))",
        "$(eval a: $$(call F))",
    ] {
        assert_stops(
            capped(format!("F = {body}\n$(call F)\n")),
            "expansion nests",
        );
    }
}

#[test]
fn deep_but_finite_recursion_works() {
    let text = "F = $(if $(word 2000,$1),$(words $1),$(call F,$1 x))\nall: ; @echo $(call F)\n";
    assert_eq!(capped(text), "2000\n[0]");
}

#[test]
fn text_that_doubles_stops() {
    assert_stops(
        capped(doubling(":=", "x")),
        "text expands to more than 128 MB",
    );
    assert_stops(
        capped(doubling("=", &"x".repeat(999))),
        "text expands to more than 128 MB",
    );
    assert_stops(
        capped("F = $(call F,$1$1)\n$(call F,x)\n"),
        "text expands to more than 128 MB",
    );
    assert_stops(
        capped("A := x\n".to_owned() + &"A += $A\n".repeat(60)),
        "text expands to more than 128 MB",
    );
}

#[test]
fn empty_text_that_doubles_stops() {
    assert_stops(capped(doubling("=", "")), "text expands to more than");
}

#[test]
fn a_makefile_that_is_never_up_to_date_stops() {
    let text = "include a\na: FORCE ; @touch -t $$((1970 + 0$(MAKE_RESTARTS:%=+%) % 50))01020000 a\nFORCE:\n";
    assert_eq!(
        capped(text),
        "make: *** the makefiles are still out of date after being remade 200 times.  Stop.\n[2]"
    );
}

#[test]
fn a_long_chain_of_prerequisites_works_and_a_longer_one_stops() {
    let chain = |length: usize| {
        let rules: String = (0..length).map(|n| format!("{n}: {}\n", n + 1)).collect();
        Sandbox::bid(format!("{rules}{length}: ; @echo end\n")).run("make -r")
    };
    assert_eq!(chain(19_000), "end\n[0]");
    assert_eq!(
        chain(21_000),
        "make: *** prerequisites nest more than 20000 deep, at '20000'.  Stop.\n[2]"
    );
}

#[test]
fn a_directory_with_spaces_works() {
    let script = "mkdir 'a b'; mv Makefile 'a b'; echo 'A = 1' > 'a b/i.mk'; make -sC 'a b'";
    assert_eq!(
        Sandbox::bid("include i.mk\nall: ; @echo $A\n").run(script),
        "1\n[0]"
    );
}
