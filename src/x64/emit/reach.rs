//! Makes each jump `short` that is sure to reach. Left to choose, NASM takes quadratic time.

use iced_x86::Mnemonic::*;

use crate::id::IdVec;
use crate::x64::instruction::{Base, Instruction, Item, Label, Memory, Operand, Reach, Width};
use crate::x64::register::Reg;

pub fn shorten_jumps(items: &mut [Item], label_count: usize) {
    let mut positions = IdVec::<Label, i64>::filled(0, label_count);
    let mut jumps = Vec::new();
    let mut position = 0;
    for (index, item) in items.iter().enumerate() {
        position += i64::from(greatest_size(item));
        match *item {
            Item::Label(label) => positions[label] = position,
            Item::Instruction(Instruction { operands: [Operand::Label(target, _), ..], .. }) => {
                jumps.push((index, position, target));
            }
            _ => {}
        }
    }
    // Code can only be smaller than was reckoned, and that brings no two places further apart.
    for (index, end, target) in jumps {
        if let (Ok(_), Item::Instruction(jump)) = (i8::try_from(positions[target] - end), &mut items[index]) {
            jump.operands[0] = Operand::Label(target, Reach::Short);
        }
    }
}

/// No fewer bytes than the item takes, and seldom many more.
#[inline]
pub fn greatest_size(item: &Item) -> u32 {
    u32::from(match item {
        Item::Asm { greatest_size, .. } => return *greatest_size,
        Item::Instruction(instruction) => instruction_size(instruction),
        Item::Label(_) => 0,
        Item::Align(bytes) => bytes - 1,
        Item::TableEntry { .. } => 4,
    })
}

fn instruction_size(instruction: &Instruction) -> u8 {
    // Any mandatory prefix, the opcode, and the ModRM byte.
    let mut size = match instruction.mnemonic {
        Mov | Lea | Add | Sub | And | Or | Xor | Cmp | Test | Shl | Shr | Sar | Rol | Neg | Not | Inc
        | Dec | Mul | Div | Idiv | Movsxd | Push | Pop | Call | Jmp | Ret | Leave | Cdq | Cqo => 2,
        Movzx | Movsx | Imul | Movaps | Movups | Xorps | Andps => 3,
        Andn | Rorx | Shlx | Shrx | Sarx => 5,
        // A vector instruction may have a longer opcode, and a byte for its fourth register.
        _ if matches!(instruction.operands[0], Operand::Register(_, Width::Oword | Width::Yword)) => {
            5 + u8::from(matches!(instruction.operands[3], Operand::Register(..)))
        }
        _ => 4,
    };
    let (mut has_rex, mut has_size_prefix) = (false, false);
    for operand in &instruction.operands {
        match *operand {
            Operand::None => break,
            Operand::Label(..) | Operand::Function(_) => return 6,
            Operand::Register(register, width) => {
                has_rex |= register.is_extended()
                    || !register.is_sse() && matches!(width, Width::Byte | Width::Qword);
                has_size_prefix |= width == Width::Word;
            }
            Operand::Memory(memory) => {
                size += address_size(memory);
                has_rex = true;
                has_size_prefix |= memory.width == Width::Word;
            }
            Operand::Immediate(value, _) => {
                let has_short_form = !matches!(instruction.mnemonic, Mov | Test);
                size += match (i8::try_from(value), i32::try_from(value)) {
                    (Ok(_), _) if has_short_form => 1,
                    (_, Ok(_)) => 4,
                    _ => 8,
                };
            }
        }
    }
    size + u8::from(has_rex) + u8::from(has_size_prefix)
}

/// The SIB byte and the displacement.
fn address_size(memory: Memory<Reg>) -> u8 {
    let Base::Register(base) = memory.base else { return 4 };
    let has_sib = memory.index.is_some() || base.index() % 8 == Reg::RSP.index();
    u8::from(has_sib) + if i8::try_from(memory.offset).is_ok() { 1 } else { 4 }
}
