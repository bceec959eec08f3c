//! Prefix and binary operators.

use super::literal::Typing;

use crate::sema::Checker;
use crate::sema::types::convert::computed_as;
use crate::source::Span;
use crate::syntax::ast::{self, BinaryOp, UnaryOp};
use crate::typed::{ExprId, ExprKind, Tail, Type, TypeId};

impl Checker<'_> {
    pub fn unary(
        &mut self,
        op: UnaryOp,
        operand: ast::ExprId,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        self.warn_if_increment(op, operand, span);
        if op == UnaryOp::Not {
            let operand = self.check_as(operand, TypeId::BOOL);
            return self.push(ExprKind::Unary(op, operand), TypeId::BOOL, span);
        }
        if op == UnaryOp::Negate
            && let Some(literal) = self.negated_literal(operand, context, span)
        {
            return literal;
        }
        let operand = self.check_value(operand, context);
        let ty = computed_as(self.type_of(operand));
        let (is_allowed, help) = match op {
            UnaryOp::Complement => {
                (ty.is_integer(), "it works on integers and bit vectors; `!` negates a `bool`")
            }
            UnaryOp::SignExtend => (false, "it works on bit vectors; `cast` extends an integer by its sign"),
            _ => (ty.is_number(), "it works on numbers"),
        };
        if !is_allowed {
            return self.report_operand(operand, &format!("has no prefix `{}`", op.spelling()), help);
        }
        let operand = self.converted(operand, ty);
        self.push(ExprKind::Unary(op, operand), ty, span)
    }

    pub fn binary(
        &mut self,
        expr: ast::ExprId,
        op: BinaryOp,
        operands: [ast::ExprId; 2],
        context: Option<TypeId>,
    ) -> ExprId {
        let span = self.node(expr).span;
        let [left, right] = match op {
            BinaryOp::LogicalAnd | BinaryOp::LogicalOr => {
                let [left, right] = operands.map(|operand| self.check_as(operand, TypeId::BOOL));
                return self.push(ExprKind::Binary(op, left, right), TypeId::BOOL, span);
            }
            BinaryOp::Concat => return self.concatenation(operands, context, span),
            _ if op.is_comparison() => {
                if let Some(error) = self.unmarked_type_arguments(expr) {
                    return self.fail(error);
                }
                let operands = self.check_pair(operands, None);
                return self.comparison(op, operands, span);
            }
            _ if op.is_shift() => {
                [self.check_value(operands[0], context), self.check_value(operands[1], None)]
            }
            _ => {
                // An untyped expression takes its type as a whole.
                let context =
                    self.typing(expr).settled(context.filter(|&ty| ty.is_number() || ty == TypeId::ERROR));
                self.check_pair(operands, context)
            }
        };
        self.operation(op, [left, right], span)
    }

    /// Checks two operands. The context of each is the other one, or else `target`.
    pub fn check_pair(&mut self, operands: [ast::ExprId; 2], target: Option<TypeId>) -> [ExprId; 2] {
        let typings = operands.map(|operand| self.typing(operand));
        if typings[0].min(typings[1]) >= Typing::Composite && target.is_none() {
            let ty = self.common_type(&operands, self.node(operands[0]).span);
            return operands.map(|operand| self.check(operand, Some(ty)));
        }
        let first = usize::from(typings[1] < typings[0] || self.learns_from_right(operands));
        let (second, typing) = (1 - first, typings[1 - first]);
        // Two untyped integers are one literal, which needs `u64` if either part does.
        let target = match typings[0].join(typings[1]) {
            whole @ Typing::Integer { .. } => whole.settled(target),
            _ => target,
        };
        let checked = self.check_operand(operands[first], target);
        let context = self.context_beside(self.type_of(checked), typing, target);
        let mut pair = [checked; 2];
        pair[second] = self.check_operand(operands[second], context);
        pair
    }

    /// The context of an operand with this `typing`, whose partner has the type `other`.
    pub(super) fn context_beside(
        &self,
        other: TypeId,
        typing: Typing,
        target: Option<TypeId>,
    ) -> Option<TypeId> {
        match self.kind(other) {
            Type::Void => target,
            // The right side of `text + value` is an expression of its own, and so is an offset from a pointer.
            Type::String | Type::Pointer(_) if typing != Typing::Contextual => None,
            Type::Char if matches!(typing, Typing::Integer { .. }) => Some(TypeId::U32),
            Type::Char if typing == Typing::Character => Some(other),
            _ if typing.accepts(other) => Some(other),
            _ if typing == Typing::Typed && !other.is_number() => target.or(Some(other)),
            _ => target,
        }
    }

    pub(super) fn check_operand(&mut self, operand: ast::ExprId, context: Option<TypeId>) -> ExprId {
        // `var x: f64 = max(7, 2) / 2` divides integers: the target is not the expected type of an inner call.
        let is_call = matches!(self.node(operand).kind, ast::ExprKind::Call { .. });
        self.check(operand, context.filter(|ty| !(is_call && ty.is_float())))
    }

    /// An arithmetic, bitwise or shift operator on operands that have been checked.
    pub fn operation(&mut self, op: BinaryOp, [left, right]: [ExprId; 2], span: Span) -> ExprId {
        let [a, b] = [left, right].map(|operand| computed_as(self.type_of(operand)));
        let is_additive = matches!(op, BinaryOp::Add | BinaryOp::Subtract);
        let common = self.stronger(a, b).filter(|&ty| match op {
            _ if op.is_bitwise() => ty.is_integer() || ty == TypeId::BOOL,
            BinaryOp::Remainder => ty.is_integer(),
            _ => ty.is_number(),
        });
        let (ty, left_ty, right_ty) = match (self.kind(a), self.kind(b), common) {
            _ if op.is_shift() && a.is_integer() && b.is_integer() => (a, a, b),
            (_, Type::Bits(_), _) if op.is_shift() && a.is_integer() => (a, a, TypeId::U64),
            _ if op.is_shift() => return self.report_operands(op, [left, right], span),
            (_, _, Some(ty)) => (ty, ty, ty),
            (Type::String, ..) if op == BinaryOp::Add && b != TypeId::VOID => {
                // In `rodata` and `asm` a character is a number.
                let right = if self.context.is_in_lines { self.converted(right, b) } else { right };
                let tail = self.text_tail(right);
                return self.push(ExprKind::Concat { head: left, tail }, a, span);
            }
            (Type::Pointer(pointee), ..)
                if is_additive && (b.is_integer() || a == b && op == BinaryOp::Subtract) =>
            {
                self.layout(pointee, span);
                if a == b { (TypeId::I64, a, b) } else { (a, a, TypeId::I64) }
            }
            (Type::Integer { .. }, Type::Pointer(pointee), _) if op == BinaryOp::Add => {
                self.layout(pointee, span);
                (b, TypeId::I64, b)
            }
            _ => return self.report_operands(op, [left, right], span),
        };
        let (left, right) = (self.converted(left, left_ty), self.converted(right, right_ty));
        self.push(ExprKind::Binary(op, left, right), ty, span)
    }

    pub fn comparison(&mut self, op: BinaryOp, operands: [ExprId; 2], span: Span) -> ExprId {
        let [a, b] = operands.map(|operand| self.type_of(operand));
        let Some(ty) = self.stronger(a, b) else { return self.report_operands(op, operands, span) };
        let [mut left, mut right] = operands.map(|operand| self.converted(operand, ty));
        match self.kind(ty) {
            _ if self.has_own_order(ty) && ty != TypeId::STRING => {}
            Type::Struct(_) if !op.is_equality() && self.has_order(ty) => {
                return self.ordered_by_parts(op, [left, right], span);
            }
            Type::Bool | Type::Function(_) if op.is_equality() => {}
            Type::String if !op.is_equality() => {
                let order = self.runtime_function("compare_strings", &[]);
                left = self.direct_call(order, [left, right], span);
                right = self.scalar(0, TypeId::I64, span);
            }
            Type::Error | Type::Void => return self.report_operands(op, operands, span),
            _ if op.is_equality() => {
                let is_equal = self.equal_by_content(left, right, span);
                return match op {
                    BinaryOp::Equal => is_equal,
                    _ => self.push(ExprKind::Unary(UnaryOp::Not, is_equal), TypeId::BOOL, span),
                };
            }
            _ => return self.report_operands(op, operands, span),
        }
        self.push(ExprKind::Binary(op, left, right), TypeId::BOOL, span)
    }

    /// A tuple has one if all its parts do.
    pub fn has_order(&self, ty: TypeId) -> bool {
        let types = &self.program.types;
        let is_tuple = |ty| types.tuple_parts(ty).is_some();
        let lacks_order = |ty| !self.has_own_order(ty) && !is_tuple(ty);
        !(lacks_order(ty) || is_tuple(ty) && types.owns_through(ty, lacks_order, is_tuple))
    }

    fn has_own_order(&self, ty: TypeId) -> bool {
        use Type::*;
        matches!(
            self.kind(ty),
            Integer { .. } | Float { .. } | Char | Enum(_) | Pointer(_) | Bits(_) | String
        )
    }

    /// A call may need a context for its type arguments, as in `repeat(0, n) @ bytes`. A variable never does.
    fn learns_from_right(&mut self, [left, right]: [ast::ExprId; 2]) -> bool {
        use ast::ExprKind::{Field, Index, Name, Path, Slice};
        self.is_call(left)
            && matches!(self.node(right).kind, Name(_) | Path(_) | Field { .. } | Index { .. } | Slice { .. })
            && self.typing(right) == Typing::Typed
    }

    fn concatenation(
        &mut self,
        [head, tail]: [ast::ExprId; 2],
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let mut context = context.filter(|&ty| matches!(self.kind(ty), Type::Array(_) | Type::Error));
        if context.is_none()
            && (self.typing(head) >= Typing::Composite || self.learns_from_right([head, tail]))
        {
            context = Some(match self.typing(tail) {
                Typing::Typed => {
                    let ty = self.precheck(tail);
                    self.growable(ty).unwrap_or(ty)
                }
                _ => self.common_type(&[head, tail], span),
            });
        }
        let head = self.check_value(head, context);
        match self.items_tail(head, tail, span) {
            Some((tail, ty)) => self.push(ExprKind::Concat { head, tail }, ty, span),
            None => self.error_at(span),
        }
    }

    /// Checks the right side of `@` or `@=`, and yields the type of the whole too.
    pub fn items_tail(&mut self, head: ExprId, tail: ast::ExprId, span: Span) -> Option<(Tail, TypeId)> {
        let whole = self.growable(self.type_of(head));
        // A literal on the right has no type to name unless the left side gives it one.
        if self.type_of(head) == TypeId::ERROR || whole.is_none() && self.typing(tail) >= Typing::Composite {
            self.report_no_head(head);
            self.abandon([tail], span);
            return None;
        }
        // `text @ {byte}` is the way to add one byte that is not a character.
        let is_bytes =
            whole == Some(TypeId::STRING) && matches!(self.node(tail).kind, ast::ExprKind::Array(_));
        let wanted = if is_bytes { Some(self.program.types.intern(Type::Array(TypeId::U8))) } else { whole };
        let tail = self.check_value(tail, wanted);
        if whole.is_none() || self.growable(self.type_of(tail)) != wanted {
            self.report_operands(BinaryOp::Concat, [head, tail], span);
            return None;
        }
        Some((Tail::Items(tail), whole?))
    }
}
