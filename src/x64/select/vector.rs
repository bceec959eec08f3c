//! Vector operations. Each is one instruction, but for filling a vector with a scalar.

use iced_x86::Mnemonic::{self, *};
use regalloc2::{RegClass, VReg};

use super::Selector;
use super::float::by_precision;
use super::operand::{immediate, pooled};
use crate::ir::{BinaryOp, Condition, Conversion, Ty, Value, VectorOp};
use crate::x64::code::Arg;
use crate::x64::instruction::{Operand, Width};
use crate::x64::vex;

impl Selector<'_> {
    pub(super) fn vector(&mut self, inst: Value, to: VReg, op: VectorOp, lane: Ty, [a, b, c]: [Value; 3]) {
        let takes_scalars = matches!(op, VectorOp::Splat | VectorOp::Pair);
        let width = Width::from(self.function.ty(if takes_scalars { inst } else { a }));
        let byte = |bits: u8| immediate(bits.into(), Width::Byte);
        match op {
            VectorOp::Splat if (lane, width) == (Ty::F64, Width::Oword) => self.duplicate(to, a),
            VectorOp::Splat => self.splat(to, width, lane, a),
            VectorOp::First => {
                let from = self.register(a);
                if lane.is_float() { self.copy_register(to, from) } else { self.transfer(to, from, lane) }
            }
            VectorOp::Sqrt | VectorOp::Convert(..) | VectorOp::UpperHalf | VectorOp::Permute(_) => {
                let (written, read) = match op {
                    VectorOp::UpperHalf => (Width::Oword, width),
                    VectorOp::Convert(_, to) if to.bytes() < lane.bytes() => (Width::Oword, width),
                    VectorOp::Convert(_, to) if to.bytes() > lane.bytes() => (width, Width::Oword),
                    _ => (width, width),
                };
                let (result, from) = (Arg::Write(to, written), Arg::Read(self.register(a), read));
                match op {
                    VectorOp::UpperHalf => self.code.emit(Vextracti128, [result, from, byte(1)]),
                    VectorOp::Permute(order) => self.code.emit(Vpermq, [result, from, byte(order)]),
                    _ => self.code.emit(self.spelled(mnemonic_of(op, lane)), [result, from]),
                }
            }
            _ => {
                let (a, b) = match op {
                    VectorOp::Binary(op) => self.in_best_order(inst, op, a, b),
                    _ => (a, b),
                };
                let from = self.register(a);
                let second = match op {
                    VectorOp::ShiftBytes(count) => byte(count),
                    VectorOp::Shift(_) if let Some(count) = self.function.as_constant(b) => byte(count as u8),
                    VectorOp::Shift(_) | VectorOp::JoinHalves | VectorOp::Pair => {
                        Arg::Read(self.register(b), Width::Oword)
                    }
                    _ => self.register_or_memory(b, width),
                };
                let third = match op {
                    VectorOp::Blend => Some(Arg::Read(self.register(c), width)),
                    VectorOp::JoinHalves => Some(byte(1)),
                    VectorOp::Shuffle(order) => Some(byte(order)),
                    VectorOp::Compare(condition) => float_predicate(condition).map(byte),
                    _ => None,
                };
                self.combine(mnemonic_of(op, lane), (to, from, width), second, third);
            }
        }
    }

    fn spelled(&self, mnemonic: Mnemonic) -> Mnemonic {
        if self.has_vex() { vex::twin(mnemonic).unwrap_or(mnemonic) } else { mnemonic }
    }

    /// An SSE operation on `from` and more. Only without VEX does it overwrite `from`.
    pub(super) fn combine(
        &mut self,
        mnemonic: Mnemonic,
        (to, from, width): (VReg, VReg, Width),
        second: Arg,
        third: Option<Arg>,
    ) {
        let third = third.unwrap_or(Arg::Plain(Operand::None));
        if self.has_vex() {
            self.code
                .emit(self.spelled(mnemonic), [Arg::Write(to, width), Arg::Read(from, width), second, third]);
        } else {
            self.code.emit(mnemonic, [Arg::Update { to, from, width }, second, third]);
        }
    }

    /// Moves an integer between a general register and the first lane of a vector.
    fn transfer(&mut self, to: VReg, from: VReg, lane: Ty) {
        let (mnemonic, width) = if lane == Ty::I64 { (Movq, Width::Qword) } else { (Movd, Width::Dword) };
        self.code.emit(mnemonic, [Arg::Write(to, width), Arg::Read(from, width)]);
    }

    /// Puts an `f64` in both lanes.
    fn duplicate(&mut self, to: VReg, scalar: Value) {
        if self.has_vex() {
            let from = self.register_or_memory(scalar, Width::Qword);
            return self.code.emit(Vmovddup, [Arg::Write(to, Width::Oword), from]);
        }
        let from = self.register(scalar);
        self.onto_itself(Unpcklpd, to, from);
    }

    fn splat(&mut self, to: VReg, width: Width, lane: Ty, scalar: Value) {
        let mut from = self.code.new_register(RegClass::Float);
        match self.function.as_constant(scalar) {
            Some(0) => return self.clear(to),
            Some(bits) if width == Width::Yword => {
                let pattern = lane.truncate(bits) * (u64::MAX / lane.truncate(u64::MAX));
                return self.code.emit(Vpbroadcastq, [Arg::Write(to, width), pooled(pattern, Width::Qword)]);
            }
            Some(bits) => self.load_from(from, Ty::F64, pooled(bits, Width::Qword)),
            None if lane.is_float() => from = self.register(scalar),
            None => {
                let general = self.register(scalar);
                self.transfer(from, general, lane);
            }
        }
        let size = lane.bytes().ilog2() as usize;
        if width == Width::Yword {
            let mnemonic = [Vpbroadcastb, Vpbroadcastw, Vpbroadcastd, Vpbroadcastq][size];
            return self.code.emit(mnemonic, [Arg::Write(to, width), Arg::Read(from, Width::Oword)]);
        }
        for &mnemonic in &[Punpcklbw, Punpcklwd][size.min(2)..] {
            let doubled = self.code.new_register(RegClass::Float);
            self.onto_itself(mnemonic, doubled, from);
            from = doubled;
        }
        let order = immediate(if lane.bytes() == 8 { 0b01_00_01_00 } else { 0 }, Width::Byte);
        self.code.emit(Pshufd, [Arg::Write(to, width), Arg::Read(from, width), order]);
    }
}

