//! Known bits: which bits of a value must be zero, judging by the few instructions that compute it.

use crate::ir::BinaryOp::{And, Or, Shl, Shr, Xor};
use crate::ir::Conversion::{Truncate, ZeroExtend};
use crate::ir::{Function, Op, Value};

/// A mask outside which every bit of `value` is zero.
pub fn possible_bits(function: &Function, value: Value) -> u64 {
    within_depth(function, value, 5)
}

fn within_depth(function: &Function, value: Value, depth: u32) -> u64 {
    let ty = function.ty(value);
    let of = |operand| within_depth(function, operand, depth - 1);
    let count = |operand| function.as_constant(operand).map(|bits| bits as u32 % ty.bits());
    ty.truncate(match function.op(value) {
        Op::Const(bits) => bits,
        Op::Compare(..) => 1,
        _ if depth == 0 => u64::MAX,
        Op::Convert(ZeroExtend | Truncate, a) => of(a),
        Op::Binary(And, a, b) => of(a) & of(b),
        Op::Binary(Or | Xor, a, b) | Op::Select { then: a, otherwise: b, .. } => of(a) | of(b),
        Op::Binary(Shl, a, b) => count(b).map_or(u64::MAX, |count| of(a) << count),
        Op::Binary(Shr, a, b) => count(b).map_or(u64::MAX, |count| of(a) >> count),
        _ => u64::MAX,
    })
}
