//! Moves and early releases, where `typed::effects::Liveness` has found a variable dead.
//!
//! Either leaves the variable empty. So the release at the end of its scope stays, and then has nothing to do.

use super::Generator;
use super::memory::{Operand, Place};
use crate::typed::effects::{Cell, Holder, Point};
use crate::typed::{ExprId, ExprKind, LocalId, Pattern, TypeId};

impl Generator<'_> {
    /// Ends the copy of `expr`. If that was a move, its variable no longer has the value.
    #[inline]
    pub(super) fn finish_copy(&mut self, expr: ExprId) {
        if let Some(cells) = self.liveness.moved_by(expr).map(ToOwned::to_owned) {
            for cell in cells {
                let place = self.place_of_cell(cell);
                self.zero(place, cell.ty);
            }
        }
        self.release_dead(Point::Copied(expr));
    }

    #[inline]
    pub(super) fn release_dead(&mut self, point: Point) {
        if let cells @ [_, ..] = self.liveness.released_at(point) {
            self.release_cells(cells.to_vec());
        }
    }

    #[cold]
    fn release_cells(&mut self, cells: Vec<Cell>) {
        for cell in cells {
            let place = self.place_of_cell(cell);
            self.release(Operand::Memory(place), cell.ty);
            self.zero(place, cell.ty);
        }
    }

    fn place_of_cell(&mut self, cell: Cell) -> Place {
        let holder = match cell.holder {
            Holder::Local(local) => self.variable(local),
            Holder::Global(global) => self.global(global),
            Holder::Subject(subject) => self.subjects[&subject],
        };
        holder.displaced(cell.offset)
    }

    /// Evaluates what `patterns` look at. A temporary that is released early is kept as a variable is.
    pub(super) fn g_eval_subject<'p>(
        &mut self,
        subject: ExprId,
        patterns: impl IntoIterator<Item = &'p Pattern>,
    ) -> Operand {
        let (ty, mut has_names) = (self.body[subject].ty, false);
        if self.liveness.releases_subject(subject) {
            let place = self.temporary(ty);
            self.scoped(|this| this.g_eval_into(subject, place));
            self.own(Operand::Memory(place), ty);
            self.subjects.insert(subject, place);
            return self.load(place, ty);
        }
        if let ExprKind::Aggregate { tag: None, ref parts } = self.body[subject].kind
            && self.types.is_managed(ty)
            && parts.iter().all(|&(_, part)| self.is_lent_by_caller(part))
        {
            return self.value_step(subject, |this| this.borrowing_aggregate(parts, ty));
        }
        patterns.into_iter().for_each(|pattern| pattern.for_each_binding(&mut |_| has_names = true));
        if has_names { self.g_eval(subject) } else { self.g_eval_compared(subject) }
    }

    /// Whether `expr` owns nothing, or is a parameter whose caller keeps its value until the function returns.
    fn is_lent_by_caller(&self, expr: ExprId) -> bool {
        let parameters = self.program.signature(self.function.id).parameters.len();
        let is_lent = |local: LocalId| {
            local.index() < parameters
                && !self.body.locals[local].is_in_out
                && !self.effects.usage(local).is_written
                && !self.effects.consumes(local)
        };
        !self.types.is_managed(self.body[expr].ty)
            || matches!(self.body[expr].kind, ExprKind::Local(local) if is_lent(local))
    }

    /// The subject of `match ((a, b))`, which need not be an owner if its parts outlast it.
    fn borrowing_aggregate(&mut self, parts: &[(u32, ExprId)], ty: TypeId) -> Operand {
        let whole = self.temporary(ty);
        for &(offset, part) in parts {
            let (value, place) = (self.g_eval(part), self.part(whole, ty, offset));
            self.store(place, value, self.body[part].ty);
        }
        Operand::Memory(whole)
    }
}
