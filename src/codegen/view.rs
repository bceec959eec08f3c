//! Slices that are only read. Such a slice stays in its array, as a *view*, unless the array may change meanwhile.

use std::ops::Bound;

use super::Generator;
use super::borrow::Role;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{BinaryOp, Condition, FunctionId, Value};
use crate::typed::effects::Stretch;
use crate::typed::{ExprId, ExprKind, Hook, Shape, Type, bound_of};

/// A slice whose bounds have been checked.
pub(super) struct Slice {
    /// The first item of the whole array.
    first: Place,
    pub start: Value,
    pub end: Value,
}

impl Generator<'_> {
    /// The place of the first item of a string or an array, and their count. They outlast `stretch`.
    pub(super) fn items(&mut self, array: ExprId, stretch: Stretch, role: Role) -> (Place, Value) {
        if self.effects.can_be_view(array, stretch) {
            return self.eval_step(array, |this| this.view(array));
        }
        let value = self.g_eval_kept(array, stretch, role);
        self.elements(value, self.body[array].ty)
    }

    /// The same for the array in `expr`, an index or a slice. They outlast its subscripts.
    pub(super) fn subscripted_items(
        &mut self,
        array: ExprId,
        expr: ExprId,
        subscripts: &[ExprId],
    ) -> (Place, Value) {
        // An item that is no scalar would be borrowed from the array, and nothing would know that.
        let is_lent = matches!(self.body[expr].kind, ExprKind::Index { .. })
            && !matches!(self.types.shape(self.body[expr].ty), Shape::Scalar(_));
        if !is_lent && self.effects.can_be_view(array, Stretch::UpTo(expr)) {
            return self.eval_step(array, |this| this.view(array));
        }
        let value = self.g_eval_subscripted(array, expr, subscripts);
        self.elements(value, self.body[array].ty)
    }

    /// Evaluates an argument that the callee only borrows.
    pub(super) fn g_eval_argument(
        &mut self,
        argument: ExprId,
        callee: FunctionId,
        position: usize,
        stretch: Stretch,
        role: Role,
    ) -> Operand {
        let is_slice = matches!(self.body[argument].kind, ExprKind::Slice { .. });
        if is_slice
            && self.effects.only_reads(callee, position)
            && self.effects.can_be_view(argument, stretch)
        {
            return self.g_eval_view(argument);
        }
        self.g_eval_kept(argument, stretch, role)
    }

    /// Evaluates what patterns without names look at.
    pub(super) fn g_eval_compared(&mut self, subject: ExprId) -> Operand {
        let is_text = self.types[self.body[subject].ty] == Type::String;
        if is_text && self.effects.can_be_view(subject, Stretch::UpTo(subject)) {
            self.g_eval_view(subject)
        } else {
            self.g_eval(subject)
        }
    }

    fn g_eval_view(&mut self, slice: ExprId) -> Operand {
        self.value_step(slice, |this| {
            let (first, length) = this.view(slice);
            Operand::Sequence(Sequence { data: this.address_of(first), length })
        })
    }

    /// The items of a slice, where they are.
    pub(super) fn view(&mut self, slice: ExprId) -> (Place, Value) {
        let Slice { first, start, end } = self.slice(slice);
        let first = self.indexed(first, start, self.types.size(self.element_type(self.body[slice].ty)));
        (first, self.binary(BinaryOp::Sub, end, start))
    }

    pub(super) fn slice(&mut self, expr: ExprId) -> Slice {
        let node = &self.body[expr];
        let ExprKind::Slice { base, start, end } = node.kind else { unreachable!("{node:?} is no slice") };
        let (is_inclusive, end) = (matches!(end, Bound::Included(_)), bound_of(end));
        let (first, length) = self.subscripted_items(base, expr, &[start, end.unwrap_or(start)]);
        let (from, written) =
            (self.g_eval(start).scalar(), end.map_or(length, |end| self.g_eval(end).scalar()));
        let to = if is_inclusive { self.binary_with(BinaryOp::Add, written, 1) } else { written };
        let is_signed = |bound: Option<ExprId>| bound.is_none_or(|it| self.types.is_signed(self.body[it].ty));
        let [signed_from, signed_to] = [Some(start), end].map(is_signed);
        let form =
            self.word(u64::from(signed_from) | u64::from(signed_to) << 1 | u64::from(is_inclusive) << 2);
        // One more than the greatest `u64` is 0, and would pass.
        let upper = if is_inclusive && !signed_to {
            (Condition::ULt, written, length)
        } else {
            (Condition::ULe, to, length)
        };
        for (condition, low, high) in end.map(|_| upper).into_iter().chain([(Condition::ULe, from, to)]) {
            let ok = self.compare(condition, low, high);
            self.check(ok, Hook::TrapSlice, node.span, &[from, written, length, form]);
        }
        Slice { first, start: from, end: to }
    }
}
