//! Sweeps the opcode tables: NASM has to take every form that we accept, and mean the same by it.

use std::process::Command;

use iced_x86::{Code, Decoder, DecoderOptions, Mnemonic, OpKind, Register};

use super::forms::{Slot, memory_bytes, slots};
use super::*;

/// Each instruction starts at a multiple of this.
const STRIDE: usize = 16;
const VARIANTS: usize = 6;

fn address(variant: usize) -> Address {
    let (base, index, offset) = [
        (Some(Base::Register(Register::RBX)), None, 0),
        (Some(Base::Register(Register::R13)), Some((Register::R9, 8)), -128),
        (Some(Base::Variable(VariableId::new(0))), Some((Register::RCX, 1)), 4),
        (Some(Base::Label(LabelId::new(0))), None, 8),
        (None, None, 123),
        (Some(Base::Register(Register::ESP)), Some((Register::R8D, 4)), i32::MIN),
    ][variant];
    Address { base, index, offset }
}

/// Low and high registers, each kind of address, and the ends of each immediate's range.
fn operand(code: Code, slot: Slot, position: usize, variant: usize, in_memory: bool) -> Operand {
    let number =
        ((position + [0, 9, 6, 1, 3, 15][variant] + usize::from(variant == 2) * position) % 16) as u32;
    let size = Some(memory_bytes(code)).filter(|&bytes| bytes.is_power_of_two() && bytes <= 32);
    match slot {
        Slot::Register { or_memory: true, .. } if in_memory => Operand::Memory(address(variant), size),
        Slot::Register { first: first @ (Register::MM0 | Register::ST0), .. } => {
            Operand::Register(first + number % 8)
        }
        Slot::Register { first, .. } => Operand::Register(first + number),
        Slot::Exactly(register) => Operand::Register(register),
        Slot::Memory => Operand::Memory(address(variant), size),
        Slot::Vector(first) => {
            Operand::Memory(Address { index: Some((first + number, 4)), ..address(variant % 3) }, size)
        }
        Slot::Immediate { bytes, extended } => {
            let (half, whole) = (1 << (8 * bytes - 1), 1 << (8 * extended));
            Operand::Immediate([1, -1, half - 1, -half, whole - half, whole - 1][variant])
        }
        Slot::One => Operand::Immediate(1),
        Slot::Target => Operand::Target(Base::Label(LabelId::new(0))),
        Slot::Implied | Slot::Unknown => unreachable!("{code:?} does not write it out"),
    }
}

fn every_instruction() -> Vec<Instruction> {
    let mut names: Vec<&str> = mnemonics().collect();
    names.sort_unstable();
    let repeats =
        [None, Some(Repeat::Rep), Some(Repeat::Repne), Some(Repeat::Xacquire), Some(Repeat::Xrelease)];
    let prefixes = repeats.map(|repeat| [false, true].map(|lock| Prefixes { lock, repeat }));
    let (mut instructions, mut missed) = (Vec::new(), Vec::new());
    for (name, &code) in
        names.into_iter().flat_map(|name| forms_of(name).iter().map(move |code| (name, code)))
    {
        let before = instructions.len();
        for (variant, in_memory) in (0..VARIANTS).flat_map(|variant| [(variant, false), (variant, true)]) {
            let operands: Operands = slots(code)
                .enumerate()
                .map(|(at, slot)| operand(code, slot, at, variant, in_memory))
                .collect();
            let prefixes = &prefixes.as_flattened()[..if variant == 0 { 10 } else { 1 }];
            instructions
                .extend(prefixes.iter().filter_map(|&prefixes| choose(name, prefixes, &operands).ok()));
        }
        // No size word names ten bytes.
        missed.extend((instructions.len() == before && memory_bytes(code) != 10).then_some(code));
    }
    assert_eq!(missed, [], "nothing is accepted for these forms");
    instructions
}

