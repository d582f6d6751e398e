//! The flags of compilers and linker, and the forms in which a parameter can be given.
//!
//! All are appended to the user's own values and expand late, for each file. The order is the
//! original's, since a later flag wins and the order of libraries decides a program's layout.

use bid_core::make::{Makefile, Result};

use crate::roles::text::{Word, cat};
use crate::roles::tools::argument;

/// References to a parameter's forms for the system, for one file, and for both.
/// `file` is make text: `$@` or `$(<F)`.
pub fn forms(name: &str, file: &str) -> String {
    format!("$({name}_$(OSYSTEM)) $({name}_{file}) $({name}_{file}_$(OSYSTEM))")
}

/// The same for a compile, which also takes the forms for the target that the object goes into.
fn compile_forms(name: &str, file: &str) -> String {
    format!("{} $(call BID_for_target,{name})", forms(name, file))
}

/// A reference to a parameter whose most special form replaces the others.
pub fn specific(name: &str) -> String {
    format!("$(call BID_specific,{name})")
}

/// The parameters that may make one source compile differently for two targets.
pub const BY_TARGET: [&str; 9] = [
    "ASFLAGS",
    "CFLAGS",
    "CPPFLAGS",
    "CXXFLAGS",
    "DEFINES",
    "PRIVATE_INCDIR",
    "WARNINGS",
    "L4INCDIR",
    "IDL_PATH",
];

/// `NAME_<target>` and `NAME_<target>_<system>`.
pub fn target_forms(makefile: &mut Makefile, name: &[u8], target: &[u8]) -> Result<[Word; 2]> {
    if target.is_empty() {
        return Ok([Vec::new(), Vec::new()]);
    }
    let system = makefile.get("OSYSTEM")?;
    Ok([
        makefile.get(cat![name, "_", target])?,
        makefile.get(cat![name, "_", target, "_", system])?,
    ])
}

fn for_target(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let target = makefile.get("BID_TARGET")?;
    Ok(target_forms(makefile, argument(arguments, 0), &target)?
        .join(&b' ')
        .trim_ascii()
        .to_vec())
}

fn most_specific(makefile: &mut Makefile, arguments: &[Word]) -> Result<Word> {
    let (name, target, system) = (
        argument(arguments, 0),
        makefile.get("BID_TARGET")?,
        makefile.get("OSYSTEM")?,
    );
    let [for_target, for_both] = target_forms(makefile, name, &target)?;
    match [for_both, for_target, makefile.get(cat![name, "_", system])?]
        .into_iter()
        .find(|value| !value.is_empty())
    {
        Some(value) => Ok(value),
        None => makefile.get(name),
    }
}

/// The directories below the build directory, and then those below the install tree.
fn search_path(dirs: &[&str], between: &str) -> String {
    let below = |root: &str| {
        dirs.iter()
            .map(|dir| dir.replace("ROOT", root))
            .collect::<Vec<_>>()
            .join(" ")
    };
    format!(
        "{} {between} {}",
        below("$(OBJ_BASE)"),
        below("$(DROPS_STDDIR)")
    )
}

pub fn define(makefile: &mut Makefile) -> Result<()> {
    makefile.define_native(b"BID_for_target", for_target);
    makefile.define_native(b"BID_specific", most_specific);
    let headers = [
        "$(L4API:%=ROOT/include/$(ARCH)/%)",
        "$(L4API:%=ROOT/include/%)",
        "ROOT/include/$(ARCH)",
        "ROOT/include",
    ];
    let libraries = [
        "$(L4API:%=ROOT/lib/$(ARCH)_$(CPU)/%)",
        "ROOT/lib/$(ARCH)_$(CPU)",
        "ROOT/lib",
    ];
    makefile.set_default("L4INCDIR", search_path(&headers, "$(DICE_INCDIR)"))?;
    makefile.set_default("L4LIBDIR", search_path(&libraries, ""))?;
    makefile.set_default("L4LINUX22_DIR", "$(L4DIR)/../linux22")?;
    makefile.set_default("OPTS", "-g -O2 -fno-strict-aliasing")?;
    makefile.set_default(
        "WARNINGS",
        "-Wall -Wstrict-prototypes -Wmissing-prototypes -Wmissing-declarations $(WARNINGS_$@)",
    )?;
    makefile.set("PICFLAGS", "-fPIC -U__PIC__ -D__PIC__=1")?;

    let is_host = makefile.is("MODE", "host")?;
    if is_host {
        makefile.set("SYSTEM_TARGET", "")?;
        makefile.set("CC", "$(HOST_CC)")?;
        makefile.set("CXX", "$(HOST_CXX)")?;
    } else {
        makefile.append("OPTS", "$(CARCHFLAGS_$(ARCH)) $(CARCHFLAGS_$(ARCH)_$(CPU))")?;
    }
    define_preprocessor(makefile, is_host)?;
    define_compilers(makefile, is_host)?;
    define_linker(makefile, is_host)
}

