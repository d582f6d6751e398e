//! The variables that the include defines, which the rest of a makefile can use and change.

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, literal, lossy};
use bid_core::make::{Makefile, Result};

use super::{Pass, Variant, base, screens, tag};
use crate::epics::{file_name, host_arch, is_identifier};

const COMMON: [(&str, &str); 12] = [
    ("BUILDCLASSES", "vxWorks Linux WIN32"),
    ("BUILDRULE", "build::"),
    ("INSTALLRULE", "install::"),
    ("CLEANRULE", "clean::"),
    ("DEPFILE", "$(PRJ).dep"),
    ("INSTALL_DBD", "$(INSTALL_REV)/dbd"),
    ("INSTALL_DB", "$(INSTALL_REV)/db"),
    ("INSTALL_CFG", "$(INSTALL_CONFIG)"),
    ("INSTALL_CONFIG", "$(INSTALL_REV)/cfg"),
    ("INSTALL_SCR", "$(INSTALL_REV)"),
    ("NM", "nm"),
    ("CP", "cp"),
];

const PSI: [(&str, &str); 6] = [
    ("MODULE_LOCATION", "$(EPICS_MODULES)/$(PRJ)/$(LIBVERSION)"),
    ("INSTALL_REV", "$(MODULE_LOCATION)/R$(EPICSVERSION)"),
    ("INSTALL_BIN", "$(INSTALL_REV)/bin/$(T_A)"),
    ("INSTALL_LIB", "$(INSTALL_REV)/lib/$(T_A)"),
    ("INSTALL_INCLUDE", "$(INSTALL_REV)/include"),
    ("INSTALL_DOC", "$(MODULE_LOCATION)/doc"),
];

const E3: [(&str, &str); 5] = [
    ("INSTALL_REV", "$(MODULE_LOCATION)"),
    ("INSTALL_BIN", "$(INSTALL_PREFIX)/bin"),
    ("INSTALL_LIB", "$(INSTALL_PREFIX)/lib"),
    ("INSTALL_INCLUDE", "$(INSTALL_PREFIX)/include"),
    ("INSTALL_DOC", "$(INSTALL_REV)/doc"),
];

/// The defaults that the environment can change.
const PSI_PLACES: [(&str, &str); 3] = [
    ("EPICS_MODULES", "/ioc/modules"),
    ("EPICS_LOCATION", "/usr/local/epics"),
    ("CONFIGBASE", "$(EPICS_MODULES)"),
];

const E3_PLACES: [(&str, &str); 4] = [
    ("INSTALL_PREFIX", "$(or $(PREFIX),$(CONDA_PREFIX))"),
    ("EPICS_MODULES", "$(INSTALL_PREFIX)/epics-modules"),
    ("MODULE_LOCATION", "$(EPICS_MODULES)/$(PRJ)"),
    ("CONFIGBASE", "$(EPICS_MODULES)"),
];

/// What the first pass works out for the others, and the variable that carries it to them.
pub const HANDED_DOWN: [(&str, &str); 3] = [
    ("PRJ", "BID_MODULE"),
    ("LIBVERSION", "BID_LIBVERSION"),
    ("MAKEHOME", "BID_MAKEHOME"),
];

fn set_all(makefile: &mut Makefile, table: &[(&str, &str)]) -> Result<()> {
    table
        .iter()
        .try_for_each(|(name, text)| makefile.set(name, text))
}

pub fn define(makefile: &mut Makefile, variant: Variant, pass: Pass, include: &[u8]) -> Result<()> {
    let (places, own) = match variant {
        Variant::Psi => (&PSI_PLACES[..], &PSI[..]),
        Variant::E3 => (&E3_PLACES[..], &E3[..]),
    };
    for (name, text) in places {
        makefile.set_default(name, text)?;
    }
    set_all(makefile, &COMMON)?;
    set_all(makefile, own)?;
    if !makefile.is_set("EPICS_HOST_ARCH")? {
        makefile.fix("EPICS_HOST_ARCH", host_arch());
    }
    let user_makefile = makefile.included().first().map(|file| file.name.clone());
    makefile.fix("USERMAKEFILE", user_makefile.unwrap_or_default());
    // A shell that has run an IOC may have these set.
    set_all(makefile, &[("MODULE", ""), ("PROJECT", "")])?;
    makefile.define_native(b"INSTALL_UI_RULE", screens::declare);
    makefile.expand(b"$(call INSTALL_UI_RULE,QT,$$(CONFIGBASE)/qt,qt/*)")?;

    if pass == Pass::Module {
        let home = paths::absolute(makefile.dir(), paths::path(include)).with_file_name("");
        makefile.fix("MAKEHOME", paths::text(&home));
        makefile.define_native(b"PRJ", module_name);
        makefile.define_native(b"LIBVERSION", tag::library_version);
        makefile.define_native(b"INSTALLED_EPICS_VERSIONS", base::installed);
        makefile.set("DEFAULT_EPICS_VERSIONS", "$(INSTALLED_EPICS_VERSIONS)")?;
        makefile.set("EPICS_VERSIONS", "$(DEFAULT_EPICS_VERSIONS)")?;
    } else {
        for (name, carrier) in HANDED_DOWN {
            let value = makefile.get(carrier)?;
            makefile.fix(name, value);
        }
    }
    let config = cat![makefile.get("MAKEHOME")?, "config"];
    makefile.include(&config, true)?;

    if pass != Pass::Module || variant == Variant::E3 {
        // Base's configuration sets these for installing into base itself.
        let ours = COMMON
            .iter()
            .chain(own)
            .filter(|(name, _)| name.starts_with("INSTALL_"));
        let ours: Vec<_> = ours
            .map(|(name, _)| (name, makefile.raw(name.as_bytes())))
            .collect();
        base::configure(makefile, variant)?;
        for (name, text) in ours {
            makefile.set(name, text.unwrap_or_default())?;
        }
    }
    let generated = if pass == Pass::Objects {
        "."
    } else {
        "O.$(EPICSVERSION)_$(T_A)"
    };
    makefile.set("COMMON_DIR", generated)
}

