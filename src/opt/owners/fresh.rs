//! Allocates an empty array's first storage in line, or with a plain call.
//!
//! A `Reserve` of null would always take its slow path, which saves and restores every register. With its size known,
//! little is left of that path but taking a block from a free list.
//!
//! Needs: `split` and `simplify`, to show that the storage is null. It follows the other passes in this folder,
//! which understand a `Reserve` better than a call.

use rustc_hash::FxHashSet;

use crate::ir::{Call, Callee, Function, Op, Ty};
use crate::opt::Context;
use crate::opt::analysis::{Shape, cold_blocks};
use crate::opt::calls::inline::inline_calls;
use crate::opt::tools::edit::{self, Replacements};

/// In one function.
const MOST_INLINED: usize = 32;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let of_null = |function: &Function, inst| match function.op(inst) {
        Op::Reserve { data, length, needed, grow } if function.as_constant(data) == Some(0) => {
            Some((grow, [data, length, needed]))
        }
        _ => None,
    };
    if function.placed_insts().all(|inst| of_null(function, inst).is_none()) {
        return false;
    }
    let (mut allocators, mut replacements) = (FxHashSet::default(), Replacements::default());
    edit::rewrite(function, |cursor, inst| {
        let Some((grow, arguments)) = of_null(cursor.function, inst) else { return true };
        allocators.insert(grow);
        replacements.insert(inst, cursor.call(Call::direct(grow, arguments, &[Ty::I64]))[0]);
        false
    });
    replacements.apply(function);
    // Straight-line code in `main` runs once.
    let runs_once = context.symbols.functions[function.id].name == "main";
    let (loops, is_cold, mut room) = (Shape::new(function).loops, cold_blocks(function), MOST_INLINED);
    inline_calls(function, |function, block, _, call| {
        let Callee::Direct(grow) = call.callee else { return None };
        let is_hot = !is_cold[block]
            && !function.blocks[block].is_rare
            && (!runs_once || loops.innermost(block).is_some());
        let is_constant = |&(argument, _): &(_, _)| function.as_constant(argument).is_some();
        if !is_hot || !allocators.contains(&grow) || !call.arguments.iter().all(is_constant) {
            return None;
        }
        room = room.checked_sub(1)?;
        Some(&context.candidates[grow].as_ref()?.body)
    });
    true
}
