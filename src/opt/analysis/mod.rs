//! The analyses that passes use. A result describes the function as it was, and is not updated when that changes.

mod action;
mod alias;
mod bits;
mod call_graph;
mod counted;
mod effects;
mod scoped;

use self::action::{Action, action_of};
pub use self::alias::{Aliases, Footprint, Location};
pub use self::bits::possible_bits;
pub use self::call_graph::{CallGraph, components};
pub use self::counted::{Carried, Counted, Exit, Step};
pub use self::effects::Effects;
pub(super) use self::effects::loop_writes;
pub use self::scoped::Scoped;
use crate::id::IdVec;
use crate::ir::{
    Access, Address, Base, BinaryOp, BlockId, Cfg, Dominators, Function, LoopId, Loops, Op, Symbol, Symbols,
    Terminator, Ty, Value,
};

/// The three views of control flow, for the passes that need them all.
pub struct Shape {
    pub cfg: Cfg,
    pub dominators: Dominators,
    pub loops: Loops,
}

impl Shape {
    pub fn new(function: &Function) -> Self {
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(function, &cfg);
        let loops = Loops::new(function, &cfg, &dominators);
        Self { cfg, dominators, loops }
    }

    pub fn innermost_loops(&self) -> impl Iterator<Item = LoopId> {
        let is_leaf =
            |&id: &LoopId| self.loops.blocks(id).iter().all(|&block| self.loops.innermost(block) == Some(id));
        self.loops.all.ids().filter(is_leaf)
    }
}

/// False only if the function has no loop. It is much cheaper than finding them.
pub fn has_backward_edge(function: &Function) -> bool {
    let mut is_passed = IdVec::filled(false, function.blocks.len());
    function.layout.iter().any(|&block| {
        is_passed[block] = true;
        function.successors(block).any(|next| is_passed[next])
    })
}

/// How many edges lead to each block.
pub fn count_entries(function: &Function) -> IdVec<BlockId, u32> {
    let mut counts = IdVec::filled(0, function.blocks.len());
    function.layout.iter().flat_map(|&block| function.successors(block)).for_each(|next| counts[next] += 1);
    counts
}

pub fn count_uses(function: &Function) -> IdVec<Value, u32> {
    let mut counts = IdVec::filled(0, function.insts.len());
    function.for_each_use(|value| counts[value] += 1);
    counts
}

/// The block that defines each value. A constant has none.
pub fn defining_blocks(function: &Function) -> IdVec<Value, Option<BlockId>> {
    let mut defining_blocks = IdVec::filled(None, function.insts.len());
    for &id in &function.layout {
        let block = &function.blocks[id];
        block.parameters.iter().chain(&block.insts).for_each(|&value| defining_blocks[value] = Some(id));
    }
    defining_blocks
}

/// The blocks from which every path ends the program without going round a loop.
pub fn cold_blocks(function: &Function) -> IdVec<BlockId, bool> {
    let mut is_cold = IdVec::filled(false, function.blocks.len());
    for &block in function.layout.iter().rev() {
        let returns = matches!(function.blocks[block].terminator, Terminator::Return(_));
        is_cold[block] = !returns && function.successors(block).all(|next| is_cold[next]);
    }
    is_cold
}

/// Whether its value depends on its operands alone. A division is pure, though it must not run early.
pub fn is_pure(op: Op) -> bool {
    matches!(
        op,
        Op::Unary(..) | Op::Binary(..) | Op::Compare(..) | Op::Convert(..) | Op::Select { .. } | Op::Lea(_)
    )
}

pub fn is_division(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::SDiv | BinaryOp::UDiv | BinaryOp::SRem | BinaryOp::URem)
}

/// Whether it is harmless to run an instruction on a path that did not have it.
pub fn can_speculate(function: &Function, symbols: &Symbols, inst: Value) -> bool {
    match function.op(inst) {
        Op::Binary(op, _, divisor) if is_division(op) => {
            function.as_constant(divisor).is_some_and(|bits| bits != 0)
        }
        Op::Load(address, _) => is_inside_variable(function, symbols, address, function.ty(inst)),
        op => is_pure(op),
    }
}

fn is_inside_variable(function: &Function, symbols: &Symbols, address: Address, ty: Ty) -> bool {
    let size = match address.base {
        Base::Slot(slot) => function.slots[slot].size,
        Base::Symbol(Symbol::Data(data)) => symbols.data[data].size,
        _ => return false,
    };
    address.index.is_none() && u32::try_from(address.offset).is_ok_and(|offset| offset + ty.bytes() <= size)
}

/// `value` as `rest op constant`.
pub fn constant_operand(function: &Function, value: Value, op: BinaryOp) -> Option<(Value, u64)> {
    match function.op(value) {
        Op::Binary(found, rest, constant) if found == op => Some((rest, function.as_constant(constant)?)),
        _ => None,
    }
}

/// If `inst` stores the result of an `Unshare` back into the variable that it came from, that `Unshare`. The two
/// are removed together.
pub fn written_back(function: &Function, inst: Value) -> Option<Value> {
    let Op::Store(_, value, Access { is_write_back: true, .. }) = function.op(inst) else { return None };
    matches!(function.op(value), Op::Unshare { .. }).then_some(value)
}
