//! Scalar replacement: cuts small aggregates into scalar slots, and promotes them.
//!
//! A slot is cut wherever an access to it starts or ends, so every access covers whole pieces. One that
//! covers several, as when a struct is packed into a register, joins them with shifts.
//!
//! Needs: nothing. It finds more after `simplify`, `inline` and `unroll`, which make indices constant and remove
//! calls that take a slot's address.

use std::ops::Range;

use crate::id::IdVec;
use crate::ir::{Access, Address, Base, BinaryOp, Function, Op, Slot, SlotId, Ty, Value};
use crate::opt::Context;
use crate::opt::tools::edit::{self, Cursor, Emit, Replacements};
use crate::opt::tools::promote;

/// A set of offsets into a slot, which is why no larger slot is split.
type Offsets = u128;
pub const LARGEST: u32 = Offsets::BITS;

/// A known place in a slot.
type Place = (SlotId, u32);

#[derive(Clone, Copy, Default)]
struct Usage {
    is_refused: bool,
    /// Something touches less than the whole, or touches it as a second type.
    needs_splitting: bool,
    cuts: Offsets,
    /// Where accesses of these kinds start.
    floats: Offsets,
    integers: Offsets,
}

#[derive(Clone, Copy)]
struct Piece {
    offset: u32,
    ty: Ty,
    slot: SlotId,
}

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.slots.is_empty() {
        return false;
    }
    let survey = Survey::new(function);
    let mut splitter = Splitter { pointers: survey.pointers, pieces: Vec::new(), spans: IdVec::default() };
    for (slot, usage) in survey.usages.entries() {
        let start = splitter.pieces.len();
        if usage.needs_splitting && !usage.is_refused {
            cut(function, slot, usage, &mut splitter.pieces);
        }
        splitter.spans.push(start..splitter.pieces.len());
    }
    if !splitter.pieces.is_empty() {
        let mut replacements = Replacements::default();
        edit::rewrite(function, |cursor, inst| splitter.rewrite(cursor, inst, &mut replacements).is_none());
        replacements.apply(function);
    }
    promote::run(function)
}

type Pointers = IdVec<Value, Option<Place>>;

fn place_of(pointers: &Pointers, address: Address) -> Option<Place> {
    let (slot, offset) = match address.base {
        Base::Slot(slot) => (slot, 0),
        Base::Value(pointer) => pointers[pointer]?,
        Base::Symbol(_) => return None,
    };
    Some((slot, offset.checked_add_signed(address.offset).filter(|_| address.index.is_none())?))
}

fn bit(offset: u32) -> Offsets {
    Offsets::unbounded_shl(1, offset)
}

struct Survey<'a> {
    function: &'a Function,
    pointers: Pointers,
    usages: IdVec<SlotId, Usage>,
    copies: Vec<(Place, Place, u32)>,
}

impl<'a> Survey<'a> {
    fn new(function: &'a Function) -> Self {
        let usage = |slot: &Slot| Usage { is_refused: slot.size > LARGEST, ..Usage::default() };
        let mut survey = Self {
            function,
            pointers: IdVec::filled(None, function.insts.len()),
            usages: function.slots.iter().map(usage).collect(),
            copies: Vec::new(),
        };
        for &block in &function.layout {
            function.blocks[block].insts.iter().for_each(|&inst| survey.visit(inst));
            function.blocks[block].terminator.for_each_operand(|value| survey.escape(value));
        }
        survey.share_cuts();
        survey
    }

