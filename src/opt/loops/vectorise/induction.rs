//! Computes, before the vector loops, the first value of each induction variable and the trip count.

use super::assemble::Builder;
use super::{Attempt, UNCOUNTED};
use crate::ir::{Address, BinaryOp, Condition, Conversion, Op, Ty, Value};
use crate::opt::analysis::Step;
use crate::opt::loops::trip_count::Require;
use crate::opt::tools::edit::Emit;

impl Builder<'_> {
    /// The value of an induction variable or an invariant in the first iteration.
    pub fn first(&mut self, value: Value) -> Value {
        let body = self.plan.body;
        let Some(op) = body.op(value) else { return value };
        if let Some(carried) = body.carried.iter().find(|carried| carried.parameter == value) {
            return carried.first;
        }
        if let Some(&known) = self.firsts.get(&value) {
            return known;
        }
        let first = self.in_first_iteration(op, self.function.ty(value));
        self.firsts.insert(value, first);
        if let Op::Convert(extension @ (Conversion::SignExtend | Conversion::ZeroExtend), _) = op
            && let Some(stride) = body.stride(value).filter(|&stride| stride != 0)
        {
            self.narrow_counters.push((first, stride, extension));
        }
        first
    }

    pub fn first_address(&mut self, address: Address) -> Value {
        self.in_first_iteration(Op::Lea(address), Ty::I64)
    }

    fn in_first_iteration(&mut self, mut op: Op, ty: Ty) -> Value {
        op.visit_inline_operands(&mut |operand| *operand = self.first(*operand));
        self.within(self.checks, |this| this.emit(op, ty))
    }

    /// `start + stride * iterations`, in the type of `start`.
    pub fn advanced(&mut self, start: Value, stride: i64, iterations: Value) -> Value {
        let iterations = self.resize(Conversion::ZeroExtend, iterations, self.function.ty(start));
        let distance = self.with_constant(BinaryOp::Mul, iterations, stride as u64);
        self.binary(BinaryOp::Add, start, distance)
    }

    /// Emits the trip count, and the tests that have to pass for it to be right.
    pub fn trip_count(&mut self) -> Attempt<Value> {
        let body = self.plan.body;
        let (condition, a, b) = body.test;
        let (counter, stride, condition, limit) = match (body.stride(a), body.stride(b)) {
            (Some(stride), Some(0)) => (a, stride, condition, b),
            (Some(0), Some(stride)) => (b, stride, condition.swapped(), a),
            _ => return Err(UNCOUNTED),
        };
        // `divide` has already run, so any other stride would cost a real division.
        if !stride.unsigned_abs().is_power_of_two() || !Step::Constant(stride).approaches(condition) {
            return Err(UNCOUNTED);
        }
        let (start, limit) = (self.first(counter), self.first(limit));
        let steps = self.steps_within(start, Step::Constant(stride), condition, limit);
        // `steps` leaves out two iterations: the first, which passes the test, and the last, which fails it.
        Ok(self.with_constant(BinaryOp::Add, steps, 2))
    }

    /// Tests that each induction variable that is assumed to fit in 32 bits does so in the first and last
    /// iterations.
    pub fn require_narrow_counters(&mut self, trip_count: Value) {
        if !self.narrow_counters.is_empty() {
            self.require_of_constant(Condition::ULe, trip_count, i32::MAX as u64);
        }
        for (first, stride, extension) in std::mem::take(&mut self.narrow_counters) {
            let further = self.with_constant(BinaryOp::Sub, trip_count, 1);
            for value in [first, self.advanced(first, stride, further)] {
                let low = self.resize(extension, value, Ty::I32);
                let restored = self.resize(extension, low, Ty::I64);
                self.require(Condition::Eq, restored, value);
            }
        }
    }
}
