//! `g_eval`: the value of an expression. There is one case for each kind of node.

use super::Generator;
use super::memory::Operand;
use crate::typed::{BinaryOp, ExprId, ExprKind};

impl Generator<'_> {
    /// Yields the value of `expr`.
    ///
    /// A string, an array or a struct is only lent: it is good until its variable changes, or, if it is a
    /// temporary, to the end of the statement. `ownership.rs` has the ways to keep it for longer.
    pub(super) fn g_eval(&mut self, expr: ExprId) -> Operand {
        self.without_lingering(self.body[expr].ty, |this| {
            this.value_step(expr, |this| this.g_eval_by_kind(expr))
        })
    }

    #[inline]
    fn g_eval_by_kind(&mut self, expr: ExprId) -> Operand {
        let node = &self.body[expr];
        match node.kind {
            ExprKind::Error(_) => unreachable!("a program with errors is not lowered"),
            ExprKind::Constant(constant) => self.materialise(constant, node.ty),

            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Deref(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. }
            | ExprKind::Entry { .. }
            | ExprKind::Variant { .. } => self.read(expr),
            ExprKind::AddressOf { place, offset } => {
                let offset = self.prepare_address(place, offset);
                Operand::Scalar(self.g_addr(place, offset))
            }
            ExprKind::InOut(_) => unreachable!("the call passes it: see `in_out.rs`"),
            ExprKind::Borrow(operand) => {
                let value = self.g_eval(operand);
                self.lend(expr, value)
            }
            ExprKind::BitRange { base, start } => self.bit_range(expr, base, start),

            ExprKind::Convert(operand) => {
                let value = self.g_eval(operand);
                self.convert(value, self.body[operand].ty, node.ty)
            }
            ExprKind::CheckedConvert { operand, name } => {
                Operand::Scalar(self.checked_convert(expr, operand, name))
            }

            ExprKind::Unary(op, operand) if self.is_bit_vector(node.ty) => {
                let value = self.g_eval(operand);
                self.bit_unary(op, value, self.body[operand].ty, node.ty)
            }
            ExprKind::Unary(op, operand) => {
                let value = self.g_eval(operand).scalar();
                Operand::Scalar(self.unary(op, value, node.ty))
            }
            ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..) | ExprKind::Let { .. } => {
                Operand::Scalar(self.truth_value(expr))
            }
            ExprKind::Binary(op, left, right) if self.is_bit_vector(self.body[left].ty) => {
                self.bit_binary(expr, op, left, right)
            }
            ExprKind::Binary(op, left, right) => {
                let mut typed = |operand| (self.g_eval(operand).scalar(), self.body[operand].ty);
                let operands = [typed(left), typed(right)];
                Operand::Scalar(self.operator(op, operands, node.span))
            }

            ExprKind::Assign { .. } | ExprKind::Update { .. } | ExprKind::Append { .. } => {
                self.assigned_value(expr)
            }
            ExprKind::Target => self.update.0,
            ExprKind::Operand => self.update.1,

            ExprKind::Aggregate { .. }
            | ExprKind::Conditional { .. }
            | ExprKind::Block(_)
            | ExprKind::Call { .. } => self.new_value(expr),
            ExprKind::Array(_) | ExprKind::Slice { .. } | ExprKind::Concat { .. } => {
                let sequence = self.new_sequence(expr);
                self.own(Operand::Sequence(sequence), node.ty)
            }

            ExprKind::Write { sink, ref values } => self.write(expr, sink, values),
            ExprKind::Assert { test, text, handler } => self.assert(expr, test, text, handler),
            ExprKind::Intrinsic(intrinsic, ref arguments) => self.intrinsic(expr, intrinsic, arguments),
        }
    }
}
