//! Anonymous functions: called on the spot, kept while what they captured changes, and given to generic functions.

use std::mem;
use std::rc::Rc;

use super::items::is_local;
use super::places::Purpose;
use super::scenes::Supply;
use super::{Access, Frame, Generator};
use crate::random::tree::{Kind, Node, binary, block, cast, in_out, index, integer, tuple};
use crate::random::types::{I64, Type};

impl Generator {
    /// `body` is given the parameters, and may only read the locals around it.
    fn lambda_with(
        &mut self,
        parameters: &[Type],
        result: &Type,
        body: impl FnOnce(&mut Self, Vec<Node>) -> Node,
    ) -> Node {
        let frame = Frame { is_pure: self.frame.is_pure, ..Frame::default() };
        let outer = (self.variables.clone(), mem::replace(&mut self.frame, frame));
        self.variables.retain(|it| !(is_local(&it.node) && it.node.ty.mentions(Type::is_pointer)));
        self.variables.iter_mut().filter(|it| is_local(&it.node)).for_each(|it| it.access = Access::Read);
        let first = self.variables.len();
        let mut children: Vec<_> = parameters.iter().map(|ty| self.bind(ty, Access::Memory)).collect();
        children.push(body(self, self.names_from(first)));
        (self.variables, self.frame) = outer;
        Kind::Lambda.of(&Type::Closure(parameters.to_vec(), Rc::new(result.clone())), children)
    }

    fn lambda(&mut self, supply: &Supply, parameters: &[Type], result: &Type) -> Node {
        let favourite = supply.any_place(self).and_then(|place| place.holders().pop());
        let favourite = favourite.filter(|it| matches!(it.kind, Kind::Variable(_)) && it.ty.is_printable());
        self.lambda_with(parameters, result, |this, mut own| {
            if *result != Type::Unit && this.chance(50) {
                return this.expression(result, 1);
            }
            this.frame.result = Some(result.clone());
            let mut body = vec![];
            // A change to this copy must reach neither the capture nor the variable that was captured.
            own.extend(favourite.map(|captured| this.local_in(&mut body, captured)));
            let supply = supply.inside(own.clone());
            body.extend(supply.statements(this));
            own.retain(|variable| variable.ty.is_printable());
            body.extend(this.show(own));
            if *result != Type::Unit {
                body.push(Kind::Return.statement([supply.value(this, result, 0)]));
            }
            block(body)
        })
    }

    /// One that captures nothing, as a function pointer of this type.
    pub(super) fn lambda_pointer(&mut self, ty: &Type) -> Option<Node> {
        let Type::Function(parameters, result) = ty else { return None };
        parameters.iter().all(Type::is_printable).then(|| {
            let outer = (self.variables.clone(), self.constants.clone());
            self.variables.retain(|variable| !is_local(&variable.node));
            self.constants.retain(|constant| !is_local(&constant.node));
            let lambda = self.lambda(&Supply::default(), parameters, result);
            (self.variables, self.constants) = outer;
            Kind::Widen.of(ty, [lambda])
        })
    }

    /// A value that an anonymous function gives: one that a variable holds, or a new one.
    pub(super) fn lambda_value(&mut self, supply: &Supply, ty: &Type) -> Option<Node> {
        let gives = |it: &Node| matches!(&it.ty, Type::Closure(_, result) if **result == *ty);
        if let Some(kept) = self.names_from(0).into_iter().rfind(gives) {
            return Some(self.lambda_call(supply, kept));
        }
        match ty {
            _ if !ty.is_printable() => None,
            Type::List(item) if self.chance(40) => {
                let array = supply.value(self, ty, 0);
                let is_kept = self.lambda(supply, &[Type::clone(item)], &Type::Bool);
                Some(Kind::Library("array::filter").of(ty, [array, is_kept]))
            }
            Type::List(item) if self.chance(70) => {
                let is_list = |ty: &Type| matches!(ty, Type::List(_)) && ty.is_printable();
                let array = supply.place(self, &is_list).unwrap_or_else(|| supply.value(self, ty, 0));
                let convert = self.lambda(supply, &[array.ty.element()?.clone()], item);
                Some(Kind::Library("array::map").of(ty, [array, convert]))
            }
            _ => {
                let parameter = supply.any_place(self)?.ty;
                let lambda = self.lambda(supply, &[parameter], ty);
                Some(self.lambda_call(supply, lambda))
            }
        }
    }

    /// Directly, or through a generic function.
    fn lambda_call(&mut self, supply: &Supply, callee: Node) -> Node {
        let Type::Closure(parameters, result) = callee.ty.clone() else { unreachable!("a closure") };
        let argument = supply.value(self, &parameters[0], 0);
        if self.chance(60) {
            Kind::Call.of(&result, [callee, argument])
        } else {
            Kind::Library("apply").of(&result, [argument, callee])
        }
    }

    /// Declares a closure, and calls it after variables that it may have captured have changed.
    pub(super) fn kept_lambda(&mut self, supply: &Supply) -> Option<Vec<Node>> {
        let (parameter, result) = (supply.any_place(self)?.ty, supply.any_place(self)?.ty);
        let result = if self.chance(25) { self.fallible(result) } else { result };
        let (lambda, mut body) = (self.lambda(supply, &[parameter], &result), vec![]);
        let kept = self.local_in(&mut body, lambda);
        for _ in 0..self.random.u8(1..=2) {
            body.extend(supply.change(self));
            let call = self.lambda_call(supply, kept.clone());
            body.extend(self.show(vec![call]));
        }
        Some(body)
    }

    /// Sorts by a key that depends on a captured variable, which is often the array itself.
    pub(super) fn sort_by_lambda(&mut self, supply: &Supply) -> Option<Node> {
        let array = supply.place(self, &|ty| matches!(ty, Type::List(_)) && ty.is_printable())?;
        let item = array.ty.element()?.clone();
        let (by_key, operator) = (self.chance(50), self.pick(&["<", ">"]));
        let parameters = vec![item.clone(); if by_key { 1 } else { 2 }];
        let result = if by_key { Type::tuple(vec![I64, Type::Text]) } else { Type::Bool };
        let order = self.lambda_with(&parameters, &result, |this, own| {
            let is_steady = |it: &Node| is_local(it) && !own.contains(it);
            let pivot = match this.place_of(&item, Purpose::Read, 0).filter(is_steady) {
                _ if is_local(&array) => index(array.clone(), integer(&I64, 0)),
                other => other.unwrap_or_else(|| this.literal(&item)),
            };
            let key = |item: &Node| {
                let shown = binary(Kind::Text(vec![]).of(&Type::Text, []), "+", item.clone());
                tuple(vec![cast(&I64, binary(item.clone(), "==", pivot.clone())), shown])
            };
            if by_key { key(&own[0]) } else { binary(key(&own[0]), operator, key(&own[1])) }
        });
        let name = if by_key { "array::sort_by_key" } else { "array::sort_by" };
        Some(Kind::Library(name).statement([in_out(array), order]))
    }
}
