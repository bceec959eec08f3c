//! Constant folding and the identities of arithmetic.
//!
//! The canonical form has a constant on the right, adds where it could subtract a constant, and shifts where
//! it could multiply. No rule changes how a float is rounded.

use super::Simplifier;
use crate::ir::BinaryOp::{self, *};
use crate::ir::{Op, Ty, UnaryOp, Value, arithmetic};
use crate::opt::analysis::constant_operand;
use crate::opt::tools::edit::Emit;

/// Floats are left out: which of two NaNs comes through depends on the order.
pub(super) fn commutes(op: BinaryOp) -> bool {
    matches!(op, Add | Mul | And | Or | Xor | SMulHigh | UMulHigh)
}

fn two(ty: Ty) -> u64 {
    if ty == Ty::F32 { 2f32.to_bits().into() } else { 2f64.to_bits() }
}

impl Simplifier<'_> {
    /// A simpler value that equals the operation, if some rule knows of one.
    pub(super) fn apply_rules(&mut self, op: Op, ty: Ty) -> Option<Value> {
        if let Some(bits) = self.function.fold(op, ty, |value| self.function.as_constant(value)) {
            return Some(self.constant(ty, bits));
        }
        match op {
            Op::Unary(op, a) => self.unary_rules(op, a),
            Op::Binary(op, a, b) => match self.function.as_constant(b) {
                Some(bits) if ty.is_float() => self.float_rules(op, ty, a, bits),
                Some(bits) => self.constant_rules(op, ty, a, bits),
                None if op == FMul && self.function.as_constant(a) == Some(two(ty)) => {
                    Some(self.binary(FAdd, b, b))
                }
                None if commutes(op) && self.function.as_constant(a).is_some() => Some(self.binary(op, b, a)),
                None => self.binary_rules(op, ty, a, b),
            },
            Op::Compare(condition, a, b) => self.compare_rules(condition, a, b),
            Op::Convert(conversion, a) => self.conversion_rules(conversion, a, ty),
            Op::Select { test, then, otherwise } => self.select_rules(test, then, otherwise),
            Op::Lea(address) => self.lea_rules(address),
            _ => None,
        }
    }

    fn unary_rules(&mut self, op: UnaryOp, a: Value) -> Option<Value> {
        match (op, self.function.op(a)) {
            (UnaryOp::Neg | UnaryOp::Not | UnaryOp::FNeg, Op::Unary(inner, x)) if inner == op => Some(x),
            (UnaryOp::Neg, Op::Binary(Sub, x, y)) => Some(self.binary(Sub, y, x)),
            _ => None,
        }
    }

    fn binary_rules(&mut self, op: BinaryOp, ty: Ty, a: Value, b: Value) -> Option<Value> {
        Some(match (op, self.function.op(a), self.function.op(b)) {
            (Sub | Xor, ..) if a == b => self.constant(ty, 0),
            (And | Or, ..) if a == b => a,
            (Sub, Op::Const(0), _) => self.unary(UnaryOp::Neg, b),
            (Add, _, Op::Unary(UnaryOp::Neg, y)) => self.binary(Sub, a, y),
            (Sub, _, Op::Unary(UnaryOp::Neg, y)) => self.binary(Add, a, y),
            (Sub, Op::Binary(Add, x, y), _)
            | (Add, Op::Binary(Sub, x, y), _)
            | (Xor, Op::Binary(Xor, x, y), _)
                if y == b =>
            {
                x
            }
            (Sub, Op::Binary(Add, x, y), _) | (Xor, Op::Binary(Xor, x, y), _) if x == b => y,
            (Add, _, Op::Binary(Sub, x, y)) if y == a => x,
            (Or | Xor | Add, Op::Binary(Shl, x, left), Op::Binary(Shr, y, right))
            | (Or | Xor | Add, Op::Binary(Shr, y, right), Op::Binary(Shl, x, left))
                if x == y && self.is_rotation(op, ty, left, right) =>
            {
                self.binary(Rol, x, left)
            }
            (Shl | Shr | Sar | Rol, ..) => {
                let count = self.plain_count(ty, b)?;
                self.binary(op, a, count)
            }
            _ => return None,
        })
    }

    fn constant_rules(&mut self, op: BinaryOp, ty: Ty, a: Value, bits: u64) -> Option<Value> {
        let all_ones = ty.truncate(u64::MAX);
        let exponent = u64::from(bits.trailing_zeros());
        Some(match op {
            Shl | Shr | Sar | Rol => return self.shift_rules(op, ty, a, bits as u32 % ty.bits()),
            Add | Sub | Or | Xor if bits == 0 => a,
            Mul | SDiv | UDiv if bits == 1 => a,
            Mul | And if bits == 0 => self.constant(ty, 0),
            SRem if bits == 1 || bits == all_ones => self.constant(ty, 0),
            Mul | SDiv if bits == all_ones => self.unary(UnaryOp::Neg, a),
            Or if bits == all_ones => self.constant(ty, bits),
            Xor if bits == all_ones => self.unary(UnaryOp::Not, a),
            Sub => self.with_constant(Add, a, bits.wrapping_neg()),
            Mul if bits.is_power_of_two() => self.with_constant(Shl, a, exponent),
            UDiv if bits.is_power_of_two() => self.with_constant(Shr, a, exponent),
            URem if bits.is_power_of_two() => self.with_constant(And, a, bits - 1),
            And if self.possible_bits(a) & !bits == 0 => a,
            And if self.possible_bits(a) & bits == 0 => self.constant(ty, 0),
            Add | Mul | And | Or | Xor => {
                match (op, constant_operand(self.function, a, op), self.function.op(a)) {
                    (_, Some((x, earlier)), _) => {
                        self.with_constant(op, x, arithmetic::binary(op, ty, earlier, bits)?)
                    }
                    (Xor, _, Op::Compare(condition, x, y)) if bits == 1 => {
                        self.compare(condition.negated()?, x, y)
                    }
                    (Add, ..) => self.offset_pointer(a, bits)?,
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    /// Doubling is adding, and dividing by a power of two is multiplying by its reciprocal, if that is exact too.
    fn float_rules(&mut self, op: BinaryOp, ty: Ty, a: Value, bits: u64) -> Option<Value> {
        if op == FMul && bits == two(ty) {
            return Some(self.binary(FAdd, a, a));
        }
        let (one, fraction_bits) = match ty {
            Ty::F32 => (1f32.to_bits().into(), f32::MANTISSA_DIGITS - 1),
            _ => (1f64.to_bits(), f64::MANTISSA_DIGITS - 1),
        };
        let is_power_of_two = |bits: u64| (fraction_bits..ty.bits() - 1).contains(&bits.trailing_zeros());
        let reciprocal = arithmetic::binary(FDiv, ty, one, bits)?;
        (op == FDiv && is_power_of_two(bits) && is_power_of_two(reciprocal))
            .then(|| self.with_constant(FMul, a, reciprocal))
    }
}
