//! Passes that remove loads, stores and copies of what has to stay in memory.
//!
//! Each asks `analysis::Aliases` which accesses may touch the same bytes.

pub mod copies;
pub mod dead_stores;
pub mod forward;
