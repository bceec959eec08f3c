//! Arithmetic on vectors in the instructions that the processor has, with short recipes for those it lacks.

use super::assemble::Builder;
use super::lanes::Parts;
use super::{Attempt, NO_INSTRUCTION};
use crate::ir::BinaryOp::{self, *};
use crate::ir::{Condition, Conversion, Op, Ty, Value, VectorOp, arithmetic};
use crate::opt::tools::edit::Emit;

const EVEN_LANES: VectorOp = VectorOp::Shuffle(0b10_00_10_00);
/// Exchanges the middle two of four.
const MIDDLE_SWAPPED: u8 = 0b11_01_10_00;

impl Builder<'_> {
    pub fn has(&self, op: VectorOp, lane: Ty) -> bool {
        op.least_cpu(lane).is_some_and(|least| least <= self.plan.cpu)
    }

    /// One instruction. If its operands never change, it goes before the loops.
    pub fn vector(&mut self, op: VectorOp, lane: Ty, operands: &[Value]) -> Attempt<Value> {
        if !self.has(op, lane) {
            return Err(NO_INSTRUCTION);
        }
        let op =
            Op::Vector(op, lane, std::array::from_fn(|index| *operands.get(index).unwrap_or(&operands[0])));
        let is_invariant =
            |&it: &Value| self.function.as_constant(it).is_some() || self.invariants.contains(&it);
        Ok(if operands.iter().all(is_invariant) { self.invariant(op) } else { self.emit(op, self.ty) })
    }

    fn invariant(&mut self, op: Op) -> Value {
        if let Some(&known) = self.set_up.get(&op) {
            return known;
        }
        let vector = self.within(self.setup, |this| this.emit(op, this.ty));
        self.set_up.insert(op, vector);
        self.invariants.insert(vector);
        vector
    }

    /// The low bits of a scalar from before the loop, in every lane.
    pub fn splat(&mut self, lane: Ty, scalar: Value) -> Value {
        match self.function.as_constant(scalar) {
            Some(bits) => self.splat_bits(lane, bits),
            None => self.invariant(Op::Vector(VectorOp::Splat, lane, [scalar; 3])),
        }
    }

    pub fn splat_bits(&mut self, lane: Ty, bits: u64) -> Value {
        let pattern = lane.truncate(bits) * (u64::MAX / lane.truncate(u64::MAX));
        if let Some(&known) = self.constant_splats.get(&pattern) {
            return known;
        }
        let scalar = self.constant(Ty::I64, pattern);
        let vector = self.invariant(Op::Vector(VectorOp::Splat, Ty::I64, [scalar; 3]));
        self.constant_splats.insert(pattern, vector);
        vector
    }

    /// 0, `stride`, twice `stride`, and so on.
    pub fn multiples(&mut self, lane: Ty, stride: i64) -> Attempt<Value> {
        let per_word = u64::from(8 / lane.bytes());
        let word = |index: u64| {
            let element = |place: u64| lane.truncate((index * per_word + place).wrapping_mul(stride as u64));
            (0..per_word).map(|place: u64| element(place) << (place * u64::from(lane.bits()))).sum()
        };
        let half = |this: &mut Self, first| {
            let words = [first, first + 1].map(|index| this.splat_bits(Ty::I64, word(index)));
            this.vector(VectorOp::InterleaveLow, Ty::I64, &words)
        };
        let lower = half(self, 0)?;
        if self.ty == Ty::V128 {
            return Ok(lower);
        }
        let upper = half(self, 2)?;
        self.join(lower, upper)
    }

    pub fn with_bits(&mut self, op: BinaryOp, lane: Ty, a: Value, bits: u64) -> Attempt<Value> {
        let b = self.splat_bits(lane, bits);
        self.arithmetic(op, lane, a, b)
    }

    /// Any operation on two vectors but a shift.
    pub fn arithmetic(&mut self, op: BinaryOp, lane: Ty, a: Value, b: Value) -> Attempt<Value> {
        if op != Mul || self.has(VectorOp::Binary(op), lane) {
            return self.vector(VectorOp::Binary(op), lane, &[a, b]);
        }
        let (wide, half) = if lane == Ty::I8 { (Ty::I16, 8) } else { (Ty::I64, 32) };
        let multiply = |this: &mut Self, a, b| {
            let op = if lane == Ty::I8 {
                VectorOp::Binary(Mul)
            } else {
                VectorOp::MultiplyHalves(Conversion::ZeroExtend)
            };
            this.vector(op, wide, &[a, b])
        };
        let (a_high, b_high) = (self.shift_by(Shr, wide, a, half)?, self.shift_by(Shr, wide, b, half)?);
        let low = multiply(self, a, b)?;
        if lane == Ty::I64 {
            let (first, second) = (multiply(self, a_high, b)?, multiply(self, b_high, a)?);
            let cross = self.arithmetic(Add, wide, first, second)?;
            let cross = self.shift_by(Shl, wide, cross, half)?;
            return self.arithmetic(Add, wide, low, cross);
        }
        // The even lanes and the odd ones are multiplied apart.
        let high = multiply(self, a_high, b_high)?;
        let (even, odd) =
            (self.with_bits(And, wide, low, (1 << half) - 1)?, self.shift_by(Shl, wide, high, half)?);
        self.arithmetic(Or, wide, even, odd)
    }

    fn shift_by(&mut self, op: BinaryOp, lane: Ty, a: Value, count: u64) -> Attempt<Value> {
        let count = self.constant(Ty::I64, count);
        self.shift(op, lane, a, count)
    }

    /// `a op b` before the loop, or at once if both are constants.
    fn scalar(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        let ty = self.function.ty(a);
        let constants = self.function.as_constant(a).zip(self.function.as_constant(b));
        if let Some(bits) = constants.and_then(|(a, b)| arithmetic::binary(op, ty, a, b)) {
            return self.constant(ty, bits);
        }
        self.within(self.checks, |this| this.binary(op, a, b))
    }

    /// Shifts or rotates every lane by a scalar from before the loop, modulo the width.
    pub fn shift(&mut self, op: BinaryOp, lane: Ty, a: Value, count: Value) -> Attempt<Value> {
        let shifted_splat = |this: &mut Self, op, bits| {
            let bits = this.constant(lane, bits);
            let scalar = this.scalar(op, bits, count);
            this.splat(lane, scalar)
        };
        match op {
            _ if self.has(VectorOp::Shift(op), lane) => self.machine_shift(op, lane, lane, a, count),
            Rol => {
                let zero = self.constant(self.function.ty(count), 0);
                let rest = self.scalar(Sub, zero, count);
                let (high, low) = (self.shift(Shl, lane, a, count)?, self.shift(Shr, lane, a, rest)?);
                self.arithmetic(Or, lane, high, low)
            }
            Sar => {
                // Flipping the shifted sign and taking it away again spreads it upward.
                let (moved, sign) =
                    (self.shift(Shr, lane, a, count)?, shifted_splat(self, Shr, 1 << (lane.bits() - 1)));
                let flipped = self.arithmetic(Xor, lane, moved, sign)?;
                self.arithmetic(Sub, lane, flipped, sign)
            }
            _ => {
                // There is no shift of bytes. Shift 16-bit lanes, and mask off the bits that came from the
                // neighbouring byte.
                let (moved, kept) =
                    (self.machine_shift(op, Ty::I16, lane, a, count)?, shifted_splat(self, op, 0xFF));
                self.arithmetic(And, lane, moved, kept)
            }
        }
    }

    fn machine_shift(&mut self, op: BinaryOp, unit: Ty, lane: Ty, a: Value, count: Value) -> Attempt<Value> {
        let last_bit = u64::from(lane.bits() - 1);
        let count = match self.function.as_constant(count) {
            Some(bits) => self.constant(Ty::I64, bits & last_bit),
            None => {
                let scalar = self.within(self.checks, |this| {
                    let wide = this.resize(Conversion::ZeroExtend, count, Ty::I64);
                    this.with_constant(And, wide, last_bit)
                });
                self.splat(Ty::I64, scalar)
            }
        };
        self.vector(VectorOp::Shift(op), unit, &[a, count])
    }

    fn upper_half(&mut self, a: Value) -> Attempt<Value> {
        let op = if self.ty == Ty::V256 { VectorOp::UpperHalf } else { VectorOp::InterleaveHigh };
        self.vector(op, Ty::I64, &[a])
    }

    /// The lower half of `a`, and then that of `b`.
    fn join(&mut self, a: Value, b: Value) -> Attempt<Value> {
        let op = if self.ty == Ty::V256 { VectorOp::JoinHalves } else { VectorOp::InterleaveLow };
        self.vector(op, Ty::I64, &[a, b])
    }

    /// By the machine's own conversion, to lanes that are half, once or twice as wide.
    pub fn convert(&mut self, conversion: Conversion, parts: &[Value], from: Ty, to: Ty) -> Attempt<Parts> {
        self.parts(to)?;
        let mut converted = Parts::new();
        for &part in parts {
            converted.push(self.vector(VectorOp::Convert(conversion, to), from, &[part])?);
            if to.bytes() > from.bytes() {
                let upper = self.upper_half(part)?;
                converted.push(self.vector(VectorOp::Convert(conversion, to), from, &[upper])?);
            }
        }
        if to.bytes() >= from.bytes() {
            return Ok(converted);
        }
        converted.chunks(2).map(|pair| self.join(pair[0], pair[1])).collect()
    }

    /// Widens integers. Without an `extension` they are masks.
    pub fn extend(
        &mut self,
        extension: Option<Conversion>,
        mut parts: Parts,
        mut from: Ty,
        to: Ty,
    ) -> Attempt<Parts> {
        while from < to {
            let wider = Ty::integer(2 * from.bytes());
            if self.ty == Ty::V256 {
                parts = self.convert(extension.unwrap_or(Conversion::SignExtend), &parts, from, wider)?;
            } else {
                for part in std::mem::take(&mut parts) {
                    let zero = self.splat_bits(from, 0);
                    let above = match extension {
                        None => part,
                        Some(Conversion::ZeroExtend) => zero,
                        Some(_) => self.vector(VectorOp::Compare(Condition::SGt), from, &[zero, part])?,
                    };
                    for op in [VectorOp::InterleaveLow, VectorOp::InterleaveHigh] {
                        parts.push(self.vector(op, from, &[part, above])?);
                    }
                }
            }
            from = wider;
        }
        Ok(parts)
    }

    pub fn truncate(&mut self, mut parts: Parts, mut from: Ty, to: Ty) -> Attempt<Parts> {
        while from > to {
            let narrower = Ty::integer(from.bytes() / 2);
            // The machine saturates, so each lane is first made to fit.
            let extension = if self.has(VectorOp::Pack(Conversion::ZeroExtend), from) {
                parts = self.each(&parts, |this, part| {
                    this.with_bits(And, from, part, narrower.truncate(u64::MAX))
                })?;
                Conversion::ZeroExtend
            } else {
                for op in [Shl, Sar].into_iter().filter(|_| from == Ty::I32) {
                    parts = self.each(&parts, |this, part| this.shift_by(op, from, part, 16))?;
                }
                Conversion::SignExtend
            };
            parts = self.pack(extension, &parts, from)?;
            from = narrower;
        }
        Ok(parts)
    }

    /// Halves the width of lanes. Unless they have 64 bits, each is this extension of its lower half.
    pub fn pack(&mut self, extension: Conversion, parts: &[Value], from: Ty) -> Attempt<Parts> {
        let op = if from == Ty::I64 { EVEN_LANES } else { VectorOp::Pack(extension) };
        let packed = parts.chunks(2).map(|pair| self.vector(op, from, pair)).collect::<Attempt<Parts>>()?;
        if self.ty == Ty::V128 {
            return Ok(packed);
        }
        self.each(&packed, |this, part| this.vector(VectorOp::Permute(MIDDLE_SWAPPED), Ty::I64, &[part]))
    }
}
