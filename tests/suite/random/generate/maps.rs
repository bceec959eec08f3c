//! Keys, and calls of `std::map` on maps wherever they lie.

use super::Generator;
use super::places::Purpose;
use crate::random::tree::{Kind, Node, address, follow, in_out, integer, length, lookup};
use crate::random::types::{I64, Type};

impl Generator {
    /// The two keys that most maps have. For integers they are the two indices that most arrays have.
    pub(super) fn usual_keys(&mut self, ty: &Type) -> [Node; 2] {
        if let Some(keys) = self.usual_keys.iter().find(|keys| keys[0].ty == *ty) {
            return keys.clone();
        }
        let keys = [0, 1].map(|at| if ty.is_integer() { integer(ty, at) } else { self.literal(ty) });
        self.usual_keys.push(keys.clone());
        keys
    }

    /// Most often one that the map has.
    pub(super) fn key(&mut self, ty: &Type, depth: u32) -> Node {
        let [first, second] = self.usual_keys(ty);
        match self.random.u8(..10) {
            0 => self.expression(ty, depth.saturating_sub(1)),
            1 | 2 => second,
            3 | 4 => self.hide(first),
            _ => first,
        }
    }

    /// Nothing, if no function gives this type for the map that is picked.
    pub(super) fn map_query(&mut self, result: &Type, depth: u32) -> Option<Node> {
        let map = self.place(Purpose::Read, depth, &Type::is_map)?;
        let (key, value) = entry_types(&map);
        if *result == I64 && self.chance(50) {
            return Some(length(&map));
        }
        if *result == value && self.chance(50) {
            let key = self.leaf(&key);
            let is_there = Kind::Library("map::contains").of(&Type::Bool, [map.clone(), key.clone()]);
            return Some(Kind::Choose.of(result, [is_there, lookup(map, key), self.leaf(result)]));
        }
        let mut queries = vec![
            ("map::count", vec![], I64),
            ("map::keys", vec![], Type::list(&key)),
            ("map::values", vec![], Type::list(&value)),
            ("map::contains", vec![&key], Type::Bool),
            ("map::get", vec![&key], Type::option(&value)),
            ("map::get_or", vec![&key, &value], value.clone()),
        ];
        queries.retain(|(.., gives)| gives == result);
        let (name, parameters, _) = self.pick_any(&queries)?;
        let rest = parameters.into_iter().map(|ty| self.expression(ty, depth));
        Some(Kind::Library(name).of(result, Vec::from_iter([map].into_iter().chain(rest))))
    }

    pub(super) fn map_statement(&mut self) -> Option<Node> {
        let map = self.place(Purpose::Write, 0, &Type::is_map)?;
        Some(self.map_change(map, 1))
    }

    pub(super) fn map_change(&mut self, map: Node, depth: u32) -> Node {
        let (key, value) = entry_types(&map);
        let key = if self.chance(50) { self.key(&key, depth) } else { self.expression(&key, depth) };
        match self.random.u8(..6) {
            0 => Kind::Library("map::remove").of(&Type::option(&value), [in_out(map), key]),
            1 if !self.is_safe && self.is_addressable(&map) => {
                let entry = Kind::Library("map::entry").of(&Type::pointer(&value), [address(map), key]);
                self.assignment(follow(entry), 0)
            }
            1..4 => self.assignment(lookup(map, key), depth),
            _ => Kind::Library("map::insert").statement([in_out(map), key, self.expression(&value, depth)]),
        }
    }
}

pub(super) fn entry_types(map: &Node) -> (Type, Type) {
    let Type::Map(key, value) = &map.ty else { unreachable!("a map") };
    (Type::clone(key), Type::clone(value))
}
