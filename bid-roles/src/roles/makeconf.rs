//! `mk/Makeconf`, which every role starts with: the directories, and the files of settings.

use std::path::{Path, PathBuf};

use bid_core::graph::{Class, Layout, paths};
use bid_core::make::{Error, Makefile, Result};
use bid_core::spelling;

use super::text::{Text, builtin, cat, literal, lossy, owned};
use super::{Reading, RoleFile, exists, levels, subdir, systems, tools};
use crate::matrix;

/// What recipes can print, each as `@$(NAME_MESSAGE)`.
const MESSAGES: [(&str, &str); 19] = [
    ("AR", "==> Archiving into $@"),
    ("BUILD", "... Building $@"),
    ("BUILT", "==> $@ built"),
    ("CLEAN", "... Removing created files"),
    ("CLEANALL", "... Removing all created files"),
    ("COMP", "... Compiling $@"),
    ("COMP_P", "... Compiling PIC $@"),
    ("COMP_PR", "... Compiling PROFILE $@"),
    ("DEP", "... Building dependencies for $<"),
    ("GEN", "... Generating $@"),
    ("INSTALL", "==> Installing $^"),
    ("INSTALL_DOC", "==> Installing $< documentation"),
    (
        "INSTALL_DOC_LOCAL",
        "==> Installing $< documentation locally",
    ),
    ("INSTALL_LINK", "==> Updating symlinks"),
    ("INSTALL_LOCAL", "==> Installing $< to local build-tree"),
    ("LINK", "==> Linking $@"),
    ("LINK_PARTIAL", "==> Partial linking to $@"),
    ("LINK_SHARED", "==> Linking to shared $@"),
    (
        "UPDATE_HTML",
        "! The documentation index in $(1) is out of date",
    ),
];

pub const CLEANING_GOALS: [&str; 4] = ["clean", "cleanall", "scrub", "help"];

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.goal(&["all"], Vec::new(), None)?;
    makefile.phony(owned(["FORCE"]))?;
    tools::define(makefile)?;
    define_directories(reading, makefile)?;
    levels::include(makefile)?;
    read_settings(reading, makefile)?;
    reading.run(makefile, RoleFile::Config)?;
    apply_switches(makefile)?;
    subdir::define_subdirs(makefile)
}

fn fix_path(makefile: &mut Makefile, name: &str, path: &Path) {
    if !makefile.is_defined(name) {
        makefile.fix(name, paths::text(path));
    }
}

fn define_directories(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let tree = makefile.path("L4DIR")?;
    if !makefile.is_set("L4DIR")? {
        return Err(Error::new(
            makefile.place(),
            "L4DIR is not set; it names the root of the tree",
        ));
    } else if !exists(makefile, tree.join("mk"))? && !exists(makefile, tree.join("pkg"))? {
        return makefile.error_at(
            "L4DIR",
            b"",
            format!(
                "L4DIR is {}, which holds neither mk nor pkg",
                tree.display()
            ),
        );
    }
    let (dir, package) = (makefile.dir().to_owned(), makefile.path("PKGDIR")?);
    makefile.set_literal(
        b"OBJ_BASE",
        paths::text(&reading.build_dir),
        bid_core::make::Origin::Override,
    );
    fix_path(makefile, "L4DIR_ABS", &tree);
    fix_path(makefile, "SRC_DIR", &dir);
    makefile.set_default("SRC_BASE", "$(L4DIR)")?;
    let source_base = makefile.path("SRC_BASE")?;
    fix_path(makefile, "SRC_BASE_ABS", &source_base);

    let (source_base, build_dir) = (makefile.path("SRC_BASE_ABS")?, makefile.path("OBJ_BASE")?);
    let built = |source: PathBuf| match source
        .strip_prefix(&source_base)
        .or_else(|_| source.strip_prefix(&tree))
    {
        _ if source.starts_with(&build_dir) && !source_base.starts_with(&build_dir) => {
            source.clone()
        }
        Ok(inner) => paths::absolute(&build_dir, inner),
        Err(_) => paths::absolute(
            &build_dir.join("ext-pkg"),
            source.strip_prefix("/").unwrap_or(&source),
        ),
    };
    let object_dir = built(makefile.path("SRC_DIR")?);
    fix_path(makefile, "OBJ_DIR", &object_dir);
    fix_path(makefile, "PKGDIR_OBJ", &built(package.clone()));
    if makefile.is_set("PKGDIR")? {
        fix_path(makefile, "PKGDIR_ABS", &package);
        fix_path(
            makefile,
            "PKGNAME",
            Path::new(package.file_name().unwrap_or_default()),
        );
    }
    makefile.set("OBJ_DIR_EXPORT", "$(OBJ_DIR)")?;
    ["OBJ_BASE", "SRC_BASE_ABS", "OBJ_DIR_EXPORT"]
        .iter()
        .for_each(|name| makefile.export(name.as_bytes()));
    makefile.set_default("VPATH_SRC_BASE", "$(SRC_DIR)")?;
    let general = if makefile.has_system()? {
        b".general.d".to_vec()
    } else {
        makefile.expand(b"$(OBJ_DIR)/.general.d")?
    };
    makefile.fix("GENERAL_D_LOC", general);
    Ok(())
}

