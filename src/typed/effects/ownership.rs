//! The questions that the generators ask about who owns a value.

use super::query::{Effects, Stretch};
use crate::ir::FunctionId;
use crate::stack::with_room;
use crate::typed::{Callee, ExprId, ExprKind, Intrinsic, LocalId, Pattern, Type, TypeId, Types};

impl Effects<'_> {
    /// Whether a callee takes over its argument of type `ty`, and releases it. The runtime never does.
    pub fn is_consumed(&self, callee: Callee, position: usize, ty: TypeId) -> bool {
        let is_runtime =
            matches!(callee, Callee::Direct(function) if self.program.layer(function).is_trusted());
        self.program.types.is_managed(ty)
            && !self.is_cautious
            && !is_runtime
            && match self.program.demand() {
                Some(demand) => demand.is_consumed(self.frame, callee, position, ty),
                None => self.may_come_back(callee, ty),
            }
    }

    /// At compile time a callee's body may not be known yet, so both sides of a call go by its result.
    fn may_come_back(&self, callee: Callee, ty: TypeId) -> bool {
        let types = &self.program.types;
        let result = match callee {
            Callee::Direct(function) => self.program.signature(function).result,
            Callee::Indirect(pointer) => match types[self.frame.body[pointer].ty] {
                Type::Function(signature) => types.signatures[signature].result,
                _ => unreachable!("only a function is called"),
            },
        };
        result == ty || types.owns(result, ty)
    }

    /// The same, for one of this function's own parameters.
    pub fn consumes(&self, parameter: LocalId) -> bool {
        let variable = self.frame.body.locals[parameter];
        !variable.is_in_out && self.is_consumed(Callee::Direct(self.function), parameter.index(), variable.ty)
    }

    /// Whether the names of a pattern are owners, or else all borrow from `subject` while they are in `scope`.
    pub fn are_names_owners(&self, pattern: &Pattern, subject: ExprId, scope: Stretch) -> bool {
        let (mut has_managed, mut is_wanted) = (false, false);
        pattern.for_each_binding(&mut |local| {
            let ty = self.frame.body.locals[local].ty;
            if self.program.types.is_managed(ty) {
                has_managed = true;
                is_wanted |= self.usage(local).is_written
                    || self
                        .program
                        .demand()
                        .is_some_and(|demand| demand.has_variable(self.function, local, ty));
            }
        });
        is_wanted || has_managed && (self.names_take_all(pattern, subject) || self.may_change(subject, scope))
    }

    /// Whether `subject` is the result of a call, and the names of `pattern` get all that it owns.
    pub fn names_take_all(&self, pattern: &Pattern, subject: ExprId) -> bool {
        let node = &self.frame.body[subject];
        !self.is_cautious
            && matches!(node.kind, ExprKind::Call { .. } | ExprKind::Intrinsic(Intrinsic::Pop, _))
            && matches!(pattern, Pattern::Fields { .. })
            && names_every_sequence(&self.program.types, pattern, node.ty)
    }

    /// Whether a slice may be left in its array while `stretch` runs, if it is only read.
    pub fn can_be_view(&self, slice: ExprId, stretch: Stretch) -> bool {
        let body = self.frame.body;
        let mut whole = slice;
        while let ExprKind::Slice { base, .. } = body[whole].kind {
            whole = base;
        }
        whole != slice && !self.may_change(whole, stretch)
    }

    /// Whether a function keeps no copy of an argument, and so can be given a view.
    pub fn only_reads(&self, callee: FunctionId, position: usize) -> bool {
        self.program.views().is_some_and(|views| views.only_read.contains(&(callee, LocalId::new(position))))
    }

    /// The types of this function's parameters that may be views of fixed arrays.
    pub fn views_of_fixed_arrays(&self) -> Vec<TypeId> {
        let parameters = self.frame.body.locals.entries().take(self.frame.parameter_count);
        let arrays =
            parameters.filter(|(_, variable)| matches!(self.program.types[variable.ty], Type::Array(_)));
        let is_given_one = |local| {
            self.program.views().is_some_and(|it| it.of_fixed_arrays.contains(&(self.function, local)))
        };
        arrays.filter(|&(local, _)| is_given_one(local)).map(|(_, variable)| variable.ty).collect()
    }
}

fn names_every_sequence(types: &Types, pattern: &Pattern, ty: TypeId) -> bool {
    match pattern {
        _ if !types.is_managed(ty) => true,
        Pattern::Bind(_) => true,
        Pattern::Fields { variant, fields } => {
            let variant = &types.variants(ty)[*variant as usize];
            let mut parts = fields.iter().zip(types.declared_fields(variant));
            types.shared_payload(variant).is_none()
                && parts.all(|(pattern, field)| with_room(|| names_every_sequence(types, pattern, field.ty)))
        }
        Pattern::Any | Pattern::Equal(_) | Pattern::Range { .. } | Pattern::Items(_) => false,
    }
}
