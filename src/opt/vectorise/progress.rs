//! What is worked out before the vector loops: values on the first turn, and the number of turns.

use super::assemble::Builder;
use super::{Attempt, UNCOUNTED};
use crate::ir::{Address, BinaryOp, Condition, Conversion, Op, Ty, Value};
use crate::opt::analysis::Step;
use crate::opt::edit::Emit;
use crate::opt::turns::Require;

impl Builder<'_> {
    /// A value that has a stride, as it is on the first turn.
    pub fn first(&mut self, value: Value) -> Value {
        let body = self.plan.body;
        let Some(op) = body.op(value) else { return value };
        if let Some(carried) = body.carried.iter().find(|carried| carried.parameter == value) {
            return carried.first;
        }
        if let Some(&known) = self.firsts.get(&value) {
            return known;
        }
        let first = self.on_first_turn(op, self.function.ty(value));
        self.firsts.insert(value, first);
        if let Op::Convert(extension @ (Conversion::SignExtend | Conversion::ZeroExtend), _) = op
            && let Some(stride) = body.stride(value).filter(|&stride| stride != 0)
        {
            self.narrow_counters.push((first, stride, extension));
        }
        first
    }

    pub fn first_address(&mut self, address: Address) -> Value {
        self.on_first_turn(Op::Lea(address), Ty::I64)
    }

    fn on_first_turn(&mut self, mut op: Op, ty: Ty) -> Value {
        op.visit_inline_operands(&mut |operand| *operand = self.first(*operand));
        self.within(self.checks, |this| this.emit(op, ty))
    }

    /// `start + stride * turns`, in the type of `start`.
    pub fn advanced(&mut self, start: Value, stride: i64, turns: Value) -> Value {
        let turns = self.resize(Conversion::ZeroExtend, turns, self.function.ty(start));
        let distance = self.with_constant(BinaryOp::Mul, turns, stride as u64);
        self.binary(BinaryOp::Add, start, distance)
    }

    /// How often the body runs, if what this requires holds.
    pub fn count_turns(&mut self) -> Attempt<Value> {
        let body = self.plan.body;
        let (condition, a, b) = body.test;
        let (counter, stride, condition, limit) = match (body.stride(a), body.stride(b)) {
            (Some(stride), Some(0)) => (a, stride, condition, b),
            (Some(0), Some(stride)) => (b, stride, condition.swapped(), a),
            _ => return Err(UNCOUNTED),
        };
        // Divisions have been cheapened by now, so any other stride would cost a real one.
        if !stride.unsigned_abs().is_power_of_two() || !Step::Constant(stride).approaches(condition) {
            return Err(UNCOUNTED);
        }
        let (start, limit) = (self.first(counter), self.first(limit));
        let steps = self.steps_within(start, Step::Constant(stride), condition, limit);
        // Besides those, the first turn passes the test, and the last fails it.
        Ok(self.with_constant(BinaryOp::Add, steps, 2))
    }

    /// Requires each counter that is taken to fit 32 bits to fit them on the first turn and the last.
    pub fn require_narrow_counters(&mut self, turns: Value) {
        if !self.narrow_counters.is_empty() {
            self.require_of_constant(Condition::ULe, turns, i32::MAX as u64);
        }
        for (first, stride, extension) in std::mem::take(&mut self.narrow_counters) {
            let further = self.with_constant(BinaryOp::Sub, turns, 1);
            for value in [first, self.advanced(first, stride, further)] {
                let low = self.resize(extension, value, Ty::I32);
                let restored = self.resize(extension, low, Ty::I64);
                self.require(Condition::Eq, restored, value);
            }
        }
    }
}
