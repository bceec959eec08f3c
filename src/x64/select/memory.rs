//! Loads, stores, register aliases, and copies of whole ranges.

use iced_x86::Mnemonic::{self, *};
use regalloc2::{Operand as Demand, RegClass, VReg};

use super::float::by_precision;
use super::operand::immediate;
use super::plan::{Treatment, alias_at, is_commutative, updates_in_place};
use super::{Selector, mnemonic_of};
use crate::id::IdVec;
use crate::ir::{self, Address, Function, Op, SlotId, Ty, Value};
use crate::x64::code::Arg;
use crate::x64::condition::Cc;
use crate::x64::instruction::{Area, Base, Instruction, Item, Memory, Operand, Width};
use crate::x64::register::{Reg, RegSet};

/// Up to this size, `-O2` copies by words. The source is often fresh from stores of its fields, and a load
/// that spans two recent stores has to wait until both reach the cache.
const MAXIMUM_WORDWISE_BYTES: u32 = 64;
/// Up to this size, a copy is a straight run of moves.
const MAXIMUM_UNROLLED_BYTES: u32 = 256;
/// From this size, the speed of `rep` makes up for its slow start.
const MINIMUM_REP_BYTES: u32 = 1024;

/// Covers `size` bytes with moves of one width. The last may overlap the one before.
fn pieces(size: u32) -> impl Iterator<Item = (Width, i32)> {
    let width = Width::within(size.max(1));
    (0..size).step_by(width.bytes() as usize).map(move |at| (width, at.min(size - width.bytes()) as i32))
}

/// For each slot, a bit for each of its first 64 offsets at which some store starts or ends.
pub fn seams(function: &Function) -> IdVec<SlotId, u64> {
    let mut seams = IdVec::filled(0, function.slots.len());
    for inst in function.insts.iter() {
        if let Op::Store(Address { base: ir::Base::Slot(slot), index: None, offset, .. }, value, _) = inst.op
        {
            for edge in [offset as u32, (offset as u32).wrapping_add(function.ty(value).bytes())] {
                seams[slot] |= 1u64.checked_shl(edge).unwrap_or(0);
            }
        }
    }
    seams
}

/// Covers `size` bytes with moves of at most a word, none of which overlaps another or crosses a seam.
fn words(size: u32, seams: u64) -> impl Iterator<Item = (Width, i32)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let at = (next < size).then_some(next)?;
        let to_seam = (seams >> at >> 1).trailing_zeros() + 1;
        let width = Width::within(to_seam.min(size - at).min(8));
        next += width.bytes();
        Some((width, at as i32))
    })
}

fn store_mnemonic(ty: Ty) -> Mnemonic {
    match ty {
        Ty::F32 | Ty::F64 => by_precision(ty, Movss, Movsd),
        Ty::V128 | Ty::V256 => Movups,
        _ => Mov,
    }
}

