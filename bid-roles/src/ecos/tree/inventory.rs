//! Which files of the build and install trees are bid's, so that stale ones go and a user's stay.
//!
//! The engine's own sweep is not enough here: the install tree may lie anywhere, configuration
//! headers are written before it runs, and custom steps leave files that they do not declare.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use bid_core::Report;
use bid_core::graph::paths;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::plan::{File, Plan};

#[derive(Default, Serialize, Deserialize)]
pub struct Inventory {
    headers: Vec<File>,
    products: Vec<File>,
    dirs: Vec<File>,
    /// Files that a custom step left besides its target, each after that target.
    byproducts: Vec<(File, File)>,
}

/// Removes a file, and the directories that it leaves empty. Only the two trees are ever touched.
fn remove(plan: &Plan, path: &Path) {
    let is_inside = |path: &Path| {
        [&plan.prefix, &plan.dir]
            .iter()
            .any(|tree| path.starts_with(tree))
    };
    let is_fixed = |dir: &Path| {
        plan.prefix.starts_with(dir)
            || plan.dir.starts_with(dir)
            || plan.packages.iter().any(|package| *package.dir == *dir)
    };
    if is_inside(path) {
        fs::remove_file(path).ok();
        let dirs = path
            .ancestors()
            .skip_while(|dir| dir.symlink_metadata().is_err());
        dirs.take_while(|dir| is_inside(dir) && !is_fixed(dir))
            .all(|dir| fs::remove_dir(dir).is_ok());
    }
}

fn replace(plan: &Plan, old: &mut Vec<File>, new: Vec<File>) {
    if *old != new {
        let kept: FxHashSet<&File> = new
            .iter()
            .chain(plan.headers.iter().map(|(file, _)| file))
            .collect();
        old.iter()
            .filter(|file| !kept.contains(file))
            .for_each(|file| remove(plan, file));
        *old = new;
    }
}

fn remove_temporaries(dir: &Path) {
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            remove_temporaries(&entry.path());
        } else if entry
            .path()
            .extension()
            .is_some_and(|suffix| suffix == "tmp")
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}

impl Inventory {
    pub fn sweep_headers(&mut self, plan: &Plan) {
        replace(
            plan,
            &mut self.headers,
            plan.headers.iter().map(|(file, _)| file.clone()).collect(),
        );
    }

    /// Removes what the plan no longer makes.
    pub fn sweep_products(&mut self, plan: &Plan) {
        let mut products = plan.products();
        for (package, test) in plan.tests() {
            products.extend([
                File::new(package.dir.join(&test.compile.object)),
                test.program.clone(),
                test.log.clone(),
            ]);
        }
        self.byproducts.retain(|(target, file)| {
            if products.contains(file) {
                return false;
            }
            let is_wanted = plan.steps.iter().any(|step| step.output == *target);
            if !is_wanted {
                remove(plan, file);
            }
            is_wanted
        });
        replace(plan, &mut self.products, products);
        replace(
            plan,
            &mut self.dirs,
            plan.packages
                .iter()
                .map(|package| package.dir.clone())
                .collect(),
        );

        // The engine sees only a step's target, so that has to go if anything else of the step has.
        let members = plan
            .steps
            .iter()
            .filter_map(|step| Some((&step.output, step.member.as_ref()?)));
        for (target, file) in self
            .byproducts
            .iter()
            .map(|(target, file)| (target, file))
            .chain(members)
        {
            if file.symlink_metadata().is_err() {
                remove(plan, target);
            }
        }
    }

    /// Takes for a custom step's own the files that its commands name, and that changed in this build.
    pub fn note(&mut self, plan: &Plan, report: &Report, started: SystemTime) {
        let Some(step) = plan
            .steps
            .iter()
            .find(|step| *step.output == report.step.output)
        else {
            return;
        };
        for transcript in &report.commands {
            let unquoted: Vec<u8> = transcript
                .command
                .iter()
                .copied()
                .filter(|byte| !b"\"'".contains(byte))
                .collect();
            let words =
                unquoted.split(|byte| byte.is_ascii_whitespace() || b";&|<>(),=`".contains(byte));
            let named: Vec<_> = words
                .filter(|word| !word.is_empty())
                .map(|word| paths::absolute(&report.step.directory, paths::path(word)))
                .collect();
            // `cp a b DIR` names its files in two parts.
            let into = named.last().filter(|dir| dir.is_dir());
            let copies: Vec<_> = named
                .iter()
                .filter_map(|file| Some(into?.join(file.file_name()?)))
                .collect();
            for file in named.into_iter().chain(copies).map(File::new) {
                let is_new = file.symlink_metadata().is_ok_and(|found| {
                    let changed =
                        Duration::new(found.ctime().unsigned_abs(), found.ctime_nsec() as u32);
                    !found.is_dir()
                        && started
                            .duration_since(SystemTime::UNIX_EPOCH)
                            .is_ok_and(|started| changed >= started)
                });
                let mut known = self
                    .headers
                    .iter()
                    .chain(&self.products)
                    .chain(self.byproducts.iter().map(|(_, file)| file));
                let is_inside = file.starts_with(&plan.packages[step.package].dir)
                    || file.starts_with(&plan.prefix);
                if is_new
                    && is_inside
                    && file != plan.fragment.0
                    && !known.any(|known| *known == file)
                {
                    self.byproducts.push((step.output.clone(), file));
                }
            }
        }
    }

    /// Forgets the byproducts that later steps have removed.
    pub fn forget_temporaries(&mut self) {
        self.byproducts
            .retain(|(_, file)| file.symlink_metadata().is_ok());
    }

    /// Removes what bid made in the packages' directories. The install tree stays.
    pub fn clean(&self, plan: &Plan) {
        let files = self
            .products
            .iter()
            .chain(self.byproducts.iter().map(|(_, file)| file));
        files
            .filter(|file| self.dirs.iter().any(|dir| file.starts_with(dir)))
            .for_each(|file| remove(plan, file));
        plan.steps
            .iter()
            .for_each(|step| remove_temporaries(&plan.packages[step.package].dir));
    }
}
