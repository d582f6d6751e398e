//! From a module to the releases of base that it is built for, and from each to its architectures.

use bid_core::graph::text::{Word, cat, literal, lossy, owned, sub_make, unique};
use bid_core::graph::{Recorder, SubMake, paths};
use bid_core::make::{Makefile, Origin, Result, patsubst};

use super::goals::WORK;
use super::{Pass, Variant, base, settings};
use crate::epics::version::is_within;

/// Runs the next pass once for each value of a variable, side by side, after `first`.
fn enter(
    makefile: &mut Makefile,
    pass: Pass,
    variable: &str,
    values: Vec<Word>,
    goal: &[u8],
    first: Vec<Word>,
) -> Result<()> {
    let file = paths::quoted(&makefile.get("USERMAKEFILE")?);
    makefile.rule(owned([WORK]), first.clone(), None)?;
    for value in unique(values) {
        let target = vec![cat![WORK, "-", value]];
        let setting = paths::quoted(&cat![variable, "=", value]);
        let line = literal(cat![
            "make -f ",
            file,
            " ",
            pass.assignment(),
            " ",
            setting,
            " ",
            goal
        ]);
        makefile.rule(
            target.clone(),
            first.clone(),
            sub_make(SubMake::default(), &[line]),
        )?;
        makefile.phony(target.clone())?;
        makefile.rule(owned([WORK]), target, None)?;
    }
    Ok(())
}

/// The value that the command line gives to a variable which the passes otherwise set.
fn chosen(makefile: &mut Makefile, name: &str) -> Result<Option<Word>> {
    let is_given = makefile.origin(name.as_bytes()) == Some(Origin::CommandLine);
    is_given.then(|| makefile.get(name)).transpose()
}

pub fn enter_releases(
    makefile: &mut Makefile,
    variant: Variant,
    goal: &[u8],
    group: Option<&[u8]>,
) -> Result<()> {
    let mut releases = match variant {
        Variant::E3 => makefile.list("EPICSVERSION")?,
        Variant::Psi => available_releases(makefile, group)?,
    };
    let excluded = makefile.list("EXCLUDE_VERSIONS")?;
    releases.retain(|release| {
        Some(&release[..]) == group || !excluded.iter().any(|group| is_within(release, group))
    });
    if releases.is_empty() {
        Recorder::of(makefile)?
            .remark("EXCLUDE_VERSIONS leaves no release to build for".to_owned());
    }
    // An install follows a build, which has run the hook.
    let hook = makefile
        .declared(b"prebuild")
        .filter(|_| goal == b"build")
        .map(|_| cat!["prebuild"]);
    let first: Vec<Word> = hook.into_iter().collect();
    makefile.phony(first.clone())?;
    enter(
        makefile,
        Pass::Release,
        "EPICSVERSION",
        releases,
        goal,
        first,
    )
}

fn available_releases(makefile: &mut Makefile, group: Option<&[u8]>) -> Result<Vec<Word>> {
    let installed = makefile.list("INSTALLED_EPICS_VERSIONS")?;
    let group = chosen(makefile, "EPICSVERSION")?.or(group.map(<[u8]>::to_vec));
    let wanted = match &group {
        Some(group) if installed.contains(group) => vec![group.clone()],
        _ => makefile.list("EPICS_VERSIONS")?,
    };
    let mut releases = wanted.clone();
    releases.retain(|release| {
        installed.contains(release) && group.as_ref().is_none_or(|group| is_within(release, group))
    });
    if !releases.is_empty() {
        return Ok(releases);
    }
    let location = lossy(&settings::place(makefile, "EPICS_LOCATION")?);
    let message = if installed.is_empty() {
        format!("{location} holds no base-<release>; set EPICS_LOCATION to a directory that does")
    } else {
        let wanted = lossy(&group.unwrap_or(wanted.join(&b' ')));
        format!(
            "base {wanted} is wanted, but {location} has only {}",
            lossy(&installed.join(&b' '))
        )
    };
    makefile.error_at("EPICS_LOCATION", b"", message)
}

pub fn enter_architectures(makefile: &mut Makefile, goal: &[u8]) -> Result<()> {
    let mut archs = makefile.list("CROSS_COMPILER_TARGET_ARCHS")?;
    if !base::is_ancient(makefile)? {
        archs.insert(0, makefile.get("EPICS_HOST_ARCH")?);
    }
    let excluded = makefile.expand_list("$(EXCLUDE_ARCHS) $(EXCLUDE_ARCH)")?;
    let (patterns, only) = (makefile.list("ARCH_FILTER")?, chosen(makefile, "T_A")?);
    archs.retain(|arch| {
        let matches = |pattern: &Word| patsubst(pattern, b"", arch).is_some();
        !excluded
            .iter()
            .any(|part| arch.starts_with(part) || arch.ends_with(part))
            && (patterns.is_empty() || patterns.iter().any(matches))
            && only.as_ref().is_none_or(|only| only == arch)
    });
    if archs.is_empty() {
        let release = lossy(&makefile.get("EPICSVERSION")?);
        Recorder::of(makefile)?.remark(format!(
            "no architecture of base {release} is left to build for"
        ));
    }
    let first = makefile.list("MAKE_FIRST")?;
    enter(makefile, Pass::Arch, "T_A", archs, goal, first)
}

/// Why this architecture is not built, if it is not.
pub fn obstacle(makefile: &mut Makefile) -> Result<Option<String>> {
    let class = makefile.get("OS_CLASS")?;
    if class.is_empty() {
        return Ok(Some("base has no configuration for it".to_owned()));
    }
    if !makefile.list("BUILDCLASSES")?.contains(&class) {
        return Ok(Some(format!("{} is not in BUILDCLASSES", lossy(&class))));
    }
    let compiler = makefile.expand(b"$(firstword $(CC))")?;
    let is_there = match Recorder::of(makefile)?.find_tool(&compiler) {
        Some(path) => makefile.world().exists(&path)?,
        None => false,
    };
    Ok((!is_there).then(|| format!("its compiler {} is not installed", lossy(&compiler))))
}
