//! Reads the original in place of a copy that nobody changes, such as an inlined function's array argument.
//!
//! Needs: `simplify`, which folds addresses so that they name their slots. Most of the copies come from `inline`.

use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Function, Op, Region, SlotId, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Shape};
use crate::opt::tools::lifetimes;

/// A copy that lives across more instructions than this stays, which keeps the pass linear.
const LONGEST_LIVE_RANGE: usize = 1000;

/// An instruction's block, and its number when the blocks are taken with each loop in one run.
type Position = (BlockId, usize);

#[derive(Clone, Default)]
struct Usage {
    writes: u32,
    /// The `Copy` that fills the whole slot, and where that reads from.
    filling: Option<(Position, Value)>,
    /// The instructions that read it or compute an address in it.
    users: Vec<Position>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Copy { .. })) {
        return false;
    }
    let (Shape { dominators, loops, .. }, aliases) = (Shape::new(function), Aliases::new(function, context));
    let mut insts = Vec::new();
    let mut ends = IdVec::filled(0, function.blocks.len());
    let mut usages = IdVec::filled(Usage::default(), aliases.local_count());
    for &block in &loops.order {
        for &inst in &function.blocks[block].insts {
            survey(function, &aliases, inst, (block, insts.len()), &mut usages);
            insts.push(inst);
        }
        ends[block] = insts.len();
    }

    let mut is_original = IdVec::filled(false, usages.len());
    let mut is_gone = IdVec::filled(false, usages.len());
    let mut outlives_scope = IdVec::filled(false, usages.len());
    let mut removed = IdVec::filled(false, function.insts.len());
    for (slot, usage) in usages.entries() {
        let (1, Some(((home, start), from))) = (usage.writes, usage.filling) else { continue };
        let original = aliases.behind(function, from, function.slots[slot].size);
        // If a use is in a loop and the copy is not, the copy is live to the end of that loop.
        let live_until = |&(block, number): &Position| {
            let around = std::iter::successors(loops.innermost(block), |&id| loops.all[id].parent);
            let outermost = around.take_while(|&id| !loops.contains(id, home)).last();
            outermost.and_then(|id| loops.blocks(id).last()).map_or(number + 1, |&last| ends[last])
        };
        let end = usage.users.iter().map(live_until).max().unwrap_or(start + 1);
        let is_filled_first =
            |&(block, number): &Position| number > start && dominators.dominates(home, block);
        let source = original.local().map(SlotId::new);
        let is_mark_of_source =
            |&inst: &Value| matches!(function.op(inst), Op::Lifetime(_, marked) if Some(marked) == source);
        let is_unchanged_by = |&inst: &Value| {
            let mut is_unchanged = true;
            context.for_each_write(function, &aliases, inst, |written| {
                is_unchanged &= !written.may_overlap(&original)
            });
            is_unchanged
        };
        // In a chain of copies, one round removes only every other copy, since `usages` is stale for its
        // neighbours.
        if is_original[slot]
            || source.is_some_and(|source| source == slot || is_gone[source])
            || !usage.users.iter().all(is_filled_first)
            || end - start > LONGEST_LIVE_RANGE
            || !insts[start + 1..end].iter().all(|inst| is_mark_of_source(inst) || is_unchanged_by(inst))
        {
            continue;
        }
        if let Some(source) = source {
            is_original[source] = true;
            outlives_scope[source] |= insts[start + 1..end].iter().any(is_mark_of_source);
        }
        (is_gone[slot], removed[insts[start]]) = (true, true);
        usage.users.iter().for_each(|&(_, number)| redirect(function, insts[number], slot, from));
    }
    loops.order.iter().for_each(|&block| function.blocks[block].insts.retain(|&inst| !removed[inst]));
    lifetimes::unmark(function, |slot| outlives_scope[slot]);
    is_gone.contains(&true)
}

fn survey(
    function: &Function,
    aliases: &Aliases,
    inst: Value,
    position: Position,
    usages: &mut IdVec<SlotId, Usage>,
) {
    let op = function.op(inst);
    let whole = |slot| Op::Lea(Address::at(Base::Slot(slot)));
    if let Some(stored) = aliases.stored(function, inst)
        && let Some(slot) = stored.local().map(SlotId::new)
    {
        usages[slot].writes += 1;
        if let Op::Copy { to, from, size } = op
            && stored.is_private()
            && function.op(to) == whole(slot)
            && size == function.slots[slot].size
        {
            usages[slot].filling = Some((position, from));
        }
    }
    let mut note = |slot: SlotId| usages[slot].users.push(position);
    aliases
        .for_each_read(function, inst, |read| read.local().map(SlotId::new).into_iter().for_each(&mut note));
    // The slot's own address is computed before the copy, so it does not count as a use. Its users do.
    if let Some(slot) = aliases.local_at(inst).map(SlotId::new).filter(|&slot| op != whole(slot)) {
        note(slot);
    }
}

/// Makes one user of `slot` use what is at `pointer`. If that is a call, its own writes are among those that leave the
/// original unchanged, so its `unchanged_arguments` stay true.
fn redirect(function: &mut Function, inst: Value, slot: SlotId, pointer: Value) {
    let mut op = function.op(inst);
    if let Op::Load(_, access) = &mut op {
        access.region = Region::Any;
    }
    if let Op::Lea(address) | Op::Load(address, _) = &mut op
        && address.base == Base::Slot(slot)
    {
        address.base = Base::Value(pointer);
    }
    function.insts[inst].op = op;
    let mut starts = smallvec::SmallVec::<[Value; 2]>::new();
    function.for_each_operand(inst, |operand| {
        starts.extend((function.op(operand) == Op::Lea(Address::at(Base::Slot(slot)))).then_some(operand));
    });
    function.map_operands(inst, |operand| if starts.contains(&operand) { pointer } else { operand });
}
