//! The final order of the blocks, now that it is known which edges carry moves.

use regalloc2::{Edit, Output};

use super::wrap::Framing;
use crate::x64::Options;
use crate::x64::allocate::edits_of;
use crate::x64::code::{Code, Exit};

/// Everything here is indexed by, and speaks of, places in `Code::blocks`.
pub struct Order {
    pub blocks: Vec<usize>,
    /// The block itself, or if it is left out as empty, the one that stands in for it.
    pub destinations: Vec<usize>,
    pub is_aligned: Vec<bool>,
}

impl Order {
    pub fn new(code: &Code, allocation: &Output, framing: &[Framing], options: &Options) -> Self {
        let destinations = destinations(code, allocation, framing, options);
        let blocks: Vec<usize> =
            (0..code.blocks.len()).filter(|&block| destinations[block] == block).collect();
        let mut order = Self { blocks, destinations, is_aligned: vec![false; code.blocks.len()] };
        if options.optimise {
            order.place_edges(code);
        }
        order
    }

    fn successors<'a>(&'a self, code: &'a Code, block: usize) -> impl Iterator<Item = usize> + 'a {
        code.successors(block).map(|next| self.destinations[next])
    }

    /// An edge's block starts out just after its source, where it can cost the other path a jump. Rare blocks go last.
    fn place_edges(&mut self, code: &Code) {
        // A block sorts as (the block that it goes beside, its side).
        let mut keys: Vec<(usize, i8)> = (0..code.blocks.len()).map(|block| (block, 0)).collect();
        let is_rare = |block: usize| block > 0 && code.blocks.get(block).is_some_and(|it| it.is_rare);
        let mut is_aside = vec![false; code.blocks.len()];
        // For each block that is not rare, the next such.
        let mut next_common = vec![None; code.blocks.len()];
        let common =
            self.blocks.iter().copied().filter(|&block| !code.blocks[block].is_edge && !is_rare(block));
        common.clone().zip(common.skip(1)).for_each(|(block, next)| next_common[block] = Some(next));
        let mut has_prelude = vec![false; code.blocks.len()];
        for group in self.blocks.chunk_by(|_, &next| code.blocks[next].is_edge) {
            let (source, edges) = (group[0], &group[1..]);
            let after = self.blocks.partition_point(|&block| block <= group[group.len() - 1]);
            let next = if is_rare(source) { self.blocks.get(after).copied() } else { next_common[source] };
            is_aside[source] = is_rare(source);
            // An edge that returns leads past the end.
            let target_of = |edge| self.successors(code, edge).next().unwrap_or(usize::MAX);
            let leads_to_next =
                |block| Some(block) == next || edges.contains(&block) && Some(target_of(block)) == next;
            let is_branch = matches!(code.blocks[source].exit, Exit::Branch { .. });
            let can_fall_through = is_branch && self.successors(code, source).any(leads_to_next);
            for &edge in edges {
                let target = target_of(edge);
                is_aside[edge] = is_rare(source) || is_rare(target);
                if target <= source
                    && is_aside[edge] == is_rare(target)
                    && !std::mem::replace(&mut has_prelude[target], true)
                {
                    // The moves of a back edge fall into the loop's header, so an iteration still takes one jump.
                    keys[edge] = (target, -1);
                } else if Some(target) != next && can_fall_through {
                    keys[edge] = (usize::MAX, 0);
                }
            }
            for header in self.successors(code, source).filter(|&target| target <= source).collect::<Vec<_>>()
            {
                self.is_aligned[header] = true;
            }
        }
        for &block in &self.blocks {
            if let (header, -1) = keys[block] {
                (self.is_aligned[block], self.is_aligned[header]) = (true, false);
            }
        }
        self.blocks.sort_by_key(|&block| (is_aside[block], keys[block]));
    }
}

fn destinations(code: &Code, allocation: &Output, framing: &[Framing], options: &Options) -> Vec<usize> {
    let only_jumps = |index: usize| {
        let block = &code.blocks[index];
        // At `-O0` every jump of the source is shown.
        (block.is_edge || options.optimise && index > 0)
            && framing[index] != Framing::Builds
            && matches!(block.exit, Exit::Jump(_))
            && block.nodes.len() == 1
            && edits_of(code, allocation, index).iter().all(|(_, Edit::Move { from, to })| from == to)
    };
    let mut destinations: Vec<usize> = (0..code.blocks.len()).collect();
    let mut path = Vec::new();
    let mut is_seen = vec![false; code.blocks.len()];
    for start in 0..code.blocks.len() {
        let mut block = start;
        // In a cycle of empty blocks, the one that is met twice stays.
        while !std::mem::replace(&mut is_seen[block], true) && only_jumps(block) {
            path.push(block);
            block = code.block_index(code.blocks[block].successors[0]);
        }
        let destination = destinations[block];
        path.drain(..).for_each(|empty| destinations[empty] = destination);
    }
    destinations
}
