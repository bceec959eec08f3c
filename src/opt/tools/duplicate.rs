//! Copies code: a block within its function, or a whole function into another.

use rustc_hash::FxHashMap;

use super::edit::{self, append, map_block_operands};
use crate::id::IdVec;
use crate::ir::{
    Address, Base, BlockId, Callee, Dominators, Edge, Function, Inst, Op, Origin, SlotId, Step, Ty, Value,
};
use crate::opt::analysis::defining_blocks;

/// Sends through slots every value that one of `blocks` defines and another block uses. Those blocks can
/// then be copied freely, and `promote` joins the definitions again.
pub fn isolate(function: &mut Function, dominators: &Dominators, blocks: &IdVec<BlockId, bool>) {
    isolate_regions(function, dominators, |block| blocks[block].then_some(block));
}

/// The same for regions of several blocks. `head` gives the block that dominates the rest of a block's region.
pub fn isolate_regions(
    function: &mut Function,
    dominators: &Dominators,
    head: impl Fn(BlockId) -> Option<BlockId>,
) {
    let defining_blocks = defining_blocks(function);
    let mut variables = IdVec::<Value, Option<SlotId>>::filled(None, defining_blocks.len());
    let mut escaping = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let mut loads = FxHashMap::default();
        let mut needed = Vec::new();
        let mut note = |value: Value| {
            needed.extend(
                defining_blocks[value]
                    .filter(|&home| head(home).is_some() && head(home) != head(block))
                    .map(|home| (value, home)),
            );
        };
        function.blocks[block].insts.iter().for_each(|&inst| function.for_each_operand(inst, &mut note));
        function.blocks[block].terminator.for_each_operand(note);
        if needed.is_empty() {
            continue;
        }
        let insts = std::mem::take(&mut function.blocks[block].insts);
        for (value, home) in needed {
            let Inst { ty, origin, .. } = function.insts[value];
            let slot = *variables[value].get_or_insert_with(|| {
                let slot = edit::new_variable(function, ty);
                escaping.push((value, home, slot));
                slot
            });
            loads
                .entry(value)
                .or_insert_with(|| append(function, block, edit::load_variable(slot), ty, origin));
        }
        function.blocks[block].insts.extend(insts);
        map_block_operands(function, block, |value| loads.get(&value).copied().unwrap_or(value));
    }
    for (value, home, slot) in escaping {
        let Inst { ty, origin, .. } = function.insts[value];
        append(function, home, edit::store_variable(slot, value), Ty::Void, origin);
        // Nothing loads this store. It dominates the region, which tells `promote` that the variable is dead
        // elsewhere.
        if let Some(above) = head(home).and_then(|head| dominators.parent(head)) {
            let unset = function.constant(ty, 0, origin);
            append(function, above, edit::store_variable(slot, unset), Ty::Void, origin);
        }
    }
}

/// Makes a copy of an isolated block for `edge` alone, with its arguments in place of the parameters.
pub fn copy_target(function: &mut Function, edge: &Edge) -> BlockId {
    let original = function.blocks[edge.target].clone();
    let copy = function.new_block(original.label, original.origin);
    let mut copies: FxHashMap<Value, Value> =
        original.parameters.into_iter().zip(edge.arguments.iter().copied()).collect();
    copies.extend(original.insts.into_iter().map(|inst| (inst, copy_inst(function, inst, copy))));
    function.blocks[copy].terminator = original.terminator;
    map_block_operands(function, copy, |value| copies.get(&value).copied().unwrap_or(value));
    copy
}

/// Copies an isolated region. Returns the new blocks in the same order, and the copy of each value.
pub fn copy_blocks(function: &mut Function, blocks: &[BlockId]) -> (Vec<BlockId>, FxHashMap<Value, Value>) {
    let (mut copies, mut values) = (FxHashMap::default(), FxHashMap::default());
    for &block in blocks {
        let original = function.blocks[block].clone();
        let copy = function.new_block(original.label, original.origin);
        for parameter in original.parameters {
            let Inst { ty, origin, .. } = function.insts[parameter];
            values.insert(parameter, function.add_parameter(copy, ty, origin));
        }
        values.extend(original.insts.into_iter().map(|inst| (inst, copy_inst(function, inst, copy))));
        (function.blocks[copy].terminator, function.blocks[copy].is_rare) =
            (original.terminator, original.is_rare);
        copies.insert(block, copy);
    }
    for copy in blocks.iter().map(|block| copies[block]) {
        map_block_operands(function, copy, |value| values.get(&value).copied().unwrap_or(value));
        for edge in function.blocks[copy].terminator.edges_mut() {
            edge.target = copies.get(&edge.target).copied().unwrap_or(edge.target);
        }
    }
    (blocks.iter().map(|block| copies[block]).collect(), values)
}

