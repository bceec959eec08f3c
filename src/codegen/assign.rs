//! Assignment. The target's operands come first, then the right side, and only then is the target found.

use super::Generator;
use super::memory::Operand;
use crate::typed::effects::{Stretch, maps_on_way_to, places_in};
use crate::typed::{ExprId, ExprKind, SelfUpdate};

impl Generator<'_> {
    /// Generates `=`, `op=` or `@=`, and lends the value stored.
    fn assignment(&mut self, expr: ExprId) -> Operand {
        let node = &self.body[expr];
        match node.kind {
            ExprKind::Assign { target, value } => {
                self.prepare(target);
                match self.body.self_update(target, value) {
                    Some(update) if self.can_update(expr, &update) => {
                        self.update_in_place(expr, target, update)
                    }
                    _ => self.assign(target, value),
                }
            }
            ExprKind::Update { target, operand, result } => {
                self.prepare(target);
                let value = self.g_eval(operand);
                let operand = self.clear_of_insertion(value, operand, target);
                let target = self.g_loc_of_target(target);
                self.update = (self.read_target(&target), operand);
                let result = self.g_eval(result);
                self.write_target(&target, result);
                result
            }
            ExprKind::Append { target, tail } => {
                self.prepare(target);
                self.append(expr, target, None, &[tail])
            }
            _ => unreachable!("{node:?} assigns nothing"),
        }
    }

    fn assign(&mut self, target: ExprId, value: ExprId) -> Operand {
        let ty = self.body[target].ty;
        // The new value is owned before the old one goes, since it may be a part of it: `tree = tree.kids[0]`.
        let is_piecemeal = matches!(self.body[target].kind, ExprKind::BitRange { .. } | ExprKind::Binary(..));
        let value = if self.types.is_managed(ty) || is_piecemeal {
            self.g_eval_owned(value)
        } else {
            let lent = self.unmanaged(value);
            self.clear_of_insertion(lent, value, target)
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

    /// Finding an element of a map may insert it, and so move the entry that the right side `expr` is lent from.
    fn clear_of_insertion(&mut self, value: Operand, expr: ExprId, target: ExprId) -> Operand {
        let may_insert = || {
            places_in(self.body, target)
                .into_iter()
                .any(|place| maps_on_way_to(self.body, place).next().is_some())
        };
        match value {
            Operand::Memory(_) if may_insert() => self.moved_out(value, self.body[expr].ty),
            _ => value,
        }
    }

    /// Whether the rest of the right side leaves the place alone, so that changing it where it lies means the same.
    fn can_update(&self, expr: ExprId, update: &SelfUpdate) -> bool {
        !self.effects.may_change(update.old, Stretch::UpTo(expr))
    }

    fn update_in_place(&mut self, expr: ExprId, target: ExprId, update: SelfUpdate) -> Operand {
        // The right side reads the place first, and that may trap.
        let kept = update.slice.map(|slice| self.eval_step(slice, |this| this.slice(slice)));
        if kept.is_none() && !matches!(self.body[target].kind, ExprKind::Local(_) | ExprKind::Global(_)) {
            self.scoped(|this| this.g_loc(update.old));
        }
        self.append(expr, target, kept, &update.tails)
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
