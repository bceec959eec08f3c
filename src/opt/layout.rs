//! Orders the blocks for the output: each loop in one run, and the paths that end the program last.

use super::Context;
use super::analysis::{Shape, cold_blocks};
use crate::ir::Function;

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.len() <= 2 {
        return false;
    }
    let is_cold = cold_blocks(function);
    function.layout = Shape::new(function).loops.order;
    function.layout.sort_by_key(|&block| is_cold[block]);
    true
}
