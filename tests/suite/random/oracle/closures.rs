//! Anonymous functions, which copy the locals that they name, and the functions of `std` that call them.

use super::places::Intent;
use super::value::{NOTHING, Value};
use super::{Flow, Oracle, Stop};
use crate::random::tree::{Kind, Name, Node};

pub struct Closure<'a> {
    pub function: &'a Node,
    pub captures: Vec<(Name, Value)>,
}

impl<'a> Oracle<'a> {
    pub(super) fn close(&mut self, function: &'a Node) -> Flow<'a> {
        let (mut own, mut captures) = (vec![], vec![]);
        let mut pending = vec![function];
        while let Some(node) = pending.pop() {
            pending.extend(node.children.iter().rev());
            match node.kind {
                Kind::Bind(name) | Kind::Refer(name) | Kind::Declare(name, ..) => own.push(name),
                Kind::Variable(name @ Name::Local(_)) if !own.contains(&name) => {
                    // The language does not say where the copy of a `&name` traps.
                    captures.push((name, self.copy(node).map_err(|_| Stop::Invalid)?));
                    own.push(name);
                }
                _ => {}
            }
        }
        self.closures.push(Closure { function, captures });
        Ok(Value::Closure(self.closures.len() - 1))
    }

    /// `array::map`, `array::filter` or the prelude's `apply`.
    pub(super) fn higher_order(&mut self, name: &str, argument: &Value, function: &Value) -> Flow<'a> {
        if name == "apply" {
            return self.call(function.clone(), vec![argument.clone()]);
        }
        let mut items = vec![];
        for item in argument.parts() {
            let result = self.call(function.clone(), vec![item.clone()])?;
            items.extend(if name == "array::map" {
                Some(result)
            } else {
                (result != NOTHING).then(|| item.clone())
            });
        }
        Ok(items.into_iter().collect())
    }

    /// The array is empty while `order` runs. How often that is cannot show, since it changes nothing.
    pub(super) fn sort_by(&mut self, array: &'a Node, order: &'a Node, gives_key: bool) -> Flow<'a> {
        let (target, order) = (self.target(array)?, self.evaluate(order)?);
        let mut items = self.load(&target, Intent::Change)?.parts().to_vec();
        self.store(&target, Value::default_of(&array.ty))?;
        for next in 1..items.len() {
            for at in (0..next).rev() {
                let (later, earlier) = (items[at + 1].clone(), items[at].clone());
                let is_less = if gives_key {
                    self.call(order.clone(), vec![later])?
                        .compare("<", &self.call(order.clone(), vec![earlier])?)
                } else {
                    self.call(order.clone(), vec![later, earlier])? != NOTHING
                };
                if !is_less {
                    break;
                }
                items.swap(at, at + 1);
            }
        }
        self.store(&target, items.into_iter().collect()).map(|()| NOTHING)
    }
}
