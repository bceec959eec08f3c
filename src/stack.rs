//! Room for recursion. A sum of 50,000 terms is a tree 50,000 deep, and no thread's stack holds that.

/// Runs `work`, on a new stack segment if the current one is nearly full.
#[inline]
pub fn with_room<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 16 << 20, work)
}
