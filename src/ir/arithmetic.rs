//! What each operation computes. The constant folder and compile-time evaluation both ask here.
//!
//! Values are bit patterns, zero above their type's width.

use super::{BinaryOp, Condition, Conversion, Function, Op, Ty, UnaryOp, Value};

fn to_float(ty: Ty, bits: u64) -> f64 {
    if ty == Ty::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// An `f64` has over twice the digits of an `f32`, so rounding twice after one operation is exact.
fn from_float(ty: Ty, value: f64) -> u64 {
    if ty == Ty::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
}

#[inline]
pub fn unary(op: UnaryOp, ty: Ty, a: u64) -> u64 {
    let sign = 1 << (ty.bits() - 1);
    ty.truncate(match op {
        UnaryOp::Neg => a.wrapping_neg(),
        UnaryOp::Not => !a,
        UnaryOp::Popcount => a.count_ones().into(),
        UnaryOp::LeadingZeros => (a.leading_zeros() - (64 - ty.bits())).into(),
        UnaryOp::TrailingZeros => a.trailing_zeros().min(ty.bits()).into(),
        UnaryOp::FNeg => a ^ sign,
        UnaryOp::FAbs => a & !sign,
        UnaryOp::FSqrt => from_float(ty, to_float(ty, a).sqrt()),
    })
}

/// Nothing for a division by zero.
#[inline(always)]
pub fn binary(op: BinaryOp, ty: Ty, a: u64, b: u64) -> Option<u64> {
    let count = b as u32 & (ty.bits() - 1);
    Some(ty.truncate(match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::SMulHigh => ((i128::from(a as i64) * i128::from(b as i64)) >> 64) as u64,
        BinaryOp::UMulHigh => ((u128::from(a) * u128::from(b)) >> 64) as u64,
        BinaryOp::SDiv | BinaryOp::UDiv | BinaryOp::SRem | BinaryOp::URem if b == 0 => return None,
        BinaryOp::SDiv => ty.signed(a).wrapping_div(ty.signed(b)) as u64,
        BinaryOp::UDiv => a / b,
        BinaryOp::SRem => ty.signed(a).wrapping_rem(ty.signed(b)) as u64,
        BinaryOp::URem => a % b,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => a << count,
        BinaryOp::Shr => a >> count,
        BinaryOp::Sar => (ty.signed(a) >> count) as u64,
        BinaryOp::Rol => a << count | a.unbounded_shr(ty.bits() - count),
        BinaryOp::FAdd => from_float(ty, to_float(ty, a) + to_float(ty, b)),
        BinaryOp::FSub => from_float(ty, to_float(ty, a) - to_float(ty, b)),
        BinaryOp::FMul => from_float(ty, to_float(ty, a) * to_float(ty, b)),
        BinaryOp::FDiv => from_float(ty, to_float(ty, a) / to_float(ty, b)),
    }))
}

/// `ty` is the type of the operands.
#[inline(always)]
pub fn compare(condition: Condition, ty: Ty, a: u64, b: u64) -> bool {
    match condition {
        Condition::Eq => a == b,
        Condition::Ne => a != b,
        Condition::SLt => ty.signed(a) < ty.signed(b),
        Condition::SLe => ty.signed(a) <= ty.signed(b),
        Condition::SGt => ty.signed(a) > ty.signed(b),
        Condition::SGe => ty.signed(a) >= ty.signed(b),
        Condition::ULt => a < b,
        Condition::ULe => a <= b,
        Condition::UGt => a > b,
        Condition::UGe => a >= b,
        Condition::FEq => to_float(ty, a) == to_float(ty, b),
        Condition::FNe => to_float(ty, a) != to_float(ty, b),
        Condition::FLt => to_float(ty, a) < to_float(ty, b),
        Condition::FLe => to_float(ty, a) <= to_float(ty, b),
        Condition::FGt => to_float(ty, a) > to_float(ty, b),
        Condition::FGe => to_float(ty, a) >= to_float(ty, b),
    }
}

#[inline]
pub fn convert(conversion: Conversion, from: Ty, to: Ty, a: u64) -> u64 {
    to.truncate(match conversion {
        Conversion::Truncate | Conversion::ZeroExtend | Conversion::Bitcast => a,
        Conversion::SignExtend => from.signed(a) as u64,
        // Straight to `f32`: an integer can have more digits than an `f64`.
        Conversion::IntToFloat if to == Ty::F32 => (from.signed(a) as f32).to_bits().into(),
        Conversion::IntToFloat => (from.signed(a) as f64).to_bits(),
        Conversion::FloatToInt => {
            let (whole, minimum) = (to_float(from, a).trunc(), 1u64 << (to.bits() - 1));
            if whole.abs() < minimum as f64 { whole as i64 as u64 } else { minimum }
        }
        Conversion::FloatToFloat => from_float(to, to_float(from, a)),
    })
}

impl Function {
    /// The result of an arithmetic operation, if `known` gives all its operands.
    #[inline]
    pub fn fold(&self, op: Op, ty: Ty, known: impl Fn(Value) -> Option<u64>) -> Option<u64> {
        match op {
            Op::Const(bits) => Some(bits),
            Op::Unary(op, a) => Some(unary(op, ty, known(a)?)),
            Op::Binary(op, a, b) => binary(op, ty, known(a)?, known(b)?),
            Op::Compare(condition, a, b) => Some(compare(condition, self.ty(a), known(a)?, known(b)?).into()),
            Op::Convert(conversion, a) => Some(convert(conversion, self.ty(a), ty, known(a)?)),
            _ => None,
        }
    }
}
