//! Fully unrolls a short loop whose trip count is a constant. Small arrays that it indexes can then become scalars.
//!
//! The copies of the body keep their exit tests, and the last one leads to the original loop. `simplify` then
//! decides those tests, which leaves the original unreachable.
//!
//! Needs: `rotate`, so that the latch has the exit test, and `simplify`, so that the start, step and limit are
//! constants.

use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Function, Op, Symbol, arithmetic};
use crate::opt::Context;
use crate::opt::analysis::{Counted, Exit, defining_blocks};
use crate::opt::tools::duplicate::{copy_blocks, isolate_regions};
use crate::opt::tools::edit::refresh_layout;
use crate::opt::tools::preheaders::prepare_loops;
use crate::opt::tools::promote;

/// The largest trip count, and the most instructions after unrolling.
const ORDINARY: (usize, usize) = (5, 120);
/// The loop around it may then be innermost, which is what the other passes on loops need.
const NESTED: (usize, usize) = (5, 300);
/// The entries become constants, such as the offsets of a cell's neighbours.
const OVER_A_CONSTANT_TABLE: (usize, usize) = (9, 300);
const OVER_A_LOCAL_ARRAY: (usize, usize) = (16, 256);
/// No larger array becomes scalars. In bytes.
const SMALL_ARRAY: u32 = 128;
/// What one round may add to a function.
const GROWTH: usize = 1500;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let defining_blocks = defining_blocks(function);
    let mut headers = IdVec::filled(None, function.blocks.len());
    let (mut room, mut chosen) = (GROWTH, Vec::new());
    for id in shape.innermost_loops() {
        let Some(Counted { latch, exit: Some(exit), .. }) =
            Counted::new(function, &shape, &defining_blocks, id, preheaders[id])
        else {
            continue;
        };
        let blocks = shape.loops.blocks(id);
        let ops =
            blocks.iter().flat_map(|&block| &function.blocks[block].insts).map(|&inst| function.op(inst));
        let indexes_local = |op: Op| matches!(op.address(), Some(Address { base: Base::Slot(slot), index: Some(_), .. }) if function.slots[slot].size <= SMALL_ARRAY);
        let reads_table = |op: Op| matches!(op, Op::Load(Address { base: Base::Symbol(Symbol::Data(table)), index: Some(_), .. }, _) if !context.symbols.data[table].is_mutable);
        let (most_iterations, largest) = if ops.clone().any(indexes_local) {
            OVER_A_LOCAL_ARRAY
        } else if ops.clone().any(reads_table) {
            OVER_A_CONSTANT_TABLE
        } else if shape.loops.all[id].parent.is_some() {
            NESTED
        } else {
            ORDINARY
        };
        let Some(trip_count) = constant_trip_count(function, exit, most_iterations) else { continue };
        let size = trip_count * (ops.clone().count() + blocks.len());
        if size <= largest.min(room) && !ops.clone().any(|op| matches!(op, Op::Call(_))) {
            context.remark(function, function.blocks[latch].origin, || {
                format!("unrolled the loop's {trip_count} iterations")
            });
            room -= size;
            blocks.iter().for_each(|&block| headers[block] = Some(blocks[0]));
            chosen.push((blocks, preheaders[id], latch, trip_count));
        }
    }
    if chosen.is_empty() {
        return false;
    }
    isolate_regions(function, &shape.dominators, |block| headers[block]);
    for (blocks, preheader, latch, trip_count) in chosen {
        let latch = blocks.iter().position(|&block| block == latch).expect("a latch is in its loop");
        let (mut from, mut header) = (preheader, blocks[0]);
        for _ in 0..trip_count {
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

fn constant_trip_count(function: &Function, exit: Exit, most: usize) -> Option<usize> {
    let (first, limit) = (function.as_constant(exit.counter.first)?, function.as_constant(exit.limit)?);
    let (ty, stride) = (function.ty(exit.limit), exit.stride()? as u64);
    let after = |steps: usize| ty.truncate(first.wrapping_add(stride.wrapping_mul(steps as u64)));
    (1..=most).find(|&trip_count| !arithmetic::compare(exit.condition, ty, after(trip_count), limit))
}
