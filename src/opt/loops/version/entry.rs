//! Emits the tests that choose between the two copies of a loop. Each one that fails leads to the original.
//!
//! An affine index is in bounds in every iteration if it is in the first and the last, and cannot wrap between them.

use rustc_hash::FxHashMap;

use super::plan::{Form, Plan};
use crate::ir::BinaryOp::{Add, Mul, Shl, Sub};
use crate::ir::Condition::{self, *};
use crate::ir::Conversion::{SignExtend, Truncate, ZeroExtend};
use crate::ir::{Address, Base, BlockId, Function, Op, Terminator, Ty, Value, storage};
use crate::opt::analysis::{Exit, Location};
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
}

impl Emit for Entry<'_> {
    fn function(&self) -> &Function {
        self.cursor.function
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        let folded = self.function().fold(op, ty, |value| self.function().as_constant(value));
        self.cursor.emit(folded.map_or(op, Op::Const), ty)
    }
}

impl Require for Entry<'_> {
    fn require(&mut self, condition: Condition, a: Value, b: Value) {
        let test = self.compare(condition, a, b);
        self.require_truth(test);
    }
}

impl<'a> Entry<'a> {
    pub fn new(cursor: Cursor<'a>, plan: &'a Plan, fallback: BlockId) -> Self {
        let firsts = plan.counted.carried.iter().map(|carried| (carried.parameter, carried.first)).collect();
        Self { cursor, plan, fallback, firsts, slopes: FxHashMap::default(), last_iteration: None }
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
            let mut operands = Vec::new();
            self.function().for_each_operand(value, |operand| operands.push(operand));
            let operands: Vec<_> = operands.into_iter().map(|operand| self.first(operand)).collect();
            let (op, ty, mut operands) =
                (self.function().op(value), self.function().ty(value), operands.into_iter());
            let copy = self.cursor.emit(op, ty);
            self.cursor
                .function
                .map_operands(copy, |_| operands.next().expect("the copy has the same operands"));
            self.firsts.insert(value, copy);
        }
        self.firsts[&value]
    }

    fn require_truth(&mut self, test: Value) {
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
        let last = self.binary(Add, first, total_change);
        let (lowest, highest) = if is_falling { (last, first) } else { (first, last) };
        self.require(ULe, lowest, highest);
        self.require(ULt, highest, length);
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