    fn visit(&mut self, inst: Value) {
        let op = self.function.op(inst);
        let place = op.address().and_then(|address| place_of(&self.pointers, address));
        if let (Some(Address { base: Base::Slot(slot), .. }), None) = (op.address(), place) {
            self.usages[slot].is_refused = true;
        }
        let is_direct = matches!(op.address(), Some(Address { base: Base::Slot(_), .. }));
        match (op, place) {
            (Op::Lea(_), Some((slot, _))) => {
                self.pointers[inst] = place;
                self.usages[slot].needs_splitting |= !is_direct;
            }
            (Op::Load(..), Some(place)) => self.scalar(place, self.function.ty(inst), is_direct),
            (Op::Store(_, value, _), Some(place)) => {
                self.escape(value);
                self.scalar(place, self.function.ty(value), is_direct);
            }
            (Op::Zero { to, size }, _) => self.bulk(to, size),
            (Op::Copy { to, from, size }, _) => {
                self.bulk(to, size);
                self.bulk(from, size);
                self.copies
                    .extend(self.pointers[to].zip(self.pointers[from]).map(|(to, from)| (to, from, size)));
            }
            _ => self.function.for_each_operand(inst, |operand| self.escape(operand)),
        }
    }

    fn escape(&mut self, value: Value) {
        if let Some((slot, _)) = self.pointers[value] {
            self.usages[slot].is_refused = true;
        }
    }

    fn touch(&mut self, (slot, offset): Place, size: u32) -> &mut Usage {
        let (usage, end) = (&mut self.usages[slot], offset.saturating_add(size));
        usage.is_refused |= end > self.function.slots[slot].size;
        usage.cuts |= bit(offset) | bit(end);
        usage
    }

    fn scalar(&mut self, place: Place, ty: Ty, is_direct: bool) {
        let is_whole = is_direct && ty.bytes() == self.function.slots[place.0].size;
        let usage = self.touch(place, ty.bytes());
        *(if ty.is_float() { &mut usage.floats } else { &mut usage.integers }) |= bit(place.1);
        usage.needs_splitting |= !is_whole || usage.floats & usage.integers != 0;
    }

    fn bulk(&mut self, pointer: Value, size: u32) {
        if let Some(place) = self.pointers[pointer] {
            self.touch(place, size).needs_splitting = true;
        }
    }

    /// Gives the two sides of each copy the same cuts, in one sweep forwards and one backwards. A cut that is
    /// missed only costs some shifts.
    fn share_cuts(&mut self) {
        for &(to, from, size) in self.copies.iter().chain(self.copies.iter().rev()) {
            for ((source, start), (target, offset)) in [(from, to), (to, from)] {
                let moved = |set: Offsets| {
                    (set.unbounded_shr(start) & bit(size).wrapping_sub(1)).unbounded_shl(offset)
                };
                let (source, target) = (self.usages[source], &mut self.usages[target]);
                target.cuts |= moved(source.cuts);
                target.floats |= moved(source.floats);
                target.integers |= moved(source.integers);
            }
        }
    }
}

fn cut(function: &mut Function, slot: SlotId, usage: &Usage, pieces: &mut Vec<Piece>) {
    let size = function.slots[slot].size;
    let mut offset = 0;
    while offset < size {
        let to_next_cut = (usage.cuts.unbounded_shr(offset + 1).trailing_zeros() + 1).min(size - offset);
        let bytes = 1 << to_next_cut.ilog2().min(offset.trailing_zeros()).min(3);
        let ty = match (bytes, usage.floats & !usage.integers & bit(offset) != 0) {
            (4, true) => Ty::F32,
            (8, true) => Ty::F64,
            _ => Ty::integer(bytes),
        };
        pieces.push(Piece { offset, ty, slot: edit::new_variable(function, ty) });
        offset += bytes;
    }
}

struct Splitter {
    pointers: Pointers,
    pieces: Vec<Piece>,
    /// Each slot's run of `pieces`, which is empty if it stays whole.
    spans: IdVec<SlotId, Range<usize>>,
}

