use super::module::Module;
use super::{current, legacy};
use bstr::ByteSlice;
use std::path::Path;

fn current(text: &str) -> Result<Module, String> {
    current::read("demo", Path::new("conf"), text.as_bytes()).map_err(|error| error.to_string())
}

fn legacy(text: &str) -> Result<Module, String> {
    legacy::read_config("demo", Path::new("conf"), text.as_bytes())
        .map_err(|error| error.to_string())
}

fn functions(module: &Module) -> Vec<String> {
    let show = |each: &super::module::Function| {
        format!(
            "{} {} {}",
            each.entry,
            each.name,
            each.prototype.clone().unwrap_or_default()
        )
    };
    module.functions.iter().map(show).collect()
}

#[test]
fn an_empty_configuration_has_the_manuals_defaults() {
    let module = current("").unwrap();
    assert_eq!((&*module.base_name, &*module.base), ("Demo", "DemoBase"));
    assert_eq!((module.version, &*module.date), ((0, 0), "00.00.0000"));
    assert_eq!(module.base_type, "struct LibHeader");
    assert_eq!(module.public_pointer, "struct Library *");
}

#[test]
fn a_function_is_a_name_or_a_prototype_with_or_without_registers() {
    let list =
        "## begin functionlist\na\nb(D0,A0)\nchar *c(int (*f)(int)) (A0)\n## end functionlist\n";
    assert_eq!(
        functions(&current(list).unwrap()),
        ["5 a ", "6 b ", "7 c char *c(int (*f)(int))"]
    );
}

#[test]
fn a_wrong_configuration_is_reported_with_its_line() {
    let error = |section: &str, lines: &str| {
        current(&format!("##begin {section}\n{lines}\n##end {section}\n")).unwrap_err()
    };
    assert_eq!(
        error("config", "verison 1.0"),
        "conf:2: unknown option \"verison\"; did you mean \"version\"?"
    );
    assert!(error("config", "version 1").starts_with("conf:2: the version must be"));
    assert!(error("config", "date 2024-01-01").starts_with("conf:2: the date must be"));
    assert!(error("config", "libbasetype struct X *").contains("not of a pointer"));
    assert_eq!(
        error("functionlist", "f(D9)"),
        "conf:2: \"D9\" is no register from D0 to A7"
    );
    assert_eq!(
        error("functionlist", "f\nf"),
        "conf:3: f is already entry 5 of the function table"
    );
    assert_eq!(
        current("\n##begin cdef\n").unwrap_err(),
        "conf:2: no ##end cdef"
    );
}

#[test]
fn a_legacy_name_sets_only_what_is_not_given() {
    let module = legacy("libbase SysBase\nname EXEC\noption rom hasrt\nversion 41.0103\n").unwrap();
    assert_eq!(
        (&*module.name, &*module.base_name, &*module.base),
        ("exec", "Exec", "SysBase")
    );
    assert_eq!(module.base_pointer, "struct SysBase *");
    assert_eq!(module.version, (41, 103));
    assert!(module.options.no_expunge && module.options.unique && module.options.tracks_resources);
    assert_eq!(
        legacy("\ntype cake\n").unwrap_err(),
        "conf:2: unknown type \"cake\""
    );
}

#[test]
fn a_legacy_function_is_read_from_its_macro_and_not_from_comments() {
    let mut module = Module::default();
    let mut read =
        |text: &str| legacy::read_function(&mut module, Path::new("f.c"), text.as_bytes());
    let commented = "/* AROS_LH0(x) */ // AROS_LH0\nAROS_LH1(int, F, /* a, b */\n AROS_LHA(char *, s, A0), T *, B, 9, D)";
    read(commented).unwrap();
    let error = read("\n\nAROS_LH1(int, G, T *, B, 6, D)")
        .unwrap_err()
        .to_string();
    assert!(error.starts_with("f.c:3: expected AROS_LH1("), "{error}");
    assert_eq!(functions(&module), ["9 F int F(char * s)"]);
}

#[test]
fn a_copyright_stays_text_in_the_generated_c() {
    let libdefs = legacy("copyright \"A\\B\" ©\n").unwrap().libdefs("library");
    assert!(libdefs.contains_str(r#"#define COPYRIGHT_STRING "\"A\\B\" \302\251""#));
}
