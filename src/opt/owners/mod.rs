//! Passes on the reference counts of strings and arrays, whose storage counts its owners and is copied on write.
//!
//! `Retain` adds an owner and `Release` removes one. `Unshare` comes before a write, and copies the storage if it
//! has other owners. `pairs` removes counting that cannot matter, `unique` and `before_loops` remove tests for
//! sharing, and `fresh` makes a first allocation cheaper.

pub mod before_loops;
pub mod fresh;
pub mod pairs;
pub mod unique;
mod webs;
