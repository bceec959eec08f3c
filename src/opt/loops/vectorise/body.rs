//! If-converts a loop's body into one straight run: both sides of each branch are computed, and a selection picks
//! one.
//!
//! This is only a view. The function's blocks do not change, and the values that the view adds are in no block.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Attempt, UNCOUNTED};
use crate::id::IdVec;
use crate::ir::{
    Address, Base, BinaryOp, BlockId, Condition, Conversion, Edge, Function, Inst, LoopId, Op, Region,
    Terminator, Ty, Value,
};
use crate::opt::analysis::{Carried, Counted, Shape, is_division, is_pure};

/// In values. It also bounds the recursion over operands.
const LARGEST_BODY: usize = 200;

pub struct Body {
    pub header: BlockId,
    pub latch: BlockId,
    /// One for each parameter of the header.
    pub carried: Vec<Carried>,
    /// The loop goes on while `counter condition bound` holds.
    pub test: (Condition, Value, Value),
    pub exit: Edge,
    /// Every value of the loop, each after its operands.
    pub values: Vec<Value>,
    pub accesses: Vec<MemoryAccess>,
    /// How many instructions one iteration takes.
    pub cost: usize,
    ops: FxHashMap<Value, Op>,
    strides: FxHashMap<Value, i64>,
    truths: FxHashSet<Value>,
}

#[derive(Clone, Copy)]
pub struct MemoryAccess {
    pub inst: Value,
    pub address: Address,
    pub ty: Ty,
    pub is_store: bool,
    /// Whether each iteration accesses the next element. If not, they all access the same one.
    pub is_stream: bool,
    /// Whether the next element is the one below.
    pub is_backward: bool,
    is_conditional: bool,
}

impl Body {
    pub fn new(
        function: &mut Function,
        shape: &Shape,
        id: LoopId,
        counted: Option<Counted>,
    ) -> Attempt<Self> {
        check_contents(function, shape, id)?;
        let Some(Counted { latch, carried, test: Some(test), .. }) = counted else { return Err(UNCOUNTED) };
        let blocks = shape.loops.blocks(id);
        let header = blocks[0];
        let exit = function.blocks[latch].terminator.edges().find(|edge| edge.target != header);
        let exit = exit.expect("a latch with a test leaves the loop").clone();
        let mut body = Self {
            header,
            latch,
            carried,
            test,
            exit,
            values: Vec::new(),
            accesses: Vec::new(),
            cost: blocks.iter().map(|&block| function.blocks[block].insts.len() + 1).sum::<usize>() - 1,
            ops: FxHashMap::default(),
            strides: FxHashMap::default(),
            truths: FxHashSet::default(),
        };
        for Carried { parameter, step, .. } in body.carried.clone() {
            body.add(function, parameter, Op::Parameter);
            if let Some(bits) = step.and_then(|step| function.as_constant(step)) {
                body.strides.insert(parameter, function.ty(parameter).signed(bits));
            }
        }
        body.flatten(function, shape, blocks)?;
        let is_safe = |access: &MemoryAccess| {
            let is_same = |other: &MemoryAccess| (other.address, other.ty) == (access.address, access.ty);
            body.accesses.iter().any(|other| !other.is_conditional && is_same(other))
        };
        if !body.accesses.iter().all(is_safe) {
            return Err("it touches an element only under a condition");
        }
        if body.is_backward() && body.streams().any(|access| !access.is_backward) {
            return Err("it goes both ways through memory");
        }
        Ok(body)
    }

    /// Lanes lie in the order of their addresses, so in such a loop the last lane is the earliest iteration.
    pub fn is_backward(&self) -> bool {
        self.streams().any(|access| access.is_backward)
    }

    /// Nothing for a value from outside the loop.
    pub fn op(&self, value: Value) -> Option<Op> {
        self.ops.get(&value).copied()
    }

    /// What each iteration adds to `value`, provided that no 32-bit induction variable wraps before extension.
    pub fn stride(&self, value: Value) -> Option<i64> {
        if self.ops.contains_key(&value) { self.strides.get(&value).copied() } else { Some(0) }
    }

    /// Whether it is known to be 0 or 1.
    pub fn is_truth(&self, value: Value) -> bool {
        self.truths.contains(&value)
    }

    pub fn streams(&self) -> impl Iterator<Item = &MemoryAccess> {
        self.accesses.iter().filter(|access| access.is_stream)
    }

    /// Whether the last iteration has to run in the original loop. It does if the loop stores to a fixed address,
    /// or if later code uses one of its values that is not loop-carried.
    pub fn needs_last_iteration(&self, function: &Function, escapes: &IdVec<Value, bool>) -> bool {
        let is_seen = |value| escapes.get(value) == Some(&true) || self.exit.arguments.contains(&value);
        let is_carried = |value| self.carried.iter().any(|carried| carried.next == value);
        self.accesses.iter().any(|access| access.is_store && !access.is_stream)
            || self
                .values
                .iter()
                .any(|&value| function.ty(value) != Ty::Void && is_seen(value) && !is_carried(value))
    }

