//! Passes on blocks and branches.
//!
//! `flow` removes needless blocks. `thread`, `select` and `switches` replace branches with something cheaper.
//! `layout` chooses the order of the blocks in the output.

pub mod flow;
pub mod layout;
pub mod select;
pub mod switches;
pub mod thread;
