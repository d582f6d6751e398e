//! What was seen and built, on disk. It is only ever a cache: whatever is lost is found out again.

mod digest;
mod files;
mod log;
mod store;

pub use digest::Digest;
pub(crate) use digest::Hasher;
pub(crate) use files::{Content, FileKind, now};
pub use store::FileId;
pub(crate) use store::Store;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex whose data stays sound even if a holder panicked.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
