//! The way from a package to its tests, which lie in and below its `ptest` directory.

use std::path::Path;

use bid_core::graph::Class;
use bid_core::make::{Makefile, Result};

use crate::roles::subdir::optional;
use crate::roles::text::{Text, Word, builtin, owned, sub_make};

/// A package's own name does not count.
pub fn is_test_dir(packages: &Path, dir: &Path) -> bool {
    let inner = dir.strip_prefix(packages).unwrap_or(dir);
    inner.iter().skip(1).any(|name| name == "ptest")
}

/// `ptest` and `genexp` of a subdir role that holds `targets`.
pub fn define_for_container(makefile: &mut Makefile, targets: &[Word]) -> Result<()> {
    makefile.set_default("TEST_DEPENDS", "server")?;
    let mut needed = makefile.list("TEST_DEPENDS")?;
    let enter = |dirs: &str, goal: &str| {
        let line = format!("$(call BID_enter,{dirs},{goal},broken obsolete)");
        sub_make(optional(), &[line])
    };
    if is_test_dir(&makefile.path("L4DIR")?.join("pkg"), makefile.dir())
        && !targets.contains(&b"ptest".into())
    {
        makefile.goal(&["ptest"], owned(["all"]), None)?;
        return makefile.goal(&["genexp"], Vec::new(), enter("$(TARGET)", "genexp"));
    }
    // A test waits only for the programs that it names. This step waits for all that comes before.
    let wait = builtin("test", None, Class::Conservative).recipe(&["wait"]);
    makefile.rule(owned(["BID_test_depends"]), Vec::new(), Some(wait))?;
    makefile.phony(owned(["BID_test_depends"]))?;
    needed.extend(owned(["BID_test_depends"]));
    makefile.goal(&["ptest"], needed.clone(), enter("ptest", ""))?;
    // The original has no such goal here, so a Makefile may have its own.
    if makefile.declared(b"genexp").is_none() && makefile.has_goal(&["genexp"]) {
        makefile.goal(&["genexp"], needed, enter("ptest", "genexp"))?;
    }
    Ok(())
}
