//! What is made no more goes, however it came to be built, and nothing else does.

use crate::support::Sandbox;
use crate::{app, built_tree, rebuild, small_tree};

const NOTHING: [&str; 0] = [];
const MAIN: &str = "int main(void) { return 0; }";

#[test]
fn a_system_that_a_makefile_drops_leaves_no_library_to_be_linked() {
    let tree = built_tree();
    tree.write("pkg/num/lib/Makeconf.local", "SYSTEMS = x86\n")
        .write("pkg/num/include/num.h", "#define VALUE 5\n");
    rebuild(&tree, "bid build");
    assert_eq!(app(&tree), "5");
}

#[test]
fn a_system_that_one_run_leaves_out_stays() {
    let tree = small_tree();
    tree.write("pkg/num/lib/Makeconf.local", "SYSTEMS = x86 amd64\n");
    for systems in ["x86_586", "amd64_k8", "x86_586"] {
        tree.run(&format!("bid build pkg/num BUILD_SYSTEMS={systems}"))
            .ok();
    }
    let libraries = ["amd64_k8/libnum.a", "x86_586/libnum.a"];
    assert_eq!(tree.files("../build/lib"), libraries);
}

#[test]
fn a_directory_that_changes_its_role_leaves_nothing_of_the_old_one() {
    let tree = built_tree();
    tree.role("app/server", "subdir", "");
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
}

#[test]
fn a_package_goes_when_removed_or_broken_by_whatever_way_it_was_built() {
    for way in [
        "bid build pkg/new",
        "bid build pkg/new/server",
        "bid make -C pkg/new",
        "bid make -C pkg/new/server",
        "bid make -C pkg bin",
    ] {
        for change in ["rm -r pkg/new", "touch pkg/new/broken"] {
            let tree = Sandbox::new();
            tree.program("new", "", MAIN).run(way).ok();
            assert_eq!(tree.files("../build/bin"), ["host/new"], "{way}");
            tree.run(&format!("{change} && bid build")).ok();
            assert_eq!(tree.files("../build/bin"), NOTHING, "{way}; {change}");
        }
    }
}

#[test]
fn a_broken_package_that_is_built_by_name_stays_until_all_packages_are_built() {
    for way in ["bid build pkg/num", "bid make -C pkg/num"] {
        let tree = built_tree();
        tree.write("pkg/num/broken", "").run(way).ok();
        tree.run("bid make -C pkg help && bid build pkg/app").ok();
        assert_eq!(app(&tree), "1");
        assert_eq!(tree.run(way).ok().written, NOTHING);
        tree.run("bid build").exits(1).says("-lnum");
    }
}

#[test]
fn variables_for_one_package_cost_no_other_its_files() {
    let tree = small_tree();
    tree.program("other", "", MAIN)
        .write("pkg/num/lib/Makeconf.local", "TARGET += $(EXTRA)\n");
    tree.run("EXTRA=libextra.a bid build").ok();
    let before = [tree.files("../build/lib"), tree.files("../build/bin")];
    assert_eq!(before.each_ref().map(Vec::len), [2, 2]);
    for command in [
        "pkg/other",
        "pkg/other/server TARGET=other",
        "pkg/other SYSTEMS=amd64",
    ] {
        tree.run(&format!("bid build {command}")).ok();
        let after = [tree.files("../build/lib"), tree.files("../build/bin")];
        assert_eq!(after, before, "{command}");
    }
}

#[test]
fn a_renamed_package_keeps_what_it_has_installed_under_its_new_name() {
    let tree = built_tree();
    tree.program("other", "", MAIN);
    tree.run("mv pkg/num pkg/numbers && sed -i s,l4/num/,l4/numbers/, pkg/numbers/lib/num.c")
        .ok();
    tree.run("bid make -C pkg/numbers && bid build pkg/other && bid make -C pkg/app")
        .ok();
    assert_eq!(tree.files("../build/lib"), ["x86_586/l4v2/libnum.a"]);
    tree.run("rm -r pkg/numbers pkg/app && bid build").ok();
    assert_eq!(tree.files("../build/lib"), NOTHING);
}