impl Splitter {
    /// Nothing if the instruction touches no slot that is split.
    fn rewrite(&self, cursor: &mut Cursor, inst: Value, replacements: &mut Replacements) -> Option<()> {
        let split = |place: Option<Place>| place.filter(|&(slot, _)| !self.spans[slot].is_empty());
        let beyond =
            |pointer, offset: u32| Address { offset: offset as i32, ..Address::at(Base::Value(pointer)) };
        match cursor.function.op(inst) {
            Op::Load(address, _) => {
                let ty = cursor.function.ty(inst);
                replacements.insert(inst, self.read(cursor, split(place_of(&self.pointers, address))?, ty));
            }
            Op::Store(address, value, _) => {
                self.write(cursor, split(place_of(&self.pointers, address))?, value)
            }
            Op::Zero { to, size } => {
                for piece in self.within(split(self.pointers[to])?, size) {
                    let zero = cursor.constant(piece.ty, 0);
                    cursor.emit(edit::store_variable(piece.slot, zero), Ty::Void);
                }
            }
            Op::Copy { to, from, size } => match (split(self.pointers[to]), split(self.pointers[from])) {
                (Some(target), source) => {
                    for piece in self.within(target, size) {
                        let value = match source {
                            Some((slot, start)) => self.read(cursor, (slot, start + piece.offset), piece.ty),
                            None => cursor.emit(Op::Load(beyond(from, piece.offset), Access::ANY), piece.ty),
                        };
                        cursor.emit(edit::store_variable(piece.slot, value), Ty::Void);
                    }
                }
                (None, source) => {
                    for piece in self.within(source?, size) {
                        let value = cursor.emit(edit::load_variable(piece.slot), piece.ty);
                        cursor.emit(Op::Store(beyond(to, piece.offset), value, Access::ANY), Ty::Void);
                    }
                }
            },
            _ => return None,
        }
        Some(())
    }

    /// The pieces that make up a range, with offsets from its start.
    fn within(&self, (slot, start): Place, size: u32) -> impl Iterator<Item = Piece> {
        let pieces = self.pieces[self.spans[slot].clone()].iter();
        pieces
            .filter(move |piece| (start..start + size).contains(&piece.offset))
            .map(move |&piece| Piece { offset: piece.offset - start, ..piece })
    }

    /// The range may start or end inside a piece, when it comes from the other side of a copy.
    fn read(&self, cursor: &mut Cursor, (slot, start): Place, ty: Ty) -> Value {
        let overlaps =
            |piece: &&Piece| piece.offset < start + ty.bytes() && start < piece.offset + piece.ty.bytes();
        let bits = Ty::integer(ty.bytes());
        let mut joined = None;
        for piece in self.pieces[self.spans[slot].clone()].iter().filter(overlaps) {
            let mut part = cursor.emit(edit::load_variable(piece.slot), piece.ty);
            if (piece.offset, piece.ty) == (start, ty) {
                return part;
            }
            if piece.offset < start {
                part = shifted_down(cursor, part, start - piece.offset);
            }
            part = cursor.reinterpret(part, bits);
            if piece.offset > start {
                part = cursor.with_constant(BinaryOp::Shl, part, (8 * (piece.offset - start)).into());
            }
            joined = Some(joined.map_or(part, |low| cursor.binary(BinaryOp::Or, low, part)));
        }
        cursor.reinterpret(joined.expect("the pieces cover the slot"), ty)
    }

    fn write(&self, cursor: &mut Cursor, place: Place, value: Value) {
        for piece in self.within(place, cursor.function.ty(value).bytes()) {
            let part = if piece.offset == 0 { value } else { shifted_down(cursor, value, piece.offset) };
            let part = cursor.reinterpret(part, piece.ty);
            cursor.emit(edit::store_variable(piece.slot, part), Ty::Void);
        }
    }
}

fn shifted_down(cursor: &mut Cursor, value: Value, bytes: u32) -> Value {
    let bits = cursor.reinterpret(value, Ty::integer(cursor.function.ty(value).bytes()));
    cursor.with_constant(BinaryOp::Shr, bits, (8 * bytes).into())
}
