//! The engine of bid. It knows no role and no dialect.

#[doc(hidden)]
pub mod make;
#[doc(hidden)]
pub mod spelling;
