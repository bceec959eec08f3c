//! Integer arithmetic, for the baseline x86-64 processor.

use iced_x86::Mnemonic::{self, *};
use regalloc2::{Operand as Demand, VReg};

use super::operand::immediate;
use super::plan::{is_zero_extended, scaled};
use super::{Selector, mnemonic_of};
use crate::ir::{BinaryOp, Op, Ty, UnaryOp, Value};
use crate::x64::code::{Action, Arg};
use crate::x64::condition::Cc;
use crate::x64::instruction::{Memory, Operand, Width};
use crate::x64::register::Reg;

impl Selector<'_> {
    /// For operations whose low bits depend on low bits alone. Writing part of a register is slow.
    fn working_width(&self, value: Value) -> Width {
        let width = Width::from(self.function.ty(value));
        if self.optimise { width.max(Width::Dword) } else { width }
    }

    /// `from`, combined with `operand`, in a new register.
    fn apply(&mut self, mnemonic: Mnemonic, width: Width, from: VReg, operand: Arg) -> VReg {
        let to = self.temporary();
        self.code.emit(mnemonic, [Arg::Update { to, from, width }, operand]);
        to
    }

    pub(super) fn integer_unary(&mut self, to: VReg, op: UnaryOp, a: Value) {
        let (ty, width, from) = (self.function.ty(a), self.working_width(a), self.register(a));
        match op {
            UnaryOp::Neg => self.code.emit(Neg, [Arg::Update { to, from, width }]),
            UnaryOp::Not => self.code.emit(Not, [Arg::Update { to, from, width }]),
            UnaryOp::Popcount => self.popcount(to, ty, from),
            UnaryOp::TrailingZeros => self.scan_bits(to, Bsf, ty, from, ty.bits()),
            UnaryOp::LeadingZeros => {
                // For an index below the width, `width - 1 - index` is an exclusive or.
                let index = self.temporary();
                self.scan_bits(index, Bsr, ty, from, 2 * ty.bits() - 1);
                let last = immediate((ty.bits() - 1).into(), width);
                self.code.emit(Xor, [Arg::Update { to, from: index, width }, last]);
            }
            UnaryOp::FNeg | UnaryOp::FAbs | UnaryOp::FSqrt => unreachable!("{op:?} takes a float"),
        }
    }

    /// `bsf` and `bsr` leave their result undefined for zero, and say so in the flags.
    fn scan_bits(&mut self, to: VReg, scan: Mnemonic, ty: Ty, from: VReg, for_zero: u32) {
        let (width, index) = (ty.into(), self.temporary());
        let fallback = self.new_constant(ty, for_zero.into());
        self.code.emit(scan, [Arg::Write(index, width), Arg::Read(from, width)]);
        self.code.emit(Cmove, [Arg::Update { to, from: index, width }, Arg::Read(fallback, width)]);
    }

    /// Sums the bits in pairs, then nibbles, then bytes, and lets a multiplication add up the bytes.
    fn popcount(&mut self, to: VReg, ty: Ty, bits: VReg) {
        let width = ty.into();
        let read = |register| Arg::Read(register, width);
        let every_byte =
            |this: &mut Self, byte| read(this.new_constant(ty, ty.truncate(u64::from_le_bytes([byte; 8]))));
        let shifted =
            |this: &mut Self, from, count| this.apply(Shr, width, from, immediate(count, Width::Byte));

        let (mask, odd) = (every_byte(self, 0x55), shifted(self, bits, 1));
        let odd = self.apply(And, width, odd, mask);
        let pairs = self.apply(Sub, width, bits, read(odd));
        let (mask, high) = (every_byte(self, 0x33), shifted(self, pairs, 2));
        let (high, low) = (self.apply(And, width, high, mask), self.apply(And, width, pairs, mask));
        let nibbles = self.apply(Add, width, low, read(high));
        let (mask, high) = (every_byte(self, 0x0F), shifted(self, nibbles, 4));
        let bytes = self.apply(Add, width, high, read(nibbles));
        let (bytes, ones) = (self.apply(And, width, bytes, mask), every_byte(self, 1));
        let from = self.apply(Imul, width, bytes, ones);
        self.code
            .emit(Shr, [Arg::Update { to, from, width }, immediate((ty.bits() - 8).into(), Width::Byte)]);
    }

    pub(super) fn integer_binary(&mut self, to: VReg, op: BinaryOp, a: Value, b: Value) {
        let width = self.working_width(a);
        if self.optimise
            && let Some(address) = self.as_address(op, a, b)
        {
            // `lea` needs no copy of its operand. Where the copy proves needless, it becomes `add` again.
            return self.code.emit(Lea, [Arg::Write(to, width), Arg::Memory(address)]);
        }
        match op {
            BinaryOp::Mul => self.multiply(to, a, b),
            BinaryOp::SMulHigh | BinaryOp::UMulHigh => self.multiply_high(to, op, a, b),
            BinaryOp::SDiv | BinaryOp::UDiv | BinaryOp::SRem | BinaryOp::URem => self.divide(to, op, a, b),
            BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Sar | BinaryOp::Rol => self.shift(to, op, a, b),
            BinaryOp::And if self.optimise && self.mask(to, a, b) => {}
            _ => {
                let (from, operand) = (self.register(a), self.any_operand(b, width));
                self.code
                    .emit(mnemonic_of(op, self.function.ty(a)), [Arg::Update { to, from, width }, operand]);
            }
        }
    }

    fn as_address(&mut self, op: BinaryOp, a: Value, b: Value) -> Option<Memory<VReg>> {
        let (offset, factor) = match (op, self.small_constant(b)) {
            (BinaryOp::Add | BinaryOp::Sub, _) if self.is_deferred_load(a) || self.is_deferred_load(b) => {
                return None;
            }
            (BinaryOp::Add, None) => return Some(self.sum(a, b)),
            (BinaryOp::Add, Some(offset)) => (offset, 1),
            (BinaryOp::Sub, Some(offset)) => (offset.checked_neg()?, 1),
            (BinaryOp::Mul, Some(factor @ (2 | 3 | 5 | 9))) => (0, factor as u8),
            (BinaryOp::Shl, Some(1)) => (0, 2),
            _ => return None,
        };
        if let (1, Some(Op::Binary(BinaryOp::Add, x, y))) = (factor, self.deferred(a)) {
            return Some(self.sum(x, y).part(Width::Address, offset));
        }
        let base = self.register(a);
        let address = Memory::at(Width::Address, base, offset);
        Some(if factor == 1 { address } else { address.indexed(base, factor - 1) })
    }

    fn sum(&mut self, a: Value, b: Value) -> Memory<VReg> {
        let folded = |value| self.deferred(value).and_then(|_| scaled(self.function, value));
        let (base, (index, scale)) = match (folded(a), folded(b)) {
            (Some(index), None) => (b, index),
            (_, index) => (a, index.unwrap_or((b, 1))),
        };
        Memory::at(Width::Address, self.register(base), 0).indexed(self.register(index), scale)
    }

    /// Selects a move for an `and` that keeps the low 8, 16 or 32 bits.
    fn mask(&mut self, to: VReg, a: Value, mask: Value) -> bool {
        let (mnemonic, kept) = match self.function.as_constant(mask) {
            Some(0xFF) => (Movzx, Width::Byte),
            Some(0xFFFF) => (Movzx, Width::Word),
            Some(0xFFFF_FFFF) => (Mov, Width::Dword),
            _ => return false,
        };
        let from = self.register(a);
        self.code.emit(mnemonic, [Arg::Write(to, Width::Dword), Arg::Read(from, kept)]);
        true
    }

    fn multiply(&mut self, to: VReg, a: Value, b: Value) {
        // There is no two-operand `imul` of bytes.
        let width = self.working_width(a).max(Width::Dword);
        if let Some(factor) = self.small_constant(b) {
            let operand = self.register_or_memory(a, width);
            self.code.emit(Imul, [Arg::Write(to, width), operand, immediate(factor.into(), width)]);
        } else {
            let (from, operand) = (self.register(a), self.register_or_memory(b, width));
            self.code.emit(Imul, [Arg::Update { to, from, width }, operand]);
        }
    }

    fn multiply_high(&mut self, to: VReg, op: BinaryOp, a: Value, b: Value) {
        // `rax` is lost, and a constant is the cheaper loss.
        let kept = self.register(a);
        let lost = self.register_besides(b, kept);
        self.code.read_in(lost, Reg::RAX);
        self.code.write_in(to, Reg::RDX);
        self.code.clobber(Reg::RAX);
        self.code.emit(mnemonic_of(op, self.function.ty(a)), [Arg::Read(kept, Width::Qword)]);
    }

    fn divide(&mut self, to: VReg, op: BinaryOp, a: Value, b: Value) {
        let ty = self.function.ty(a);
        let is_signed = matches!(op, BinaryOp::SDiv | BinaryOp::SRem);
        let width = Width::from(ty).max(Width::Dword);
        let (dividend, divisor) = if ty < Ty::I32 {
            let widened = (self.temporary(), self.temporary());
            self.extend(widened.0, Ty::I32, a, is_signed);
            self.extend(widened.1, Ty::I32, b, is_signed);
            widened
        } else {
            let dividend = self.register(a);
            (dividend, self.register_besides(b, dividend))
        };
        let wants_quotient = matches!(op, BinaryOp::SDiv | BinaryOp::UDiv);
        let (result, other) = if wants_quotient { (Reg::RAX, Reg::RDX) } else { (Reg::RDX, Reg::RAX) };
        self.code.read_in(dividend, Reg::RAX);
        // Read late, so that it is in neither `rax` nor `rdx`.
        let divisor = Operand::Register(self.code.demand(Demand::reg_use_at_end(divisor)), width);
        self.code.write_in(to, result);
        self.code.clobber(other);

        let may_be_minus_one = self.function.as_constant(b).is_none_or(|bits| ty.signed(bits) == -1);
        let resume = (is_signed && ty >= Ty::I32 && may_be_minus_one).then(|| self.code.new_label("divided"));
        if let Some(resume) = resume {
            let stub = self.code.attach_stub("by_minus_one", Action::Negate { width, resume });
            self.code.push(Cmp, [divisor, Operand::Immediate(-1, width)]);
            self.code.push_jump(Cc::Equal, stub);
        }
        if is_signed {
            self.code.push(if width == Width::Qword { Cqo } else { Cdq }, []);
        } else {
            self.code.push(Xor, [Operand::Register(Reg::RDX, Width::Dword); 2]);
        }
        self.code.push(mnemonic_of(op, self.function.ty(a)), [divisor]);
        if let Some(resume) = resume {
            self.code.push_label(resume);
        }
        self.code.end_node();
    }

    fn shift(&mut self, to: VReg, op: BinaryOp, a: Value, count: Value) {
        let ty = self.function.ty(a);
        let width = if op == BinaryOp::Rol { ty.into() } else { self.working_width(a) };
        let last_bit = i64::from(ty.bits() - 1);
        let brings_in_junk =
            op == BinaryOp::Sar || op == BinaryOp::Shr && !is_zero_extended(self.function, a);
        let from = if width != ty.into() && brings_in_junk {
            let extended = self.temporary();
            self.extend(extended, Ty::I32, a, op == BinaryOp::Sar);
            extended
        } else {
            self.register(a)
        };
        let count = if let Some(count) = self.function.as_constant(count) {
            immediate(count as i64 & last_bit, Width::Byte)
        } else {
            let mut count = self.register_besides(count, from);
            if ty < Ty::I32 {
                // The machine takes the count modulo 32 even for narrower operands.
                count = self.apply(And, Width::Dword, count, immediate(last_bit, Width::Dword));
            }
            self.code.read_in(count, Reg::RCX);
            Arg::Plain(Operand::Register(Reg::RCX, Width::Byte))
        };
        self.code.emit(mnemonic_of(op, self.function.ty(a)), [Arg::Update { to, from, width }, count]);
    }

    pub(super) fn extend(&mut self, to: VReg, ty: Ty, a: Value, is_signed: bool) {
        let from = Width::from(self.function.ty(a));
        let (mnemonic, width) = match (is_signed, from) {
            (false, Width::Dword) => (Mov, Width::Dword),
            (false, _) => (Movzx, Width::Dword),
            (true, Width::Dword) => (Movsxd, Width::Qword),
            (true, _) => (Movsx, Width::from(ty).max(Width::Dword)),
        };
        let operand = self.register_or_memory(a, from);
        self.code.emit(mnemonic, [Arg::Write(to, width), operand]);
    }
}
