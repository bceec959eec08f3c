//! `g_addr`: the address of an expression, in a general register.

use super::{Generator, Yield};
use crate::ir::{self, Value};
use crate::typed::ExprId;

impl Generator<'_> {
    /// Yields the address of `expr`, which has been prepared, plus `offset` bytes.
    ///
    /// The pointer may be written through, so every string and array on the way gets storage of its own.
    pub(super) fn g_addr(&mut self, expr: ExprId, offset: Option<Value>) -> Value {
        self.step(ir::Generator::Addr(expr.index() as u32), self.body[expr].span, |this| {
            let place = this.g_loc_to_write(expr);
            let place = offset.map_or(place, |offset| this.indexed(place, offset, 1));
            let address = this.address_of(place);
            this.note(Yield::Value(address));
            address
        })
    }

    /// Evaluates the operands of `[offset]place`, and yields the offset.
    pub(super) fn prepare_address(&mut self, place: ExprId, offset: Option<ExprId>) -> Option<Value> {
        let offset = offset.map(|offset| self.g_eval(offset).scalar());
        self.prepare(place);
        offset
    }
}
