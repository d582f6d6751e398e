//! What a build makes, makes again, and removes.

use crate::project::{Project, has, output};

const LIBRARY: &str = "install/lib/libtarget.a";
const GREETER: &str = "../repo/services/greeter/current";

#[test]
fn a_build_fills_the_install_tree_and_the_next_needs_neither_steps_nor_tcl() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    let expected = "include/cyg/greeter/greeter.h include/cyg/hal/hal_arch.h include/cyg/infra/console.h \
        include/cyg/infra/testcase.h include/pkgconf/ecos.mak include/pkgconf/greeter.h include/pkgconf/hal_linux.h \
        include/pkgconf/infra.h include/pkgconf/mlt_linux.h include/pkgconf/system.h lib/extras.o lib/libextras.a \
        lib/libtarget.a lib/target.ld";
    assert_eq!(project.files("install").join(" "), expected);
    assert_eq!(
        project.members(LIBRARY),
        [
            "infra_console.o",
            "services_greeter_english.o",
            "services_greeter_greeter.o"
        ]
    );
    assert!(
        project
            .read("install/include/pkgconf/ecos.mak")
            .starts_with("ECOS_GLOBAL_CFLAGS = -Wall -O1 -fno-rtti\n")
    );

    project.write("../bin/tclsh", "#!/bin/sh\nexit 1\n");
    output(project.command("chmod").args(["+x", "../bin/tclsh"])).exits(0);
    let path = format!(
        "{}:{}",
        project.path("../bin").display(),
        std::env::var("PATH").unwrap_or_default()
    );
    assert_eq!(
        output(project.bid("build").env("PATH", path)).exits(0).text,
        ""
    );
}

#[test]
fn a_program_gets_extras_without_naming_them() {
    let Some(project) = Project::new() else {
        return;
    };
    project
        .greeting()
        .says("INFO:<a small eCos>\nHello, world\n");
}

#[test]
fn a_changed_savefile_compiles_only_what_reads_the_option() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    project.set("CYGDAT_GREETER_NAME", r#"{"you"}"#);
    let edited = project.read("ecos.ecc");
    assert_eq!(
        project.ok("build").made(),
        ["libtarget.a", "services_greeter_greeter.o"]
    );
    assert_eq!(project.read("ecos.ecc"), edited);
    project.greeting().says("Hello, you");
}

#[test]
fn a_disabled_option_leaves_no_member() {
    let Some(project) = Project::new() else {
        return;
    };
    project.greeting().says("Hello");
    project.set("CYGIMP_GREETER_GERMAN", "1");
    project.greeting().says("Hallo");
    assert_eq!(
        project.members(LIBRARY),
        [
            "infra_console.o",
            "services_greeter_german.o",
            "services_greeter_greeter.o"
        ]
    );
}

#[test]
fn edits_to_the_repository_are_noticed() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    project.replace(
        &format!("{GREETER}/cdl/languages.cdl"),
        "eq \"english\"",
        "eq \"german\"",
    );
    project.greeting().says("Hallo");

    project.write("../repo/hal/synth/current/include/sub/new.def", "");
    project.delete("../repo/hal/synth/current/include/hal_arch.h");
    project.replace("../repo/infra/current/console.h", "int ", "extern int ");
    assert_eq!(
        project.ok("build").made(),
        ["infra_console.o", "services_greeter_greeter.o"]
    );
    assert_eq!(project.files("install/include/cyg/hal"), ["sub/new.def"]);
}

#[test]
fn a_removed_package_leaves_only_the_users_files() {
    for prefix in ["install", "../elsewhere"] {
        let Some(project) = Project::new() else {
            return;
        };
        project.ok("add squares");
        project.ok(&format!("--prefix={prefix} tests"));
        project.write(&format!("{prefix}/include/cyg/greeter/mine.h"), "");
        project.write("services/greeter/current/src/notes.txt", "");
        project.ok("remove greeter squares");
        project.ok("build");

        let mut left = project.files(prefix);
        left.retain(|file| file.contains("greeter") || file.contains("square"));
        assert_eq!(left, ["include/cyg/greeter/mine.h"]);
        assert_eq!(project.files("services"), ["greeter/current/src/notes.txt"]);
        assert_eq!(
            project.members(&format!("{prefix}/lib/libtarget.a")),
            ["infra_console.o"]
        );
    }
}

#[test]
fn a_deleted_or_edited_product_comes_back() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("add squares");
    project.ok("build");
    let files = ["pkgconf/system.h", "square.h", "squares_table.h"]
        .map(|name| format!("install/include/{name}"));
    let before = files.clone().map(|file| project.read(&file));
    project.write(&files[0], "#error");
    project.write(&files[1], "#error");
    project.delete(&files[2]);
    project.ok("build");
    assert_eq!(files.map(|file| project.read(&file)), before);
}

