//! `=` and `op=`.

use crate::sema::Checker;
use crate::sema::types::convert::computed_as;
use crate::source::Span;
use crate::syntax::ast::{self, BinaryOp};
use crate::typed::{ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    pub fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: ast::ExprId,
        value: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let target = self.check(target, None);
        if !self.check_assignable(target, "assign to") {
            return self.abandon([value], span);
        }
        let ty = self.type_of(target);
        let kind = match op {
            None => {
                let value = self.check_as(value, ty);
                if self.frame.body.self_update(target, value).is_some_and(|update| update.slice.is_some()) {
                    self.make_slicer(ty);
                }
                ExprKind::Assign { target, value }
            }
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
        self.push(kind, ty, span)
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
        let result = self.push(ExprKind::Binary(op, old, right), ty, span);
        self.push(ExprKind::Update { target, operand, result }, ty, span)
    }

    /// The nodes that stand for the two sides of `op=` in its result.
    fn update_operands(&mut self, target: ExprId, operand: ExprId) -> [ExprId; 2] {
        [(ExprKind::Target, target), (ExprKind::Operand, operand)]
            .map(|(kind, model)| self.push(kind, self.type_of(model), self.span_of(model)))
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
            computed if computed != ty => return self.report_update(op, [target, operand], computed, span),
            _ => result,
        };
        self.push(ExprKind::Update { target, operand, result }, ty, span)
    }
}
