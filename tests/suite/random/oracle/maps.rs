//! `std::map`, as a list of keys and a list of values in order of insertion.

use std::rc::Rc;

use super::pointers::Pointer;
use super::value::{NOTHING, Value};
use super::{Flow, Oracle, Stop, trap};
use crate::random::tree::Node;
use crate::random::types::Type;

#[derive(Clone, Default)]
pub struct Map {
    keys: Vec<Value>,
    pub values: Vec<Value>,
}

impl PartialEq for Map {
    fn eq(&self, other: &Self) -> bool {
        self.keys.len() == other.keys.len()
            && self.entries().all(|(key, value)| other.get(key) == Some(value))
    }
}

impl Map {
    pub fn entries(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.keys.iter().zip(&self.values)
    }

    fn position(&self, key: &Value) -> Option<usize> {
        self.keys.iter().position(|known| known == key)
    }

    fn get(&self, key: &Value) -> Option<&Value> {
        self.position(key).map(|at| &self.values[at])
    }

    /// The key's position. A new key goes last, with this value.
    fn entry(&mut self, key: &Value, value: &Value) -> usize {
        self.position(key).unwrap_or_else(|| {
            self.keys.push(key.clone());
            self.values.push(value.clone());
            self.keys.len() - 1
        })
    }

    fn insert(&mut self, key: &Value, value: &Value) {
        let at = self.entry(key, value);
        self.values[at] = value.clone();
    }

    fn remove(&mut self, key: &Value) -> Option<Value> {
        let at = self.position(key)?;
        self.keys.remove(at);
        Some(self.values.remove(at))
    }

    /// What a function that takes the map by value gives.
    fn query(&self, name: &str, rest: &[Value]) -> Value {
        match (name, rest) {
            ("map::count", []) => Value::Integer(self.keys.len() as i128),
            ("map::keys", []) => self.keys.iter().cloned().collect(),
            ("map::values", []) => self.values.iter().cloned().collect(),
            ("map::contains", [key]) => self.get(key).is_some().into(),
            ("map::get", [key]) => Value::option(self.get(key).cloned()),
            ("map::get_or", [key, otherwise]) => self.get(key).unwrap_or(otherwise).clone(),
            _ => unreachable!("`{name}` takes no map"),
        }
    }
}

/// Where a key is among the entries of a map of this type. If it is not there, `node` traps.
pub(super) fn position_of<'a>(node: &'a Node, ty: &Type, map: &Value, key: &Value) -> Flow<'a, usize> {
    let (Value::Map(map), Type::Map(key_type, _)) = (map, ty) else { unreachable!("the tree is well typed") };
    map.position(key).ok_or_else(|| {
        trap(node, format!("key {} is not in the map", String::from_utf8_lossy(&key.show_inside(key_type))))
    })
}

impl<'a> Oracle<'a> {
    /// Gives the map at `path` this key, with the default of `ty`, unless it has it.
    pub(super) fn insert_default(&mut self, path: &[usize], key: &Value, ty: &Type) -> Flow<'a, ()> {
        let Value::Map(map) = self.at(path) else { unreachable!("the tree is well typed") };
        if map.position(key).is_some() {
            return Ok(());
        }
        Rc::make_mut(map).insert(key, &Value::default_of(ty));
        // A key with a NaN in it is never found again, and the language does not say how often it is inserted.
        map.position(key).ok_or(Stop::Invalid)?;
        self.leases.end_within(path);
        self.changes += 1;
        Ok(())
    }

    pub(super) fn map_function(&mut self, name: &str, result: &Type, arguments: &[Value]) -> Flow<'a> {
        match (name, arguments) {
            ("map::new", []) => Ok(Value::default_of(result)),
            ("map_of", [keys, values]) if keys.parts().len() <= values.parts().len() => {
                let mut map = Map::default();
                keys.parts().iter().zip(values.parts()).for_each(|(key, value)| map.insert(key, value));
                Ok(Value::Map(Rc::new(map)))
            }
            (_, [Value::Map(map), rest @ ..]) => Ok(map.query(name, rest)),
            (_, [Value::Pointer(map), rest @ ..]) => self.change_map(name, result, map, rest),
            _ => Err(Stop::Invalid),
        }
    }

    fn change_map(&mut self, name: &str, result: &Type, pointer: &Pointer, rest: &[Value]) -> Flow<'a> {
        let Value::Map(map) = self.change_through(pointer)? else { unreachable!("the tree is well typed") };
        let map = Rc::make_mut(map);
        Ok(match (name, rest, result) {
            ("map::insert", [key, value], _) => {
                map.insert(key, value);
                NOTHING
            }
            ("map::remove", [key], _) => Value::option(map.remove(key)),
            ("map::entry", [key], Type::Pointer(value)) => {
                let at = map.entry(key, &Value::default_of(value));
                let lease = self.leases.on_storage_of(&pointer.path);
                Value::Pointer(Pointer { path: [&pointer.path[..], &[at]].concat(), lease })
            }
            _ => unreachable!("`{name}` changes no map"),
        })
    }
}
