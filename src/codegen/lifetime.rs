//! Marks where each large slot is needed: a variable to the end of its block, and any other to that of its statement.

use super::Generator;
use super::memory::Place;
use crate::ir::{Base, Boundary, Op, Ty};

impl Generator<'_> {
    /// Every way to a use of `place` has to pass this.
    pub(super) fn start_lifetime(&mut self, place: Place) -> Place {
        if let Base::Slot(slot) = place.address.base
            && self.function.slots[slot].is_large()
        {
            self.emit(Op::Lifetime(Boundary::Start, slot), Ty::Void);
            self.live_slots.push(slot);
        }
        place
    }

    /// Runs `generate`, and then ends the lifetimes that it started.
    pub(super) fn with_lifetimes(&mut self, generate: impl FnOnce(&mut Self)) {
        let depth = self.live_slots.len();
        generate(self);
        self.end_lifetimes_down_to(depth);
        self.live_slots.truncate(depth);
    }

    /// Emits the ends for one way out. A `return` needs none.
    pub(super) fn end_lifetimes_down_to(&mut self, depth: usize) {
        for index in depth..self.live_slots.len() {
            self.emit(Op::Lifetime(Boundary::End, self.live_slots[index]), Ty::Void);
        }
    }
}
