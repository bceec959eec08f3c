//! The caller's side of a call: arguments and results.

use smallvec::SmallVec;

use super::Generator;
use super::abi::{Passing, Registers, classify};
use super::borrow::Role;
use super::exits::Held;
use super::in_out::Copy;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{self, Condition, Content, FunctionId, Op, Parameter, Terminator, Ty, Value};
use crate::typed::effects::Stretch;
use crate::typed::{Callee, ExprId, ExprKind, Hook, Shape, TypeId};

pub(super) type Values = SmallVec<[Value; 2]>;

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
        let (depth, gives_c_strings) =
            (self.owned.len(), arguments.iter().any(|&it| self.lender(it).is_some()));
        let unchanged = self.unchanged_arguments(expr, arguments);
        let (arguments, copies) = self.arguments(expr, callee, arguments);
        if let ir::Callee::Indirect(pointer) = target {
            let ok = self.compare_with(Condition::Ne, pointer, 0);
            self.check(ok, Hook::TrapUnsetFunction, node.span, &[]);
        }
        let result = self.emit_call(target, &arguments, unchanged, node.ty, place);
        self.store_back(copies);
        // A temporary that lingered could share its storage with the result. A pointer in that may lead into a C string.
        if self.types.is_managed(node.ty) && !gives_c_strings {
            self.close_scope(depth);
        }
        result
    }

    /// A bit for each large argument that the call leaves unchanged where it lies, so `-O2` may pass its address.
    fn unchanged_arguments(&self, call: ExprId, arguments: &[ExprId]) -> u32 {
        let is_unchanged = |argument: ExprId| {
            self.mode.optimise
                && self.types.size(self.body[argument].ty) > 16
                && self.is_borrowed(argument)
                && !self.effects.may_change(argument, Stretch::Through(call))
        };
        arguments
            .iter()
            .zip(0..u32::BITS)
            .map(|(&argument, bit)| u32::from(is_unchanged(argument)) << bit)
            .sum()
    }

    fn arguments(
        &mut self,
        call: ExprId,
        callee: Callee,
        arguments: &[ExprId],
    ) -> (SmallVec<[(Operand, TypeId); 6]>, Vec<Copy>) {
        let (mut values, mut held) = (SmallVec::<[_; 6]>::new(), Held::default());
        // `&x` finds its place last, and may give `x` new storage then, so the others have to outlast that.
        let (mut in_outs, mut addresses) = (SmallVec::<[_; 2]>::new(), SmallVec::<[_; 2]>::new());
        for (position, &argument) in arguments.iter().enumerate() {
            let node = &self.body[argument];
            let value = match node.kind {
                ExprKind::InOut(place) => {
                    self.eval_step(argument, |this| this.prepare(place));
                    in_outs.push(position);
                    Operand::Nothing
                }
                ExprKind::AddressOf { place, offset } => {
                    addresses.push((position, argument, place, self.prepare_address(place, offset)));
                    Operand::Nothing
                }
                _ if self.effects.is_consumed(callee, position, node.ty) => {
                    let value = self.g_eval_owned(argument);
                    self.hold(&mut held, value, node.ty)
                }
                _ => self.borrowed_argument(call, callee, position, argument),
            };
            values.push((value, node.ty));
        }
        self.hand_over(held);
        let mut copies = Vec::new();
        if !in_outs.is_empty() {
            let nodes: SmallVec<[_; 2]> = in_outs.iter().map(|&position| arguments[position]).collect();
            for (position, address) in in_outs.into_iter().zip(self.pass_in_out(call, &nodes, &mut copies)) {
                values[position].0 = Operand::Scalar(address);
            }
        }
        for (position, argument, place, offset) in addresses {
            values[position].0 =
                self.value_step(argument, |this| Operand::Scalar(this.g_addr(place, offset)));
        }
        (values, copies)
    }

    fn borrowed_argument(
        &mut self,
        call: ExprId,
        callee: Callee,
        position: usize,
        argument: ExprId,
    ) -> Operand {
        // The call copies the bits of a value, so only what owns storage or goes by address has to outlast it.
        let is_lent = self.types.is_managed(self.body[argument].ty) || self.lender(argument).is_some();
        let stretch = if is_lent { Stretch::Through(call) } else { Stretch::UpTo(call) };
        let Callee::Direct(function) = callee else {
            return self.g_eval_kept(argument, stretch, Role::Copied);
        };
        // The source does not copy the operands of an operator.
        let role = if self.program.stands_for_operator(function) { Role::Operand } else { Role::Copied };
        self.g_eval_argument(argument, function, position, stretch, role)
    }

    /// `print` and its kin.
    pub(super) fn write(&mut self, expr: ExprId, sink: ExprId, values: &[(ExprId, FunctionId)]) -> Operand {
        let sink = self.g_eval(sink);
        let keep =
            |&(value, writer)| self.g_eval_argument(value, writer, 1, Stretch::Through(expr), Role::Operand);
        let operands: SmallVec<[_; 8]> = values.iter().map(keep).collect();
        for (operand, &(_, writer)) in operands.into_iter().zip(values) {
            self.call_runtime(writer, &[sink, operand]);
        }
        Operand::Nothing
    }

    /// A call that the source does not spell. The arguments are only lent.
    pub(super) fn call_runtime(&mut self, function: FunctionId, arguments: &[Operand]) -> Operand {
        let signature = self.program.signature(function);
        let arguments: SmallVec<[_; 4]> =
            arguments.iter().copied().zip(signature.parameters.iter().copied()).collect();
        for (position, &(value, ty)) in arguments.iter().enumerate() {
            if self.effects.is_consumed(Callee::Direct(function), position, ty) {
                self.retain(value, ty);
            }
        }
        self.emit_call(ir::Callee::Direct(function), &arguments, 0, signature.result, None)
    }

    fn emit_call(
        &mut self,
        callee: ir::Callee,
        arguments: &[(Operand, TypeId)],
        unchanged: u32,
        ty: TypeId,
        place: Option<Place>,
    ) -> Operand {
        let result = classify(self.types, ty);
        let mut registers = Registers::after(&result);
        let mut passed = SmallVec::new();
        if let (Passing::Memory, Some(place)) = (&result, place) {
            passed.push((self.address_of(place), Parameter::Scalar));
        }
        let mut unchanged_arguments = 0;
        for (&(value, ty), position) in arguments.iter().zip(0..) {
            unchanged_arguments |= (unchanged.unbounded_shr(position) & 1).unbounded_shl(passed.len() as u32);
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
            unchanged_arguments,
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
    pub(super) fn register_types(&self, ty: TypeId, passing: &Passing) -> SmallVec<[Ty; 2]> {
        match (passing, self.types.shape(ty)) {
            (Passing::Pieces(pieces), _) => pieces.iter().copied().map(widened).collect(),
            (_, Shape::Nothing) => SmallVec::new(),
            (_, Shape::Scalar(scalar)) => SmallVec::from_slice(&[widened(scalar)]),
            (_, Shape::Sequence) => SmallVec::from_buf([Ty::I64; 2]),
            (_, Shape::Memory) => SmallVec::from_slice(&[Ty::I64]),
        }
    }

    /// Loads a value into the registers that it travels in.
    pub(super) fn split(&mut self, value: Operand, ty: TypeId, passing: &Passing) -> Values {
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
    pub(super) fn join(
        &mut self,
        values: &[Value],
        ty: TypeId,
        passing: &Passing,
        place: Option<Place>,
    ) -> Operand {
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
}
