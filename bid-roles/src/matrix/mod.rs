//! Systems, architectures and modes: what a directory can be built for.
//!
//! The facts live in `architectures.toml` and `modes.toml`. Values are make text, which the roles
//! assign to variables; nothing here evaluates it.

mod architecture;
mod mode;
mod system;

pub use architecture::{architectures, dice_flags};
pub use mode::{Libc, links_on_host, mode_defaults, mode_names, mode_variables, replacement};
pub use system::{Match, System, select};
