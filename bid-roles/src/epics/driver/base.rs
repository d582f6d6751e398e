//! The installations of EPICS base, and their configuration.

use bid_core::graph::paths;
use bid_core::graph::text::{Word, cat, lossy};
use bid_core::make::{Makefile, Origin, Result, words};
use bstr::ByteSlice;

use super::{Variant, settings};
use crate::epics::version::is_within;

/// For what a base leaves undefined. One that has only headers, DBD files and libraries leaves all.
const FALLBACKS: [(&str, &str); 17] = [
    (
        "OS_CLASS",
        "$(if $(filter $(EPICS_HOST_ARCH),$(T_A)),Linux)",
    ),
    ("CC", "gcc"),
    ("CCC", "g++"),
    ("CPP", "$(CC) -x c -E"),
    ("OBJ", ".o"),
    ("LIB_PREFIX", "lib"),
    ("SHRLIB_SUFFIX", ".so"),
    ("CPPFLAGS", "-D_GNU_SOURCE $(USR_CPPFLAGS)"),
    ("CFLAGS", "-O2 -Wall -fPIC $(USR_CFLAGS)"),
    ("CXXFLAGS", "-O2 -Wall -fPIC $(USR_CXXFLAGS)"),
    ("LDFLAGS", "$(USR_LDFLAGS)"),
    (
        "INCLUDES",
        "-I. $(SRC_INCLUDES) $(INSTALL_INCLUDES) $(RELEASE_INCLUDES) $(USR_INCLUDES)",
    ),
    ("COMPILE.c", "$(CC) $(CPPFLAGS) $(CFLAGS) $(INCLUDES)"),
    ("COMPILE.cpp", "$(CCC) $(CPPFLAGS) $(CXXFLAGS) $(INCLUDES)"),
    (
        "LINK.shrlib",
        "$(CCC) -o $@ -shared -Wl,-h$@ $(LDFLAGS) $(LIB_LDFLAGS) $(LIBRARY_OBJS) \
         $(addprefix -l,$(LIB_LIBS) $(USR_LIBS) $(LIB_SYS_LIBS) $(USR_SYS_LIBS))",
    ),
    ("PERL", "perl"),
    (
        "MUNCH",
        "$(PERL) $(EPICS_BASE)/bin/$(EPICS_HOST_ARCH)/munch.pl",
    ),
];

/// The releases that have a `base-<release>` in `EPICS_LOCATION`, links to them left out.
pub fn installed(makefile: &mut Makefile, _: &[Word]) -> Result<Word> {
    let start = cat![settings::place(makefile, "EPICS_LOCATION")?, "/base-"];
    let found = makefile
        .world()
        .wildcard(makefile.dir(), &cat![start, "[0-9]*"])?;
    let mut releases = Vec::new();
    for dir in &found {
        let real = makefile
            .world()
            .realpath(paths::path(dir))?
            .unwrap_or_default();
        let beside = paths::path(dir).with_file_name(real.file_name().unwrap_or_default());
        let is_alias =
            paths::text(&beside) != dir && found.iter().any(|dir| dir == paths::text(&beside));
        let is_release = |name: &&[u8]| {
            name.iter()
                .all(|byte| byte.is_ascii_digit() || *byte == b'.')
        };
        releases.extend(
            dir.strip_prefix(&start[..])
                .filter(is_release)
                .filter(|_| !is_alias),
        );
    }
    Ok(releases.join(&b' '))
}

/// The release that a base's `epicsVersion.h` gives.
fn release_of(makefile: &Makefile, base: &[u8]) -> Result<Word> {
    let header = cat![base, "/include/epicsVersion.h"];
    let text = makefile
        .world()
        .read_file(paths::path(&header))?
        .unwrap_or_default();
    let number = |name: &str| {
        text.lines()
            .find_map(|line| match words(line).collect::<Vec<_>>()[..] {
                [b"#define", defined, value] if defined == name.as_bytes() => Some(value),
                _ => None,
            })
            // The release becomes part of paths and of make's text.
            .filter(|value| value.iter().all(u8::is_ascii_digit))
    };
    let parts = ["EPICS_VERSION", "EPICS_REVISION", "EPICS_MODIFICATION"].map(number);
    let Some(mut parts) = parts.into_iter().collect::<Option<Vec<_>>>() else {
        let message = format!(
            "EPICS_BASE is no EPICS base: {} gives no version",
            lossy(&header)
        );
        return makefile.error_at("EPICS_BASE", base, message);
    };
    parts.extend(number("EPICS_PATCH_LEVEL").filter(|level| *level != b"0"));
    Ok(parts.join(&b'.'))
}

/// Whether this is base 3.13, which has no registration and builds for vxWorks only.
pub fn is_ancient(makefile: &mut Makefile) -> Result<bool> {
    Ok(is_within(&makefile.get("EPICSVERSION")?, b"3.13"))
}

/// Reads the configuration of the base for `EPICSVERSION`, and for `T_A` if that is set.
pub fn configure(makefile: &mut Makefile, variant: Variant) -> Result<()> {
    if variant == Variant::Psi {
        makefile.set("EPICS_BASE", "$(EPICS_LOCATION)/base-$(EPICSVERSION)")?;
    } else if !makefile.is_set("EPICS_BASE")? {
        return makefile.error_at(
            "EPICS_BASE",
            b"",
            "set EPICS_BASE to the directory of EPICS base".to_owned(),
        );
    }
    let base = settings::place(makefile, "EPICS_BASE")?;
    if !makefile.is_set("EPICSVERSION")? {
        let release = release_of(makefile, &base)?;
        makefile.fix("EPICSVERSION", release);
    }
    let (kind, dir) = if is_ancient(makefile)? {
        ("3.13", "/config")
    } else {
        ("3.14", "/configure")
    };
    makefile.fix("EPICS_BASETYPE", kind);
    if kind == "3.13" {
        makefile.fix("BUILD_TYPE", "Vx");
    }
    makefile.fix("EPICS_BASE", &base);
    makefile.fix("TOP", &base);
    makefile.fix("CONFIG", cat![base, dir]);
    // The configuration starts Perl for a list of other tops, of which base has none.
    makefile.set_literal(b"CONVERTRELEASE", b"true", Origin::Override);
    makefile.include(&cat![base, dir, "/CONFIG"], true)?;

    makefile.set_literal(b"EPICS_BASE", &base, Origin::Override);
    for name in ["BASE_CPPFLAGS", "SHRLIB_VERSION", "COMMANDLINE_LIBRARY"] {
        makefile.fix(name, "");
    }
    for (name, text) in FALLBACKS {
        if matches!(
            makefile.origin(name.as_bytes()),
            None | Some(Origin::Default)
        ) {
            makefile.set(name, text)?;
        } else if makefile.origin(name.as_bytes()) == Some(Origin::Environment)
            && name.ends_with("FLAGS")
        {
            makefile.append(name, text)?;
        }
    }
    Ok(())
}
