//! Divides by a constant with a multiplication and shifts, after Granlund and Montgomery.
//!
//! Needs: `simplify`, to fold the divisor to a constant, and `ranges`, which makes divisions unsigned where it can
//! and does not see through the multiplications that replace them.

use crate::ir::BinaryOp::*;
use crate::ir::{Conversion, Function, Op, Ty, UnaryOp, Value};
use crate::opt::Context;
use crate::opt::analysis::{is_division, possible_bits};
use crate::opt::tools::edit::{self, Cursor, Emit, Replacements};

pub fn run(function: &mut Function, _: &Context) -> bool {
    let by_constant = |function: &Function, inst| match function.op(inst) {
        Op::Binary(op, a, b) if is_division(op) => {
            Some((op, a, function.as_constant(b).filter(|&bits| bits != 0)?))
        }
        _ => None,
    };
    if function.placed_insts().all(|inst| by_constant(function, inst).is_none()) {
        return false;
    }
    let mut replacements = Replacements::default();
    edit::rewrite(function, |cursor, inst| {
        let Some((op, dividend, divisor)) = by_constant(cursor.function, inst) else { return true };
        let mut result = match op {
            UDiv | URem => unsigned_quotient(cursor, dividend, divisor),
            _ => signed_quotient(cursor, dividend, cursor.function.ty(inst).signed(divisor)),
        };
        if matches!(op, URem | SRem) {
            let multiple = cursor.with_constant(Mul, result, divisor);
            result = cursor.binary(Sub, dividend, multiple);
        }
        replacements.insert(inst, result);
        false
    });
    replacements.apply(function);
    true
}

/// The least `shift` of at least `fewest`, and a `factor`, such that `x * factor >> shift` is `x / divisor`
/// for every `x` below `2^bits`. The factor has at most `bits + 1` bits. The divisor is no power of two.
fn reciprocal(divisor: u64, bits: u32, fewest: u32) -> (u128, u32) {
    let divisor = u128::from(divisor);
    (fewest..=128)
        .map(|shift| ((u128::MAX >> (128 - shift)) / divisor + 1, shift))
        .find(|&(factor, shift)| {
            let excess = factor.wrapping_mul(divisor).wrapping_sub(1u128.unbounded_shl(shift));
            excess < 1 << (shift - bits)
        })
        .expect("the excess is below the divisor, which is below 2^bits")
}

fn unsigned_quotient(cursor: &mut Cursor, dividend: Value, divisor: u64) -> Value {
    let ty = cursor.function.ty(dividend);
    if divisor.is_power_of_two() {
        return cursor.with_constant(Shr, dividend, divisor.ilog2().into());
    }
    let wide = cursor.resize(Conversion::ZeroExtend, dividend, Ty::I64);
    // A dividend of fewer bits needs a smaller factor, and the whole product may then fit in a word.
    let bits = (possible_bits(cursor.function, dividend) | 1).ilog2() + 1;
    let (factor, shift) = reciprocal(divisor, bits, bits);
    let quotient = if factor >> (64 - bits) == 0 && shift < 64 {
        let product = cursor.with_constant(Mul, wide, factor as u64);
        cursor.with_constant(Shr, product, shift.into())
    } else {
        let (factor, shift) = reciprocal(divisor, bits, 64);
        let high = cursor.with_constant(UMulHigh, wide, factor as u64);
        if factor >> 64 == 0 {
            cursor.with_constant(Shr, high, (shift - 64).into())
        } else {
            // The factor's 65th bit adds the dividend once more. Halving first keeps that from overflowing.
            let gap = cursor.binary(Sub, wide, high);
            let half = cursor.with_constant(Shr, gap, 1);
            let mean = cursor.binary(Add, half, high);
            cursor.with_constant(Shr, mean, (shift - 65).into())
        }
    };
    cursor.resize(Conversion::ZeroExtend, quotient, ty)
}

fn signed_quotient(cursor: &mut Cursor, dividend: Value, divisor: i64) -> Value {
    let (ty, size) = (cursor.function.ty(dividend), divisor.unsigned_abs());
    let quotient = if size == 1 {
        dividend
    } else if size.is_power_of_two() {
        // A shift rounds down, so a negative dividend first gains `size - 1`.
        let sign =
            if size == 2 { dividend } else { cursor.with_constant(Sar, dividend, (ty.bits() - 1).into()) };
        let bias = cursor.with_constant(Shr, sign, (ty.bits() - size.ilog2()).into());
        let biased = cursor.binary(Add, dividend, bias);
        cursor.with_constant(Sar, biased, size.ilog2().into())
    } else {
        let (factor, shift) = reciprocal(size, ty.bits() - 1, ty.bits());
        let rounded_down = if ty == Ty::I64 {
            let high = cursor.with_constant(SMulHigh, dividend, factor as u64);
            // The machine reads a factor with its top bit set as 2^64 too small.
            let high = if factor >> 63 == 0 { high } else { cursor.binary(Add, high, dividend) };
            cursor.with_constant(Sar, high, (shift - 64).into())
        } else {
            let wide = cursor.resize(Conversion::SignExtend, dividend, Ty::I64);
            let product = cursor.with_constant(Mul, wide, factor as u64);
            let shifted = cursor.with_constant(Sar, product, shift.into());
            cursor.resize(Conversion::SignExtend, shifted, ty)
        };
        let sign = cursor.with_constant(Sar, dividend, (ty.bits() - 1).into());
        cursor.binary(Sub, rounded_down, sign)
    };
    if divisor < 0 { cursor.unary(UnaryOp::Neg, quotient) } else { quotient }
}
