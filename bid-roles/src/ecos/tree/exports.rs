//! Finds the headers that a package exports, in the three ways that CDL has.

use std::path::{Path, PathBuf};

use super::plan::{Export, File, Origin};
use crate::ecos::cdl::Package;
use crate::ecos::disk::{Kind, Seen};

const SUFFIXES: [&str; 4] = ["h", "hxx", "inl", "inc"];
/// Ends the walk through a symbolic link that leads back up.
const MAX_DEPTH: usize = 16;

/// The files below `root/dir`, relative to `root`.
fn walk(seen: &mut Seen, root: &Path, dir: &Path, files: &mut Vec<PathBuf>) {
    for (name, kind) in seen.listing(&root.join(dir)) {
        match kind {
            Kind::File if !name.as_encoded_bytes().ends_with(b"~") => files.push(dir.join(name)),
            Kind::Directory if dir.components().count() < MAX_DEPTH => {
                walk(seen, root, &dir.join(name), files)
            }
            _ => {}
        }
    }
}

/// A name as below the package's root. It is sought in the `preferred` directory first.
pub fn locate(seen: &mut Seen, root: &Path, preferred: &str, name: &str) -> PathBuf {
    let places = [Path::new(preferred).join(name), PathBuf::from(name)];
    let found = places
        .iter()
        .position(|place| seen.kind(&root.join(place)) == Kind::File);
    let index =
        found.unwrap_or_else(|| usize::from(seen.kind(&root.join(preferred)) != Kind::Directory));
    places[index].components().collect()
}

pub fn find(seen: &mut Seen, package: &Package, include: &Path) -> Vec<Export> {
    let root = package.release.path();
    let origin = Origin::new(&package.entities[0].place);
    let mut sources = Vec::new();
    if let Some(names) = &package.exports.include_files {
        sources.extend(
            names
                .iter()
                .map(|(name, place)| (locate(seen, &root, "include", name), Origin::new(place))),
        );
    } else {
        let mut files = Vec::new();
        if seen.kind(&root.join("include")) == Kind::Directory {
            walk(seen, &root, Path::new("include"), &mut files);
            files.retain(|file| !file.starts_with("include/pkgconf"));
        } else {
            walk(seen, &root, Path::new(""), &mut files);
            files.retain(|file| {
                SUFFIXES
                    .iter()
                    .any(|suffix| file.extension().is_some_and(|found| found == *suffix))
            });
        }
        sources.extend(files.into_iter().map(|file| (file, origin.clone())));
    }
    let dir = include.join(package.exports.include_dir.as_deref().unwrap_or_default());
    let export = |(source, origin): (PathBuf, Origin)| {
        let installed: PathBuf = dir
            .join(source.strip_prefix("include").unwrap_or(&source))
            .components()
            .collect();
        Export {
            source: File::new(source),
            installed: File::new(installed),
            origin,
        }
    };
    let mut exports: Vec<Export> = sources.into_iter().map(export).collect();

    // Memory layouts lie beside the configuration headers, whatever `include_dir` says.
    for (name, _) in seen.listing(&root.join("include/pkgconf")) {
        let bytes = name.as_encoded_bytes();
        if bytes.starts_with(b"mlt") && (bytes.ends_with(b".h") || bytes.ends_with(b".ldi")) {
            let (source, installed) = (
                Path::new("include/pkgconf").join(&name),
                include.join("pkgconf").join(&name),
            );
            exports.push(Export {
                source: File::new(source),
                installed: File::new(installed),
                origin: origin.clone(),
            });
        }
    }
    exports
}
