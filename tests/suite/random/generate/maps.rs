//! Calls of `std::map`, on maps wherever they lie.

use super::Generator;
use super::places::Purpose;
use crate::random::tree::{Kind, Node, address, follow};
use crate::random::types::{I64, Type};

impl Generator {
    /// Nothing, if no function gives this type for the map that is picked.
    pub(super) fn map_query(&mut self, result: &Type, depth: u32) -> Option<Node> {
        let map = self.place(Purpose::Read, depth, &Type::is_map)?;
        let (key, value) = entry_types(&map);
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
        let map = self.place(Purpose::BriefAddress, 0, &Type::is_map)?;
        Some(self.map_change(map, 1))
    }

    pub(super) fn map_change(&mut self, map: Node, depth: u32) -> Node {
        let (key, value) = entry_types(&map);
        let (map, key) = (address(map), self.expression(&key, depth));
        match self.random.u8(..4) {
            0 => Kind::Library("map::remove").of(&Type::option(&value), [map, key]),
            1 => {
                let entry = Kind::Library("map::entry").of(&Type::pointer(&value), [map, key]);
                self.assignment(follow(entry), 0)
            }
            _ => Kind::Library("map::insert").statement([map, key, self.expression(&value, depth)]),
        }
    }
}

fn entry_types(map: &Node) -> (Type, Type) {
    let Type::Map(key, value) = &map.ty else { unreachable!("a map") };
    (Type::clone(key), Type::clone(value))
}
