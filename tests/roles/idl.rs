//! The idl role, with a script in the place of dice (specification 8.4).

use crate::NOTHING;
use crate::support::Sandbox;

/// Logs its call, and writes what dice would. A definition here is a number, or `import "FILE"`.
const DICE: &str = r#"
echo "CC=$CC $* " >>$HOME/log
for file; do :; done
name=$(basename $file .idl) c=c h=h read=$file
case "$*" in *-BmCPP*) c=cc h=hh;; esac
if import=$(grep -oP '^import "\K[^"]*' $file); then
  for flag; do test -f "${flag#-P-I}/$import" && file=${flag#-P-I}/$import; done
  read="$read $file"
fi
for side in client server; do
  echo "int ${name}_$side = $(cat $file);" >$name-$side.$c
  echo "extern int ${name}_$side;" >$name-$side.$h
done
echo >$name-sys.$h
echo "$name-client.$c $name-server.$c: $read" >$name.d
"#;

const STUBS: &str = "../build/include/x86/l4v2/l4/a";

fn with_idl(settings: &str) -> Sandbox {
    let tree = Sandbox::new();
    tree.tool("dice", DICE).role(
        "a/idl",
        "idl",
        &format!("IDL = one.idl two.idl\n{settings}"),
    );
    tree.write("pkg/a/idl/one.idl", "1")
        .write("pkg/a/idl/two.idl", "2");
    tree
}

fn call(tree: &Sandbox, file: &str) -> String {
    tree.output(&format!("grep /{file} ../log")) + " "
}

#[test]
fn dice_runs_once_a_file_with_the_systems_flags() {
    let tree = with_idl(
        "IDL_FLAGS = -fall\nIDL_FLAGS_two.idl = -ftwo\nDEFINES = -DOWN\nPRIVATE_INCDIR = /own\nPRIVATE_INCDIR_two.idl = /two",
    );
    tree.run("bid build BUILD_SYSTEMS='x86_586-l4v2 x86_686-l4v2'")
        .ok();
    assert_eq!(tree.read("../log").lines().count(), 2);
    let (one, two) = (call(&tree, "one.idl"), call(&tree, "two.idl"));
    for flag in [
        "CC=gcc -m32",
        "--require=3.2.0",
        "-fall",
        "-P-DOWN",
        "-P-DARCH_x86",
        "-P-I/own",
        "-P-IROOT/build/include",
        "-P-IROOT/build/include/uclibc",
        "-Bifiasco -Bpia32",
    ] {
        assert!(one.contains(&format!("{flag} ")), "no {flag} in {one}");
    }
    assert!(two.contains("-ftwo") && two.contains("-P-I/two") && !one.contains("two"));
    assert_eq!(tree.run("bid build").ok().written, NOTHING);
}

#[test]
fn the_back_end_follows_the_system_and_the_headers_follow_the_mode() {
    let tree = with_idl("SYSTEMS = amd64-l4x2\nMODE = host\nLIBCINCDIR = -I/libc");
    tree.run("bid build BUILD_SYSTEMS=amd64_k8-l4x2").ok();
    let one = call(&tree, "one.idl");
    assert!(
        one.contains("-Bix2 -Bpamd64")
            && one.contains("-P-I/libc")
            && !one.contains("build/include"),
        "{one}"
    );
}

#[test]
fn the_type_can_be_corba_for_all_files_or_for_one() {
    for (settings, both) in [
        ("IDL_TYPE = corba", true),
        ("IDL_TYPE_two.idl = corba", false),
    ] {
        let tree = with_idl(settings);
        tree.run("bid build").ok();
        assert!(call(&tree, "two.idl").contains("--x=corba"));
        assert_eq!(call(&tree, "one.idl").contains("--x=corba"), both);
    }
}

#[test]
fn client_headers_and_definitions_are_exported_by_default() {
    let tree = with_idl("");
    tree.run("bid install DROPS_STDDIR=$HOME/drops").ok();
    assert_eq!(
        tree.files(STUBS),
        ["one-client.h", "one-sys.h", "two-client.h", "two-sys.h"]
    );
    assert_eq!(
        tree.files("../drops/include/x86/l4v2/l4/a"),
        tree.files(STUBS)
    );
    assert_eq!(tree.files("../drops/include/l4/a"), ["one.idl", "two.idl"]);
    assert_eq!(tree.output("find ../drops -type l"), "");
}

#[test]
fn masks_choose_what_is_exported() {
    let tree =
        with_idl("IDL_EXPORT_STUB = o%\nIDL_EXPORT_SKELETON = two.idl\nIDL_EXPORT_IDL = two.idl");
    tree.run("bid build").ok();
    assert_eq!(
        tree.files(STUBS),
        ["one-client.h", "one-sys.h", "two-server.h", "two-sys.h"]
    );
    assert_eq!(tree.files("../build/include/l4/a"), ["two.idl"]);
}

#[test]
fn installdir_idl_names_the_directory() {
    let tree = with_idl(
        "IDL = one.idl\nINSTALLDIR_IDL = $(HOME)/to/global\nINSTALLDIR_IDL_LOCAL = $(HOME)/to/local\nIDL_EXPORT_IDL =",
    );
    tree.run("bid install").ok();
    assert_eq!(
        tree.files("../to"),
        [
            "global/one-client.h",
            "global/one-sys.h",
            "local/one-client.h",
            "local/one-sys.h"
        ]
    );
}

#[test]
fn programs_and_libraries_compile_the_stubs_that_they_name() {
    let tree = with_idl("");
    let source = "#include \"two-server.h\"\nextern int one_client;\nint main(void) { return one_client + two_server; }";
    tree.library("a", "CLIENTIDL = one.idl", "").program(
        "a",
        "SERVERIDL_a = two.idl\nLIBS = -la",
        source,
    );
    let build_and_run = "bid build pkg/a/server && ../build/bin/host/a";
    assert_eq!(
        tree.run(build_and_run).exits(3).compiled(),
        ["a.o", "main.o", "one-client.o", "two-server.o"]
    );
    assert_eq!(
        tree.write("pkg/a/idl/one.idl", "5")
            .run(build_and_run)
            .exits(7)
            .compiled(),
        ["one-client.o"]
    );
}

#[test]
fn idl_pkgdir_and_idl_path_find_another_packages_stubs() {
    let tree = with_idl("");
    for setting in [
        "IDL_PKGDIR = $(L4DIR)/pkg/a",
        "IDL_PKGDIR = $(OBJ_BASE)/pkg/a",
        "IDL_PATH = $(OBJ_BASE)/pkg/a/idl/OBJ-x86-l4v2",
    ] {
        tree.program(
            "b",
            &format!("SERVERIDL = two.idl\n{setting}"),
            "#include \"two-server.h\"\nint main(void) { return two_server; }",
        );
        tree.remove("../build")
            .run("bid build pkg/b && ../build/bin/host/b")
            .exits(2)
            .never_says("Makefile");
    }
}

#[test]
fn the_cxx_mapping_gives_cxx_files() {
    if !crate::support::needs("g++") {
        return;
    }
    let tree = with_idl("IDL_FLAGS = -BmCPP");
    tree.library("a", "CLIENTIDL = one.idl", "")
        .run("bid build -v")
        .ok()
        .says("g++ -c");
    assert!(call(&tree, "one.idl").starts_with("CC=g++"));
    assert_eq!(
        tree.files(STUBS),
        ["one-client.hh", "one-sys.hh", "two-client.hh", "two-sys.hh"]
    );
}

#[test]
fn a_change_to_an_imported_definition_generates_again() {
    let tree = with_idl("");
    tree.role("z/idl", "idl", "IDL = base.idl")
        .write("pkg/z/idl/base.idl", "7")
        .write("pkg/a/idl/one.idl", "import \"l4/z/base.idl\"");
    let build_and_show = "bid build pkg/a && cat ../build/pkg/a/idl/OBJ-x86-l4v2/one-client.c";
    tree.run(build_and_show).ok().says("= 7;");
    tree.write("pkg/z/idl/base.idl", "8")
        .write("../log", "")
        .run(build_and_show)
        .ok()
        .says("= 8;");
    assert!(!tree.read("../log").contains("two.idl"));
}

#[test]
fn clean_removes_the_generated_files_and_their_links() {
    let tree = with_idl("");
    tree.run("bid build && bid clean").ok();
    assert_eq!(tree.files("../build/pkg/a/idl/OBJ-x86-l4v2"), ["Makefile"]);
    assert_eq!(tree.files(STUBS), NOTHING);
    tree.run("bid cleanall").ok();
    assert_eq!(tree.files("../build/include"), ["l4/bid_config.h"]);
}

#[test]
fn a_missing_definition_or_stub_is_placed() {
    let tree = with_idl("IDL += tow.idl");
    tree.run("bid build")
        .exits(2)
        .says("pkg/a/idl/Makefile:4: ")
        .says("did you mean \"two.idl\"?");
    let tree = with_idl("");
    tree.library("a", "CLIENTIDL = on.idl", "")
        .run("bid build")
        .exits(2)
        .says("pkg/a/lib/Makefile:6: ")
        .says("did you mean \"one.idl\"?");
}

#[test]
fn a_missing_dice_is_named() {
    let tree = with_idl("");
    tree.remove("../bin/dice")
        .run("PATH=$HOME/bin bid build")
        .exits(2)
        .says("Makefile:3: IDL files need dice");
}

#[test]
fn stubs_are_found_whichever_directory_is_read_first() {
    let tree = with_idl("");
    // This takes the idl directory long to read.
    tree.append(
        "pkg/a/idl/Makefile",
        "SLOW := $(call BID_ask,sleep 0.3$(L4API:%=1))",
    );
    tree.program(
        "a",
        "SERVERIDL = two.idl",
        "extern int two_server;\nint main(void) { return two_server; }",
    );
    tree.run("bid build pkg/a/server -j4 && ../build/bin/host/a")
        .exits(2)
        .never_says("Makefile");
}
