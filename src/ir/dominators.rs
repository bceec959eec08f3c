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
        for (&(block, _), vertex) in cfg.search_tree.iter().zip(immediate_dominators(function, cfg)).skip(1) {
            nodes[block].parent = Some(cfg.search_tree[vertex.dominator as usize].0);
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

/// A block, and others by their numbers in the search tree.
#[derive(Clone, Copy)]
struct Vertex {
    dominator: u32,
    semidominator: u32,
    ancestor: u32,
    /// The least semidominator on the tree path from here up to, but without, `ancestor`.
    lowest: u32,
}

fn immediate_dominators(function: &Function, cfg: &Cfg) -> Vec<Vertex> {
    let tree = &cfg.search_tree;
    let mut numbers = IdVec::filled(0, function.blocks.len());
    let start = |(number, &(block, parent)): (usize, &(BlockId, u32))| {
        numbers[block] = number as u32;
        Vertex { dominator: parent, semidominator: number as u32, ancestor: parent, lowest: number as u32 }
    };
    let mut vertices: Vec<Vertex> = tree.iter().enumerate().map(start).collect();
    let mut path = Vec::new();
    for number in (1..tree.len()).rev() {
        let mut semidominator = number as u32;
        for &predecessor in cfg.predecessors(tree[number].0) {
            let start = numbers[predecessor] as usize;
            let mut top = start;
            while vertices[top].ancestor as usize > number {
                path.push(top);
                top = vertices[top].ancestor as usize;
            }
            while let Some(below) = path.pop() {
                vertices[below].lowest = vertices[below].lowest.min(vertices[top].lowest);
                vertices[below].ancestor = vertices[top].ancestor;
                top = below;
            }
            semidominator = semidominator.min(vertices[start].lowest);
        }
        (vertices[number].semidominator, vertices[number].lowest) = (semidominator, semidominator);
    }
    for number in 1..tree.len() {
        let Vertex { mut dominator, semidominator, .. } = vertices[number];
        while dominator > semidominator {
            dominator = vertices[dominator as usize].dominator;
        }
        vertices[number].dominator = dominator;
    }
    vertices
}
