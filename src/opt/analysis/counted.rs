//! Finds the induction variables of a rotated loop, and its exit test.

use super::Shape;
use crate::id::IdVec;
use crate::ir::{BinaryOp, BlockId, Condition, Function, LoopId, Op, Terminator, Value};

/// A loop-carried value: a parameter of the loop's header. With a step, it is an induction variable.
#[derive(Clone, Copy)]
pub struct Carried {
    pub parameter: Value,
    pub first: Value,
    pub next: Value,
    /// What each iteration adds to it, if that is defined before the loop.
    pub step: Option<Value>,
}

/// What each iteration adds to the counter, which is the induction variable that the exit test compares.
#[derive(Clone, Copy)]
pub enum Step {
    Constant(i64),
    /// A step that is known only at run time, and has to be positive. The counter is assumed to visit every number
    /// up to its limit, which saves a division.
    Unknown(Value),
}

impl Step {
    /// Whether this step moves a counter towards the point where `counter condition limit` fails.
    pub fn approaches(self, condition: Condition) -> bool {
        use Condition::*;
        match (condition, self) {
            (SLt | SLe | ULt | ULe, Self::Unknown(_) | Self::Constant(1..)) => true,
            (SGt | SGe | UGt | UGe, Self::Constant(..0)) => true,
            (Ne, Self::Constant(stride)) => stride != 0,
            _ => false,
        }
    }
}

/// The loop continues while `counter.next condition limit`. The limit may be defined in the loop.
#[derive(Clone, Copy)]
pub struct Exit {
    pub counter: Carried,
    pub condition: Condition,
    pub limit: Value,
    /// It leads towards the limit.
    pub step: Step,
}

impl Exit {
    pub fn stride(self) -> Option<i64> {
        if let Step::Constant(stride) = self.step { Some(stride) } else { None }
    }
}

/// An innermost loop with one latch, and no other cycle in it.
pub struct Counted {
    pub latch: BlockId,
    pub carried: Vec<Carried>,
    /// The latch's exit test, if it has one: the loop continues while `a condition b`.
    pub test: Option<(Condition, Value, Value)>,
    /// The same test, if it is of a parameter's next value.
    pub exit: Option<Exit>,
}

impl Counted {
    pub fn new(
        function: &Function,
        shape: &Shape,
        defining_blocks: &IdVec<Value, Option<BlockId>>,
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
        let is_outside = |value: Value| defining_blocks[value].is_none_or(|home| !loops.contains(id, home));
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
        let carried: Vec<_> = carried.collect();
        let can_leave = function.successors(latch).any(|next| !loops.contains(id, next));
        let test = can_leave.then(|| latch_test(function, latch, header)).flatten();
        let exit = test.and_then(|test| find_exit(function, &carried, test));
        Some(Self { latch, carried, test, exit })
    }
}

fn latch_test(function: &Function, latch: BlockId, header: BlockId) -> Option<(Condition, Value, Value)> {
    let Terminator::Branch { test, then, .. } = &function.blocks[latch].terminator else { return None };
    let Op::Compare(condition, a, b) = function.op(*test) else { return None };
    Some((if then.target == header { condition } else { condition.negated()? }, a, b))
}

fn find_exit(
    function: &Function,
    carried: &[Carried],
    (condition, a, b): (Condition, Value, Value),
) -> Option<Exit> {
    [(condition, a, b), (condition.swapped(), b, a)].into_iter().find_map(|(condition, next, limit)| {
        let counter = *carried.iter().find(|carried| carried.next == next)?;
        let step = counter.step?;
        let step = function
            .as_constant(step)
            .map_or(Step::Unknown(step), |bits| Step::Constant(function.ty(next).signed(bits)));
        step.approaches(condition).then_some(Exit { counter, condition, limit, step })
    })
}