/// The mnemonic, prefixes and operands, without what differs between encodings that do the same.
fn meaning(machine: &iced_x86::Instruction) -> String {
    let bits = match machine.op_kinds().next() {
        Some(OpKind::Register) => 8 * machine.op0_register().size().min(8),
        _ => 64,
    };
    let mut operands: Vec<String> = (0..machine.op_count())
        .map(|at| match (machine.op_kind(at), machine.try_immediate(at)) {
            (OpKind::Register, _) => spelling(machine.op_register(at)),
            (OpKind::Memory, _) => {
                let registers = (machine.memory_base(), machine.memory_index(), machine.memory_index_scale());
                format!("{} {registers:?} {}", machine.memory_size().size(), machine.memory_displacement32())
            }
            (OpKind::NearBranch64, _) => machine.near_branch64().to_string(),
            (_, Ok(value)) if machine.op0_kind() == OpKind::Memory => {
                (value << (64 - 8 * machine.memory_size().size().min(8))).to_string()
            }
            (_, Ok(value)) => (value & u64::MAX >> (64 - bits)).to_string(),
            (kind, _) => format!("{kind:?}"),
        })
        .collect();
    // A write to 32 bits clears the other 32, so NASM drops a `REX.W` that changes nothing.
    let zero_extends = match machine.mnemonic() {
        Mnemonic::Mov => machine.try_immediate(1).is_ok_and(|value| value >> 32 == 0),
        _ => machine.op1_register().is_vector_register(),
    };
    if machine.op0_kind() == OpKind::Register && machine.op0_register().is_gpr32() && zero_extends {
        operands[0] = spelling(machine.op0_register().full_register());
    }
    if machine.mnemonic() == Mnemonic::Xchg {
        operands.sort();
    }
    let prefixes = (machine.has_lock_prefix(), machine.has_rep_prefix(), machine.has_repne_prefix());
    format!("{prefixes:?} {:?} {operands:?}", machine.mnemonic())
}

#[test]
fn nasm_agrees_on_every_form() {
    const FRAME_OFFSET: i32 = -4096;
    let instructions = every_instruction();
    let text = |index: usize| {
        instructions[index].text(|base| match base {
            Base::Variable(_) => Named::InFrame(FRAME_OFFSET),
            _ => Named::Label { label: "$".into(), suffix: "" },
        })
    };
    let lines: String =
        (0..instructions.len()).map(|index| format!("{}\nalign {STRIDE}\n", text(index))).collect();
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("all.asm"), format!("bits 64\n{lines}")).expect("a writable folder");
    let nasm =
        Command::new("nasm").current_dir(&folder).args(["all.asm", "-o", "all"]).output().expect("nasm runs");
    let complaints = String::from_utf8_lossy(&nasm.stderr);
    let explain = |complaint: &str| {
        let line: Option<usize> = complaint.split(':').nth(1).and_then(|line| line.parse().ok());
        format!("{}: {complaint}\n", line.map(|line| text(line / 2 - 1)).unwrap_or_default())
    };
    assert!(complaints.is_empty(), "{}", complaints.lines().map(explain).collect::<String>());

    let bytes = std::fs::read(folder.path().join("all")).expect("nasm wrote its output");
    assert_eq!(bytes.len(), STRIDE * instructions.len());
    let mut faults = String::new();
    for (index, (ours, bytes)) in instructions.iter().zip(bytes.chunks(STRIDE)).enumerate() {
        let expected =
            ours.to_machine(|base| if let Base::Variable(_) = base { FRAME_OFFSET.into() } else { 0 });
        // The decoder takes the `wait` that starts `fstsw` for an instruction of its own, so ours is decoded too.
        let mut encoder = iced_x86::Encoder::new(64);
        encoder.encode(&expected, 0).expect("a chosen form has an encoding");
        let own = encoder.take_buffer();
        let decode = |bytes: &[u8]| Decoder::new(64, bytes, DecoderOptions::NONE).decode();
        let found = decode(bytes);
        let agrees =
            meaning(&found) == meaning(&expected) && Some(found.len() as u32) <= ours.greatest_size();
        if !agrees && !bytes.starts_with(&own) {
            faults += &format!(
                "{}: {} in {}, not {} in {}\n",
                text(index),
                meaning(&found),
                found.len(),
                meaning(&expected),
                own.len()
            );
        }
    }
    assert!(faults.is_empty(), "{faults}");
}
