//! `g_loc`: an operand that names the place of an expression.

use super::memory::{Place, Sequence};
use super::{Generator, Yield};
use crate::ir::{self, Condition, DataId, Symbol, Value};
use crate::source::Span;
use crate::stack::with_room;
use crate::typed::{ExprId, ExprKind, Hook, Type, TypeId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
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

    /// Evaluates the indices, keys and pointers in a place, but does not find it yet.
    ///
    /// In `a[i] = f()`, `i` is evaluated before the call, and `a` is looked at after it: `f` may resize `a`.
    pub(super) fn prepare(&mut self, place: ExprId) {
        let evaluate = |this: &mut Self, operand| {
            let value = this.g_eval(operand);
            this.prepared.insert(operand, value);
        };
        with_room(|| match self.body[place].kind {
            ExprKind::Deref(pointer) => evaluate(self, pointer),
            ExprKind::Field { base, .. } | ExprKind::Variant { base, .. } => self.prepare(base),
            ExprKind::Entry { map, key } => {
                self.prepare(map);
                let value = self.g_eval_key(key);
                self.prepared.insert(key, value);
            }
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

    pub(super) fn locate(&mut self, expr: ExprId, purpose: Purpose) -> Place {
        let node = &self.body[expr];
        self.place_step(expr, |this| match node.kind {
            ExprKind::Local(local) => this.variable(local),
            ExprKind::Global(global) => this.global(global),
            ExprKind::Deref(pointer) => {
                let pointer = this.operand_of_place(pointer, purpose);
                this.pointee(pointer)
            }
            ExprKind::Field { base, offset } => {
                let whole = this.locate(base, purpose);
                this.part(whole, this.body[base].ty, offset)
            }
            ExprKind::Index { base, index } => {
                let first = this.first_element(expr, base, index, purpose);
                this.indexed(first.0, first.1, this.types.size(node.ty))
            }
            ExprKind::Entry { map, key } if purpose == Purpose::Read => this.entry_to_read(expr, map, key),
            ExprKind::Entry { map, key } => this.entry_to_write(map, key),
            ExprKind::Variant { base, tag, name } => {
                let union = this.locate(base, purpose);
                let held = this.load_tag(union, node.ty);
                this.check_variant(held, tag, name, node.span);
                union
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
                let (first, length) = self.subscripted_items(base, expr, &[index]);
                (first, checked_index(self, length))
            }
            (Type::FixedArray(_, length), Purpose::Write) => {
                let (first, length) = (self.locate(base, purpose), self.word(length));
                (first, checked_index(self, length))
            }
            (_, Purpose::Write) => {
                let owner = self.locate(base, purpose);
                let sequence = self.load(owner, ty).sequence();
                let index = checked_index(self, sequence.length);
                (self.own_storage(owner, sequence, ty), index)
            }
        }
    }

    fn operand_of_place(&mut self, operand: ExprId, purpose: Purpose) -> Value {
        match purpose {
            Purpose::Read => self.g_eval(operand).scalar(),
            Purpose::Write => self.prepared[&operand].scalar(),
        }
    }

    /// The place of the first element of `sequence`, which lies at `owner`, once it has storage of its own.
    pub(super) fn own_storage(&mut self, owner: Place, sequence: Sequence, ty: TypeId) -> Place {
        let data = self.unshare(sequence, ty);
        self.write_back(owner, data, ty);
        self.storage(data, ty)
    }

    fn check_variant(&mut self, held: Value, tag: u32, name: DataId, span: Span) {
        let name = self.symbol(Symbol::Data(name));
        let ok = self.compare_with(Condition::Eq, held, tag.into());
        self.check(ok, Hook::TrapOtherVariant, span, &[name]);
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
}
