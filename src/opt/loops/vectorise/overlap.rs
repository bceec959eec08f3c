//! Checks the dependences between memory accesses that may alias.
//!
//! A vector loop does one access for all its lanes before it starts the next. So an access now runs before those
//! that come later in the body but belong to earlier iterations, and that must not change the result.

use super::Attempt;
use super::assemble::Builder;
use super::body::{Body, MemoryAccess};
use crate::ir::{Address, BinaryOp, Condition, Function, Ty, Value};
use crate::opt::analysis::Aliases;
use crate::opt::loops::trip_count::Require;
use crate::opt::tools::edit::Emit;

const MOST_TESTS: usize = 12;

/// Two accesses that may touch the same bytes, in the order of the body. At least one is a store.
pub type Conflict = [MemoryAccess; 2];

pub fn conflicts(function: &Function, body: &Body, aliases: &Aliases) -> Attempt<Vec<Conflict>> {
    let everywhere = |access: MemoryAccess| {
        let location =
            aliases.loaded(function, access.inst).or_else(|| aliases.stored(function, access.inst));
        location.expect("an access loads or stores").widened()
    };
    let mut conflicts = Vec::new();
    for (position, &later) in body.accesses.iter().enumerate() {
        for &earlier in &body.accesses[..position] {
            if (earlier.is_store || later.is_store) && everywhere(earlier).may_overlap(&everywhere(later)) {
                conflicts.push([earlier, later]);
            }
        }
    }
    if conflicts.iter().filter(|&&conflict| known_distance(conflict).is_none()).count() > MOST_TESTS {
        return Err("too many of its loads and stores may overlap");
    }
    Ok(conflicts)
}

fn have_same_stride([a, b]: Conflict) -> bool {
    a.is_stream == b.is_stream && (!a.is_stream || a.ty.bytes() == b.ty.bytes())
}

/// How far the second address lies after the first, if that is a constant.
fn known_distance(conflict @ [a, b]: Conflict) -> Option<i64> {
    (have_same_stride(conflict) && Address { offset: b.address.offset, ..a.address } == b.address)
        .then(|| i64::from(b.address.offset) - i64::from(a.address.offset))
}

impl Builder<'_> {
    pub fn require_order(&mut self, conflict @ [earlier, later]: Conflict, trip_count: Value) -> Attempt<()> {
        let size = |access: MemoryAccess| i64::from(access.ty.bytes());
        let window = i64::from(self.plan.lanes) * size(earlier);
        if let Some(distance) = known_distance(conflict) {
            let distance = if earlier.is_backward { -distance } else { distance };
            let unsafe_after = if earlier.is_stream { 0..window } else { -size(later)..size(earlier) };
            let depends = unsafe_after.start < distance && distance < unsafe_after.end;
            return if depends {
                Err("an iteration depends on what a nearby one does to memory")
            } else {
                Ok(())
            };
        }
        let (a, b) = (self.first_address(earlier.address), self.first_address(later.address));
        if earlier.is_stream && have_same_stride(conflict) {
            let (behind, ahead) = if earlier.is_backward { (b, a) } else { (a, b) };
            let distance = self.binary(BinaryOp::Sub, ahead, behind);
            let beyond = self.with_constant(BinaryOp::Sub, distance, 1);
            self.require_of_constant(Condition::UGe, beyond, window as u64 - 1);
            return Ok(());
        }
        let [a, b] = [(earlier, a), (later, b)].map(|(access, first)| {
            if !access.is_backward {
                return first;
            }
            let further = self.with_constant(BinaryOp::Sub, trip_count, 1);
            self.advanced(first, -size(access), further)
        });
        for (access, start, other) in [(earlier, a, b), (later, b, a)] {
            let count = if access.is_stream { trip_count } else { self.constant(Ty::I64, 1) };
            let distance = self.binary(BinaryOp::Sub, other, start);
            let room = self.with_constant(BinaryOp::Shr, distance, size(access).ilog2().into());
            self.require(Condition::UGe, room, count);
        }
        Ok(())
    }
}
