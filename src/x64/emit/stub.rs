//! The rarely run code that follows a function's body.

use iced_x86::Mnemonic::*;
use regalloc2::Allocation;

use super::liveness::live_after_nodes;
use super::wrap::Framing;
use super::{Emitter, assigned};
use crate::ir::FunctionId;
use crate::x64::abi::{CALLER_SAVED, INTEGER_ARGUMENTS};
use crate::x64::allocate::{Move, sequence_moves};
use crate::x64::code::Action;
use crate::x64::instruction::{Item, Memory, Operand, Width};
use crate::x64::register::{Reg, RegSet};

impl Emitter<'_> {
    pub(super) fn stubs(&mut self) {
        let code = self.code;
        let mut live_after = None;
        let blocks = code.blocks.iter().enumerate();
        for (block, index) in
            blocks.flat_map(|(number, block)| block.nodes.clone().map(move |node| (number, node)))
        {
            let node = &code.nodes[index];
            let Some(stub) = node.stub else { continue };
            let (stub, places) = (&code.stubs[stub], self.places(index));
            self.origin = node.origin;
            self.is_in_frame = self.framing[block] != Framing::Without;
            self.items.push(Item::Label(stub.label));
            match stub.action {
                Action::Trap { handler, ref arguments } => {
                    self.load_arguments(arguments, places, 0);
                    self.move_stack_pointer(if self.is_aligned() { 0 } else { -8 });
                    self.push(Call, [Operand::Function(handler)]);
                }
                Action::Call { callee, ref arguments, result, resume } => {
                    let live =
                        live_after.get_or_insert_with(|| live_after_nodes(code, self.allocation))[index];
                    let result = result.map(|register| assigned(register, places));
                    self.call_and_keep(live & CALLER_SAVED, callee, arguments, result, places);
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

    fn call_and_keep(
        &mut self,
        live: RegSet,
        callee: FunctionId,
        arguments: &[Operand],
        result: Option<Reg>,
        places: &[Allocation],
    ) {
        let kept = result.map_or(live, |result| live - result);
        let general: Vec<Operand> = (kept & RegSet::GENERAL).iter().map(Operand::qword).collect();
        let sse = || {
            (kept & RegSet::SSE).iter().zip(0..).map(|(register, index)| {
                let place = Memory::at(Width::Oword, Reg::RSP, 16 * index);
                (Operand::Register(register, Width::Oword), Operand::Memory(place))
            })
        };
        let needs_padding = (general.len() % 2 == 0) != self.is_aligned();
        let room = 16 * sse().count() as i32 + 8 * i32::from(needs_padding);

        general.iter().for_each(|&register| self.push(Push, [register]));
        self.move_stack_pointer(-room);
        sse().for_each(|(register, place)| self.push(Movaps, [place, register]));
        self.load_arguments(arguments, places, room + 8 * general.len() as i32);
        self.push(Call, [Operand::Function(callee)]);
        if let Some(result) = result.filter(|&result| result != Reg::RAX) {
            self.push(Mov, [Operand::qword(result), Operand::qword(Reg::RAX)]);
        }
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
