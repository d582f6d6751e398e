//! What prog, lib and idl share: systems, modes, flags, objects and their compile rules.

mod compile;
mod flags;
pub mod modes;
mod reloc;
pub mod sources;

use bid_core::graph::Action;
use bid_core::make::{Makefile, Op, Result};

use super::text::{Text, Word, cat, literal, owned, unique};
use super::{Reading, RoleFile, cleaning, systems};
pub use flags::{forms, specific};

/// The option that has the linker list what it read, if it can.
pub fn linker_depfile(prefix: &str) -> String {
    let suffix = Action::DEPFILE_SUFFIX;
    format!(
        "$(if $(filter y,$(call BID_has_option,$(LD),--dependency-file)),{prefix}--dependency-file=$@{suffix})"
    )
}

pub fn include(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    reading.run(makefile, RoleFile::Makeconf)?;
    makefile.set_default("BID_OBJ_Makefile", "Makefile")?;
    if makefile.has_system()? {
        reading.run(makefile, RoleFile::Modes)?;
        modes::select(makefile)?;
        flags::define(makefile)?;
        sources::define(makefile)?;
        reloc::define(makefile);
        compile::define_rules(makefile, b"", b"")?;
        makefile.goal(&["disasm"], Vec::new(), None)?;
    } else {
        systems::define(makefile)?;
    }
    cleaning::define_for_binaries(makefile)
}

/// One target, or a variant of one.
pub struct Target {
    pub name: Word,
    /// The target whose settings a variant takes, unless it has its own.
    pub base: Word,
    /// What stands between an object's stem and its `.o`.
    pub infix: &'static str,
}

/// The targets as the user named them, less those that another mode's unit builds.
pub fn named_targets(makefile: &mut Makefile) -> Result<Vec<Word>> {
    let named = unique(makefile.expand_list("$(TARGET) $(TARGET_$(OSYSTEM))")?);
    let own = modes::set_aside_other_modes(makefile, named.clone())?;
    if own != named {
        makefile.set_literal(
            b"TARGET",
            &own.join(&b' '),
            bid_core::make::Origin::Override,
        );
    }
    makefile.fix("BID_NAMED_TARGETS", own.join(&b' '));
    Ok(own)
}

/// Whether a switch such as `BUILD_PIC` is on for a target: it lists targets, or is `y` for all.
pub fn is_chosen(makefile: &mut Makefile, switch: &str, target: &[u8]) -> Result<bool> {
    let lists = makefile.expand_list(format!("$({switch}) $({switch}_$(OSYSTEM))"))?;
    let own = makefile.expand_list(cat![
        "$(",
        switch,
        "_",
        literal(target),
        ") $(",
        switch,
        "_",
        literal(target),
        "_$(OSYSTEM))"
    ])?;
    let is_yes = |word: &[u8]| matches!(word, b"y" | b"yes" | b"1" | b"true");
    Ok(lists.iter().any(|word| is_yes(word) || word == target)
        || own.iter().any(|word| word != b"n"))
}

/// Gives each target its objects and its address, and adds it to `TARGET` and to `all`.
pub fn declare(reading: &Reading, makefile: &mut Makefile, targets: &[Target]) -> Result<()> {
    let listed = makefile.list("TARGET")?;
    for Target { name, base, infix } in targets {
        if !listed.contains(name) {
            makefile.append("TARGET", literal(name))?;
        }
        makefile.assign_for(name, b"BID_TARGET", Op::Simple, &literal(base))?;
        makefile.append(
            cat!["OBJS_", name],
            cat![
                "$(call BID_objects,",
                literal(name),
                ",",
                infix,
                ",",
                literal(base),
                ")"
            ],
        )?;
        for parameter in ["LIBS", "LDFLAGS", "PRIVATE_LIBDIR"]
            .iter()
            .filter(|_| name != base && !name.ends_with(b".a"))
        {
            makefile.set_default(
                cat![parameter, "_", name],
                cat![
                    "$(filter-out -Ttext=%,$(call BID_for_target,",
                    parameter,
                    "))"
                ],
            )?;
        }
        makefile.append(
            cat!["LDFLAGS_", name],
            cat![
                "$(call BID_link_address,",
                literal(name),
                ",",
                literal(base),
                ")"
            ],
        )?;
    }
    let names = owned(targets.iter().map(|target| &target.name));
    if makefile.has_goal(&["relink"]) {
        makefile.rule(names.clone(), owned(["FORCE"]), None)?;
    }
    let disassemble = makefile.tool_recipe(
        "Disassembling",
        bid_core::graph::Class::Conservative,
        &["$(call DISASM_CMD,$<)"],
    )?;
    makefile.goal(
        &["disasm"],
        names.clone(),
        disassemble.filter(|_| !names.is_empty()),
    )?;
    makefile.goal(&["all"], names.clone(), None)?;
    makefile.goal(&["relink"], owned(["all"]), None)?;
    reading.notes().targets = names;
    Ok(())
}

/// Sources may be named after the role's `include`, so objects become prerequisites only now.
pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    let targets = reading.notes().targets.clone();
    if targets.is_empty() {
        return Ok(());
    }
    let has_general = makefile
        .declared(b".general.d")
        .is_some_and(|prerequisites| !prerequisites.is_empty());
    let mut prefixes = Vec::new();
    for target in targets {
        let name = literal(&target);
        let objects = makefile.expand_list(cat![
            "$(OBJS) $(OBJS_",
            name,
            ") $(OBJS_",
            name,
            "_$(OSYSTEM))"
        ])?;
        for object in &objects {
            prefixes
                .extend(sources::relocation_of(object).filter(|found| !prefixes.contains(found)));
            sources::add_generated_headers(makefile, object)?;
            sources::await_stub(makefile, &target, object)?;
        }
        if has_general {
            let own = makefile.list(cat!["OBJS_", target])?;
            let compiled = own
                .into_iter()
                .filter(|object| !object.starts_with(b"/") && !makefile.has_recipe(object))
                .collect();
            makefile.rule(compiled, owned([".general.d"]), None)?;
        }
        makefile.rule(vec![target], objects, None)?;
    }
    prefixes
        .iter()
        .try_for_each(|(objects, sources)| compile::define_rules(makefile, objects, sources))
}
