//! Call frame information. It is found by following the finished instructions along their jumps, so it holds
//! at every instruction, wherever the prologues, epilogues and stubs have been put.

use gimli::write::{
    CallFrameInstruction, CommonInformationEntry, Expression, FrameDescriptionEntry, FrameTable,
};
use gimli::{Encoding, X86_64};
use iced_x86::Mnemonic::*;

use super::unit::ENCODING;
use super::{Description, address, numbered};
use crate::ir::Symbol;
use crate::x64::Function;
use crate::x64::abi::SCRATCH;
use crate::x64::emit::{PAGE_BYTES, PROBE_LABEL};
use crate::x64::frame::Frame;
use crate::x64::instruction::{Base, Instruction, Item, Label, Memory, Operand, Static};
use crate::x64::register::{Reg, RegSet};

/// How to find the caller's `rsp`, and which of its registers are in the frame.
#[derive(Clone, Copy)]
struct State {
    base: Reg,
    /// From `base` up to the caller's `rsp`.
    depth: i32,
    /// In the loop that probes a large frame, `depth` includes the pages that its counter has yet to pass.
    is_probing: bool,
    saved: RegSet,
}

const ENTRY: State = State { base: Reg::RSP, depth: 8, is_probing: false, saved: RegSet::EMPTY };

pub fn table(functions: &[Description]) -> FrameTable {
    let mut common = CommonInformationEntry::new(Encoding { version: 1, ..ENCODING }, 1, -8, X86_64::RA);
    common.fde_address_encoding = gimli::DW_EH_PE_pcrel | gimli::DW_EH_PE_sdata4;
    common.add_instruction(ENTRY.rule());
    common.add_instruction(CallFrameInstruction::Offset(X86_64::RA, -8));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    for function in functions {
        let mut entry = FrameDescriptionEntry::new(address(Symbol::Function(function.id), 0), function.size);
        function.unwinding.iter().for_each(|(offset, step)| entry.add_instruction(*offset, step.clone()));
        table.add_fde(common, entry);
    }
    table
}

pub fn instructions(
    function: &Function,
    start_of: impl Fn(usize) -> u32,
) -> Vec<(u32, CallFrameInstruction)> {
    let (mut changes, mut old) = (Vec::new(), ENTRY);
    for (index, (item, state)) in function.items.iter().zip(states(function)).enumerate() {
        let (Item::Instruction(_) | Item::Asm { .. }, Some(new)) = (item, state) else { continue };
        let mut change = |change| changes.push((start_of(index), change));
        if (new.base, new.depth, new.is_probing) != (old.base, old.depth, old.is_probing) {
            change(new.rule());
        }
        for register in (new.saved - old.saved).iter() {
            let offset = home(&function.frame, register).expect("a saved register has a place");
            change(CallFrameInstruction::Offset(numbered(register), offset));
        }
        (old.saved - new.saved).iter().for_each(|it| change(CallFrameInstruction::Restore(numbered(it))));
        old = new;
    }
    changes
}

/// Where a callee-saved register is kept, from the caller's `rsp`.
fn home(frame: &Frame, register: Reg) -> Option<i32> {
    let saved = frame.saved.iter().find(|saved| saved.0 == register).map(|saved| saved.1);
    saved.or((register == frame.base).then_some(0)).map(|offset| offset - frame.incoming)
}

/// The state before each item that can be reached.
fn states(function: &Function) -> Vec<Option<State>> {
    let Function { items, frame, .. } = function;
    let mut positions = vec![0; function.labels.len()];
    for (index, item) in items.iter().enumerate() {
        if let Item::Label(label) = item {
            positions[label.index()] = index;
        }
    }
    let mut states = vec![None; items.len()];
    let mut pending = vec![(0, ENTRY)];
    while let Some((start, mut state)) = pending.pop() {
        for (index, item) in items.iter().enumerate().skip(start) {
            // A trap's call does not return, so no stub runs on into the next.
            let is_next_stub =
                index > start && index >= function.stubs_start && matches!(item, Item::Label(_));
            if is_next_stub || states[index].is_some() {
                break;
            }
            states[index] = Some(state);
            match *item {
                Item::Label(label) if function.labels[label] == PROBE_LABEL => {
                    state.is_probing = !frame.has_pointer();
                    state.grow(frame.size / PAGE_BYTES * PAGE_BYTES);
                }
                Item::TableEntry { target, .. } => pending.push((positions[target.index()], state)),
                Item::Instruction(ref instruction) => {
                    state.follow(instruction, frame);
                    pending.extend(target(instruction).map(|label| (positions[label.index()], state)));
                    if matches!(instruction.mnemonic, Jmp | Ret | Ud2) {
                        break;
                    }
                }
                Item::Label(_) | Item::Align(_) | Item::Asm { .. } => {}
            }
        }
    }
    states
}

/// Where it jumps, or the jump table that it takes the address of.
fn target(instruction: &Instruction) -> Option<Label> {
    instruction.operands.iter().find_map(|operand| match *operand {
        Operand::Label(label, _)
        | Operand::Memory(Memory { base: Base::Static(Static::Label(label)), .. }) => Some(label),
        _ => None,
    })
}

impl State {
    fn grow(&mut self, bytes: i32) {
        if self.base == Reg::RSP {
            self.depth += bytes;
        }
    }

    fn follow(&mut self, instruction: &Instruction, frame: &Frame) {
        use Operand::{Immediate, Register};
        let [first, second, ..] = instruction.operands;
        match (instruction.mnemonic, first, second) {
            (Push, Register(register, _), _) if home(frame, register) == Some(-self.depth - 8) => {
                self.saved |= register;
                self.grow(8);
            }
            (Pop, Register(register, _), _) if home(frame, register) == Some(-self.depth) => {
                self.saved = self.saved - (RegSet::EMPTY | register);
                self.grow(-8);
            }
            (Push, ..) => self.grow(8),
            (Pop, ..) => self.grow(-8),
            (Sub, Register(Reg::RSP, _), Immediate(bytes, _)) => self.grow(bytes as i32),
            (Add, Register(Reg::RSP, _), Immediate(bytes, _)) => self.grow(-bytes as i32),
            (Dec, ..) if self.is_probing => self.grow(-PAGE_BYTES),
            (Jne, ..) => self.is_probing = false,
            (Mov, Register(Reg::RBP, _), Register(Reg::RSP, _)) if frame.has_pointer() => {
                self.base = Reg::RBP
            }
            (
                Mov,
                Operand::Memory(Memory { base: Base::Register(Reg::RBP), offset, .. }),
                Register(register, _),
            ) if frame.has_pointer() && frame.saved.contains(&(register, offset)) => self.saved |= register,
            (Leave, ..) => *self = ENTRY,
            _ => {}
        }
    }

    fn rule(self) -> CallFrameInstruction {
        if !self.is_probing {
            return CallFrameInstruction::Cfa(numbered(self.base), self.depth);
        }
        let mut rule = Expression::new();
        rule.op_breg(numbered(self.base), self.depth.into());
        rule.op_breg(numbered(SCRATCH), 0);
        rule.op_constu(PAGE_BYTES as u64);
        rule.op(gimli::DW_OP_mul);
        rule.op(gimli::DW_OP_minus);
        CallFrameInstruction::CfaExpression(rule)
    }
}
