//! Mistakes in a repository or a savefile, and where they are.

use std::fmt;
use std::io;
use std::path::Path;
use std::sync::Arc;

pub use bid_core::make::{Error, Place, Result};

pub fn error(message: impl Into<String>) -> Error {
    Error::new(None, message)
}

pub fn error_at(place: &Place, message: impl Into<String>) -> Error {
    Error::new(Some(place.clone()), message)
}

pub fn place(file: &Path, line: u32) -> Place {
    let file = Arc::from(file);
    Place { file, line }
}

/// For `map_err`: `cannot read /x/y: No such file`.
pub fn cannot(verb: impl fmt::Display, path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| error(format!("cannot {verb} {}: {cause}", path.display()))
}
