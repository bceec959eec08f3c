//! `match`, and the `let` in a test.

use super::pattern::Subject;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::items::constant::Known;
use crate::sema::names::scope::{Declared, Visible};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, BinaryOp};
use crate::typed::{Arm, ExprId, ExprKind, Pattern, StmtId, StmtKind, TypeId};

/// A `match` that has been checked but for the bodies of its arms.
#[derive(Clone)]
pub struct Heads {
    subject: Subject,
    arms: Vec<Head>,
    /// What each arm's patterns and guard declare.
    pub names: Vec<Visible>,
}

#[derive(Clone)]
pub(super) struct Head {
    pub patterns: Box<[Pattern]>,
    pub guard: Option<ExprId>,
}

impl Checker<'_> {
    /// The test of an `if` or `while`. Its `let`s declare names that are visible up to the offset `end`.
    pub fn test(&mut self, expr: ast::ExprId, end: u32) -> ExprId {
        let node = self.node(expr);
        let kind = match node.kind {
            ast::ExprKind::Parenthesized(inner) => return with_room(|| self.test(inner, end)),
            ast::ExprKind::Binary(op @ BinaryOp::LogicalAnd, left, right) => {
                let [left, right] = [left, right].map(|operand| with_room(|| self.test(operand, end)));
                ExprKind::Binary(op, left, right)
            }
            ast::ExprKind::Let { pattern, value } => return self.let_test(pattern, value, node.span, end),
            ast::ExprKind::Assign { op: None, .. } => return self.assignment_as_test(expr),
            _ => return self.check_as(expr, TypeId::BOOL),
        };
        self.push(kind, TypeId::BOOL, node.span)
    }

    fn let_test(&mut self, pattern: ast::ExprId, value: ast::ExprId, span: Span, end: u32) -> ExprId {
        let (value, scope) = (self.check_value(value, None), Span::new(span.end, end));
        let mut subject = Subject { value, operands: None };
        let pattern = Box::new(self.alternatives(&[pattern], &mut subject).remove(0));
        self.frame.body.has_let = true;
        let test = self.push(ExprKind::Let { pattern, value, scope }, TypeId::BOOL, span);
        // A hidden variable of the subject is bound by a `let` that always matches.
        subject.operands.flatten().unwrap_or_default().into_iter().rfold(test, |rest, (local, value)| {
            let hold = ExprKind::Let { pattern: Box::new(Pattern::Bind(local)), value, scope };
            let hold = self.push_hidden(hold, TypeId::BOOL, span);
            self.push_hidden(ExprKind::Binary(BinaryOp::LogicalAnd, hold, rest), TypeId::BOOL, span)
        })
    }

    fn assignment_as_test(&mut self, expr: ast::ExprId) -> ExprId {
        let stored = self.check(expr, Some(TypeId::BOOL));
        let ty = self.type_of(stored);
        if ty == TypeId::BOOL || ty == TypeId::ERROR || self.width_of(ty) == Some(1) {
            return self.coerce(stored, TypeId::BOOL);
        }
        let message = format!("expected `bool`, found an assignment of {}", self.shown(ty));
        let error = Diagnostic::error(Code::Mismatch, self.node(expr).span, message);
        self.fail(error.help("`=` assigns; to compare, write `==`"))
    }

    pub fn misplaced_let(&mut self, expr: ast::ExprId) -> ExprId {
        let span = self.node(expr).span;
        // Its names are declared all the same, so that their uses are not reported too.
        self.test(expr, span.end);
        let error = Diagnostic::error(
            Code::MisplacedLet,
            span,
            "`let` stands only in the test of an `if` or `while`, alone or joined by `&&`",
        );
        let binds_one_name = matches!(self.node(expr).kind, ast::ExprKind::Let { pattern, .. } if self.name_of(pattern).is_some());
        self.fail(error.help(match binds_one_name {
            true => "to declare a variable, write `var` instead",
            false => "to choose a value by a pattern, write a `match`",
        }))
    }

    pub(super) fn match_statement(&mut self, written: &ast::Match, span: Span) -> StmtKind {
        let (heads, had_left, mut all_leave) = (self.match_heads(written, span), self.frame.has_left, true);
        let body = |(arm, names): (&ast::Arm, _)| {
            self.frame.has_left = had_left;
            let body = self.with_names(names, |this| this.statement(arm.body));
            all_leave &= self.frame.has_left;
            body
        };
        let bodies = written.arms.iter().zip(&heads.names).map(body).collect();
        self.frame.has_left = all_leave;
        self.finish_match(heads, bodies, span)
    }

    pub fn match_heads(&mut self, written: &ast::Match, span: Span) -> Heads {
        let value = self.check_value(written.subject, None);
        let mut heads =
            Heads { subject: Subject { value, operands: None }, arms: Vec::new(), names: Vec::new() };
        let (mut is_sound, mut is_misread) =
            (self.type_of(value) != TypeId::ERROR && !self.is_damaged(), false);
        for arm in &written.arms {
            self.in_block(|this| {
                let (earlier_error, warnings) = (this.frame.error.take(), this.frame.warnings.len());
                let patterns = this.alternatives(&arm.patterns, &mut heads.subject).into();
                is_misread |= this.frame.warnings.len() > warnings;
                is_sound &= this.frame.error.is_none();
                this.frame.error = this.frame.error.or(earlier_error);
                let guard = arm.guard.map(|guard| this.test(guard, this.end_of(arm.body)));
                heads.arms.push(Head { patterns, guard });
                heads.names.push(this.scope.names_of_block());
            });
        }
        if is_sound {
            // A pattern that has had a warning is the cause of any that it makes unreachable.
            let patterns = written.arms.iter().flat_map(|arm| &arm.patterns).filter(|_| !is_misread);
            let spans = patterns.map(|&pattern| self.node(pattern).span).collect();
            self.check_coverage(
                &heads.arms,
                spans,
                self.type_of(value),
                Span::new(span.start, self.span_of(value).end + 1),
            );
        }
        heads
    }

    pub fn finish_match(
        &mut self,
        Heads { subject, arms, .. }: Heads,
        bodies: Vec<StmtId>,
        span: Span,
    ) -> StmtKind {
        let arms = arms.into_iter().zip(bodies).map(|(Head { patterns, guard }, body)| Arm {
            patterns,
            guard,
            body,
        });
        let statement = StmtKind::Match { value: subject.value, arms: arms.collect() };
        self.after_operands(subject.operands.flatten().unwrap_or_default(), statement, span)
    }

    /// The names that an arm will declare, as far as its syntax tells, and with no meaning yet.
    pub fn stand_ins(&mut self, arm: &ast::Arm) -> Visible {
        let (mut names, mut tests) = (Vec::new(), Vec::from_iter(arm.guard));
        self.find_stand_ins(arm.patterns[0], &mut names);
        while let Some(test) = tests.pop() {
            match self.node(self.without_parentheses(test)).kind {
                ast::ExprKind::Binary(BinaryOp::LogicalAnd, left, right) => tests.extend([left, right]),
                ast::ExprKind::Let { pattern, .. } => self.find_stand_ins(pattern, &mut names),
                _ => {}
            }
        }
        names
    }

    pub(super) fn find_stand_ins(&mut self, pattern: ast::ExprId, names: &mut Visible) {
        let name = match self.node(pattern).kind {
            ast::ExprKind::AddressOf { place, offset: None } => self.name_of(place),
            _ => self.name_of(pattern).filter(|&name| !self.is_constant(name)),
        };
        names.extend(name.map(|name| (name, Declared::Constant(Known::ERROR))));
        self.subpatterns(pattern).into_iter().for_each(|part| with_room(|| self.find_stand_ins(part, names)));
    }
}
