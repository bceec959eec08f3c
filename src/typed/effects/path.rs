//! Access paths: a place as its root and the fields and items on the way from there.

use smallvec::SmallVec;

use super::escape::Usage;
use crate::id::IdVec;
use crate::ir::{DataId, Linkage};
use crate::typed::{Body, Category, ExprId, ExprKind, LocalId, Program, Shape, Type, TypeId, Types};

/// Where a place starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Root {
    Local(LocalId),
    Global(DataId),
    /// Behind a pointer. If that is an argument, just as it was passed, this is its parameter.
    Pointee(Option<LocalId>),
    /// A temporary or a constant, which nothing can change.
    Value,
}

/// The innermost expression of a chain of fields and indices.
#[inline]
pub fn root_of(body: &Body, types: &Types, mut place: ExprId) -> (Root, ExprId) {
    while let Some(base) = whole_of(body, types, place) {
        place = base;
    }
    let root = match body[place].kind {
        ExprKind::Local(local) => Root::Local(local),
        ExprKind::Global(global) => Root::Global(global),
        ref kind if kind.is_place() => Root::Pointee(None),
        _ => Root::Value,
    };
    (root, place)
}

/// The value that `place` is a part of.
#[inline]
pub(super) fn whole_of(body: &Body, types: &Types, place: ExprId) -> Option<ExprId> {
    match body[place].kind {
        ExprKind::Field { base, .. } | ExprKind::Variant { base, .. } | ExprKind::Entry { map: base, .. } => {
            Some(base)
        }
        ExprKind::Index { base, .. } if !matches!(types[body[base].ty], Type::Pointer(_)) => Some(base),
        _ => None,
    }
}

/// `place`, and then each value around it.
pub(super) fn outwards<'a>(body: &'a Body, types: &'a Types, place: ExprId) -> impl Iterator<Item = ExprId> {
    std::iter::successors(Some(place), |&part| whole_of(body, types, part))
}

/// The maps that an lvalue is an element of, or a part of such an element.
pub fn maps_on_way_to(body: &Body, place: ExprId) -> impl Iterator<Item = ExprId> {
    // Every other place has an address, and so has all that lies around it.
    let whole = |&part: &ExprId| match body[part].kind {
        _ if body[part].category != Category::Assignable => None,
        ExprKind::Field { base, .. }
        | ExprKind::Variant { base, .. }
        | ExprKind::Index { base, .. }
        | ExprKind::Entry { map: base, .. } => Some(base),
        _ => None,
    };
    std::iter::successors(Some(place), whole).filter_map(|part| match body[part].kind {
        ExprKind::Entry { map, .. } if body[part].category == Category::Assignable => Some(map),
        _ => None,
    })
}

/// The places that an assignment to `target` changes: the vectors under its bits and concatenations, or just itself.
pub fn places_in(body: &Body, target: ExprId) -> SmallVec<[ExprId; 2]> {
    if body[target].kind.is_place() {
        return SmallVec::from_slice(&[target]);
    }
    let (mut places, mut pending) = (SmallVec::new(), SmallVec::<[_; 2]>::from_slice(&[target]));
    while let Some(part) = pending.pop() {
        match body[part].kind {
            ExprKind::BitRange { base, .. } => pending.push(base),
            ExprKind::Binary(_, high, low) if body[part].category == Category::Assignable => {
                pending.extend([low, high])
            }
            _ => places.push(part),
        }
    }
    places
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Step {
    whole: TypeId,
    /// Its offset. Without one this is an item, and items are not told apart.
    field: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Path {
    pub root: Root,
    steps: SmallVec<[Step; 2]>,
    pub ty: TypeId,
}

/// A function, as what gives its places their paths.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub program: &'a Program,
    pub body: &'a Body,
    pub usage: &'a IdVec<LocalId, Usage>,
    pub parameter_count: usize,
}

impl Frame<'_> {
    pub fn path_of(&self, place: ExprId) -> Path {
        let (body, types) = (self.body, &self.program.types);
        let (root, start) = root_of(body, types, place);
        let root = match (root, &body[start].kind) {
            // C may know one variable by several names, and each may have been declared with another type.
            (Root::Global(global), _) if self.program.symbols.data[global].linkage == Linkage::Imported => {
                Root::Pointee(None)
            }
            (Root::Local(local), _) if self.may_be_aliased(local) => Root::Pointee(Some(local)),
            (_, &ExprKind::Deref(pointer)) => Root::Pointee(self.parameter_in(pointer)),
            _ => root,
        };
        Path { root, ..Path::in_any_root(body, types, place) }
    }

    /// Whether it is a `&` parameter that a raw pointer may also reach. It then counts as what a pointer points to. Any
    /// other is as private as a local, since its caller has seen to it that nothing else reaches the argument.
    pub fn may_be_aliased(&self, local: LocalId) -> bool {
        let variable = &self.body.locals[local];
        variable.is_in_out
            && self.program.puns().is_none_or(|puns| puns.aliased_in_outs.contains(&variable.ty))
    }

    pub fn is_in_out(&self, root: Root) -> bool {
        matches!(root, Root::Local(local) | Root::Pointee(Some(local)) if self.body.locals[local].is_in_out)
    }

    pub fn path_of_variable(&self, local: LocalId) -> Path {
        Path::whole(Root::Local(local), self.body.locals[local].ty)
    }

    /// The path of `*pointer`.
    pub fn path_behind(&self, pointer: ExprId) -> Path {
        let node = &self.body[pointer];
        if let ExprKind::AddressOf { place, offset: None } | ExprKind::InOut(place) = node.kind {
            return self.path_of(place);
        }
        let ty = if let Type::Pointer(pointee) = self.program.types[node.ty] { pointee } else { node.ty };
        Path::whole(Root::Pointee(self.parameter_in(pointer)), ty)
    }

    fn parameter_in(&self, pointer: ExprId) -> Option<LocalId> {
        let ExprKind::Local(local) = self.body[pointer].kind else { return None };
        let is_as_passed = local.index() < self.parameter_count && !self.usage[local].is_written;
        (is_as_passed && !self.body.locals[local].is_in_out).then_some(local)
    }

    /// The path of what an argument of `call` points to.
    pub fn behind_argument(&self, call: ExprId, position: usize) -> Option<Path> {
        let ExprKind::Call { ref arguments, .. } = self.body[call].kind else { return None };
        Some(self.path_behind(arguments[position]))
    }

    /// Where a write by the callee, through one of its parameters, lands in this function's terms.
    pub fn at_call(&self, write: &Path, call: Option<ExprId>) -> Path {
        if let (Root::Pointee(Some(parameter)) | Root::Local(parameter), Some(call)) = (write.root, call)
            && let Some(mut path) = self.behind_argument(call, parameter.index())
        {
            path.steps.extend_from_slice(&write.steps);
            return Path { ty: write.ty, ..path };
        }
        write.through_any_pointer()
    }
}

