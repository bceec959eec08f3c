//! `?:`, and `match` as a value. Their arms agree on a type in the same way.

use super::builtin::Builtin;
use super::literal::Typing;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::names::Meaning;
use crate::sema::names::scope::Visible;
use crate::sema::stmt::matching::Heads;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{ExprId, ExprKind, StmtId, StmtKind, Type, TypeId};

impl Checker<'_> {
    pub fn conditional(
        &mut self,
        expr: ast::ExprId,
        test: ast::ExprId,
        arms: [ast::ExprId; 2],
        context: Option<TypeId>,
    ) -> ExprId {
        let (span, test) = (self.node(expr).span, self.check_as(test, TypeId::BOOL));
        let arms = match self.shapes_arms(expr, context) {
            true => arms.map(|arm| self.check(arm, context)),
            false => self.check_pair(arms, context),
        };
        let Some(ty) = self.type_of_arms(&arms, context, "`?:`", |_| span) else {
            return self.error_at(span);
        };
        let [then, otherwise] =
            arms.map(|arm| if self.diverges(arm) { arm } else { self.converted(arm, ty) });
        self.push(ExprKind::Conditional { test, then, otherwise }, ty, span)
    }

    /// Whether the arms are all literals of the kind that takes its whole type from `context`.
    fn shapes_arms(&mut self, choice: ast::ExprId, context: Option<TypeId>) -> bool {
        context.is_some_and(|ty| !ty.is_number() && self.kind(ty) != Type::Pointer(TypeId::U8))
            && self.typing(choice) >= Typing::Composite
    }

    /// The strongest of their types, or else the context. An arm that ends the program needs no value.
    fn type_of_arms(
        &mut self,
        arms: &[ExprId],
        context: Option<TypeId>,
        choice: &str,
        blame: impl Fn(Span) -> Span,
    ) -> Option<TypeId> {
        let with_values =
            || arms.iter().filter(|&&arm| !self.diverges(arm)).map(|&arm| &self.frame.body[arm]);
        let target = context.filter(|&ty| with_values().all(|arm| self.converts(arm.ty, ty)));
        let first = with_values().next().map_or(TypeId::VOID, |arm| arm.ty);
        let (earlier, odd) = match with_values()
            .try_fold(first, |ty, arm| self.stronger(ty, arm.ty).ok_or((ty, arm)))
        {
            Ok(ty) => return Some(ty),
            Err(_) if target.is_some() || with_values().any(|arm| arm.ty == TypeId::ERROR) => return target,
            Err(disagreement) => disagreement,
        };
        let message = format!(
            "the arms of {choice} have different types: {} and {}",
            self.shown(earlier),
            self.shown(odd.ty)
        );
        let error = Diagnostic::error(Code::Mismatch, blame(odd.span), message);
        self.report(error.help(self.help_for_arms([earlier, odd.ty])));
        None
    }

    pub fn match_value(
        &mut self,
        expr: ast::ExprId,
        written: &ast::Match,
        context: Option<TypeId>,
    ) -> ExprId {
        let span = self.node(expr).span;
        let heads = self.match_heads(written, span);
        let values = self.check_arms(expr, &self.values_of_arms(written, &heads), context);
        let ty = match values.iter().all(|&value| self.diverges(value)) {
            true => context.or(Some(TypeId::VOID)),
            false => self.type_of_arms(&values, context, "this `match`", |arm| arm),
        };
        self.yielding_match(written, heads, values, ty.unwrap_or(TypeId::ERROR), span)
    }

    /// A `match` statement whose arms yield `values`, but for those that are blocks.
    pub fn yielding_match(
        &mut self,
        written: &ast::Match,
        heads: Heads,
        values: Vec<ExprId>,
        ty: TypeId,
        span: Span,
    ) -> ExprId {
        let (had_left, mut values) = (self.frame.has_left, values.into_iter());
        let body = |(arm, names): (&ast::Arm, _)| match self.value_of_arm(arm).and_then(|_| values.next()) {
            Some(value) => self.yielding(value, ty),
            None => self.with_names(names, |this| this.leaving_arm(arm.body)),
        };
        let bodies = written.arms.iter().zip(&heads.names).map(body).collect();
        self.frame.has_left = had_left;
        let statement = self.finish_match(heads, bodies, span);
        self.block_value(statement, ty, span)
    }

    /// The arms that are expressions, each with the names that it sees.
    pub fn values_of_arms<'h>(
        &self,
        written: &ast::Match,
        heads: &'h Heads,
    ) -> Vec<(ast::ExprId, &'h Visible)> {
        let arms = written.arms.iter().zip(&heads.names);
        arms.filter_map(|(arm, names)| Some((self.value_of_arm(arm)?, names))).collect()
    }

    /// Whether it is a call of a function that never returns, which tells before it is checked that it has no type.
    pub fn is_final_call(&mut self, expr: ast::ExprId) -> bool {
        let ast::ExprKind::Call { callee, .. } = self.node(self.without_parentheses(expr)).kind else {
            return false;
        };
        let is_named = matches!(self.node(callee).kind, ast::ExprKind::Name(_) | ast::ExprKind::Path(_));
        match is_named.then(|| self.meaning(callee)).flatten() {
            Some(Meaning::Builtin(builtin)) => matches!(builtin, Builtin::Panic | Builtin::Exit),
            Some(Meaning::Item(item, _)) => (self.function_ast(item).and_then(|function| function.result))
                .is_some_and(|result| {
                    matches!(self.items[item].ast.nodes.types[result].kind, ast::TypeKind::Never)
                }),
            _ => false,
        }
    }

    fn value_of_arm(&self, arm: &ast::Arm) -> Option<ast::ExprId> {
        if let ast::StmtKind::Expr(value) = self.context.nodes.stmts[arm.body].kind {
            Some(value)
        } else {
            None
        }
    }

    /// Those that depend least on their context go first, and are the context of the rest.
    fn check_arms(
        &mut self,
        choice: ast::ExprId,
        arms: &[(ast::ExprId, &Visible)],
        context: Option<TypeId>,
    ) -> Vec<ExprId> {
        let whole = self.typing(choice);
        let target = match whole {
            Typing::Integer { .. } => whole.settled(context),
            Typing::Composite if !self.shapes_arms(choice, context) => {
                Some(self.common_type_of_arms(arms)).filter(|&ty| ty != TypeId::ERROR).or(context)
            }
            _ => context,
        };
        let mut order: Vec<_> = (arms.iter().enumerate())
            .map(|(position, &(value, names))| (self.with_names(names, |this| this.typing(value)), position))
            .collect();
        order.sort_unstable();
        let (mut checked, mut so_far) = (Vec::new(), TypeId::VOID);
        for (typing, position) in order {
            let follows_target = whole == Typing::Composite && target.is_some();
            let context = if follows_target { target } else { self.context_beside(so_far, typing, target) };
            let (value, names) = arms[position];
            let value = self.with_names(names, |this| this.check_operand(value, context));
            so_far = match (so_far, self.type_of(value)) {
                (TypeId::VOID, ty) => ty,
                (earlier, ty) => self.stronger(earlier, ty).unwrap_or(earlier),
            };
            checked.push((position, value));
        }
        checked.sort_unstable();
        checked.into_iter().map(|(_, value)| value).collect()
    }

    /// The names of the patterns are not declared yet, so a typed stand-in hides whatever else they might mean.
    pub(super) fn typing_of_arms(&mut self, arms: &[ast::Arm]) -> Typing {
        let typing = |arm: &ast::Arm| {
            let (value, names) = (self.value_of_arm(arm)?, self.stand_ins(arm));
            self.with_names(&names, |this| (!this.is_final_call(value)).then(|| this.typing(value)))
        };
        let mut typings = arms.iter().filter_map(typing);
        typings.next().map_or(Typing::Typed, |first| typings.fold(first.either(first), Typing::either))
    }

    pub fn yielding(&mut self, value: ExprId, ty: TypeId) -> StmtId {
        let kind = if self.diverges(value) {
            StmtKind::Expr(value)
        } else {
            StmtKind::Yield(self.converted(value, ty))
        };
        self.push_statement(kind, self.span_of(value))
    }

    pub fn block_value(&mut self, statement: StmtKind, ty: TypeId, span: Span) -> ExprId {
        let statement = self.push_statement(statement, span);
        self.push(ExprKind::Block(statement), ty, span)
    }

    fn leaving_arm(&mut self, block: ast::StmtId) -> StmtId {
        self.frame.has_left = false;
        let checked = self.statement(block);
        if !self.frame.has_left && !self.is_damaged() {
            self.report_arm_without_value(block);
        }
        checked
    }
}
