//! The lib role: static and shared libraries (specification 8.3).

use bid_core::graph::Class;
use bid_core::make::{Makefile, Result};

use super::binary::{self, Target, forms, specific};
use super::text::{Text, Word, cat, literal};
use super::{Reading, RoleFile, install};

/// Objects that `LIBS` names outright go into an archive too.
const EXTRA_MEMBERS: &str = "$(filter %.o,$(filter-out -%,$(LIBS)))";

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    makefile.set("ROLE", "lib.mk")?;
    install::define_parameters(
        makefile,
        "LIB",
        "lib/$(subst -,/,$(SYSTEM))",
        install::COPY,
        install::LINK,
    )?;
    makefile.set_default("MODE", "l4env")?;
    reading.run(makefile, RoleFile::Makeconf)?;
    binary::modes::choose(makefile)?;
    reading.run(makefile, RoleFile::Binary)?;
    if !makefile.has_system()? {
        return Ok(());
    }

    let named = binary::named_targets(makefile)?;
    let targets = with_variants(makefile, &named)?;
    let of_kind = |infix: &str| -> Vec<Word> {
        targets
            .iter()
            .filter(|target| target.infix == infix)
            .map(|target| target.name.clone())
            .collect()
    };
    let (shared, pic): (Vec<Word>, Vec<Word>) = of_kind(".s")
        .into_iter()
        .partition(|name| name.ends_with(b".s.so"));
    let lists = [
        ("LIB", named),
        ("STANDARD", of_kind("")),
        ("SHARED", shared),
        ("PIC", pic),
        ("PROFILE", of_kind(".pr")),
    ];
    lists
        .iter()
        .for_each(|(kind, names)| makefile.fix(cat!["TARGET_", kind], names.join(&b' ')));
    // Makefiles put `$(TARGET)` into strings, so even its spaces are the original's.
    makefile.append("TARGET", "$(TARGET_$(OSYSTEM)) $(TARGET_PIC) $(TARGET_PROFILE) $(TARGET_PROFILE_SHARED) $(TARGET_PROFILE_PIC)")?;
    binary::declare(reading, makefile, &targets)?;

    let directories = format!(
        "$(PRIVATE_LIBDIR) {} {}",
        forms("PRIVATE_LIBDIR", "$@"),
        specific("L4LIBDIR")
    );
    makefile.append(
        "LDFLAGS",
        format!("$(addprefix -L,{directories}) $(LIBCLIBDIR) $(LIBS) $(LDFLAGS_$@) $(LDNOSTDLIB)"),
    )?;
    if !makefile.is("MODE", "host")? {
        makefile.set("LDSCRIPT", "$(call findfile,main_rel.ld,$(L4LIBDIR))")?;
    }
    reading.run(makefile, RoleFile::Install)?;
    targets
        .iter()
        .try_for_each(|target| define_rule(makefile, target))
}

/// The targets, and the variants that `BUILD_PIC`, `BUILD_PROFILE` and `BUILD_SHARED` ask for.
fn with_variants(makefile: &mut Makefile, named: &[Word]) -> Result<Vec<Target>> {
    let is_shared = |name: &[u8]| name.ends_with(b".s.so");
    let own = named.iter().map(|name| Target {
        name: name.clone(),
        base: name.clone(),
        infix: if is_shared(name) { ".s" } else { "" },
    });
    let mut targets: Vec<Target> = own.collect();
    for base in named {
        let Some(stem) = base.strip_suffix(b".a").or(base.strip_suffix(b".s.so")) else {
            continue;
        };
        let pic = !is_shared(base) && binary::is_chosen(makefile, "BUILD_PIC", base)?;
        let shared = is_shared(base) || binary::is_chosen(makefile, "BUILD_SHARED", base)?;
        let profile = binary::is_chosen(makefile, "BUILD_PROFILE", base)?;
        let variants = [
            (pic, ".p.a", ".s"),
            (shared, ".s.so", ".s"),
            (profile && !is_shared(base), ".pr.a", ".pr"),
            (
                profile && (pic || binary::is_chosen(makefile, "BUILD_PIC", &cat![stem, ".pr.a"])?),
                ".pr.p.a",
                ".pr.s",
            ),
            (profile && shared, ".pr.s.so", ".pr.s"),
        ];
        for (_, suffix, infix) in variants.into_iter().filter(|(is_wanted, ..)| *is_wanted) {
            let name = cat![stem, suffix];
            if !targets.iter().any(|target| target.name == name) {
                targets.push(Target {
                    name,
                    base: base.clone(),
                    infix,
                });
            }
        }
    }
    Ok(targets)
}

fn define_rule(makefile: &mut Makefile, target: &Target) -> Result<()> {
    let name = &target.name;
    let is_host = makefile.is("MODE", "host")?;
    let emulation = if is_host { "" } else { " -m $(LD_EMULATION)" };
    let linker = format!("$(LD){emulation} -o $@ {}", binary::linker_depfile(""));
    let (label, class, command, prerequisites) = if name.ends_with(b".s.so") && is_host {
        let depfile = binary::linker_depfile("-Wl$(BID_COMMA)");
        (
            "Linking",
            Class::Link,
            format!("$(CC) -o $@ {depfile} -shared $(OBJS) $(LDFLAGS)"),
            Vec::new(),
        )
    } else if name.ends_with(b".s.so") {
        let command = format!(
            "{linker} -shared $(addprefix -T,{}) $(CRTP) $(OBJS) $(LDFLAGS)",
            specific("LDSCRIPT")
        );
        ("Linking", Class::Link, command, makefile.list("CRTP")?)
    } else if name.ends_with(b".o.a") || name.ends_with(b".o.pr.a") {
        // One object under a library's name: a link takes all of it or none, constructors included.
        (
            "Linking",
            Class::Link,
            format!("{linker} -r $(OBJS) $(LDFLAGS)"),
            Vec::new(),
        )
    } else {
        let own = cat![
            "$(LIBS) $(LIBS_",
            literal(name),
            ") $(LIBS_",
            literal(name),
            "_$(OSYSTEM))"
        ];
        let members = makefile.expand_list(bstr::ByteSlice::replace(
            EXTRA_MEMBERS.as_bytes(),
            "$(LIBS)",
            own,
        ))?;
        (
            "Archiving",
            Class::Plain,
            format!("$(AR) crs $@ $(OBJS) {EXTRA_MEMBERS}"),
            members,
        )
    };
    let recipe = makefile.tool_recipe(label, class, &[&command])?;
    makefile.rule(vec![name.clone()], prerequisites, recipe)
}
