//! After each kind of change, an incremental build equals a clean one, and no needless step runs.

use crate::support::{Sandbox, needs};
use crate::{HEADERS, app, built_tree, rebuild, small_tree};

const HEADER: &str = "pkg/num/include/num.h";
const NOTHING: [&str; 0] = [];

#[test]
fn an_edited_header_recompiles_its_users_alone() {
    let tree = built_tree();
    tree.write(HEADER, "#define VALUE 2\n");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_touched_header_and_a_comment_in_a_makefile_run_nothing() {
    let tree = built_tree();
    for dir in [
        ".",
        "pkg",
        "pkg/num",
        "pkg/num/lib",
        "pkg/num/include",
        "pkg/app/server",
    ] {
        tree.append(&format!("{dir}/Makefile"), "# a comment");
    }
    tree.run(&format!("touch {HEADER}")).ok();
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
}

#[test]
fn an_object_that_comes_out_the_same_stops_the_rebuild() {
    let tree = built_tree();
    tree.append(HEADER, "/* a comment */");
    assert_eq!(
        tree.run("bid build").ok().written,
        ["build/pkg/num/lib/OBJ-x86_586-l4v2/num.o"]
    );
}

#[test]
fn a_removed_header_fails_its_users_and_leaves_no_link() {
    let tree = built_tree();
    tree.remove(HEADER)
        .run("bid build")
        .exits(1)
        .says("l4/num/num.h: No such file");
    assert!(!tree.exists("../build/include/l4/num/num.h"));
    tree.write(HEADER, "#define VALUE 1\n");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
}

#[test]
fn a_header_earlier_in_the_search_path_takes_over_and_gives_way_again() {
    let tree = built_tree();
    tree.write("pkg/num/lib/private/l4/other.h", "");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    tree.write("pkg/num/lib/private/l4/num/num.h", "#define VALUE 3\n");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "3");
    tree.remove("pkg/num/lib/private");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_new_header_can_hide_one_of_the_system() {
    let tree = small_tree();
    tree.library(
        "num",
        HEADERS,
        "#include <limits.h>\nint num(void) { return CHAR_BIT; }",
    );
    tree.run("bid build").ok();
    tree.write("pkg/num/lib/private/limits.h", "#define CHAR_BIT 9\n");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "9");
}

#[test]
fn a_library_earlier_in_the_search_path_takes_over_and_gives_way_again() {
    let tree = small_tree();
    tree.append("pkg/app/server/Makefile", "PRIVATE_LIBDIR = $(SRC_DIR)")
        .run("bid build")
        .ok();
    tree.run("cd pkg/app/server && echo 'int num(void) { return 7; }' | gcc -xc -c - -o n.o && ar crs libnum.a n.o").ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(app(&tree), "7");
    tree.remove("pkg/app/server/libnum.a");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(app(&tree), "1");
}

#[test]
fn a_removed_library_fails_the_link_that_it_served() {
    let tree = built_tree();
    tree.run("mv pkg/num/lib .. && bid build")
        .exits(1)
        .says("-lnum");
    assert_eq!(tree.files("../build/lib"), NOTHING);
    tree.run("mv ../lib pkg/num").ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
}

#[test]
fn a_partial_build_reports_the_bad_makefile_of_what_it_needs_and_no_other() {
    let tree = small_tree();
    tree.library("other", "$(error not needed)", "");
    let good = tree.read("pkg/num/lib/Makefile");
    tree.append("pkg/num/lib/Makefile", "$(error needed)");
    tree.run("bid build -k pkg/app")
        .exits(2)
        .says("pkg/num/lib/Makefile:9: needed");
    tree.write("pkg/num/lib/Makefile", good)
        .run("bid build pkg/app")
        .ok();
    tree.append("pkg/num/lib/Makefile", "$(error needed)");
    tree.run("bid build pkg/app")
        .exits(2)
        .says("pkg/num/lib/Makefile:9: needed")
        .never_says("not needed");
}

