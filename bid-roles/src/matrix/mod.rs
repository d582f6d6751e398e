//! Systems, architectures and modes.
