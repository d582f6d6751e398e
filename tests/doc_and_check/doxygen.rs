//! Doxygen manuals, their installation and the index page.

use crate::support::{Sandbox, needs};

const HTML: &str = "../build/doc/html";

/// `pkg/<package>/doc/<name>.cfg`, which documents the package's `include` directory.
fn manual(tree: &Sandbox, package: &str, name: &str, settings: &str) {
    let config = format!(
        "PROJECT_NAME = \"About {name}\"\nOUTPUT_DIRECTORY = {name}\nINPUT = ../api\n\
         GENERATE_LATEX = NO\nHAVE_DOT = NO\nSEARCHENGINE = NO\nQUIET = YES\n{settings}\n"
    );
    tree.write(&format!("pkg/{package}/doc/{name}.cfg"), config);
    tree.write(
        &format!("pkg/{package}/api/a.h"),
        "/** \\file */\n/** Grinds beans. */\nint grind(void);\n",
    );
}

fn one_manual(settings: &str) -> Sandbox {
    let tree = Sandbox::new();
    tree.role("a/doc", "doc", &format!("SRC_DOX_REF = a.cfg\n{settings}"));
    manual(&tree, "a", "a", "");
    tree
}

fn page(tree: &Sandbox, name: &str) -> String {
    tree.read(&format!("{HTML}/{name}"))
}

#[test]
fn a_manual_is_built_once_and_only_in_the_build_directory() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("");
    manual(
        &tree,
        "a",
        "a",
        "GENERATE_TAGFILE = a.tag\nWARN_LOGFILE = a.warnings\nOUTPUT_DIRECTORY = elsewhere",
    );
    tree.run("bid build").ok();
    assert!(!tree.exists(HTML), "a plain build leaves doc out");
    let run = tree.run("bid doc").ok();
    assert!(
        run.written.iter().all(|file| file.starts_with("build/")),
        "{:?}",
        run.written
    );
    assert!(page(&tree, "a/a_8h.html").contains("Grinds beans."));
    assert!(tree.read("../build/pkg/a/doc/a.tag").contains("grind"));
    for again in [
        "bid doc",
        "bid doc pkg/a/doc",
        "bid build pkg/a/doc",
        "bid make -q -C pkg/a/doc",
    ] {
        let run = tree.run(again).ok();
        assert_eq!((run.output.as_str(), run.written.len()), ("", 0), "{again}");
    }
}

#[test]
fn a_manual_follows_all_that_doxygen_reads() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("");
    manual(
        &tree,
        "a",
        "a",
        "@INCLUDE = more.conf\nHTML_FOOTER = foot.html",
    );
    tree.write("pkg/a/doc/more.conf", "")
        .write("pkg/a/doc/foot.html", "first foot");
    let front_after_build = |name: &str| {
        tree.run("bid doc").ok();
        page(&tree, name)
    };
    assert!(front_after_build("a/index.html").contains("first foot"));
    tree.write("pkg/a/doc/foot.html", "second foot");
    assert!(front_after_build("a/index.html").contains("second foot"));
    tree.write("pkg/a/doc/more.conf", "PROJECT_NAME = Renamed\n");
    assert!(front_after_build("index.html").contains(">Renamed<"));
    tree.append("pkg/a/api/a.h", "/** Brews. */\nint brew(void);");
    assert!(front_after_build("a/a_8h.html").contains("Brews."));
    tree.write("pkg/a/api/b.h", "/** \\file\n * Pours. */\n");
    assert!(front_after_build("a/b_8h.html").contains("Pours."));
    tree.remove("../build/pkg/a/doc/a/html/b_8h.html");
    assert!(front_after_build("a/b_8h.html").contains("Pours."));
    tree.remove("pkg/a/api/b.h").run("bid doc").ok();
    assert!(!tree.exists(&format!("{HTML}/a/b_8h.html")));
}

