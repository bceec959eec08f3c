//! Calls of the program's own functions: by name, and through pointers that are chosen, hidden or stored.

use super::places::Purpose;
use super::{Generator, Signature};
use crate::random::tree::{Kind, Node, address};
use crate::random::types::Type;

impl Generator {
    pub(super) fn callable(&self) -> Vec<Signature> {
        self.functions.iter().filter(|callee| callee.is_pure || !self.frame.is_pure).cloned().collect()
    }

    pub(super) fn call(&mut self, result: &Type, depth: u32) -> Option<Node> {
        if self.frame.recursion.as_ref().is_some_and(|(own, _)| own.result() == result) && self.chance(40) {
            return self.recursive_call(depth);
        }
        let callees: Vec<_> =
            self.callable().into_iter().filter(|callee| callee.result() == result).collect();
        let callee = self.pick_any(&callees)?;
        self.call_of(&callee, depth)
    }

    pub(super) fn recursive_call(&mut self, depth: u32) -> Option<Node> {
        let (own, remaining) = self.frame.recursion.clone()?;
        let mut arguments = self.arguments(&own, depth)?;
        arguments[0] = remaining;
        Some(Kind::Call.of(own.result(), [vec![own.callee.clone()], arguments].concat()))
    }

    pub(super) fn call_of(&mut self, signature: &Signature, depth: u32) -> Option<Node> {
        let arguments = self.arguments(signature, depth)?;
        Some(self.call_with(signature, arguments))
    }

    pub(super) fn call_with(&mut self, signature: &Signature, arguments: Vec<Node>) -> Node {
        let named = signature.callee.clone();
        let callee = match (self.random.u8(..10), self.place_of(&named.ty, Purpose::Read, 1), &named.kind) {
            (0..6, Some(stored), _) => stored,
            (0..3, ..) => self.hide(named),
            (3, ..) => {
                let is_known = self.callable().iter().any(|known| known.callee.ty == named.ty);
                let other = if is_known { self.leaf(&named.ty) } else { named.clone() };
                Kind::Choose.of(&named.ty.clone(), [self.test(0), other, named])
            }
            (4..8, _, &Kind::Function(name, Some(_))) => {
                return Kind::InferredCall(name).of(signature.result(), arguments);
            }
            _ => named,
        };
        Kind::Call.of(signature.result(), [vec![callee], arguments].concat())
    }

    /// Nothing, if there is no variable for a pointer parameter to point to.
    fn arguments(&mut self, signature: &Signature, depth: u32) -> Option<Vec<Node>> {
        let argument = |(at, ty): (usize, &Type)| match ty {
            _ if at == 0 && signature.is_recursive => Some(self.small(0)),
            Type::Pointer(target) => {
                let purpose = self.pick(&[Purpose::Address, Purpose::BriefAddress]);
                self.place_of(target, purpose, 0).map(address)
            }
            Type::Cursor(_) => None,
            _ => Some(self.expression(ty, depth.min(1))),
        };
        signature.parameters.iter().enumerate().map(argument).collect()
    }
}
