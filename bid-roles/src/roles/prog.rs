//! The prog role: executable programs (specification 8.2).

use bid_core::graph::Class;
use bid_core::make::{Makefile, Result};

use super::binary::{self, Target, forms, specific};
use super::text::{Text, cat, literal, owned};
use super::{Reading, RoleFile, install};

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set("ROLE", "prog.mk")?;
    reading.run(makefile, RoleFile::Makeconf)?;
    binary::modes::choose(makefile)?;
    let place = if makefile.is("MODE", "host")? {
        "bin/host"
    } else {
        "bin/$(subst -,/,$(SYSTEM))"
    };
    let copy = if makefile.is("BID_STRIP_PROGS", "y")? {
        "$(STRIP) --strip-unneeded $(1) -o $(2) && chmod 755 $(2)"
    } else {
        "$(INSTALL) -m 755 $(1) $(2)"
    };
    install::define_parameters(makefile, "BIN", place, copy, copy)?;
    reading.run(makefile, RoleFile::Binary)?;
    if !makefile.has_system()? {
        return Ok(());
    }

    let named = binary::named_targets(makefile)?;
    let mut targets: Vec<Target> = named
        .iter()
        .map(|name| Target {
            name: name.clone(),
            base: name.clone(),
            infix: "",
        })
        .collect();
    for base in &named {
        if binary::is_chosen(makefile, "BUILD_PROFILE", base)? {
            targets.push(Target {
                name: cat![base, ".pr"],
                base: base.clone(),
                infix: ".pr",
            });
        }
    }
    makefile.fix("TARGET_STANDARD", named.join(&b' '));
    let profiling = owned(targets.iter().skip(named.len()).map(|target| &target.name));
    makefile.fix("TARGET_PROFILE", profiling.join(&b' '));
    // Makefiles put `$(TARGET)` into strings, so even its spaces are the original's.
    makefile.append("TARGET", "$(TARGET_$(OSYSTEM)) $(TARGET_PROFILE)")?;
    binary::declare(reading, makefile, &targets)?;
    define_flags(makefile)?;
    reading.run(makefile, RoleFile::Install)?;
    targets
        .iter()
        .try_for_each(|target| define_link(makefile, target))
}

fn define_flags(makefile: &mut Makefile) -> Result<()> {
    if makefile.is("MODE", "loader")? {
        makefile.append("LDFLAGS", "--dynamic-linker libld-l4.s.so")?;
    }
    let on_host = makefile.is("HOST_LINK", "1")?;
    if makefile.is("BID_GENERATE_MAPFILE", "y")? {
        makefile.append(
            "LDFLAGS",
            if on_host {
                "-Wl,-Map,$@.map"
            } else {
                "-Map $@.map"
            },
        )?;
    }
    let directories = format!(
        "$(PRIVATE_LIBDIR) {} {}",
        forms("PRIVATE_LIBDIR", "$@"),
        specific("L4LIBDIR")
    );
    makefile.append(
        "LDFLAGS",
        format!("$(addprefix -L,{directories}) $(LIBCLIBDIR)"),
    )?;
    makefile.append(
        "LDFLAGS",
        format!("$(addprefix -T,{})", specific("LDSCRIPT")),
    )?;
    makefile.append("LDFLAGS", "$(LIBS) $(L4LIBS) $(LIBCLIBS) $(LDFLAGS_$@)")?;
    if !on_host {
        makefile.append("LDFLAGS", "--warn-common")?;
    }
    // The linker cannot drop sections from a program that uses a shared library.
    let is_static = makefile
        .expand_list("$(filter -l%.s,$(LIBS) $(L4LIBS) $(LIBCLIBS))")?
        .is_empty();
    if is_static && makefile.expand_list("$(notdir $(LDSCRIPT))")? == [b"main_stat.ld"] {
        makefile.append("LDFLAGS", "-gc-sections")?;
    }
    let linker = match (on_host, makefile.is_set("SRC_CC")?) {
        (true, true) => "$(CXX)",
        (true, false) => "$(CC)",
        (false, _) => "$(LD) -m $(LD_EMULATION)",
    };
    let linker = makefile.expand(linker.as_bytes())?;
    makefile.fix("LINK_PROGRAM", linker);
    Ok(())
}

fn define_link(makefile: &mut Makefile, target: &Target) -> Result<()> {
    let (base, on_host) = (literal(&target.base), makefile.is("HOST_LINK", "1")?);
    let own_cxx = makefile.expand_list(cat![
        "$(SRC_CC_$(OSYSTEM)) $(SRC_CC_",
        base,
        ") $(SRC_CC_",
        base,
        "_$(OSYSTEM))"
    ])?;
    let linker = if on_host && !own_cxx.is_empty() {
        "$(CXX)"
    } else {
        "$(LINK_PROGRAM)"
    };
    let profile = if on_host && !target.infix.is_empty() {
        " -pg"
    } else {
        ""
    };
    let depfile = binary::linker_depfile(if on_host { "-Wl$(BID_COMMA)" } else { "" });
    let command = format!("{linker}{profile} -o $@ {depfile} $(CRT0) $(OBJS) $(LDFLAGS) $(CRTN)");
    let (recipe, ends) = (
        makefile.tool_recipe("Linking", Class::Link, &[&command])?,
        makefile.expand_list("$(CRT0) $(CRTN)")?,
    );
    makefile.rule(vec![target.name.clone()], ends, recipe)
}
