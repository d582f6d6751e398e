//! Modes and link addresses (specification 6.5, 6.6 and 7).

use crate::dry_run::{Commands, app};

#[test]
fn each_mode_links_its_libraries_with_either_c_library() {
    let tree = app("");
    for (mode, uclibc, dietlibc) in [
        (
            "tiny",
            "-lmain -ll4util -ll4sys -nostdlib -luc_c",
            "-lmain -ll4util -ll4sys -nostdlib -ldiet_c",
        ),
        (
            "sigma0",
            "-luclibc_support -llogserver -lnames",
            "-ldiet_c -llogserver -lnames",
        ),
        (
            "l4env",
            "-lc_be_minimal_log_io -luc_be_simple_sleep",
            "-lc_be_minimal_log_io -ldiet_be_simple_sleep",
        ),
        (
            "l4env_minimal",
            "-luc_c -lc_be_l4env_start_stop -lgeneric_ts",
            "-ldiet_c -lc_be_l4env_start_stop -lgeneric_ts",
        ),
        (
            "l4env_base",
            "-lc_be_file-table -luc_be_simple_sleep",
            "-lc_be_file-table -ldiet_be_simple_sleep",
        ),
        ("libc", "-nostdlib -luc_c", "-nostdlib -ldiet_c"),
    ] {
        for (switch, libraries, headers) in [("n", uclibc, "uclibc"), ("y", dietlibc, "dietlibc")] {
            let commands = Commands::of(&tree, &format!("MODE={mode} USE_DIETLIBC={switch}"));
            commands
                .making("main.o")
                .has("-nostdinc")
                .has(&format!("-IROOT/build/include/{headers}"));
            commands
                .making("app")
                .has("ld -m elf_i386")
                .has("ROOT/build/lib/crt0.o main.o")
                .has("-TROOT/build/lib/main_stat.ld")
                .has(libraries);
        }
    }
}

#[test]
fn the_default_mode_is_l4env() {
    let tree = app("");
    assert_eq!(
        Commands::of(&tree, "").making("app").0,
        Commands::of(&tree, "MODE=l4env").making("app").0
    );
}

#[test]
fn host_mode_uses_the_hosts_compiler_and_nothing_of_l4() {
    let commands = Commands::of(&app("MODE = host"), "HOST_CC=cc");
    commands
        .making("main.o")
        .has("cc -c")
        .lacks("-march")
        .lacks("-nostdinc")
        .lacks("build/include");
    commands
        .making("app")
        .has("cc -o app")
        .lacks("crt0")
        .lacks(" -T")
        .lacks(" -l");
}

#[test]
fn l4linux_mode_links_l4_libraries_with_the_compiler() {
    let commands = Commands::of(&app("MODE = l4linux"), "");
    commands
        .making("main.o")
        .has("-IROOT/build/include")
        .lacks("-nostdinc");
    commands
        .making("app")
        .has("gcc -m32 -o app")
        .has("-lloaderif")
        .lacks("crt0")
        .lacks(" -T");
}

#[test]
fn the_deprecated_loader_mode_links_dynamically_at_no_address() {
    Commands::of(&app("MODE = loader"), "")
        .making("app")
        .has("--dynamic-linker libld-l4.s.so")
        .has("-TROOT/build/lib/main_dyn.ld")
        .lacks("-Ttext");
}

#[test]
fn other_deprecated_modes_are_refused_with_what_to_use() {
    app("MODE = l4env_oskit10")
        .run("bid build")
        .exits(2)
        .says("Makefile:5: the mode \"l4env_oskit10\" is deprecated; use \"l4env\"");
}

#[test]
fn a_mode_of_the_users_own_brings_all_seven_settings() {
    let tree = app("MODE = own");
    tree.write("first.o", "").write("last.o", "").write(
        "Makeconf.local",
        "BID_SUPPORTED_x86_own = y\nLIBCINCDIR_x86_own = -Iown\nLIBCLIBDIR_x86_own = -Lown\nLIBCLIBS_x86_own = -lown_c\n\
         L4LIBS_x86_own = -lown_l4\nCRT0_x86_own = $(L4DIR)/first.o\nCRTN_x86_own = $(L4DIR)/last.o\nLDSCRIPT_x86_own = own.ld\n",
    );
    let commands = Commands::of(&tree, "");
    commands.making("main.o").has("-Iown");
    let link = commands.making("app");
    link.has("ROOT/l4/first.o main.o")
        .has("-Lown -Town.ld -lown_l4 -lown_c");
    assert!(link.0.ends_with("ROOT/l4/last.o "), "{}", link.0);
}

