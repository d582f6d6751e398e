use super::Template;
use std::path::Path;

/// The makefile without the empty line that ends it, or the error. The template is `t`.
fn expand_with(files: &[(&str, &str)], source: &[u8]) -> Result<Vec<u8>, String> {
    let dir = tempfile::tempdir().unwrap();
    for (name, text) in files {
        crate::aros::files::replace(&dir.path().join(name), text.as_bytes()).unwrap();
    }
    let mut output = Vec::new();
    Template::load(&dir.path().join("t"))
        .and_then(|template| template.expand(Path::new("in"), source, &mut output))
        .map_err(|error| {
            error
                .to_string()
                .replace(&format!("{}/", dir.path().display()), "")
        })?;
    Ok(output)
}

fn expand(template: &str, source: &str) -> String {
    let output = expand_with(&[("t", template)], source.as_bytes()).unwrap();
    String::from_utf8(output).unwrap().trim_end().to_owned()
}

fn error(template: &str, source: &str) -> String {
    expand_with(&[("t", template)], source.as_bytes()).unwrap_err()
}

const PAIR: &str = "%define pair left=L right=\"R r\"\n[%(left)|%(right)]\n%end\n";

#[test]
fn defaults_fill_what_a_call_leaves_out() {
    assert_eq!(expand(PAIR, "%pair\n"), "[L|R r]");
    assert_eq!(expand(PAIR, "%pair right=\"a  b\" left=\n"), "[|a b]");
}

#[test]
fn values_without_a_name_go_to_the_free_arguments_in_order() {
    assert_eq!(expand(PAIR, "%pair 1 \"2 3\"\n"), "[1|2 3]");
    assert_eq!(expand(PAIR, "%pair left=1 2"), "[1|2]");
    assert_eq!(
        error(PAIR, "%pair 1 2 3\n"),
        "in:1: %pair: no argument is left for the value 3"
    );
    assert!(error(PAIR, "%pair 1 left=2\n").contains("\"left\" already has a value"));
}

#[test]
fn a_multi_word_argument_takes_the_rest_of_the_call() {
    let template = "%define m first rest=\"x y\"\\M last=z\n%(first)|%(rest)|%(last)\n%end\n";
    assert_eq!(expand(template, "%m\n"), "|x y|z");
    assert_eq!(expand(template, "%m a b c\n"), "a|b c|z");
    assert_eq!(
        expand(template, "%m last=1 rest=\"a b\" c first=2\n"),
        "|a b c first=2|1"
    );
}

#[test]
fn a_default_may_refer_to_an_earlier_argument() {
    let template = "%define m name=/A file=%(name).conf\n%(file)\n%end\n";
    assert_eq!(expand(template, "%m name=dos\n"), "dos.conf");
}

#[test]
fn each_word_of_a_value_gets_the_text_that_touches_the_reference() {
    let template = "%define m v=\n$(x)/-l%(v)_1.o %(other)\n%end\n";
    assert_eq!(
        expand(template, "%m v=\"a b\"\n"),
        "$(x)/-la_1 -lb_1.o %(other)"
    );
    assert_eq!(expand(template, "%m\n"), "$(x)/-l_1.o %(other)");
}

#[test]
fn definitions_and_calls_continue_over_lines_of_any_ending() {
    let template = "%define m a= \\\r\n  b=\r\n%(a),%(b)\r\n%end\r\n";
    assert_eq!(
        expand(template, "x\r\n%m a=1 \\\r\n\tb=2\r\ny\r\n"),
        "x\n1,2\ny"
    );
}

#[test]
fn a_macro_may_call_one_that_is_defined_later() {
    let template = format!("%define outer v=\n\t%pair left=\"%(v)\"\n%end\n{PAIR}");
    assert_eq!(expand(&template, "%outer v=\"a b\"\n"), "[a b|R r]");
}

#[test]
fn comments_patterns_and_other_encodings_pass_through() {
    let source = b"# %pair\n #%pair\n%.o : %unknown %pair\n%pair.c \xa9\xff\n";
    assert_eq!(
        expand_with(&[("t", PAIR)], source).unwrap(),
        [&source[..], b"\n"].concat()
    );
}

#[test]
fn common_ends_a_makefile_that_does_not_call_it() {
    let template = "%define common\nC\n%end\n";
    assert_eq!(expand(template, "a\n"), "a\n\nC");
    assert_eq!(expand(template, "%common\na\n"), "C\na");
}

#[test]
fn an_include_is_relative_to_its_file_and_read_once() {
    let files = [
        ("t", "%include \"sub/a\"\n"),
        ("sub/a", "%include b\n%include ../t\n"),
        ("sub/b", PAIR),
    ];
    assert_eq!(expand_with(&files, b"%pair\n").unwrap(), b"[L|R r]\n\n");
    assert!(error("\n%include gone\n", "").starts_with("t:2: cannot include gone: No such file"));
}

#[test]
fn a_wrong_call_is_reported_with_its_line() {
    assert_eq!(
        error(PAIR, "\n%pair rigth=1\n"),
        "in:2: %pair: unknown argument \"rigth\"; did you mean \"right\"?"
    );
    assert_eq!(
        error(PAIR, "%pair left=\"1\n"),
        "in:1: %pair: no closing quote in \"1"
    );
    assert_eq!(
        error("%define a\n\n%b\n%end\n%define b x=/A\n%end\n", "%a\n"),
        "t:3: %b: the required argument \"x\" is missing\nin:1: in this call of %a"
    );
}

#[test]
fn a_wrong_definition_is_reported_with_its_line() {
    assert_eq!(error("\n%define a\ntext\n", ""), "t:2: %a has no %end");
    assert_eq!(
        error("%define a\n%define b\n%end\n", ""),
        "t:1: %a has no %end before the %define in line 2"
    );
    assert_eq!(
        error("%define a x=/M y=/M\n%end\n", ""),
        "t:1: %a: only one argument can have /M"
    );
    assert!(error("%define\n", "").starts_with("t:1: %define needs a name"));
}

#[test]
fn endless_nesting_is_an_error() {
    assert_eq!(
        error("%define a\n%b\n%end\n%define b\n%a\n%end\n", "%a\n"),
        "t:5: %a: calls itself without end\nt:2: in this call of %b\nin:1: in this call of %a"
    );
    let chain = |calls: usize, length: usize| {
        let define = |n| {
            format!(
                "%define m{n}\n{}%end\n",
                format!("%m{}\n", n + 1).repeat(calls)
            )
        };
        (0..length).map(define).collect::<String>()
    };
    assert!(error(&chain(1, 500), "%m0\n").contains("nest more than 200 deep"));
    assert!(error(&chain(2, 60), "%m0\n").contains("more text than any makefile can hold"));
}

#[test]
fn no_start_of_a_template_or_source_panics() {
    let template = "%define m a=\"x y\"/A b=%(a)\\M \\\n c\n-%(a)%(b)-%(c\n%common\n%end\n";
    let source = "%m \"1\" \\\n b=\"2\" \"3\n";
    let templates = (0..=template.len()).map(|end| (&template[..end], source));
    for (template, source) in
        templates.chain((0..source.len()).map(|end| (template, &source[..end])))
    {
        if let Err(message) = expand_with(&[("t", template)], source.as_bytes()) {
            assert!(
                message.starts_with("t:1: ") || message.starts_with("in:1: "),
                "{message}"
            );
        }
    }
}
