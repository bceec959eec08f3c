//! Keeping an operand's value while later code runs.
//!
//! An operand is left where it lies, unless `typed::effects` says that it may change. Then it is copied, which for
//! a string or an array only adds an owner. But the source asked for no such copy, so it must not end the life of
//! a raw pointer into the original, as a shared storage would at the next write. Where there may be such a pointer,
//! the copy gets storage of its own.

use super::Generator;
use super::memory::{Operand, Place};
use crate::ir::Condition;
use crate::typed::effects::{Pointers, Stretch};
use crate::typed::{ExprId, ExprKind, Shape, TypeId};

/// What a value is kept as. It says how far a copy has to stay out of the way of pointers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The source copies it anyway, as it does an argument.
    Copied,
    Operand,

    /// A subscript takes constant time, so a call of C in it is no reason to copy every item.
    Subscripted,
}

impl Generator<'_> {
    /// Evaluates `expr` to a value that outlasts `stretch`.
    #[inline]
    pub(super) fn g_eval_kept(&mut self, expr: ExprId, stretch: Stretch, role: Role) -> Operand {
        let node = &self.body[expr];
        match self.lender(expr) {
            Some(lender) => self.value_step(expr, |this| {
                let value = this.g_eval_kept(lender, stretch, role);
                this.lend(expr, value)
            }),
            None if self.is_borrowed(expr) && self.effects.may_change(expr, stretch) => {
                let copy = self.g_eval_owned(expr);
                let copy = self.out_of_pointers_way(copy, expr, stretch, role);
                self.own(copy, node.ty)
            }
            None => self.g_eval(expr),
        }
    }

    /// Evaluates the array in `expr`, an index or a slice, to outlast its subscripts.
    pub(super) fn g_eval_subscripted(
        &mut self,
        array: ExprId,
        expr: ExprId,
        subscripts: &[ExprId],
    ) -> Operand {
        if subscripts.iter().all(|&subscript| self.effects.is_arithmetic(subscript)) {
            return self.g_eval(array);
        }
        self.g_eval_kept(array, Stretch::UpTo(expr), Role::Subscripted)
    }

    /// The value of a place. If a subscript on the way has copied an array that a pointer may lead into, that copy
    /// goes at once: while it shares the storage, a write to the array would move it away from the pointer.
    pub(super) fn read(&mut self, expr: ExprId) -> Operand {
        let (depth, ty) = (self.owned.len(), self.body[expr].ty);
        let place = self.g_loc(expr);
        let value = self.load(place, ty);
        if self.owned.len() == depth || !self.effects.may_lie_in_pinned_storage(expr) {
            return value;
        }
        let copy = self.duplicate(value, ty);
        self.close_scope(depth);
        self.own(copy, ty)
    }

    /// Whether a loop's item or a pattern's name is large enough to be read where it lies, if nothing changes it.
    pub(super) fn is_read_in_place(&self, ty: TypeId) -> bool {
        self.types.size(ty) > if self.mode.optimise { 16 } else { 64 }
    }

    /// Whether `g_eval` would leave its value in a variable's keeping.
    pub(super) fn is_borrowed(&self, expr: ExprId) -> bool {
        let node = &self.body[expr];
        node.kind.is_place() && matches!(self.types.shape(node.ty), Shape::Sequence | Shape::Memory)
    }

    /// The value whose address `expr` is, if that is good only for as long as the value.
    pub(super) fn lender(&self, expr: ExprId) -> Option<ExprId> {
        match self.body[expr].kind {
            ExprKind::Borrow(lender) => Some(lender),
            ExprKind::Convert(text) if self.body[text].ty == TypeId::STRING => Some(text),
            _ => None,
        }
    }

    /// The address that `expr`, a borrow or a conversion to `*u8`, gives for its operand's value.
    pub(super) fn lend(&mut self, expr: ExprId, value: Operand) -> Operand {
        match value {
            Operand::Memory(place) => Operand::Scalar(self.address_of(place)),
            text => self.convert(text, TypeId::STRING, self.body[expr].ty),
        }
    }

    /// Takes an owned `copy` of `original`, and gives it storage of its own if sharing would be noticed.
    pub(super) fn out_of_pointers_way(
        &mut self,
        copy: Operand,
        original: ExprId,
        stretch: Stretch,
        role: Role,
    ) -> Operand {
        let ty = self.body[original].ty;
        let pointers = if role == Role::Subscripted { Pointers::Typed } else { Pointers::All };
        if role == Role::Copied || !self.effects.cannot_share(original, stretch, pointers) {
            return copy;
        }
        match copy {
            Operand::Memory(place) => {
                self.isolate(place, ty);
                copy
            }
            _ => {
                let place = self.temporary(ty);
                self.store(place, copy, ty);
                self.isolate_sequence(place, ty);
                self.load(place, ty)
            }
        }
    }

    /// Gives the string or array at `place` storage of its own, and its items too.
    pub(super) fn isolate_sequence(&mut self, place: Place, ty: TypeId) {
        let (sequence, end) = (self.load(place, ty).sequence(), self.new_block("end_isolate"));
        let has_storage = self.compare_with(Condition::Ne, sequence.data, 0);
        self.require(has_storage, "isolate", end);
        let data = self.unshare(sequence, ty);
        self.write_back(place, data, ty);
        if self.effects.may_be_pinned(self.element_type(ty)) {
            let arguments = [data, sequence.length].map(Operand::Scalar);
            self.call_runtime(self.element_glue(ty).isolate_items, &arguments);
        }
        self.enter(end);
    }
}
