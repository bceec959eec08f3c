//! SLP vectorisation: does the same operation on two neighbouring `f64`s, such as the parts of a complex number, with
//! one instruction.
//!
//! It starts from two stores side by side in a loop's block, and pairs their operands for as long as those are alike.
//! A pair's instruction stands where the later of its two stood. Each lane is rounded as the scalar was.
//!
//! Needs: `simplify`, so that neighbours' addresses differ only in their offsets. It follows every pass that forwards
//! a stored value to a load, since those know only scalars. `dead_code` removes what the pairs replace.

mod cost;
mod emit;
mod pairs;

use self::pairs::{Pairs, neighbouring_stores};
use crate::ir::Function;
use crate::opt::Context;
use crate::opt::analysis::{Aliases, count_uses, defining_blocks};
use crate::opt::control_flow::flow;
use crate::opt::tools::edit::Replacements;
use crate::opt::tools::preheaders::prepare_loops;

/// In instructions. It also bounds the recursion over operands.
const LARGEST_BLOCK: usize = 400;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_candidate = |function: &Function, block| {
        let block = &function.blocks[block];
        !block.is_rare
            && block.insts.len() <= LARGEST_BLOCK
            && neighbouring_stores(function, &block.insts).next().is_some()
    };
    if !function.layout.iter().any(|&block| is_candidate(function, block)) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let (aliases, uses) = (Aliases::new(function, context), count_uses(function));
    let defining_blocks = defining_blocks(function);
    let mut chosen = Vec::new();
    for &block in function.layout.iter().filter(|&&block| is_candidate(function, block)) {
        let Some(id) = shape.loops.innermost(block) else { continue };
        let is_invariant = |value| defining_blocks[value].is_none_or(|home| !shape.loops.contains(id, home));
        let pairs = Pairs::find(function, context, &aliases, block, &is_invariant);
        if pairs.all.is_empty() {
            continue;
        }
        let saving = cost::saving(function, &pairs, &uses, context.options.cpu);
        let origin = function.insts[pairs.all[pairs.all.len() - 1].lanes[0]].origin;
        context.remark(function, origin, || match saving {
            Some(saving) => format!("worked on floats in pairs, which saves about {saving} instructions"),
            None => "did not work on floats in pairs: moving them between lanes costs too much".into(),
        });
        chosen.extend(saving.map(|_| (block, preheaders[id], pairs)));
    }
    let mut replacements = Replacements::default();
    for (block, preheader, pairs) in &chosen {
        emit::rewrite(function, context.options.cpu, *block, *preheader, pairs, &mut replacements);
    }
    replacements.apply(function);
    flow::run(function, context);
    !chosen.is_empty()
}
