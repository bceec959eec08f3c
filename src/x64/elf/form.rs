//! Finds the `iced-x86` form of a typed instruction: the shortest that takes operands of its shapes.
//!
//! The encoder itself says which forms those are, so no instruction is listed here, and the large table behind
//! `Code::op_code` is not built. The answer depends on the shapes alone, so it is the same on every thread.

use std::cell::RefCell;
use std::sync::LazyLock;

use iced_x86::{Code, Encoder, EncodingKind, Mnemonic, OpKind, Register};
use rustc_hash::FxHashMap;

use crate::x64::instruction::{Base, Instruction, Memory, Operand, Reach, Width};
use crate::x64::register::Reg;
use crate::{asm, ir};

/// Each kind with the bits that it stores, and those that it is extended to. Where two forms are equally
/// short, the earlier kind is taken, as NASM does.
const IMMEDIATES: [(OpKind, u32, u32); 8] = [
    (OpKind::Immediate8to16, 8, 16),
    (OpKind::Immediate8to32, 8, 32),
    (OpKind::Immediate8to64, 8, 64),
    (OpKind::Immediate8, 8, 8),
    (OpKind::Immediate16, 16, 16),
    (OpKind::Immediate32to64, 32, 64),
    (OpKind::Immediate32, 32, 32),
    (OpKind::Immediate64, 64, 64),
];

/// All that the choice of a form can depend on, of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Shape {
    None,
    /// Stands for all the registers of its size, but for the two that have forms of their own.
    Register(Register),
    /// The size is 0 for a bare address.
    Memory {
        bytes: u8,
    },
    /// Bit `n` of `kinds` is set if `IMMEDIATES[n]` holds it.
    Immediate {
        kinds: u8,
        is_one: bool,
    },
    Target {
        is_short: bool,
    },
}

type Shapes = [Shape; 4];

/// The forms that may be chosen, in order of mnemonic.
static CODES: LazyLock<Vec<Code>> = LazyLock::new(|| {
    let is_candidate = |code: &Code| matches!(code.encoding(), EncodingKind::Legacy | EncodingKind::VEX);
    let mut codes: Vec<Code> = Code::values().filter(is_candidate).collect();
    codes.sort_by_key(|code| code.mnemonic());
    codes
});

/// Builds the tables that the first instruction would. That takes as long as parsing a small program.
pub fn prepare() {
    LazyLock::force(&CODES);
    drop(Encoder::new(64));
}

thread_local! {
    /// An instruction of each form that has been needed, whose operands have the right kinds.
    static SPECIMENS: RefCell<FxHashMap<(Mnemonic, Shapes), iced_x86::Instruction>> = RefCell::default();
}

/// The instruction as the encoder takes it. Each target, and each address relative to `rip`, is 0.
pub fn to_machine(instruction: &Instruction) -> iced_x86::Instruction {
    let Instruction { mnemonic, mut operands, .. } = *instruction;
    // These are symmetric, and the machine has only one order.
    if let (Mnemonic::Test | Mnemonic::Xchg, Operand::Memory(_)) = (mnemonic, operands[1]) {
        operands.swap(0, 1);
    }
    let shapes = operands.map(Shape::of);
    let mut machine = SPECIMENS.with_borrow_mut(|known| {
        *known.entry((mnemonic, shapes)).or_insert_with(|| shortest(mnemonic, shapes))
    });
    machine.set_has_rep_prefix(instruction.repeats);
    for (operand, position) in operands.into_iter().zip(0..) {
        match operand {
            Operand::Register(register, width) => machine.set_op_register(position, sized(register, width)),
            Operand::Immediate(value, _) => machine.set_immediate_i64(position, value),
            Operand::Memory(memory) => set_address(&mut machine, memory),
            Operand::None | Operand::Label(..) | Operand::Function(_) => {}
        }
    }
    machine
}

