//! A module's version: that of its tag in git or CVS, else a test version.

use bid_core::graph::text::{Word, cat, lossy, owned, unique};
use bid_core::graph::{Recorder, paths};
use bid_core::make::{Makefile, Origin, Result};
use bstr::ByteSlice;

use crate::epics::version::{self, rank};

/// The files of the top directory that count even if no variable lists them.
const PATTERNS: &str = "GNUmakefile makefile Makefile *.c *.cc *.cpp *.h *.st *.stt *.dbd \
    *.db *.template *.subs *.cmd *.iocsh";

const LISTS: [&str; 5] = ["SOURCES", "DBD", "HEADERS", "TEMPLATES", "SCRIPTS"];

/// The numbered version if there is one, and the reason either way.
type Finding = (Option<String>, String);

fn test(reason: String) -> Result<Finding> {
    Ok((None, reason))
}

/// The output of a command that succeeds. What it says otherwise is not for the user.
fn ask(makefile: &Makefile, command: &str, arguments: &[Word]) -> Result<Option<String>> {
    let script =
        format!("GIT_TERMINAL_PROMPT=0 GIT_OPTIONAL_LOCKS=0 exec {command} \"$@\" 2>/dev/null");
    let argv = [&owned(["/bin/sh", "-c", &script, "sh"]), arguments].concat();
    let output = makefile.world().shell(makefile.dir(), &argv)?;
    Ok((output.status == 0).then(|| lossy(output.stdout.trim_ascii_end())))
}

/// The files that make up the module, for any release and architecture.
fn used_files(makefile: &mut Makefile) -> Result<Vec<Word>> {
    let mut patterns = makefile.expand_list(format!("$(USERMAKEFILE) {PATTERNS}"))?;
    let mut variables = makefile.variable_names();
    variables.retain(|name| LISTS.iter().any(|list| name.starts_with(list.as_bytes())));
    variables.sort();
    let mut files = Vec::new();
    for variable in variables {
        // A name that holds the version would ask for it while it is being found.
        if !makefile
            .raw(&variable)
            .unwrap_or_default()
            .contains_str("LIBVERSION")
        {
            patterns.extend(makefile.list(variable)?);
        }
    }
    for pattern in patterns {
        files.extend(makefile.world().wildcard(makefile.dir(), &pattern)?);
    }
    let dir = makefile.dir();
    let inside = files.iter().filter_map(|name| {
        let path = paths::absolute(dir, paths::path(name));
        Some(paths::text(path.strip_prefix(dir).ok()?).to_vec())
    });
    Ok(unique(
        inside
            .filter(|name| !name.is_empty() && !name.starts_with(b"O."))
            .collect(),
    ))
}

fn find(makefile: &mut Makefile) -> Result<Finding> {
    let files = used_files(makefile)?;
    if makefile.world().exists(&makefile.dir().join("CVS"))? {
        return in_cvs(makefile, &files);
    }
    let status = "git status --porcelain=v2 --branch --untracked-files=all --";
    // The patterns also find a file that was committed and is gone.
    let patterns = PATTERNS.split(' ').map(|pattern| cat![":(glob)", pattern]);
    let names: Vec<Word> = (files.iter().map(|name| cat![":(literal)", name]))
        .chain(patterns)
        .collect();
    match ask(makefile, status, &names)? {
        Some(status) => in_git(makefile, &status),
        None => test("the directory is in neither git nor CVS".to_owned()),
    }
}

fn highest<'a>(tags: impl Iterator<Item = &'a str>) -> Option<(&'a str, String)> {
    tags.filter_map(|tag| Some((tag, version::of_tag(tag)?)))
        .max_by_key(|(_, version)| rank(version))
}