#[test]
fn a_link_pointed_elsewhere_is_followed() {
    let tree = small_tree();
    tree.write("one.txt", "#define VALUE 1\n")
        .write("two.txt", "#define VALUE 2\n");
    tree.run(&format!(
        "ln -sf $PWD/one.txt {HEADER} && bid build && ln -sf $PWD/two.txt {HEADER}"
    ))
    .ok();
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_link_to_a_library_or_to_settings_is_followed_when_it_is_pointed_elsewhere() {
    let tree = small_tree();
    let dir = "pkg/app/server";
    for value in [7, 8] {
        let source = format!("int num(void) {{ return {value}; }}");
        tree.write(
            &format!("{dir}/{value}.mk"),
            format!("TARGET = app{value}\n"),
        );
        tree.run(&format!(
            "cd {dir}; echo '{source}' | gcc -xc -c - -o n.o && ar crs {value}.a n.o"
        ))
        .ok();
    }
    tree.append(&format!("{dir}/Makefile"), "PRIVATE_LIBDIR = $(SRC_DIR)");
    tree.run(&format!(
        "ln -s 7.a {dir}/libnum.a && bid build && ln -sf 8.a {dir}/libnum.a"
    ))
    .ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(app(&tree), "8");
    let link = format!("{dir}/Makeconf.local");
    tree.run(&format!(
        "ln -s 7.mk {link} && bid build && ln -sf 8.mk {link}"
    ))
    .ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(tree.files("../build/bin"), ["host/app8"]);
}

#[test]
fn a_new_program_source_leaves_the_library_alone() {
    let tree = built_tree();
    tree.append("pkg/app/server/main.c", "int more;");
    let objects = "build/pkg/app/server/OBJ-x86_586-l4v2";
    assert_eq!(
        tree.run("bid build").ok().written,
        [
            "build/bin/host/app".to_owned(),
            format!("{objects}/app"),
            format!("{objects}/main.o")
        ]
    );
}

#[test]
fn an_installed_link_that_is_pointed_elsewhere_is_put_right() {
    let tree = built_tree();
    tree.write("two.txt", "#define VALUE 2\n")
        .run("sleep 0.02; ln -sf $PWD/two.txt ../build/include/l4/num/num.h")
        .ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
}

#[test]
fn an_older_file_and_one_of_the_same_size_and_time_are_noticed() {
    let tree = built_tree();
    tree.write(HEADER, "#define VALUE 4\n")
        .run(&format!("touch -d 2001-01-01 {HEADER}"))
        .ok();
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    tree.write(HEADER, "#define VALUE 5\n")
        .run(&format!("touch -d 2001-01-01 {HEADER}"))
        .ok();
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "5");
}

#[test]
fn edits_right_before_and_after_a_build_are_noticed() {
    let tree = built_tree();
    let round = format!(
        "echo \"#define VALUE $n\" > {HEADER}; bid build > /dev/null 2>&1; ../build/bin/host/app"
    );
    assert_eq!(
        tree.output(&format!("for n in 2 3 4 5 6 7; do {round}; done")),
        "234567"
    );
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
}