/// Takes the two shortcuts that NASM does and that no choice among an instruction's own forms would find.
pub fn abbreviate(machine: &mut iced_x86::Instruction) {
    if machine.op0_kind() != OpKind::Register {
        return;
    }
    match machine.code() {
        Code::Mov_r64_imm64 | Code::Mov_rm64_imm32 => narrow_move(machine),
        Code::Xchg_rm8_r8 => exchange(machine, None),
        Code::Xchg_rm16_r16 => exchange(machine, Some(Code::Xchg_r16_AX)),
        Code::Xchg_rm32_r32 => exchange(machine, Some(Code::Xchg_r32_EAX)),
        Code::Xchg_rm64_r64 => exchange(machine, Some(Code::Xchg_r64_RAX)),
        _ => {}
    }
}

/// A 32-bit move clears the top of its register, so it can load a small constant in fewer bytes.
fn narrow_move(machine: &mut iced_x86::Instruction) {
    if let Ok(value) = u32::try_from(machine.immediate(1)) {
        machine.set_code(Code::Mov_r32_imm32);
        machine.set_op0_register(machine.op0_register().full_register32());
        machine.set_op1_kind(OpKind::Immediate32);
        machine.set_immediate32(value);
    }
}

/// The accumulator has a form of its own, but for `xchg eax, eax`, where that would be `nop`.
fn exchange(machine: &mut iced_x86::Instruction, with_accumulator: Option<Code>) {
    let mut registers = [machine.op1_register(), machine.op0_register()];
    let is_accumulator = |register: &Register| register.number() == 0;
    if let Some(code) = with_accumulator
        && registers.iter().any(is_accumulator)
        && registers != [Register::EAX; 2]
    {
        machine.set_code(code);
        registers.sort_by_key(is_accumulator);
    }
    machine.set_op0_register(registers[0]);
    machine.set_op1_register(registers[1]);
}

impl Shape {
    fn of(operand: Operand) -> Self {
        match operand {
            Operand::None => Shape::None,
            Operand::Register(register, width) => Shape::Register(match register {
                Reg::RAX | Reg::RCX => sized(register, width),
                _ => sized(if register.is_sse() { Reg::sse(0) } else { Reg::RDX }, width),
            }),
            Operand::Memory(Memory { width: Width::Address, .. }) => Shape::Memory { bytes: 0 },
            Operand::Memory(memory) => Shape::Memory { bytes: memory.width.bytes() as u8 },
            Operand::Immediate(value, _) => {
                let holds = |&(_, stored, extended): &(OpKind, u32, u32)| {
                    let signed = |bits: u32| value << (64 - bits) >> (64 - bits);
                    let is_in_range = value == signed(extended) || value as u64 >> (extended - 1) == 1;
                    is_in_range && signed(stored) == signed(extended)
                };
                let kinds = IMMEDIATES.iter().rfold(0, |kinds, kind| kinds << 1 | u8::from(holds(kind)));
                Shape::Immediate { kinds, is_one: value == 1 }
            }
            Operand::Label(_, reach) => Shape::Target { is_short: reach == Reach::Short },
            Operand::Function(_) => Shape::Target { is_short: false },
        }
    }
}

fn shortest(mnemonic: Mnemonic, shapes: Shapes) -> iced_x86::Instruction {
    let codes = CODES[CODES.partition_point(|code| code.mnemonic() < mnemonic)..].iter();
    let codes = codes.take_while(|code| code.mnemonic() == mnemonic);
    let allowed = shapes.iter().find_map(|shape| match shape {
        Shape::Immediate { kinds, .. } => Some(*kinds),
        _ => None,
    });
    let kinds = IMMEDIATES.iter().zip(0..).filter(|&(_, bit)| allowed.unwrap_or(1) >> bit & 1 != 0);
    let specimens = kinds
        .flat_map(|(&(kind, ..), _)| codes.clone().filter_map(move |&code| specimen(code, shapes, kind)));
    let mut encoder = Encoder::new(64);
    let encodable = specimens
        .filter(may_agree_in_size)
        .filter_map(|machine| Some((encoder.encode(&machine, 0).ok()?, machine)));
    match encodable.min_by_key(|&(size, _)| size) {
        Some((_, machine)) => machine,
        None => unreachable!("no form of {mnemonic:?} takes {shapes:?}"),
    }
}

