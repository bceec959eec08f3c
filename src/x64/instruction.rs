//! Typed x86-64 instructions: what selection writes, and what every kind of output reads.

use iced_x86::Mnemonic;

use super::register::Reg;
use crate::id::id;
use crate::ir::{FunctionId, Origin, SlotId, Symbol, Ty};

id!(
    /// A place in one function's code.
    Label
);

id!(AsmCopyId);

/// One place where an `asm` block stands. Inlining makes several, and each has its own labels.
pub struct AsmCopy {
    pub block: crate::asm::BlockId,
    pub origin: Origin,
    /// The slot of each variable that the block names.
    pub variables: Box<[SlotId]>,
}

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Instruction(Instruction),
    Asm {
        copy: AsmCopyId,
        greatest_size: u32,
    },
    Label(Label),
    /// Pads with no-ops to a multiple of this many bytes.
    Align(u8),
    /// Four bytes of a jump table: the distance from its start to a target.
    TableEntry {
        table: Label,
        target: Label,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub mnemonic: Mnemonic,
    /// In Intel's order, filled up with `Operand::None`.
    pub operands: [Operand; 4],
    pub origin: Origin,
    /// Has a `rep` prefix.
    pub repeats: bool,
    /// The stack slot that its memory operand lies in.
    pub slot: Option<SlotId>,
}

impl Instruction {
    #[inline]
    pub fn new<const N: usize>(mnemonic: Mnemonic, given: [Operand; N], origin: Origin) -> Self {
        let mut operands = [Operand::None; 4];
        operands[..N].copy_from_slice(&given);
        Self { mnemonic, operands, origin, repeats: false, slot: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    Byte,
    Word,
    Dword,
    Qword,
    Oword,
    Yword,
    /// The operand of `lea`, which touches no memory.
    Address,
}

impl Width {
    pub fn bytes(self) -> u32 {
        1 << self as u32
    }

    /// The widest, up to 16 bytes, that is no wider than `bytes`, which is not zero.
    pub fn within(bytes: u32) -> Width {
        [Width::Byte, Width::Word, Width::Dword, Width::Qword, Width::Oword][bytes.ilog2().min(4) as usize]
    }
}

impl From<Ty> for Width {
    fn from(ty: Ty) -> Self {
        if ty.bytes() == 32 { Width::Yword } else { Width::within(ty.bytes()) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    None,
    /// An SSE register is `ymm` at `Width::Yword`, and `xmm` at any other width.
    Register(Reg, Width),
    /// Extended by its sign from the width of the operation.
    Immediate(i64, Width),
    Memory(Memory<Reg>),
    Label(Label, Reach),
    /// The target of a `call` or `jmp`.
    Function(FunctionId),
}

impl Operand {
    pub fn qword(register: Reg) -> Self {
        Operand::Register(register, Width::Qword)
    }

    pub fn number(value: impl Into<i64>) -> Self {
        Operand::Immediate(value.into(), Width::Qword)
    }

    /// Every jump starts out `near`.
    pub fn target(label: Label) -> Self {
        Operand::Label(label, Reach::Near)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Short,
    Near,
}

/// `base + index * scale + offset`, over real or virtual registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory<R> {
    pub width: Width,
    pub base: Base<R>,
    /// Never with a base that is relative to `rip`.
    pub index: Option<R>,
    pub scale: u8,
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base<R> {
    Register(R),
    /// Becomes `rbp` or `rsp` once the frame is laid out.
    Frame(Area),
    /// Relative to `rip`.
    Static(Static),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    Slot(SlotId),
    /// The arguments that the caller left on the stack.
    Incoming,
    /// Those that this function leaves for its callees.
    Outgoing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Static {
    Symbol(Symbol),
    /// The entry in the global offset table that holds the symbol's address.
    Got(Symbol),
    /// Read-only data of the operand's width: these bits, and zeros above them.
    Constant(u64),
    Label(Label),
}

impl<R> Memory<R> {
    pub fn new(width: Width, base: Base<R>, offset: i32) -> Self {
        Self { width, base, index: None, scale: 1, offset }
    }

    pub fn at(width: Width, base: R, offset: i32) -> Self {
        Self::new(width, Base::Register(base), offset)
    }

    pub fn indexed(self, index: R, scale: u8) -> Self {
        Self { index: Some(index), scale, ..self }
    }

    /// The `width` bytes that start `distance` further on.
    pub fn part(self, width: Width, distance: i32) -> Self {
        Self { width, offset: self.offset.wrapping_add(distance), ..self }
    }

    #[inline]
    pub fn map<T>(self, mut map: impl FnMut(R) -> T) -> Memory<T> {
        let base = match self.base {
            Base::Register(register) => Base::Register(map(register)),
            Base::Frame(area) => Base::Frame(area),
            Base::Static(place) => Base::Static(place),
        };
        Memory { width: self.width, base, index: self.index.map(map), scale: self.scale, offset: self.offset }
    }
}
