//! What each statement means.

use super::*;

#[test]
fn questions_keep_their_answers_and_new_ones_take_defaults() {
    let definition = "bool 'a' A y\nint 'i' I 5\nhex 'h' H 0x1F\nstring 's' S 'a b'\n";
    assert_eq!(oldconfig(definition, ""), "A=n I=5 H=1F S=a b");
    assert_eq!(
        oldconfig(definition, "A=y\nI=-7\nH=0xe\nS=''\nGONE=y\n"),
        "A=y I=-7 H=e S="
    );
}

#[test]
fn a_tristate_is_a_module_only_with_config_modules() {
    assert_eq!(
        oldconfig("tristate 't' T\n", "T=m\nCONFIG_MODULES=y\n"),
        "T=m"
    );
    assert_eq!(oldconfig("tristate 't' T\n", "T=m\n"), "T=y");
}

#[test]
fn defines_substitute_except_in_single_quotes() {
    let definition = r#"
        define_int I 4
        define_hex H 0x3F8
        define_tristate T m
        define_bool B $T
        define_bool NOTHING $UNKNOWN
        define_string S "${I}k $I \$I"'$(I)'#x # a remark
        LOCAL=$I
        define_int J $LOCAL
    "#;
    assert_eq!(
        oldconfig(definition, "I=9"),
        "I=4 H=0x3F8 T=m B=m S=4k 4 $I$(I)#x J=4"
    );
}

#[test]
fn dependencies_narrow_the_answers() {
    let definition = "dep_bool 'b' B $D $EMPTY\ndep_mbool 'm' M $D\ndep_tristate 't' T $D\n\
                      dep_int 'i' I 1 $D\ndep_hex 'h' H f $D\ndep_string 's' S s $D\n";
    let with = |d| {
        oldconfig(
            definition,
            &format!("CONFIG_MODULES=y\nB=y\nM=y\nT=y\nD={d}\n"),
        )
    };
    assert_eq!(with("y"), "B=y M=y T=y I=1 H=f S=s");
    assert_eq!(with("m"), "B=n M=y T=m I=1 H=f S=s");
    assert_eq!(with("n"), "B=n M=n T=n");
    assert_eq!(with("other"), "B=n M=n T=n");
}

#[test]
fn unset_forgets_an_answer() {
    assert_eq!(
        oldconfig("unset A I\nbool 'a' A\nint 'i' I 1\n", "A=y\nI=2\n"),
        "A=n I=1"
    );
}

#[test]
fn a_choice_turns_on_exactly_one_member() {
    let choice = |default| format!("choice 'c' \\\n \"386 A \\\n 586/K5 B 5 C\" {default}\n");
    assert_eq!(oldconfig(&choice("3"), ""), "A=y B=n C=n");
    assert_eq!(oldconfig(&choice("k5"), ""), "A=n B=y C=n");
    assert_eq!(oldconfig(&choice("5"), ""), "A=n B=n C=y");
    assert_eq!(oldconfig(&choice("3"), "A=y\nB=y\n"), "A=n B=y C=n");
    assert_eq!(
        oldconfig("nchoice 'c' B 'the first' A 'the second' B\n", ""),
        "A=n B=y"
    );
}