    /// `value` as `a condition b ? a : b`, with a strict order for the condition.
    pub fn as_extreme(&self, value: Value) -> Option<(Condition, Value, Value)> {
        use Condition::*;
        let Op::Select { test, then, otherwise } = self.op(value)? else { return None };
        let condition = match self.op(test)? {
            Op::Compare(condition, a, b) if (a, b) == (then, otherwise) => condition,
            Op::Compare(condition, a, b) if (b, a) == (then, otherwise) => condition.swapped(),
            _ => return None,
        };
        let strict = match condition {
            SLt | SLe => SLt,
            SGt | SGe => SGt,
            ULt | ULe => ULt,
            UGt | UGe => UGt,
            FLt | FGt => condition,
            _ => return None,
        };
        Some((strict, then, otherwise))
    }

    fn flatten(&mut self, function: &mut Function, shape: &Shape, blocks: &[BlockId]) -> Attempt<()> {
        // The edges seen so far, each with the truth value that says whether an iteration takes it.
        let mut edges: Vec<(Edge, Value)> = Vec::new();
        let always = function.constant(Ty::I8, 1, function.blocks[self.header].origin);
        self.truths.insert(always);
        for &block in blocks {
            let entries: Vec<_> = edges.extract_if(.., |(edge, _)| edge.target == block).collect();
            if let Some(((last, _), others)) = entries.split_last() {
                for (index, parameter) in function.blocks[block].parameters.clone().into_iter().enumerate() {
                    let choices = others.iter().map(|(edge, taken)| (*taken, edge.arguments[index]));
                    self.merge(function, parameter, choices, last.arguments[index]);
                }
            }
            let is_conditional = !shape.dominators.dominates(block, self.latch);
            let ways_in = entries.iter().map(|entry| entry.1).filter(|_| is_conditional);
            let runs = ways_in.reduce(|a, b| self.logic(function, BinaryOp::Or, a, b));
            for inst in function.blocks[block].insts.clone() {
                let inst = match runs {
                    Some(runs) => self.unconditional(function, inst, runs)?,
                    None => inst,
                };
                self.add(function, inst, function.op(inst));
                self.note_access(function, inst, is_conditional)?;
            }
            match function.blocks[block].terminator.clone() {
                Terminator::Jump(edge) => edges.push((edge, runs.unwrap_or(always))),
                Terminator::Branch { test, then, otherwise } if block != self.latch => {
                    self.truths.insert(test);
                    let fails = self.logic(function, BinaryOp::Xor, test, always);
                    for (edge, holds) in [(then, test), (otherwise, fails)] {
                        let taken =
                            runs.map_or(holds, |runs| self.logic(function, BinaryOp::And, runs, holds));
                        edges.push((edge, taken));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// What stands for an instruction that runs only if `runs` holds. A store puts back the old value otherwise,
    /// which nobody can notice in storage that has one owner and that no pointer reaches.
    fn unconditional(&mut self, function: &mut Function, inst: Value, runs: Value) -> Attempt<Value> {
        let Op::Store(address, then, access) = function.op(inst) else { return Ok(inst) };
        let is_private = matches!(access.region, Region::Elements { is_exposed: false, .. });
        if !is_private || self.address_stride(address) == Some(0) {
            return Err("it stores under a condition");
        }
        let (ty, origin) = (function.ty(then), function.insts[inst].origin);
        let otherwise = function.insts.push(Inst { op: Op::Load(address, access), ty, origin });
        let chosen = function.insts.push(Inst { op: Op::Select { test: runs, then, otherwise }, ty, origin });
        [otherwise, chosen].into_iter().for_each(|value| self.add(function, value, function.op(value)));
        self.note_access(function, otherwise, true)?;
        Ok(function.insts.push(Inst { op: Op::Store(address, chosen, access), ty: Ty::Void, origin }))
    }

    /// Makes a block's parameter a selection among its arguments.
    fn merge(
        &mut self,
        function: &mut Function,
        parameter: Value,
        choices: impl Iterator<Item = (Value, Value)>,
        default: Value,
    ) {
        let Inst { ty, origin, .. } = function.insts[parameter];
        let mut choices = choices.filter(|&(_, value)| value != default).peekable();
        let mut op = Op::Binary(BinaryOp::Or, default, default);
        let mut otherwise = default;
        while let Some((test, then)) = choices.next() {
            op = Op::Select { test, then, otherwise };
            if choices.peek().is_some() {
                otherwise = function.insts.push(Inst { op, ty, origin });
                self.add(function, otherwise, op);
            }
        }
        self.add(function, parameter, op);
    }

    fn logic(&mut self, function: &mut Function, op: BinaryOp, a: Value, b: Value) -> Value {
        let op = Op::Binary(op, a, b);
        let value = function.insts.push(Inst { op, ty: Ty::I8, origin: function.blocks[self.header].origin });
        self.add(function, value, op);
        value
    }

    fn add(&mut self, function: &Function, value: Value, op: Op) {
        self.values.push(value);
        self.ops.insert(value, op);
        let is_truth = match op {
            Op::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, a, b) => {
                self.is_truth(a) && self.is_truth(b)
            }
            _ => matches!(op, Op::Compare(..)),
        };
        if is_truth {
            self.truths.insert(value);
        }
        if let Some(stride) = self.stride_of(function, value, op) {
            self.strides.insert(value, function.ty(value).signed(stride as u64));
        }
    }

    fn stride_of(&self, function: &Function, value: Value, op: Op) -> Option<i64> {
        let constant = |operand| function.as_constant(operand).map(|bits| bits as i64);
        // A merged parameter has operands only in this view, so it is never taken for an invariant.
        let mut is_invariant = is_pure(function.op(value));
        function.for_each_operand(value, |operand| is_invariant &= self.stride(operand) == Some(0));
        match op {
            _ if is_invariant => Some(0),
            Op::Binary(BinaryOp::Add, a, b) => Some(self.stride(a)?.wrapping_add(self.stride(b)?)),
            Op::Binary(BinaryOp::Sub, a, b) => Some(self.stride(a)?.wrapping_sub(self.stride(b)?)),
            Op::Binary(BinaryOp::Mul, a, b) => Some(self.stride(a)?.wrapping_mul(constant(b)?)),
            Op::Binary(BinaryOp::Shl, a, b) => {
                Some(self.stride(a)? << (constant(b)? as u32 % function.ty(a).bits()))
            }
            Op::Convert(Conversion::Truncate, a) => self.stride(a),
            Op::Convert(Conversion::SignExtend | Conversion::ZeroExtend, a) if function.ty(a) == Ty::I32 => {
                self.stride(a)
            }
            Op::Lea(address) => self.address_stride(address),
            _ => None,
        }
    }

    fn address_stride(&self, address: Address) -> Option<i64> {
        let base = if let Base::Value(base) = address.base { self.stride(base)? } else { 0 };
        let index = address.index.map_or(Some(0), |index| self.stride(index))?;
        Some(base.wrapping_add(index.wrapping_mul(address.scale.into())))
    }

    fn note_access(&mut self, function: &Function, inst: Value, is_conditional: bool) -> Attempt<()> {
        let (address, ty, is_store) = match function.op(inst) {
            Op::Load(address, _) => (address, function.ty(inst), false),
            Op::Store(address, value, _) => (address, function.ty(value), true),
            _ => return Ok(()),
        };
        let (is_stream, is_backward) = match self.address_stride(address) {
            Some(0) => (false, false),
            Some(stride) if stride.unsigned_abs() == u64::from(ty.bytes()) => (true, stride < 0),
            _ => return Err("it does not go through memory an element at a time"),
        };
        if !is_stream && !is_store {
            // This load moves before the tests for overlap, so its address must not depend on their outcome.
            let mut is_computed_here = false;
            function.for_each_operand(inst, |operand| is_computed_here |= self.op(operand).is_some());
            if is_conditional || is_computed_here && self.accesses.iter().any(|access| access.is_store) {
                return Err("it has a load that cannot be moved before it");
            }
            self.strides.insert(inst, 0);
        }
        self.accesses.push(MemoryAccess {
            inst,
            address,
            ty,
            is_store,
            is_stream,
            is_backward,
            is_conditional,
        });
        Ok(())
    }
}

/// The loop may have only arithmetic, loads, stores and forward branches, and only its latch may leave it.
fn check_contents(function: &Function, shape: &Shape, id: LoopId) -> Attempt<()> {
    let blocks = shape.loops.blocks(id);
    let mut size = 0;
    for (position, &id) in blocks.iter().enumerate() {
        let block = &function.blocks[id];
        size += block.parameters.len() + block.insts.len() + 1;
        if size > LARGEST_BODY {
            return Err("it is too large");
        }
        for &inst in &block.insts {
            match function.op(inst) {
                Op::Binary(op, ..) if is_division(op) => return Err("it divides integers"),
                Op::Guard { .. } => return Err("it has a check that may fail"),
                Op::Load(..) | Op::Store(..) => {}
                op if is_pure(op) => {}
                _ => return Err("it makes a call, or copies a whole value"),
            }
        }
        let later = &blocks[position + 1..];
        let goes_forward = !matches!(block.terminator, Terminator::Switch { .. })
            && function.successors(id).all(|next| later.contains(&next));
        if !goes_forward && !later.is_empty() {
            return Err("it has a switch, or more than one way out or round");
        }
    }
    Ok(())
}
