//! The bounds that turn a runaway makefile into an error. All lie far above real use.

/// The largest makefile, in bytes. A [`World`](super::World) need read no more than one byte past it.
pub const MAX_FILE_SIZE: usize = 256 << 20;
/// Includes within includes.
pub(super) const MAX_INCLUDE_DEPTH: usize = 200;
/// References within references. An unoptimised build needs under 64 MB of stack for this.
pub(super) const MAX_EXPANSION_DEPTH: usize = 12_000;
/// The bytes of one expansion or variable, and of all the arguments of calls under way.
pub(super) const MAX_EXPANSION_SIZE: usize = 128 << 20;
/// References in one outermost expansion. Text that doubles may stay empty, so size is not enough.
pub(super) const MAX_REFERENCES: usize = 10_000_000;
/// Pattern rules in one chain.
pub(super) const MAX_CHAIN_LENGTH: usize = 200;
/// Files considered in the search for one target's pattern rule.
pub(super) const MAX_SEARCH_STEPS: usize = 200_000;