impl Path {
    pub fn whole(root: Root, ty: TypeId) -> Self {
        Self { root, steps: SmallVec::new(), ty }
    }

    pub fn in_any_root(body: &Body, types: &Types, place: ExprId) -> Self {
        let mut steps = SmallVec::<[Step; 2]>::new();
        let mut add = |whole, field| steps.push(Step { whole, field });
        for part in outwards(body, types, place) {
            match (&body[part].kind, whole_of(body, types, part).map(|whole| body[whole].ty)) {
                (&ExprKind::Field { offset, .. }, Some(whole)) => add(whole, Some(offset)),
                (ExprKind::Index { .. }, Some(whole)) => add(whole, None),
                (ExprKind::Entry { .. }, Some(map)) => {
                    let [entries, value] = types.map_fields(map);
                    add(types.element(entries.ty).expect("the entries are an array"), Some(value.offset));
                    add(entries.ty, None);
                    add(map, Some(entries.offset));
                }
                _ => {}
            }
        }
        steps.reverse();
        Self { root: Root::Pointee(None), steps, ty: body[place].ty }
    }

    pub fn through_any_pointer(&self) -> Self {
        Self { root: Root::Pointee(None), ..self.clone() }
    }

    /// The string, array or larger owner of type `ty` that lies `offset` bytes into it, by way of structs.
    pub fn field_at(mut self, mut offset: u32, ty: TypeId, types: &Types) -> Self {
        while self.ty != ty
            && let Some(field) = types
                .fields(self.ty)
                .filter(|field| types.is_managed(field.ty) && field.offset <= offset)
                .last()
        {
            self.steps.push(Step { whole: self.ty, field: Some(field.offset) });
            (self.ty, offset) = (field.ty, offset - field.offset);
        }
        self
    }

    pub fn is_behind_pointer(&self) -> bool {
        matches!(self.root, Root::Pointee(_))
    }

    /// The type of its root.
    pub fn base(&self) -> TypeId {
        self.type_after(0)
    }

    fn type_after(&self, steps: usize) -> TypeId {
        self.steps.get(steps).map_or(self.ty, |step| step.whole)
    }

    /// The types of the values around it, outermost first.
    pub fn wholes(&self) -> impl DoubleEndedIterator<Item = TypeId> {
        self.steps.iter().map(|step| step.whole)
    }

    /// The place that holds this one, and is at most `steps` from the root.
    pub fn cut_to(mut self, steps: usize) -> Self {
        self.ty = self.type_after(steps);
        self.steps.truncate(steps);
        self
    }

    /// The strings and arrays whose storage it passes through, outermost first.
    pub fn sequences(&self, types: &Types) -> impl DoubleEndedIterator<Item = TypeId> {
        self.wholes().filter(|&whole| types.shape(whole) == Shape::Sequence)
    }

    /// The string or array in whose storage it lies, if it shows one.
    pub fn container(&self, types: &Types) -> Option<Self> {
        let innermost = self.steps.iter().rposition(|step| types.shape(step.whole) == Shape::Sequence)?;
        Some(self.clone().cut_to(innermost))
    }

    /// Whether it lies in the storage of a string or an array, or owns some.
    pub fn has_storage(&self, types: &Types) -> bool {
        types.layouts[self.ty].is_some_and(|layout| layout.sequences > 0)
            || self.sequences(types).next().is_some()
    }

    /// The outermost string or array on the way, or else the place itself.
    pub fn in_place_part(self, types: &Types) -> Self {
        let outermost = self.wholes().position(|whole| types.shape(whole) == Shape::Sequence);
        outermost.into_iter().fold(self, Self::cut_to)
    }

    /// Whether one holds the other, given that they have the same root.
    pub fn nests_with(&self, other: &Self) -> bool {
        nest(&self.steps, &other.steps)
    }

    /// Whether it can overlap `pointee`, whose root may be any value of that root's type: one on the way here, or
    /// one inside this place.
    pub fn may_meet(&self, pointee: &Self, types: &Types) -> bool {
        let base = pointee.base();
        let starts_after =
            |count| self.type_after(count) == base && nest(&self.steps[count..], &pointee.steps);
        (0..=self.steps.len()).any(starts_after) || types.owns(self.ty, base)
    }
}

fn nest(a: &[Step], b: &[Step]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.field == b.field)
}
