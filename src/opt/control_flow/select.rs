//! If-conversion: if both sides of a branch compute only a little and then join, runs both and selects the result.
//!
//! Needs: `flow`, so that each side is at most one block, and `split`, since a side with a store is left alone. It
//! follows `ranges` and `switches`, which both read the branches that it removes.

use crate::id::IdVec;
use crate::ir::{BlockId, Condition, Edge, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{can_speculate, count_entries, is_division};
use crate::opt::tools::edit::{Cursor, Emit, refresh_layout};

/// The most instructions in both sides and the selections together. It is small because a branch that is predicted
/// well costs nothing.
const BUDGET: usize = 5;
/// A join of more paths than this is probably the end of an interpreter's dispatch. A selection there would delay
/// the next dispatch, whereas a branch helps the processor to predict it.
const MOST_ENTRIES: u32 = 6;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let entries = count_entries(function);
    let mut changed = false;
    for position in (0..function.layout.len()).rev() {
        changed |= convert(function, context, &entries, function.layout[position]).is_some();
    }
    if changed {
        refresh_layout(function);
    }
    changed
}

fn convert(
    function: &mut Function,
    context: &Context,
    entries: &IdVec<BlockId, u32>,
    block: BlockId,
) -> Option<()> {
    let Terminator::Branch { test, ref then, ref otherwise } = function.blocks[block].terminator else {
        return None;
    };
    let ((first_work, then), (second_work, otherwise)) =
        (side(function, entries, then), side(function, entries, otherwise));
    if then.target != otherwise.target || entries[then.target] > MOST_ENTRIES {
        return None;
    }
    let pairs = then.arguments.iter().copied().zip(otherwise.arguments.iter().copied());
    let choices = pairs.clone().filter(|(a, b)| a != b);
    let work = first_work.iter().chain(second_work).copied();
    let is_cheap = |inst| match function.op(inst) {
        Op::Binary(op, _, divisor) if is_division(op) => {
            function.as_constant(divisor).is_some_and(u64::is_power_of_two)
        }
        _ => !function.ty(inst).is_float() && can_speculate(function, context.symbols, inst),
    };
    if first_work.len() + second_work.len() + choices.clone().count() > BUDGET
        || !work.clone().all(is_cheap)
        || !choices
            .clone()
            .all(|(a, b)| !function.ty(a).is_float() || is_minimum_or_maximum(function, test, a, b))
    {
        return None;
    }
    let (work, pairs, target): (Vec<_>, Vec<_>, _) = (work.collect(), pairs.collect(), then.target);
    function.blocks[block].insts.extend(work);
    let mut cursor = Cursor { origin: function.blocks[block].origin, function, block };
    let select = |(then, otherwise)| match then == otherwise {
        true => then,
        false => cursor.emit(Op::Select { test, then, otherwise }, cursor.function.ty(then)),
    };
    let arguments = pairs.into_iter().map(select).collect();
    function.blocks[block].terminator = Terminator::Jump(Edge { target, arguments });
    Some(())
}

/// What one side of a branch does by itself, and the edge that it then leaves by.
fn side<'a>(
    function: &'a Function,
    entries: &IdVec<BlockId, u32>,
    edge: &'a Edge,
) -> (&'a [Value], &'a Edge) {
    let block = &function.blocks[edge.target];
    match &block.terminator {
        Terminator::Jump(onward) if entries[edge.target] == 1 && block.parameters.is_empty() => {
            (&block.insts, onward)
        }
        _ => (&[], edge),
    }
}

/// These are the only selections of floats that SSE has an instruction for.
fn is_minimum_or_maximum(function: &Function, test: Value, a: Value, b: Value) -> bool {
    matches!(function.op(test), Op::Compare(Condition::FLt | Condition::FGt, x, y) if (x, y) == (a, b) || (x, y) == (b, a))
}
