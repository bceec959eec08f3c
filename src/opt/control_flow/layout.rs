//! Orders the blocks for the output: each loop in one run, and the paths that end the program last.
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
    function.layout = Shape::new(function).loops.order;
    function.layout.sort_by_key(|&block| is_cold[block]);
    true
}
