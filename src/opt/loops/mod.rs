//! Passes on loops, in the order that they run: `rotate`, `unroll`, `hoist`, `split`, `version`, `vectorise`,
//! `strength` and `steps`.
//!
//! A loop is entered from its preheader, and each iteration starts in its header. A latch is a block that jumps
//! back to the header. `trip_count` emits code that counts the iterations before the loop starts, and
//! `recurrence` code for the start and the slope of a value.

pub mod hoist;
mod recurrence;
pub mod rotate;
pub mod split;
pub mod steps;
pub mod strength;
mod trip_count;
pub mod unroll;
pub mod vectorise;
pub mod version;
