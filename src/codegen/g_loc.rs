//! `g_loc`: an operand that names the place of an expression.

use super::memory::{Place, Sequence, class_of};
use super::{Generator, Yield};
use crate::ir::{self, Base, Condition, Region, Symbol, Value};
use crate::source::Span;
use crate::stack::with_room;
use crate::typed::{ExprId, ExprKind, Hook, Type, TypeId};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Read,
    Write,
}

impl Generator<'_> {
    /// Names the place of `expr`, emitting code only for the parts that an operand cannot express.
    pub(super) fn g_loc(&mut self, expr: ExprId) -> Place {
        self.locate(expr, Purpose::Read)
    }

    /// The same for a place that has been prepared, and that is about to change. No copy shares it.
    pub(super) fn g_loc_to_write(&mut self, expr: ExprId) -> Place {
        self.locate(expr, Purpose::Write)
    }

    /// Evaluates the indices and pointers in a place, but does not find it yet.
    ///
    /// In `a[i] = f()`, `i` is evaluated before the call, and `a` is looked at after it: `f` may resize `a`.
    pub(super) fn prepare(&mut self, place: ExprId) {
        let evaluate = |this: &mut Self, operand| {
            let value = this.g_eval(operand).scalar();
            this.prepared.insert(operand, value);
        };
        with_room(|| match self.body[place].kind {
            ExprKind::Deref(pointer) => evaluate(self, pointer),
            ExprKind::Field { base, .. } => self.prepare(base),
            ExprKind::Binary(_, high, low) => [high, low].into_iter().for_each(|half| self.prepare(half)),
            ExprKind::BitRange { base, start } => {
                self.prepare(base);
                evaluate(self, start);
            }
            ExprKind::Index { base, index } => {
                match self.types[self.body[base].ty] {
                    Type::Pointer(_) => evaluate(self, base),
                    _ => self.prepare(base),
                }
                evaluate(self, index);
            }
            _ => {}
        });
    }

    fn locate(&mut self, expr: ExprId, purpose: Purpose) -> Place {
        let node = &self.body[expr];
        self.place_step(expr, |this| match node.kind {
            ExprKind::Local(local) => this.declare(local),
            ExprKind::Global(global) => {
                let is_exposed = this.effects.is_global_exposed(global);
                Place::new(Base::Symbol(Symbol::Data(global)), Region::Variable { is_exposed })
            }
            ExprKind::Deref(pointer) => {
                let pointer = this.operand_of_place(pointer, purpose);
                this.pointee(pointer)
            }
            ExprKind::Field { base, offset } => {
                this.locate(base, purpose).part(this.types[this.body[base].ty], offset)
            }
            ExprKind::Index { base, index } => {
                let first = this.first_element(expr, base, index, purpose);
                this.indexed(first.0, first.1, this.types.size(node.ty))
            }
            // An rvalue has no place that the program can see, but `f().x` still has to be found.
            _ => this.g_eval(expr).place(),
        })
    }

    #[inline]
    fn place_step(&mut self, expr: ExprId, generate: impl FnOnce(&mut Self) -> Place) -> Place {
        self.step(ir::Generator::Loc(expr.index() as u32), self.body[expr].span, |this| {
            let place = generate(this);
            this.note(Yield::Place(place.address));
            place
        })
    }

    /// The place of `base[0]`, and the index, checked.
    fn first_element(
        &mut self,
        expr: ExprId,
        base: ExprId,
        index: ExprId,
        purpose: Purpose,
    ) -> (Place, Value) {
        let (ty, span) = (self.body[base].ty, self.body[expr].span);
        let checked_index = |this: &mut Self, length| {
            let value = this.operand_of_place(index, purpose);
            this.check_index(value, this.body[index].ty, length, span);
            value
        };
        match (self.types[ty], purpose) {
            (Type::Pointer(_), _) => {
                let pointer = self.operand_of_place(base, purpose);
                (self.pointee(pointer), self.operand_of_place(index, purpose))
            }
            (_, Purpose::Read) => {
                let array = self.g_eval_subscripted(base, expr, &[index]);
                let (first, length) = self.elements(array, ty);
                (first, checked_index(self, length))
            }
            (Type::FixedArray(_, length), Purpose::Write) => {
                let (first, length) = (self.locate(base, purpose), self.word(length));
                (first, checked_index(self, length))
            }
            (_, Purpose::Write) => {
                let owner = self.locate(base, purpose);
                let Sequence { data, length } = self.load(owner, ty).sequence();
                let index = checked_index(self, length);
                let data = self.unshare(Sequence { data, length }, ty);
                self.write_back(owner, data, ty);
                (self.storage(data, ty), index)
            }
        }
    }

    fn operand_of_place(&mut self, operand: ExprId, purpose: Purpose) -> Value {
        match purpose {
            Purpose::Read => self.g_eval(operand).scalar(),
            Purpose::Write => self.take_prepared(operand),
        }
    }

    pub(super) fn take_prepared(&mut self, operand: ExprId) -> Value {
        self.prepared.remove(&operand).expect("a place is prepared before it is written")
    }

    /// One unsigned comparison checks both ends: a negative index looks huge.
    pub(super) fn check_index(&mut self, index: Value, ty: TypeId, length: Value, span: Span) {
        let constants = self.function.as_constant(index).zip(self.function.as_constant(length));
        if constants.is_none_or(|(index, length)| index >= length) {
            let ok = self.compare(Condition::ULt, index, length);
            let hook = if self.types.is_signed(ty) { Hook::TrapSignedIndex } else { Hook::TrapUnsignedIndex };
            self.check(ok, hook, span, &[index, length]);
        }
    }

    pub(super) fn pointee(&self, pointer: Value) -> Place {
        let is_trusted = self.program.layer(self.function.id).is_trusted();
        Place {
            has_any_content: is_trusted || self.effects.may_pun_sequences(),
            ..Place::new(Base::Value(pointer), if is_trusted { Region::Any } else { Region::Pointee })
        }
    }

    /// The place of the first element of a string or `[T]`.
    pub(super) fn storage(&self, data: Value, ty: TypeId) -> Place {
        let is_exposed = self.effects.are_items_exposed(ty);
        Place::new(Base::Value(data), Region::Elements { class: class_of(ty), is_exposed })
    }
}
