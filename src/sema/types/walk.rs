//! Comparing and hashing a type that holds itself, whose values nest to any depth.
//!
//! Each function on the cycle takes the runtime's `Walk`, which bounds the recursion: see `runtime/walk.tct`.

use super::derive::Purpose;
use crate::sema::Checker;
use crate::source::Span;
use crate::typed::{BinaryOp, ExprId, Signature, Type, TypeId};

impl Checker<'_> {
    /// Compares two `values` or hashes one, as a part of `walk`.
    pub fn visited_within(
        &mut self,
        purpose: Purpose,
        values: &[ExprId],
        walk: ExprId,
        span: Span,
    ) -> ExprId {
        let ty = self.type_of(values[0]);
        let (verb, result) =
            if purpose == Purpose::Equal { ("equal", TypeId::BOOL) } else { ("hash", TypeId::U64) };
        // A map has its own functions, and each of its values starts a new walk.
        if self.own_visitor(verb, ty).is_some() {
            return match *values {
                [a, b] => self.comparison(BinaryOp::Equal, [a, b], span),
                _ => self.hashed(values[0], span),
            };
        }
        let mut arguments: Vec<_> = values.iter().map(|&value| self.lent(value)).collect();
        arguments.push(walk);
        let function = match self.kind(ty) {
            Type::Array(item) | Type::Shared(item) => {
                self.runtime_function(&format!("{verb}_storage"), &[ty, item])
            }
            Type::FixedArray(item, _) => self.runtime_function(&format!("{verb}_fixed_within"), &[ty, item]),
            _ => {
                let name = self.program.types.instance_name(&format!("runtime::{verb}"), &[ty]);
                let parameters = arguments.iter().map(|&argument| self.type_of(argument)).collect();
                self.derived(purpose, ty, name, Signature { parameters, result })
            }
        };
        self.direct_call(function, arguments, span)
    }
}
