//! A body's effects in a row.

use std::ops::Range;

use super::account::{Effect, Listener, walk};
use crate::id::IdVec;
use crate::typed::{Body, ExprId, Program, StmtId};

/// The effects, and where each expression and statement stands among them.
pub struct Timeline {
    pub effects: Vec<Effect>,
    operands_done: IdVec<ExprId, u32>,
    expr_done: IdVec<ExprId, u32>,
    statements: IdVec<StmtId, Range<u32>>,
}

impl Timeline {
    pub fn of(program: &Program, body: &Body) -> Self {
        let mut timeline = Self {
            effects: Vec::new(),
            operands_done: IdVec::filled(0, body.exprs.len()),
            expr_done: IdVec::filled(0, body.exprs.len()),
            statements: IdVec::filled(0..0, body.stmts.len()),
        };
        walk(program, body, &mut timeline);
        timeline
    }

    /// How many effects have happened by the time that `expr` has its operands.
    pub fn after_operands(&self, expr: ExprId) -> usize {
        self.operands_done[expr] as usize
    }

    pub fn after(&self, expr: ExprId) -> usize {
        self.expr_done[expr] as usize
    }

    pub fn during(&self, stmt: StmtId) -> Range<usize> {
        self.statements[stmt].start as usize..self.statements[stmt].end as usize
    }

    fn now(&self) -> u32 {
        self.effects.len() as u32
    }
}

impl Listener for Timeline {
    fn effect(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    fn operands_done(&mut self, expr: ExprId) {
        self.operands_done[expr] = self.now();
    }

    fn expr_done(&mut self, expr: ExprId) {
        self.expr_done[expr] = self.now();
    }

    fn statement_starts(&mut self, stmt: StmtId) {
        self.statements[stmt].start = self.now();
    }

    fn statement_done(&mut self, stmt: StmtId) {
        self.statements[stmt].end = self.now();
    }
}
