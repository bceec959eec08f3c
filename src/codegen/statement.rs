//! Statements.

use super::Generator;
use super::borrow::Role;
use super::condition::Exit;
use super::memory::{Operand, Place};
use crate::ir::{self, BinaryOp, Content, Value};
use crate::source::Span;
use crate::typed::effects::{Point, Stretch};
use crate::typed::{self, ExprId, LocalId, StmtId, StmtKind, TypeId};

/// An item larger than this is read where it lies, if nothing changes it.
const MAX_COPIED_ITEM: u32 = 64;

/// Where `continue` and `break` go.
#[derive(Clone, Copy)]
pub(super) struct Loop {
    next: Exit,
    end: Exit,
}

impl Generator<'_> {
    pub(super) fn statement(&mut self, stmt: StmtId) {
        if self.block.is_none() {
            return;
        }
        let node = &self.body.stmts[stmt];
        self.step(ir::Generator::Statement, node.span, |this| {
            // A variable outlasts the statement that declares it.
            if let StmtKind::Var { local, .. } = node.kind {
                let place = this.declare(local);
                this.start_lifetime(place);
            }
            this.release_dead(Point::Before(stmt));
            this.with_lifetimes(|this| this.statement_by_kind(stmt));
            this.release_dead(Point::After(stmt));
        });
    }

    fn statement_by_kind(&mut self, stmt: StmtId) {
        let node = &self.body.stmts[stmt];
        match node.kind {
            StmtKind::Var { local, value } => {
                let place = self.declare(local);
                self.scoped(|this| this.g_eval_into(value, place));
                self.own(Operand::Memory(place), self.body.locals[local].ty);
            }
            StmtKind::Expr(expr) => self.g_eval_and_drop(expr),
            StmtKind::Block(ref stmts) => self.block_statement(stmts, node.span),
            StmtKind::If { test, then, otherwise } => self.if_statement(test, then, otherwise),
            StmtKind::Loop { test, step, body } => self.loop_statement(test, step, body),
            StmtKind::ForRange { counter, start, end, body } => self.for_range(counter, start, end, body),
            StmtKind::ForEach { item, sequence, body } => {
                self.scoped(|this| this.for_each(item, sequence, body))
            }
            StmtKind::Match { value, ref arms } => self.scoped(|this| this.match_statement(value, arms)),
            StmtKind::Asm(index) => self.asm(&self.body.asm[index]),
            StmtKind::Break => self.leave_iteration(|exits| exits.end),
            StmtKind::Continue => self.leave_iteration(|exits| exits.next),
            StmtKind::Return(value) => self.return_value(value),
        }
    }

    fn leave_iteration(&mut self, choose: fn(Loop) -> Exit) {
        let (exits, live_slots) = self.loops[self.loops.len() - 1];
        let exit = choose(exits);
        self.release_on_way_to(Some(exit.block), exit.owned);
        self.end_lifetimes_down_to(live_slots);
        self.jump(exit.block);
    }

    fn block_statement(&mut self, stmts: &[StmtId], span: Span) {
        let depth = self.owned.len();
        stmts.iter().for_each(|&stmt| self.statement(stmt));
        if self.owned.len() > depth {
            let closing_brace = Span::new(span.end.saturating_sub(1), span.end);
            self.step(ir::Generator::ScopeEnd, closing_brace, |this| this.close_scope(depth));
        }
    }

    fn if_statement(&mut self, test: ExprId, then: StmtId, otherwise: Option<StmtId>) {
        let (then_block, end) = (self.new_block("then"), self.new_exit("end_if"));
        let else_block = if otherwise.is_some() { self.new_exit("else") } else { end };
        self.scoped(|this| {
            this.branch_on(test, then_block, else_block);
            this.enter(then_block);
            this.statement(then);
        });
        if let Some(otherwise) = otherwise {
            self.jump(end.block);
            self.enter(else_block.block);
            self.statement(otherwise);
        }
        self.enter(end.block);
    }

    fn loop_statement(&mut self, test: Option<ExprId>, step: Option<ExprId>, body: StmtId) {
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

    fn for_range(&mut self, counter: LocalId, start: ExprId, end: ExprId, body: StmtId) {
        let place = self.declare(counter);
        let limit = self.scoped(|this| {
            this.g_eval_into(start, place);
            this.g_eval(end).scalar()
        });
        self.counted_loop(place, self.body.locals[counter].ty, limit, body, |_, _| {});
    }

    fn for_each(&mut self, item: LocalId, sequence: ExprId, body: StmtId) {
        let (first, length) = self.items(sequence, Stretch::During(body), Role::Operand);
        let counter = self.temporary(TypeId::I64);
        self.zero(counter, TypeId::I64);
        let (local, is_written) = (self.body.locals[item], self.effects.usage(item).is_written);
        let size = self.types.size(local.ty);
        self.counted_loop(counter, TypeId::I64, length, body, |this, index| {
            let element = this.indexed(first, index, size);
            if size > MAX_COPIED_ITEM && !is_written {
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
        let count = self.load(counter, ty).scalar();
        let next = self.binary_with(BinaryOp::Add, count, 1);
        self.store_scalar(counter, next, Content::Plain);
        self.jump(top);
        self.enter(exits.end.block);
    }
}
