//! Statements, and whether control can get past each.

mod coverage;
pub mod exit;
mod loops;
pub mod matching;
mod part;
mod pattern;
mod unpack;

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::Register;
use crate::sema::Checker;
use crate::sema::items::constant::Known;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Callee, ExprId, ExprKind, Local, Shape, Stmt, StmtId, StmtKind, TypeId};

impl Checker<'_> {
    pub fn statement(&mut self, stmt: ast::StmtId) -> StmtId {
        use ast::StmtKind::*;
        let (node, span) = (&self.context.nodes.stmts[stmt], self.context.nodes.stmts[stmt].span);
        self.frame.indexed_array_pointer = None;
        let kind = with_room(|| match node.kind {
            Var(ref variable) => self.variable(variable),
            Unpack { .. } => unreachable!("it stands for several statements"),
            Const { name, ty, value } => {
                let known = self.named_constant(name, ty, value).unwrap_or(Known::ERROR);
                self.declare(name, Declared::Constant(known), None);
                StmtKind::Block(Box::default())
            }
            Expr(expr) => {
                let expr = self.effect(expr);
                self.frame.has_left |= self.diverges(expr);
                StmtKind::Expr(expr)
            }
            Block(ref stmts) => self.in_block(|this| this.block_statement(stmts)),
            If { test, then, otherwise } => self.if_statement(test, then, otherwise),
            While { test, body } => self.loop_statement(Some(test), None, body),
            For { init, test, step, body } => self.in_block(|this| {
                let mut checked = Vec::new();
                init.into_iter().for_each(|init| this.add_statement(init, &mut checked));
                let repetition = this.loop_statement(test, step, body);
                checked.push(this.push_statement(repetition, span));
                StmtKind::Block(checked.into())
            }),
            ForIn { item, subject, body } => self.in_block(|this| this.for_in(item, subject, body, span)),
            Match(ref written) => self.match_statement(written, span),
            Defer(effect) => self.defer(effect, span),
            Break => self.jump(StmtKind::Break, "break", span),
            Continue => self.jump(StmtKind::Continue, "continue", span),
            Return(value) => self.return_statement(value, span),
            Asm(ref lines) => self.asm(lines),
            Error => StmtKind::Expr(self.error_at(span)),
        });
        self.push_statement(kind, span)
    }

    fn add_statement(&mut self, stmt: ast::StmtId, list: &mut Vec<StmtId>) {
        let node = &self.context.nodes.stmts[stmt];
        match node.kind {
            ast::StmtKind::Unpack { pattern, ty, value } => self.unpack(pattern, ty, value, node.span, list),
            _ => list.push(self.statement(stmt)),
        }
    }

    fn block_statement(&mut self, stmts: &[ast::StmtId]) -> StmtKind {
        // The statement that left the block, until the code after it has had its warning.
        let (mut exit, mut checked) = (None, Vec::with_capacity(stmts.len()));
        for &stmt in stmts {
            let (node, had_left) = (&self.context.nodes.stmts[stmt], self.frame.has_left);
            if let Some(exit) = exit.take_if(|_| !matches!(node.kind, ast::StmtKind::Const { .. })) {
                self.warn_of_unreachable(node.span, exit);
            }
            self.add_statement(stmt, &mut checked);
            if self.frame.has_left && !had_left {
                exit = Some(node.span);
            }
            if let ast::StmtKind::Var(variable) = &node.kind
                && variable.register.is_none()
            {
                self.expect_use(variable.name);
            }
        }
        StmtKind::Block(checked.into())
    }

    fn expect_use(&mut self, variable: Ident) {
        if !self.text(variable).starts_with('_') {
            self.scope.expect_use(variable.name);
        }
    }

    pub fn block_of(&mut self, statements: impl IntoIterator<Item = StmtKind>, span: Span) -> StmtKind {
        StmtKind::Block(statements.into_iter().map(|kind| self.push_statement(kind, span)).collect())
    }

    pub fn push_statement(&mut self, kind: StmtKind, span: Span) -> StmtId {
        self.frame.body.stmts.push(Stmt { kind, span })
    }

    pub fn diverges(&self, expr: ExprId) -> bool {
        match self.frame.body[expr].kind {
            ExprKind::Call { callee: Callee::Direct(function), .. } => {
                self.program.functions[function].diverges
            }
            ExprKind::Block(stmt) => self.frame.body.yields(stmt).is_empty(),
            ExprKind::Conditional { then, otherwise, .. } => {
                self.frame.body[expr].ty == TypeId::VOID
                    && with_room(|| self.diverges(then) && self.diverges(otherwise))
            }
            _ => false,
        }
    }

    fn variable(&mut self, variable: &ast::Var) -> StmtKind {
        let declared = variable.ty.map(|ty| self.resolve_type(ty));
        let span = variable.name.span;
        let value = match (declared, variable.value) {
            (Some(ty), Some(value)) => self.check_as(value, ty),
            (None, Some(value)) => self.check_value(value, None),
            (Some(ty), None) => {
                self.require(ty, span);
                let default = self.default_value(ty);
                self.push(ExprKind::Constant(default), ty, span)
            }
            (None, None) => {
                self.report_untyped_variable(variable.name).unwrap_or_else(|| self.error_at(span))
            }
        };
        let ty = declared.unwrap_or(self.type_of(value));
        let register = variable.register.and_then(|name| self.alias_register(name, ty));
        StmtKind::Var {
            local: self.declare_local(variable.name, Local { register, ..Local::plain(ty) }),
            value,
        }
    }

    fn alias_register(&mut self, name: Ident, ty: TypeId) -> Option<Register> {
        let text = self.text(name);
        let refusal =
            |message: String, help: &str| Diagnostic::error(Code::BadRegister, name.span, message).help(help);
        let error = match (Register::named(text), self.program.types.shape(ty)) {
            (None, _) => refusal(
                format!("`{text}` is not a register that an alias can name"),
                "use a 64-bit general register such as `rbx` or `r12`, or `xmm0` to `xmm15`",
            ),
            (Some(Register::RSP | Register::RBP), _) => refusal(
                format!("the register `{text}` holds the frame, so it cannot be an alias"),
                "use another, such as `rbx` or `r12`",
            ),
            (_, Shape::Nothing) => return None,
            (Some(register), Shape::Scalar(scalar)) if scalar.is_float() == register.is_sse() => {
                match self.alias_in(register) {
                    None => return Some(register),
                    Some(other) => refusal(
                        format!("the register `{text}` already holds `{}`", self.text(other)),
                        "two live aliases cannot share a register",
                    )
                    .note(other.span, "this alias is still in scope"),
                }
            }
            _ => refusal(
                format!("{} cannot live in the register `{text}`", self.shown(ty)),
                "a general register holds an integer, `bool`, `char`, enum or pointer, and an `xmm` register a float",
            ),
        };
        self.report(error);
        None
    }

    fn end_of(&self, stmt: ast::StmtId) -> u32 {
        self.context.nodes.stmts[stmt].span.end
    }

    fn if_statement(
        &mut self,
        test: ast::ExprId,
        then: ast::StmtId,
        otherwise: Option<ast::StmtId>,
    ) -> StmtKind {
        let had_left = self.frame.has_left;
        let (test, then) = self.in_block(|this| (this.test(test, this.end_of(then)), this.statement(then)));
        let then_leaves = std::mem::replace(&mut self.frame.has_left, had_left);
        let otherwise = otherwise.map(|otherwise| self.statement(otherwise));
        self.frame.has_left &= then_leaves;
        StmtKind::If { test, then, otherwise }
    }
}