#[test]
fn a_users_copy_of_a_source_or_header_counts_for_as_long_as_it_is_there() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    let (source, header) = (
        "services/greeter/current/src/language/english.c",
        "hal/synth/current/include/hal_arch.h",
    );
    project.write(source, "const char greeter_word[] = \"Howdy\";\n");
    project.write(header, "mine");
    project.greeting().says("Howdy");
    assert_eq!(project.read("install/include/cyg/hal/hal_arch.h"), "mine");
    project.ok("clean");
    project.delete(source);
    project.delete(header);
    project.greeting().says("Hello");
    assert_ne!(project.read("install/include/cyg/hal/hal_arch.h"), "mine");
}

#[test]
fn a_package_adds_and_removes_flags_for_itself() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    project.set("CYGPKG_GREETER_CFLAGS_REMOVE", "-O1");
    project.set("CYGPKG_GREETER_CFLAGS_ADD", "{-Os -DIN=$(OBJECT_PREFIX)}");
    let run = project
        .ok("build -v")
        .says(" -Wall -Os -DIN=services_greeter ");
    assert!(!run.made().contains(&"infra_console.o"), "{}", run.text);
}

#[test]
fn each_language_gets_its_own_flags_and_each_source_its_library() {
    let Some(project) = Project::with(
        "library libx.a; compile a.c b.cxx src/c.cpp; compile -library=libtarget.a d.S",
    ) else {
        return;
    };
    if !has(&["g++"]) {
        return;
    }
    for name in ["a.c", "src/b.cxx", "src/c.cpp", "src/d.S"] {
        project.write(&format!("../repo/x/current/{name}"), "");
    }
    project.set(
        "CYGBLD_GLOBAL_CFLAGS",
        "{-fno-rtti -Wstrict-prototypes -fvtable-gc}",
    );
    let run = project.ok("build -v");
    for (object, flag) in [
        ("x_a.o", "-Wstrict-prototypes"),
        ("src/x_b.o", "-fno-rtti"),
        ("src/x_c.o", "-fno-rtti"),
    ] {
        assert!(
            run.text.contains(&format!("=7000 {flag} -MD -MF {object}")),
            "{}",
            run.text
        );
    }
    assert_eq!(
        project.members("install/lib/libx.a"),
        ["x_a.o", "x_b.o", "x_c.o"]
    );
    assert!(project.members(LIBRARY).contains(&"x_d.o".to_owned()));
}

#[test]
fn include_files_with_no_name_exports_nothing() {
    let Some(project) = Project::with("") else {
        return;
    };
    project.write("../repo/x/current/src/private.inl", "");
    project.ok("headers");
    assert!(project.exists("install/include/src/private.inl") && !project.exists(LIBRARY));
    project.define("include_files");
    project.ok("headers");
    assert!(!project.exists("install/include/src"));
}

#[test]
fn a_failed_compile_fails_the_build_until_it_is_mended() {
    let Some(project) = Project::new() else {
        return;
    };
    let source = format!("{GREETER}/src/greeter.c");
    project.replace(&source, "return text;", "return txet;");
    for _ in 0..2 {
        project.run("build -k").exits(1).says("txet");
        assert!(!project.exists(LIBRARY));
    }
    project.replace(&source, "txet", "text");
    project.greeting().says("Hello");
}

#[test]
fn plain_make_builds_tests_and_cleans_with_the_options_of_the_tree() {
    let Some(project) = Project::empty().filter(|_| has(&["make"])) else {
        return;
    };
    project.ok("--config=../my.ecc new linux");
    project.ok("--config ../my.ecc --prefix ../out tree");
    let make = |words: &[&str]| {
        output(
            project
                .command("make")
                .args(words)
                .env_remove("ECOS_REPOSITORY"),
        )
        .exits(0)
    };
    make(&["-n"]).says("gcc -c");
    assert!(!project.exists("../out/lib/libtarget.a"));
    make(&[]);
    assert!(project.exists("../out/lib/libtarget.a"));
    make(&["-j2", "tests"]);
    assert!(project.exists("../out/tests/services/greeter/current/tests/greet"));

    project.write("infra/current/mine.o", "");
    make(&["clean"]);
    assert_eq!(project.files("infra"), ["current/mine.o"]);
    assert!(project.files("services").is_empty() && project.files("hal").is_empty());
    assert!(project.exists("../out/lib/libtarget.a"));
    assert!(make(&[]).made().contains(&"infra_console.o"));
}

#[test]
fn damaged_state_costs_only_time() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    for file in project.files(".bid") {
        project.write(&format!(".bid/{file}"), "damaged beyond any repair");
    }
    project.greeting().says("Hello, world");
}

#[test]
fn a_dry_run_of_the_tests_needs_no_libraries_and_makes_none() {
    let Some(project) = Project::new() else {
        return;
    };
    for verb in ["-n tests", "-n test"] {
        project.ok(verb).says("libtarget.a").says("tests/greet");
    }
    assert!(!project.exists(LIBRARY));
}
