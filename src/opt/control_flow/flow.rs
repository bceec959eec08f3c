//! Tidies control flow: edges skip empty blocks, and a block is merged into its only predecessor if that jumps to
//! it.
//!
//! Needs: nothing. It finds more after `simplify` and `dead_code`, which leave blocks empty.

use crate::id::IdVec;
use crate::ir::{BlockId, Edge, Function, Terminator};
use crate::opt::Context;
use crate::opt::analysis::{count_entries, count_uses};
use crate::opt::tools::edit::{Replacements, refresh_layout, take_terminator};

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.len() == 1 {
        return false;
    }
    let bypassed = bypass_empty_blocks(function);
    if bypassed {
        refresh_layout(function);
    }
    join_blocks(function) | bypassed
}

/// Goes backwards, so that a chain of empty blocks has already shrunk to one when an edge meets it.
fn bypass_empty_blocks(function: &mut Function) -> bool {
    let can_bypass = bypassable(function);
    let mut changed = false;
    for position in (0..function.layout.len()).rev() {
        let block = function.layout[position];
        let mut terminator = take_terminator(function, block);
        for edge in terminator.edges_mut().filter(|edge| can_bypass[edge.target]) {
            let empty = &function.blocks[edge.target];
            let Terminator::Jump(onward) = &empty.terminator else { continue };
            let substitute = |&value| match empty.parameters.iter().position(|&parameter| parameter == value)
            {
                Some(index) => edge.arguments[index],
                None => value,
            };
            *edge =
                Edge { target: onward.target, arguments: onward.arguments.iter().map(substitute).collect() };
            changed = true;
        }
        if let Some(only) = only_destination(&terminator) {
            terminator = Terminator::Jump(only.clone());
        }
        function.blocks[block].terminator = terminator;
    }
    changed
}

fn only_destination(terminator: &Terminator) -> Option<&Edge> {
    let first = terminator.edges().next().filter(|_| !matches!(terminator, Terminator::Jump(_)))?;
    terminator.edges().all(|edge| edge == first).then_some(first)
}

/// The blocks that only jump, and whose parameters go nowhere else.
fn bypassable(function: &Function) -> IdVec<BlockId, bool> {
    /// Each edge that goes past the block gets its own copy of the block's arguments.
    const MOST_VALUES: usize = 32;
    let mut can_bypass = IdVec::filled(false, function.blocks.len());
    let mut all_uses = None;
    for &id in &function.layout {
        let block = &function.blocks[id];
        let Terminator::Jump(onward) = &block.terminator else { continue };
        if !block.insts.is_empty() || block.parameters.len().max(onward.arguments.len()) > MOST_VALUES {
            continue;
        }
        can_bypass[id] = block.parameters.iter().all(|&parameter| {
            let uses = all_uses.get_or_insert_with(|| count_uses(function))[parameter];
            uses as usize == onward.arguments.iter().filter(|&&argument| argument == parameter).count()
        });
    }
    can_bypass
}

fn join_blocks(function: &mut Function) -> bool {
    let mut entries = count_entries(function);
    let mut replacements = Replacements::default();
    let (entry, count) = (function.entry(), function.layout.len());
    let mut layout = std::mem::take(&mut function.layout);
    layout.retain(|&block| {
        if entries[block] == 0 && block != entry {
            return false;
        }
        while let Terminator::Jump(edge) = &function.blocks[block].terminator
            && entries[edge.target] == 1
        {
            let next = edge.target;
            for (&parameter, &argument) in function.blocks[next].parameters.iter().zip(&edge.arguments) {
                replacements.insert(parameter, argument);
            }
            entries[next] = 0;
            let insts = std::mem::take(&mut function.blocks[next].insts);
            function.blocks[block].insts.extend(insts);
            function.blocks[block].terminator = take_terminator(function, next);
            function.blocks[block].origin = function.blocks[next].origin;
        }
        true
    });
    function.layout = layout;
    replacements.apply(function);
    function.layout.len() != count
}
