//! `-O2`: gives each arm of an interpreter's loop its own copy of the jump to the next arm.
//!
//! That saves a jump, and lets the processor predict what follows each arm apart from the others.

use iced_x86::Mnemonic::Jmp;

use crate::x64::code::{Code, Exit};
use crate::x64::instruction::{Instruction, Item, Operand};

const MAXIMUM_COPIED_INSTRUCTIONS: usize = 24;

pub fn replicate(items: &mut Vec<Item>, code: &Code) {
    if !code.blocks.iter().any(|block| matches!(block.exit, Exit::Table { .. })) {
        return;
    }
    let mut positions = vec![None; code.labels.len()];
    let mut replicated = Vec::with_capacity(items.len());
    for (at, &item) in items.iter().enumerate() {
        let copied = match item {
            Item::Label(label) => {
                positions[label.index()] = Some(at);
                None
            }
            Item::Instruction(Instruction {
                mnemonic: Jmp,
                operands: [Operand::Label(target, _), ..],
                ..
            }) => positions[target.index()].and_then(|start| dispatch_at(&items[start..])),
            _ => None,
        };
        match copied {
            // A jump to a label among these still goes to the original, which carries on in the same way.
            Some(run) => replicated.extend(run.iter().filter(|item| matches!(item, Item::Instruction(_)))),
            None => replicated.push(item),
        }
    }
    *items = replicated;
}

/// The start of `items`, if it soon runs into an indirect jump.
fn dispatch_at(items: &[Item]) -> Option<&[Item]> {
    for (at, item) in items.iter().enumerate().take(MAXIMUM_COPIED_INSTRUCTIONS) {
        match item {
            Item::Instruction(Instruction { mnemonic: Jmp, operands: [target, ..], .. }) => {
                return matches!(target, Operand::Register(..)).then(|| &items[..=at]);
            }
            Item::Asm { .. } => return None,
            _ => {}
        }
    }
    None
}
