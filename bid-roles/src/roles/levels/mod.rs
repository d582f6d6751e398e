//! The two directories whose Makefiles are BID's own: the root of the tree, and `pkg/`.
//!
//! They are known by their place. Their lists, edges and extra goals are taken from the Makefile;
//! the way in which they enter other directories is planned here.

mod packages;
mod phases;
mod root;

use bid_core::graph::Layout;
use bid_core::make::{Makefile, Result};

use super::text::Text;
use super::{Reading, RoleFile};
pub use packages::part_goal;
pub use root::tree_settings;

fn is_at(makefile: &mut Makefile, place: &str) -> Result<bool> {
    Ok(!makefile.has_system()? && makefile.path("L4DIR")?.join(place) == makefile.dir())
}

pub(super) fn is_root(makefile: &mut Makefile) -> Result<bool> {
    is_at(makefile, "")
}

/// What a level needs before its files of settings are read.
pub(super) fn include(makefile: &mut Makefile) -> Result<()> {
    if is_root(makefile)? {
        root::include(makefile)?;
    } else if is_at(makefile, "pkg")? {
        packages::include(makefile)?;
    }
    Ok(())
}

pub(super) fn finish(
    reading: &Reading,
    makefile: &mut Makefile,
    layout: &mut Layout,
) -> Result<()> {
    let is_container = reading.has(RoleFile::Subdir);
    if is_root(makefile)? && !is_container {
        root::finish(makefile)?;
    } else if is_at(makefile, "pkg")? && (!is_container || packages::has_parts(makefile)) {
        packages::finish(makefile, layout)?;
    }
    Ok(())
}
