//! Floating-point arithmetic and conversions, in SSE2.

use iced_x86::Mnemonic::{self, *};
use regalloc2::VReg;

use super::Selector;
use super::operand::pooled;
use crate::ir::{Conversion, Ty, UnaryOp, Value};
use crate::x64::code::Arg;
use crate::x64::instruction::Width;

pub fn by_precision(ty: Ty, single: Mnemonic, double: Mnemonic) -> Mnemonic {
    if ty == Ty::F32 { single } else { double }
}

impl Selector<'_> {
    pub(super) fn float_unary(&mut self, to: VReg, op: UnaryOp, a: Value) {
        let (ty, from) = (self.function.ty(a), self.register(a));
        let (update, sign) = (Arg::Update { to, from, width: ty.into() }, 1 << (ty.bits() - 1));
        match op {
            UnaryOp::FNeg => self.code.emit(Xorps, [update, pooled(sign, Width::Oword)]),
            UnaryOp::FAbs => self.code.emit(Andps, [update, pooled(sign - 1, Width::Oword)]),
            UnaryOp::FSqrt => self.onto_itself(by_precision(ty, Sqrtss, Sqrtsd), to, from),
            _ => unreachable!("{op:?} takes an integer"),
        }
    }

    /// These keep the top of their destination, and so would wait for any other register's last writer.
    pub(super) fn onto_itself(&mut self, mnemonic: Mnemonic, to: VReg, from: VReg) {
        let register = self.code.bind(Arg::Update { to, from, width: Width::Oword });
        self.code.push(mnemonic, [register, register]);
        self.code.end_node();
    }

    pub(super) fn float_operation(&mut self, to: VReg, mnemonic: Mnemonic, a: Value, b: Value) {
        let width = self.function.ty(a).into();
        let (from, operand) = (self.register(a), self.register_or_memory(b, width));
        self.combine(mnemonic, (to, from, width), operand, None);
    }

    pub(super) fn float_conversion(&mut self, to: VReg, ty: Ty, conversion: Conversion, a: Value) {
        let from_ty = self.function.ty(a);
        let mnemonic = match conversion {
            Conversion::IntToFloat => by_precision(ty, Cvtsi2ss, Cvtsi2sd),
            Conversion::FloatToInt => by_precision(from_ty, Cvttss2si, Cvttsd2si),
            Conversion::FloatToFloat => {
                let from = self.register(a);
                return self.onto_itself(by_precision(from_ty, Cvtss2sd, Cvtsd2ss), to, from);
            }
            Conversion::Bitcast => {
                let (from, width) = (self.register(a), ty.into());
                let mnemonic = if width == Width::Dword { Movd } else { Movq };
                return self.code.emit(mnemonic, [Arg::Write(to, width), Arg::Read(from, width)]);
            }
            _ => unreachable!("{conversion:?} is between integers"),
        };
        let operand = self.register_or_memory(a, from_ty.into());
        let [result, operand] = [Arg::Write(to, ty.into()), operand].map(|arg| self.code.bind(arg));
        if conversion == Conversion::IntToFloat && self.optimise {
            // Ends the wait for the top of the register, which the conversion keeps.
            self.code.push(Xorps, [result, result]);
        }
        self.code.push(mnemonic, [result, operand]);
        self.code.end_node();
    }
}
