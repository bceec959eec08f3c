//! Turns the values of the body into vectors, on demand, and no wider than their users need.

use smallvec::{SmallVec, smallvec};

use super::assemble::Builder;
use super::{Attempt, CARRIES_VALUE, NO_INSTRUCTION, TOO_FEW_LANES};
use crate::ir::{BinaryOp, Condition, Conversion, Op, Ty, UnaryOp, Value, VectorOp, arithmetic};
use crate::opt::analysis::possible_bits;
use crate::opt::tools::edit::Emit;

/// The vectors that hold one value for all the iterations that run at once, in the order of their lanes.
pub type Parts = SmallVec<[Value; 4]>;

/// A vector induction variable: the values that a scalar one takes in consecutive iterations.
pub struct Counter {
    follows: (Value, Ty),
    pub initial: Value,
    pub current: Value,
}

/// The `f64` whose lowest bit is worth one. Putting an integer in its fraction bits adds that integer to it.
const TWO_TO_THE_52: u64 = 0x4330 << 48;

impl Builder<'_> {
    pub fn parts(&self, lane: Ty) -> Attempt<usize> {
        match self.plan.lanes * lane.bytes() / self.ty.bytes() {
            0 => Err(TOO_FEW_LANES),
            count => Ok(count as usize),
        }
    }

    /// `value` in lanes of its own type or, for an integer, its low bits in narrower ones.
    pub fn lanes(&mut self, value: Value, lane: Ty) -> Attempt<Parts> {
        if let Some(parts) = self.vectors.get(&(value, lane)) {
            return Ok(parts.clone());
        }
        let count = self.parts(lane)?;
        let parts = match self.plan.body.stride(value) {
            Some(0) => {
                let scalar = self.first(value);
                smallvec![self.splat(lane, scalar); count]
            }
            Some(_) if self.plan.body.is_backward() => {
                return Err("it goes backward, and computes with its counter");
            }
            Some(stride) => (0..count).map(|_| self.count(value, lane, stride)).collect::<Attempt<_>>()?,
            None => self.compute(value, lane)?,
        };
        self.vectors.insert((value, lane), parts.clone());
        Ok(parts)
    }

    pub fn each(
        &mut self,
        parts: &[Value],
        mut make: impl FnMut(&mut Self, Value) -> Attempt<Value>,
    ) -> Attempt<Parts> {
        parts.iter().map(|&part| make(self, part)).collect()
    }

    pub fn pairwise(
        &mut self,
        (a, b): (&[Value], &[Value]),
        mut make: impl FnMut(&mut Self, Value, Value) -> Attempt<Value>,
    ) -> Attempt<Parts> {
        a.iter().zip(b).map(|(&a, &b)| make(self, a, b)).collect()
    }

    pub fn of_both(
        &mut self,
        (a, b): (Value, Value),
        lane: Ty,
        make: impl FnMut(&mut Self, Value, Value) -> Attempt<Value>,
    ) -> Attempt<Parts> {
        let (a, b) = (self.lanes(a, lane)?, self.lanes(b, lane)?);
        self.pairwise((&a, &b), make)
    }

    /// The next vector of an induction variable's values.
    fn count(&mut self, value: Value, lane: Ty, stride: i64) -> Attempt<Value> {
        let known = self.stage.counters.iter().position(|counter| counter.follows == (value, lane));
        if known.is_none() {
            let (first, steps) = (self.first(value), self.multiples(lane, stride)?);
            let initial = self.within(self.stage.before, |this| {
                let start = this.advanced(first, stride, this.stage.start);
                let start = this.emit(Op::Vector(VectorOp::Splat, lane, [start; 3]), this.ty);
                this.arithmetic(BinaryOp::Add, lane, start, steps)
            })?;
            let current = self.add_parameter(self.stage.header, self.ty);
            self.stage.counters.push(Counter { follows: (value, lane), initial, current });
        }
        let index = known.unwrap_or(self.stage.counters.len() - 1);
        let step = self.splat_bits(lane, stride.wrapping_mul((self.ty.bytes() / lane.bytes()).into()) as u64);
        let next = self.arithmetic(BinaryOp::Add, lane, self.stage.counters[index].current, step)?;
        Ok(std::mem::replace(&mut self.stage.counters[index].current, next))
    }

    fn compute(&mut self, value: Value, lane: Ty) -> Attempt<Parts> {
        use BinaryOp::*;
        let (body, ty) = (self.plan.body, self.function.ty(value));
        let op = body.op(value).expect("a value from outside has a stride");
        let extreme = body.as_extreme(value);
        match op {
            Op::Parameter => Err(CARRIES_VALUE),
            Op::Compare(..) => self.truth_lanes(value, lane),
            Op::Unary(op, a) => self.unary_lanes(op, a, lane),
            Op::Binary(Mul, a, b) if lane == Ty::I64 => self.long_product(a, b),
            Op::Binary(op @ (Shl | Shr | Sar | Rol), a, count) => self.shifted(op, a, count, lane),
            Op::Binary(op, a, b) => self.of_both((a, b), lane, |this, a, b| this.arithmetic(op, lane, a, b)),
            Op::Select { test, then, otherwise } if extreme.is_none() => {
                let mask = self.mask(test, lane)?;
                let (then, otherwise) = (self.lanes(then, lane)?, self.lanes(otherwise, lane)?);
                self.choose(&mask, lane, &then, &otherwise)
            }
            Op::Convert(Conversion::Truncate, a) => self.lanes(a, lane),
            Op::Convert(Conversion::ZeroExtend, a) if body.is_truth(a) => self.truth_lanes(a, lane),
            Op::Convert(extension @ (Conversion::ZeroExtend | Conversion::SignExtend), a) => {
                self.extended(extension, a, lane)
            }
            Op::Convert(Conversion::FloatToInt, a)
                if ty == Ty::I64 && lane < ty && self.clamped(a).is_some() =>
            {
                self.clamped_to_integer(a, lane)
            }
            // In the remaining operations the low bits depend on the high ones, so they are computed at full width.
            _ if lane != ty => {
                let whole = self.lanes(value, ty)?;
                self.truncate(whole, ty, lane)
            }
            Op::Convert(Conversion::Bitcast, a) => self.lanes(a, self.function.ty(a)),
            Op::Convert(Conversion::IntToFloat, a) if self.function.ty(a) == Ty::I64 => {
                self.long_to_float(a, ty)
            }
            Op::Convert(conversion, a) => {
                let from = self.function.ty(a);
                let parts = self.lanes(a, from)?;
                self.convert(conversion, &parts, from, ty)
            }
            _ => {
                let (condition, a, b) = extreme.ok_or(NO_INSTRUCTION)?;
                self.of_both((a, b), lane, |this, a, b| this.extreme(condition, lane, a, b))
            }
        }
    }

    fn extended(&mut self, extension: Conversion, value: Value, lane: Ty) -> Attempt<Parts> {
        let from = self.function.ty(value).min(lane);
        let parts = self.lanes(value, from)?;
        self.extend(Some(extension), parts, from, lane)
    }

    fn unary_lanes(&mut self, op: UnaryOp, a: Value, lane: Ty) -> Attempt<Parts> {
        let (parts, sign) = (self.lanes(a, lane)?, 1 << (lane.bits() - 1));
        self.each(&parts, |this, part| match op {
            UnaryOp::Neg => {
                let zero = this.splat_bits(lane, 0);
                this.arithmetic(BinaryOp::Sub, lane, zero, part)
            }
            UnaryOp::Not => this.with_bits(BinaryOp::Xor, lane, part, u64::MAX),
            UnaryOp::FNeg => this.with_bits(BinaryOp::Xor, lane, part, sign),
            UnaryOp::FAbs => this.with_bits(BinaryOp::And, lane, part, sign - 1),
            UnaryOp::FSqrt => this.vector(VectorOp::Sqrt, lane, &[part]),
            _ => Err(NO_INSTRUCTION),
        })
    }

    fn shifted(&mut self, op: BinaryOp, a: Value, count: Value, lane: Ty) -> Attempt<Parts> {
        let ty = self.function.ty(a);
        let constant = self.function.as_constant(count).map(|bits| bits as u32 % ty.bits());
        // The low bits of the result may come from a narrower part of the operand.
        let working = match (op, constant) {
            (BinaryOp::Shl, Some(count)) if count < lane.bits() => lane,
            (BinaryOp::Shr | BinaryOp::Sar, Some(count)) => {
                Ty::integer((lane.bits() + count).div_ceil(8)).min(ty)
            }
            _ => ty,
        };
        let is_sign_lost = constant.is_some_and(|count| lane.bits() + count <= working.bits());
        let op = if op == BinaryOp::Sar && is_sign_lost { BinaryOp::Shr } else { op };
        let parts = self.lanes(a, working)?;
        let parts = if self.plan.body.stride(count) == Some(0) {
            let count = self.first(count);
            self.each(&parts, |this, part| this.shift(op, working, part, count))?
        } else {
            let counts = self.extended(Conversion::ZeroExtend, count, ty)?;
            self.pairwise((&parts, &counts), |this, part, count| {
                let count = this.with_bits(BinaryOp::And, ty, count, (ty.bits() - 1).into())?;
                this.vector(VectorOp::Binary(op), ty, &[part, count])
            })?
        };
        self.truncate(parts, working, lane)
    }

    /// Whether `value`, an `I64`, is this extension of its low 32 bits.
    fn is_extended(&self, extension: Conversion, value: Value) -> bool {
        match (extension, self.function.op(value)) {
            (Conversion::ZeroExtend, _) => possible_bits(self.function, value) <= u32::MAX.into(),
            (_, Op::Convert(Conversion::SignExtend, _)) => true,
            (_, Op::Const(bits)) => i32::try_from(bits as i64).is_ok(),
            _ => possible_bits(self.function, value) <= i32::MAX as u64,
        }
    }

    fn long_product(&mut self, a: Value, b: Value) -> Attempt<Parts> {
        let short = [Conversion::ZeroExtend, Conversion::SignExtend]
            .into_iter()
            .filter(|&extension| self.is_extended(extension, a) && self.is_extended(extension, b))
            .map(VectorOp::MultiplyHalves)
            .find(|&op| self.has(op, Ty::I64));
        self.of_both((a, b), Ty::I64, |this, a, b| match short {
            Some(op) => this.vector(op, Ty::I64, &[a, b]),
            None => this.arithmetic(BinaryOp::Mul, Ty::I64, a, b),
        })
    }

    /// The machine converts only 32-bit lanes.
    fn long_to_float(&mut self, value: Value, to: Ty) -> Attempt<Parts> {
        let stride = self.plan.body.stride(value).filter(|&stride| i32::try_from(stride).is_ok());
        if let Some(stride) = stride {
            let first = self.first(value);
            self.narrow_counters.push((first, stride, Conversion::SignExtend));
        }
        if stride.is_some() || self.is_extended(Conversion::SignExtend, value) {
            let parts = self.lanes(value, Ty::I32)?;
            return self.convert(Conversion::IntToFloat, &parts, Ty::I32, to);
        }
        if possible_bits(self.function, value) >> 52 != 0 {
            return Err(NO_INSTRUCTION);
        }
        let parts = self.lanes(value, Ty::I64)?;
        let exact = self.each(&parts, |this, part| {
            let biased = this.with_bits(BinaryOp::Or, Ty::I64, part, TWO_TO_THE_52)?;
            this.with_bits(BinaryOp::FSub, Ty::F64, biased, TWO_TO_THE_52)
        })?;
        if to == Ty::F64 { Ok(exact) } else { self.convert(Conversion::FloatToFloat, &exact, Ty::F64, to) }
    }

    /// If a float is kept between two constants that fit an `i32`, as a cast to a narrow integer does: what is kept
    /// there, and the whole parts of the constants.
    fn clamped(&self, value: Value) -> Option<(Value, [i32; 2])> {
        let bounded = |value, order| {
            let (condition, bound, rest) = self.plan.body.as_extreme(value)?;
            let bits = self.function.as_constant(bound).filter(|_| condition == order)?;
            let whole = arithmetic::convert(Conversion::FloatToInt, self.function.ty(bound), Ty::I64, bits);
            Some((rest, i32::try_from(whole as i64).ok()?))
        };
        let (rest, greatest) = bounded(value, Condition::FLt)?;
        let (rest, least) = bounded(rest, Condition::FGt)?;
        Some((rest, [least, greatest]))
    }

    /// The low bits of a clamped float's conversion to 64 bits. For a NaN they are zeros.
    fn clamped_to_integer(&mut self, value: Value, lane: Ty) -> Attempt<Parts> {
        if let Some((widened, [i32::MIN, i32::MAX])) = self.clamped(value)
            && let Some(Op::Convert(Conversion::FloatToFloat, single)) = self.plan.body.op(widened)
            && self.function.ty(single) == Ty::F32
        {
            let floats = self.lanes(single, Ty::F32)?;
            let wholes = self.each(&floats, Self::saturated)?;
            return self.truncate(wholes, Ty::I32, lane);
        }
        let from = self.function.ty(value);
        let mut floats = self.lanes(value, from)?;
        if lane == Ty::I32 {
            floats = self.each(&floats, |this, part| {
                let is_number = this.vector(VectorOp::Compare(Condition::FEq), from, &[part, part])?;
                this.arithmetic(BinaryOp::And, from, part, is_number)
            })?;
        }
        let wholes = self.convert(Conversion::FloatToInt, &floats, from, Ty::I32)?;
        self.truncate(wholes, Ty::I32, lane)
    }

    /// Casts `f32`s to `i32`s without widening them. The machine gives `MIN` for whatever does not fit, which is right
    /// below the range, and the complement of what is right above it.
    fn saturated(&mut self, floats: Value) -> Attempt<Value> {
        let beyond = self.splat_bits(Ty::F32, (-(i32::MIN as f32)).to_bits().into());
        let wholes = self.vector(VectorOp::Convert(Conversion::FloatToInt, Ty::I32), Ty::F32, &[floats])?;
        let is_above = self.vector(VectorOp::Compare(Condition::FLe), Ty::F32, &[beyond, floats])?;
        let is_number = self.vector(VectorOp::Compare(Condition::FEq), Ty::F32, &[floats, floats])?;
        let wholes = self.arithmetic(BinaryOp::Xor, Ty::F32, wholes, is_above)?;
        self.arithmetic(BinaryOp::And, Ty::F32, wholes, is_number)
    }
}
