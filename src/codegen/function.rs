//! The callee's side of a call: parameters and returns.

use smallvec::SmallVec;

use super::Generator;
use super::abi::{Passing, Registers, classify};
use super::call::Values;
use super::memory::{Operand, Place};
use crate::ir::{self, Base, Content, Parameter, Region, Terminator, Ty};
use crate::source::Span;
use crate::typed::{ExprId, ExprKind, TypeId};

impl Generator<'_> {
    pub(super) fn function_body(&mut self) {
        let entry = self.new_block("entry");
        self.is_reached[entry] = true;
        self.enter(entry);
        self.parameters(entry);
        let root = self.body.root();
        self.statement(root);
        let end = self.body.stmts[root].span.end;
        self.step(ir::Generator::ScopeEnd, Span::new(end.saturating_sub(1), end), |this| {
            if this.program.signature(this.function.id).result == TypeId::VOID {
                this.return_value(None);
            }
            // Semantic analysis has shown that a function with a result does not get here.
            this.terminate(Terminator::Unreachable);
        });
    }

    fn parameters(&mut self, entry: ir::BlockId) {
        let signature = self.program.signature(self.function.id);
        let receive = |this: &mut Self, name, ty, how| {
            this.trace.iter_mut().for_each(|trace| trace.parameters.push(name));
            this.function.parameters.push(how);
            this.function.add_parameter(entry, ty, this.origin)
        };
        let result = classify(self.types, signature.result);
        self.function.results = self.register_types(signature.result, &result);
        if result == Passing::Memory {
            self.result_place =
                Some(Place::new(Base::Value(receive(self, None, Ty::I64, Parameter::Scalar)), Region::Any));
        } else if self.program.main == Some(self.function.id) {
            self.function.results = SmallVec::from_slice(&[Ty::I32]);
        }

        let mut registers = Registers::after(&result);
        let locals = self.body.locals.entries().take(signature.parameters.len());
        for (id, local) in locals {
            let passing = registers.pass(self.types, signature.parameters[id.index()]);
            if local.is_in_out {
                let address = receive(self, local.name, Ty::I64, Parameter::Scalar);
                self.receive_in_out(id, address);
                continue;
            }
            if passing == Passing::Memory {
                let copy =
                    receive(self, local.name, Ty::I64, Parameter::Memory { size: self.types.size(local.ty) });
                let arrival = Place::new(Base::Value(copy), self.region_of(id));
                self.locals[id] = Some(self.parameter_home(id, arrival));
                continue;
            }
            let types = self.register_types(local.ty, &passing);
            let values: Values =
                types.into_iter().map(|ty| receive(self, local.name, ty, Parameter::Scalar)).collect();
            let place = self.declare(id);
            let value = self.join(&values, local.ty, &passing, Some(place));
            if passing == Passing::Direct {
                self.store(place, value, local.ty);
            }
        }
        // An argument is borrowed, unless its caller hands it over. Only a parameter that may change needs to be an owner.
        for (id, local) in self.body.locals.entries().take(signature.parameters.len()) {
            if self.effects.consumes(id) {
                let variable = Operand::Memory(self.declare(id));
                self.own(variable, local.ty);
            } else if self.effects.usage(id).is_written && !local.is_in_out {
                self.own_variable(id);
            }
        }
    }

    pub(super) fn return_value(&mut self, value: Option<ExprId>) {
        let Some(value) = value.filter(|&value| self.body[value].ty != TypeId::VOID) else {
            value.into_iter().for_each(|call| self.g_eval_and_drop(call));
            let status = (self.program.main == Some(self.function.id)).then(|| self.constant(Ty::I32, 0));
            return self.release_and_return(status.into_iter().collect());
        };
        let ty = self.body[value].ty;
        // A local that is returned gives its value away, where a copy would be counted and then released.
        if let ExprKind::Local(local) = self.body[value].kind
            && self.without_owner(local, |this| {
                let result = this.g_eval(value);
                this.leave_function(result, ty);
            })
        {
            return;
        }
        self.scoped(|this| {
            let result = match this.result_place {
                Some(place) => {
                    this.g_eval_into(value, place);
                    Operand::Memory(place)
                }
                None => this.g_eval_counted(value),
            };
            this.leave_function(result, ty);
        });
    }

    /// Returns a value that has been counted.
    fn leave_function(&mut self, result: Operand, ty: TypeId) {
        let values = match self.result_place {
            Some(place) => {
                if result != Operand::Memory(place) {
                    self.store(place, result, ty);
                }
                Values::from_slice(&[self.address_of(place)])
            }
            None => self.split(result, ty, &classify(self.types, ty)),
        };
        self.release_and_return(values);
    }

    fn release_and_return(&mut self, mut values: Values) {
        if !self.shares_releases(0) {
            self.release_down_to(0);
            self.return_in_outs();
            return self.terminate(Terminator::Return(values));
        }
        let places = self.waiting_results.unwrap_or_else(|| [(); 2].map(|()| self.scratch(8, 8)));
        self.waiting_results = Some(places);
        values.iter().zip(places).for_each(|(&value, place)| self.store_scalar(place, value, Content::Plain));
        self.release_on_way_to(None, 0);
        self.return_in_outs();
        for (value, place) in values.iter_mut().zip(places) {
            *value = self.load_scalar(place, self.type_of(*value), Content::Plain);
        }
        self.terminate(Terminator::Return(values));
    }
}