fn module_name(makefile: &mut Makefile, _: &[Word]) -> Result<Word> {
    for setting in ["MODULE", "PROJECT"] {
        if makefile.is_set(setting)? {
            return makefile.get(setting);
        }
    }
    let dir = paths::text(makefile.dir());
    let dir = (dir.strip_suffix(b"/src").or(dir.strip_suffix(b"/snl"))).unwrap_or(dir);
    let name = file_name(dir.strip_suffix(b"Lib").unwrap_or(dir));
    let mend = |byte: &u8| if b"-.".contains(byte) { b'_' } else { *byte };
    Ok(name.iter().map(mend).collect())
}

/// Whether make and a shell take a name as it is.
pub fn is_plain(name: &[u8]) -> bool {
    let is_safe =
        |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"/._-+,@~".contains(byte);
    name.iter().all(is_safe)
}

/// Refuses a name or version that could not be part of a path and of C, and hands them down.
pub fn fix_identity(makefile: &mut Makefile) -> Result<()> {
    let (name, version) = (makefile.get("PRJ")?, makefile.get("LIBVERSION")?);
    if !is_identifier(&name) {
        let message = format!(
            "the module's name \"{}\" is not a C name; set MODULE to one",
            lossy(&name)
        );
        return makefile.error_at("MODULE", &name, message);
    }
    if !is_plain(&version) || version.contains(&b'/') || matches!(version[..], [] | [b'.', ..]) {
        let message = format!(
            "\"{}\" cannot be a version; set LIBVERSION to a word or to numbers",
            lossy(&version)
        );
        return makefile.error_at("LIBVERSION", &version, message);
    }
    makefile.fix("LIBVERSION", version);
    for (name, carrier) in HANDED_DOWN {
        let value = makefile.get(name)?;
        hand_down(makefile, carrier, &value);
    }
    Ok(())
}

pub fn hand_down(makefile: &mut Makefile, carrier: &str, value: &[u8]) {
    // A value from the environment is expanded once more.
    makefile.fix(carrier, literal(value));
    makefile.export(carrier.as_bytes());
}

/// A variable that names a directory, as an absolute path. A relative one counts from the
/// module's own directory in every pass.
pub fn place(makefile: &mut Makefile, name: &str) -> Result<Word> {
    let value = makefile.get(name)?;
    let dir = match Pass::of(makefile)? {
        Pass::Objects => makefile.dir().with_file_name(""),
        _ => makefile.dir().to_owned(),
    };
    let path = paths::absolute(&dir, paths::path(&value))
        .components()
        .collect::<std::path::PathBuf>();
    if value.is_empty() || !is_plain(paths::text(&path)) {
        let message = format!(
            "{name} is \"{}\", which is no path that a makefile can carry",
            lossy(&value)
        );
        return makefile.error_at(name, &value, message);
    }
    Ok(paths::text(&path).to_vec())
}

/// The endings, such as `Linux` in `SOURCES_Linux`, that hold for this release alone.
pub fn release_endings(makefile: &mut Makefile) -> Result<Vec<Word>> {
    let release = makefile.get("EPICSVERSION")?;
    let dots = release
        .iter()
        .enumerate()
        .filter(|(_, byte)| **byte == b'.');
    let mut endings: Vec<Word> = dots.map(|(at, _)| release[..at].to_vec()).collect();
    endings.insert(endings.len().min(1), makefile.get("EPICS_BASETYPE")?);
    endings.push(release);
    Ok(bid_core::graph::text::unique(endings))
}

/// All endings that hold for this release and architecture.
pub fn endings(makefile: &mut Makefile) -> Result<Vec<Word>> {
    let releases = release_endings(makefile)?;
    let parts = makefile.expand_list("$(T_A) $(subst -, ,$(T_A)) $(OS_CLASS)")?;
    let both = releases
        .iter()
        .flat_map(|release| parts.iter().map(move |part| cat![release, "_", part]));
    let all = releases.iter().chain(&parts).cloned().chain(both);
    Ok(bid_core::graph::text::unique(all.collect()))
}

/// `name`, and its forms with the endings.
pub fn forms(name: &str, endings: &[Word]) -> Vec<Word> {
    let longer = endings.iter().map(|ending| cat![name, "_", ending]);
    [cat![name]].into_iter().chain(longer).collect()
}

/// The words of a variable in all its forms that hold here.
pub fn extended(makefile: &mut Makefile, name: &str) -> Result<Vec<Word>> {
    let mut words = Vec::new();
    for form in forms(name, &endings(makefile)?) {
        words.extend(makefile.list(form)?);
    }
    Ok(words)
}
