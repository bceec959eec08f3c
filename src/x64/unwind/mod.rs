//! The unwind tables in `.eh_frame`, which say at every instruction how to find the caller and its registers.
//!
//! The listing does not know where its instructions will lie. So a function's entry is made with its distances
//! left open, in fields that are sure to be wide enough, and each assembler fills them in.

pub mod stack;

use gimli::X86_64;
use gimli::constants::*;
use gimli::leb128::write::Leb128;

use self::stack::Stack;
use super::Function;
use super::abi::SCRATCH;
use super::emit::{PAGE_BYTES, greatest_size};
use super::frame::Frame;
use super::instruction::Item;
use super::register::Reg;

pub const SECTION: &str = ".eh_frame";
pub const ALIGNMENT: usize = 8;
const LONGEST_INSTRUCTION: u32 = 15;
/// The unit of a saved register's offset.
const WORD: i32 = -8;

/// The common information entry, which starts the section.
#[rustfmt::skip]
pub const COMMON_ENTRY: [u8; 24] = [
    20, 0, 0, 0,                                   // the length of the rest
    0, 0, 0, 0, 1,                                 // the mark of this kind of entry, and its version
    b'z', b'R', 0,                                 // the format of addresses is given below
    1, WORD as u8 & 0x7F, X86_64::RA.0 as u8,      // the units of distances and offsets, and the return address
    1, DW_EH_PE_pcrel.0 | DW_EH_PE_sdata4.0,
    DW_CFA_def_cfa.0, X86_64::RSP.0 as u8, 8,      // `Stack::ENTRY`
    DW_CFA_offset.0 | X86_64::RA.0 as u8, 1,
    DW_CFA_nop.0, DW_CFA_nop.0,
];

/// A function's frame description entry. Four 32-bit fields come before these bytes: `length`, the distance back
/// to the common entry, the distance to the function, and its size.
pub struct Entry {
    pub bytes: Vec<u8>,
    pub advances: Vec<Advance>,
}

/// A field that is to hold the distance from the item of the previous advance, or the function's start, to `item`.
pub struct Advance {
    pub item: usize,
    /// The distance is added to what is there, since a short one shares a byte with its opcode.
    pub field: std::ops::Range<usize>,
}

/// How to find the canonical frame address, which is what `rsp` was before the call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FrameAddress {
    Above(Reg, i32),
    WhileProbing(i32),
}

impl FrameAddress {
    fn of(stack: Stack) -> Self {
        match stack {
            Stack { has_pointer: true, .. } => Self::Above(Reg::RBP, 16),
            Stack { is_probing: true, depth, .. } => Self::WhileProbing(depth),
            Stack { depth, .. } => Self::Above(Reg::RSP, depth),
        }
    }
}

impl Entry {
    pub fn new(function: &Function) -> Self {
        let mut entry = Self { bytes: Vec::with_capacity(32), advances: Vec::new() };
        // It has no bytes of augmentation.
        entry.bytes.push(0);
        let (mut old, mut greatest_distance) = (Stack::ENTRY, 0u32);
        for (index, (item, new)) in stack::before_each_item(function).enumerate() {
            let size = match item {
                Item::Label(_) => continue,
                Item::Instruction(_) => LONGEST_INSTRUCTION,
                Item::Asm { .. } | Item::Align(_) | Item::TableEntry { .. } => greatest_size(item),
            };
            if new != old && (FrameAddress::of(new), new.saved) != (FrameAddress::of(old), old.saved) {
                entry.advance(index, std::mem::take(&mut greatest_distance));
                entry.change_frame_address(FrameAddress::of(old), FrameAddress::of(new));
                entry.change_saved(old, new, &function.frame);
            }
            (old, greatest_distance) = (new, greatest_distance.saturating_add(size));
        }
        entry.bytes.resize(entry.bytes.len().next_multiple_of(ALIGNMENT), DW_CFA_nop.0);
        entry
    }

    /// The first field, which counts the other three and the bytes.
    pub fn length(&self) -> u32 {
        12 + self.bytes.len() as u32
    }

    fn advance(&mut self, item: usize, greatest_distance: u32) {
        let (opcode, operand_bytes) = match greatest_distance {
            0..0x40 => (DW_CFA_advance_loc, 0),
            0x40..0x100 => (DW_CFA_advance_loc1, 1),
            0x100..0x1_0000 => (DW_CFA_advance_loc2, 2),
            0x1_0000.. => (DW_CFA_advance_loc4, 4),
        };
        self.bytes.push(opcode.0);
        let end = self.bytes.len() + operand_bytes;
        self.bytes.resize(end, 0);
        self.advances.push(Advance { item, field: end - operand_bytes.max(1)..end });
    }

    fn change_frame_address(&mut self, old: FrameAddress, new: FrameAddress) {
        match (old, new) {
            _ if old == new => {}
            (FrameAddress::Above(old_base, _), FrameAddress::Above(base, offset)) if base == old_base => {
                self.put(&[DW_CFA_def_cfa_offset.0], offset)
            }
            (_, FrameAddress::Above(base, offset)) => self.put(&[DW_CFA_def_cfa.0, number(base)], offset),
            (_, FrameAddress::WhileProbing(depth)) => {
                // rsp + depth - counter * PAGE_BYTES, by a shift: valgrind 3.19 crashes on `DW_OP_constu`.
                const { assert!(PAGE_BYTES == 1 << 12) };
                let depth = Leb128::signed(depth.into());
                let [stack, counter] = [Reg::RSP, SCRATCH].map(|register| DW_OP_breg0.0 + number(register));
                let operations: [&[u8]; 3] =
                    [&[stack], depth.bytes(), &[counter, 0, DW_OP_lit12.0, DW_OP_shl.0, DW_OP_minus.0]];
                let expression = operations.concat();
                self.put(&[DW_CFA_def_cfa_expression.0], expression.len() as i32);
                self.bytes.extend(expression);
            }
        }
    }

    fn change_saved(&mut self, old: Stack, new: Stack, frame: &Frame) {
        for register in (new.saved - old.saved).iter() {
            let offset = stack::home(frame, register).expect("a saved register has a place");
            self.put(&[DW_CFA_offset.0 | number(register)], offset / WORD);
        }
        self.bytes.extend((old.saved - new.saved).iter().map(|register| DW_CFA_restore.0 | number(register)));
    }

    /// The last operand is never negative.
    fn put(&mut self, start: &[u8], last: i32) {
        self.bytes.extend_from_slice(start);
        self.bytes.extend_from_slice(Leb128::unsigned(last as u64).bytes());
    }
}

/// DWARF's number for a register. The first eight are in an order of their own, and 16 is the return address.
pub fn number(register: Reg) -> u8 {
    let index = register.index();
    [0, 2, 1, 3, 7, 6, 4, 5].get(index).copied().unwrap_or(index as u8 + u8::from(register.is_sse()))
}
