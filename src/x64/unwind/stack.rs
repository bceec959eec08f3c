//! What the stack looks like before each instruction.
//!
//! One pass follows the finished instructions, so the answer holds wherever the prologues, epilogues and stubs
//! have been put. A block or a stub starts with the whole frame or with none, and `emit` has said which.

use iced_x86::Mnemonic::*;

use crate::x64::Function;
use crate::x64::emit::{PAGE_BYTES, PROBE_LABEL};
use crate::x64::frame::Frame;
use crate::x64::instruction::{Base, Instruction, Item, Memory, Operand};
use crate::x64::register::{Reg, RegSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stack {
    /// From `rsp` up to what it was before the call of this function.
    pub depth: i32,
    /// `rbp` points to the caller's `rbp`. It goes on doing so while an `asm` block moves `rsp`.
    pub has_pointer: bool,
    /// In the loop that probes a large frame, `depth` includes the pages that its counter has yet to pass.
    pub is_probing: bool,
    /// The caller's registers that are in the frame.
    pub saved: RegSet,
}

pub fn before_each_item(function: &Function) -> impl Iterator<Item = (&Item, Stack)> {
    let frame = &function.frame;
    let (mut stack, with_frame) = (Stack::ENTRY, Stack::after_prologue(frame));
    function.items.iter().map(move |item| {
        let before = stack;
        match *item {
            Item::Instruction(ref instruction) => stack.follow(instruction, frame),
            Item::Label(label) => match function.starts_with_frame[label] {
                Some(has_frame) => stack = if has_frame { with_frame } else { Stack::ENTRY },
                None if function.labels[label] == PROBE_LABEL => {
                    stack.is_probing = true;
                    stack.depth += frame.size / PAGE_BYTES * PAGE_BYTES;
                }
                None => {}
            },
            // An `asm` block has to leave `rsp` and `rbp` as they were.
            Item::Asm { .. } | Item::Align(_) | Item::TableEntry { .. } => {}
        }
        (item, before)
    })
}

/// Where a callee-saved register is kept, from the caller's `rsp`.
pub fn home(frame: &Frame, register: Reg) -> Option<i32> {
    let saved = frame.saved.iter().find(|saved| saved.0 == register).map(|saved| saved.1);
    saved.or((register == frame.base).then_some(0)).map(|offset| offset - frame.incoming)
}

impl Stack {
    pub const ENTRY: Self = Self { depth: 8, has_pointer: false, is_probing: false, saved: RegSet::EMPTY };

    fn after_prologue(frame: &Frame) -> Self {
        let saved = frame.saved.iter().fold(RegSet::EMPTY, |set, &(register, _)| set | register);
        if frame.has_pointer() {
            let depth = frame.incoming + frame.size;
            Self { depth, has_pointer: true, saved: saved | Reg::RBP, ..Self::ENTRY }
        } else {
            Self { depth: frame.incoming, saved, ..Self::ENTRY }
        }
    }

    /// Knows each way in which `emit` moves `rsp` or saves a register. Selected code does neither.
    #[inline]
    fn follow(&mut self, instruction: &Instruction, frame: &Frame) {
        use Operand::{Immediate, Register};
        match (instruction.mnemonic, &instruction.operands) {
            (Push, &[pushed, ..]) => {
                self.depth += 8;
                self.saved |= self.saved_on_top(pushed, frame);
            }
            (Pop, &[popped, ..]) => {
                self.saved = self.saved - self.saved_on_top(popped, frame);
                self.depth -= 8;
            }
            (Sub, &[Register(Reg::RSP, _), Immediate(bytes, _), ..]) => self.depth += bytes as i32,
            (Add, &[Register(Reg::RSP, _), Immediate(bytes, _), ..]) => self.depth -= bytes as i32,
            (Dec, _) if self.is_probing => self.depth -= PAGE_BYTES,
            (Jne, _) => self.is_probing = false,
            (Mov, [Register(Reg::RBP, _), Register(Reg::RSP, _), ..]) => {
                self.has_pointer = frame.has_pointer()
            }
            (Mov, &[Operand::Memory(Memory { base, offset, .. }), Register(register, _), ..])
                if self.has_pointer
                    && base == Base::Register(Reg::RBP)
                    && frame.saved.contains(&(register, offset)) =>
            {
                self.saved |= register
            }
            (Leave, _) => *self = Self::ENTRY,
            _ => {}
        }
    }

    /// The operand, if it is a register that is kept for the caller just where `rsp` points.
    fn saved_on_top(self, operand: Operand, frame: &Frame) -> RegSet {
        match operand {
            Operand::Register(register, _) if home(frame, register) == Some(-self.depth) => register.into(),
            _ => RegSet::EMPTY,
        }
    }
}
