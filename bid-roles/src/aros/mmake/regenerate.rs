//! Makes makefiles anew from their `.src` files: in process for GenMF, else by the user's script.

use super::config::Setting;
use super::scan::Makefile;
use super::session::Project;
use super::{Session, shell};
use crate::aros::genmf::{self, Files, Job, Request, Template};
use crate::aros::text::{as_path, path_bytes};
use crate::aros::{Error, Result, files};
use bstr::ByteSlice;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;

/// Stands for `$(MMLIST)` while the script is only looked at.
const LIST: &str = "MMLIST";

pub fn stale_makefiles(session: &Session, project: &Project, makefiles: &[Makefile]) -> Result<()> {
    let Some(script) = &project.config.generator else {
        return Ok(());
    };
    let stale = stale(project, makefiles)?;
    if stale.is_empty() {
        return Ok(());
    }
    session.progress(format_args!("Regenerating {} makefile(s)", stale.len()));
    let (makefiles, jobs): (Vec<_>, Vec<_>) = stale.into_iter().unzip();
    if let Some(template) = genmf_template(project, script)? {
        let template = Template::load(&project.build.join(template))?;
        template
            .warnings()
            .iter()
            .for_each(|text| session.warn(text));
        genmf::generate(&template, &jobs)
    } else if script.text.contains_str("$(MMLIST)") {
        run_on_list(session, project, script, &jobs)
    } else {
        let mut pairs = makefiles.into_iter().zip(&jobs);
        pairs.try_for_each(|(makefile, job)| run_on_one(session, project, script, makefile, job))
    }
}

fn stale<'a>(project: &Project, makefiles: &'a [Makefile]) -> Result<Vec<(&'a Makefile, Job)>> {
    let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    let mut newest_input = None;
    for input in &project.config.generator_inputs {
        newest_input = newest_input.max(modified(&project.path(input)?));
    }
    let job = |makefile: &'a Makefile| {
        let source = makefile.source.as_ref()?;
        let made = modified(&makefile.path);
        let job = || Job {
            source: source.clone(),
            output: makefile.path.clone(),
        };
        (made.is_none() || made < newest_input.max(modified(source))).then(|| (makefile, job()))
    };
    Ok(makefiles.iter().filter_map(job).collect())
}

/// The template, if the script is one plain call of GenMF on the files that MetaMake names.
fn genmf_template(project: &Project, script: &Setting) -> Result<Option<PathBuf>> {
    let line = shell::line(script, &project.variables, &[(LIST, LIST.as_bytes())], &[])?;
    let words = bid_core::make::simple_words(&line).unwrap_or_default();
    let program = |word: &[u8]| word.rsplit_str("/").next().unwrap_or_default().to_vec();
    let is_launcher = |name: Vec<u8>| name == b"bid" || name.starts_with(b"python");
    let words = match &words[..] {
        [launcher, rest @ ..] if is_launcher(program(launcher)) => rest,
        all => all,
    };
    let request = match words.split_first() {
        Some((tool, arguments)) if matches!(&program(tool)[..], b"genmf" | b"genmf.py") => {
            Request::parse(arguments).ok()
        }
        _ => None,
    };
    let on_our_files = |request: &Request| match &request.files {
        Files::Listed(list) => list == Path::new(LIST),
        Files::Print(source) => source.is_none(),
        Files::One(_) => false,
    };
    Ok(request.filter(on_our_files).map(|request| request.template))
}

/// Today's way: one run, and `$(MMLIST)` is a file with an input and an output on each line.
fn run_on_list(session: &Session, project: &Project, script: &Setting, jobs: &[Job]) -> Result<()> {
    let write_list = || {
        let mut list = tempfile::NamedTempFile::new()?;
        for Job { source, output } in jobs {
            output.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            list.write_all(&[path_bytes(source), b" ", path_bytes(output), b"\n"].concat())?;
        }
        std::io::Result::Ok(list)
    };
    let list =
        write_list().map_err(|error| script.error(format!("cannot write $(MMLIST): {error}")))?;
    let line = shell::line(
        script,
        &project.variables,
        &[(LIST, path_bytes(list.path()))],
        &[],
    )?;
    shell::check(
        &line,
        shell::command(session, &line, &project.build).status(),
    )
}

/// The manual's way: the script gets the source's name and prints the makefile.
fn run_on_one(
    session: &Session,
    project: &Project,
    script: &Setting,
    makefile: &Makefile,
    job: &Job,
) -> Result<()> {
    let source = [&makefile.name[..], b".src"].concat();
    let line = shell::line(
        script,
        &project.variables,
        &[("CURDIR", &makefile.dir)],
        &[source],
    )?;
    let mut command = shell::command(session, &line, &project.source.join(as_path(&makefile.dir)));
    let mut text = Vec::new();
    let status = command.stderr(Stdio::inherit()).output().map(|output| {
        text = output.stdout;
        output.status
    });
    shell::check(&line, status)
        .map_err(|error| Error::Failed(format!("{}: {error}", job.source.display())))?;
    files::replace(&job.output, &text)
}
