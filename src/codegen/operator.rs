//! Prefix and binary operators on scalars.

use super::Generator;
use crate::ir::{self, Condition, Op, Ty, Value};
use crate::source::Span;
use crate::typed::{BinaryOp, Hook, Type, TypeId, UnaryOp};

impl Generator<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: Value, ty: TypeId) -> Value {
        let op = match op {
            UnaryOp::Plus | UnaryOp::SignExtend => return operand,
            UnaryOp::Not => return self.binary_with(ir::BinaryOp::Xor, operand, 1),
            UnaryOp::Negate if ty.is_float() => ir::UnaryOp::FNeg,
            UnaryOp::Negate => ir::UnaryOp::Neg,
            UnaryOp::Complement => ir::UnaryOp::Not,
        };
        self.emit(Op::Unary(op, operand), self.type_of(operand))
    }

    pub(super) fn operator(&mut self, op: BinaryOp, operands: [(Value, TypeId); 2], span: Span) -> Value {
        let [(left, ty), (right, right_ty)] = operands;
        if op.is_comparison() {
            return self.compare(self.condition_for(op, ty), left, right);
        }
        if let Type::Pointer(pointee) = self.types[ty] {
            return self.pointer_arithmetic(op, left, (right, right_ty), self.types.size(pointee));
        }
        if let Type::Pointer(pointee) = self.types[right_ty] {
            return self.pointer_arithmetic(op, right, (left, ty), self.types.size(pointee));
        }
        let is_signed = self.types.is_signed(ty);
        let machine_op = match op {
            BinaryOp::Add if ty.is_float() => ir::BinaryOp::FAdd,
            BinaryOp::Subtract if ty.is_float() => ir::BinaryOp::FSub,
            BinaryOp::Multiply if ty.is_float() => ir::BinaryOp::FMul,
            BinaryOp::Divide if ty.is_float() => ir::BinaryOp::FDiv,
            BinaryOp::Add => ir::BinaryOp::Add,
            BinaryOp::Subtract => ir::BinaryOp::Sub,
            BinaryOp::Multiply => ir::BinaryOp::Mul,
            BinaryOp::Divide | BinaryOp::Remainder => {
                self.check_divisor(op, [left, right], is_signed, span);
                match (op == BinaryOp::Divide, is_signed) {
                    (true, true) => ir::BinaryOp::SDiv,
                    (true, false) => ir::BinaryOp::UDiv,
                    (false, true) => ir::BinaryOp::SRem,
                    (false, false) => ir::BinaryOp::URem,
                }
            }
            BinaryOp::And | BinaryOp::Nand => ir::BinaryOp::And,
            BinaryOp::Or | BinaryOp::Nor => ir::BinaryOp::Or,
            BinaryOp::Xor => ir::BinaryOp::Xor,
            BinaryOp::ShiftLeft => ir::BinaryOp::Shl,
            BinaryOp::ShiftRight if !is_signed => ir::BinaryOp::Shr,
            BinaryOp::ShiftRight | BinaryOp::ShiftRightArithmetic => ir::BinaryOp::Sar,
            _ => unreachable!("`{}` is not an operator on scalars", op.spelling()),
        };
        let result = self.binary(machine_op, left, right);
        match op {
            BinaryOp::Nand | BinaryOp::Nor if ty == TypeId::BOOL => self.unary(UnaryOp::Not, result, ty),
            BinaryOp::Nand | BinaryOp::Nor => self.unary(UnaryOp::Complement, result, ty),
            _ => result,
        }
    }

    pub(super) fn condition_for(&self, op: BinaryOp, ty: TypeId) -> Condition {
        use Condition::*;
        let [float, signed, unsigned] = match op {
            BinaryOp::Equal => [FEq, Eq, Eq],
            BinaryOp::NotEqual => [FNe, Ne, Ne],
            BinaryOp::Less => [FLt, SLt, ULt],
            BinaryOp::LessOrEqual => [FLe, SLe, ULe],
            BinaryOp::Greater => [FGt, SGt, UGt],
            BinaryOp::GreaterOrEqual => [FGe, SGe, UGe],
            _ => unreachable!("`{}` is not a comparison", op.spelling()),
        };
        match ty {
            _ if ty.is_float() => float,
            _ if self.types.is_signed(ty) => signed,
            _ => unsigned,
        }
    }

    fn check_divisor(&mut self, op: BinaryOp, [dividend, divisor]: [Value; 2], is_signed: bool, span: Span) {
        if self.function.as_constant(divisor).is_none_or(|divisor| divisor == 0) {
            let shown = [self.resize(dividend, Ty::I64, is_signed), self.word(op.spelling().as_bytes()[0])];
            let ok = self.compare_with(Condition::Ne, divisor, 0);
            let hook = if is_signed { Hook::TrapSignedDivision } else { Hook::TrapUnsignedDivision };
            self.check(ok, hook, span, &shown);
        }
    }

    /// `p + n`, `p - n` and `p - q` count elements of `size` bytes.
    fn pointer_arithmetic(
        &mut self,
        op: BinaryOp,
        pointer: Value,
        right: (Value, TypeId),
        size: u32,
    ) -> Value {
        let (mut right, right_ty) = right;
        if !right_ty.is_integer() {
            let bytes = self.binary(ir::BinaryOp::Sub, pointer, right);
            return match size {
                0 | 1 => bytes,
                _ if size.is_power_of_two() => {
                    self.binary_with(ir::BinaryOp::Sar, bytes, size.ilog2().into())
                }
                _ => self.binary_with(ir::BinaryOp::SDiv, bytes, size.into()),
            };
        }
        if op == BinaryOp::Subtract {
            right = match self.function.as_constant(right) {
                Some(count) => self.word(count.wrapping_neg()),
                None => self.unary(UnaryOp::Negate, right, right_ty),
            };
        }
        let moved = self.indexed(self.pointee(pointer), right, size);
        self.address_of(moved)
    }
}
