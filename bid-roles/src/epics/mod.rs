//! EPICS modules: `driver` builds and installs them, `shell` turns `require` into plain IOC
//! commands. The two meet only in the `pool`.

mod dbd;
mod driver;
mod pool;
mod receipt;
mod shell;
mod version;

use std::io;
use std::path::Path;

pub use driver::{Module, is_driver};
pub use shell::{Providers, Startup, Translation};

/// The architecture that `EPICS_HOST_ARCH` names if it is not set.
fn host_arch() -> String {
    let system = std::env::consts::OS.replace("macos", "darwin");
    format!("{system}-{}", std::env::consts::ARCH)
}

/// Adds the path to an error.
fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

fn is_identifier(name: &[u8]) -> bool {
    name.first().is_some_and(|first| !first.is_ascii_digit())
        && (name.iter()).all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}

/// What follows the last slash.
fn file_name(name: &[u8]) -> &[u8] {
    name.rsplit(|byte| *byte == b'/').next().unwrap_or(name)
}
