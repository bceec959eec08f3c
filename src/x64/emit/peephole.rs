//! `-O2`: improvements that depend on which registers were given out.

use iced_x86::Mnemonic::*;

use crate::x64::instruction::{Base, Instruction, Item, Memory, Operand};

pub fn improve(items: &mut Vec<Item>) {
    let mut kept = 0;
    for at in 0..items.len() {
        let mut item = items[at];
        if let Item::Instruction(instruction) = &mut item {
            add_in_place(instruction);
            if let (Some(Item::Instruction(previous)), Some(Item::Instruction(next))) =
                (items[..kept].last(), items.get(at + 1))
                && repeats_zero_flag(previous, instruction)
                && matches!(next.mnemonic, Je | Jne | Sete | Setne | Cmove | Cmovne)
            {
                continue;
            }
        }
        items[kept] = item;
        kept += 1;
    }
    items.truncate(kept);
}

/// `lea a, [a + b]` is `add a, b`. No `lea` is selected while the flags are live.
fn add_in_place(instruction: &mut Instruction) {
    let (Lea, [Operand::Register(to, width), Operand::Memory(address), ..]) =
        (instruction.mnemonic, instruction.operands)
    else {
        return;
    };
    let Memory { base: Base::Register(base), index, scale: 1, offset, .. } = address else { return };
    (instruction.mnemonic, instruction.operands[1]) = match (index, offset) {
        (None, -0x7FFF_FFFF..0) if base == to => (Sub, Operand::Immediate((-offset).into(), width)),
        (None, _) if base == to => (Add, Operand::Immediate(offset.into(), width)),
        (Some(index), 0) if base == to => (Add, Operand::Register(index, width)),
        (Some(index), 0) if index == to => (Add, Operand::Register(base, width)),
        _ => return,
    };
}

/// Whether `test` asks if the result of `previous` is zero. Only one instruction ever reads a `test`.
fn repeats_zero_flag(previous: &Instruction, test: &Instruction) -> bool {
    test.mnemonic == Test
        && matches!(previous.mnemonic, Add | Sub | And | Or | Xor | Neg)
        && test.operands[..2] == [previous.operands[0]; 2]
}
