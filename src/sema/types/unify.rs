//! Types with unknowns in them: matching one against another, and filling the unknowns in.

use crate::sema::{Checker, TypeArguments};
use crate::stack::with_room;
use crate::typed::{Signature, Type, TypeId};

impl Checker<'_> {
    /// The types that `ty` is made of.
    pub(super) fn components(&self, ty: TypeId) -> TypeArguments {
        match self.kind(ty) {
            Type::Pointer(inner) | Type::InOut(inner) | Type::Array(inner) | Type::FixedArray(inner, _) => {
                TypeArguments::from_slice(&[inner])
            }
            Type::Function(signature) => {
                let Signature { parameters, result } = &self.program.types.signatures[signature];
                parameters.iter().chain([result]).copied().collect()
            }
            _ => self.arguments_of(ty),
        }
    }

    pub(super) fn has_unknowns(&self, ty: TypeId) -> bool {
        self.program.types.has_unknowns(ty)
    }

    pub(super) fn unify(&mut self, found: &mut [Option<TypeId>], pattern: TypeId, actual: TypeId) {
        if let Type::Unknown(number) = self.kind(pattern) {
            // No type parameter stands for a `&T`, but a function that takes one also takes a `*T`.
            let actual =
                if let Type::InOut(target) = self.kind(actual) { self.pointer_to(target) } else { actual };
            match found[number as usize] {
                _ if actual == TypeId::VOID => {}
                Some(earlier) if self.has_unknowns(earlier) => self.unify(found, earlier, actual),
                earlier => {
                    let strongest =
                        earlier.map_or(actual, |earlier| self.stronger(earlier, actual).unwrap_or(earlier));
                    found[number as usize] = Some(strongest);
                }
            }
        } else if self.has_unknowns(pattern) && self.are_alike(pattern, actual) {
            for (pattern, actual) in self.components(pattern).into_iter().zip(self.components(actual)) {
                with_room(|| self.unify(found, pattern, actual));
            }
        }
    }

    /// Arrays of both kinds are alike here, so that a wrong kind is reported as that, not as a failure to infer.
    pub fn are_alike(&self, a: TypeId, b: TypeId) -> bool {
        match (self.kind(a), self.kind(b)) {
            (Type::Array(_) | Type::FixedArray(..), Type::Array(_) | Type::FixedArray(..)) => true,
            (Type::Pointer(_) | Type::InOut(_), Type::Pointer(_) | Type::InOut(_)) => true,
            (a_kind, b_kind) => {
                std::mem::discriminant(&a_kind) == std::mem::discriminant(&b_kind)
                    && self.item_of(a) == self.item_of(b)
                    && self.program.types.form(a) == self.program.types.form(b)
                    && self.arguments_of(a).len() == self.arguments_of(b).len()
            }
        }
    }

    pub fn substitute(&mut self, found: &[Option<TypeId>], ty: TypeId) -> Option<TypeId> {
        if !self.has_unknowns(ty) {
            return (ty != TypeId::ERROR).then_some(ty);
        }
        if let Type::Unknown(number) = self.kind(ty) {
            return with_room(|| self.substitute(found, found[number as usize]?));
        }
        let parts = self.components(ty).into_iter().map(|part| with_room(|| self.substitute(found, part)));
        let parts: TypeArguments = parts.collect::<Option<_>>()?;
        Some(match (self.kind(ty), self.item_of(ty)) {
            (Type::Array(_), _) => self.program.types.intern(Type::Array(parts[0])),
            (Type::FixedArray(_, length), _) => self.program.types.intern(Type::FixedArray(parts[0], length)),
            (Type::Pointer(_), _) => self.pointer_to(parts[0]),
            (Type::InOut(_), _) => self.in_out_of(parts[0]),
            (Type::Function(_), _) => {
                let (&result, parameters) = parts.split_last()?;
                self.function_type(Signature { parameters: parameters.into(), result })
            }
            (_, Some(item)) => self.nominal(item, &parts, self.items[item].ast.name.span),
            (_, None) => self.tuple_of(&parts),
        })
    }

    /// Whether `ty` has an unknown whose number is `first` or more.
    pub(super) fn has_unknowns_from(&self, first: u32, ty: TypeId) -> bool {
        match self.kind(ty) {
            Type::Unknown(number) => number >= first,
            _ => {
                self.components(ty).into_iter().any(|part| with_room(|| self.has_unknowns_from(first, part)))
            }
        }
    }
}
