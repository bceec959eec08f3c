//! Gives each value and stack slot of a function its register.
//!
//! The generators keep every variable in a slot, so most of their instructions are loads and stores. A slot
//! whose address is never taken lives in registers here, and a load or store of it is a move. Most of those
//! moves then go too, by letting the value share the variable's register.

use rustc_hash::FxHashMap;

use super::bytecode::Register;
use crate::id::IdVec;
use crate::ir::{Address, Base, Function, Op, Parameter, SlotId, Value};

pub struct Registers {
    /// Nothing for constants, and for instructions that have no value.
    pub values: IdVec<Value, Option<Register>>,
    /// For each slot that has to be in memory, the register that holds its address.
    pub slots: IdVec<SlotId, Option<Register>>,
    /// The other slots, by the offset of each part.
    parts: FxHashMap<(SlotId, i32), Register>,
    pub uses: IdVec<Value, Uses>,
    /// The first of enough spare registers for the arguments of any edge.
    pub first_spare: Register,
    pub count: Register,
}

#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub count: u32,
    /// A position in the layout, where instructions and terminators count alike.
    last: u32,
}

impl Registers {
    pub fn assign(function: &Function) -> Self {
        let (uses, positions) = find_uses(function);
        let mut registers = Self {
            values: IdVec::filled(None, function.insts.len()),
            slots: IdVec::filled(None, function.slots.len()),
            parts: FxHashMap::default(),
            uses,
            first_spare: 0,
            count: function.parameters.len() as Register,
        };
        let arrivals = function.blocks[function.entry()].parameters.iter().zip(&function.parameters);
        for ((&value, &parameter), register) in arrivals.zip(0..) {
            registers.values[value] = (parameter == Parameter::Scalar).then_some(register);
        }
        registers.place_slots(function);
        registers.share_with_variables(function, positions);

        let parameters = function.layout.iter().map(|&block| &function.blocks[block].parameters);
        for value in function.placed_insts().chain(parameters.clone().flatten().copied()) {
            if registers.values[value].is_none() && function.ty(value).bytes() > 0 {
                registers.values[value] = Some(registers.fresh());
            }
        }
        registers.first_spare = registers.count;
        registers.count += parameters.map(|parameters| parameters.len()).max().unwrap_or(0) as Register;
        registers
    }

    /// The register that stands for the memory at `address`, if one does.
    pub fn variable(&self, address: Address) -> Option<Register> {
        let Base::Slot(slot) = address.base else { return None };
        self.slots[slot].is_none().then(|| self.parts[&(slot, address.offset)])
    }

    fn fresh(&mut self) -> Register {
        self.count += 1;
        self.count - 1
    }

    /// A slot can do without memory if any two accesses to it are of the same bytes or of different ones.
    fn place_slots(&mut self, function: &Function) {
        let mut accesses = Vec::new();
        for inst in function.placed_insts() {
            let op = function.op(inst);
            let Some(Address { base: Base::Slot(slot), index, offset, .. }) = op.address() else { continue };
            let ty = if let Op::Store(_, value, _) = op { function.ty(value) } else { function.ty(inst) };
            let end = i64::from(offset) + i64::from(ty.bytes());
            let is_inside = offset >= 0 && end <= function.slots[slot].size.into();
            if matches!(op, Op::Lea(_)) || index.is_some() || !is_inside {
                self.keep_in_memory(slot);
            } else {
                accesses.push((slot, offset, end));
            }
        }
        accesses.sort_unstable();
        accesses.dedup();
        for (&(slot, _, end), &(next_slot, next_offset, _)) in accesses.iter().zip(accesses.iter().skip(1)) {
            if slot == next_slot && end > next_offset.into() {
                self.keep_in_memory(slot);
            }
        }
        for (slot, offset, _) in accesses {
            if self.slots[slot].is_none() {
                let register = self.fresh();
                self.parts.insert((slot, offset), register);
            }
        }
    }

    fn keep_in_memory(&mut self, slot: SlotId) {
        if self.slots[slot].is_none() {
            self.slots[slot] = Some(self.fresh());
        }
    }

    /// Walks backward from `position`, the end of the layout, so as to know each variable's next store.
    fn share_with_variables(&mut self, function: &Function, mut position: u32) {
        let mut next_store = vec![u32::MAX; self.count as usize];
        for &block in function.layout.iter().rev() {
            position -= 1;
            let (insts, end_of_block) = (&function.blocks[block].insts, position);
            for (index, &inst) in insts.iter().enumerate().rev() {
                position -= 1;
                let op = function.op(inst);
                let Some(variable) = op.address().and_then(|address| self.variable(address)) else {
                    continue;
                };
                let next_store = &mut next_store[variable as usize];
                if let Op::Store(_, value, _) = op {
                    *next_store = position;
                    // A value made just to be stored is made in place.
                    if insts[..index].last() == Some(&value) && self.uses[value].count == 1 {
                        self.values[value] = Some(variable);
                    }
                } else if self.uses[inst].last <= end_of_block.min(*next_store) {
                    // The variable keeps its value for as long as the load's is needed.
                    self.values[inst] = Some(variable);
                }
            }
        }
    }
}

/// Also returns how many positions there are.
fn find_uses(function: &Function) -> (IdVec<Value, Uses>, u32) {
    let mut uses = IdVec::filled(Uses::default(), function.insts.len());
    let mut note = |value: Value, last: u32| uses[value] = Uses { count: uses[value].count + 1, last };
    let mut position = 0;
    for &block in &function.layout {
        for &inst in &function.blocks[block].insts {
            function.for_each_operand(inst, |value| note(value, position));
            position += 1;
        }
        function.blocks[block].terminator.for_each_operand(|value| note(value, position));
        position += 1;
    }
    (uses, position)
}
