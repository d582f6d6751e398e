//! Where a thing was written, and what is wrong with it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A line of a makefile. The file is spelt as it was in `include` or `-f`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub file: Arc<Path>,
    pub line: u32,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.line)
    }
}

/// What stopped evaluation. The message has neither GNU make's `***` nor its `Stop.`
#[derive(Clone, Debug)]
pub struct Error {
    pub place: Option<Place>,
    pub message: String,
}

impl Error {
    pub fn new(place: Option<Place>, message: impl Into<String>) -> Error {
        let message = message.into();
        Error { place, message }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{place}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}

pub type Result<T> = std::result::Result<T, Error>;
