//! Loop versioning: tests before an innermost loop choose a copy of it that checks no bounds and no owners.
//!
//! If a test fails the original runs, so every trap and every copy of shared storage happens where it did.
//!
//! Needs: `rotate`, so that the latch has the exit test, and `hoist`, so that an induction variable's step is
//! defined before the loop.

mod entry;
mod plan;

use self::entry::Entry;
use self::plan::{Plan, Survey};
use crate::id::IdVec;
use crate::ir::{BlockId, Function, Op, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Counted, defining_blocks, written_back};
use crate::opt::tools::duplicate::{copy_blocks, isolate_regions};
use crate::opt::tools::edit::{Cursor, Replacements, refresh_layout, take_terminator};
use crate::opt::tools::preheaders::prepare_loops;
use crate::opt::tools::promote;

/// In instructions and blocks.
const LARGEST_LOOP: usize = 300;
/// What all the copies may add to one function.
const GROWTH: usize = 3000;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Guard { .. } | Op::Unshare { .. }))
    {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let (aliases, defining_blocks) = (Aliases::new(function, context), defining_blocks(function));
    let mut room = GROWTH;
    let mut plans = Vec::new();
    for id in shape.innermost_loops() {
        let blocks = shape.loops.blocks(id);
        let size: usize = blocks.iter().map(|&block| function.blocks[block].insts.len() + 1).sum();
        if size <= LARGEST_LOOP.min(room)
            && let Some(counted) = Counted::new(function, &shape, &defining_blocks, id, preheaders[id])
            && let Some(plan) =
                (Survey { function, context, shape: &shape, aliases: &aliases, blocks }).plan(counted)
            && is_worthwhile(function, blocks, &plan, size)
        {
            context.remark(function, function.blocks[plan.counted.latch].origin, || {
                let (bounds, owners) = (plan.guards.len(), plan.unshares.len());
                format!("versioned the loop: tests before it stand for {bounds} of its checks and {owners} of its tests for sharing")
            });
            room -= size;
            plans.push((blocks, preheaders[id], plan));
        }
    }
    if plans.is_empty() {
        return false;
    }

    let mut headers = IdVec::filled(None, function.blocks.len());
    let mut entries = Vec::new();
    for (blocks, preheader, plan) in &plans {
        blocks.iter().for_each(|&block| headers[block] = Some(blocks[0]));
        let precedes_outer_loop = |value: Value| {
            let (outer, home) = (shape.loops.innermost(*preheader), defining_blocks.get(value));
            outer
                .zip(home)
                .is_some_and(|(outer, home)| home.is_none_or(|home| !shape.loops.contains(outer, home)))
        };
        entries.push(emit_tests(function, blocks, *preheader, plan, &precedes_outer_loop));
    }
    refresh_layout(function);
    isolate_regions(function, &shape.dominators, |block| headers.get(block).copied().flatten());
    let mut replacements = Replacements::default();
    for ((blocks, _, plan), (entry, loads)) in plans.iter().zip(entries) {
        let (copies, values) = copy_blocks(function, blocks);
        function.blocks[entry].terminator.edges_mut().for_each(|edge| edge.target = copies[0]);
        loads.iter().for_each(|(load, early)| replacements.insert(values[load], *early));
        for (&block, &copy) in blocks.iter().zip(&copies) {
            let is_needless = |inst: Value| {
                let unshare = written_back(function, inst).unwrap_or(inst);
                plan.guards.contains(&inst) || plan.unshares.iter().any(|&(tested, _)| tested == unshare)
            };
            let kept = function.blocks[block].insts.iter().filter(|&&inst| !is_needless(inst));
            function.blocks[copy].insts = kept.map(|inst| values[inst]).collect();
            function.blocks[block].is_rare = true;
        }
        for (unshare, _) in &plan.unshares {
            if let Op::Unshare { data, .. } = function.op(values[unshare]) {
                replacements.insert(values[unshare], data);
            }
        }
    }
    refresh_layout(function);
    replacements.apply(function);
    promote::run(function);
    true
}

/// Whether the checks are a noticeable part of the loop. Next to a call, or in a long body, one or two are not.
fn is_worthwhile(function: &Function, blocks: &[BlockId], plan: &Plan, size: usize) -> bool {
    const CALL: usize = 30;
    const SIZE_PER_CHECK: usize = 30;
    let insts = blocks.iter().flat_map(|&block| &function.blocks[block].insts);
    let calls = insts.filter(|&&inst| matches!(function.op(inst), Op::Call(_))).count();
    size + CALL * calls <= SIZE_PER_CHECK * (plan.guards.len() + plan.unshares.len())
}

/// Returns the block that is reached if all the tests pass, and each invariant load paired with its copy before the
/// loop.
fn emit_tests(
    function: &mut Function,
    blocks: &[BlockId],
    preheader: BlockId,
    plan: &Plan,
    precedes_outer_loop: &dyn Fn(Value) -> bool,
) -> (BlockId, Vec<(Value, Value)>) {
    let origin = function.blocks[plan.counted.latch].origin;
    let jump = take_terminator(function, preheader);
    let fallback = function.new_block("checked", origin);
    (function.blocks[fallback].terminator, function.blocks[fallback].is_rare) = (jump.clone(), true);
    let insts = blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().copied());
    let loads: Vec<_> =
        insts.filter(|&inst| matches!(function.op(inst), Op::Load(..)) && plan.is_invariant(inst)).collect();
    let mut entry =
        Entry::new(Cursor { function, block: preheader, origin }, plan, fallback, precedes_outer_loop);
    entry.test_all();
    let loads = loads.into_iter().map(|load| (load, entry.first(load))).collect();
    entry.settle();
    let last = entry.cursor.block;
    function.blocks[last].terminator = jump;
    (last, loads)
}
