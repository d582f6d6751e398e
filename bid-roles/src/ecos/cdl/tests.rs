//! The expression language, without any package.

use super::expression::Parser;
use super::*;

/// Every option is worth 3.
struct Threes;

impl Options for Threes {
    fn ask(&self, _: Query, _: Name) -> Value {
        3.into()
    }

    fn find(&self, _: &str) -> Option<Name> {
        None
    }
}

fn value(text: &str) -> String {
    let parsed = Parser::new(text, &mut Names::default()).and_then(Parser::ordinary);
    match parsed.and_then(|expression| expression.evaluate(&Threes)) {
        Ok(value) => value.to_string(),
        Err(message) => format!("error: {message}"),
    }
}

fn check(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(value(expression), *expected, "{expression}");
    }
}

#[test]
fn operators_bind_as_in_c_with_the_words_weakest() {
    check(&[
        ("1 + 2 * X", "7"),
        ("10 - 4 - 3", "3"),
        ("1 << 2 + 1", "8"),
        ("1 | 2 ^ 3 & 1", "3"),
        ("1 < 2 == 1", "1"),
        ("1 || 0 xor 1", "0"),
        ("0 implies 0 eqv 1", "1"),
        ("0 ? 1 : 0 ? 2 : 3", "3"),
        ("\"a\" . 1 . X * 2", "a16"),
        ("-X % 2", "-1"),
        ("~0", "-1"),
        ("!\"false\"", "1"),
    ]);
}

#[test]
fn a_result_is_written_in_the_radix_of_its_operands() {
    check(&[
        ("1 + 0x10", "0x00000011"),
        ("0x0", "0x0"),
        ("0x100000000", "0x0000000100000000"),
        ("010 + 1", "011"),
    ]);
}

#[test]
fn reals_have_fifteen_digits_and_whole_ones_count_as_integers() {
    check(&[
        ("1.5 * X", "4.5"),
        ("1 / 0.3", "3.33333333333333"),
        ("7.0 / 2", "3"),
        ("1.5e-7", "1.5E-07"),
        ("0.1 + 0.2", "0.3"),
    ]);
}

#[test]
fn text_that_reads_as_a_number_is_one() {
    check(&[
        ("\"0x10\" == 16", "1"),
        ("\"\" == 0", "1"),
        ("\"a\" == 0", "0"),
        ("\"2\" * \"4\"", "8"),
        (r#""a\tb\101\"""#, "a\tbA\""),
    ]);
}

#[test]
fn is_substr_takes_the_ends_of_the_text_for_spaces() {
    check(&[
        (r#"is_substr("-g -O2", " -g ")"#, "1"),
        (r#"is_substr("-ggdb", " -g ")"#, "0"),
        (r#"is_xsubstr("-g -O2", " -g ")"#, "0"),
        (r#"version_cmp("v2_0", "v1_3")"#, "-1"),
    ]);
}

#[test]
fn a_mistake_is_told_and_never_overflows() {
    check(&[
        ("1 / 0", "error: 1 is divided by zero"),
        ("0 && 1 / 0", "0"),
        ("\"a\" < 1", "error: \"a\" is not a number"),
        ("(1 + ", "error: expected a value at the end"),
        ("1 2", "error: expected an operator before \"2\""),
        ("X = 1", "error: unexpected \"=\""),
        ("12ab", "error: \"12ab\" is not a number"),
        ("\"é\\", "error: a string has no closing quote"),
        ("0x8000000000000000 / -1", "0x8000000000000000"),
        (
            &"(".repeat(1_000),
            "error: the expression nests more than 200 deep",
        ),
    ]);
}

#[test]
fn a_list_holds_values_and_ranges_in_either_direction() {
    let allowed = |value: &str| {
        let spans = Parser::new("\"auto\" 9 to X 0.25 to 0.75 \"\"", &mut Names::default())
            .and_then(Parser::list);
        spans.and_then(|spans| allows(&spans, &value.into(), &Threes)) == Ok(true)
    };
    assert_eq!(
        ["auto", "0x4", "0.5", "4.5", "10", ""].map(allowed),
        [true, true, true, false, false, false]
    );
}
