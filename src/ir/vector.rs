//! Operations on all the lanes of a vector. Only the optimiser makes them.
//!
//! Each is one machine instruction, so what the machine lacks is spelled out in the IR, where it can be
//! counted. A vector has no type of lane itself: each operation says how it divides its operands.

use super::{BinaryOp, Condition, Conversion, Ty};
use crate::machine::Cpu;

/// Those marked "by halves" treat a 256-bit vector as two separate ones of 128 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum VectorOp {
    /// Copies a scalar to every lane.
    Splat,
    /// Two scalars, side by side.
    Pair,
    /// The first lane, as a scalar.
    First,
    /// Has no operand and no value. It follows the last use of a run of 256-bit vectors.
    End,

    /// Each lane of a shift has its own count, which is below the width.
    Binary(BinaryOp),
    /// Shifts every lane by one count below the width: a constant, or the first 64 bits of a vector.
    Shift(BinaryOp),
    /// `~a & b`.
    AndNot,
    Sqrt,
    /// `a - b` in the even lanes, and `a + b` in the odd ones.
    SubtractAdd,
    /// Gives a mask: all ones in the lanes where the condition holds, and zeros elsewhere.
    Compare(Condition),
    /// `a` where the condition holds of `a` and `b`, and else `b`.
    Extreme(Condition),
    /// `b` where the mask `c` is set, and else `a`.
    Blend,
    /// The full products of the low 32 bits of each 64, which are extended in this way.
    MultiplyHalves(Conversion),
    /// For each 64 bits, the sum of the distances between the bytes of `a` and `b`.
    SumDistances,

    /// To lanes of this type. Wider ones come from the lower half of `a`, and narrower ones fill the lower half.
    Convert(Conversion, Ty),
    /// By halves: lanes from `a` and `b` in turn, out of the lower half of each.
    InterleaveLow,
    InterleaveHigh,
    /// By halves: the lanes of `a` and then of `b` at half their width, which this extension would undo.
    Pack(Conversion),
    /// By halves: two 32-bit lanes of `a` and then two of `b`, each chosen by two bits.
    Shuffle(u8),
    /// By halves: moves everything down by this many bytes.
    ShiftBytes(u8),
    /// Four 64-bit lanes of `a`, each chosen by two bits.
    Permute(u8),
    /// The upper 128 bits, moved down.
    UpperHalf,
    /// The lower 128 bits of `a`, and then those of `b`.
    JoinHalves,
}

impl VectorOp {
    pub fn operand_count(self) -> usize {
        use VectorOp::*;
        match self {
            End => 0,
            Splat | First | Sqrt | Convert(..) | ShiftBytes(_) | Permute(_) | UpperHalf => 1,
            Blend => 3,
            _ => 2,
        }
    }

    /// The first processor that has the instruction for such lanes.
    pub fn least_cpu(self, lane: Ty) -> Option<Cpu> {
        use {BinaryOp::*, Condition::*, Conversion::*, Ty::*, VectorOp::*};
        Some(match (self, lane) {
            (Splat | First | AndNot | Binary(And | Or | Xor) | Shuffle(_) | ShiftBytes(_), _)
            | (Binary(Add | Sub) | InterleaveLow | InterleaveHigh, I8 | I16 | I32 | I64)
            | (Binary(FAdd | FSub | FMul | FDiv) | Sqrt, F32 | F64)
            | (Compare(FEq | FNe | FLt | FLe) | Extreme(FLt | FGt), F32 | F64)
            | (Binary(Mul) | Extreme(SLt | SGt) | Pack(ZeroExtend), I16)
            | (Shift(Shl | Shr | Sar) | Pack(SignExtend), I16 | I32)
            | (Shift(Shl | Shr) | MultiplyHalves(ZeroExtend), I64)
            | (Pair, F64)
            | (Compare(Eq | SGt), I8 | I16 | I32)
            | (Extreme(ULt | UGt) | SumDistances, I8)
            | (Convert(IntToFloat, _), I32)
            | (Convert(FloatToInt, I32) | Convert(FloatToFloat, _), F32 | F64) => Cpu::Baseline,
            (Binary(Mul) | Pack(ZeroExtend), I32)
            | (SubtractAdd, F64)
            | (Compare(Eq | SGt) | MultiplyHalves(SignExtend), I64)
            | (Extreme(SLt | SGt | ULt | UGt), I8 | I16 | I32) => Cpu::V2,
            (End | Blend | Permute(_) | UpperHalf | JoinHalves, _)
            | (Binary(Shl | Shr), I32 | I64)
            | (Binary(Sar), I32)
            | (Convert(ZeroExtend | SignExtend, _), I8 | I16 | I32) => Cpu::V3,
            _ => return None,
        })
    }
}
