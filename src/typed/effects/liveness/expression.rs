//! Liveness through expressions. An operand is taken to be borrowed until its node is done, unless it is listed here
//! as copied. No `match` on a node has a default arm.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::cells::Run;
use super::{Point, Walk};
use crate::stack::with_room;

use crate::typed::effects::path::{outwards, places_in};
use crate::typed::{BinaryOp, Callee, ExprId, ExprKind, Shape, TypeId};

impl Walk<'_> {
    pub(super) fn behind(&self, expr: ExprId) -> Run {
        self.cells.behind(self.body, &self.effects.program.types, expr)
    }

    fn is_lent(&self, expr: ExprId) -> bool {
        matches!(self.effects.program.types.shape(self.body[expr].ty), Shape::Sequence | Shape::Memory)
    }

    /// Walks an expression whose value gets a new owner. If that is the last use of a place, it is a move.
    pub(super) fn copy(&mut self, expr: ExprId) {
        if self.body[expr].kind.is_place() && self.is_lent(expr) {
            let is_dead =
                |cells: &Run| cells.clone().all(|cell| !self.state.live[cell] && !self.cells.lasting[cell]);
            match self.cells.filled_by(self.body, &self.effects.program.types, expr).filter(is_dead) {
                Some(_) if self.is_trial => {}
                Some(cells) => _ = self.found.moves.insert(expr, self.cells.all[cells].to_vec()),
                None => self.borrow_until(Point::Copied(expr), expr),
            }
        }
        self.value(expr);
    }

    /// Walks an expression whose value, if it is lent, has been noted as borrowed.
    pub(super) fn value(&mut self, expr: ExprId) {
        let (node, done) = (&self.body[expr], Point::Evaluated(expr));
        with_room(|| match node.kind {
            ExprKind::Error(_) | ExprKind::Constant(_) | ExprKind::Target | ExprKind::Operand => {}

            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Deref(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. }
            | ExprKind::Entry { .. }
            | ExprKind::Variant { .. } => {
                let cells = self.behind(expr);
                if self.is_lent(expr) {
                    self.state.live.insert_range(cells.clone());
                } else {
                    self.use_until(done, cells.clone());
                }
                self.subscripts(expr);
                // The variable is read first. A subscript that assigns it does not make that read go away.
                self.state.live.insert_range(cells);
            }
            ExprKind::InOut(place) => self.target(place),
            ExprKind::AddressOf { place, offset } => {
                self.may_change(self.body[place].ty);
                self.target(place);
                offset.into_iter().for_each(|offset| self.value(offset));
            }

            ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..) | ExprKind::Let { .. } => {
                let (after, mut at_branches) =
                    (self.state.clone(), FixedBitSet::with_capacity(self.in_scope.len()));
                self.condition(expr, &after, &mut at_branches);
                self.die_on_edge(done, &at_branches, after);
            }
            ExprKind::Conditional { test, then, otherwise } => {
                let (after, mut at_branches) =
                    (self.state.clone(), FixedBitSet::with_capacity(self.in_scope.len()));
                self.copy(otherwise);
                let failure = std::mem::replace(&mut self.state, after);
                self.copy(then);
                let success = self.state.clone();
                self.condition(test, &failure, &mut at_branches);
                self.die_on_edge(Point::Chosen(then), &at_branches, success);
                self.die_on_edge(Point::Chosen(otherwise), &at_branches, failure);
            }

            ExprKind::Block(stmt) => self.statement(stmt),

            ExprKind::Assign { target, value } => self.assignment(expr, target, value),
            ExprKind::Update { target, operand, result: _ } => self.update(expr, target, operand),
            ExprKind::Append { target, tail } => {
                self.borrow_until(done, tail.value());
                self.write_until(done, target);
                self.may_grow(node.ty);
                self.value(tail.value());
                self.target(target);
            }

            ExprKind::Aggregate { .. } | ExprKind::Array(_) => {
                self.body.children(expr).into_iter().rev().for_each(|part| self.copy(part))
            }
            ExprKind::Concat { head, tail } => {
                self.borrow_until(done, tail.value());
                if !self.is_fresh(head) {
                    self.may_grow(node.ty);
                }
                self.value(tail.value());
                self.copy(head);
            }
            ExprKind::Call { callee, ref arguments } => self.call(expr, callee, arguments),

            ExprKind::Borrow(_)
            | ExprKind::BitRange { .. }
            | ExprKind::Convert(_)
            | ExprKind::CheckedConvert { .. }
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::Slice { .. }
            | ExprKind::Write { .. }
            | ExprKind::Assert { .. }
            | ExprKind::Intrinsic(..) => {
                let operands = self.body.children(expr);
                operands.iter().for_each(|&operand| self.borrow_until(done, operand));
                operands.into_iter().rev().for_each(|operand| self.value(operand));
            }
        });
    }

    /// Notes that whatever `operand` lends is needed until `point`.
    fn borrow_until(&mut self, point: Point, operand: ExprId) {
        match self.body[operand].kind {
            ExprKind::InOut(place) => {
                self.write_until(point, place);
                self.may_change(self.body[place].ty);
            }
            ExprKind::Borrow(_) | ExprKind::AddressOf { .. } => self.use_until(point, self.behind(operand)),
            _ if self.is_lent(operand) => self.use_until(point, self.behind(operand)),
            _ => {}
        }
    }

    /// Notes that a place is found and changed at `point`. Its keys are needed until then too.
    fn write_until(&mut self, point: Point, target: ExprId) {
        let (body, types) = (self.body, &self.effects.program.types);
        let parts = || places_in(body, target).into_iter().flat_map(|place| outwards(body, types, place));
        places_in(body, target).into_iter().for_each(|place| self.use_until(point, self.behind(place)));
        for part in parts() {
            if let ExprKind::Entry { key, .. } = body[part].kind {
                self.borrow_until(point, key);
            }
        }
        for part in parts() {
            match body[part].kind {
                ExprKind::Index { base, .. } => self.may_grow(body[base].ty),
                ExprKind::Entry { map, .. } => self.may_grow(types.map_fields(body[map].ty)[0].ty),
                _ => {}
            }
        }
    }

    /// Walks the indices, keys and pointers of an lvalue.
    fn target(&mut self, target: ExprId) {
        match self.body[target].kind {
            ExprKind::BitRange { base, start } => {
                self.value(start);
                with_room(|| self.target(base));
            }
            ExprKind::Binary(_, high, low) => {
                [low, high].into_iter().for_each(|half| with_room(|| self.target(half)))
            }
            _ => self.subscripts(target),
        }
    }

    /// The same for any place, and the temporary that it is a part of, if any.
    fn subscripts(&mut self, place: ExprId) {
        let mut parts = outwards(self.body, &self.effects.program.types, place).peekable();
        while let Some(part) = parts.next() {
            if !self.body[part].kind.is_place() {
                return self.value(part);
            }
            let whole = parts.peek().copied();
            self.body
                .children(part)
                .into_iter()
                .rev()
                .filter(|&child| Some(child) != whole)
                .for_each(|it| self.value(it));
        }
    }

    fn assignment(&mut self, expr: ExprId, target: ExprId, value: ExprId) {
        let (done, types) = (Point::Evaluated(expr), &self.effects.program.types);
        let self_update = self.body.self_update(target, value);
        match self.cells.filled_by(self.body, types, target) {
            Some(cells) if self_update.is_none() => self.define(done, cells),
            _ => {
                // The generators may change the place where it lies, once they have all of the operands.
                self_update
                    .iter()
                    .flat_map(|it| &it.tails)
                    .for_each(|tail| self.borrow_until(done, tail.value()));
                if !types.is_managed(self.body[value].ty) {
                    self.borrow_until(done, value);
                }
                self.write_until(done, target);
            }
        }
        if self_update.is_some() {
            self.may_grow(self.body[target].ty);
        }
        self.copy(value);
        self.target(target);
    }

    fn update(&mut self, expr: ExprId, target: ExprId, operand: ExprId) {
        self.borrow_until(Point::Evaluated(expr), operand);
        self.write_until(Point::Evaluated(expr), target);
        self.value(operand);
        self.target(target);
    }

    fn call(&mut self, expr: ExprId, callee: Callee, arguments: &[ExprId]) {
        let (effects, program) = (self.effects, self.effects.program);
        if matches!(callee, Callee::Direct(function) if program.functions[function].diverges) {
            self.leave();
        }
        let is_consumed =
            |position: usize| effects.is_consumed(callee, position, self.body[arguments[position]].ty);
        let consumed: Vec<_> = (0..arguments.len()).map(is_consumed).collect();
        for (&argument, &is_consumed) in arguments.iter().zip(&consumed) {
            match is_consumed {
                true => self.may_change(self.body[argument].ty),
                false => self.borrow_until(Point::Evaluated(expr), argument),
            }
        }
        if let Some(summaries) = program.summaries() {
            for (cell, part) in &self.cells.global_parts {
                if summaries.names.may_name(program, callee, part) {
                    self.state.live.insert(*cell);
                }
            }
            if summaries.may_move_storage(program, callee) {
                self.state.in_the_way.union_with(&self.in_scope);
            }
        }
        for (&argument, is_consumed) in arguments.iter().zip(consumed).rev() {
            if is_consumed {
                self.copy(argument);
            } else {
                self.value(argument);
            }
        }
        if let Callee::Indirect(pointer) = callee {
            self.value(pointer);
        }
    }

    /// Whether the head of a concatenation has storage that no variable shares, or none that could grow.
    fn is_fresh(&self, head: ExprId) -> bool {
        matches!(
            self.body[head].kind,
            ExprKind::Constant(_) | ExprKind::Concat { .. } | ExprKind::Array(_) | ExprKind::Slice { .. }
        )
    }

    /// Notes a change to the storage of a string or an array of this type.
    fn may_grow(&mut self, sequence: TypeId) {
        let types = &self.effects.program.types;
        if types.shape(sequence) == Shape::Sequence {
            self.put_in_the_way((sequence, false), |ty| ty == sequence || types.owns(ty, sequence));
        }
    }

    /// Notes a change to any storage that a value of this type holds.
    fn may_change(&mut self, changed: TypeId) {
        let types = &self.effects.program.types;
        let is_changed =
            |ty| types.shape(ty) == Shape::Sequence && (ty == changed || types.owns(changed, ty));
        if types.is_managed(changed) {
            self.put_in_the_way((changed, true), |ty| is_changed(ty) || types.owns_any(ty, is_changed));
        }
    }

    fn put_in_the_way(&mut self, change: (TypeId, bool), may_share: impl Fn(TypeId) -> bool) {
        let all = &self.cells.all;
        let sharers = self.sharers.entry(change).or_insert_with(|| {
            let (mut sharers, mut answers) = (FixedBitSet::with_capacity(all.len()), FxHashMap::default());
            sharers.extend(
                (0..all.len())
                    .filter(|&it| *answers.entry(all[it].ty).or_insert_with(|| may_share(all[it].ty))),
            );
            sharers
        });
        let mut cells = sharers.clone();
        cells.intersect_with(&self.in_scope);
        self.state.in_the_way.union_with(&cells);
    }
}
