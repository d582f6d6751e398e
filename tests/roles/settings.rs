//! The files of settings, who wins over whom, and what a build prints (specification 2 and 8.1.3).

use crate::MAIN;
use crate::dry_run::{Commands, app};
use crate::support::Sandbox;

#[test]
fn settings_are_read_from_the_most_general_to_the_most_special() {
    let tree = app("DEFINES = -DORDER$(ORDER)\nORDER = .makefile");
    tree.run("bid oldconfig").ok();
    tree.append(
        "../build/Makeconf.bid.local",
        "ORDER := $(ORDER).configuration",
    )
    .write(
        "Makeconf.local",
        "ORDER := $(ORDER).tree\nCONFIG_LABEL = mine\n",
    )
    .write("Makeconf.mine", "ORDER := $(ORDER).label\n")
    .write("../build/Makeconf.local", "ORDER := $(ORDER).build\n")
    .write("pkg/app/Makeconf.local", "ORDER := $(ORDER).package\n")
    .write(
        "pkg/app/server/Makeconf.local",
        "ORDER := $(ORDER).directory\n",
    );
    Commands::of(&tree, "")
        .making("main.o")
        .has("-DORDER.makefile.configuration.tree.label.build.package.directory");
}

#[test]
fn a_file_of_settings_counts_as_soon_as_it_appears_or_goes() {
    let tree = Sandbox::new();
    tree.program(
        "a",
        "",
        "#ifndef N\n#define N 1\n#endif\nint main(void) { return N; }",
    );
    let build_and_run = "bid build && ../build/bin/host/a";
    tree.run(build_and_run).exits(1);
    tree.write("pkg/a/server/Makeconf.local", "DEFINES += -DN=5\n")
        .run(build_and_run)
        .exits(5);
    tree.remove("pkg/a/server/Makeconf.local")
        .run(build_and_run)
        .exits(1);
}

#[test]
fn the_configured_compiler_yields_to_settings_override_and_the_command_line() {
    let tree = app("CC = makefile-cc");
    let compiler = |arguments: &str, name: &str| {
        Commands::of(&tree, arguments).making("main.o").has(name);
    };
    compiler("", "gcc -m32 -c");
    tree.write("../build/Makeconf.local", "CC = local-cc\n");
    compiler("", "local-cc -c");
    compiler("CC=line-cc", "line-cc -c");
    tree.append("pkg/app/server/Makefile", "override CC = override-cc");
    compiler("CC=line-cc", "override-cc -c");
}

#[test]
fn a_roles_defaults_yield_to_settings() {
    let tree = app(
        "SYSTEMS = amd64-l4v2\nTARGET += tool\nMODE_tool = host\nSRC_C = \nSRC_C_app = main.c\nSRC_C_tool = extra.c",
    );
    tree.write("Makeconf.local", "BUILD_SYSTEMS = amd64_k8-l4v2\n");
    Commands::of(&tree, "").making("app").has("-n");
    tree.append(
        "Makeconf.local",
        "LDNMAGIC =\nBID_CFLAGS_GSTAB = -gown\nOPTS = -O1\nHOST_CC = own-cc\nLD = own-ld",
    );
    let commands = Commands::of(&tree, "");
    commands.making("app").has("own-ld -m").lacks(" -n ");
    commands.making("main.o").has("-gown -O1").lacks("-O2");
    commands.making("extra.o").has("own-cc -c");
}

#[test]
fn the_environment_sets_a_default_and_the_command_line_all_of_a_value() {
    let tree = app("");
    tree.run("OPTS=-O3 bid build -n")
        .ok()
        .says("-O3")
        .says("-march=i586")
        .never_says("-O2");
    Commands::of(&tree, "OPTS=-O3")
        .making("main.o")
        .has("-O3")
        .lacks("-march");
}

#[test]
fn verbose_shows_commands_and_showmessages_describes_steps() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN);
    tree.run("bid build")
        .ok()
        .says("Compiling")
        .never_says("gcc");
    tree.run("bid clean && bid build VERBOSE=")
        .ok()
        .says("gcc -c");
    tree.run("bid clean && bid build V=1").ok().says("gcc -c");
    tree.run("bid clean && bid build SHOWMESSAGES=n")
        .ok()
        .never_says("Compiling");
}

#[test]
fn switches_that_only_change_what_is_printed_rebuild_nothing() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN).run("bid build").ok();
    let run = tree
        .run("bid build VERBOSE= SHOWMESSAGES=n DEPEND_VERBOSE=@ HAVE_LDSO=")
        .ok();
    assert_eq!(run.written, crate::NOTHING);
}

#[test]
fn o_can_be_set_in_the_trees_settings_and_else_is_build_under_the_root() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN);
    tree.run("unset O; cd pkg/a && bid build && ../../build/bin/host/a")
        .ok()
        .says("default");
    tree.write("Makeconf.local", "O = $(L4DIR)/../other\n");
    tree.run("unset O; bid build && ../other/bin/host/a").ok();
}
