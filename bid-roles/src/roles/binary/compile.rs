//! The pattern rules from sources to objects, and those that generate sources.

use bid_core::graph::{Action, Class};
use bid_core::make::{Makefile, Result};

use crate::roles::text::{Text, cat, owned};

/// Suffix, compiler and flags. If a stem has two sources, the first of these is taken.
const LANGUAGES: [(&str, &str, &str); 4] = [
    ("cc", "$(CXX)", "$(CXXFLAGS)"),
    ("cpp", "$(CXX)", "$(CXXFLAGS)"),
    ("c", "$(CC)", "$(CFLAGS)"),
    ("S", "$(CC)", "$(ASFLAGS)"),
];

/// The infix of an object, and what it adds to the flags.
pub const VARIANTS: [(&str, &str); 4] = [
    (".pr.s", " $(PICFLAGS) -DPROFILE -pg"),
    (".pr", " -DPROFILE -pg"),
    (".s", " $(PICFLAGS)"),
    ("", ""),
];

/// With prefixes, the rules make `<objects>x.o` from `<sources>x.c`.
pub fn define_rules(makefile: &mut Makefile, objects: &[u8], sources: &[u8]) -> Result<()> {
    let depfile = format!("-MD -MF $@{}", Action::DEPFILE_SUFFIX);
    for (suffix, compiler, flags) in LANGUAGES {
        let source = vec![cat![sources, "%.", suffix]];
        for (infix, extra) in VARIANTS {
            let flags = format!("$(call BID_all_headers,$(CPPFLAGS) {flags})");
            let command = format!("{compiler} -c {flags}{extra} {depfile} $(abspath $<) -o $@");
            let recipe = makefile.tool_recipe("Compiling", Class::Plain, &[&command])?;
            makefile.rule(
                vec![cat![objects, "%", infix, ".o"]],
                source.clone(),
                recipe,
            )?;
        }
    }
    if objects.is_empty() {
        define_generators(makefile, &depfile)
    } else {
        Ok(())
    }
}

fn define_generators(makefile: &mut Makefile, depfile: &str) -> Result<()> {
    // Naming the output keeps two parsers apart. With -d, a header is written beside it.
    let has_header = makefile.list("YFLAGS")?.iter().any(|flag| flag == b"-d");
    let yacc = ["$(YACC) $(YFLAGS) -o $*.c $(abspath $<)"];
    let recipe = makefile.tool_recipe("Generating", Class::Generator, &yacc)?;
    let outputs = owned(["%.c"].into_iter().chain(has_header.then_some("%.h")));
    makefile.rule(outputs, owned(["%.y"]), recipe)?;

    let mut rule = |target: &str, source: &str, class: Class, lines: &[&str]| {
        let recipe = makefile.tool_recipe("Generating", class, lines)?;
        makefile.rule(owned([target]), owned([source]), recipe)
    };
    rule(
        "%.c",
        "%.l",
        Class::Generator,
        &["$(LEX) -o$@ $(abspath $<)"],
    )?;
    rule(
        "%.dpi",
        "%.dpe",
        Class::Generator,
        &["$(GEN_DOPECODE) $< >$@"],
    )?;
    for (suffix, compiler, flags) in LANGUAGES {
        let source = format!("%.{suffix}");
        let command = |stage: &str| {
            format!("{compiler} {stage} $(CPPFLAGS) {flags} {depfile} $(abspath $<) -o $@")
        };
        rule("%.i", &source, Class::Plain, &[&command("-E -H -dD")])?;
        rule(
            "%.s.i",
            &source,
            Class::Plain,
            &[&command("-E -H -dD $(PICFLAGS)")],
        )?;
        if suffix != "S" {
            rule("%.S", &source, Class::Plain, &[&command("-S")])?;
        }
    }
    Ok(())
}
