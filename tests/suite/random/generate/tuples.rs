//! Tuples as targets, and the declarations and loops that take them apart.

use super::maps::entry_types;
use super::scenes::Supply;
use super::{Access, Generator};
use crate::random::tree::{Kind, Node, assign, lookup, tuple};
use crate::random::types::Type;

impl Generator {
    /// The places often overlap, and the value often has the same ones in another order.
    pub(super) fn tuple_assignment(&mut self, supply: &Supply, depth: u32) -> Option<Node> {
        let first = supply.any_place(self)?;
        let mut places = vec![first.clone()];
        for _ in 0..self.random.u8(1..=2) {
            places.push(match self.random.u8(..10) {
                0..5 => supply.place(self, &|ty| *ty == first.ty)?,
                5..8 => supply.near(self, &first),
                _ => supply.any_place(self)?,
            });
        }
        self.random.shuffle(&mut places);
        let values = (0..places.len()).map(|at| {
            let mut others = places[at + 1..].iter().chain(&places[..at]);
            let alike = others.find(|other| other.ty == places[at].ty).filter(|_| self.chance(75));
            alike.cloned().unwrap_or_else(|| supply.value(self, &places[at].ty, depth))
        });
        let values = values.collect();
        let shape = if self.chance(30) { nested } else { tuple };
        let value = shape(values);
        Some(assign(shape(places), "", if self.chance(20) { self.hide(value) } else { value }))
    }

    /// `var (a, b) = e;`
    pub(super) fn destructuring(&mut self, supply: &Supply, depth: u32) -> Option<Node> {
        let is_suitable = |ty: &Type| has_parts(ty) && ty.is_printable();
        let ty = match supply.place(self, &is_suitable) {
            Some(place) => place.ty,
            None => Type::tuple(vec![supply.any_place(self)?.ty, supply.any_place(self)?.ty]),
        };
        let value = supply.value(self, &ty, depth);
        Some(Kind::Destructure.statement([self.build(&ty, Self::names_for), value]))
    }

    /// A name, or for a tuple often a tuple of names and `_`.
    pub(super) fn names_for(&mut self, ty: &Type) -> Node {
        match self.random.u8(..10) {
            0 => Kind::Wildcard.of(ty, []),
            1..8 if has_parts(ty) => self.build(ty, Self::names_for),
            _ => self.bind(ty, Access::Memory),
        }
    }

    /// The item of a loop over an assignable map: `pair`, `(key, value)` or `(key, &value)`.
    pub(super) fn entry_names(&mut self, map: &Node) -> Node {
        let (key, value) = entry_types(map);
        if self.chance(20) {
            return self.bind(&Type::tuple(vec![key, value]), Access::Memory);
        }
        let (key, mut value) = (self.names_for(&key), self.names_for(&value));
        if self.chance(60) {
            self.name_in_place(&mut value, &lookup(map.clone(), key.clone()));
        }
        tuple(vec![key, value])
    }
}

fn has_parts(ty: &Type) -> bool {
    ty.is_tuple() && !ty.members(0).is_empty()
}

/// `(a, (b, c))`, if there are three.
fn nested(mut parts: Vec<Node>) -> Node {
    if parts.len() > 2 {
        let inner = tuple(parts.split_off(1));
        parts.push(inner);
    }
    tuple(parts)
}
