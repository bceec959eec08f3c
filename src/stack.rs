//! Room for recursion. A sum of 50,000 terms is a tree 50,000 deep, and no thread's stack holds that.

use std::cell::Cell;

/// The most stack that any code takes between two calls of `with_room`.
const RED_ZONE: usize = 256 << 10;
const SEGMENT: usize = 16 << 20;

thread_local! {
    /// Where the red zone of the current segment starts, while a `with_room` is running.
    static LIMIT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Runs `work`, on a new stack segment if the current one is nearly full.
///
/// Every walk of a tree calls this for every node, so all but the outermost call make just one comparison.
#[inline]
pub fn with_room<R>(work: impl FnOnce() -> R) -> R {
    if stack_pointer() > LIMIT.get() { work() } else { with_new_limit(work) }
}

#[cold]
fn with_new_limit<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(2 * RED_ZONE, SEGMENT, || {
        let limit = stacker::remaining_stack().map_or(usize::MAX, |room| stack_pointer() - room + RED_ZONE);
        let _outer = OuterLimit(LIMIT.replace(limit));
        work()
    })
}

/// Comes back into force when it is dropped, be that in a panic.
struct OuterLimit(usize);

impl Drop for OuterLimit {
    fn drop(&mut self) {
        LIMIT.set(self.0);
    }
}

/// The address of any local is near enough.
#[inline(always)]
fn stack_pointer() -> usize {
    let local = 0_u8;
    std::ptr::from_ref(&local).addr()
}
