//! Builds the frame, and takes it down.

use iced_x86::Mnemonic::*;

use super::Emitter;
use crate::x64::abi::SCRATCH;
use crate::x64::instruction::{Item, Memory, Operand, Width};
use crate::x64::register::Reg;

pub const PAGE_BYTES: i32 = 4096;
pub const PROBE_LABEL: &str = "probe";

impl Emitter<'_> {
    pub(super) fn prologue(&mut self) {
        let frame = self.frame;
        if frame.has_pointer() {
            self.push(Push, [Operand::qword(Reg::RBP)]);
            self.push(Mov, [Operand::qword(Reg::RBP), Operand::qword(Reg::RSP)]);
            self.make_room();
            for &(register, offset) in &frame.saved {
                self.push(
                    Mov,
                    [Operand::Memory(Memory::at(Width::Qword, Reg::RBP, offset)), Operand::qword(register)],
                );
            }
        } else {
            frame.saved.iter().for_each(|&(register, _)| self.push(Push, [Operand::qword(register)]));
            self.make_room();
        }
    }

    /// Touches each page in turn, so that a large frame cannot step over the guard below the stack.
    fn make_room(&mut self) {
        let (pages, rest) = (self.frame.size / PAGE_BYTES, self.frame.size % PAGE_BYTES);
        if pages > 0 {
            let counter = Operand::Register(SCRATCH, Width::Dword);
            self.push(Mov, [counter, Operand::number(pages)]);
            self.items.push(Item::Label(self.probe));
            self.move_stack_pointer(-PAGE_BYTES);
            self.push(Or, [Operand::Memory(Memory::at(Width::Qword, Reg::RSP, 0)), Operand::number(0)]);
            self.push(Dec, [counter]);
            self.push(Jne, [Operand::target(self.probe)]);
        }
        self.move_stack_pointer(-rest);
    }

    pub(super) fn move_stack_pointer(&mut self, bytes: i32) {
        if bytes != 0 {
            self.push(
                if bytes < 0 { Sub } else { Add },
                [Operand::qword(Reg::RSP), Operand::number(bytes.abs())],
            );
        }
    }

    pub(super) fn epilogue(&mut self) {
        if !self.is_in_frame {
            return;
        }
        let frame = self.frame;
        if frame.has_pointer() {
            for &(register, offset) in &frame.saved {
                self.push(
                    Mov,
                    [Operand::qword(register), Operand::Memory(Memory::at(Width::Qword, Reg::RBP, offset))],
                );
            }
            self.push(Leave, []);
        } else {
            self.move_stack_pointer(frame.size);
            frame.saved.iter().rev().for_each(|&(register, _)| self.push(Pop, [Operand::qword(register)]));
        }
    }
}
