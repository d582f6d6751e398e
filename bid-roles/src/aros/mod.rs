//! The AROS build tools: GenMF expands macros into makefiles, and MetaMake orders their
//! metatargets across a tree. The kit gives a project outside AROS the standard macros.

mod error;
mod files;
pub mod genmf;
pub mod kit;
pub mod mmake;
mod text;

pub use error::{Error, Result};
