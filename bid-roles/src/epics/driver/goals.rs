//! The goals. A run has one, and only that one is planned: `help` must not need a base, nor
//! `clean` a repository.

use bid_core::graph::Layout;
use bid_core::graph::text::{cat, owned};
use bid_core::make::{Makefile, Result};
use bstr::ByteSlice;

use super::steps::Lines;
use super::{Pass, Variant, files, matrix, objects, screens, settings, tag};

/// The target that stands for the role's own part of the goal.
pub const WORK: &str = ".module";

const HELP: &str = "\
Goals:
  build                   build for each release of base and each architecture (the default)
  install, uninstall      put this version into the pool, or take it out
  build.R, install.R, uninstall.R, clean.R    the same for the releases R, such as 7 or 3.14.12
  installui, uninstallui  the same for the user interface screens
  clean                   remove all O.* directories
  version                 show the version, and why it is that
Variables, to be set after the include [default]:
  MODULE                  the name [that of the directory]
  LIBVERSION              the version [from the tag]
  SOURCES                 code [*.c *.cc *.cpp *.st *.stt]
  DBDS                    definitions [*.dbd]
  HEADERS                 headers to install
  TEMPLATES               record files [*.template *.db *.subs]
  SCRIPTS                 startup snippets [*.cmd *.iocsh]
  QT                      screens [qt/*]
  BINS, SHRLIBS           programs and libraries to install
  REQUIRED                modules that are needed although no header of theirs is included
  IGNORE_MODULES          modules whose headers are not to be found
  <module>_VERSION        the version of another module to build with [the highest]
  USE_EXACT_VERSION, USE_EXACT_MINOR_VERSION    higher versions cannot stand in for this one
  BUILDCLASSES            operating systems [vxWorks Linux WIN32]
  EXCLUDE_VERSIONS        releases of base to leave out
  EXCLUDE_ARCHS           architectures to leave out, by their start or end
  ARCH_FILTER             patterns of the architectures to build";

/// A goal's verb, and the releases that it is limited to: `install.3.14`, or just `3.14` to build.
pub fn split(goal: &[u8]) -> (&[u8], Option<&[u8]>) {
    let starts_with_digit = |text: &[u8]| text.first().is_some_and(u8::is_ascii_digit);
    match goal.split_once_str(".") {
        _ if starts_with_digit(goal) => (b"build", Some(goal)),
        Some((verb, releases)) if starts_with_digit(releases) => (verb, Some(releases)),
        _ => (goal, None),
    }
}

pub fn define(
    makefile: &mut Makefile,
    layout: &mut Layout,
    variant: Variant,
    pass: Pass,
) -> Result<()> {
    let goal = makefile
        .arguments()
        .goals
        .first()
        .cloned()
        .unwrap_or_else(|| cat!["build"]);
    let (verb, releases) = match split(&goal) {
        (b"all" | b"default", releases) => (&b"build"[..], releases),
        other => other,
    };
    match (pass, verb) {
        (Pass::Module, b"build" | b"install") => {
            settings::fix_identity(makefile)?;
            if verb == b"install" {
                check_prefix(makefile, variant)?;
                let origin = tag::origin(makefile)?;
                settings::hand_down(makefile, "BID_ORIGIN", &origin);
            }
            matrix::enter_releases(makefile, variant, verb, releases)?;
        }
        (Pass::Release, _) => matrix::enter_architectures(makefile, verb)?,
        (Pass::Arch, _) => files::enter_objects(makefile, verb)?,
        (Pass::Objects, _) => objects::define(makefile, variant, verb == b"install")?,
        (_, b"uninstall") => uninstall(makefile, variant, releases)?,
        (_, b"clean" | b"cleanall" | b"distclean") => {
            let lines = Lines::default().add("releases", releases.unwrap_or_default());
            lines.rule(makefile, WORK, "clean", None, Vec::new())?;
        }
        (_, b"version") => print(makefile, tag::explanation)?,
        (_, b"help") => print(makefile, |_| Ok(HELP.to_owned()))?,
        _ if screens::define(makefile, &goal)? => {}
        _ => return Ok(()),
    }
    makefile.phony(vec![goal.clone(), cat![WORK]])?;
    // The makefile's own recipes for the goal come after the role's work, with either kind of rule.
    if makefile.is_double_colon(&goal) {
        layout.first.push(cat![WORK]);
        return Ok(());
    }
    makefile.rule(vec![goal], owned([WORK]), None)
}

fn print(makefile: &mut Makefile, text: fn(&mut Makefile) -> Result<String>) -> Result<()> {
    let lines = Lines::default().all("line", text(makefile)?.lines());
    lines.rule(makefile, WORK, "print", None, Vec::new())
}

fn check_prefix(makefile: &mut Makefile, variant: Variant) -> Result<()> {
    if variant == Variant::E3 && !makefile.is_set("INSTALL_PREFIX")? {
        let message = "set INSTALL_PREFIX to the directory that modules are installed in";
        return makefile.error_at("INSTALL_PREFIX", b"", message.to_owned());
    }
    Ok(())
}

fn uninstall(makefile: &mut Makefile, variant: Variant, releases: Option<&[u8]>) -> Result<()> {
    settings::fix_identity(makefile)?;
    check_prefix(makefile, variant)?;
    let lines = Lines::default()
        .add("location", settings::place(makefile, "MODULE_LOCATION")?)
        .add("module", makefile.get("PRJ")?)
        .add("version", makefile.get("LIBVERSION")?)
        .add("releases", releases.unwrap_or_default());
    let step = if variant == Variant::E3 {
        "remove from prefix"
    } else {
        "remove from pool"
    };
    lines.rule(makefile, WORK, step, None, Vec::new())
}
