//! The Config Language.