/// Rules out most of the forms that the encoder would refuse, since it words a message for each.
fn may_agree_in_size(machine: &iced_x86::Instruction) -> bool {
    let bytes = |position| match machine.op_kind(position) {
        OpKind::Register => machine.op_register(position).size(),
        OpKind::Memory => machine.memory_size().size(),
        _ => 0,
    };
    let positions = || 0..machine.op_count();
    // An SSE register may stand for a part of itself.
    let has_the_size = |position| bytes(position) == machine.memory_size().size() || bytes(position) > 8;
    let fits_the_target = |position| match IMMEDIATES.iter().find(|it| it.0 == machine.op_kind(position)) {
        Some(&(_, _, extended)) => extended == 8 || position == 0 || extended as usize == 8 * bytes(0),
        None => true,
    };
    let has_registers = positions().any(|position| machine.op_kind(position) == OpKind::Register);
    positions().all(fits_the_target)
        && (machine.memory_size().size() == 0 || !has_registers || positions().any(has_the_size))
}

/// An instruction of this form with operands of these shapes. The encoder checks whatever this does not.
fn specimen(code: Code, shapes: Shapes, immediate: OpKind) -> Option<iced_x86::Instruction> {
    let count = shapes.iter().take_while(|&&shape| shape != Shape::None).count();
    if code.is_string_instruction() {
        let implied = asm::Instruction { code, prefixes: Default::default(), operands: Default::default() };
        return (count == 0).then(|| implied.to_machine(|_| 0));
    }
    let mut machine = iced_x86::Instruction::default();
    machine.set_code(code);
    if machine.op_count() as usize != count {
        return None;
    }
    for (shape, position) in shapes.into_iter().zip(0..) {
        match shape {
            Shape::None => {}
            Shape::Register(register) => machine.set_op_register(position, register),
            Shape::Memory { bytes } if machine.memory_size().size() == usize::from(bytes) => {
                machine.set_op_kind(position, OpKind::Memory);
                machine.set_memory_base(Register::RAX);
            }
            Shape::Immediate { is_one, .. } => {
                machine.set_op_kind(position, immediate);
                machine.set_immediate_i64(position, is_one.into());
            }
            Shape::Target { is_short } if is_short == (code.as_near_branch() != code) => {
                machine.set_op_kind(position, OpKind::NearBranch64);
            }
            Shape::Memory { .. } | Shape::Target { .. } => return None,
        }
    }
    // No operand tells `push 1000` from its shorter, 16-bit form.
    (machine.stack_pointer_increment() % 8 == 0).then_some(machine)
}

fn sized(register: Reg, width: Width) -> Register {
    let number = register.index() as u32 % 16;
    match width {
        Width::Yword => Register::YMM0 + number,
        _ if register.is_sse() => Register::XMM0 + number,
        _ => asm::register_of(ir::Register::general(number as u8), width.bytes()),
    }
}

fn set_address(machine: &mut iced_x86::Instruction, memory: Memory<Reg>) {
    match memory.base {
        Base::Register(base) => {
            machine.set_memory_base(sized(base, Width::Qword));
            machine.set_memory_displacement64(i64::from(memory.offset) as u64);
            // The encoder widens a displacement that needs more.
            machine.set_memory_displ_size((memory.offset != 0).into());
        }
        Base::Static(_) => {
            machine.set_memory_base(Register::RIP);
            machine.set_memory_displ_size(8);
        }
        Base::Frame(_) => unreachable!("the frame has been laid out"),
    }
    if let Some(index) = memory.index {
        machine.set_memory_index(sized(index, Width::Qword));
        machine.set_memory_index_scale(memory.scale.into());
    }
}
