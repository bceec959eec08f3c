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
//! | `foreign.rs` | whether C can call the program back, or see its storage |
//! | `summary.rs` | what a call may write |
//! | `query.rs` | whether a stretch of code, in `timeline.rs`, may change a place |
//! | `names.rs`, `in_out.rs` | which calls may name a global, and so how the argument for a `&T` is passed |
//! | `demand.rs`, `views.rs`, `ownership.rs` | which parameters take over their arguments, and which only read them |
//! | `liveness/` | which copies are moves, and where a variable stops being an owner |
//!
//! **Trust.** `std` is analysed like the program. Only the runtime, [`Layer::Runtime`](crate::ir::Layer), is taken
//! at its word, with the C functions that it declares. Its side of the bargain:
//!
//! - it changes nothing of the program's but what its pointer arguments reach;
//! - it keeps none of those pointers, unless its result can hold one;
//! - it hands no pointer of its own to other code, which gets values;
//! - it calls the program back only through a function pointer or a closure that it has as a parameter;
//! - nothing changes what it reads through a pointer while it is using that.
//!
//! With `TERCET_CAUTIOUS=1` every answer is yes. The tests run that way too, as a check that trusts none of this.

mod account;
mod demand;
mod escape;
mod foreign;
mod in_out;
mod liveness;
mod names;
mod ownership;
mod path;
mod query;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
mod views;

use std::sync::OnceLock;

pub use self::account::Effect;
use self::demand::Demand;
pub use self::escape::Survey;
use self::escape::{Escapes, Puns};
pub use self::in_out::{Conflict, Passing, Subscripts};
pub use self::liveness::{Cell, Holder, Liveness, Point};
pub use self::path::{Root, maps_on_way_to, places_in, root_of};
pub use self::query::{Effects, Pointers, Stretch};
use self::summary::Summaries;
use self::views::Views;
use super::{Body, Program};
use crate::ir::FunctionId;

/// What is known of the whole program. Constants are evaluated before all of it has been seen.
#[derive(Debug, Default)]
pub struct Knowledge {
    escapes: Escapes,
    is_complete: bool,
    puns: OnceLock<Puns>,
    summaries: OnceLock<Summaries>,
    demand: OnceLock<Demand>,
    views: OnceLock<Views>,
    is_self_contained: OnceLock<bool>,
    /// The program imports a function that may return twice.
    may_be_resumed: bool,
}

impl Program {
    /// Gives a function its body. It is the only way, so no body goes unexamined.
    pub fn define(&mut self, function: FunctionId, body: Body) {
        let mut escapes = std::mem::take(&mut self.knowledge.escapes);
        let survey = escapes.add(self, function, &body);
        self.knowledge.escapes = escapes;
        self.functions[function].definition = Some((body, survey));
    }

    /// Says that every body has been defined.
    pub fn complete(&mut self) {
        self.knowledge.is_complete = true;
        self.knowledge.may_be_resumed =
            self.symbols.functions.iter().any(|function| function.returns_twice());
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

    fn demand(&self) -> Option<&Demand> {
        let summaries = self.summaries()?;
        Some(self.knowledge.demand.get_or_init(|| Demand::of(self, &summaries.address_taken)))
    }

    fn views(&self) -> Option<&Views> {
        let demand = self.demand()?;
        Some(self.knowledge.views.get_or_init(|| Views::of(self, demand)))
    }

    fn may_be_resumed(&self) -> bool {
        self.knowledge.may_be_resumed
    }
}
