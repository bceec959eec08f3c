//! Calls of the program's own functions: by name, and through pointers that are chosen, hidden or stored.

use std::rc::Rc;

use super::places::Purpose;
use super::{Generator, Signature};
use crate::random::tree::{Kind, Node, address, in_out};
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

    pub(super) fn call_with(&mut self, signature: &Signature, mut arguments: Vec<Node>) -> Node {
        let mut named = signature.callee.clone();
        if !self.is_safe && self.chance(35) {
            arguments = arguments.into_iter().map(|argument| self.other_spelling(argument)).collect();
            let types: Vec<_> = arguments.iter().map(|argument| argument.ty.clone()).collect();
            let is_pointer = |ty: &Type| matches!(ty, Type::Pointer(_));
            let pairs = || signature.parameters.iter().zip(&types);
            // A `*T` is accepted for a `&T`, but a place without an address is not for a `*T`.
            let is_accepted = pairs().all(|(wanted, given)| is_pointer(given) || !is_pointer(wanted));
            if is_accepted && !self.frame.is_pure && self.chance(50) {
                arguments = arguments.into_iter().map(|argument| self.hidden_pointer(argument)).collect();
            } else if types != signature.parameters {
                named = Kind::Widen.of(&Type::Function(types, Rc::new(signature.result().clone())), [named]);
            }
        }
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

    /// Often an address for an in-out argument, or the reverse.
    fn other_spelling(&mut self, mut argument: Node) -> Node {
        match (&argument.kind, &argument.ty) {
            (Kind::InOut, _) if self.is_addressable(&argument.children[0]) && self.chance(70) => {
                address(argument.children.remove(0))
            }
            (Kind::Address, Type::Pointer(_)) if self.chance(70) => in_out(argument.children.remove(0)),
            _ => argument,
        }
    }

    /// Directly as the argument for a `&T`, a `&x` would be no pointer.
    fn hidden_pointer(&mut self, argument: Node) -> Node {
        if argument.kind == Kind::Address {
            Kind::Opaque.of(&argument.ty.clone(), [argument])
        } else {
            argument
        }
    }

    /// For a vector, it may be some bits of a wider one, or a concatenation.
    fn in_out_argument(&mut self, ty: &Type, depth: u32) -> Option<Node> {
        let bits = (ty.is_vector() && self.chance(60)).then(|| self.vector_target(ty.width())).flatten();
        bits.filter(|bits| bits.ty == *ty).or_else(|| self.place_of(ty, Purpose::Write, depth)).map(in_out)
    }

    /// Nothing, if there is no variable for a pointer or an in-out parameter.
    fn arguments(&mut self, signature: &Signature, depth: u32) -> Option<Vec<Node>> {
        let argument = |(at, ty): (usize, &Type)| match ty {
            _ if at == 0 && signature.is_recursive => Some(self.small(0)),
            Type::Pointer(target) => {
                let purpose = self.pick(&[Purpose::Address, Purpose::BriefAddress]);
                self.place_of(target, purpose, 0).map(address)
            }
            Type::InOut(target) => self.in_out_argument(target, depth.min(1)),
            Type::Cursor(_) => None,
            _ => Some(self.expression(ty, depth.min(1))),
        };
        signature.parameters.iter().enumerate().map(argument).collect()
    }
}
