//! The parts of one array, and the ways in which code can change them. `interference.rs` says when it does.

use super::items::is_local;
use super::{Access, Generator};
use crate::random::tree::{
    Kind, Node, address, assign, binary, block, field, follow, in_out, index, integer,
};
use crate::random::types::{I64, Type};

/// The array is never shorter, and no array inside it is empty.
pub const LEAST_LENGTH: i128 = 2;

/// One array, as some function sees it.
#[derive(Clone)]
pub struct Subject {
    /// Places that are all this array: by its name, and through pointers.
    pub views: Vec<Node>,
    /// Literals and variables, below `LEAST_LENGTH`.
    pub indices: Vec<Node>,
    /// A variable of the same type, which may share the array's storage.
    pub spare: Option<Node>,
    /// In an array of structs: the one field that is held, and the other that is changed.
    pub fields: Option<(usize, usize)>,
    /// A pointer into it is in use, so nothing may copy, assign or resize an array.
    pub is_pinned: bool,
}

/// What a part is wanted for.
#[derive(Clone, Copy)]
pub enum Role {
    Held,
    Changed,
}

impl Generator {
    /// An element, something inside one, or now and then the whole.
    pub(super) fn part_of(&mut self, subject: &Subject, role: Role) -> Node {
        let array = self.pick(&subject.views);
        if subject.fields.is_none() && !subject.is_pinned && self.chance(10) {
            return array;
        }
        let element = index(array, self.pick(&subject.indices));
        let outermost = match (subject.fields, role) {
            (Some((at, _)), Role::Held) | (Some((_, at)), Role::Changed) => field(element, at),
            (None, _) => element,
        };
        self.inside(subject, outermost)
    }

    /// `part`, or something inside it. While the array is pinned, that has no parts of its own.
    pub(super) fn inside(&mut self, subject: &Subject, mut part: Node) -> Node {
        while subject.is_pinned || self.chance(35) {
            part = match part.ty {
                Type::Struct(..) if !part.ty.members(0).is_empty() => {
                    let at = self.random.usize(..part.ty.members(0).len());
                    field(part, at)
                }
                Type::Fixed(_, 2..) => index(part, self.pick(&subject.indices)),
                Type::Fixed(..) | Type::List(_) => index(part, integer(&I64, 0)),
                _ => break,
            };
        }
        part
    }

    /// Nothing, if a few tries find no such part.
    pub(super) fn part_where(
        &mut self,
        subject: &Subject,
        role: Role,
        wanted: impl Fn(&Type) -> bool,
    ) -> Option<Node> {
        (0..6).map(|_| self.part_of(subject, role)).find(|part| wanted(&part.ty))
    }

    /// A value for the whole array. Unlike a literal, it has storage that is freed.
    pub(super) fn filling(&mut self, ty: &Type) -> Node {
        match ty {
            Type::List(element) if self.chance(50) => {
                let count = integer(&I64, self.pick(&[1, 2, 5, 12]));
                binary(self.literal(ty), "@", Kind::Repeat.of(ty, [self.literal(element), count]))
            }
            Type::List(_) | Type::Text => binary(self.literal(ty), "@", self.literal(ty)),
            _ => self.literal(ty),
        }
    }

    /// An assignment to `target`, which is one of the subject's parts.
    pub(super) fn store(&mut self, subject: &Subject, target: Node) -> Node {
        let ty = target.ty.clone();
        let (operator, value) = match self.random.u8(..10) {
            0..3 if ty.is_number() => ("+", self.literal(&ty)),
            0..3 if matches!(ty, Type::List(_) | Type::Text) => ("@", self.literal(&ty)),
            _ if subject.views.contains(&target) => ("", self.filling(&ty)),
            3 | 4 => (
                "",
                self.part_where(subject, Role::Changed, |other| *other == ty)
                    .unwrap_or_else(|| self.literal(&ty)),
            ),
            _ => ("", self.literal(&ty)),
        };
        assign(target, operator, value)
    }

