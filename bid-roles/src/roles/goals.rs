//! The goals that every directory answers to, and `help`.

use bid_core::graph::Class;
use bid_core::make::{Error, Makefile, Result};
use bid_core::spelling;

use super::text::{builtin, lossy};
use super::{Reading, RoleFile};

/// Each goal, and what it does.
const GOALS: [(&str, &str); 14] = [
    ("all", "build, and install into the build directory"),
    ("install", "build, and copy into $(DROPS_STDDIR)"),
    ("relink", "link and install again"),
    ("clean", "remove objects"),
    ("cleanall", "remove all that was built, and backup files"),
    ("scrub", "remove backup files"),
    ("config", "configure in a menu"),
    ("txtconfig", "configure line by line"),
    (
        "oldconfig",
        "keep the answers, and take defaults for new options",
    ),
    ("doc", "build the documentation"),
    ("ptest", "run the tests"),
    ("genexp", "write the tests' expected output"),
    ("plainrun", "run a test with no filter and no timeout"),
    ("help", "show this list"),
];

pub fn finish(reading: &Reading, makefile: &mut Makefile) -> Result<()> {
    if makefile.has_goal(&["help"]) && (reading.has_role() || makefile.declared(b"help").is_none())
    {
        let mut lines: Vec<String> = GOALS
            .iter()
            .map(|(goal, text)| format!("line   {goal:<10} - {text}"))
            .collect();
        if reading.has(RoleFile::Binary) {
            lines.push("line   systems: $(or $(SYSTEM),$(TARGET_SYSTEMS))".to_owned());
        }
        lines.push("$(if $(TARGET)$(IDL),line   targets: $(TARGET) $(IDL))".to_owned());
        makefile.goal(
            &["help"],
            Vec::new(),
            Some(builtin("print", None, Class::Conservative).recipe(&lines)),
        )?;
    }
    // A goal passes through a whole tree, also through directories to which it means nothing.
    for (goal, _) in GOALS {
        if makefile.declared(goal.as_bytes()).is_none() {
            makefile.goal(&[goal], Vec::new(), None)?;
        }
    }
    Ok(())
}

impl Reading {
    fn has_role(&self) -> bool {
        self.notes().files.iter().any(|file| {
            !matches!(
                file,
                RoleFile::Makeconf | RoleFile::Config | RoleFile::Modes
            )
        })
    }
}

pub fn explain_missing(makefile: &Makefile, name: &[u8]) -> Option<Error> {
    let name = makefile
        .arguments()
        .goals
        .iter()
        .find(|goal| *goal == name)
        .map(|goal| lossy(goal))?;
    let hint = spelling::hint(&name, GOALS.iter().map(|(goal, _)| *goal));
    Some(Error::new(
        None,
        format!("no rule to make target '{name}'{hint}"),
    ))
}
