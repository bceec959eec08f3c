//! Bit-vector expressions. The shared model makes the two passes, and the oracle evaluates their leaves.

use num_bigint::BigUint;

use super::value::Value;
use super::{Flow, Oracle, Stop, division_by_zero};
use crate::model::vector::{Evaluator, Vector};
use crate::random::tree::Node;

impl<'a> Evaluator<'a, Node> for Oracle<'a> {
    type Stop = Stop<'a>;

    fn leaf(&mut self, leaf: &'a Node) -> Flow<'a, BigUint> {
        Ok(self.evaluate(leaf)?.bits(leaf.ty.width()))
    }

    fn count(&mut self, shift: &'a Node) -> Flow<'a, u64> {
        Ok(self.evaluate(&shift.children[1])?.count())
    }

    fn division_by_zero(&self, division: &'a Node, dividend: &BigUint, context: u64) -> Stop<'a> {
        division_by_zero(division, &Value::Bits(dividend.clone()), context)
    }
}

/// With no vector among its leaves, the compiler would read an expression as one of integers.
impl<'a> Oracle<'a> {
    pub(super) fn vector_without_target(&mut self, node: &'a Node) -> Flow<'a> {
        if node.has_vector() { self.alone(node).map(Value::Bits) } else { Err(Stop::Invalid) }
    }

    pub(super) fn compare_vectors(&mut self, left: &'a Node, operator: &str, right: &'a Node) -> Flow<'a> {
        let has_vector = left.has_vector() || right.has_vector();
        if has_vector { self.compare(operator, left, right).map(Value::from) } else { Err(Stop::Invalid) }
    }
}
