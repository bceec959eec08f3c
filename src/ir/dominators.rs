//! The dominator tree, by the semi-NCA algorithm, which stays near linear on long chains of `else if`.

use super::{BlockId, Cfg, Function, Groups};
use crate::id::IdVec;

/// Speaks only of reachable blocks.
pub struct Dominators {
    /// Each block directly before those that it dominates, with siblings in reverse postorder.
    pub preorder: Vec<BlockId>,
    nodes: IdVec<BlockId, Node>,
}

#[derive(Clone, Copy, Default)]
struct Node {
    parent: Option<BlockId>,
    /// The block dominates `preorder[start..start + size]`.
    start: u32,
    size: u32,
}

impl Dominators {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let mut nodes = IdVec::filled(Node { size: 1, ..Node::default() }, function.blocks.len());
        for (number, parent) in immediate_dominators(function, cfg).into_iter().enumerate().skip(1) {
            nodes[cfg.search_tree[number].0].parent = Some(cfg.search_tree[parent as usize].0);
        }
        for &block in cfg.order.iter().rev() {
            if let Some(parent) = nodes[block].parent {
                nodes[parent].size += nodes[block].size;
            }
        }
        let mut preorder = cfg.order.clone();
        let mut placed = IdVec::filled(1, function.blocks.len());
        for &block in &cfg.order {
            let Some(parent) = nodes[block].parent else { continue };
            nodes[block].start = nodes[parent].start + placed[parent];
            placed[parent] += nodes[block].size;
            preorder[nodes[block].start as usize] = block;
        }
        Self { preorder, nodes }
    }

    /// The immediate dominator; nothing for the entry.
    pub fn parent(&self, block: BlockId) -> Option<BlockId> {
        self.nodes[block].parent
    }

    /// A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self.nodes[below].start.wrapping_sub(self.nodes[above].start) < self.nodes[above].size
    }

    /// For each block, the joins where its dominance ends.
    pub fn frontiers(&self, cfg: &Cfg) -> Groups<BlockId> {
        let mut pairs = Vec::new();
        let mut latest = IdVec::filled(None, self.nodes.len());
        for &join in &cfg.order {
            for &predecessor in cfg.predecessors(join) {
                let mut above = Some(predecessor);
                while let Some(block) = above
                    && above != self.parent(join)
                    && latest[block].replace(join) != Some(join)
                {
                    pairs.push((block.index(), join));
                    above = self.parent(block);
                }
            }
        }
        Groups::new(self.nodes.len(), &pairs)
    }
}

/// Blocks are numbered here by their place in the search tree.
fn immediate_dominators(function: &Function, cfg: &Cfg) -> Vec<u32> {
    let tree = &cfg.search_tree;
    let mut numbers = IdVec::filled(0, function.blocks.len());
    tree.iter().zip(0..).for_each(|(&(block, _), number)| numbers[block] = number);

    let mut dominators: Vec<u32> = tree.iter().map(|&(_, parent)| parent).collect();
    // `lowest[n]` is the least semidominator on the tree path from `n` up to, but without, `ancestors[n]`.
    let mut ancestors = dominators.clone();
    let mut semidominators: Vec<u32> = (0..tree.len() as u32).collect();
    let mut lowest = semidominators.clone();
    let mut path = Vec::new();
    for number in (1..tree.len()).rev() {
        for &predecessor in cfg.predecessors(tree[number].0) {
            let start: usize = numbers[predecessor];
            let mut top = start;
            while ancestors[top] as usize > number {
                path.push(top);
                top = ancestors[top] as usize;
            }
            while let Some(below) = path.pop() {
                lowest[below] = lowest[below].min(lowest[top]);
                ancestors[below] = ancestors[top];
                top = below;
            }
            semidominators[number] = semidominators[number].min(lowest[start]);
        }
        lowest[number] = semidominators[number];
    }
    for number in 1..tree.len() {
        while dominators[number] > semidominators[number] {
            dominators[number] = dominators[dominators[number] as usize];
        }
    }
    dominators
}
