//! What liveness follows: each string, array, union or fixed array that a variable owns in place, as one *cell*.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::ir::{DataId, Symbol};
use crate::stack::with_room;
use crate::typed::effects::path::{Path, Root, outwards, root_of};
use crate::typed::effects::query::{Effects, Stretch};
use crate::typed::{
    Body, Callee, Constant, ExprId, ExprKind, Intrinsic, LocalId, Pattern, StmtKind, Type, TypeId, Types,
};

/// A field with more strings and arrays than this is one cell, and so is a variable with more fields than that.
const MAX_CELLS: u32 = 32;
const MAX_FIELDS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    Local(LocalId),
    Global(DataId),
    /// The temporary that a pattern looks at.
    Subject(ExprId),
}

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub holder: Holder,
    pub offset: u32,
    pub ty: TypeId,
}

/// Some neighbours in `Cells::all`.
pub(super) type Run = Range<usize>;

#[derive(Default)]
pub(super) struct Cells {
    pub all: Vec<Cell>,
    runs: FxHashMap<Holder, Run>,
    /// What each loop's item or pattern's name borrows from, if it is no owner.
    lenders: FxHashMap<LocalId, ExprId>,
    /// The cells of globals, each with the part that a callee would have to name.
    pub global_parts: Vec<(usize, Path)>,
    /// The cells of globals and `&` parameters, which are read after the function has returned.
    pub outer: FixedBitSet,
    /// Those that keep their storage to the end, whatever is known of their uses.
    pub lasting: FixedBitSet,
}

impl Cells {
    /// Nothing if the function has none, or if its variables must be left alone.
    pub fn of(effects: &Effects) -> Option<Self> {
        let (program, body) = (effects.program, effects.frame.body);
        if effects.is_cautious || effects.is_trusted || body.stmts.is_empty() || may_be_resumed(effects) {
            return None;
        }
        let mut cells = Self::default();
        cells.add_holders(effects);
        if cells.all.is_empty() {
            return None;
        }
        let is_outer = |cell: &Cell| match cell.holder {
            Holder::Local(local) => body.locals[local].is_in_out,
            holder => matches!(holder, Holder::Global(_)),
        };
        cells.outer = FixedBitSet::with_capacity(cells.all.len());
        cells.outer.extend((0..cells.all.len()).filter(|&cell| is_outer(&cells.all[cell])));
        // A caller shields what it has borrowed only from a callee that assigns it.
        cells.lasting = cells.outer.clone();
        let mut given_to_c = Vec::new();
        for node in body.exprs.iter() {
            match node.kind {
                ExprKind::Assign { target, .. } => {
                    let assigned = cells.filled_by(body, &program.types, target);
                    cells.lasting.remove_range(assigned.unwrap_or_default());
                }
                ExprKind::Convert(text) if body[text].ty == TypeId::STRING => given_to_c.push(text),
                ExprKind::Intrinsic(Intrinsic::Data, ref arguments) => given_to_c.push(arguments[0]),
                _ => {}
            }
        }
        for text in given_to_c {
            let holder = cells.behind(body, &program.types, root_of(body, &program.types, text).1);
            cells.lasting.insert_range(holder);
        }
        Some(cells)
    }

    fn add_holders(&mut self, effects: &Effects) {
        let (program, body) = (effects.program, effects.frame.body);
        for stmt in body.stmts.iter() {
            match stmt.kind {
                StmtKind::Var { local, .. } => self.add_variable(effects, local),
                StmtKind::ForEach { item, .. } if effects.usage(item).is_written => {
                    self.add_variable(effects, item)
                }
                StmtKind::ForEach { item, sequence, .. } => _ = self.lenders.insert(item, sequence),
                StmtKind::Match { value, ref arms } => {
                    self.add_subject(effects, value);
                    arms.iter().for_each(|arm| {
                        self.add_names(effects, &arm.patterns[0], value, Stretch::During(arm.body))
                    });
                }
                _ => {}
            }
        }
        // After a `longjmp`, some caller could find a global or its own argument empty.
        let may_jump = program.may_be_resumed();
        for (expr, node) in body.exprs.entries() {
            match node.kind {
                ExprKind::Let { ref pattern, value, .. } => {
                    self.add_subject(effects, value);
                    self.add_names(effects, pattern, value, Stretch::Through(expr));
                }
                ExprKind::Assign { target, .. } if program.types.is_managed(node.ty) && !may_jump => {
                    if let (Root::Global(global), root) = root_of(body, &program.types, target)
                        && !program.is_global_exposed(global)
                        && program.summaries().is_some()
                        && self.add(&program.types, Holder::Global(global), body[root].ty)
                    {
                        let whole = Path::whole(Root::Global(global), body[root].ty);
                        let part = |cell: usize| {
                            (
                                cell,
                                whole.clone().field_at(
                                    self.all[cell].offset,
                                    self.all[cell].ty,
                                    &program.types,
                                ),
                            )
                        };
                        self.global_parts
                            .extend(self.held_by(Holder::Global(global)).map(part).collect::<Vec<_>>());
                    }
                }
                _ => {}
            }
        }
        for (local, variable) in body.locals.entries().take(effects.frame.parameter_count) {
            let is_owner = match variable.is_in_out {
                true => !effects.frame.may_be_aliased(local) && !may_jump,
                false => effects.usage(local).is_written || effects.consumes(local),
            };
            if is_owner {
                self.add_variable(effects, local);
            }
        }
    }

