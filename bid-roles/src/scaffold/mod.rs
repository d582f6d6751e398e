//! Starts a new tree, and moves an existing one to bid and back.
//!
//! The files of `mk/` are embedded through the crate's `mk` link, which packaging follows.

mod adopt;
mod edits;
mod init;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

pub use adopt::{adopt, restore};
pub use init::init;

/// The make text that hands a run of GNU make over to bid. It needs no other file.
pub const FORWARD: &str = include_str!("../../mk/forward.mk");

/// What stands in for the role files, by name within `mk/`. Each comes after those it includes.
const SHIMS: [(&str, &str); 13] = [
    ("forward.mk", FORWARD),
    ("Makeconf", include_str!("../../mk/Makeconf")),
    ("binary.inc", include_str!("../../mk/binary.inc")),
    ("config.inc", include_str!("../../mk/config.inc")),
    ("install.inc", include_str!("../../mk/install.inc")),
    ("modes.inc", include_str!("../../mk/modes.inc")),
    ("doc.mk", include_str!("../../mk/doc.mk")),
    ("idl.mk", include_str!("../../mk/idl.mk")),
    ("include.mk", include_str!("../../mk/include.mk")),
    ("lib.mk", include_str!("../../mk/lib.mk")),
    ("prog.mk", include_str!("../../mk/prog.mk")),
    ("runux.mk", include_str!("../../mk/runux.mk")),
    ("subdir.mk", include_str!("../../mk/subdir.mk")),
];

/// Whether the name is taken, if only by a dangling link.
fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Words an I/O error as `PATH: cannot VERB: CAUSE`.
fn cannot(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> String {
    let start = format!("{}: cannot {verb}", path.display());
    move |cause| format!("{start}: {cause}")
}
