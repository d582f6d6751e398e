use super::declarations;
use super::scan::nudge_into_order;
use super::variables::Variables;
use bstr::ByteSlice;
use std::path::Path;

/// Each declaration as a line, with `-` before a virtual one, and then each warning.
fn declared(makefile: &str) -> Result<Vec<String>, String> {
    let mut warnings = Vec::new();
    let found = declarations::read(Path::new("mf"), makefile.as_bytes(), &mut warnings);
    let show = |each: declarations::Declaration| {
        let prerequisites = bstr::join(" ", crate::aros::text::words(&each.prerequisites));
        let mark = if each.real { "" } else { "-" };
        format!("{mark}{}:{}", each.name.as_bstr(), prerequisites.as_bstr())
    };
    let found = found.map_err(|error| error.to_string())?;
    Ok(found.into_iter().map(show).chain(warnings).collect())
}

#[test]
fn the_three_forms_declare_metatargets() {
    let makefile = "#MM a : b c\n#MM- v w : a\n#MM\nquick :: a\n #MM not : this\n##MM nor : this";
    assert_eq!(
        declared(makefile).unwrap(),
        ["a:b c", "-v:a", "-w:a", "quick:"]
    );
}

#[test]
fn a_continued_line_skips_lines_that_are_commented_out() {
    let makefile = "#MM- a : b \\ \r\n##MM c \\\n#MM\td\\\n#MM- e\n";
    assert_eq!(declared(makefile).unwrap(), ["-a:b d e"]);
}

#[test]
fn a_malformed_line_is_reported_with_its_number() {
    let error = |makefile| declared(makefile).unwrap_err();
    assert_eq!(
        error("\n#MM a : \\\nb\n"),
        "mf:3: a continued #MM line must go on with #MM"
    );
    assert_eq!(
        error("#MM a : \\\n"),
        "mf:1: the file ends in a continued #MM line"
    );
    assert_eq!(
        error("\n#MM - a\n"),
        "mf:2: a virtual metatarget starts with exactly #MM-"
    );
    assert_eq!(
        declared("#MM").unwrap(),
        ["mf:1: warning: no rule follows #MM"]
    );
}

#[test]
fn a_variable_file_gives_plain_text_that_is_expanded_once() {
    let mut variables = Variables::default();
    variables.fix(b"F", b"fixed");
    let text = b"A := 1\nB=$(A)2#c\nA ?= no\nA += 3\nF = no\nall : X = no\n  export E = e\n";
    assert!(variables.read_assignments("vars".as_ref(), text).is_ok());
    let expanded = variables.expand(b"$(A),$(B),$(F),$(E),$(X),$$,$(");
    assert_eq!(expanded.as_bstr(), "1 3,12,fixed,e,?$(X),$$,$(");
}

#[test]
fn directories_come_nearer_to_the_alphabet_with_each_scan() {
    let mut names = ["m", "c", "X", "a", "z", "b"].map(Vec::from);
    let mut scan = || {
        (
            nudge_into_order(&mut names),
            names.concat().to_str_lossy().into_owned(),
        )
    };
    assert_eq!(scan(), (true, "mabzcX".into()));
    assert_eq!(scan(), (true, "mabcXz".into()));
    assert_eq!(scan(), (false, "mabcXz".into()));
}
