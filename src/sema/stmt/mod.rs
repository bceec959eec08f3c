//! Statements, and whether control can get past each.

mod coverage;
mod part;
mod pattern;

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::Register;
use crate::sema::Checker;
use crate::sema::items::constant::Known;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Callee, Constant, ExprId, ExprKind, Local, Shape, Stmt, StmtId, StmtKind, TypeId};

impl Checker<'_> {
    pub fn statement(&mut self, stmt: ast::StmtId) -> StmtId {
        use ast::StmtKind::*;
        let (node, span) = (&self.context.nodes.stmts[stmt], self.context.nodes.stmts[stmt].span);
        self.frame.indexed_array_pointer = None;
        let kind = with_room(|| match node.kind {
            Var(ref variable) => self.variable(variable),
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
                let init = init.map(|init| this.statement(init));
                let repetition = this.loop_statement(test, step, body);
                StmtKind::Block(init.into_iter().chain([this.push_statement(repetition, span)]).collect())
            }),
            ForRange { name, start, end, body } => self.for_range(name, [start, end], body),
            ForEach { name, is_part, sequence, body } => {
                let (sequence, element) = self.loop_subject(sequence);
                match is_part && element != TypeId::ERROR {
                    true => self.for_each_part(name, sequence, body, span),
                    false => self.for_each(name, sequence, element, body),
                }
            }
            Match { value, ref arms } => self.match_statement(value, arms, span),
            Break => self.jump(StmtKind::Break, "break", span),
            Continue => self.jump(StmtKind::Continue, "continue", span),
            Return(value) => self.return_statement(value, span),
            Asm(ref lines) => self.asm(lines),
            Error => StmtKind::Expr(self.error_at(span)),
        });
        self.push_statement(kind, span)
    }

    fn block_statement(&mut self, stmts: &[ast::StmtId]) -> StmtKind {
        // The statement that left the block, until the code after it has had its warning.
        let mut exit = None;
        let check = |&stmt: &ast::StmtId| {
            let (node, had_left) = (&self.context.nodes.stmts[stmt], self.frame.has_left);
            if let Some(exit) = exit.take_if(|_| !matches!(node.kind, ast::StmtKind::Const { .. })) {
                self.warn_of_unreachable(node.span, exit);
            }
            let checked = self.statement(stmt);
            if self.frame.has_left && !had_left {
                exit = Some(node.span);
            }
            if let ast::StmtKind::Var(variable) = &node.kind
                && variable.register.is_none()
                && !self.text(variable.name).starts_with('_')
            {
                self.scope.expect_use(variable.name.name);
            }
            checked
        };
        StmtKind::Block(stmts.iter().map(check).collect())
    }

    pub fn push_statement(&mut self, kind: StmtKind, span: Span) -> StmtId {
        self.frame.body.stmts.push(Stmt { kind, span })
    }

    pub fn diverges(&self, expr: ExprId) -> bool {
        match self.frame.body[expr].kind {
            ExprKind::Call { callee: Callee::Direct(function), .. } => {
                self.program.functions[function].diverges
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

    fn loop_statement(
        &mut self,
        test: Option<ast::ExprId>,
        step: Option<ast::ExprId>,
        body: ast::StmtId,
    ) -> StmtKind {
        let (test, (body, has_break)) =
            self.in_block(|this| (test.map(|test| this.test(test, this.end_of(body))), this.loop_body(body)));
        let step = step.map(|step| self.effect(step));
        let is_endless = test.is_none_or(|test| self.as_constant(test) == Some(Constant::Scalar(1)));
        self.frame.has_left |= is_endless && !has_break;
        StmtKind::Loop { test, step, body }
    }

    /// Also says whether a `break` ends the loop.
    fn loop_body(&mut self, body: ast::StmtId) -> (StmtId, bool) {
        let had_left = self.frame.has_left;
        self.frame.loops.push(false);
        let body = self.statement(body);
        self.frame.has_left = had_left;
        (body, self.frame.loops.pop() == Some(true))
    }

    fn for_range(&mut self, name: Ident, bounds: [ast::ExprId; 2], body: ast::StmtId) -> StmtKind {
        let bounds = self.check_pair(bounds, None);
        let [a, b] = bounds.map(|bound| crate::sema::types::convert::computed_as(self.type_of(bound)));
        let ty = self.stronger(a, b).filter(|ty| ty.is_integer()).unwrap_or(TypeId::ERROR);
        if ty == TypeId::ERROR && a != ty && b != ty {
            let message = format!("a range cannot run from {} to {}", self.shown(a), self.shown(b));
            let error = Diagnostic::error(
                Code::Mismatch,
                self.span_of(bounds[0]).to(self.span_of(bounds[1])),
                message,
            );
            self.report(error.help("its bounds are integers that convert to one type; `cast` one of them"));
        }
        let [start, end] = bounds.map(|bound| self.converted(bound, ty));
        self.in_block(|this| {
            let counter = this.declare_local(name, Local { is_counter: true, ..Local::plain(ty) });
            StmtKind::ForRange { counter, start, end, body: this.loop_body(body).0 }
        })
    }

    /// Also yields the type of its items.
    fn loop_subject(&mut self, sequence: ast::ExprId) -> (ExprId, TypeId) {
        let sequence = self.check_value(sequence, None);
        let element = self.program.types.element(self.type_of(sequence)).unwrap_or_else(|| {
            let help = match self.is_map(self.type_of(sequence)) {
                true => "loop over `map::keys(m)` or `map::values(m)`",
                false => "`for` takes an array, a string, or a range such as `0..n`",
            };
            self.report_operand(sequence, "has no items to loop over", help);
            TypeId::ERROR
        });
        (sequence, element)
    }

    fn for_each(&mut self, name: Ident, sequence: ExprId, element: TypeId, body: ast::StmtId) -> StmtKind {
        self.in_block(|this| {
            let item = this.declare_variable(name, element);
            StmtKind::ForEach { item, sequence, body: this.loop_body(body).0 }
        })
    }

    fn jump(&mut self, kind: StmtKind, keyword: &str, span: Span) -> StmtKind {
        let is_damaged = self.is_damaged();
        match self.frame.loops.last_mut() {
            Some(has_break) => *has_break |= matches!(kind, StmtKind::Break),
            None if is_damaged => return kind,
            None => {
                let error =
                    Diagnostic::error(Code::MisplacedJump, span, format!("`{keyword}` is outside any loop"));
                self.report(error.help(
                    "remove it: the arms of a `match` do not fall through, and `return` leaves a function",
                ));
                return kind;
            }
        }
        self.frame.has_left = true;
        kind
    }

    fn return_statement(&mut self, value: Option<ast::ExprId>, span: Span) -> StmtKind {
        let result = self.frame.result.unwrap_or(TypeId::ERROR);
        let value = value.map(|value| {
            if result == TypeId::VOID { self.check(value, None) } else { self.check_as(value, result) }
        });
        match (value.map_or(TypeId::VOID, |value| self.type_of(value)), result) {
            (TypeId::ERROR, _) | (_, TypeId::ERROR) => {}
            (found, _) if found == result => {}
            (TypeId::VOID, _) => {
                let message = format!("this `return` needs a value of type {}", self.shown(result));
                self.report(Diagnostic::error(Code::Mismatch, span, message).help("write `return value;`"));
            }
            (found, _) => {
                let error = Diagnostic::error(
                    Code::Mismatch,
                    span,
                    "this function returns nothing, but here it returns a value",
                );
                self.report(
                    error.help(format!(
                        "declare its result: `-> {}`",
                        self.program.types.distinct_name(found)
                    )),
                );
            }
        }
        self.frame.has_left = true;
        StmtKind::Return(value)
    }
}
