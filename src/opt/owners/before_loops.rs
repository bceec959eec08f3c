//! Gives a local array its own storage before a loop whose first turn is sure to do so.
//!
//! The loop then starts with one owner, so that `unique` can remove the test from every turn.

use crate::ir::{Base, BlockId, Condition, Edge, Function, Op, Terminator, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{count_uses, homes, written_back};
use crate::opt::edit::{Cursor, Emit, refresh_layout, take_terminator};
use crate::opt::rotate::prepare_loops;

/// A longer first block is not searched, which keeps the pass linear.
const LONGEST_HEADER: usize = 200;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Unshare { .. })) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let (homes, block_count) = (homes(function), function.blocks.len());
    let uses = count_uses(function);
    for (id, each) in shape.loops.all.entries() {
        let header = function.blocks[each.header].clone();
        let mut preheader = preheaders[id];
        let searched = header.insts.iter().filter(|_| header.insts.len() <= LONGEST_HEADER);
        let reach = searched.take_while(|&&inst| !counts_owners(function, context, inst)).count();
        for (position, &inst) in header.insts[..reach].iter().enumerate() {
            if let Op::Unshare { data, length, .. } = function.op(inst)
                && let Some(index) = header.parameters.iter().position(|&parameter| parameter == data)
                // One value can stand for several owners. Any other use may be by one that keeps the old storage.
                && uses[data] == 1 + loads_from(function, &header.insts[..position], data)
                && homes[length].is_none_or(|home| !shape.loops.contains(id, home))
                && header.insts.iter().all(|&store| written_back(function, store) != Some(inst))
            {
                preheader = unshare_argument(function, preheader, index, inst);
            }
        }
    }
    refresh_layout(function);
    function.blocks.len() != block_count
}

fn loads_from(function: &Function, insts: &[Value], data: Value) -> u32 {
    let is_load =
        |inst| matches!(function.op(inst), Op::Load(address, _) if address.base == Base::Value(data));
    insts.iter().map(|&inst| u32::from(is_load(inst))).sum()
}

/// Past such an instruction, an `Unshare` of a parameter may be for a copy. The parameter's own variable, which
/// can be one in memory that the loop only follows, has to keep its storage.
fn counts_owners(function: &Function, context: &Context, inst: Value) -> bool {
    let keeps_storage_alive = matches!(function.op(inst), Op::Unshare { .. } | Op::Reserve { .. });
    context.may_share(function, inst) || context.may_release(function, inst) && !keeps_storage_alive
}

/// Does what `inst` does to one argument of the jump that ends `block`, unless it is null. Returns the jump's new block.
fn unshare_argument(function: &mut Function, block: BlockId, index: usize, inst: Value) -> BlockId {
    let (Terminator::Jump(mut edge), Op::Unshare { length, unshare, .. }) =
        (take_terminator(function, block), function.op(inst))
    else {
        unreachable!("a preheader ends with a jump")
    };
    let (data, origin) = (edge.arguments[index], function.insts[inst].origin);
    let (owning, after) = (function.new_block("own", origin), function.new_block("enter", origin));
    let passing = |value| Edge { target: after, arguments: [value].into_iter().collect() };
    let mut cursor = Cursor { function, block, origin };
    let null = cursor.constant(Ty::I64, 0);
    let test = cursor.compare(Condition::Ne, data, null);
    cursor.block = owning;
    let own = cursor.emit(Op::Unshare { data, length, unshare }, Ty::I64);
    edge.arguments[index] = function.add_parameter(after, Ty::I64, origin);
    function.blocks[block].terminator =
        Terminator::Branch { test, then: owning.into(), otherwise: passing(null) };
    function.blocks[owning].terminator = Terminator::Jump(passing(own));
    function.blocks[after].terminator = Terminator::Jump(edge);
    after
}
