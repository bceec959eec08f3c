//! Emits the tests that choose between the two copies of a loop. Each one that fails leads to the original.
//!
//! An affine index is in bounds in every iteration if it is in the first and the last, and cannot wrap between them.
//!
//! A short loop is entered often. So the tests that do not change in the loop around it are joined into one truth
//! value, which `hoist` then computes before that loop, and each index is left with one comparison.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Form, Plan};
use crate::ir::BinaryOp::{Add, And, Mul, Shl, Sub};
use crate::ir::Condition::{self, *};
use crate::ir::Conversion::{SignExtend, Truncate, ZeroExtend};
use crate::ir::{Address, Base, BlockId, Function, Op, Terminator, Ty, UnaryOp, Value, storage};
use crate::opt::analysis::{Exit, Location, is_division, is_pure};
use crate::opt::loops::trip_count::Require;
use crate::opt::tools::edit::{Cursor, Emit};

/// Neither the trip count nor a slope may exceed this, so that their product cannot overflow.
const LARGEST_FACTOR: u64 = i32::MAX as u64;

pub struct Entry<'a> {
    pub cursor: Cursor<'a>,
    plan: &'a Plan,
    fallback: BlockId,
    firsts: FxHashMap<Value, Value>,
    slopes: FxHashMap<Value, Value>,
    /// The number of the last iteration, counting from zero.
    last_iteration: Option<Value>,
    /// Whether a value that the function already had is defined before the loop around this one.
    precedes_outer_loop: &'a dyn Fn(Value) -> bool,
    /// The new values that depend on no others.
    steady: FxHashSet<Value>,
    /// Whether all the steady tests since the last branch on them have passed.
    pending: Option<Value>,
}

impl Emit for Entry<'_> {
    fn function(&self) -> &Function {
        self.cursor.function
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        let folded = self.function().fold(op, ty, |value| self.function().as_constant(value));
        let mut op = folded.map_or(op, Op::Const);
        let is_harmless = match op {
            Op::Binary(op, _, divisor) if is_division(op) => {
                self.function().as_constant(divisor).is_some_and(|bits| bits != 0)
            }
            _ => is_pure(op) || matches!(op, Op::Const(_)),
        };
        if !is_harmless {
            self.settle();
        }
        let mut is_steady = is_harmless;
        op.visit_inline_operands(&mut |operand| is_steady &= self.is_steady(*operand));
        let value = self.cursor.emit(op, ty);
        self.steady.extend(is_steady.then_some(value));
        value
    }
}

impl Require for Entry<'_> {
    fn require(&mut self, condition: Condition, a: Value, b: Value) {
        let test = self.compare(condition, a, b);
        self.require_truth(test);
    }
}

impl<'a> Entry<'a> {
    pub fn new(
        cursor: Cursor<'a>,
        plan: &'a Plan,
        fallback: BlockId,
        precedes_outer_loop: &'a dyn Fn(Value) -> bool,
    ) -> Self {
        let firsts = plan.counted.carried.iter().map(|carried| (carried.parameter, carried.first)).collect();
        Self {
            cursor,
            plan,
            fallback,
            firsts,
            slopes: FxHashMap::default(),
            last_iteration: None,
            precedes_outer_loop,
            steady: FxHashSet::default(),
            pending: None,
        }
    }

    pub fn test_all(&mut self) {
        let plan = self.plan;
        // A limit that the loop loads may be safe to load only once the first iteration's checks have passed.
        let is_limit_inside = plan.counted.exit.is_some_and(|exit| plan.forms.contains_key(&exit.limit));
        let mut moving = Vec::new();
        for &guard in &plan.guards {
            let Op::Guard { ok, .. } = self.function().op(guard) else {
                unreachable!("only guards are listed")
            };
            let check = plan.affine_check(self.function(), ok);
            match check {
                Some(check) if !is_limit_inside => self.test_range(check),
                _ => {
                    let ok = self.first(ok);
                    self.require_truth(ok);
                    moving.extend(check);
                }
            }
        }
        moving.into_iter().for_each(|check| self.test_range(check));
        for &(unshare, is_sure) in &plan.unshares {
            let data = self.first(unshare);
            if !is_sure {
                self.require_of_constant(Ne, data, 0);
            }
            let owners = Address { offset: storage::OWNERS_OFFSET, ..Address::at(Base::Value(data)) };
            let owners = self.emit(Op::Load(owners, Location::HEADER_ACCESS), Ty::I64);
            self.require_of_constant(Eq, owners, 1);
        }
    }

    /// What a value is in the first iteration.
    pub fn first(&mut self, value: Value) -> Value {
        let value = if let Form::Invariant(same) = self.plan.form(value) { same } else { value };
        if !self.plan.forms.contains_key(&value) {
            return value;
        }
        if !self.firsts.contains_key(&value) {
            let mut op = self.function().op(value);
            op.visit_inline_operands(&mut |operand| *operand = self.first(*operand));
            let copy = self.emit(op, self.function().ty(value));
            self.firsts.insert(value, copy);
        }
        self.firsts[&value]
    }

