//! Writes out every turn of a short loop whose turns are known. Small arrays that it indexes can then become scalars.
//!
//! The copies keep their tests and lead on to the loop itself. `simplify` then decides the tests, and the loop goes.

use super::analysis::{Counted, Exit, homes};
use super::duplicate::{copy_blocks, isolate_regions};
use super::edit::refresh_layout;
use super::rotate::prepare_loops;
use super::{Context, promote};
use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Function, Op, arithmetic};

/// The most turns, and the most instructions in all of them.
const ORDINARY: (usize, usize) = (5, 120);
const OVER_A_LOCAL_ARRAY: (usize, usize) = (16, 256);
/// No larger array becomes scalars. In bytes.
const SMALL_ARRAY: u32 = 128;
/// What one round may add to a function.
const GROWTH: usize = 1500;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let homes = homes(function);
    let mut headers = IdVec::filled(None, function.blocks.len());
    let (mut room, mut chosen) = (GROWTH, Vec::new());
    for id in shape.innermost_loops() {
        let Some(Counted { latch, exit: Some(exit), .. }) =
            Counted::new(function, &shape, &homes, id, preheaders[id])
        else {
            continue;
        };
        let blocks = shape.loops.blocks(id);
        let ops =
            blocks.iter().flat_map(|&block| &function.blocks[block].insts).map(|&inst| function.op(inst));
        let indexes_local = |op: Op| matches!(op.address(), Some(Address { base: Base::Slot(slot), index: Some(_), .. }) if function.slots[slot].size <= SMALL_ARRAY);
        let (most_turns, largest) =
            if ops.clone().any(indexes_local) { OVER_A_LOCAL_ARRAY } else { ORDINARY };
        let Some(turns) = count_turns(function, exit, most_turns) else { continue };
        let size = turns * (ops.clone().count() + blocks.len());
        if size <= largest.min(room) && !ops.clone().any(|op| matches!(op, Op::Call(_))) {
            context.remark(function, function.blocks[latch].origin, || {
                format!("unrolled the loop's {turns} turns")
            });
            room -= size;
            blocks.iter().for_each(|&block| headers[block] = Some(blocks[0]));
            chosen.push((blocks, preheaders[id], latch, turns));
        }
    }
    if chosen.is_empty() {
        return false;
    }
    isolate_regions(function, &shape.dominators, |block| headers[block]);
    for (blocks, preheader, latch, turns) in chosen {
        let latch = blocks.iter().position(|&block| block == latch).expect("a latch is in its loop");
        let (mut from, mut header) = (preheader, blocks[0]);
        for _ in 0..turns {
            let (copies, _) = copy_blocks(function, blocks);
            redirect(function, from, header, copies[0]);
            (from, header) = (copies[latch], copies[0]);
        }
        redirect(function, from, header, blocks[0]);
    }
    refresh_layout(function);
    promote::run(function);
    true
}

fn redirect(function: &mut Function, from: BlockId, old: BlockId, new: BlockId) {
    function.blocks[from]
        .terminator
        .edges_mut()
        .filter(|edge| edge.target == old)
        .for_each(|edge| edge.target = new);
}

fn count_turns(function: &Function, exit: Exit, most: usize) -> Option<usize> {
    let (first, limit) = (function.as_constant(exit.counter.first)?, function.as_constant(exit.limit)?);
    let (ty, stride) = (function.ty(exit.limit), exit.stride()? as u64);
    let after = |turns: usize| ty.truncate(first.wrapping_add(stride.wrapping_mul(turns as u64)));
    (1..=most).find(|&turns| !arithmetic::compare(exit.condition, ty, after(turns), limit))
}
