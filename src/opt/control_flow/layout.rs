//! Orders the blocks for the output: each loop in one run, and the paths that end the program last. A block that
//! only a rare one leads to becomes rare too.
//!
//! Needs: to follow every pass that changes edges, since those put the blocks back in reverse postorder.

use crate::ir::Function;
use crate::opt::Context;
use crate::opt::analysis::{Shape, cold_blocks};

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.len() <= 2 {
        return false;
    }
    let is_cold = cold_blocks(function);
    let Shape { dominators, loops, .. } = Shape::new(function);
    for &block in &loops.order {
        let is_behind_rare = |parent| parent != function.entry() && function.blocks[parent].is_rare;
        function.blocks[block].is_rare |= dominators.parent(block).is_some_and(is_behind_rare);
    }
    function.layout = loops.order;
    function.layout.sort_by_key(|&block| is_cold[block]);
    true
}
