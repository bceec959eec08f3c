//! Comparisons, and what consumes the flags without leaving the block.

use iced_x86::Mnemonic::*;
use regalloc2::VReg;

use super::Selector;
use super::float::by_precision;
use crate::ir::{BinaryOp, Condition, Op, Ty, Value};
use crate::x64::code::Arg;
use crate::x64::condition::Cc;
use crate::x64::instruction::{Operand, Width};

/// `ucomisd` reports a NaN as equal with parity, so these two read a second flag.
pub fn needs_parity(condition: Condition) -> bool {
    matches!(condition, Condition::FEq | Condition::FNe)
}

impl Selector<'_> {
    /// Sets the flags so that one condition tells whether `truth` holds.
    pub(super) fn test(&mut self, truth: Value) -> Cc {
        match self.deferred(truth) {
            Some(Op::Compare(condition, a, b)) if !needs_parity(condition) => self.compare(condition, a, b),
            _ => {
                self.compare_with_zero(truth);
                Cc::NotEqual
            }
        }
    }

    fn compare_with_zero(&mut self, value: Value) {
        let operand = self.register_or_memory(value, self.function.ty(value).into());
        match self.code.bind(operand) {
            memory @ Operand::Memory(_) => self.code.push(Cmp, [memory, Operand::number(0)]),
            register => self.code.push(Test, [register, register]),
        }
        self.code.end_node();
    }

    pub(super) fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Cc {
        use Condition::*;
        let ty = self.function.ty(a);
        // A NaN sets the carry, so only "above" is false for it.
        let swaps = matches!(condition, FLt | FLe) || self.small_constant(a).is_some();
        let (condition, a, b) = if swaps { (condition.swapped(), b, a) } else { (condition, a, b) };
        if ty.is_float() {
            let (left, right) = (self.register(a), self.register_or_memory(b, ty.into()));
            self.code.emit(by_precision(ty, Ucomiss, Ucomisd), [Arg::Read(left, ty.into()), right]);
        } else {
            self.compare_integers(a, b);
        }
        match condition {
            Eq | FEq => Cc::Equal,
            Ne | FNe => Cc::NotEqual,
            SLt => Cc::Less,
            SLe => Cc::LessOrEqual,
            SGt => Cc::Greater,
            SGe => Cc::GreaterOrEqual,
            ULt | FLt => Cc::Below,
            ULe | FLe => Cc::BelowOrEqual,
            UGt | FGt => Cc::Above,
            UGe | FGe => Cc::AboveOrEqual,
        }
    }

    /// `test` leaves the same flags as a `cmp` of its result with zero.
    fn compare_integers(&mut self, a: Value, b: Value) {
        let is_with_zero = self.optimise && self.function.as_constant(b) == Some(0);
        let (mnemonic, a, b) = match self.deferred(a) {
            Some(Op::Binary(BinaryOp::And, x, y)) if is_with_zero && self.is_deferred_load(y) => (Test, y, x),
            Some(Op::Binary(BinaryOp::And, x, y)) if is_with_zero => (Test, x, y),
            _ if is_with_zero => return self.compare_with_zero(a),
            _ => (Cmp, a, b),
        };
        let width = self.function.ty(a).into();
        let left = self.register_or_memory(a, width);
        let right = match left {
            Arg::Read(..) if mnemonic == Cmp => self.any_operand(b, width),
            _ => self.register_or_immediate(b, width),
        };
        self.code.emit(mnemonic, [left, right]);
    }

    pub(super) fn truth_value(&mut self, to: VReg, condition: Condition, a: Value, b: Value) {
        // `setcc` writes one byte. Clearing the register first ends its wait for the other seven.
        let cleared = self.optimise.then(|| self.new_constant(Ty::I32, 0));
        let width = Width::Byte;
        let into = |to| cleared.map_or(Arg::Write(to, width), |from| Arg::Update { to, from, width });
        let holds = self.compare(condition, a, b);
        if !needs_parity(condition) {
            return self.code.emit(holds.set(), [into(to)]);
        }
        let (parity, join) = if holds == Cc::Equal { (Cc::NoParity, And) } else { (Cc::Parity, Or) };
        let (from, second) = (self.temporary(), self.temporary());
        self.code.emit(holds.set(), [into(from)]);
        self.code.emit(parity.set(), [Arg::Write(second, width)]);
        self.code.emit(join, [Arg::Update { to, from, width }, Arg::Read(second, width)]);
    }

    pub(super) fn choose(&mut self, select: Value, to: VReg, test: Value, then: Value, otherwise: Value) {
        let ty = self.function.ty(select);
        if let Some(Op::Compare(condition @ (Condition::FLt | Condition::FGt), a, b)) = self.deferred(test)
            && [(a, b), (b, a)].contains(&(then, otherwise))
        {
            // These give their second operand for a NaN or for equal operands, as the comparison does.
            let is_minimum = (condition == Condition::FLt) == (then == a);
            let (single, double) = if is_minimum { (Minss, Minsd) } else { (Maxss, Maxsd) };
            return self.float_operation(to, by_precision(ty, single, double), then, otherwise);
        }
        // A constant gets a register of its own, which is free to overwrite.
        let spare = |value| if self.deferred(value).is_some() { 4 } else { self.spare(value, select) };
        let overwrites_then = spare(then) > spare(otherwise);
        let (then, otherwise) = (self.register(then), self.register(otherwise));
        let holds = self.test(test);
        let (from, other, replaces) =
            if overwrites_then { (then, otherwise, holds.negated()) } else { (otherwise, then, holds) };
        let width = Width::from(ty).max(Width::Dword);
        let args = [Arg::Update { to, from, width }, Arg::Read(other, width)];
        if !ty.is_float() {
            return self.code.emit(replaces.conditional_move(), args);
        }
        let (operands, chosen) = (args.map(|arg| self.code.bind(arg)), self.code.new_label("chosen"));
        self.code.push_jump(replaces.negated(), chosen);
        self.code.push(Movaps, operands);
        self.code.push_label(chosen);
        self.code.end_node();
    }
}
