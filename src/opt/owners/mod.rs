//! Removes counting of owners that cannot matter, and tests for sharing whose answer is known.

pub mod before_loops;
pub mod fresh;
pub mod pairs;
pub mod unique;
mod webs;
