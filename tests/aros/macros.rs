//! `bid mmake configure` and the macros that it provides, built with the host's gcc.

use crate::tree::Tree;

const BUILD: &str = "mkdir -p out && cd out && bid mmake configure --srcdir=../src --target=linux-any > log && bid mmake -q";
const DEMO: &str = "HELLO, made with macros\n$VER: counter.library 2.1 (01.03.2024) on unix\n\
                    counted to 105\n5 cm, revision 103\ntally.device is closed\n";
const START: &str = "include $(TOP)/config/make.cfg\n";

/// A copy of the example in `src`, if this machine can build it.
fn example() -> Option<Tree> {
    let tree = Tree::new(&[]);
    if tree
        .run("gcc --version > /dev/null && cp -R \"$EXAMPLE\" src")
        .is_empty()
    {
        return Some(tree);
    }
    assert!(std::env::var_os("CI").is_none(), "gcc is missing");
    eprintln!("skipped: gcc is missing");
    None
}

#[test]
fn the_example_builds_runs_and_leaves_its_sources_alone() {
    let Some(tree) = example() else { return };
    let run = "cd bin/linux-any/AROS; C/demo; Tools/target; Tools/words a b";
    assert_eq!(
        tree.run(&format!("{BUILD} --parallel -j4; {run}")),
        format!("{DEMO}linux-any\n2\n")
    );
    assert_eq!(tree.run("diff -r src \"$EXAMPLE\""), "");
    assert_eq!(tree.run("cd out; bid mmake | grep -v '^.MMAKE. Making'; bid mmake -q clean; find bin -name '*.[oa]'"), "");
}

#[test]
fn an_edited_header_or_configuration_file_is_built_again() {
    let Some(tree) = example() else { return };
    let age = "find . -exec touch -t 200101010000 {} +";
    assert_eq!(tree.run(&format!("({BUILD}); {age}")), "");
    tree.write(
        "src/text/text.h",
        "char *shout(char *);\n#define motto \"anew\"\n",
    );
    let edit = "sed 's/version 2.1/version 3.0/' src/counter/counter.conf > c; mv c src/counter/counter.conf";
    assert_eq!(
        tree.run(&format!("{edit}; {BUILD}; bin/*/AROS/C/demo")),
        DEMO.replace("made with macros", "anew")
            .replace("2.1", "3.0")
    );
}

#[test]
fn the_most_specific_architecture_wins_and_others_get_the_generic_file() {
    let Some(tree) = example() else { return };
    let call =
        "%build_archspecific mainmmake=counter maindir=counter arch=linux-z80 files=platform\n";
    tree.write("src/z80/mmakefile.src", &format!("{START}{call}"));
    tree.write(
        "src/z80/platform.c",
        "const char *Platform(void) { return \"z80\"; }\n",
    );
    for (target, platform) in [("linux-z80", "on z80"), ("amiga-z80-tiny", "on generic")] {
        let build = BUILD.replace("linux-any", target);
        let output = tree.run(&format!("{build}; bin/{target}/AROS/C/demo"));
        assert_eq!(output, DEMO.replace("on unix", platform));
    }
}

#[test]
fn the_portable_stubs_pass_arguments_and_results() {
    let Some(tree) = example() else { return };
    let build = BUILD.replace(
        "> log",
        "OPTIMIZATION_CFLAGS='-O2 -DAROS_PORTABLE_STUBS' > log",
    );
    assert_eq!(tree.run(&format!("{build}; bin/*/AROS/C/demo")), DEMO);
}

#[test]
fn a_program_may_detach_or_do_without_startup_code() {
    let Some(tree) = example() else { return };
    let calls = "#MM- AROS : away bare\n%build_prog mmake=away progname=away detach=yes\n\
                 %build_progs mmake=bare files=bare usestartup=no\n";
    tree.write("src/mmakefile.src", &format!("{START}{calls}"));
    tree.write("src/away.c", "#include <stdio.h>\n#include <unistd.h>\nint main(void) { printf(\"%d\\n\", getsid(0) == getpid()); return 7; }\n");
    tree.write(
        "src/bare.c",
        "#include <unistd.h>\nvoid _start(void) { _exit(5); }\n",
    );
    assert_eq!(
        tree.run(&format!(
            "{BUILD}; cd bin/*/AROS; echo $(./away; echo 1$?) | tr ' ' '\\n' | sort; ./bare"
        )),
        "1\n10\n[5]"
    );
}

