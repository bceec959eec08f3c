//! Scalar instructions that only later processors have.

use iced_x86::Mnemonic::*;
use regalloc2::VReg;

use super::Selector;
use super::operand::immediate;
use crate::ir::{BinaryOp, Function, Op, Ty, UnaryOp, Value};
use crate::machine::Cpu;
use crate::x64::code::Arg;
use crate::x64::instruction::Width;

/// `value` as `~a & b`, with the `~a`.
pub fn and_not(function: &Function, value: Value) -> Option<(Value, Value, Value)> {
    let Op::Binary(BinaryOp::And, x, y) = function.op(value) else { return None };
    [(x, y), (y, x)].into_iter().find_map(|(inverse, b)| match function.op(inverse) {
        Op::Unary(UnaryOp::Not, a) if function.as_constant(b).is_none() => Some((inverse, a, b)),
        _ => None,
    })
}

impl Selector<'_> {
    pub(super) fn has_vex(&self) -> bool {
        self.optimise && self.cpu >= Cpu::V3
    }

    /// Computes `value` with one of them, if one fits.
    pub(super) fn compute_by_extension(&mut self, value: Value, to: VReg) -> bool {
        let ty = self.function.ty(value);
        if self.cpu == Cpu::Baseline || !matches!(ty, Ty::I32 | Ty::I64) {
            return false;
        }
        let width = Width::from(ty);
        let result = Arg::Write(to, width);
        let (mnemonic, a, b) = match self.function.op(value) {
            Op::Unary(UnaryOp::Popcount, a) => (Popcnt, a, None),
            _ if self.cpu < Cpu::V3 => return false,
            Op::Unary(UnaryOp::LeadingZeros, a) => (Lzcnt, a, None),
            Op::Unary(UnaryOp::TrailingZeros, a) => (Tzcnt, a, None),
            Op::Binary(op, a, b) => match (op, self.function.as_constant(b), and_not(self.function, value)) {
                (BinaryOp::Shl, None, _) => (Shlx, a, Some(b)),
                (BinaryOp::Shr, None, _) => (Shrx, a, Some(b)),
                (BinaryOp::Sar, None, _) => (Sarx, a, Some(b)),
                (BinaryOp::Rol, Some(count), _) => {
                    let right = immediate((count.wrapping_neg() % u64::from(ty.bits())) as i64, Width::Byte);
                    let from = self.register_or_memory(a, width);
                    self.code.emit(Rorx, [result, from, right]);
                    return true;
                }
                (.., Some((inverse, a, b))) if self.deferred(inverse).is_some() => (Andn, a, Some(b)),
                _ => return false,
            },
            _ => return false,
        };
        let from = self.register(a);
        if let Some(b) = b {
            let second = Arg::Read(self.register(b), width);
            self.code.emit(mnemonic, [result, Arg::Read(from, width), second]);
        } else {
            // Some processors make these wait for the old value of their destination.
            let register = self.code.bind(Arg::Update { to, from, width });
            self.code.push(mnemonic, [register, register]);
            self.code.end_node();
        }
        true
    }
}
