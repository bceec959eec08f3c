//! Comparisons and selections.

use super::Simplifier;
use crate::ir::Condition::{self, *};
use crate::ir::{BinaryOp, Conversion, Op, Ty, Value, arithmetic};
use crate::opt::analysis::constant_operand;
use crate::opt::tools::edit::Emit;

impl Simplifier<'_> {
    pub(super) fn compare_rules(&mut self, condition: Condition, a: Value, b: Value) -> Option<Value> {
        let ty = self.function.ty(a);
        if ty.is_float() {
            return None;
        }
        match (self.function.op(a), self.function.op(b)) {
            _ if a == b => Some(self.truth_value(arithmetic::compare(condition, ty, 0, 0))),
            (Op::Const(_), _) => Some(self.compare(condition.swapped(), b, a)),
            (_, Op::Const(bits)) => self.compare_with_constant(condition, ty, a, bits),
            _ => None,
        }
    }

    fn compare_with_constant(&mut self, condition: Condition, ty: Ty, a: Value, bits: u64) -> Option<Value> {
        let holds_for = |value| arithmetic::compare(condition, ty, value, bits);
        let is_equality = matches!(condition, Eq | Ne);
        let most = self.possible_bits(a);
        let is_ordered = ty.signed(most) >= 0 || matches!(condition, ULt | ULe | UGt | UGe);
        if if is_equality { bits & !most != 0 } else { is_ordered && holds_for(0) == holds_for(most) } {
            return Some(self.truth_value(holds_for(0)));
        }
        if most == 1 && ty == Ty::I8 {
            return Some(self.choose_truth(a, holds_for(1), holds_for(0)));
        }
        let (condition, x, bits) = match self.function.op(a) {
            Op::Symbol(_) if is_equality && bits == 0 => return Some(self.truth_value(condition == Ne)),
            Op::Select { test, then, otherwise } => {
                let (then, otherwise) =
                    (self.function.as_constant(then)?, self.function.as_constant(otherwise)?);
                return Some(self.choose_truth(test, holds_for(then), holds_for(otherwise)));
            }
            Op::Convert(Conversion::ZeroExtend, x) if is_equality => (condition, x, bits),
            // Whether a power of two divides a number does not depend on its sign.
            Op::Binary(BinaryOp::SRem, x, divisor) if is_equality && bits == 0 => {
                let divisor =
                    self.function.as_constant(divisor).filter(|divisor| divisor.is_power_of_two())?;
                (condition, self.with_constant(BinaryOp::And, x, divisor - 1), 0)
            }
            _ => return None,
        };
        if self.function.ty(x).truncate(bits) != bits {
            return Some(self.truth_value(condition == Ne));
        }
        let constant = self.constant(self.function.ty(x), bits);
        Some(self.compare(condition, x, constant))
    }

    pub(super) fn select_rules(&mut self, test: Value, then: Value, otherwise: Value) -> Option<Value> {
        let ty = self.function.ty(then);
        if let Some(truth) = self.truth(test).or((then == otherwise).then_some(true)) {
            return Some(if truth { then } else { otherwise });
        }
        if let Some((test, 1)) = constant_operand(self.function, test, BinaryOp::Xor) {
            return Some(self.emit(Op::Select { test, then: otherwise, otherwise: then }, ty));
        }
        if ty.is_float() {
            return None;
        }
        // `test ? x + 1 : x` is `x + test`.
        for (more, less, is_negated) in [(then, otherwise, false), (otherwise, then, true)] {
            let is_one_more = match (self.function.as_constant(more), self.function.as_constant(less)) {
                (Some(more), Some(less)) => more == ty.truncate(less.wrapping_add(1)),
                _ => constant_operand(self.function, more, BinaryOp::Add) == Some((less, 1)),
            };
            if is_one_more {
                let test = self.choose_truth(test, !is_negated, is_negated);
                let step = self.resize(Conversion::ZeroExtend, test, ty);
                return Some(self.binary(BinaryOp::Add, less, step));
            }
        }
        None
    }

    fn truth_value(&mut self, truth: bool) -> Value {
        self.constant(Ty::I8, truth.into())
    }

    /// `test ? then : otherwise`.
    fn choose_truth(&mut self, test: Value, then: bool, otherwise: bool) -> Value {
        match (then, otherwise) {
            (true, false) => test,
            (false, true) => self.with_constant(BinaryOp::Xor, test, 1),
            _ => self.truth_value(then),
        }
    }
}