#[test]
fn a_header_edited_while_its_compiler_runs_is_compiled_again() {
    let tree = small_tree();
    let edit = format!(
        "sleep 0.02; echo '#define VALUE 2' > {}",
        tree.path(HEADER).display()
    );
    tree.tool("slow-gcc", &format!("gcc \"$@\" || exit\ncase \"$*\" in *num.c*) [ -e edited ] || {{ {edit}; touch edited; }};; esac"));
    tree.run("bid build HOST_CC=slow-gcc").ok();
    assert_eq!(app(&tree), "1");
    assert_eq!(rebuild(&tree, "bid build HOST_CC=slow-gcc"), ["num.o"]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_dropped_source_leaves_its_archive() {
    let tree = small_tree();
    tree.write("pkg/num/lib/extra.c", "int extra;\n")
        .write("pkg/num/lib/Makeconf.local", "SRC_C += extra.c\n");
    tree.run("bid build").ok();
    tree.remove("pkg/num/lib/Makeconf.local");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(
        tree.output("ar t ../build/lib/x86_586/l4v2/libnum.a"),
        "num.o"
    );
}

#[test]
fn a_deleted_source_is_an_error_although_its_object_is_there() {
    let tree = built_tree();
    tree.remove("pkg/num/lib/num.c")
        .run("bid build")
        .exits(2)
        .says("pkg/num/lib/Makefile:5:")
        .says("num.c");
}

#[test]
fn a_renamed_target_leaves_nothing_under_its_old_name() {
    let tree = built_tree();
    tree.write("pkg/app/server/Makeconf.local", "TARGET = renamed\n")
        .write("../build/bin/host/mine", "kept");
    assert_eq!(tree.run("bid build").ok().compiled(), NOTHING);
    assert_eq!(tree.files("../build/bin"), ["host/mine", "host/renamed"]);
    tree.remove("../build/bin/host/mine")
        .write("pkg/num/lib/Makeconf.local", "TARGET = libother.a\n")
        .append("pkg/app/server/Makeconf.local", "LIBS = -lother");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(tree.files("../build/lib"), ["x86_586/l4v2/libother.a"]);
}

#[test]
fn a_package_that_is_removed_or_broken_leaves_nothing_installed() {
    let tree = built_tree();
    tree.write("pkg/app/broken", "");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    tree.remove("pkg/num");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(tree.files("../build/lib"), NOTHING);
}

#[test]
fn a_new_address_in_static_relinks_that_program_alone() {
    let tree = Sandbox::examples();
    let build = "bid build pkg/hello pkg/crcsum BUILD_SYSTEMS=amd64_k8-l4v2";
    tree.run(build).ok();
    let before = tree.output("cksum < ../build/bin/amd64_k8/hello");
    let assert_relinks = |text: &str| {
        let run = tree.write("pkg/STATIC", text).run(build).ok();
        assert_eq!(run.compiled(), NOTHING);
        assert!(!run.written.is_empty());
        assert!(
            run.written.iter().all(|file| file.ends_with("/hello")),
            "{:?}",
            run.written
        );
    };
    assert_relinks("0x03000000 hello\n");
    tree.run("../build/bin/amd64_k8/hello").says("0x03000000");
    assert_relinks("");
    tree.run("../build/bin/amd64_k8/hello")
        .never_says("0x03000000");
    assert_relinks("0x02000000 hello\n");
    assert_eq!(tree.output("cksum < ../build/bin/amd64_k8/hello"), before);
}

#[test]
fn variables_of_a_makefile_the_command_line_and_the_environment_count_as_they_come_and_go() {
    let tree = small_tree();
    tree.library(
        "num",
        "OPTS = -O0\nDEFINES = -DVALUE=0$(EXTRA)",
        "int num(void) { return VALUE; }",
    );
    tree.run("bid build").ok();
    for (command, value) in [
        ("bid build EXTRA=1", "1"),
        ("EXTRA=2 bid build", "2"),
        ("bid build", "0"),
    ] {
        assert_eq!(rebuild(&tree, command), ["num.o"]);
        assert_eq!(app(&tree), value);
    }
    assert_eq!(rebuild(&tree, "UNUSED=1 bid build VERBOSE= PL=3"), NOTHING);
    for file in [
        "Makeconf.local",
        "pkg/num/Makeconf.local",
        "pkg/num/lib/Makeconf.local",
    ] {
        tree.write(file, "EXTRA = 3\n");
        assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
        tree.remove(file);
        assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    }
    for (change, value) in [("echo EXTRA = 4 >", "4"), ("rm", "0")] {
        let run = tree.run(&format!("{change} ../build/Makeconf.local && bid build"));
        assert_eq!(run.ok().compiled(), ["num.o"]);
        assert_eq!(app(&tree), value);
    }
}

#[test]
fn a_change_of_configuration_reruns_just_the_steps_that_it_concerns() {
    let tree = built_tree();
    let before = tree.read("../build/bin/host/app").len();
    tree.run("bid oldconfig BID_STRIP_PROGS=y").ok();
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert!(tree.read("../build/bin/host/app").len() < before);
    let source = "#include <l4/bid_config.h>\nint num(void) { return BID_STRIP_PROGS; }";
    tree.library("num", HEADERS, source).run("bid build").ok();
    tree.run("bid oldconfig BID_STRIP_PROGS=n").ok();
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    assert_eq!(app(&tree), "0");
}

#[test]
fn a_replaced_compiler_compiles_all_again() {
    let tree = small_tree();
    tree.library("num", "OPTS = -O0", "int num(void) { return VERSION; }");
    tree.tool("cc1000", "exec gcc -DVERSION=1 \"$@\"")
        .run("bid build HOST_CC=cc1000")
        .ok();
    tree.tool("cc1000", "exec gcc -DVERSION=2 \"$@\"");
    assert_eq!(
        rebuild(&tree, "bid build HOST_CC=cc1000"),
        ["main.o", "num.o"]
    );
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_replaced_part_of_a_compiler_behind_a_wrapper_reruns_the_steps_that_start_it() {
    let tree = small_tree();
    let wrap = |name: &str, options: &str| {
        let real = tree.output(&format!(
            "PATH=${{PATH#*:}}; command -v $(gcc -print-prog-name={name})"
        ));
        tree.tool(
            &format!("parts/{name}"),
            &format!("exec {real} {options} \"$@\""),
        );
    };
    for name in ["cc1", "as", "ld"] {
        wrap(name, "");
    }
    tree.tool("cc1000", "exec gcc -B$HOME/bin/parts/ \"$@\"");
    let build = "bid build HOST_CC=cc1000";
    tree.run(build).ok();
    wrap("cc1", "-fstack-protector-all");
    assert_eq!(rebuild(&tree, build), ["main.o", "num.o"]);
    wrap("as", "--defsym mark=1");
    assert_eq!(rebuild(&tree, build), ["main.o", "num.o"]);
    wrap("ld", "-s");
    assert_eq!(rebuild(&tree, build), NOTHING);
    tree.remove("../bin/parts/cc1");
    assert_eq!(rebuild(&tree, build), ["main.o", "num.o"]);
}

#[test]
fn a_compiler_that_appears_earlier_on_the_path_is_noticed() {
    let tree = built_tree();
    let real = tree.output("command -v gcc");
    tree.tool("gcc", &format!("exec {real} \"$@\""));
    assert_eq!(rebuild(&tree, "bid build"), ["main.o", "num.o"]);
}

#[test]
fn a_damaged_or_deleted_output_is_made_again() {
    let tree = built_tree();
    let objects = "../build/pkg/num/lib/OBJ-x86_586-l4v2";
    tree.write(&format!("{objects}/num.o"), "damaged");
    assert_eq!(rebuild(&tree, "bid build"), ["num.o"]);
    tree.write(&format!("{objects}/libnum.a"), "damaged")
        .write("../build/bin/host/app", "damaged");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    tree.remove("../build/include/l4/num")
        .remove("../build/lib")
        .remove("../build/bin");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
}

#[test]
fn a_recipe_that_links_a_source_survives_an_edit_of_that_source() {
    let tree = small_tree();
    tree.role("num/lib", "lib", "TARGET = libnum.a\nMODE = host\nOPTS = -O0\nSRC_C = num_copy.c\n%_copy.c: %.c\n\tln -s $< $@");
    tree.write("pkg/num/lib/num.c", "int num(void) { return 1; }\n")
        .run("bid build")
        .ok();
    tree.write("pkg/num/lib/num.c", "int num(void) { return 2; }\n");
    rebuild(&tree, "bid build");
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_changed_recipe_runs_again_and_a_stamp_file_keeps_its_meaning() {
    let tree = Sandbox::new();
    let rules = |word: &str| {
        format!(
            "ROLE\nall:: $(OBJ_DIR)/last\n$(OBJ_DIR)/last: $(OBJ_DIR)/stamp\n\t@echo {word}; touch $@\n$(OBJ_DIR)/stamp: input\n\t@touch $@"
        )
    };
    tree.role("p", "subdir", &rules("first"))
        .write("pkg/p/input", "1")
        .run("bid build")
        .ok()
        .says("first");
    tree.run("bid build").ok().never_says("first");
    tree.role("p", "subdir", &rules("second"))
        .run("bid build")
        .ok()
        .says("second");
    tree.write("pkg/p/input", "2")
        .run("bid build")
        .ok()
        .says("second");
}

#[test]
fn a_shell_function_and_a_wildcard_are_asked_again() {
    let tree = small_tree();
    let settings = "OPTS = -O0\nSRC_C += $(notdir $(wildcard $(SRC_DIR)/more*.c))\nV := $(shell cat $(SRC_DIR)/v)\nDEFINES = -DVALUE=$(V)";
    tree.library("num", settings, "int num(void) { return VALUE; }")
        .write("pkg/num/lib/v", "5");
    tree.run("bid build").ok();
    tree.write("pkg/num/lib/more1.c", "int more;\n");
    assert_eq!(rebuild(&tree, "bid build"), ["more1.o"]);
    tree.write("pkg/num/lib/v", "6");
    rebuild(&tree, "bid build");
    assert_eq!(app(&tree), "6");
}

#[test]
fn the_two_fronts_agree_on_what_is_up_to_date() {
    if needs("make") {
        let tree = built_tree();
        for command in [
            "make",
            "make -C pkg PL=3",
            "make -j2 -C ../build/pkg/num",
            "bid make -C pkg/app",
            "bid build pkg/app",
        ] {
            assert_eq!(tree.run(command).ok().written, NOTHING, "{command}");
        }
    }
}
