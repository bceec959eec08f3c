//! What is worked out before the vector loops: values on the first turn, and the number of turns.

use super::Attempt;
use super::assemble::Builder;
use crate::ir::{Address, BinaryOp, Condition, Conversion, Op, Ty, Value};
use crate::opt::edit::Emit;

impl Builder<'_> {
    /// A value that has a stride, as it is on the first turn.
    pub fn first(&mut self, value: Value) -> Value {
        let body = self.plan.body;
        let Some(op) = body.op(value) else { return value };
        if let Some(carried) = body.carried.iter().find(|carried| carried.parameter == value) {
            return carried.initial;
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
        use Condition::*;
        const UNCOUNTED: &str = "it is not counted";
        let body = self.plan.body;
        let (condition, counter, bound, stride) =
            match (body.test, body.stride(body.test.1), body.stride(body.test.2)) {
                ((condition, a, b), Some(stride), Some(0)) => (condition, a, b, stride),
                ((condition, a, b), Some(0), Some(stride)) => (condition.swapped(), b, a, stride),
                _ => return Err(UNCOUNTED),
            };
        let step = stride.unsigned_abs();
        let (strict, is_inclusive) = match (condition, stride > 0) {
            _ if !step.is_power_of_two() => return Err(UNCOUNTED),
            (Ne, _) | (SLt | ULt, true) | (SGt | UGt, false) => (condition, false),
            (SLe, true) => (SLt, true),
            (ULe, true) => (ULt, true),
            (SGe, false) => (SGt, true),
            (UGe, false) => (UGt, true),
            _ => return Err(UNCOUNTED),
        };
        let (start, mut end) = (self.first(counter), self.first(bound));
        if is_inclusive {
            // If this wraps, the requirement below fails.
            end = self.with_constant(BinaryOp::Add, end, stride.signum() as u64);
        }
        self.require(strict, start, end);
        let (high, low) = if stride > 0 { (end, start) } else { (start, end) };
        let distance = self.binary(BinaryOp::Sub, high, low);
        let distance = self.resize(Conversion::ZeroExtend, distance, Ty::I64);
        if step > 1 {
            // A counter that steps over its bound might wrap.
            let excess = self.with_constant(BinaryOp::And, distance, step - 1);
            self.require_of_constant(Eq, excess, 0);
        }
        let further = self.with_constant(BinaryOp::Shr, distance, step.ilog2().into());
        Ok(self.with_constant(BinaryOp::Add, further, 1))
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