#[test]
fn a_package_in_a_directory_of_packages_keeps_its_files() {
    let tree = Sandbox::new();
    tree.program("app", "", MAIN);
    let deeper =
        "sed -i 's,/../..$,/../../..,' pkg/group/app/Makefile pkg/group/app/server/Makefile";
    tree.run(&format!(
        "mkdir pkg/group && mv pkg/app pkg/group && {deeper}"
    ))
    .ok();
    tree.run("bid build pkg/group/app && bid build").ok();
    assert_eq!(tree.files("../build/bin"), ["host/app"]);
}

#[test]
fn a_directory_that_a_step_installs_can_be_installed_again() {
    let tree = Sandbox::new();
    let settings = "INSTALL_TARGET = data\nINSTALLFILE_BIN_LOCAL = cp -rT $(1) $(2)\nROLE\ndata:\n\tmkdir -p $@; touch $@/file";
    tree.program("app", settings, MAIN)
        .run("bid build && bid relink && bid build")
        .ok();
    assert_eq!(tree.files("../build/bin"), ["host/data/file"]);
}

#[test]
fn a_recipe_may_first_build_another_directory_that_installs_the_same_file() {
    let tree = Sandbox::new();
    let rules = "ROLE\napp: stamp\nstamp:\n\t$(MAKE) -C $(PKGDIR_ABS)/stage1\n\ttouch $@";
    let source = |word: &str| format!("#include <stdio.h>\nint main(void) {{ puts(\"{word}\"); }}");
    tree.program("app", rules, &source("last"))
        .role(
            "app/stage1",
            "prog",
            "TARGET = app\nMODE = host\nSRC_C = main.c",
        )
        .write("pkg/app/stage1/main.c", source("first"));
    tree.run("timeout 60 bid build").ok();
    assert_eq!(app(&tree), "last");
}

#[test]
fn a_broken_package_that_a_recipe_enters_is_not_built_anew_each_time() {
    let tree = Sandbox::new();
    tree.program("old", "OPTS = -O0", MAIN)
        .write("pkg/old/broken", "");
    tree.role("p", "subdir", "ROLE\nall::\n\t$(MAKE) -C ../old");
    rebuild(&tree, "bid build");
    assert_eq!(tree.files("../build/bin"), ["host/old"]);
}

#[test]
fn a_partial_build_links_no_library_that_is_made_no_more() {
    for change in [
        "rm -r pkg/num",
        "touch pkg/num/broken",
        "rm -r pkg/num/lib",
        "sed -i s/libnum.a/libother.a/ pkg/num/lib/Makefile",
    ] {
        let tree = built_tree();
        tree.run(&format!("{change} && bid build pkg/app"))
            .exits(1)
            .says("-lnum");
        assert_eq!(tree.files("../build/lib"), NOTHING, "{change}");
    }
}

#[test]
fn a_file_that_the_user_has_put_in_place_of_an_output_stays() {
    let tree = built_tree();
    let files = ["../build/bin/host/app", "../build/include/l4/num/num.h"];
    for file in files {
        tree.remove(file).write(file, "mine");
    }
    tree.run("rm -r pkg/app pkg/num && bid build")
        .ok()
        .says("bin/host/app is made no more; it stays");
    assert_eq!(files.map(|file| tree.read(file)), ["mine", "mine"]);
    assert_eq!(tree.files("../build/lib"), NOTHING);
}

#[test]
fn what_a_killed_build_has_just_installed_goes_when_it_is_renamed() {
    let tree = small_tree();
    let kill = "[ -e $HOME/killed ] || { touch $HOME/killed; kill -9 $PPID; }";
    tree.tool("installer", &format!("install \"$@\"; {kill}"));
    tree.run("bid build INSTALL=installer").exits(128 + 9);
    assert_eq!(tree.files("../build/bin"), ["host/app"]);
    tree.write("pkg/app/server/Makeconf.local", "TARGET = renamed\n");
    rebuild(&tree, "bid build INSTALL=installer");
}

#[test]
fn a_header_is_never_installed_over_its_own_source() {
    for targets in [
        ["sys", "sys/a.h"],
        ["sys/a.h", "sys"],
        ["sys sys/a.h", "sys/a.h"],
    ] {
        let tree = Sandbox::new();
        tree.write("pkg/p/include/sys/a.h", "the only copy");
        for target in targets {
            tree.role("p/include", "include", &format!("TARGET = {target}"));
            rebuild(&tree, "bid build");
            assert_eq!(tree.read("../build/include/l4/p/sys/a.h"), "the only copy");
        }
        tree.run("touch pkg/p/broken && bid build").ok();
        assert!(!tree.path("pkg/p/include/sys/a.h").is_symlink());
        assert_eq!(tree.read("pkg/p/include/sys/a.h"), "the only copy");
    }
}

