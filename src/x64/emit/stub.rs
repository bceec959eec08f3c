//! The rarely run code that follows a function's body.

use iced_x86::Mnemonic::*;
use regalloc2::Allocation;

use super::wrap::Framing;
use super::{Emitter, assigned};
use crate::x64::abi::{CALLER_SAVED, INTEGER_ARGUMENTS};
use crate::x64::allocate::{Liveness, Move, sequence_moves};
use crate::x64::code::Action;
use crate::x64::instruction::{Memory, Operand, Width};
use crate::x64::register::{Reg, RegSet};

impl Emitter<'_> {
    pub(super) fn stubs(&mut self) {
        let code = self.code;
        let blocks = code.blocks.iter().enumerate();
        for (block, index) in
            blocks.flat_map(|(number, block)| block.nodes.clone().map(move |node| (number, node)))
        {
            let node = &code.nodes[index];
            let Some(stub) = node.stub else { continue };
            let (stub, places) = (&code.stubs[stub], self.places(index));
            self.origin = node.origin;
            self.is_in_frame = self.framing[block] != Framing::Without;
            self.start_at(stub.label, self.is_in_frame);
            match stub.action {
                Action::Trap { handler, ref arguments } => {
                    self.load_arguments(arguments, places, 0);
                    self.move_stack_pointer(if self.is_aligned() { 0 } else { -8 });
                    self.push(Call, [Operand::Function(handler)]);
                }
                Action::Call { callee, ref arguments, result, resume } => {
                    self.keeping(self.live_across(index) & CALLER_SAVED, |this, pushed| {
                        this.load_arguments(arguments, places, pushed);
                        this.push(Call, [Operand::Function(callee)]);
                        if let Some(result) =
                            result.map(|it| assigned(it, places)).filter(|&it| it != Reg::RAX)
                        {
                            this.push(Mov, [Operand::qword(result), Operand::qword(Reg::RAX)]);
                        }
                    });
                    self.push(Jmp, [Operand::target(resume)]);
                }
                Action::Negate { width, resume } => {
                    self.push(Neg, [Operand::Register(Reg::RAX, width)]);
                    self.push(Xor, [Operand::Register(Reg::RDX, Width::Dword); 2]);
                    self.push(Jmp, [Operand::target(resume)]);
                }
            }
        }
    }

    fn is_aligned(&self) -> bool {
        self.is_in_frame && self.frame.is_aligned
    }

    pub(super) fn live_across(&self, node: usize) -> RegSet {
        self.live_across.get_or_init(|| Liveness::new(self.code, self.allocation).across)[node]
    }

    /// Saves registers around a `call`, which gets an aligned stack and is told how far `rsp` has moved.
    pub(super) fn keeping(&mut self, kept: RegSet, call: impl FnOnce(&mut Self, i32)) {
        let general: Vec<Operand> = (kept & RegSet::GENERAL).iter().map(Operand::qword).collect();
        let sse = || {
            (kept & RegSet::SSE).iter().zip(0..).map(|(register, index)| {
                let place = Memory::at(Width::Oword, Reg::RSP, 16 * index);
                (Operand::Register(register, Width::Oword), Operand::Memory(place))
            })
        };
        let needs_padding = general.len().is_multiple_of(2) != self.is_aligned();
        let room = 16 * sse().count() as i32 + 8 * i32::from(needs_padding);

        general.iter().for_each(|&register| self.push(Push, [register]));
        self.move_stack_pointer(-room);
        sse().for_each(|(register, place)| self.push(Movaps, [place, register]));
        call(self, room + 8 * general.len() as i32);
        sse().for_each(|(register, place)| self.push(Movaps, [register, place]));
        self.move_stack_pointer(room);
        general.iter().rev().for_each(|&register| self.push(Pop, [register]));
    }

    fn load_arguments(&mut self, arguments: &[Operand], places: &[Allocation], pushed: i32) {
        let mut moves = Vec::new();
        for (argument, register) in arguments.iter().zip(INTEGER_ARGUMENTS) {
            if let Operand::Register(source, _) = argument {
                let from = places[source.as_placeholder().expect("a stub's arguments are not fixed")];
                moves.push(Move { from, to: Allocation::reg(register.into()), detail: () });
            }
        }
        let spare = |()| Allocation::reg(Reg::RAX.into());
        sequence_moves(&mut moves, spare, |step| self.move_between(step.from, step.to, pushed));
        for (&argument, register) in arguments.iter().zip(INTEGER_ARGUMENTS) {
            match argument {
                Operand::Register(..) => {}
                Operand::Memory(Memory { width: Width::Address, .. }) => {
                    self.push(Lea, [Operand::qword(register), argument]);
                }
                _ => self.push(Mov, [Operand::qword(register), argument]),
            }
        }
    }
}
