//! Loops, and the ways out of them.

use super::Generator;
use super::borrow::Role;
use super::condition::Exit;
use super::memory::Place;
use crate::ir::{BinaryOp, Condition, Content, Value};
use crate::typed::effects::Stretch;
use crate::typed::{self, ExprId, LocalId, StmtId, TypeId};

/// Where `continue` and `break` go.
#[derive(Clone, Copy)]
pub(super) struct Loop {
    pub next: Exit,
    pub end: Exit,
}

impl Generator<'_> {
    pub(super) fn leave_iteration(&mut self, choose: fn(Loop) -> Exit) {
        let (exits, live_slots) = self.loops[self.loops.len() - 1];
        let exit = choose(exits);
        self.release_on_way_to(Some(exit.block), exit.owned);
        self.end_lifetimes_down_to(live_slots);
        self.jump(exit.block);
    }

    pub(super) fn loop_statement(&mut self, test: Option<ExprId>, step: Option<ExprId>, body: StmtId) {
        let (top, inside, end) = (self.new_exit("while"), self.new_block("do"), self.new_exit("end_while"));
        let next = if step.is_some() { self.new_exit("step") } else { top };
        self.enter(top.block);
        self.scoped(|this| {
            if let Some(test) = test {
                this.branch_on(test, inside, end);
                this.enter(inside);
            }
            this.loop_body(Loop { next, end }, body);
        });
        if let Some(step) = step {
            self.enter(next.block);
            self.g_eval_and_drop(step);
        }
        self.jump(top.block);
        self.enter(end.block);
    }

    fn loop_body(&mut self, exits: Loop, body: StmtId) {
        self.loops.push((exits, self.live_slots.len()));
        self.statement(body);
        self.loops.pop();
    }

    pub(super) fn for_range(
        &mut self,
        counter: LocalId,
        [start, end]: [ExprId; 2],
        is_inclusive: bool,
        body: StmtId,
    ) {
        let place = self.declare(counter);
        let limit = self.scoped(|this| {
            this.g_eval_into(start, place);
            this.g_eval(end).scalar()
        });
        let ty = self.body.locals[counter].ty;
        if is_inclusive {
            self.inclusive_loop(place, ty, limit, body)
        } else {
            self.counted_loop(place, ty, limit, body, |_, _| {})
        }
    }

    pub(super) fn for_each(&mut self, item: LocalId, sequence: ExprId, body: StmtId) {
        let (first, length) = self.items(sequence, Stretch::During(body), Role::Operand);
        let counter = self.temporary(TypeId::I64);
        self.zero(counter, TypeId::I64);
        let (local, is_written) = (self.body.locals[item], self.effects.usage(item).is_written);
        let size = self.types.size(local.ty);
        self.counted_loop(counter, TypeId::I64, length, body, |this, index| {
            let element = this.indexed(first, index, size);
            if this.is_read_in_place(local.ty) && !is_written {
                this.locals[item] = Some(element);
                return;
            }
            let (value, place) = (this.load(element, local.ty), this.declare(item));
            this.start_lifetime(place);
            this.store(place, value, local.ty);
            if is_written {
                this.own_variable(item);
            }
        });
    }

    /// Runs `bind` and `body` while the counter is below `limit`. So adding one to it never wraps.
    fn counted_loop(
        &mut self,
        counter: Place,
        ty: TypeId,
        limit: Value,
        body: StmtId,
        bind: impl FnOnce(&mut Self, Value),
    ) {
        let (top, inside) = (self.new_block("for"), self.new_block("do"));
        let exits = Loop { next: self.new_exit("next"), end: self.new_exit("end_for") };
        self.enter(top);
        let count = self.load(counter, ty).scalar();
        let is_below = self.compare(self.condition_for(typed::BinaryOp::Less, ty), count, limit);
        self.branch(is_below, inside, exits.end.block);
        self.enter(inside);
        self.scoped(|this| {
            bind(this, count);
            this.loop_body(exits, body);
        });
        self.enter(exits.next.block);
        self.increment(counter, ty);
        self.jump(top);
        self.enter(exits.end.block);
    }

    /// No counter is above its type's greatest value, so this ends when the counter has come round to `last + 1`.
    fn inclusive_loop(&mut self, counter: Place, ty: TypeId, last: Value, body: StmtId) {
        let inside = self.new_block("do");
        let exits = Loop { next: self.new_exit("next"), end: self.new_exit("end_for") };
        let (first, limit) = (self.load(counter, ty).scalar(), self.binary_with(BinaryOp::Add, last, 1));
        let has_any = self.compare(self.condition_for(typed::BinaryOp::LessOrEqual, ty), first, last);
        self.branch(has_any, inside, exits.end.block);
        self.enter(inside);
        self.loop_body(exits, body);
        self.enter(exits.next.block);
        let next = self.increment(counter, ty);
        let has_more = self.compare(Condition::Ne, next, limit);
        self.branch(has_more, inside, exits.end.block);
        self.enter(exits.end.block);
    }

    fn increment(&mut self, counter: Place, ty: TypeId) -> Value {
        let count = self.load(counter, ty).scalar();
        let next = self.binary_with(BinaryOp::Add, count, 1);
        self.store_scalar(counter, next, Content::Plain);
        next
    }
}
