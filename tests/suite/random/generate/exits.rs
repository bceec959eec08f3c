//! Ways out of the middle of an expression, and what runs on the way: `match` as a value, `try`, `defer` and functions
//! that never return. Whatever the operands before them hold has to be released, once.

use std::mem;

use super::Generator;
use super::scenes::Supply;
use crate::random::tree::{Kind, Node, block};
use crate::random::types::{I32, I64, Type};

impl Generator {
    /// A value whose evaluation may leave the function or a loop.
    pub(super) fn leaving_value(&mut self, supply: &Supply, ty: &Type, depth: u32) -> Option<Node> {
        let tried = self.chance(65).then(|| self.try_value(supply, ty, depth)).flatten();
        // The arms of a vector would take their size from outside.
        tried.or_else(|| (!ty.is_vector()).then(|| self.match_value(supply, ty, depth)))
    }

    /// The result of a function that may use `try`.
    pub(super) fn fallible(&mut self, payload: Type) -> Type {
        let payload = if self.chance(15) { Type::tuple(vec![]) } else { payload };
        let errors = [Type::Text, Type::Text, I64, self.any_type()];
        if self.chance(45) { Type::option(&payload) } else { Type::result(payload, self.pick(&errors)) }
    }

    fn try_value(&mut self, supply: &Supply, ty: &Type, depth: u32) -> Option<Node> {
        let result = self.frame.result.clone()?;
        let success = result.success()?;
        let mut errors = result.members(1 - success);
        if errors == [I64] && self.chance(50) {
            errors = vec![I32];
        }
        let wrapped =
            errors.first().map_or_else(|| Type::option(ty), |error| Type::result(ty.clone(), error.clone()));
        if let Some(place) = supply.place(self, &|found| *found == wrapped) {
            return Some(Kind::Try.of(ty, [place]));
        }
        let good = Kind::Build(success).of(&wrapped, [supply.value(self, ty, depth)]);
        let bad = Kind::Build(1 - success)
            .of(&wrapped, Vec::from_iter(errors.iter().map(|it| supply.value(self, it, 0))));
        let operand = match self.random.u8(..10) {
            0..3 => self.hide(good),
            3 => self.hide(bad),
            _ => Kind::Choose.of(&wrapped, [supply.test(self), bad, good]),
        };
        Some(Kind::Try.of(ty, [operand]))
    }

    fn match_value(&mut self, supply: &Supply, ty: &Type, depth: u32) -> Node {
        let place = supply.any_place(self);
        let subject = match &place {
            Some(place) if self.chance(70) => place.clone(),
            Some(place) => supply.value(self, &place.ty, depth),
            None => supply.value(self, &I64, depth),
        };
        let place = place.filter(|place| *place == subject);
        let is_in_place = self.chance(30);
        let arms = self.several(1, 2, |this| {
            this.scoped(|this| {
                let first = this.variables.len();
                let mut pattern = this.likely_pattern(&subject.ty);
                if let Some(place) = place.as_ref().filter(|_| is_in_place) {
                    this.name_in_place(&mut pattern, place);
                }
                let supply = supply.with(this.names_from(first));
                let exit = this.chance(65).then(|| this.exit_block(&supply)).flatten();
                if this.chance(if exit.is_some() { 85 } else { 40 }) {
                    pattern = this.guarded(&supply, pattern, place.as_ref());
                }
                [pattern, exit.unwrap_or_else(|| supply.value(this, ty, depth))]
            })
        });
        let last = vec![Kind::Wildcard.of(&subject.ty, []), supply.value(self, ty, depth)];
        Kind::Match.of(ty, [vec![subject], arms.concat(), last].concat())
    }

    /// A block that does not reach its end.
    fn exit_block(&mut self, supply: &Supply) -> Option<Node> {
        let exit = match self.frame.result.clone() {
            _ if self.chance(2) => self.fatal_call(&Type::Unit),
            _ if self.frame.is_in_loop && self.chance(75) => {
                self.pick(&[Kind::Break, Kind::Continue]).statement([])
            }
            Some(Type::Unit) => Kind::Return.statement([]),
            result => Kind::Return.statement([supply.value(self, &result?, 0)]),
        };
        let before = match self.random.u8(..10) {
            0..2 => supply.change(self),
            2 => self.deferred(supply),
            _ => None,
        };
        Some(block(Vec::from_iter(before.into_iter().chain([exit]))))
    }

    /// A call of a new `-> !` function, where a value of this type is wanted. It shows the globals first.
    pub(super) fn fatal_call(&mut self, ty: &Type) -> Node {
        let text = self.leaf(&Type::Text);
        let callee = self.helper(vec![Type::Text], Type::Never, |this, own| {
            if this.frame.is_pure {
                return vec![Kind::Panic.statement(own)];
            }
            let end = if this.chance(50) { Kind::Panic.statement(own) } else { Kind::Exit(3).statement([]) };
            vec![this.print_variables(0), end]
        });
        Kind::Call.of(ty, [callee.callee, text])
    }

    /// A `defer` that shows or changes a variable, which may by then have been returned or passed on.
    pub(super) fn deferred(&mut self, supply: &Supply) -> Option<Node> {
        let ways_out = (self.frame.result.take(), mem::take(&mut self.frame.is_in_loop));
        let action = supply.any_place(self).and_then(|place| {
            if self.chance(50) { self.show(vec![place]).pop() } else { Some(supply.store(self, place)) }
        });
        (self.frame.result, self.frame.is_in_loop) = ways_out;
        let is_allowed = |action: &Node| action.kind == Kind::Print || action.children[0].starts_with_name();
        action.filter(is_allowed).map(|action| Kind::Defer.statement([action]))
    }
}
