//! Operators on bit vectors.
//!
//! Up to 64 bits, a vector lives in a register, with zeros above its width. A wider one lives in memory, with zeros
//! above its width in the last word, and `runtime/wide.tct` works on it a word at a time.

use smallvec::SmallVec;

use super::Generator;
use super::borrow::Role;
use super::memory::Operand;
use crate::ir::{self, Condition, Content, Ty, Value};
use crate::source::Span;
use crate::typed::effects::Stretch;
use crate::typed::{BinaryOp, ExprId, Type, TypeId, UnaryOp, WideHook};

pub(super) fn ones(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

impl Generator<'_> {
    pub(super) fn is_bit_vector(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], Type::Bits(_))
    }

    /// How many bits a vector or an integer has.
    pub(super) fn width(&self, ty: TypeId) -> u32 {
        match self.types[ty] {
            Type::Bits(width) => width,
            Type::Bool => 1,
            _ => self.types.machine(ty).bits(),
        }
    }

    /// Clears the bits from `width` up.
    pub(super) fn masked(&mut self, value: Value, width: u32) -> Value {
        match self.function.as_constant(value) {
            _ if width >= self.type_of(value).bits() => value,
            Some(bits) => self.constant(self.type_of(value), bits & ones(width)),
            None => self.binary_with(ir::BinaryOp::And, value, ones(width)),
        }
    }

    /// Copies the top bit of a vector through the rest of a register of type `to`.
    fn sign_extended(&mut self, value: Value, width: u32, to: Ty) -> Value {
        if width == self.type_of(value).bits() {
            return self.resize(value, to, true);
        }
        let (value, unused) = (self.resize(value, to, false), u64::from(to.bits() - width));
        let at_top = self.binary_with(ir::BinaryOp::Shl, value, unused);
        self.binary_with(ir::BinaryOp::Sar, at_top, unused)
    }

    /// Truncates or extends between two types, of which at least one is a bit vector.
    pub(super) fn convert_bits(
        &mut self,
        value: Operand,
        from: TypeId,
        to: TypeId,
        is_signed: bool,
    ) -> Operand {
        let (from_width, width, machine) = (self.width(from), self.width(to), self.types.machine(to));
        Operand::Scalar(match value {
            _ if width > 64 => {
                let (from_width, is_signed) =
                    (self.word(from_width), self.constant(Ty::I8, is_signed.into()));
                let words = self.words(value);
                return self.wide_result(WideHook::Extend, to, &[words, from_width, is_signed]);
            }
            Operand::Memory(_) if to == TypeId::BOOL => self.is_nonzero(value, from),
            Operand::Scalar(value) if to == TypeId::BOOL && from_width > 1 => {
                self.compare_with(Condition::Ne, value, 0)
            }
            Operand::Scalar(value) if is_signed && width > from_width => {
                let extended = self.sign_extended(value, from_width, machine);
                self.masked(extended, width)
            }
            Operand::Scalar(value) if width >= from_width => self.resize(value, machine, false),
            _ => {
                let lowest = if let Operand::Memory(place) = value {
                    self.load_scalar(place, Ty::I64, Content::Plain)
                } else {
                    value.scalar()
                };
                let truncated = self.resize(lowest, machine, false);
                self.masked(truncated, width)
            }
        })
    }

    pub(super) fn bit_unary(&mut self, op: UnaryOp, operand: Operand, from: TypeId, ty: TypeId) -> Operand {
        match (op, operand) {
            (UnaryOp::Plus, _) => self.moved_out(operand, ty),
            (UnaryOp::SignExtend, _) => self.convert_bits(operand, from, ty, true),
            (_, Operand::Scalar(value)) => {
                let result = self.unary(op, value, ty);
                Operand::Scalar(self.masked(result, self.width(ty)))
            }
            _ => {
                let words = self.words(operand);
                self.wide_result(
                    if op == UnaryOp::Negate { WideHook::Negate } else { WideHook::Complement },
                    ty,
                    &[words],
                )
            }
        }
    }

    pub(super) fn bit_binary(&mut self, expr: ExprId, op: BinaryOp, left: ExprId, right: ExprId) -> Operand {
        let (node, ty, right_ty) = (&self.body[expr], self.body[left].ty, self.body[right].ty);
        let (left, right) = (self.g_eval_kept(left, Stretch::UpTo(expr), Role::Operand), self.g_eval(right));
        match (op, left) {
            (BinaryOp::Concat, _) => self.joined((left, ty), (right, right_ty), node.ty),
            (_, Operand::Scalar(value)) if op.is_shift() => {
                Operand::Scalar(self.narrow_shift(op, value, right.scalar(), ty))
            }
            (_, Operand::Scalar(value)) => {
                let result = self.operator(op, [(value, ty), (right.scalar(), ty)], node.span);
                let may_overflow = matches!(
                    op,
                    BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Nand | BinaryOp::Nor
                );
                Operand::Scalar(if may_overflow { self.masked(result, self.width(ty)) } else { result })
            }
            _ => self.wide_binary(op, left, right, ty, node.span),
        }
    }

    /// The machine takes a count modulo its width. Here a count of the vector's size or more shifts everything out.
    fn narrow_shift(&mut self, op: BinaryOp, value: Value, count: Value, ty: TypeId) -> Value {
        let (width, machine) = (self.width(ty), self.type_of(value));
        let unless_too_far = |this: &mut Self, result, otherwise| match this.function.as_constant(count) {
            Some(count) if count < width.into() => result,
            _ => {
                let (is_near, otherwise) = (
                    this.compare_with(Condition::ULt, count, width.into()),
                    this.constant(this.type_of(result), otherwise),
                );
                this.select(is_near, result, otherwise)
            }
        };
        match op {
            BinaryOp::ShiftLeft => {
                let shifted = self.binary(ir::BinaryOp::Shl, value, count);
                let shifted = self.masked(shifted, width);
                unless_too_far(self, shifted, 0)
            }
            BinaryOp::ShiftRight => {
                let shifted = self.binary(ir::BinaryOp::Shr, value, count);
                unless_too_far(self, shifted, 0)
            }
            BinaryOp::ShiftRightArithmetic => {
                let signed = self.sign_extended(value, width, machine);
                let count = unless_too_far(self, count, u64::from(width - 1));
                let shifted = self.binary(ir::BinaryOp::Sar, signed, count);
                self.masked(shifted, width)
            }
            _ => unreachable!("`{}` is not a shift", op.spelling()),
        }
    }

    fn wide_binary(
        &mut self,
        op: BinaryOp,
        left: Operand,
        right: Operand,
        ty: TypeId,
        span: Span,
    ) -> Operand {
        let first = self.words(left);
        let second = if op.is_shift() { right.scalar() } else { self.words(right) };
        let hook = match op {
            BinaryOp::Add => WideHook::Add,
            BinaryOp::Subtract => WideHook::Subtract,
            BinaryOp::Multiply => WideHook::Multiply,
            BinaryOp::And | BinaryOp::Nand => WideHook::And,
            BinaryOp::Or | BinaryOp::Nor => WideHook::Or,
            BinaryOp::Xor => WideHook::Xor,
            BinaryOp::ShiftLeft => WideHook::ShiftLeft,
            BinaryOp::ShiftRight => WideHook::ShiftRight,
            BinaryOp::ShiftRightArithmetic => WideHook::ShiftRightArithmetic,
            BinaryOp::Divide | BinaryOp::Remainder => {
                let ok = self.is_nonzero(right, ty);
                self.guard(ok, self.program.wide_hook(WideHook::TrapDivision), span, &[]);
                let remainder = Operand::Memory(self.temporary(ty));
                let rest = self.words(remainder);
                let quotient = self.wide_result(WideHook::Divide, ty, &[first, second, rest]);
                return if op == BinaryOp::Divide { quotient } else { remainder };
            }
            _ => {
                let width = self.word(self.width(ty));
                let order = self.call_wide(WideHook::Compare, &[first, second, width]).scalar();
                return Operand::Scalar(self.compare_with(self.condition_for(op, TypeId::I64), order, 0));
            }
        };
        let result = self.wide_result(hook, ty, &[first, second]);
        match op {
            BinaryOp::Nand | BinaryOp::Nor => self.bit_unary(UnaryOp::Complement, result, ty, ty),
            _ => result,
        }
    }

    fn is_nonzero(&mut self, wide: Operand, ty: TypeId) -> Value {
        let arguments = [self.words(wide), self.word(self.width(ty))];
        self.call_wide(WideHook::IsNonzero, &arguments).scalar()
    }

    /// The address of a vector's words. One in a register is put in memory for that.
    pub(super) fn words(&mut self, vector: Operand) -> Value {
        let place = match vector {
            Operand::Scalar(value) => {
                let (word, place) = (self.resize(value, Ty::I64, false), self.temporary(TypeId::U64));
                self.store_scalar(place, word, Content::Plain);
                place
            }
            _ => vector.place(),
        };
        self.address_of(place)
    }

    /// Calls a routine that takes the address and width of a new vector, and then `arguments`.
    pub(super) fn wide_result(&mut self, hook: WideHook, ty: TypeId, arguments: &[Value]) -> Operand {
        let result = self.temporary(ty);
        let mut all = SmallVec::<[_; 6]>::from_slice(&[self.address_of(result), self.word(self.width(ty))]);
        all.extend_from_slice(arguments);
        self.call_wide(hook, &all);
        Operand::Memory(result)
    }

    pub(super) fn call_wide(&mut self, hook: WideHook, arguments: &[Value]) -> Operand {
        let arguments: SmallVec<[_; 6]> = arguments.iter().copied().map(Operand::Scalar).collect();
        self.call_runtime(self.program.wide_hook(hook), &arguments)
    }
}
