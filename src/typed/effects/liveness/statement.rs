//! Liveness through statements and branches.

use fixedbitset::FixedBitSet;

use super::cells::{Holder, Run};
use super::{Point, State, Walk};
use crate::stack::with_room;
use crate::typed::{Arm, BinaryOp, ExprId, ExprKind, LocalId, Pattern, StmtId, StmtKind, UnaryOp};

impl Walk<'_> {
    pub(super) fn function(&mut self) {
        let parameters = (0..self.effects.frame.parameter_count).map(LocalId::new);
        let owners: Vec<_> =
            parameters.filter(|&it| !self.body.locals[it].is_in_out).map(|it| self.variable(it)).collect();
        owners.iter().for_each(|cells| self.in_scope.insert_range(cells.clone()));
        self.statement(self.body.root());
        self.may_die(Point::Before(self.body.root()), owners.into_iter().flatten());
    }

    fn variable(&self, local: LocalId) -> Run {
        self.cells.held_by(Holder::Local(local))
    }

    pub(super) fn statement(&mut self, stmt: StmtId) {
        with_room(|| match self.body.stmts[stmt].kind {
            StmtKind::Var { local, value } => {
                self.define(Point::After(stmt), self.variable(local));
                self.in_scope.remove_range(self.variable(local));
                self.copy(value);
            }
            StmtKind::Expr(expr) => self.value(expr),
            StmtKind::Yield(value) => self.copy(value),
            StmtKind::Block(ref stmts) => self.block(stmts),
            StmtKind::Defer(_) => _ = self.deferred.pop(),
            StmtKind::If { test, then, otherwise } => {
                let after = self.state.clone();
                otherwise.into_iter().for_each(|otherwise| self.statement(otherwise));
                let failure = std::mem::replace(&mut self.state, after);
                let failed = otherwise.map_or(Point::After(stmt), Point::Before);
                self.guarded(test, then, |this| this.statement(then), failure, failed);
            }
            StmtKind::Loop { test, step, body } => self.repeat(|this, after| {
                step.into_iter().for_each(|step| this.value(step));
                let walk_body = |this: &mut Self| this.loop_body(body, after);
                match test {
                    Some(test) => this.guarded(test, body, walk_body, after.clone(), Point::After(stmt)),
                    None => walk_body(this),
                }
            }),
            StmtKind::ForRange { start, end, body, .. } => {
                self.counted_loop(stmt, body, Run::default(), Run::default());
                [end, start].into_iter().for_each(|bound| self.value(bound));
            }
            StmtKind::ForEach { item, sequence, body } => {
                self.counted_loop(stmt, body, self.behind(sequence), self.variable(item));
                self.value(sequence);
            }
            StmtKind::Match { value, ref arms } => self.match_statement(value, arms),
            StmtKind::Continue => self.leave_iteration(0),
            StmtKind::Break => self.leave_iteration(1),
            StmtKind::Return(value) => {
                self.leave();
                self.run_deferred(0);
                value.into_iter().for_each(|value| self.copy(value));
            }
            // A block may call anything. The locals that it names have no cells.
            StmtKind::Asm(_) => self.state.live.union_with(&self.cells.outer),
        });
    }

    fn block(&mut self, stmts: &[StmtId]) {
        let outer = self.deferred.len();
        for &stmt in stmts {
            match self.body.stmts[stmt].kind {
                StmtKind::Var { local, .. } => self.in_scope.insert_range(self.variable(local)),
                StmtKind::Defer(deferred) => self.deferred.push(deferred),
                _ => {}
            }
        }
        self.run_deferred(outer);
        stmts.iter().rev().for_each(|&stmt| self.statement(stmt));
    }

    /// Walks all but the first `outer` of the deferred statements. They move and release nothing early.
    fn run_deferred(&mut self, outer: usize) {
        let is_trial = std::mem::replace(&mut self.is_trial, true);
        (outer..self.deferred.len()).for_each(|index| self.statement(self.deferred[index]));
        self.is_trial = is_trial;
    }

    fn loop_body(&mut self, body: StmtId, after: &State) {
        self.loops.push(([self.state.clone(), after.clone()], self.deferred.len()));
        self.statement(body);
        self.loops.pop();
    }

    fn leave_iteration(&mut self, exit: usize) {
        let (exits, outer) = &self.loops[self.loops.len() - 1];
        self.state.clone_from(&exits[exit]);
        self.run_deferred(*outer);
    }

    /// Walks a loop. `iteration` goes from its back edge to its head, and gets the state after the loop.
    ///
    /// With nothing live on the back edge, one trial finds all that is live at the head: a path that goes round again
    /// meets no use that a shorter one does not.
    fn repeat(&mut self, iteration: impl Fn(&mut Self, &State)) {
        let (after, is_trial) = (self.state.clone(), std::mem::replace(&mut self.is_trial, true));
        self.leave();
        iteration(self, &after);
        self.is_trial = is_trial;
        if !is_trial {
            iteration(self, &after);
        }
    }

    fn counted_loop(&mut self, stmt: StmtId, body: StmtId, subject: Run, item: Run) {
        self.repeat(|this, after| {
            this.in_scope.insert_range(item.clone());
            this.loop_body(body, after);
            this.define(Point::Before(body), item.clone());
            this.in_scope.remove_range(item.clone());
            let inside = this.state.clone();
            this.state.join(after);
            this.state.live.insert_range(subject.clone());
            let mut at_head = this.state.live.clone();
            this.die_on_edge(Point::After(stmt), &at_head, after.clone());
            // The item may be read where it lies.
            at_head.remove_range(subject.clone());
            this.die_on_edge(Point::Before(body), &at_head, inside);
        });
    }

    /// Releases at `point`, whose state is `there`, what was live at a branch on the way.
    pub(super) fn die_on_edge(&mut self, point: Point, at_branches: &FixedBitSet, there: State) {
        let here = std::mem::replace(&mut self.state, there);
        self.may_die(point, at_branches.ones());
        self.state = here;
    }

    /// Walks `body`, and then the test that leads either there or to `failed`, whose state is `failure`.
    fn guarded(
        &mut self,
        test: ExprId,
        body: StmtId,
        walk_body: impl FnOnce(&mut Self),
        failure: State,
        failed: Point,
    ) {
        let outer = self.in_scope.clone();
        self.open_lets(test);
        let inner = self.in_scope.clone();
        walk_body(self);
        let (success, mut at_branches) = (self.state.clone(), FixedBitSet::with_capacity(outer.len()));
        self.condition(test, &failure, &mut at_branches);
        self.in_scope = inner;
        self.die_on_edge(Point::Before(body), &at_branches, success);
        self.in_scope = outer;
        self.die_on_edge(failed, &at_branches, failure);
    }

    fn open_lets(&mut self, test: ExprId) {
        match self.body[test].kind {
            ExprKind::Binary(BinaryOp::LogicalAnd, left, right) => {
                [left, right].into_iter().for_each(|test| with_room(|| self.open_lets(test)));
            }
            ExprKind::Let { ref pattern, value, .. } => {
                self.made_by(pattern, value).into_iter().for_each(|cells| self.in_scope.insert_range(cells));
            }
            _ => {}
        }
    }

    /// The cells that get their values when a pattern matches: those of its names, and of a temporary subject.
    fn made_by(&self, pattern: &Pattern, subject: ExprId) -> Vec<Run> {
        let mut runs = vec![self.cells.held_by(Holder::Subject(subject))];
        pattern.for_each_binding(&mut |local| runs.push(self.variable(local)));
        runs
    }

    /// Walks a test that leads to the current state if it holds. Adds all that is live at any of its branches.
    pub(super) fn condition(&mut self, test: ExprId, failure: &State, at_branches: &mut FixedBitSet) {
        with_room(|| match self.body[test].kind {
            ExprKind::Binary(BinaryOp::LogicalAnd, left, right) => {
                self.condition(right, failure, at_branches);
                self.condition(left, failure, at_branches);
            }
            ExprKind::Binary(BinaryOp::LogicalOr, left, right) => {
                let success = self.state.clone();
                self.condition(right, failure, at_branches);
                let second = std::mem::replace(&mut self.state, success);
                self.condition(left, &second, at_branches);
            }
            ExprKind::Unary(UnaryOp::Not, operand) => {
                let success = std::mem::replace(&mut self.state, failure.clone());
                self.condition(operand, &success, at_branches);
            }
            ExprKind::Let { ref pattern, value, .. } => {
                self.bind(pattern, value, at_branches);
                self.state.join(failure);
                self.state.live.insert_range(self.behind(value));
                at_branches.union_with(&self.state.live);
                self.value(value);
            }
            _ => {
                self.state.join(failure);
                at_branches.union_with(&self.state.live);
                self.value(test);
            }
        });
    }

    fn bind(&mut self, pattern: &Pattern, subject: ExprId, defined: &mut FixedBitSet) {
        for cells in self.made_by(pattern, subject) {
            defined.insert_range(cells.clone());
            self.in_scope.remove_range(cells.clone());
            self.kill(cells);
        }
    }

    fn match_statement(&mut self, subject: ExprId, arms: &[Arm]) {
        let (after, mut entries) = (self.state.clone(), Vec::new());
        let mut before = self.state.clone();
        [&mut before.live, &mut before.in_the_way].into_iter().for_each(FixedBitSet::clear);
        for Arm { patterns, guard, body } in arms.iter().rev() {
            self.state.clone_from(&after);
            self.made_by(&patterns[0], subject)
                .into_iter()
                .for_each(|cells| self.in_scope.insert_range(cells));
            guard.iter().for_each(|&guard| self.open_lets(guard));
            self.statement(*body);
            let mut defined = FixedBitSet::with_capacity(self.in_scope.len());
            let (entry, in_scope) = (self.state.clone(), self.in_scope.clone());
            if let Some(guard) = *guard {
                // If it fails, the later arms look at the subject again.
                let mut failure = before.clone();
                failure.live.insert_range(self.behind(subject));
                failure.live.insert_range(self.cells.held_by(Holder::Subject(subject)));
                self.condition(guard, &failure, &mut defined);
            }
            self.bind(&patterns[0], subject, &mut defined);
            before.join(&self.state);
            entries.push((*body, entry, in_scope, defined));
        }
        before.live.insert_range(self.behind(subject));
        let outer = self.in_scope.clone();
        for (body, entry, in_scope, mut alive) in entries.into_iter().rev() {
            alive.union_with(&before.live);
            self.in_scope = in_scope;
            self.die_on_edge(Point::Before(body), &alive, entry);
        }
        (self.state, self.in_scope) = (before, outer);
        self.value(subject);
    }
}
