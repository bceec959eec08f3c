//! An `asm` block is one node, so no move comes between its instructions.

use super::Selector;
use super::plan::Treatment;
use crate::asm::BlockId;
use crate::ir::{Call, Op, SlotId, Value};
use crate::x64::instruction::{AsmCopy, Item};
use crate::x64::register::{Reg, RegSet};

impl Selector<'_> {
    /// `rest` are the instructions after the block, which begin with its results.
    pub(super) fn asm(&mut self, id: BlockId, variables: &[SlotId], call: &Call, rest: &[Value]) {
        let block = &self.symbols.asm_blocks[id];
        let inputs: Vec<_> =
            call.arguments[..block.aliases.len()].iter().map(|&(value, _)| self.register(value)).collect();
        for (&value, &register) in inputs.iter().zip(&block.aliases) {
            self.code.read_in(value, register.into());
        }
        let mut clobbers =
            block.changes.iter().fold(RegSet::EMPTY, |set, &register| set | Reg::from(register));
        for &inst in rest {
            let Op::Result { index, .. } = self.function.op(inst) else { break };
            let index = usize::from(index);
            // At `-O0` an alias never leaves its register.
            if let Treatment::Alias(_) = self.plan.treatment(call.arguments[index].0) {
                self.homes[inst] = Some(inputs[index]);
            }
            let (home, register) = (self.home(inst), Reg::from(block.aliases[index]));
            self.code.write_in(home, register);
            clobbers = clobbers - register;
        }
        self.last_base = None;
        self.code.clobber(clobbers);
        let copy =
            self.code.asm.push(AsmCopy { block: id, origin: self.code.origin, variables: variables.into() });
        self.code.items.push(Item::Asm { copy, greatest_size: block.greatest_size });
        self.code.end_node();
    }
}
