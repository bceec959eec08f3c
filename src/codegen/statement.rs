//! Statements.

use super::Generator;
use super::exits::Owned;
use super::memory::{Operand, Place};
use crate::ir;
use crate::source::Span;
use crate::typed::effects::Point;
use crate::typed::{ExprId, StmtId, StmtKind, TypeId};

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
            StmtKind::ForRange { counter, start, end, is_inclusive, body } => {
                self.for_range(counter, [start, end], is_inclusive, body)
            }
            StmtKind::ForEach { item, sequence, body } => {
                self.scoped(|this| this.for_each(item, sequence, body))
            }
            StmtKind::Match { value, ref arms } => self.scoped(|this| this.match_statement(value, arms)),
            StmtKind::Asm(index) => self.asm(&self.body.asm[index]),
            StmtKind::Break => self.leave_iteration(|exits| exits.end),
            StmtKind::Continue => self.leave_iteration(|exits| exits.next),
            StmtKind::Return(value) => self.return_value(value),
            StmtKind::Yield(value) => {
                let place = self.yield_place.expect("a `Yield` lies in an expression");
                self.scoped(|this| this.g_eval_into(value, place));
            }
            StmtKind::Defer(deferred) => self.owned.push(Owned::Deferred(deferred)),
        }
    }

    fn block_statement(&mut self, stmts: &[StmtId], span: Span) {
        let depth = self.owned.len();
        stmts.iter().for_each(|&stmt| self.statement(stmt));
        if self.owned.len() > depth {
            let closing_brace = Span::new(span.end.saturating_sub(1), span.end);
            self.step(ir::Generator::ScopeEnd, closing_brace, |this| this.close_scope(depth));
        }
    }

    /// The value that `stmt` yields, in `place` if it lives in memory. The caller owns it.
    pub(super) fn block_value(&mut self, stmt: StmtId, ty: TypeId, place: Option<Place>) -> Operand {
        let place = place.unwrap_or_else(|| self.temporary(ty));
        let outer = self.yield_place.replace(place);
        self.statement(stmt);
        self.yield_place = outer;
        self.load(place, ty)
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
}