#[test]
fn a_makefile_can_replace_each_setting_of_its_mode() {
    let tree = app(
        "LIBCINCDIR = -Iown\nLIBCLIBDIR = -Lown\nLIBCLIBS = -lown_c\nL4LIBS = -lown_l4\nCRT0 = start.o\nCRTN = extra.o\nLDSCRIPT = own.ld",
    );
    let commands = Commands::of(&tree, "");
    commands.making("start.o").has("-Iown").lacks("uclibc ");
    commands
        .making("app")
        .has("start.o main.o")
        .has("-Lown -Town.ld -lown_l4 -lown_c")
        .has("extra.o")
        .lacks("crt0.o")
        .lacks("-luc_c");
}

#[test]
fn the_mode_can_differ_by_target_and_by_system() {
    let tree = app(
        "TARGET += small tool\nSYSTEMS = x86-l4v2 amd64-l4v2\nMODE_small = tiny\nMODE_tool_x86-l4v2 = host\nMODE_amd64-l4v2 = sigma0",
    );
    let x86 = Commands::of(&tree, "");
    x86.making("app").has("-lgeneric_ts");
    x86.making("small").has("-lmain -ll4util");
    x86.making("tool").has("gcc -o tool");
    let amd64 = Commands::of(&tree, "BUILD_SYSTEMS=amd64_k8-l4v2");
    amd64.making("app").has("-lmain -lnames");
    amd64.making("small").has("-lmain -ll4util");
    amd64.making("tool").has("-lmain -lnames");
}

#[test]
fn the_address_is_from_static_else_default_reloc_else_fixed() {
    let tree = app("");
    let address = |text: &str| {
        Commands::of(&tree, "")
            .making("app")
            .has(&format!("-Ttext={text}"));
    };
    address("0x1000000");
    tree.write("pkg/app/Makeconf.local", "DEFAULT_RELOC = 0x00200000\n");
    address("0x200000");
    tree.write("pkg/STATIC", "# 0x1 app\n0x00900000 other\n");
    address("0x200000");
    tree.append("pkg/STATIC", "0x00300000 app");
    address("0x00300000");
    tree.write("../build/pkg/STATIC", "0x00400000 app\n");
    address("0x00400000");
}

#[test]
fn default_reloc_takes_its_most_special_form() {
    let tree = app(
        "TARGET += b c\nDEFAULT_RELOC = 0x10\nDEFAULT_RELOC_x86-l4v2 = 0x20\nDEFAULT_RELOC_b = 0x30\nDEFAULT_RELOC_c = 0x40\nDEFAULT_RELOC_c_x86-l4v2 = 0x50",
    );
    let commands = Commands::of(&tree, "");
    for (target, address) in [
        ("app", "-Ttext=0x20"),
        ("b", "-Ttext=0x30"),
        ("c", "-Ttext=0x50"),
    ] {
        commands.making(target).has(address);
    }
}

#[test]
fn on_arm_the_default_address_counts_from_the_start_of_ram() {
    let tree = app("SYSTEMS = arm-l4v2\nDEFAULT_RELOC = 0x1000");
    Commands::of(&tree, "BUILD_SYSTEMS=arm_sa-l4v2 RAM_BASE=0xc0000000")
        .making("app")
        .has("-Ttext=0xc0001000");
}

#[test]
fn a_mistyped_address_is_pointed_out_and_not_used() {
    let run = app("DEFAULT_RELOC = 00d00000")
        .run("bid build -n")
        .ok()
        .never_says("-Ttext");
    assert_eq!(
        run.output.matches("Makefile:5: DEFAULT_RELOC is").count(),
        1
    );
}
