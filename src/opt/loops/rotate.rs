//! Loop rotation: moves a loop's test to its bottom, and puts a copy of the test before the loop.
//!
//! An iteration then takes one branch, and the start of the body is sure to run whenever the loop is entered.
//!
//! Needs: `simplify`, `dead_code` and `flow`, so that the test is a short header block that ends in a branch.

use crate::id::IdVec;
use crate::ir::{Function, Terminator};
use crate::opt::Context;
use crate::opt::tools::duplicate::{copy_target, isolate};
use crate::opt::tools::edit::{refresh_layout, take_terminator};
use crate::opt::tools::preheaders::prepare_loops;
use crate::opt::tools::promote;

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
