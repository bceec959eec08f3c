//! What code reads, writes and lets escape, and from that, what may change what.
//!
//! **The invariant.** An operand keeps the value that it had when it was evaluated. The generators leave a string,
//! an array or a struct where it lies, and copy it only if something before its use *may change* it: store to it,
//! to a part of it or to something that holds it, or move the storage that it lies in. Likewise they tell the
//! optimiser that no pointer reaches a variable or an array's items unless its address has *escaped*. A wrong no
//! is a miscompile. A needless yes is only a copy, so every answer is yes unless a rule here shows otherwise.
//!
//! | File | Says |
//! |---|---|
//! | `account.rs` | what each kind of node does. Everything else is derived from this, and semantic analysis sets no flag |
//! | `path.rs` | which places can overlap |
//! | `escape.rs` | where the program's pointers may point |
//! | `summary.rs` | what a call may write |
//! | `query.rs` | whether a stretch of code may change a place |
//!
//! **Trust.** `std` is analysed like the program. Only the runtime, [`Layer::Runtime`](crate::ir::Layer), is taken
//! at its word, with the C functions that it declares. Its side of the bargain:
//!
//! - it changes nothing of the program's but what its pointer arguments reach;
//! - it keeps none of those pointers, unless its result can hold one;
//! - it hands no pointer of its own to other code, which gets values;
//! - nothing changes what it reads through a pointer while it is using that.
//!
//! With `TERCET_CAUTIOUS=1` every answer is yes. The tests run that way too, as a check that trusts none of this.

mod account;
mod escape;
mod path;
mod query;
mod summary;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

pub use self::account::Effect;
pub use self::escape::Usage;
use self::escape::{Escapes, Puns};
pub use self::path::{Root, places_in, root_of};
pub use self::query::{Effects, Pointers, Stretch};
use self::summary::Summaries;
use super::{Body, Program};
use crate::ir::FunctionId;

/// What is known of the whole program. Constants are evaluated before all of it has been seen.
#[derive(Debug, Default)]
pub struct Knowledge {
    escapes: Escapes,
    is_complete: bool,
    puns: OnceLock<Puns>,
    summaries: OnceLock<Summaries>,
}

impl Program {
    /// Gives a function its body. It is the only way, so no body goes unexamined.
    pub fn define(&mut self, function: FunctionId, body: Body) {
        let mut escapes = std::mem::take(&mut self.knowledge.escapes);
        let usage = escapes.add(self, function, &body);
        self.knowledge.escapes = escapes;
        self.functions[function].definition = Some((body, usage));
    }

    /// Says that every body has been defined.
    pub fn complete(&mut self) {
        self.knowledge.is_complete = true;
    }

    /// Grows whenever a body shows that pointers lead into one more type of string or array.
    pub fn pinned_type_count(&self) -> usize {
        self.knowledge.escapes.pinned.len()
    }

    fn puns(&self) -> Option<&Puns> {
        self.knowledge.is_complete.then(|| self.knowledge.puns.get_or_init(|| Puns::of(self)))
    }

    fn summaries(&self) -> Option<&Summaries> {
        self.knowledge.is_complete.then(|| self.knowledge.summaries.get_or_init(|| Summaries::of(self)))
    }
}
