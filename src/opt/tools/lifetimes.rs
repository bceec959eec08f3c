//! Keeps the `Op::Lifetime` marks correct as code changes, and removes those that would only hinder other passes.

use super::edit::append;
use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Boundary, Function, Op, Origin, SlotId, Terminator, Ty};

/// The slots whose lifetimes start in these blocks.
pub fn started_in(function: &Function, blocks: &[BlockId]) -> Vec<SlotId> {
    let insts = blocks.iter().flat_map(|&block| &function.blocks[block].insts);
    let started =
        |&inst| if let Op::Lifetime(Boundary::Start, slot) = function.op(inst) { Some(slot) } else { None };
    let mut slots: Vec<SlotId> = insts.filter_map(started).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

pub fn mark(function: &mut Function, block: BlockId, boundary: Boundary, slot: SlotId, origin: Origin) {
    append(function, block, Op::Lifetime(boundary, slot), Ty::Void, origin);
}

/// Makes these slots last for the whole call.
pub fn unmark(function: &mut Function, is_chosen: impl Fn(SlotId) -> bool) {
    let Function { layout, blocks, insts, .. } = function;
    for &block in layout.iter() {
        blocks[block]
            .insts
            .retain(|&inst| !matches!(insts[inst].op, Op::Lifetime(_, slot) if is_chosen(slot)));
    }
}

/// Removes the marks of slots that are no longer used, and those that would stand between a call and a return.
pub fn remove_needless(function: &mut Function) {
    if !function.slots.iter().any(|slot| slot.is_large()) {
        return;
    }
    let mut is_used = IdVec::filled(false, function.slots.len());
    for inst in function.placed_insts() {
        if let Some(Address { base: Base::Slot(slot), .. }) = function.op(inst).address() {
            is_used[slot] = true;
        }
    }
    unmark(function, |slot| !is_used[slot]);

    let Function { layout, blocks, insts, .. } = function;
    let mut only_returns = IdVec::filled(false, blocks.len());
    for &id in layout.iter().rev() {
        let block = &mut blocks[id];
        let then_returns = match &block.terminator {
            Terminator::Return(_) => true,
            Terminator::Jump(edge) => only_returns[edge.target],
            Terminator::Branch { .. } | Terminator::Switch { .. } | Terminator::Unreachable => false,
        };
        if then_returns {
            while block
                .insts
                .pop_if(|&mut inst| matches!(insts[inst].op, Op::Lifetime(Boundary::End, _)))
                .is_some()
            {}
            only_returns[id] = block.insts.is_empty();
        }
    }
}