/// The configuration, then each `Makeconf.local` from the most general to the most special.
fn read_settings(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let own_cpu = if makefile.has_system()? {
        makefile.get("CPU")?
    } else {
        Vec::new()
    };
    makefile.set_default("MAKECONFLOCAL", "Makeconf.local")?;
    makefile.set_default("BID_ROOT_CONF", "$(OBJ_BASE)/Makeconf.bid.local")?;
    let mut files = vec![
        "$(OBJ_BASE)/Makeconf.bid.local",
        "$(L4DIR)/Makeconf.local",
        "$(if $(CONFIG_LABEL),$(L4DIR)/Makeconf.$(CONFIG_LABEL))",
        "$(OBJ_BASE)/Makeconf.local",
    ];
    files.extend(
        makefile
            .is_set("PKGDIR")?
            .then_some("$(PKGDIR)/Makeconf.local"),
    );
    files.push("$(MAKECONFLOCAL)");
    let mut read = Vec::new();
    for (index, text) in files.into_iter().enumerate() {
        for name in makefile.expand_list(text)? {
            // At the root and at the top of a package, two of these are one file.
            let path = paths::absolute(makefile.dir(), paths::path(&name));
            if !read.contains(&path) {
                reading.read_optional(makefile, paths::text(&path))?;
                read.push(path);
            }
        }
        if index == 0 {
            tools::adapt_to_architecture(makefile)?;
        }
        if !own_cpu.is_empty() {
            makefile.fix("CPU", &own_cpu);
        }
    }
    Ok(())
}

/// What follows from the settings.
fn apply_switches(makefile: &mut Makefile) -> Result<()> {
    makefile.set_default("DROPS_STDDIR", "/home/drops")?;
    if !makefile.is_set("STATICFILE")? {
        makefile.set("STATICFILE", "$(OBJ_BASE)/pkg/STATIC $(L4DIR)/pkg/STATIC")?;
    }
    match &makefile.get("V")?[..] {
        b"0" => makefile.set("VERBOSE", "@")?,
        b"1" => makefile.set("VERBOSE", "")?,
        _ => {}
    }
    let (switch, library) = if makefile.is("USE_DIETLIBC", "y")? {
        ("USE_DIETLIBC", "diet")
    } else {
        ("USE_UCLIBC", "uc")
    };
    makefile.set(switch, "y")?;
    makefile.set("LIBC_TYPE", library)?;
    makefile.append("DEFINES", cat!["-D", switch, "=y"])?;
    for (switch, define) in [
        ("RELEASE_MODE", "-DL4BID_RELEASE_MODE"),
        ("USE_TASKLIB", "-DUSE_TASKLIB=y"),
    ] {
        if makefile.is(switch, "y")? {
            makefile.append("DEFINES", define)?;
        }
    }
    if !makefile.is("ARCH", "arm")? || !makefile.is_set("RAM_BASE")? {
        makefile.set("RAM_BASE", "0x0")?;
    }
    makefile.append("DEFINES", "-DRAM_BASE=$(RAM_BASE)")?;
    note_host_link(makefile)?;

    makefile.set_default("SHOWMESSAGES", "true")?;
    if makefile.label("")?.is_some() {
        for (name, text) in MESSAGES {
            makefile.set_default(cat![name, "_MESSAGE"], cat!["echo -e \"  ", text, "\""])?;
        }
    }
    Ok(())
}

