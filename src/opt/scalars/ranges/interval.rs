//! Intervals of integers, read as signed at their type's width.

use crate::ir::{BinaryOp, Conversion, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    /// The identity of `union`. A value has this interval only in unreachable code.
    pub const EMPTY: Self = Self { low: i64::MAX, high: i64::MIN };

    pub fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn full(ty: Ty) -> Self {
        let high = (ty.truncate(u64::MAX) >> 1) as i64;
        Self { low: !high, high }
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn is_non_negative(self) -> bool {
        self.low >= 0
    }

    /// Nothing if a value between the bounds would wrap.
    pub fn fitted(ty: Ty, low: i128, high: i128) -> Option<Self> {
        let fit = |bound| i64::try_from(bound).ok().filter(|&bound| ty.signed(bound as u64) == bound);
        Some(Self::new(fit(low)?, fit(high)?))
    }

    pub fn wide(self) -> (i128, i128) {
        (self.low.into(), self.high.into())
    }

    /// Nothing if the result could be anything.
    pub fn binary(op: BinaryOp, ty: Ty, a: Self, b: Self) -> Option<Self> {
        use BinaryOp::*;
        let ((a_low, a_high), (b_low, b_high)) = (a.wide(), b.wide());
        let count = (b.low == b.high).then(|| b.low as u32 % ty.bits());
        let are_non_negative = a.is_non_negative() && b.is_non_negative();
        let (low, high) = match op {
            Add => (a_low + b_low, a_high + b_high),
            Sub => (a_low - b_high, a_high - b_low),
            Mul => {
                let corners = [a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high];
                (corners.into_iter().min()?, corners.into_iter().max()?)
            }
            Shl => (a_low << count?, a_high << count?),
            Shr if !a.is_non_negative() => (0, (ty.truncate(u64::MAX) >> count?).into()),
            Shr | Sar => {
                count.map_or((a_low.min(0), a_high.max(0)), |count| (a_low >> count, a_high >> count))
            }
            And => (
                0,
                [a, b].into_iter().filter(|side| side.is_non_negative()).map(|side| side.high).min()?.into(),
            ),
            Or | Xor if are_non_negative => {
                (0, u64::MAX.unbounded_shr((a.high | b.high).leading_zeros()).into())
            }
            SDiv | UDiv if are_non_negative => (a_low / b_high.max(1), a_high / b_low.max(1)),
            SDiv if b_low > 0 => ((a_low / b_low).min(0), (a_high / b_low).max(0)),
            UDiv if b_low > 0 => (0, i128::from(ty.truncate(u64::MAX)) / b_low),
            SRem | URem if are_non_negative => (0, a_high.min(b_high - 1)),
            SRem if a.is_non_negative() => (0, a_high),
            SRem if b.is_non_negative() => (1 - b_high, b_high - 1),
            URem if b.is_non_negative() => (0, b_high - 1),
            _ => return None,
        };
        Self::fitted(ty, low, high)
    }

    pub fn converted(self, conversion: Conversion, from: Ty, to: Ty) -> Option<Self> {
        match conversion {
            Conversion::ZeroExtend if !self.is_non_negative() => {
                Some(Self::new(0, from.truncate(u64::MAX) as i64))
            }
            Conversion::ZeroExtend | Conversion::SignExtend => Some(self),
            Conversion::Truncate => Self::fitted(to, self.low.into(), self.high.into()),
            _ => None,
        }
    }
}