/// Whether the second operand can be memory. Without VEX it would have to be aligned.
pub fn takes_memory(op: VectorOp, ty: Ty) -> bool {
    ty == Ty::V256
        && matches!(op, VectorOp::Binary(_) | VectorOp::Compare(_) | VectorOp::Extreme(_) | VectorOp::AndNot)
}

/// The last operand of `cmpps`.
fn float_predicate(condition: Condition) -> Option<u8> {
    match condition {
        Condition::FEq => Some(0),
        Condition::FLt => Some(1),
        Condition::FLe => Some(2),
        Condition::FNe => Some(4),
        _ => None,
    }
}

/// `VectorOp::least_cpu` says which of these exist. Each list starts at the narrowest lane that has one.
fn mnemonic_of(op: VectorOp, lane: Ty) -> Mnemonic {
    use {BinaryOp as B, Condition as C, Conversion::*, VectorOp::*};
    let from = |narrowest: Ty, list: &[Mnemonic]| list[(lane.bytes() / narrowest.bytes()).ilog2() as usize];
    let by_class = |integer, float| if lane.is_float() { float } else { integer };
    let float = |single, double| by_precision(lane, single, double);
    match op {
        Binary(B::Add) => from(Ty::I8, &[Paddb, Paddw, Paddd, Paddq]),
        Binary(B::Sub) => from(Ty::I8, &[Psubb, Psubw, Psubd, Psubq]),
        Binary(B::Mul) => from(Ty::I16, &[Pmullw, Pmulld]),
        Binary(B::And) => by_class(Pand, Andps),
        Binary(B::Or) => by_class(Por, Orps),
        Binary(B::Xor) => by_class(Pxor, Xorps),
        AndNot => by_class(Pandn, Andnps),
        Binary(B::Shl) => from(Ty::I32, &[Vpsllvd, Vpsllvq]),
        Binary(B::Shr) => from(Ty::I32, &[Vpsrlvd, Vpsrlvq]),
        Binary(B::Sar) => Vpsravd,
        Binary(B::FAdd) => float(Addps, Addpd),
        Binary(B::FSub) => float(Subps, Subpd),
        Binary(B::FMul) => float(Mulps, Mulpd),
        Binary(B::FDiv) => float(Divps, Divpd),
        SubtractAdd => Addsubpd,
        Pair => Unpcklpd,
        Sqrt => float(Sqrtps, Sqrtpd),
        Shift(B::Shl) => from(Ty::I16, &[Psllw, Pslld, Psllq]),
        Shift(B::Shr) => from(Ty::I16, &[Psrlw, Psrld, Psrlq]),
        Shift(B::Sar) => from(Ty::I16, &[Psraw, Psrad]),
        Compare(C::Eq) => from(Ty::I8, &[Pcmpeqb, Pcmpeqw, Pcmpeqd, Pcmpeqq]),
        Compare(C::SGt) => from(Ty::I8, &[Pcmpgtb, Pcmpgtw, Pcmpgtd, Pcmpgtq]),
        Compare(_) => float(Cmpps, Cmppd),
        Extreme(C::SLt) => from(Ty::I8, &[Pminsb, Pminsw, Pminsd]),
        Extreme(C::SGt) => from(Ty::I8, &[Pmaxsb, Pmaxsw, Pmaxsd]),
        Extreme(C::ULt) => from(Ty::I8, &[Pminub, Pminuw, Pminud]),
        Extreme(C::UGt) => from(Ty::I8, &[Pmaxub, Pmaxuw, Pmaxud]),
        Extreme(C::FLt) => float(Minps, Minpd),
        Extreme(C::FGt) => float(Maxps, Maxpd),
        Blend if lane.bytes() >= 4 => from(Ty::I32, &[Vblendvps, Vblendvpd]),
        Blend => Vpblendvb,
        MultiplyHalves(ZeroExtend) => Pmuludq,
        MultiplyHalves(_) => Pmuldq,
        SumDistances => Psadbw,
        Convert(ZeroExtend, _) => from(Ty::I8, &[Pmovzxbw, Pmovzxwd, Pmovzxdq]),
        Convert(SignExtend, _) => from(Ty::I8, &[Pmovsxbw, Pmovsxwd, Pmovsxdq]),
        Convert(IntToFloat, to) => by_precision(to, Cvtdq2ps, Cvtdq2pd),
        Convert(FloatToInt, _) => float(Cvttps2dq, Cvttpd2dq),
        Convert(FloatToFloat, _) => float(Cvtps2pd, Cvtpd2ps),
        InterleaveLow => from(Ty::I8, &[Punpcklbw, Punpcklwd, Punpckldq, Punpcklqdq]),
        InterleaveHigh => from(Ty::I8, &[Punpckhbw, Punpckhwd, Punpckhdq, Punpckhqdq]),
        Pack(ZeroExtend) => from(Ty::I16, &[Packuswb, Packusdw]),
        Pack(_) => from(Ty::I16, &[Packsswb, Packssdw]),
        Shuffle(_) => Shufps,
        ShiftBytes(_) => Psrldq,
        JoinHalves => Vinserti128,
        _ => unreachable!("{op:?} has a rule of its own, or no instruction"),
    }
}
