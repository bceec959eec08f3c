//! Moves the copy of a shared array from a loop's first iteration to its preheader.
//!
//! A loop that writes to `a[i]` tests in every iteration whether `a` shares its storage, and copies it if so. When
//! the first iteration is sure to make that test, this pass makes it before the loop too. The array then enters the
//! loop with one owner, and `unique` can remove the test inside.
//!
//! Needs: `split`, so that the address of the storage is a parameter of the header, and `rotate`, so that the
//! header is the start of the body. `unique` has to follow.

use crate::ir::{Base, BlockId, Condition, Edge, Function, Op, Terminator, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{count_uses, defining_blocks, written_back};
use crate::opt::tools::edit::{Cursor, Emit, refresh_layout, take_terminator};
use crate::opt::tools::preheaders::prepare_loops;

/// A header with more instructions than this is not searched, which keeps the pass linear.
const LONGEST_HEADER: usize = 200;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Unshare { .. })) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let (defining_blocks, block_count) = (defining_blocks(function), function.blocks.len());
    let uses = count_uses(function);
    for (id, each) in shape.loops.all.entries() {
        let header = function.blocks[each.header].clone();
        let mut preheader = preheaders[id];
        let searched = header.insts.iter().filter(|_| header.insts.len() <= LONGEST_HEADER);
        let searched_count =
            searched.take_while(|&&inst| !may_change_owners(function, context, inst)).count();
        for (position, &inst) in header.insts[..searched_count].iter().enumerate() {
            if let Op::Unshare { data, length, .. } = function.op(inst)
                && let Some(index) = header.parameters.iter().position(|&parameter| parameter == data)
                // Several variables can hold this same value. So the header may only load through it before the
                // `Unshare`: any other use might be by a variable that has to keep the old storage.
                && uses[data] == 1 + loads_from(function, &header.insts[..position], data)
                && defining_blocks[length].is_none_or(|home| !shape.loops.contains(id, home))
                && header.insts.iter().all(|&store| written_back(function, store) != Some(inst))
            {
                preheader = unshare_argument(function, preheader, index, inst);
            }
        }
    }
    refresh_layout(function);
    function.blocks.len() != block_count
}

/// How many of `insts` load through the address `data`.
fn loads_from(function: &Function, insts: &[Value], data: Value) -> u32 {
    let is_load =
        |inst| matches!(function.op(inst), Op::Load(address, _) if address.base == Base::Value(data));
    insts.iter().map(|&inst| u32::from(is_load(inst))).sum()
}

/// Whether `inst` may add an owner or free storage, which ends the search of the header.
///
/// After it, an `Unshare` of the parameter may be on behalf of a new copy of the array. Unsharing before the loop
/// would then change the storage of the original, which may be a variable in memory.
fn may_change_owners(function: &Function, context: &Context, inst: Value) -> bool {
    let keeps_storage_alive = matches!(function.op(inst), Op::Unshare { .. } | Op::Reserve { .. });
    context.may_share(function, inst) || context.may_release(function, inst) && !keeps_storage_alive
}

/// Repeats the `Unshare` `inst` at the end of the preheader `block`, on argument `index` of its jump. Null storage
/// is passed on as it is. Returns the new preheader.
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