    /// Statements that change the array. Often it has a second owner just for them, so the first change moves it to
    /// new storage, and the old is freed after the last.
    pub(super) fn changes(&mut self, subject: &Subject, depth: u32) -> Vec<Node> {
        let (array, most) = (self.pick(&subject.views), self.pick(&[1, 1, 2]));
        let changes = self.several(1, most, |this| this.change(subject, depth));
        self.scoped(|this| match (this.random.u8(..10), &subject.spare) {
            _ if subject.is_pinned => changes,
            (0..3, Some(spare)) => {
                let release = assign(spare.clone(), "", this.literal(&spare.ty));
                let share = this.chance(50).then(|| assign(spare.clone(), "", array));
                [Vec::from_iter(share), changes, vec![release]].concat()
            }
            (0..4, _) => vec![block([vec![this.local(array)], changes].concat())],
            (4..6, _) => {
                let item = this.bind(array.ty.element().expect("an array"), Access::Read);
                let body = block([changes, vec![Kind::Break.statement([])]].concat());
                vec![Kind::Each.statement([item, array, body])]
            }
            _ => changes,
        })
    }

    fn change(&mut self, subject: &Subject, depth: u32) -> Node {
        let made = match (self.random.u8(..20), depth.checked_sub(1)) {
            (0..3, Some(below)) => Some(self.changing_call(subject, None, below)),
            (3..11, _) if !subject.is_pinned => self.library_change(subject),
            _ => None,
        };
        made.unwrap_or_else(|| {
            let target = self.part_of(subject, Role::Changed);
            self.store(subject, target)
        })
    }

    /// `std` changes the array, or an array or a map inside it.
    fn library_change(&mut self, subject: &Subject) -> Option<Node> {
        let is_container = |ty: &Type| ty.is_map() || ty.element().is_some();
        let container = match subject.fields {
            None if self.chance(50) => self.pick(&subject.views),
            _ => self.part_where(subject, Role::Changed, is_container)?,
        };
        Some(if container.ty.is_map() {
            self.map_change(container, 0)
        } else if !subject.views.contains(&container) {
            self.rearrangement(container, [integer(&I64, 0), integer(&I64, 0)])
        } else if container.ty.is_growable() && self.chance(15) {
            Kind::Library("array::truncate").statement([in_out(container), integer(&I64, LEAST_LENGTH)])
        } else {
            let positions = [self.pick(&subject.indices), self.pick(&subject.indices)];
            self.rearrangement(container, positions)
        })
    }

    /// A call of a new function that changes the array, and gives an index. It reaches the array by its name if
    /// it can, through a pointer or as an in-out argument. Afterwards it prints `argument`, which it took by value.
    pub(super) fn changing_call(&mut self, subject: &Subject, argument: Option<Node>, depth: u32) -> Node {
        let array = self.pick(&subject.views);
        let is_named = !array.contains(is_local) && self.chance(70);
        let (has_argument, at) = (argument.is_some(), self.pick(&subject.indices));
        let way = if subject.is_pinned || !self.is_safe && self.chance(60) { address } else { in_out };
        let arguments: Vec<_> =
            argument.into_iter().chain((!is_named).then(|| way(array.clone()))).chain([at]).collect();
        let parameters = arguments.iter().map(|argument| argument.ty.clone()).collect();
        let callee = self.helper(parameters, I64, |this, mut parameters| {
            let at = parameters.pop().expect("the index");
            let view = if is_named { array } else { parameters.pop().expect("the array") };
            let view = if view.ty.is_pointer() { follow(view) } else { view };
            let indices = vec![at.clone(), integer(&I64, this.random.i128(0..LEAST_LENGTH))];
            let mut body =
                this.changes(&Subject { views: vec![view], indices, spare: None, ..*subject }, depth);
            body.extend(has_argument.then(|| Kind::Print.statement(parameters)));
            body.push(Kind::Return.statement([at]));
            body
        });
        if subject.is_pinned || self.chance(50) {
            Kind::Call.of(&I64, [vec![callee.callee], arguments].concat())
        } else {
            self.call_with(&callee, arguments)
        }
    }
}
