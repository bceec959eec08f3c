//! What the passes share for changing a function.
//!
//! `edit` emits and replaces instructions, `duplicate` copies blocks, and `promote` builds SSA form. `preheaders`
//! and `lifetimes` look after loop entries and the lifetimes of slots. `compact` discards what the passes leave
//! unused.

pub mod compact;
pub mod duplicate;
pub mod edit;
pub mod lifetimes;
pub mod preheaders;
pub mod promote;