#[test]
fn the_index_page_has_four_groups_and_keeps_titles_as_text() {
    if !needs("doxygen") {
        return;
    }
    let tree = Sandbox::new();
    tree.role(
        "a/doc",
        "doc",
        "SRC_DOX = rest.cfg\nSRC_DOX_INT = inner.cfg",
    );
    tree.role(
        "b/doc",
        "doc",
        "SRC_DOX_REF = api.cfg\nSRC_DOX_GUIDE = tour.cfg",
    );
    manual(
        &tree,
        "a",
        "rest",
        "PROJECT_NAME = \"<b>R&D's \\\"x\\\" `id`; #1\"",
    );
    manual(&tree, "a", "inner", "");
    manual(&tree, "b", "api", "");
    manual(&tree, "b", "tour", "");
    tree.run("bid doc -j2").ok();
    let index = page(&tree, "index.html");
    let lines: Vec<&str> = index
        .lines()
        .filter(|line| line.starts_with("<h2") || line.starts_with("<li"))
        .collect();
    assert_eq!(
        lines,
        [
            "<h2>User guides</h2>",
            "<li><a href=\"tour/index.html\">About tour</a></li>",
            "<h2>Reference manuals</h2>",
            "<li><a href=\"api/index.html\">About api</a></li>",
            "<h2>Internal documentation</h2>",
            "<li><a href=\"inner/index.html\">About inner</a></li>",
            "<h2>Other documentation</h2>",
            "<li><a href=\"rest/index.html\">&lt;b&gt;R&amp;D's &quot;x&quot; `id`; #1</a></li>",
        ]
    );

    tree.role("b/doc", "doc", "SRC_DOX_REF = api.cfg")
        .run("bid doc")
        .ok();
    assert!(!page(&tree, "index.html").contains("tour"));
    tree.run("bid cleanall pkg/a").ok();
    let index = page(&tree, "index.html");
    assert!(
        index.contains("About api") && !index.contains("About inner"),
        "{index}"
    );
}

#[test]
fn an_index_page_of_the_users_own_is_kept() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("");
    tree.write(&format!("{HTML}/index.html"), "mine");
    tree.run("bid doc").ok().says("index.html is not bid's");
    assert_eq!(page(&tree, "index.html"), "mine");
}

#[test]
fn doxy_flags_are_split_at_semicolons_and_may_be_for_one_manual() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("SRC_DOX = b.cfg\nDOXY_FLAGS_b = PROJECT_NUMBER=only-b");
    manual(&tree, "a", "b", "");
    tree.write(
        "pkg/a/doc/Makeconf.local",
        "DOXY_FLAGS = PROJECT_NUMBER=v77; PROJECT_BRIEF=\"It's brief\"\n",
    );
    tree.run("bid doc").ok();
    let (a, b) = (page(&tree, "a/index.html"), page(&tree, "b/index.html"));
    assert!(a.contains("v77") && a.contains("s brief") && !a.contains("only-b"));
    assert!(b.contains("only-b") && b.contains("s brief"));
    tree.run("bid doc DOXY_FLAGS=PROJECT_NUMBER=v78").ok();
    assert!(page(&tree, "a/index.html").contains("v78"));
}

#[test]
fn install_copies_the_manuals_that_the_mask_lets_through() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("SRC_DOX_INT = secret.cfg\nINSTALL_TARGET_MASK = a%");
    manual(&tree, "a", "secret", "");
    tree.run("bid install pkg/a/doc DROPS_STDDIR=$HOME/drops")
        .ok();
    assert!(tree.exists("../build/pkg/a/doc/secret/html/index.html"));
    tree.remove("../build");
    assert!(
        tree.read("../drops/doc/html/a/a_8h.html")
            .contains("Grinds beans.")
    );
    assert!(
        tree.read("../drops/doc/html/index.html")
            .contains("About a")
    );
    assert!(!tree.exists("../drops/doc/html/secret"));
}

#[test]
fn the_places_and_commands_of_installation_can_be_changed() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual(
        "INSTALLDIR_HTML = $(HOME)/www\nINSTALLDIR_HTML_LOCAL = $(OBJ_BASE)/www\n\
         INSTALLFILE_HTML_LOCAL = cp -R $(1) $(2)\nINSTALLFILE_HTML = ln -sf $(1) $(2)",
    );
    tree.run("bid doc && bid install").ok();
    let (local, global) = (
        tree.path("../build/www/a/index.html"),
        tree.path("../www/a/index.html"),
    );
    assert!(local.is_file() && !local.is_symlink());
    assert!(global.is_file() && global.is_symlink());
    assert!(tree.read("../www/index.html").contains("About a"));
}

#[test]
fn cleanall_removes_what_was_made_and_nothing_else() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual("");
    tree.run("bid doc && bid clean").ok();
    assert!(page(&tree, "a/a_8h.html").contains("Grinds beans."));
    tree.write("../build/pkg/a/doc/a/notes", "mine")
        .run("bid cleanall")
        .ok();
    assert_eq!(tree.files("../build/pkg/a/doc"), ["Makefile", "a/notes"]);
    assert_eq!(tree.files(HTML), [""; 0]);
    tree.run("bid doc").ok();
    assert!(page(&tree, "a/a_8h.html").contains("Grinds beans."));
}