fn in_git(makefile: &Makefile, status: &str) -> Result<Finding> {
    if let Some(line) = status.lines().find(|line| !line.starts_with('#')) {
        return test(match line.strip_prefix("? ") {
            Some(file) => format!("{file} is not in git"),
            None => format!(
                "{} has changes that are not committed",
                line.splitn(9, ' ').last().unwrap_or(line)
            ),
        });
    }
    let tags = ask(makefile, "git tag --points-at HEAD", &[])?.unwrap_or_default();
    let Some((tag, version)) = highest(tags.lines()) else {
        return test("this commit has no tag such as 1.2.3 or name_1_2".to_owned());
    };
    let header = |name: &str| status.lines().find_map(|line| line.strip_prefix(name));
    if header("# branch.ab +").is_some_and(|counts| !counts.starts_with("0 ")) {
        return test(format!("the commit of tag {tag} is not pushed"));
    }
    let remotes = match header("# branch.upstream ") {
        Some(upstream) => upstream.split('/').next().unwrap_or(upstream).to_owned(),
        None => ask(makefile, "git remote", &[])?.unwrap_or_default(),
    };
    let Some(remote) = remotes
        .lines()
        .find(|name| *name == "origin")
        .or(remotes.lines().next())
    else {
        return Ok((
            Some(version),
            format!("the tag is {tag}, and there is no remote to push it to"),
        ));
    };
    let names = owned([
        remote,
        &format!("refs/tags/{tag}"),
        &format!("refs/tags/{tag}^{{}}"),
    ]);
    let commit = header("# branch.oid ").unwrap_or("?");
    match ask(makefile, "git ls-remote --", &names)? {
        None => Ok((
            Some(version),
            format!("the tag is {tag}; {remote} could not be asked whether it has it"),
        )),
        Some(listed) if listed.contains(commit) => {
            Ok((Some(version), format!("the tag is {tag}, and it is pushed")))
        }
        Some(listed) if listed.is_empty() => {
            test(format!("the tag {tag} is not pushed to {remote}"))
        }
        Some(_) => test(format!("the tag {tag} names another commit on {remote}")),
    }
}

/// CVS tags each file by itself. The version is the highest tag that all working revisions have.
fn in_cvs(makefile: &Makefile, files: &[Word]) -> Result<Finding> {
    let has_cvs = Recorder::of(makefile)?.find_tool(b"cvs").is_some();
    let names: Vec<Word> = files.iter().map(|name| cat!["./", name]).collect();
    let Some(status) = ask(makefile, "cvs status -v", &names)? else {
        return test(
            if has_cvs {
                "cvs status failed"
            } else {
                "cvs is not installed"
            }
            .to_owned(),
        );
    };
    let mut shared: Option<Vec<&str>> = None;
    for section in status.split("File: ").skip(1) {
        let (file, rest) = section.split_once("Status: ").unwrap_or((section, ""));
        let (file, state) = (file.trim(), rest.lines().next().unwrap_or_default().trim());
        // A newer revision in the repository takes nothing from the one that is here.
        if !["Up-to-date", "Needs Patch", "Needs Checkout"].contains(&state) {
            return test(format!("{file} has the CVS status \"{state}\""));
        }
        let revision = rest
            .split_once("Working revision:")
            .and_then(|(_, rest)| rest.split_whitespace().next());
        let mark = format!("(revision: {})", revision.unwrap_or_default());
        let lines = rest
            .split_once("Existing Tags:")
            .unwrap_or_default()
            .1
            .lines();
        let mut tags: Vec<&str> = lines
            .filter_map(|line| Some(line.trim().strip_suffix(&mark)?.trim()))
            .collect();
        tags.retain(|tag| {
            version::of_tag(tag).is_some() && shared.as_ref().is_none_or(|all| all.contains(tag))
        });
        if tags.is_empty() {
            return test(format!(
                "{file} has no version tag in common with the other files"
            ));
        }
        shared = Some(tags);
    }
    match highest(shared.into_iter().flatten()) {
        Some((tag, version)) => Ok((Some(version), format!("all files have the tag {tag}"))),
        None => test("no file is in CVS".to_owned()),
    }
}

/// The default of `LIBVERSION`.
pub fn library_version(makefile: &mut Makefile, _: &[Word]) -> Result<Word> {
    match find(makefile)?.0 {
        Some(version) => Ok(version.into_bytes()),
        // A user's name must not pass for a numbered version.
        None => Ok(Some(makefile.get("USER")?)
            .filter(|user| !user.is_empty() && rank(&lossy(user)).is_none())
            .unwrap_or_else(|| cat!["test"])),
    }
}

/// What `make version` prints: the reason, and the version alone on the last line.
pub fn explanation(makefile: &mut Makefile) -> Result<String> {
    let version = lossy(&makefile.get("LIBVERSION")?);
    let is_given = makefile.origin(b"LIBVERSION") != Some(Origin::File)
        || makefile
            .raw(b"LIBVERSION")
            .is_some_and(|text| !text.is_empty());
    let reason = match is_given {
        true => "LIBVERSION is set".to_owned(),
        false => find(makefile)?.1,
    };
    let kind = if rank(&version).is_some() {
        "numbered"
    } else {
        "test"
    };
    Ok(format!("A {kind} version: {reason}.\n{version}"))
}

/// Where the sources came from: git's name for the commit, else the directory.
pub fn origin(makefile: &mut Makefile) -> Result<Word> {
    let commit = ask(makefile, "git describe --tags --dirty --always --long", &[])?;
    Ok(commit.map_or_else(
        || paths::text(makefile.dir()).to_vec(),
        |name| cat!["[", name, "]"],
    ))
}
