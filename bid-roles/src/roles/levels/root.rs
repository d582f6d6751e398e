//! The root of the tree: its configuration, and the way down to `tool/` and `pkg/`.

use bid_core::make::{Makefile, Result};

use crate::matrix;
use crate::roles::configure::POST_HOOK;
use crate::roles::subdir::optional;
use crate::roles::text::{Word, cat, lossy, owned, sub_make};

const CONFIGURATION: [(&str, &str); 8] = [
    ("DROPSCONF", "y"),
    ("DROPSCONF_DEFCONFIG", "$(L4DIR)/mk/defconfig/config.x86"),
    ("DROPSCONF_CONFIG_IN", "$(L4DIR)/mk/config.in"),
    ("DROPSCONF_HELPFILE", "$(L4DIR)/mk/config.help"),
    ("DROPSCONF_CONFIG", "$(OBJ_BASE)/.Makeconf.bid"),
    ("DROPSCONF_CONFIG_H", "$(OBJ_BASE)/include/l4/bid_config.h"),
    ("DROPSCONF_CONFIG_MK", "$(OBJ_BASE)/.Makeconf.bid.converted"),
    ("DROPSCONF_DONTINC_MK", "y"),
];

/// Goals that go on to `pkg/`, unless the Makefile has its own rule for them.
const PASSED_ON: [&str; 8] = [
    "install", "clean", "cleanall", "scrub", "relink", "doc", "ptest", "genexp",
];

pub fn include(makefile: &mut Makefile) -> Result<()> {
    CONFIGURATION
        .iter()
        .try_for_each(|(name, text)| makefile.set_default(name, text))
}

pub fn finish(makefile: &mut Makefile) -> Result<()> {
    // The original's hook probes the compilers and writes what `tree_settings` does.
    if makefile.has_recipe(b"Makeconf.bid.local-helper") {
        makefile.forget_rules(POST_HOOK.as_bytes());
        makefile.goal(&[POST_HOOK], Vec::new(), None)?;
    }
    let before = makefile.declared(b"pkg");
    let mut entered = owned(["pkg"]);
    if !makefile.has_recipe(b"pkg") {
        entered.extend((!makefile.has_recipe(b"tool")).then(|| cat!["tool"]));
        makefile.goal(&["all"], owned(["tool", "pkg"]), None)?;
        if makefile.is("BID_BUILD_DOC", "y")? {
            makefile.goal(&["all"], owned(["doc"]), None)?;
        }
    }
    makefile.forget_rules(b"pkg");
    makefile.rule(
        entered.clone(),
        Vec::new(),
        sub_make(optional(), &["make -C $@"]),
    )?;
    makefile.rule(owned(["pkg"]), before.unwrap_or_default(), None)?;
    makefile.phony(entered)?;
    for goal in PASSED_ON {
        if makefile.declared(goal.as_bytes()).is_none() {
            makefile.goal(
                &[goal],
                Vec::new(),
                sub_make(optional(), &["make -C pkg $@"]),
            )?;
        }
    }
    Ok(())
}

/// `O/Makeconf.bid.local`: the answers, and the systems that follow from them.
pub fn tree_settings(values: &[(String, Word)]) -> Word {
    let value = |name: &str| {
        values
            .iter()
            .rfind(|(symbol, _)| symbol == name)
            .map(|(_, value)| lossy(value))
    };
    let mut text = b"# Automatically generated. Don't edit\n\n".to_vec();
    values
        .iter()
        .for_each(|(name, value)| text.extend(cat![name, "=", value, "\n"]));
    if value("BUILD_SYSTEMS").is_none() {
        let arch = value("BUILD_ARCH").unwrap_or_else(|| "x86".to_owned());
        let known = matrix::architectures()
            .iter()
            .find(|known| known.name == arch);
        let cpu = value("CPU")
            .or(known.map(|known| known.default_cpu.clone()))
            .unwrap_or_default();
        let l4api = value("BUILD_ABI")
            .or(known.map(|known| known.default_l4api.clone()))
            .unwrap_or_default();
        text.extend(format!("BUILD_SYSTEMS={arch}_{cpu} {arch}_{cpu}-{l4api}\n").bytes());
    }
    cat![text, "BUILD_PIC += $(BUILD_LOADER_PICS)\n"]
}