#[test]
fn a_makefile_may_make_the_manual_and_its_title_itself() {
    let tree = Sandbox::new();
    tree.role(
        "a/doc",
        "doc",
        "SRC_DOX = own.cfg\nifneq ($(IN_OBJ_DIR),)\n\
         own:\n\tmkdir -p $@/html; echo front >$@/html/index.html\n\
         $(OBJ_DIR)/own.title:\n\tprintf 'guide\\nGr\\374\\337e\\n' >$@\nendif",
    );
    tree.run("bid doc").ok();
    assert_eq!(page(&tree, "own/index.html"), "front\n");
    assert!(
        page(&tree, "index.html")
            .contains("User guides</h2>\n<ul>\n<li><a href=\"own/index.html\">Grüße<")
    );
    tree.run("bid cleanall").ok();
    assert!(!tree.exists("../build/pkg/a/doc/own"));
}

#[test]
fn subdirs_are_entered_from_the_source_directory() {
    let tree = Sandbox::new();
    tree.role("a/doc", "doc", "SUBDIRS = more\nall:: more");
    tree.role("a/doc/more", "subdir", "all clean::\n\t@echo more does $@");
    tree.run("bid doc").ok().says("more does all");
    tree.run("bid clean").ok().says("more does clean");
}

#[test]
fn a_missing_doxygen_is_named_with_its_package() {
    let tree = one_manual("");
    tree.run("PATH=$HOME/bin bid doc")
        .exits(1)
        .says("doxygen is not on PATH; the Debian package doxygen holds it");
}

#[test]
fn a_configuration_file_must_be_there_and_end_in_cfg() {
    let tree = Sandbox::new();
    tree.role("a/doc", "doc", "SRC_DOX = Doxyfile");
    tree.run("bid doc")
        .exits(2)
        .says("doc/Makefile:3: SRC_DOX names \"Doxyfile\"");
    tree.role("a/doc", "doc", "SRC_DOX = ...cfg");
    tree.run("bid doc")
        .exits(2)
        .says("doc/Makefile:3: SRC_DOX names \"...cfg\"");
    tree.role("a/doc", "doc", "SRC_DOX = gone.cfg");
    tree.run("bid doc").exits(2).says("pkg/a/doc/gone.cfg");
}

#[test]
fn one_manual_finds_the_tag_file_of_another() {
    if !needs("doxygen") {
        return;
    }
    let tree = one_manual(
        "SRC_DOX_GUIDE = b.cfg\nINSTALL_TARGET_DOX = b\nDOXYGEN = wrapped\n\
         DOXY_FLAGS_a.cfg = GENERATE_TAGFILE=a.tag",
    );
    manual(
        &tree,
        "a",
        "b",
        "INPUT = b.dox\nTAGFILES = a.tag=../elsewhere",
    );
    tree.write("pkg/a/doc/b.dox", "/** \\mainpage\n * Call grind(). */\n");
    tree.tool("wrapped", "echo wrapper at work >&2; exec doxygen \"$@\"");
    tree.run("bid doc").ok().says("wrapper at work");
    assert!(page(&tree, "b/index.html").contains("../elsewhere/a_8h.html"));
    assert!(!tree.exists(&format!("{HTML}/a")));
}

#[test]
fn the_trees_doc_directory_indexes_what_its_own_recipes_install() {
    let tree = Sandbox::new();
    tree.write(
        "doc/Makefile",
        "L4DIR ?= ..\nTARGET = tour html\nhtml: tour\ninclude $(L4DIR)/mk/subdir.mk\n",
    );
    tree.write(
        "doc/tour/Makefile",
        "L4DIR ?= ../..\ninclude $(L4DIR)/mk/Makeconf\nall::\n\
         \tmkdir -p $(OBJ_BASE)/doc/html/tour; cd $(OBJ_BASE)/doc/html; \
         touch tour/index.html; printf 'guide\\nThe Tour' >tour.title\n",
    );
    tree.run("bid build doc").ok();
    assert!(page(&tree, "index.html").contains(">The Tour<"));
}

#[test]
fn cleanall_runs_the_makefiles_clean_rule_and_scrub_removes_backups() {
    let tree = Sandbox::new();
    tree.role(
        "a/doc",
        "doc",
        "ROLE\nifneq ($(IN_OBJ_DIR),)\nclean::\n\t@echo own cleaning\nendif",
    );
    tree.write("pkg/a/doc/a.tex~", "")
        .run("bid doc && bid scrub")
        .ok();
    assert_eq!(tree.files("pkg/a/doc"), ["Makefile"]);
    tree.run("bid cleanall").ok().says("own cleaning");
}

#[test]
fn bid_build_doc_adds_the_documentation_to_a_build_of_the_tree() {
    let tree = Sandbox::new();
    tree.role("a/doc", "doc", "ROLE\nall::\n\t@echo documenting");
    tree.run("bid build").ok().never_says("documenting");
    tree.run("bid build BID_BUILD_DOC=y")
        .ok()
        .says("documenting");
}
