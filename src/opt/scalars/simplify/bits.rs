//! Shifts and conversions. Among much else, these rules undo the packing of a struct into a register.

use super::Simplifier;
use crate::ir::BinaryOp::{self, *};
use crate::ir::Conversion::{self, *};
use crate::ir::{Op, Ty, UnaryOp, Value};
use crate::opt::analysis::{constant_operand, possible_bits};
use crate::opt::tools::edit::Emit;

impl Simplifier<'_> {
    pub(super) fn possible_bits(&self, value: Value) -> u64 {
        possible_bits(self.function, value)
    }

    pub(super) fn shift_rules(&mut self, op: BinaryOp, ty: Ty, a: Value, count: u32) -> Option<Value> {
        if count == 0 {
            return Some(a);
        }
        let inner =
            |op| constant_operand(self.function, a, op).map(|(x, count)| (x, count as u32 % ty.bits()));
        if let Some((x, earlier)) = inner(op) {
            return Some(match op {
                Shl | Shr if earlier + count >= ty.bits() => self.constant(ty, 0),
                Sar => self.with_constant(op, x, (earlier + count).min(ty.bits() - 1).into()),
                _ => self.with_constant(op, x, ((earlier + count) % ty.bits()).into()),
            });
        }
        Some(match (op, inner(Shl), self.function.op(a)) {
            (Sar, ..) if ty.signed(self.possible_bits(a)) >= 0 => self.with_constant(Shr, a, count.into()),
            (Shr, ..) if self.possible_bits(a) >> count == 0 => self.constant(ty, 0),
            (Shr, Some((x, left)), _)
                if (self.possible_bits(x) << left & ty.truncate(u64::MAX)) >> left
                    == self.possible_bits(x) =>
            {
                self.with_constant(if left > count { Shl } else { Shr }, x, left.abs_diff(count).into())
            }
            (Shr, _, Op::Binary(Or, low, high)) if self.possible_bits(low) >> count == 0 => {
                self.with_constant(Shr, high, count.into())
            }
            // Both sides hold fields that are wanted, so each is shifted, and the rule above tries again.
            (Shr, _, Op::Binary(Or, low, high))
                if self.possible_bits(high).trailing_zeros() > count
                    && self.possible_bits(low) < 1 << self.possible_bits(high).trailing_zeros().min(63) =>
            {
                let low = self.with_constant(Shr, low, count.into());
                let high = self.with_constant(Shr, high, count.into());
                self.binary(Or, low, high)
            }
            _ => return None,
        })
    }

    /// A count without a mask or an extension that the shift would ignore, if it has one.
    pub(super) fn plain_count(&self, ty: Ty, count: Value) -> Option<Value> {
        let used = u64::from(ty.bits() - 1);
        match self.function.op(count) {
            Op::Convert(ZeroExtend | SignExtend | Truncate, inner) => Some(inner),
            _ => constant_operand(self.function, count, And)
                .filter(|(_, mask)| mask & used == used)
                .map(|(inner, _)| inner),
        }
    }

    /// Whether `x << left` and `x >> right`, joined by `op`, are `x` rotated by `left`.
    pub(super) fn is_rotation(&self, op: BinaryOp, ty: Ty, left: Value, right: Value) -> bool {
        let width = u64::from(ty.bits());
        let complements = |a, b| match self.function.op(a) {
            Op::Binary(Sub, whole, part) => {
                part == b && self.function.as_constant(whole).is_some_and(|bits| bits % width == 0)
            }
            op => op == Op::Unary(UnaryOp::Neg, b),
        };
        match (self.function.as_constant(left), self.function.as_constant(right)) {
            (Some(left), Some(right)) => left % width + right % width == width,
            // A count of zero gives `x op x`.
            _ => op == Or && (complements(left, right) || complements(right, left)),
        }
    }

    pub(super) fn conversion_rules(&mut self, conversion: Conversion, a: Value, to: Ty) -> Option<Value> {
        let from = self.function.ty(a);
        let is_cut_off = |value| to.truncate(self.possible_bits(value)) == 0;
        Some(match (conversion, self.function.op(a)) {
            (Bitcast, Op::Convert(Bitcast, x)) => x,
            (Truncate, Op::Convert(inner @ (ZeroExtend | SignExtend | Truncate), x))
            | (ZeroExtend | SignExtend, Op::Convert(inner @ ZeroExtend, x))
            | (SignExtend, Op::Convert(inner @ SignExtend, x)) => self.resize(inner, x, to),
            (Truncate, _) if is_cut_off(a) => self.constant(to, 0),
            (Truncate, Op::Binary(Or, low, high)) if is_cut_off(high) => self.resize(Truncate, low, to),
            (Truncate, Op::Binary(Or, high, low)) if is_cut_off(high) => self.resize(Truncate, low, to),
            (SignExtend, _) if from.signed(self.possible_bits(a)) >= 0 => self.resize(ZeroExtend, a, to),
            (ZeroExtend, Op::Convert(Truncate, x)) if self.possible_bits(x) >> from.bits() == 0 => {
                self.resize(ZeroExtend, x, to)
            }
            _ => return None,
        })
    }
}
