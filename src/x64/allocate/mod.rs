//! Register allocation. Both allocators read `Code`, and answer with a place for each demand and the
//! moves to put between nodes.

mod backtracking;
mod intervals;
mod linear;
mod moves;
mod places;
mod regions;
mod tidy;

pub use backtracking::backtracking;
pub use linear::linear;
pub use moves::{Move, sequence_moves};
pub use places::{Liveness, edits_of};
use regalloc2::RegClass;

/// How many eight-byte spill slots hold a register of the class.
fn spill_slots(class: RegClass) -> usize {
    if class == RegClass::Int { 1 } else { 2 }
}
