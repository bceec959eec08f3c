//! What `iced-x86` knows of an instruction: its size, and what it writes.

use iced_x86::{
    Encoder, InstructionInfoFactory, Mnemonic, OpAccess, OpCodeOperandKind as Kind, OpKind, Register,
};

use super::forms::Slot;
use super::{Address, Base, Instruction, Operand, Repeat};
use crate::machine;

/// A displacement that needs all 32 bits.
const FAR: i64 = 0x1000;

impl Instruction {
    /// The instruction as the encoder takes it. `locate` gives a variable's offset from `rbp`, or the address
    /// of a symbol or label.
    pub fn to_machine(&self, mut locate: impl FnMut(Base) -> i64) -> iced_x86::Instruction {
        let mut machine = iced_x86::Instruction::default();
        machine.set_code(self.code);
        machine.set_code_size(iced_x86::CodeSize::Code64);
        machine.set_memory_index_scale(1);
        machine.set_has_lock_prefix(self.prefixes.lock);
        machine.set_has_rep_prefix(matches!(self.prefixes.repeat, Some(Repeat::Rep | Repeat::Xrelease)));
        machine.set_has_repne_prefix(matches!(self.prefixes.repeat, Some(Repeat::Repne | Repeat::Xacquire)));
        let mut written = self.operands.iter();
        for (&kind, position) in self.code.op_code().op_kinds().iter().zip(0..) {
            let operand = match Slot::of(kind) {
                Slot::Implied => None,
                Slot::Exactly(register) => {
                    Some(written.next().copied().unwrap_or(Operand::Register(register)))
                }
                _ => written.next().copied(),
            };
            machine.set_op_kind(
                position,
                operand_kind(kind, operand, position > 0 && machine.op0_kind() == OpKind::Immediate16),
            );
            match operand {
                Some(Operand::Register(register)) => machine.set_op_register(position, register),
                Some(Operand::Immediate(value)) => machine.set_immediate_u64(position, value as u64),
                Some(Operand::Memory(address, _)) => set_address(&mut machine, address, &mut locate),
                Some(Operand::Target(target)) => machine.set_near_branch64(locate(target) as u64),
                None if kind == Kind::seg_rBX_al => {
                    machine.set_memory_base(Register::RBX);
                    machine.set_memory_index(Register::AL);
                }
                None => {}
            }
        }
        machine
    }

    /// With each variable as far off as may be, and each target as near.
    fn unplaced(&self) -> iced_x86::Instruction {
        self.to_machine(|base| if let Base::Variable(_) = base { -FAR - i64::from(i32::MAX / 2) } else { 0 })
    }

    /// Nothing if it has no encoding.
    pub(super) fn greatest_size(&self) -> Option<u32> {
        Encoder::new(64).encode(&self.unplaced(), 0).ok().map(|size| size as u32)
    }

    pub fn writes_memory_operand(&self) -> bool {
        let (machine, mut factory) = (self.unplaced(), InstructionInfoFactory::new());
        let info = factory.info(&machine);
        (0..machine.op_count()).any(|at| machine.op_kind(at) == OpKind::Memory && writes(info.op_access(at)))
    }

    /// Visits the registers that it may change, be that by itself or through the code that it calls.
    pub(super) fn for_each_change(
        &self,
        factory: &mut InstructionInfoFactory,
        mut visit: impl FnMut(machine::Register),
    ) {
        use Register::*;
        let mnemonic = self.code.mnemonic();
        let is_call = matches!(mnemonic, Mnemonic::Call | Mnemonic::Int);
        let by_convention: &[Register] = match mnemonic {
            Mnemonic::Syscall => &[RAX, RCX, R11],
            _ if is_call => &[RAX, RCX, RDX, RSI, RDI, R8, R9, R10, R11],
            _ => &[],
        };
        let used = factory.info(&self.unplaced()).used_registers();
        let written =
            used.iter().filter(|used| writes(used.access())).map(|used| used.register().full_register());
        for register in written.chain(by_convention.iter().copied()) {
            if register.is_gpr() {
                visit(machine::Register::general(register.number() as u8));
            } else if register.is_vector_register() && register.number() < 16 {
                visit(machine::Register::sse(register.number() as u8));
            }
        }
        if is_call || self.code.is_save_restore_instruction() {
            (0..16).map(machine::Register::sse).for_each(visit);
        }
    }
}

fn writes(access: OpAccess) -> bool {
    matches!(access, OpAccess::Write | OpAccess::CondWrite | OpAccess::ReadWrite | OpAccess::ReadCondWrite)
}

fn operand_kind(kind: Kind, operand: Option<Operand>, follows_immediate: bool) -> OpKind {
    match (kind, operand) {
        (Kind::seg_rSI, _) => OpKind::MemorySegRSI,
        (Kind::es_rDI, _) => OpKind::MemoryESRDI,
        (Kind::seg_rDI, _) => OpKind::MemorySegRDI,
        (_, None | Some(Operand::Memory(..))) => OpKind::Memory,
        (_, Some(Operand::Register(_))) => OpKind::Register,
        (_, Some(Operand::Target(_))) => OpKind::NearBranch64,
        (Kind::imm8sex16, _) => OpKind::Immediate8to16,
        (Kind::imm8sex32, _) => OpKind::Immediate8to32,
        (Kind::imm8sex64, _) => OpKind::Immediate8to64,
        (Kind::imm16, _) => OpKind::Immediate16,
        (Kind::imm32, _) => OpKind::Immediate32,
        (Kind::imm32sex64, _) => OpKind::Immediate32to64,
        (Kind::imm64, _) => OpKind::Immediate64,
        _ if follows_immediate => OpKind::Immediate8_2nd,
        _ => OpKind::Immediate8,
    }
}

fn set_address(machine: &mut iced_x86::Instruction, address: Address, locate: &mut impl FnMut(Base) -> i64) {
    let (base, start) = match address.base {
        None => (Register::None, 0),
        Some(Base::Register(register)) => (register, 0),
        Some(variable @ Base::Variable(_)) => (Register::RBP, locate(variable)),
        Some(place) => (Register::RIP, locate(place)),
    };
    let (index, scale) = address.index.unwrap_or((Register::None, 1));
    let (offset, is_narrow) = (start + i64::from(address.offset), base.is_gpr32() || index.is_gpr32());
    machine.set_memory_base(base);
    machine.set_memory_index(index);
    machine.set_memory_index_scale(scale.into());
    machine.set_memory_displacement64(if is_narrow { u64::from(offset as u32) } else { offset as u64 });
    machine.set_memory_displ_size(match offset {
        0 if base.is_gpr() => 0,
        -128..128 if base.is_gpr() => 1,
        _ if is_narrow => 4,
        _ => 8,
    });
}
