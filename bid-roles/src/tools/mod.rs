//! The everyday tools. Those that look at a tree all read one dry run's graph, a [`Snapshot`].

pub mod compdb;
pub mod doctor;
pub mod dot;
pub mod explain;
pub mod layout;
mod names;
pub mod new;
pub mod packages;
mod snapshot;
pub mod variable;

pub use names::Names;
pub use snapshot::{Snapshot, sources};
