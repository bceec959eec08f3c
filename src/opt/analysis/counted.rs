//! How the parameters of a rotated loop move from turn to turn, and what ends it.

use super::Shape;
use crate::id::IdVec;
use crate::ir::{BinaryOp, BlockId, Condition, Function, LoopId, Op, Terminator, Value};

/// A parameter of a loop's header.
#[derive(Clone, Copy)]
pub struct Carried {
    pub parameter: Value,
    pub first: Value,
    pub next: Value,
    /// What each turn adds to it, if that is defined before the loop.
    pub step: Option<Value>,
}

/// The latch goes round again while `counter.next condition limit`. The limit may be defined in the loop.
#[derive(Clone, Copy)]
pub struct Exit {
    pub counter: Carried,
    pub condition: Condition,
    pub limit: Value,
    /// The counter's step, if it is a constant. It leads towards the limit. Any other step should be positive.
    pub stride: Option<i64>,
}

/// An innermost loop with one latch, and no other cycle in it.
pub struct Counted {
    pub latch: BlockId,
    pub carried: Vec<Carried>,
    pub exit: Option<Exit>,
}

impl Counted {
    pub fn new(
        function: &Function,
        shape: &Shape,
        homes: &IdVec<Value, Option<BlockId>>,
        id: LoopId,
        preheader: BlockId,
    ) -> Option<Self> {
        let Shape { cfg, loops, .. } = shape;
        let header = loops.all[id].header;
        let &[_, latch] = cfg.predecessors(header) else { return None };
        let is_in_order = |&block: &BlockId| {
            cfg.predecessors(block).iter().all(|&from| cfg.position(from) < cfg.position(block))
        };
        if !loops.blocks(id)[1..].iter().all(is_in_order) {
            return None;
        }
        let arguments = |from: BlockId| {
            function.blocks[from]
                .terminator
                .edges()
                .find(|edge| edge.target == header)
                .map(|edge| &edge.arguments)
        };
        let is_outside = |value: Value| homes[value].is_none_or(|home| !loops.contains(id, home));
        let values =
            function.blocks[header].parameters.iter().zip(arguments(preheader)?).zip(arguments(latch)?);
        let carried = values.map(|((&parameter, &first), &next)| {
            let step = match function.op(next) {
                Op::Binary(BinaryOp::Add, a, step) | Op::Binary(BinaryOp::Add, step, a) if a == parameter => {
                    Some(step)
                }
                _ => None,
            };
            Carried { parameter, first, next, step: step.filter(|&step| is_outside(step)) }
        });
        let mut counted = Self { latch, carried: carried.collect(), exit: None };
        if function.successors(latch).any(|next| !loops.contains(id, next)) {
            counted.exit = counted.find_exit(function, header);
        }
        Some(counted)
    }

    fn find_exit(&self, function: &Function, header: BlockId) -> Option<Exit> {
        use Condition::*;
        let Terminator::Branch { test, then, .. } = &function.blocks[self.latch].terminator else {
            return None;
        };
        let Op::Compare(condition, a, b) = function.op(*test) else { return None };
        let condition = if then.target == header { condition } else { condition.negated()? };
        [(condition, a, b), (condition.swapped(), b, a)].into_iter().find_map(|(condition, next, limit)| {
            let counter = *self.carried.iter().find(|carried| carried.next == next)?;
            let stride = function.as_constant(counter.step?).map(|bits| function.ty(next).signed(bits));
            let approaches = match condition {
                SLt | SLe | ULt | ULe => stride.is_none_or(|stride| stride > 0),
                SGt | SGe | UGt | UGe => stride.is_some_and(|stride| stride < 0),
                Ne => matches!(stride, Some(1 | -1)),
                _ => false,
            };
            approaches.then_some(Exit { counter, condition, limit, stride })
        })
    }
}
