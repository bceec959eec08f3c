//! Gives each loop a preheader: a block that only jumps to the header, and is the only way into the loop.

use super::edit::new_forwarder;
use crate::id::IdVec;
use crate::ir::{BlockId, Function, LoopId, Terminator};
use crate::opt::analysis::{Shape, has_backward_edge};

/// Adds the preheaders that are missing, and returns each loop's. It may return nothing if there is no loop.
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