#[test]
fn forcebase_opens_another_module_and_linklibfiles_join_the_link_library() {
    let Some(tree) = example() else { return };
    let calls = "#MM- AROS : user class old counter\n\
        %build_module mmake=class modname=class modtype=mcc files= linklibname=cls\n\
        %build_module_macro mmake=old modname=old modtype=hidd genfunctable=no linklibfiles=extra\n\
        #MM user : linklibs\n%build_prog mmake=user progname=user uselibs=\"cls old counter\"\n";
    tree.write("src/mmakefile.src", &format!("{START}{calls}"));
    tree.write(
        "src/class.conf",
        "##begin config\nlibbase Klass\nforcebase CounterBase\nforcebase OldBase\n##end config\n",
    );
    tree.write(
        "src/old.conf",
        "libbasetype struct Library\noption nolibheader noexpunge\n",
    );
    tree.write(
        "src/old_init.c",
        "#include \"libdefs.h\"\n\
         struct Library *OpenLib(struct Library *base) { puts(base->lib_Name); return base; }\n\
         void CloseLib(struct Library *base) { puts(\"closed\"); }\n\
         const AROS_Function LIBFUNCTABLE[] = {(AROS_Function)OpenLib, (AROS_Function)CloseLib};\n",
    );
    tree.write("src/extra.c", "int extra(void) { return 4; }\n");
    tree.write("src/user.c", "#include <proto/class.h>\nint extra(void);\nint main(void) { printf(\"%s %d\\n\", Klass->lib_Name, extra()); }\n");
    assert_eq!(
        tree.run(&format!("{BUILD}; bin/*/AROS/user")),
        "old.hidd\nclass.mcc 4\nclosed\n"
    );
    let output = tree.run("rm out/bin/*/AROS/Libs/counter.library; out/bin/*/AROS/user");
    assert!(
        output.contains("cannot open version 2 of ROOT/out/") && output.ends_with("[20]"),
        "{output}"
    );
}

#[test]
fn every_variable_of_the_manual_is_set() {
    let names = "ARCH AROS_HOST_ARCH AROS_HOST_CPU AROS_TARGET_ARCH AROS_TARGET_CPU AROS_TARGET_SUFFIX \
        AROS_TARGET_VARIANT AROS_TARGET_BOOTLOADER TOP CURDIR HOSTDIR TOOLDIR PORTSDIR TARGETDIR GENDIR \
        OBJDIR BINDIR EXEDIR LIBDIR OSGENDIR KOBJSDIR AROSDIR AROS_C AROS_CLASSES AROS_DATATYPES \
        AROS_GADGETS AROS_DEVS AROS_FS AROS_RESOURCES AROS_DRIVERS AROS_LIBS AROS_LOCALE AROS_CATALOGS \
        AROS_HELP AROS_PREFS AROS_ENVARC AROS_S AROS_SYSTEM AROS_TOOLS AROS_UTILITIES CONTRIBDIR";
    let rule = format!(
        "#MM\nAROS : ; @echo $(OBJDIR) $(foreach name,{names},$(if $($(name)),,$(name)))\n"
    );
    let tree = Tree::new(&[("a/mmakefile.src", &format!("{START}{rule}"))]);
    assert_eq!(
        tree.run("bid mmake configure --target=pc-i386-tiny > log && bid mmake -q"),
        "ROOT/bin/pc-i386-tiny/gen/a\n"
    );
}

#[test]
fn configure_overwrites_nothing_of_the_users() {
    let tree = Tree::new(&[
        ("mmake.config", "mine\n"),
        ("aros/mmake.config.in", ""),
        ("aros/config/make.tmpl", ""),
    ]);
    assert_eq!(
        tree.run("bid mmake configure; cat mmake.config"),
        "[MMAKE] ROOT/mmake.config: would be overwritten; configure in another directory\nmine\n"
    );
    assert!(
        tree.run("mkdir b; cd b; bid mmake configure --srcdir=../aros")
            .contains("its own make.tmpl")
    );
    assert!(
        tree.run("cd b; bid mmake configure --target=pc")
            .contains("must be ARCH-CPU")
    );
    assert_eq!(tree.run("ls -A b"), "");
}
