//! The engine of bid: GNU make's language, one graph for a whole tree, content checks and a
//! scheduler. It knows no role and no dialect.
//!
//! Programs use it through the `bid-roles` crate. Only the types shown here are public API; the
//! hidden modules serve bid's own crates and may change in any release.

#[doc(hidden)]
pub mod graph;
#[doc(hidden)]
pub mod make;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod spelling;
#[doc(hidden)]
pub mod state;

#[doc(inline)]
pub use run::{Event, Interrupt, Outcome, Problem, Report, Step, Transcript};
