//! The instructions of `asm` blocks, checked against the opcode tables of `iced-x86`.
//!
//! An `Instruction` is made only by `choose`, so each has a form that encodes it, and NASM assembles its text
//! to the same meaning. A `Block` does not depend on where it stands, so any number of copies can share it.

mod choose;
mod encode;
mod forms;
mod layout;
#[cfg(test)]
mod tests;
mod text;

use iced_x86::{Code, Register};
use smallvec::SmallVec;

pub use self::choose::{Refusal, choose, operand_bytes};
pub use self::forms::{forms_of, is_branch, mnemonics, register_named, register_of, spelling};
pub use self::text::Named;
use crate::id::{IdVec, id};
use crate::machine::{self, Symbol};
use crate::source::Span;

id!(BlockId);
id!(LabelId);
id!(
    /// One of the local variables that a block names.
    VariableId
);

pub const SIZE_WORDS: [&str; 6] = ["byte", "word", "dword", "qword", "oword", "yword"];

#[derive(Debug, Default)]
pub struct Block {
    pub lines: Vec<Line>,
    /// Where the source names each label. One that stands for `rip` has no name.
    pub labels: IdVec<LabelId, Span>,
    /// The registers of the aliases that are in scope.
    pub aliases: Vec<machine::Register>,
    /// What it may overwrite, apart from `rsp` and `rbp`.
    pub changes: Vec<machine::Register>,
    /// No fewer bytes than it takes.
    pub greatest_size: u32,
}

#[derive(Debug)]
pub struct Line {
    pub kind: LineKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum LineKind {
    Label(LabelId),
    Bytes(Box<[u8]>),
    Instruction(Instruction),
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub code: Code,
    pub prefixes: Prefixes,
    /// Those that are written out. A string instruction has none.
    pub operands: Operands,
}

pub type Operands = SmallVec<[Operand; 2]>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Prefixes {
    pub lock: bool,
    pub repeat: Option<Repeat>,
}

/// The meanings of the bytes `F3` and `F2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Rep,
    Repne,
    Xacquire,
    Xrelease,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    Immediate(i128),
    /// With its size in bytes, if that is spelled out.
    Memory(Address, Option<u32>),
    /// The label or function that a jump or call goes to.
    Target(Base),
}

/// `base + index * scale + offset`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: Option<Base>,
    /// With its scale. Never with a base that is relative to `rip`.
    pub index: Option<(Register, u8)>,
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Register(Register),
    /// Relative to `rbp`.
    Variable(VariableId),
    /// These two are relative to `rip`.
    Symbol(Symbol),
    Label(LabelId),
}

impl Address {
    pub fn at(base: Base) -> Self {
        Self { base: Some(base), index: None, offset: 0 }
    }
}

impl Prefixes {
    /// Adds the prefix of that name. False if there is none, or its place is taken.
    pub fn add(&mut self, word: &str) -> bool {
        let repeat = match word {
            "lock" => return !std::mem::replace(&mut self.lock, true),
            "rep" | "repe" | "repz" => Repeat::Rep,
            "repne" | "repnz" => Repeat::Repne,
            "xacquire" => Repeat::Xacquire,
            "xrelease" => Repeat::Xrelease,
            _ => return false,
        };
        self.repeat.replace(repeat).is_none()
    }
}

impl Operand {
    pub fn base(self) -> Option<Base> {
        match self {
            Self::Memory(address, _) => address.base,
            Self::Target(base) => Some(base),
            Self::Register(_) | Self::Immediate(_) => None,
        }
    }
}

impl Block {
    /// The functions and data that it names, perhaps more than once.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        let operands = self.lines.iter().flat_map(|line| match &line.kind {
            LineKind::Instruction(instruction) => instruction.operands.as_slice(),
            _ => &[],
        });
        operands.filter_map(
            |operand| if let Base::Symbol(symbol) = operand.base()? { Some(symbol) } else { None },
        )
    }
}
