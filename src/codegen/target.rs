//! The target of an assignment: one place, or bits of places.

use super::Generator;
use super::memory::{Operand, Place};
use crate::ir::{self, Value};
use crate::stack::with_room;
use crate::typed::{ExprId, ExprKind, TypeId};

/// What `g_loc` finds for the target of an assignment. No one operand can name bits, so they are a small tree.
pub(super) enum Target {
    Whole(Place, TypeId),
    Range { base: Box<Target>, start: Value, ty: TypeId },
    Joined { high: Box<Target>, low: Box<Target>, ty: TypeId },
}

impl Target {
    fn ty(&self) -> TypeId {
        let (Self::Whole(_, ty) | Self::Range { ty, .. } | Self::Joined { ty, .. }) = *self;
        ty
    }
}

impl Generator<'_> {
    /// Finds a target that has been prepared.
    pub(super) fn g_loc_of_target(&mut self, expr: ExprId) -> Target {
        let node = &self.body[expr];
        let step = ir::Generator::Loc(expr.index() as u32);
        match node.kind {
            ExprKind::BitRange { base, start } => self.step(step, node.span, |this| {
                let (vector, position) =
                    (Box::new(this.g_loc_of_target(base)), this.prepared[&start].scalar());
                this.check_bit_index(expr, base, start, position);
                Target::Range { base: vector, start: position, ty: node.ty }
            }),
            ExprKind::Binary(_, high, low) => self.step(step, node.span, |this| {
                let [high, low] = [high, low].map(|half| Box::new(this.g_loc_of_target(half)));
                Target::Joined { high, low, ty: node.ty }
            }),
            _ => Target::Whole(self.g_loc_to_write(expr), node.ty),
        }
    }

    pub(super) fn read_target(&mut self, target: &Target) -> Operand {
        with_room(|| match *target {
            Target::Whole(place, ty) => self.load(place, ty),
            Target::Range { ref base, start, ty } => {
                let vector = self.read_target(base);
                self.bits_of(vector, start, ty)
            }
            Target::Joined { ref high, ref low, ty } => {
                let (upper, lower) = (self.read_target(high), self.read_target(low));
                self.joined((upper, high.ty()), (lower, low.ty()), ty)
            }
        })
    }

    /// Releases what the target held, and stores `value`, which is no part of it.
    pub(super) fn write_target(&mut self, target: &Target, value: Operand) {
        with_room(|| match *target {
            Target::Whole(place, _) if value == Operand::Memory(place) && self.is_bit_vector(target.ty()) => {
            }
            Target::Whole(place, ty) => {
                self.release(Operand::Memory(place), ty);
                self.store(place, value, ty);
            }
            Target::Range { ref base, start, ty } => {
                let vector = self.read_target(base);
                let changed = self.with_bits(vector, start, value, ty);
                self.write_target(base, changed);
            }
            Target::Joined { ref high, ref low, .. } => {
                for (half, start) in [(high, self.width(low.ty())), (low, 0)] {
                    let start = self.word(start);
                    let bits = self.bits_of(value, start, half.ty());
                    self.write_target(half, bits);
                }
            }
        });
    }
}
