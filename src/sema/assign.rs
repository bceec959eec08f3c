//! `=` and `op=`.

use super::Checker;
use super::convert::computed_as;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::{self, BinaryOp};
use crate::typed::{ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: ast::ExprId,
        value: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let target = self.check(target, None);
        if !self.check_assignable(target) {
            return self.abandon([value], span);
        }
        let ty = self.type_of(target);
        let kind = match op {
            None => ExprKind::Assign { target, value: self.check_as(value, ty) },
            Some(BinaryOp::Add) if ty == TypeId::STRING => {
                let value = self.check_value(value, None);
                ExprKind::Append { target, tail: self.text_tail(value) }
            }
            Some(op) if self.width_of(ty).is_some() => return self.update_bits(op, target, value, span),
            Some(BinaryOp::Concat) => match self.items_tail(target, value, span) {
                Some((tail, whole)) if whole == ty => ExprKind::Append { target, tail },
                Some(_) => {
                    return self.report_operand(
                        target,
                        "has a fixed length",
                        "only a string or a `[T]` can grow",
                    );
                }
                None => return self.error_at(span),
            },
            Some(op) => return self.update(op, target, value, span),
        };
        self.rvalue(kind, ty, span)
    }

    fn update_bits(&mut self, op: BinaryOp, target: ExprId, operand: ast::ExprId, span: Span) -> ExprId {
        let ty = self.type_of(target);
        let operand = match op {
            BinaryOp::Concat => {
                return self.report_operand(target, "has a fixed size", "only a string or a `[T]` can grow");
            }
            _ if op.is_shift() => self.check_integer(operand, "a shift count"),
            _ => self.check_as(operand, ty),
        };
        let [old, right] = self.update_operands(target, operand);
        let result = self.rvalue(ExprKind::Binary(op, old, right), ty, span);
        self.rvalue(ExprKind::Update { target, operand, result }, ty, span)
    }

    /// The nodes that stand for the two sides of `op=` in its result.
    fn update_operands(&mut self, target: ExprId, operand: ExprId) -> [ExprId; 2] {
        [(ExprKind::Target, target), (ExprKind::Operand, operand)]
            .map(|(kind, model)| self.rvalue(kind, self.type_of(model), self.span_of(model)))
    }

    fn update(&mut self, op: BinaryOp, target: ExprId, operand: ast::ExprId, span: Span) -> ExprId {
        let ty = self.type_of(target);
        let has_context = !op.is_shift() && !matches!(self.kind(ty), Type::Pointer(_));
        let operand = self.check_value(operand, has_context.then_some(computed_as(ty)));
        let values = self.update_operands(target, operand);
        let result = self.operation(op, values, span);
        let result = match self.type_of(result) {
            TypeId::ERROR => return result,
            computed
                if ty == TypeId::CHAR
                    && computed.is_integer()
                    && matches!(op, BinaryOp::Add | BinaryOp::Subtract) =>
            {
                self.cast_to(result, ty, span)
            }
            computed if computed != ty => {
                let (name, text) = (self.program.types.distinct_name(ty), self.quoted(self.span_of(operand)));
                let message = format!(
                    "`{}=` gives {}, which does not convert back to `{name}`",
                    op.spelling(),
                    self.shown(computed)
                );
                let help = if ty.is_integer() && computed.is_float() {
                    let target = self.quoted(self.span_of(target));
                    format!(
                        "make `{target}` a float where it is declared: start it at `0.0`, not `0`, or give it the type `f64`"
                    )
                } else if ty.is_number() {
                    format!("write `cast<{name}>({text})` on the right")
                } else {
                    format!("write the operation out, and `cast<{name}>` its result")
                };
                return self.fail(Diagnostic::error(Code::Mismatch, span, message).help(help));
            }
            _ => result,
        };
        self.rvalue(ExprKind::Update { target, operand, result }, ty, span)
    }
}
