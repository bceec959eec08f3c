//! `&` parameters. The callee always gets an address: that of the place itself, or of a copy that is stored back.
//!
//! An argument needs only an lvalue, so it takes the same steps as the target of an assignment: `prepare`, and later
//! `g_loc`. `typed::effects` says which places have to be copied.

use smallvec::SmallVec;

use super::Generator;
use super::memory::{Operand, Place};
use super::target::Target;
use crate::ir::{BinaryOp, Condition, Content, Region, Ty, Value};
use crate::typed::effects::{Passing, Subscripts, maps_on_way_to};
use crate::typed::{ExprId, ExprKind, LocalId};

/// An argument that has been copied, if `is_made` holds.
#[derive(Clone, Copy)]
pub(super) struct Copy {
    argument: ExprId,
    place: ExprId,
    copy: Place,
    is_made: Value,
}

impl Generator<'_> {
    /// Finds the places of a call's `InOut` arguments, which have been prepared, and yields the addresses to pass.
    pub(super) fn pass_in_out(
        &mut self,
        call: ExprId,
        arguments: &[ExprId],
        copies: &mut Vec<Copy>,
    ) -> SmallVec<[Value; 2]> {
        let mut found = SmallVec::<[_; 2]>::new();
        for (&argument, (place, passing)) in arguments.iter().zip(self.effects.in_out_arguments(call)) {
            self.value_step(argument, |this| {
                let target = this.g_loc_of_target(place);
                let copy = this.copy_in(argument, place, &target, &passing);
                let address = this.address_to_pass(&target, copy);
                found.push((argument, place, copy, address));
                Operand::Scalar(address)
            });
        }
        copies.extend(found.iter().filter_map(|&(_, _, copy, _)| copy));
        // A key that was inserted may have moved the elements that were found before it.
        let last_map =
            found.iter().rposition(|&(_, place, ..)| maps_on_way_to(self.body, place).next().is_some());
        for (argument, place, copy, address) in &mut found[..last_map.unwrap_or(0)] {
            if maps_on_way_to(self.body, *place).next().is_some() && !self.is_always_made(*copy) {
                *address = self.eval_step(*argument, |this| {
                    let target = this.g_loc_of_target(*place);
                    this.address_to_pass(&target, *copy)
                });
            }
        }
        found.into_iter().map(|(.., address)| address).collect()
    }

    fn copy_in(
        &mut self,
        argument: ExprId,
        place: ExprId,
        target: &Target,
        passing: &Passing,
    ) -> Option<Copy> {
        let is_made = match passing {
            Passing::Address => return None,
            Passing::Copied(_) | Passing::Emptied => self.constant(Ty::I8, 1),
            Passing::Tested(overlaps) => self.any_overlap(overlaps),
        };
        let ty = self.body[place].ty;
        let copy = Place { region: Region::Variable { is_exposed: true }, ..self.temporary(ty) };
        self.only_if(is_made, "copy_in", |this| {
            let value = this.read_target(target);
            this.store(copy, value, ty);
            match (passing, target) {
                (Passing::Emptied, &Target::Whole(place, _)) => this.zero(place, ty),
                _ => this.retain(Operand::Memory(copy), ty),
            }
        });
        Some(Copy { argument, place, copy, is_made })
    }

    fn address_to_pass(&mut self, target: &Target, copy: Option<Copy>) -> Value {
        match (target, copy) {
            (&Target::Whole(place, _), None) => self.address_of(place),
            (&Target::Whole(place, _), Some(Copy { copy: other, is_made, .. }))
                if !self.is_always_made(copy) =>
            {
                let [copy, place] = [other, place].map(|place| self.address_of(place));
                self.select(is_made, copy, place)
            }
            (_, copy) => self.address_of(copy.expect("bits have no address, so they are copied").copy),
        }
    }

    fn is_always_made(&self, copy: Option<Copy>) -> bool {
        copy.is_some_and(|copy| self.function.as_constant(copy.is_made).is_some())
    }

    fn any_overlap(&mut self, overlaps: &[Subscripts]) -> Value {
        let each: Vec<_> = overlaps
            .iter()
            .filter_map(|pairs| {
                let tests: Vec<_> = pairs.iter().map(|&pair| self.same_subscript(pair)).collect();
                tests.into_iter().reduce(|a, b| self.binary(BinaryOp::And, a, b))
            })
            .collect();
        each.into_iter().reduce(|a, b| self.binary(BinaryOp::Or, a, b)).expect("there is something to test")
    }

    fn same_subscript(&mut self, parts: [ExprId; 2]) -> Value {
        let [a, b] = parts.map(|part| self.prepared[&self.body.children(part)[1]]);
        match self.body[parts[0]].kind {
            ExprKind::Entry { map, .. } => {
                self.call_runtime(self.program.maps[&self.body[map].ty].same_keys, &[a, b]).scalar()
            }
            _ => self.compare(Condition::Eq, a.scalar(), b.scalar()),
        }
    }

    /// After the call, finds the place of each copy anew, and stores the copy there.
    pub(super) fn store_back(&mut self, copies: Vec<Copy>) {
        for Copy { argument, place, copy, is_made } in copies {
            self.eval_step(argument, |this| {
                this.only_if(is_made, "copy_out", |this| {
                    let (target, value) = (this.g_loc_of_target(place), this.load(copy, this.body[place].ty));
                    this.write_target(&target, value);
                });
            });
        }
    }

    fn only_if(&mut self, test: Value, label: &'static str, generate: impl FnOnce(&mut Self)) {
        if self.function.as_constant(test).is_some() {
            return generate(self);
        }
        let end = self.new_block("end_copy");
        self.require(test, label, end);
        generate(self);
        self.enter(end);
    }

    /// Keeps the address that a `&` parameter came as, or if an `asm` block names the parameter, its value.
    pub(super) fn receive_in_out(&mut self, local: LocalId, address: Value) {
        let (slot, ty) = (self.declare(local), self.body.locals[local].ty);
        if self.body.is_indirect(local) {
            return self.store_scalar(slot, address, Content::Plain);
        }
        let argument = self.pointee(address);
        let value = self.load(argument, ty);
        self.store(slot, value, ty);
        self.copied_parameters.push((local, argument));
    }

    pub(super) fn return_in_outs(&mut self) {
        for (local, argument) in self.copied_parameters.clone() {
            let (slot, ty) = (self.declare(local), self.body.locals[local].ty);
            let value = self.load(slot, ty);
            self.store(argument, value, ty);
        }
    }
}