/// Appends a copy with the same operands to `block`.
fn copy_inst(function: &mut Function, inst: Value, block: BlockId) -> Value {
    let Inst { mut op, ty, origin } = function.insts[inst];
    match &mut op {
        Op::Call(call) => *call = function.calls.push(function.calls[*call].clone()),
        Op::Guard { arguments, .. } => {
            let values = function.list(*arguments).to_vec();
            *arguments = function.new_list(&values);
        }
        _ => {}
    }
    append(function, block, op, ty, origin)
}

/// Copies the blocks of one function into another, with the slots and constants that they use.
pub struct Transplant<'a> {
    from: &'a Function,
    to: &'a mut Function,
    values: IdVec<Value, Option<Value>>,
    slots: IdVec<SlotId, Option<SlotId>>,
    /// The step to put the copied steps under. Without one, origins keep their numbers.
    call: Option<Origin>,
    origins: IdVec<Origin, Option<Origin>>,
}

impl<'a> Transplant<'a> {
    pub fn new(from: &'a Function, to: &'a mut Function, call: Option<Origin>) -> Self {
        let values = IdVec::filled(None, from.insts.len());
        let slots = IdVec::filled(None, from.slots.len());
        let origins = IdVec::filled(None, if call.is_some() { from.steps.len() } else { 0 });
        Self { from, to, values, slots, call, origins }
    }

    /// Returns the copies in the order of the layout, and leaves it to the caller to lay them out.
    pub fn blocks(mut self) -> Vec<BlockId> {
        let from = self.from;
        let mut blocks = IdVec::filled(from.entry(), from.blocks.len());
        for &block in &from.layout {
            let origin = self.origin(from.blocks[block].origin);
            blocks[block] = self.to.new_block(from.blocks[block].label, origin);
        }
        for &id in &from.layout {
            let block = &from.blocks[id];
            let parameters = block.parameters.iter().map(|&parameter| self.value(parameter)).collect();
            let insts = block.insts.iter().map(|&inst| self.inst(inst)).collect();
            let mut terminator = block.terminator.clone();
            terminator.map_operands(|value| self.value(value));
            terminator.edges_mut().for_each(|edge| edge.target = blocks[edge.target]);
            let copy = &mut self.to.blocks[blocks[id]];
            (copy.parameters, copy.insts, copy.terminator) = (parameters, insts, terminator);
            copy.is_rare = block.is_rare;
        }
        from.layout.iter().map(|&block| blocks[block]).collect()
    }

    fn value(&mut self, value: Value) -> Value {
        if let Some(copy) = self.values[value] {
            return copy;
        }
        let inst = self.from.insts[value];
        let origin = self.origin(inst.origin);
        *self.values[value].insert(self.to.insts.push(Inst { origin, ..inst }))
    }

    fn slot(&mut self, slot: SlotId) -> SlotId {
        *self.slots[slot].get_or_insert_with(|| self.to.slots.push(self.from.slots[slot]))
    }

    fn inst(&mut self, inst: Value) -> Value {
        let from = self.from;
        from.for_each_operand(inst, |operand| _ = self.value(operand));
        let copy = self.value(inst);
        let mut op = from.op(inst);
        match &mut op {
            Op::Call(id) => {
                let mut call = from.calls[*id].clone();
                if let Callee::Asm { variables, .. } = &mut call.callee {
                    variables.iter_mut().for_each(|slot| *slot = self.slot(*slot));
                }
                *id = self.to.calls.push(call);
            }
            Op::Lifetime(_, slot) => *slot = self.slot(*slot),
            Op::Guard { arguments, .. } => *arguments = self.to.new_list(from.list(*arguments)),
            Op::Lea(address) | Op::Load(address, _) | Op::Store(address, ..) => {
                if let Address { base: Base::Slot(slot), .. } = address {
                    *slot = self.slot(*slot);
                }
            }
            _ => {}
        }
        self.to.insts[copy].op = op;
        self.to.map_operands(copy, |operand| self.values[operand].expect("the operands were copied first"));
        copy
    }

    /// Copies only the steps that lead to surviving code, parents first.
    fn origin(&mut self, origin: Origin) -> Origin {
        let Some(call) = self.call else { return origin };
        if let Some(copy) = self.origins[origin] {
            return copy;
        }
        let step = self.from.steps[origin];
        let parent = step.parent.map_or(call, |parent| crate::stack::with_room(|| self.origin(parent)));
        *self.origins[origin].insert(self.to.steps.push(Step { parent: Some(parent), ..step }))
    }
}
