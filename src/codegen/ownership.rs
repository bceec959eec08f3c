//! Copies and releases.
//!
//! Strings and arrays share their storage and count its owners. A variable is an owner, and so is a temporary;
//! each is on the `owned` stack of `exits.rs` for a time. An operand or an argument is no owner: it
//! borrows, unless what it borrows from may change before it is done: see `borrow.rs`.

use super::Generator;
use super::exits::Owned;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{BlockId, Op, Terminator, Ty, Value};

use crate::typed::effects::Point;
use crate::typed::{ExprId, ExprKind, Glue, Intrinsic, LocalId, Shape, Type, TypeId, Types, Variant};

/// A value with more strings and arrays than this has them counted by a call.
const MAX_COUNTED_IN_LINE: u32 = 4;
/// How many earlier variants each is compared with, so that a huge union takes linear time.
const MOST_COMPARED: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    Up,
    Down,
    /// Down, as a part of the runtime's `Walk` at this address.
    DownWithin(Value),
    /// No count changes for good: each sequence that a pointer may lead into gets storage of its own.
    Isolate,
}

impl Generator<'_> {
    /// Evaluates `expr`, and counts the caller as an owner, who has to store the value at once.
    pub(super) fn g_eval_counted(&mut self, expr: ExprId) -> Operand {
        self.g_eval_taken(expr, None)
    }

    /// The same, and stores the value if there is a `place`. A temporary is handed over, and so is a variable that is
    /// not read again. Anything else gets one more owner.
    pub(super) fn g_eval_taken(&mut self, expr: ExprId, place: Option<Place>) -> Operand {
        let (depth, ty) = (self.owned.len(), self.body[expr].ty);
        let mut value = self.g_eval(expr);
        let is_move = self.liveness.moved_by(expr).is_some();
        if self.owned[depth..].last() == Some(&Owned::Value(value, ty)) {
            self.owned.pop();
        } else if !is_move && !matches!(self.body[expr].kind, ExprKind::Constant(_)) {
            self.retain(value, ty);
        }
        match place {
            Some(place) => self.store(place, value, ty),
            None if is_move || !self.liveness.released_at(Point::Copied(expr)).is_empty() => {
                value = self.moved_out(value, ty)
            }
            None => {}
        }
        self.finish_copy(expr);
        value
    }

    /// Evaluates `expr` to a value that the caller owns, and that nothing else can change. Its temporaries go.
    pub(super) fn g_eval_owned(&mut self, expr: ExprId) -> Operand {
        let ty = self.body[expr].ty;
        if self.types.shape(ty) != Shape::Memory {
            return self.scoped(|this| this.g_eval_counted(expr));
        }
        let place = self.temporary(ty);
        self.scoped(|this| this.g_eval_into(expr, place));
        Operand::Memory(place)
    }

    /// A copy for the caller to own.
    pub(super) fn duplicate(&mut self, value: Operand, ty: TypeId) -> Operand {
        self.retain(value, ty);
        self.moved_out(value, ty)
    }

    /// The same bits, no longer in the place that they came from.
    pub(super) fn moved_out(&mut self, value: Operand, ty: TypeId) -> Operand {
        let Operand::Memory(_) = value else { return value };
        let place = self.temporary(ty);
        self.store(place, value, ty);
        Operand::Memory(place)
    }

    /// Makes an owner of a local that was given borrowed bits.
    pub(super) fn own_variable(&mut self, local: LocalId) {
        let (variable, ty) = (Operand::Memory(self.declare(local)), self.body.locals[local].ty);
        self.retain(variable, ty);
        self.own(variable, ty);
    }

    pub(super) fn retain(&mut self, value: Operand, ty: TypeId) {
        self.count(Count::Up, value, ty);
    }

    pub(super) fn release(&mut self, value: Operand, ty: TypeId) {
        self.count(Count::Down, value, ty);
    }

    /// Makes the copy at `place` share no storage that a pointer may lead into. Its original keeps that.
    pub(super) fn isolate(&mut self, place: Place, ty: TypeId) {
        self.count(Count::Isolate, Operand::Memory(place), ty);
    }

    /// The runtime's `retain(p)`, `release(p)` and `isolate(p)`, which are what the calls below end in.
    pub(super) fn count_through(&mut self, intrinsic: Intrinsic, arguments: &[ExprId]) -> Operand {
        let (place, ty) = self.place_behind(arguments[0]);
        let count = match (intrinsic, arguments.get(1)) {
            (Intrinsic::Retain, _) => Count::Up,
            (Intrinsic::Isolate, _) => Count::Isolate,
            (_, None) => Count::Down,
            (_, Some(&walk)) => Count::DownWithin(self.g_eval(walk).scalar()),
        };
        if self.types.is_managed(ty) {
            self.count_parts(count, place, ty);
        }
        Operand::Nothing
    }

    fn count(&mut self, count: Count, value: Operand, ty: TypeId) {
        match (value, self.types.layout(ty).sequences) {
            (_, 0) => {}
            _ if self.block.is_none() => {}
            _ if count == Count::Isolate && !self.effects.may_be_pinned(ty) => {}
            (Operand::Sequence(Sequence { data, length }), _) => {
                let Glue { destroy, nested, .. } = self.element_glue(ty);
                match (count, nested) {
                    (Count::Up, _) => _ = self.emit(Op::Retain { data }, Ty::Void),
                    (Count::DownWithin(walk), Some(nested)) => {
                        self.call_runtime(nested.release_storage, &[data, length, walk].map(Operand::Scalar));
                    }
                    _ => _ = self.emit(Op::Release { data, length, destroy }, Ty::Void),
                }
            }
            (_, ..=MAX_COUNTED_IN_LINE) => self.count_parts(count, value.place(), ty),
            _ => self.count_items(count, value.place(), ty, 1),
        }
    }

    fn count_parts(&mut self, count: Count, place: Place, ty: TypeId) {
        let count_fields = |this: &mut Self, variant: &Variant| {
            for field in &variant.fields {
                this.count(count, Operand::Memory(this.part(place, ty, field.offset)), field.ty);
            }
        };
        match self.types[ty] {
            Type::FixedArray(element, length) => self.count_items(count, place, element, length),
            // A null payload counts nothing.
            Type::Struct(_) | Type::Union(_) if !self.types.is_tagged(ty) => {
                self.types.variants(ty).iter().for_each(|variant| count_fields(self, variant))
            }
            Type::Union(_) => {
                let (mut cases, mut blocks) = (Vec::new(), Vec::<(&Variant, BlockId)>::new());
                let types = self.types;
                for variant in
                    types.variants(ty).iter().filter(|it| managed_fields(types, it).next().is_some())
                {
                    let mut earlier = blocks.iter().take(MOST_COMPARED);
                    let block = match earlier.find(|(other, _)| self.are_counted_alike(count, variant, other))
                    {
                        Some(&(_, block)) => block,
                        None => {
                            blocks.push((variant, self.new_block("variant")));
                            blocks[blocks.len() - 1].1
                        }
                    };
                    cases.push((variant.value as u64, block.into()));
                }
                let (value, end) = (self.load_tag(place, ty), self.new_block("end_variants"));
                self.terminate(Terminator::Switch { value, cases, default: end.into() });
                for (variant, block) in blocks {
                    self.enter(block);
                    count_fields(self, variant);
                    self.jump(end);
                }
                self.enter(end);
            }
            _ if count == Count::Isolate => self.isolate_sequence(place, ty),
            _ if count == Count::Up => {
                let data = self.load_data(place, ty);
                self.emit(Op::Retain { data }, Ty::Void);
            }
            _ => {
                let sequence = self.load(place, ty);
                self.count(count, sequence, ty);
            }
        }
    }

    /// Whether two variants can share their code. To gain an owner, any string or array is like any other.
    fn are_counted_alike(&self, count: Count, a: &Variant, b: &Variant) -> bool {
        let is_any = |ty| count == Count::Up && self.types.shape(ty) == Shape::Sequence;
        let shape = |(offset, ty)| (offset, (!is_any(ty)).then_some(ty));
        managed_fields(self.types, a).map(shape).eq(managed_fields(self.types, b).map(shape))
    }

    fn count_items(&mut self, count: Count, first: Place, item: TypeId, length: u32) {
        let glue = self.program.glue[&item];
        let [first, length] = [self.address_of(first), self.word(length)].map(Operand::Scalar);
        match (count, glue.nested) {
            (Count::Up, _) => self.call_runtime(glue.retain_items, &[first, length]),
            (Count::Isolate, _) => self.call_runtime(glue.isolate_items, &[first, length]),
            (Count::DownWithin(walk), Some(nested)) => {
                self.call_runtime(nested.release_items, &[first, length, Operand::Scalar(walk)])
            }
            _ => self.call_runtime(glue.release_items, &[first, length]),
        };
    }

    pub(super) fn element_glue(&self, sequence: TypeId) -> Glue {
        self.program.glue[&self.element_type(sequence)]
    }

    /// Runs `evaluate`, and releases its temporaries at once if its value, of type `ty`, borrows from none of them.
    /// One that lingered could share storage that is about to change.
    #[inline]
    pub(super) fn without_lingering(
        &mut self,
        ty: TypeId,
        evaluate: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        let depth = self.owned.len();
        let value = evaluate(self);
        if self.owned.len() > depth
            && matches!(value, Operand::Scalar(_))
            && !matches!(self.types[ty], Type::Pointer(_))
        {
            self.close_scope(depth);
        }
        value
    }
}

fn managed_fields(types: &Types, variant: &Variant) -> impl Iterator<Item = (u32, TypeId)> {
    variant.fields.iter().filter(|it| types.is_managed(it.ty)).map(|it| (it.offset, it.ty))
}
