//! Conditions, and comparisons whose operands are equal or one apart.
//!
//! Two random values are almost never equal, and only there do `<` and `<=` differ. So the oracle rehearses each
//! program, and a literal that is compared or matched becomes a value that the other side really had.

use std::collections::HashMap;

use fastrand::Rng;

use super::{Access, Generator};
use crate::model::{ARITHMETIC, COMPARISONS, SHIFTS};
use crate::random::oracle::value::Value;
use crate::random::tree::{Kind, Node, binary, block, cast, integer, map_literal, number};
use crate::random::types::Type;

const LONGEST_ECHO: usize = 24;

impl Generator {
    pub(super) fn test(&mut self, depth: u32) -> Node {
        let ty = self.any_type();
        match self.random.u8(..20) {
            0 | 1 => Kind::Unary("!").of(&Type::Bool, [self.test(depth)]),
            2..6 if depth > 0 => binary(self.test(depth - 1), self.pick(&["&&", "||"]), self.test(depth - 1)),
            6 if ty.is_integer() => cast(&Type::Bool, self.expression(&ty, depth)),
            7..14 => {
                let left = self.expression(&ty, depth);
                self.close_comparison(left)
            }
            _ if ty.is_vector() => self.vector_test(ty.width(), depth),
            _ => {
                let operands = [self.expression(&ty, depth), self.expression(&ty, 0)];
                self.comparison(operands)
            }
        }
    }

    pub(super) fn comparison(&mut self, mut operands: [Node; 2]) -> Node {
        let operator = self.pick(&COMPARISONS[..if operands[0].ty.is_ordered() { 6 } else { 2 }]);
        self.random.shuffle(&mut operands);
        Kind::Binary(operator).of(&Type::Bool, operands)
    }

    pub(super) fn close_comparison(&mut self, value: Node) -> Node {
        let (value, echo) = self.watch(value);
        let echo = if self.chance(30) { self.hide(echo) } else { echo };
        self.comparison([value, echo])
    }

    /// The same expression, and a literal that will be at or beside one of its values.
    pub(super) fn watch(&mut self, value: Node) -> (Node, Node) {
        self.names += 1;
        let (number, ty) = (self.names, value.ty.clone());
        (Kind::Watch(number).of(&ty, [value]), Kind::Echo(number).of(&ty, [self.literal(&ty)]))
    }

    /// Compares two numbers again in each branch of a comparison, where the optimiser has learnt from the first.
    /// A loop over several values of one of them takes more of the branches for no more code.
    pub(super) fn related_tests(&mut self) -> Node {
        let ty = self.number_type();
        let samples = Kind::Build(0).of(&Type::list(&ty), self.several(4, 10, |this| this.literal(&ty)));
        let samples = self.hide(samples);
        self.scoped(|this| {
            let item = this.bind(&ty, Access::Read);
            let value = this.newest();
            let (watched, echo) = this.watch(value.clone());
            let mut shown = vec![watched];
            if ty.is_integer() {
                shown.extend(this.several(1, 4, |this| this.derived(value.clone())));
            }
            let (mut body, mut limit) = (vec![Kind::Print.statement(shown)], echo);
            if this.chance(50) {
                let hidden = this.hide(limit);
                body.push(this.local(hidden));
                limit = this.newest();
            }
            body.push(this.branch_on(&[value, limit], 1));
            Kind::Each.statement([item, samples, block(body)])
        })
    }

    fn branch_on(&mut self, pair: &[Node; 2], depth: u32) -> Node {
        let test = self.relation(pair);
        let [then, otherwise] = [(); 2].map(|()| match depth.checked_sub(1) {
            Some(depth) if self.chance(25) => block([self.branch_on(pair, depth)]),
            _ => block([Kind::Print.statement(self.several(1, 3, |this| this.relation(pair)))]),
        });
        Kind::If.statement([test, then, otherwise])
    }

    fn relation(&mut self, pair: &[Node; 2]) -> Node {
        let [value, limit] = pair.clone();
        let one = number(&value.ty, 1);
        let test = match self.random.u8(..10) {
            0..4 if value.ty.is_integer() => {
                let derived = self.derived(value);
                self.close_comparison(derived)
            }
            4 => {
                let beside = binary(value, self.pick(&["+", "-"]), one);
                self.comparison([beside, limit])
            }
            _ => self.comparison([value, limit]),
        };
        if self.chance(25) { Kind::Unary("!").of(&Type::Bool, [test]) } else { test }
    }

    /// A few steps of arithmetic, through which the optimiser carries what it knows of an integer's range and bits.
    fn derived(&mut self, value: Node) -> Node {
        (0..self.random.u8(1..=3)).fold(value, |value, _| {
            if self.chance(30) {
                return cast(&self.integer_type(), value);
            }
            let operator = self.pick(&[&ARITHMETIC[..], &SHIFTS].concat());
            let constant = self.constant_operand(&value.ty, operator);
            binary(value, operator, constant)
        })
    }
}

/// Takes out each `Watch`, and puts a literal in the place of each `Echo`.
pub fn settle(node: &mut Node, watched: &HashMap<u32, Vec<Value>>, random: &mut Rng) {
    node.children.iter_mut().for_each(|child| settle(child, watched, random));
    let echo = match node.kind {
        Kind::Watch(_) => None,
        Kind::Echo(number) => watched.get(&number).and_then(|values| random.choice(values)),
        _ => return,
    };
    let literal = match echo {
        Some(Value::Integer(value)) if node.ty.is_integer() && random.u8(..4) == 0 => {
            Some(integer(&node.ty, value + if random.bool() { 1 } else { -1 }))
        }
        _ => echo.and_then(|value| literal_of(value, &node.ty)),
    };
    *node = literal.unwrap_or_else(|| node.children.remove(0));
}

/// Nothing for a long array.
fn literal_of(value: &Value, ty: &Type) -> Option<Node> {
    let (kind, members) = match (value, ty) {
        (Value::Integer(value), _) => (Kind::Integer(*value), vec![]),
        (Value::Float(value), _) => (Kind::Float(*value), vec![]),
        (Value::Bits(value), _) => (Kind::BitString(value.clone()), vec![]),
        _ if value.parts().len() > LONGEST_ECHO => return None,
        // Backward, since the order of the entries must not count.
        (Value::Map(map), Type::Map(key_type, value_type)) => {
            let entry = |(key, value)| literal_of(key, key_type).zip(literal_of(value, value_type));
            let entries: Vec<_> = map.entries().map(entry).collect::<Option<_>>()?;
            let (keys, values) = entries.into_iter().rev().unzip();
            return Some(map_literal(ty, keys, values));
        }
        (_, Type::Text) => (Kind::Text(value.bytes()), vec![]),
        (_, Type::Struct(..)) => (Kind::Record(0), ty.members(0)),
        (Value::Parts(tag, _), Type::Union(..)) => (Kind::Build(*tag), ty.members(*tag)),
        _ => (Kind::Build(0), vec![ty.element()?.clone(); value.parts().len()]),
    };
    let members = members.iter().enumerate().map(|(at, ty)| literal_of(&value.parts()[at], ty));
    Some(kind.of(ty, members.collect::<Option<Vec<_>>>()?))
}
