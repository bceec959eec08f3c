//! Patterns.

use super::Generator;
use super::exits::Owned;
use super::memory::Operand;
use crate::ir::{self, BlockId, Condition, Value};
use crate::stack::with_room;
use crate::typed::effects::Stretch;
use crate::typed::{BinaryOp, Constant, ExprId, Hook, LocalId, Pattern, Type, TypeId};

impl Generator<'_> {
    /// Goes on if `subject` matches, and leaves for `fail` if not. The names that it binds only borrow.
    pub(super) fn test_pattern(&mut self, pattern: &Pattern, subject: Operand, ty: TypeId, fail: BlockId) {
        if let Some(key) = self.key_of(pattern, ty) {
            let value = self.discriminant(subject, ty);
            let is_equal = self.compare_with(Condition::Eq, value, key);
            self.require(is_equal, "matches", fail);
        }
        with_room(|| self.test_beyond_key(pattern, subject, ty, fail));
    }

    /// The integer that a pattern asks for first, if any: a constant, or a union's tag.
    pub(super) fn key_of(&self, pattern: &Pattern, ty: TypeId) -> Option<u64> {
        match (pattern, self.types[ty]) {
            (&Pattern::Equal(Constant::Scalar(bits)), _) if !ty.is_float() => Some(bits),
            (&Pattern::Fields { variant, .. }, Type::Union(_)) => Some(variant.into()),
            _ => None,
        }
    }

    pub(super) fn discriminant(&mut self, subject: Operand, ty: TypeId) -> Value {
        if let Operand::Memory(union) = subject { self.load_tag(union, ty) } else { subject.scalar() }
    }

    pub(super) fn test_beyond_key(&mut self, pattern: &Pattern, subject: Operand, ty: TypeId, fail: BlockId) {
        let test_part = |this: &mut Self, pattern: &Pattern, place, ty| {
            if !matches!(pattern, Pattern::Any) {
                let part = this.load(place, ty);
                this.test_pattern(pattern, part, ty, fail);
            }
        };
        match *pattern {
            Pattern::Any => {}
            Pattern::Bind(local) => self.bind(local, subject, ty),
            Pattern::Equal(_) if self.key_of(pattern, ty).is_some() => {}
            Pattern::Equal(constant) => self.test_constant(constant, subject, ty, fail),
            // Below `low`, the difference wraps and looks huge.
            Pattern::Range { low, high } => {
                let above = self.binary_with(ir::BinaryOp::Sub, subject.scalar(), low);
                let is_within = self.compare_with(
                    Condition::ULe,
                    above,
                    self.type_of(above).truncate(high.wrapping_sub(low)),
                );
                self.require(is_within, "matches", fail);
            }
            Pattern::Fields { variant, ref fields } => {
                let (types, mut whole, mut whole_ty) = (self.types, subject.place(), ty);
                let variant = &types.variants(ty)[variant as usize];
                if let Some((field, payload)) = types.shared_payload(variant)
                    && fields.iter().any(|it| !matches!(it, Pattern::Any))
                {
                    let data = self.load_data(self.part(whole, whole_ty, field.offset), field.ty);
                    (whole, whole_ty) = (self.storage(data, field.ty), payload);
                }
                for (pattern, field) in fields.iter().zip(types.declared_fields(variant)) {
                    test_part(self, pattern, self.part(whole, whole_ty, field.offset), field.ty);
                }
            }
            Pattern::Items(ref items) => {
                let (element, (first, length)) = (self.element_type(ty), self.elements(subject, ty));
                if let Operand::Sequence(_) = subject {
                    let is_as_long = self.compare_with(Condition::Eq, length, items.len() as u64);
                    self.require(is_as_long, "matches", fail);
                }
                for (pattern, index) in items.iter().zip(0u64..) {
                    let index = self.word(index);
                    let place = self.indexed(first, index, self.types.size(element));
                    test_part(self, pattern, place, element);
                }
            }
        }
    }

    fn test_constant(&mut self, constant: Constant, subject: Operand, ty: TypeId, fail: BlockId) {
        let bytes = match (subject, self.materialise(constant, ty)) {
            (Operand::Sequence(text), Operand::Sequence(wanted)) => {
                let is_as_long = self.compare(Condition::Eq, text.length, wanted.length);
                self.require(is_as_long, "matches", fail);
                [text.data, wanted.data, wanted.length]
            }
            (Operand::Memory(wide), Operand::Memory(wanted)) => {
                [self.address_of(wide), self.address_of(wanted), self.word(self.types.size(ty))]
            }
            (value, wanted) => {
                let is_equal =
                    self.compare(self.condition_for(BinaryOp::Equal, ty), value.scalar(), wanted.scalar());
                return self.require(is_equal, "matches", fail);
            }
        };
        let is_equal = self.call_runtime(self.program.hook(Hook::SameBytes), &bytes.map(Operand::Scalar));
        self.require(is_equal.scalar(), "matches", fail);
    }

    /// Gives each name its variable, or lets a large part be read where it lies for as long as it is borrowed.
    fn bind(&mut self, local: LocalId, part: Operand, ty: TypeId) {
        if let Operand::Memory(place) = part
            && self.names_borrow
            && self.is_read_in_place(ty)
            && self.types.is_managed(ty)
        {
            self.locals[local] = Some(place);
            return;
        }
        let place = self.declare(local);
        self.start_lifetime(place);
        self.store(place, part, ty);
    }

    /// Says whether the names of the pattern that is tested next will only borrow. An arm's `patterns` share theirs.
    pub(super) fn expect_names(&mut self, patterns: &[Pattern], subject: ExprId, scope: Stretch) {
        self.names_borrow = self.mode.optimise
            && matches!(patterns, [only] if !self.effects.are_names_owners(only, subject, scope));
    }

    /// Makes owners of a pattern's names, unless they can all borrow from `subject` while they are in `scope`. If
    /// nothing else will look at its `value`, they may take over what that owns.
    pub(super) fn keep_bindings(
        &mut self,
        pattern: &Pattern,
        subject: ExprId,
        scope: Stretch,
        value: Option<Operand>,
    ) {
        if !self.effects.are_names_owners(pattern, subject, scope) {
            return;
        }
        let ty = self.body[subject].ty;
        let is_temporary = |&value: &Operand| self.owned.contains(&Owned::Value(value, ty));
        match value.filter(|_| self.effects.names_take_all(pattern, subject)).filter(is_temporary) {
            Some(temporary) => {
                self.zero(temporary.place(), ty);
                pattern.for_each_binding(&mut |local| {
                    let variable = Operand::Memory(self.declare(local));
                    self.own(variable, self.body.locals[local].ty);
                });
            }
            None => pattern.for_each_binding(&mut |local| self.own_variable(local)),
        }
    }
}
