//! Keeps register allocation linear in a huge function, by spilling some values beforehand.
//!
//! The allocator's work is the total length of all live ranges, counted in blocks. While that is too large, the
//! values with the most blocks for each use go to memory.
//!
//! Needs: `layout`, since it measures live ranges in the final order of the blocks. No pass that calls `promote`
//! may follow, as that would undo it.

use crate::id::IdVec;
use crate::ir::{BlockId, Function, Op, SlotId, Value};
use crate::opt::Context;
use crate::opt::tools::edit::{append, load_variable, new_variable, store_variable};

/// On average, twice as many values as there are registers may live through a block.
const VALUES_PER_BLOCK: u64 = 64;
const FEWEST_BLOCKS: usize = 500;

/// `start` and `end` are positions in the layout.
#[derive(Clone, Copy)]
struct LiveRange {
    start: u32,
    end: u32,
    uses: u32,
}

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.len() < FEWEST_BLOCKS {
        return false;
    }
    let mut live_ranges: Vec<_> =
        live_ranges(function).entries().filter_map(|(value, range)| Some((value, (*range)?))).collect();
    live_ranges.retain(|(_, range)| range.end > range.start + 1);
    live_ranges.sort_by_key(|(_, range)| (range.end - range.start) / range.uses);
    let mut allowance = VALUES_PER_BLOCK * function.layout.len() as u64;
    let mut slots = IdVec::filled(None, function.insts.len());
    for (value, range) in live_ranges {
        match allowance.checked_sub((range.end - range.start).into()) {
            Some(rest) => allowance = rest,
            None => slots[value] = Some(new_variable(function, function.ty(value))),
        }
    }
    let changed = slots.iter().any(Option::is_some);
    if changed {
        function.layout.clone().into_iter().for_each(|block| go_through_memory(function, block, &slots));
    }
    changed
}

fn live_ranges(function: &Function) -> IdVec<Value, Option<LiveRange>> {
    let loops = outermost_loops(function);
    let mut live_ranges = IdVec::filled(None, function.insts.len());
    for (&block, position) in function.layout.iter().zip(0..) {
        let block = &function.blocks[block];
        for &value in block.parameters.iter().chain(&block.insts) {
            live_ranges[value] = Some(LiveRange { start: position, end: position, uses: 0 });
        }
    }
    for (&block, position) in function.layout.iter().zip(0..) {
        let (loop_start, loop_end) = loops[position as usize];
        let mut note_use = |value: Value| {
            if let Some(range) = &mut live_ranges[value] {
                range.end = range.end.max(if range.start < loop_start { loop_end } else { position });
                range.uses += 1;
            }
        };
        function.blocks[block].insts.iter().for_each(|&inst| function.for_each_operand(inst, &mut note_use));
        function.blocks[block].terminator.for_each_operand(note_use);
    }
    live_ranges
}

/// For each position in the layout, the first and last positions of the outermost loop around it. Loops that
/// overlap count as one.
fn outermost_loops(function: &Function) -> Vec<(u32, u32)> {
    let mut positions = IdVec::<BlockId, u32>::filled(0, function.blocks.len());
    function.layout.iter().zip(0..).for_each(|(&block, position)| positions[block] = position);
    let mut stretches: Vec<(u32, u32)> = Vec::new();
    for (&block, position) in function.layout.iter().zip(0..) {
        let mut start = function.successors(block).map(|next| positions[next]).fold(position, u32::min);
        while let Some((inner_start, _)) = stretches.pop_if(|&mut (_, end)| end >= start) {
            start = start.min(inner_start);
        }
        stretches.push((start, position));
    }
    stretches.into_iter().flat_map(|stretch @ (start, end)| (start..=end).map(move |_| stretch)).collect()
}

/// Stores each chosen value after its definition, and loads it again before each use.
fn go_through_memory(function: &mut Function, block: BlockId, slots: &IdVec<Value, Option<SlotId>>) {
    let reload = |function: &mut Function, operands: Vec<Value>, origin| {
        let load = |operand| match slots[operand] {
            Some(slot) => append(function, block, load_variable(slot), function.ty(operand), origin),
            None => operand,
        };
        operands.into_iter().map(load).collect::<Vec<_>>().into_iter()
    };
    let store_all = |function: &mut Function, unstored: &mut Vec<Value>| {
        for (value, slot) in unstored.drain(..).filter_map(|value| Some((value, slots[value]?))) {
            append(
                function,
                block,
                store_variable(slot, value),
                crate::ir::Ty::Void,
                function.insts[value].origin,
            );
        }
    };

    let mut unstored = function.blocks[block].parameters.to_vec();
    for inst in std::mem::take(&mut function.blocks[block].insts) {
        // Nothing may come between a call and its results.
        if !matches!(function.op(inst), Op::Result { .. }) {
            store_all(function, &mut unstored);
            let mut operands = Vec::new();
            function.for_each_operand(inst, |operand| operands.push(operand));
            let mut loaded = reload(function, operands, function.insts[inst].origin);
            function.map_operands(inst, |operand| loaded.next().unwrap_or(operand));
        }
        function.blocks[block].insts.push(inst);
        unstored.push(inst);
    }
    store_all(function, &mut unstored);
    let mut operands = Vec::new();
    function.blocks[block].terminator.for_each_operand(|operand| operands.push(operand));
    let mut loaded = reload(function, operands, function.blocks[block].origin);
    function.blocks[block].terminator.map_operands(|operand| loaded.next().unwrap_or(operand));
}
