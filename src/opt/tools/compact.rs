//! Copies what is left of a function into fresh arrays, so that later tables are small and dead slots take no room.
//!
//! Needs: nothing.

use super::duplicate::Transplant;
use crate::ir::Function;
use crate::opt::Context;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let mut compacted = Function::new(function.id);
    let placed =
        function.layout.iter().map(|&id| &function.blocks[id]).map(|it| it.parameters.len() + it.insts.len());
    // Constants stand in no block.
    compacted.insts.reserve(placed.sum::<usize>() * 3 / 2);
    compacted.blocks.reserve(function.layout.len());
    compacted.layout = Transplant::new(function, &mut compacted, None).blocks();
    compacted.parameters = std::mem::take(&mut function.parameters);
    compacted.results = std::mem::take(&mut function.results);
    compacted.is_always_inlined = function.is_always_inlined;
    compacted.steps = std::mem::take(&mut function.steps);
    *function = compacted;
    true
}
