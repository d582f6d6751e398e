//! The parameters of compiles and links, in all their forms (specification 8, 8.2.5 and 8.3.5).

use crate::dry_run::{Commands, app};

const SOURCES: &str = "SRC_C += extra.c\nSRC_CC = class.cc\nSRC_S = start.S";

/// Sets a parameter in its four forms, and in two that must not count.
fn all_forms(name: &str, prefix: &str) -> String {
    let forms = [
        ("", "plain"),
        ("_x86-l4v2", "system"),
        ("_app", "target"),
        ("_app_x86-l4v2", "both"),
        ("_arm-l4v2", "wrong"),
        ("_other", "wrong"),
    ];
    forms
        .map(|(ending, word)| format!("{name}{ending} = {prefix}{name}.{word}\n"))
        .concat()
}

#[test]
fn the_forms_of_a_flag_add_up() {
    let parameters = [
        ("CFLAGS", "-f", "-f", "main.o"),
        ("CXXFLAGS", "-f", "-f", "class.o"),
        ("ASFLAGS", "-f", "-f", "start.o"),
        ("CPPFLAGS", "-D", "-D", "start.o"),
        ("DEFINES", "-D", "-D", "class.o"),
        ("WARNINGS", "-W", "-W", "main.o"),
        ("PRIVATE_INCDIR", "", "-I", "main.o"),
        ("PRIVATE_LIBDIR", "", "-L", "app"),
        ("LDFLAGS", "-z", "-z", "app"),
        ("LIBS", "-l", "-l", "app"),
    ];
    let settings = parameters
        .map(|(name, prefix, ..)| all_forms(name, prefix))
        .concat();
    let commands = Commands::of(&app(&format!("{settings}{SOURCES}")), "");
    for (name, _, prefix, file) in parameters {
        for form in ["plain", "system", "target", "both"] {
            commands
                .making(file)
                .has(&format!("{prefix}{name}.{form}"))
                .lacks("wrong");
        }
    }
    commands.making("main.o").lacks("CXXFLAGS").lacks("ASFLAGS");
    commands.making("class.o").lacks("-fCFLAGS");
}

#[test]
fn the_most_special_form_of_a_path_replaces_the_others() {
    let parameters = [
        ("L4INCDIR", "-I", "main.o"),
        ("IDL_PATH", "-I", "main.o"),
        ("L4LIBDIR", "-L", "app"),
        ("LDSCRIPT", "-T", "app"),
    ];
    let tree = app("CRT0 =");
    for (ending, form) in [
        ("", "plain"),
        ("_x86-l4v2", "system"),
        ("_app", "target"),
        ("_app_x86-l4v2", "both"),
    ] {
        for (name, ..) in parameters {
            tree.append(
                "pkg/app/Makeconf.local",
                &format!("{name}{ending} = {name}.{form}"),
            );
        }
        let commands = Commands::of(&tree, "");
        for (name, prefix, file) in parameters {
            let line = commands.making(file);
            assert_eq!(
                line.has(&format!("{prefix}{name}.{form}"))
                    .0
                    .matches(name)
                    .count(),
                1
            );
        }
    }
}

#[test]
fn a_flag_can_be_for_one_source() {
    let tree = app(&format!(
        "{SOURCES}\nCFLAGS_extra.c = -fc\nCFLAGS_extra.c_x86-l4v2 = -fsystem\nDEFINES_extra.c = -DONE\nCPPFLAGS_extra.c = -DTWO\n\
         PRIVATE_INCDIR_extra.o = own\nWARNINGS_extra.o = -Wown\nCXXFLAGS_class.cc = -fcxx\nASFLAGS_start.S = -fas"
    ));
    let commands = Commands::of(&tree, "");
    for flag in ["-fc", "-fsystem", "-DONE", "-DTWO", "-Iown", "-Wown"] {
        commands.making("extra.o").has(flag);
        assert!(!commands.making("main.o").holds(flag));
    }
    commands.making("class.o").has("-fcxx");
    commands.making("start.o").has("-fas");
}

#[test]
fn sources_can_be_for_one_target_or_system() {
    let tree = app(
        "TARGET += two\nSRC_C_two = extra.c\nSRC_S_x86-l4v2 = start.S\nSRC_CC_two_x86-l4v2 = class.cc\nSRC_C_arm-l4v2 = absent.c",
    );
    let commands = Commands::of(&tree, "");
    commands
        .making("app")
        .has("main.o start.o")
        .lacks("extra.o")
        .lacks("class.o");
    commands.making("two").has("main.o start.o extra.o class.o");
}

#[test]
fn a_target_can_be_for_one_system() {
    let commands = Commands::of(&app("TARGET_x86-l4v2 = here\nTARGET_arm-l4v2 = there"), "");
    commands.making("here").has("main.o");
    assert!(commands.all_making("there").is_empty());
}

#[test]
fn the_defaults_are_the_originals() {
    let commands = Commands::of(&app(SOURCES), "DROPS_STDDIR=/drops");
    commands
        .making("main.o")
        .has("-g -O2 -fno-strict-aliasing -march=i586 -Wall -Wstrict-prototypes -Wmissing-prototypes -Wmissing-declarations -fno-common")
        .has("-IROOT/build/include/x86/l4v2 -IROOT/build/include/l4v2 -IROOT/build/include/x86 -IROOT/build/include")
        .has("-I/drops/include/x86/l4v2");
    commands
        .making("class.o")
        .has("g++ -m32 -c")
        .has("-march=i586 -Wall -fno-common");
    commands.making("app").has("-LROOT/build/lib/x86_586/l4v2 -LROOT/build/lib/x86_586 -LROOT/build/lib -L/drops/lib/x86_586/l4v2");
}

#[test]
fn opts_and_warnings_replace_their_defaults() {
    Commands::of(&app("OPTS = -Os\nWARNINGS = -w"), "")
        .making("main.o")
        .has("-Os -march=i586 -w")
        .lacks("-O2")
        .lacks("-Wall");
}

#[test]
fn debug_defines_a_macro_unless_it_says_no() {
    let tree = app("");
    for (value, is_defined) in [("1", true), ("", false), ("n", false)] {
        assert_eq!(
            Commands::of(&tree, &format!("DEBUG={value}"))
                .making("main.o")
                .holds("-DDEBUG"),
            is_defined
        );
    }
}

#[test]
fn a_makefile_is_given_its_package_and_the_compilers_files() {
    let tree = app(
        "TARGET =\nROLE\nall::\n\t$(if $(SYSTEM),@test -f $(firstword $(GCCINCDIR))/stdarg.h && echo $(PKGNAME) $(notdir $(GCCLIB)))",
    );
    tree.run("bid build").ok().says("app libgcc.a");
}

#[test]
fn a_line_after_the_role_still_counts() {
    let commands = Commands::of(
        &app("ROLE\nSRC_C += extra.c\nCFLAGS += -flate\nLDFLAGS += -zlate\nmain.o: OPTS = -O0"),
        "",
    );
    commands.making("extra.o").has("-flate").has("-O2");
    commands.making("main.o").has("-O0").lacks("-O2");
    commands.making("app").has("main.o extra.o").has("-zlate");
}
