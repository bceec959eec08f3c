//! Moves a loop's test to its bottom, by giving the way into the loop a copy of the test.
//!
//! A turn then takes one branch, and the start of the body is sure to run whenever the loop is entered.

use super::analysis::{Shape, has_backward_edge};
use super::duplicate::{copy_target, isolate};
use super::edit::{new_forwarder, refresh_layout, take_terminator};
use super::{Context, promote};
use crate::id::IdVec;
use crate::ir::{BlockId, Function, LoopId, Terminator};

const LARGEST_TEST: usize = 16;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let mut is_rotated = IdVec::filled(false, function.blocks.len());
    for (id, each) in shape.loops.all.entries() {
        let header = &function.blocks[each.header];
        is_rotated[each.header] = header.insts.len() <= LARGEST_TEST
            && matches!(header.terminator, Terminator::Branch { .. })
            && function.successors(each.header).any(|next| !shape.loops.contains(id, next))
            && function.successors(each.header).all(|next| next != each.header);
    }
    isolate(function, &shape.dominators, &is_rotated);
    for (id, _) in shape.loops.all.entries().filter(|(_, each)| is_rotated[each.header]) {
        let mut jump = take_terminator(function, preheaders[id]);
        jump.edges_mut().for_each(|edge| *edge = copy_target(function, edge).into());
        function.blocks[preheaders[id]].terminator = jump;
    }
    refresh_layout(function);
    promote::run(function);
    true
}

/// Gives each loop a preheader: a block that only jumps to the header, and is the only way in.
pub fn prepare_loops(function: &mut Function) -> Option<(Shape, IdVec<LoopId, BlockId>)> {
    if !has_backward_edge(function) {
        return None;
    }
    let mut shape = Shape::new(function);
    let mut added = IdVec::filled(None, function.blocks.len());
    for (id, each) in shape.loops.all.entries() {
        if preheader(function, &shape, id).is_none() {
            added[each.header] = Some((id, new_forwarder(function, each.header, "enter")));
        }
    }
    if added.iter().any(Option::is_some) {
        for &block in &shape.cfg.order {
            for edge in function.blocks[block].terminator.edges_mut() {
                if let Some((_, preheader)) =
                    added[edge.target].filter(|&(id, _)| !shape.loops.contains(id, block))
                {
                    edge.target = preheader;
                }
            }
        }
        shape = Shape::new(function);
        function.layout.clone_from(&shape.cfg.order);
    }
    let preheaders =
        shape.loops.all.ids().map(|id| preheader(function, &shape, id)).collect::<Option<_>>()?;
    Some((shape, preheaders))
}

fn preheader(function: &Function, shape: &Shape, id: LoopId) -> Option<BlockId> {
    let predecessors = shape.cfg.predecessors(shape.loops.all[id].header).iter().copied();
    let mut entries = predecessors.filter(|&from| !shape.loops.contains(id, from));
    entries.next().filter(|&only| {
        entries.next().is_none() && matches!(function.blocks[only].terminator, Terminator::Jump(_))
    })
}
