//! Turns values into operands: registers, immediates and addresses.

use iced_x86::Mnemonic::*;
use regalloc2::{RegClass, VReg};

use super::plan::{Treatment, is_commutative};
use super::{Selector, class_of};
use crate::ir::{self, Address, BinaryOp, Op, Symbol, Ty, Value};
use crate::x64::addresses::is_in_got;
use crate::x64::code::Arg;
use crate::x64::instruction::{Area, Base, Memory, Operand, Static, Width};

/// A larger offset from a symbol, as in an access that a check rules out, might not fit its relocation.
const MAXIMUM_SYMBOL_OFFSET: u32 = 1 << 24;

pub fn immediate(value: i64, width: Width) -> Arg {
    Arg::Plain(Operand::Immediate(value, width))
}

pub fn pooled(bits: u64, width: Width) -> Arg {
    Arg::Memory(Memory::new(width, Base::Static(Static::Constant(bits)), 0))
}

impl Selector<'_> {
    pub(super) fn temporary(&mut self) -> VReg {
        self.code.new_register(RegClass::Int)
    }

    /// The register of a value that is computed where it stands.
    pub(super) fn home(&mut self, value: Value) -> VReg {
        *self.homes[value].get_or_insert_with(|| self.code.new_register(class_of(self.function.ty(value))))
    }

    /// A register that holds `value`, which is computed now if it was deferred.
    pub(super) fn register(&mut self, mut value: Value) -> VReg {
        loop {
            match self.plan.treatment(value) {
                Treatment::InPlace => return self.home(value),
                Treatment::Same(operand) => value = operand,
                Treatment::Alias(slot) => return self.aliases[slot].expect("aliases are declared first"),
                Treatment::Deferred => {
                    let to = self.code.new_register(class_of(self.function.ty(value)));
                    self.compute(value, to);
                    return to;
                }
            }
        }
    }

    /// Like `register`, but never `other`: one register cannot meet the conflicting demands of some nodes.
    pub(super) fn register_besides(&mut self, value: Value, other: VReg) -> VReg {
        let register = self.register(value);
        if register != other {
            return register;
        }
        let copy = self.code.new_register(register.class());
        self.copy_register(copy, register);
        copy
    }

    pub(super) fn copy_register(&mut self, to: VReg, from: VReg) {
        let mnemonic = if to.class() == RegClass::Int { Mov } else { Movaps };
        self.code.emit(mnemonic, [Arg::Write(to, Width::Qword), Arg::Read(from, Width::Qword)]);
    }

    /// The operation of a value that its user may fold.
    pub(super) fn deferred(&self, value: Value) -> Option<Op> {
        (self.plan.treatment(value) == Treatment::Deferred).then(|| self.function.op(value))
    }

    pub(super) fn is_deferred_load(&self, value: Value) -> bool {
        matches!(self.deferred(value), Some(Op::Load(..)))
    }

    /// An integer constant that survives the machine's extension from 32 bits.
    pub(super) fn small_constant(&self, value: Value) -> Option<i32> {
        let ty = self.function.ty(value);
        let bits = self.function.as_constant(value).filter(|_| ty.is_integer())?;
        ty.signed(bits).try_into().ok()
    }

    pub(super) fn register_or_immediate(&mut self, value: Value, width: Width) -> Arg {
        match self.small_constant(value) {
            Some(constant) => immediate(constant.into(), width),
            None => Arg::Read(self.register(value), width),
        }
    }

    pub(super) fn register_or_memory(&mut self, value: Value, width: Width) -> Arg {
        let ty = self.function.ty(value);
        match self.deferred(value) {
            Some(Op::Load(address, _)) if width == ty.into() => Arg::Memory(self.memory(address, width)),
            Some(Op::Const(bits)) if ty.is_float() && self.optimise => pooled(bits, width),
            _ => Arg::Read(self.register(value), width),
        }
    }

    pub(super) fn any_operand(&mut self, value: Value, width: Width) -> Arg {
        match self.small_constant(value) {
            Some(constant) => immediate(constant.into(), width),
            None => match self.register_or_memory(value, width) {
                Arg::Read(register, width) if self.optimise => Arg::ReadAnywhere(register, width),
                operand => operand,
            },
        }
    }

    /// Puts first the operand that is better overwritten, and second the one that can be folded.
    pub(super) fn in_best_order(&self, user: Value, op: BinaryOp, a: Value, b: Value) -> (Value, Value) {
        let swaps = self.optimise && is_commutative(op) && self.spare(b, user) > self.spare(a, user);
        if swaps { (b, a) } else { (a, b) }
    }

    /// How little it costs `user` to overwrite the register of `value`.
    pub(super) fn spare(&self, value: Value, user: Value) -> u8 {
        match self.function.op(value) {
            Op::Const(_) => 0,
            _ if self.is_deferred_load(value) => 1,
            _ if !self.plan.is_last_use(value, user) => 2,
            _ if !self.plan.is_local_to(value, user) => 3,
            // The result probably goes round a loop to this same parameter.
            Op::Parameter => 5,
            _ => 4,
        }
    }

    pub(super) fn constant(&mut self, to: VReg, ty: Ty, bits: u64) {
        if bits == 0 && self.optimise {
            self.clear(to);
        } else if ty.is_float() {
            self.load_from(to, ty, pooled(bits, ty.into()));
        } else {
            // A write of 32 bits clears the rest, and never waits for what was there.
            let is_short = ty != Ty::I64 || self.optimise && u32::try_from(bits).is_ok();
            let (width, value) =
                if is_short { (Width::Dword, Ty::I32.signed(bits)) } else { (Width::Qword, bits as i64) };
            self.code.emit(Mov, [Arg::Write(to, width), immediate(value, width)]);
        }
    }

    pub(super) fn clear(&mut self, to: VReg) {
        let register = self.code.bind(Arg::Write(to, Width::Dword));
        self.code.push(if to.class() == RegClass::Int { Xor } else { Xorps }, [register, register]);
        self.code.end_node();
    }

    pub(super) fn new_constant(&mut self, ty: Ty, bits: u64) -> VReg {
        let to = self.code.new_register(class_of(ty));
        self.constant(to, ty, bits);
        to
    }

    /// The operand whose address, or in the GOT whose content, is the address of `symbol`.
    pub(super) fn symbol_operand<R>(&self, symbol: Symbol) -> Memory<R> {
        if is_in_got(self.symbols, symbol) {
            Memory::new(Width::Qword, Base::Static(Static::Got(symbol)), 0)
        } else {
            Memory::new(Width::Address, Base::Static(Static::Symbol(symbol)), 0)
        }
    }

    pub(super) fn symbol_address(&mut self, to: VReg, symbol: Symbol) {
        let operand = self.symbol_operand(symbol);
        let mnemonic = if operand.width == Width::Address { Lea } else { Mov };
        self.code.emit(mnemonic, [Arg::Write(to, Width::Qword), Arg::Memory(operand)]);
    }

    pub(super) fn memory(&mut self, address: Address, width: Width) -> Memory<VReg> {
        let Address { base, index, scale, mut offset } = self.simplified(address);
        let base = match base {
            ir::Base::Slot(slot) => Base::Frame(Area::Slot(slot)),
            ir::Base::Value(pointer) if self.deferred(pointer) == Some(Op::Parameter) => {
                offset = offset.wrapping_add(self.incoming_offset(pointer));
                Base::Frame(Area::Incoming)
            }
            ir::Base::Value(pointer) => Base::Register(self.register(pointer)),
            // The machine cannot add an index to `rip`.
            ir::Base::Symbol(symbol)
                if index.is_some()
                    || is_in_got(self.symbols, symbol)
                    || offset.unsigned_abs() > MAXIMUM_SYMBOL_OFFSET =>
            {
                Base::Register(self.symbol_base(symbol))
            }
            ir::Base::Symbol(symbol) => Base::Static(Static::Symbol(symbol)),
        };
        Memory { width, base, index: index.map(|index| self.register(index)), scale, offset }
    }

    /// At `-O2`, accesses to one symbol that follow each other share its address.
    fn symbol_base(&mut self, symbol: Symbol) -> VReg {
        if let Some((_, pointer)) = self.last_base.filter(|&(last, _)| last == symbol && self.optimise) {
            return pointer;
        }
        let pointer = self.temporary();
        self.symbol_address(pointer, symbol);
        self.last_base = Some((symbol, pointer));
        pointer
    }

    /// Folds a deferred base into the address.
    fn simplified(&self, address: Address) -> Address {
        let ir::Base::Value(pointer) = address.base else { return address };
        match self.deferred(pointer) {
            Some(Op::Symbol(symbol)) => Address { base: ir::Base::Symbol(symbol), ..address },
            Some(Op::Lea(inner)) => {
                match (inner.offset.checked_add(address.offset), inner.index, address.index) {
                    (Some(offset), None, _) => Address { base: inner.base, offset, ..address },
                    (Some(offset), _, None) => Address { offset, ..inner },
                    _ => address,
                }
            }
            _ => address,
        }
    }

    /// The memory that `pointer` leads to.
    pub(super) fn pointee(&mut self, pointer: Value) -> Memory<VReg> {
        self.memory(Address::at(ir::Base::Value(pointer)), Width::Address)
    }
}
