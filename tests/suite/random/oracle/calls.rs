//! Calls. Every in-out argument is copied in and out, whether or not anything else can reach its place.
//!
//! With a raw pointer, a program can tell that from passing an address, and the language promises neither.
//! So each argument's place is on *loan* during the call, and a program is refused if it reaches such a place
//! another way, and either way has a pointer on it.

use std::rc::Rc;

use super::pointers::Pointer;
use super::value::{NOTHING, Value};
use super::{Flow, Oracle, Stop};
use crate::random::tree::{Kind, Name, Node};
use crate::random::types::Type;

const MOST_CALLS: usize = 12;
/// No variable has this name.
const TEMPORARY: Name = Name::Local(0);

pub struct Loan {
    path: Vec<usize>,
    is_through_pointer: bool,
}

impl<'a> Oracle<'a> {
    pub(super) fn check_loans(&self, path: &[usize], is_through_pointer: bool) -> Flow<'a, ()> {
        let clashes = |loan: &Loan| match (loan.is_through_pointer, is_through_pointer) {
            (false, false) => false,
            (true, true) => loan.path.starts_with(path) || path.starts_with(&loan.path),
            _ => loan.path[0] == path[0],
        };
        if self.loans.iter().any(clashes) { Err(Stop::Invalid) } else { Ok(()) }
    }

    /// The indices, keys and pointers in a `&x` are evaluated in turn, but it is found after the other arguments.
    /// For an in-out argument, `callee` gets a pointer to a copy, which is then stored back.
    pub(super) fn with_arguments(
        &mut self,
        arguments: &'a [Node],
        callee: impl FnOnce(&mut Self, Vec<Value>) -> Flow<'a>,
    ) -> Flow<'a> {
        let (mut values, mut deferred) = (vec![NOTHING; arguments.len()], vec![]);
        for (at, argument) in arguments.iter().enumerate() {
            match (&argument.kind, &argument.children[..]) {
                (Kind::Address | Kind::InOut, [place]) => deferred.push((at, self.targets(place)?)),
                _ => values[at] = self.evaluate(argument)?,
            }
        }
        self.scoped(|oracle| {
            let (outer, mut copies) = (oracle.loans.len(), vec![]);
            for (at, targets) in &deferred {
                if arguments[*at].kind == Kind::Address {
                    values[*at] = Value::Pointer(oracle.point_to(&targets[0])?);
                    continue;
                }
                let (places, slot) = (oracle.find_all(targets)?, oracle.slots.len());
                let value = oracle.read_all(&places);
                oracle.slots.push((TEMPORARY, value));
                values[*at] =
                    Value::Pointer(Pointer { path: vec![slot], lease: oracle.leases.on_variable(slot) });
                for (place, target) in places.into_iter().zip(targets) {
                    oracle.loans.push(Loan { path: place.path, is_through_pointer: target.lease.is_some() });
                }
                copies.push((targets, slot));
            }
            let result = callee(oracle, values)?;
            oracle.loans.truncate(outer);
            for (targets, slot) in copies {
                let places = oracle.find_all(targets)?;
                oracle.write_all(&places, oracle.slots[slot].1.clone())?;
            }
            Ok(result)
        })
    }

    /// `try operand`
    pub(super) fn unwrap_or_return(&mut self, operand: &'a Node) -> Flow<'a> {
        let Value::Parts(tag, payload) = self.evaluate(operand)? else { return Err(Stop::Invalid) };
        if operand.ty.success() == Some(tag) {
            return Ok(payload[0].clone());
        }
        let result = self.results.last().filter(|result| result.shape() == operand.ty.shape());
        let wanted = result.ok_or(Stop::Invalid)?.members(tag);
        let convert =
            |(error, ty): (&Value, &Type)| if ty.is_integer() { error.convert(ty) } else { error.clone() };
        Err(Stop::Return(Value::Parts(tag, Rc::new(payload.iter().zip(&wanted).map(convert).collect()))))
    }

    /// The argument for a `&T` is a pointer, be it the program's own or one to a copy.
    pub(super) fn call(&mut self, callee: Value, arguments: Vec<Value>) -> Flow<'a> {
        let (function, captures) = match (callee, self.results.len()) {
            (Value::Function(item), ..MOST_CALLS) => (&self.items[item], vec![]),
            (Value::Closure(at), ..MOST_CALLS) => {
                (self.closures[at].function, self.closures[at].captures.clone())
            }
            _ => return Err(Stop::Invalid),
        };
        let result_type = match (&function.kind, &function.ty) {
            (Kind::Define(_, result, _), _) => result,
            (_, Type::Closure(_, result)) => result,
            _ => return Err(Stop::Invalid),
        };
        let (body, parameters) = function.children.split_last().expect("a body");
        self.results.push(result_type);
        let result = self.scoped(|oracle| {
            oracle.slots.extend(captures);
            let (outer, mut copies) = (oracle.loans.len(), vec![]);
            for (parameter, mut argument) in parameters.iter().zip(arguments) {
                if let Type::InOut(_) = parameter.ty {
                    let Value::Pointer(pointer) = argument else { return Err(Stop::Invalid) };
                    argument = oracle.change_through(&pointer)?.clone();
                    oracle.loans.push(Loan { path: pointer.path.clone(), is_through_pointer: true });
                    copies.push((pointer, oracle.slots.len()));
                }
                oracle.fits(parameter, &argument, None)?;
            }
            let result = match oracle.evaluate(body) {
                Ok(value) if body.ty == *result_type => value,
                Err(Stop::Return(value)) => value,
                Err(Stop::End(end)) => return Err(Stop::End(end)),
                _ => return Err(Stop::Invalid),
            };
            oracle.loans.truncate(outer);
            for (pointer, slot) in copies {
                *oracle.change_through(&pointer)? = oracle.slots[slot].1.clone();
            }
            Ok(result)
        });
        self.results.pop();
        result
    }
}
