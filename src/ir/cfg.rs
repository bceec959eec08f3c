//! The control-flow graph: which blocks can run, in what order, and what leads to each.

use super::{BlockId, Function};
use crate::id::IdVec;

/// Items grouped under small numbers, in two flat arrays.
pub struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Groups<T> {
    /// Sorts `pairs` by their keys, which are below `count`. Each group keeps its order.
    pub fn new(count: usize, pairs: &[(usize, T)]) -> Self {
        let mut starts = vec![0u32; count + 1];
        pairs.iter().for_each(|&(key, _)| starts[key] += 1);
        for key in 0..count {
            starts[key + 1] += starts[key];
        }
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        for &(key, item) in pairs.iter().rev() {
            starts[key] -= 1;
            items[starts[key] as usize] = item;
        }
        Self { starts, items }
    }

    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// A snapshot: it is stale once an edge changes.
pub struct Cfg {
    /// The reachable blocks in reverse postorder. A branch's `then` precedes its `otherwise` where it can.
    pub order: Vec<BlockId>,
    /// The same blocks as the search found them, each with the index here of the one that led to it.
    pub(super) search_tree: Vec<(BlockId, u32)>,
    positions: IdVec<BlockId, u32>,
    predecessors: Groups<BlockId>,
}

const UNREACHED: u32 = u32::MAX;

impl Cfg {
    pub fn new(function: &Function) -> Self {
        enum Visit {
            Enter(BlockId, u32),
            Leave(BlockId),
        }
        let mut positions = IdVec::filled(UNREACHED, function.blocks.len());
        let mut order = Vec::with_capacity(function.layout.len());
        let mut search_tree = Vec::with_capacity(function.layout.len());
        let mut stack = Vec::with_capacity(2 * function.layout.len());
        stack.push(Visit::Enter(function.entry(), 0));
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Enter(block, parent) if positions[block] == UNREACHED => {
                    let number = search_tree.len() as u32;
                    positions[block] = number;
                    search_tree.push((block, parent));
                    stack.push(Visit::Leave(block));
                    for next in function.successors(block).filter(|&next| positions[next] == UNREACHED) {
                        stack.push(Visit::Enter(next, number));
                    }
                }
                Visit::Enter(..) => {}
                Visit::Leave(block) => order.push(block),
            }
        }
        order.reverse();
        let mut edges = Vec::with_capacity(order.len() * 2);
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position as u32;
            function.successors(block).for_each(|next| edges.push((next.index(), block)));
        }
        Self { order, search_tree, positions, predecessors: Groups::new(function.blocks.len(), &edges) }
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.positions[block] != UNREACHED
    }

    /// Its index in `order`.
    pub fn position(&self, block: BlockId) -> usize {
        self.positions[block] as usize
    }

    /// The reachable ones, in `order`, and once for each edge.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.get(block.index())
    }
}
