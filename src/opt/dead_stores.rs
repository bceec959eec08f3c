//! Removes stores that nothing can read: those overwritten in the same block, and those to locals never read.

use super::Context;
use super::analysis::{Aliases, Location, is_pure};
use crate::ir::{Function, Op, Parameter, Value};

/// How many later stores are remembered.
const WINDOW: usize = 16;

pub fn run(function: &mut Function, _: &Context) -> bool {
    if !function
        .placed_insts()
        .any(|inst| matches!(function.op(inst), Op::Store(..) | Op::Copy { .. } | Op::Zero { .. }))
    {
        return false;
    }
    let aliases = Aliases::new(function);
    let mut is_read = vec![false; aliases.local_count()];
    for inst in function.placed_insts() {
        for_each_read(function, &aliases, inst, |read| {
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
            for_each_read(function, &aliases, inst, |read| {
                overwritten.retain(|later| !later.may_overlap(&read))
            });
            true
        });
        insts.reverse();
        function.blocks[block].insts = insts;
    }
    changed
}

fn for_each_read(function: &Function, aliases: &Aliases, inst: Value, mut visit: impl FnMut(Location)) {
    match function.op(inst) {
        Op::Load(..) => aliases.loaded(function, inst).into_iter().for_each(visit),
        Op::Copy { from, size, .. } => visit(aliases.behind(function, from, size)),
        Op::Call(call) => {
            for &(argument, passing) in &function.calls[call].arguments {
                if let Parameter::Memory { size } = passing {
                    visit(aliases.behind(function, argument, size));
                }
            }
            visit(Location::SHARED);
        }
        Op::Store(..) | Op::Zero { .. } | Op::Result { .. } => {}
        op if is_pure(op) => {}
        // A trap flushes output and runs C's exit handlers, and the storage operations read elements.
        _ => visit(Location::SHARED),
    }
}