    fn is_steady(&self, value: Value) -> bool {
        self.steady.contains(&value) || (self.precedes_outer_loop)(value)
    }

    fn require_truth(&mut self, test: Value) {
        if self.function().as_constant(test) == Some(1) {
            return;
        }
        if !self.is_steady(test) {
            return self.branch(test);
        }
        self.pending = Some(self.pending.map_or(test, |earlier| self.binary(And, earlier, test)));
    }

    /// Branches on the tests that have been put off. What follows may rely on them.
    pub fn settle(&mut self) {
        if let Some(test) = self.pending.take() {
            self.branch(test);
        }
    }

    fn branch(&mut self, test: Value) {
        let Cursor { function, block, origin } = &mut self.cursor;
        let next = function.new_block("unchecked", *origin);
        function.blocks[*block].terminator =
            Terminator::Branch { test, then: next.into(), otherwise: self.fallback.into() };
        *block = next;
    }

    fn test_range(&mut self, (index, length): (Value, Value)) {
        let (first, length) = (self.first(index), self.first(length));
        let (total_change, is_falling) = self.total_change(index);
        let [first, length] = [first, length].map(|value| self.resize(ZeroExtend, value, Ty::I64));
        let (lowest, extent) = match is_falling {
            true => (self.binary(Add, first, total_change), self.unary(UnaryOp::Neg, total_change)),
            false => (first, total_change),
        };
        self.require(ULt, extent, length);
        if self.function().as_constant(lowest) != Some(0) {
            let room = self.binary(Sub, length, extent);
            self.require(ULt, lowest, room);
        }
    }

    /// How much an affine value changes over the whole loop if it never wraps, and whether it decreases.
    fn total_change(&mut self, value: Value) -> (Value, bool) {
        let (steps, slope) = (self.last_iteration(), self.slope(value));
        let slope = self.resize(SignExtend, slope, Ty::I64);
        let known = self.function().as_constant(slope).map(|bits| bits as i64);
        let is_falling = known.is_some_and(|slope| slope < 0);
        if !matches!(known, Some(1 | -1)) || self.function().ty(value) != Ty::I64 {
            self.require_of_constant(ULe, steps, LARGEST_FACTOR);
            let steepness = known.map_or(slope, |slope| self.constant(Ty::I64, slope.unsigned_abs()));
            self.require_of_constant(ULe, steepness, LARGEST_FACTOR);
        }
        (self.binary(Mul, steps, slope), is_falling)
    }

    /// What each iteration adds to a value.
    fn slope(&mut self, value: Value) -> Value {
        let (plan, ty) = (self.plan, self.function().ty(value));
        if plan.is_invariant(value) {
            return self.constant(ty, 0);
        }
        if let Some(&slope) = self.slopes.get(&value) {
            return slope;
        }
        let slope = match self.function().op(value) {
            Op::Binary(op @ (Add | Sub), a, b) => {
                let (a, b) = (self.slope(a), self.slope(b));
                self.binary(op, a, b)
            }
            Op::Binary(op @ (Mul | Shl), a, b) => {
                let (moving, factor) = if plan.is_invariant(b) { (a, b) } else { (b, a) };
                let (slope, factor) = (self.slope(moving), self.first(factor));
                self.binary(op, slope, factor)
            }
            Op::Convert(conversion, narrow) => {
                if conversion != Truncate {
                    let (first, (total_change, _)) = (self.first(narrow), self.total_change(narrow));
                    let first = self.resize(conversion, first, Ty::I64);
                    let last = self.binary(Add, first, total_change);
                    let wrapped = self.resize(conversion, last, self.function().ty(narrow));
                    let wrapped = self.resize(conversion, wrapped, Ty::I64);
                    self.require(Eq, wrapped, last);
                }
                let slope = self.slope(narrow);
                self.resize(SignExtend, slope, ty)
            }
            _ => {
                let carried = plan.counted.carried.iter().find(|carried| carried.parameter == value);
                match carried.and_then(|carried| carried.step) {
                    Some(step) if self.exit().stride().is_some() => step,
                    _ => self.constant(ty, 1),
                }
            }
        };
        self.slopes.insert(value, slope);
        slope
    }

    fn exit(&self) -> Exit {
        self.plan.counted.exit.expect("only a counted loop has affine values")
    }

    fn last_iteration(&mut self) -> Value {
        if let Some(iteration) = self.last_iteration {
            return iteration;
        }
        let Exit { counter, condition, limit, step } = self.exit();
        let limit = self.first(limit);
        let iteration = self.steps_within(counter.first, step, condition, limit);
        *self.last_iteration.insert(iteration)
    }
}