fn define_preprocessor(makefile: &mut Makefile, is_host: bool) -> Result<()> {
    makefile.append("DEFINES", compile_forms("DEFINES", "$(<F)"))?;
    makefile.append(
        "DEFINES",
        "-DSYSTEM_$(subst -,_,$(SYSTEM)) -DARCH_$(ARCH) -DCPUTYPE_$(CPU) -DL4API_$(L4API)",
    )?;
    if !["", "0", "n", "N"]
        .map(str::as_bytes)
        .contains(&&makefile.get("DEBUG")?[..])
    {
        makefile.append("DEFINES", "-DDEBUG")?;
    }
    let directories = [
        format!(
            "$(PRIVATE_INCDIR) {}",
            compile_forms("PRIVATE_INCDIR", "$@")
        ),
        format!(
            "$(if $(strip $(CLIENTIDL)$(SERVERIDL)$(TARGET)),{})",
            specific("IDL_PATH")
        ),
        if is_host {
            String::new()
        } else {
            specific("L4INCDIR")
        },
    ];
    makefile.append("CPPFLAGS", compile_forms("CPPFLAGS", "$(<F)"))?;
    makefile.append("CPPFLAGS", "$(DEFINES) $(BID_CPPFLAGS_SYSCALLS)")?;
    makefile.append(
        "CPPFLAGS",
        format!("$(addprefix -I,{}) $(LIBCINCDIR)", directories.join(" ")),
    )
}

fn define_compilers(makefile: &mut Makefile, is_host: bool) -> Result<()> {
    let debugging = "$(BID_CFLAGS_GSTAB) $(BID_CFLAGS_OMIT_FP)";
    let warnings = "$(WARNINGS) $(WARNINGS_$(OSYSTEM)) $(call BID_for_target,WARNINGS)";
    let last = if is_host {
        "-fno-common"
    } else {
        "-fno-common $(GCCNOSTACKPROTOPT)"
    };
    let own = compile_forms("CFLAGS", "$(<F)");
    makefile.append(
        "CFLAGS",
        format!("{debugging} {own} $(CFLAGS_$(L4API)) $(OPTS) {warnings} {last}"),
    )?;

    // For C++ and assembler, a source is named by the path of its object.
    let own = compile_forms("CXXFLAGS", "$(@:.o=.cc)")
        + " $(CXXFLAGS_$(@:.o=.cpp)) $(CXXFLAGS_$(@:.o=.cpp)_$(OSYSTEM))";
    let warnings = format!(
        "$(filter-out -Wmissing-declarations -Wmissing-prototypes -Wstrict-prototypes,{warnings})"
    );
    makefile.append(
        "CXXFLAGS",
        format!("{debugging} {own} $(OPTS) {warnings} {last}"),
    )?;

    if makefile.get("OSYSTEM")? != makefile.get("ARCH")? {
        makefile.append("ASFLAGS", "$(ASFLAGS_$(ARCH))")?;
    }
    makefile.append("ASFLAGS", compile_forms("ASFLAGS", "$(@:.o=.S)"))
}

fn define_linker(makefile: &mut Makefile, is_host: bool) -> Result<()> {
    makefile.append("LIBS", format!("$(strip {})", forms("LIBS", "$@")))?;
    // A host program is for the machine that builds it, whatever the system's architecture.
    let architecture = if is_host {
        "$(filter-out $(LDNMAGIC),$(LDFLAGS_$(OSYSTEM)) $(LDFLAGS_$(ARCH)))"
    } else {
        "$(LDFLAGS_$(OSYSTEM)) $(LDFLAGS_$(ARCH))"
    };
    makefile.append(
        "LDFLAGS",
        format!("$(strip {architecture} $(LDFLAGS_$@) $(LDFLAGS_$@_$(OSYSTEM)))"),
    )?;
    if !makefile.is("HOST_LINK", "1")? {
        // uClibc's loader knows only the old hash table.
        makefile.append(
            "LDFLAGS",
            "$(if $(filter y,$(LD_HAS_HASH_STYLE_OPTION)),--hash-style=sysv)",
        )?;
    }
    Ok(())
}
