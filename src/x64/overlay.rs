//! Lays slots over each other whose lifetimes never meet.
//!
//! A slot is live wherever some path from a start of its lifetime has not met an end. Two slots interfere if one is
//! live where the other starts. So a path that lacks an end only costs room.

use std::cmp::Reverse;

use crate::id::IdVec;
use crate::ir::{BlockId, Boundary, Function, Groups, Op, SlotId};

/// Only so many of the largest slots take part, since the work grows with the square of their number.
const MOST_SLOTS: usize = 1024;

/// The part of a frame that such slots share.
pub struct Overlay {
    pub size: i64,
    /// Upward from its start, which is aligned for any slot.
    pub offsets: IdVec<SlotId, Option<i64>>,
}

impl Overlay {
    /// Nothing if it would save no room.
    pub fn new(function: &Function, needs_place: &IdVec<SlotId, bool>) -> Option<Self> {
        if function.may_be_resumed || function.slots.iter().filter(|slot| slot.is_large()).count() < 2 {
            return None;
        }
        let marks = Marks::new(function);
        let size_of = |slot: SlotId| i64::from(function.slots[slot].size);
        let has_lifetime = |&slot: &SlotId| needs_place[slot] && !marks.starts.get(slot.index()).is_empty();
        let mut slots: Vec<SlotId> = function.slots.ids().filter(has_lifetime).collect();
        slots.sort_by_key(|&slot| Reverse(size_of(slot)));
        slots.truncate(MOST_SLOTS);
        let interferes = marks.interference(function, &slots);

        // Each slot takes the lowest gap that those before it leave. `placed` is in order of offset.
        let mut overlay = Self { size: 0, offsets: IdVec::filled(None, function.slots.len()) };
        let mut placed: Vec<(i64, usize)> = Vec::new();
        for (number, &slot) in slots.iter().enumerate() {
            let (mut offset, align) = (0, i64::from(function.slots[slot].align.max(1)));
            for &(start, other) in placed.iter().filter(|&&(_, other)| interferes[number][other]) {
                if start >= offset + size_of(slot) {
                    break;
                }
                offset = offset.max((start + size_of(slots[other]) + align - 1) & -align);
            }
            placed.insert(placed.partition_point(|&(start, _)| start < offset), (offset, number));
            overlay.offsets[slot] = Some(offset);
            overlay.size = overlay.size.max(offset + size_of(slot));
        }
        (overlay.size < slots.iter().copied().map(size_of).sum()).then_some(overlay)
    }
}

struct Marks {
    /// For each block, in order.
    in_block: Groups<(Boundary, SlotId)>,
    /// For each slot: a block, and how many of its marks have been passed once the lifetime has started there.
    starts: Groups<(BlockId, usize)>,
}

impl Marks {
    fn new(function: &Function) -> Self {
        let (mut in_block, mut starts) = (Vec::new(), Vec::new());
        for &block in &function.layout {
            let earlier = in_block.len();
            for &inst in &function.blocks[block].insts {
                let Op::Lifetime(boundary, slot) = function.op(inst) else { continue };
                in_block.push((block.index(), (boundary, slot)));
                if boundary == Boundary::Start {
                    starts.push((slot.index(), (block, in_block.len() - earlier)));
                }
            }
        }
        Self {
            in_block: Groups::new(function.blocks.len(), &in_block),
            starts: Groups::new(function.slots.len(), &starts),
        }
    }

    /// A symmetric matrix, by the positions in `slots`.
    fn interference(&self, function: &Function, slots: &[SlotId]) -> Vec<Vec<bool>> {
        let mut numbers = IdVec::filled(None, function.slots.len());
        slots.iter().enumerate().for_each(|(number, &slot)| numbers[slot] = Some(number));
        let mut interferes = vec![vec![false; slots.len()]; slots.len()];
        let mut last_visitor = IdVec::filled(None, function.blocks.len());
        for (number, &slot) in slots.iter().enumerate() {
            let mut pending = self.starts.get(slot.index()).to_vec();
            'paths: while let Some((block, passed)) = pending.pop() {
                for &(boundary, marked) in &self.in_block.get(block.index())[passed..] {
                    // Another start has a search of its own.
                    if marked == slot {
                        continue 'paths;
                    }
                    if let (Boundary::Start, Some(other)) = (boundary, numbers[marked]) {
                        (interferes[number][other], interferes[other][number]) = (true, true);
                    }
                }
                let is_new = |&next: &BlockId| last_visitor[next].replace(slot) != Some(slot);
                pending.extend(function.successors(block).filter(is_new).map(|next| (next, 0)));
            }
        }
        interferes
    }
}