#[test]
fn a_header_is_never_installed_over_another_source() {
    let tree = Sandbox::new();
    tree.header("p", "new").write("vendor/p.h", "the only copy");
    tree.run("mkdir -p ../build/include/l4 && ln -s $PWD/vendor ../build/include/l4/p")
        .ok();
    tree.run("bid build")
        .exits(1)
        .says("vendor/p.h, which a link must not replace");
    assert_eq!(tree.read("vendor/p.h"), "the only copy");
}

#[test]
fn a_header_may_become_a_directory_and_a_header_again() {
    let tree = Sandbox::new();
    tree.header("p", "first").run("bid build").ok();
    for name in ["p.h/inner.h", "p.h"] {
        tree.remove("pkg/p/include/p.h")
            .write(&format!("pkg/p/include/{name}"), name);
        rebuild(&tree, "bid build");
        assert_eq!(tree.read(&format!("../build/include/l4/p/{name}")), name);
    }
}

#[test]
fn a_generated_source_gives_way_to_a_real_one() {
    let tree = Sandbox::new();
    let source = "#include <stdio.h>\nextern int x;\nint main(void) { printf(\"%d\", x); }";
    let generator = "OPTS = -O0\nSRC_C += x.c\nROLE\nx.c:\n\techo 'int x = 1;' > $@";
    tree.program("app", generator, source).run("bid build").ok();
    tree.program("app", "OPTS = -O0\nSRC_C += x.c", source)
        .write("pkg/app/server/x.c", "int x = 2;\n");
    assert_eq!(rebuild(&tree, "bid build"), ["x.o"]);
    assert_eq!(app(&tree), "2");
}

#[test]
fn a_directory_in_place_of_a_program_goes_only_if_it_is_empty() {
    let tree = built_tree();
    let program = "../build/bin/host/app";
    tree.remove(program).write(&format!("{program}/mine"), "");
    tree.run("bid build")
        .exits(1)
        .says("a directory is in its place");
    tree.remove(&format!("{program}/mine"));
    assert_eq!(rebuild(&tree, "bid build"), NOTHING);
    assert_eq!(app(&tree), "1");
}

#[test]
fn the_configuration_header_is_restored_and_follows_new_answers() {
    let tree = built_tree();
    let header = "../build/include/l4/bid_config.h";
    for answer in ["y", "n"] {
        tree.run(&format!("bid oldconfig BID_STRIP_PROGS={answer}"))
            .ok();
        tree.write(header, "damaged");
        rebuild(&tree, "bid build");
        tree.remove("../build/include");
        rebuild(&tree, "bid build");
    }
}

#[test]
fn two_packages_that_install_one_file_are_named() {
    let tree = Sandbox::new();
    tree.program("a", "", MAIN)
        .program("b", "TARGET = a", "int main(void) { return 1; }");
    tree.run("bid build")
        .ok()
        .says("bin/host/a is made both in ROOT/build/pkg/a/")
        .says(" and in ROOT/build/pkg/b/");
}

#[test]
fn of_two_directories_that_install_one_file_the_later_wins_even_if_it_is_quicker() {
    let tree = Sandbox::new();
    tree.tool("slow-gcc", "sleep 0.2; exec gcc \"$@\"")
        .role("p", "subdir", "TARGET = slow quick");
    for (dir, compiler) in [("slow", "slow-gcc"), ("quick", "gcc")] {
        let settings =
            format!("TARGET = app\nMODE = host\nSRC_C = main.c\noverride HOST_CC = {compiler}");
        let source = format!("#include <stdio.h>\nint main(void) {{ puts(\"{dir}\"); }}");
        tree.role(&format!("p/{dir}"), "prog", &settings)
            .write(&format!("pkg/p/{dir}/main.c"), source);
    }
    for _ in 0..3 {
        tree.run("bid build -j4").ok().says("is made both in");
        assert_eq!(app(&tree), "quick");
    }
}
