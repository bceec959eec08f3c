//! Removes stores that nothing can read: those overwritten in the same block, and those to locals never read.
//!
//! Needs: `simplify`, since two stores match only if their addresses are made of the same values. It finds more
//! after `forward` has removed loads.

use crate::ir::{Function, Op};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Location};

/// How many later stores are remembered.
const WINDOW: usize = 16;

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function
        .placed_insts()
        .any(|inst| matches!(function.op(inst), Op::Store(..) | Op::Copy { .. } | Op::Zero { .. }))
    {
        return false;
    }
    let aliases = Aliases::new(function, context);
    let mut is_read = vec![false; aliases.local_count()];
    for inst in function.placed_insts() {
        aliases.for_each_read(function, inst, |read| {
            read.local().into_iter().for_each(|local| is_read[local] = true)
        });
    }
    let mut changed = false;
    let mut overwritten: Vec<Location> = Vec::new();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let mut insts = std::mem::take(&mut function.blocks[block].insts);
        overwritten.clear();
        insts.reverse();
        insts.retain(|&inst| {
            if let Some(stored) = aliases.stored(function, inst) {
                let is_never_read =
                    stored.is_private() && stored.local().is_some_and(|local| !is_read[local]);
                if is_never_read || overwritten.iter().any(|later| later.covers(&stored)) {
                    changed = true;
                    return false;
                }
                if overwritten.len() == WINDOW {
                    overwritten.remove(0);
                }
                overwritten.push(stored);
            }
            aliases
                .for_each_read(function, inst, |read| overwritten.retain(|later| !later.may_overlap(&read)));
            true
        });
        insts.reverse();
        function.blocks[block].insts = insts;
    }
    changed
}
