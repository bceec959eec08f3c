//! Truth values, as lanes that are all ones or all zeros.

use smallvec::smallvec;

use super::Attempt;
use super::assemble::Builder;
use super::lanes::Parts;
use crate::ir::{BinaryOp, Condition, Conversion, Op, Ty, UnaryOp, Value, VectorOp};
use crate::opt::tools::edit::Emit;

/// Exchanges the two 32-bit halves of each 64.
const SWAP_HALVES: VectorOp = VectorOp::Shuffle(0b10_11_00_01);

/// A negation is recorded and not computed, since nearly every user can absorb it for free.
#[derive(Clone)]
pub struct Mask {
    parts: Parts,
    is_inverted: bool,
}

impl Mask {
    pub fn inverted_if(self, inverts: bool) -> Self {
        Self { is_inverted: self.is_inverted != inverts, ..self }
    }
}

impl Builder<'_> {
    /// The mask of a truth value, in lanes as wide as `lane`.
    pub fn mask(&mut self, truth: Value, lane: Ty) -> Attempt<Mask> {
        let (body, lane) = (self.plan.body, Ty::integer(lane.bytes()));
        if let Some(mask) = self.masks.get(&(truth, lane)) {
            return Ok(mask.clone());
        }
        let mask = match body.op(truth) {
            _ if body.stride(truth) == Some(0) => {
                let scalar = self.first(truth);
                let bits = self.within(self.checks, |this| {
                    let wide = this.resize(Conversion::ZeroExtend, scalar, lane);
                    this.unary(UnaryOp::Neg, wide)
                });
                Mask { parts: smallvec![self.splat(lane, bits); self.parts(lane)?], is_inverted: false }
            }
            Some(Op::Binary(BinaryOp::Xor, a, b)) if self.function.as_constant(b) == Some(1) => {
                self.mask(a, lane)?.inverted_if(true)
            }
            Some(Op::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b))
                if body.is_truth(a) && body.is_truth(b) =>
            {
                // `a | b` is `!(!a & !b)`.
                let is_or = op == BinaryOp::Or;
                let (a, b) = (self.mask(a, lane)?.inverted_if(is_or), self.mask(b, lane)?.inverted_if(is_or));
                self.both(&a, &b, lane)?.inverted_if(is_or)
            }
            Some(Op::Compare(condition, a, b)) => self.comparison(truth, (condition, a, b), lane)?,
            _ => {
                let zero = self.constant(Ty::I8, 0);
                self.comparison(truth, (Condition::Ne, truth, zero), lane)?
            }
        };
        self.masks.insert((truth, lane), mask.clone());
        Ok(mask)
    }

    /// A truth value as the number 0 or 1.
    pub fn truth_lanes(&mut self, truth: Value, lane: Ty) -> Attempt<Parts> {
        let mask = self.mask(truth, lane)?;
        let [ones, zeros] = [1, 0].map(|bits| vec![self.splat_bits(lane, bits); mask.parts.len()]);
        self.choose(&mask, lane, &ones, &zeros)
    }

    pub fn choose(&mut self, mask: &Mask, lane: Ty, then: &[Value], otherwise: &[Value]) -> Attempt<Parts> {
        let (set, clear) = if mask.is_inverted { (otherwise, then) } else { (then, otherwise) };
        (0..set.len()).map(|part| self.blend(lane, mask.parts[part], set[part], clear[part])).collect()
    }

    /// `a condition b ? a : b`.
    pub fn extreme(&mut self, condition: Condition, lane: Ty, a: Value, b: Value) -> Attempt<Value> {
        if self.has(VectorOp::Extreme(condition), lane) {
            return self.vector(VectorOp::Extreme(condition), lane, &[a, b]);
        }
        let mask = self.compare_parts(condition, lane, &[a], &[b])?;
        Ok(self.choose(&mask, lane, &[a], &[b])?[0])
    }

    fn blend(&mut self, lane: Ty, mask: Value, set: Value, clear: Value) -> Attempt<Value> {
        let zero = self.constant_splats.get(&0).copied();
        if Some(clear) == zero {
            self.arithmetic(BinaryOp::And, lane, mask, set)
        } else if Some(set) == zero {
            self.vector(VectorOp::AndNot, lane, &[mask, clear])
        } else if self.has(VectorOp::Blend, lane) {
            self.vector(VectorOp::Blend, lane, &[clear, set, mask])
        } else {
            let kept = self.arithmetic(BinaryOp::And, lane, set, mask)?;
            let rest = self.vector(VectorOp::AndNot, lane, &[mask, clear])?;
            self.arithmetic(BinaryOp::Or, lane, kept, rest)
        }
    }

    fn both(&mut self, a: &Mask, b: &Mask, lane: Ty) -> Attempt<Mask> {
        let (op, first, second) = match (a.is_inverted, b.is_inverted) {
            (false, false) => (VectorOp::Binary(BinaryOp::And), a, b),
            (true, false) => (VectorOp::AndNot, a, b),
            (false, true) => (VectorOp::AndNot, b, a),
            (true, true) => (VectorOp::Binary(BinaryOp::Or), a, b),
        };
        let parts =
            self.pairwise((&first.parts, &second.parts), |this, a, b| this.vector(op, lane, &[a, b]))?;
        Ok(Mask { parts, is_inverted: a.is_inverted && b.is_inverted })
    }

    /// Compares at the width of the operands, and brings the mask to that of `lane`.
    fn comparison(
        &mut self,
        truth: Value,
        (condition, a, b): (Condition, Value, Value),
        lane: Ty,
    ) -> Attempt<Mask> {
        let ty = self.function.ty(a);
        let mut width = Ty::integer(ty.bytes());
        if width == lane {
            let (a, b) = (self.lanes(a, ty)?, self.lanes(b, ty)?);
            return self.compare_parts(condition, ty, &a, &b);
        }
        self.parts(lane)?;
        let Mask { mut parts, is_inverted } = self.mask(truth, width)?;
        while width > lane {
            parts = self.pack(Conversion::SignExtend, &parts, width)?;
            width = Ty::integer(width.bytes() / 2);
        }
        Ok(Mask { parts: self.extend(None, parts, width, lane)?, is_inverted })
    }

    fn compare_parts(&mut self, condition: Condition, lane: Ty, a: &[Value], b: &[Value]) -> Attempt<Mask> {
        use Condition::*;
        let parts = match condition {
            SLt | ULt | FGt | FGe => return self.compare_parts(condition.swapped(), lane, b, a),
            Ne | SLe | SGe | ULe | UGe => {
                let opposite = condition.negated().expect("integers are totally ordered");
                return Ok(self.compare_parts(opposite, lane, a, b)?.inverted_if(true));
            }
            UGt => self.pairwise((a, b), |this, a, b| {
                let sign = 1 << (lane.bits() - 1);
                let [a, b] = [a, b].map(|side| this.with_bits(BinaryOp::Xor, lane, side, sign));
                this.vector(VectorOp::Compare(SGt), lane, &[a?, b?])
            }),
            Eq if !self.has(VectorOp::Compare(Eq), lane) => self.pairwise((a, b), |this, a, b| {
                let halves = this.vector(VectorOp::Compare(Eq), Ty::I32, &[a, b])?;
                let others = this.vector(SWAP_HALVES, Ty::I32, &[halves, halves])?;
                this.arithmetic(BinaryOp::And, lane, halves, others)
            }),
            _ => self.pairwise((a, b), |this, a, b| this.vector(VectorOp::Compare(condition), lane, &[a, b])),
        };
        Ok(Mask { parts: parts?, is_inverted: false })
    }
}
