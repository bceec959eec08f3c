//! SSA construction: a slot that is only loaded and stored whole becomes values and block parameters.
//!
//! This is the only code that places parameters for a variable. A pass that needs one makes a slot, and
//! calls `run`.

use super::edit::{Replacements, take_terminator};
use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Cfg, Dominators, Function, Groups, Op, SlotId, Ty};
use crate::opt::analysis::Scoped;

/// The type of each slot that is to be promoted.
type Types = IdVec<SlotId, Option<Ty>>;

/// Thousands of variables that each change in one of thousands of branches would need millions of block arguments.
/// So each variable may use this many, and takes any more from a shared reserve. Once the reserve is spent, such a
/// variable stays in memory.
const ARGUMENTS_PER_VARIABLE: usize = 64;
const RESERVE_PER_BLOCK: usize = 16;
const LEAST_RESERVE: usize = 20_000;

pub fn run(function: &mut Function) -> bool {
    let mut types = promotable(function);
    if types.iter().all(Option::is_none) {
        return false;
    }
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(function, &cfg);
    let merges = find_merges(function, &cfg, &dominators, &mut types);
    // A variable is tied to its named register only at `-O0`. That goes for one that stays in memory too.
    function.slots.iter_mut().for_each(|slot| slot.register = None);
    rename(function, &dominators, &types, &merges);
    true
}

fn promotable(function: &Function) -> Types {
    let mut types = Types::filled(None, function.slots.len());
    let mut refused = Vec::new();
    for inst in function.placed_insts() {
        let op = function.op(inst);
        let Some(address @ Address { base: Base::Slot(slot), .. }) = op.address() else { continue };
        let ty = match op {
            Op::Load(..) => function.ty(inst),
            Op::Store(_, value, _) => function.ty(value),
            _ => Ty::Void,
        };
        if ty == Ty::Void || address != Address::at(address.base) || *types[slot].get_or_insert(ty) != ty {
            refused.push(slot);
        }
    }
    refused.into_iter().for_each(|slot| types[slot] = None);
    types
}

fn accessed(op: Op, types: &Types) -> Option<(SlotId, Ty)> {
    match op.address()?.base {
        Base::Slot(slot) => Some((slot, types[slot]?)),
        _ => None,
    }
}

#[derive(Clone, Copy, Default)]
struct Usage {
    last_store: Option<BlockId>,
    /// The block of a store that dominates every other access. The variable is dead outside its subtree.
    scope: Option<BlockId>,
    is_seen: bool,
    /// Some block loads it before storing it.
    crosses_blocks: bool,
}

/// The variables that need a parameter in each block: the iterated dominance frontiers of their stores.
fn find_merges(
    function: &Function,
    cfg: &Cfg,
    dominators: &Dominators,
    types: &mut Types,
) -> Groups<(SlotId, Ty)> {
    let mut usages = IdVec::filled(Usage::default(), types.len());
    let mut stores = Vec::new();
    for &block in &dominators.preorder {
        for op in function.blocks[block].insts.iter().map(|&inst| function.op(inst)) {
            let Some((slot, _)) = accessed(op, types) else { continue };
            let (usage, is_store) = (&mut usages[slot], matches!(op, Op::Store(..)));
            usage.scope = match std::mem::replace(&mut usage.is_seen, true) {
                false => is_store.then_some(block),
                true => usage.scope.filter(|&scope| dominators.dominates(scope, block)),
            };
            if !is_store {
                usage.crosses_blocks |= usage.last_store != Some(block);
            } else if usage.last_store.replace(block) != Some(block) {
                stores.push((slot.index(), block));
            }
        }
    }
    let stores = Groups::new(types.len(), &stores);
    let frontiers = dominators.frontiers(cfg);
    let mut merged = IdVec::filled(None, function.blocks.len());
    let (mut merges, mut pending) = (Vec::new(), Vec::new());
    let arguments_of =
        |&block: &BlockId| function.blocks[block].parameters.len() * cfg.predecessors(block).len();
    let spent = cfg.order.iter().map(arguments_of).sum();
    let mut reserve = (LEAST_RESERVE + RESERVE_PER_BLOCK * cfg.order.len()).saturating_sub(spent);
    for (slot, usage) in usages.entries().filter(|(_, usage)| usage.crosses_blocks) {
        let Some(ty) = types[slot] else { continue };
        let (first, mut arguments) = (merges.len(), 0);
        pending.extend(stores.get(slot.index()));
        while let Some(block) = pending.pop() {
            if arguments > ARGUMENTS_PER_VARIABLE + reserve {
                types[slot] = None;
                merges.truncate(first);
                pending.clear();
                break;
            }

            for &join in frontiers.get(BlockId::index(block)) {
                let is_in_scope =
                    usage.scope.is_none_or(|scope| scope != join && dominators.dominates(scope, join));
                if is_in_scope && merged[join].replace(slot) != Some(slot) {
                    merges.push((join.index(), (slot, ty)));
                    pending.push(join);
                    arguments += cfg.predecessors(join).len();
                }
            }
        }
        reserve = reserve.saturating_sub(arguments.saturating_sub(ARGUMENTS_PER_VARIABLE));
    }
    Groups::new(function.blocks.len(), &merges)
}

fn rename(function: &mut Function, dominators: &Dominators, types: &Types, merges: &Groups<(SlotId, Ty)>) {
    // A variable that nothing has stored is padding or dead, so any value will do.
    let mut current = Scoped::new(IdVec::filled(None, types.len()));
    let mut replacements = Replacements::default();
    for &block in &dominators.preorder {
        current.enter(block, dominators);
        let origin = function.blocks[block].origin;
        for &(slot, ty) in merges.get(block.index()) {
            current.set(slot, Some(function.add_parameter(block, ty, origin)));
        }
        let mut insts = std::mem::take(&mut function.blocks[block].insts);
        insts.retain(|&inst| {
            function.map_operands(inst, |value| replacements.resolve(value));
            let op = function.op(inst);
            let Some((slot, ty)) = accessed(op, types) else { return true };
            match op {
                Op::Store(_, value, _) => current.set(slot, Some(value)),
                _ => replacements
                    .insert(inst, current[slot].unwrap_or_else(|| function.constant(ty, 0, origin))),
            }
            false
        });
        function.blocks[block].insts = insts;
        let mut terminator = take_terminator(function, block);
        terminator.map_operands(|value| replacements.resolve(value));
        for edge in terminator.edges_mut() {
            for &(slot, ty) in merges.get(edge.target.index()) {
                edge.arguments.push(current[slot].unwrap_or_else(|| function.constant(ty, 0, origin)));
            }
        }
        function.blocks[block].terminator = terminator;
    }
}