#[test]
fn conditions_bind_not_then_and_then_or() {
    for (condition, holds) in [
        (r#""$Y" = "y""#, true),
        (r#""$Y" == "n""#, false),
        (r#""$UNKNOWN" != "n""#, true),
        (r#"! "$Y" = "y""#, false),
        (r#""$Y" = "y" -o "$Y" = "n" -a "$N" = "y""#, true),
        (r#"! "$Y" = "n" -a "$N" = "y""#, false),
        (r#""$N""#, true),
        (r#"-z "$UNKNOWN" -a -n "$Y""#, true),
    ] {
        let definition =
            format!("if [ {condition} ]\nthen\n define_int R 1\nelse\n define_int R 0\nfi");
        let values = oldconfig(&definition, "Y=y\n# N is not set\n");
        assert_eq!(values, format!("R={}", u8::from(holds)), "{condition}");
    }
}

#[test]
fn branches_nest_and_chain() {
    let definition = r#"
        if [ "$A" = 1 ]; then
          if [ "$B" = 1 ]; then define_int R 11; else define_int R 10; fi
        elif [ "$A" = 2 ]; then
          define_int R 2
        fi
        define_int END 0
    "#;
    assert_eq!(oldconfig(definition, "A=1\nB=1"), "R=11 END=0");
    assert_eq!(oldconfig(definition, "A=1"), "R=10 END=0");
    assert_eq!(oldconfig(definition, "A=2"), "R=2 END=0");
    assert_eq!(oldconfig(definition, "A=3"), "END=0");
}

#[test]
fn very_deep_nesting_needs_no_stack() {
    let definition =
        "if [ a = a ]; then\n".repeat(20_000) + "bool 'a' A\n" + &"fi\n".repeat(20_000);
    assert_eq!(oldconfig(&definition, ""), "A=n");
}

#[test]
fn menus_nest_and_a_spare_endmenu_is_harmless() {
    let definition = "mainmenu_name 'Top'\nmainmenu_option next_comment\ncomment 'Outer'\n\
                      mainmenu_option next_comment\ncomment 'Inner'\ntext 'Words'\nendmenu\n\
                      comment 'Note'\nendmenu\nendmenu\nbool 'Last' A\n";
    let session = Package::new(definition, "").open();
    let title = |id: Option<usize>| id.map_or("", |id| &session.item(id).unwrap().prompt);
    let items: Vec<_> = session
        .items()
        .iter()
        .map(|i| format!("{}/{}", title(i.menu), i.prompt))
        .collect();
    assert_eq!(
        items,
        [
            "/Outer",
            "Outer/Inner",
            "Inner/Words",
            "Outer/Note",
            "/Last"
        ]
    );
    assert_eq!(session.name(), Some("Top"));
}

#[test]
fn source_is_relative_to_the_directory_and_may_not_loop() {
    let package = Package::new(
        "source sub/a.in\nif [ a = b ]; then\nsource absent.in\nfi\n",
        "",
    );
    package.write("sub/a.in", "bool 'a' A\nsource b.in\n");
    package.write("b.in", "bool 'b' B\n");
    let read =
        ["config.in", "sub/a.in", "b.in", "defconfig"].map(|n| package.files.directory.join(n));
    assert_eq!(package.open().read(), read);
    assert_eq!(package.oldconfig(&[]), "A=n B=n");
    package.write("b.in", "\nsource sub/../sub/a.in\n");
    assert_eq!(
        package.oldconfig(&[]),
        "b.in:2: \"source sub/../sub/a.in\" loops: that file is being read"
    );
}

#[test]
fn a_bad_definition_is_reported_with_its_line() {
    for (definition, error) in [
        (
            "\nbol 'a' A",
            "2: unknown statement \"bol\"; did you mean \"bool\"?",
        ),
        (
            "bool \\\n 'a' A\nbool 'b'",
            "3: expected: bool 'prompt' SYMBOL",
        ),
        ("bool 'a' A-B", "1: \"A-B\" is not a symbol"),
        ("bool 'a A\nbool b B\n", "1: the quote ' is never closed"),
        ("if [ a = a ]; then\n\n", "1: this \"if\" has no \"fi\""),
        ("if [ a = a ]\nbool 'a' A\nfi", "2: expected \"then\""),
        ("if [ a = a]; then\nfi", "1: expected [ condition ]"),
        (
            "if [ 1 -lt 2 ]; then\nfi",
            "1: expected =, !=, -a, -o or ] but found \"-lt\"",
        ),
        (
            "if [ a ]; then\nelse\nelse\nfi",
            "3: this \"else\" belongs to no \"if\"",
        ),
        ("fi", "1: this \"fi\" belongs to no \"if\""),
        ("define_string A \"$(date)\"", "1: \"$(\" needs a shell"),
        ("define_string A `date`", "1: \"`\" needs a shell"),
        ("define_bool A maybe", "1: A takes y or n, not \"maybe\""),
        ("choice 'c' 'a A b' a", "1: a choice lists pairs"),
        (
            "choice 'c' 'ab A ac B' a",
            "1: the default \"a\" does not name exactly one of ab, ac",
        ),
        (
            "int 'i' I",
            "1: I has no default; give it a value with `bid oldconfig I=...`",
        ),
        (
            "source absent.in",
            "1: cannot source absent.in: no such file",
        ),
    ] {
        let message = oldconfig(definition, "");
        assert!(
            message.starts_with(&format!("config.in:{error}")),
            "{definition}: {message}"
        );
    }
}

#[test]
fn a_value_that_keeps_doubling_is_stopped() {
    let definition = "A=x\n".to_owned() + &"A=$A$A\n".repeat(99);
    assert!(oldconfig(&definition, "").contains("the value is longer than"));
}

#[test]
fn a_definition_cut_off_anywhere_gives_values_or_a_placed_error() {
    let definition = "choice 'c' \"a A \\\n b B\" a\nif [ ! \"${A}\" = y -o $B != '' ]; then\n\
                      dep_hex 'h' H 0x1 $A\nelse\nint \"i\\\"\" I 1 0 9\nfi\n";
    let package = Package::new("", "");
    for length in 0..=definition.len() {
        package.write("config.in", &definition[..length]);
        if let Err(error) = Session::open(&package.files).and_then(|session| session.check()) {
            assert!(error.line.is_some(), "{error}");
        }
    }
}
