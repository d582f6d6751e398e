//! `bid ecos`: passes each verb to the eCos front end, and prints what comes back.

mod arguments;
mod building;

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use bid_core::graph::paths;
use bid_roles::ecos::{self, Edit, Error, Goal, Notice, Options, Result, Standing, Tree};
use clap::Parser;

use crate::report::{print, print_error, refuse};
use arguments::{Cli, Verb};
use building::Builder;

const CONFLICTS: u8 = 1;

pub fn run(arguments: &[OsString]) -> u8 {
    let (words, assignments) = arguments::split(arguments);
    match perform(&Cli::parse_from(words), assignments) {
        Ok(status) => status,
        Err(error) if error.place.is_some() => {
            print_error(format!("{error}\n").as_bytes());
            2
        }
        Err(error) => refuse(&error.message),
    }
}

/// For `bid -j2 ecos build`, where words stand before `ecos`.
pub fn run_after_options() -> u8 {
    let mut arguments: Vec<OsString> = env::args_os().skip(1).collect();
    if let Some(at) = arguments.iter().position(|word| word == "ecos") {
        arguments.remove(at);
    }
    run(&arguments)
}

fn assigned<'a>(assignments: &'a [Vec<u8>], name: &str) -> Option<&'a [u8]> {
    assignments
        .iter()
        .rev()
        .find_map(|word| word.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
}

/// A path of the command line. The front end takes a relative one to start in the build tree.
struct Paths {
    here: PathBuf,
    dir: PathBuf,
}

impl Paths {
    fn new(assignments: &[Vec<u8>], create: bool) -> Result<Paths> {
        let here = env::current_dir()
            .map_err(|cause| Error::new(None, format!("no current directory: {cause}")))?;
        let dir = here.join(paths::path(assigned(assignments, "O").unwrap_or_default()));
        let made = if create {
            std::fs::create_dir_all(&dir)
        } else {
            Ok(())
        };
        let real = made.and_then(|()| dir.canonicalize());
        Ok(Paths {
            here,
            dir: real.map_err(|cause| Error::new(None, format!("{}: {cause}", dir.display())))?,
        })
    }

    fn given(&self, path: &PathBuf) -> PathBuf {
        if self.here == self.dir {
            path.clone()
        } else {
            self.here.join(path)
        }
    }

    fn search_path(&self, text: Option<OsString>) -> Vec<PathBuf> {
        let roots = text
            .iter()
            .flat_map(env::split_paths)
            .filter(|root| !root.as_os_str().is_empty());
        roots.map(|root| self.given(&root)).collect()
    }
}

fn options(cli: &Cli, paths: &Paths) -> Options {
    let mut options = Options {
        dir: paths.dir.clone(),
        repositories: paths.search_path(cli.srcdir.clone()),
        savefile: cli.config.as_ref().map(|file| paths.given(file)),
        prefix: cli.prefix.as_ref().map(|dir| paths.given(dir)),
        no_resolve: cli.no_resolve,
        ignore_conflicts: cli.ignore_errors,
        read_only: cli.no_updates,
        debug: (cli.enable_debug || cli.disable_debug).then_some(cli.enable_debug),
    };
    // A build goes on as the tree was made, like ecosconfig's makefiles.
    if matches!(
        cli.verb,
        Verb::Headers | Verb::Build | Verb::Tests | Verb::Test { .. }
    ) {
        Tree::recall(&mut options);
    }
    if options.repositories.is_empty() {
        options.repositories = paths.search_path(env::var_os("ECOS_REPOSITORY"));
    }
    if options.repositories.is_empty() {
        let mut recalled = options.clone();
        Tree::recall(&mut recalled);
        options.repositories = recalled.repositories;
    }
    options
}

/// Inferences and conflicts go to the standard output, as ecosconfig's do.
fn show(notice: Notice, quiet: bool) {
    match notice {
        Notice::Warning(Error {
            place: Some(place),
            message,
        }) => print_error(format!("{place}: warning: {message}\n").as_bytes()),
        Notice::Warning(warning) => print_error(format!("bid: warning: {warning}\n").as_bytes()),
        Notice::Inferred(_) if quiet => {}
        Notice::Inferred(inference) => print(format!("{inference}\n").as_bytes()),
        Notice::Conflict(conflict) => print(format!("{conflict}\n").as_bytes()),
        Notice::Output(text) => print(text.as_bytes()),
        Notice::Refused(outcome) => {
            print_error(
                format!(
                    "bid: there are conflicts, so {outcome}; resolve them, or use --ignore-errors\n"
                )
                .as_bytes(),
            );
        }
    }
}

fn perform(cli: &Cli, assignments: Vec<Vec<u8>>) -> Result<u8> {
    let paths = Paths::new(
        &assignments,
        matches!(cli.verb, Verb::New { .. }) && !cli.no_updates,
    )?;
    let (mut options, mut tell) = (options(cli, &paths), |notice| show(notice, cli.quiet));
    let builder = Builder::new(cli, &paths.dir, assignments)?;
    options.read_only |= builder.is_dry_run();
    let status = |standing| {
        if standing == Standing::Done {
            0
        } else {
            CONFLICTS
        }
    };

    let edit = match &cli.verb {
        Verb::New {
            target,
            template,
            version,
        } => Edit::New {
            target: target.clone(),
            template: template.clone(),
            version: version.clone(),
        },
        Verb::Target { target } => Edit::Target(target.clone()),
        Verb::Template { template, version } => Edit::Template {
            name: template.clone(),
            version: version.clone(),
        },
        Verb::Add { packages } => Edit::Add(packages.clone()),
        Verb::Remove { packages } => Edit::Remove(packages.clone()),
        Verb::Version { version, packages } => Edit::Version {
            version: version.clone(),
            packages: packages.clone(),
        },
        Verb::Import { file } => Edit::Import(paths.given(file)),
        Verb::Resolve => Edit::Resolve,
        Verb::List => {
            return ecos::list(&options)
                .map(|text| print(text.as_bytes()))
                .map(|()| 0);
        }
        Verb::Check => return ecos::check(&options, &mut tell).map(|()| 0),
        Verb::Export { file } => {
            return ecos::export(&options, &paths.given(file), &mut tell).map(status);
        }
        Verb::Tree => return Ok(Tree::generate(&options, &mut tell)?.map_or(CONFLICTS, |_| 0)),
        Verb::Clean => {
            Tree::clean(&options);
            return Ok(0);
        }
        Verb::Headers | Verb::Build | Verb::Tests | Verb::Test { .. } => {
            let Some(mut tree) = Tree::open(&options, &mut tell)? else {
                return Ok(CONFLICTS);
            };
            return match &cli.verb {
                Verb::Headers => builder.build(&mut tree, &[Goal::Headers]),
                Verb::Tests => builder.build_tests(&mut tree),
                Verb::Test { parts, timeout } => builder.test(&mut tree, parts, *timeout),
                _ => builder.build(&mut tree, &[Goal::Libraries]),
            };
        }
    };
    ecos::edit(&options, &edit, &mut tell).map(status)
}
