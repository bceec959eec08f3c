//! Passes on loops, in the order that they run: `rotate`, `unroll`, `hoist`, `version` and `vectorise`.
//!
//! A loop is entered from its preheader, and each iteration starts in its header. A latch is a block that jumps
//! back to the header. `trip_count` emits code that counts the iterations before the loop starts.

pub mod hoist;
pub mod rotate;
mod trip_count;
pub mod unroll;
pub mod vectorise;
pub mod version;
