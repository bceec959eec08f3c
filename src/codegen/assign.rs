//! Assignment. The target's operands come first, then the right side, and only then is the target found.

use smallvec::SmallVec;

use super::Generator;
use super::memory::Operand;
use crate::typed::effects::Stretch;
use crate::typed::{ExprId, ExprKind, Tail};

impl Generator<'_> {
    /// Generates `=`, `op=` or `@=`, and lends the value stored.
    fn assignment(&mut self, expr: ExprId) -> Operand {
        let node = &self.body[expr];
        match node.kind {
            ExprKind::Assign { target, value } => match self.appended_to_itself(expr, target, value) {
                Some(tails) => {
                    tails.iter().rev().fold(Operand::Nothing, |_, &tail| self.append(expr, target, tail))
                }
                None => self.assign(target, value),
            },
            ExprKind::Update { target, operand, result } => {
                self.prepare(target);
                let operand = self.g_eval(operand);
                let target = self.g_loc_of_target(target);
                self.update = (self.read_target(&target), operand);
                let result = self.g_eval(result);
                self.write_target(&target, result);
                result
            }
            ExprKind::Append { target, tail } => self.append(expr, target, tail),
            _ => unreachable!("{node:?} assigns nothing"),
        }
    }

    fn assign(&mut self, target: ExprId, value: ExprId) -> Operand {
        let ty = self.body[target].ty;
        self.prepare(target);
        // The new value is owned before the old one goes, since it may be a part of it: `tree = tree.kids[0]`.
        let is_piecemeal = matches!(self.body[target].kind, ExprKind::BitRange { .. } | ExprKind::Binary(..));
        let value = if self.types.is_managed(ty) || is_piecemeal {
            self.g_eval_owned(value)
        } else {
            self.unmanaged(value)
        };
        let target = self.g_loc_of_target(target);
        self.write_target(&target, value);
        value
    }

    /// Evaluates a value that owns nothing. Its temporaries go first, since they may share the target's storage.
    fn unmanaged(&mut self, expr: ExprId) -> Operand {
        let depth = self.owned.len();
        self.scoped(|this| match this.g_eval(expr) {
            value if this.owned.len() > depth => this.moved_out(value, this.body[expr].ty),
            value => value,
        })
    }

    /// The tails of `s = s @ a @ b`, last first, if appending each in place means the same. That is not quadratic.
    fn appended_to_itself(
        &mut self,
        expr: ExprId,
        target: ExprId,
        value: ExprId,
    ) -> Option<SmallVec<[Tail; 4]>> {
        let ExprKind::Local(local) = self.body[target].kind else { return None };
        let (mut head, mut tails) = (value, SmallVec::<[Tail; 4]>::new());
        while let ExprKind::Concat { head: inner, tail } = self.body[head].kind {
            tails.push(tail);
            head = inner;
        }
        let (first_tail, right_side) = (tails.last()?.value(), Stretch::UpTo(expr));
        let is_alone = matches!(self.body[head].kind, ExprKind::Local(first) if first == local)
            && !self.effects.may_change(head, right_side)
            && (tails.len() == 1 || !self.effects.may_read(local, first_tail, right_side));
        is_alone.then_some(tails)
    }

    /// Evaluates `expr` for its effect alone, and releases its temporaries.
    pub(super) fn g_eval_and_drop(&mut self, expr: ExprId) {
        self.scoped(|this| match this.body[expr].kind {
            ExprKind::Assign { .. } | ExprKind::Update { .. } | ExprKind::Append { .. } => {
                this.value_step(expr, |this| this.assignment(expr))
            }
            _ => this.g_eval(expr),
        });
    }

    /// An assignment whose value is used. That is a copy, since the target may change again before then.
    pub(super) fn assigned_value(&mut self, expr: ExprId) -> Operand {
        let (stored, ty) = (self.assignment(expr), self.body[expr].ty);
        let copy = self.duplicate(stored, ty);
        self.own(copy, ty)
    }
}
