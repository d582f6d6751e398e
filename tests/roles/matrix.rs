//! Which systems a directory is built for, and what each sees (specification 6.1 to 6.4).

use crate::dry_run::{Commands, app};
use crate::support::Sandbox;
use crate::{MAIN, NOTHING};

const TELL: &str =
    "ROLE\nall::\n\t$(if $(SYSTEM),@echo '$(SYSTEM)|$(OSYSTEM)|$(ARCH)|$(CPU)|$(L4API)')";

fn built(systems: &str, build_systems: &str) -> Vec<String> {
    let tree = Sandbox::new();
    tree.role("a/lib", "lib", &format!("{systems}\n{TELL}"));
    let output = tree.output(&format!("bid build BUILD_SYSTEMS='{build_systems}'"));
    let mut lines: Vec<String> = output
        .lines()
        .filter(|line| line.contains('|'))
        .map(str::to_owned)
        .collect();
    lines.sort();
    lines
}

#[test]
fn a_directory_is_built_once_for_each_system_in_both_lists() {
    assert_eq!(
        built(
            "SYSTEMS = x86-l4v2 arm-l4x0 ppc32-l4x2",
            "x86_586-l4v2 x86_K7-l4v2 amd64_k8-l4v2 ppc32_750-l4x2"
        ),
        [
            "ppc32_750-l4x2|ppc32-l4x2|ppc32|750|l4x2",
            "x86_586-l4v2|x86-l4v2|x86|586|l4v2",
            "x86_K7-l4v2|x86-l4v2|x86|K7|l4v2"
        ]
    );
}

#[test]
fn a_system_with_no_l4_api_serves_every_binding() {
    assert_eq!(
        built("SYSTEMS = x86", "x86_586-l4v2 x86_586-l4x2"),
        ["x86_586|x86|x86|586|"]
    );
}

#[test]
fn the_default_system_is_x86_l4v2() {
    assert_eq!(
        built("", "x86_686-l4v2 x86_686-l4x2 amd64_k8-l4v2"),
        ["x86_686-l4v2|x86-l4v2|x86|686|l4v2"]
    );
    assert_eq!(built("", "amd64_k8-l4v2"), NOTHING);
}

#[test]
fn idl_systems_names_the_systems_of_dice() {
    assert_eq!(
        built("SYSTEMS = $(IDL_SYSTEMS)", "x86_586-l4v2 arm_sa-l4x0").len(),
        1
    );
}

#[test]
fn each_system_has_its_own_objects_and_installed_library() {
    let tree = Sandbox::new();
    tree.library("a", "SYSTEMS = x86-l4v2 amd64", "int a;");
    let run = tree
        .run("bid build BUILD_SYSTEMS='x86_586-l4v2 amd64_k8-l4v2'")
        .ok();
    assert_eq!(run.compiled(), ["a.o", "a.o"]);
    assert!(tree.exists("../build/pkg/a/lib/OBJ-x86_586-l4v2/a.o"));
    assert!(tree.exists("../build/pkg/a/lib/OBJ-amd64_k8/a.o"));
    assert_eq!(
        tree.files("../build/lib"),
        ["amd64_k8/liba.a", "x86_586/l4v2/liba.a"]
    );
}

#[test]
fn sources_see_their_system_as_macros() {
    Commands::of(&app(""), "")
        .making("main.o")
        .has("-DSYSTEM_x86_586_l4v2 -DARCH_x86 -DCPUTYPE_586 -DL4API_l4v2");
}

#[test]
fn make_rules_is_read_for_each_system_in_place_of_the_makefile() {
    let tree = Sandbox::new();
    tree.role("a/server", "prog", "MODE = host\nCFLAGS = -no-such-flag")
        .write(
            "pkg/a/server/Make.rules",
            "TARGET = for-$(ARCH)\nMODE = host\nSRC_C = main.c\n",
        )
        .write("pkg/a/server/main.c", MAIN);
    tree.run("bid build && ../build/bin/host/for-x86").ok();
}

#[test]
fn make_rules_may_include_the_role_itself_and_gets_it_once() {
    let tree = app("");
    tree.write(
        "pkg/app/server/Make.rules",
        "TARGET = app\nSRC_C = main.c\ninclude $(L4DIR)/mk/prog.mk\nDEFINES += -DCPU_IS_$(CPU)\n",
    );
    let line = Commands::of(&tree, "").making("main.o");
    assert_eq!(line.has("-DCPU_IS_586").0.matches("-DARCH_x86").count(), 1);
}

#[test]
fn every_architecture_gets_its_own_tools_and_cpu() {
    let tree = app("SYSTEMS = x86-l4v2 amd64-l4v2 arm-l4v2 ppc32-l4v2");
    tree.write(
        "Makeconf.local",
        "SYSTEM_TARGET_arm = a-\nSYSTEM_TARGET_ppc32 = p-\nRAM_BASE = 0x0\n",
    );
    for (system, compiler, flag, linker) in [
        ("x86_K7", "gcc -m32 -c", "-march=athlon", "ld -m elf_i386"),
        (
            "amd64_k8",
            "gcc -m64 -c",
            "-mno-red-zone",
            "ld -m elf_x86_64",
        ),
        ("arm_sa", "a-gcc -c", "-DCPUTYPE_sa", "a-ld -m armelf"),
        ("ppc32_750", "p-gcc -c", "-mcpu=750", "p-ld -m elf32ppc"),
    ] {
        let commands = Commands::of(&tree, &format!("BUILD_SYSTEMS={system}-l4v2"));
        commands.making("main.o").has(compiler).has(flag);
        commands.making("app").has(linker);
    }
}

#[test]
fn a_user_can_add_an_architecture_and_a_cpu() {
    let tree = app("SYSTEMS = riscv-l4v2\nMODE = own");
    tree.write("Makeconf.local", "BID_SUPPORTED_riscv_own = y\nSYSTEM_TARGET_riscv = rv-\nLD_EMULATION_riscv = rv32\nCARCHFLAGS_riscv_e31 = -mcpu=e31\n");
    let commands = Commands::of(&tree, "BUILD_SYSTEMS=riscv_e31-l4v2");
    commands.making("main.o").has("rv-gcc -c").has("-mcpu=e31");
    commands.making("app").has("rv-ld -m rv32");
}