pub fn note_host_link(makefile: &mut Makefile) -> Result<()> {
    if matrix::links_on_host(&lossy(&makefile.get("MODE")?)) {
        makefile.fix("HOST_LINK", "1");
    }
    Ok(())
}

pub fn finish(reading: &Reading, makefile: &mut Makefile, layout: &mut Layout) -> Result<()> {
    let (object_dir, has_system) = (makefile.get("OBJ_DIR")?, makefile.has_system()?);
    let cleans = makefile.has_goal(&CLEANING_GOALS);
    if !cleans {
        check_packages(makefile)?;
    }
    if makefile.has_goal(&["install"]) {
        check_install_tree(makefile)?;
    }
    let forwarder = cat![object_dir, "/Makefile"];
    let is_apart = !makefile.dir().starts_with(&reading.build_dir)
        && makefile.path("OBJ_DIR")?.starts_with(&reading.build_dir);
    if !has_system && is_apart && !makefile.has_recipe(&forwarder) {
        let text = systems::generated_makefile(makefile, &[])?;
        let lines: Vec<_> = text
            .split(|byte| *byte == b'\n')
            .map(|line| cat!["line ", literal(line)])
            .collect();
        makefile.rule(
            vec![forwarder.clone()],
            Vec::new(),
            Some(builtin("write", None, Class::Generator).recipe(&lines)),
        )?;
        layout.first.extend((!cleans).then_some(forwarder));
    }

    // Commands are compared, so these files of the original stand only for what users hang on them.
    let mut stamps = vec![makefile.get("GENERAL_D_LOC")?];
    if has_system {
        stamps.extend([b"Makefile.inc".to_vec(), cat![object_dir, "/.general.d"]]);
    }
    for (index, stamp) in stamps.into_iter().enumerate() {
        let is_used = makefile
            .declared(&stamp)
            .is_some_and(|prerequisites| !prerequisites.is_empty());
        if !makefile.has_recipe(&stamp) {
            makefile.rule(
                vec![stamp.clone()],
                Vec::new(),
                Some(builtin("digest", None, Class::Generator).recipe(&["of $^"])),
            )?;
        }
        layout
            .first
            .extend((is_used && !cleans && index < 2).then_some(stamp));
    }
    Ok(())
}

/// An empty name would install into the root of the file system.
fn check_install_tree(makefile: &mut Makefile) -> Result<()> {
    let dir = makefile.get("DROPS_STDDIR")?;
    if makefile.list("DROPS_STDDIR")?.len() == 1 {
        return Ok(());
    }
    let message = format!(
        "DROPS_STDDIR is \"{}\"; install needs a directory, with no space in its name",
        lossy(&dir)
    );
    makefile.error_at("DROPS_STDDIR", b"", message)
}

fn check_packages(makefile: &mut Makefile) -> Result<()> {
    let packages = makefile.path("L4DIR")?.join("pkg");
    for name in makefile.list("DEPENDS_PKGS")? {
        if !exists(makefile, packages.join(paths::path(&name)))? {
            let known: Vec<String> = bid_core::make::glob(&packages, b"*")
                .iter()
                .map(|name| lossy(name))
                .collect();
            let hint = spelling::hint(&lossy(&name), known.iter().map(String::as_str));
            let message = format!(
                "DEPENDS_PKGS names the package \"{}\", which is not in {}{hint}",
                lossy(&name),
                packages.display()
            );
            return makefile.error_at("DEPENDS_PKGS", &name, message);
        }
    }
    Ok(())
}
