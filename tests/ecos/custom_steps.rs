//! `make` and `make_object`: priorities, tokens and what makes them run again.

use crate::project::Project;

#[test]
fn steps_run_in_the_phases_of_their_priorities() {
    let step = |priority: &str, name: &str| {
        let seen = "$(PREFIX)/include/a.h x_a.o $(PREFIX)/lib/libtarget.a";
        format!(
            "make {priority} {{\n {name} : <PACKAGE>/a.c\n ls {seen} 2>/dev/null | wc -l > $@\n}}\n"
        )
    };
    let steps = [
        step("", "last"),
        step("-priority=150", "middle"),
        step("-priority 50", "first"),
    ]
    .concat();
    let Some(project) = Project::with(&format!("compile a.c\n{steps}")) else {
        return;
    };
    project.write("../repo/x/current/a.c", "");
    project.write("../repo/x/current/a.h", "");
    project.ok("build");
    assert_eq!(
        ["first", "middle", "last"].map(|name| project.read(&format!("x/current/{name}"))),
        ["1\n", "2\n", "3\n"]
    );
}

#[test]
fn commands_get_their_tokens_and_run_in_the_packages_directory() {
    let Some(project) = Project::with(
        "make {
            <PREFIX>/share/tokens : <PACKAGE>/cdl/x.cdl
            echo $(CC) $(AR) $(OBJCOPY) $(HOST_CC) [$(COMMAND_PREFIX)] $(PACKAGE) $(OBJECT_PREFIX) > $@
            echo $(CFLAGS) / $(ACTUAL_CFLAGS) / $(LDFLAGS) >> $@
            echo $(REPOSITORY) $(PREFIX) $< `pwd` >> $@
        }",
    ) else { return };
    project.ok("build");
    let top = project
        .path("..")
        .canonicalize()
        .expect("a directory")
        .display()
        .to_string();
    let expected = "gcc ar objcopy gcc [] x/current x\n\
        -finline-limit=7000 -Wall -O1 -fno-rtti / -finline-limit=7000 -Wall -O1 / -g\n\
        /repo /build/install /repo/x/current/cdl/x.cdl /build/x/current\n";
    assert_eq!(
        project.read("install/share/tokens").replace(&top, ""),
        expected
    );
}

#[test]
fn a_generated_table_follows_its_option_into_the_library() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("add squares");
    project.ok("build");
    assert!(
        project
            .members("install/lib/libtarget.a")
            .contains(&"table.o".to_owned())
    );
    assert!(project.ok("build").made().is_empty());
    project.set("CYGNUM_SQUARES_COUNT", "6");
    assert_eq!(
        project.ok("build").made(),
        ["libtarget.a", "table.c", "table.o"]
    );
    assert!(
        project
            .read("services/squares/current/table.c")
            .contains("25,")
    );
}

#[test]
fn a_step_runs_again_for_a_header_in_its_deps_file() {
    let Some(project) = Project::new() else {
        return;
    };
    project.ok("build");
    project.replace(
        "../repo/hal/synth/current/include/pkgconf/mlt_linux.h",
        "0x100",
        "0x200",
    );
    assert_eq!(project.ok("build").made(), ["target.ld"]);
    assert!(project.read("install/lib/target.ld").contains("0x200"));
}

#[test]
fn prerequisites_win_over_priorities() {
    let Some(project) = Project::with(
        "compile plugh.c made.c
        make_object -library=libx.a {
            xyzzy.o : plugh.o late
            cp $< $@
        }
        make {
            late : <PACKAGE>/src/plugh.c
            touch $@
        }
        make {
            made.c : src/plugh.c
            sed s/plugh/made/ $< > $@
        }",
    ) else {
        return;
    };
    project.write("../repo/x/current/src/plugh.c", "int plugh;\n");
    project.ok("build");
    assert_eq!(project.members("install/lib/libx.a"), ["xyzzy.o"]);
    assert!(
        project
            .members("install/lib/libtarget.a")
            .contains(&"x_made.o".to_owned())
    );
}

#[test]
fn an_object_step_may_name_its_list_of_headers_as_its_target() {
    let Some(project) = Project::with(
        "make_object {
            heap.o.d : <PACKAGE>/heap.c
            $(CC) -c $(INCLUDE_PATH) -MD -MF $@ -o $(OBJECT_PREFIX)_heap.o $<
        }",
    ) else {
        return;
    };
    project.write(
        "../repo/x/current/heap.c",
        "#include <pkgconf/infra.h>\nint size = CYGNUM_INFRA_LINE_LENGTH;\n",
    );
    project.ok("build");
    assert!(
        project
            .members("install/lib/libtarget.a")
            .contains(&"x_heap.o".to_owned())
    );
    project.set("CYGNUM_INFRA_LINE_LENGTH", "64");
    assert_eq!(
        project.ok("build").made(),
        ["heap.o.d", "infra_console.o", "libtarget.a"]
    );
}

#[test]
fn a_rule_with_no_commands_leaves_its_target_to_another_step() {
    let Some(project) =
        Project::with("make {a : <PACKAGE>/cdl/x.cdl; touch a b}\nmake -priority 320 {b : a\n}")
    else {
        return;
    };
    project.ok("build");
    assert!(project.exists("x/current/b"));
}

#[test]
fn steps_that_need_each_other_are_refused() {
    let Some(project) = Project::with("\nmake {a : b; touch $@}\nmake {b : a; touch $@}") else {
        return;
    };
    project
        .run("build")
        .exits(2)
        .says("x.cdl:2: the prerequisites of a lead round in a circle");
}

#[test]
fn a_failed_step_leaves_no_target_to_pass_for_good() {
    let Some(project) = Project::with("make {half : <PACKAGE>/cdl/x.cdl\n touch $@\n false}")
    else {
        return;
    };
    for _ in 0..2 {
        project.run("build").exits(1).says("half");
    }
}
