//! Partial inlining: a recursive function tests for its base cases before it calls itself.
//!
//! Half the calls in a walk over a tree end at a leaf, and they then cost no call and no frame. What is inlined is a
//! wrapper: the start of the function as far as it changes nothing, and a call of the whole wherever that goes on.
//!
//! Needs: `split` and `flow`, so that the way to an early return is short.

use crate::id::IdVec;
use crate::ir::{Base, BlockId, Call, Callee, Function, Op, Parameter, Terminator};
use crate::opt::Context;
use crate::opt::analysis::is_pure;
use crate::opt::calls::inline::{Candidate, inline_calls};
use crate::opt::tools::edit::{Cursor, refresh_layout};

/// In the wrapper.
const MOST_INSTRUCTIONS: usize = 16;
const MOST_CALLS: usize = 12;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !context.graph.is_recursive(function.id)
        || function.parameters.iter().any(|&it| it != Parameter::Scalar)
    {
        return false;
    }
    let Some(wrapper) = wrapper_of(function).map(Candidate::new) else { return false };
    let mut room = MOST_CALLS;
    inline_calls(function, |function, _, origin, call| {
        if call.callee != Callee::Direct(function.id) || !wrapper.fits(function, call) {
            return None;
        }
        room = room.checked_sub(1)?;
        context.remark(function, origin, || "tested for a base case before this recursive call".into());
        Some(&wrapper.body)
    })
}

fn wrapper_of(function: &Function) -> Option<Function> {
    let mut is_kept = early_returns(function);
    if !is_kept[function.entry()] {
        return None;
    }
    let mut wrapper = function.clone();
    let (entry, origin) = (function.entry(), function.blocks[function.entry()].origin);
    let rest = wrapper.new_block("recurse", origin);
    let call =
        Call::direct(function.id, function.blocks[entry].parameters.iter().copied(), &function.results);
    let results = Cursor { function: &mut wrapper, block: rest, origin }.call(call);
    wrapper.blocks[rest].terminator = Terminator::Return(results.into_iter().collect());
    for &block in &function.layout {
        // No edge may lead back, or a loop would run twice.
        is_kept[block] = false;
        let edges = wrapper.blocks[block].terminator.edges_mut();
        edges.filter(|edge| !is_kept[edge.target]).for_each(|edge| *edge = rest.into());
    }
    refresh_layout(&mut wrapper);
    Some(wrapper)
}

/// The blocks on short ways from the entry to a return. All but the last of a way can run twice with no harm.
fn early_returns(function: &Function) -> IdVec<BlockId, bool> {
    let mut is_kept = IdVec::filled(false, function.blocks.len());
    let mut is_reached = is_kept.clone();
    let (mut room, mut kept) = (MOST_INSTRUCTIONS, Vec::new());
    is_reached[function.entry()] = true;
    for &id in &function.layout {
        let block = &function.blocks[id];
        let returns = matches!(block.terminator, Terminator::Return(_));
        let is_harmless = |&inst: &_| match function.op(inst) {
            op if op.address().is_some_and(|address| matches!(address.base, Base::Slot(_))) => false,
            Op::Load(..) | Op::Guard { .. } => true,
            Op::Store(..) | Op::Retain { .. } => returns,
            op => is_pure(op),
        };
        if is_reached[id] && block.insts.len() < room && block.insts.iter().all(is_harmless) {
            room -= block.insts.len() + 1;
            kept.push(id);
            function.successors(id).for_each(|next| is_reached[next] = true);
        }
    }
    // Backwards, so a block whose only way on is round a loop is left out.
    for &block in kept.iter().rev() {
        let returns = matches!(function.blocks[block].terminator, Terminator::Return(_));
        is_kept[block] = returns || function.successors(block).any(|next| is_kept[next]);
    }
    is_kept
}
