//! Copies what is left of a function into fresh arrays, so that later tables are small and dead slots take no room.
//!
//! Needs: nothing.

use super::duplicate::Transplant;
use crate::ir::Function;
use crate::opt::Context;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let mut compacted = Function::new(function.id);
    compacted.layout = Transplant::new(function, &mut compacted, None).blocks();
    compacted.parameters = std::mem::take(&mut function.parameters);
    compacted.results = std::mem::take(&mut function.results);
    compacted.is_always_inlined = function.is_always_inlined;
    compacted.steps = std::mem::take(&mut function.steps);
    *function = compacted;
    true
}
