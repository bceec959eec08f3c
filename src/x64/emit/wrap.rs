//! Shrink wrapping: a path that returns without needing the frame does not build it.

use regalloc2::{Allocation, Edit, Output};

use super::prologue::PAGE_BYTES;
use crate::ir::Groups;
use crate::x64::abi::{CALLER_SAVED, SCRATCH};
use crate::x64::allocate::edits_of;
use crate::x64::code::{Code, Exit};
use crate::x64::frame::Frame;
use crate::x64::instruction::{Area, Base, Item, Memory, Operand};

/// Each prologue is code, so there is a limit to how many are worth it.
const MAXIMUM_PROLOGUES: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    Without,
    /// It starts with the prologue.
    Builds,
    Within,
}

/// For each block.
pub fn framing(code: &Code, allocation: &Output, frame: &Frame) -> Vec<Framing> {
    let is_empty = frame.size == 0 && frame.saved.is_empty();
    let can_wrap = !frame.has_pointer() && !is_empty && frame.size < PAGE_BYTES;
    can_wrap.then(|| wrapped(code, allocation)).flatten().unwrap_or_else(|| {
        let mut framing = vec![Framing::Within; code.blocks.len()];
        framing[0] = Framing::Builds;
        framing
    })
}

fn wrapped(code: &Code, allocation: &Output) -> Option<Vec<Framing>> {
    let blocks = 0..code.blocks.len();
    let edges: Vec<_> =
        blocks.clone().flat_map(|from| code.successors(from).map(move |to| (to, from))).collect();
    let predecessors = Groups::new(code.blocks.len(), &edges);
    let mut framing = vec![Framing::Without; code.blocks.len()];
    let needy = blocks.filter(|&block| needs_frame(code, allocation, block));
    let mut pending: Vec<_> = needy.map(|block| (block, Framing::Builds)).collect();
    while let Some((block, new)) = pending.pop() {
        let old = framing[block];
        if old == Framing::Within || old == new {
            continue;
        }
        framing[block] = new;
        pending.extend(code.successors(block).map(|next| (next, Framing::Within)));
        if new == Framing::Within {
            // Every way in must have the frame if one has.
            pending.extend(predecessors.get(block).iter().map(|&previous| (previous, Framing::Builds)));
        }
    }
    let mut without = code.blocks.iter().zip(&framing).filter(|(_, framing)| **framing == Framing::Without);
    let gains = without.any(|(block, _)| matches!(block.exit, Exit::Return | Exit::TailCall(_)));
    let prologues = framing.iter().filter(|&&framing| framing == Framing::Builds).count();
    (gains && prologues <= MAXIMUM_PROLOGUES).then_some(framing)
}

fn needs_frame(code: &Code, allocation: &Output, block: usize) -> bool {
    let is_kept = |place: &Allocation| place.as_reg().is_none_or(|it| !CALLER_SAVED.contains(it.into()));
    let uses_stack = |item: &Item| {
        let Item::Instruction(instruction) = item else { return false };
        let is_in_frame = |operand: &Operand| matches!(operand, Operand::Memory(Memory { base: Base::Frame(area), .. }) if !matches!(area, Area::Incoming));
        instruction.mnemonic == iced_x86::Mnemonic::Call || instruction.operands.iter().any(is_in_frame)
    };
    let saves_for_itself = |node: usize| code.nodes[node].kept.contains(SCRATCH);
    edits_of(code, allocation, block).iter().any(|(_, Edit::Move { from, to })| is_kept(from) || is_kept(to))
        || code.blocks[block].nodes.clone().any(|node| {
            allocation.allocs[code.demand_range(node)].iter().any(is_kept)
                || !saves_for_itself(node) && code.items_of(node).iter().any(uses_stack)
        })
}
