//! Random places: variables, and the fields, elements and pointees within them.

use super::{Access, Generator};
use crate::random::tree::{Kind, Node, binary, cast, follow, index, integer, length, lookup};
use crate::random::types::{I64, Type, U8};

/// What a place is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Read,
    /// Also as an in-out argument, or under a `&name`.
    Write,
    /// A pointer that stays valid for as long as the variable lives.
    Address,
    /// A pointer that is valid until an array on the way is copied or changes its length.
    BriefAddress,
}

impl Generator {
    pub(super) fn place_of(&mut self, ty: &Type, purpose: Purpose, depth: u32) -> Option<Node> {
        self.place(purpose, depth, &|found| found == ty)
    }

    /// A variable, or a part of one, of a type that is `wanted`.
    pub(super) fn place(
        &mut self,
        purpose: Purpose,
        depth: u32,
        wanted: &dyn Fn(&Type) -> bool,
    ) -> Option<Node> {
        let allows = |access, ty: &Type| match purpose {
            Purpose::Read => true,
            Purpose::Write => access != Access::Read || ty.is_pointer(),
            Purpose::Address => access == Access::Memory || ty.is_pointer(),
            Purpose::BriefAddress => has_address(access) || ty.is_pointer(),
        };
        let roots = self.variables.iter().filter(|variable| allows(variable.access, &variable.node.ty));
        // A variable that is a pointer keeps its value, and so lasts no longer than what it points to.
        let roots = roots.map(|root| &root.node).filter(|root| match &root.ty {
            Type::Cursor(_) => false,
            Type::Pointer(target) => leads_to(target, purpose, wanted),
            ty => leads_to(ty, purpose, wanted),
        });
        let root = Node::clone(self.random.choice(roots.collect::<Vec<_>>())?);
        let whole = if root.ty.is_pointer() { follow(root) } else { root };
        Some(self.descend(whole, purpose, wanted, |this, whole| match &whole.ty {
            Type::Map(key, _) => this.key(key, depth),
            _ => this.subscript(whole, depth),
        }))
    }

    /// `place`, or a part of it, of a type that is `wanted`. `select` gives each index and key.
    pub(super) fn descend(
        &mut self,
        mut place: Node,
        purpose: Purpose,
        wanted: &dyn Fn(&Type) -> bool,
        mut select: impl FnMut(&mut Self, &Node) -> Node,
    ) -> Node {
        loop {
            let members = members(&place.ty, purpose).into_iter().enumerate();
            let ways: Vec<_> = members.filter(|(_, member)| leads_to(member, purpose, wanted)).collect();
            if ways.is_empty() || wanted(&place.ty) && self.chance(40) {
                return place;
            }
            let (at, member) = self.pick(&ways);
            place = match place.ty {
                Type::Pointer(_) => Kind::Follow.of(&member, [place]),
                Type::Struct(..) => Kind::Field(at).of(&member, [place]),
                _ => {
                    let at = select(self, &place);
                    if place.ty.is_map() { lookup(place, at) } else { index(place, at) }
                }
            };
        }
    }

    /// Whether an assignable place has an address.
    pub(super) fn is_addressable(&self, place: &Node) -> bool {
        match (&place.kind, place.whole()) {
            (Kind::Field(_) | Kind::Index, Some(whole)) => self.is_addressable(whole),
            (Kind::Follow | Kind::Index, None) => true,
            _ => {
                self.variables.iter().any(|variable| variable.node == *place && has_address(variable.access))
            }
        }
    }

    /// Most often in bounds.
    fn subscript(&mut self, array: &Node, depth: u32) -> Node {
        let last = |array| binary(length(array), "-", integer(&I64, 1));
        let is_plain = matches!(array.kind, Kind::Variable(_));
        match (&array.ty, depth.checked_sub(1)) {
            (&Type::Fixed(_, count), None) => integer(&I64, self.random.usize(..count) as i128),
            (&Type::Fixed(_, count @ 2..), Some(below)) if self.has_vectors() && self.chance(30) => {
                self.expression(&Type::Bits(count.ilog2()), below)
            }
            (&Type::Fixed(_, count), Some(below)) => {
                let modulus = integer(&U8, count as i128 + i128::from(self.chance(10)));
                binary(self.expression(&U8, below), "%", modulus)
            }
            (_, Some(below)) if is_plain && self.chance(85) => {
                binary(cast(&I64, self.expression(&U8, below)), "%", length(array))
            }
            (_, Some(below)) if self.chance(40) => self.small(below),
            _ if is_plain && self.chance(40) => last(array),
            _ => integer(&I64, 0),
        }
    }
}

fn has_address(access: Access) -> bool {
    matches!(access, Access::Memory | Access::Part { has_address: true })
}

/// The types one step inside.
fn members(ty: &Type, purpose: Purpose) -> Vec<Type> {
    match ty {
        Type::Struct(..) => ty.members(0),
        Type::Pointer(inner) | Type::Fixed(inner, _) => vec![Type::clone(inner)],
        Type::List(element) if purpose != Purpose::Address => vec![Type::clone(element)],
        Type::Text if purpose != Purpose::Address => vec![U8],
        Type::Map(_, value) if matches!(purpose, Purpose::Read | Purpose::Write) => vec![Type::clone(value)],
        _ => vec![],
    }
}

pub(super) fn leads_to(ty: &Type, purpose: Purpose, wanted: &dyn Fn(&Type) -> bool) -> bool {
    wanted(ty) || members(ty, purpose).iter().any(|member| leads_to(member, purpose, wanted))
}