impl Selector<'_> {
    /// At `-O2` an alias is a variable like any other.
    pub(super) fn declare_aliases(&mut self) {
        for slot in self.function.slots.iter() {
            let alias = slot.register.filter(|_| !self.optimise).map(|register| {
                let alias =
                    self.code.new_register(if register.is_sse() { RegClass::Float } else { RegClass::Int });
                self.code.aliases.push((alias, register.into()));
                alias
            });
            self.aliases.push(alias);
        }
    }

    fn alias(&self, address: Address) -> Option<(SlotId, VReg, Reg)> {
        let slot = alias_at(self.function, address)?;
        Some((slot, self.aliases[slot]?, self.function.slots[slot].register?.into()))
    }

    pub(super) fn lea(&mut self, to: VReg, address: Address) {
        let address = self.memory(address, Width::Address);
        self.code.emit(Lea, [Arg::Write(to, Width::Qword), Arg::Memory(address)]);
    }

    pub(super) fn load(&mut self, to: VReg, ty: Ty, address: Address) {
        if let Some((_, alias, _)) = self.alias(address) {
            return self.copy_register(to, alias);
        }
        let memory = self.memory(address, ty.into());
        self.load_from(to, ty, Arg::Memory(memory));
    }

    pub(super) fn load_from(&mut self, to: VReg, ty: Ty, memory: Arg) {
        let mnemonic = if ty < Ty::I32 { Movzx } else { store_mnemonic(ty) };
        self.code.emit(mnemonic, [Arg::Write(to, Width::from(ty).max(Width::Dword)), memory]);
    }

    pub(super) fn store(&mut self, address: Address, value: Value) {
        if let Some((slot, alias, register)) = self.alias(address) {
            return self.assign_alias(slot, alias, register, value);
        }
        let width = self.function.ty(value).into();
        let is_target = |old| matches!(self.deferred(old), Some(Op::Load(from, _)) if from == address);
        let (op, change) = match self.deferred(value) {
            Some(Op::Binary(op, a, b)) if updates_in_place(op) && is_target(a) => (op, b),
            Some(Op::Binary(op, a, b)) if updates_in_place(op) && is_commutative(op) && is_target(b) => {
                (op, a)
            }
            _ => {
                let memory = self.memory(address, width);
                return self.store_to(memory, value);
            }
        };
        let (change, memory) = (self.register_or_immediate(change, width), self.memory(address, width));
        self.code.emit(mnemonic_of(op, self.function.ty(value)), [Arg::Memory(memory), change]);
    }

    pub(super) fn store_to(&mut self, memory: Memory<VReg>, value: Value) {
        let ty = self.function.ty(value);
        let bits = self.function.as_constant(value).filter(|_| self.optimise || ty.is_integer());
        let (mnemonic, source) = match bits.and_then(|bits| i32::try_from(ty.signed(bits)).ok()) {
            Some(bits) => (Mov, immediate(bits.into(), memory.width)),
            None => (store_mnemonic(ty), Arg::Read(self.register(value), memory.width)),
        };
        self.code.emit(mnemonic, [Arg::Memory(memory), source]);
    }

    fn assign_alias(&mut self, slot: SlotId, alias: VReg, register: Reg, value: Value) {
        let ty = self.function.ty(value);
        let width = ty.into();
        let target = Arg::Plain(Operand::Register(register, width));
        match (self.deferred(value), self.small_constant(value)) {
            (Some(Op::Binary(op, a, b)), _) if self.plan.treatment(a) == Treatment::Alias(slot) => {
                let is_itself = self.plan.treatment(b) == Treatment::Alias(slot);
                let change = if is_itself { target } else { self.register_or_immediate(b, width) };
                self.code.read_in(alias, register);
                self.code.write_in(alias, register);
                self.code.emit(mnemonic_of(op, ty), [target, change]);
            }
            (_, Some(constant)) => {
                self.code.write_in(alias, register);
                self.code.emit(Mov, [target, immediate(constant.into(), width)]);
            }
            _ => {
                // The allocator supplies the move, if the value is not computed right there.
                let value = self.register(value);
                self.code.read_in(value, register);
                self.code.write_in(alias, register);
                self.code.end_node();
            }
        }
    }

    pub(super) fn copy(&mut self, to: Memory<VReg>, from: Memory<VReg>, size: u32) {
        if size >= MINIMUM_REP_BYTES {
            let from = self.pointer_to(from);
            return self.repeat(Movsb, to, size, from, Reg::RSI);
        }
        if self.optimise && size <= MAXIMUM_WORDWISE_BYTES {
            let seams = match from.base {
                Base::Frame(Area::Slot(slot)) => self.seams[slot].checked_shr(from.offset as u32),
                _ => None,
            };
            return self.copy_pieces(to, from, words(size, seams.unwrap_or(0)));
        }
        let done = if size > MAXIMUM_UNROLLED_BYTES { self.move_in_loop(to, Some(from), size) } else { 0 };
        self.copy_pieces(to, from, pieces(size).skip(done));
    }

    fn copy_pieces(
        &mut self,
        to: Memory<VReg>,
        from: Memory<VReg>,
        pieces: impl Iterator<Item = (Width, i32)>,
    ) {
        for (width, at) in pieces {
            let (mnemonic, piece) = match width {
                Width::Oword => (Movups, self.code.new_register(RegClass::Float)),
                _ => (Mov, self.temporary()),
            };
            let load = if width < Width::Dword { Movzx } else { mnemonic };
            self.code
                .emit(load, [Arg::Write(piece, width.max(Width::Dword)), Arg::Memory(from.part(width, at))]);
            self.code.emit(mnemonic, [Arg::Memory(to.part(width, at)), Arg::Read(piece, width)]);
        }
    }

    pub(super) fn zero(&mut self, pointer: Value, size: u32) {
        let to = self.pointee(pointer);
        if size >= MINIMUM_REP_BYTES {
            let zero = self.new_constant(Ty::I32, 0);
            return self.repeat(Stosb, to, size, zero, Reg::RAX);
        }
        let done = if size > MAXIMUM_UNROLLED_BYTES { self.move_in_loop(to, None, size) } else { 0 };
        let mut zeros = None;
        for (width, at) in pieces(size).skip(done) {
            let (mnemonic, source) = match width {
                Width::Oword => (Movups, Arg::Read(*zeros.get_or_insert_with(|| self.sse_zeros()), width)),
                _ => (Mov, immediate(0, width)),
            };
            self.code.emit(mnemonic, [Arg::Memory(to.part(width, at)), source]);
        }
    }

    /// A register that holds the address of `memory`.
    fn pointer_to(&mut self, memory: Memory<VReg>) -> VReg {
        if let Memory { base: Base::Register(pointer), index: None, offset: 0, .. } = memory {
            return pointer;
        }
        let pointer = self.temporary();
        self.code.emit(Lea, [Arg::Write(pointer, Width::Qword), Arg::Memory(memory.part(Width::Address, 0))]);
        pointer
    }

    /// Copies or clears two 16-byte pieces in each iteration, and returns how many pieces that covers.
    fn move_in_loop(&mut self, to: Memory<VReg>, from: Option<Memory<VReg>>, size: u32) -> usize {
        const STRIDE: u32 = 32;
        let (to, from) = (self.pointer_to(to), from.map(|from| self.pointer_to(from)));
        let (counter, piece) = (self.temporary(), self.code.new_register(RegClass::Float));
        let [counter, piece] = [counter, piece].map(|register| self.code.demand(Demand::reg_temp(register)));
        let mut cursor = |pointer| {
            Memory::at(Width::Oword, self.code.demand(Demand::reg_use_at_end(pointer)), 0).indexed(counter, 1)
        };
        let (to, from) = (cursor(to), from.map(cursor));
        let (counter, piece) =
            (Operand::Register(counter, Width::Dword), Operand::Register(piece, Width::Oword));
        let again = self.code.new_label(if from.is_some() { "copy" } else { "clear" });

        if from.is_none() {
            self.code.push(Xorps, [piece, piece]);
        }
        self.code.push(Xor, [counter, counter]);
        self.code.push_label(again);
        for at in [0, 16] {
            if let Some(from) = from {
                self.code.push(Movups, [piece, Operand::Memory(from.part(Width::Oword, at))]);
            }
            self.code.push(Movups, [Operand::Memory(to.part(Width::Oword, at)), piece]);
        }
        self.code.push(Add, [counter, Operand::number(STRIDE)]);
        self.code.push(Cmp, [counter, Operand::number(size - size % STRIDE)]);
        self.code.push_jump(Cc::Below, again);
        self.code.end_node();
        (size / STRIDE * 2) as usize
    }

    /// A string instruction, which reads `source` in `register`.
    fn repeat(&mut self, mnemonic: Mnemonic, to: Memory<VReg>, size: u32, source: VReg, register: Reg) {
        let (to, count) = (self.pointer_to(to), self.new_constant(Ty::I64, size.into()));
        self.code.read_in(to, Reg::RDI);
        self.code.read_in(source, register);
        self.code.read_in(count, Reg::RCX);
        self.code.clobber(RegSet::EMPTY.with(&[Reg::RDI, Reg::RCX, register]));
        let instruction = Instruction { repeats: true, ..Instruction::new(mnemonic, [], self.code.origin) };
        self.code.items.push(Item::Instruction(instruction));
        self.code.end_node();
    }

    fn sse_zeros(&mut self) -> VReg {
        let zeros = self.code.new_register(RegClass::Float);
        self.clear(zeros);
        zeros
    }
}
