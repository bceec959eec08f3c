//! New values: constants, and structs that are built where they will stay.

use super::Generator;
use super::exits::Held;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{self, Base, Region, Symbol};
use crate::typed::{Constant, ExprId, ExprKind, Shape, TypeId};

impl Generator<'_> {
    /// Evaluates `expr` into fresh memory, which then owns the value. A struct is built right there.
    pub(super) fn g_eval_into(&mut self, expr: ExprId, place: Place) {
        let node = &self.body[expr];
        let is_in_memory = self.types.shape(node.ty) == Shape::Memory;
        match node.kind {
            ExprKind::Constant(Constant::Zero) => self.eval_step(expr, |this| this.zero(place, node.ty)),
            ExprKind::Aggregate { .. }
            | ExprKind::Conditional { .. }
            | ExprKind::Block(_)
            | ExprKind::Call { .. }
                if is_in_memory =>
            {
                self.value_step(expr, |this| this.construct(expr, Some(place)));
            }
            _ => _ = self.g_eval_taken(expr, Some(place)),
        }
    }

    /// The value of a literal of a struct, a `?:`, a `match` or a call, as a temporary.
    pub(super) fn new_value(&mut self, expr: ExprId) -> Operand {
        let ty = self.body[expr].ty;
        let place = (self.types.shape(ty) == Shape::Memory).then(|| self.temporary(ty));
        let value = self.construct(expr, place);
        self.own(value, ty)
    }

    /// Makes a new value, in `place` if it lives in memory. The caller owns it.
    fn construct(&mut self, expr: ExprId, place: Option<Place>) -> Operand {
        let node = &self.body[expr];
        match (&node.kind, place) {
            // A `return` in the middle would build its own result over the parts that it has yet to release.
            (&ExprKind::Aggregate { .. }, Some(place))
                if self.is_in_result(place) && self.effects.may_leave(expr) =>
            {
                let aside = self.temporary(node.ty);
                let value = self.construct(expr, Some(aside));
                self.store(place, value, node.ty);
                Operand::Memory(place)
            }
            (&ExprKind::Aggregate { tag, ref parts }, Some(place)) => {
                self.aggregate(tag, parts, node.ty, place)
            }
            (&ExprKind::Block(stmt), _) => self.block_value(stmt, node.ty, place),
            (&ExprKind::Conditional { test, then, otherwise }, _) => {
                self.conditional(test, [then, otherwise], node.ty, place)
            }
            (&ExprKind::Call { callee, ref arguments }, _) => self.call(expr, callee, arguments, place),
            _ => unreachable!("{node:?} constructs nothing"),
        }
    }

    fn is_in_result(&self, place: Place) -> bool {
        self.result_place.is_some_and(|result| result.address.base == place.address.base)
    }

    fn aggregate(&mut self, tag: Option<u32>, parts: &[(u32, ExprId)], ty: TypeId, place: Place) -> Operand {
        let mut held = Held::default();
        tag.into_iter().for_each(|tag| self.store_tag(place, ty, tag));
        for &(offset, part) in parts {
            let place = self.part(place, ty, offset);
            self.g_eval_into(part, place);
            self.hold(&mut held, Operand::Memory(place), self.body[part].ty);
        }
        self.hand_over(held);
        Operand::Memory(place)
    }

    pub(super) fn materialise(&mut self, constant: Constant, ty: TypeId) -> Operand {
        let constant_place =
            |symbol| Place::new(Base::Symbol(symbol), Region::Variable { is_exposed: false });
        match constant {
            Constant::Scalar(bits) => Operand::Scalar(self.constant(self.types.machine(ty), bits)),
            Constant::Address(symbol, 0) => Operand::Scalar(self.symbol(symbol)),
            Constant::Address(symbol, offset) => {
                let (start, offset) = (self.symbol(symbol), i64::from(offset) as u64);
                Operand::Scalar(self.binary_with(ir::BinaryOp::Add, start, offset))
            }
            Constant::Sequence { storage, length } => Operand::Sequence(Sequence {
                data: self.symbol(Symbol::Data(storage)),
                length: self.word(length),
            }),
            Constant::Memory(data) => Operand::Memory(constant_place(Symbol::Data(data))),
            Constant::Zero if self.types.shape(ty) == Shape::Sequence => {
                Operand::Sequence(self.empty_sequence())
            }
            Constant::Zero => {
                let place = self.temporary(ty);
                self.zero(place, ty);
                Operand::Memory(place)
            }
        }
    }
}
