//! Both sides of a call: arguments and results, parameters and returns.

use smallvec::SmallVec;

use super::Generator;
use super::abi::{Passing, Registers, classify};
use super::borrow::Role;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{self, Base, Condition, Content, FunctionId, Op, Parameter, Region, Terminator, Ty, Value};
use crate::source::Span;
use crate::typed::effects::Stretch;
use crate::typed::{Callee, ExprId, ExprKind, Hook, LocalId, Shape, TypeId};

type Values = SmallVec<[Value; 2]>;

/// The convention leaves the upper bits of a narrow integer open, but gcc and clang extend it to 32.
fn widened(ty: Ty) -> Ty {
    ty.max(Ty::I32)
}

impl Generator<'_> {
    /// Generates a call. A result that lives in memory goes to `place`. The caller owns the result.
    pub(super) fn call(
        &mut self,
        expr: ExprId,
        callee: Callee,
        arguments: &[ExprId],
        place: Option<Place>,
    ) -> Operand {
        let node = &self.body[expr];
        let target = match callee {
            Callee::Direct(function) => ir::Callee::Direct(function),
            Callee::Indirect(pointer) => ir::Callee::Indirect(self.g_eval(pointer).scalar()),
        };
        let arguments = self.arguments(expr, callee, arguments);
        if let ir::Callee::Indirect(pointer) = target {
            let ok = self.compare_with(Condition::Ne, pointer, 0);
            self.check(ok, Hook::TrapUnsetFunction, node.span, &[]);
        }
        self.emit_call(target, &arguments, node.ty, place)
    }

    fn arguments(
        &mut self,
        call: ExprId,
        callee: Callee,
        arguments: &[ExprId],
    ) -> SmallVec<[(Operand, TypeId); 6]> {
        let mut values = SmallVec::<[_; 6]>::new();
        // `&x` finds its place last, and may give `x` new storage then, so the others have to outlast that.
        let mut addresses = SmallVec::<[_; 2]>::new();
        // The source does not copy the operands of an operator.
        let is_operator =
            matches!(callee, Callee::Direct(function) if self.program.stands_for_operator(function));
        let role = if is_operator { Role::Operand } else { Role::Copied };
        for &argument in arguments {
            let node = &self.body[argument];
            let value = if let ExprKind::AddressOf { place, offset } = node.kind {
                addresses.push((values.len(), argument, place, self.prepare_address(place, offset)));

                Operand::Nothing
            } else {
                // The call copies the bits of a value, so only what owns storage or goes by address has to outlast it.
                let is_lent = self.types.is_managed(node.ty) || self.lender(argument).is_some();
                self.g_eval_kept(
                    argument,
                    if is_lent { Stretch::Through(call) } else { Stretch::UpTo(call) },
                    role,
                )
            };
            values.push((value, node.ty));
        }
        for (position, argument, place, offset) in addresses {
            values[position].0 =
                self.value_step(argument, |this| Operand::Scalar(this.g_addr(place, offset)));
        }
        values
    }

    /// `print` and its kin.
    pub(super) fn write(&mut self, expr: ExprId, sink: ExprId, values: &[(ExprId, FunctionId)]) -> Operand {
        let sink = self.g_eval(sink);
        let keep = |&(value, _)| self.g_eval_kept(value, Stretch::Through(expr), Role::Operand);
        let operands: SmallVec<[_; 8]> = values.iter().map(keep).collect();
        for (operand, &(_, writer)) in operands.into_iter().zip(values) {
            self.call_runtime(writer, &[sink, operand]);
        }
        Operand::Nothing
    }

    pub(super) fn call_runtime(&mut self, function: FunctionId, arguments: &[Operand]) -> Operand {
        let signature = self.program.signature(function);
        let arguments: SmallVec<[_; 4]> =
            arguments.iter().copied().zip(signature.parameters.iter().copied()).collect();
        self.emit_call(ir::Callee::Direct(function), &arguments, signature.result, None)
    }

    fn emit_call(
        &mut self,
        callee: ir::Callee,
        arguments: &[(Operand, TypeId)],
        ty: TypeId,
        place: Option<Place>,
    ) -> Operand {
        let result = classify(self.types, ty);
        let mut registers = Registers::after(&result);
        let mut passed = SmallVec::new();
        if let (Passing::Memory, Some(place)) = (&result, place) {
            passed.push((self.address_of(place), Parameter::Scalar));
        }
        for &(value, ty) in arguments {
            match registers.pass(self.types, ty) {
                Passing::Memory => passed
                    .push((self.address_of(value.place()), Parameter::Memory { size: self.types.size(ty) })),
                passing => passed.extend(
                    self.split(value, ty, &passing).into_iter().map(|piece| (piece, Parameter::Scalar)),
                ),
            }
        }

        let declared =
            if let ir::Callee::Direct(id) = callee { Some(&self.program.functions[id]) } else { None };
        let is_variadic = declared.is_some_and(|function| function.is_variadic);
        let results = self.register_types(ty, &result);
        let call = self.function.calls.push(ir::Call {
            callee,
            arguments: passed,
            results: results.clone(),
            is_variadic,
        });
        let call = self.emit(Op::Call(call), Ty::Void);
        let pieces: Values =
            results.iter().zip(0..).map(|(&ty, index)| self.emit(Op::Result { call, index }, ty)).collect();
        if declared.is_some_and(|function| function.diverges) {
            self.terminate(Terminator::Unreachable);
        }
        self.join(&pieces, ty, &result, place)
    }

    /// The registers that a value travels in. For one in memory that is its address.
    fn register_types(&self, ty: TypeId, passing: &Passing) -> SmallVec<[Ty; 2]> {
        match (passing, self.types.shape(ty)) {
            (Passing::Pieces(pieces), _) => pieces.iter().copied().map(widened).collect(),
            (_, Shape::Nothing) => SmallVec::new(),
            (_, Shape::Scalar(scalar)) => SmallVec::from_slice(&[widened(scalar)]),
            (_, Shape::Sequence) => SmallVec::from_buf([Ty::I64; 2]),
            (_, Shape::Memory) => SmallVec::from_slice(&[Ty::I64]),
        }
    }

    /// Loads a value into the registers that it travels in.
    fn split(&mut self, value: Operand, ty: TypeId, passing: &Passing) -> Values {
        let mut values = value.values();
        if let Passing::Pieces(pieces) = passing {
            let mut place = value.place();
            if let Some(padded) = self.padded(ty, pieces) {
                self.store(padded, value, ty);
                place = padded;
            }
            let content = self.content_of_pieces(ty);
            values.extend(
                pieces
                    .iter()
                    .zip([0, 8])
                    .map(|(&piece, at)| self.load_scalar(place.displaced(at), piece, content)),
            );
        }
        for value in &mut values {
            *value = self.resize(*value, widened(self.type_of(*value)), self.types.is_signed(ty));
        }
        values
    }

    /// The reverse of `split`. A value that lives in memory is put in `place`.
    fn join(&mut self, values: &[Value], ty: TypeId, passing: &Passing, place: Option<Place>) -> Operand {
        match (passing, self.types.shape(ty), place) {
            (Passing::Pieces(pieces), _, Some(place)) => {
                let (padded, content) = (self.padded(ty, pieces), self.content_of_pieces(ty));
                for ((&value, &piece), at) in values.iter().zip(pieces).zip([0, 8]) {
                    let value = self.resize(value, piece, false);
                    self.store_scalar(padded.unwrap_or(place).displaced(at), value, content);
                }
                padded.into_iter().for_each(|padded| self.store(place, Operand::Memory(padded), ty));
                Operand::Memory(place)
            }
            (_, Shape::Scalar(scalar), _) => Operand::Scalar(self.resize(values[0], scalar, false)),
            (_, Shape::Sequence, _) => Operand::Sequence(Sequence { data: values[0], length: values[1] }),
            _ => place.map_or(Operand::Nothing, Operand::Memory),
        }
    }

    /// No load is 3 or 7 bytes wide, so a struct that ends in such a piece goes through a larger temporary.
    fn padded(&mut self, ty: TypeId, pieces: &[Ty]) -> Option<Place> {
        let end = 8 * (pieces.len().saturating_sub(1) as u32) + pieces.last()?.bytes();
        (end > self.types.size(ty)).then(|| self.scratch(end, 8))
    }

    fn content_of_pieces(&self, ty: TypeId) -> Content {
        if self.types.is_managed(ty) { Content::Any } else { Content::Plain }
    }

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
            let passing = registers.pass(self.types, local.ty);
            if passing == Passing::Memory {
                let copy =
                    receive(self, local.name, Ty::I64, Parameter::Memory { size: self.types.size(local.ty) });
                let arrival = Place::new(
                    Base::Value(copy),
                    Region::Variable { is_exposed: self.effects.usage(id).is_exposed },
                );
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
        // An argument is borrowed. Only a parameter that may change needs to be an owner.
        for local in (0..signature.parameters.len()).map(LocalId::new) {
            if self.effects.usage(local).is_written {
                self.own_variable(local);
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
            return self.terminate(Terminator::Return(values));
        }
        let places = self.waiting_results.unwrap_or_else(|| [(); 2].map(|()| self.scratch(8, 8)));
        self.waiting_results = Some(places);
        values.iter().zip(places).for_each(|(&value, place)| self.store_scalar(place, value, Content::Plain));
        self.release_on_way_to(None, 0);
        for (value, place) in values.iter_mut().zip(places) {
            *value = self.load_scalar(place, self.type_of(*value), Content::Plain);
        }
        self.terminate(Terminator::Return(values));
    }
}
