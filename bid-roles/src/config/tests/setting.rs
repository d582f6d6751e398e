//! Setting options from the command line.

use super::*;

const BOARD: &str = r#"choice 'Architecture' "x86 X86 arm ARM" x86
if [ "$X86" = "y" ]; then
  string 'CPU' CPU 586
else
  string 'CPU' CPU armv5
fi
bool 'Trace' CONFIG_TRACE
if [ "$CONFIG_TRACE" = "y" ]; then
  int 'Depth' DEPTH 3 1 9
  bool 'Colour' COLOUR
fi
if [ "$COLOUR" = "y" ]; then
  define_string PALETTE dark
fi
"#;

fn set(settings: &[&str]) -> String {
    Package::new(BOARD, "").oldconfig(settings)
}

#[test]
fn options_are_the_symbols_that_some_statement_asks_for() {
    let session = Package::new(BOARD, "").open();
    let known = ["ARM", "DEPTH", "PALETTE", "O"].map(|symbol| session.has_option(symbol));
    assert_eq!(known, [true, true, false, false]);
}

#[test]
fn an_option_may_be_set_before_the_one_that_reveals_it() {
    assert_eq!(
        set(&["DEPTH=5", "CONFIG_TRACE=Yes"]),
        "X86=y ARM=n CPU=586 CONFIG_TRACE=y DEPTH=5 COLOUR=n"
    );
}

#[test]
fn a_default_follows_a_choice_and_an_own_answer_stays() {
    let package = Package::new(BOARD, "X86=y\nCPU='586'\n");
    assert_eq!(
        package.oldconfig(&["ARM=y"]),
        "X86=n ARM=y CPU=armv5 CONFIG_TRACE=n"
    );
    package.oldconfig(&["CPU=mine"]);
    assert_eq!(
        package.oldconfig(&["X86=y"]),
        "X86=y ARM=n CPU=mine CONFIG_TRACE=n"
    );
}

#[test]
fn an_option_that_becomes_hidden_stops_steering_conditions() {
    let package = Package::new(BOARD, "CONFIG_TRACE=y\nCOLOUR=y\n");
    assert!(package.oldconfig(&[]).ends_with("PALETTE=dark"));
    assert_eq!(
        package.oldconfig(&["CONFIG_TRACE=n"]),
        "X86=y ARM=n CPU=586 CONFIG_TRACE=n"
    );
    assert_eq!(package.open().save(), Ok(false));
}

#[test]
fn a_value_of_the_wrong_kind_is_refused() {
    assert_eq!(
        set(&["CONFIG_TRACE=1"]),
        "CONFIG_TRACE takes y or n, not \"1\""
    );
    assert_eq!(
        set(&["DEPTH=10"]),
        "DEPTH takes a decimal number from 1 to 9, not \"10\""
    );
    for setting in ["CPU=it's", "CPU=a\\b", "CPU=a\nB=y"] {
        assert!(
            set(&[setting]).starts_with("CPU takes one line of text"),
            "{setting}"
        );
    }
}

#[test]
fn a_near_miss_gets_the_right_spelling() {
    for (setting, meant) in [
        ("DEPHT=1", "DEPTH"),
        ("arm=y", "ARM"),
        ("TRACE=y", "CONFIG_TRACE"),
    ] {
        assert!(
            set(&[setting]).ends_with(&format!("; did you mean \"{meant}\"?")),
            "{setting}"
        );
    }
}

#[test]
fn a_setting_without_effect_is_an_error_and_writes_nothing() {
    let package = Package::new(BOARD, "");
    for (setting, error) in [
        (
            "DEPTH=5",
            "config.in:9: DEPTH=5 has no effect: it is only asked when CONFIG_TRACE = \"y\"",
        ),
        (
            "X86=n",
            "config.in:1: X86=n has no effect: set another of the choice to y",
        ),
        (
            "PALETTE=x",
            "config.in:13: PALETTE is not an option: the definition computes it",
        ),
    ] {
        assert_eq!(package.oldconfig(&[setting]), error);
    }
    assert!(!package.files.config.exists());
}

#[test]
fn the_last_setting_of_a_choice_wins() {
    assert!(set(&["ARM=y", "X86=y"]).starts_with("X86=y ARM=n"));
}

#[test]
fn a_bad_saved_answer_names_its_line_and_can_be_set_right() {
    let package = Package::new("int 'i' I 1\n", "\nI=many\n");
    assert_eq!(
        package.oldconfig(&[]),
        "defconfig:2: I takes a decimal number, not \"many\""
    );
    assert_eq!(package.oldconfig(&["I=2"]), "I=2");
}

#[test]
fn an_answer_that_breaks_the_definition_is_taken_back() {
    let definition = "bool 'a' A\nbool 'b' B\nif [ $A = y ]; then\nsource absent.in\nfi\n";
    let mut session = Package::new(definition, "").open();
    assert_eq!(session.set("A", "y").unwrap_err().line, Some(4));
    session.set("B", "y").unwrap();
    assert_eq!(
        session.values(),
        [("A".into(), b"n".to_vec()), ("B".into(), b"y".to_vec())]
    );
}
