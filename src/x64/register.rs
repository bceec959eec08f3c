//! Machine registers, and sets of them.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use regalloc2::{PReg, RegClass};

use super::instruction::Width;
use crate::ir;

/// 0 to 15 are the general registers as the machine encodes them, and 16 to 31 the SSE registers.
/// Until allocation, a higher number stands for one of the operands of the instruction's node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg(u8);

const COUNT: u8 = 32;

#[rustfmt::skip]
const NARROW_NAMES: [[&str; 16]; 3] = [
    ["al", "cl", "dl", "bl", "spl", "bpl", "sil", "dil", "r8b", "r9b", "r10b", "r11b", "r12b", "r13b", "r14b", "r15b"],
    ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di", "r8w", "r9w", "r10w", "r11w", "r12w", "r13w", "r14w", "r15w"],
    ["eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi", "r8d", "r9d", "r10d", "r11d", "r12d", "r13d", "r14d", "r15d"],
];

#[rustfmt::skip]
const WIDE_NAMES: [&str; 16] = [
    "ymm0", "ymm1", "ymm2", "ymm3", "ymm4", "ymm5", "ymm6", "ymm7",
    "ymm8", "ymm9", "ymm10", "ymm11", "ymm12", "ymm13", "ymm14", "ymm15",
];

impl Reg {
    pub const RAX: Reg = Reg(0);
    pub const RCX: Reg = Reg(1);
    pub const RDX: Reg = Reg(2);
    pub const RSP: Reg = Reg(4);
    pub const RBP: Reg = Reg(5);
    pub const RSI: Reg = Reg(6);
    pub const RDI: Reg = Reg(7);
    pub const R8: Reg = Reg(8);
    pub const R9: Reg = Reg(9);
    pub const R10: Reg = Reg(10);
    pub const R11: Reg = Reg(11);

    pub const fn sse(number: u8) -> Self {
        Self(16 + number)
    }

    pub fn placeholder(operand: usize) -> Self {
        Self(COUNT + operand as u8)
    }

    pub fn as_placeholder(self) -> Option<usize> {
        self.0.checked_sub(COUNT).map(usize::from)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn is_sse(self) -> bool {
        self.0 >= 16
    }

    /// Whether naming it takes a REX prefix at any width.
    pub fn is_extended(self) -> bool {
        self.0 & 8 != 0
    }

    pub fn name(self, width: Width) -> &'static str {
        match width {
            Width::Yword => WIDE_NAMES[self.index() - 16],
            _ if self.is_sse() => ir::Register::sse(self.0 - 16).name(),
            Width::Byte | Width::Word | Width::Dword => NARROW_NAMES[width as usize][self.index()],
            _ => ir::Register::general(self.0).name(),
        }
    }
}

impl From<ir::Register> for Reg {
    fn from(register: ir::Register) -> Self {
        if register.is_sse() { Reg::sse(register.number()) } else { Reg(register.number()) }
    }
}

impl From<PReg> for Reg {
    fn from(register: PReg) -> Self {
        let number = register.hw_enc() as u8;
        if register.class() == RegClass::Int { Reg(number) } else { Reg::sse(number) }
    }
}

impl From<Reg> for PReg {
    fn from(register: Reg) -> Self {
        PReg::new(register.index() % 16, if register.is_sse() { RegClass::Float } else { RegClass::Int })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(u32);

impl RegSet {
    pub const EMPTY: RegSet = RegSet(0);
    /// All the general registers but `rsp`.
    pub const GENERAL: RegSet = RegSet(0xFFEF);
    pub const SSE: RegSet = RegSet(0xFFFF_0000);

    pub const fn with(mut self, mut registers: &[Reg]) -> Self {
        while let [first, rest @ ..] = registers {
            self.0 |= 1 << first.0;
            registers = rest;
        }
        self
    }

    pub fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// A bit at the index of each register.
    pub fn bits(self) -> u32 {
        self.0
    }

    pub fn of_class(class: RegClass) -> Self {
        if class == RegClass::Int { Self::GENERAL } else { Self::SSE }
    }

    pub fn contains(self, register: Reg) -> bool {
        self.0 >> register.0 & 1 != 0
    }

    pub fn first(self) -> Option<Reg> {
        (self.0 != 0).then(|| Reg(self.0.trailing_zeros() as u8))
    }

    pub fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }
}

impl From<Reg> for RegSet {
    fn from(register: Reg) -> Self {
        Self(1 << register.0)
    }
}

impl<T: Into<RegSet>> BitOr<T> for RegSet {
    type Output = RegSet;

    fn bitor(self, other: T) -> RegSet {
        RegSet(self.0 | other.into().0)
    }
}

impl<T: Into<RegSet>> BitOrAssign<T> for RegSet {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<T: Into<RegSet>> Sub<T> for RegSet {
    type Output = RegSet;

    fn sub(self, other: T) -> RegSet {
        RegSet(self.0 & !other.into().0)
    }
}

impl BitAnd for RegSet {
    type Output = RegSet;

    fn bitand(self, other: RegSet) -> RegSet {
        RegSet(self.0 & other.0)
    }
}
