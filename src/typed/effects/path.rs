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
pub fn root_of(body: &Body, types: &Types, mut place: ExprId) -> (Root, ExprId) {
    while let Some((base, _)) = step_to(body, types, place) {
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

/// The value that `place` is a part of, and which part.
fn step_to(body: &Body, types: &Types, place: ExprId) -> Option<(ExprId, Step)> {
    let (base, field) = match body[place].kind {
        ExprKind::Field { base, offset } => (base, Some(offset)),
        ExprKind::Index { base, .. } if !matches!(types[body[base].ty], Type::Pointer(_)) => (base, None),
        _ => return None,
    };
    Some((base, Step { whole: body[base].ty, field }))
}

/// The places that an assignment to `target` changes: the vectors under its bits and concatenations, or just itself.
pub fn places_in(body: &Body, target: ExprId) -> SmallVec<[ExprId; 2]> {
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
            (_, &ExprKind::Deref(pointer)) => Root::Pointee(self.parameter_in(pointer)),
            _ => root,
        };
        Path { root, ..Path::in_any_root(body, types, place) }
    }

    /// The path of `*pointer`.
    pub fn path_behind(&self, pointer: ExprId) -> Path {
        let node = &self.body[pointer];
        if let ExprKind::AddressOf { place, offset: None } = node.kind {
            return self.path_of(place);
        }
        let ty = if let Type::Pointer(pointee) = self.program.types[node.ty] { pointee } else { node.ty };
        Path { root: Root::Pointee(self.parameter_in(pointer)), steps: SmallVec::new(), ty }
    }

    fn parameter_in(&self, pointer: ExprId) -> Option<LocalId> {
        let ExprKind::Local(local) = self.body[pointer].kind else { return None };
        (local.index() < self.parameter_count && !self.usage[local].is_written).then_some(local)
    }

    /// The path of what an argument of `call` points to.
    pub fn behind_argument(&self, call: ExprId, position: usize) -> Option<Path> {
        let ExprKind::Call { ref arguments, .. } = self.body[call].kind else { return None };
        Some(self.path_behind(arguments[position]))
    }

    /// Where a write by the callee, through one of its parameters, lands in this function's terms.
    pub fn at_call(&self, write: &Path, call: Option<ExprId>) -> Path {
        if let (Root::Pointee(Some(parameter)), Some(call)) = (write.root, call)
            && let Some(mut path) = self.behind_argument(call, parameter.index())
        {
            path.steps.extend_from_slice(&write.steps);
            return Path { ty: write.ty, ..path };
        }
        write.through_any_pointer()
    }
}

impl Path {
    pub fn in_any_root(body: &Body, types: &Types, place: ExprId) -> Self {
        let steps =
            std::iter::successors(step_to(body, types, place), |&(base, _)| step_to(body, types, base));
        let mut steps: SmallVec<[Step; 2]> = steps.map(|(_, step)| step).collect();
        steps.reverse();
        Self { root: Root::Pointee(None), steps, ty: body[place].ty }
    }

    pub fn through_any_pointer(&self) -> Self {
        Self { root: Root::Pointee(None), ..self.clone() }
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
