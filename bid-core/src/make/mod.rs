//! GNU make's language.