    fn add_variable(&mut self, effects: &Effects, local: LocalId) {
        if !effects.usage(local).is_exposed {
            self.add(&effects.program.types, Holder::Local(local), effects.frame.body.locals[local].ty);
        }
    }

    fn add_subject(&mut self, effects: &Effects, subject: ExprId) {
        let (body, types) = (effects.frame.body, &effects.program.types);
        let (root, start) = root_of(body, types, subject);
        if root == Root::Value && !matches!(body[start].kind, ExprKind::Constant(_) | ExprKind::Slice { .. })
        {
            self.add(types, Holder::Subject(subject), body[subject].ty);
        }
    }

    fn add_names(&mut self, effects: &Effects, pattern: &Pattern, subject: ExprId, scope: Stretch) {
        let are_owners = effects.are_names_owners(pattern, subject, scope);
        pattern.for_each_binding(&mut |local| match effects
            .program
            .types
            .is_managed(effects.frame.body.locals[local].ty)
        {
            true if are_owners => self.add_variable(effects, local),
            true => _ = self.lenders.insert(local, subject),
            false => {}
        });
    }

    /// Says whether it is new, and has any cells.
    fn add(&mut self, types: &Types, holder: Holder, ty: TypeId) -> bool {
        let (start, is_new) = (self.all.len(), types.is_managed(ty) && !self.runs.contains_key(&holder));
        if is_new {
            self.add_parts(types, Cell { holder, offset: 0, ty }, types.fields(ty).nth(MAX_FIELDS).is_none());
            self.runs.insert(holder, start..self.all.len());
        }
        is_new
    }

    fn add_parts(&mut self, types: &Types, whole: Cell, is_split: bool) {
        if !is_split || !matches!(types[whole.ty], Type::Struct(_)) {
            return self.all.push(whole);
        }
        for field in types.fields(whole.ty).filter(|field| types.is_managed(field.ty)) {
            let part = Cell { offset: whole.offset + field.offset, ty: field.ty, ..whole };
            with_room(|| self.add_parts(types, part, types.layout(part.ty).sequences <= MAX_CELLS));
        }
    }

    pub fn held_by(&self, holder: Holder) -> Run {
        self.runs.get(&holder).cloned().unwrap_or_default()
    }

    /// The cells that have to last for as long as the value of `expr` is borrowed.
    pub fn behind(&self, body: &Body, types: &Types, mut expr: ExprId) -> Run {
        loop {
            let root = root_of(body, types, expr).1;
            expr = match body[root].kind {
                ExprKind::Local(local) => match self.lenders.get(&local) {
                    Some(&lender) if self.runs.contains_key(&Holder::Subject(lender)) => {
                        return self.held_by(Holder::Subject(lender));
                    }
                    Some(&lender) => lender,
                    None => return self.around(body, types, expr).0,
                },
                ExprKind::Global(_) => return self.around(body, types, expr).0,
                ExprKind::Slice { base: whole, .. }
                | ExprKind::Borrow(whole)
                | ExprKind::AddressOf { place: whole, .. } => whole,
                _ => return Run::default(),
            };
        }
    }

    /// The cells of a place, if it is a variable or a field of one, and they lie wholly inside it.
    pub fn filled_by(&self, body: &Body, types: &Types, place: ExprId) -> Option<Run> {
        let (cells, are_inside) = self.around(body, types, place);
        (are_inside && !cells.is_empty()).then_some(cells)
    }

    /// The cells that overlap a part of a variable, and whether they are all inside it.
    fn around(&self, body: &Body, types: &Types, place: ExprId) -> (Run, bool) {
        // The innermost part that only fields of structs lead to.
        let (mut part, mut offset, mut holder) = (place, 0, Run::default());
        for step in outwards(body, types, place) {
            match body[step].kind {
                ExprKind::Field { base, offset: field }
                    if matches!(types[body[base].ty], Type::Struct(_)) =>
                {
                    offset += field
                }
                ExprKind::Local(local) => holder = self.held_by(Holder::Local(local)),
                ExprKind::Global(global) => holder = self.held_by(Holder::Global(global)),
                _ => (part, offset) = (body.children(step).first().copied().unwrap_or(step), 0),
            }
        }
        let (all, end) = (&self.all[holder.clone()], offset + types.size(body[part].ty));
        let first = all.partition_point(|cell| cell.offset + types.size(cell.ty) <= offset);
        let last = all.partition_point(|cell| cell.offset < end).max(first);
        let is_inside = |cell: &Cell| offset <= cell.offset && cell.offset + types.size(cell.ty) <= end;
        (holder.start + first..holder.start + last, part == place && all[first..last].iter().all(is_inside))
    }
}

/// Whether it calls a function that may return twice, after which any variable may be read again.
fn may_be_resumed(effects: &Effects) -> bool {
    let returns_twice = |kind: &ExprKind| match *kind {
        ExprKind::Call { callee: Callee::Direct(function), .. }
        | ExprKind::Constant(Constant::Address(Symbol::Function(function), _)) => {
            effects.program.symbols.functions[function].returns_twice()
        }
        _ => false,
    };
    effects.program.may_be_resumed() && effects.frame.body.exprs.iter().any(|node| returns_twice(&node.kind))
}
