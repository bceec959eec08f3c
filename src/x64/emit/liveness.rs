//! Which machine registers hold something that is still needed, after allocation.

use regalloc2::{Allocation, Edit, Inst, OperandKind, Output, ProgPoint};

use super::edits_of;
use crate::x64::code::Code;
use crate::x64::register::{Reg, RegSet};

/// For each node, the registers that are live after it and are not its results.
pub fn live_across_nodes(code: &Code, allocation: &Output) -> Vec<RegSet> {
    let mut across = vec![RegSet::EMPTY; code.nodes.len()];
    let mut on_entry = vec![RegSet::EMPTY; code.blocks.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for block in (0..code.blocks.len()).rev() {
            let on_exit = code.successors(block).fold(RegSet::EMPTY, |live, next| live | on_entry[next]);
            let live = walk_backward(code, allocation, block, on_exit, &mut across);
            has_changed |= std::mem::replace(&mut on_entry[block], live) != live;
        }
    }
    across
}

fn as_set(place: Allocation) -> RegSet {
    place.as_reg().map_or(RegSet::EMPTY, |register| Reg::from(register).into())
}

fn walk_backward(
    code: &Code,
    allocation: &Output,
    block: usize,
    mut live: RegSet,
    across: &mut [RegSet],
) -> RegSet {
    let mut edits = edits_of(code, allocation, block).iter().rev().peekable();
    let mut undo_moves = |mut live: RegSet, here: ProgPoint| {
        while let Some(&(_, Edit::Move { from, to })) = edits.next_if(|(point, _)| *point == here) {
            live = (live - as_set(to)) | as_set(from);
        }
        live
    };
    for node in code.blocks[block].nodes.clone().rev() {
        live = undo_moves(live, ProgPoint::after(Inst::new(node)));
        let (mut read, mut written) = (RegSet::EMPTY, code.nodes[node].clobbers);
        for (demand, &place) in code.demands_of(node).iter().zip(&allocation.allocs[code.demand_range(node)])
        {
            *(if demand.kind() == OperandKind::Use { &mut read } else { &mut written }) |= as_set(place);
        }
        across[node] = live - written;
        live = undo_moves(across[node] | read, ProgPoint::before(Inst::new(node)));
    }
    live
}
