//! Strings and growable arrays. Every way to make or grow one is "reserve room, then put items at the end".

use smallvec::SmallVec;

use super::Generator;
use super::borrow::Role;
use super::exits::Held;
use super::memory::{Operand, Place, Sequence};
use super::view::Slice;
use crate::ir::{BinaryOp, Condition, Content, FunctionId, Op, Region, Ty, Value};

use crate::typed::effects::{Root, Stretch, root_of};
use crate::typed::{ExprId, ExprKind, Hook, Tail, Type, TypeId};

/// A tail that has been evaluated.
enum Addition {
    /// Elements to copy. A slice is not made just to be copied again.
    Run {
        first: Place,
        count: Value,
    },
    /// The items of an array literal, to move in.
    Items(SmallVec<[Operand; 2]>),
    Text(Operand, FunctionId),
}

impl Generator<'_> {
    pub(super) fn element_type(&self, array: TypeId) -> TypeId {
        self.types.element(array).expect("only strings and arrays have elements")
    }

    pub(super) fn empty_sequence(&mut self) -> Sequence {
        Sequence { data: self.word(0u64), length: self.word(0u64) }
    }

    /// The place of the first element of a string or an array of either kind, and how many there are.
    pub(super) fn elements(&mut self, array: Operand, ty: TypeId) -> (Place, Value) {
        match self.types[ty] {
            Type::FixedArray(_, length) => (array.place(), self.word(length)),
            _ => (self.storage(array.sequence().data, ty), array.sequence().length),
        }
    }

    pub(super) fn length(&mut self, array: ExprId) -> Value {
        let node = &self.body[array];
        let is_fixed = matches!(self.types[node.ty], Type::FixedArray(..));
        if self.effects.can_be_view(array, Stretch::UpTo(array)) {
            return self.eval_step(array, |this| this.view(array)).1;
        }
        if !is_fixed && root_of(self.body, self.types, array).0 != Root::Value {
            let place = self.g_loc(array);
            return self.load_length(place, node.ty);
        }
        let value = self.g_eval(array);
        self.elements(value, node.ty).1
    }

    /// An array literal, a slice or a concatenation. The caller owns it.
    pub(super) fn new_sequence(&mut self, expr: ExprId) -> Sequence {
        let (node, mut held) = (&self.body[expr], Held::default());
        let (head, addition) = match node.kind {
            // Storage that is half filled could not be released, so then the items come first.
            ExprKind::Array(ref items) if self.effects.may_leave(expr) => {
                (self.empty_sequence(), self.held_items(items, &mut held))
            }
            ExprKind::Array(ref items) => return self.array_literal(items, node.ty),
            ExprKind::Slice { .. } => (self.empty_sequence(), self.run(expr, None)),
            ExprKind::Concat { head, tail } => {
                let head = Operand::Sequence(self.head(head, expr));
                (self.hold(&mut held, head, node.ty).sequence(), self.addition(tail, None, &mut held))
            }
            _ => unreachable!("{node:?} makes no sequence"),
        };
        self.hand_over(held);
        self.extend(head, addition, node.ty)
    }

    /// The left side of the concatenation `expr`, for the caller to own and extend.
    fn head(&mut self, head: ExprId, expr: ExprId) -> Sequence {
        if let Type::FixedArray(..) = self.types[self.body[head].ty] {
            let (empty, run) = (self.empty_sequence(), self.run(head, None));
            return self.extend(empty, run, self.body[expr].ty);
        }
        let copy = self.g_eval_owned(head);
        self.out_of_pointers_way(copy, head, Stretch::UpTo(expr), Role::Operand).sequence()
    }

    fn array_literal(&mut self, items: &[ExprId], ty: TypeId) -> Sequence {
        let (empty, length) = (self.empty_sequence(), self.word(items.len() as u64));
        let data = self.reserve(empty, length, ty);
        let size = self.types.size(self.element_type(ty));
        for (index, &item) in items.iter().enumerate() {
            let index = self.word(index as u64);
            let place = self.indexed(self.storage(data, ty), index, size);
            self.g_eval_into(item, place);
        }
        Sequence { data, length }
    }

    /// Appends `tails` to a target that has been prepared, as a part of the assignment `expr`. First it shrinks
    /// to the slice `kept`, if there is one.
    pub(super) fn append(
        &mut self,
        expr: ExprId,
        target: ExprId,
        kept: Option<Slice>,
        tails: &[Tail],
    ) -> Operand {
        let (ty, mut held) = (self.body[target].ty, Held::default());
        // The append is itself a change that each tail has to outlast, as in `a @= a`.
        let additions: SmallVec<[_; 4]> =
            tails.iter().map(|&tail| self.addition(tail, Some(Stretch::Through(expr)), &mut held)).collect();
        self.hand_over(held);
        let place = self.g_loc_to_write(target);
        let old = self.load(place, ty).sequence();
        let old = kept.map_or(old, |kept| self.keep_slice(old, kept, ty));
        let new = Operand::Sequence(
            additions.into_iter().fold(old, |head, addition| self.extend(head, addition, ty)),
        );
        self.store(place, new, ty);
        new
    }

    /// Takes an owned sequence, and gives back a part of it. The items that stay are not copied.
    fn keep_slice(&mut self, old: Sequence, Slice { start, end, .. }: Slice, ty: TypeId) -> Sequence {
        let arguments = [old.data, old.length, start, end].map(Operand::Scalar);
        let data = self.call_runtime(self.program.slicers[&ty], &arguments).scalar();
        Sequence { data, length: self.binary(BinaryOp::Sub, end, start) }
    }

    /// A `stretch` is the code that runs before the tail is used.
    fn addition(&mut self, tail: Tail, stretch: Option<Stretch>, held: &mut Held) -> Addition {
        match (tail, &self.body[tail.value()].kind) {
            (Tail::Text(value, writer), _) => Addition::Text(self.g_eval_tail(value, stretch), writer),
            (Tail::Items(array), ExprKind::Array(items)) => {
                self.eval_step(array, |this| this.held_items(items, held))
            }
            // Keeping the whole of `a` for `a @= a[i..j]` would make each append copy it.
            (Tail::Items(slice), ExprKind::Slice { .. })
                if stretch.is_some_and(|stretch| !self.effects.can_be_view(slice, stretch)) =>
            {
                let copy = self.g_eval(slice);
                let (first, count) = self.elements(copy, self.body[slice].ty);
                Addition::Run { first, count }
            }
            (Tail::Items(slice), ExprKind::Slice { .. }) => {
                self.eval_step(slice, |this| this.run(slice, stretch))
            }
            (Tail::Items(array), _) => self.run(array, stretch),
        }
    }

    fn held_items(&mut self, items: &[ExprId], held: &mut Held) -> Addition {
        let evaluate = |&item: &ExprId| {
            let value = self.g_eval_owned(item);
            self.hold(held, value, self.body[item].ty)
        };
        Addition::Items(items.iter().map(evaluate).collect())
    }

    fn g_eval_tail(&mut self, value: ExprId, stretch: Option<Stretch>) -> Operand {
        match stretch {
            Some(stretch) => self.g_eval_kept(value, stretch, Role::Copied),
            None => self.g_eval(value),
        }
    }

    /// The elements of an array or of a slice, where they are. An array's outlast the code in `stretch`.
    fn run(&mut self, expr: ExprId, stretch: Option<Stretch>) -> Addition {
        let node = &self.body[expr];
        let (first, count) = if let ExprKind::Slice { .. } = node.kind {
            self.view(expr)
        } else {
            let array = self.g_eval_tail(expr, stretch);
            self.elements(array, node.ty)
        };
        Addition::Run { first, count }
    }

    /// Takes an owned sequence, and gives back a longer one.
    fn extend(&mut self, old: Sequence, addition: Addition, ty: TypeId) -> Sequence {
        let count = match addition {
            Addition::Run { count, .. } => count,
            Addition::Items(ref items) => self.word(items.len() as u64),
            Addition::Text(value, writer) => {
                // The writer gets the address of a temporary, so that the variable's own stays private.
                let text = Place { region: Region::Variable { is_exposed: true }, ..self.temporary(ty) };
                self.store(text, Operand::Sequence(old), ty);
                let sink = Operand::Scalar(self.address_of(text));
                self.call_runtime(writer, &[sink, value]);
                return self.load(text, ty).sequence();
            }
        };
        let element = self.element_type(ty);
        let size = self.types.size(element);
        let length = self.binary(BinaryOp::Add, old.length, count);
        let data = self.reserve(old, length, ty);
        let mut end = self.indexed(self.storage(data, ty), old.length, size);
        if let Addition::Run { first, .. } = addition {
            let arguments = [self.address_of(end), self.address_of(first), count].map(Operand::Scalar);
            self.call_runtime(self.element_glue(ty).copy_items, &arguments);
        } else if let Addition::Items(items) = addition {
            for item in items {
                self.store(end, item, element);
                end = end.displaced(size);
            }
        }
        self.end_text(Sequence { data, length }, ty)
    }

    /// A string is always followed by a 0. Its storage has a byte to spare for that.
    fn end_text(&mut self, sequence: Sequence, ty: TypeId) -> Sequence {
        if ty == TypeId::STRING {
            let (end, zero) =
                (self.indexed(self.storage(sequence.data, ty), sequence.length, 1), self.constant(Ty::I8, 0));
            self.store_scalar(end, zero, Content::Plain);
        }
        sequence
    }

    fn reserve(&mut self, Sequence { data, length }: Sequence, needed: Value, ty: TypeId) -> Value {
        self.emit(Op::Reserve { data, length, needed, grow: self.element_glue(ty).grow }, Ty::I64)
    }

    pub(super) fn unshare(&mut self, Sequence { data, length }: Sequence, ty: TypeId) -> Value {
        self.emit(Op::Unshare { data, length, unshare: self.element_glue(ty).unshare }, Ty::I64)
    }

    /// The place and type that a pointer reaches. For `&x` that is just `x`, whose address need not be taken.
    pub(super) fn place_behind(&mut self, pointer: ExprId) -> (Place, TypeId) {
        let node = &self.body[pointer];
        let (Type::Pointer(ty) | Type::InOut(ty)) = self.types[node.ty] else {
            unreachable!("{node:?} is not a pointer")
        };
        if let ExprKind::AddressOf { place, offset: None } | ExprKind::InOut(place) = node.kind {
            self.prepare(place);
            return (self.g_loc_to_write(place), ty);
        }
        let pointer = self.g_eval(pointer).scalar();
        (self.pointee(pointer), ty)
    }

    /// The runtime's `reserve(&sequence, count)`.
    pub(super) fn reserve_through(&mut self, pointer: ExprId, count: ExprId) -> Value {
        let needed = self.g_eval(count).scalar();
        let (place, ty) = self.place_behind(pointer);
        let sequence = self.load(place, ty).sequence();
        let data = self.reserve(sequence, needed, ty);
        self.store_data(place, data, ty);
        data
    }

    pub(super) fn pop(&mut self, expr: ExprId, pointer: ExprId) -> Operand {
        let node = &self.body[expr];
        let (place, ty) = self.place_behind(pointer);
        let old = self.load(place, ty).sequence();
        let ok = self.compare_with(Condition::Ne, old.length, 0);
        self.check(ok, Hook::TrapEmptyPop, node.span, &[]);
        let new =
            Sequence { data: self.unshare(old, ty), length: self.binary_with(BinaryOp::Sub, old.length, 1) };
        let last = self.indexed(self.storage(new.data, ty), new.length, self.types.size(node.ty));
        let item = self.load(last, node.ty);
        let item = self.moved_out(item, node.ty);
        self.end_text(new, ty);
        self.write_back(place, new.data, ty);
        self.store_length(place, new.length, ty);
        self.own(item, node.ty)
    }
}
