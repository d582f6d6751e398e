//! What stopped an AROS tool, and where.

use std::fmt::{self, Display};
use std::path::Path;

#[derive(Clone, Debug)]
pub enum Error {
    /// A file or the command line is wrong.
    Input(String),
    /// A command ran and failed.
    Failed(String),
    /// Half-made targets are gone, and the process should now die of this signal.
    Signal(i32),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(super) fn at(file: &Path, line: usize, message: impl Display) -> Error {
        Error::Input(format!("{}:{line}: {message}", file.display()))
    }

    pub(super) fn about(file: &Path, message: impl Display) -> Error {
        Error::Input(format!("{}: {message}", file.display()))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Input(message) | Error::Failed(message) => f.write_str(message),
            Error::Signal(signal) => write!(f, "stopped by signal {signal}"),
        }
    }
}

impl std::error::Error for Error {}
