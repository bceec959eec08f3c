//! Passes on calls.
//!
//! `inline`, `tail_calls` and `repeats` remove calls from one function at a time. `by_address` and `tail_cycles`
//! see the whole program, and so run after the lists in `passes.rs`.

pub mod base_cases;
pub mod by_address;
pub mod indirect;
pub mod inline;
pub mod repeats;
pub mod tail_calls;
pub mod tail_cycles;
